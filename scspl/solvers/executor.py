"""The interfaces for running tasks in worker processes, on this machine or on a cluster."""

import time
from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from concurrent.futures import Future

WORKERS_LOST = "workers lost"

Work = Callable[[Any, Any], Any]
"""A function of a job (the data that all tasks share, sent to each worker once) and a task."""


class WorkerLostError(Exception):
    """The task did not finish, because its worker died."""


class WorkerPool(ABC):
    """Worker processes that have all received the same job."""

    workers: int

    @abstractmethod
    def submit(self, task: Any) -> "Future[Any]":
        """Start the task. The future gives what `run_and_time` returns."""

    @abstractmethod
    def result(self, future: "Future[Any]") -> Any:
        """Raises `WorkerLostError` if the worker died, and then replaces it if possible."""

    def alive(self) -> bool:
        return True

    @abstractmethod
    def close(self) -> None:
        """End the tasks that are still running, and the processes that this pool started."""


class Executor(ABC):
    """A source of worker pools."""

    threads = 1
    """How many threads a library may run on this machine, if it does not use a pool."""

    @abstractmethod
    def pool(self, work: Work, job: Any) -> WorkerPool: ...

    def limited_to(self, jobs: int) -> "Executor | None":
        """An executor that uses at most `jobs` of this machine's threads, or None for one job."""
        return self

    def close(self) -> None:  # noqa: B027
        """Release the resources that the pools have shared."""


def run_and_time(work: Work, job: Any, task: Any) -> tuple[Any, float]:
    """The result of the task, and the processor seconds that it took."""
    started = time.thread_time()
    return work(job, task), time.thread_time() - started
