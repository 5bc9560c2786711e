"""Runs the engine's kernels in short slices, between which the budget is charged and checked.
Also defines the interfaces that the search strategies for a sum of costs share."""

from collections.abc import Callable
from typing import Any, Protocol

from scspl.engine import FOREVER, FOUND, PAUSED
from scspl.engine.bounds.edac import CostStore
from scspl.engine.search.depth_first import DepthFirst
from scspl.solvers.search import Search

WORK_PER_TICK = 10_000
"""How much of the engine's work counts as one tick of the budget."""


class Incumbent(Protocol):
    """The best solution and the upper bound that the strategies of one search share. Totals leave
    out the network's constant."""

    search: Search

    @property
    def best(self) -> list[int] | None:
        """The best assignment so far. Its total is at most `upper`."""

    @property
    def upper(self) -> int:
        """Only a total below this is wanted. It may fall at any `check` of the search."""

    def found(self, values: list[int], total: int) -> None: ...


def run_slices(
    search: Search,
    kernel: Any,
    work: int,
    step: Callable[[int], int],
    found: Callable[[], object] = lambda: None,
    counter: str | None = "nodes",
) -> int:
    """Run a kernel until it has done `work` more work or stops, or until the search is settled.
    Returns the kernel's status.

    `step` runs the kernel until its count of work reaches the given limit. It must read the
    search's bounds again on each call, because other methods may have found solutions in between.
    """
    end = min(FOREVER, kernel.work + work)
    while True:
        before, count = kernel.work, getattr(kernel, counter) if counter else 0
        status = step(min(end, before + search.tuning.slice_work))
        if counter:
            search.counts[counter] += getattr(kernel, counter) - count
        if status == FOUND:
            found()  # Before the check, which may end the search.
        search.check(2 + (kernel.work - before) // WORK_PER_TICK)
        if status != PAUSED or kernel.work >= end or search.settled:
            return status


class Dive(DepthFirst):
    """Depth-first branch and bound on a store, which reports its solutions to an incumbent."""

    def __init__(self, store: CostStore) -> None:
        super().__init__(store)
        self.store = store

    def descend(self, incumbent: Incumbent, failures: int = FOREVER, work: int = FOREVER) -> int:
        """Continue for at most that many failures and that much work. Returns the status."""
        store, limit = self.store, min(FOREVER, self.failures + failures)
        end = store.work + work

        def step(until: int) -> int:
            self.lower_to(incumbent.upper)
            return self.run(until, limit)

        def found() -> None:
            incumbent.found(store.solution(), self.cost)
            self.lower_to(incumbent.upper)

        while True:
            status = run_slices(incumbent.search, self, end - store.work, step, found)
            if status != FOUND or store.work >= end or incumbent.search.settled:
                return status


class Strategy(Protocol):
    def run(self, work: int) -> bool:
        """Continue for about that much work. Returns True once no better solution can exist."""


class AdaptiveShare:
    """A strategy whose share of the work halves each time that it finds nothing better."""

    def __init__(self, strategy: Strategy, incumbent: Incumbent, floor: float) -> None:
        self.strategy, self.incumbent, self.floor, self.share = strategy, incumbent, floor, 1.0

    def run(self, work: float, eager: bool = False) -> bool:
        before = self.incumbent.upper
        done = self.strategy.run(int(work if eager else work * self.share))
        self.share = 1.0 if self.incumbent.upper < before else max(self.floor, self.share / 2)
        return done
