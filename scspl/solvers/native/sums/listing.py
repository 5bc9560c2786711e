"""`all` and `top` for sums, by dives on the problem as it is: presolving would lose ties."""

import math
from contextlib import suppress
from functools import partial

from scspl.base.resumable import Steps
from scspl.encoding.costs import CostScale
from scspl.engine import EXHAUSTED
from scspl.solvers.listing import Region, by_restriction, list_by_regions
from scspl.solvers.native.network import CostNetwork, build_network, require_memory
from scspl.solvers.native.slices import Dive
from scspl.solvers.native.stores import cost_store
from scspl.solvers.native.sums.solve import minimise
from scspl.solvers.search import Search


class _TiedError(Exception):
    """A dive keeps meeting near ties, which rounded costs cannot prune."""


class _Lister:
    """An incumbent that wants whatever the search does."""

    best = None

    def __init__(
        self, search: Search, scale: CostScale, network: CostNetwork, patience: float = math.inf
    ) -> None:
        self.search, self.scale, self.network = search, scale, network
        self.idle, self.patience = 0, patience

    @property
    def upper(self) -> int:
        return self.scale.ceiling(self.search.threshold) - self.network.constant

    def found(self, values: list[int], total: int) -> None:
        level = self.scale.bound(total + self.network.constant) if self.scale.exact else None
        self.idle += not self.search.offer(values, level)
        if self.idle > self.patience:
            raise _TiedError


def list_sums(search: Search, scale: CostScale) -> Steps:
    if (yield from search.optimum(partial(minimise, scale=scale))) is None:
        return True
    network = build_network(search, scale.costs, scale.top)
    require_memory(network)
    lister = _Lister(search, scale, network)
    store = cost_store(network, lister.upper)
    if store is None:
        return True
    dive = Dive(store)
    if search.goal.all and search.goal.interest is None:
        dive.start(())
        while dive.descend(lister, work=search.tuning.step_work) != EXHAUSTED:
            yield
        return True

    def optimise(search: Search, region: Region) -> Steps:
        # Most regions fall to a short dive; the others are worth a search of their own.
        within = _Lister(search, scale, network, patience=20)
        store.upper = within.upper
        dive.start([(at, values.start, values.stop - 1, True) for at, values in region.items()])
        with suppress(_TiedError):
            if dive.descend(within, work=10 * search.tuning.first_round) == EXHAUSTED:
                return True
        yield
        return (yield from by_restriction(minimise)(search, region))

    return (yield from list_by_regions(search, optimise))
