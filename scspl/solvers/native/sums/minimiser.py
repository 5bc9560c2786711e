"""Minimises a sum of costs with the engine: presolve, then several strategies in turn."""

import math
from collections.abc import Callable
from contextlib import ExitStack

import numpy as np

from scspl.base import limits
from scspl.core.goal import Threshold
from scspl.core.graph import Elimination, min_fill
from scspl.encoding.costs import CostScale
from scspl.encoding.gaps import next_level
from scspl.engine import FORBIDDEN
from scspl.solvers.native.flat import Flat, flatten
from scspl.solvers.native.slices import Dive
from scspl.solvers.native.stores import cost_store
from scspl.solvers.native.sums.btd import BTD, Bag, decompose, preorder
from scspl.solvers.native.sums.hbfs import HBFS
from scspl.solvers.native.sums.lns import LNS
from scspl.solvers.native.sums.presolve import Presolved
from scspl.solvers.native.sums.relaxation import relaxed
from scspl.solvers.native.sums.strategy import Share, Strategy
from scspl.solvers.native.sums.walk import Walk
from scspl.solvers.search import Search


class Minimiser:
    """One search for a best assignment. The strategies see only the `core` that presolving left."""

    def __init__(self, search: Search, scale: CostScale) -> None:
        self.search, self.scale, self.tuning = search, scale, search.tuning
        flat = flatten(search, scale.costs, scale.top)
        self.presolved = Presolved(flat, search, scale.margin)
        self.order = list(self.presolved.left)
        self.core = self.presolved.flat.renumbered(self.order)
        self.lower, self._total, self._lifted = -1, FORBIDDEN, 0
        self.plan: Elimination | None = None
        self._best: list[int] | None = None
        self._latest: object = None
        """The last of the search's solutions that `_best` and `_ceiling` take account of."""
        self._ceiling = scale.ceiling(search.threshold)
        self._unused = False
        """`_best` came from elsewhere, and has yet to guide the strategies."""
        self._build()

    def _build(self) -> None:
        self.weights = np.ones(len(self.core.scopes()))
        self.store = cost_store(self.core, self.upper, self.search.budget, self.weights)
        if self.store:
            self.dive = Dive(self.store)
            self.hbfs = HBFS(self.dive, self, self.proved)

    def _rebase(self, core: Flat) -> None:
        """Go on with an equivalent core, whose constant holds more of the costs."""
        gained = core.constant - self.core.constant
        self.lower, self._total, self.core = self.lower - gained, self._total - gained, core
        self._lifted += gained

    def _adopt(self) -> None:
        """Take over a solution that the search has from elsewhere."""
        if (latest := self.search.latest) is not None and latest is not self._latest:
            self._latest, self._ceiling = latest, self.scale.ceiling(self.search.threshold)
            self._best = self.presolved.project(latest[0], self.order)
            self.search.counts["adopted"] += 1
            self._unused = True

    @property
    def best(self) -> list[int] | None:
        self._adopt()
        return self._best

    @property
    def upper(self) -> int:
        self._adopt()
        return min(self._total, self._ceiling - self.core.constant)

    def found(self, values: list[int], total: int) -> None:
        self._best, self._total = values, min(total, self._total)
        level = self.scale.bound(total + self.core.constant) if self.scale.exact else None
        self.search.offer(self.presolved.recover(values, self.order), level)
        self._latest, self._ceiling = self.search.latest, self.scale.ceiling(self.search.threshold)

    def proved(self, lower: int) -> None:
        if (lower := min(lower, self.upper)) > self.lower:
            self.lower = lower
            self.search.tighten(self.scale.bound(lower + self.core.constant))

    def guide(self, walk: Walk | None = None) -> None:
        """Have the dives, and a walk, go on from a solution that came from elsewhere."""
        if (best := self.best) is not None and self._unused and self.store:
            self.store.prefer(best)
            if walk:
                walk.move_to(best)
                self._unused = False

    def solve(self) -> bool:
        if self.store is None:
            return True
        self.proved(self.store.lower)
        self._minimise()
        return self.conclude()

    def conclude(self) -> bool:
        """Call once the least total is proved."""
        self.proved(self.upper)
        if self.scale.exact or self.best is None:
            return True
        from scspl.solvers.native.sums.ties import settle_ties

        # With few distinct levels, the next better product may be too far off to be a near tie.
        level, ties = self.search.threshold
        if self.order and not ties and (better := next_level(self.search.problem, level)):
            least = self.upper + self.core.constant
            if self.scale.ceiling(Threshold(better, ties=True)) <= least:
                return True
        return settle_ties(self)

    def _minimise(self) -> None:
        """Rounds of growing length, in which each strategy has a share of the work."""
        assert self.store is not None
        tuning = self.tuning
        work = spent = first = tuning.first_round + 2 * self.store.work
        self.guide()
        if (
            self.hbfs.run(int(work * tuning.hbfs_share))
            or Walk(self.core, self).run(int(2 * work * tuning.walk_share))
            or self._restart_relaxed()
        ):
            return
        walk = Walk(self.core, self)
        walks = Share(walk, self, floor=1 / 64)
        lns = Share(LNS(self.core, self.dive, self), self, floor=1 / 16)
        btd = self._btd()
        with ExitStack() as stack:
            hbfs: Strategy = self.hbfs
            share = tuning.hbfs_share
            while not self._try_elimination(spent):
                if self.search.team and hbfs is self.hbfs and spent > first:
                    from scspl.solvers.native.sums.shared_hbfs import SharedHBFS

                    hbfs = stack.enter_context(SharedHBFS(self.core, self.weights, self.hbfs))
                    share *= tuning.team_rounds
                self.guide(walk)
                # LNS keeps its full share for as long as a proof is far off.
                far = len(self.order) >= 30 and 2 * self.lower + self._lifted < self.upper
                if (
                    walks.run(work * tuning.walk_share, eager=self.best is None)
                    or lns.run(work * tuning.lns_share, eager=far)
                    or (btd and btd(work * tuning.btd_share))
                    or hbfs.run(int(work * share))
                ):
                    return
                spent += 2 * work
                work = min(tuning.longest_round, work * 3 // 2)

    def _btd(self) -> Callable[[float], bool] | None:
        """BTD's turn in a round. The wider the decomposition, the less of the work it gets."""
        if (tree := self.decomposition()) is None:
            return None
        widest = max(len(bag.own) + len(bag.separator) for bag in preorder(tree))
        if widest > 0.75 * len(self.order):
            return None
        btd, divisor = BTD(self.core, tree, self), 1 if 2 * widest <= len(self.order) else 4

        def turn(work: float) -> bool:
            if proved := not btd.spent and btd.run(int(work / divisor)):
                self.search.announce("a tree decomposition")
            return proved

        return turn

    def _restart_relaxed(self) -> bool:
        """Start again from a stronger root bound, if there is one. True if that ends the search."""
        assert self.store is not None
        self.dive.leave()
        if self.best is None or not (
            core := relaxed(self.core, self.store.lower, self.upper, self.search)
        ):
            return False
        self._rebase(core)
        self._build()
        return self.store is None or self.hbfs.run(self.tuning.first_round)

    def decomposition(self) -> Bag | None:
        core = self.core
        if core.globals or len(core.sizes) > self.tuning.btd_variables or (core.top or 0) >= 2**56:
            return None
        self.plan = self.plan or min_fill(core.sizes, core.tables, give_up=1e150)
        return self.plan and decompose(self.plan, core.sizes, self.tuning.separator_tuples)

    def _try_elimination(self, spent: int) -> bool:
        """Eliminate what is left, once the search has cost about as much as that will."""
        plan, sizes = self.plan, self.core.sizes
        if plan is None or plan.total > spent:
            return False
        messages = [math.prod(sizes[at] for at in separator) for separator in plan.separators]
        if 8 * (sum(messages) + 3 * max(messages, default=0)) > min(
            self.tuning.elimination_bytes, limits.get("memory") // 2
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
