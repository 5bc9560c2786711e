"""Finds the header row of a sheet, below any titles, by heuristics on widths and contents.

If two rows could be the header, the column names that the model uses decide. If they do not, the
user gets an error that asks for the option `header`. An *amount* is a number with or without a
unit, a *gap* is a missing value, and a *banner* is a row that is one merged cell.
"""

import re
from collections import Counter
from collections.abc import Container, Sequence
from itertools import pairwise, starmap

from scspl.data.dates import date_readings
from scspl.data.numerals import is_amount
from scspl.data.sheet import CellAddress, Sheet, SheetRow, is_gap

SAMPLE = 50
"""The number of rows below a header that are examined to infer what the columns hold."""
_MOST_METADATA_ROWS = 12
"""The most rows such as `Exported by:,ann` that are skipped if they are as wide as the table."""


def empty_row_between(row: SheetRow, following: SheetRow) -> bool:
    return following.line > row.line + 1 + sum(cell.count("\n") for cell in row.cells)


def count_filled(row: SheetRow) -> int:
    return sum(map(bool, row.cells))


def find_header(sheet: Sheet, header: bool | int | None, fields: Container[str]) -> int:
    """The index of the table's first row in `sheet.rows`. `header` is the option of that name, and
    `fields` are the column names that the model uses, in lower case."""
    rows = sheet.rows
    if type(header) is int:
        if (index := next((at for at, row in enumerate(rows) if row.line == header), None)) is None:
            raise sheet.error(CellAddress(header), f"`header = {header}` names a row that is empty")
        return index
    if len(rows) < 2:
        return 0
    if header is False:
        first, second = rows[:2]
        apart = empty_row_between(first, second) or first.line in sheet.banners
        is_title = (
            apart
            and count_filled(first) == 1 < count_filled(second)
            and not is_amount(first.cells[-1])
        )
        return 1 if is_title else 0
    index, sure = _below_narrow_titles(sheet)
    if sure and rows[index].line in sheet.groups and _is_upper_header(rows[index:]):
        return index + 1
    if sure:
        index, sure = _below_wide_titles(sheet, index)
    return index if sure else _choose_by_fields(sheet, index, fields)


def _is_upper_header(rows: Sequence[SheetRow]) -> bool:
    """Whether `rows[0]`, which has merged cells, is the upper row of a two-row header. In such a
    header, a column that is in no group has its name in only one of the two rows."""
    if len(rows) < 3:
        return False
    counts = Counter(rows[0].cells)
    pairs = zip(rows[0].cells, rows[1].cells, strict=False)
    twice = any(a and b and a != b and counts[a] == 1 for a, b in pairs)
    return not twice or _is_above_numbers(rows[1], rows[2:])


def _choose_by_fields(sheet: Sheet, index: int, fields: Container[str]) -> int:
    first, second = sheet.rows[index : index + 2]
    named = [any(cell.casefold() in fields for cell in row.cells) for row in (first, second)]
    if named[0] != named[1]:
        return index + 1 if named[1] else index
    message = "this row may be the header, or a title above it"
    hint = f"give the header's row: `header = {first.line}` or `header = {second.line}`"
    raise sheet.ambiguity(CellAddress(first.line), message, hint)


def _below_narrow_titles(sheet: Sheet) -> tuple[int, bool]:
    """Skip titles that are narrower than the table. Returns the index of the header and whether it
    is certain. If it is not, the next row may be the header."""
    rows = sheet.rows
    width = Counter(len(row.cells) for row in rows[1:]).most_common(1)[0][0]
    index = next(at for at, row in enumerate(rows) if len(row.cells) >= width)
    found, above = rows[index], rows[index - 1]
    if count_filled(found) == 1 and not len(found.cells) == width > 1:  # `,price` is a header.
        # Most rows may end in blanks, or a title may stand further right than the table.
        widest = max(len(row.cells) for row in rows[:SAMPLE])
        for at, row in enumerate(rows[index : min(index + 4, len(rows) - 1)], index):
            if count_filled(row) > 1:
                apart = empty_row_between(rows[at - 1], row) or at == index + 1
                is_header = apart and len(row.cells) == widest and _is_only_text(row)
                return at if is_header else index, True
    elif index and count_filled(above) > 1 and found.cells[0]:
        # The row above is a header whose last columns have no name, if data follows it.
        if empty_row_between(above, found) and len(above.cells) < width - 1:
            return index, True
        if index == len(rows) - 1 or not _is_only_text(found):
            return index - 1, True
        title = _is_title(sheet, above, found) or _is_above_numbers(found, rows[index + 1 :])
        if not (title or empty_row_between(above, found)) and len(above.cells) == width - 1:
            return index - 1, False
    return index, True


def _below_wide_titles(sheet: Sheet, index: int) -> tuple[int, bool]:
    """As `_below_narrow_titles`, for titles and metadata that are as wide as the table."""
    rows = sheet.rows
    for at in range(index + 1, min(index + _MOST_METADATA_ROWS, len(rows) - 1)):
        if not rows[at - 1].cells[0].endswith(":"):
            break
        if empty_row_between(rows[at - 1], rows[at]):
            return at, True
    # A title needs a header and a data row below it. A sentence needs only a header.
    if len(rows) - index < (2 if sheet.is_prose(rows[index]) else 3):
        return index, True
    first, second = rows[index : index + 2]
    if not _is_only_text(second) and not (first.cells[0].endswith(":") or sheet.is_prose(first)):
        return index, True
    apart, title = empty_row_between(first, second), _is_title(sheet, first, second)
    sparse = count_filled(first) <= count_filled(second) and "" in first.cells[1:]
    if _is_above_numbers(second, rows[index + 2 :]):
        if title or (sparse and (apart or len(first.cells) > len(second.cells))):
            return index + 1, True
        return index, not (apart or sparse or len(first.cells) > len(second.cells))
    if title and _is_only_text(second):
        return (index + 1, True) if apart else (index, False)
    regular = not any(starmap(empty_row_between, pairwise(rows[index + 1 : index + SAMPLE])))
    may_be_title = apart and regular and (sparse or len(first.cells) == 1) and _is_only_text(second)
    return index, not may_be_title


def _is_title(sheet: Sheet, row: SheetRow, following: SheetRow) -> bool:
    prose = sheet.is_prose(row) and not sheet.is_prose(following)
    return prose or bool(re.search(r":( |$)", row.cells[0]))


def _is_only_text(row: SheetRow) -> bool:
    return not any(c and (is_amount(c) or is_gap(c) or date_readings(c)) for c in row.cells)


def _is_above_numbers(row: SheetRow, body: Sequence[SheetRow]) -> bool:
    """Whether a row holds only words, and at least one column below it holds only numbers."""
    body = body[:SAMPLE]
    if not _is_only_text(row) or any(len(other.cells) > len(row.cells) for other in body):
        return False
    columns = ([r.cell(at) for r in body if r.cell(at)] for at, c in enumerate(row.cells) if c)
    return any(cells and all(map(is_amount, cells)) for cells in columns)
