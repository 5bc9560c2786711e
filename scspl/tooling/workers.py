"""Runs the language server's jobs in other processes.

A thread could not be stopped, and a model may take any time or memory to compile. Run as a
program, this module is the worker: it reads pickled jobs and writes their outcomes.
"""

import asyncio
import contextlib
import os
import pickle
import sys
import threading
from importlib import import_module
from queue import SimpleQueue
from typing import Any, BinaryIO

from scspl.base import limits
from scspl.base.errors import Diagnostic, ScsplError

_GRACE = 1.0
"""Seconds left to a job that nobody waits for, since finishing is cheaper than a new worker."""
_HEADER = 8

Process = asyncio.subprocess.Process


def _framed(content: object) -> bytes:
    data = pickle.dumps(content)
    return len(data).to_bytes(_HEADER) + data


class Workers:
    def __init__(self, most: int, time_limit: float) -> None:
        self._places = asyncio.Semaphore(most)
        self._time_limit = time_limit
        self._idle: list[Process] = []

    async def run(self, job: str, *arguments: object) -> Any:
        """The result of `module:function`. Every failure is a `ScsplError`."""
        await self._places.acquire()
        task = asyncio.create_task(self._attempt(_framed((job, arguments))))
        task.add_done_callback(lambda _: self._places.release())
        try:
            result, diagnostics = await asyncio.shield(task)
        except asyncio.CancelledError:
            asyncio.get_running_loop().call_later(_GRACE, task.cancel)
            raise
        if diagnostics:
            raise ScsplError.of(diagnostics)
        return result

    async def _attempt(self, request: bytes) -> Any:
        self._idle = [process for process in self._idle if process.returncode is None]
        process = self._idle.pop() if self._idle else await _start()
        assert process.stdin and process.stdout
        try:
            async with asyncio.timeout(self._time_limit):
                process.stdin.write(request)
                await process.stdin.drain()
                size = int.from_bytes(await process.stdout.readexactly(_HEADER))
                outcome = pickle.loads(await process.stdout.readexactly(size))
            self._idle.append(process)
            return outcome
        except TimeoutError:
            message = f"this model takes over {self._time_limit:g} s to read, so it is not checked"
            hint = "run `scspl check`, or start the server with `scspl lsp --time-limit S`"
            return None, [Diagnostic("limit", message, hint, severity="warning")]
        except (asyncio.IncompleteReadError, OSError):
            message = "the process that read this model stopped, perhaps for want of memory"
            return None, [Diagnostic("limit", message, "run `scspl check` to see why")]
        finally:
            if process not in self._idle:
                with contextlib.suppress(ProcessLookupError):
                    process.kill()
                await process.wait()


async def _start() -> Process:
    # -P, or a `numpy.py` in the folder that the editor has open would be imported.
    pipe = asyncio.subprocess.PIPE
    return await asyncio.create_subprocess_exec(
        sys.executable, "-P", "-m", __name__, stdin=pipe, stdout=pipe
    )


def _serve() -> None:
    # Neither a data file's name nor a plug-in's `print` may reach the server's pipes.
    requests, replies = os.fdopen(os.dup(0), "rb"), os.fdopen(os.dup(1), "wb")
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
    os.dup2(2, 1)
    sys.set_int_max_str_digits(0)
    sys.setrecursionlimit(1000 + 20 * limits.get("nesting"))
    if sys.platform == "linux":
        import resource

        with contextlib.suppress(ValueError, OverflowError):
            resource.setrlimit(resource.RLIMIT_DATA, (max(2 * limits.get("memory"), 1 << 30),) * 2)
    jobs: SimpleQueue[bytes] = SimpleQueue()
    threading.Thread(target=_listen, args=(requests, jobs), daemon=True).start()
    with contextlib.suppress(BrokenPipeError, KeyboardInterrupt):
        while True:
            replies.write(_framed(_outcome(*pickle.loads(jobs.get()))))
            replies.flush()
    os._exit(0)


def _listen(requests: BinaryIO, jobs: "SimpleQueue[bytes]") -> None:
    """Ends the worker as soon as the server has gone, even in the middle of a job."""
    while header := requests.read(_HEADER):
        jobs.put(requests.read(int.from_bytes(header)))
    os._exit(0)


def _outcome(job: str, arguments: tuple[object, ...]) -> tuple[object, tuple[Diagnostic, ...]]:
    module, function = job.split(":")
    try:
        return getattr(import_module(module), function)(*arguments), ()
    except ScsplError as error:
        return None, error.diagnostics
    except MemoryError:
        return None, limits.exceeded("memory", "reading this model").diagnostics
    except Exception as error:
        hint = "this is a fault in scspl: please report it"
        return None, (Diagnostic("internal", f"{type(error).__name__}: {error}", hint),)


if __name__ == "__main__":
    _serve()
