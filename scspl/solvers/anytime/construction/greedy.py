"""Greedy construction: assigns the unset variables (decisions) one by one, without backtracking.

A constraint is a pair of limits on a node of an expression graph, mostly a sum.
The limits of a sum are widened by what its unset operands can still add or subtract, so a value
that violates the widened limits leads to a violation (bounds reasoning). A long sum also has
proportional limits: after half of its operands, the sum should be about halfway to its limits.
A decision takes the value with the least violation of the widened limits, then of the proportional
limits, then its hinted value, then the value with the least cost.
"""

import math
from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from scspl.base.numbers import INF
from scspl.base.resumable import Resumable
from scspl.engine.anytime import NodeKind
from scspl.solvers.anytime.construction.components import Component
from scspl.solvers.anytime.construction.node_values import UNSET
from scspl.solvers.anytime.construction.partial_solution import Limits, PartialSolution
from scspl.solvers.anytime.graph.nodes import Decision, Node, sources

_LONG = 8
"""A sum with at least this many operands has proportional limits."""
_TOLERANCE = 2
"""By how many typical operands a sum may differ from its proportional limits."""
_ATTEMPTS_PER_RANDOM = 4
"""One attempt in so many ignores hints and costs."""


@dataclass(slots=True)
class _Remainder:
    """The operands of a constraint that depend on unset decisions."""

    node_id: int
    count: int = 0
    fall: float = 0
    rise: float = 0
    """How far these operands can move the sum down and up."""
    least: float = 0
    width: float = 0
    """The least value of the sum and the width of its range, before the construction. The width
    is 0 if the sum has no proportional limits."""
    tolerance: float = 0


_Positions = dict[Node | None, int]
"""For each node, the position in the order of the last unset decision that it depends on."""


class Greedy:
    """Call `prepare` for a component, and then `assign` for each of its decisions."""

    def __init__(self, solution: PartialSolution, hints: Mapping[int, int]) -> None:
        self.solution, self.hints = solution, hints
        self.proportional = Limits(len(solution.graph.nodes))
        self._completed: dict[int, list[tuple[_Remainder, float, float]]] = defaultdict(list)
        """For each decision: the operands whose last decision it is, with their fall and rise."""

    def prepare(self, component: Component, order: Sequence[int]) -> Resumable[None]:
        """Widen the limits of the component for its unset decisions, in the order in which
        `assign` will get them."""
        solution, nodes = self.solution, self.solution.graph.nodes
        last: _Positions = {nodes[decision]: position for position, decision in enumerate(order)}
        for node_id in component.nodes:
            if (node := nodes[node_id]).shares_operands:
                last[node] = last[nodes[node_id - node.counted_value]]
            elif not _is_sum_of_several(node) or solution.hard.is_read(node_id):
                last[node] = max([last.get(source, -1) for source in sources(node)], default=-1)
                solution.work.done += len(node.operands)
            if node.is_constrained:
                solution.limits.weights[node_id] = solution.unit_weight(node_id)
                remainder = _Remainder(node_id)
                yield from self._find_remainder(remainder, component.is_grid, last, order)
                self._set_limits(remainder)
            yield from solution.work.add(6)

    def assign(self, decision: int, attempt: int) -> Resumable[None]:
        """Later attempts break ties at random. Some of them ignore hints and costs, which may
        lead to the same violations each time."""
        solution, completed = self.solution, self._completed.pop(decision, [])
        for remainder, fall, rise in completed:
            remainder.count -= 1
            remainder.fall -= fall
            remainder.rise -= rise
            self._set_limits(remainder)
        yield from solution.work.add(5 + 2 * len(completed))
        values = yield from self._least_violating(decision)
        if attempt:
            solution.random.shuffle(values)
        if attempt % _ATTEMPTS_PER_RANDOM == _ATTEMPTS_PER_RANDOM - 1:
            values = values[:1]
        elif self.hints.get(decision) in values:
            values = [self.hints[decision]]
        solution.assign(decision, (yield from solution.cheapest(decision, values)))

    def _least_violating(self, decision: int) -> Resumable[list[int]]:
        solution, state = self.solution, self.solution.hard
        best: list[int] = []
        least = INF, INF
        candidates, removed = solution.candidates(decision), state.assign(decision, UNSET)
        for value, before in state.trials(decision, candidates):
            if (violation := solution.limits.change(before, state.values)) <= least[0]:
                score = violation, self.proportional.change(before, state.values)
                if score < least:
                    best, least = [], score
                if score == least:
                    best.append(value)
            if solution.work.is_due:
                yield from solution.work.pause()
        state.undo(removed)
        return best or [solution.allowed[decision][0]]

    def _find_remainder(
        self, remainder: _Remainder, is_grid: bool, last: _Positions, order: Sequence[int]
    ) -> Resumable[None]:
        """Record how far the constraint's unset operands can move its value, and after which
        decision each operand is known. Record nothing if the limits need no widening."""
        state, node = self.solution.hard, self.solution.graph.nodes[remainder.node_id]
        (low, high), value = node.limits, state.values[remainder.node_id]
        # In a capacity constraint, the unset operands can only move the sum towards its one limit.
        # Proportional limits would spread the items over all bins, so only a grid has such limits.
        if low <= node.low == value or high >= node.high == value:
            room = high - value if value == node.low else value - low
            if not (is_grid and len(node.operands) >= _LONG and room > _TOLERANCE * node.step):
                return
        if node.kind is NodeKind.COUNT:
            return
        if not _is_sum_of_several(node):
            if last[node] >= 0:
                remainder.count, remainder.fall, remainder.rise = 1, INF, INF
                self._completed[order[last[node]]].append((remainder, 0, 0))
            return
        is_one_sided = low <= node.low or high >= node.high
        for operand in node.operands:
            position = max(last.get(operand.node, -1), last.get(operand.other, -1))
            # A defined slack variable takes the value that its inequality needs.
            is_slack = is_one_sided and isinstance(operand.node, Decision) and operand.node.operands
            if position >= 0 and not is_slack:
                (least, most), now = operand.bounds, state.read(operand)
                self._completed[order[position]].append((remainder, now - least, most - now))
                remainder.count += 1
                remainder.fall += now - least
                remainder.rise += most - now
            yield from self.solution.work.add(5)
        if remainder.count >= _LONG:
            remainder.least = value - remainder.fall
            remainder.width = remainder.fall + remainder.rise
            remainder.tolerance = _TOLERANCE * remainder.width / remainder.count

    def _set_limits(self, remainder: _Remainder) -> None:
        node_id, limits = remainder.node_id, self.solution.limits
        low, high = self.solution.graph.nodes[node_id].limits
        if not remainder.count:
            limits.low[node_id], limits.high[node_id] = low, high
            self.proportional.weights[node_id] = 0
            return
        limits.low[node_id], limits.high[node_id] = low - remainder.rise, high + remainder.fall
        if remainder.width:
            # `done` is the share of the sum's range that the assigned operands account for.
            done = max(1e-9, 1 - (remainder.fall + remainder.rise) / remainder.width)
            base, least = remainder.least + remainder.fall, remainder.least
            tolerance = remainder.tolerance * min(1, math.sqrt(remainder.count) / 4)
            self.proportional.low[node_id] = base + done * (low - least) - tolerance
            self.proportional.high[node_id] = base + done * (high - least) + tolerance
            self.proportional.weights[node_id] = limits.weights[node_id]


def _is_sum_of_several(node: Node) -> bool:
    return node.kind is NodeKind.SUM and len(node.operands) != 1
