"""Reads the sheets of an `.xlsx` workbook with openpyxl. Each cell becomes the text that a CSV file
would have, so that the same code can read all tables."""

import contextlib
import datetime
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
from openpyxl.utils.datetime import from_excel
from openpyxl.worksheet.cell_range import CellRange

from scspl.base import limits
from scspl.base.errors import Place, ScsplError, did_you_mean, first_names
from scspl.base.numbers import parse_number
from scspl.base.text import clean
from scspl.base.values import quote
from scspl.data.dates import format_moment
from scspl.data.sheet import SAVE_AS, CellAddress, ErrorCell, Sheet, SheetRow, text_cell

_MERGED = re.compile(rb"<(?:\w+:)?mergeCell\s+ref=[\"']([^\"']+)")
_RECALCULATE = re.compile(rb'fullCalcOnLoad="(1|true)"')
"""The XML is searched, as openpyxl reports this flag as set if the file does not mention it."""
_FORMULA = re.compile(rb"<(?:\w+:)?f[\s>/]")
_ASIAN_TIMES = frozenset({32, 33, 34, 35, 55, 56, 75, 76, 78, 79, 80})
_ASIAN_DATES = frozenset({*range(27, 37), *range(50, 59), *range(71, 82)})
"""Built-in formats of East Asian and Thai versions of Excel (ECMA-376, part 1, 18.8.30). Those in
the first set are times of day in at least one language."""
_LONGEST_DURATION = 1000
"""In days. A larger number that is formatted as a time of day is read as a date and time."""
_NOT_CODES = re.compile(r'"[^"]*"|\\.|[_*].|\[(?![hms]+\])[^\]]*\]|general|e[-+]', re.IGNORECASE)
_PADDED = re.compile(r"[-() ./]*0[-() ./0]*0[-() ./]*")
_ESCAPED = re.compile("_x(00[01][0-9A-F]|005F|D[89A-F][0-9A-F]{2}|FFF[EF])_", re.IGNORECASE)
"""The characters that XML cannot hold, and the underscore before text that looks like an escape."""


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
        """Turn any exception from openpyxl into a user's error, and silence its warnings."""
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
                    texts[identity] = _cell_text(cell, epoch)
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


def _cell_text(cell: Any, epoch: datetime.datetime) -> str:
    """Convert a cell from openpyxl, in which dates are still serial numbers."""
    value = cell.value
    if cell.data_type == "e":
        return ErrorCell(value or "#VALUE!")
    if isinstance(value, datetime.date | datetime.time | datetime.timedelta):
        return format_moment(value)
    if isinstance(value, str) and "_x" in value:
        units = _ESCAPED.sub(lambda match: chr(int(match[1], 16)), value)
        value = units.encode("utf-16", "surrogatepass").decode("utf-16", "replace")
    if type(value) not in (int, float):
        return text_cell(value)
    try:
        return _number(value, cell.number_format, cell.style_array.numFmtId, epoch)
    except (OverflowError, ValueError):
        return ErrorCell("#NUM!")


def _number(value: float, shown: str, format_id: int, epoch: datetime.datetime) -> str:
    """The text of a numeric cell. Its format `shown` may make it a date, a time or a postcode."""
    codes = _NOT_CODES.sub("", shown).lower()
    if format_id in _ASIAN_DATES or re.search("[dmyhs]", codes):
        has_only_time = re.search("[hs]", codes) and not re.search("[dy]", codes)
        is_time = format_id in _ASIAN_TIMES or has_only_time
        if "[" in codes or (is_time and value < _LONGEST_DURATION):
            return format_moment(datetime.timedelta(days=value))
        return format_moment(from_excel(value, epoch))
    # A spreadsheet shows 15 digits. Further digits are floating-point error.
    number = value if isinstance(value, int) else parse_number(f"{value:.15g}")
    if number is None:
        raise ValueError(value)
    if type(number) is int and number >= 0 and (padded := _padded(number, shown)):
        return padded
    return text_cell(number, "%" in codes)


def _padded(number: int, shown: str) -> str | None:
    """A postcode or a telephone number in a format such as `00000\\-0000`, with its zeros."""
    for section in shown.split(";"):
        mask = re.sub(r'\[[^\]]*\]|["\\]', "", section)
        decimal = "." in _NOT_CODES.sub("", section)
        if _PADDED.fullmatch(mask) and not decimal and len(str(number)) <= mask.count("0"):
            digits = iter(str(number).zfill(mask.count("0")))
            return "".join(next(digits) if c == "0" else c for c in mask).strip()
        if "[" not in section:  # Without a condition, the first section is for positive numbers.
            break
    return None
