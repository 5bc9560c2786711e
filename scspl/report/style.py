"""Colour and aligned columns for a terminal.

Rich's tables are not used: importing them takes longer than running a small model, and they take a
second for every few thousand rows.
"""

from collections.abc import Iterable, Sequence
from typing import NamedTuple

from scspl.base.budget import timed

_CODES = {"bold": "1", "dim": "2", "red": "1;31", "green": "1;32", "yellow": "1;33", "blue": "1;34"}


class Style(NamedTuple):
    """The abilities of a terminal. `style("red", text)` adds ANSI codes, if colour is on."""

    colour: bool = False
    width: int = 100

    def __call__(self, effect: str, text: str) -> str:
        return f"\x1b[{_CODES[effect]}m{text}\x1b[0m" if self.colour and text else text


def cell_width(text: str) -> int:
    """Return the number of terminal columns that a text takes."""
    if text.isascii():
        return len(text)
    from rich.cells import cell_len

    return cell_len(text)


def padded(text: str, width: int) -> str:
    return text + " " * (width - cell_width(text))


def columns(rows: Sequence[Sequence[str]], style: Style, header: bool = True) -> list[str]:
    """Rows of cells as lines, with the columns aligned. Raises `Stopped` at the time limit."""
    widths = [max(map(cell_width, timed(column))) for column in zip(*rows, strict=True)]
    lines = ["  ".join(map(padded, row, widths)).rstrip() for row in timed(rows)]
    return [style("bold", lines[0]), *lines[1:]] if header and lines else lines


def indented(lines: Iterable[str]) -> list[str]:
    return [f"  {line}" if line else line for line in lines]


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"
