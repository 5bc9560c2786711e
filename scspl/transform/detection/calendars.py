"""Calendars: the clauses on a single task, as the ranges in which it may start in each mode."""

import math
from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from scspl.base.budget import check_time, timed
from scspl.base.errors import UnsupportedError
from scspl.base.numbers import INF, Finite
from scspl.core import Variable
from scspl.core.expressions import arrays
from scspl.core.expressions.kinds import finite
from scspl.core.expressions.patterns import Literal
from scspl.core.expressions.terms import Operand, Term, post_order, variables_of
from scspl.transform.detection.clauses import JUNCTIONS, Clause, HardClauses, flattened
from scspl.transform.detection.inequalities import (
    Atoms,
    Inequality,
    KnownForms,
    at_most,
    inequality,
)
from scspl.transform.detection.modes import Modes

TimeRanges = list[tuple[float, float]]
"""Each range includes both its ends, which are whole numbers or infinite."""

_MOST_MODES = 64
"""For more, stating a calendar mode by mode is no longer compact."""
_MOST_RANGES = 2000
"""CP-SAT is slow on a domain with more holes."""
_MOST_TRIED = 2_000_000
"""Start times, in all modes of a task, at which a condition like `start mod 24 < 17` is tried."""


class StartSlope(NamedTuple):
    """The atoms of an inequality, as `weight * start + offsets[mode]`."""

    weight: Finite
    offsets: list[Finite]
    atoms: Atoms
    """Kept, so that no other object gets its `id`."""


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
            holes = _outside_domain(variable)
            self.exclude([[(a - shift, b - shift) for a, b in holes] for shift in offsets])

    def exclude(self, ranges: Iterable[TimeRanges]) -> None:
        for own, more in zip(self._excluded, ranges, strict=True):
            own += more

    def require(self, literals: Sequence[Literal]) -> None:
        """Add a clause. Raises `UnsupportedError`."""
        self.exclude(self._all_false(literals))

    def limit(self, side: Inequality) -> None:
        """Add an inequality. Raises `UnsupportedError`."""
        if (found := self._violated(side)) is None:
            raise UnsupportedError
        self.exclude(found)

    def windows(self) -> list[list[tuple[int, int]]]:
        """For each mode, the ranges of the allowed start times, in ascending order."""
        return [[(int(a), int(b)) for a, b in complement(own)] for own in self._excluded]

    def _all_false(self, literals: Sequence[Literal]) -> list[TimeRanges]:
        found = self._false(literals[0])
        for literal in literals[1:]:
            found = list(map(_intersection, found, self._false(literal)))
        return found

    def _false(self, literal: Literal) -> list[TimeRanges]:
        term, truth = literal
        if (found := self._violated(inequality(literal, self.forms))) is not None:
            return found
        if type(term) is not Term or not self._has_time(term):
            return [[(-INF, INF)] * (not holds) for holds in self.modes.truths(literal)]
        if JUNCTIONS.get(term.operation) is truth:
            parts = [self._all_false(flattened(*p, False)) for p in flattened(term, truth, True)]
            return [[own for part in row for own in part] for row in zip(*parts, strict=True)]
        if term.operation == ("==" if truth else "!="):
            above, below = (self._violated(at_most(*term.arguments[::way])) for way in (1, -1))
            if above is not None and below is not None:
                return [a + b for a, b in zip(above, below, strict=True)]
        if term.operation == "in_ranges" and truth and term.arguments[0].variable in self.times:
            holes = complement(zip(term.arguments[1::2], term.arguments[2::2], strict=True))
            offsets = self.times[term.arguments[0].variable]
            return [[(a - shift, b - shift) for a, b in holes] for shift in offsets]
        return self._tried(term, truth)

    def _violated(self, side: Inequality | None) -> list[TimeRanges] | None:
        """None unless the inequality is linear in the start."""
        if side is None or (slope := self.slope(side.coefficients)) is None:
            return None
        weight, rest = slope.weight, -side.constant
        if weight > 0:
            return [[((rest - offset) // weight + 1, INF)] for offset in slope.offsets]
        if weight < 0:
            return [[(-INF, -((rest - offset) // -weight) - 1)] for offset in slope.offsets]
        return [[(-INF, INF)] * (offset > rest) for offset in slope.offsets]

    def _has_time(self, term: Term) -> bool:
        return not self.times.keys().isdisjoint(variables_of(term))

    def slope(self, atoms: Atoms) -> StartSlope | None:
        """None if the atoms are not linear in the start."""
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
            offsets = [own + weight * finite(v) for own, v in zip(offsets, values, strict=True)]
        self._slopes[id(atoms)] = found = StartSlope(total, offsets, atoms)
        return found

    def _tried(self, term: Term, truth: bool) -> list[TimeRanges]:
        """Evaluate a condition on a grid, with a row for each mode and a column for each start.
        Outside a domain the result is arbitrary, as those starts are excluded already."""
        first, offsets = next(iter(self.times.items()))
        low, high = _ends(first)[0] - max(offsets), _ends(first)[1] - min(offsets)
        if (high - low) * self.modes.count > _MOST_TRIED:
            raise UnsupportedError
        check_time()
        starts = np.arange(low, high + 1)
        columns = {variable: own[:, None] for variable, own in self.modes.columns.items()}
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
            found.append(
                list(zip(changes[::2].tolist(), (changes[1::2] - 1).tolist(), strict=True))
            )
        return found


def is_time(variable: Variable) -> bool:
    """Whether its values are whole numbers, in ascending order, that a double holds exactly."""
    domain = variable.domain
    if not isinstance(domain, range):
        numbers = [value for value in domain if type(value) is int]
        if len(numbers) < len(domain) or numbers != sorted(numbers):
            return False
    return max(map(abs, _ends(variable))) < 2**48


def _ends(variable: Variable) -> tuple[int, int]:
    return int(finite(variable.domain[0])), int(finite(variable.domain[-1]))


def _outside_domain(variable: Variable) -> TimeRanges:
    if isinstance(variable.domain, range):
        return complement([_ends(variable)])
    return complement((value, value) for value in variable.domain if type(value) is int)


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
    """Replaces the disjunctions on one start time and its modes by `in_ranges` for each mode."""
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
            _state(hard, clauses, start, modes, windows)


def _scope(clause: Clause) -> frozenset[Variable] | None:
    """None if the clause has many variables."""
    found: tuple[Variable, ...] = ()
    for term, _ in clause.literals:
        if type(term) is not Term or term.few_variables is None:
            return None
        found += term.few_variables
    return frozenset(found)


def _is_bound(clause: Clause, start: Variable, forms: KnownForms) -> bool:
    """Whether it limits the start by one linear inequality or equation, which is compact."""
    on_start = [own for own in clause.literals if start in variables_of(own.term)]
    term, truth = on_start[0]
    if type(term) is Term and term.operation == ("==" if truth else "!="):
        side = at_most(term.arguments[0], term.arguments[1], known=forms)
    else:
        side = inequality(on_start[0], forms)
    if len(on_start) > 1 or not side:
        return False
    return all(atom.variable or start not in variables_of(atom) for atom in side.coefficients)


def _state(
    hard: HardClauses,
    clauses: list[Clause],
    start: Variable,
    modes: Modes,
    windows: list[list[tuple[int, int]]],
) -> None:
    like, factory = clauses[0].source, hard.factory
    terms = {v: t for own, _ in clauses[0].literals for t in _leaves(own) if (v := t.variable)}

    def within(ranges: Iterable[tuple[float, float]]) -> list[Operand]:
        return [terms[start], *(int(end) for own in ranges for end in own)]

    # The union of the modes' windows puts holes in the domain before any mode is chosen.
    union = complement(complement(own for ranges in windows for own in ranges))
    hard.require(like, "in_ranges", *within(union))
    for ranges, positions in zip(windows, modes.positions.T.tolist(), strict=True):
        if ranges != union:
            pairs = zip(modes.variables, positions, strict=True)
            unless = [
                factory.term("!=", [terms[v], v.domain[at]], like.term.span) for v, at in pairs
            ]
            hard.require(
                like, "or", *unless, factory.term("in_ranges", within(ranges), like.term.span)
            )
    for clause in clauses:
        hard.drop(clause)


def _leaves(operand: Operand) -> list[Term]:
    return [term for term in post_order(operand) if term.variable] if type(operand) is Term else []
