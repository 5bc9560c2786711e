"""The cells in a worksheet's XML, as text.

openpyxl's own modes give either merged cells or speed, and either formulas or their values, while
a reader must see all four. So it supplies the package, the styles and the dates, but not the cells.
"""

import datetime
import re
from typing import IO, Any
from xml.etree.ElementTree import Element, fromstring, iterparse

from openpyxl.styles.stylesheet import Stylesheet
from openpyxl.utils import column_index_from_string
from openpyxl.utils.datetime import from_excel, from_ISO8601
from openpyxl.utils.escape import unescape
from openpyxl.worksheet.cell_range import CellRange
from openpyxl.xml.constants import SHEET_MAIN_NS

from scspl.base import limits
from scspl.base.numbers import format_number, parse_number
from scspl.base.text import clean
from scspl.data.sheet import Fault, Row, Typed

_ROW, _VALUE, _FORMULA, _MERGED, _INLINE, _SHARED, _RUN, _TEXT = (
    f"{{{SHEET_MAIN_NS}}}{tag}" for tag in ("row", "v", "f", "mergeCell", "is", "si", "r", "t")
)


class Decoder:
    """Knows what the sheets of a workbook share: its strings, and what its styles mean."""

    def __init__(self, epoch: datetime.datetime) -> None:
        self._epoch = epoch
        self._strings: list[str] = []
        self._dates: dict[int, bool] = {}
        """The styles of dates and times, with whether they are durations."""
        self._padded: dict[int, int] = {}
        """The styles that show a whole number with leading zeros, as for a postcode."""

    def read_styles(self, xml: bytes) -> None:
        tree: Any = fromstring(xml)
        styles: Any = Stylesheet.from_tree(tree)
        self._dates = {at: at in styles.timedelta_formats for at in styles.date_formats}
        formats = styles.custom_formats
        for at, style in enumerate(styles.cellXfs.xf):
            if re.fullmatch("00+", digits := formats.get(style.numFmtId, "")):
                self._padded[at] = len(digits)

    def read_strings(self, part: IO[bytes]) -> None:
        for _, element in iterparse(part):
            if element.tag == _SHARED:
                self._strings.append(_string(element))
                element.clear()

    def text(self, kind: str | None, style: str | None, stored: str) -> str:
        """Of a cell, from its attributes `t` and `s` and its saved value."""
        match kind:
            case "s":
                return self._strings[int(stored)]
            case "b":
                return "FALSE" if stored in ("0", "false") else "TRUE"
            case "e":
                return Fault(stored)
            case "d":
                return _dated(from_ISO8601(stored))
            case None | "n":
                return self._number(int(style or 0), stored)
        return _tidy(stored)

    def _number(self, style: int, stored: str) -> str:
        if style in self._dates:
            try:
                return _dated(from_excel(float(stored), self._epoch, self._dates[style]))
            except (OverflowError, ValueError):
                return Fault("#NUM!")
        # A spreadsheet shows 15 digits. Those beyond are the noise of binary fractions.
        whole = stored.lstrip("-").isdigit()
        if (number := parse_number(stored if whole else f"{float(stored):.15g}")) is None:
            return Fault("#NUM!")
        if type(number) is int and number >= 0:
            return format_number(number).zfill(self._padded.get(style, 0))
        return Typed.of(format_number(number), number)


class SheetParser:
    def __init__(self, decoder: Decoder) -> None:
        self.merged: list[CellRange] = []
        self._decoder = decoder
        self._texts: dict[tuple[str | None, str | None, str], str] = {}
        self._zeros: list[tuple[list[str], int, Fault]] = []
        """The formulas whose saved value is 0."""
        self._worked_out = False
        """Some formula has another."""

    def rows(self, part: IO[bytes], distrust_zeros: bool) -> list[Row]:
        """Some libraries save 0 for every formula, and mark the workbook for recalculation."""
        rows, line, room = [], 0, limits.get("memory") // 8
        for _, element in iterparse(part):
            if element.tag == _ROW:
                line = int(element.get("r", line + 1))
                if cells := self._cells(element):
                    rows.append(Row(line, cells))
                if (room := room - len(cells)) < 0:
                    raise limits.exceeded("memory", "reading this sheet")
                element.clear()
            elif element.tag == _MERGED:
                self.merged.append(CellRange(element.get("ref", "")))
        for cells, at, formula in self._zeros if distrust_zeros and not self._worked_out else ():
            cells[at] = formula
        return rows

    def _cells(self, row: Element) -> list[str]:
        cells: list[str] = []
        column = 0
        for cell in row:
            name = cell.get("r")
            column = column_index_from_string(name.rstrip("0123456789")) if name else column + 1
            if len(cell) and (text := self._text(cell)):
                if column > len(cells) + 1:
                    cells += [""] * (column - 1 - len(cells))
                cells.append(text)
                if cell[0].tag == _FORMULA and type(text) is not Fault:
                    if cell.findtext(_VALUE) == "0":
                        self._zeros.append((cells, len(cells) - 1, _unsaved(cell)))
                    else:
                        self._worked_out = True
        return cells

    def _text(self, cell: Element) -> str:
        kind = cell.get("t")
        if stored := cell.findtext(_VALUE):
            if (identity := (kind, cell.get("s"), stored)) not in self._texts:
                self._texts[identity] = self._decoder.text(*identity)
            return self._texts[identity]
        if (inline := cell.find(_INLINE)) is not None:
            return _string(inline)
        return _unsaved(cell) if cell[0].tag == _FORMULA and kind != "str" else ""


def _unsaved(cell: Element) -> Fault:
    return Fault(f"={cell[0].text or '…'}")


def _string(element: Element) -> str:
    """Plain or in runs; a guide to its pronunciation is no part of it."""
    if len(element) == 1 and element[0].tag == _TEXT:
        return _tidy(element[0].text or "")
    runs = [element, *element.findall(_RUN)]
    return _tidy("".join([run.findtext(_TEXT, "") for run in runs]))


def _tidy(text: str) -> str:
    return clean(unescape(text) if "_x" in text else text).strip()


def _dated(value: Any) -> Typed:
    return Typed.of(text := _moment(value), text)


def _moment(value: datetime.date | datetime.time | datetime.timedelta) -> str:
    """`2026-06-01`, `2026-06-01 08:30`, `08:30`, or `36:00` for a duration."""
    if isinstance(value, datetime.datetime):
        value += datetime.timedelta(milliseconds=500)
        return value.isoformat(" ", "seconds").removesuffix(":00").removesuffix(" 00:00")
    if isinstance(value, datetime.date):
        return value.isoformat()
    if isinstance(value, datetime.time):
        value = datetime.datetime.combine(datetime.date.min, value) - datetime.datetime.min
    minutes, seconds = divmod(abs(total := round(value.total_seconds())), 60)
    text = f"{'-' * (total < 0)}{minutes // 60:02}:{minutes % 60:02}"
    return f"{text}:{seconds:02}" if seconds else text
