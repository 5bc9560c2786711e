"""The immutable results of directives such as `solve`. A *level* is an exact semiring value."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from itertools import chain, product
from typing import TYPE_CHECKING, Any, Literal, NamedTuple, Protocol, TypeAlias, runtime_checkable

from scspl.base.errors import Diagnostic
from scspl.base.grids import by_index
from scspl.base.values import OutputValue, Value
from scspl.core.constraint import Origin, Table
from scspl.core.picking import Pick, picked_index
from scspl.core.problem import Assignment, Problem
from scspl.core.sequences import ListsVariable
from scspl.semirings import Level, Semiring
from scspl.semirings.names import named_criteria

if TYPE_CHECKING:
    from scspl.semirings.laws import Law

Status: TypeAlias = Literal["optimal", "feasible", "inconsistent", "unknown"]
Relation: TypeAlias = Literal["equivalent", "below", "above", "incomparable", "unknown"]


class Solution(NamedTuple):
    """An assignment with its level."""

    assignment: dict[str, OutputValue]
    """The values of the variables of interest, by name. A sequence is a Python list."""
    level: Level
    witnesses: tuple[Assignment, ...] = ()
    """Full assignments whose levels add up (with +) to `level`: in a total order, one."""
    outputs: Mapping[str, OutputValue] = {}
    """The values of the model's outputs, by name. Sets and lists are Python lists."""

    @property
    def arrays(self) -> dict[str, dict[Value, OutputValue]]:
        """The values of each array by index: `arrays["shift"]["Ada Lee", "mon"]`."""
        return by_index(self.assignment)


class Progress(NamedTuple):
    """The state of a solve at one moment."""

    seconds: float
    best: tuple[Level, ...]
    """The best levels so far: at most one in a total order."""
    bound: Level


class Improvement(NamedTuple):
    """Consecutive improving solutions that one method found."""

    method: str
    """Empty for the user's initial solution, and for a solver that names no method."""
    solutions: int
    level: Level
    """The level of the last of these solutions."""
    seconds: float
    """The time at which the last solution was found."""


class Expectation(NamedTuple):
    """The level after `expect`, and whether it is proved optimal."""

    level: Level
    holds: bool


class Conflict(NamedTuple):
    """Constraints that are enough, by themselves, to rule out anything better than `level`."""

    level: Level
    constraints: tuple[Origin, ...]
    minimal: bool
    """Whether it is proved that no constraint can be left out of the set."""


class LevelChange(NamedTuple):
    """A constraint whose level differs between two solutions."""

    origin: Origin
    before: Level
    after: Level


class ValueChange(NamedTuple):
    """A variable whose value differs between two solutions."""

    variable: str
    before: OutputValue
    after: OutputValue


class Departure(NamedTuple):
    """How a solution differs from an optimum, its `base`."""

    base: Solution
    changes: tuple[LevelChange, ...]
    moves: tuple[ValueChange, ...]
    fewest: bool
    """Whether it is proved that no equally good solution differs from `base` in fewer variables and
    items of sequences."""


class Contrast(NamedTuple):
    """What `why not CONDITION` adds to the result of solving under that condition."""

    optimum: "SolveResult"
    """The result of the solve without the condition."""
    departures: tuple[Departure | None, ...]
    """An entry for each solution; empty if no optimum was found. On a front of more than 1,000
    points, every entry is None except the entry of the picked solution."""
    conflict: Conflict | None


class SolveResult(NamedTuple):
    """The result of `solve` or `why not`."""

    problem: Problem
    status: Status
    solutions: tuple[Solution, ...]
    bound: Level
    """A level that is at least as good as that of every assignment."""
    solver: str
    stats: Mapping[str, Any]
    stopped: str | None = None
    """Why the solver ended before it was done: `time limit`, `interrupted`, `row limit`."""
    cutoff: Level | None = None
    top: int | None = None
    history: tuple[Progress, ...] = ()
    expect: Expectation | None = None
    warnings: tuple[Diagnostic, ...] = ()
    line: int | None = None
    question: str = ""
    """The `where` and `without` of a solve, or the condition of a `why not`, as written."""
    contrast: Contrast | None = None
    improvements: tuple[Improvement, ...] = ()
    """Which method found which solutions, in order."""
    distance: float | None = None
    """For a front that is not proved: it is proved that every point of the true front is within a
    factor 1 + distance, in each criterion, of a point that was found. None if no bound is known."""
    recognised: str = ""
    """A description of the standard semiring in which the solver worked. Empty if the solver worked
    in the model's semiring."""
    picked: int | None = None
    """The index in `solutions` that `pick` has chosen."""
    every: bool = False
    """Whether this is the result of `solve all`."""

    def pick(self, point: Pick) -> "SolveResult":
        """Return this result with another `solution`: the solution with this number, counted from
        1, or the best solution in the criterion with this name."""
        levels = [solution.level for solution in self.solutions]
        return self._replace(picked=picked_index(self.problem.semiring, levels, point))

    @property
    def solution(self) -> Solution | None:
        """The picked solution, by default the first. Files and reports describe it."""
        return self.solutions[self.picked or 0] if self.solutions else None

    @property
    def departure(self) -> Departure | None:
        """For `why not`, how the picked solution differs from the optimum."""
        departures = self.contrast.departures if self.contrast else ()
        return departures[self.picked or 0] if departures else None

    @property
    def criteria(self) -> list[dict[str, Level]]:
        """For each solution, the level of each named criterion."""
        named = named_criteria(self.problem.semiring).items()
        return [{name: criterion.of(s.level) for name, criterion in named} for s in self.solutions]

    @property
    def levels(self) -> list[Level]:
        """The best levels among the solutions: at most one in a total order."""
        semiring, found = self.problem.semiring, (solution.level for solution in self.solutions)
        return [s.level for s in self.solutions[:1]] if semiring.total else semiring.maximal(found)

    @property
    def level(self) -> Level | None:
        """The level of the first solution, which in a total order is the best."""
        return self.solutions[0].level if self.solutions else None

    @property
    def gap(self) -> Level | None:
        """The residual level ⊖ bound, if one level was found and it is not proved optimal."""
        semiring = self.problem.semiring
        one_level = semiring.total or all(s.level == self.level for s in self.solutions)
        is_unproved = self.status == "feasible"
        return _gap(semiring, self.level, self.bound) if is_unproved and one_level else None


def _gap(semiring: Semiring, level: Level | None, bound: Level) -> Level | None:
    informative = level not in (None, semiring.zero, bound) and semiring.usable(bound)
    return semiring.residual(level, bound) if informative else None


class ShowResult(NamedTuple):
    """The result of `show`: a combination of constraints, projected on some variables."""

    semiring: Semiring
    table: Table
    concrete: "ShowResult | None" = None
    """With `via`: the table of γ(α(P)), the problem P abstracted by α and concretised by γ."""
    clauses: str = ""
    """What follows `show` in the model."""
    line: int | None = None
    original: "ShowResult | None" = None
    """With `via`: the table of the original problem P."""
    warnings: tuple[Diagnostic, ...] = ()

    @property
    def columns(self) -> "dict[str, ShowResult]":
        """The tables to show side by side, by their headings."""
        if not (self.original and self.concrete):
            return {"level": self}
        return {"Sol(P)": self.original, "Sol(α(P))": self, "Sol(γ(α(P)))": self.concrete}

    @property
    def variables(self) -> list[str]:
        """The names of the values in a row."""
        scope = self.table.scope
        return [n for v in scope for n in (v.names if type(v) is ListsVariable else [v.name])]

    def rows(self) -> Iterable[tuple[Sequence[OutputValue], Level]]:
        """The table's rows, with a Python list for each sequence."""
        scope = self.table.scope
        if ListsVariable not in map(type, scope):
            return self.table.rows()
        cells: list[list[list[OutputValue]]] = [
            [[[*items] for items in row] for row in v.rows]
            if type(v) is ListsVariable
            else [[value] for value in v.domain]
            for v in scope
        ]
        pairs = zip(product(*cells), self.table.rows(), strict=True)
        return (([*chain.from_iterable(row)], level) for row, (_, level) in pairs)


class Breach(NamedTuple):
    """A constraint that forbids an assignment, with the values of the variables that it reads."""

    origin: Origin
    assignment: dict[str, OutputValue]


class EvaluateResult(NamedTuple):
    """The result of `evaluate`: the level of a full assignment, and of each constraint."""

    problem: Problem
    assignment: dict[str, OutputValue]
    level: Level
    constraints: Mapping[Origin, Level]
    line: int | None = None
    broken: tuple[Breach, ...] = ()
    file: str | None = None
    """The file from which the assignment was read."""
    warnings: tuple[Diagnostic, ...] = ()
    outputs: Mapping[str, OutputValue] = {}

    @property
    def arrays(self) -> dict[str, dict[Value, OutputValue]]:
        return by_index(self.assignment)

    @property
    def solution(self) -> Solution:
        witness = self.problem.assignment(self.assignment)
        return Solution(self.assignment, self.level, (witness,), self.outputs)


class BoundResult(NamedTuple):
    """The result of `bound via`: a bound on the problem P, from solving its abstraction α(P)."""

    problem: Problem
    abstraction: str
    assignment: dict[str, OutputValue] | None
    """An optimal assignment of α(P); None where there is none."""
    reached: Level | None
    """The level of `assignment` in P."""
    bound: Level
    abstract: SolveResult
    line: int | None = None
    warnings: tuple[Diagnostic, ...] = ()

    @property
    def gap(self) -> Level | None:
        """The residual reached ⊖ bound, if the two differ."""
        return _gap(self.problem.semiring, self.reached, self.bound)


class Termination(NamedTuple):
    """Whether propagation is guaranteed to terminate, and the reason."""

    guaranteed: bool
    ground: str


class TableChange(NamedTuple):
    """What propagation did to the constraint on one set of variables."""

    name: str
    variables: tuple[str, ...]
    tuples: int
    """The number of tuples whose level changed."""


class PropagateResult(NamedTuple):
    problem: Problem
    """A problem that is equivalent to the original. Its first constraint is the constant."""
    status: Literal["fixpoint", "inconsistent", "stopped"]
    bound: Level
    domains: Mapping[str, tuple[Value, ...]]
    rules: str
    termination: Termination
    differences: tuple[TableChange, ...]
    steps: int
    notes: tuple[str, ...] = ()
    stopped: str | None = None
    line: int | None = None
    equivalent: bool = True
    """False after `unsound` rules, whose problem and bound say nothing of the original."""
    warnings: tuple[Diagnostic, ...] = ()


class CheckResult(NamedTuple):
    """The result of `check`: each law of a semiring or an abstraction, and whether it holds."""

    subject: str
    laws: "tuple[Law, ...]"
    line: int | None = None
    warnings: tuple[Diagnostic, ...] = ()

    @property
    def holds(self) -> bool:
        return all(law.holds for law in self.laws if law.required)


class Witness(NamedTuple):
    """An assignment to which two problems give different levels."""

    assignment: dict[str, OutputValue]
    levels: tuple[Level, Level]
    """The levels in the first and in the second problem."""


class CompareResult(NamedTuple):
    first: Problem
    second: Problem
    relation: Relation
    """`below` means that the first problem is nowhere better than the second."""
    witnesses: tuple[Witness, ...]
    stopped: str | None = None
    line: int | None = None
    warnings: tuple[Diagnostic, ...] = ()


@runtime_checkable
class Result(Protocol):
    """The result of any directive: a named tuple with these two fields among others. The result
    `XResult` is reported by the module `report/directives/x.py`."""

    @property
    def line(self) -> int | None: ...

    @property
    def warnings(self) -> tuple[Diagnostic, ...]: ...

    @property
    def _replace(self) -> "Callable[..., Result]": ...
