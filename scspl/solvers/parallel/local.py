"""Workers on this machine, in Pebble's process pool."""

import multiprocessing
import sys
import threading
from concurrent.futures import BrokenExecutor, Future, InvalidStateError
from contextlib import suppress
from functools import partial
from typing import Any

from scspl.base.processes import tie_to_parent
from scspl.solvers.executor import Executor, Work, WorkerLostError, WorkerPool, run_and_time

_job: tuple[Work, Any]
"""Set in each worker, so that the problem is not sent again with every task."""


def process_context() -> Any:
    """Forking shares the problem without copying it, and does not run the user's script again."""
    return multiprocessing.get_context("fork" if sys.platform == "linux" else "spawn")


def _initialise_worker(work: Work, job: Any) -> None:
    global _job
    tie_to_parent()
    _job = work, job


def _run_task(task: Any) -> tuple[Any, float]:
    return run_and_time(*_job, task)


class _Pool(WorkerPool):
    """Pebble's workers share one pipe, which a dying worker may leave locked or with half a
    message in it. So when a worker dies, all unfinished tasks are lost and a new pool starts."""

    def __init__(self, workers: int, work: Work, job: Any) -> None:
        self.workers, self._job = workers, (work, job)
        self._pool: Any = None
        self._processes: set[Any] = set()
        self._unfinished: list[Future[Any]] = []

    def submit(self, task: Any) -> "Future[Any]":
        """The result of the returned future is Pebble's finished future, or None if it is lost."""
        import pebble  # Most solves end before they need a worker.

        self.alive()
        others, future = set(multiprocessing.active_children()), Future[Any]()
        if self._pool is None:
            # `close` waits for both delays, whose defaults would overrun a time limit by up to 3 s.
            pebble.CONSTS.sleep_unit = pebble.CONSTS.term_timeout = 0.02
            context = process_context()
            self._pool = pebble.ProcessPool(self.workers, 0, _initialise_worker, self._job, context)
        self._unfinished = [*(other for other in self._unfinished if not other.done()), future]
        with suppress(RuntimeError):  # The pool has just broken, and `alive` will notice.
            self._pool.schedule(_run_task, [task]).add_done_callback(partial(_finish, future))
        self._processes |= set(multiprocessing.active_children()) - others
        return future

    def result(self, future: "Future[Any]") -> Any:
        from pebble import ProcessExpired

        done = future.result()
        if done is None or isinstance(done.exception(), ProcessExpired | BrokenExecutor):
            raise WorkerLostError
        return done.result()

    def alive(self) -> bool:
        """Always true: a broken pool is closed here, and `submit` starts a new pool."""
        if self._pool and not (self._pool.active and all(p.is_alive() for p in self._processes)):
            self.close()
        return True

    def close(self) -> None:
        for future in self._unfinished:
            _finish(future, None)
        if self._pool:
            self._pool.stop()
            # `join` ends the workers and then waits for their pipe to close. That can take until
            # another pool ends, if that pool was forked later and so holds the pipe too.
            joining = threading.Thread(target=self._pool.join, daemon=True)
            joining.start()
            joining.join(0.2)
        for process in self._processes:
            process.join()
        self._pool, self._processes = None, set()


def _finish(future: "Future[Any]", result: Any) -> None:
    with suppress(InvalidStateError):  # The first result stays.
        future.set_result(result)


class LocalExecutor(Executor):
    def __init__(self, jobs: int) -> None:
        self.jobs = self.threads = jobs

    def pool(self, work: Work, job: Any) -> WorkerPool:
        return _Pool(self.jobs, work, job)

    def limited_to(self, jobs: int) -> Executor | None:
        return LocalExecutor(min(jobs, self.jobs)) if jobs > 1 else None
