"""The entry point: runs a subcommand, and converts every exception to an exit status."""

import os
import signal
import sys
import threading
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from importlib import import_module

from scspl.base.errors import Diagnostic
from scspl.cli import terminal
from scspl.cli.arguments import SUBCOMMANDS


@contextmanager
def _termination_as_interrupt() -> Iterator[None]:
    """SIGTERM acts as Ctrl-C. Repeats are ignored: `timeout` signals both the process and its
    group, and the second signal would cut off the answer that the first one asked for."""
    main_process = os.getpid()

    def interrupt(*_: object) -> None:
        if os.getpid() != main_process:  # A forked worker that has not set its handlers yet.
            os._exit(terminal.INTERRUPTED)
        signal.signal(signal.SIGTERM, signal.SIG_IGN)
        raise KeyboardInterrupt

    if threading.current_thread() is not threading.main_thread():
        yield
        return
    before = signal.signal(signal.SIGTERM, interrupt)
    try:
        yield
    finally:
        signal.signal(signal.SIGTERM, before)


def main(argv: Sequence[str] | None = None) -> int:
    """Each subcommand is the module of its name, with a `main(argv) -> int`."""
    argv = list(sys.argv[1:] if argv is None else argv)
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # Idle BLAS threads only slow the start.
    terminal.prepare()
    name = argv.pop(0) if argv and argv[0] in SUBCOMMANDS else "run"
    try:
        try:
            with _termination_as_interrupt():
                status: int = import_module(f"scspl.cli.{name}").main(argv)
        finally:
            sys.stdout.flush()
    except KeyboardInterrupt:
        return terminal.INTERRUPTED
    except BrokenPipeError:
        terminal.abandon_output()
        return terminal.PIPE_CLOSED
    except OSError as error:
        terminal.abandon_output()
        terminal.complain([Diagnostic("unwritable-file", f"input or output failed: {error}")])
        return terminal.FAILED
    except Exception as error:
        terminal.complain(terminal.diagnose(error))
        return terminal.FAILED
    return status
