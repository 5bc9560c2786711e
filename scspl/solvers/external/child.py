"""Starts the worker process of an external library, sends it jobs, and reads its output.

In a separate process, the library cannot crash the caller, print to its terminal or carry state
from model to model, and it can be stopped at any moment. Threads read and write the pipes, as no
other way works on every system.
"""

import contextlib
import marshal
import os
import queue
import signal
import subprocess
import sys
import tempfile
import threading
from collections.abc import Iterator
from typing import IO

from scspl.base.budget import Stopped, check_time, overtime
from scspl.base.errors import ScsplError
from scspl.base.values import printable

BEGIN, END = "@begin", "@end"
"""The lines that a worker prints before and after each job. END is followed by an exit status."""

_POLL_SECONDS = 0.01
"""The longest wait for a line, before the time limit is checked again."""


class LibraryProcess:
    """A library's process. It runs from `start`, or from the first job, until `close`."""

    def __init__(self, library: str, worker: str) -> None:
        self.library, self.worker = library, worker
        self.model: str | None = None
        """The text of the model that the worker holds."""
        self.aborted = False
        """The library has ended its process because one of its own checks failed."""
        self._working = False
        self._pending_jobs = 0
        """Jobs whose beginning has not been read. A job may be abandoned before it begins."""
        self._process: subprocess.Popen[bytes] | None = None

    def start(self) -> None:
        """An early start lets the library load while the model is written."""
        if self._process is None:
            try:
                self._start()
            except OSError as error:
                raise self.failure(f"its process does not start: {error}") from None

    def _start(self) -> None:
        self._lines: queue.SimpleQueue[bytes | None] = queue.SimpleQueue()
        self._messages: queue.SimpleQueue[bytes | None] = queue.SimpleQueue()
        self._errors = tempfile.TemporaryFile()  # noqa: SIM115
        # The worker gets a separate session or group, so that Ctrl-C does not reach it.
        self._process = process = subprocess.Popen(
            [sys.executable or "", "-P", self.worker, *map(str, sys.path)],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=self._errors,
            env={**os.environ, "OPENBLAS_NUM_THREADS": "1"},
            start_new_session=hasattr(os, "setsid"),
            creationflags=getattr(subprocess, "CREATE_NEW_PROCESS_GROUP", 0),
        )
        threading.Thread(target=_write, args=[process.stdin, self._messages], daemon=True).start()
        threading.Thread(target=_read, args=[process.stdout, self._lines], daemon=True).start()

    def restart(self) -> None:
        """Replace a process that has crashed."""
        self.close()
        self._process, self.model, self.aborted, self._pending_jobs = None, None, False, 0
        self.start()

    def run(self, job: object, model: str | None = None) -> Iterator[str | None]:
        """The lines that a job prints, and None every few milliseconds while there is no line.
        The job replaces any that is still running."""
        check_time()
        self.start()
        self._messages.put(marshal.dumps((job, None if model is self.model else model)))  # type: ignore[arg-type]
        self.model, self._working = model, True
        self._pending_jobs += 1
        while self._pending_jobs:
            if self._line() != BEGIN:
                yield None
        while (line := self._line()) is None or not line.startswith(END):
            yield line
        if status := int(line.removeprefix(END)):
            raise self._crash(status)

    def read_remaining(self, end: str, seconds: float) -> list[str]:
        """Ask the worker for the output that it holds back, and read up to the line `end`."""
        self._messages.put(marshal.dumps((None, None)))
        lines: list[str] = []
        with overtime(seconds), contextlib.suppress(Stopped, ScsplError):
            lines.extend(filter(None, iter(self._line, end)))
        # What comes before the job's beginning is from earlier jobs.
        start = max((at + 1 for at, line in enumerate(lines) if line == BEGIN), default=0)
        return [] if self._pending_jobs else lines[start:]

    def _line(self) -> str | None:
        assert self._process is not None
        check_time()
        try:
            line = self._lines.get(timeout=_POLL_SECONDS)
        except queue.Empty:
            if self._process.poll():  # A job that outlives its worker keeps the pipe open.
                raise self._crash() from None
            return None
        if line is None:
            self._lines.put(None)
            raise self._crash()
        text = line.decode(errors="replace").rstrip("\r\n")
        self._pending_jobs -= text == BEGIN
        return text

    def _crash(self, status: int | None = None) -> ScsplError:
        assert self._process is not None
        status = self._process.wait() if status is None else status
        self.aborted = status == -signal.SIGABRT
        how = f"status {status}" if status >= 0 else f"the signal `{signal.strsignal(-status)}`"
        self._errors.seek(0)
        last_error = self._errors.read().decode(errors="replace").strip().splitlines()[-1:]
        return self.failure(": ".join([f"its process ended with {how}", *last_error])[:300])

    def failure(self, what: str) -> ScsplError:
        return ScsplError(
            "backend-failed",
            f"{self.library} failed: {printable(what)}",
            "try another solver, such as `engine`; if memory did not run out and the library is "
            "up to date, please report this, with the model",
        )

    def close(self) -> None:
        if (process := self._process) is None:
            return
        self._messages.put(None)  # At the end of its input, the worker stops its job and exits.
        try:
            with contextlib.suppress(subprocess.TimeoutExpired):
                process.wait(0.2 if self._working else 0)
        finally:
            if process.returncode != 0:
                if hasattr(os, "killpg"):
                    with contextlib.suppress(ProcessLookupError, PermissionError):
                        os.killpg(process.pid, signal.SIGKILL)
                process.kill()
                process.wait()
            self._errors.close()


def _write(pipe: IO[bytes], messages: queue.SimpleQueue[bytes | None]) -> None:
    with contextlib.suppress(OSError), pipe:  # If the worker is gone, `_read` reports that.
        for message in iter(messages.get, None):
            pipe.write(len(message).to_bytes(8) + message)
            pipe.flush()


def _read(pipe: IO[bytes], lines: queue.SimpleQueue[bytes | None]) -> None:
    with pipe:
        for line in pipe:
            if line.endswith(b"\n"):  # A worker may be killed in the middle of a line.
                lines.put(line)
    lines.put(None)
