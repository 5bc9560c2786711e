"""What the algorithms tell a listener, step by step. Events hold names, values and levels.

An algorithm builds an event only when someone listens.
"""

from collections.abc import Callable
from typing import NamedTuple, TypeAlias

from scspl.base.values import Value
from scspl.semirings import Level, Semiring

Row: TypeAlias = tuple[Value, ...]


class Location(NamedTuple):
    """The constraint on a set of variables; with none, the constant constraint."""

    variables: tuple[str, ...]
    name: str


class Change(NamedTuple):
    row: Row
    before: Level
    after: Level


class Started(NamedTuple):
    """The events that follow come from this algorithm, with levels of this semiring."""

    algorithm: str
    semiring: Semiring


class Lowered(NamedTuple):
    """A rule solved the subproblem of the `sources` and assigned it to the `target`."""

    rule: str
    sources: tuple[Location, ...]
    target: Location
    changes: tuple[Change, ...]


class Moved(NamedTuple):
    """The rule CR took levels out of the `source` and combined them into the `target`."""

    rule: str
    source: Location
    target: Location
    amounts: tuple[Level, ...]
    """One for each of the target's changes."""
    changes: tuple[Change, ...]
    compensations: tuple[Change, ...]
    """What became of the source."""


class Removed(NamedTuple):
    """A value fell, since no assignment with it can do better than `level`."""

    variable: str
    value: Value
    level: Level
    reason: str


class Branched(NamedTuple):
    """Search tries a value; the root's children have depth 1."""

    depth: int
    variable: str
    value: Value


class Pruned(NamedTuple):
    """The node at this depth is given up: nothing below it beats `bound`."""

    depth: int
    bound: Level


class Found(NamedTuple):
    """An assignment joined the best so far."""

    assignment: dict[str, Value]
    level: Level


class Eliminated(NamedTuple):
    variable: str
    constraints: int
    scope: tuple[str, ...]
    """That of the new constraint."""


class Cut(NamedTuple):
    """A crisp problem of the tuples strictly better than `at` was solved.

    Afterwards the optimum lies between `low` and `high`.
    """

    at: Level
    reached: Level | None
    """The level of the solution found; None if there is none."""
    low: Level
    high: Level


class Sunk(NamedTuple):
    """Local search now treats as violated whatever does not beat one of these levels."""

    levels: tuple[Level, ...]
    tuples: int


class Repaired(NamedTuple):
    variable: str
    before: Value
    after: Value
    conflicts: int
    """How many constraints are violated after the move."""


class Penalised(NamedTuple):
    """At a local minimum, the violated tuples of these constraints became dearer."""

    constraints: tuple[str, ...]


Event: TypeAlias = (
    Started | Lowered | Moved | Removed | Branched | Pruned | Found | Eliminated
    | Cut | Sunk | Repaired | Penalised
)  # fmt: skip
Listener: TypeAlias = Callable[[Event], None]
