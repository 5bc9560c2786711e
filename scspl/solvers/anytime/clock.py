"""The clock by which the anytime solver divides its time among its methods."""

import math
from collections.abc import Generator

from scspl.solvers.search import Search

Work = Generator[int, None, None]
"""A search that yields after each slice of a few milliseconds, with the work done in it."""


class Clock:
    """Measures real time if there is a time limit or more than one job. Otherwise it converts the
    budget's ticks to seconds, so that the run is deterministic."""

    def __init__(self, search: Search) -> None:
        self.search, self.budget = search, search.budget
        self.tick = search.tuning.anytime.tick_seconds
        self.threads = search.executor.threads if search.executor else 1
        self.is_real = search.budget.remaining < math.inf or search.executor is not None
        self.reserve = 0.0
        """Seconds before the time limit at which the last turn ends, once there is a solution."""

    @property
    def now(self) -> float:
        return self.budget.elapsed if self.is_real else self.budget.spent * self.tick

    @property
    def remaining(self) -> float:
        return self.budget.remaining - (self.reserve if self.search.latest else 0)

    def ticks(self, seconds: float) -> int:
        return math.ceil(seconds / self.tick)


class Turn:
    """An interval of time for one method. It starts now, and ends by the time limit."""

    def __init__(self, clock: Clock, seconds: float) -> None:
        self.clock, self.start, self._seconds = clock, clock.now, seconds

    @property
    def used(self) -> float:
        return self.clock.now - self.start

    @property
    def left(self) -> float:
        return min(self._seconds - self.used, self.clock.remaining)

    @property
    def fraction(self) -> float:
        """The share of the turn that has passed, from 0 to 1."""
        used, left = self.used, self.left
        return used / (used + left) if left > 0 else 1.0

    def part(self, share: float) -> "Turn":
        """A shorter turn that starts now, with this share of the remaining time."""
        return Turn(self.clock, share * self.left)
