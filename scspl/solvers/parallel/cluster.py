"""A Dask cluster as an executor. Tasks are pickles, so the cluster must be a trusted one."""

import asyncio
import logging
import socket
import time
from concurrent.futures import CancelledError, Future
from contextlib import suppress
from typing import Any
from weakref import WeakSet

from scspl.base import host
from scspl.base.errors import ScsplError
from scspl.solvers.executor import Executor, Work, WorkerLostError, WorkerPool, run_and_time

_CONNECT_SECONDS = 5
_LOGGERS = ("distributed", "distributed.client")
"""These loggers are silenced, because the result reports their errors."""
_NO_WORKER_SECONDS = 5
"""The run stops after this long without any worker."""
_START = "start a scheduler with `dask scheduler`, and give the address that it prints"
_CERTIFICATES = (
    "set the environment variables DASK_DISTRIBUTED__COMM__TLS__CA_FILE, "
    "DASK_DISTRIBUTED__COMM__TLS__CLIENT__CERT and DASK_DISTRIBUTED__COMM__TLS__CLIENT__KEY "
    "to the paths of the PEM files"
)


class _Payload:
    """Hides its content from Dask, which would treat a tuple or a list as a task graph."""

    def __init__(self, work: Work, job: Any) -> None:
        self.work, self.job = work, job


def _run_task(shared: _Payload, wrapped: _Payload) -> tuple[Any, float]:
    return run_and_time(shared.work, shared.job, wrapped.job)


def _check_address(dask: Any, address: str) -> None:
    """Raise an error unless a scheduler answers at the address. Dask's client would try a closed
    port again and again, and would wait for ever for a server that is not a scheduler."""
    try:
        server = dask.comm.get_address_host_port(address, strict=False)
    except ValueError:
        message = f"`{address}` is not the address of a Dask scheduler"
        raise ScsplError("cluster", message, "write tcp://HOST:PORT or tls://HOST:PORT") from None
    try:
        security = dask.Security().get_connection_args("client")
    except OSError as error:
        message = f"the TLS certificates cannot be loaded: {error.strerror}"
        raise ScsplError("cluster", message, _CERTIFICATES) from None
    is_encrypted = address.startswith(("tls://", "wss://"))
    if is_encrypted and security["ssl_context"] is None:
        message = f"{address} needs TLS certificates, but none are configured"
        raise ScsplError("cluster", message, _CERTIFICATES)
    try:
        socket.create_connection(server, _CONNECT_SECONDS).close()
    except (OSError, ValueError) as error:
        message = f"no Dask scheduler answers at {address}: {error}"
        raise ScsplError("cluster", message, _START) from None

    async def server_type() -> Any:
        async with dask.rpc(address, connection_args=security) as remote:
            return (await asyncio.wait_for(remote.identity(), _CONNECT_SECONDS))["type"]

    with suppress(Exception):  # The reply of another kind of server can cause any error.
        if dask.utils.LoopRunner().run_sync(server_type) == "Scheduler":
            return
    message = f"the server at {address} does not answer as a Dask scheduler"
    hint = "check the port, the scheme (tcp:// or tls://), and for TLS the certificates"
    raise ScsplError("cluster", message, hint)


class DaskExecutor(Executor):
    def __init__(self, address: str) -> None:
        try:
            import distributed
        except ImportError:
            hint = host.remedy('in a clone of scspl, run `pip install ".[cluster]"`')
            message = "`--cluster` needs Dask, which is not installed"
            raise ScsplError("missing-extra", message, hint) from None
        for name in _LOGGERS:
            logging.getLogger(name).setLevel(logging.CRITICAL)
        dask: Any = distributed
        closed = dask.client.ClosedClientError
        self.lost = OSError, RuntimeError, AttributeError, CancelledError, closed
        """What Dask raises after losing the scheduler, depending on how far the client has closed
        itself. None of these errors may discard the best solution so far."""
        _check_address(dask, address)
        try:
            self.client = dask.Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
        except OSError as error:
            message = f"no Dask scheduler answers at {address}: {error}"
            raise ScsplError("cluster", message, _START) from None
        if not self.workers():
            self.close()
            hint = f"start workers with `dask worker {address}`"
            raise ScsplError("cluster", f"the cluster at {address} has no workers", hint)

    def workers(self) -> int:
        """Count processes and not threads, because the engine holds the GIL."""
        with suppress(*self.lost):
            return len(self.client.nthreads()) if self.client.status == "running" else 0
        return 0

    def pool(self, work: Work, job: Any) -> WorkerPool:
        return _DaskPool(self, _Payload(work, job))

    def close(self) -> None:
        with suppress(*self.lost):
            self.client.close(timeout=_CONNECT_SECONDS)


class _DaskPool(WorkerPool):
    """Dask's `ClientExecutor` is not used: it fetches results in the background, where the loss of
    the scheduler would print a traceback."""

    def __init__(self, cluster: DaskExecutor, job: _Payload) -> None:
        self.cluster, self.job, self.workers = cluster, job, max(1, cluster.workers())
        self._shared: Any = None
        self._submitted: WeakSet[Any] = WeakSet()
        self._last_seen = self._last_asked = time.monotonic()

    def submit(self, task: Any) -> "Future[Any]":
        """The result of the returned future is Dask's finished future, or None if it is lost."""
        client, future = self.cluster.client, Future[Any]()
        with suppress(*self.cluster.lost):
            if self._shared is None or self._shared.status != "finished":
                seconds = _NO_WORKER_SECONDS
                self._shared = client.scatter(self.job, broadcast=True, hash=False, timeout=seconds)
            sent = client.submit(_run_task, self._shared, _Payload(self.job.work, task), pure=False)
            self._submitted.add(sent)
            sent.add_done_callback(future.set_result)
            return future
        future.set_result(None)
        return future

    def result(self, future: "Future[Any]") -> Any:
        from distributed import KilledWorker

        if (sent := future.result()) is None:
            raise WorkerLostError
        try:
            return sent.result()
        except ImportError as error:
            hint = "install the same version of scspl, with its engine, on every worker"
            raise ScsplError("cluster", f"a worker cannot run the task: {error}", hint) from None
        except Exception as error:
            # Only with the status "error" was the exception raised by the task itself.
            if sent.status == "error" and not isinstance(error, KilledWorker | OSError):
                raise
            raise WorkerLostError from None

    def alive(self) -> bool:
        if (now := time.monotonic()) > self._last_asked + 1:
            self._last_asked = now
            self._last_seen = now if self.cluster.workers() else self._last_seen
        return now < self._last_seen + _NO_WORKER_SECONDS

    def close(self) -> None:
        with suppress(*self.cluster.lost):
            self.cluster.client.cancel(list(self._submitted))
