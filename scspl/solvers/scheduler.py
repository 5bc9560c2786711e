"""Interleaves several methods on one search, so that they share its solutions and its bound.

Turns are measured in ticks of work and not in seconds, so a run can be repeated exactly.
"""

import itertools
import math
from collections import deque
from collections.abc import Iterable, Iterator, Sequence
from contextlib import ExitStack, closing
from contextvars import copy_context

from scspl.base.resumable import Resumable, Steps
from scspl.solvers.search import Search


class Task:
    """A method that is in progress, with the length of each of its turns in ticks."""

    def __init__(self, search: Search, steps: Steps, turns: Iterable[float]) -> None:
        self.budget, self.turns, self._steps = search.budget, iter(turns), steps
        self.proved: bool | None = None
        """Whether the method proved the answer, or None while the method has not ended."""
        # Settings that the method overrides must not reach the others while it is paused.
        self._context = copy_context()

    def run(self, ticks: float) -> Resumable[None]:
        """Continue the method until it ends, or has spent at least so many ticks."""
        end = self.budget.spent + ticks
        while self.proved is None and self.budget.spent < end:
            outer = self.budget.turn_ends  # This task may run inside another's turn.
            self.budget.turn_ends = min(end, outer)
            try:
                self._context.run(next, self._steps)
            except StopIteration as result:
                self.proved = result.value
                return
            finally:
                self.budget.turn_ends = outer
            yield

    def close(self) -> None:
        self._context.run(self._steps.close)


def interleave(tasks: Sequence[Task]) -> Steps:
    """Give the tasks turns in order, until one proves the answer or all have given up."""
    with ExitStack() as stack:
        waiting = deque(stack.enter_context(closing(task)) for task in tasks)
        while waiting:
            task = waiting.popleft()
            yield from task.run(next(task.turns) if waiting else math.inf)
            if task.proved:
                return True
            if task.proved is None:
                waiting.append(task)
    return False


def side_by_side(methods: Sequence[Steps]) -> Steps:
    """One step of each method in turn, for methods that mostly wait for other processes. Ends when
    one proves the answer, or all have ended."""
    with ExitStack() as stack:
        waiting = deque(stack.enter_context(closing(method)) for method in methods)
        while waiting:
            try:
                next(waiting[0])
                waiting.rotate(-1)
            except StopIteration as end:
                if end.value:
                    return True
                waiting.popleft()
            yield
    return False


def doubling(first: float) -> Iterator[float]:
    """Turn lengths. With doubling, a method that restarts in each turn wastes at most half."""
    return itertools.accumulate(itertools.repeat(2), lambda a, b: a * b, initial=max(1, first))
