"""What is small enough to tabulate. No size changes an answer, only the form of the problem.

Tests use `resized` to send small formulas down the paths that are meant for wide ones.
"""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from typing import NamedTuple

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
    """The same for more, and for any number where the tables together would be too large."""
    largest: int = 1 << 22
    """A formula with no structure becomes a table up to here."""
    together: int = 12_000_000
    """For all of a problem's tables that have more than `small`. The engine takes some 50 bytes
    for each."""
    whole: int = 1000
    """Unfolding leaves a part of a formula whole up to here."""
    link: int = 20_000
    """A table that defines an auxiliary variable, where arithmetic could do so instead."""
    values: int = 1 << 16
    """The values of one auxiliary variable. A wider number is held in several, as its digits."""


_current = ContextVar("sizes", default=Sizes())  # noqa: B039
current = _current.get


@contextmanager
def resized(**changes: int) -> Iterator[None]:
    token = _current.set(current()._replace(**changes))
    try:
        yield
    finally:
        _current.reset(token)


def within(scope: Sequence[Variable], most: float) -> bool:
    """Whether a table over these variables has at most so many tuples."""
    tuples = 1
    for variable in scope:
        if (tuples := tuples * variable.size) > most:
            return False
    return len(scope) <= AXES


def is_small(scope: Sequence[Variable]) -> bool:
    """Whether a table is the best form for any constraint on these variables."""
    sizes, arity = current(), len(scope)
    return arity < 2 or within(scope, {2: sizes.pair, 3: sizes.triple}.get(arity, sizes.small))
