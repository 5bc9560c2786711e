"""Adds the nodes for each criterion's cost to local search's expression graph.

For a Pareto front, further nodes compute a `Scalarisation` of the criteria. Their weights are
filled in for each run, so the graph is built only once.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

from scspl.engine.anytime import NodeKind
from scspl.semirings import Form, Leximin
from scspl.solvers.anytime.graph.builder import GraphBuilder
from scspl.solvers.anytime.graph.criteria import CostCriterion
from scspl.solvers.anytime.graph.nodes import Node, NodeOperand, constant
from scspl.solvers.anytime.scalarisation import Scalarisation

_FAN_IN = 12
"""A maximum is computed again from all its operands, so a wide maximum is built as a tree."""


class ScalarObjective(NamedTuple):
    costs: Sequence[Node]
    """The node with the cost of each criterion."""
    excess: Node
    total: Node

    def coefficients(self, scalarisation: Scalarisation) -> dict[Node, list[tuple[float, float]]]:
        """For `excess` and `total`: the scale and offset of the operand that reads each cost."""
        weights = [(weight, 0.0) for weight in scalarisation.weights]
        return {self.excess: scalarisation.excess_terms, self.total: weights}


def add_cost_nodes(builder: GraphBuilder, criterion: CostCriterion, total_order: bool) -> None:
    """Make the criterion's `total` and `parts`. Where only this criterion is forbidden, a penalty
    lifts its cost above that of every other assignment."""
    costs, neutral = criterion.costs, criterion.neutral
    forbidding = list(dict.fromkeys(criterion.forbidding))
    if criterion.base.form is not Form.MAX_MIN:
        operands, offset = builder.collect(costs, math.inf)
        if forbidding:
            bounds = [operand.bounds for operand in (*operands, constant(offset))]
            low, high = map(sum, zip(*bounds, strict=True))
            penalty = math.ceil(2 * (high - low) + 1)
            criterion.highest = (high + low + penalty) / 2
            penalties = [test.times(penalty) for test in forbidding]
            operands, offset = builder.collect([*operands, constant(offset), *penalties], math.inf)
        criterion.total = builder.new_sum([*operands, constant(offset)], integral=False)
        return
    if forbidding:
        span = max([neutral, *(cost.bounds[1] for cost in costs)]) - neutral
        penalty = math.ceil(1.1 * span + 0.1)
        criterion.highest = neutral + (span + penalty) / 2
        costs = [*costs, *(test.times(penalty).plus(neutral) for test in forbidding)]
    leximin = total_order and isinstance(criterion.semiring, Leximin)
    costs = costs if leximin else list(dict.fromkeys(costs))
    criterion.parts = [builder.new_sum([cost], integral=False) for cost in costs]
    for part in criterion.parts:
        part.step = min(part.step, (part.high - part.low) / 10) or 1.0
    if leximin and criterion.parts:
        parts = map(NodeOperand, criterion.parts)
        powers = [builder.new_node(NodeKind.EXP, [p], 0, 1e100, integral=False) for p in parts]
        criterion.total = builder.new_sum(list(map(NodeOperand, powers)), integral=False)


def scalar_objective(builder: GraphBuilder, criteria: Sequence[CostCriterion]) -> ScalarObjective:
    costs = [c.total or _worst(builder, c.parts, c.neutral) for c in criteria]
    operands = list(map(NodeOperand, costs))
    excess = builder.new_node(NodeKind.MAX, [*operands, constant(0)], 0, 1e200, integral=False)
    total = builder.new_sum([*operands, NodeOperand(excess)], integral=False)
    return ScalarObjective(costs, excess, total)


def _worst(builder: GraphBuilder, parts: Sequence[Node], neutral: float) -> Node:
    if len(parts) > _FAN_IN:
        groups = (parts[at : at + _FAN_IN] for at in range(0, len(parts), _FAN_IN))
        return _worst(builder, [_worst(builder, group, neutral) for group in groups], neutral)
    operands = [*map(NodeOperand, parts), constant(neutral)]
    low, high = map(max, zip(*(operand.bounds for operand in operands), strict=True))
    return builder.new_node(NodeKind.MAX, operands, low, high, integral=False)
