"""The pipeline of tasks that feeds a search's executor."""

from collections import deque
from concurrent.futures import Future, wait
from typing import Any

from scspl.base.budget import Stopped, check_time
from scspl.solvers.executor import WORKERS_LOST, Work, WorkerLostError
from scspl.solvers.search import Search


class Pipeline:
    """Results are taken in the order of submission, and tasks are limited by work and not by
    time: so what a search does next never depends on which worker was quicker."""

    def __init__(self, work: Work, job: Any, search: Search) -> None:
        assert search.executor is not None
        pool = search.executor.pool(work, job)
        self.pool, self.search, self.workers = pool, search, pool.workers
        self._tickets: deque[tuple[Any, Future[Any]]] = deque()
        search.facts["workers"] = pool.workers

    @property
    def tasks(self) -> list[Any]:
        """Those whose results have not been taken."""
        return [task for task, _ in self._tickets]

    @property
    def room(self) -> int:
        """How many more tasks may be submitted."""
        return max(0, 3 * self.workers - len(self._tickets))

    def submit(self, task: Any) -> None:
        self._tickets.append((task, self.pool.submit(task)))

    def next(self) -> tuple[Any, Any]:
        """The oldest task and its result. A lost worker's task is run again."""
        task, future = self._tickets[0]
        for _ in range(self.search.tuning.task_attempts):
            while not wait([future], timeout=0.05).done:
                check_time()
                if not self.pool.alive():
                    raise Stopped(WORKERS_LOST)
            try:
                result, seconds = self.pool.result(future)
            except WorkerLostError:
                self.search.counts["reruns"] += 1
                future = self.pool.submit(task)
                continue
            self._tickets.popleft()
            facts = self.search.facts
            self.search.counts["subproblems"] += 1
            facts["worker_seconds"] = facts.get("worker_seconds", 0.0) + seconds
            return task, result
        raise Stopped(WORKERS_LOST)

    def close(self) -> None:
        self.pool.close()
