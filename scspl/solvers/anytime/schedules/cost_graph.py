"""The costs of a schedule, as an expression graph on doubles.

Values are kept in numbered slots: first the start of each task, and then the value of each node.
The totals are the graph's outputs. A mode is one way to do a task.
"""

import copy
import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from scspl.engine.schedules import TOLERANCE, CostKind
from scspl.solvers.anytime.scalarisation import Scalarisation


class CostOperand(NamedTuple):
    """`weight * slot + offset`. A constant has the weight 0."""

    slot: int
    weight: float = 1
    offset: float = 0

    def times(self, factor: float) -> "CostOperand":
        return CostOperand(self.slot, self.weight * factor, self.offset * factor)

    def plus(self, number: float) -> "CostOperand":
        return CostOperand(self.slot, self.weight, self.offset + number)

    def complement(self) -> "CostOperand":
        return self.times(-1).plus(1)

    def value(self, slots: Sequence[float]) -> float:
        return self.weight * slots[self.slot] + self.offset


def fixed_cost(number: float) -> CostOperand:
    return CostOperand(0, 0, number)


class CostNode(NamedTuple):
    kind: CostKind
    operands: Sequence[CostOperand] = ()
    task: int = 0
    table: Sequence[float] = ()
    """For a `TABLE`: its value in each mode of `task`."""


class CostGraph:
    def __init__(self, task_count: int) -> None:
        self.task_count = task_count
        self.nodes: list[CostNode] = []
        self.totals: list[CostOperand] = []
        """First the violation of the hard constraints that are neither precedences, windows nor
        resources. Then the cost of each criterion."""
        self.criterion_slots: list[int] = []
        """In a scalarised graph, the slot with the cost of each criterion."""
        self.may_wait: set[int] = set()
        """The tasks for which a later start may lower a total."""
        self.is_complete = True
        """False if a constraint of the problem is left out."""
        self._reads_start = [True] * task_count

    @property
    def is_regular(self) -> bool:
        """Whether the objective is known to be regular: no later start lowers a cost."""
        return self.is_complete and not self.may_wait

    def scalarised(self, scalarisation: Scalarisation) -> "CostGraph":
        """A copy with one total in place of those of the criteria."""
        graph, (violation, *costs) = copy.copy(self), self.totals
        graph.nodes, graph._reads_start = list(self.nodes), list(self._reads_start)
        graph.criterion_slots = [graph.add(CostNode(CostKind.SUM, [cost])).slot for cost in costs]
        parts = [cost.times(w) for cost, w in zip(costs, scalarisation.weights, strict=True)]
        if not scalarisation.is_sum:
            rows = zip(costs, scalarisation.excess_terms, strict=True)
            excess = [cost.times(factor).plus(offset) for cost, (factor, offset) in rows]
            parts.append(graph.maximum([fixed_cost(0), *excess]))
        graph.totals = [violation, graph.sum(parts)]
        return graph

    def add(self, node: CostNode) -> CostOperand:
        self.nodes.append(node)
        self._reads_start.append(any(map(self.reads_start, node.operands)))
        return CostOperand(len(self._reads_start) - 1)

    def reads_start(self, operand: CostOperand) -> bool:
        return bool(operand.weight) and self._reads_start[operand.slot]

    def start(self, task: int) -> CostOperand:
        return CostOperand(slot=task)

    def absolute(self, operand: CostOperand) -> CostOperand:
        return self.maximum([operand, operand.times(-1)])

    def floor(self, operand: CostOperand) -> CostOperand:
        return self.add(CostNode(CostKind.FLOOR, [operand]))

    def is_positive(self, operand: CostOperand) -> CostOperand:
        return self.add(CostNode(CostKind.POSITIVE, [operand]))

    def table(self, task: int, values: Sequence[float]) -> CostOperand:
        if len(set(values)) == 1:
            return fixed_cost(values[0])
        return self.add(CostNode(CostKind.TABLE, (), task, values))

    def sum(self, operands: Sequence[CostOperand]) -> CostOperand:
        varying = [operand._replace(offset=0) for operand in operands if operand.weight]
        varying = varying or [fixed_cost(0)]
        found = self.add(CostNode(CostKind.SUM, varying)) if len(varying) > 1 else varying[0]
        return found.plus(sum(operand.offset for operand in operands))

    def maximum(self, operands: Sequence[CostOperand]) -> CostOperand:
        return self.add(CostNode(CostKind.MAXIMUM, operands)) if len(operands) > 1 else operands[0]

    def minimum(self, operands: Sequence[CostOperand]) -> CostOperand:
        return self.maximum([operand.times(-1) for operand in operands]).times(-1)

    def product(self, a: CostOperand, b: CostOperand) -> CostOperand:
        if not a.weight or not b.weight:
            return a.times(b.offset) if a.weight else b.times(a.offset)
        return self.add(CostNode(CostKind.PRODUCT, (a, b)))

    def evaluate(self, starts: Sequence[int], modes: Sequence[int]) -> list[float]:
        """The value of each slot."""
        slots: list[float] = list(starts)
        for kind, operands, task, table in self.nodes:
            values = [weight * slots[slot] + offset for slot, weight, offset in operands]
            match kind:
                case CostKind.TABLE:
                    slots.append(table[modes[task]])
                case CostKind.SUM:
                    slots.append(sum(values))
                case CostKind.MAXIMUM:
                    slots.append(max(values))
                case CostKind.PRODUCT:
                    slots.append(values[0] * values[1])
                case CostKind.POSITIVE:
                    slots.append(float(values[0] > TOLERANCE))
                case CostKind.FLOOR:
                    slots.append(math.floor(values[0] + TOLERANCE))
        return slots

    def due_starts(self, starts: Sequence[int], modes: Sequence[int]) -> list[float]:
        """For each task, about how late it could start before any total rises."""
        slots = self.evaluate(starts, modes)
        room = [math.inf] * len(slots)
        """How far each slot may move in the direction in which a later start moves it."""

        def allow(operand: CostOperand, change: float) -> None:
            if self.reads_start(operand):
                room[operand.slot] = min(room[operand.slot], change / abs(operand.weight))

        for total in self.totals:
            allow(total, 0)
        for slot, node in reversed(list(enumerate(self.nodes, self.task_count))):
            for operand in node.operands:
                value = operand.value(slots)
                if node.kind is CostKind.MAXIMUM:
                    allow(operand, room[slot] + slots[slot] - value)
                else:
                    allow(operand, max(0, -value) if node.kind is CostKind.POSITIVE else room[slot])
        return [start + slack for start, slack in zip(starts, room, strict=False)]

    def makespan_tails(self, members: Sequence[Sequence[int]]) -> dict[int, list[float]] | None:
        """If the only cost is a makespan `max(start[task] + tail[task][mode])`, return the tails.
        A single tail holds for every mode. `members` lists the sets of tasks that share a mode."""
        if len(self.totals) != 2 or self.totals[0].weight or not self.reads_start(self.totals[1]):
            return None
        group_of = {task: tasks for tasks in members for task in tasks}
        top = self.totals[1]
        tails: dict[int, list[float]] = {}
        # Descend from the cost to the starts. Each entry has the tables added on the way down.
        stack: list[tuple[CostOperand, list[CostNode]]] = [(CostOperand(top.slot), [])]
        while stack:
            (slot, weight, offset), tables = stack.pop()
            if weight != 1:
                return None
            if slot < self.task_count:
                if any(table.task not in group_of[slot] for table in tables):
                    return None
                rows = zip(*(table.table for table in tables), strict=True)
                new = [offset + sum(row) for row in rows] or [offset]
                tails[slot] = np.maximum(tails.get(slot, new), new).tolist()
                continue
            kind, operands, _, _ = self.nodes[slot - self.task_count]
            timed = [operand.plus(offset) for operand in operands if self.reads_start(operand)]
            others = [o for o in operands if o.weight and not self.reads_start(o)]
            added = [self.nodes[operand.slot - self.task_count] for operand in others]
            if kind is CostKind.MAXIMUM and not others:
                stack += [(operand, tables) for operand in timed]
            elif kind is CostKind.SUM and len(timed) == 1 and all(node.table for node in added):
                scaled = [
                    node._replace(table=[operand.weight * value for value in node.table])
                    for operand, node in zip(others, added, strict=True)
                ]
                stack.append((timed[0], tables + scaled))
            else:
                return None
        return tails if top.weight > 0 else None
