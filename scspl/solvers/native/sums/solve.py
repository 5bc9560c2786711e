"""Solves a sum of costs on the engine.

For one optimum: presolve, search, and settle near ties. A later step is imported only if it is
reached. For a listing, presolving would lose ties, so depth-first search runs on the given problem.
"""

import math
from contextlib import closing, suppress
from functools import cached_property

from scspl.base.budget import Stopped
from scspl.base.resumable import Steps
from scspl.encoding.costs import CostScale, cost_scale
from scspl.engine import EXHAUSTED
from scspl.semirings import Level
from scspl.solvers.listing import ListingSubproblem, by_restriction, list_solutions
from scspl.solvers.native.network import CostNetwork, build_network
from scspl.solvers.native.slices import Dive
from scspl.solvers.native.stores import cost_store
from scspl.solvers.native.sums.minimiser import Minimiser
from scspl.solvers.search import Search


def solve_sum(search: Search, scale: CostScale) -> Steps:
    lister = _SumLister(search, scale)
    return list_solutions(search, lister.optimise, lister.enumerate_level)


def minimise(search: Search, scale: CostScale | None = None) -> Steps:
    """Find one optimum. Without `scale`, the problem must be part of one that has a scale."""
    scale = scale or cost_scale(search.problem, coarse=True)
    assert scale is not None
    minimiser, tuning, by_btd = Minimiser(search, scale), search.tuning, False
    if (store := minimiser.store) is None:
        return True
    minimiser.delays_offers = search.listener is None
    minimiser.report_bound(store.lower)
    yield
    minimiser.follow_hint()
    first = tuning.first_round + 2 * store.work
    try:
        if not minimiser.hbfs.run(int(first * tuning.hbfs_share)):
            from scspl.solvers.native.sums.rounds import Rounds

            with closing((rounds := Rounds(minimiser)).run(first)) as turns:
                for _ in turns:
                    minimiser.flush()
                    yield
            by_btd = rounds.by_btd
    except (Stopped, KeyboardInterrupt):
        minimiser.flush()
        raise
    return (yield from conclude(minimiser, by_btd))


def conclude(minimiser: Minimiser, by_btd: bool = False) -> Steps:
    """Report the optimum, and settle its near ties. Call this once the least total is proved."""
    minimiser.flush()
    minimiser.delays_offers = False
    minimiser.report_bound(minimiser.upper)
    if minimiser.scale.exact or minimiser.best is None:
        return True
    yield
    from scspl.solvers.native.sums.ties import EngineNearTies

    if not (yield from EngineNearTies(minimiser, minimise, by_btd).settle()):
        raise Stopped("too many near ties")
    return True


class _TooManyTiesError(Exception):
    """A dive keeps finding near ties, which rounded costs cannot prune."""


class _ListingIncumbent:
    """An `Incumbent` that passes every solution to the search, and has the search's threshold."""

    best = None

    def __init__(
        self, search: Search, scale: CostScale, constant: int, max_rejected: float = math.inf
    ) -> None:
        self.search, self.scale, self.constant = search, scale, constant
        self.rejected, self.max_rejected = 0, max_rejected

    @property
    def upper(self) -> int:
        return self.scale.ceiling(self.search.threshold) - self.constant

    def found(self, values: list[int], total: int) -> None:
        level = self.scale.bound(total + self.constant) if self.scale.exact else None
        self.rejected += not self.search.offer(values, level)
        if self.rejected > self.max_rejected:
            raise _TooManyTiesError


class _SumLister:
    """An optimiser and a level enumerator for `solvers.listing`, which share one store."""

    def __init__(self, search: Search, scale: CostScale) -> None:
        self.search, self.scale = search, scale

    @cached_property
    def _network(self) -> CostNetwork:
        network = build_network(self.search, self.scale.costs, self.scale.top)
        network.require_memory()
        return network

    @cached_property
    def _dive(self) -> Dive | None:
        upper = self.scale.ceiling(self.search.threshold) - self._network.constant
        store = cost_store(self._network, upper)
        return store and Dive(store)

    def optimise(self, search: Search, subproblem: ListingSubproblem) -> Steps:
        """A short dive solves most regions. The others get the full search, with presolving."""
        if not (region := subproblem.region):
            return (yield from minimise(search, self.scale))
        if (dive := self._dive) is None:
            return True
        incumbent = _ListingIncumbent(search, self.scale, self._network.constant, max_rejected=20)
        dive.store.upper = incumbent.upper
        dive.start([(at, values.start, values.stop - 1, True) for at, values in region.items()])
        with suppress(_TooManyTiesError):
            if dive.descend(incumbent, work=10 * search.tuning.first_round) == EXHAUSTED:
                return True
        yield
        return (yield from by_restriction(minimise)(search, subproblem))

    def enumerate_level(self, search: Search, level: Level) -> Steps:
        if dive := self._dive:
            incumbent = _ListingIncumbent(search, self.scale, self._network.constant)
            dive.start(())
            while dive.descend(incumbent, work=search.tuning.step_work) != EXHAUSTED:
                yield
        return True
