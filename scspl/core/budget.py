"""The time and work that a run may take."""

import math
import time


class Stopped(Exception):  # noqa: N818
    """Unwinds an algorithm that must end early; whoever started it reports the best so far."""

    def __init__(self, reason: str) -> None:
        super().__init__(reason)
        self.reason = reason


TIME_LIMIT = "time limit"
INTERRUPTED = "interrupted"
WORK_LIMIT = "work limit"


class Budget:
    """Seconds, and ticks: a measure of work that is the same in every run, of about 40 µs each."""

    def __init__(self, seconds: float | None = None, ticks: float = math.inf) -> None:
        self.started = time.monotonic()
        self.deadline = math.inf if seconds is None else self.started + seconds
        self.ticks, self.spent = ticks, 0

    @property
    def elapsed(self) -> float:
        return time.monotonic() - self.started

    @property
    def remaining(self) -> float:
        """Seconds left; `inf` without a limit."""
        return self.deadline - time.monotonic()

    def check(self, ticks: int = 1) -> None:
        """Call after doing about so much work."""
        if time.monotonic() > self.deadline:
            raise Stopped(TIME_LIMIT)
        self.spent += ticks
        if self.spent > self.ticks:
            raise Stopped(WORK_LIMIT)
