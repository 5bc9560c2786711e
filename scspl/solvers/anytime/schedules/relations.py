"""Finds a schedule's time variables, and the clauses that are precedences between two of them.

Atoms are the weighted terms of a linear form. A mode assigns the variables other than times.
"""

from collections import defaultdict
from collections.abc import Collection, Iterable, Sequence
from typing import NamedTuple

from scspl.base.numbers import Finite
from scspl.core import Variable
from scspl.core.expressions import patterns
from scspl.core.expressions.linear_forms import LinearForm
from scspl.core.expressions.patterns import Literal
from scspl.core.expressions.terms import Term, variables_of
from scspl.solvers.anytime.readers import holds_by_mode, sum_by_mode
from scspl.transform.detection.calendars import is_time
from scspl.transform.detection.clauses import Clause
from scspl.transform.detection.inequalities import Inequality, KnownForms, at_most, inequality
from scspl.transform.detection.modes import Modes


class TimeRelation(NamedTuple):
    """`before + gap <= after`, unless one of the literals `unless` holds."""

    before: Variable
    after: Variable
    gap: LinearForm[Term]
    unless: Sequence[Literal]
    equal: bool
    """Whether the relation is an equation."""

    def mode_variables(self) -> list[Variable]:
        terms = [*self.gap.coefficients, *(literal.term for literal in self.unless)]
        return [variable for term in terms for variable in variables_of(term)]

    def gaps(self, modes: Modes) -> list[Finite | None]:
        """The gap in each mode; None where the relation does not apply."""
        totals = sum_by_mode(modes, *self.gap)
        pairs = zip(totals, holds_by_mode(modes, self.unless), strict=True)
        return [None if is_exempt else total for total, is_exempt in pairs]


class _Comparison(NamedTuple):
    """A literal as inequalities that must all hold. An equation is stated in one direction."""

    sides: list[Inequality]
    equal: bool = False
    defines: bool = False
    """The literal says that a variable equals a maximum; the sides say only that it is no less."""


def _comparison(literal: Literal, forms: KnownForms) -> _Comparison | None:
    if (sides := patterns.as_equation(*literal)) is None:
        side = inequality(literal, forms)
        return side and _Comparison(_split_maximum(side, forms))
    left, right = sides
    ways = [at_most(left, right, known=forms), at_most(right, left, known=forms)]
    for side in filter(None, ways):
        if len(parts := _split_maximum(side, forms)) > 1:
            return _Comparison(parts, defines=True)
    return ways[0] and _Comparison([ways[0]], equal=True)


def _split_maximum(side: Inequality, forms: KnownForms) -> list[Inequality]:
    """An upper limit on a `max`, or a lower limit on a `min`, as a limit on each operand."""
    extrema = [
        (atom, weight)
        for atom, weight in side.coefficients.items()
        if (found := patterns.as_extremum(atom)) and weight == (1 if found[0] else -1)
    ]
    if not 0 < len(extrema) <= 2:  # Each further extremum would multiply the inequalities.
        return [side]
    (atom, weight), parts = extrema[0], []
    rest = side.minus(LinearForm(0, {atom: weight}))
    for operand in atom.arguments:
        left, right = (operand, 0) if weight > 0 else (0, operand)
        if (part := at_most(left, right, known=forms)) is None:
            return [side]
        parts += _split_maximum(rest.plus(part), forms)
    return parts


def _variable_weights(side: Inequality) -> dict[Variable, Finite]:
    return {v: weight for atom, weight in side.coefficients.items() if (v := atom.variable)}


def time_variables(
    starts: Iterable[Variable], clauses: Iterable[Clause], forms: KnownForms
) -> dict[Variable, None]:
    """The starts of tasks, and the variables that are compared with a time: ends, for example."""
    rows: dict[Variable, list[dict[Variable, Finite]]] = defaultdict(list)
    for literal in (literal for clause in clauses for literal in clause.literals):
        for side in found.sides if (found := _comparison(literal, forms)) else ():
            row = {v: w for v, w in _variable_weights(side).items() if abs(w) == 1}
            for variable in row:
                rows[variable].append(row)
    times = dict.fromkeys(starts)
    queue = list(times)
    for time in queue:
        for row in rows[time]:
            # If the other side of an inequality has no time yet, its widest variable is a time.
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
    """Read a clause with one comparison of times. Return its relations, its limits on single
    times, and whether it defines a maximum. Return None for any other clause."""
    timed = [part for part in clause.literals if any(v in times for v in variables_of(part.term))]
    if len(timed) != 1 or (found := _comparison(timed[0], forms)) is None:
        return None
    unless = [literal for literal in clause.literals if literal is not timed[0]]
    relations, limits = [], []
    for side in found.sides:
        weights = {v: w for v, w in _variable_weights(side).items() if v in times}
        rest = {atom: w for atom, w in side.coefficients.items() if atom.variable not in weights}
        if any(variable in times for atom in rest for variable in variables_of(atom)):
            return None
        if sorted(weights.values()) == [-1, 1]:
            after, before = sorted(weights, key=weights.__getitem__)
            gap = LinearForm(side.constant, rest)
            relations.append(TimeRelation(before, after, gap, unless, found.equal))
        elif len(weights) == 1 and len(found.sides) > 1 and not unless:
            limits.append((next(iter(weights)), side))
        else:
            return None
    return relations, limits, found.defines
