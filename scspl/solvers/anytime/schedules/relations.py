"""Finds the variables that are times, and the clauses that relate two of them."""

from collections import defaultdict
from collections.abc import Collection, Iterable, Sequence
from typing import NamedTuple

from scspl.base.numbers import Finite
from scspl.core import Variable
from scspl.core.expressions.linear_forms import LinearForm
from scspl.core.expressions.patterns import Literal
from scspl.core.expressions.terms import Term, variables_of
from scspl.transform.detection.calendars import is_time
from scspl.transform.detection.clauses import Clause
from scspl.transform.detection.inequalities import (
    Atoms,
    Inequality,
    KnownForms,
    at_most,
    inequality,
)


class TimeRelation(NamedTuple):
    """`before + constant + atoms <= after`, unless one of the literals `unless` holds."""

    before: Variable
    after: Variable
    constant: Finite
    atoms: Atoms
    unless: Sequence[Literal]
    equal: bool
    """The two sides are equal."""

    def mode_variables(self) -> list[Variable]:
        terms = [*self.atoms, *(literal.term for literal in self.unless)]
        return [variable for term in terms for variable in variables_of(term)]


class Comparison(NamedTuple):
    """A literal as inequalities that must all hold. An equation is stated in one direction."""

    sides: list[Inequality]
    equal: bool = False
    defines: bool = False
    """The literal says that a variable equals a maximum; the sides say only that it is no less."""


def comparison(literal: Literal, forms: KnownForms) -> Comparison | None:
    term, truth = literal
    if type(term) is not Term:
        return None
    if term.operation != ("==" if truth else "!="):
        side = inequality(literal, forms)
        return side and Comparison(_by_parts(side, forms))
    left, right = term.arguments
    ways = [at_most(left, right, known=forms), at_most(right, left, known=forms)]
    for side in filter(None, ways):
        if len(parts := _by_parts(side, forms)) > 1:
            return Comparison(parts, defines=True)
    return ways[0] and Comparison([ways[0]], equal=True)


def _by_parts(side: Inequality, forms: KnownForms) -> list[Inequality]:
    """An upper limit on a maximum is a limit on each of its parts."""
    for atom, weight in side.coefficients.items():
        if (atom.operation, weight) in (("max", 1), ("min", -1)):
            found = []
            for argument in atom.arguments:
                left, right = (argument, 0) if weight > 0 else (0, argument)
                part = at_most(left, right, known=forms)
                if part is None:
                    return [side]
                atoms = {**side.coefficients, atom: 0}
                atoms |= {term: atoms.get(term, 0) + w for term, w in part.coefficients.items()}
                atoms = {term: w for term, w in atoms.items() if w}
                found += _by_parts(LinearForm(side.constant + part.constant, atoms), forms)
            return found
    return [side]


def time_variables(
    starts: Iterable[Variable], clauses: Iterable[Clause], forms: KnownForms
) -> dict[Variable, None]:
    """The starts of tasks, and the variables that are compared with a time: ends, for example."""
    rows: dict[Variable, list[dict[Variable, Finite]]] = defaultdict(list)
    for literal in (literal for clause in clauses for literal in clause.literals):
        for side in found.sides if (found := comparison(literal, forms)) else ():
            row = {
                v: w
                for atom, w in side.coefficients.items()
                if (v := atom.variable) and abs(w) == 1
            }
            for variable in row:
                rows[variable].append(row)
    times = dict.fromkeys(starts)
    queue = list(times)
    for time in queue:
        for row in rows[time]:
            opposite = [variable for variable, weight in row.items() if weight != row[time]]
            if opposite and times.keys().isdisjoint(opposite):
                widest = max(opposite, key=lambda variable: variable.size)
                if is_time(widest) and widest.size > 2:
                    times[widest] = None
                    queue.append(widest)
    return times


def time_relations(
    clause: Clause, times: Collection[Variable], forms: KnownForms
) -> tuple[list[TimeRelation], list[tuple[Variable, Inequality]], bool] | None:
    """A clause with one comparison of times, as relations and as limits on single times; and
    whether it defines a maximum. None for any other clause."""
    timed = [
        literal
        for literal in clause.literals
        if any(v in times for v in variables_of(literal.term))
    ]
    if len(timed) != 1 or (found := comparison(timed[0], forms)) is None:
        return None
    unless = [literal for literal in clause.literals if literal is not timed[0]]
    relations, limits = [], []
    for side in found.sides:
        weights = {
            v: w for atom, w in side.coefficients.items() if (v := atom.variable) and v in times
        }
        rest = {atom: w for atom, w in side.coefficients.items() if atom.variable not in weights}
        if any(variable in times for atom in rest for variable in variables_of(atom)):
            return None
        if sorted(weights.values()) == [-1, 1]:
            after, before = sorted(weights, key=weights.__getitem__)
            relations.append(TimeRelation(before, after, side.constant, rest, unless, found.equal))
        elif len(weights) == 1 and len(found.sides) > 1 and not unless:
            limits.append((next(iter(weights)), side))
        else:
            return None
    return relations, limits, found.defines
