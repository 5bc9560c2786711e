"""Shows the progress of a long run on standard error."""

import sys
import threading
import time
from collections.abc import Callable
from contextlib import ExitStack
from fractions import Fraction
from typing import Self

from scspl.base.numbers import is_finite
from scspl.core.results import Progress
from scspl.report.phrases import bound_name
from scspl.semirings import Semiring

_HOW_TO_STOP = "Ctrl-C stops and shows the best solution"
_LINE_DELAY = 1.0
"""Seconds before the line appears."""
_HINT_DELAY, _REMINDER_DELAY = 5.0, 30.0
"""Seconds until an unlimited search says how to stop it, with and without a terminal."""


def progress_parts(progress: Progress, semiring: Semiring) -> list[str]:
    """Return the best level, the bound and the relative gap, as parts of a progress line."""
    _, best, bound = progress
    count = f"{len(best) or 'no'} solutions"
    parts = [f"best {semiring.brief(best[0])}" if len(best) == 1 else count]
    if bound == semiring.top:  # The trivial bound says nothing.
        return parts
    parts.append(f"{bound_name(semiring)} {semiring.brief(bound)}")
    if len(best) == 1 and is_finite(best[0]) and is_finite(bound) and (best[0] or bound):
        low, high = sorted((Fraction(best[0]), Fraction(bound)))
        parts.append(f"gap {float((high - low) / max(high, -low)):.1%}")
    return parts


class _Display(ExitStack):
    """A context manager that shows something only if its `with` block lasts long enough."""

    _timer: threading.Timer | None = None

    def _call_later(self, seconds: float, action: Callable[[], None]) -> None:
        timer = self._timer = threading.Timer(seconds, action)
        timer.daemon = True
        timer.start()
        self.callback(timer.join)
        self.callback(timer.cancel)


class Line(_Display):
    """A status line that is shown on a terminal during a `with` block, and then erased."""

    def text(self, seconds: float) -> str:
        return f"compiling the model   {seconds:.0f} s"

    def __enter__(self) -> Self:
        self._started = time.monotonic()
        self._display = self.enter_context(ExitStack())  # It is closed after the timer has ended.
        self._call_later(_LINE_DELAY, self._show)
        return self

    def _show(self) -> None:
        from rich import console, live, text  # A short run does not wait for this import.

        display = live.Live(
            get_renderable=lambda: text.Text(self.text(time.monotonic() - self._started)),
            console=console.Console(stderr=True),
            transient=True,
            redirect_stdout=False,
            redirect_stderr=False,
        )
        self._display.enter_context(display).refresh()


class ProgressLine(Line):
    """The status line of a directive. `endless` means that there is no time limit."""

    def __init__(self, semiring: Semiring, endless: bool = False) -> None:
        super().__init__()
        self.semiring, self.endless = semiring, endless

    def update(self, progress: Progress) -> None:
        self._latest: Progress | None = progress

    def __enter__(self) -> Self:
        self._latest = None
        return super().__enter__()

    def text(self, seconds: float) -> str:
        parts = progress_parts(self._latest, self.semiring) if self._latest else []
        hint = [f"({_HOW_TO_STOP})"] if parts and self.endless and seconds > _HINT_DELAY else []
        return "   ".join([*parts, f"{seconds:.0f} s", *hint])


class Reminder(_Display):
    """Prints one note during a long search, where there is no terminal for a progress line."""

    _has_printed = False

    def update(self, progress: Progress) -> None:
        if not (self._has_printed or (self._timer and self._timer.is_alive())):
            self._call_later(max(0, _REMINDER_DELAY - progress.seconds), self._print)

    def _print(self) -> None:
        self._has_printed = True
        note = f"still searching; {_HOW_TO_STOP}, and `--time-limit` limits the time"
        print(f"note: {note}", file=sys.stderr, flush=True)
