"""Builds the nodes of local search's expression graph for non-linear arithmetic, with their bounds.

An operand is `offset + scale × table[node]`, and is exact if it has no rounding errors.
Exact operands are scaled to integers first. The node's value is then an integer too, so that
comparisons of the value are exact and the value can index a table.
"""

import math
from collections.abc import Sequence

from scspl.base.numbers import Finite, Number
from scspl.engine.anytime import MAX_EXACT, NodeKind
from scspl.solvers.anytime.graph.builder import GraphBuilder, common_unit, divided
from scspl.solvers.anytime.graph.nodes import NodeOperand, constant

_LARGEST = 1e100
"""The bound of a value that is unbounded."""


def unit_of(operands: Sequence[NodeOperand]) -> Finite | None:
    """A number of which all the operands' values are multiples. None if an operand is inexact, or
    if the multipliers would be too large for doubles."""
    if not all(operand.exact for operand in operands):
        return None
    scales = [operand.scale for operand in operands if operand.node]
    unit = common_unit([*scales, *(operand.offset for operand in operands)])
    low, high = hull(operands)
    return unit if max(-low, high, 1) < unit * int(MAX_EXACT) else None


def hull(operands: Sequence[NodeOperand]) -> tuple[float, float]:
    bounds = [operand.bounds for operand in operands]
    return min(low for low, _ in bounds), max(high for _, high in bounds)


def in_common_unit(operands: Sequence[NodeOperand]) -> tuple[list[NodeOperand], Number, bool]:
    """The operands divided by their common unit, that unit, and whether they are now integers."""
    if (unit := unit_of(operands)) is None or unit == 1:
        return list(operands), 1, unit is not None
    integers = [
        NodeOperand(o.node, o.table, divided(o.scale, unit), divided(o.offset, unit))
        for o in operands
    ]
    return integers, unit, True


def maximum(builder: GraphBuilder, *numbers: NodeOperand) -> NodeOperand:
    operands, unit, integral = in_common_unit(numbers)
    low, high = map(max, zip(*(operand.bounds for operand in operands), strict=True))
    return NodeOperand(builder.node(NodeKind.MAX, operands, low, high, integral), None, unit)


def minimum(builder: GraphBuilder, *numbers: NodeOperand) -> NodeOperand:
    return maximum(builder, *(number.times(-1) for number in numbers)).times(-1)


def select(
    builder: GraphBuilder, index: NodeOperand, branches: Sequence[NodeOperand]
) -> NodeOperand:
    operands, unit, integral = in_common_unit(branches)
    node = builder.node(NodeKind.SELECT, [index, *operands], *hull(operands), integral)
    return NodeOperand(node, None, unit)


def product(builder: GraphBuilder, a: NodeOperand, b: NodeOperand) -> NodeOperand:
    if a.node is None or b.node is None:
        return b.times(a.offset) if a.node is None else a.times(b.offset)
    (a,), a_unit, a_integral = in_common_unit([a])
    (b,), b_unit, b_integral = in_common_unit([b])
    ends = [max(-_LARGEST, min(_LARGEST, x * y)) for x in a.bounds for y in b.bounds]
    node = builder.node(NodeKind.PRODUCT, [a, b], min(ends), max(ends), a_integral and b_integral)
    return NodeOperand(node, None, a_unit * b_unit)


def quotient(builder: GraphBuilder, a: NodeOperand, b: NodeOperand) -> NodeOperand:
    if b.node is None:
        return a.times(divided(1, b.offset)) if b.offset else constant(0)
    low, high = b.bounds
    least_divisor = low if low > 0 else -high if high < 0 else float(unit_of([b]) or 1 / _LARGEST)
    magnitude = min(_LARGEST, max(map(abs, a.bounds)) / least_divisor)
    least = 0 if low >= 0 and a.bounds[0] >= 0 else -magnitude
    return NodeOperand(builder.node(NodeKind.QUOTIENT, [a, b], least, magnitude, integral=False))


def floor(builder: GraphBuilder, number: NodeOperand) -> NodeOperand:
    unit = unit_of([number])
    if number.node is None or type(unit) is int:
        return number if number.node else constant(math.floor(number.offset))
    # The small amount keeps an integer from being rounded to just below itself.
    raised = number.plus(1e-9 if unit is None else 1 / (2 * unit.denominator))
    low, high = map(math.floor, raised.bounds)
    return NodeOperand(builder.node(NodeKind.FLOOR, [raised], low, high, integral=True))


def ceiling(builder: GraphBuilder, number: NodeOperand) -> NodeOperand:
    return floor(builder, number.times(-1)).times(-1)


def floor_quotient(builder: GraphBuilder, a: NodeOperand, b: NodeOperand) -> NodeOperand:
    return floor(builder, quotient(builder, a, b))


def remainder(builder: GraphBuilder, a: NodeOperand, b: NodeOperand) -> NodeOperand:
    rest = builder.sum([a, product(builder, floor_quotient(builder, a, b), b).times(-1)])
    (rest, b), unit, integral = in_common_unit([rest, b])
    gap = 1 if integral else 0  # The remainder never reaches the divisor.
    low, high = min(0, b.bounds[0] + gap), max(0, b.bounds[1] - gap)
    # A maximum of one operand only serves to state these tighter bounds.
    return NodeOperand(builder.new_node(NodeKind.MAX, [rest], low, high, integral), None, unit)


def logarithm(builder: GraphBuilder, number: NodeOperand) -> NodeOperand:
    low, high = (math.log(max(end, 1 / _LARGEST)) for end in number.bounds)
    return NodeOperand(builder.node(NodeKind.LOG, [number], low, high, integral=False))
