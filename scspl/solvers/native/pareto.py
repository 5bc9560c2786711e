"""The Pareto front of several sums on the engine."""

import itertools
from collections.abc import Sequence
from functools import partial

import numpy as np

from scspl.engine import EXHAUSTED, FOUND
from scspl.engine.dive import Dive
from scspl.engine.pareto import VectorSearch
from scspl.semirings.coding import Array
from scspl.solvers.native.criteria import Criteria
from scspl.solvers.native.flat import flatten
from scspl.solvers.native.networks import cost_network
from scspl.solvers.native.strategies import FOREVER, SLICE, TICKS, descend
from scspl.solvers.search import Search


def _directions(count: int) -> list[tuple[int, ...]]:
    """The balanced one first. More of them follow a curved front closer, at a price per node."""
    units = [tuple(int(at == other) for other in range(count)) for at in range(count)]
    if count == 2:
        return [(1, 1), (3, 1), (1, 3), *units]
    pairs = (
        [tuple(map(max, a, b)) for a, b in itertools.combinations(units, 2)] if count == 3 else []
    )
    return [(1,) * count, *pairs, *units]


class _Front:
    """What is not dominated yet, as corners: totals that lie below one of them in every
    criterion."""

    def __init__(self, search: Search, criteria: Criteria) -> None:
        self.search, self.criteria = search, criteria
        self.beyond = np.array(criteria.reach) + 1
        self.corners = self.beyond[None, :]
        self.points: list[Array] = []
        self.best: list[int] | None = None
        self.upper = 0
        self._dominate(criteria.tops)
        for level in search.archive.best():
            self._dominate(criteria.totals(level))

    def _dominate(self, point: Array) -> None:
        hit = (point < self.corners).all(axis=1)
        split = np.repeat(self.corners[hit], len(point), axis=0)
        split[np.arange(len(split)), np.arange(len(split)) % len(point)] = np.tile(point, hit.sum())
        split = np.unique(split[(split > 0).all(axis=1)], axis=0)
        kept = self.corners[~hit]
        everything = np.concatenate([kept, split])
        covered = (split[:, None] <= everything).all(axis=2).sum(axis=1) > 1
        self.corners = np.concatenate([kept, split[~covered]])
        self.points = [old for old in self.points if not (point <= old).all()] + [point]

    def offer(self, values: Sequence[int]) -> None:
        level = self.search.problem.level(values)
        point = self.criteria.totals(level)
        if (point < self.corners).all(axis=1).any():
            self._dominate(point)
        self.search.offer(values, level)

    def limits(self, weights: Array, constants: Array) -> Array:
        """For each zone and direction, the weighted total that a useful solution stays below."""
        zones = self.corners - 1
        if self.search.goal.all:
            tied = [
                np.where(p >= self.criteria.tops, self.beyond - 1, p)
                for p in self.points
                if (p < self.criteria.tops).any()
            ]
            zones = np.concatenate(
                [zones, np.array(tied, dtype=np.int64).reshape(-1, len(self.beyond))]
            )
        return np.ascontiguousarray(zones @ weights.T + 1 - constants)

    def found(self, values: list[int], total: int) -> None:
        self.upper = total
        self.offer(values)

    def proved(self, lower: int) -> None:
        """The seeding dives prove no bounds."""


class VectorProblem:
    """A network for each direction, and the front that they are searched against."""

    def __init__(self, search: Search, criteria: Criteria) -> None:
        self.search, self.front = search, _Front(search, criteria)
        self.weights = np.array(_directions(len(criteria.scales))) * criteria.balance()
        self.flats = [
            flatten(search.problem, partial(criteria.weighted, row), int(row @ self.front.beyond))
            for row in self.weights
        ]
        self.constants = np.array([flat.constant for flat in self.flats])
        found = (cost_network(flat, (flat.top or 0) - flat.constant) for flat in self.flats)
        self.networks = [network for network in found if network]
        self.consistent = len(self.networks) == len(self.flats)
        if self.consistent:
            self.engine = VectorSearch(self.networks)
            lowers = (self.constants + [n.lower for n in self.networks]) // self.weights.max(axis=1)
            ideal = zip(criteria.scales, lowers[-len(criteria.scales) :].tolist(), strict=True)
            search.tighten(tuple(scale.bound(lower) for scale, lower in ideal))

    def seed(self, failures: int) -> None:
        """The best that a short dive finds in each direction makes a first front."""
        for network in self.networks:
            dive, self.front.upper = Dive(network), network.upper
            dive.start(())
            descend(dive, network, self.front, failures)
            dive.leave()

    def explore(self, fixed: Sequence[tuple[int, int]] = (), nodes: int = FOREVER) -> bool:
        """Search with some variables fixed, for about so many nodes. True if it came to an end."""
        search, engine, status = self.search, self.engine, FOUND
        engine.start(fixed)
        last = engine.nodes + nodes
        while status != EXHAUSTED and engine.nodes < last:
            if status == FOUND:
                engine.aim(self.front.limits(self.weights, self.constants))
            before, status = engine.nodes, engine.run(last, SLICE // len(self.networks))
            search.counts["nodes"] += engine.nodes - before
            if status == FOUND:
                self.front.offer(self.networks[0].solution())
            search.check(min(TICKS, 10 + engine.nodes - before))
        return bool(status == EXHAUSTED)


def solve_pareto(search: Search, criteria: Criteria) -> bool:
    vectors = VectorProblem(search, criteria)
    if not vectors.consistent:
        return True
    if search.best is None:
        vectors.seed(2000)
    return vectors.explore()
