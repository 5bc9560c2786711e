"""Splits a CSV file into rows of cells, and detects its delimiter."""

import csv
import io
import re
from itertools import islice

from scspl.base.errors import Place
from scspl.base.text import clean, decode_as
from scspl.data.sheet import CellAddress, Sheet, SheetRow

ENCODING_HINT = 'save it as UTF-8, or name its encoding, as in `encoding = "cp1250"`'
_BREAK = "\u2028"
"""A placeholder for a line break that is part of an unquoted cell."""


class DelimitedSheet(Sheet):
    def __init__(self, name: str, data: bytes, encoding: str | None, start: str = "") -> None:
        """`start` is a pattern for the start of the text, whose group matches the delimiter."""
        super().__init__()
        self.name, self.text = name, _cleaned(decode_as(encoding, data, name, ENCODING_HINT))
        self._widths: dict[int, int] = {}
        """The number of cells in each line that ends in empty cells."""
        text, skipped = unfenced(self.text), 0
        if declared := re.match(r'"?sep=(.)"?\n', text):  # Excel's own first line.
            text, skipped = text[declared.end() :], 1
        known = declared or (start and re.match(start, text))
        self.delimiter: str = known[1] if known else _delimiter(text)
        self.rows = self._split(text, skipped)

    def _split(self, text: str, skipped: int) -> list[SheetRow]:
        reader = csv.reader(io.StringIO(text), delimiter=self.delimiter, skipinitialspace=True)
        rows, line, breaks = [], 1 + skipped, _BREAK in text
        try:
            for cells in reader:
                cells = [cell.strip() for cell in cells]
                while cells and not cells[-1]:
                    self._widths.setdefault(line, len(cells))
                    cells.pop()
                if cells:
                    rows.append(SheetRow(line, cells))
                line = reader.line_num + 1 + skipped
        except csv.Error as error:
            message = f"this row cannot be read: {error}"
            raise self.error(CellAddress(line), message, "look for an unclosed quote") from None
        if rows and text.count('"') % 2 and "\n" in rows[-1].cells[-1]:
            message = "a quote in this row is never closed"
            raise self.error(CellAddress(rows[-1].line), message, 'inside quotes, write `"` twice')
        for row in rows if breaks else ():
            row.cells[:] = [cell.replace(_BREAK, "\n") for cell in row.cells]
        return rows

    def _line(self, line: int) -> str:
        lines = self.text.split("\n", line)
        return lines[line - 1] if line <= len(lines) else ""

    def place(self, address: CellAddress) -> Place:
        text = self._line(address.line)
        if address.column is None:
            return Place(self.name, address.line, 1, len(text) or 1, text)
        mark = re.escape(self.delimiter)
        cells = re.finditer(rf' *((?:"[^"]*")*[^{mark}]*){mark}', text + self.delimiter)
        found = next(islice(cells, address.column, None), None)
        start, cell = (found.start(1), found[1]) if found else (len(text), "")
        return Place(self.name, address.line, start + 1, len(cell.rstrip()) or 1, text)

    def is_under_header(self, header: SheetRow, row: SheetRow) -> bool:
        return self._widths.get(row.line, len(row.cells)) <= self._widths.get(header.line, 0)

    def is_prose(self, row: SheetRow) -> bool:
        text = self._line(row.line).rstrip(", ")
        return self.delimiter == "," and 0 < text.count(", ") == len(row.cells) - 1


def unfenced(text: str) -> str:
    """Remove a Markdown code fence around pasted text. Lines keep their numbers."""
    fenced = re.fullmatch(r"```\w*(\n.*\n)```\s*", text, re.DOTALL)
    return fenced[1] if fenced else text


def _cleaned(text: str) -> str:
    """As `clean`, but Unicode's line separators end a row only if there are no other line ends."""
    if text.isascii() or not re.search("[\r\n]", text.rstrip()):
        return clean(text)
    return _BREAK.join(map(clean, re.split("[\u0085\u2028\u2029]", text)))


def _is_split_by_commas(sample: str) -> bool:
    rows = csv.reader(io.StringIO(sample), skipinitialspace=True)
    widths = {len(row) for row in islice(filter(None, rows), 50)}
    return len(widths) == 1 and widths != {1}


def _delimiter(text: str) -> str:
    """Detect the delimiter. Others are preferred to the comma, which may be a decimal mark."""
    sample = text[:65536]
    for delimiter in "\t;|":
        if delimiter not in sample:
            continue
        reader = csv.reader(io.StringIO(sample), delimiter=delimiter, skipinitialspace=True)
        try:
            rows = [row for row in reader if "".join(row).strip()]
        except csv.Error:
            continue
        split = [row for row in rows if sum(bool(cell.strip()) for cell in row) > 1]
        if rows and len(rows[0]) == 1 and _is_split_by_commas(sample):
            continue  # Some cells hold lists, such as `java;sql`.
        if any(cell.rstrip().endswith((",", ";")) for row in split for cell in row[:-1]):
            continue  # Padding after the real delimiter.
        # The delimiter splits about half of the rows, and at least two if there are two.
        if rows and 2 * len(split) > len(rows) - 2 and len(split) >= min(2, len(rows)):
            return delimiter
        headed = split and split[0] is rows[0] and "," not in "".join(rows[0])
        if headed and ("," not in sample or all(len(row) > 1 for row in rows[:-1])):
            return delimiter  # Most cells are blank.
    return ","
