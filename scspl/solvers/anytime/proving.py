"""Runs a complete solver (the prover) in turns with the heuristics of the anytime solver."""

import math
import time
from collections.abc import Callable
from contextlib import suppress

from scspl.base.budget import TIME_LIMIT, Budget, Stopped
from scspl.base.resumable import Resumable, Steps, until
from scspl.solvers.anytime.clock import Clock, Turn
from scspl.solvers.scheduler import Task
from scspl.solvers.search import Search

Prover = Callable[[int], Steps]
"""Starts a complete search with the given number of jobs."""


class Proving:
    """The search is paused between its turns. A call of CP-SAT cannot be paused: under a real-time
    clock it goes on in its process, and otherwise it is limited to the work of the turn."""

    def __init__(self, search: Search, prover: Prover, clock: Clock, setup_seconds: float) -> None:
        self.search, self.prover, self.clock = search, prover, clock
        self.setup_seconds = setup_seconds
        """An estimate of how long the prover takes before it starts to search."""
        self.jobs = 0
        """The number of jobs of the search in progress; 0 if there is none."""
        self._started = 0.0
        self.result: bool | None = None
        """Once the search has ended, whether it has a proof."""
        self._task: Task | None = None
        self._guard = Budget()  # Its deadline interrupts a set-up that overruns the turn.

    @property
    def seconds(self) -> float:
        """The time since the search in progress was started."""
        return self.clock.now - self._started

    def run(self, seconds: float, jobs: int) -> Resumable[None]:
        """Continue the search for this long, or start it with this many jobs."""
        if self._task is None:
            self._task, self.jobs = Task(self.search, self._guarded(jobs), ()), jobs
            self._started = self.clock.now
        task, turn, deadline = self._task, Turn(self.clock, seconds), self.search.budget.deadline
        if seconds == math.inf or not self.clock.is_real:
            self._guard.deadline = deadline
            yield from task.run(seconds if seconds == math.inf else self.clock.ticks(seconds))
            self.result = task.proved
            return
        # Encoding a model never pauses, so only the guard's exception can end it in time.
        self._guard.deadline = min(deadline, time.monotonic() + 1.25 * seconds + self._overrun)
        try:
            yield from until(task.run(math.inf), lambda: turn.left <= 0)
        except Stopped as stop:
            if stop.reason != TIME_LIMIT or self.search.budget.remaining <= 0:
                raise
        else:
            if task.proved is not False or self._guard.remaining > 0:
                self.result = task.proved
                return
        self.setup_seconds = max(self.setup_seconds, turn.used)
        self.stop()

    @property
    def _overrun(self) -> float:
        """Extra seconds for the set-up. There are more while no solution is known."""
        return 0.5 if self.search.latest else min(self.clock.remaining / 10, 3)

    def _guarded(self, jobs: int) -> Steps:
        with self._guard:  # The budget applies only to the context of this task.
            return (yield from self.prover(jobs))

    def stop(self) -> None:
        """End the search, which offers its last solution. The next turn starts another."""
        task, self._task, self.jobs = self._task, None, 0
        if task is not None:
            with suppress(Stopped):
                task.close()
