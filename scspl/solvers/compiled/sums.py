"""Minimises a sum of costs with the engine: presolve, then several strategies in turn."""

import math
from contextlib import ExitStack

import numpy as np

from scspl.core.graph import Elimination, min_fill
from scspl.engine import EXHAUSTED, FORBIDDEN
from scspl.engine.dive import Dive
from scspl.solvers.compiled.decomposition import Bag, decompose, preorder
from scspl.solvers.compiled.flat import Flat, flatten
from scspl.solvers.compiled.networks import cost_network
from scspl.solvers.compiled.presolve import Presolved
from scspl.solvers.compiled.repairs import Neighbourhoods
from scspl.solvers.compiled.strategies import (
    FOREVER,
    BestFirst,
    Decomposed,
    Share,
    Strategy,
    descend,
)
from scspl.solvers.compiled.walks import Walk
from scspl.solvers.costs import CostScale, cost_scale
from scspl.solvers.listing import Region, list_by_regions
from scspl.solvers.search import Search

_FIRST_ROUND = 4_000_000
_LONGEST_ROUND = 400_000_000
_ELIMINATION_BYTES = 600_000_000
_DECOMPOSED_VARIABLES = 5000
"""BTD recurses, so it is kept to problems that cannot exhaust the stack."""
_SEPARATOR_TUPLES = 1e9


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
        self._total = FORBIDDEN
        self.weights = np.ones(len(self.core.scopes()))
        self.network = cost_network(self.core, self.upper, self.weights)
        self.plan: Elimination | None = None
        if self.network:
            self.dive = Dive(self.network)
            self.best_first = BestFirst(self.network, self.dive, self)
            self.lower: int = self.network.lower

    @property
    def upper(self) -> int:
        return min(self._total, self.scale.ceiling(self.search.threshold) - self.core.constant)

    def found(self, values: list[int], total: int) -> None:
        self.best, self._total = values, min(total, self._total)
        level = self.scale.bound(total + self.core.constant) if self.scale.exact else None
        self.search.offer(self.presolved.recover(values, self.order), level)

    def proved(self, lower: int) -> None:
        if (lower := min(lower, self.upper)) > self.lower:
            self.lower = lower
            self.search.tighten(self.scale.bound(lower + self.core.constant))

    def solve(self) -> bool:
        if self.network is None:
            return True
        self.search.tighten(self.scale.bound(self.lower + self.core.constant))
        self._minimise()
        return self.conclude()

    def conclude(self) -> bool:
        """Call once the least total is proved."""
        self.proved(self.upper)
        if self.scale.exact or self.search.best is None:
            return True
        from scspl.solvers.compiled.ties import settle_ties

        return settle_ties(self)

    def _minimise(self) -> None:
        """Rounds of growing length, in which each strategy has a share of the work."""
        assert self.network is not None
        work = spent = _FIRST_ROUND
        if self.best_first.run(work):
            return
        walk = Share(Walk(self.core, self), floor=1 / 64)
        repairs = Share(Neighbourhoods(self.core, self.network, self.dive, self), floor=1 / 16)
        tree = self.decomposition()
        widest = max(len(bag.own) + len(bag.separator) for bag in preorder(tree)) if tree else 0
        width = widest / max(1, len(self.order))
        decomposed = Decomposed(self.core, tree, self) if tree and width <= 0.75 else None
        with ExitStack() as stack:
            best_first: Strategy = self.best_first
            while not self._eliminated(spent):
                if walk.run(work // 4, self, eager=self.best is None):
                    return
                # Repairs keep their full share for as long as a proof is far off.
                if repairs.run(
                    work, self, eager=len(self.order) >= 30 and self.lower < 0.5 * self.upper
                ):
                    return
                if (
                    decomposed
                    and not decomposed.spent
                    and decomposed.run(work if width <= 0.5 else work // 4)
                ):
                    self.search.announce("a tree decomposition")
                    return
                if self.search.team and best_first is self.best_first and spent > _FIRST_ROUND:
                    from scspl.solvers.compiled.shared import SharedBestFirst

                    best_first = stack.enter_context(
                        SharedBestFirst(self.core, self.weights, self.best_first, self.search.team)
                    )
                if best_first.run(work):
                    return
                spent += 2 * work
                work = min(_LONGEST_ROUND, work * 3 // 2)

    def decomposition(self) -> Bag | None:
        core = self.core
        if core.wide or len(core.sizes) > _DECOMPOSED_VARIABLES or (core.top or 0) >= 2**56:
            return None
        self.plan = self.plan or min_fill(core.sizes, core.tables, give_up=1e150)
        return self.plan and decompose(self.plan, core.sizes, _SEPARATOR_TUPLES)

    def _eliminated(self, spent: int) -> bool:
        """Eliminate what is left, once the search has cost about as much as that will."""
        plan, sizes = self.plan, self.core.sizes
        if plan is None or plan.total > spent:
            return False
        messages = [math.prod(sizes[at] for at in separator) for separator in plan.separators]
        if 8 * (sum(messages) + 3 * max(messages, default=0)) > _ELIMINATION_BYTES:
            return False
        self.search.announce("bucket elimination")
        for at in plan.order:
            self.presolved.eliminate(self.order[at])
        wanted = self.upper + self.core.constant
        gained = self.presolved.flat.constant - self.core.constant
        self.lower, self._total = self.lower - gained, self._total - gained
        self.order, self.core = [], self.presolved.flat.renumbered([])
        if self.core.constant < wanted:
            self.found([], 0)
        return True


class _Whole:
    """The problem as it is, for the searches that must not lose any assignment."""

    def __init__(self, search: Search, scale: CostScale, flat: Flat) -> None:
        self.search, self.scale, self.flat = search, scale, flat
        self.best: list[int] | None = None

    @property
    def upper(self) -> int:
        return self.scale.ceiling(self.search.threshold) - self.flat.constant

    def found(self, values: list[int], total: int) -> None:
        self.search.offer(
            values, self.scale.bound(total + self.flat.constant) if self.scale.exact else None
        )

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
        within = _Whole(search, scale, whole.flat)
        network.upper = within.upper
        dive.start([(at, values.start, values.stop - 1, True) for at, values in region.items()])
        if descend(dive, network, within, FOREVER, network.work + 10 * _FIRST_ROUND) == EXHAUSTED:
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
