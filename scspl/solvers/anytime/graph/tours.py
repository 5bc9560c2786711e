"""Finds tours in the local search's graph: `circuit`s, and permutations with costs between
neighbours. Decisions are the graph's variables, and a total is the sum of a criterion's costs."""

import math
from collections import Counter, defaultdict
from collections.abc import Hashable, Mapping, Sequence
from itertools import pairwise
from types import MappingProxyType
from typing import NamedTuple

import numpy as np

from scspl.base.numbers import INF
from scspl.core.globals import circuit
from scspl.engine.anytime import NodeKind
from scspl.semirings.coding import Array
from scspl.solvers.anytime.graph.builder import GraphBuilder
from scspl.solvers.anytime.graph.nodes import Decision, Node, NodeOperand

_FEWEST_STOPS = 5


class DecisionTour(NamedTuple):
    """A cycle through the cities 0, 1, … The cycle is written as a list that starts anywhere.

    With `successors`, decision i has the value `successors[j]` if city j follows city i.
    Otherwise the decisions hold the cities in order. If there is one city more than decisions,
    that city is a depot: it starts the list, and has no decision.
    """

    decisions: Sequence[Decision]
    successors: Array | None
    distances: Array
    total: Node | None
    """The criterion of which the distances are a part."""
    rest: float
    """The least that the other parts of that criterion add up to."""
    pins: Mapping[int, int] = MappingProxyType({})
    """The positions in the list that must hold a certain city."""
    others: Sequence["DecisionTour"] = ()
    """The same tour with the distances of later criteria."""

    def weighted(self, weights: Mapping[Node, float], total: Node) -> "DecisionTour":
        """The tour for a `total` that is at least the weighted sum of these nodes."""
        used = [tour for tour in (self, *self.others) if tour.total and weights[tour.total]]
        if not used:
            return self._replace(total=None)
        rests = {tour.total: tour.rest for tour in used}
        distances = np.sum([weights[tour.total] * tour.distances for tour in used if tour.total], 0)
        rest = sum(weight * rests.get(node, node.low) for node, weight in weights.items())
        return self._replace(distances=distances, total=total, rest=rest)

    def is_met(self, values: Sequence[int | None]) -> bool:
        """Whether these values of the decisions form a tour."""
        if self.successors is None:
            return None not in values and len(set(values)) == len(values)
        cities = {value: city for city, value in enumerate(self.successors.tolist())}
        return circuit.holds(*(cities.get(value, -1) for value in values))

    def values(self, order: Sequence[int]) -> list[int]:
        """The values of the decisions that visit the cities in this order."""
        if self.successors is None:
            return list(order[len(order) - len(self.decisions) :])
        following = dict(pairwise([*order, order[0]]))
        return [int(self.successors[following[city]]) for city in range(len(order))]


def find_tours(
    builder: GraphBuilder, decisions: Sequence[Decision], totals: Sequence[Node]
) -> list[DecisionTour]:
    """The tours on disjoint decisions. Their moves ignore domains, which become constraints."""
    constrained = [node for node in builder.nodes if node.is_constrained]
    costs = [_Costs(total) for total in totals]
    found = [_circuit(node, costs) for node in constrained if _is_circuit(node)]
    by_array: dict[str, list[Decision]] = defaultdict(list)
    for decision in decisions:
        by_array[decision.array].append(decision)
    for stops in by_array.values():
        alike = all(s.kind is NodeKind.DECISION and s.domain == stops[0].domain for s in stops)
        if alike and stops[0].size == len(stops) >= _FEWEST_STOPS:
            tour = _first_with_others([_path(stops, cost) for cost in costs])
            found.append(tour if tour and _all_differ(stops, constrained) else None)
    tours: list[DecisionTour] = []
    taken: set[Decision] = set()
    for tour in filter(None, found):
        if taken.isdisjoint(tour.decisions):
            taken.update(tour.decisions)
            tours.append(tour if tour.successors is not None else tour._replace(pins=_pins(tour)))
            for at, decision in enumerate(tour.decisions):
                # No city follows itself in any case.
                itself = [] if tour.successors is None else [tour.successors[at]]
                builder.forbid(decision, [*decision.allowed_values(), *itself])
                decision.allowed, decision.limits = None, (-INF, INF)
    return tours


def _first_with_others(found: Sequence[DecisionTour | None]) -> DecisionTour | None:
    if not (tours := list(filter(None, found))):
        return None
    others = [tour for tour in tours[1:] if tour.distances.shape == tours[0].distances.shape]
    return tours[0]._replace(others=others)


def _is_circuit(node: Node) -> bool:
    return node.kind is NodeKind.UNVISITED and node.limits[1] < 1


def _pins(tour: DecisionTour) -> dict[int, int]:
    first = len(tour.distances) - len(tour.decisions)
    allowed = enumerate((decision.allowed_values() for decision in tour.decisions), first)
    positions = {values[0]: position for position, values in allowed if len(values) == 1}
    return {position: city for city, position in positions.items()}


class _Costs:
    """The operands of a total, by the one or two nodes that each reads."""

    def __init__(self, total: Node) -> None:
        self.total = total
        self.operands = {(operand.node, operand.other): operand for operand in total.operands}

    def of_one(self, decision: Decision) -> Array:
        operand = self.operands.get((decision, None))
        return np.zeros(decision.size) if operand is None else operand.tabulated()

    def of_leg(self, a: Decision, b: Decision) -> Hashable | None:
        """A key that is equal for two legs if they read one table in the same direction."""
        if operand := self.operands.get((a, b)) or self.operands.get((b, a)):
            return operand.table, operand.scale, operand.offset, operand.node is a
        return None

    def distances(self, a: Decision, b: Decision) -> Array:
        """The cost of a leg, with a row for each value of `a`."""
        if operand := self.operands.get((a, b)):
            return operand.tabulated()
        return self.operands[b, a].tabulated().T

    def rest(self, used: Sequence[tuple[Node, Node | None]]) -> float:
        """A lower bound on the operands that are not in `used`."""
        keys = set(used)
        others = (o for o in self.total.operands if (o.node, o.other) not in keys)
        return sum(operand.bounds[0] for operand in others)


def _path(stops: Sequence[Decision], costs: _Costs) -> DecisionTour | None:
    """The tour if all consecutive decisions share one distance table. An open path gets a depot."""
    edges = list(pairwise(stops))
    legs = {costs.of_leg(a, b) for a, b in edges}
    if len(legs) > 1 or None in legs:
        return None
    distances, closing = costs.distances(*edges[0]), (stops[-1], stops[0])
    used: list[tuple[Node, Node | None]] = [*edges, *((b, a) for a, b in edges)]
    if costs.of_leg(*closing) and np.allclose(costs.distances(*closing), distances):
        used += [closing, closing[::-1]]
        return DecisionTour(stops, None, distances, costs.total, costs.rest(used))
    distances = np.pad(distances, (0, 1))
    distances[-1, :-1], distances[:-1, -1] = costs.of_one(stops[0]), costs.of_one(stops[-1])
    used += [(stops[0], None), (stops[-1], None)]
    return DecisionTour(stops, None, distances, costs.total, costs.rest(used))


def _all_differ(stops: Sequence[Decision], constrained: Sequence[Node]) -> bool:
    """Whether the decisions must differ, by one `alldifferent` or pair by pair."""
    members, pairs, counts = set[Node | None](stops), set(), Counter[int]()
    for node in constrained:
        first = node.operands[0] if node.operands else NodeOperand(None)
        if first.node not in members:
            continue
        if node.kind is NodeKind.COUNT and node.limits[1] == 1 and len(node.operands) == len(stops):
            counts[id(node.operands)] += 1
            if counts[id(node.operands)] == len(stops):
                return {operand.node for operand in node.operands} == members
        elif first.other in members and first.table and first.table.values.diagonal().all():
            pairs.add(frozenset({first.node, first.other}))
    return len(pairs) == math.comb(len(stops), 2)


def _circuit(node: Node, costs: Sequence[_Costs]) -> DecisionTour | None:
    """The tour of a `circuit`, if its successors are distinct decisions with equal domains."""
    nodes = [operand.node for operand in node.operands]
    decisions = [n for n in nodes if isinstance(n, Decision) and n.kind is NodeKind.DECISION]
    count = len(nodes)
    shapes = {(o.table, o.scale, o.offset, o.node and o.node.size) for o in node.operands}
    if len(set(decisions)) < max(count, _FEWEST_STOPS) or len(shapes) > 1:
        return None
    values = {city: value for value, city in enumerate(node.operands[0].tabulated().tolist())}
    if any(city not in values for city in range(count)):
        return None
    successors = np.array([values[city] for city in range(count)], dtype=np.int64)
    tours = []
    for cost in costs:
        if any((decision, None) in cost.operands for decision in decisions):
            distances = np.array([cost.of_one(decision)[successors] for decision in decisions])
            rest = cost.rest([(decision, None) for decision in decisions])
            tours.append(DecisionTour(decisions, successors, distances, cost.total, rest))
    free = DecisionTour(decisions, successors, np.zeros((count, count)), None, 0)
    return _first_with_others(tours) or free
