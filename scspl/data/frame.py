"""Extracts the table from a CSV file or a worksheet: its header and its data rows, without titles
and notes. `csv`, `matrix` and `records` are the model's functions that read such a table."""

import re
from collections import Counter
from collections.abc import Sequence
from functools import partial

from scspl.base.errors import ScsplError, did_you_mean, first_names
from scspl.base.values import Value, mention, quote
from scspl.data.header import SAMPLE, count_filled, empty_row_between, find_header
from scspl.data.names import Names
from scspl.data.numerals import is_amount, is_unit
from scspl.data.options import ReadOptions
from scspl.data.sheet import CellAddress, Diagnose, Sheet, SheetRow, is_gap

NO_HEADER = "if the file has no labels, add `header = false`"
HEADER_OR_NOT = f"{NO_HEADER}; if this row is its header, add `header = true`"

_NOTE = re.compile(
    r"[*©†]|# |(sources?|notes?|(last )?updated|prepared|generated|exported|printed|created)"
    r"( on| at| by|:)"
    r"|end of (report|file|data)|page [0-9]+ of|[0-9]+ (rows?|records?)\b",
    re.IGNORECASE,
)
"""The typical starts of a note below a table. No label of a row starts like this."""


class Frame:
    """The header and the data rows of a table, without the sheet's empty columns.

    A parameter `at` is the index of a column of the frame, which `address` maps back to the sheet.
    """

    for_records = False
    """Whether `records` reads the table. Its columns are then unrelated, unlike those of a grid."""

    def __init__(self, sheet: Sheet, options: ReadOptions, names: Names) -> None:
        self.sheet, self.options, self.names = sheet, options, names
        if not sheet.rows:
            message = "there is no header row, and no data"
            raise sheet.error(CellAddress(1), message, sheet.with_sheet_hint(None))
        fields = {*names.fields, *(str(name).casefold() for name in options.key or ())}
        self.title_rows = find_header(sheet, options.header, fields)
        rows = sheet.rows[self.title_rows :]
        self.unlisted: set[int] = set()
        """Columns that are not among the keys of a record, although they can be named."""
        self.has_header = options.header is not False
        self._columns = _used_columns(rows, keep_gaps=not self.has_header)
        if self._columns[-1] >= len(self._columns):
            rows = [self._without_empty_columns(row) for row in rows]
        if self.has_header:
            self.header, self.rows = rows[0], rows[1:]
            self._prefix_group_names()
        else:
            numbers = [str(at + 1) for at in range(len(self._columns))]
            self.header, self.rows = SheetRow(rows[0].line, numbers), rows

    def _without_empty_columns(self, row: SheetRow) -> SheetRow:
        return SheetRow(row.line, [row.cells[at] for at in self._columns if at < len(row.cells)])

    def _prefix_group_names(self) -> None:
        """If `Mon` occurs under the merged cells `Week 1` and `Week 2`, name it `Week 1 Mon`."""
        above = self.sheet.rows[self.title_rows - 1] if self.title_rows else None
        if above is None or above.line not in self.sheet.groups:
            return
        groups, counts = self._without_empty_columns(above), Counter(self.header.cells)
        names = [
            f"{groups.cell(at)} {name}".strip() if counts[name] > 1 else name or groups.cell(at)
            for at, name in enumerate(self.header.cells)
        ]
        self.header = SheetRow(self.header.line, names)

    @property
    def width(self) -> int:
        return len(self.header.cells)

    def address(self, row: SheetRow, at: int) -> CellAddress:
        return CellAddress(row.line, self._columns[min(at, len(self._columns) - 1)])

    def diagnose_at(self, row: SheetRow, at: int) -> Diagnose:
        return partial(self.sheet.diagnostic, self.address(row, at))

    def column(self, at: int) -> list[str]:
        return [cells[at] if at < len(cells) else "" for _, cells in self.rows]

    def first_address(self, at: int, cell: str) -> CellAddress:
        return self.address(next(row for row in self.rows if row.cell(at) == cell), at)

    def name(self, at: int) -> str:
        """A column's name, on one line."""
        return " ".join(self.header.cell(at).split())

    def find(self, wanted: str | int, option: str) -> int:
        """The column that an option names."""
        sheet, names = self.sheet, [self.name(at) for at in range(self.width)]
        for spelt in (names, [name.casefold() for name in names]):
            for name in (str(wanted), str(wanted).casefold()):
                if name in spelt:
                    return spelt.index(name)
        if isinstance(wanted, int) and 1 <= wanted <= self.width:
            return wanted - 1
        listing = first_names(list(filter(None, names)), 20)
        hint = did_you_mean(str(wanted), names) or f"the columns are {listing}"
        message = f"`{option}` names the column `{wanted}`, which the header does not have"
        raise sheet.error(CellAddress(self.header.line), message, sheet.with_sheet_hint(hint))

    def columns_of(self, option: str) -> set[int]:
        """The columns that `text` or `fill` names."""
        named = getattr(self.options, option)
        return {self.find(name, option) for name in named} if isinstance(named, tuple) else set()

    def option_for(self, option: str, at: int) -> str:
        """How to name a column in `text` or `fill`, for a hint."""
        name = self.name(at)
        return f"`{option} = {{{quote(name) if name and self.has_header else at + 1}}}`"

    def repeated_name(self, at: int, name: Value) -> ScsplError:
        """The error for a column that has the name of an earlier column."""
        message, hint = f"the column `{mention(name)}` occurs twice", f"rename one; {NO_HEADER}"
        return self.sheet.error(self.address(self.header, at), message, hint, "repeated-key")

    def may_be_header(self, line: int) -> bool:
        """Whether a row is the first of the table, or the first below an empty row."""
        at = next(at for at, row in enumerate(self.rows) if row.line == line)
        return self.has_header and (at == 0 or empty_row_between(self.rows[at - 1], self.rows[at]))

    def handle_unnamed_columns(self) -> None:
        """Handle cells to the right of the header. `records` keeps them, with column numbers as
        names. `csv` and `matrix` drop them if they are remarks, and raise an error if they may be
        values."""
        width, sheet = self.width, self.sheet
        if not (long := [row for row in self.rows if len(row.cells) > width]):
            return
        hint = "name every column in the header, or give the header's row: `header = N`"
        for row in long:
            digits_around = row.cells[width - 1][-1:].isdigit() and row.cells[width].isdigit()
            is_decimal_comma = sheet.delimiter == "," and digits_around
            if is_decimal_comma or not sheet.is_under_header(self.header, row):
                if sheet.delimiter == ",":
                    hint = f'a decimal comma, or a comma in text, needs quotes: "0,5"; or {hint}'
                counts = f"{len(row.cells)} cells, but the header names {width} columns"
                raise sheet.error(CellAddress(row.line), f"this row has {counts}", hint)
        self.rows = [row for row in self.rows if any(row.cells[:width])]
        if self.for_records:
            unnamed = [""] * (max(len(row.cells) for row in long) - width)
            self.header = SheetRow(self.header.line, self.header.cells + unnamed)
            self.unlisted.update(range(width, self.width))
            return
        extra = self.column(width)
        adjacent = any(extra) and self._columns[width] == self._columns[width - 1] + 1
        if adjacent and (all(extra) or all(map(is_amount, filter(None, extra)))):
            address = self.first_address(width, next(filter(None, extra)))
            raise sheet.ambiguity(address, "this column has no name in the header", hint)
        self.rows = [SheetRow(line, cells[:width]) for line, cells in self.rows]

    def drop_notes(self, lone_labels: bool = False) -> None:
        """Drop a row of units, repeated headers, section headings and notes below the table. With
        `lone_labels`, a label without values is an ordinary row."""
        if not self.sheet.has_notes:
            return
        header = self.header.cells if self.has_header and self.width > 1 else None
        if header and all(map(is_amount, filter(None, header))):
            header = None
        rows = [r for r in self.rows if r.line not in self.sheet.banners and r.cells != header]
        if self.width > 1:
            rows = [r for r in rows if r.cells[1:] or not r.cells[0].startswith("# ")]
        if header:
            rows = [row for row in rows if not _is_blank(row)]
        if header and len(rows) > 1 and _holds_units(rows[0], rows[1:SAMPLE]):
            del rows[0]
        end = len(rows)
        while end and len(rows[end - 1].cells) == 1:
            end -= 1
        if 0 < end < len(rows):
            full = not lone_labels and all(count_filled(row) > 1 for row in rows[:end])
            del rows[self._end_of_data(rows, end, full) :]
        self.rows = rows

    def _end_of_data(self, rows: list[SheetRow], first: int, full: bool) -> int:
        """The index of the first row that is a note. Each row from `first` on has only one cell.
        `full` means that every earlier row has several cells."""
        labels = [row.cells[0] for row in rows[:first]]
        if any(map(_NOTE.match, labels)):
            return len(rows)
        longest = max(len(label.split()) for label in labels)
        for at in range(first, len(rows)):
            text, after_empty_row = rows[at].cells[0], empty_row_between(rows[at - 1], rows[at])
            has_sign = any(sign in text and sign not in "".join(labels) for sign in ":=")
            sentence = has_sign or sum(map(str.islower, text.split())) > max(3, 2 * longest)
            if _NOTE.match(text) or (after_empty_row and sentence):
                if after_empty_row or all(_NOTE.match(row.cells[0]) for row in rows[at:]):
                    return at
            elif full and at == first and (after_empty_row or sentence):
                message = f"`{text[:60]}` may be a row of the table, or a note below it"
                hint = "for a row, fill its other cells, even with `-`; start a note with `Note:`"
                raise self.sheet.ambiguity(self.address(rows[at], 0), message, hint)
        return len(rows)

    def fill_down(self) -> None:
        """In the columns that `fill` names, an empty cell repeats the cell above it."""
        for at in self.columns_of("fill"):
            above = ""
            for number, (line, cells) in enumerate(self.rows):
                if cell := self.rows[number].cell(at):
                    above = cell
                else:
                    before = cells[:at] + [""] * (at - len(cells))
                    self.rows[number] = SheetRow(line, [*before, above, *cells[at + 1 :]])


def _used_columns(rows: Sequence[SheetRow], keep_gaps: bool) -> list[int]:
    width = max(len(row.cells) for row in rows)
    used = [at for at in range(width) if any(row.cell(at) for row in rows)]
    return list(range(used[0], width)) if keep_gaps else used


def _is_blank(row: SheetRow) -> bool:
    """Whether a row has no label and only gaps, as `,-,-` has, or is a line of dashes."""
    return not row.cells[0].strip("-") and all(is_gap(c) or not c.strip("-") for c in row.cells)


def _holds_units(row: SheetRow, body: Sequence[SheetRow]) -> bool:
    """Whether a row has no label and holds only units, at least one of them above numbers."""
    units = {at: cell for at, cell in enumerate(row.cells) if not is_gap(cell)}
    if 0 in units or not all(map(is_unit, units.values())):
        return False
    return any(all(is_amount(other.cell(at)) for other in body) for at in units)
