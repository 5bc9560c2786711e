"""What the directives give. Results are immutable, and their levels exact."""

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
    """Where a solve stood at some moment."""

    seconds: float
    best: tuple[Level, ...]
    """The best levels so far: at most one in a total order."""
    bound: Level


class Improvement(NamedTuple):
    """A run of better and better solutions that one method found."""

    method: str
    """Empty for a start, and for a solver that names no method."""
    solutions: int
    level: Level
    """Of the last of them."""
    seconds: float
    """When the last was found."""


class Expectation(NamedTuple):
    level: Level
    holds: bool


class Conflict(NamedTuple):
    """Constraints that are enough, by themselves, to rule out anything better than `level`."""

    level: Level
    constraints: tuple[Origin, ...]
    minimal: bool
    """None can be left out; False if the search for a smaller set was cut short."""


class LevelChange(NamedTuple):
    origin: Origin
    before: Level
    after: Level


class ValueChange(NamedTuple):
    variable: str
    before: OutputValue
    after: OutputValue


class Departure(NamedTuple):
    """How a solution differs from an optimum, its `base`."""

    base: Solution
    changes: tuple[LevelChange, ...]
    moves: tuple[ValueChange, ...]
    fewest: bool
    """It is proved that no solution as good changes fewer variables and items of sequences."""


class Contrast(NamedTuple):
    """What `why not` adds to the result of a solve with its condition."""

    optimum: "SolveResult"
    """Without the condition."""
    departures: tuple[Departure | None, ...]
    """One for each solution; none if no optimum was found. On a front of more than 1,000 points,
    all but that of the picked solution are None."""
    conflict: Conflict | None


class SolveResult(NamedTuple):
    problem: Problem
    status: Status
    solutions: tuple[Solution, ...]
    bound: Level
    """At least as good as every assignment's level."""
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
    """In words, the standard semiring in which the solver worked. Empty if it had the model's."""
    picked: int | None = None
    """The index in `solutions` that `pick` has chosen."""
    every: bool = False
    """It is the result of a `solve all`."""

    def pick(self, point: Pick) -> "SolveResult":
        """The same result, with another `solution`: that with this number, from 1, or the best in
        the criterion with this name."""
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
        return [{name: own.of(s.level) for name, own in named} for s in self.solutions]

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
        """level ⊖ bound, where one level was found and is not proved best."""
        open_ = self.status == "feasible" and (
            self.problem.semiring.total or all(s.level == self.level for s in self.solutions)
        )
        return _gap(self.problem.semiring, self.level, self.bound) if open_ else None


def _gap(semiring: Semiring, level: Level | None, bound: Level) -> Level | None:
    telling = level not in (None, semiring.zero, bound) and semiring.usable(bound)
    return semiring.residual(level, bound) if telling else None


class ShowResult(NamedTuple):
    semiring: Semiring
    table: Table
    concrete: "ShowResult | None" = None
    """Under `via`, the same table of γ(α(P))."""
    clauses: str = ""
    """What follows `show` in the model."""
    line: int | None = None
    original: "ShowResult | None" = None
    """Under `via`, the same table of P."""
    warnings: tuple[Diagnostic, ...] = ()

    @property
    def columns(self) -> "dict[str, ShowResult]":
        """By their headings."""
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
    """A constraint that forbids an assignment, with the values of its own variables."""

    origin: Origin
    assignment: dict[str, OutputValue]


class EvaluateResult(NamedTuple):
    problem: Problem
    assignment: dict[str, OutputValue]
    level: Level
    constraints: Mapping[Origin, Level]
    line: int | None = None
    broken: tuple[Breach, ...] = ()
    file: str | None = None
    """Where the assignment was read from."""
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
    problem: Problem
    abstraction: str
    assignment: dict[str, OutputValue] | None
    """An optimal assignment of α(P); None where there is none."""
    reached: Level | None
    """Its level in P."""
    bound: Level
    abstract: SolveResult
    line: int | None = None
    warnings: tuple[Diagnostic, ...] = ()

    @property
    def gap(self) -> Level | None:
        """reached ⊖ bound, where they differ."""
        return _gap(self.problem.semiring, self.reached, self.bound)


class Termination(NamedTuple):
    """Whether propagation is sure to end, and on what ground."""

    guaranteed: bool
    ground: str


class TableChange(NamedTuple):
    """What propagation did to the constraint on one set of variables."""

    name: str
    variables: tuple[str, ...]
    tuples: int
    """How many changed their level."""


class PropagateResult(NamedTuple):
    problem: Problem
    """Equivalent to the original, with the constant constraint first."""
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
    subject: str
    laws: "tuple[Law, ...]"
    line: int | None = None
    warnings: tuple[Diagnostic, ...] = ()

    @property
    def holds(self) -> bool:
        return all(law.holds for law in self.laws if law.required)


class Witness(NamedTuple):
    assignment: dict[str, OutputValue]
    levels: tuple[Level, Level]
    """In the first problem and in the second."""


class CompareResult(NamedTuple):
    first: Problem
    second: Problem
    relation: Relation
    """`below` says that the first is nowhere better."""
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
