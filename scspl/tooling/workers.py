"""Runs the language server's jobs in Pebble's process pool.

A thread could not be stopped, and a model may take any time or memory to compile.
"""

import asyncio
import contextlib
import multiprocessing
import os
import sys
from concurrent.futures import BrokenExecutor
from importlib import import_module
from typing import Any

from pebble import ProcessExpired, ProcessPool

from scspl.base import limits
from scspl.base.errors import Diagnostic, ScsplError
from scspl.base.processes import tie_to_parent

_SECONDS_BEFORE_CANCELLING = 1.0
"""A job whose result is no longer needed may still finish, as that is cheaper than a new worker."""


class Workers:
    def __init__(self, count: int, time_limit: float) -> None:
        # Otherwise a worker would import a `pickle.py` from the folder that the editor has open.
        os.environ["PYTHONSAFEPATH"] = "1"
        self._count, self._time_limit = count, time_limit
        self._pool = self._new_pool()
        # Jobs wait here and not in the pool, which can cancel one only by ending its worker.
        self._free_workers = asyncio.Semaphore(count)

    def _new_pool(self) -> ProcessPool:
        """Start workers by spawning, because forking a server with threads is not safe."""
        context: Any = multiprocessing.get_context("spawn")
        return ProcessPool(self._count, initializer=_initialise_worker, context=context)

    async def run(self, job: str, *arguments: object) -> Any:
        """Run the function named `module:function`. Every failure is raised as a `ScsplError`."""
        await self._free_workers.acquire()
        if not self._pool.active:  # Pebble stops a pool when a worker dies between jobs.
            self.close()
            self._pool = self._new_pool()
        scheduled = self._pool.schedule(_run_job, [job, arguments], timeout=self._time_limit)
        future = asyncio.wrap_future(scheduled)
        future.add_done_callback(lambda _: self._free_workers.release())
        try:
            return await asyncio.shield(future)
        except asyncio.CancelledError:
            asyncio.get_running_loop().call_later(_SECONDS_BEFORE_CANCELLING, future.cancel)
            raise
        except TimeoutError:
            message = f"this model is not checked: compiling takes over {self._time_limit:g} s"
            hint = "run `scspl check`, or start the server with `scspl lsp --time-limit S`"
            raise ScsplError.of([Diagnostic("limit", message, hint, severity="warning")]) from None
        except (ProcessExpired, BrokenExecutor):
            message = "the process that compiles this model ended, perhaps because memory ran out"
            raise ScsplError("limit", message, "run `scspl check` to see why") from None

    def close(self) -> None:
        self._pool.stop()  # type: ignore[no-untyped-call]
        self._pool.join()


def _initialise_worker() -> None:
    tie_to_parent()
    # Neither a data file named /dev/stdin nor a plug-in's `print` may reach the server's pipes.
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
    os.dup2(2, 1)
    sys.set_int_max_str_digits(0)
    sys.setrecursionlimit(1000 + 20 * limits.get("nesting"))
    if sys.platform == "linux":
        import resource

        with contextlib.suppress(ValueError, OverflowError):
            resource.setrlimit(resource.RLIMIT_DATA, (max(2 * limits.get("memory"), 1 << 30),) * 2)


def _run_job(job: str, arguments: tuple[object, ...]) -> object:
    module, function = job.split(":")
    try:
        return getattr(import_module(module), function)(*arguments)
    except ScsplError:
        raise
    except MemoryError:
        raise limits.exceeded("memory", "reading this model") from None
    except Exception as error:
        hint = "this is a bug in scspl: please report it"
        raise ScsplError("internal", f"{type(error).__name__}: {error}", hint) from None
