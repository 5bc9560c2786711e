"""Reads the sheets of an `.xlsx` workbook as rows of text cells, with openpyxl."""

import contextlib
import io
import re
import warnings
import zipfile
from bisect import bisect_left, bisect_right
from collections.abc import Iterator
from functools import cached_property
from typing import Any

from openpyxl import load_workbook
from openpyxl.utils import get_column_letter
from openpyxl.worksheet.cell_range import CellRange

from scspl.base import limits
from scspl.base.errors import Place, ScsplError, did_you_mean, first_names
from scspl.base.text import clean
from scspl.base.values import quote
from scspl.data.sheet import SAVE_AS, CellAddress, ErrorCell, Sheet, SheetRow
from scspl.data.stored_cells import cell_of_workbook

_MERGED = re.compile(rb"<(?:\w+:)?mergeCell\s+ref=[\"']([^\"']+)")
_RECALCULATE = re.compile(rb'fullCalcOnLoad="(1|true)"')
"""openpyxl reports this flag as set wherever the file does not mention it."""
_FORMULA = re.compile(rb"<(?:\w+:)?f[\s>/]")


class Worksheet(Sheet):
    def __init__(self, name: str, title: str, others: list[str]) -> None:
        super().__init__()
        self.name, self.title, self.others = name, title, others
        self.groups: set[int] = set()
        self.banners: set[int] = set()

    def place(self, address: CellAddress) -> Place:
        return Place(self.name, address.line, 0 if address.column is None else address.column + 1)

    def where(self, address: CellAddress) -> str:
        if address.column is None:
            return f"sheet `{self.title}`, row {address.line}: "
        return f"sheet `{self.title}`, cell {get_column_letter(address.column + 1)}{address.line}: "

    def with_sheet_hint(self, hint: str | None) -> str | None:
        if not self.others:
            return hint
        others = first_names(self.others, 20)
        more = f"this is the sheet `{self.title}`, and the workbook also has {others}"
        more += f": choose one, as in `sheet = {quote(self.others[0])}`"
        return f"{hint}; {more}" if hint else more

    def unmerge(self, merged: list[CellRange]) -> None:
        """Copy the value of each merged cell into the non-empty rows and columns that it covers."""
        if not merged:
            return
        lines = [row.line for row in self.rows]
        used = sorted({at for row in self.rows for at, cell in enumerate(row.cells) if cell})
        steps = 0
        for area in sorted(merged, key=lambda area: (area.min_row, area.min_col)):
            rows = self.rows[bisect_left(lines, area.min_row) : bisect_right(lines, area.max_row)]
            first = area.min_col - 1
            if not rows or rows[0].line != area.min_row or not (value := rows[0].cell(first)):
                continue
            columns = used[bisect_left(used, first) : bisect_left(used, area.max_col)]
            limits.check("loop", steps := steps + len(rows) * len(columns), "merging these cells")
            if len(columns) > 1 and sum(map(bool, rows[0].cells)) == 1:
                self.banners.add(area.min_row)
                continue
            if len(columns) > 1:
                self.groups.add(area.min_row)
            for row in rows:
                row.cells.extend([""] * (columns[-1] + 1 - len(row.cells)))
                for at in columns:
                    row.cells[at] = value


class Workbook:
    def __init__(self, name: str, data: bytes) -> None:
        self.name, self._data = name, data
        with self._reading():
            archive = zipfile.ZipFile(io.BytesIO(data))
            limits.check("file", sum(m.file_size for m in archive.infolist()), f"unpacking {name}")
            parts = (archive.read(n) for n in archive.namelist() if n.endswith("workbook.xml"))
            self._stale = any(map(_RECALCULATE.search, parts))
            self._book = self._load(data_only=True)
            sheets = sorted(self._book.worksheets, key=lambda s: s.sheet_state != "visible")
            active = self._book.active
        if not sheets:
            raise ScsplError("unreadable-file", f"cannot find a sheet in {name}", SAVE_AS)
        self._sheets = {clean(sheet.title): sheet for sheet in sheets}
        self.titles = list(self._sheets)
        """The names of the sheets. Hidden sheets come last."""
        self.open_title = clean(active.title) if active in sheets else self.titles[0]
        """The sheet that was showing when the workbook was saved."""

    def _load(self, data_only: bool) -> Any:
        stream = io.BytesIO(self._data)
        book: Any = load_workbook(stream, read_only=True, data_only=data_only, keep_links=False)
        # Dates stay numbers, since openpyxl would turn the time 24:00 into a day of 1900.
        book._date_formats = set()
        return book

    @cached_property
    def _formula_book(self) -> Any:
        return self._load(data_only=False)

    @contextlib.contextmanager
    def _reading(self) -> Iterator[None]:
        """A damaged file can make openpyxl raise anything, and it warns of features it drops."""
        try:
            with warnings.catch_warnings(action="ignore"):
                yield
        except (ScsplError, MemoryError):
            raise
        except Exception:
            message = f"cannot read {self.name}: it is damaged, or not an ordinary .xlsx workbook"
            raise ScsplError("unreadable-file", message, SAVE_AS) from None

    def find(self, wanted: str) -> str | None:
        """The title that is equal to this text, apart from letter case and padding."""
        alike = (t for t in self.titles if t.strip().casefold() == wanted.strip().casefold())
        return wanted if wanted in self.titles else next(alike, None)

    def sheet(self, wanted: str | int | None = None) -> Worksheet:
        title = self.titles[0] if wanted is None else self.find(str(wanted))
        if title is None and isinstance(wanted, int) and 1 <= wanted <= len(self.titles):
            title = self.titles[wanted - 1]
        if title is None:
            listing = first_names(self.titles, 20)
            hint = did_you_mean(str(wanted), self.titles) or f"its sheets are {listing}"
            raise ScsplError("bad-data", f"{self.name} has no sheet `{wanted}`", hint)
        sheet = Worksheet(self.name, title, self.titles[1:] if wanted is None else [])
        with self._reading():
            source = self._sheets[title]
            with source._get_source() as part:  # In read-only mode, openpyxl skips merged cells.
                xml = part.read()
            formulas = self._formulas(source.title) if _FORMULA.search(xml) else {}
            sheet.rows = self._rows(source, formulas)
            sheet.unmerge([CellRange(area.decode()) for area in _MERGED.findall(xml)])
        return sheet

    def _formulas(self, title: str) -> dict[tuple[int, int], ErrorCell]:
        return {
            (cell.row, cell.column): ErrorCell(getattr(cell.value, "text", cell.value) or "=…")
            for row in _filled_rows(self._formula_book[title])
            for cell in row
            if cell.data_type == "f"
        }

    def _rows(self, source: Any, formulas: dict[tuple[int, int], ErrorCell]) -> list[SheetRow]:
        """Read the rows. A formula without a saved value becomes an `ErrorCell`. So do all formulas
        if all have the value 0 and the workbook is marked for recalculation."""
        rows, texts, epoch = [], {}, self._book.epoch
        zeros, calculated = [], not self._stale
        for row in _filled_rows(source):
            cells = [""] * row[-1].column
            for cell in row:
                value, at = cell.value, cell.column - 1
                if (identity := (value, cell.data_type, cell._style_id)) not in texts:
                    texts[identity] = cell_of_workbook(cell, epoch)
                cells[at] = texts[identity]
                if formulas and (formula := formulas.get((cell.row, cell.column))):
                    if value is None and cell.data_type != "str":
                        cells[at] = formula
                    elif value == 0:
                        zeros.append((cells, at, formula))
                    else:
                        calculated = True
            while cells and not cells[-1]:
                cells.pop()
            if cells:
                rows.append(SheetRow(row[0].row, cells))
        for cells, at, formula in () if calculated else zeros:
            cells[at] = formula
        return rows


def _filled_rows(source: Any) -> Iterator[list[Any]]:
    """The cells that are stored in the file, row by row."""
    source.reset_dimensions()  # Some programs write a wrong size.
    room = limits.get("memory") // 8
    for row in source.iter_rows():
        if (room := room - len(row)) < 0:
            raise limits.exceeded("memory", "reading this sheet")
        if cells := [cell for cell in row if hasattr(cell, "row")]:
            yield cells
