"""Detects a table whose shape does not fit the function that reads it.

An example is a table without a header, whose first row of data would silently be lost. An *amount*
is a number with or without a unit, a *gap* is a missing value, and *conditions* are Booleans.
"""

from collections.abc import Iterable, Sequence
from itertools import pairwise

from scspl.base.errors import first_names
from scspl.base.numbers import Number
from scspl.data import header, maps
from scspl.data.columns import CONDITIONS, Column
from scspl.data.dates import date_readings, is_calendar_name
from scspl.data.frame import HEADER_OR_NOT, NO_HEADER, Frame
from scspl.data.numerals import is_amount, readings
from scspl.data.sheet import CellAddress, is_gap

OTHER_FUNCTIONS = "for a grid, use `matrix(…)`; for several columns of values, `records(…)`"


def check_header(frame: Frame, columns: dict[int, Column], series: bool) -> None:
    """Raise an error if the header looks like a row of data in these columns. With `series`, a
    sequence of numbers or dates is accepted as column names."""
    if frame.options.header is not None:
        return
    suspects = [at for at, column in columns.items() if _fits_column(frame.header.cell(at), column)]
    names = [frame.header.cell(at) for at in suspects]
    cells = (cell for at in suspects for cell in columns[at].distinct)
    if names and not (series and len(names) < frame.width and _are_labels(names, cells)):
        message = f"this row is taken as the header, but `{names[0]}` looks like a value"
        may_be_grid = not series and frame.width > 2
        hint = f"{HEADER_OR_NOT}; for a grid, use `matrix(…)`" if may_be_grid else HEADER_OR_NOT
        raise frame.sheet.ambiguity(frame.address(frame.header, suspects[0]), message, hint)


def _fits_column(name: str, column: Column) -> bool:
    if column.kind == "numbers":
        return is_amount(name) or (name != "" and is_gap(name))
    if column.kind == "conditions":
        return name.lower() in CONDITIONS and name in column.distinct
    return bool(date_readings(name)) and all(map(date_readings, filter(None, column.distinct)))


def _are_labels(cells: Sequence[str], values: Iterable[str]) -> bool:
    """Whether numbers look like labels: they count up evenly, or they are sorted and lie outside
    the range of the `values` below them."""
    if any("/" in cell or date_readings(cell) for cell in cells):
        return len(cells) > 1
    numbers, below = _numbers_in(cells), _numbers_in(values)
    if len(numbers) < 2:
        return bool(numbers) and 1900 <= numbers[0] <= 2200  # A year.
    steps = [b - a for a, b in pairwise(numbers)]
    even = len(set(steps)) == 1 and steps[0] != 0
    if len(steps) > 1 and (even or 2 * steps.count(1) > len(steps)):
        return True
    ordered = all(step > 0 for step in steps) or all(step < 0 for step in steps)
    in_range = below and min(below) - 1 <= min(numbers) and max(numbers) <= max(below) + 1
    # Five values are rarely sorted by chance, and two columns are often numbered 0, 1 or 1, 2.
    return ordered and (not in_range or len(numbers) >= 5 or numbers in ([0, 1], [1, 2]))


def _numbers_in(cells: Iterable[str]) -> list[Number]:
    return [next(iter(found.values())) for cell in cells if (found := readings(cell))]


def check_labels(frame: Frame) -> None:
    """Raise an error if the first row or column of a `matrix` looks like values, not labels."""
    corner, *across = frame.header.cells
    if frame.options.header is not None or not frame.rows or not corner:
        return
    down, rows = frame.column(0), frame.rows
    numeric_row = all(map(is_amount, filter(None, across)))
    numeric_column = all(map(is_amount, filter(None, down)))

    def is_distance_matrix(right: int, below: int) -> bool:
        """Whether the cells, without `right` columns and `below` rows of labels, form a square
        whose diagonal is empty or zero, as in a distance matrix."""
        square = [frame.header, *rows][below:]
        cells = {row.cell(at + right) for at, row in enumerate(square)}
        return 2 < len(square) == frame.width - right and cells in ({"0"}, {"-"}, {""}, {"inf"})

    values = [cell for row in rows[: header.SAMPLE] for cell in row.cells[1:]]
    in_order = _are_labels(["-inf", *across], ())  # With `-inf` first, only ascending labels pass.
    if numeric_row and numeric_column:
        lost = "the first row and the first column are"
        suspect = is_amount(corner) or (is_distance_matrix(0, 0) and not in_order)
    elif numeric_row:
        lost = "the first row is"
        suspect = len(across) > 1 and (is_distance_matrix(1, 0) or not _are_labels(across, values))
    else:
        lost, suspect = "the first column is", numeric_column and is_distance_matrix(0, 1)
    if not suspect:
        return
    message = f"{lost} taken as labels, but the cells look like values"
    hint = f"{NO_HEADER}; if they are labels, add `header = true`"
    raise frame.sheet.ambiguity(frame.address(frame.header, 0), message, hint)


def check_numbering(frame: Frame) -> None:
    """Raise an error for an empty row or column in a sparse grid without labels. Skipping it would
    change the numbers of the rows or columns after it."""
    if frame.options.default is None:
        return
    above_empty = (a for a, b in pairwise(frame.rows) if header.empty_row_between(a, b))
    addresses = [CellAddress(row.line + 1) for row in above_empty]
    corner = frame.address(frame.header, 0)
    if frame.sheet.delimiter and not frame.title_rows and corner != CellAddress(line=1, column=0):
        addresses.append(CellAddress(1))
    if addresses:
        message = "an empty row or column here may be a part of the grid, which has no labels"
        hint = "write a value in one of its cells, or delete it"
        raise frame.sheet.ambiguity(addresses[0], message, hint)


def advice_for_csv(frame: Frame) -> str | None:
    """A hint for errors in the use of a `csv` whose middle columns may be values. If the table is
    clearly a grid, this is an error at once."""
    if frame.width < 3 or len(set(first := frame.column(0))) < len(frame.rows):
        return None
    names = first_names([frame.name(at) for at in range(frame.width - 1)], 6)
    message = f"`csv` takes every column but the last as a key: here {names}"
    grid = not frame.header.cells[0] or frame.header.cells[1:] == first
    numbers = all(is_amount(cell) for row in frame.rows for cell in row.cells[1:] if cell)
    if grid and numbers and len(frame.rows) > 1 and frame.options.header is None:
        hint = f"{OTHER_FUNCTIONS}; if these are the keys, add `header = true`"
        raise frame.sheet.ambiguity(CellAddress(frame.header.line), message, hint)
    return f"{message}; {OTHER_FUNCTIONS}"


def check_keys(frame: Frame, at: int, column: Column) -> None:
    if "" in column.distinct:
        hint = "fill in every key"
        if column.cells[0]:
            hint += f", or add {frame.option_for('fill', at)} to repeat the cell above"
        if not frame.for_records and frame.width > 2 and at:
            hint += f"; {OTHER_FUNCTIONS}"
        raise frame.sheet.error(column.address(""), f"the key in column {at + 1} is empty", hint)


def blank_below_label(frame: Frame, at: int, column: Column) -> maps.NoValue | None:
    """The error for an empty cell that may mean "the same as above", because the column seems to
    have each label only on the first row of its group. A column other than the first needs more
    evidence, because a column of notes looks much the same."""
    cells = column.cells
    if frame.options.fill is False or "" not in column.distinct or not cells[0]:
        return None
    labels = list(filter(None, cells))
    if column.kind == "conditions" or any(a == b for a, b in pairwise(labels)):
        return None
    never_adjacent = len(labels) > 1 and not any(a and b for a, b in pairwise(cells))
    is_group_column = never_adjacent and column.kind != "numbers" and at < frame.width - 1
    are_days = len(set(labels)) == len(labels) > 1 and all(map(is_calendar_name, labels))
    if not (at == 0 or is_group_column or are_days):
        return None
    message = f"this cell of `{column.name}` is empty, and may mean the same as the cell above"
    option = frame.option_for("fill", at)
    hint = f"add {option} to repeat the cell above, or `fill = false` to keep it empty"
    return maps.NoValue.ambiguous("", message, hint)
