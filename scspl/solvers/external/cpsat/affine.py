"""Exact linear expressions over CP-SAT's variables.

A *literal* is a Boolean variable's number, or its complement for the negation.
"""

import math
from collections.abc import Iterable, Mapping
from typing import NamedTuple

from scspl.base.numbers import Finite, ratio, tidy

TRUE, FALSE = 0, ~0
"""Variable 0 is fixed."""


class Affine(NamedTuple):
    terms: Mapping[int, Finite]
    """The coefficient of each variable."""
    constant: Finite
    low: Finite
    high: Finite
    """With `low`, what it stays between. They may be closer than the variables' domains show."""

    @property
    def denominator(self) -> int:
        """The least factor that makes it whole."""
        return math.lcm(self.constant.denominator, *{c.denominator for c in self.terms.values()})

    @property
    def step(self) -> Finite:
        """Any two of its values differ by a multiple of this; 0 for a constant."""
        coefficients = set(self.terms.values())
        common = math.lcm(*(c.denominator for c in coefficients))
        return ratio(math.gcd(*(int(c * common) for c in coefficients)), common)

    def times(self, factor: Finite) -> "Affine":
        return self if factor == 1 else weighted([(factor, self)])

    def plus(self, other: "Affine | Finite") -> "Affine":
        return weighted([(1, self), (1, other if isinstance(other, Affine) else fixed(other))])

    def minus(self, other: "Affine") -> "Affine":
        return weighted([(1, self), (-1, other)])

    def within(self, low: Finite | float, high: Finite | float) -> "Affine":
        """With ends that are known to hold, each moved in to a value that it can take."""
        if not (step := self.step):
            return self
        first = -((self.constant - max(low, self.low)) // step)
        last = (min(high, self.high) - self.constant) // step
        ends = (tidy(self.constant + int(count) * step) for count in (first, last))
        return Affine(self.terms, self.constant, *ends)


def fixed(number: Finite) -> Affine:
    return Affine({}, number, number, number)


def of_literal(literal: int) -> Affine:
    if literal in (TRUE, FALSE):
        return fixed(int(literal == TRUE))
    return Affine({literal: 1}, 0, 0, 1) if literal >= 0 else Affine({~literal: -1}, 1, 0, 1)


def weighted(parts: Iterable[tuple[Finite, Affine]]) -> Affine:
    terms: dict[int, Finite] = {}
    constant: Finite = 0
    low = high = constant
    for factor, part in parts:
        for variable, coefficient in part.terms.items():
            terms[variable] = terms.get(variable, 0) + factor * coefficient
        constant += factor * part.constant
        low += factor * (part.low if factor > 0 else part.high)
        high += factor * (part.high if factor > 0 else part.low)
    if not all(terms.values()):
        terms = {variable: coefficient for variable, coefficient in terms.items() if coefficient}
    return Affine(terms, constant, low, high) if terms else fixed(tidy(constant))


def total(parts: Iterable[Affine]) -> Affine:
    return weighted((1, part) for part in parts)


def one_of(cases: Iterable[tuple[int, Finite]]) -> Affine:
    """The number beside whichever literal holds. Exactly one must."""
    cases = [(literal, number) for literal, number in cases if literal != FALSE] or [(TRUE, 0)]
    low, high = min(number for _, number in cases), max(number for _, number in cases)
    found = weighted((number - low, of_literal(lit)) for lit, number in cases if number != low)
    return Affine(found.terms, found.constant + low, low, high) if found.terms else found.plus(low)
