"""Correctly rounded square roots, logarithms, exponentials and great-circle distances.

Each function returns its true value times 10^places, rounded to a whole number, with halves going
away from zero. The callers check the arguments.

The square root is found in integers. The others use Ziv's method: compute an approximation with a
bound on its error, and double the precision until both ends of that interval round alike. This
ends, because their values are whole or transcendental (Lindemann's theorem), and so never lie
exactly halfway between two decimals.
"""

import decimal
import math
from collections.abc import Callable
from fractions import Fraction
from functools import cache
from typing import Any

from scspl.base.budget import check_time
from scspl.base.numbers import Finite

EARTH_RADIUS = Fraction("6371.0088")
"""The mean radius, in kilometres."""
DISTANCE_ERROR = 1e-9
"""A bound on the error of `approximate_distance`, in kilometres. Its formula is well conditioned
at all distances, so the error is a few units in the last place of the radius: about 1e-11."""
_FIRST_DIGITS = 20


def nearest(value: Finite, places: int) -> int:
    top, bottom = _shifted(value, places)
    units = (2 * abs(top) + bottom) // (2 * bottom)
    return units if value >= 0 else -units


def square_root(value: Finite, places: int) -> int:
    top, bottom = _shifted(value, 2 * places)
    return (math.isqrt(4 * top // bottom) + 1) // 2


def logarithm(value: Finite, places: int) -> int:
    def approximate(digits: int) -> Fraction:
        # The whole part of the logarithm has fewer than 10 digits.
        context = _context(digits + 12)
        return Fraction(context.ln(context.divide(value.numerator, value.denominator)))

    return _round_correctly(approximate, places)


def exponential(value: Finite, places: int) -> int:
    if value < -3 * (abs(places) + 1):
        return 0

    def approximate(digits: int) -> Fraction:
        # The result has at most value / 2 + 1 digits before the point. The relative error of the
        # argument is multiplied by the argument, which has fewer than 10 digits before the point.
        context = _context(digits + max(0, int(value)) // 2 + 14)
        return Fraction(context.exp(context.divide(value.numerator, value.denominator)))

    return _round_correctly(approximate, places)


def distance(lat1: Finite, lon1: Finite, lat2: Finite, lon2: Finite, places: int) -> int:
    """The great-circle distance in kilometres. The coordinates are in degrees."""
    if abs(places) <= 8:
        estimate = approximate_distance(math, *map(float, (lat1, lon1, lat2, lon2))) * 10.0**places
        if abs(estimate % 1 - 0.5) > DISTANCE_ERROR * 10.0**places:
            return int(estimate + 0.5)

    def approximate(digits: int) -> Fraction:
        bits = 4 * digits + 64
        return EARTH_RADIUS * Fraction(_central_angle(lat1, lat2, lon2 - lon1, bits), 1 << bits)

    return _round_correctly(approximate, places)


def approximate_distance(library: Any, lat1: Any, lon1: Any, lat2: Any, lon2: Any) -> Any:
    """Vincenty's formula for a sphere, in doubles. The library is `math`, or NumPy for arrays."""
    angles = [library.radians(degrees) for degrees in (lat1, lat2, lon2 - lon1)]
    (sin1, sin2, sin3), (cos1, cos2, cos3) = map(library.sin, angles), map(library.cos, angles)
    sine = library.hypot(cos2 * sin3, cos1 * sin2 - sin1 * cos2 * cos3)
    arctangent = math.atan2 if library is math else library.arctan2
    return float(EARTH_RADIUS) * arctangent(sine, sin1 * sin2 + cos1 * cos2 * cos3)


def _shifted(value: Finite, places: int) -> tuple[int, int]:
    """The numerator and the denominator of the value times 10^places."""
    if places >= 0:
        return value.numerator * 10**places, value.denominator
    return value.numerator, value.denominator * 10**-places


def _context(digits: int) -> decimal.Context:
    return decimal.Context(prec=digits, Emax=decimal.MAX_EMAX, Emin=decimal.MIN_EMIN)


def _round_correctly(approximate: Callable[[int], Fraction], places: int) -> int:
    """Ziv's method. `approximate(digits)` must be within 10^-digits of the true value."""
    digits = max(0, places) + _FIRST_DIGITS
    while True:
        value, error = approximate(digits), Fraction(1, 10**digits)
        if (units := nearest(value - error, places)) == nearest(value + error, places):
            return units
        check_time()
        digits *= 2


# The functions below work in fixed point: an integer n stands for n / 2^bits.
def _central_angle(lat1: Finite, lat2: Finite, lon_difference: Finite, bits: int) -> int:
    """The same formula as in `approximate_distance`."""
    (sin1, cos1), (sin2, cos2), (sin3, cos3) = (
        _sine_and_cosine(degrees * _pi(bits) // 180, bits)
        for degrees in (lat1, lat2, lon_difference)
    )
    projected = cos2 * cos3 >> bits
    sine = math.isqrt((cos2 * sin3) ** 2 + (cos1 * sin2 - sin1 * projected) ** 2) >> bits
    return _angle(sine, (sin1 * sin2 + cos1 * projected) >> bits, bits)


@cache
def _pi(bits: int) -> int:
    return _angle(0, -1 << bits, bits)


def _angle(sine: int, cosine: int, bits: int) -> int:
    """Refine `atan2` by adding the sine of the remaining error, which triples the correct bits."""
    one = 1 << bits
    angle, correct_bits = int(Fraction(math.atan2(sine / one, cosine / one)) * one), 40
    while correct_bits < bits:
        current_sine, current_cosine = _sine_and_cosine(angle, bits)
        angle += (sine * current_cosine - cosine * current_sine) >> bits
        correct_bits *= 3
    return angle


def _sine_and_cosine(angle: int, bits: int) -> tuple[int, int]:
    """By Taylor series. For angles up to 4π, rounding errors stay below 2^32 units."""
    sums = [0, 0, 0, 0]
    term, power = 1 << bits, 0
    while term:
        sums[power % 4] += term
        power += 1
        term = (term * abs(angle) >> bits) // power
    return (sums[1] - sums[3]) * (1 if angle >= 0 else -1), sums[0] - sums[2]
