"""`records(…)`: reads a table as one map for each row, from column name to value."""

import re
from collections.abc import Hashable
from functools import cached_property, partial

from scspl.base.errors import ScsplError, did_you_mean
from scspl.base.numbers import parse_number
from scspl.base.values import List, MapEntries, Set, Value, key, mention
from scspl.data import shape_checks, sheet, tables
from scspl.data.columns import ColumnReader
from scspl.data.dates import date_readings
from scspl.data.frame import Frame
from scspl.data.maps import DataMap, DataTable, Entry, NoValue, Stored, repeated
from scspl.data.names import identity_of
from scspl.data.totals import drop_total_rows, find_total_columns


class Fields:
    """The column names and the rows, which all records of one file share."""

    def __init__(self, frame: Frame, names: list[Value]) -> None:
        if twice := repeated(names):
            raise frame.repeated_name(twice[1], names[twice[1]])
        self.sheet, self.names = frame.sheet, names
        self.columns = [frame.address(frame.header, at).column for at in range(frame.width)]
        self.positions: dict[Hashable, int] = {_normal_form(n): at for at, n in enumerate(names)}
        self.positions |= {key(name): at for at, name in enumerate(names)}
        self.unlisted: set[int] = set()
        """Totals and remarks in the margin are not among a record's keys, but can be named."""
        self.keys_error: NoValue | None = None
        """An error to raise if the model lists a record's keys or values."""
        self.advice = f"its columns are {mention(Set(names))}"
        if frame.has_header:
            options = "to change that, add `header = N` or `header = false`"
            self.advice += f", from row {frame.header.line}; {options}"
        self.rows: list[tuple[Stored, ...]] = []

    def find(self, name: Value) -> int | None:
        at = self.positions.get(key(name))
        return self.positions.get(_normal_form(name)) if at is None else at

    @cached_property
    def label_width(self) -> int:
        """How many leading columns are needed to distinguish the rows."""
        distinct = len(set(map(key, self.rows)))
        counts = range(1, len(self.names) + 1)
        return next(n for n in counts if len({key(row[:n]) for row in self.rows}) == distinct)


def _normal_form(name: Value) -> str:
    return identity_of(name) if isinstance(name, str) else mention(name)


class Record(DataMap):
    """One row. A file has many rows, so the dictionary of entries is only built if it is needed."""

    columns, default, prefix = 1, None, ()

    def __init__(self, fields: Fields, line: int, cells: tuple[Stored, ...]) -> None:
        self._fields, self._line, self._cells = fields, line, cells

    def _cell(self, at: int) -> Stored:
        if type(cell := self._cells[at]) is not NoValue:
            return cell
        address = sheet.CellAddress(self._line, self._fields.columns[at])
        return cell.located(partial(self._fields.sheet.diagnostic, address))

    @cached_property
    def entries(self) -> dict[Hashable, Entry]:  # type: ignore[override]
        return {
            key((name,)): ((name,), self._cell(at))
            for at, name in enumerate(self._fields.names)
            if at not in self._fields.unlisted and not getattr(self._cells[at], "gap", False)
        }

    @cached_property
    def _sections(self) -> dict[int, dict[Hashable, MapEntries]]:  # type: ignore[override]
        return {}

    @property
    def label(self) -> tuple[Value, ...]:
        """The cells that identify this row in the name of a constraint or a variable."""
        cells = self._cells[: self._fields.label_width]
        return tuple(str(cell) if type(cell) is NoValue else cell for cell in cells)

    def keys(self, column: int) -> Set:
        self.checked(self._fields.keys_error)
        return Set(name for (name,), _ in self.entries.values())

    def values(self) -> list[Value]:
        self.checked(self._fields.keys_error)
        return super().values()

    def has(self, index: tuple[Value, ...]) -> bool:
        at = self._fields.find(index[0])
        if at is None and (keys_error := self._fields.keys_error) and keys_error.cell:
            raise keys_error.error()  # The column whose name is an error cell may be this one.
        if at is None or getattr(self._cells[at], "gap", False):
            return False
        self.checked(self._cell(at))
        return True

    def get(self, index: tuple[Value, ...]) -> Value:
        fields, (name,) = self._fields, index
        if (at := fields.find(name)) is None:
            hint = did_you_mean(name, fields.names) or fields.sheet.with_sheet_hint(fields.advice)
            raise ScsplError("missing-index", f"the file has no column `{mention(name)}`", hint)
        return self.checked(self._cell(at))


def read_records(frame: Frame) -> List | DataTable:
    frame.for_records = True
    frame.drop_notes()
    frame.handle_unnamed_columns()
    keys = [frame.find(name, "key") for name in frame.options.key or ()]
    drop_total_rows(frame, keys)
    frame.fill_down()
    reader = ColumnReader(frame, keys)
    others = {at: column for at, column in enumerate(reader.columns) if at not in keys}
    shape_checks.check_header(frame, others, series=True)
    hint = 'leave out `key` for a list of the rows, or name more columns: `key = ["a", "b"]`'
    indices, axes = tables.read_keys(reader, hint) if keys else ([], [])
    columns: dict[int, list[Stored]] = {
        at: [index[part] for index in indices] for part, at in enumerate(keys)
    }
    for at, column in others.items():
        values = reader.values(column)
        if blank := shape_checks.blank_below_label(frame, at, column):
            values[""] = blank
        columns[at] = list(map(values.__getitem__, column.cells))
    fields = Fields(frame, _names(reader))
    totals, fields.keys_error = find_total_columns(frame, 0)
    for at, cell in enumerate(frame.header.cells):
        if sheet.is_error(cell):
            diagnose = frame.diagnose_at(frame.header, at)
            fields.keys_error = NoValue(cell, *sheet.explain_error(cell), diagnose=diagnose)
    fields.unlisted = totals | frame.unlisted
    fields.rows = list(zip(*(columns[at] for at in range(frame.width)), strict=True))
    rows = zip(frame.rows, fields.rows, strict=True)
    records = [Record(fields, row.line, cells) for row, cells in rows]
    if not keys:
        return List(records)
    return DataTable(frame.sheet, zip(indices, records, strict=True), axes, None)


def _names(reader: ColumnReader) -> list[Value]:
    """The name of each column, or its number if it has none. Dates get their standard spelling."""
    frame = reader.frame
    cells = [frame.name(at) if frame.has_header else "" for at in range(frame.width)]
    cells = ["" if sheet.is_error(frame.header.cell(at)) else cell for at, cell in enumerate(cells)]
    names: dict[str, Value] = {cell: cell for cell in cells if cell}
    if reader.options.text is not True:
        dates = [cell for cell in names if date_readings(cell)]
        row = reader.header_row("the header", dates, {cell: cells.index(cell) for cell in dates})
        names |= zip(dates, reader.key_values(row._replace(kind="text"), unique=False), strict=True)
        for cell in cells:
            is_integer = re.fullmatch("0|[1-9][0-9]*", cell)
            if is_integer and (number := parse_number(cell)) is not None:
                names[cell] = number
        words = [name for cell, name in names.items() if type(name) is str and cell not in dates]
        distinct = len(set(map(identity_of, words))) == len(words)
        changes = frame.names.spellings(words) if distinct else {}
        names |= {cell: spelt[0] for cell, spelt in changes.items() if len(spelt) == 1}
    return [names.get(cell, at + 1) for at, cell in enumerate(cells)]
