"""`csv(…)` and `matrix(…)`: tables as maps.

Each cell is read by itself. Where judging its whole column, as `records` does, gives something
else, there is a warning; and where reading it alone would be an error, the column decides.
"""

from collections.abc import Callable, Sequence
from functools import partial
from itertools import chain, repeat
from pathlib import Path

from scspl.base.errors import ScsplError
from scspl.base.values import Value, mention
from scspl.data import shapes
from scspl.data.cells import Cells, Column
from scspl.data.columns import respelt
from scspl.data.framing import NO_HEADER, Frame
from scspl.data.functions import DataFile, Options
from scspl.data.lookups import Axis, DataTable, repeated
from scspl.data.numerals import looks_numeric, readings
from scspl.data.opening import open_sheet
from scspl.data.sheet import Fault, Row, Spot, Typed
from scspl.data.totals import drop_total_column, drop_total_row


def read_csv(path: Path, options: Options) -> DataFile:
    frame = _frame(path, options)
    frame.check_widths()
    drop_total_row(frame)
    last = frame.width - 1
    reader = _Reader(frame, [last], default=None)
    shapes.check_header(frame, reader.reading.numeric)
    columns = reader.key_columns(last, shapes.repeats_in_csv(frame))
    entries = zip(zip(*columns, strict=True), reader.values()[0], strict=True)
    table = DataTable(
        frame.sheet, entries, list(map(reader.axis, range(last), columns)), options.default
    )
    table.advice, table.misfit = shapes.misfit_of_csv(frame)
    return DataFile(table, frame.sheet.warnings, table.review)


def read_matrix(path: Path, options: Options) -> DataFile:
    frame = _frame(path, options, grid=True)
    header, first = frame.header, int(frame.labelled)
    if frame.rows and header.cells[0] and all(len(r.cells) == frame.width + 1 for r in frame.rows):
        frame.header = Row(header.line, ["", *header.cells])  # No corner cell, as R writes it.
    frame.check_widths()
    drop_total_row(frame)
    drop_total_column(frame)
    shapes.check_labels(frame)
    reader = _Reader(frame, range(first, frame.width), options.default)
    if frame.labelled:
        across, (down,) = reader.labels(), reader.key_columns(1, NO_HEADER)
    else:
        across, down = list(range(1, frame.width + 1)), list(range(1, len(frame.rows) + 1))
    entries = (
        ((row, column), value)
        for row, values in zip(down, zip(*reader.values(), strict=True), strict=True)
        for column, value in zip(across, values, strict=True)
    )
    places = (frame.spot(header, at).column or 0 for at in range(first, frame.width))
    axes = [reader.axis(0, down), Axis(across, repeat(header.line), places)]
    table = DataTable(frame.sheet, entries, axes, options.default)
    return DataFile(table, frame.sheet.warnings, table.review)


def _frame(path: Path, options: Options, grid: bool = False) -> Frame:
    frame = Frame(open_sheet(path, options), options)
    if frame.width < 2 and (frame.labelled or not grid):
        raise frame.sheet.error(
            Spot(frame.header.line),
            "a map needs a header row with at least two columns",
            frame.sheet.advised("for a list, use `records(…)`; else part the cells with commas"),
        )
    if not grid or options.default is None:  # With a default, a label alone is a row.
        frame.drop_notes()
    return frame


class _Reader(Cells):
    def __init__(self, frame: Frame, values: Sequence[int], default: Value) -> None:
        super().__init__(frame)
        self.columns, self.default = [self.column(at) for at in values], default
        self._whole = self.options.text is False
        counted = [column for column in self.columns if column.at not in self.texts]
        self.reading = self.numbers(chain.from_iterable(column.distinct for column in counted))
        # A sign or unit beside bare numbers cannot pass as a symbol.
        self._bare = self._whole or self.reading.numeric
        if self._bare and any(column.verdict.unit for column in counted):
            self.reading = self.numbers(chain.from_iterable(column.bare() for column in counted))
        cells = {cell.lower() for column in counted for cell in column.distinct}
        self._marks = cells == {"x", ""} and (self._whole or default is None)
        """Crosses and blanks, of which a single column may have only one kind."""

    def axis(self, at: int, keys: list[Value]) -> Axis:
        frame = self.frame
        column = frame.spot(frame.header, at).column or 0
        return Axis(keys, (row.line for row in frame.rows), repeat(column))

    def key_columns(self, count: int, hint: str) -> list[list[Value]]:
        """The first columns. Those in which numbers would make two rows one are text."""
        frame = self.frame
        cells = [frame.column(at) for at in range(count)]

        def read(at: int, merging: bool) -> list[Value]:
            text = at in self.texts
            return self._keys(cells[at], partial(frame.first, at), text, merging)

        before = len(self.sheet.warnings)
        columns = [read(at, False) for at in range(count)]
        if repeated(zip(*columns, strict=True)):
            del self.sheet.warnings[before:]
            columns = [read(at, True) for at in range(count)]
            if twice := repeated(zip(*columns, strict=True)):
                first, second = (frame.rows[at] for at in twice)
                index = ", ".join(mention(column[twice[1]]) for column in columns)
                message = f"the key `{index}` is already on row {first.line}"
                hint = f"keep one of the rows; {hint}" if hint == NO_HEADER else hint
                raise self.sheet.error(Spot(second.line), message, hint, "repeated-key")
        return columns

    def labels(self) -> list[Value]:
        header = self.frame.header
        cells = header.cells[1:]

        def spot(cell: str) -> Spot:
            return self.frame.spot(header, 1 + cells.index(cell))

        labels = self._keys(cells, spot, False, merging=True)
        if twice := repeated(labels):
            message = f"the column `{mention(labels[twice[1]])}` stands twice"
            where = self.frame.spot(header, 1 + twice[1])
            raise self.sheet.error(where, message, f"rename one; {NO_HEADER}", "repeated-key")
        return labels

    def _keys(
        self, cells: list[str], spot: Callable[[str], Spot], text: bool, merging: bool
    ) -> list[Value]:
        """With `merging`, they are text if two spellings would be one number."""
        distinct = dict.fromkeys(cells)
        for cell in distinct:
            if not cell or type(cell) is Fault:
                self.frame.require(
                    cell, spot(cell), "key", shapes.for_empty_key(self.frame, spot(cell))
                )
        if text or self.options.text is True:
            return list(map(str, cells))
        keys = self.converted(distinct, self.reading.key, spot)
        numbers = [value for value in keys.values() if not isinstance(value, str | bool)]
        if merging and not self._whole and len(set(numbers)) < len(numbers):
            return list(map(str, cells))
        if not self._whole and numbers and (odd := respelt(distinct, self.reading)):
            message = f"the key `{odd}` is read as the number {mention(keys[odd])}"
            hint = (
                "add `text = true` to keep keys as they are written, or `text = false` for numbers"
            )
            self.sheet.warn(spot(odd), message, hint)
        return list(map(keys.__getitem__, cells))

    def values(self) -> list[list[Value]]:
        found = []
        for column in self.columns:
            spot = partial(self.frame.first, column.at)
            values = self.converted(column.distinct, partial(self._value, column), spot)
            if column.at not in self.texts and not self._marks:
                self._doubt(column, values)
            found.append(list(map(values.__getitem__, column.cells)))
        return found

    def _value(self, column: Column, cell: str) -> Value:
        verdict, text = column.verdict, column.at in self.texts
        if type(cell) is Fault:
            raise ScsplError("bad-data", *cell.complaint)
        if self._marks and not text:
            return bool(cell)
        if not cell:
            if self.default is None:
                message = f"the value in column {column.at + 1} is empty"
                raise ScsplError(
                    "bad-data", message, shapes.for_empty_value(self.frame, self.columns)
                )
            return self.default
        if text:
            return str(cell)
        if (self._whole and verdict.kind == "conditions") or (self._bare and verdict.unit):
            return self.judged(column, self.reading, cell)
        value = self.reading.read(cell)
        stray = isinstance(value, str) and verdict.kind != "text" and type(cell) is not Typed
        if stray and self.reading.numeric and looks_numeric(cell):
            if cell.startswith("#"):
                raise ScsplError("bad-data", *Fault(cell).complaint)
            hint = f"give all one unit or none; if they are text, add {self.as_text(column.at)}"
            raise ScsplError("bad-data", f"`{cell}` is not a number, though the others are", hint)
        return value

    def _doubt(self, column: Column, values: dict[str, Value]) -> None:
        (kind, cell, unit), keep = column.verdict, self.as_text(column.at)
        words = [cell for cell, value in values.items() if cell and isinstance(value, str)]
        if words and any(map(readings, column.distinct)):
            # A word among numbers is mostly a gap (`n/a`), a remark or a second header.
            message = f"`{words[0]}` is read as a symbol, though other values are numbers"
            hint = f"write the number that it stands for, or add {keep}"
            hint += self.frame.other_header(self.frame.first(column.at, words[0]))
            self.caution("words", column, words[0], message, hint)
        elif words and (unit or kind == "conditions"):
            meant = "number" if unit else "condition"
            message = f"`{words[0]}` is read as a symbol, not as a {meant}"
            hint = f"add `text = false` to get {meant}s, or {keep} to keep the symbols"
            self.caution(meant, column, words[0], message, hint)
        elif kind == "codes" and not isinstance(values[cell], str):
            message = f"`{cell}` is read as the number {mention(values[cell])}"
            hint = f"add {keep} to keep it as it is written, or `text = false` for numbers"
            self.caution("codes", column, cell, message, hint)
        self.check_thousands(column, self.reading)
