"""Computes a node's value from the values of its operands, as `engine/anytime/state.py` does."""

import math
from collections.abc import Sequence
from typing import Any

from scspl.engine.anytime import NodeKind
from scspl.solvers.anytime.graph.global_nodes import VIOLATIONS
from scspl.solvers.anytime.graph.nodes import Node

_LARGEST_EXPONENT = 700
_OPERATIONS: dict[NodeKind, Any] = {
    NodeKind.MAX: lambda *values: max(values),
    NodeKind.SELECT: lambda index, *values: values[int(max(0, min(index, len(values) - 1)))],
    NodeKind.INSIDE: lambda value, low, high: float(low <= value <= high),
    NodeKind.PRODUCT: lambda a, b: a * b,
    NodeKind.QUOTIENT: lambda a, b: a / b if b else 0,
    NodeKind.FLOOR: lambda value: value // 1,
    NodeKind.EXP: lambda value: math.exp(min(value, _LARGEST_EXPONENT)),
    NodeKind.LOG: lambda value: math.log(value) if value > 0 else -math.inf,
    **VIOLATIONS,
}


def evaluate(node: Node, operands: Sequence[float]) -> float:
    """For any node but a decision or a count. All but sums are clamped to the node's bounds."""
    if node.kind is NodeKind.SUM:
        return sum(operands)
    value: float = _OPERATIONS[node.kind](*operands)
    return max(node.low, min(node.high, value))
