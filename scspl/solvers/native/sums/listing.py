"""The engine's part in listing the solutions of a sum of costs (see `solvers.listing`).

Presolving would lose ties, so depth-first search runs on the problem as it is.
"""

import math
from contextlib import suppress
from functools import cached_property

from scspl.base.resumable import Steps
from scspl.encoding.costs import CostScale
from scspl.engine import EXHAUSTED
from scspl.semirings import Level
from scspl.solvers.listing import ListingSubproblem, by_restriction
from scspl.solvers.native.network import CostNetwork, build_network
from scspl.solvers.native.slices import Dive
from scspl.solvers.native.stores import cost_store
from scspl.solvers.native.sums.solve import minimise
from scspl.solvers.search import Search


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


class SumLister:
    """An optimiser and a level enumerator, which share one store."""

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
