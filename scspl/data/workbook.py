"""The sheets of an `.xlsx` workbook as rows of cells."""

import contextlib
import io
import re
import warnings
from bisect import bisect_left, bisect_right
from collections.abc import Iterator
from typing import Any

from openpyxl.reader.excel import ExcelReader
from openpyxl.utils import get_column_letter
from openpyxl.worksheet.cell_range import CellRange
from openpyxl.xml.constants import ARC_STYLE, SHARED_STRINGS

from scspl.base import limits
from scspl.base.errors import Place, ScsplError, did_you_mean
from scspl.base.text import clean
from scspl.base.values import quote
from scspl.data.sheet import SAVE_AS, Sheet, Spot
from scspl.data.sheet_xml import Decoder, SheetParser


class Worksheet(Sheet):
    def __init__(self, name: str, title: str, others: list[str]) -> None:
        super().__init__()
        self.name, self.title, self.others = name, title, others
        self.groups: set[int] = set()
        self.banners: set[int] = set()

    def place(self, spot: Spot) -> Place:
        return Place(self.name, spot.line, 0 if spot.column is None else spot.column + 1)

    def where(self, spot: Spot) -> str:
        if spot.column is None:
            return f"sheet `{self.title}`, row {spot.line}: "
        return f"sheet `{self.title}`, cell {get_column_letter(spot.column + 1)}{spot.line}: "

    def advised(self, hint: str | None) -> str | None:
        if not self.others:
            return hint
        option = f"`sheet = {quote(self.others[0])}`"
        more = f"this is the sheet `{self.title}`; choose another with {option}"
        return f"{hint}; {more}" if hint else more

    def spread(self, merged: list[CellRange]) -> None:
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
            reader: Any = ExcelReader(io.BytesIO(data), read_only=True, keep_links=False)
            self._archive = archive = reader.archive
            unpacked = sum(member.file_size for member in archive.infolist())
            limits.check("file", unpacked, f"unpacking {name}")
            reader.read_manifest()
            reader.read_workbook()
            self._cells = Decoder(reader.wb.epoch)
            if ARC_STYLE in reader.valid_files:
                self._cells.read_styles(archive.read(ARC_STYLE))
            if strings := reader.package.find(SHARED_STRINGS):
                with archive.open(strings.PartName.lstrip("/")) as part:
                    self._cells.read_strings(part)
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
        sheet = Worksheet(self.name, title, self.titles[1:] if wanted is None else [])
        with self._reading(), self._archive.open(self._parts[title]) as part:
            parser = SheetParser(self._cells)
            sheet.rows = parser.rows(part, distrust_zeros=self._stale)
            if parser.merged:
                sheet.spread(parser.merged)
        return sheet
