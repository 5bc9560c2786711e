"""Rows of cells, from any kind of file, and messages that point at a cell."""

import re
from abc import ABC, abstractmethod
from collections.abc import Container
from typing import NamedTuple, Self

from scspl.base.errors import Diagnostic, Place, ScsplError
from scspl.base.numbers import Number, format_number

SAVE_AS = "open it in a spreadsheet program, and save it as .xlsx or .csv"

_GAPS = frozenset({"", "n/a", "na", "n.a.", "nan", "null", "-", "--", "–", "—", "?", "tbd"})
_ERROR = re.compile(r"#[^\s#a-z]{2,}[!?]|#N/[AD]|#N[VB]|#Н/Д|#{3,}|Err:[0-9]{3}")
"""How spreadsheets of any language write an error value into a CSV file."""


class NumberCell(str):
    """A cell that the file stores as a number, so that its decimal mark is not in doubt."""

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


def is_gap(cell: str) -> bool:
    """Whether the cell is empty, or has what people and programs write for "no value"."""
    return len(cell) < 5 and cell.lower() in _GAPS


def is_error(cell: str) -> bool:
    return type(cell) is ErrorCell or (cell[:1] in "#E" and bool(_ERROR.fullmatch(cell)))


def explain_error(cell: str) -> tuple[str, str]:
    """A message and a hint."""
    if cell.startswith("="):
        hint = "open the workbook in a spreadsheet program, recalculate it and save it"
        return f"the formula `{cell[:60]}` has no saved value", hint
    if cell.startswith("<"):
        return f"the meaning of {cell[1:-1]} is not known", "convert it to a number or a text"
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
    """Of the sheet, from 0; None for the whole row."""


class Sheet(ABC):
    """The rows that are not empty."""

    name: str
    title: str = ""
    """Of a sheet in a workbook."""
    delimiter: str | None = None
    has_notes = True
    """Whether some rows may be no data."""
    groups: Container[int] = ()
    """The lines in which some of the cells are merged sideways."""
    banners: Container[int] = ()
    """The lines that are one merged cell."""

    def __init__(self) -> None:
        self.rows: list[SheetRow] = []
        self.left_out: dict[str, tuple[CellAddress, str, str]] = {}
        """By the label of a total in lower case: the error for a model that looks it up."""

    @abstractmethod
    def place(self, spot: CellAddress) -> Place | None: ...

    def where(self, spot: CellAddress) -> str:
        """The start of a message, for what its place does not say."""
        return ""

    def advised(self, hint: str | None) -> str | None:
        """The hint for a table that is not the expected one, which may be on another sheet."""
        return hint

    def is_prose(self, row: SheetRow) -> bool:
        """Whether the commas between this row's cells look like those of a sentence."""
        return False

    def has_room(self, header: SheetRow, row: SheetRow) -> bool:
        """Whether each cell of a long row has a cell above it in the header, if an empty one."""
        return True

    def diagnostic(
        self, spot: CellAddress, code: str, message: str, hint: str | None
    ) -> Diagnostic:
        return Diagnostic(code, self.where(spot) + message, hint, self.place(spot))

    def error(
        self, spot: CellAddress, message: str, hint: str | None = None, code: str = "bad-data"
    ) -> ScsplError:
        return ScsplError.of([self.diagnostic(spot, code, message, hint)])

    def ambiguity(self, spot: CellAddress, message: str, hint: str | None) -> ScsplError:
        return self.error(spot, message, hint, "ambiguous-data")
