"""Decides when a local search ends, if it has no proof and has not reached its target."""

import math

from scspl.base.budget import Stopped
from scspl.solvers.search import Search

STEP_LIMIT = "step limit"
TARGET_REACHED = "target reached"


class StepLimit:
    """Counts steps. A step is a move, a change of penalties, or a node of an exact repair.

    With no limit on steps or time, a search ends when it has not improved for a number of steps, or
    for about two seconds' worth of work, whichever comes first.
    """

    def __init__(self, search: Search, limit: int | None, compiled: bool) -> None:
        self.search = search
        self.last = None if limit is None else self._taken() + limit
        unlimited = limit is None and search.budget.remaining == math.inf
        idle = search.tuning.idle_engine_steps if compiled else search.tuning.idle_steps
        self.max_idle_steps = idle if unlimited else None
        self._improved = search.latest, self._taken(), search.budget.spent

    def _taken(self) -> int:
        return self.search.counts["steps"] + self.search.counts["nodes"]

    @property
    def left(self) -> int:
        """How many steps may still be taken."""
        search, taken = self.search, self._taken()
        if search.latest is not self._improved[0]:
            self._improved = search.latest, taken, search.budget.spent
        if self.max_idle_steps is None:
            return 1 << 61 if self.last is None else min(1 << 61, self.last - taken)
        _, steps, ticks = self._improved
        if search.budget.spent > ticks + search.tuning.idle_ticks:
            return 0
        return steps + self.max_idle_steps - taken

    def check(self) -> None:
        self.search.check()
        if self.left <= 0:
            raise Stopped(STEP_LIMIT)
