"""Exact numbers and their notation.

A number is an `int`, a `Fraction` that is not whole, or one of the two float infinities. Python
turns the other operand into a float when it meets an infinity, which can overflow: arithmetic
must deal with the infinities first. Comparisons are safe.
"""

import decimal
import math
import re
from collections.abc import Iterable, Sequence
from decimal import Decimal
from fractions import Fraction
from typing import Any, TypeGuard

from scspl.base import limits

Finite = int | Fraction
Number = int | Fraction | float
INF = math.inf

# Decimal converts integers of any length, which int() and str() refuse to do.
_EXACT = decimal.Context(prec=decimal.MAX_PREC, Emax=decimal.MAX_EMAX, Emin=decimal.MIN_EMIN)
_DECIMAL = re.compile(r"[-+]?(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE]([-+]?[0-9]+))?")
_NUMBER_TYPES = (int, Fraction, float)


def is_number(value: object) -> TypeGuard[Number]:
    """Whether the value is a number. A `bool` is not, although Python makes it an `int`."""
    return type(value) in _NUMBER_TYPES


def is_finite(value: object) -> TypeGuard[Finite]:
    return type(value) is int or type(value) is Fraction


def all_numbers(values: Sequence[object]) -> TypeGuard[Sequence[Number]]:
    return all(map(is_number, values))


def all_finite(values: Sequence[object]) -> TypeGuard[Sequence[Finite]]:
    return all(map(is_finite, values))


def all_whole(values: Sequence[object]) -> TypeGuard[Sequence[int]]:
    return isinstance(values, range) or all(type(value) is int for value in values)


def tidy(number: Finite) -> Finite:
    """The canonical form of a finite number: an `int` if it is whole."""
    return number.numerator if number.denominator == 1 else number


def ratio(numerator: int, denominator: int) -> Finite:
    whole, rest = divmod(numerator, denominator)
    return Fraction(numerator, denominator) if rest else whole


def rational_gcd(numbers: Iterable[Finite]) -> Finite:
    """The greatest number of which all are integer multiples; 0 if all are 0 or there are none."""
    numbers = list(numbers)
    numerator = math.gcd(*[number.numerator for number in numbers])
    return ratio(numerator, math.lcm(*[number.denominator for number in numbers]))


def exact(value: object) -> Number | None:
    """Convert a Python or NumPy number to an exact one (0.1 becomes 1/10), or return None."""
    if type(value) is int:
        return value
    if isinstance(value, Fraction):
        return tidy(value)
    if isinstance(value, float | Decimal):
        if math.isinf(value) and str(value).lstrip("-")[0] in "iI":
            return float(value)
        return parse_number(str(value))
    if not isinstance(value, bool | str) and hasattr(value, "dtype") and hasattr(value, "item"):
        return None if getattr(value, "ndim", 0) else exact(widen_floats(value).item())
    return None


def widen_floats(array: Any) -> Any:
    """A NumPy array or scalar with its floats in 64 bits, each printing as it did before: the
    32-bit 0.1 must not become 0.10000000149."""
    is_other_float = array.dtype.kind == "f" and array.dtype.itemsize != 8
    return array.astype(str).astype(float) if is_other_float else array


def parse_number(text: str) -> Number | None:
    """Read `3`, `-0.1`, `1e-3`, `8/9` or `inf` exactly; None if the text is none of these."""
    if len(text) < 40 and text.isascii():
        if text.isdigit():
            return int(text)
        whole, _, places = text.partition(".")
        if places.isdigit() and whole.removeprefix("-").isdigit():
            return ratio(int(whole + places), 10 ** len(places))
    if match := _DECIMAL.fullmatch(text):
        if match[1] or len(text) > 100:
            exponent = (match[1] or "0").lstrip("+-").lstrip("0")[:18]
            limits.check("digits", len(text) + int(exponent or 0), "this number")
        return ratio(*Decimal(text).as_integer_ratio())
    if text in ("inf", "+inf", "-inf"):
        return float(text)
    if text.count("/") == 1:
        top, bottom = (parse_number(part.strip()) for part in text.split("/"))
        if is_finite(top) and is_finite(bottom) and bottom:
            return tidy(Fraction(top) / bottom)
    return None


def format_number(number: Number) -> str:
    """Write a terminating decimal if possible, else p/q. Very small decimals get an exponent."""
    if isinstance(number, float):
        return "inf" if number > 0 else "-inf"
    numerator, denominator = number.numerator, number.denominator
    if denominator == 1:
        return str(Decimal(numerator))
    twos = (denominator & -denominator).bit_length() - 1
    fives = round(math.log(denominator >> twos, 5))
    if denominator >> twos != 5**fives:
        return f"{Decimal(numerator)}/{Decimal(denominator)}"
    places = max(twos, fives)
    digits = (numerator << (places - twos)) * 5 ** (places - fives)
    return str(_EXACT.scaleb(Decimal(digits), -places)).lower()


def approximate(number: Number, digits: int = 6) -> str:
    """The number rounded to a few significant digits, however large or small it is."""
    if isinstance(number, float):
        return format_number(number)
    context = decimal.Context(prec=digits, Emax=decimal.MAX_EMAX, Emin=decimal.MIN_EMIN)
    rounded = context.divide(Decimal(number.numerator), Decimal(number.denominator))
    rounded = context.normalize(rounded)
    return f"{rounded:f}" if -7 < rounded.adjusted() < 15 else f"{rounded:e}".replace("+", "")


def brief(number: Number, width: int = 24) -> str:
    """The exact notation if it fits in `width` characters, else `≈` and a rounded number."""
    text = format_number(number)
    if len(text) <= width:
        return text
    rounded = approximate(number, 10)
    return rounded if Decimal(rounded) == number else f"≈{rounded}"


def nearest_double(number: Number) -> float:
    """Round to the nearest double, or to infinity on overflow. The conversion is monotone."""
    try:
        return float(number)
    except OverflowError:
        return INF if number > 0 else -INF


def log(number: Finite) -> float:
    """The natural logarithm of a positive number, which need not fit a float."""
    return math.log(number.numerator) - math.log(number.denominator)
