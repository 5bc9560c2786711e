"""Ways to search a flat sum of costs. Each works for a while when asked, and can go on later."""

import heapq
import random
from collections.abc import Sequence
from typing import Protocol, TypeAlias

import numpy as np

from scspl.core.graph import neighbourhoods
from scspl.engine import EXHAUSTED, FOUND, PAUSED, SPENT
from scspl.engine.btd import Cluster, Decomposition
from scspl.engine.dive import Dive
from scspl.engine.network import Network
from scspl.solvers.compiled.decomposition import Bag, preorder
from scspl.solvers.compiled.flat import Flat
from scspl.solvers.compiled.networks import cost_network
from scspl.solvers.search import Search

Path: TypeAlias = tuple[tuple[int, int, int, bool], ...]
"""Decisions: a variable, an interval of its values, and whether those are kept or dropped."""

SLICE = 1_000_000
"""Work between two looks at the clock: a few milliseconds."""
FOREVER = 1 << 62

_GOODS_BYTES = 400_000_000
_OPEN_NODES = 200_000


class Incumbent(Protocol):
    """Where the strategies of one search meet. Totals leave out the flat problem's constant."""

    search: Search
    best: list[int] | None

    @property
    def upper(self) -> int:
        """Only a total below this is wanted."""

    def found(self, values: list[int], total: int) -> None: ...

    def proved(self, lower: int) -> None: ...


def descend(
    dive: Dive, network: Network, incumbent: Incumbent, failures: int, work: int = FOREVER
) -> int:
    """Run a dive that has started, reporting its solutions, for so many more failures."""
    search, limit = incumbent.search, dive.failures + failures
    while True:
        search.check()
        nodes = dive.nodes
        status: int = dive.run(limit, min(work, network.work + SLICE))
        search.counts["nodes"] += dive.nodes - nodes
        if status == FOUND:
            incumbent.found(network.solution(), dive.cost)
            network.upper = incumbent.upper
        elif status != PAUSED or network.work >= work:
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
            # A dive that has not failed yet has no reason to be broken off.
            failures = self.patience if len(self.open) < _OPEN_NODES else FOREVER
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


class Neighbourhoods:
    """Large-neighbourhood search: free a connected part of the best solution and repair it exactly."""

    def __init__(self, flat: Flat, network: Network, dive: Dive, incumbent: Incumbent) -> None:
        self.flat, self.network, self.dive, self.incumbent = flat, network, dive, incumbent
        self.random = random.Random(incumbent.search.seed)
        count = len(flat.sizes)
        self.neighbours = [sorted(around) for around in neighbourhoods(count, flat.tables)]
        self.groups: list[list[Sequence[int]]] = [[] for _ in range(count)]
        for wide in flat.wide:
            for at in wide.scope:
                self.groups[at].append(wide.scope)
        self.size = float(min(count, 8))
        """It grows while repairs finish early, and shrinks when they do not."""
        self.current: list[int] = []
        self.total = self._best_total = FOREVER
        self.search, self.best = incumbent.search, None
        self._idle = 0

    @property
    def upper(self) -> int:
        return self._limit

    def found(self, values: list[int], total: int) -> None:
        self.current, self.total, self._limit = values, total, total
        if total < self.incumbent.upper:
            self.incumbent.found(values, total)
            self._best_total, self._idle = total, 0

    def proved(self, lower: int) -> None:
        """A bound within a neighbourhood says nothing of the whole."""

    def run(self, work: int) -> bool:
        """True if a neighbourhood was the whole problem, and was searched to the end."""
        network, incumbent = self.network, self.incumbent
        count, end = len(self.flat.sizes), network.work + work
        while network.work < end and incumbent.best is not None:
            if incumbent.upper < self._best_total:
                self.current, self.total, self._best_total = (
                    incumbent.best,
                    incumbent.upper,
                    incumbent.upper,
                )
            self._idle += 1
            if self._idle % (20 + 3 * count) == 0:
                self._shake()
            free = self._choose(round(self.size))
            # Ties are welcome, so the search must not start from the values it has.
            self._limit = network.upper = self.total + 1
            network.prefer([-1] * count)
            self.dive.start(
                [
                    (at, value, value, True)
                    for at, value in enumerate(self.current)
                    if at not in free
                ]
            )
            network.work += 5000 + 50 * count
            done = descend(self.dive, network, self, 60 + min(self._idle, 400)) == EXHAUSTED
            if done and len(free) == count and self.total <= incumbent.upper:
                return True
            self.size = max(
                min(3.0, count), min(count, self.size * 1.02 if done else self.size * 0.92)
            )
        network.prefer(incumbent.best or [-1] * count)
        return False

    def _shake(self) -> None:
        """Leave a basin that has stopped giving: from the best, force a part to change."""
        network, best = self.network, self.incumbent.best
        assert best is not None and self.flat.top is not None
        free = self._choose(round(self.size))
        changed = self.random.sample(sorted(free), min(len(free), self.random.randint(1, 3)))
        self.current, self.total = best, self._best_total
        self._limit = network.upper = min(
            self.flat.top, self._best_total + 1 + self._best_total // 4
        )
        self.dive.start(
            [
                (at, value, value, at not in changed)
                for at, value in enumerate(best)
                if at in changed or at not in free
            ]
        )
        descend(self.dive, network, self, 30)

    def _choose(self, size: int) -> set[int]:
        """Grown at random from one variable; a well-connected variable is the likelier to join."""
        rng, count = self.random, len(self.flat.sizes)
        free: set[int] = set()
        border: list[int] = []
        while len(free) < size:
            if border:
                at = rng.randrange(len(border))
                variable, border[at] = border[at], border[-1]
                border.pop()
            else:
                variable = rng.randrange(count)
            if variable not in free:
                free.add(variable)
                border += self.neighbours[variable]
                for scope in self.groups[variable][:20]:
                    border += rng.sample(scope, min(len(scope), 5))
        return free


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
                self.network, self.clusters[id(root)], margin, _GOODS_BYTES, incumbent.search.check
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
