"""Our end of the process in which a library runs; `worker.py` is the other end.

There it cannot crash the caller, print to its terminal or carry state from model to model, and
it can be stopped at any moment.
"""

import contextlib
import marshal
import os
import selectors
import signal
import subprocess
import sys
import tempfile
from collections import deque
from collections.abc import Callable, Iterator

from scspl.base.errors import ScsplError
from scspl.base.values import printable
from scspl.solvers.external import worker

_PATIENCE = 0.01
"""Seconds between looks at the clock."""


class Child:
    """The process starts with the first job, and ends with `close`."""

    def __init__(self, library: str, check: Callable[[], None]) -> None:
        self.library, self.check = library, check
        self._process: subprocess.Popen[bytes] | None = None
        self._resources = contextlib.ExitStack()
        self._lines: deque[bytes] = deque()
        self._partial = b""

    def _start(self) -> None:
        keep = self._resources.enter_context
        self._errors = keep(tempfile.TemporaryFile())  # noqa: SIM115
        # In a session of its own, Ctrl-C reaches only us, and one signal reaches all of it.
        self._process = subprocess.Popen(
            [sys.executable, "-P", worker.__file__, self.library, *map(str, sys.path)],
            bufsize=0,
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=self._errors,
            env={**os.environ, "OPENBLAS_NUM_THREADS": "1"},
            start_new_session=True,
        )
        assert self._process.stdin and self._process.stdout
        self._input, self._output = keep(self._process.stdin), keep(self._process.stdout)
        os.set_blocking(self._input.fileno(), False)
        self._writable = keep(selectors.DefaultSelector())
        self._writable.register(self._input, selectors.EVENT_WRITE)
        self._readable = keep(selectors.DefaultSelector())
        self._readable.register(self._output, selectors.EVENT_READ)

    def run(self, job: object, model: str | None = None) -> Iterator[str]:
        """The lines that a job prints. It replaces any job that is still running.

        A `model` stays loaded for later jobs.
        """
        self.check()
        if self._process is None:
            try:
                self._start()
            except OSError as error:
                raise self.failure(f"its process does not start: {error}") from None
        data = marshal.dumps((job, model))  # type: ignore[arg-type]
        self._send(len(data).to_bytes(8))
        self._send(data)
        while self._line() != worker.BEGIN:
            pass
        while not (line := self._line()).startswith(worker.END):
            yield line
        if status := int(line.removeprefix(worker.END)):
            raise self._crash(status)

    def _send(self, data: bytes) -> None:
        rest = memoryview(data)
        while rest:
            self.check()
            if self._writable.select(_PATIENCE):
                try:
                    rest = rest[os.write(self._input.fileno(), rest) :]
                except BrokenPipeError:
                    raise self._crash() from None

    def _line(self) -> str:
        assert self._process is not None
        self.check()
        while not self._lines:
            if self._readable.select(_PATIENCE):
                if not (data := os.read(self._output.fileno(), 1 << 16)):
                    raise self._crash()
                *lines, self._partial = (self._partial + data).split(b"\n")
                self._lines += lines
            elif self._process.poll() is not None:
                raise self._crash()
            else:
                self.check()
        return self._lines.popleft().decode(errors="replace")

    def _crash(self, status: int | None = None) -> ScsplError:
        assert self._process is not None
        status = self._process.wait() if status is None else status
        how = f"status {status}" if status >= 0 else f"the signal `{signal.strsignal(-status)}`"
        self._errors.seek(0)
        said = self._errors.read().decode(errors="replace").strip().splitlines()[-1:]
        return self.failure(": ".join([f"its process ended with {how}", *said])[:300])

    def failure(self, what: str) -> ScsplError:
        return ScsplError(
            "backend-failed",
            f"{self.library} failed: {printable(what)}",
            "try another solver, such as `auto`; if memory did not run out and the library is "
            "up to date, please report this, with the model",
        )

    def close(self) -> None:
        process = self._process
        try:
            self._resources.close()  # At the end of its input, the worker stops its job and exits.
            if process is not None:
                with contextlib.suppress(subprocess.TimeoutExpired):
                    process.wait(0.2)
        finally:
            if process is not None and process.returncode != 0:
                with contextlib.suppress(ProcessLookupError, PermissionError):
                    os.killpg(process.pid, signal.SIGKILL)
                process.wait()
