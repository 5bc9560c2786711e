"""Ends a search early enough that verifying and printing its solutions fit in the time limit."""

import math
import time
from collections.abc import Callable, Sequence

from scspl.base.budget import overtime
from scspl.core.results import SolveResult
from scspl.solvers.archive import ArchiveEntry
from scspl.solvers.search import Search

TrialOutput = Callable[[SolveResult, int], object]
"""Renders a result as the caller will, but writes nothing. It gets a result with a sample of the
solutions, and the total number of solutions."""


class OutputTimer:
    """Times the output on a sample of the solutions, and makes the deadline that much earlier."""

    def __init__(self, search: Search, output: Callable[[Sequence[ArchiveEntry]], None]) -> None:
        """`output` verifies and renders the solutions that it is given, and writes nothing."""
        self.search, self._output, self._limit = search, output, search.budget.deadline
        self._size = len(search.problem.variables) + len(search.problem.constraints)
        self._sampled = 0
        self._first_seconds = self._seconds_per_solution = 0.0

    def update(self) -> None:
        """Call when the number of solutions may have changed."""
        search, count = self.search, len(self.search.archive)
        tuning = search.tuning
        if self._limit == math.inf or count * self._size < tuning.quick_output:
            return
        sample = max(min(count, 4), count // tuning.output_sample)
        if count >= 4 * tuning.output_batch:
            sample = max(sample, tuning.output_batch)
        if sample >= 2 * self._sampled:
            if not self._sampled and sample > 1:
                self._seconds(1)  # The first output also imports the modules that it needs.
            if self._sampled < 2:
                self._first_seconds = self._seconds(1)
            if sample > 1:
                later_seconds = max(0, self._seconds(sample) - self._first_seconds)
                self._seconds_per_solution = later_seconds / (sample - 1)
            self._sampled = sample
        seconds = self._first_seconds + self._seconds_per_solution * (count - 1)
        expected = tuning.output_margin * seconds
        search.budget.deadline = self._limit - max(0, expected - tuning.output_overrun)

    def _seconds(self, count: int) -> float:
        started = time.monotonic()
        with overtime():
            self._output(self.search.archive.sample(count))
        return time.monotonic() - started
