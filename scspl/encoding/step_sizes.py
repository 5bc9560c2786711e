"""Finds the step of a numeric term: a number of which all its values are multiples.

Loads in minutes may all be multiples of 30. A solver rounds its bounds up to integers, so it proves
more if the term is divided by that step.
"""

from collections.abc import Sequence
from fractions import Fraction

from scspl.base.numbers import rational_gcd, tidy
from scspl.core.expressions import patterns
from scspl.core.expressions.factory import TermFactory
from scspl.core.expressions.kinds import finite
from scspl.core.expressions.terms import Operand, Term
from scspl.core.expressions.types import type_of


class StepSizes:
    """Steps of finite numbers, and of terms whose type has a denominator, with a cache."""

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
                step = Fraction(rational_gcd(map(self.of, parts)))
            elif multiple := _multiple(value):
                step = self.of(multiple[0]) * abs(multiple[1])
            elif listed is not None and not isinstance(listed, range):
                step = Fraction(rational_gcd(map(self.of, listed)))
            else:
                step = Fraction(1, value.type.denominator)
            self._steps[value] = step
        return self._steps[value]

    def scaled(self, value: Operand, factor: Fraction) -> Operand:
        """The value times a positive factor, which is moved as far into the term as possible."""
        if type(value) is not Term:
            return tidy(finite(value) * factor)
        if factor == 1:
            return value
        if (value, factor) not in self._scaled:
            if parts := _parts(value):
                scaled = [self.scaled(part, factor) for part in parts]
                result = self._factory.rebuild(value, [*value.arguments[: -len(parts)], *scaled])
            else:
                term, coefficient = _multiple(value) or (value, 1)
                result = self._factory.term("*", [tidy(factor * coefficient), term], value.span)
            self._scaled[value, factor] = result
        return self._scaled[value, factor]


def _parts(term: Term) -> Sequence[Operand]:
    """The numeric operands, if scaling all of them by a positive factor scales the result."""
    unary = patterns.abs_operand(term) or patterns.negated_operand(term)
    is_homogeneous = unary or patterns.summands_of(term) or patterns.as_extremum(term)
    parts = term.arguments if is_homogeneous else patterns.branches_of(term) or ()
    return parts if all(type_of(p).numeric and type_of(p).denominator for p in parts) else ()


def _multiple(term: Term) -> tuple[Term, Fraction] | None:
    """If the term is another term times a constant: that other term, and the constant."""
    product = patterns.as_product(term)
    if not (operands := product or patterns.as_quotient(term)):
        return None
    left, right = operands
    if type(left) is Term and type(right) is not Term and right and left.type.denominator:
        return left, Fraction(finite(right)) ** (1 if product else -1)
    if product and type(left) is not Term and type(right) is Term and right.type.denominator:
        return right, Fraction(finite(left))
    return None
