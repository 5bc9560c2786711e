"""Numbers that are linear in functions of single variables."""

import math
from collections.abc import Iterable
from fractions import Fraction
from typing import NamedTuple

from scspl.base.numbers import Finite, ratio, tidy
from scspl.core import Variable
from scspl.semirings.coding import Array


class Atom:
    """A whole number from 0 to `top` for each value of a variable. Equal atoms are one object."""

    def __init__(self, variable: Variable, weights: Array, serial: int) -> None:
        self.variable, self.weights, self.serial = variable, weights, serial
        self.top = int(weights.max())


class Sum(NamedTuple):
    """A constant plus multiples of atoms. Where every definition holds, it is from low to high."""

    parts: tuple[tuple[Atom, Finite], ...]
    constant: Finite
    low: Finite
    high: Finite

    @property
    def scope(self) -> tuple[Variable, ...]:
        return tuple(dict.fromkeys(atom.variable for atom, _ in self.parts))

    @property
    def unit(self) -> Finite:
        """Any two of its values differ by a multiple of this; 0 for a constant."""
        return divisor(factor for _, factor in self.parts)

    @property
    def width(self) -> int:
        """How many values it can have."""
        return (self.high - self.low) // (self.unit or 1) + 1

    def times(self, factor: Finite) -> "Sum":
        if not factor:
            return ZERO
        parts = tuple((atom, tidy(own * factor)) for atom, own in self.parts)
        low, high = sorted((tidy(self.low * factor), tidy(self.high * factor)))
        return Sum(parts, tidy(self.constant * factor), low, high)

    def plus(self, number: Finite) -> "Sum":
        return Sum(self.parts, *(tidy(own + number) for own in self[1:]))

    def minus(self, other: "Sum") -> "Sum":
        return added([self, other.times(-1)])

    def between(self, low: Finite, high: Finite) -> "Sum":
        """The same sum, now that these bounds are known to hold as well."""
        unit = self.unit or 1
        low = self.low - (self.low - max(low, self.low)) // unit * unit
        high = self.high + (min(high, self.high) - self.high) // unit * unit
        return self._replace(low=tidy(low), high=tidy(high))

    def positive(self) -> "Sum":
        """The same sum, now that it is known to be above 0."""
        return self.between(self.low % (self.unit or 1) or self.unit, self.high)


def linear(parts: Iterable[tuple[Atom, Finite]], constant: Finite) -> Sum:
    """With the bounds that the atoms have by themselves."""
    kept = sorted(((a, tidy(k)) for a, k in parts if k), key=lambda part: part[0].serial)
    low = constant + sum(atom.top * factor for atom, factor in kept if factor < 0)
    high = constant + sum(atom.top * factor for atom, factor in kept if factor > 0)
    return Sum(tuple(kept), tidy(constant), tidy(low), tidy(high))


def added(sums: Iterable[Sum]) -> Sum:
    factors: dict[Atom, Finite] = {}
    constant: Finite = 0
    low: Finite = 0
    high: Finite = 0
    for own in sums:
        constant, low, high = constant + own.constant, low + own.low, high + own.high
        for atom, factor in own.parts:
            factors[atom] = factors.get(atom, 0) + factor
    return linear(factors.items(), constant).between(low, high)


def divisor(numbers: Iterable[Finite]) -> Finite:
    """The greatest of which all are whole multiples."""
    numerator, denominator = 0, 1
    for number in numbers:
        numerator = math.gcd(numerator, number.numerator)
        denominator = math.lcm(denominator, number.denominator)
    return ratio(numerator, denominator)


def inverse(number: Finite) -> Finite:
    return tidy(1 / Fraction(number))


ZERO = linear((), 0)
