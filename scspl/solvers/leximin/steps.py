"""Counts a formula in its own steps: loads in minutes may all be whole half hours.

A back end rounds its bounds up to whole numbers, so it must be told of the coarsest unit.
"""

import math
from collections.abc import Iterable, Sequence
from fractions import Fraction

from scspl.base.numbers import tidy
from scspl.core.expressions.factory import TermFactory
from scspl.core.expressions.kinds import finite
from scspl.core.expressions.terms import Operand, Term
from scspl.core.expressions.types import type_of

_HOMOGENEOUS = frozenset({"sum", "negate", "abs", "min", "max", "if", "pick"})
"""Scaling their numbers by a positive factor scales the result."""


def common_step(steps: Iterable[Fraction]) -> Fraction:
    steps = list(steps)
    unit = math.lcm(*(step.denominator for step in steps))
    return Fraction(math.gcd(*(int(step * unit) for step in steps)), unit)


class StepSizes:
    """For finite numbers, and terms whose type has a denominator."""

    def __init__(self, factory: TermFactory) -> None:
        self._factory = factory
        self._steps: dict[Term, Fraction] = {}
        self._scaled: dict[tuple[Term, Fraction], Operand] = {}

    def of(self, value: Operand) -> Fraction:
        """A number of which every value is a multiple."""
        if type(value) is not Term:
            return abs(Fraction(finite(value)))
        if value not in self._steps:
            listed = value.type.listed
            if parts := _parts(value):
                step = common_step(map(self.of, parts))
            elif multiple := _multiple(value):
                step = self.of(multiple[0]) * abs(multiple[1])
            elif listed is not None and not isinstance(listed, range):
                step = common_step(map(self.of, listed))
            else:
                step = Fraction(1, value.type.denominator)
            self._steps[value] = step
        return self._steps[value]

    def scaled(self, value: Operand, factor: Fraction) -> Operand:
        """The value times a positive factor, which is taken in as far as it goes."""
        if type(value) is not Term:
            return tidy(finite(value) * factor)
        if (value, factor) not in self._scaled:
            if parts := _parts(value):
                own = [self.scaled(part, factor) for part in parts]
                name, arguments = value.operation, [*value.arguments[: -len(parts)], *own]
            elif multiple := _multiple(value):
                name, arguments = "*", [tidy(factor * multiple[1]), multiple[0]]
            else:
                name, arguments = "*", [tidy(factor), value]
            same = factor == 1
            made = value if same else self._factory.term(name, arguments, value.span)
            self._scaled[value, factor] = made
        return self._scaled[value, factor]


def _parts(term: Term) -> Sequence[Operand]:
    if term.operation not in _HOMOGENEOUS:
        return ()
    parts = term.arguments[1:] if term.operation in ("if", "pick") else term.arguments
    return parts if all(type_of(p).numeric and type_of(p).denominator for p in parts) else ()


def _multiple(term: Term) -> tuple[Term, Fraction] | None:
    """A term and a constant whose product it is."""
    if term.operation in ("*", "/"):
        a, b = term.arguments
        if type(b) is not Term and b and a.type.denominator:
            return a, Fraction(b) if term.operation == "*" else 1 / Fraction(b)
        if type(a) is not Term and term.operation == "*" and b.type.denominator:
            return b, Fraction(a)
    return None
