"""Shows the progress of a long run on standard error."""

import sys
import threading
import time
from contextlib import ExitStack
from fractions import Fraction
from typing import Any

from scspl.base.numbers import is_finite
from scspl.core.results import Progress
from scspl.semirings import Semiring

_LINE_DELAY = 1.0
"""Seconds before the line appears."""
_HINT_DELAY, _REMINDER_DELAY = 5.0, 30.0
"""Seconds until an unlimited search says how to stop it, with and without a terminal."""


def standing(progress: Progress, semiring: Semiring) -> list[str]:
    """Return the best level, the bound and the relative gap, as parts of a progress line."""
    _, best, bound = progress
    parts = [
        f"best {semiring.brief(best[0])}" if len(best) == 1 else f"{len(best) or 'no'} solutions",
        f"bound {semiring.brief(bound)}",
    ]
    if len(best) == 1 and is_finite(best[0]) and is_finite(bound) and (best[0] or bound):
        low, high = sorted((Fraction(best[0]), Fraction(bound)))
        parts.append(f"gap {float((high - low) / max(high, -low)):.1%}")
    return parts


class Line:
    """A status line that is shown on a terminal during a `with` block, and then erased."""

    def text(self, seconds: float) -> str:
        return f"compiling the model   {seconds:.0f} s"

    def __enter__(self) -> None:
        self._started, self._display = time.monotonic(), ExitStack()
        self._timer = threading.Timer(_LINE_DELAY, self._show)
        self._timer.daemon = True
        self._timer.start()

    def __exit__(self, *_: Any) -> None:
        self._timer.cancel()
        self._timer.join()
        self._display.close()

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
        self.semiring, self.endless = semiring, endless

    def update(self, progress: Progress) -> None:
        self._latest: Progress | None = progress

    def __enter__(self) -> None:
        self._latest = None
        super().__enter__()

    def text(self, seconds: float) -> str:
        long = self.endless and self._latest is not None and seconds > _HINT_DELAY
        parts = standing(self._latest, self.semiring) if self._latest else []
        return "   ".join([*parts, f"{seconds:.0f} s"]) + "   (Ctrl-C gives the best so far)" * long


class Reminder:
    """Prints one note during a long search, where there is no terminal for a progress line."""

    def __init__(self) -> None:
        self._timer: threading.Timer | None = None
        self._told = False

    def update(self, progress: Progress) -> None:
        if self._timer is None and not self._told:
            self._timer = threading.Timer(max(0, _REMINDER_DELAY - progress.seconds), self._tell)
            self._timer.daemon = True
            self._timer.start()

    def _tell(self) -> None:
        self._told = True
        note = "still searching; Ctrl-C gives the best so far, and `--time-limit` sets an end"
        print(f"note: {note}", file=sys.stderr, flush=True)

    def __enter__(self) -> None:
        pass

    def __exit__(self, *_: Any) -> None:
        if self._timer is not None:
            self._timer.cancel()
            self._timer.join()
        self._timer = None
