"""Minimises a sum of costs with the engine: presolve, then several strategies in turn."""

import math
from collections.abc import Callable
from contextlib import ExitStack, suppress

import numpy as np

from scspl.core.goal import Threshold
from scspl.core.graph import Elimination, min_fill
from scspl.encoding.costs import CostScale, cost_scale
from scspl.encoding.gaps import next_level
from scspl.engine import EXHAUSTED, FORBIDDEN
from scspl.engine.dive import Dive
from scspl.solvers.listing import Region, list_by_regions
from scspl.solvers.native.decomposition import Bag, decompose, preorder
from scspl.solvers.native.flat import Flat, flatten
from scspl.solvers.native.networks import cost_network
from scspl.solvers.native.presolve import Presolved
from scspl.solvers.native.relaxation import relaxed
from scspl.solvers.native.repairs import Neighbourhoods
from scspl.solvers.native.strategies import (
    FOREVER,
    BestFirst,
    Decomposed,
    Share,
    Strategy,
    descend,
)
from scspl.solvers.native.walks import Walk
from scspl.solvers.search import Search


class Minimiser:
    """One search for a best assignment. The strategies see only the `core` that presolving left."""

    def __init__(self, search: Search, scale: CostScale) -> None:
        self.search, self.scale = search, scale
        self.presolved = Presolved(
            flatten(search.problem, scale.costs, scale.top), search.budget, scale.margin
        )
        self.order = list(self.presolved.left)
        self.core = self.presolved.flat.renumbered(self.order)
        self.best: list[int] | None = None
        self.lower, self._total, self._lifted = 0, FORBIDDEN, 0
        self.plan: Elimination | None = None
        self._build()

    def _build(self) -> None:
        self.weights = np.ones(len(self.core.scopes()))
        self.network = cost_network(self.core, self.upper, self.weights)
        if self.network:
            self.dive = Dive(self.network)
            self.best_first = BestFirst(self.network, self.dive, self)

    def _rebase(self, core: Flat) -> None:
        """Go on with an equivalent core, whose constant holds more of the costs."""
        gained = core.constant - self.core.constant
        self.lower, self._total, self.core = self.lower - gained, self._total - gained, core
        self._lifted += gained

    @property
    def upper(self) -> int:
        return min(self._total, self.scale.ceiling(self.search.threshold) - self.core.constant)

    def found(self, values: list[int], total: int) -> None:
        self.best, self._total = values, min(total, self._total)
        level = self.scale.bound(total + self.core.constant) if self.scale.exact else None
        self.search.offer(self.presolved.recover(values, self.order), level)

    def proved(self, lower: int) -> None:
        if (lower := min(lower, self.upper)) >= self.lower:
            self.lower = lower
            self.search.tighten(self.scale.bound(lower + self.core.constant))

    def solve(self) -> bool:
        if self.network is None:
            return True
        self.proved(self.network.lower)
        self._minimise()
        return self.conclude()

    def conclude(self) -> bool:
        """Call once the least total is proved."""
        self.proved(self.upper)
        if self.scale.exact or self.best is None:
            return True
        from scspl.solvers.native.ties import settle_ties

        # With few distinct levels, the next better product may be too far off to be a near tie.
        level, ties = self.search.threshold
        if self.order and not ties and (better := next_level(self.search.problem, level)):
            least = self.upper + self.core.constant
            if self.scale.ceiling(Threshold(better, ties=True)) <= least:
                return True
        return settle_ties(self)

    def _minimise(self) -> None:
        """Rounds of growing length, in which each strategy has a share of the work."""
        assert self.network is not None
        work = spent = first = self.search.tuning.first_round + 2 * self.network.work
        if self.best_first.run(work) or Walk(self.core, self).run(work // 2) or self._relax():
            return
        walk = Share(Walk(self.core, self), floor=1 / 64)
        repairs = Share(Neighbourhoods(self.core, self.network, self.dive, self), floor=1 / 16)
        decomposed = self._decomposed()
        with ExitStack() as stack:
            best_first: Strategy = self.best_first
            while not self._eliminated(spent):
                if self.search.team and best_first is self.best_first and spent > first:
                    from scspl.solvers.native.shared import SharedBestFirst

                    shared = SharedBestFirst(self.core, self.weights, self.best_first)
                    best_first = stack.enter_context(shared)
                # Repairs keep their full share for as long as a proof is far off.
                far = len(self.order) >= 30 and 2 * self.lower + self._lifted < self.upper
                if (
                    walk.run(work // 4, self, eager=self.best is None)
                    or repairs.run(work, self, eager=far)
                    or (decomposed and decomposed(work))
                    or best_first.run(
                        work
                        if best_first is self.best_first
                        else self.search.tuning.team_rounds * work
                    )
                ):
                    return
                spent += 2 * work
                work = min(self.search.tuning.longest_round, work * 3 // 2)

    def _decomposed(self) -> Callable[[int], bool] | None:
        """BTD's turn in a round. The wider the decomposition, the less of the work it gets."""
        if (tree := self.decomposition()) is None:
            return None
        widest = max(len(bag.own) + len(bag.separator) for bag in preorder(tree))
        if widest > 0.75 * len(self.order):
            return None
        strategy, divisor = (
            Decomposed(self.core, tree, self),
            1 if 2 * widest <= len(self.order) else 4,
        )

        def turn(work: int) -> bool:
            if proved := not strategy.spent and strategy.run(work // divisor):
                self.search.announce("a tree decomposition")
            return proved

        return turn

    def _relax(self) -> bool:
        """Start again from a stronger root bound, if there is one. True if that ends the search."""
        assert self.network is not None
        self.dive.leave()
        if self.best is None or not (
            core := relaxed(self.core, self.network.lower, self.upper, self.search.budget)
        ):
            return False
        self._rebase(core)
        self._build()
        return self.network is None or self.best_first.run(self.search.tuning.first_round)

    def decomposition(self) -> Bag | None:
        core = self.core
        if (
            core.wide
            or len(core.sizes) > self.search.tuning.btd_variables
            or (core.top or 0) >= 2**56
        ):
            return None
        self.plan = self.plan or min_fill(core.sizes, core.tables, give_up=1e150)
        return self.plan and decompose(self.plan, core.sizes, self.search.tuning.separator_tuples)

    def _eliminated(self, spent: int) -> bool:
        """Eliminate what is left, once the search has cost about as much as that will."""
        plan, sizes = self.plan, self.core.sizes
        if plan is None or plan.total > spent:
            return False
        messages = [math.prod(sizes[at] for at in separator) for separator in plan.separators]
        if (
            8 * (sum(messages) + 3 * max(messages, default=0))
            > self.search.tuning.elimination_bytes
        ):
            return False
        self.search.announce("bucket elimination")
        for at in plan.order:
            self.presolved.eliminate(self.order[at])
        wanted = self.upper + self.core.constant
        self.order = []
        self._rebase(self.presolved.flat.renumbered([]))
        if self.core.constant < wanted:
            self.found([], 0)
        return True


class _TiedError(Exception):
    """A dive keeps meeting near ties, which logarithms cannot prune."""


class _Whole:
    """The problem as it is, for the searches that must not lose any assignment."""

    def __init__(
        self, search: Search, scale: CostScale, flat: Flat, patience: float = math.inf
    ) -> None:
        self.search, self.scale, self.flat = search, scale, flat
        self.idle, self.patience = 0, patience
        self.best: list[int] | None = None

    @property
    def upper(self) -> int:
        return self.scale.ceiling(self.search.threshold) - self.flat.constant

    def found(self, values: list[int], total: int) -> None:
        level = self.scale.bound(total + self.flat.constant) if self.scale.exact else None
        self.idle += not self.search.offer(values, level)
        if self.idle > self.patience:
            raise _TiedError

    def proved(self, lower: int) -> None:
        """Dives prove no bounds on the way."""


def solve_sum(search: Search, scale: CostScale) -> bool:
    if not search.goal.listing:
        return Minimiser(search, scale).solve()
    if search.optimum(lambda first: Minimiser(first, scale).solve()) is None:
        return True
    whole = _Whole(search, scale, flatten(search.problem, scale.costs, scale.top))
    network = cost_network(whole.flat, whole.upper)
    if network is None:
        return True
    dive = Dive(network)
    if search.goal.all and search.goal.interest is None:
        dive.start(())
        return descend(dive, network, whole, FOREVER) == EXHAUSTED

    def optimise(search: Search, region: Region) -> bool:
        # Most regions fall to a short dive; the others are worth a search of their own.
        within = _Whole(search, scale, whole.flat, patience=20)
        network.upper = within.upper
        dive.start([(at, values.start, values.stop - 1, True) for at, values in region.items()])
        with suppress(_TiedError):
            work = network.work + 10 * search.tuning.first_round
            if descend(dive, network, within, FOREVER, work) == EXHAUSTED:
                return True
        part = search.child(
            search.problem.restricted(region), cutoff=search.threshold, relay=search.follow
        )
        part.bound = search.bound
        return part.run(_afresh)

    return list_by_regions(search, optimise)


def _afresh(search: Search) -> bool:
    scale = cost_scale(search.problem)
    assert scale is not None
    return Minimiser(search, scale).solve()
