"""Workers on this machine."""

import multiprocessing
import os
import signal
import sys
import threading
import time
from concurrent.futures import Future, ProcessPoolExecutor
from concurrent.futures.process import BrokenProcessPool
from multiprocessing.connection import wait
from typing import Any

from scspl.solvers.team import Crew, Team, Work, WorkerLostError, timed


def process_context() -> Any:
    """Forking shares the problem without copying it, and does not run the user's script again."""
    return multiprocessing.get_context("fork" if sys.platform == "linux" else "spawn")


def serve_parent() -> None:
    """In a child: leave Ctrl-C to the parent, and never outlive it."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    parent = os.getppid()

    def watch() -> None:
        while os.getppid() == parent:
            time.sleep(0.2)
        os._exit(1)

    threading.Thread(target=watch, daemon=True).start()


_held: list[Any] = []
"""In a local worker, its work and its job."""


def _hold(work: Work, job: Any) -> None:
    serve_parent()
    _held[:] = work, job


def _do(task: Any) -> tuple[Any, float]:
    return timed(_held[0], _held[1], task)


class _Pool(Crew):
    def __init__(self, workers: int, work: Work, job: Any) -> None:
        self.workers, self._job = workers, (work, job)
        self._start()

    def _start(self) -> None:
        self._pool = ProcessPoolExecutor(self.workers, process_context(), _hold, self._job)
        self._processes: set[Any] = set()

    def submit(self, task: Any) -> "Future[Any]":
        before = set(multiprocessing.active_children())
        try:
            return self._pool.submit(_do, task)
        except BrokenProcessPool:
            self.close()
            self._start()
            return self._pool.submit(_do, task)
        finally:
            self._processes |= set(multiprocessing.active_children()) - before

    def result(self, future: "Future[Any]") -> Any:
        try:
            return future.result()
        except BrokenProcessPool:
            raise WorkerLostError from None

    def alive(self) -> bool:
        """Always, since a broken pool is replaced. But it may not notice that it is broken."""
        if wait([process.sentinel for process in self._processes], timeout=0):
            self._kill()
        return True

    def close(self) -> None:
        self._kill()
        self._pool.shutdown(wait=True)

    def _kill(self) -> None:
        """The executor would wait for ever for the rest of a message that a death cut short,
        because it holds both ends of its pipes. It has no public way to let go of them."""
        for process in self._processes:
            process.kill()
        pool: Any = self._pool
        if pool._result_queue is not None:
            pool._result_queue._writer.close()
            if sys.version_info < (3, 11, 5):  # Later ones close this end themselves.
                pool._call_queue._reader.close()


class LocalTeam(Team):
    def __init__(self, jobs: int) -> None:
        self.jobs = self.threads = jobs

    def crew(self, work: Work, job: Any) -> Crew:
        return _Pool(self.jobs, work, job)
