"""What a team of worker processes is, on this machine or on a cluster."""

import time
from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from concurrent.futures import Future

WORKERS_LOST = "workers lost"

Work = Callable[[Any, Any], Any]
"""Does one task of a job. The job is what all tasks share, and is sent to each worker once."""


class WorkerLostError(Exception):
    """The task did not finish, because its worker died."""


class WorkerPool(ABC):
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


class Executor(ABC):
    threads = 1
    """How many a library may run on this machine, in place of a crew."""

    @abstractmethod
    def pool(self, work: Work, job: Any) -> WorkerPool: ...

    def limited_to(self, jobs: int) -> "Executor | None":
        """A team that uses at most so many of this machine's `threads`; None for no team."""
        return self

    def close(self) -> None:  # noqa: B027
        """Let go of what the crews have shared."""


def timed(work: Work, job: Any, task: Any) -> tuple[Any, float]:
    started = time.thread_time()
    return work(job, task), time.thread_time() - started
