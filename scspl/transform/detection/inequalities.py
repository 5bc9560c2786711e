"""Reads comparisons as linear inequalities, for the detectors of schedules and packings."""

from collections.abc import Mapping, Sequence
from typing import TypeAlias

from scspl.base.numbers import Finite, is_finite, ratio
from scspl.base.text import Spanned
from scspl.core.expressions import patterns
from scspl.core.expressions.factory import TermFactory
from scspl.core.expressions.linear_forms import LinearForm, linear_form, weighted_sum
from scspl.core.expressions.terms import Operand, Term
from scspl.core.expressions.types import common, type_of

Atoms: TypeAlias = Mapping[Term, Finite]
"""The coefficients of a linear form. An *atom* is a variable or a non-linear term."""
Inequality: TypeAlias = LinearForm[Term]
"""Stands for `form <= 0`."""
KnownForms: TypeAlias = dict[Term, tuple[LinearForm[Term], LinearForm[Term]]]
"""A cache of the linear forms of terms and of their negations. A large schedule compares the same
ends of tasks many times."""


def cached_form(term: Term, known: KnownForms, negated: bool = False) -> LinearForm[Term]:
    """The linear form of the term or of its negation, without the atoms that cancel."""
    if (forms := known.get(term)) is None:
        summands = patterns.summands_of(term) or ()
        first, offset = summands if len(summands) == 2 else (None, None)
        if type(offset) is int and type(first) is Term and first in known:
            forms = known[first][0].plus(offset), known[first][1].plus(-offset)
        else:
            form = weighted_sum([(1, linear_form(term))])  # This drops the coefficients of 0.
            forms = form, form.times(-1)
        known[term] = forms
    return forms[negated]


def at_most(
    left: Operand, right: Operand, strict: bool = False, known: KnownForms | None = None
) -> Inequality | None:
    """`left <= right`, or `left < right` if `strict`. None unless both sides are numbers."""
    known = {} if known is None else known
    constant: Finite = 0
    form: LinearForm[Term] | None = None
    for side, negated in ((left, False), (right, True)):
        if type(side) is Term and (side in known or side.type.numeric):
            part = cached_form(side, known, negated)
            form = part if form is None else form.plus(part)
        elif type(side) is int or is_finite(side):
            constant += -side if negated else side
        else:
            return None
    if strict:
        if not (denominator := common(type_of(side).denominator for side in (left, right))):
            return None
        constant += ratio(1, denominator)
    form = form or LinearForm(0, {})
    return form.plus(constant) if constant else form


def inequality(literal: patterns.Literal, known: KnownForms | None = None) -> Inequality | None:
    """None unless the literal compares two numbers with `<`, `<=`, `>` or `>=`."""
    sides = patterns.as_inequality(*literal)
    return None if sides is None else at_most(*sides, known)


def both_ways(sides: Sequence[Operand]) -> list[Inequality | None]:
    """The two inequalities that together say that both sides are equal."""
    return [at_most(sides[0], sides[1]), at_most(sides[1], sides[0])]


def unequal_variables(literal: patterns.Literal, most_values: int) -> Sequence[Term]:
    """The two sides of `x != y`, if both are variables with small domains; otherwise nothing."""
    sides = patterns.as_equation(literal.term, not literal.truth) or ()
    small = [s for s in sides if type(s) is Term and s.variable and s.variable.size <= most_values]
    return small if len(small) == 2 else ()


def as_term(factory: TermFactory, span: Spanned, constant: Finite, atoms: Atoms) -> Operand:
    summands: list[Operand] = [
        atom if weight == 1 else factory.term("*", [weight, atom], span)
        for atom, weight in atoms.items()
        if weight
    ]
    if constant or not summands:
        summands.append(constant)
    return summands[0] if len(summands) == 1 else factory.term("sum", summands, span)
