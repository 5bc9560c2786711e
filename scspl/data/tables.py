"""The model's functions `csv(…)` and `matrix(…)`, which read a data table as a map."""

from collections.abc import Sequence
from itertools import chain, repeat

from scspl.base.values import Value, mention
from scspl.data import shape_checks
from scspl.data.columns import CONDITIONS, Column, ColumnReader, kind_of
from scspl.data.frame import NO_HEADER, Frame
from scspl.data.maps import DataTable, KeyColumn, NoValue, Stored, repeated
from scspl.data.sheet import CellAddress, SheetRow
from scspl.data.totals import drop_total_rows, find_total_columns


def read_csv(frame: Frame) -> DataTable:
    """Read a map whose keys are all columns but the last, and whose values are the last column."""
    _check_width(frame, 2)
    frame.drop_notes()
    frame.handle_unnamed_columns()
    last = frame.width - 1
    drop_total_rows(frame, range(last))
    frame.fill_down()
    reader = ColumnReader(frame, range(last))
    shape_checks.check_header(frame, {last: reader.columns[last]}, series=False)
    advice = shape_checks.advice_for_csv(frame)
    hint = f"`csv` gives each key one `{frame.name(last)}`; for a list of rows, use `records(…)`"
    indices, axes = read_keys(reader, f"{hint}; for a grid, `matrix(…)`" if last > 1 else hint)
    entries = zip(indices, _values(reader, last, reader.columns[last]), strict=True)
    table = DataTable(frame.sheet, entries, axes, frame.options.default)
    table.advice = frame.sheet.with_sheet_hint(advice)
    return table


def read_matrix(frame: Frame) -> DataTable:
    """Read a map from the label of a row and the label of a column to their cell."""
    first, header = 1 if frame.has_header else 0, frame.header  # `first` is the first value column.
    _check_width(frame, first + 1)
    frame.drop_notes(lone_labels=frame.options.default is not None)
    if header.cells == frame.column(0) and any(len(r.cells) > frame.width for r in frame.rows):
        frame.header = SheetRow(header.line, ["", *header.cells])  # No corner cell, as R writes it.
    frame.handle_unnamed_columns()
    drop_total_rows(frame)
    frame.fill_down()
    totals, keys_error = find_total_columns(frame, first)
    kept = [at for at in range(first, frame.width) if at not in totals]
    shape_checks.check_labels(frame)
    reader = ColumnReader(frame, range(first))
    if first:
        indices, (down,) = read_keys(reader, f"keep one of the rows; {NO_HEADER}")
        across = _labels(reader, kept)
    else:
        shape_checks.check_numbering(frame)
        indices, across = [(at + 1,) for at in range(len(frame.rows))], [at + 1 for at in kept]
        down = KeyColumn(chain(*indices), (row.line for row in frame.rows), repeat(0))
    columns = [_values(reader, at, c) for at, c in _with_common_kind(reader, kept).items()]
    entries = (
        ((row, label), value)
        for (row,), values in zip(indices, zip(*columns, strict=True), strict=False)
        for label, value in zip(across, values, strict=True)
    )
    sheet_columns = (frame.address(header, at).column or 0 for at in kept)
    top = KeyColumn(across, repeat(header.line), sheet_columns)
    top.keys_error = keys_error
    table = DataTable(frame.sheet, entries, [down, top], frame.options.default)
    table.advice = frame.sheet.with_sheet_hint(None)
    return table


def read_keys(reader: ColumnReader, hint: str) -> tuple[list[tuple[Value, ...]], list[KeyColumn]]:
    """The key of each row, and a `KeyColumn` for each key column. `hint` is for a repeated key."""
    frame, keys = reader.frame, list(reader.keys)
    columns = [reader.columns[at] for at in keys]
    for at, column in zip(keys, columns, strict=True):
        shape_checks.check_keys(frame, at, column)
    fields = not frame.for_records
    values = [reader.key_values(c, _needs_letter_case(columns, c), fields) for c in columns]
    indices, lines = list(zip(*values, strict=True)), [row.line for row in frame.rows]
    if twice := repeated(indices):
        index = ", ".join(map(mention, indices[twice[1]]))
        message = f"the key `{index}` is already on row {lines[twice[0]]}"
        address = frame.address(frame.rows[twice[1]], keys[0])
        raise frame.sheet.error(address, message, hint, "repeated-key")
    addresses = [frame.address(frame.header, at) for at in keys]
    pairs = zip(values, addresses, strict=True)
    axes = [KeyColumn(part, lines, repeat(address.column or 0)) for part, address in pairs]
    if frame.options.header is None:
        axes[0].heading = frame.name(keys[0]), addresses[0]
    return indices, axes


def _needs_letter_case(columns: Sequence[Column], column: Column) -> bool:
    """Whether two rows would have one index if this column's letter case were ignored."""
    if len(set(map(str.casefold, column.distinct))) == len(column.distinct):
        return False
    cells = (map(str.casefold, c.cells) if c is column else c.cells for c in columns)
    return repeated(zip(*cells, strict=True)) is not None


def _check_width(frame: Frame, least: int) -> None:
    if frame.width < least:
        sheet, message = frame.sheet, "a map needs a header row with at least two columns"
        hint = "for a list, use `records(…)`; otherwise separate cells by commas"
        raise sheet.error(CellAddress(frame.header.line), message, sheet.with_sheet_hint(hint))


def _labels(reader: ColumnReader, kept: list[int]) -> list[Value]:
    """The keys in the header of a `matrix`. Whole numbers stay numbers even beside a word such as
    `Note`, unless another table has them as text keys, as for the rooms `101` and `Lab`."""
    frame = reader.frame
    cells = [frame.header.cells[at] for at in kept]
    columns = {frame.header.cells[at]: at for at in reversed(kept)}
    if "" in cells:
        hint = f"label every column, or give the header's row with `header = N`; {NO_HEADER}"
        address = frame.address(frame.header, columns[""])
        raise frame.sheet.error(address, "this column has no label", hint)
    numbers = [cell for cell in cells if cell.isdigit()]
    words = [cell for cell in cells if not cell.isdigit()]
    apart = all(word[0].isalpha() for word in words) and not frame.names.has_key(numbers)
    found: dict[str, Value] = {}
    for part in (numbers, words) if apart else (cells,):
        row = reader.header_row("the labels", part, columns)
        found |= zip(part, reader.key_values(row, unique=True, fields=True), strict=True)
    labels = [found[cell] for cell in cells]
    if twice := repeated(labels):
        raise frame.repeated_name(kept[twice[1]], labels[twice[1]])
    return labels


def _with_common_kind(reader: ColumnReader, kept: list[int]) -> dict[int, Column]:
    """Give the columns of a sparse grid the kind of the whole grid, where one column alone has too
    few cells to show it."""
    columns = {at: reader.columns[at] for at in kept}
    judged = [column for column in columns.values() if column.kind != "verbatim"]
    if {column.kind for column in judged} <= {"numbers", "empty"}:
        return columns
    kind = kind_of(dict.fromkeys(chain.from_iterable(column.distinct for column in judged)))
    words = (cell.lower() for c in judged if c.kind == "text" for cell in c.distinct)
    changed = {"empty", "text"} if kind == "conditions" else {"empty"}
    if kind == "text" and not CONDITIONS.keys().isdisjoint(words):  # As in yes, no and maybe.
        changed.add("conditions")
    return {at: c._replace(kind=kind) if c.kind in changed else c for at, c in columns.items()}


def _values(reader: ColumnReader, at: int, column: Column) -> list[Stored]:
    frame, distinct = reader.frame, reader.values(column)
    values = list(map(distinct.__getitem__, column.cells))
    if NoValue in map(type, distinct.values()):
        for number, (value, row) in enumerate(zip(values, frame.rows, strict=True)):
            if type(value) is NoValue:
                values[number] = value.located(frame.diagnose_at(row, at))
    return values
