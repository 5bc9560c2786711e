"""The time and work that a run may take.

A budget applies to all code inside its `with` block. A loop that can run long calls `check_time`,
and needs no argument for it. A budget that is made inside another ends no later than the outer one.
"""

import math
import time
from collections.abc import Iterable, Iterator
from contextvars import ContextVar, Token
from typing import Self, TypeVar

TIME_LIMIT = "time limit"
INTERRUPTED = "interrupted"
WORK_LIMIT = "work limit"

T = TypeVar("T")


class Stopped(Exception):  # noqa: N818
    """Ends an algorithm at a limit. The code that started the algorithm reports the best so far."""

    def __init__(self, reason: str) -> None:
        super().__init__(reason)
        self.reason = reason


class Budget:
    """Limits in seconds and in ticks. A tick is a deterministic unit of work, of about 40 µs."""

    def __init__(self, seconds: float | None = None, ticks: float = math.inf) -> None:
        self.started = time.monotonic()
        self.deadline: float = math.inf if seconds is None else self.started + seconds
        if (outer := _current.get()) is not None:
            self.deadline = min(self.deadline, outer.deadline)
        self.ticks, self.spent = ticks, 0
        self.turn_ends = math.inf
        """The value of `spent` at which the scheduler pauses the solver that is running."""
        self._tokens: list[Token[Budget | None]] = []

    def __enter__(self) -> Self:
        self._tokens.append(_current.set(self))
        return self

    def __exit__(self, *_: object) -> None:
        _current.reset(self._tokens.pop())

    @property
    def elapsed(self) -> float:
        return time.monotonic() - self.started

    @property
    def remaining(self) -> float:
        """Seconds left; `inf` without a limit."""
        return self.deadline - time.monotonic()

    def check(self, ticks: int = 1) -> None:
        """Count `ticks` of work that has been done, and raise `Stopped` if a limit is reached."""
        if time.monotonic() > self.deadline:
            raise Stopped(TIME_LIMIT)
        self.spent += ticks
        if self.spent > self.ticks:
            raise Stopped(WORK_LIMIT)


_current: ContextVar[Budget | None] = ContextVar("budget", default=None)


def check_time() -> None:
    """Raise `Stopped` if the current budget has no time left."""
    if (budget := _current.get()) is not None and time.monotonic() > budget.deadline:
        raise Stopped(TIME_LIMIT)


def timed(items: Iterable[T]) -> Iterator[T]:
    """Iterate over the items, and call `check_time` before each item."""
    for item in items:
        check_time()
        yield item


def time_left() -> float:
    """The seconds left in the current budget; `inf` without a limit."""
    return math.inf if (budget := _current.get()) is None else max(0, budget.remaining)


def overtime(seconds: float = math.inf) -> Budget:
    """A budget that ignores the outer limit, for the work that saves a stopped run's results."""
    budget = Budget()
    budget.deadline = budget.started + seconds
    return budget
