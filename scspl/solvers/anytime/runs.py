"""Runs local searches, in the caller's thread or in a pool, and reports their solutions.

A run lasts for one `Turn`, an interval of time. Its `Work` is a generator that yields the amount of
work done after each slice of a few milliseconds.
"""

import threading
from abc import ABC, abstractmethod
from collections.abc import Iterator, Sequence
from concurrent.futures import Future, ThreadPoolExecutor, wait
from contextlib import closing
from typing import Any, Generic, TypeVar

from scspl.base.budget import overtime
from scspl.base.resumable import Resumable
from scspl.core import Assignment
from scspl.solvers.anytime.clock import Clock, Turn, Work
from scspl.solvers.anytime.structures import CostedAssignment, Improver, ProblemStructure
from scspl.solvers.search import Search

Worker = TypeVar("Worker", bound=Any)


class LocalRuns(ABC, Generic[Worker]):
    """With one job, a run is a generator in the caller's thread; otherwise it has its own thread. A
    worker holds the state of one run, and is used again for later runs."""

    def __init__(self, search: Search, clock: Clock, name: str, scoring_seconds: float) -> None:
        self.search, self.clock, self.tuning = search, clock, search.tuning.anytime
        self.name, self.scoring_seconds = name, scoring_seconds
        self._workers: list[Worker] = []
        self._runs: dict[Worker, Future[None]] = {}
        self._pool = ThreadPoolExecutor(clock.threads) if clock.threads > 1 else None
        self._closing = threading.Event()
        self._next_report = 0.0

    @abstractmethod
    def _new_worker(self, seed: int, slice_work: int) -> Worker: ...

    @abstractmethod
    def _plan(self, turn: Turn, count: int) -> Iterator[tuple[Worker, Work]]:
        """For each of `count` runs, an idle worker and the steps of the run."""

    @abstractmethod
    def _offer_results(self, ended: Sequence[Worker]) -> None:
        """Offer new solutions. `ended` has the workers whose runs ended since the last call."""

    @property
    def running(self) -> int:
        """The number of runs in threads that have not ended."""
        return sum(not future.done() for future in self._runs.values())

    def start(self, turn: Turn, count: int) -> list["Future[None]"]:
        """Start `count` runs in threads. Call `report` to collect their results."""
        assert self._pool is not None
        self.search.announce(self.name, again=False)
        futures = []
        for worker, work in self._plan(turn, count):
            futures.append(self._pool.submit(self._drain, work))
            self._runs[worker] = futures[-1]
        return futures

    def run(self, turn: Turn, count: int) -> Resumable[None]:
        """Do `count` runs in parallel, and wait for their end."""
        if self._pool:
            futures = self.start(turn, count)
            while not all(future.done() for future in futures):
                yield from self.pause()
        else:
            self.search.announce(self.name, again=False)
            worker, work = next(self._plan(turn, 1))
            self._runs[worker] = future = Future[None]()
            with closing(work):
                for done in work:
                    self.search.check(1 + self.clock.ticks(done / self.tuning.work_per_second))
                    self.report()
                    yield
            future.set_result(None)
        self.report()

    def pause(self) -> Resumable[None]:
        """Wait a moment for the runs in threads."""
        wait([future for future in self._runs.values() if not future.done()], timeout=0.01)
        self.search.check(0)
        self.report()
        yield

    def _drain(self, work: Work) -> None:
        with closing(work):
            for _ in work:
                if self._closing.is_set():
                    return

    def _idle_worker(self) -> Worker:
        if (idle := next((w for w in self._workers if w not in self._runs), None)) is None:
            seed = self.search.seed * 1009 + len(self._workers)
            # A thread needs the GIL after each slice, and may have to wait for it.
            work = self.tuning.slice_work * (4 if self._pool else 1)
            self._workers.append(idle := self._new_worker(seed, work))
        return idle

    def report(self) -> None:
        """Offer new solutions. Exact scoring is slow, so this is rate-limited until a run ends."""
        ended = [worker for worker, future in self._runs.items() if future.done()]
        if ended or self.clock.now >= self._next_report:
            for worker in ended:
                self._runs.pop(worker).result()
            self.search.counts["moves"] = sum(worker.moves for worker in self._workers)
            self._offer_results(ended)

    def close(self) -> None:
        """End the runs, and offer what they have found."""
        self._closing.set()
        if self._pool:
            self._pool.shutdown()
        if not self.search.settled:
            self._next_report = 0
            with overtime():
                self.report()


class OptimumRuns(LocalRuns[Worker]):
    """Runs for a totally ordered semiring. A worker has the fields `best` and `moves`."""

    def __init__(self, search: Search, clock: Clock, name: str, scoring_seconds: float) -> None:
        super().__init__(search, clock, name, scoring_seconds)
        self._judged: dict[Worker, object] = {}  # Each worker's `best` at the last report.
        self._reported: tuple[Any, ...] | None = None  # The costs of the best solution offered.

    @abstractmethod
    def _costs(self, best: Any) -> tuple[Any, ...]:
        """The sort key of a worker's solution. Lower is better."""

    @abstractmethod
    def _assignment(self, best: Any) -> Assignment: ...

    def _best_assignment(self) -> Assignment | None:
        best = next(iter(self.search.archive.entries()), None)
        return best.witnesses[0] if best else None

    def _offer_results(self, ended: Sequence[Worker]) -> None:
        found = [(worker, worker.best) for worker in (*ended, *self._runs)]
        new = [best for owner, best in found if best and best is not self._judged.get(owner)]
        self._judged.update(found)
        if new:
            self._offer(min(new, key=self._costs))

    def _offer(self, best: object) -> None:
        costs, seconds = self._costs(best), self.scoring_seconds
        self._next_report = self.clock.now + seconds
        if self._reported is not None and costs >= self._reported:
            return
        assignment = self._assignment(best)
        level = self.search.problem.level(assignment)
        if level != self.search.semiring.zero:  # Rounding may have hidden a violation.
            self._reported = costs
        self.search.budget.spent += self.clock.ticks(seconds)
        self.search.offer(assignment, level, by=self.name)
        self._next_report = self.clock.now + self.tuning.report_pause * seconds


class ImproverRuns(OptimumRuns[Improver]):
    """The local search of a recognised structure."""

    def __init__(
        self, search: Search, clock: Clock, structure: ProblemStructure, scoring_seconds: float
    ) -> None:
        super().__init__(search, clock, structure.local_search, scoring_seconds)
        self.structure = structure

    def _new_worker(self, seed: int, slice_work: int) -> Improver:
        return self.structure.improver(seed, self.tuning, slice_work)

    def _plan(self, turn: Turn, count: int) -> Iterator[tuple[Improver, Work]]:
        start = self._best_assignment()
        for _ in range(count):
            improver = self._idle_worker()
            yield improver, improver.run(start, turn)

    def _costs(self, best: CostedAssignment) -> tuple[float, ...]:
        return best.costs

    def _assignment(self, best: CostedAssignment) -> Assignment:
        return best.assignment
