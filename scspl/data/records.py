"""`records(…)`: a table as a map for each row, with each column judged as a whole."""

from collections.abc import Hashable
from functools import cached_property, partial
from itertools import repeat
from pathlib import Path
from typing import NamedTuple

from scspl.base.errors import ScsplError, did_you_mean
from scspl.base.numbers import parse_number
from scspl.base.values import List, Map, Set, Value, key, mention
from scspl.data.cells import Cells, Column
from scspl.data.columns import respelt
from scspl.data.framing import GAPS, NO_HEADER, Frame, are_labels, is_amount
from scspl.data.functions import DataFile, Options
from scspl.data.lookups import Axis, DataTable, repeated
from scspl.data.numerals import Numbers, readings
from scspl.data.opening import open_sheet
from scspl.data.sheet import Fault, Sheet, Spot, Typed
from scspl.data.totals import drop_total_row, has_total_column


class Gap(NamedTuple):
    """A cell without a value. It is an error only for a model that asks for it."""

    message: str
    hint: str


class Fields:
    """What the records of one file share."""

    def __init__(self, sheet: Sheet, names: list[Value], columns: list[int], listed: int) -> None:
        self.sheet, self.names, self.columns = sheet, names, columns
        self.listed = listed
        """How many are keys of a record. A total after them is found only by its name."""
        self.places: dict[Hashable, int] = {_spelt(name): at for at, name in enumerate(names)}
        self.places |= {key(name): at for at, name in enumerate(names)}
        self.advice = ""
        self.rows: list[tuple[Value, ...]] = []

    @cached_property
    def telling(self) -> int:
        """How many columns, from the first, it takes to tell the rows apart."""
        distinct = len(set(map(key, self.rows)))
        counts = range(1, len(self.names) + 1)
        return next(n for n in counts if len({key(row[:n]) for row in self.rows}) == distinct)


def _spelt(name: Value) -> str:
    return " ".join(name.casefold().split()) if isinstance(name, str) else mention(name)


class Record(Map):
    """A row. A file has many, so what only a whole map needs is made on first use."""

    columns, default, prefix = 1, None, ()

    def __init__(self, fields: Fields, line: int, cells: tuple[Value, ...]) -> None:
        self._fields, self._line, self._cells = fields, line, cells

    @cached_property
    def entries(self) -> dict[Hashable, tuple[tuple[Value, ...], Value]]:  # type: ignore[override]
        pairs = zip(self._fields.names[: self._fields.listed], self._cells, strict=False)
        return {key((name,)): ((name,), cell) for name, cell in pairs if type(cell) is not Gap}

    @cached_property
    def _sections(self) -> dict[int, dict[Hashable, dict[Hashable, Value]]]:  # type: ignore[override]
        return {}

    @property
    def label(self) -> tuple[Value, ...]:
        """What stands for it in the name of a constraint or a variable."""
        cells = self._cells[: self._fields.telling]
        return tuple("" if type(cell) is Gap else cell for cell in cells)

    def keys(self, column: int) -> Set:
        return Set(name for (name,), _ in self.entries.values())

    def get(self, index: tuple[Value, ...]) -> Value:
        fields, (name,) = self._fields, index
        if (at := fields.places.get(key(name))) is None:
            at = fields.places.get(_spelt(name))
        if at is None:
            words = [own for own in fields.names if isinstance(own, str)]
            hint = did_you_mean(name, words) if isinstance(name, str) else None
            message = f"the file has no column `{mention(name)}`"
            raise ScsplError("missing-index", message, hint or fields.sheet.advised(fields.advice))
        if type(cell := self._cells[at]) is Gap:
            raise fields.sheet.error(Spot(self._line, fields.columns[at]), *cell)
        return cell


def read_records(path: Path, options: Options) -> DataFile:
    frame = Frame(open_sheet(path, options), options)
    frame.drop_notes()
    frame.check_widths()
    keys = [frame.find(name, "key") for name in options.key or ()]
    drop_total_row(frame, keys[0] if keys else 0)
    reader = _Reader(frame, keys)
    fields, columns = reader.fields(), reader.values()
    fields.rows = list(zip(*columns, strict=True))
    rows = zip(frame.rows, fields.rows, strict=True)
    records = [Record(fields, row.line, cells) for row, cells in rows]
    if not keys:
        return DataFile(List(records), frame.sheet.warnings)
    indices = list(zip(*(columns[at] for at in keys), strict=True))
    lines = [row.line for row in frame.rows]
    axes = [Axis(columns[at], lines, repeat(fields.columns[at])) for at in keys]
    table = DataTable(frame.sheet, zip(indices, records, strict=True), axes, None)
    if len(table.entries) < len(indices) and (twice := repeated(indices)):
        index = ", ".join(map(mention, indices[twice[1]]))
        raise frame.sheet.error(
            frame.spot(frame.rows[twice[1]], keys[0]),
            f"the key `{index}` is already on row {lines[twice[0]]}",
            'leave out `key` for a list of the rows, or name more columns: `key = ["a", "b"]`',
            "repeated-key",
        )
    return DataFile(table, frame.sheet.warnings, table.review)


class _Reader(Cells):
    def __init__(self, frame: Frame, keys: list[int]) -> None:
        super().__init__(frame)
        self.keys = keys
        if self.options.text is True:
            self.texts = set(keys or range(frame.width))
        self.columns = [self.column(at) for at in range(frame.width)]
        numeric = [c for c in self.columns if c.verdict.kind == "numbers" and c.at not in keys]
        self._readers = {column.at: self.numbers(column.bare()) for column in numeric}
        marks = {numbers.mark for numbers in self._readers.values()} - {None}
        self._mark = marks.pop() if len(marks) == 1 else None
        """The decimal mark, where all the columns that show one agree."""

    def fields(self) -> Fields:
        frame, header = self.frame, self.frame.header
        names = [self._name(at) for at in range(frame.width)]
        if twice := repeated(names):
            message = f"the column `{mention(names[twice[1]])}` stands twice"
            spot = frame.spot(header, twice[1])
            raise self.sheet.error(spot, message, f"rename one; {NO_HEADER}", "repeated-key")
        self._check_header()
        places = [frame.spot(header, at).column or 0 for at in range(frame.width)]
        fields = Fields(self.sheet, names, places, frame.width - self._has_total())
        fields.advice = f"its columns are {mention(Set(names))}"
        if frame.labelled:
            fields.advice += (
                f", from row {header.line}; `header = N` or `header = false` changes that"
            )
        return fields

    def _name(self, at: int) -> Value:
        """A column without a name has its number."""
        frame = self.frame
        if type(cell := frame.header.cell(at)) is Fault:
            raise self.sheet.error(frame.spot(frame.header, at), *cell.complaint)
        name = frame.name(at)
        if not name or not frame.labelled:
            return at + 1
        whole = name.isascii() and name.isdigit() and (name == "0" or name[0] != "0")
        return parse_number(name) if whole and self.options.text is not True else name

    def _check_header(self) -> None:
        frame = self.frame
        numeric = [at for at in self._readers if is_amount(frame.header.cell(at))]
        names = [frame.header.cell(at) for at in numeric]
        if self.options.header is not None or not names:
            return
        if len(names) == frame.width or not (all(map(readings, names)) and are_labels(names)):
            message = f"the first row is taken as the header, but `{names[0]}` looks like a value"
            hint = f"{NO_HEADER}; if this is its header, `header = true`"
            self.sheet.warn(frame.spot(frame.header, numeric[0]), message, hint)

    def _has_total(self) -> bool:
        """Whether the last column adds up the run of numbers before it."""
        first = last = self.frame.width - 1
        while first - 1 in self._readers:
            first -= 1
        starts = range(first, min(first + 2, last - 1))  # The first of the run may be an id.
        return any(has_total_column(self.frame, start) for start in starts)

    def values(self) -> list[list[Value]]:
        found = []
        for column in self.columns:
            values = self._keys(column) if column.at in self.keys else self._values(column)
            found.append(list(map(values.__getitem__, column.cells)))
        return found

    def _keys(self, column: Column) -> dict[str, Value]:
        """Numbers if all are, and none would be written otherwise than it stands."""
        spot = partial(self.frame.first, column.at)
        for cell in column.distinct:
            if not cell or type(cell) is Fault:
                self.frame.require(cell, spot(cell), "key", "fill in every key")
        if column.verdict.kind in ("numbers", "conditions"):
            numbers = self.numbers((), self._mark or ".")
            keys = self.converted(column.distinct, numbers.key, spot)
            words = any(isinstance(value, str) for value in keys.values())
            if not words and (self.options.text is False or not respelt(column.distinct, numbers)):
                return keys
        return {cell: str(cell) for cell in column.distinct}

    def _values(self, column: Column) -> dict[str, Value]:
        numbers = self._readers.get(column.at) or self.numbers(())
        if self._mark and column.at in self._readers and not (numbers.mark or numbers.mixed):
            numbers.mark = self._mark
        spot = partial(self.frame.first, column.at)
        values = self.converted(column.distinct, partial(self._value, column, numbers), spot)
        self._doubt(column, numbers, values)
        return values

    def _value(self, column: Column, numbers: Numbers, cell: str) -> Value:
        kind, default = column.verdict.kind, self.options.default
        if type(cell) is Fault:
            return Gap(*cell.complaint)
        if kind == "conditions":
            return (
                default
                if not cell and type(default) is bool
                else self.judged(column, numbers, cell)
            )
        if kind != "numbers":
            fits = isinstance(default, str) or (kind == "empty" and default is not None)
            return default if fits and not cell else str(cell)
        if cell and (cell[0].isdigit() or cell.lower() not in GAPS):
            return self.judged(column, numbers, cell)
        if default is not None:
            return default
        name = mention(self._name(column.at))
        message = f"`{name}` is {f'`{cell}`, and no number,' if cell else 'empty'} in this row"
        return Gap(message, "fill it in, add a `default`, or test for it with `in`")

    def _doubt(self, column: Column, numbers: Numbers, values: dict[str, Value]) -> None:
        at, (kind, cell, _), name = column.at, column.verdict, self.frame.name(column.at)
        if gap := next((c for c, value in values.items() if c and type(value) is Gap), None):
            self.caution(("gap", at), column, gap, *values[gap])
        if kind == "mixed":
            message = f"`{cell}` makes all of the column `{name}` text, though it has numbers"
            hint = f"write a number like the others, or add {self.as_text(at)}"
            hint += self.frame.other_header(self.frame.first(at, cell))
            self.caution(("mixed", at), column, cell, message, hint)
        elif kind == "conditions" and "" in values and type(self.options.default) is not bool:
            if any(word and not value for word, value in values.items()):
                message = f"this empty cell is read as `false`, though `{name}` says no elsewhere"
                self.caution(
                    ("blank", at), column, "", message, "fill it in, or add `default = false`"
                )
        elif kind == "numbers":
            self.check_thousands(column, numbers)
            self._check_merging(column, values)

    def _check_merging(self, column: Column, values: dict[str, Value]) -> None:
        """`1.1` and `1.10` may be two sections."""
        if self.options.text is not None:
            return
        for cell in values:
            if cell.endswith("0") and "." in cell and type(cell) is not Typed:
                short = cell.rstrip("0")
                if short in values and values[short] == values[cell]:
                    message = f"`{short}` and `{cell}` are read as the same number"
                    hint = f"add {self.as_text(column.at)} to keep them apart, or `text = false`"
                    self.caution("merging", column, cell, message, hint)
                    return
