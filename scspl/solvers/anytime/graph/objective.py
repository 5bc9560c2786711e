"""The nodes that compute a `Scalarisation` of the criteria of a Pareto front.

The weights are filled in for each run, so the graph is built only once.
"""

from collections.abc import Sequence
from typing import NamedTuple

from scspl.engine.anytime import NodeKind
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


def scalar_objective(builder: GraphBuilder, criteria: Sequence[CostCriterion]) -> ScalarObjective:
    costs = [c.total or _worst(builder, c.parts, c.neutral) for c in criteria]
    operands = list(map(NodeOperand, costs))
    excess = builder.new_node(NodeKind.MAX, [*operands, constant(0)], 0, 1e200, whole=False)
    total = builder.new_sum([*operands, NodeOperand(excess)], whole=False)
    return ScalarObjective(costs, excess, total)


def _worst(builder: GraphBuilder, parts: Sequence[Node], neutral: float) -> Node:
    if len(parts) > _FAN_IN:
        groups = (parts[at : at + _FAN_IN] for at in range(0, len(parts), _FAN_IN))
        return _worst(builder, [_worst(builder, group, neutral) for group in groups], neutral)
    operands = [*map(NodeOperand, parts), constant(neutral)]
    low, high = map(max, zip(*(operand.bounds for operand in operands), strict=True))
    return builder.new_node(NodeKind.MAX, operands, low, high, whole=False)
