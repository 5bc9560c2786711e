"""Literals and linear expressions over the variables of a flat model.

Variables are numbered. A literal is the number of a Boolean variable, or `~number` for its
negation. Variable 0 is always true.
"""

import math
from collections.abc import Iterable, Mapping
from typing import NamedTuple

from scspl.base.numbers import INF, Finite, Number, tidy
from scspl.core.expressions.linear_forms import LinearForm, weighted_sum

TRUE, FALSE = 0, ~0


class LinearExpression(NamedTuple):
    """A linear form with bounds on its value in every solution.

    The bounds may be tighter than the variables' domains imply.
    """

    form: LinearForm[int]
    low: Finite
    high: Finite

    @property
    def coefficients(self) -> Mapping[int, Finite]:
        return self.form.coefficients

    @property
    def constant(self) -> Finite:
        return self.form.constant

    def times(self, factor: Finite) -> "LinearExpression":
        return self if factor == 1 else weighted([(factor, self)])

    def plus(self, other: "LinearExpression | Finite") -> "LinearExpression":
        if isinstance(other, LinearExpression):
            return weighted([(1, self), (1, other)])
        return LinearExpression(self.form.plus(other), self.low + other, self.high + other)

    def minus(self, other: "LinearExpression") -> "LinearExpression":
        form = self.form.minus(other.form)
        low, high = self.low - other.high, self.high - other.low
        return LinearExpression(form, low, high) if form.coefficients else fixed(form.constant)

    def tightened(self, low: Number = -INF, high: Number = INF) -> "LinearExpression":
        """Add bounds that are known to hold, and round both bounds inwards to possible values."""
        if not (step := self.form.step):
            return self
        constant = self.constant
        first = -((constant - max(low, self.low)) // step)
        last = (min(high, self.high) - constant) // step
        low, high = tidy(constant + int(first) * step), tidy(constant + int(last) * step)
        return LinearExpression(self.form, low, high)


def fixed(number: Finite) -> LinearExpression:
    return LinearExpression(LinearForm(number, {}), number, number)


def of_variable(variable: int, high: int) -> LinearExpression:
    return LinearExpression(LinearForm(0, {variable: 1}), 0, high)


def of_literal(literal: int) -> LinearExpression:
    """The expression that is 1 if the literal holds, and 0 otherwise."""
    if literal in (TRUE, FALSE):
        return fixed(int(literal == TRUE))
    form = LinearForm(0, {literal: 1}) if literal >= 0 else LinearForm(1, {~literal: -1})
    return LinearExpression(form, 0, 1)


def weighted(parts: Iterable[tuple[Finite, LinearExpression]]) -> LinearExpression:
    """The sum of `factor × expression` over the parts."""
    forms = []
    low: Finite = 0
    high: Finite = 0
    for factor, (form, part_low, part_high) in parts:
        forms.append((factor, form))
        low += factor * (part_low if factor > 0 else part_high)
        high += factor * (part_high if factor > 0 else part_low)
    form = weighted_sum(forms)
    return LinearExpression(form, low, high) if form.coefficients else fixed(form.constant)


def total(parts: Iterable[LinearExpression]) -> LinearExpression:
    return weighted((1, part) for part in parts)


def count(literals: Iterable[int]) -> LinearExpression:
    """The number of literals that hold."""
    return total(map(of_literal, literals))


def one_of(cases: Iterable[tuple[int, Finite]]) -> LinearExpression:
    """The number that is paired with the true literal. Exactly one literal must be true."""
    cases = [(literal, number) for literal, number in cases if literal != FALSE] or [(TRUE, 0)]
    low, high = min(number for _, number in cases), max(number for _, number in cases)
    above = ((number - low, of_literal(literal).form) for literal, number in cases if number != low)
    form = weighted_sum(above).plus(low)
    return LinearExpression(form, low, high) if form.coefficients else fixed(form.constant)


def common_denominator(expressions: Iterable[LinearExpression]) -> int:
    """The least positive factor that makes all constants and coefficients integers."""
    return math.lcm(*(expression.form.denominator for expression in expressions))
