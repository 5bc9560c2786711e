"""`round`, `sqrt`, `log`, `exp` and `great_circle`: true values, rounded to a number of decimals.

The last argument of each term is that number, `places`, which is a constant. On arrays the values
are computed in doubles, and again exactly wherever the error of a double could change the rounding.
"""

import math
from collections.abc import Callable, Sequence
from fractions import Fraction

import numpy as np

from scspl.base import real_functions
from scspl.base.errors import ScsplError
from scspl.base.numbers import INF, Finite, Number, ratio, tidy
from scspl.base.values import Value, mention
from scspl.core.expressions.kinds import finite, number
from scspl.core.expressions.record import NUMBERS, ArrayRule, Make, Operator, Signature, T
from scspl.core.expressions.types import Type, between, from_numbers, type_of
from scspl.core.expressions.value_arrays import INT64_LIMIT, Coded, Scaled, Values, scaled
from scspl.semirings.coding import Array

DEFAULT_PLACES = {"round": 0, "sqrt": 6, "log": 6, "exp": 6, "great_circle": 3}
MOST_PLACES = 1000
LARGEST_EXPONENT = 2000
"""With more places, or a larger argument of `exp`, one value would take seconds or hours."""
_COORDINATE_LIMITS = (90, 360, 90, 360)
_UNIT_ROUNDOFF = 2.0**-53
_LIBRARY_ERROR = 1e-13
"""A bound on the relative error of NumPy's `log` and `exp`, hundreds of times the usual error."""


def checked_places(value: object) -> int:
    if type(value) is not int or abs(value) > MOST_PLACES:
        wanted = f"a whole number from -{MOST_PLACES} to {MOST_PLACES}"
        hint = "`places` is the number of decimals: `places = 2` rounds to hundredths"
        raise ScsplError("bad-call", f"`places` must be {wanted}, not `{mention(value)}`", hint)
    return value


def _from_units(units: int, places: int) -> Finite:
    return ratio(units, 10**places) if places > 0 else units * int(10**-places)


def _outside_domain(requirement: str, value: Value, hint: str) -> ScsplError:
    return ScsplError("arithmetic", f"{requirement}, but the value is `{mention(value)}`", hint)


def _round(value: Value, places: int) -> Number:
    if isinstance(value := number(value), float):
        return value
    return _from_units(real_functions.nearest(value, places), places)


def _sqrt(value: Value, places: int) -> Number:
    if (value := number(value)) < 0:
        hint = "test first: `if a >= 0 then sqrt(a) else …`; or write `sqrt(abs(a))`"
        raise _outside_domain("`sqrt` needs a number that is not negative", value, hint)
    if isinstance(value, float):
        return INF
    return _from_units(real_functions.square_root(value, places), places)


def _log(value: Value, places: int) -> Number:
    if (value := number(value)) <= 0:
        hint = "test first: `if a > 0 then log(a) else …`; or write `log(1 + a)`"
        raise _outside_domain("`log` needs a number above 0", value, hint)
    if isinstance(value, float):
        return INF
    return _from_units(real_functions.logarithm(value, places), places)


def _exp(value: Value, places: int) -> Number:
    if isinstance(value := number(value), float):
        return max(0, value)
    if value > LARGEST_EXPONENT:
        hint = "divide the argument by its scale, or limit it: `exp(min(a, 50))`"
        raise _outside_domain(f"`exp` needs a number of at most {LARGEST_EXPONENT}", value, hint)
    return _from_units(real_functions.exponential(value, places), places)


def _coordinate(value: Value, limit: int) -> Finite:
    if abs((degrees := finite(value)).numerator) > limit * degrees.denominator:
        noun = "latitude" if limit == 90 else "longitude"
        hint = "write `great_circle(lat1, lon1, lat2, lon2)`: in degrees, with each latitude first"
        raise _outside_domain(f"a {noun} must be from -{limit} to {limit}", value, hint)
    return degrees


def _great_circle(lat1: Value, lon1: Value, lat2: Value, lon2: Value, places: int) -> Finite:
    a, b, c, d = map(_coordinate, (lat1, lon1, lat2, lon2), _COORDINATE_LIMITS)
    return _from_units(real_functions.distance(a, b, c, d, places), places)


def _least_argument(name: str, argument: Type) -> Finite | None:
    """A lower bound on the values of the argument at which the function `name` is defined."""
    if name != "log" or argument.low > 0:
        return max(0, argument.low) if name == "sqrt" else argument.low
    return ratio(1, argument.denominator) if argument.denominator else None


def _great_circle_type(types: list[Type], total: bool) -> Type | None:
    places = int(types[-1].low)
    pairs = zip(types, _COORDINATE_LIMITS, strict=False)
    valid = all(-limit <= degrees.low and degrees.high <= limit for degrees, limit in pairs)
    return between([0, _great_circle(90, 0, -90, 0, places)], 10 ** max(0, places), total and valid)


def _on_arrays(
    exact: Callable[..., int], estimate: Callable[..., tuple[Array, Array | float] | None]
) -> ArrayRule:
    """`estimate` takes doubles, and gives the function's values with a bound on their errors. It
    gives None if some argument may be outside the function's domain."""

    def rule(operands: list[Values]) -> Values | None:
        *given, last = operands
        numbers = [found for found in map(scaled, given) if found]
        if not isinstance(last, Coded) or len(numbers) < len(given):
            return None
        if abs(places := last.palette[0]) > 18:
            return None
        if (found := estimate(*(n.numerators / n.denominator for n in numbers))) is None:
            return None
        units, errors = np.asarray(found[0] * 10.0**places), found[1] * 10.0**places
        factor = 10 ** max(0, -places)
        if (reach := (float(np.max(abs(units) + errors)) + 1) * factor) >= INT64_LIMIT / 2:
            return None
        result = np.array(np.rint(units), dtype=np.int64)
        near_half = abs(units % 1 - 0.5) <= errors + 4 * _UNIT_ROUNDOFF * (abs(units) + 1)
        columns = [np.broadcast_to(n.numerators, units.shape)[near_half].tolist() for n in numbers]
        rows, denominators = list(zip(*columns, strict=True)), [n.denominator for n in numbers]
        values = {row: exact(*map(ratio, row, denominators), places) for row in set(rows)}
        result[near_half] = [values[row] for row in rows]
        return Scaled(result * factor, 10 ** max(0, places), math.ceil(reach))

    return rule


# Converting a numerator and a denominator to doubles, and dividing, makes three rounding errors.
def _estimate_value(values: Array) -> tuple[Array, Array]:
    return values, 4 * _UNIT_ROUNDOFF * abs(values)


def _estimate_sqrt(values: Array) -> tuple[Array, Array] | None:
    return None if np.min(values) < 0 else _estimate_value(np.sqrt(values))


def _estimate_log(values: Array) -> tuple[Array, Array] | None:
    if np.min(values) <= 0:
        return None
    return (logs := np.log(values)), _LIBRARY_ERROR * (abs(logs) + 1)


def _estimate_exp(values: Array) -> tuple[Array, Array] | None:
    if np.max(values) > 50:
        return None
    # Below this argument the result rounds to 0 at 18 places, and a double could underflow.
    powers = np.exp(np.maximum(values, -50))
    return powers, 2 * _LIBRARY_ERROR * powers


def _estimate_distance(*coordinates: Array) -> tuple[Array, float] | None:
    pairs = zip(coordinates, _COORDINATE_LIMITS, strict=True)
    if any(np.max(abs(degrees)) >= limit for degrees, limit in pairs):
        return None
    return real_functions.approximate_distance(np, *coordinates), real_functions.DISTANCE_ERROR


def _decompose_round(make: Make[T], value: T, places: int) -> T:
    factor = tidy(Fraction(10) ** places)
    shifted = make("*", value, factor)
    units = make("floor", make("sum", shifted, Fraction(1, 2)))
    if not (type_of(value).numeric and type_of(value).low >= 0):
        below_zero = make("ceil", make("sum", shifted, Fraction(-1, 2)))
        units = make("if", make("<", value, 0), below_zero, units)
    return make("/", units, factor)


def _write(texts: Sequence[str]) -> str:
    return f"{', '.join(texts[:-1])}, places = {texts[-1]}"


def _increasing(
    name: str, function: Callable[[Value, int], Number], signature: Signature, on_arrays: ArrayRule
) -> Operator:
    """The record of an increasing function."""

    def bounds(types: list[Type], total: bool) -> Type | None:
        argument, places = types[0], int(types[1].low)
        if (low := _least_argument(name, argument)) is None:
            return None
        try:
            ends = [finite(function(end, places)) for end in (low, argument.high)]
        except ScsplError:
            return None
        return between(ends, 10 ** max(0, places), total and low == argument.low)

    infer = from_numbers(bounds)
    return Operator(name, function, infer, NUMBERS, function=signature, on_arrays=on_arrays)


_UNARY, _WITH_PLACES = Signature(1, 1, write=_write), Signature(1, 2, quick=True, write=_write)
_ROUND_ARRAYS = _on_arrays(real_functions.nearest, _estimate_value)
_SQRT_ARRAYS = _on_arrays(real_functions.square_root, _estimate_sqrt)

OPERATORS = (
    _increasing("round", _round, _WITH_PLACES, _ROUND_ARRAYS)._replace(decompose=_decompose_round),
    _increasing("sqrt", _sqrt, _WITH_PLACES, _SQRT_ARRAYS),
    _increasing("log", _log, _UNARY, _on_arrays(real_functions.logarithm, _estimate_log)),
    _increasing("exp", _exp, _UNARY, _on_arrays(real_functions.exponential, _estimate_exp)),
    Operator(
        "great_circle",
        _great_circle,
        from_numbers(_great_circle_type),
        takes=NUMBERS,
        function=Signature(4, 4, quick=True, write=_write),
        on_arrays=_on_arrays(real_functions.distance, _estimate_distance),
    ),
)
