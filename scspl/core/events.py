"""Trace events: the steps that an algorithm reports to a listener. A level is a semiring value.

An algorithm builds an event only if there is a listener.
"""

from collections.abc import Callable
from typing import NamedTuple, TypeAlias

from scspl.base.values import OutputValue, Value
from scspl.semirings import Level, Semiring

Row: TypeAlias = tuple[Value, ...]
Working: TypeAlias = tuple[tuple[Level, ...], ...]
"""The operands of a sum of products, one inner tuple for each product. Empty if too long."""


class Location(NamedTuple):
    """Identifies the constraint on a set of variables, which may be empty."""

    variables: tuple[str, ...]
    name: str


class Change(NamedTuple):
    """The level of one tuple changed."""

    row: Row
    before: Level
    after: Level


class Entry(NamedTuple):
    """A row of a new table."""

    row: Row
    levels: tuple[Level, ...]
    """The best level; in a partial order, all the non-dominated levels."""
    working: Working


class Started(NamedTuple):
    """The events that follow come from this algorithm, with levels of this semiring."""

    algorithm: str
    semiring: Semiring


class Lowered(NamedTuple):
    """A propagation rule tightened `target` with the projected combination of the `sources`."""

    rule: str
    sources: tuple[Location, ...]
    target: Location
    changes: tuple[Change, ...]
    workings: tuple[Working, ...] = ()
    """The calculation of each new level, if there are few."""


class Moved(NamedTuple):
    """A soft consistency rule moved levels (costs) from the `source` to the `target`."""

    rule: str
    source: Location
    target: Location
    amounts: tuple[Level, ...]
    """The level that was moved, for each of the target's `changes`."""
    changes: tuple[Change, ...]
    compensations: tuple[Change, ...]
    """The changes to the source."""
    workings: tuple[Working, ...] = ()
    """The calculation of each amount, if there are few."""


class Removed(NamedTuple):
    """A value was removed from its domain, since no assignment with it is better than `level`."""

    variable: str
    value: Value
    level: Level
    reason: str
    empties: bool = False
    """The domain is now empty."""


class Queued(NamedTuple):
    """The queue of rules in Generic Iteration, at the start or after the rule `applied`."""

    applied: str | None
    waiting: tuple[str, ...]
    """The first few rules in the queue."""
    size: int


class Branched(NamedTuple):
    """Search tries a value; the root's children have depth 1."""

    depth: int
    variable: str
    value: Value


class Pruned(NamedTuple):
    """The node at this depth was pruned, since no solution below it is better than `bound`."""

    depth: int
    bound: Level


class Found(NamedTuple):
    """A solution was found that is among the best so far."""

    assignment: dict[str, OutputValue]
    level: Level
    parts: tuple[Level, ...] = ()
    """The level of each constraint, where they are few."""
    method: str = ""
    """The method that found it, where several methods take part."""


class Eliminated(NamedTuple):
    """Bucket elimination replaced the constraints on a variable by one new constraint."""

    variable: str
    constraints: int
    scope: tuple[str, ...]
    """The scope of the new constraint."""
    rows: tuple[Entry, ...] = ()
    """The table of the new constraint, if it is small."""


class Cut(NamedTuple):
    """A crisp problem of the tuples strictly better than `at` was solved.

    Afterwards the optimum lies between `low` and `high`.
    """

    at: Level
    reached: Level | None
    """The level of the solution found; None if there is none."""
    low: Level
    high: Level


class Continued(NamedTuple):
    """The optimum is known, but the algorithm's own rule for stopping is not met."""

    reason: str


class Sunk(NamedTuple):
    """Local search now treats a tuple as violated unless it is better than one of these levels."""

    levels: tuple[Level, ...]
    tuples: int
    listed: tuple[tuple[Location, Change], ...] = ()
    """The tuples that were not violated before, if there are few."""


class Repaired(NamedTuple):
    """Local search changed the value of a variable."""

    variable: str
    before: Level
    after: Level
    conflicts: int
    """How many constraints are violated after the move."""


class Penalised(NamedTuple):
    """At a local minimum, the weights of the violated tuples of these constraints were raised."""

    constraints: tuple[str, ...]


Event: TypeAlias = (
    Started | Lowered | Moved | Removed | Queued | Branched | Pruned | Found | Eliminated
    | Cut | Continued | Sunk | Repaired | Penalised
)  # fmt: skip
Listener: TypeAlias = Callable[[Event], None]
