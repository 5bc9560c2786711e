"""Monotonicity analysis: in which directions each node may lower a cost or a violation."""

from collections import defaultdict
from collections.abc import Sequence

from scspl.engine.anytime import NodeKind
from scspl.solvers.anytime.graph.nodes import Node, in_order

_RISING = (NodeKind.SUM, NodeKind.MAX, NodeKind.FLOOR, NodeKind.EXP)
"""The kinds of node that are non-decreasing in every operand."""

Directions = dict[Node | None, set[int]]


def helpful_directions(costs: Sequence[Node], constrained: Sequence[Node]) -> Directions:
    """For each node: 1 if a rise may lower a cost or a violation, and -1 if a fall may do so."""
    helpful: Directions = defaultdict(set)
    for node in costs:
        helpful[node].add(-1)
    for node in constrained:
        helpful[node] |= {1} if node.limits[0] > node.low else set()
        helpful[node] |= {-1} if node.limits[1] < node.high else set()
    for node in reversed(in_order([*costs, *constrained])):
        for at, operand in enumerate(node.operands):
            directions = helpful_through(node, at, helpful)
            helpful[operand.node] |= directions
            helpful[operand.other] |= directions
    return helpful


def helpful_through(node: Node, at: int, helpful: Directions) -> set[int]:
    """The directions in which the source of one operand helps this node."""
    slope = node.operands[at].slope if _rises_with(node, at) else 0
    return {direction * slope for direction in helpful[node]} if slope else {1, -1}


def _rises_with(node: Node, at: int) -> bool:
    """Whether the node never falls when this operand rises."""
    if node.kind is NodeKind.PRODUCT or (node.kind is NodeKind.QUOTIENT and at == 0):
        return node.operands[1 - at].bounds[0] >= 0
    return node.kind in _RISING or (node.kind is NodeKind.SELECT and at > 0)
