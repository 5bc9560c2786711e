"""Cuts a CSV file into rows and reads its cells, as spreadsheets of any locale write them."""

import csv
import io
import re
from collections import Counter
from collections.abc import Iterable, Sequence
from fractions import Fraction
from typing import NamedTuple

from scspl.base.errors import Place, ScsplError
from scspl.base.numbers import is_finite, parse_number, tidy
from scspl.base.text import Source
from scspl.base.values import Value

_DIGITS = r"[-+]?[0-9]+"
_GROUPED = {
    ".": re.compile(r"[-+]?[1-9][0-9]{0,2}(?:[, '’][0-9]{3})+(?:\.[0-9]+)?"),
    ",": re.compile(r"[-+]?[1-9][0-9]{0,2}(?:[. '’][0-9]{3})+(?:,[0-9]+)?"),
}
"""Numbers with their thousands marked, for each decimal mark."""
_DECIMAL = {mark: re.compile(rf"[-+]?[0-9]*[{mark}][0-9]+(?:[eE]{_DIGITS})?") for mark in ".,"}
_NUMBER_KEY = re.compile(rf"{_DIGITS}(?:[.,/][0-9]+)?")
_AMBIGUOUS_KEY = re.compile(r"[-+]?[1-9][0-9]{0,2}[.,][0-9]{3}")
_NUMBER_LIKE = re.compile(r"[-+(]?\s*[$€£¥]?\s*[-+]?[.,]?[0-9].*|#[A-Z/0]+[!?]?", re.DOTALL)
_WORDS = {"true": True, "false": False, "inf": float("inf"), "-inf": float("-inf")}
_PLAIN = str.maketrans(
    {"−": "-", "–": "-", "∞": "inf"} | {ord(c) + 0xFEE0: c for c in "0123456789+-.,%"}
)
"""Typographic signs, and the full-width digits of East Asian keyboards."""


class Row(NamedTuple):
    line: int
    cells: list[str]
    """Trimmed, and without the empty ones at the end."""


class Sheet:
    """The rows that hold something, from the header on."""

    def __init__(self, source: Source) -> None:
        self.source = source
        text, skipped = source.text, 0
        if declared := re.match(r'"?sep=(.)"?\n', text):  # Excel's own first line.
            text, skipped = text[declared.end() :], 1
        self.delimiter = declared[1] if declared else _delimiter(text)
        rows = self._split(text, skipped)
        if rows and (margin := min(next(i for i, c in enumerate(row.cells) if c) for row in rows)):
            rows = [Row(row.line, row.cells[margin:]) for row in rows]
        self.titles = _titles(rows)
        self.rows = rows[self.titles :]

    def _split(self, text: str, skipped: int) -> list[Row]:
        reader = csv.reader(
            io.StringIO(text), delimiter=self.delimiter, skipinitialspace=True, strict=False
        )
        rows, line = [], 1 + skipped
        try:
            for cells in reader:
                cells = [cell.strip() for cell in cells]
                while cells and not cells[-1]:
                    cells.pop()
                if cells:
                    rows.append(Row(line, cells))
                line = reader.line_num + 1 + skipped
        except csv.Error as error:
            raise self.error(
                line, f"this row cannot be read: {error}", "look for a stray quote"
            ) from None
        if rows and text.count('"') % 2 and "\n" in rows[-1].cells[-1]:
            raise self.error(
                rows[-1].line,
                "a quote in this row is never closed",
                'inside quotes, write `"` twice',
            )
        return rows

    def place(self, line: int, cell: str = "") -> Place:
        lines = self.source.text.split("\n", line)
        text = lines[line - 1] if line <= len(lines) else ""
        found = re.search(rf"(?<!\w){re.escape(cell)}(?!\w)", text) if cell else None
        return Place(
            self.source.name,
            line,
            found.start() + 1 if found else 1,
            len(cell if found else text) or 1,
            text,
        )

    def error(
        self,
        line: int,
        message: str,
        hint: str | None = None,
        cell: str = "",
        code: str = "bad-data",
    ) -> ScsplError:
        return ScsplError(code, message, hint, self.place(line, cell))


def _delimiter(text: str) -> str:
    """A tab or a semicolon wins over a comma, which may be a decimal mark."""
    sample = text[:65536]
    for delimiter in "\t;|":
        if delimiter in sample:
            try:
                rows = [
                    row
                    for row in csv.reader(
                        io.StringIO(sample), delimiter=delimiter, skipinitialspace=True
                    )
                    if "".join(row).strip()
                ]
            except csv.Error:
                continue
            split = [row for row in rows if sum(bool(cell.strip()) for cell in row) > 1]
            padding = any(cell.rstrip().endswith((",", ";")) for row in split for cell in row[:-1])
            if 2 * len(split) > len(rows) - 2 > -2 and len(split) > (len(rows) > 1) and not padding:
                return delimiter
    return ","


def _titles(rows: Sequence[Row]) -> int:
    """How many rows come before the header: those that are narrower than the table."""
    if len(rows) < 2:
        return 0
    width = Counter(len(row.cells) for row in rows[1:]).most_common(1)[0][0]
    count = next(at for at, row in enumerate(rows) if len(row.cells) >= width)
    if count and len(rows[count - 1].cells) > 1:
        # Data straight under it, or nothing but one row: that is a header, though it is short.
        data = count == len(rows) - 1 or bool(_NUMBER_LIKE.fullmatch(rows[count].cells[-1]))
        return count - (data and bool(rows[count].cells[0]))
    return count


def _signed(cell: str) -> str:
    return cell if cell.isascii() else cell.translate(_PLAIN)


def read_key(cell: str, numbers: "Numbers") -> Value:
    """Only plain numbers are numbers here: the room `3E2` is a symbol."""
    if _AMBIGUOUS_KEY.fullmatch(text := _signed(cell)):
        return numbers.read(cell)
    if _NUMBER_KEY.fullmatch(text) and (number := parse_number(text.replace(",", "."))) is not None:
        return number
    return _WORDS[cell.lower()] if cell.lower() in ("true", "false") else cell


class Numbers:
    """Reads values. What is clear in one cell settles what would be ambiguous in another."""

    def __init__(self, cells: Iterable[str], delimiter: str, decimal: str | None) -> None:
        self._distinct = set(cells)
        readings = [self._readings(cell) for cell in self._distinct if "," in cell or "." in cell]
        clear = {mark for found in readings if len(found) == 1 for mark in found}
        self.mark = decimal or (clear.pop() if len(clear) == 1 else None)
        self.mixed = len(clear) > 1 and not decimal
        # Where commas or tabs part the cells, a lone point is decimal unless shown otherwise.
        self._point_by_default = delimiter != ";"
        self._known: dict[str, Value] = {}
        self.numeric = any(self._readings(cell) for cell in self._distinct)

    @staticmethod
    def _readings(cell: str) -> dict[str, Value]:
        """The cell's value under each decimal mark that gives it one."""
        text, scale = _signed(cell), Fraction(1)
        if text.endswith("%"):
            text, scale = text[:-1].rstrip(), Fraction(1, 100)
        found = {}
        for mark, other in (".,", ",."):
            if _GROUPED[mark].fullmatch(text):
                number = parse_number(re.sub(f"[{other} '’]", "", text).replace(mark, "."))
            elif _DECIMAL[mark].fullmatch(text):
                number = parse_number(text.replace(mark, "."))
            else:
                number = (
                    None if other in text or (mark == "," and mark in text) else parse_number(text)
                )
            if number is not None:
                found[mark] = tidy(number * scale) if is_finite(number) and scale != 1 else number
        return found

    def read(self, cell: str) -> Value:
        if cell not in self._known:
            self._known[cell] = self._read(cell)
        return self._known[cell]

    def _read(self, cell: str) -> Value:
        if cell.isascii() and cell.isdigit():
            return parse_number(cell)
        found = self._readings(cell)
        if not found:
            if self.numeric and _NUMBER_LIKE.fullmatch(_signed(cell)):
                raise ScsplError(
                    "bad-data",
                    f"`{cell}` is not a number, though the other values are",
                    "remove units and currency signs",
                )
            return _WORDS.get(cell.lower(), cell)
        if len(found) == 2 and found["."] == found[","]:
            return found["."]
        if self.mark in found and not self.mixed:
            return found[self.mark]
        if self.mixed or self.mark:
            raise ScsplError(
                "bad-data",
                f"`{cell}` does not use the same decimal mark as other values",
                "use a point throughout, or a comma",
            )
        if self._point_by_default and "," not in cell:
            return found["."]
        raise ScsplError(
            "ambiguous-data",
            f"`{cell}` is ambiguous: its `{',' if ',' in cell else '.'}` "
            "may mark decimals or thousands",
            'name the decimal mark: `csv("…", decimal = ",")` or `decimal = "."`',
        )
