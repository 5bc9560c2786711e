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
"""These loggers are silenced, because the result reports their errors."""
_NO_WORKER_SECONDS = 5
"""The run stops after this long without any worker."""


class _Payload:
    """Hides its content from Dask, which would treat a tuple or a list as a task graph."""

    def __init__(self, work: Work, job: Any) -> None:
        self.work, self.job = work, job


def _run_task(shared: _Payload, wrapped: _Payload) -> tuple[Any, float]:
    return timed(shared.work, shared.job, wrapped.job)


class DaskExecutor(Executor):
    def __init__(self, address: str) -> None:
        try:
            from distributed import Client
        except ImportError:
            hint = host.remedy('in a clone of scspl, run `pip install ".[cluster]"`')
            message = "`--cluster` needs Dask, which is not installed"
            raise ScsplError("missing-extra", message, hint) from None
        for name in _LOGGERS:
            logging.getLogger(name).setLevel(logging.CRITICAL)
        try:
            self.client: Any = Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)  # type: ignore[no-untyped-call]
        except (OSError, ValueError) as error:
            hint = "start one with `dask scheduler`, and give the address that it prints"
            message = f"no Dask scheduler answers at {address}: {error}"
            raise ScsplError("cluster", message, hint) from None
        if not self.workers():
            self.close()
            hint = f"start some with `dask worker {address}`"
            raise ScsplError("cluster", f"the cluster at {address} has no workers", hint)

    def workers(self) -> int:
        """Count processes and not threads, because the engine holds the GIL."""
        with suppress(OSError):
            return len(self.client.nthreads()) if self.client.status == "running" else 0
        return 0

    def pool(self, work: Work, job: Any) -> WorkerPool:
        return _DaskPool(self, _Payload(work, job))

    def close(self) -> None:
        with suppress(OSError):  # A lost scheduler must not discard the result.
            self.client.close(timeout=_CONNECT_SECONDS)


class _DaskPool(WorkerPool):
    def __init__(self, cluster: DaskExecutor, job: _Payload) -> None:
        self.cluster, self.job, self.workers = cluster, job, max(1, cluster.workers())
        self._executor = cluster.client.get_executor(pure=False)
        self._shared: Any = None
        self._last_seen = self._last_asked = time.monotonic()

    def submit(self, task: Any) -> "Future[Any]":
        from distributed.client import ClosedClientError

        try:
            if self._shared is None or self._shared.status != "finished":
                self._shared = self.cluster.client.scatter(
                    self.job, broadcast=True, hash=False, timeout=_NO_WORKER_SECONDS
                )
            payload = _Payload(self.job.work, task)
            future: Future[Any] = self._executor.submit(_run_task, self._shared, payload)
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
        if (now := time.monotonic()) > self._last_asked + 1:
            self._last_asked = now
            self._last_seen = now if self.cluster.workers() else self._last_seen
        return now < self._last_seen + _NO_WORKER_SECONDS

    def close(self) -> None:
        self._executor.shutdown(wait=False)
