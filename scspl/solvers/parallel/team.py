"""Worker processes behind an executor, and the pipeline of tasks that feeds them."""

import time
from abc import ABC, abstractmethod
from collections import deque
from collections.abc import Callable
from concurrent.futures import Future, wait
from typing import Any, NamedTuple

from scspl.core.budget import Stopped
from scspl.solvers.search import Search

WORKERS_LOST = "workers lost"

Work = Callable[[Any, Any], Any]
"""Does one task of a job. The job is what all tasks share, and is sent to each worker once."""

_ATTEMPTS = 3


class WorkerLostError(Exception):
    """The task did not finish, because its worker died."""


class Crew(ABC):
    """Workers that hold one job."""

    workers: int

    @abstractmethod
    def submit(self, task: Any) -> "Future[Any]":
        """The future of `timed`."""

    @abstractmethod
    def result(self, future: "Future[Any]") -> Any:
        """Raises WorkerLostError, after which the crew takes tasks again if it can."""

    def alive(self) -> bool:
        return True

    @abstractmethod
    def close(self) -> None:
        """End the tasks that are still running, and leave no process of ours behind."""


class Team(ABC):
    @abstractmethod
    def crew(self, work: Work, job: Any) -> Crew: ...

    def pipeline(self, work: Work, job: Any, search: Search) -> "Pipeline":
        return Pipeline(self.crew(work, job), search)

    def close(self) -> None:  # noqa: B027
        """Let go of what the crews have shared."""


def timed(work: Work, job: Any, task: Any) -> tuple[Any, float]:
    started = time.thread_time()
    return work(job, task), time.thread_time() - started


class _Ticket(NamedTuple):
    task: Any
    future: "Future[Any]"
    chain: float


class Pipeline:
    """Results are taken in the order of submission, and tasks are limited by work and not by
    time: so what a search does next never depends on which worker was quicker."""

    def __init__(self, crew: Crew, search: Search) -> None:
        self.crew, self.search, self.workers = crew, search, crew.workers
        self._tickets: deque[_Ticket] = deque()
        search.facts["workers"] = crew.workers

    @property
    def tasks(self) -> list[Any]:
        """Those whose results have not been taken."""
        return [ticket.task for ticket in self._tickets]

    @property
    def room(self) -> int:
        """How many more tasks may be submitted."""
        return max(0, 3 * self.workers - len(self._tickets))

    def submit(self, task: Any, chain: float = 0.0) -> None:
        """`chain` is the seconds of the tasks that had to come before this one."""
        self._tickets.append(_Ticket(task, self.crew.submit(task), chain))

    def next(self) -> tuple[Any, Any, float]:
        """The oldest task, its result, and its chain. A lost worker's task is run again."""
        task, future, chain = self._tickets[0]
        for _ in range(_ATTEMPTS):
            while not wait([future], timeout=0.05).done:
                self.search.check(0)
                if not self.crew.alive():
                    raise Stopped(WORKERS_LOST)
            try:
                result, seconds = self.crew.result(future)
            except WorkerLostError:
                self.search.counts["reruns"] += 1
                future = self.crew.submit(task)
                continue
            self._tickets.popleft()
            facts = self.search.facts
            self.search.counts["subproblems"] += 1
            facts["worker_seconds"] = facts.get("worker_seconds", 0.0) + seconds
            facts["chain_seconds"] = max(facts.get("chain_seconds", 0.0), chain + seconds)
            return task, result, chain + seconds
        raise Stopped(WORKERS_LOST)

    def close(self) -> None:
        self.crew.close()
