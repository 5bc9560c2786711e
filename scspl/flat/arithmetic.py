"""Non-linear operations on linear expressions. Each adds a variable and its constraints.

With the polarity `UPPER` or `LOWER`, the result need only be an upper or a lower bound on the true
value. In a `functional` model each new variable must be a function of the problem's variables, so
the result is always `EXACT`.
"""

import math
from collections.abc import Sequence
from fractions import Fraction

from scspl.base.numbers import INF, Finite, Number, ratio, tidy
from scspl.flat import expressions
from scspl.flat.constraints import Enforcement, IntMax, IntProduct
from scspl.flat.expressions import FALSE, TRUE, LinearExpression, common_denominator, fixed
from scspl.flat.model import EXACT, LOWER, UPPER, FlatModel, Polarity


def post_bound(
    model: FlatModel,
    result: LinearExpression,
    value: LinearExpression,
    polarity: Polarity,
    enforcement: Enforcement,
) -> None:
    """Require that `result` is at least, at most or exactly `value`, as the polarity says."""
    polarity = EXACT if model.functional else polarity
    gap = -INF if polarity is LOWER else 0, INF if polarity is UPPER else 0
    model.linear(result.minus(value), [gap], enforcement)


def select_case(
    model: FlatModel, cases: Sequence[tuple[int, LinearExpression]], polarity: Polarity
) -> LinearExpression:
    """The expression that is paired with the true literal. Exactly one literal must be true."""
    cases = [case for case in cases if case[0] != FALSE]
    if len(cases) == 1:
        return cases[0][1]
    values = [value for _, value in cases]
    if not any(value.coefficients for value in values):
        return expressions.one_of((literal, value.constant) for literal, value in cases)
    low, high = min(value.low for value in values), max(value.high for value in values)
    result = model.number(low, high, common_denominator(values))
    for literal, value in cases:
        post_bound(model, result, value, polarity, (literal,))
    return result


def maximum(
    model: FlatModel, operands: Sequence[LinearExpression], polarity: Polarity
) -> LinearExpression:
    first = max(operands, key=lambda operand: operand.low)
    operands = [first, *(o for o in operands if o is not first and o.high > first.low)]
    if len(operands) == 1:
        return first
    scale = common_denominator(operands)
    result = model.number(first.low, max(operand.high for operand in operands), scale)
    if polarity is UPPER and not model.functional:
        for operand in operands:
            model.at_most(operand, result)
    else:
        model.add(IntMax(result.times(scale), [operand.times(scale) for operand in operands]))
    return result


def _as_function_of_boolean(
    model: FlatModel, expression: LinearExpression
) -> tuple[int, Finite, Finite] | None:
    """If the expression has just one variable, and that is a Boolean: the Boolean, and the
    expression's values where it is false and where it is true."""
    if len(expression.coefficients) != 1:
        return None
    ((variable, coefficient),) = expression.coefficients.items()
    if model.highs[variable] != 1:
        return None
    return variable, expression.constant, expression.constant + coefficient


def product(
    model: FlatModel, a: LinearExpression, b: LinearExpression, polarity: Polarity = EXACT
) -> LinearExpression:
    if not a.coefficients or not b.coefficients:
        return a.times(b.constant) if a.coefficients else b.times(a.constant)
    first, second = _as_function_of_boolean(model, a), _as_function_of_boolean(model, b)
    if first and second:
        (x, a0, a1), (y, b0, b1) = first, second
        both = expressions.of_literal(model.all_of([x, y]))
        parts = [((a1 - a0) * (b1 - b0), both), (b0, a), (a0, b), (-a0 * b0, fixed(1))]
        corners = [p * q for p in (a0, a1) for q in (b0, b1)]
        return expressions.weighted(parts).tightened(min(corners), max(corners))
    if two_valued := first or second:
        (literal, off, on), other = two_valued, b if first else a
        cases = [(literal, other.times(on)), (~literal, other.times(off))]
        return select_case(model, cases, polarity)
    corners = [x * y for x in (a.low, a.high) for y in (b.low, b.high)]
    low = max(0, min(corners)) if a is b else min(corners)
    a_scale, b_scale = a.form.denominator, b.form.denominator
    result = model.number(low, max(corners), a_scale * b_scale)
    left = model.with_one_variable(a.times(a_scale))
    right = left if a is b else model.with_one_variable(b.times(b_scale))
    model.add(IntProduct(result.times(a_scale * b_scale), [left, right]))
    return result


def power(
    model: FlatModel, base: LinearExpression, exponent: int, polarity: Polarity
) -> LinearExpression:
    """By repeated squaring, unless secants can bound the power. The exponent is not negative."""
    if exponent < 2 or not base.coefficients:
        return base if exponent == 1 else fixed(base.constant**exponent)
    base = base.tightened()
    is_convex = exponent % 2 == 0 or base.low >= 0
    is_narrow = base.high - base.low <= model.sizes.secants * base.form.step
    if polarity is UPPER and is_convex and is_narrow:
        return _above_secants(model, model.with_one_variable(base), exponent)
    half = model.with_one_variable(power(model, base, exponent // 2, EXACT))
    square = product(model, half, half)
    return product(model, square, base) if exponent % 2 else square


def _above_secants(model: FlatModel, base: LinearExpression, exponent: int) -> LinearExpression:
    """At each possible value, a convex function is the maximum of the lines that pass through two
    neighbouring points of its graph."""
    step = base.form.step or 1
    points = [base.low + k * step for k in range((base.high - base.low) // step + 1)]
    heights = [point**exponent for point in points]
    result = model.number(min(heights), max(heights), base.form.denominator**exponent)
    for point, height, next_height in zip(points, heights, heights[1:], strict=False):
        slope = tidy(Fraction(next_height - height) / step)
        model.at_most(base.plus(-point).times(slope).plus(height), result)
    return result


def floor_division(
    model: FlatModel, a: LinearExpression, b: LinearExpression
) -> tuple[LinearExpression, LinearExpression]:
    """The quotient, rounded down, and the remainder. A divisor of 0 is replaced by 1."""
    unit = ratio(1, common_denominator([a, b]))
    if b.low <= 0 <= b.high:
        is_zero = in_range(model, b, 0, 0)
        b = select_case(model, [(is_zero, fixed(1)), (~is_zero, b)], EXACT)
    divisors = [d for d in (b.low, b.high, -unit, unit) if d and b.low <= d <= b.high]
    ends = [math.floor(Fraction(x) / d) for x in (a.low, a.high) for d in divisors]
    quotient = model.number(min(ends), max(ends))
    remainder = model.number(min(0, b.low + unit), max(0, b.high - unit), unit.denominator)
    model.equal(a, product(model, quotient, b).plus(remainder))
    is_positive = in_range(model, b, unit, INF)
    for literal, sign in ((is_positive, 1), (~is_positive, -1)):
        model.linear(remainder.times(sign), [(0, INF)], (literal,))
        model.linear(b.minus(remainder).times(sign), [(unit, INF)], (literal,))
    return quotient, remainder


def in_range(model: FlatModel, expression: LinearExpression, low: Finite, high: Number) -> int:
    """A literal that is true if and only if the value is from `low` to `high`."""
    if low <= expression.low and expression.high <= high:
        return TRUE
    if expression.high < low or high < expression.low:
        return FALSE
    inside = model.boolean()
    epsilon = Fraction(1, 2 * expression.form.denominator * low.denominator)
    above = [(high + epsilon, INF)] if high < INF else []
    model.linear(expression, [(low, high)], (inside,))
    model.linear(expression, [(-INF, low - epsilon), *above], (~inside,))
    return inside
