"""Finds due dates in a graph's costs: for each item, the time from which its cost rises."""

import bisect
from collections import defaultdict
from collections.abc import Sequence
from functools import partial
from typing import NamedTuple

import numpy as np

from scspl.engine.anytime import NodeKind
from scspl.semirings.coding import Array
from scspl.solvers.anytime.graph.evaluation import evaluate
from scspl.solvers.anytime.graph.nodes import Node, NodeOperand, in_order, sources
from scspl.solvers.anytime.lists.earliest import Time
from scspl.solvers.anytime.lists.model import ListModel


class DueDates(NamedTuple):
    """Each array has an entry for each item."""

    dates: Array
    weights: Array
    """The cost of each unit of time after the date."""


def due_dates(model: ListModel, dimension: int, totals: Sequence[Node]) -> DueDates:
    """Find the due dates in the first of `totals` (the criteria's nodes) that has costs on single
    times. `dimension` selects an array of times, one for each item. Costs are assumed convex."""
    times = model.times[dimension * model.count :][: model.count]
    only_time: dict[Node | None, Node | None] = {time.decision: time.decision for time in times}
    """For a node that depends on one time and on nothing else, that time."""
    for node in in_order(totals):
        found = {only_time.get(source) for source in sources(node)}
        if len(found) == 1 and node.kind is not NodeKind.COUNT:
            only_time[node] = found.pop()
    costs: dict[Node | None, list[NodeOperand]] = defaultdict(list)
    for total in totals:
        for operand in model.builder.collect([NodeOperand(total)], np.inf)[0]:
            if only_time.get(operand.node) and not operand.other:
                costs[only_time[operand.node]].append(operand)
        if costs:
            break
    rows = [_due_date(time, costs[time.decision]) for time in times]
    return DueDates(*map(np.array, zip(*rows, strict=True)))


def _due_date(time: Time, costs: Sequence[NodeOperand]) -> tuple[int, float]:
    def cost(moment: int) -> float:
        return sum(map(partial(_value, decision=moment - time.base), costs))

    moments = range(time.low, time.high)
    date = time.low + bisect.bisect_left(moments, True, key=lambda t: cost(t + 1) > cost(t))
    span = min(time.high - date, max(1, round(time.decision.step)))
    return date, (cost(date + span) - cost(date)) / span if span else 0.0


def _value(operand: NodeOperand, decision: int) -> float:
    """The value of an operand that depends on one decision, at this value of that decision."""
    node, table, scale, offset, _ = operand
    if node is None:
        return float(offset)
    value: float = decision
    if node.operands:
        value = evaluate(node, [_value(part, decision) for part in node.operands])
    return float(offset + scale * (table.values[int(value) - node.start] if table else value))
