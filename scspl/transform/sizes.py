"""What is small enough to tabulate. No size changes an answer, only the form of the problem.

Tests use `resized` to send small formulas down the paths that are meant for wide ones.
"""

from collections.abc import Sequence
from contextlib import AbstractContextManager
from contextvars import ContextVar
from typing import NamedTuple

from scspl.base import limits
from scspl.base.overrides import overridden
from scspl.core import Variable

AXES = 32
"""The most that an array has in every NumPy that is supported."""


class Sizes(NamedTuple):
    """In tuples, unless it says otherwise."""

    pair: int = 250_000
    """Up to here a table of two variables is preferred to a structure, as it propagates best."""
    triple: int = 32_768
    """The same for three variables."""
    small: int = 4096
    """The same for more."""
    largest: int = 1 << 22
    """A formula with no structure becomes a table up to here."""
    together: int = 300_000_000
    """Bytes, that a solver may need for the tables that are made by choice. See `memory`."""
    lean: int = 256
    """Takes the place of `triple`, `small` and `link` where the tables would need more."""
    whole: int = 1000
    """Unfolding leaves a part of a formula whole up to here."""
    link: int = 20_000
    """A table that defines an auxiliary variable, where arithmetic could do so instead."""
    forced: int = 1 << 21
    """Such a table, where nothing else could."""
    totals: int = 200_000
    """The values of a number or a formula that are gone through one by one."""
    values: int = 2**15 - 1
    """The values of a variable for the result of arithmetic; more are held as several digits. It
    is the most that toulbar2 takes."""
    unchained: int = 1 << 14
    """For those who take only tables, one table is preferred to a chain of them up to here."""
    fleet_arcs: int = 60_000
    """Lists that the formulas treat differently get separate arc variables, but only if the total
    number of these variables is at most this limit."""

    def prefers(self, scope: Sequence[Variable]) -> bool:
        """Whether a table is the best form for any constraint on these variables."""
        arity = len(scope)
        return arity < 2 or within(scope, {2: self.pair, 3: self.triple}.get(arity, self.small))


_current = ContextVar("sizes", default=Sizes())  # noqa: B039
current = _current.get


def resized(**changes: int) -> AbstractContextManager[None]:
    return overridden(_current, **changes)


def within(scope: Sequence[Variable], most: float) -> bool:
    """Whether a table over these variables has at most so many tuples."""
    tuples = 1
    for variable in scope:
        if (tuples := tuples * variable.size) > most:
            return False
    return len(scope) <= AXES


def is_small(scope: Sequence[Variable]) -> bool:
    return current().prefers(scope)


def memory(tuples: int, arity: int) -> int:
    """Bytes, for a table in the engine: a pair's both ways round, and a wider one as rows."""
    return tuples * (17 if arity <= 2 else 16 * (arity + 1))


def memory_budget() -> int:
    return min(current().together, limits.get("memory") // 4)
