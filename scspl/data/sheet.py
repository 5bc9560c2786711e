"""Rows of cells, wherever they came from, and messages that point at one."""

from abc import ABC, abstractmethod
from collections.abc import Container
from typing import NamedTuple, Self

from scspl.base.errors import Diagnostic, Place, ScsplError
from scspl.base.values import Value

SAVE_AS = "open it in a spreadsheet program, and save it as .xlsx or .csv"


class Typed(str):
    """A workbook's number or date: its text, with a value that no reader needs to guess."""

    value: Value

    @classmethod
    def of(cls, text: str, value: Value) -> Self:
        cell = cls(text)
        cell.value = value
        return cell


class Fault(str):
    """A workbook's cell that has no value: an error, or a formula that was never worked out."""

    @property
    def complaint(self) -> tuple[str, str]:
        """A message and a hint."""
        if self.startswith("="):
            hint = "open the workbook in a spreadsheet program, recalculate it and save it"
            return f"the formula `{self[:60]}` has no saved value", hint
        return f"the cell holds the error `{self}`", "mend its formula, or type a value"


class Row(NamedTuple):
    line: int
    cells: list[str]
    """Trimmed, and without the empty ones at the end."""

    def cell(self, at: int) -> str:
        return self.cells[at] if at < len(self.cells) else ""


class Spot(NamedTuple):
    line: int
    column: int | None = None
    """Of the sheet, from 0; None for the whole row."""


class Sheet(ABC):
    """The rows that hold something."""

    delimiter: str | None = None
    groups: Container[int] = ()
    """The lines in which some of the cells are merged sideways."""
    banners: Container[int] = ()
    """The lines that are one merged cell."""

    def __init__(self) -> None:
        self.rows: list[Row] = []
        self.warnings: list[Diagnostic] = []

    @abstractmethod
    def place(self, spot: Spot) -> Place: ...

    def where(self, spot: Spot) -> str:
        """What a message must say because its place does not."""
        return ""

    def advised(self, hint: str | None) -> str | None:
        """The hint for a table that is not the one expected, which may be on another sheet."""
        return hint

    def is_prose(self, row: Row) -> bool:
        """Whether the commas that part this row's cells look like those of a sentence."""
        return False

    def diagnostic(self, spot: Spot, code: str, message: str, hint: str | None) -> Diagnostic:
        return Diagnostic(code, self.where(spot) + message, hint, self.place(spot))

    def error(
        self, spot: Spot, message: str, hint: str | None = None, code: str = "bad-data"
    ) -> ScsplError:
        return ScsplError.of([self.diagnostic(spot, code, message, hint)])

    def warning(
        self, spot: Spot, message: str, hint: str | None, code: str = "ambiguous-data"
    ) -> Diagnostic:
        return self.diagnostic(spot, code, message, hint)._replace(severity="warning")

    def warn(
        self, spot: Spot, message: str, hint: str | None, code: str = "ambiguous-data"
    ) -> None:
        self.warnings.append(self.warning(spot, message, hint, code))
