"""Two exact forms for an array of values, and the conversions between them.

`Coded` is a dictionary encoding, and can hold any values. `Scaled` holds numbers that fit 64 bits
over a common denominator. Its numerators are always `int64`: in a browser, NumPy's default integer
and its indices have 32 bits.
"""

import itertools
import math
from collections.abc import Callable, Iterable, Sequence
from typing import Any, NamedTuple

import numpy as np

from scspl.base.numbers import is_finite, ratio
from scspl.base.values import key
from scspl.core.expressions.constants import Evaluated, constant_key
from scspl.semirings.coding import Array

_TRUTHS = (False, True)
FIRST = np.zeros((), dtype=np.intp)
"""The codes of a constant: they select the first value of the palette everywhere."""
INT64_LIMIT = 2**62
"""Numerators and denominators stay below this limit, so that `int64` arithmetic cannot overflow."""


class Coded(NamedTuple):
    """An array whose entries are `palette[codes]` (dictionary encoding)."""

    palette: Sequence[Any]
    """As with a NumPy array, the type does not say what the elements are: evaluation gives values
    and failures, and a caller may map those to levels or positions. Some elements may be unused."""
    codes: Array


class Scaled(NamedTuple):
    """An array whose entries are `numerators / denominator`."""

    numerators: Array
    denominator: int
    reach: int
    """An upper bound on the absolute values of the numerators."""


Values = Coded | Scaled


def coded(values: Values) -> Coded:
    if isinstance(values, Coded):
        return values
    distinct, codes = distinct_numbers(values.numerators)
    return Coded([ratio(n, values.denominator) for n in distinct.tolist()], codes)


def rearranged(values: Values, function: Callable[[Array], Array]) -> Values:
    """Apply a function that only moves or repeats the entries of an array."""
    if isinstance(values, Scaled):
        return values._replace(numerators=function(values.numerators))
    return values._replace(codes=function(values.codes))


def distinct_numbers(numbers: Array) -> tuple[Array, Array]:
    """The sorted distinct integers, and each entry's position among them."""
    numbers = np.asarray(numbers)
    low, high = int(numbers.min()), int(numbers.max())
    if high - low > 4 * numbers.size:
        distinct, codes = np.unique(numbers, return_inverse=True)
        return distinct, codes.reshape(numbers.shape)
    present = np.zeros(high - low + 1, dtype=bool)
    present[numbers - low] = True
    distinct = np.flatnonzero(present).astype(np.int64) + low
    return distinct, np.asarray((present.cumsum() - 1)[numbers - low])


def scaled(values: Values) -> Scaled | None:
    """The array as `Scaled`; None unless all the values are finite numbers that fit."""
    if isinstance(values, Scaled):
        return values
    if not all(map(is_finite, values.palette)):
        return None
    denominator = 1
    for other in {number.denominator for number in values.palette}:
        if (denominator := math.lcm(denominator, other)) >= INT64_LIMIT:
            return None
    numerators = [n.numerator * (denominator // n.denominator) for n in values.palette]
    if (reach := max(map(abs, numerators))) >= INT64_LIMIT:
        return None
    return Scaled(np.array(numerators, dtype=np.int64)[values.codes], denominator, reach)


def aligned(operands: Sequence[Values]) -> list[Scaled] | None:
    """The operands over a common denominator; None if their sum could overflow."""
    numbers = []
    for operand in operands:
        if (number := scaled(operand)) is None:
            return None
        numbers.append(number)
    common = math.lcm(*(number.denominator for number in numbers))
    reach = sum(n.reach * (common // n.denominator) for n in numbers)
    if common >= INT64_LIMIT or reach >= INT64_LIMIT:
        return None
    factors = (common // number.denominator for number in numbers)
    return [
        Scaled(n.numerators * factor, common, n.reach * factor) if factor > 1 else n
        for n, factor in zip(numbers, factors, strict=True)
    ]


def of_mask(mask: Any) -> Coded:
    return Coded(_TRUTHS, np.asarray(mask).view(np.uint8))


def as_mask(values: Values) -> Array | None:
    """The array as NumPy Booleans; None unless all the values are conditions."""
    if isinstance(values, Scaled) or not all(type(value) is bool for value in values.palette):
        return None
    return np.asarray(np.array(values.palette, dtype=bool)[values.codes])


def without_repeats(palette: Iterable[Evaluated], codes: Array) -> Coded:
    """The same array, with equal values of the palette merged."""
    results: dict[object, tuple[int, Evaluated]] = {}
    renumber = [results.setdefault(constant_key(v), (len(results), v))[0] for v in palette]
    return Coded([value for _, value in results.values()], np.asarray(np.array(renumber)[codes]))


def numbered(operands: Sequence[Values]) -> list[Array] | None:
    """Integers that are equal exactly where the values are equal. None unless all the values are
    conditions, symbols or finite numbers."""
    numbers: dict[object, int] = {}
    arrays = []
    for palette, codes in map(coded, operands):
        if not all(type(v) in (bool, str) or is_finite(v) for v in palette):
            return None
        arrays.append(np.array([numbers.setdefault(key(v), len(numbers)) for v in palette])[codes])
    return arrays


def count_equal_pairs(operands: Sequence[Values]) -> Array | None:
    """How many pairs of operands are equal. None if there is no pair, or `numbered` gives None."""
    if len(operands) < 2 or (arrays := numbered(operands)) is None:
        return None
    pairs = itertools.combinations(arrays, 2)
    return np.asarray(sum((a == b).astype(np.int64) for a, b in pairs))
