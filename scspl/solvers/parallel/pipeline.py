"""The pipeline of tasks that feeds a search's team."""

from collections import deque
from concurrent.futures import Future, wait
from typing import Any, NamedTuple

from scspl.core.budget import Stopped
from scspl.solvers.search import Search
from scspl.solvers.team import WORKERS_LOST, Work, WorkerLostError

_ATTEMPTS = 3


class _Ticket(NamedTuple):
    task: Any
    future: "Future[Any]"
    chain: float


class Pipeline:
    """Results are taken in the order of submission, and tasks are limited by work and not by
    time: so what a search does next never depends on which worker was quicker."""

    def __init__(self, work: Work, job: Any, search: Search) -> None:
        assert search.team is not None
        crew = search.team.crew(work, job)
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
