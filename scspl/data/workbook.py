"""The sheets of an `.xlsx` workbook as rows of cells.

openpyxl's public modes give either merged cells or speed, and either formulas or their values.
Its sheet parser gives all four in one pass, which is why the dependency names a minor version.
"""

import contextlib
import datetime
import io
import re
import warnings
from bisect import bisect_left, bisect_right
from collections.abc import Iterator
from typing import Any

from openpyxl.reader.excel import ExcelReader
from openpyxl.styles.stylesheet import Stylesheet
from openpyxl.utils import get_column_letter
from openpyxl.utils.escape import unescape
from openpyxl.worksheet._reader import FORMULA_TAG, WorkSheetParser
from openpyxl.xml.constants import ARC_STYLE
from openpyxl.xml.functions import fromstring

from scspl.base import limits
from scspl.base.errors import Place, ScsplError, did_you_mean
from scspl.base.numbers import format_number, parse_number
from scspl.base.text import clean
from scspl.data.sheet import SAVE_AS, Fault, Row, Sheet, Spot, Typed


class Worksheet(Sheet):
    def __init__(self, name: str, title: str) -> None:
        super().__init__()
        self.name, self.title = name, title
        self.groups: set[int] = set()
        self.banners: set[int] = set()

    def place(self, spot: Spot) -> Place:
        return Place(self.name, spot.line, 0 if spot.column is None else spot.column + 1)

    def where(self, spot: Spot) -> str:
        if spot.column is None:
            return f"sheet `{self.title}`, row {spot.line}: "
        return f"sheet `{self.title}`, cell {get_column_letter(spot.column + 1)}{spot.line}: "

    def spread(self, merged: list[Any]) -> None:
        """Give a merged cell's value to each row and column under it that holds anything else."""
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
        self.name = name
        with self._reading():
            self._reader: Any = ExcelReader(io.BytesIO(data), read_only=True, keep_links=False)
            reader, archive = self._reader, self._reader.archive
            unpacked = sum(member.file_size for member in archive.infolist())
            limits.check("file", unpacked, f"unpacking {name}")
            reader.read_manifest()
            reader.read_strings()
            reader.read_workbook()
            self._styles = None
            if ARC_STYLE in reader.valid_files:
                styles: Any = fromstring(archive.read(ARC_STYLE))
                self._styles = Stylesheet.from_tree(styles)
            book = archive.read(reader.parser.workbook_part_name)
            self._stale = bool(re.search(rb'fullCalcOnLoad="(1|true)"', book))
            found = [p for p in reader.parser.find_sheets() if "chartsheet" not in p[1].Type]
        if not found:
            raise ScsplError("unreadable-file", f"cannot find a sheet in {name}", SAVE_AS)
        found.sort(key=lambda pair: pair[0].state != "visible")
        self._parts = {clean(sheet.name): relation.target for sheet, relation in found}
        self.titles = list(self._parts)
        """The hidden ones come last."""

    @contextlib.contextmanager
    def _reading(self) -> Iterator[None]:
        """A damaged file can make openpyxl raise anything, and it warns of features it drops."""
        try:
            with warnings.catch_warnings(action="ignore"):
                yield
        except (ScsplError, MemoryError):
            raise
        except Exception as error:
            message = f"cannot read {self.name}: it is damaged, or no .xlsx workbook ({error})"
            raise ScsplError("unreadable-file", message, SAVE_AS) from None

    def find(self, wanted: str) -> str | None:
        """The title that is this one but for letter case and padding."""
        alike = (t for t in self.titles if t.strip().casefold() == wanted.strip().casefold())
        return wanted if wanted in self.titles else next(alike, None)

    def sheet(self, wanted: str | int | None = None) -> Worksheet:
        title = self.titles[0] if wanted is None else self.find(str(wanted))
        if title is None and isinstance(wanted, int) and 1 <= wanted <= len(self.titles):
            title = self.titles[wanted - 1]
        if title is None:
            listing = ", ".join(f"`{title}`" for title in self.titles[:20])
            hint = did_you_mean(str(wanted), self.titles) or f"its sheets are {listing}"
            raise ScsplError("bad-data", f"{self.name} has no sheet `{wanted}`", hint)
        sheet = Worksheet(self.name, title)
        with self._reading(), self._reader.archive.open(self._parts[title]) as part:
            parser = _Parser(part, self._reader, self._styles)
            sheet.rows = list(parser.rows())
            if self._stale and parser.zeros and not parser.worked_out:
                # Some libraries save 0 for every formula, and ask the program to recalculate.
                lines = {row.line: row for row in sheet.rows}
                for (line, column), formula in parser.zeros.items():
                    lines[line].cells[column - 1] = formula
            if parser.merged_cells:
                sheet.spread(list(parser.merged_cells.mergeCell))
        return sheet


class _Parser(WorkSheetParser):
    def __init__(self, part: Any, reader: Any, styles: Any) -> None:
        dates, spans = (styles.date_formats, styles.timedelta_formats) if styles else (set(), set())
        super().__init__(part, reader.shared_strings, True, reader.wb.epoch, dates, spans)
        formats = styles.custom_formats if styles else {}
        self._padded = {
            at: len(digits)
            for at, style in enumerate(styles.cellXfs.xf if styles else ())
            if re.fullmatch("00+", digits := formats.get(style.numFmtId, ""))
        }
        """The styles that show a whole number with leading zeros, as for a postcode."""
        self.zeros: dict[tuple[int, int], Fault] = {}
        self.worked_out = False
        """Some formula has a saved value other than 0."""

    def parse_cell(self, element: Any) -> Any:
        if element.get("t") == "inlineStr" and len(element) == 1 == len(runs := element[0]):
            # Plain text, for which openpyxl would build a whole model of rich text.
            text = "".join(runs[0].itertext())
            element.remove(runs)
            return {**super().parse_cell(element), "value": text}
        cell = super().parse_cell(element)
        if cell["data_type"] == "e" and cell["value"]:
            cell["value"] = Fault(cell["value"])
        elif (formula := element.find(FORMULA_TAG)) is not None:
            fault = Fault(f"={formula.text or '…'}")
            if cell["value"] is None and element.get("t") != "str":
                cell["value"] = fault
            elif cell["value"] == 0:
                self.zeros[cell["row"], cell["column"]] = fault
            else:
                self.worked_out = True
        return cell

    def rows(self) -> Iterator[Row]:
        room = limits.get("memory") // 8
        for line, found in self.parse():
            cells: list[str] = []
            for cell in found:
                if cell["value"] is not None and (text := self._text(cell)):
                    cells.extend([""] * (cell["column"] - 1 - len(cells)))
                    cells.append(text)
            if (room := room - len(cells)) < 0:
                raise limits.exceeded("memory", "reading this sheet")
            if cells:
                yield Row(line, cells)

    def _text(self, cell: dict[str, Any]) -> str:
        value = cell["value"]
        if type(value) is str:
            return clean(unescape(value) if "_x" in value else value).strip()
        if type(value) is int and value >= 0:
            return str(value).zfill(self._padded.get(cell["style_id"], 0))
        if type(value) is bool:
            return "TRUE" if value else "FALSE"
        if isinstance(value, int | float):
            # A spreadsheet shows 15 digits. Those beyond are the noise of binary fractions.
            number = value if isinstance(value, int) else parse_number(f"{value:.15g}")
            return Fault("#NUM!") if number is None else Typed.of(format_number(number), number)
        return value if isinstance(value, Fault) else Typed.of(text := _moment(value), text)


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
