"""The Pareto front of several sums on the engine."""

import itertools
from collections.abc import Sequence

import numpy as np

from scspl.engine import EXHAUSTED, FOUND
from scspl.engine.dive import Dive
from scspl.engine.network import Network
from scspl.engine.pareto import VectorSearch
from scspl.semirings.coding import Array
from scspl.solvers.compiled.criteria import Criteria
from scspl.solvers.compiled.flat import flatten
from scspl.solvers.compiled.networks import cost_network
from scspl.solvers.compiled.strategies import SLICE, descend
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
    """What is not dominated yet, as corners: totals that lie below one of them in every criterion."""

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


def solve_pareto(search: Search, criteria: Criteria) -> bool:
    problem, front = search.problem, _Front(search, criteria)
    weights = np.array(_directions(len(criteria.scales))) * criteria.balance()
    networks: list[Network] = []
    constants = []
    for row in weights:
        top = int(row @ front.beyond)
        flat = flatten(problem, lambda constraint, row=row: criteria.weighted(row, constraint), top)  # type: ignore[misc]
        if (network := cost_network(flat, top - flat.constant)) is None:
            return True
        networks.append(network)
        constants.append(flat.constant)
    lowers = [
        (n.lower + c) // int(row.max())
        for n, c, row in zip(networks, constants, weights, strict=True)
    ]
    ideal = zip(criteria.scales, lowers[-len(criteria.scales) :], strict=True)
    search.tighten(tuple(scale.bound(lower) for scale, lower in ideal))
    for network in networks:  # The best in each direction makes a first front.
        dive, front.upper = Dive(network), network.upper
        dive.start(())
        descend(dive, network, front, 2000)
        dive.leave()
    engine, status = VectorSearch(networks), FOUND
    while status != EXHAUSTED:
        search.check()
        if status == FOUND:
            engine.aim(front.limits(weights, np.array(constants)))
        nodes, status = engine.nodes, engine.run(SLICE // len(networks))
        search.counts["nodes"] += engine.nodes - nodes
        if status == FOUND:
            front.offer(networks[0].solution())
    return True
