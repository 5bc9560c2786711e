"""The size limits for tabulation. A limit changes the form of a problem, but never an answer.

Tests lower them with `resized`, so that small formulas are treated like large ones.
"""

from collections.abc import Sequence
from contextlib import AbstractContextManager
from contextvars import ContextVar
from typing import NamedTuple

from scspl.base import limits
from scspl.base.overrides import overridden
from scspl.core import Variable

AXES = 32
"""The number of array dimensions that every supported version of NumPy allows."""


class Sizes(NamedTuple):
    """Numbers of tuples, unless a field says otherwise."""

    pair: int = 250_000
    """A binary table up to this size is preferred to any other form, as it propagates best."""
    triple: int = 32_768
    """The same for three variables."""
    small: int = 4096
    """The same for more than three variables."""
    largest: int = 1 << 22
    """The largest table for a formula in which no structure is recognised."""
    together: int = 300_000_000
    """The bytes that all optional tables together may take in a solver. See `memory`."""
    lean: int = 256
    """Replaces `triple`, `small` and `link` if the tables would exceed `together`."""
    whole: int = 1000
    """Flattening tabulates a subterm up to this size, and does not split it."""
    link: int = 20_000
    """The largest table that defines an auxiliary variable which arithmetic could define too."""
    forced: int = 1 << 21
    """The largest table that defines an auxiliary variable which nothing else can define."""
    totals: int = 200_000
    """The most values of a sum or another term that are enumerated."""
    values: int = 2**15 - 1
    """The largest domain of an auxiliary variable, which is toulbar2's limit. A result with more
    values is split into several digits."""
    unchained: int = 1 << 14
    """For a solver that takes only tables, one table up to this size is preferred to a chain."""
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
    """The bytes of a table in the engine, which stores a binary table twice and others as rows."""
    return tuples * (17 if arity <= 2 else 16 * (arity + 1))


def memory_budget() -> int:
    """The bytes that a solver may use for optional tables."""
    return min(current().together, limits.get("memory") // 4)
