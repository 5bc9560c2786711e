"""The rows of a CSV file, a worksheet or a data frame as text cells, and errors at a cell."""

import re
from abc import ABC, abstractmethod
from collections.abc import Callable, Container
from functools import partial
from typing import NamedTuple, Self, TypeAlias

from scspl.base.errors import Diagnostic, Place, ScsplError
from scspl.base.numbers import Number, format_number
from scspl.base.text import clean

SAVE_AS = "open it in a spreadsheet program, and save it as .xlsx or .csv"

_GAPS = frozenset({"", "n/a", "na", "n.a.", "nan", "null", "-", "--", "–", "—", "?", "tbd"})
_ERROR = re.compile(r"#[^\s#a-z]{2,}[!?]|#N/[AD]|#N[VB]|#Н/Д|#{3,}|Err:[0-9]{3}")
"""How spreadsheets of any language write an error value into a CSV file."""


class NumberCell(str):
    """A cell that the file stores as a number, so its decimal mark is not ambiguous."""

    value: Number
    percent: bool
    """Whether it is shown as a percentage."""

    @classmethod
    def of(cls, value: Number, percent: bool = False) -> Self:
        cell = cls(format_number(value))
        cell.value, cell.percent = value, percent
        return cell


class ErrorCell(str):
    """A cell without a value: `#REF!`, a `=formula` that was never calculated, an `<object>`."""


def text_cell(value: str | bool | Number | None, percent: bool = False) -> str:
    """Convert a typed cell of a workbook or a data frame to the text that a CSV file would have."""
    if value is None or isinstance(value, str):
        return clean(value or "").strip()
    if isinstance(value, bool):
        return str(value).upper()
    plain = type(value) is int and value >= 0 and not percent
    return format_number(value) if plain else NumberCell.of(value, percent)


def is_gap(cell: str) -> bool:
    """Whether the cell is empty, or holds a marker for a missing value, such as `n/a`."""
    return len(cell) < 5 and cell.lower() in _GAPS


def is_error(cell: str) -> bool:
    return type(cell) is ErrorCell or (cell[:1] in "#E" and bool(_ERROR.fullmatch(cell)))


def explain_error(cell: str) -> tuple[str, str]:
    """The message and the hint for a cell for which `is_error` holds."""
    if cell.startswith("="):
        hint = "open the workbook in a spreadsheet program, recalculate it and save it"
        return f"the formula `{cell[:60]}` has no saved value", hint
    if cell.startswith("<"):
        return f"{cell[1:-1]} is not supported as a value", "convert it to a number or a text"
    return f"the cell holds the error `{cell}`", "correct its formula, or type a value"


class SheetRow(NamedTuple):
    line: int
    cells: list[str]
    """Trimmed, and without the empty cells at the end."""

    def cell(self, at: int) -> str:
        return self.cells[at] if at < len(self.cells) else ""


class CellAddress(NamedTuple):
    line: int
    column: int | None = None
    """The column of the sheet, from 0; None for the whole row."""


Diagnose: TypeAlias = Callable[[str, str, str | None], Diagnostic]
"""Makes a diagnostic from a code, a message and a hint, at a fixed place in a file."""


class Sheet(ABC):
    """The non-empty rows of a file or a worksheet. A subclass reads one kind of source."""

    name: str
    title: str = ""
    """The name of the worksheet, if the source is a workbook."""
    delimiter: str | None = None
    has_notes = True
    """Whether the sheet may have rows that are not data, such as notes below the table."""
    groups: Container[int] = ()
    """The numbers of the rows in which some cells are merged across columns."""
    banners: Container[int] = ()
    """The numbers of the rows that consist of one merged cell."""

    def __init__(self) -> None:
        self.rows: list[SheetRow] = []
        self.left_out: dict[str, tuple[CellAddress, str, str]] = {}
        """The error for a lookup of each row or column of totals, by its lower-case label."""

    @abstractmethod
    def place(self, address: CellAddress) -> Place | None: ...

    def where(self, address: CellAddress) -> str:
        """A prefix for messages, with what a `Place` cannot show, such as the worksheet's name."""
        return ""

    def with_sheet_hint(self, hint: str | None) -> str | None:
        """Extend a hint with the names of the other worksheets, in case the wrong one was read."""
        return hint

    def is_prose(self, row: SheetRow) -> bool:
        """Whether the commas between this row's cells look like those of a sentence."""
        return False

    def is_under_header(self, header: SheetRow, row: SheetRow) -> bool:
        """Whether the header has a cell, perhaps an empty one, above each cell of the row."""
        return True

    def diagnostic(
        self, address: CellAddress, code: str, message: str, hint: str | None
    ) -> Diagnostic:
        return Diagnostic(code, self.where(address) + message, hint, self.place(address))

    def diagnose_at(self, row: SheetRow, column: int) -> Diagnose:
        return partial(self.diagnostic, CellAddress(row.line, column))

    def error(
        self, address: CellAddress, message: str, hint: str | None = None, code: str = "bad-data"
    ) -> ScsplError:
        return ScsplError.of([self.diagnostic(address, code, message, hint)])

    def ambiguity(self, address: CellAddress, message: str, hint: str | None) -> ScsplError:
        return self.error(address, message, hint, "ambiguous-data")
