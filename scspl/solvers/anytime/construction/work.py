"""Counts the work of a plain Python heuristic deterministically, and pauses it regularly."""

from collections.abc import Callable

from scspl.base.resumable import Resumable

_UNITS_PER_TICK = 80
_UNITS_PER_PAUSE = 60 * _UNITS_PER_TICK


class WorkCounter:
    def __init__(self, spend: Callable[[int], None]) -> None:
        self._spend = spend
        self.done = self._reported = 0
        """In units of about the work of updating one sum."""

    @property
    def is_due(self) -> bool:
        return self.done - self._reported >= _UNITS_PER_PAUSE

    def pause(self) -> Resumable[None]:
        ticks = (self.done - self._reported) // _UNITS_PER_TICK
        self._reported += ticks * _UNITS_PER_TICK
        self._spend(ticks)
        yield

    def add(self, units: int) -> Resumable[None]:
        self.done += units
        if self.is_due:
            yield from self.pause()
