"""Reads the clauses on a single task as a calendar: its allowed start times in each mode.

A *mode* is an assignment of the task's other variables, such as its machine. An `Inequality` says
that a constant plus a weighted sum of *atoms* (variables or non-linear terms) is at most 0.
`find_calendars` replaces such clauses by `in_ranges` constraints. Local search uses `Calendar` too.
"""

import math
from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from functools import partial
from itertools import chain
from typing import NamedTuple

import numpy as np

from scspl.base.budget import check_time, timed
from scspl.base.errors import UnsupportedError
from scspl.base.numbers import INF, Finite
from scspl.core import Variable
from scspl.core.expressions import arrays, patterns
from scspl.core.expressions.kinds import finite
from scspl.core.expressions.terms import Operand, Term, post_order, variables_of
from scspl.core.globals import in_ranges
from scspl.transform.detection import inequalities
from scspl.transform.detection.clauses import Clause, HardClauses
from scspl.transform.detection.inequalities import Atoms, Inequality, KnownForms, inequality
from scspl.transform.detection.modes import Modes

TimeRanges = list[tuple[float, float]]
"""Each range includes both its ends, which are whole numbers or infinite."""

_Windows = list[list[tuple[int, int]]]
_MOST_MODES = 64
"""With more modes, a constraint for each mode is no smaller than the clauses."""
_MOST_RANGES = 2000
"""CP-SAT is slow on a domain with more holes."""
_MOST_EVALUATIONS = 2_000_000
"""The most pairs of a mode and a start at which `start mod 24 < 17` or the like is evaluated."""


class StartSlope(NamedTuple):
    """The atoms of an inequality, as `weight * start + offsets[mode]`."""

    weight: Finite
    offsets: list[Finite]
    atoms: Atoms
    """The cache of slopes is keyed by the `id` of this mapping, so it must stay alive."""


class Calendar:
    """The start times that are ruled out for a task, in each of its modes."""

    def __init__(
        self, times: Mapping[Variable, Sequence[int]], modes: Modes, forms: KnownForms
    ) -> None:
        """Each variable of `times` is the task's start plus an offset that depends on the mode."""
        self.times, self.modes, self.forms = times, modes, forms
        self._excluded: list[TimeRanges] = [[] for _ in range(modes.count)]
        self._slopes: dict[int, StartSlope | None] = {}
        for variable, offsets in times.items():
            values = ((value, value) for value in variable.domain if type(value) is int)
            inside = [_ends(variable)] if isinstance(variable.domain, range) else values
            self.exclude(_shifted(complement(inside), offsets))

    def exclude(self, ranges: Iterable[TimeRanges]) -> None:
        """Rule out start times, given for each mode."""
        for excluded, more in zip(self._excluded, ranges, strict=True):
            excluded += more

    def require(self, literals: Sequence[patterns.Literal]) -> None:
        """Add a clause. Raises `UnsupportedError` if it would take too long to evaluate."""
        self.exclude(self._all_false(literals))

    def limit(self, side: Inequality) -> None:
        """Add an inequality. Raises `UnsupportedError` unless it is linear in the start."""
        if (found := self._violated(side)) is None:
            raise UnsupportedError
        self.exclude(found)

    def windows(self) -> _Windows:
        """For each mode, the ranges of the allowed start times, in ascending order."""
        return [[(int(a), int(b)) for a, b in complement(ranges)] for ranges in self._excluded]

    def _all_false(self, literals: Sequence[patterns.Literal]) -> list[TimeRanges]:
        found = self._false(literals[0])
        for literal in literals[1:]:
            found = list(map(_intersection, found, self._false(literal)))
        return found

    def _false(self, literal: patterns.Literal) -> list[TimeRanges]:
        """For each mode, the start times at which the literal does not hold."""
        term, truth = literal
        if (found := self._violated(inequality(literal, self.forms))) is not None:
            return found
        if type(term) is not Term or not self._has_time(term):
            return [[] if holds else [(-INF, INF)] for holds in self.modes.truths(literal)]
        if (junction := patterns.as_junction(term, truth)) and junction[0]:
            parts = [self._all_false(patterns.disjuncts(*p)) for p in patterns.conjuncts(*literal)]
            return [list(chain(*ranges)) for ranges in zip(*parts, strict=True)]
        if equation := patterns.as_equation(term, truth):
            above, below = map(self._violated, inequalities.both_ways(equation))
            if above is not None and below is not None:
                return [a + b for a, b in zip(above, below, strict=True)]
        if truth and patterns.global_arguments(term, in_ranges.OPERATOR):
            time, *ends = term.arguments
            if time.variable in self.times:
                holes = complement(zip(ends[::2], ends[1::2], strict=True))
                return _shifted(holes, self.times[time.variable])
        return self._false_by_enumeration(term, truth)

    def _violated(self, side: Inequality | None) -> list[TimeRanges] | None:
        """As `_false`, for an inequality. None unless it is linear in the start."""
        if side is None or (slope := self.slope(side.coefficients)) is None:
            return None
        weight, rest = slope.weight, -side.constant
        if weight > 0:
            return [[((rest - offset) // weight + 1, INF)] for offset in slope.offsets]
        if weight < 0:
            return [[(-INF, -((rest - offset) // -weight) - 1)] for offset in slope.offsets]
        return [[(-INF, INF)] if offset > rest else [] for offset in slope.offsets]

    def _has_time(self, term: Term) -> bool:
        return not self.times.keys().isdisjoint(variables_of(term))

    def slope(self, atoms: Atoms) -> StartSlope | None:
        """The atoms as a function of the start. None if that function is not linear."""
        if id(atoms) in self._slopes:
            return self._slopes[id(atoms)]
        total: Finite = 0
        offsets: list[Finite] = [0] * self.modes.count
        for atom, weight in atoms.items():
            values: Sequence[Operand]
            if (variable := atom.variable) and variable in self.times:
                total, values = total + weight, self.times[variable]
            elif self._has_time(atom):
                return None
            else:
                values = self.modes.values(atom)
            offsets = [old + weight * finite(v) for old, v in zip(offsets, values, strict=True)]
        self._slopes[id(atoms)] = found = StartSlope(total, offsets, atoms)
        return found

    def _false_by_enumeration(self, term: Term, truth: bool) -> list[TimeRanges]:
        """Evaluate a condition on a grid, with a row for each mode and a column for each start.
        Outside a domain the result is arbitrary, as those starts are excluded already."""
        first, offsets = next(iter(self.times.items()))
        low, high = _ends(first)[0] - max(offsets), _ends(first)[1] - min(offsets)
        if (high - low) * self.modes.count > _MOST_EVALUATIONS:
            raise UnsupportedError
        check_time()
        starts = np.arange(low, high + 1)
        columns = {variable: row[:, None] for variable, row in self.modes.columns.items()}
        for variable, shifts in self.times.items():
            values = starts[None, :] + np.array(shifts if any(shifts) else [0])[:, None]
            if isinstance(domain := variable.domain, range):
                places = values - domain.start
            else:
                places = np.searchsorted(np.array(domain), values)
            columns[variable] = places.clip(0, variable.size - 1)
        palette, codes = arrays.evaluate(post_order(term), columns, self.modes.semiring)
        mask = np.array([value is not truth for value in palette])[codes]
        found = []
        for row in np.broadcast_to(mask, (self.modes.count, len(starts))):
            changes = np.flatnonzero(np.diff(row, prepend=False, append=False)) + starts[0]
            found.append([(begin, stop - 1) for begin, stop in changes.reshape(-1, 2).tolist()])
        return found


def is_time(variable: Variable) -> bool:
    """Whether the domain has only integers, in ascending order, that a double holds exactly."""
    domain = variable.domain
    if not isinstance(domain, range):
        numbers = [value for value in domain if type(value) is int]
        if len(numbers) < len(domain) or numbers != sorted(numbers):
            return False
    return max(map(abs, _ends(variable))) < 2**48


def _shifted(times: TimeRanges, offsets: Sequence[int]) -> list[TimeRanges]:
    """For each mode, the start times at which `start + offset` is in the ranges."""
    return [[(low - offset, high - offset) for low, high in times] for offset in offsets]


def _ends(variable: Variable) -> tuple[int, int]:
    return int(finite(variable.domain[0])), int(finite(variable.domain[-1]))


def complement(ranges: Iterable[tuple[float, float]]) -> TimeRanges:
    """The whole numbers that are in none of the ranges, which may overlap."""
    found: TimeRanges = []
    free = -INF
    for low, high in sorted(ranges):
        if low > free:
            found.append((free, low - 1))
        if high >= free:
            free = high + 1
    return [*found, (free, INF)] if free < INF else found


def _intersection(first: TimeRanges, second: TimeRanges) -> TimeRanges:
    if len(first) == len(second) == 1:
        ((a, b),), ((c, d),) = first, second
        low, high = a if a > c else c, b if b < d else d
        return [(low, high)] if low <= high else []
    return complement([*complement(first), *complement(second)])


def find_calendars(hard: HardClauses, forms: KnownForms, starts: Iterable[Variable]) -> None:
    """Replace the clauses on one start time and its modes by an `in_ranges` for each mode."""
    times = {variable for variable in starts if is_time(variable)}
    groups: dict[frozenset[Variable], list[Clause]] = defaultdict(list)
    for clause in timed(hard.clauses if times else ()):
        if (scope := _scope(clause)) and len(times & scope) == 1 and hard.is_needed(clause):
            groups[scope].append(clause)
    for scope, clauses in groups.items():
        (start,) = times & scope
        others = sorted(scope - {start}, key=hard.problem.index.__getitem__)
        clauses = [clause for clause in clauses if not _is_bound(clause, start, forms)]
        if not clauses or math.prod(variable.size for variable in others) > _MOST_MODES:
            continue
        modes = Modes.every(others, hard.problem.semiring)
        calendar = Calendar({start: [0] * modes.count}, modes, forms)
        try:
            for clause in timed(clauses):
                calendar.require(clause.literals)
        except UnsupportedError:
            continue
        if max(map(len, windows := calendar.windows())) <= _MOST_RANGES:
            _replace(hard, clauses, start, modes, windows)


def _scope(clause: Clause) -> frozenset[Variable] | None:
    """The clause's variables, or None if it has many."""
    found: tuple[Variable, ...] = ()
    for term, _ in clause.literals:
        if type(term) is not Term or term.few_variables is None:
            return None
        found += term.few_variables
    return frozenset(found)


def _is_bound(clause: Clause, start: Variable, forms: KnownForms) -> bool:
    """Whether only one linear comparison in the clause reads the start. Such a clause is kept."""
    literal, *others = (part for part in clause.literals if start in variables_of(part.term))
    form = inequality(literal, forms)
    if sides := patterns.as_equation(*literal):
        form = inequalities.at_most(sides[0], sides[1], known=forms)
    if others or not form:
        return False
    return all(atom.variable or start not in variables_of(atom) for atom in form.coefficients)


def _replace(
    hard: HardClauses, clauses: list[Clause], start: Variable, modes: Modes, windows: _Windows
) -> None:
    source = clauses[0].source
    make = partial(hard.factory.term, span=source.term.span)
    conditions = (term for term, _ in clauses[0].literals if type(term) is Term)
    terms = {term.variable: term for condition in conditions for term in post_order(condition)}

    def arguments(ranges: Iterable[tuple[float, float]]) -> list[Operand]:
        return [terms[start], *map(int, chain(*ranges))]

    # The union of the modes' windows puts holes in the domain before any mode is chosen.
    union = complement(complement(chain(*windows)))
    hard.require(source, "in_ranges", *arguments(union))
    for ranges, positions in zip(windows, modes.positions.T.tolist(), strict=True):
        if ranges != union:
            mode = zip(modes.variables, positions, strict=True)
            is_other_mode = [make("!=", [terms[v], v.domain[at]]) for v, at in mode]
            hard.require(source, "or", *is_other_mode, make("in_ranges", arguments(ranges)))
    for clause in clauses:
        hard.drop(clause)
