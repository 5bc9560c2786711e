"""Colour and aligned columns for a terminal.

Rich's tables are not used: importing them takes longer than running a small model, and they take a
second for every few thousand rows.
"""

from collections.abc import Iterable, Sequence
from typing import NamedTuple

from scspl.base.budget import timed

_CODES = {"bold": "1", "dim": "2", "red": "1;31", "green": "1;32", "yellow": "1;33", "blue": "1;34"}


class Style(NamedTuple):
    """The abilities of a terminal. Calling a style wraps a text in the escape codes of a look."""

    colour: bool = False
    width: int = 100

    def __call__(self, look: str, text: str) -> str:
        return f"\x1b[{_CODES[look]}m{text}\x1b[0m" if self.colour and text else text


def cell_width(text: str) -> int:
    """Return the number of terminal columns that a text takes."""
    if text.isascii():
        return len(text)
    from rich.cells import cell_len

    return cell_len(text)


def columns(rows: Sequence[Sequence[str]], style: Style, header: bool = True) -> list[str]:
    """Rows of cells as lines, with the columns aligned."""
    widths = [max(map(cell_width, timed(column))) for column in zip(*rows, strict=True)]
    lines = [
        "  ".join(c + " " * (w - cell_width(c)) for c, w in zip(row, widths, strict=True)).rstrip()
        for row in timed(rows)
    ]
    return [style("bold", lines[0]), *lines[1:]] if header and lines else lines


def indented(lines: Iterable[str], by: str = "  ") -> list[str]:
    return [by + line if line else line for line in lines]


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'s' * (count != 1)}"
