"""Comparisons as linear forms."""

from typing import NamedTuple

from scspl.base.numbers import Finite, is_finite, ratio, tidy
from scspl.core.expressions.factory import TermFactory
from scspl.core.expressions.terms import Operand, Term
from scspl.core.expressions.types import common, type_of
from scspl.transform.detection.clauses import Literal
from scspl.transform.structures import affine

_OPPOSITE = {"<": ">=", "<=": ">", ">": "<=", ">=": "<"}


Atoms = dict[Term, Finite]
"""The weights of terms that are not sums. Inequalities share these, so they must not be changed."""
KnownForms = dict[Term, tuple[Finite, Atoms, Atoms]]
"""For each term that has been read: its constant, its atoms, and its atoms negated."""


class Inequality(NamedTuple):
    """The constant plus the multiples of the atoms is at most 0."""

    constant: Finite
    atoms: Atoms


def linear_form(term: Term, known: KnownForms) -> tuple[Finite, Atoms, Atoms]:
    """A large schedule compares the same ends of tasks many times, so forms are remembered."""
    if (found := known.get(term)) is None:
        shifted = term.operation == "sum" and len(term.arguments) == 2
        first, last = term.arguments if shifted else (None, None)
        if type(last) is int and type(first) is Term and first in known:
            constant, atoms, negated = known[first]
            found = constant + last, atoms, negated
        else:
            constant, atoms = affine(term)
            atoms = {atom: weight for atom, weight in atoms.items() if weight}
            found = constant, atoms, {atom: -weight for atom, weight in atoms.items()}
        known[term] = found
    return found


def linear(
    left: Operand, right: Operand, strict: bool = False, known: KnownForms | None = None
) -> Inequality | None:
    """`left <= right`, or `left < right`."""
    known = {} if known is None else known
    constant: Finite = 0
    atoms: Atoms = {}
    for side, sign in ((left, 1), (right, -1)):
        if type(side) is not Term:
            if type(side) is not int and not is_finite(side):
                return None
            constant += sign * side
            continue
        if side not in known and not side.type.numeric:
            return None
        form = linear_form(side, known)
        constant += sign * form[0]
        own = form[1] if sign > 0 else form[2]
        if not atoms:
            atoms = own
        elif atoms.keys().isdisjoint(own):
            atoms = atoms | own
        else:
            totals = {atom: atoms.get(atom, 0) + own.get(atom, 0) for atom in atoms | own}
            atoms = {atom: weight for atom, weight in totals.items() if weight}
    if strict:
        if not (denominator := common(type_of(side).denominator for side in (left, right))):
            return None
        constant += ratio(1, denominator)
    return Inequality(constant if type(constant) is int else tidy(constant), atoms)


def inequality(literal: Literal, known: KnownForms | None = None) -> Inequality | None:
    term, truth = literal
    if type(term) is not Term or term.operation not in _OPPOSITE:
        return None
    name = term.operation if truth else _OPPOSITE[term.operation]
    left, right = term.arguments if name[0] == "<" else term.arguments[::-1]
    return linear(left, right, len(name) == 1, known)


def as_term(factory: TermFactory, like: Term, constant: Finite, atoms: Atoms) -> Operand:
    parts = [a if w == 1 else factory.term("*", [w, a], like.span) for a, w in atoms.items() if w]
    parts += [constant] * (constant != 0 or not parts)  # type: ignore[list-item]
    return parts[0] if len(parts) == 1 else factory.term("sum", parts, like.span)
