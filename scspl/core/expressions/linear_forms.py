"""Exact linear forms over any hashable unknowns, and reading a term as a linear form."""

import math
from collections.abc import Hashable, Iterable, Mapping
from fractions import Fraction
from typing import Generic, NamedTuple, TypeVar

from scspl.base.numbers import Finite, is_finite, rational_gcd, tidy
from scspl.core.expressions.kinds import finite
from scspl.core.expressions.terms import Operand, Term, post_order

Unknown = TypeVar("Unknown", bound=Hashable)


class LinearForm(NamedTuple, Generic[Unknown]):
    """`constant + Σ coefficient × unknown`. Forms share their mappings, so never change one."""

    constant: Finite
    coefficients: Mapping[Unknown, Finite]

    @property
    def denominator(self) -> int:
        """The least positive factor that makes the constant and all coefficients integers."""
        denominators = {coefficient.denominator for coefficient in self.coefficients.values()}
        return math.lcm(self.constant.denominator, *denominators)

    @property
    def step(self) -> Finite:
        """With integer unknowns, any two values differ by a multiple of this; 0 for a constant."""
        return rational_gcd(set(self.coefficients.values()))

    def times(self, factor: Finite) -> "LinearForm[Unknown]":
        return self if factor == 1 else weighted_sum([(factor, self)])

    def plus(self, other: "LinearForm[Unknown] | Finite") -> "LinearForm[Unknown]":
        if isinstance(other, LinearForm):
            return weighted_sum([(1, self), (1, other)])
        return LinearForm(tidy(self.constant + other), self.coefficients)

    def minus(self, other: "LinearForm[Unknown]") -> "LinearForm[Unknown]":
        return weighted_sum([(1, self), (-1, other)])


def weighted_sum(parts: Iterable[tuple[Finite, LinearForm[Unknown]]]) -> LinearForm[Unknown]:
    """The sum of `factor × form` over the parts. Unknowns that cancel are left out."""
    constant: Finite = 0
    coefficients: dict[Unknown, Finite] = {}
    for factor, part in parts:
        constant += factor * part.constant
        for unknown, coefficient in part.coefficients.items():
            coefficients[unknown] = coefficients.get(unknown, 0) + factor * coefficient
    if not all(coefficients.values()):
        coefficients = {unknown: value for unknown, value in coefficients.items() if value}
    return LinearForm(constant if type(constant) is int else tidy(constant), coefficients)


def linear_form(root: Operand) -> LinearForm[Term]:
    """Read a term or a finite number as a linear form whose unknowns are its non-linear subterms.

    A `count` of several conditions becomes one `count` for each. A subterm that cancels stays, with
    the coefficient 0, because the whole term is undefined wherever that subterm is.
    """
    if type(root) is not Term:
        return LinearForm(finite(root), {})
    constant: Finite = 0
    pending: dict[Term, Finite] = {root: 1}
    coefficients: dict[Term, Finite] = {}
    for term in reversed(post_order(root)):
        if (weight := pending.pop(term, None)) is None:
            continue
        if term.operation == "count" and len(term.arguments) > 1:
            coefficients |= {Term("count", [test], term.span): weight for test in term.arguments}
            continue
        parts = _weighted_operands(term, weight)
        if parts is None or not all(type(part) is Term or is_finite(part) for part, _ in parts):
            coefficients[term] = weight
            continue
        for part, factor in parts:
            if type(part) is Term:
                pending[part] = pending.get(part, 0) + factor
            else:
                constant += finite(part) * factor
    return LinearForm(tidy(constant), dict(reversed(coefficients.items())))


def linear_difference(left: Operand, right: Operand, like: Term) -> LinearForm[Term]:
    """The `linear_form` of `left - right`. New terms get the source position of `like`."""
    return linear_form(Term("sum", [left, Term("negate", [right], like.span)], like.span))


def _weighted_operands(term: Term, weight: Finite) -> list[tuple[Operand, Finite]] | None:
    """`weight × term` as a weighted sum of its operands, or None if the operation is not linear."""
    name, arguments = term.operation, term.arguments
    if name in ("sum", "negate"):
        return [(operand, weight if name == "sum" else -weight) for operand in arguments]
    if name == "*" and any(map(is_finite, arguments)):
        factor, other = arguments if is_finite(arguments[0]) else arguments[::-1]
        return [(other, weight * factor)]
    if name == "/" and is_finite(arguments[1]) and arguments[1]:
        return [(arguments[0], tidy(Fraction(weight) / arguments[1]))]
    return None
