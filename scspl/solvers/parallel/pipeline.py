"""A queue of tasks that run in worker processes. `work(job, task)` computes a task's result."""

from collections import deque
from concurrent.futures import Future, wait
from typing import Any

from scspl.base.budget import Stopped, check_time
from scspl.solvers.executor import WORKERS_LOST, Work, WorkerLostError
from scspl.solvers.search import Search


class Pipeline:
    """Results are returned in the order of submission, and tasks have deterministic limits. So the
    search does not depend on which worker finishes first."""

    def __init__(self, work: Work, job: Any, search: Search) -> None:
        assert search.executor is not None
        pool = search.executor.pool(work, job)
        self.pool, self.search, self.workers = pool, search, pool.workers
        self._pending: deque[tuple[Any, Future[Any]]] = deque()
        search.facts["workers"] = pool.workers

    @property
    def tasks(self) -> list[Any]:
        """The tasks whose results `next` has not returned yet."""
        return [task for task, _ in self._pending]

    @property
    def room(self) -> int:
        """How many more tasks may be submitted."""
        return max(0, 3 * self.workers - len(self._pending))

    def submit(self, task: Any) -> None:
        self._pending.append((task, self.pool.submit(task)))

    def next(self) -> tuple[Any, Any]:
        """The oldest task and its result. A lost worker's task is run again."""
        task, future = self._pending[0]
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
            self._pending.popleft()
            facts = self.search.facts
            self.search.counts["subproblems"] += 1
            facts["worker_seconds"] = facts.get("worker_seconds", 0.0) + seconds
            return task, result
        raise Stopped(WORKERS_LOST)

    def close(self) -> None:
        self.pool.close()
