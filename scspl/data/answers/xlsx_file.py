"""Writes the sheets of an answer as a formatted Excel workbook, with openpyxl."""

import io
import re
from collections.abc import Hashable, Iterable
from copy import copy
from typing import Any
from xml.sax.saxutils import escape
from zipfile import ZIP_DEFLATED, ZipFile

from openpyxl import Workbook
from openpyxl.cell import WriteOnlyCell
from openpyxl.drawing.spreadsheet_drawing import SpreadsheetDrawing
from openpyxl.formatting.rule import Rule
from openpyxl.styles import Alignment, Border, Font, PatternFill, Side
from openpyxl.styles.differential import DifferentialStyle
from openpyxl.utils import get_column_letter
from openpyxl.worksheet._writer import WorksheetWriter
from openpyxl.worksheet.datavalidation import DataValidation
from openpyxl.writer.excel import ExcelWriter

from scspl.base.checksums import PLACEHOLDER, with_checksum
from scspl.base.errors import ScsplError
from scspl.base.numbers import format_number, is_finite, nearest_double, parse_number
from scspl.base.values import key
from scspl.data.answers.sheets import LONG_TEXTS, AnswerSheet, Cell, once_per_object
from scspl.data.answers.spelling import is_formula, written

MOST_ROWS, MOST_COLUMNS = 1_048_576, 16_384
_LONGEST_TEXT = 32_767
"""The most UTF-16 code units that a cell holds. openpyxl silently truncates a longer text."""
_PART_LENGTH = 16_000
"""Characters that always fit in a cell: escapes and UTF-16 at most double the length."""
_COLOURS = (
    "BFDDF5", "FFE0A8", "C8E9C0", "F7C6CF", "DCCDF0", "FFF6A6",
    "B5E8E3", "E6D2BC", "F5C9EE", "DDE8A3", "C3C9F7", "FFC4A8",
)  # fmt: skip
"""Background colours that are light enough for black text."""
_HEADER, _LABEL, _BORDER = "2F4858", "EEF1F4", "C9CFD6"
_MAX_COLUMN_WIDTH = 60


def xlsx_bytes(contents: Iterable[tuple[str, AnswerSheet]], long_texts_title: str) -> bytes:
    """Write pairs of a title and a sheet. Texts that are too long for a cell go on a last sheet."""
    long_texts: dict[str, int] = {}
    contents = [(t, _refer_to_long_texts(c, long_texts, long_texts_title)) for t, c in contents]
    if long_texts:
        contents.append((long_texts_title, _long_texts_sheet(long_texts)))
    for title, content in contents:
        if len(content.rows) > MOST_ROWS or max(map(len, content.rows)) > MOST_COLUMNS:
            message = f"`{title}` has more rows or columns than a sheet can hold"
            raise ScsplError("unwritable-file", message, "write a .csv or a .json file")
    book = Workbook(write_only=True)
    book.properties.creator = "scspl"
    for title, content in contents:
        _SheetWriter(book.create_sheet(title), content).write()
    stream = io.BytesIO()
    with ZipFile(stream, "w", ZIP_DEFLATED) as archive:
        archive.comment = PLACEHOLDER.encode()
        _InMemoryExcelWriter(book, archive).write_data()
    return with_checksum(stream.getvalue())


class _InMemoryExcelWriter(ExcelWriter):
    """Takes each sheet's XML from memory.

    openpyxl would use temporary files. When writing one fails, it keeps the file until Python
    exits, and its generators print tracebacks that no caller can catch.
    """

    _archive: ZipFile

    def write_worksheet(self, ws: Any) -> None:
        ws.close()
        ws._drawing, ws._rels = SpreadsheetDrawing(), ws._writer._rels
        xml = ws._writer.read()
        if long_rows := getattr(ws, "long_rows", None):
            xml = xml.replace(b"</sheetData>", long_rows + b"</sheetData>", 1)
        self._archive.writestr(ws.path[1:], xml)
        self.manifest.append(ws)


def _escaped(text: str) -> str:
    """Escape text such as `_x0041_`, which a spreadsheet would read as the letter A."""
    return re.sub("_(?=x[0-9A-Fa-f]{4}_)", "_x005F_", text)


def _text_if_too_long(cell: Cell) -> str | None:
    """The cell's text, if that does not fit in a cell. A huge number is stored as text too."""
    text = _stored(cell)
    if not isinstance(text, str) or len(text) <= _PART_LENGTH:
        return None
    return text if len(_escaped(text).encode("utf-16-le")) > 2 * _LONGEST_TEXT else None


def _refer_to_long_texts(
    content: AnswerSheet, long_texts: dict[str, int], title: str
) -> AnswerSheet:
    """Replace each text that is too long with a reference, and add it to `long_texts`."""

    @once_per_object
    def fitted(cell: Cell) -> Cell:
        if (text := _text_if_too_long(cell)) is None:
            return cell
        if content.read_back:
            message = (
                f"`{text[:40]}…` has {len(text):,} characters, and is too long for a cell of a "
                f"workbook, which holds {_LONGEST_TEXT:,}"
            )
            raise ScsplError("unwritable-file", message, "write a .json file")
        return f"see text {long_texts.setdefault(text, len(long_texts) + 1)} on the sheet {title}"

    return content._replace(rows=[list(map(fitted, row)) for row in content.rows])


def _long_texts_sheet(long_texts: dict[str, int]) -> AnswerSheet:
    rows: list[list[Cell]] = [["text", "its parts, from left to right"]]
    for text, number in long_texts.items():
        starts = range(0, len(text), _PART_LENGTH)
        rows.append([number, *(text[start : start + _PART_LENGTH] for start in starts)])
    return AnswerSheet(LONG_TEXTS, rows)


def _fill(colour: str) -> PatternFill:
    return PatternFill("solid", start_color=f"FF{colour}", end_color=f"FF{colour}")


def _stored(cell: Cell) -> str | bool | float | None:
    """The value to store in a cell. A number that a spreadsheet would round becomes exact text."""
    if cell is None or isinstance(cell, bool | str):
        return cell
    if is_finite(cell) and -1e15 < cell < 1e15 and parse_number(f"{float(cell):.15g}") == cell:
        return cell if isinstance(cell, int) else float(cell)
    return format_number(cell)


class _SheetWriter:
    def __init__(self, sheet: Any, content: AnswerSheet) -> None:
        self.sheet, self.content = sheet, content
        self.width = max(map(len, content.rows))
        self.colours = dict(zip(map(key, content.palette), _COLOURS, strict=False))
        self._styles: dict[Hashable, Any] = {}

    def write(self) -> None:
        sheet, content = self.sheet, self.content
        self._lay_out()
        if content.palette and len(content.rows) > 1 and self.width > content.labels:
            self._add_editing_aids()
        if content.long:
            area = f"A1:{get_column_letter(self.width)}{len(content.rows)}"
            # Without its size at its top, a reader would parse the whole sheet to find the size.
            sheet.auto_filter.ref, sheet.calculate_dimension = area, lambda: area
            sheet.long_rows = self._long_rows()
        elif not content.read_back:  # Protect the sheet, as edits to it would be ignored.
            protection = sheet.protection
            protection.sheet = True
            protection.formatCells = protection.formatColumns = protection.formatRows = False
        sheet._writer = WorksheetWriter(sheet, io.BytesIO())  # See `_InMemoryExcelWriter`.
        sheet._writer.write_top()
        for number, row in enumerate(content.rows[:1] if content.long else content.rows):
            header = number in content.headers
            cells = [*row, *[None] * (self.width - len(row))] if header else row
            sheet.append([self._cell(cell, header, at) for at, cell in enumerate(cells)])

    def _long_rows(self) -> bytes:
        """The rows below the header, as XML. openpyxl would take many seconds for a long front."""

        @once_per_object
        def ending(value: Cell) -> str:
            if value is None or isinstance(value, bool):
                return '"/>' if value is None else f'" t="b"><v>{value:d}</v></c>'
            if is_finite(value) and (not value or 1e-300 < abs(nearest_double(value)) < 1e300):
                return f'"><v>{float(value):.15g}</v></c>'
            cell = self._cell(value, False, self.content.labels)
            text = f'<t xml:space="preserve">{escape(cell.value)}</t>'
            return f'" s="{cell.style_id}" t="inlineStr"><is>{text}</is></c>'

        letters = [get_column_letter(at + 1) for at in range(self.width)]
        lines = []
        for number, row in enumerate(self.content.rows[1:], 2):
            cells = [f'<c r="{a}{number}{ending(c)}' for a, c in zip(letters, row, strict=True)]
            lines.append(f'<row r="{number}">{"".join(cells)}</row>')
        return "".join(lines).encode()

    def _lay_out(self) -> None:
        sheet, content = self.sheet, self.content
        widths = [0] * self.width
        for row in content.rows[: 100 if content.long else 2000]:
            for at, cell in enumerate(row):
                widths[at] = max(widths[at], _width(cell))
        chosen = max(map(_width, content.palette), default=0)
        for at, width in enumerate(widths):
            width = min(max(width, chosen if at >= content.labels else 0) + 3, _MAX_COLUMN_WIDTH)
            sheet.column_dimensions[get_column_letter(at + 1)].width = width
        if 0 in content.headers and content.name != "" and len(content.rows) > 1:
            sheet.freeze_panes = f"{get_column_letter(content.labels + 1)}2"
        sheet.sheet_properties.pageSetUpPr.fitToPage = sum(widths) + 3 * self.width < 300
        sheet.page_setup.fitToHeight = 0
        sheet.page_setup.orientation = "landscape" if self.width > 8 else "portrait"

    def _add_editing_aids(self) -> None:
        """Add a drop-down list of the values, and rules that give an edited cell its new colour."""
        content = self.content
        corner = f"{get_column_letter(content.labels + 1)}2"
        area = f"{corner}:{get_column_letter(self.width)}{len(content.rows)}"
        choices = [_stored(value) for value in content.palette]
        for choice, colour in zip(choices, _COLOURS, strict=False):
            if not isinstance(choice, str):
                rule = f'AND({corner}<>"",{corner}={str(choice).upper()})'
            elif len(choice) < 100:
                rule = f'EXACT({corner},"' + choice.replace('"', '""') + '")'
            else:
                continue
            look = DifferentialStyle(fill=_fill(colour))
            colouring = Rule("expression", formula=[rule], dxf=look)
            self.sheet.conditional_formatting.add(area, colouring)
        words = [written(value) for value in content.palette if value is not None]
        simple = all(re.fullmatch(r"\w[\w ]*", word) for word in words)
        if content.read_back and simple and len(listed := ",".join(words)) < 250:
            validation = DataValidation(type="list", formula1=f'"{listed}"', allow_blank=True)
            validation.add(area)
            self.sheet.data_validations.append(validation)

    def _cell(self, value: Cell, header: bool, column: int) -> Any:
        stored = _stored(value)
        text = isinstance(stored, str)
        cell: Any = WriteOnlyCell(self.sheet)
        cell.value = _escaped(stored) if isinstance(stored, str) else stored
        if text:
            cell.data_type = "s"  # Never a formula or an error, whatever it starts with.
        label = column < self.content.labels
        colour = _HEADER if header else _LABEL if label else self.colours.get(key(value))
        look = header, label, colour, text, isinstance(stored, str) and is_formula(stored)
        if look not in self._styles:
            self._styles[look] = self._style(*look)
        cell._style = copy(self._styles[look])  # Far quicker than setting each part anew.
        return cell

    def _style(
        self, header: bool, label: bool, colour: str | None, text: bool, quote_prefix: bool
    ) -> Any:
        cell: Any = WriteOnlyCell(self.sheet)
        line = Side("thin", color=f"FF{_BORDER}")
        cell.border = Border(line, line, line, line)
        cell.font = Font("Calibri", 11, b=header or label, color="FFFFFFFF" if header else None)
        cell.alignment = Alignment("center" if self.content.palette and not label else "left")
        if colour:
            cell.fill = _fill(colour)
        if text:
            cell.number_format = "@"  # What is typed over it stays text too.
        cell.quotePrefix = quote_prefix
        return cell._style


def _width(cell: Cell) -> int:
    """The display width of a cell. East Asian characters count twice."""
    text = "" if cell is None else cell if isinstance(cell, str) else written(cell)
    return len(text) + sum(character > "\u2e7f" for character in text)
