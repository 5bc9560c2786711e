"""Ways to search a flat sum of costs. Each works for a while when asked, and can go on later."""

import heapq
from functools import partial
from typing import Protocol, TypeAlias

import numpy as np

from scspl.engine import EXHAUSTED, FOUND, SPENT
from scspl.engine.btd import Cluster, Decomposition
from scspl.engine.dive import Dive
from scspl.engine.network import Network
from scspl.solvers.native.decomposition import Bag, preorder
from scspl.solvers.native.flat import Flat
from scspl.solvers.native.networks import cost_network
from scspl.solvers.search import Search

Path: TypeAlias = tuple[tuple[int, int, int, bool], ...]
"""Decisions: a variable, an interval of its values, and whether those are kept or dropped."""

SLICE = 1_000_000
"""Work between two looks at the clock: a few milliseconds."""
TICKS = 100
"""The same in the budget's measure."""
FOREVER = 1 << 62


class Incumbent(Protocol):
    """Where the strategies of one search meet. Totals leave out the flat problem's constant."""

    search: Search
    best: list[int] | None

    @property
    def upper(self) -> int:
        """Only a total below this is wanted."""

    def found(self, values: list[int], total: int) -> None: ...

    def proved(self, lower: int) -> None: ...


class Strategy(Protocol):
    def run(self, work: int) -> bool:
        """Go on for about so much work. True once it is proved that nothing wanted is left."""


class Share:
    """A strategy whose share of the work halves each time that it finds nothing better."""

    def __init__(self, strategy: Strategy, floor: float) -> None:
        self.strategy, self.floor, self.share = strategy, floor, 1.0

    def run(self, work: int, incumbent: Incumbent, eager: bool = False) -> bool:
        before = incumbent.upper
        done = self.strategy.run(work if eager else int(work * self.share))
        self.share = 1.0 if incumbent.upper < before else max(self.floor, self.share / 2)
        return done


def descend(
    dive: Dive, network: Network, incumbent: Incumbent, failures: int, work: int = FOREVER
) -> int:
    """Run a dive that has started, reporting its solutions, for so many more failures."""
    search, limit = incumbent.search, dive.failures + failures
    while True:
        nodes, before = dive.nodes, network.work
        status: int = dive.run(limit, min(work, network.work + SLICE))
        search.counts["nodes"] += dive.nodes - nodes
        if status == FOUND:
            incumbent.found(network.solution(), dive.cost)
            network.upper = incumbent.upper
        search.check(2 + (network.work - before) * TICKS // SLICE)
        if status in (SPENT, EXHAUSTED) or network.work >= work:
            return status


class BestFirst:
    """Hybrid best-first search: short dives from the open node with the lowest bound."""

    def __init__(self, network: Network, dive: Dive, incumbent: Incumbent) -> None:
        self.network, self.dive, self.incumbent = network, dive, incumbent
        self.open: list[tuple[int, int, Path]] = [(network.lower, 0, ())]
        """Each node's bound, its negated depth, and its path."""
        self.patience = 8
        """Failures in one dive. It follows the share of the work that goes into replaying paths."""
        self._replayed = self._dived = 0

    def run(self, work: int) -> bool:
        network, dive, incumbent = self.network, self.dive, self.incumbent
        end = network.work + work
        while self.open and self.open[0][0] < incumbent.upper:
            if network.work >= end:
                return False
            bound, _, path = self.open[0]
            network.upper, before = incumbent.upper, network.work
            dive.start(path)
            started = network.work
            # Past a size, the open list must not grow: the dive then goes on to its end.
            failures = (
                self.patience if len(self.open) < incumbent.search.tuning.open_nodes else FOREVER
            )
            descend(dive, network, incumbent, failures, end + work if failures < FOREVER else end)
            heapq.heappop(self.open)
            for lower, more in dive.leftovers():
                heapq.heappush(self.open, (max(bound, lower), -len(path) - len(more), path + more))
            self._adapt(started - before + 20_000, network.work - started)
            incumbent.proved(self.open[0][0] if self.open else incumbent.upper)
        return True

    def _adapt(self, replayed: int, dived: int) -> None:
        self._replayed = self._replayed * 7 // 8 + replayed
        self._dived = self._dived * 7 // 8 + dived
        if self._replayed * 12 > self._dived:
            self.patience = min(self.patience + 1 + self.patience // 4, 20_000)
        elif self._replayed * 30 < self._dived:
            self.patience = max(1, self.patience * 3 // 4)


class Decomposed:
    """BTD, on a network of its own whose variables are numbered along the tree."""

    def __init__(self, flat: Flat, root: Bag, incumbent: Incumbent, margin: int = 0) -> None:
        self.incumbent, self.bags = incumbent, preorder(root)
        self.order = [at for bag in self.bags for at in bag.own]
        number = {old: new for new, old in enumerate(self.order)}
        self.clusters: dict[int, Cluster] = {}
        """By the identity of each bag."""
        ends: dict[int, int] = {}
        last = len(self.order)
        for bag in reversed(self.bags):
            ends[id(bag)] = ends[id(bag.children[-1])] if bag.children else last
            children = [self.clusters[id(child)] for child in bag.children]
            separator = [number[at] for at in bag.separator]
            self.clusters[id(bag)] = Cluster(
                last - len(bag.own), last, ends[id(bag)], separator, children
            )
            last -= len(bag.own)
        self.network = cost_network(flat.renumbered(self.order), incumbent.upper)
        self.spent = False
        """The memory for goods is used up."""
        if self.network:
            self.engine = Decomposition(
                self.network,
                self.clusters[id(root)],
                margin,
                incumbent.search.tuning.goods_bytes,
                partial(incumbent.search.check, TICKS),
            )

    def run(self, work: int) -> bool:
        network, incumbent = self.network, self.incumbent
        if network is None:
            return True
        network.upper, nodes = incumbent.upper, self.engine.nodes
        try:
            status = self.engine.run(min(FOREVER, network.work + work))
        finally:
            incumbent.search.counts["nodes"] += self.engine.nodes - nodes
            if (solution := self.engine.solution()) and solution[0] < incumbent.upper:
                incumbent.found(np.array(solution[1])[np.argsort(self.order)].tolist(), solution[0])
        self.spent = status == SPENT
        return bool(status == EXHAUSTED)
