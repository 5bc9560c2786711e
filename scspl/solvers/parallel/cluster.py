"""A Dask cluster as an executor. Tasks are pickles, so the cluster must be a trusted one."""

import logging
import time
from concurrent.futures import CancelledError, Future
from contextlib import suppress
from typing import Any

from scspl.base import host
from scspl.base.errors import ScsplError
from scspl.solvers.executor import Executor, Work, WorkerLostError, WorkerPool, timed

_CONNECT_SECONDS = 5
_LOGGERS = ("distributed", "distributed.client")
"""Dask gives each a level of its own. What they report, the result says in plain words."""
_DESERTED_SECONDS = 5
"""So long without any worker, the run is given up."""


class _Job:
    """Opaque to Dask, which would take a tuple or a list apart."""

    def __init__(self, work: Work, job: Any) -> None:
        self.work, self.job = work, job


def _do(shared: _Job, wrapped: _Job) -> tuple[Any, float]:
    return timed(shared.work, shared.job, wrapped.job)


class DaskExecutor(Executor):
    def __init__(self, address: str) -> None:
        try:
            from distributed import Client
        except ImportError:
            hint = host.remedy('in a clone of scspl, run `pip install ".[cluster]"`')
            raise ScsplError(
                "missing-extra", "`--cluster` needs Dask, which is not installed", hint
            ) from None
        for name in _LOGGERS:
            logging.getLogger(name).setLevel(logging.CRITICAL)
        try:
            self.client: Any = Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)  # type: ignore[no-untyped-call]
        except (OSError, ValueError) as error:
            hint = "start one with `dask scheduler`, and give the address that it prints"
            raise ScsplError(
                "cluster", f"no Dask scheduler answers at {address}: {error}", hint
            ) from None
        if not self.workers():
            self.close()
            raise ScsplError(
                "cluster",
                f"the cluster at {address} has no workers",
                f"start some with `dask worker {address}`",
            )

    def workers(self) -> int:
        """Processes, not threads: the engine holds the interpreter's lock."""
        with suppress(OSError):
            return len(self.client.nthreads()) if self.client.status == "running" else 0
        return 0

    def pool(self, work: Work, job: Any) -> WorkerPool:
        return _Workers(self, _Job(work, job))

    def close(self) -> None:
        with suppress(OSError):  # The result is in hand, whatever has become of the scheduler.
            self.client.close(timeout=_CONNECT_SECONDS)


class _Workers(WorkerPool):
    def __init__(self, cluster: DaskExecutor, job: _Job) -> None:
        self.cluster, self.job, self.workers = cluster, job, max(1, cluster.workers())
        self._executor = cluster.client.get_executor(pure=False)
        self._shared: Any = None
        self._seen = self._asked = time.monotonic()

    def submit(self, task: Any) -> "Future[Any]":
        from distributed.client import ClosedClientError

        try:
            if self._shared is None or self._shared.status != "finished":
                self._shared = self.cluster.client.scatter(
                    self.job, broadcast=True, hash=False, timeout=_DESERTED_SECONDS
                )
            future: Future[Any] = self._executor.submit(
                _do, self._shared, _Job(self.job.work, task)
            )
        except (OSError, RuntimeError, CancelledError, ClosedClientError):
            future = Future()
            future.set_exception(CancelledError())
        return future

    def result(self, future: "Future[Any]") -> Any:
        from distributed import KilledWorker

        try:
            return future.result()
        except (CancelledError, KilledWorker, OSError):
            raise WorkerLostError from None
        except ImportError as error:
            hint = "install the same version of scspl, with its engine, on every worker"
            raise ScsplError("cluster", f"a worker cannot run the task: {error}", hint) from None

    def alive(self) -> bool:
        if (now := time.monotonic()) > self._asked + 1:
            self._asked = now
            self._seen = now if self.cluster.workers() else self._seen
        return now < self._seen + _DESERTED_SECONDS

    def close(self) -> None:
        self._executor.shutdown(wait=False)
