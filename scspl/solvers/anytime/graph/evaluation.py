"""Computes a node's value from the values of its operands, as `engine/anytime/state.py` does."""

import math
from collections.abc import Sequence

from scspl.engine.anytime import NodeKind
from scspl.solvers.anytime.graph.global_nodes import VIOLATIONS
from scspl.solvers.anytime.graph.nodes import Node

_LARGEST_EXPONENT = 700


def evaluate(node: Node, operands: Sequence[float]) -> float:
    """Takes any kind of node but a decision or a count."""
    kind, value = node.kind, operands[0]
    if kind is NodeKind.SUM:
        return sum(operands)
    if kind is NodeKind.MAX:
        value = max(operands)
    elif kind is NodeKind.SELECT:
        value = operands[1 + int(max(0, min(value, len(operands) - 2)))]
    elif kind is NodeKind.INSIDE:
        value = float(operands[1] <= value <= operands[2])
    elif kind is NodeKind.PRODUCT:
        value *= operands[1]
    elif kind is NodeKind.QUOTIENT:
        value = value / operands[1] if operands[1] else 0
    elif kind is NodeKind.FLOOR:
        value = value // 1
    elif kind is NodeKind.EXP:
        value = math.exp(min(value, _LARGEST_EXPONENT))
    elif kind is NodeKind.LOG:
        value = math.log(value) if value > 0 else node.low
    else:
        value = VIOLATIONS[kind](operands)
    return max(node.low, min(node.high, value))
