"""Finds the table on a sheet: its header below any title, and its rows above any note."""

from collections import Counter
from collections.abc import Sequence
from itertools import pairwise

from scspl.base.errors import ScsplError, did_you_mean
from scspl.data.functions import Options
from scspl.data.numerals import looks_numeric, readings, split_unit
from scspl.data.sheet import Fault, Row, Sheet, Spot

GAPS = frozenset(
    {"n/a", "na", "nan", "null", "-", "–", "—", "?", "tbd"}
    | {"#n/a", "#div/0!", "#value!", "#ref!", "#name?", "#num!"}
)
"""What people and programs write where they have no number, in lower case."""
NO_HEADER = "if the file has no labels, add `header = false`"

_PREAMBLE = 12
"""The most rows of a title that is as wide as its table."""
_SAMPLE = 50


class Frame:
    """A table. Its rows have lost the sheet's empty columns, and `spot` finds the way back."""

    def __init__(self, sheet: Sheet, options: Options) -> None:
        self.sheet, self.options = sheet, options
        rows = sheet.rows
        if not rows:
            raise sheet.error(Spot(1), "there is no header row, and no data", sheet.advised(None))
        self.titles = _titles(sheet, options)
        rows = rows[self.titles :]
        self.labelled = options.header is not False
        self._columns = _used_columns(rows, keep_gaps=not self.labelled)
        if self._columns[-1] >= len(self._columns):
            rows = [self._narrowed(row) for row in rows]
        if self.labelled:
            self.header, self.rows = rows[0], rows[1:]
            self._qualify()
        else:
            numbers = [str(at + 1) for at in range(len(self._columns))]
            self.header, self.rows = Row(rows[0].line, numbers), rows

    def _narrowed(self, row: Row) -> Row:
        return Row(row.line, [row.cells[at] for at in self._columns if at < len(row.cells)])

    def _qualify(self) -> None:
        """`Mon` under a merged `Week 1` and again under `Week 2` takes its group's name."""
        above = self.sheet.rows[self.titles - 1] if self.titles else None
        if above is None or above.line not in self.sheet.groups:
            return
        groups, counts = self._narrowed(above), Counter(self.header.cells)
        names = [
            f"{groups.cell(at)} {name}".strip() if counts[name] > 1 else name or groups.cell(at)
            for at, name in enumerate(self.header.cells)
        ]
        self.header = Row(self.header.line, names)

    @property
    def width(self) -> int:
        return len(self.header.cells)

    def spot(self, row: Row, at: int) -> Spot:
        return Spot(row.line, self._columns[min(at, len(self._columns) - 1)])

    def column(self, at: int) -> list[str]:
        return [cells[at] if at < len(cells) else "" for _, cells in self.rows]

    def first(self, at: int, cell: str) -> Spot:
        """Where a cell first stands in a column."""
        return self.spot(next(row for row in self.rows if row.cell(at) == cell), at)

    def name(self, at: int) -> str:
        """A column's name, on one line."""
        return " ".join(self.header.cell(at).split())

    def find(self, wanted: str | int, option: str) -> int:
        """The column that an option names."""
        names = [self.name(at) for at in range(self.width)]
        for spelt in (names, [name.casefold() for name in names]):
            for name in (str(wanted), str(wanted).casefold()):
                if name in spelt:
                    return spelt.index(name)
        if isinstance(wanted, int) and 1 <= wanted <= self.width:
            return wanted - 1
        listing = ", ".join(f"`{name}`" for name in names[:20] if name)
        hint = did_you_mean(str(wanted), names) or f"the columns are {listing}"
        message = f"`{option}` names the column `{wanted}`, which the header does not have"
        raise self.sheet.error(Spot(self.header.line), message, self.sheet.advised(hint))

    def text_columns(self) -> set[int]:
        named = self.options.text
        return {self.find(name, "text") for name in named} if isinstance(named, tuple) else set()

    def check_widths(self) -> None:
        """A long row may be a split cell in a text file; in a workbook it has a marginal note."""
        width = self.width
        row = next((row for row in self.rows if len(row.cells) > width), None)
        if row and self.sheet.delimiter is None:
            at = next(at for at in range(width, len(row.cells)) if row.cells[at])
            message = f"`{row.cells[at][:60]}` has no column in the header, and is left out"
            hint = "name its column, or give the header's row: `header = N`"
            self.sheet.warn(self.spot(row, at), message, hint)
            self.rows = [
                Row(line, cells[:width]) for line, cells in self.rows if any(cells[:width])
            ]
        elif row:
            hint = "name every column in the header, or give the header's row: `header = N`"
            if self.sheet.delimiter == ",":
                hint = f'a decimal comma needs quotes, as in "0,5", and so does text; or {hint}'
            message = f"this row has {len(row.cells)} cells, and the header {width}"
            raise self.sheet.error(Spot(row.line), message, hint)

    def drop_notes(self) -> None:
        """Leave out units under the header, headings and headers within the table, and remarks
        below it."""
        rows, banners, end = self.rows, self.sheet.banners, len(self.rows)
        while end and len(rows[end - 1].cells) == 1:
            end -= 1
        apart = 0 < end < len(rows) and _gap(rows[end - 1], rows[end])
        if not (apart and all(len(row.cells) > 1 for row in rows[:end])):
            end = len(rows)
        header = self.header.cells if self.labelled and self.width > 1 else None
        if header and any(map(looks_numeric, header)):
            header = None
        left = [row for row in rows[:end] if row.line in banners or row.cells == header]
        if header and end > 1 and _holds_units(rows[0], rows[1 : min(end, _SAMPLE)]):
            left.insert(0, rows[0])
        for row in [*left, *rows[end:]][:1]:
            more = len(left) + len(rows) - end - 1
            message = f"the row `{', '.join(row.cells)[:60]}` is no data, and is left out"
            message += f", with {more} more" * bool(more)
            self.sheet.warn(Spot(row.line), message, "delete it, or fill in its other cells")
        lines = {row.line for row in left}
        self.rows = [row for row in rows[:end] if row.line not in lines] if left else rows[:end]

    def refusal(self, error: ScsplError, spot: Spot) -> ScsplError:
        """An error about a cell's text, placed at the cell."""
        code, message, hint, *_ = error.diagnostics[0]
        return self.sheet.error(spot, message, hint, code)

    def require(self, cell: str, spot: Spot, what: str, hint: str) -> None:
        if type(cell) is Fault:
            raise self.sheet.error(spot, *cell.complaint)
        if not cell:
            column = "" if spot.column is None else f" in column {spot.column + 1}"
            raise self.sheet.error(spot, f"the {what}{column} is empty", hint)

    def other_header(self, spot: Spot) -> str:
        """More to a hint about a word among numbers, if it stands right under the header."""
        first = self.options.header is None and self.labelled and spot.line == self.rows[0].line
        return f"; if this row is the header, add `header = {spot.line}`" * first


def is_amount(cell: str) -> bool:
    return bool(cell and readings(split_unit(cell)[0]))


def are_labels(cells: Sequence[str]) -> bool:
    """Whether numbers run in order, as days, years and sizes do and values seldom do."""
    if any("/" in cell for cell in cells):
        return True  # Dates.
    numbers = [next(iter(found.values())) for cell in cells if (found := readings(cell))]
    if len(numbers) == 1:
        return bool(1900 <= numbers[0] <= 2200)
    return all(a < b for a, b in pairwise(numbers)) or all(a > b for a, b in pairwise(numbers))


def _used_columns(rows: Sequence[Row], keep_gaps: bool) -> list[int]:
    width = max(len(row.cells) for row in rows)
    used = [at for at in range(width) if any(row.cell(at) for row in rows)]
    return list(range(used[0], width)) if keep_gaps else used


def _gap(row: Row, following: Row) -> bool:
    return following.line > row.line + 1 + sum(cell.count("\n") for cell in row.cells)


def _filled(row: Row) -> int:
    return sum(map(bool, row.cells))


def _titles(sheet: Sheet, options: Options) -> int:
    """How many rows come before the table."""
    rows, header = sheet.rows, options.header
    if type(header) is int:
        if (count := next((at for at, row in enumerate(rows) if row.line == header), None)) is None:
            raise sheet.error(Spot(header), f"`header = {header}` names a row that is empty")
        return count
    if len(rows) < 2:
        return 0
    if header is False:
        first, second = rows[:2]
        apart = _gap(first, second) or first.line in sheet.banners
        return int(
            apart and _filled(first) == 1 < _filled(second) and not is_amount(first.cells[-1])
        )
    count = _narrow_titles(sheet)
    if rows[count].line in sheet.groups and count + 2 < len(rows):
        return count + 1
    return _wide_titles(sheet, count)


def _narrow_titles(sheet: Sheet) -> int:
    """The rows at the top that are narrower than the table."""
    rows = sheet.rows
    width = Counter(len(row.cells) for row in rows[1:]).most_common(1)[0][0]
    count = next(at for at, row in enumerate(rows) if len(row.cells) >= width)
    cornerless = len(rows[count].cells) == width > 1  # As in `,price`.
    if _filled(rows[count]) == 1 and not cornerless:
        # Most rows may end in blanks, or a title may stand further right than the table.
        widest = max(len(row.cells) for row in rows[:_SAMPLE])
        for at, row in enumerate(rows[count : min(count + 4, len(rows) - 1)], count):
            if _filled(row) > 1:
                apart = _gap(rows[at - 1], row) or at == count + 1
                return at if apart and len(row.cells) == widest and _are_words(row) else count
    elif count and _filled(above := rows[count - 1]) > 1 and rows[count].cells[0]:
        # Data straight under it, or nothing but one row: that is a header, though it is short.
        data = count == len(rows) - 1 or looks_numeric(rows[count].cells[-1])
        apart = _gap(above, rows[count]) and len(above.cells) < width - 1
        return count - (data and not apart)
    return count


def _wide_titles(sheet: Sheet, count: int) -> int:
    """A title with commas in it, or export details, may be as wide as the table."""
    rows = sheet.rows
    if count + 2 >= len(rows):
        return count
    first, second = rows[count : count + 2]
    gap = _gap(first, second)
    prose = sheet.is_prose(first) and not sheet.is_prose(second)
    sparse = _filled(first) < _filled(second) and "" in first.cells[1:]
    wider = len(first.cells) > len(second.cells)
    if _heads(second, rows[count + 2 : count + _SAMPLE]):
        if gap or prose or sparse or wider:
            return count + 1
    elif gap and (prose or sparse):
        return count + 1
    elif prose and not any(is_amount(cell) for cell in second.cells):
        message = "this line is taken as the header, but it reads like a title"
        hint = f"give the header's row: `header = {first.line}` or `header = {second.line}`"
        sheet.warn(Spot(first.line), message, hint)
    for at in range(count + 1, min(count + _PREAMBLE, len(rows) - 1)):
        if _gap(rows[at - 1], rows[at]):
            alone = len(first.cells) == 1 and not any(
                _gap(*pair) for pair in pairwise(rows[at : at + _SAMPLE])
            )
            below = _heads(rows[at], rows[at + 1 : at + _SAMPLE])
            if (alone and at == count + 1) or (below and not _heads(first, rows[count + 1 : at])):
                message = "this row is taken as the header, and what stands above it as a title"
                hint = f"to say so, add `header = {rows[at].line}`; else `header = {first.line}`"
                sheet.warn(Spot(rows[at].line), message, hint)
                return at
            break
    return count


def _are_words(row: Row) -> bool:
    return not any(is_amount(cell) or cell.lower() in GAPS for cell in row.cells)


def _holds_units(row: Row, body: Sequence[Row]) -> bool:
    """No label, and no number above a column of numbers."""
    unlabelled = row.cell(0).lower() in {"", *GAPS} and all(other.cell(0) for other in body)
    if not unlabelled or any(map(is_amount, row.cells)):
        return False
    columns = ([other.cell(at) for other in body] for at, cell in enumerate(row.cells) if cell)
    return any(all(map(is_amount, cells)) for cells in columns)


def _heads(row: Row, body: Sequence[Row]) -> bool:
    """Whether a row is all words, and one of them stands above nothing but numbers."""
    if not _are_words(row) or any(len(other.cells) > len(row.cells) for other in body):
        return False
    columns = ([r.cell(at) for r in body if r.cell(at)] for at, c in enumerate(row.cells) if c)
    return any(cells and all(map(is_amount, cells)) for cells in columns)
