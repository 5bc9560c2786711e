"""The partial assignment that construction and repair share, with its constraints and its cost."""

import math
import random
from collections.abc import Iterable, Mapping, Sequence

from scspl.base.numbers import INF
from scspl.base.resumable import Resumable
from scspl.base.values import count_values
from scspl.core import Assignment
from scspl.engine.anytime import NodeKind
from scspl.solvers.anytime.construction.domains import reduced_domains
from scspl.solvers.anytime.construction.node_values import UNSET, Before, NodeValues
from scspl.solvers.anytime.construction.work import WorkCounter
from scspl.solvers.anytime.graph.graph import InvariantGraph
from scspl.solvers.anytime.graph.nodes import Decision, sources

_MOST_CANDIDATES = 256
"""If a decision has more allowed values, only a sample is tried."""
_SAMPLES = 6


class Limits:
    """The allowed range of each node, and the weight of its violation. At first, no limits."""

    def __init__(self, count: int) -> None:
        self.low, self.high = [-INF] * count, [INF] * count
        self.weights = [0.0] * count

    def excess(self, node_id: int, value: float) -> float:
        return max(0, self.low[node_id] - value, value - self.high[node_id])

    def are_met(self, node_ids: Iterable[int], values: Sequence[float]) -> bool:
        low, high = self.low, self.high
        return all(low[node_id] <= values[node_id] <= high[node_id] for node_id in node_ids)

    def change(self, before: Before, values: Sequence[float]) -> float:
        """The change of the weighted violation since the nodes had the values `before`."""
        lows, highs, weights, total = self.low, self.high, self.weights, 0.0
        for node_id, old in before.items():
            if weight := weights[node_id]:
                low, high, new = lows[node_id], highs[node_id], values[node_id]
                if new < low:
                    total += weight * (low - new)
                elif new > high:
                    total += weight * (new - high)
                if old < low:
                    total -= weight * (low - old)
                elif old > high:
                    total -= weight * (old - high)
        return round(total, 9) if total else 0


class PartialSolution:
    """A decision is a variable of local search, given by its id. The nodes' values are kept apart
    for constraints (`hard`) and costs (`soft`), as repair rarely needs the cost."""

    def __init__(
        self, graph: InvariantGraph, blanks: Mapping[Decision, int], seed: int, work: WorkCounter
    ) -> None:
        self.graph, self.work, self.random = graph, work, random.Random(seed)
        self.node_ids = {node: node_id for node_id, node in enumerate(graph.nodes)}
        self.hard = NodeValues(graph.nodes, self.node_ids, work)
        self.soft = NodeValues(graph.nodes, self.node_ids, work)
        self.limits = Limits(len(graph.nodes))
        self.allowed: list[Sequence[int]] = []
        self._blanks = [blanks.get(decision, UNSET) for decision in graph.decisions]
        # For a max-min criterion, the sum of its parts has fewer ties than the worst part.
        first = graph.criteria[0]
        self._cost_nodes = first.parts or ([first.total] if first.total else [])
        self._costs = {self.node_ids[node] for node in self._cost_nodes}

    def prepare(self) -> Resumable[None]:
        # All moves keep a tour a tour, so its `circuit` constraint need not be evaluated.
        circuits = [list(t.decisions) for t in self.graph.tours if t.successors is not None]
        constraints = [
            node
            for node in self.graph.constraints
            if node.kind is not NodeKind.UNVISITED
            or node.limits[0] > 0
            or list(sources(node)) not in circuits
        ]
        yield from self.hard.include(constraints, exact=True)
        yield from self.soft.include(self._cost_nodes, exact=False)
        self.allowed = yield from reduced_domains(self.graph, self.work)
        for decision, blank in enumerate(self._blanks):
            if blank != UNSET:
                self.assign(decision, blank)
            yield from self.work.add(1)

    def value(self, decision: int) -> int:
        return int(self.hard.values[decision])

    def assign(self, decision: int, value: int) -> Before:
        """`UNSET` gives the decision its blank value, such as a day off, if there is one."""
        value = self._blanks[decision] if value == UNSET else value
        self.soft.assign(decision, value)
        return self.hard.assign(decision, value)

    def cost_change(self, decision: int, value: int) -> float:
        change = self._cost_change(before := self.soft.assign(decision, value))
        self.soft.undo(before)
        return change

    def _cost_change(self, before: Before) -> float:
        values, costs = self.soft.values, self._costs
        return sum([values[node_id] - old for node_id, old in before.items() if node_id in costs])

    def cheapest(self, decision: int, values: Sequence[int]) -> Resumable[int]:
        """The first of the values with the least cost."""
        if len(values) == 1 or not self.soft.is_read(decision):
            return values[0]
        removed, best, least = self.soft.assign(decision, UNSET), values[0], math.inf
        for value, before in self.soft.trials(decision, values):
            if (cost := self._cost_change(before)) < least - 1e-9:
                best, least = value, cost
            if self.work.is_due:
                yield from self.work.pause()
        self.soft.undo(removed)
        return best

    def unit_weight(self, constraint: int) -> float:
        """The weight at which a typical move changes the weighted violation by about 1."""
        return 1 / (self.graph.nodes[constraint].step or 1)

    def is_wide(self, decision: int) -> bool:
        return count_values(self.allowed[decision]) > _MOST_CANDIDATES

    def random_value(self, decision: int) -> int:
        allowed = self.allowed[decision]
        return allowed[self.random.randrange(count_values(allowed))]

    def candidates(self, decision: int) -> Sequence[int]:
        """All allowed values if they are few. Otherwise the two ends, the current value, random
        values, and the values at which a constraint is estimated to reach a limit."""
        allowed = self.allowed[decision]
        if not self.is_wide(decision):
            return allowed
        if not isinstance(allowed, range):
            allowed = self.random.sample(allowed, _MOST_CANDIDATES)
            return allowed if self.value(decision) == UNSET else [self.value(decision), *allowed]
        current = max(allowed[0], self.value(decision))
        values = [current, allowed[0], allowed[-1], *self.jumps(decision, current)]
        for _ in range(_SAMPLES):
            distance = int(count_values(allowed) ** self.random.random())
            values.append(self.random_value(decision))
            values.append(current + self.random.choice((-1, 1)) * distance)
        return [value for value in dict.fromkeys(values) if value in allowed]

    def jumps(self, decision: int, current: int) -> Iterable[int]:
        """The values at which a constraint reaches a limit, by linear extrapolation."""
        step = 1 if current < self.allowed[decision][-1] else -1
        first, jumps = self.hard.assign(decision, current), []
        second = self.hard.assign(decision, current + step)
        for node_id, old in second.items():
            if slope := (self.hard.values[node_id] - old) * step:
                for limit in self.limits.low[node_id], self.limits.high[node_id]:
                    if math.isfinite(distance := (limit - old) / slope):
                        jumps += [current + math.floor(distance), current + math.ceil(distance)]
        self.hard.undo(second)
        self.hard.undo(first)
        jumps = list(dict.fromkeys(jumps))
        return self.random.sample(jumps, min(len(jumps), 4 * _SAMPLES))

    def assignment(self) -> Resumable[Assignment]:
        """Call when no decision is unset."""
        decisions = self.graph.variables.decisions
        state = NodeValues(self.graph.nodes, self.node_ids, self.work)
        count = len(self.allowed)
        state.values[:count] = self.hard.values[:count]
        yield from state.evaluate_once(decisions)
        return self.graph.assignment({d: state.values[self.node_ids[d]] for d in decisions})
