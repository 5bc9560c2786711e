"""The time that a run may take."""

import math
import time


class Stopped(Exception):  # noqa: N818
    """Unwinds an algorithm that must end early; whoever started it reports the best so far."""

    def __init__(self, reason: str) -> None:
        super().__init__(reason)
        self.reason = reason


TIME_LIMIT = "time limit"
INTERRUPTED = "interrupted"


class Budget:
    def __init__(self, seconds: float | None = None) -> None:
        self.started = time.monotonic()
        self.deadline = math.inf if seconds is None else self.started + seconds

    @property
    def elapsed(self) -> float:
        return time.monotonic() - self.started

    @property
    def remaining(self) -> float:
        """Seconds left; `inf` without a limit."""
        return self.deadline - time.monotonic()

    def check(self) -> None:
        if time.monotonic() > self.deadline:
            raise Stopped(TIME_LIMIT)
