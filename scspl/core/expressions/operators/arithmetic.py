"""The operators on numbers. Each has an exact function, a `_type` rule that bounds its result, and
an `_arrays` rule that evaluates it with NumPy on 64-bit numerators over a common denominator. In a
rule, *total* means defined at every assignment, `reach` bounds the absolute numerators, and the
result None means that the rule does not apply."""

import math
import operator
from collections.abc import Callable, Sequence
from fractions import Fraction
from functools import partial, reduce
from typing import Any

import numpy as np

from scspl.base import limits
from scspl.base.errors import ScsplError
from scspl.base.numbers import INF, Finite, Number, ratio, tidy
from scspl.base.values import Value
from scspl.core.expressions import record
from scspl.core.expressions.kinds import finite, number, whole
from scspl.core.expressions.outcomes import Interval, Outcomes, as_intervals
from scspl.core.expressions.record import NUMBERS, ArrayRule, Operator, Precedence, Signature
from scspl.core.expressions.types import BoundsRule, Type, between, common, from_numbers
from scspl.core.expressions.value_arrays import INT64_LIMIT, Scaled, Values, aligned, scaled
from scspl.semirings.coding import Array

_WHOLE = frozenset({int})


def _within_digit_limit(result: Finite) -> Finite:
    """The result of an operation, checked against the `digits` limit."""
    bits = result.numerator.bit_length() + result.denominator.bit_length()
    if bits > 2000:
        limits.check("digits", bits * 3 // 10, "this number")
    return tidy(result)


def add(*terms: Value) -> Number:
    if _WHOLE.issuperset(map(type, terms)):
        return sum(terms)  # type: ignore[arg-type]
    numbers = [number(term) for term in terms]
    if infinities := {n for n in numbers if type(n) is float}:
        if len(infinities) > 1:
            raise ScsplError("arithmetic", "`inf - inf` is undefined")
        return infinities.pop()
    total = sum(numbers)
    return total if type(total) is int else _within_digit_limit(total)  # type: ignore[arg-type]


def multiply(a: Value, b: Value) -> Number:
    a, b = number(a), number(b)
    if isinstance(a, float) or isinstance(b, float):
        if a == 0 or b == 0:
            raise ScsplError("arithmetic", "`0 * inf` is undefined", "test for 0 first, with `if`")
        return INF if (a > 0) == (b > 0) else -INF
    return _within_digit_limit(a * b)


def _divisor(value: Value) -> Number:
    if number(value) == 0:
        hint = "test the divisor first: `if y == 0 then … else x / y`"
        raise ScsplError("division-by-zero", "division by zero", hint)
    return number(value)


def divide(a: Value, b: Value) -> Number:
    a, b = number(a), _divisor(b)
    if isinstance(b, float):
        if isinstance(a, float):
            raise ScsplError("arithmetic", "`inf / inf` is undefined")
        return 0
    if type(a) is int and type(b) is int:
        return ratio(a, b)
    return multiply(a, 1 / Fraction(b))


def power(base: Value, exponent: Value) -> Number:
    base, exponent = number(base), whole(exponent)
    if exponent < 0:
        return power(divide(1, base), -exponent)
    if exponent == 0 or isinstance(base, float) or base in (-1, 0, 1):
        return 1 if exponent == 0 else max(base, -base) if exponent % 2 == 0 else base
    digits = math.log10(max(abs(base.numerator), base.denominator))
    limits.check("digits", exponent * round(digits * 1000) // 1000, "this power")
    return tidy(base**exponent)


def of_nothing(name: str) -> ScsplError:
    """The error for the `min` or `max` of an empty collection."""
    hint = f"test for an item first: `if any(…) then {name}(…) else 0`"
    return ScsplError("arithmetic", f"`{name}` of an empty collection is undefined", hint)


def _extreme(function: Callable[[list[Number]], Number]) -> Callable[..., Number]:
    def extreme(*values: Value) -> Number:
        if not values:
            raise of_nothing(function.__name__)
        return function([number(value) for value in values])

    return extreme


def _monotone_type(function: Callable[[list[Finite]], Finite]) -> BoundsRule:
    def rule(types: list[Type], total: bool) -> Type | None:
        low = function([operand.low for operand in types])
        high = function([operand.high for operand in types])
        return between((low, high), common([operand.denominator for operand in types]), total)

    return rule


def _abs_type(types: list[Type], total: bool) -> Type | None:
    (a,) = types
    return between([max(0, a.low, -a.high), max(-a.low, a.high)], a.denominator, total)


def _product_type(types: list[Type], total: bool) -> Type | None:
    a, b = types
    ends = [x * y for x in (a.low, a.high) for y in (b.low, b.high)]
    return between(ends, a.denominator * b.denominator, total)


def _quotients(a: Type, b: Type) -> list[Fraction]:
    """The extremes of a / b. A divisor of 0 is replaced by the nearest other values."""
    divisors: list[Finite] = [end for end in (b.low, b.high) if end]
    if b.low <= 0 <= b.high:
        if not b.denominator:
            return []
        least = Fraction(1, b.denominator)
        divisors += [d for d in (-least, least) if b.low <= d <= b.high]
    return [Fraction(x) / y for x in (a.low, a.high) for y in divisors]


def _quotient_type(types: list[Type], total: bool) -> Type | None:
    a, b = types
    if not (ends := _quotients(a, b)):
        return None
    denominator = a.denominator * abs(b.low.numerator) if b.low == b.high else 0
    return between(ends, denominator, total and not b.low <= 0 <= b.high)


def _div_type(types: list[Type], total: bool) -> Type | None:
    a, b = types
    ends = [math.floor(end) for end in _quotients(a, b)]
    return between(ends, 1, total and not b.low <= 0 <= b.high) if ends else None


def _mod_type(types: list[Type], total: bool) -> Type | None:
    a, b = types
    denominator = common([a.denominator, b.denominator])
    step = Fraction(1, denominator) if denominator else 0
    ends = min(0, b.low + step), max(0, b.high - step)
    return between(ends, denominator, total and not b.low <= 0 <= b.high)


def _power_type(types: list[Type], total: bool) -> Type | None:
    a, b = types
    if type(b.low) is not int or b.low != b.high or not 0 <= b.low <= 64:
        return None
    bases = [a.low, 0, a.high] if a.low < 0 < a.high else [a.low, a.high]
    return between([base**b.low for base in bases], a.denominator**b.low, total)


def _negation_type(types: list[Type], total: bool) -> Type | None:
    (a,) = types
    return between([-a.low, -a.high], a.denominator, total)


# A search evaluates intervals at every node. The commonest operators have their own rules for that,
# which are faster than the bounds from their types.
def _monotone_outcomes(function: Callable[[list[Finite]], Finite]) -> record.OutcomeRule:
    def rule(operands: list[Outcomes]) -> Outcomes:
        if not (parts := as_intervals(operands)):
            return None
        return Interval(function([p.low for p in parts]), function([p.high for p in parts]))

    return rule


def _product_outcomes(operands: list[Outcomes]) -> Outcomes:
    if not (factors := as_intervals(operands)):
        return None
    corners = [x * y for x in factors[0] for y in factors[1]]
    return Interval(min(corners), max(corners))


def _reduced_arrays(function: Callable[[Array, Array], Array]) -> ArrayRule:
    def rule(operands: list[Values]) -> Values | None:
        if not (numbers := aligned(operands)):
            return None
        numerators = reduce(function, [n.numerators for n in numbers])
        return Scaled(numerators, numbers[0].denominator, sum(n.reach for n in numbers))

    return rule


def _signed_arrays(function: Callable[[Array], Array]) -> ArrayRule:
    """The array rule of a function that changes only signs."""

    def rule(operands: list[Values]) -> Values | None:
        a = scaled(operands[0])
        return None if a is None else a._replace(numerators=function(a.numerators))

    return rule


def _product_arrays(operands: Sequence[Values]) -> Values | None:
    if not ((a := scaled(operands[0])) and (b := scaled(operands[1]))):
        return None
    if max(a.reach * b.reach, a.denominator * b.denominator) >= INT64_LIMIT:
        return None
    return Scaled(a.numerators * b.numerators, a.denominator * b.denominator, a.reach * b.reach)


def _quotient_arrays(operands: list[Values]) -> Values | None:
    """Handles only a constant divisor, as other quotients have no small common denominator."""
    b = scaled(operands[1])
    if b is None or np.size(b.numerators) != 1 or not (divisor := b.numerators.item()):
        return None
    numerator = np.array(b.denominator if divisor > 0 else -b.denominator)
    return _product_arrays([operands[0], Scaled(numerator, abs(divisor), b.denominator)])


def _div_arrays(operands: list[Values]) -> Values | None:
    if not (numbers := aligned(operands)) or not np.all(numbers[1].numerators):
        return None
    a, b = numbers
    return Scaled(a.numerators // b.numerators, 1, a.reach + 1)


def _mod_arrays(operands: list[Values]) -> Values | None:
    if not (numbers := aligned(operands)) or not np.all(numbers[1].numerators):
        return None
    a, b = numbers
    return b._replace(numerators=a.numerators % b.numerators)


def _power_arrays(operands: list[Values]) -> Values | None:
    """Handles only a small constant exponent that is an integer and not negative."""
    if not ((a := scaled(operands[0])) and (b := scaled(operands[1]))):
        return None
    if np.size(b.numerators) != 1 or b.denominator != 1:
        return None
    exponent = b.numerators.item()
    if not 0 <= exponent < 62 or max(a.reach, a.denominator) ** exponent >= INT64_LIMIT:
        return None
    return Scaled(a.numerators**exponent, a.denominator**exponent, a.reach**exponent)


def _numeric(
    name: str, exact: Callable[..., Value], bounds: BoundsRule, on_arrays: ArrayRule, **fields: Any
) -> Operator:
    """The record of an operator whose arguments are all numbers."""
    return Operator(name, exact, from_numbers(bounds), NUMBERS, on_arrays=on_arrays, **fields)


def _monotone(
    builtin: Callable[..., Any], evaluate: Callable[..., Value], ufunc: np.ufunc, **fields: Any
) -> Operator:
    """The record of `sum`, `min` or `max`, given Python's function of that name."""
    fields |= {"unchecked": builtin, "on_outcomes": _monotone_outcomes(builtin)}
    bounds, on_arrays = _monotone_type(builtin), _reduced_arrays(ufunc)
    return _numeric(builtin.__name__, evaluate, bounds, on_arrays, **fields)


def _rounding(function: Callable[[Finite], int], sign: int) -> Operator:
    """The record of `floor`, with the sign 1, or of `ceil`, with -1."""

    def evaluate(value: Value) -> Number:
        return x if isinstance(x := number(value), float) else function(x)

    def bounds(types: list[Type], total: bool) -> Type | None:
        return between([function(types[0].low), function(types[0].high)], 1, total)

    def on_arrays(operands: list[Values]) -> Values | None:
        if (a := scaled(operands[0])) is None:
            return None
        numerators = sign * (sign * a.numerators // a.denominator)
        return Scaled(numerators, 1, -(-a.reach // a.denominator))

    return _numeric(function.__name__, evaluate, bounds, on_arrays, function=_UNARY)


_UNARY = Signature(1, 1, quick=True)
_AGGREGATE = Signature(0, None, aggregate=True, selects=True)
_SUM = _AGGREGATE._replace(filler=lambda at: 0)
_multiplicative = partial(_numeric, precedence=Precedence.PRODUCT)

OPERATORS = (
    _monotone(sum, add, np.add, function=_SUM, precedence=Precedence.SUM),
    _monotone(min, _extreme(min), np.minimum, function=_AGGREGATE),
    _monotone(max, _extreme(max), np.maximum, function=_AGGREGATE),
    _numeric(
        "negate",
        lambda value: -number(value),
        _negation_type,
        _signed_arrays(operator.neg),
        precedence=Precedence.NEGATION,
        unchecked=lambda values: -values[0],
    ),
    _numeric("abs", lambda x: abs(number(x)), _abs_type, _signed_arrays(abs), function=_UNARY),
    _multiplicative("*", multiply, _product_type, _product_arrays, on_outcomes=_product_outcomes),
    _multiplicative("/", divide, _quotient_type, _quotient_arrays),
    _multiplicative("div", lambda a, b: finite(a) // finite(_divisor(b)), _div_type, _div_arrays),
    _multiplicative(
        "mod", lambda a, b: tidy(finite(a) % finite(_divisor(b))), _mod_type, _mod_arrays
    ),
    _numeric("^", power, _power_type, _power_arrays, precedence=Precedence.POWER),
    _rounding(math.floor, 1),
    _rounding(math.ceil, -1),
)
