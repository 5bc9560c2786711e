"""The line that shows how a long solve is going."""

import threading
import time
from fractions import Fraction
from typing import Any

from scspl.base.numbers import is_finite
from scspl.core.results import Progress
from scspl.semirings import Semiring

_AFTER = 1.0
"""Seconds before the line appears."""


def standing(progress: Progress, semiring: Semiring) -> list[str]:
    _, best, bound = progress
    parts = [
        f"best {semiring.brief(best[0])}" if len(best) == 1 else f"{len(best) or 'no'} solutions",
        f"bound {semiring.brief(bound)}",
    ]
    if len(best) == 1 and is_finite(best[0]) and is_finite(bound) and (best[0] or bound):
        low, high = sorted((Fraction(best[0]), Fraction(bound)))
        parts.append(f"gap {float((high - low) / max(high, -low)):.1%}")
    return parts


def describe(progress: Progress | None, semiring: Semiring, seconds: float) -> str:
    return "   ".join([*(standing(progress, semiring) if progress else ()), f"{seconds:.0f} s"])


class ProgressLine:
    """Shown on standard error while a directive runs, and wiped when it ends."""

    def __init__(self, semiring: Semiring) -> None:
        self.semiring = semiring

    def update(self, progress: Progress) -> None:
        self._latest: Progress | None = progress

    def __enter__(self) -> None:
        self._latest, self._started, self._done = None, time.monotonic(), threading.Event()
        self._thread = threading.Thread(target=self._show, daemon=True)
        self._thread.start()

    def __exit__(self, *_: Any) -> None:
        self._done.set()
        self._thread.join()

    def _show(self) -> None:
        if self._done.wait(_AFTER):
            return
        from rich.console import Console
        from rich.live import Live
        from rich.text import Text

        with Live(
            console=Console(stderr=True),
            transient=True,
            auto_refresh=False,
            redirect_stdout=False,
            redirect_stderr=False,
        ) as live:
            while not self._done.is_set():
                seconds = time.monotonic() - self._started
                live.update(Text(describe(self._latest, self.semiring, seconds)), refresh=True)
                self._done.wait(0.2)
