"""Builds the graph's nodes for non-linear arithmetic, with their bounds.

An operand is `offset + scale × table[node]`, and is exact if it has no rounding errors.
Exact operands are scaled to integers first. The node's value is then an integer too, so that
comparisons of it are exact and it can index a table.
"""

import math
from collections.abc import Sequence

from scspl.base.numbers import Finite, Number
from scspl.engine.anytime import NodeKind
from scspl.solvers.anytime.graph.builder import GraphBuilder, common_unit, divided
from scspl.solvers.anytime.graph.nodes import EXACT, NodeOperand, constant

_LARGEST = 1e100
"""The bound of a value that is unbounded."""


def unit_of(operands: Sequence[NodeOperand]) -> Finite | None:
    """A number of which all the operands' values are multiples; None if inexact or too fine."""
    if not all(operand.exact for operand in operands):
        return None
    scales = [operand.scale for operand in operands if operand.node]
    unit = common_unit([*scales, *(operand.offset for operand in operands)])
    low, high = hull(operands)
    return unit if max(-low, high, 1) < unit * int(EXACT) else None


def hull(operands: Sequence[NodeOperand]) -> tuple[float, float]:
    bounds = [operand.bounds for operand in operands]
    return min(low for low, _ in bounds), max(high for _, high in bounds)


def in_common_unit(operands: Sequence[NodeOperand]) -> tuple[list[NodeOperand], Number, bool]:
    """The operands divided by their common unit, that unit, and whether they are now integers."""
    if (unit := unit_of(operands)) is None or unit == 1:
        return list(operands), 1, unit is not None
    return [
        NodeOperand(node, table, divided(scale, unit), divided(offset, unit))
        for node, table, scale, offset, _ in operands
    ], unit, True  # fmt: skip


def maximum(builder: GraphBuilder, *numbers: NodeOperand) -> NodeOperand:
    operands, unit, whole = in_common_unit(numbers)
    low, high = map(max, zip(*(operand.bounds for operand in operands), strict=True))
    return NodeOperand(builder.node(NodeKind.MAX, operands, low, high, whole), None, unit)


def minimum(builder: GraphBuilder, *numbers: NodeOperand) -> NodeOperand:
    return maximum(builder, *(number.times(-1) for number in numbers)).times(-1)


def select(
    builder: GraphBuilder, index: NodeOperand, branches: Sequence[NodeOperand]
) -> NodeOperand:
    operands, unit, whole = in_common_unit(branches)
    node = builder.node(NodeKind.SELECT, [index, *operands], *hull(operands), whole)
    return NodeOperand(node, None, unit)


def product(builder: GraphBuilder, a: NodeOperand, b: NodeOperand) -> NodeOperand:
    if a.node is None or b.node is None:
        return b.times(a.offset) if a.node is None else a.times(b.offset)
    ((a,), unit, whole), ((b,), other_unit, other_whole) = in_common_unit([a]), in_common_unit([b])
    ends = [max(-_LARGEST, min(_LARGEST, x * y)) for x in a.bounds for y in b.bounds]
    node = builder.node(NodeKind.PRODUCT, [a, b], min(ends), max(ends), whole and other_whole)
    return NodeOperand(node, None, unit * other_unit)


def quotient(builder: GraphBuilder, a: NodeOperand, b: NodeOperand) -> NodeOperand:
    if b.node is None:
        return a.times(divided(1, b.offset)) if b.offset else constant(0)
    low, high = b.bounds
    nearest = low if low > 0 else -high if high < 0 else float(unit_of([b]) or 1 / _LARGEST)
    reach = min(_LARGEST, max(map(abs, a.bounds)) / nearest)
    least = 0 if low >= 0 and a.bounds[0] >= 0 else -reach
    return NodeOperand(builder.node(NodeKind.QUOTIENT, [a, b], least, reach, whole=False))


def floor(builder: GraphBuilder, number: NodeOperand) -> NodeOperand:
    unit = unit_of([number])
    if number.node is None or type(unit) is int:
        return number if number.node else constant(math.floor(number.offset))
    # The small amount keeps a whole value from being rounded to just below itself.
    raised = number.plus(1e-9 if unit is None else 1 / (2 * unit.denominator))
    low, high = map(math.floor, raised.bounds)
    return NodeOperand(builder.node(NodeKind.FLOOR, [raised], low, high, whole=True))


def ceiling(builder: GraphBuilder, number: NodeOperand) -> NodeOperand:
    return floor(builder, number.times(-1)).times(-1)


def floor_quotient(builder: GraphBuilder, a: NodeOperand, b: NodeOperand) -> NodeOperand:
    return floor(builder, quotient(builder, a, b))


def remainder(builder: GraphBuilder, a: NodeOperand, b: NodeOperand) -> NodeOperand:
    rest = builder.sum([a, product(builder, floor_quotient(builder, a, b), b).times(-1)])
    (rest, b), unit, whole = in_common_unit([rest, b])
    # A maximum of one operand only serves to state the tighter bounds.
    low, high = min(0, b.bounds[0] + whole), max(0, b.bounds[1] - whole)
    return NodeOperand(builder.new_node(NodeKind.MAX, [rest], low, high, whole), None, unit)


def logarithm(builder: GraphBuilder, number: NodeOperand) -> NodeOperand:
    low, high = (math.log(max(end, 1 / _LARGEST)) for end in number.bounds)
    return NodeOperand(builder.node(NodeKind.LOG, [number], low, high, whole=False))
