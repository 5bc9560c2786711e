"""Infers the type of each column of a table, and converts its cells to values.

A column holds numbers, Booleans (*conditions*) or text. An *amount* is a number with or without a
unit, and a *gap* is a missing value. A cell that does not fit its column, or that can be read
in two ways, becomes a `NoValue`. `records`, `csv` and `matrix` all use this module.
"""

import re
from collections import Counter
from collections.abc import Callable, Collection, Iterable, Mapping, Sequence
from functools import cached_property, partial
from itertools import chain
from typing import Literal, NamedTuple, TypeAlias

from scspl.base.errors import ScsplError
from scspl.base.numbers import format_number, is_finite, is_number
from scspl.base.values import Value
from scspl.data import numerals
from scspl.data.dates import date_readings, only_order_shown, orders_shown, standard_spelling
from scspl.data.frame import Frame
from scspl.data.maps import NoValue, Stored
from scspl.data.numerals import NumberReader, is_amount, split_unit
from scspl.data.sheet import CellAddress, ErrorCell, NumberCell, explain_error, is_error, is_gap

CONDITIONS = {"yes": True, "no": False, "true": True, "false": False, "x": True}
_CODE = re.compile(r"0[0-9][0-9 ]*|[0-9]+ ?/ ?[0-9]+|[0-9]+E[0-9]+|\+[0-9 ]{8,}")
"""Postcodes, days, rooms and telephone numbers, which only look like numbers."""
_SECTION = re.compile(r"[0-9]+\.[12]0")

Kind: TypeAlias = Literal["numbers", "conditions", "text", "verbatim", "empty"]
"""`verbatim` is text that an option asks to keep as it is written."""
_ORDER_HINT = 'add `dates = "dmy"` if the day comes first, or `dates = "mdy"` if the month does'


class Column(NamedTuple):
    """The cells of a column, or of a row of labels, with their inferred kind."""

    name: str
    cells: Sequence[str]
    distinct: Collection[str]
    """The distinct cells, in the order of their first occurrence."""
    kind: Kind
    address: Callable[[str], CellAddress]
    """Gives the address of the first occurrence of a cell."""
    as_text: str
    """For hints: the option that would read this column verbatim."""


def kind_of(distinct: Collection[str], codes: bool = True, crosses: bool = False) -> Kind:
    """Infer the kind of a column. With `codes`, a cell such as `007` makes it text. With `crosses`,
    a column of only `x` holds conditions even if no cell is blank."""
    cells = [cell for cell in distinct if not is_gap(cell) and not is_error(cell)]
    if not cells:
        return "empty"
    words = {cell.lower() for cell in cells} if len(cells) < 20 else {""}
    if words <= {"yes", "no", "true", "false"} or (words == {"x"} and (crosses or "" in distinct)):
        return "conditions"
    if codes and any(type(cell) is not NumberCell and _CODE.fullmatch(cell) for cell in cells):
        return "text"
    units = Counter(map(_unit, filter(is_amount, cells)))
    if "" in units or "%" in units:
        return "numbers" if 2 * units.total() >= len(cells) else "text"
    return "numbers" if 2 * max(units.values(), default=0) > len(cells) else "text"


def _unit(cell: str) -> str:
    """The unit of an amount, in the singular. `%` counts as a unit."""
    if type(cell) is NumberCell:
        return "%" if cell.percent else ""
    unit = "%" if numerals.ascii_signs(cell).endswith("%") else split_unit(cell)[1]
    return re.sub("e?s?$", "", unit, count=1) if len(unit) > 2 else unit


class ColumnReader:
    """Reads the columns of one table. If some columns reveal the decimal mark, or the order of day
    and month, that choice applies to the other columns too."""

    def __init__(self, frame: Frame, keys: Collection[int]) -> None:
        self.frame, self.options, self.names = frame, frame.options, frame.names
        self.keys = keys
        self._verbatim = frame.columns_of("text")
        if self.options.text is True:
            self._verbatim = set(keys or (range(frame.width) if frame.for_records else ()))
        self.columns = [self._column(at) for at in range(frame.width)]
        self._value_columns = [column for at, column in enumerate(self.columns) if at not in keys]

    def _column(self, at: int) -> Column:
        frame, cells = self.frame, self.frame.column(at)
        distinct, address = dict.fromkeys(cells), partial(frame.first_address, at)
        kind = self._kind(distinct, at in self._verbatim)
        return Column(frame.name(at), cells, distinct, kind, address, frame.option_for("text", at))

    def header_row(self, name: str, cells: list[str], columns: Mapping[str, int]) -> Column:
        """Some cells of the header, to be read as keys. `columns` has the column of each cell."""

        def address(cell: str) -> CellAddress:
            return self.frame.address(self.frame.header, columns[cell])

        distinct = dict.fromkeys(cells)
        kind = self._kind(distinct, self.options.text is True)
        return Column(name, cells, distinct, kind, address, "`text = true`")

    def _kind(self, distinct: Collection[str], is_verbatim: bool) -> Kind:
        codes, default_is_bool = self.options.text is not False, type(self.options.default) is bool
        return "verbatim" if is_verbatim else kind_of(distinct, codes, default_is_bool)

    def _number_reader(self, cells: Iterable[str]) -> NumberReader:
        bare = (split_unit(cell)[0] for cell in cells)
        return NumberReader(bare, self.frame.sheet.delimiter, self.options.decimal)

    @cached_property
    def _decimal_mark(self) -> str | None:
        numeric = (column for column in self._value_columns if column.kind == "numbers")
        marks = {self._number_reader(column.distinct).mark for column in numeric} - {None}
        return marks.pop() if len(marks) == 1 else self.options.decimal

    @cached_property
    def _integer_lengths(self) -> set[int]:
        return {len(cell) for c in self._value_columns for cell in c.distinct if cell.isdigit()}

    def values(self, column: Column) -> dict[str, Stored]:
        """The value of each distinct cell."""
        default, kind = self.options.default, column.kind
        values: dict[str, Stored] = {}
        for cell in column.distinct:
            if type(cell) is ErrorCell or (kind != "verbatim" and is_error(cell)):
                values[cell] = NoValue(cell, *explain_error(cell))
            elif is_gap(cell):
                values[cell] = self._gap(column, cell, default)
        cells = [cell for cell in column.distinct if cell not in values]
        if kind == "verbatim":
            return values | {cell: str(cell) for cell in cells}
        if kind == "conditions":
            return values | {cell: CONDITIONS[cell.lower()] for cell in cells}
        if self.options.text is False:
            return values | self._cell_by_cell(column, cells)
        if kind == "numbers":
            return values | self._amounts(column, cells)
        texts = self._texts(column, cells)
        if len(column.distinct) == len(column.cells):
            self.names.add_list(texts.values())
        return values | texts

    def _gap(self, column: Column, cell: str, default: Value | None) -> Stored:
        """The value of a cell that is empty, or that holds a marker such as `n/a`."""
        if column.kind in ("text", "verbatim"):
            named = cell and (column.kind == "verbatim" or self.names.in_model(cell))
            return default if isinstance(default, str) and not named else str(cell)
        is_text = not cell or self.names.in_model(cell)
        hint = "fill in the cell, add a `default`, or test for a value with `in`"
        if column.kind == "conditions":
            if type(default) is bool:
                return default
            related = [column] if self.frame.for_records else self.columns
            words = (w.lower() for c in related if c.kind == "conditions" for w in c.distinct)
            if not cell and all(CONDITIONS.get(word, True) for word in words):
                return False
            hint = "fill in the cell, or add `default = false` or `default = true`"
        elif default is not None:
            return default
        elif column.kind == "empty" and self.frame.for_records and is_text:
            return str(cell)
        what = f"`{cell}` (a missing value)" if cell else "empty"
        return NoValue("", f"`{column.name}` is {what} in this row", hint, gap=True)

    def _cell_by_cell(self, column: Column, cells: list[str]) -> dict[str, Stored]:
        is_numeral = is_amount if column.kind == "numbers" else numerals.readings
        values = self._read_numbers([cell for cell in cells if is_numeral(cell)])
        values |= {c: CONDITIONS[c.lower()] for c in cells if c.lower() in ("true", "false")}
        return values | self._texts(column, [cell for cell in cells if cell not in values])

    def _amounts(self, column: Column, cells: list[str]) -> dict[str, Stored]:
        """Read a numeric column. A text, or an amount with another unit, becomes a `NoValue`."""
        values = self._read_numbers([cell for cell in cells if is_amount(cell)])
        either = f"add {column.as_text} to read the column as text, or `text = false` to"
        values |= _unit_errors(values, f"use one unit; or {either} read each cell separately")
        for cell in cells:
            if cell not in values:
                hint = f"write a number; or {either} read each cell separately"
                hint += self._header_hint(column, cell)
                reason = f"is not a number, but other cells of `{column.name}` are"
                values[cell] = NoValue.ambiguous(cell, f"`{cell[:60]}` {reason}", hint)
            elif cell[-1] == "0" and cell[:-1] in values and _SECTION.fullmatch(cell):
                message = f"`{cell[:-1]}` and `{cell}` may be one number, or two section numbers"
                values[cell] = NoValue.ambiguous(cell, message, f"{either} read numbers")
        return values

    def _header_hint(self, column: Column, cell: str) -> str:
        """Suggest that the cell's row is the header. Only the first few rows are considered."""
        if self.options.header is not None or cell not in column.cells[:12]:
            return ""
        if not self.frame.may_be_header(line := column.address(cell).line):
            return ""
        return f"; if this row is the header, add `header = {line}`"

    def _read_numbers(self, cells: list[str]) -> dict[str, Stored]:
        numbers = self._number_reader(cells)
        if not (numbers.mark or numbers.mixed or numbers.whole_only):
            numbers.mark = self._decimal_mark
            if not self.frame.for_records:  # The columns of a grid hold the same kind of number.
                numbers.lengths = self._integer_lengths
        values: dict[str, Stored] = {}
        for cell in cells:
            try:
                values[cell] = numbers.read(cell)
            except ScsplError as error:
                code, message, hint, *_ = error.diagnostics[0]
                values[cell] = NoValue(cell, message, hint, code)
        return values

    @cached_property
    def _date_order(self) -> str | None:
        texts = (column.distinct for column in self.columns if column.kind == "text")
        return only_order_shown(chain(self.frame.header.cells, *texts))

    def _texts(self, column: Column, cells: list[str], fields: bool = False) -> dict[str, Stored]:
        """Give each date, time and name one spelling. With `fields`, field names count too."""
        dates = {cell: found for cell in cells if (found := date_readings(cell))}
        values: dict[str, Stored] = {cell: str(cell) for cell in cells}
        values |= self._standardise(dates)
        keep, name = f"add {column.as_text} to keep the cells as they are", column.name
        for cell in cells if 2 * len(dates) >= len(cells) else ():
            if cell not in dates and cell[0].isdigit():
                message = f"`{cell[:60]}` is not a date or time, but other cells of `{name}` are"
                values[cell] = NoValue.ambiguous(cell, message, f"use their format; or {keep}")
        changes = self.names.spellings((v for v in values.values() if type(v) is str), fields)
        for cell, text in values.items():
            if isinstance(text, str) and text in changes:
                values[cell], *others = changes[text]
                if others:
                    message = f"`{values[cell]}` and `{others[0]}` are two spellings of `{cell}`"
                    values[cell] = NoValue.ambiguous(cell, message, f"use one spelling; or {keep}")
        return values

    def _standardise(self, dates: dict[str, dict[str, str]]) -> dict[str, Stored]:
        """Convert dates, given with their `date_readings`, to the standard spelling. If the order
        of day and month is unknown, a date stays plain text, unless it could equal another date."""
        shown, order = orders_shown(dates), self.options.dates
        if not order and len(shown) == 1:
            (order,) = shown
        elif not order and not shown and not all(map(standard_spelling, dates)):
            order = self._date_order
        found = {cell: standard_spelling(cell, order) for cell in dates}
        clear = {cell: date for cell, date in found.items() if date}
        unclear = [cell for cell in dates if cell not in clear]
        if unclear and not (order or shown):
            possible = {date for cell in unclear for date in dates[cell].values()}
            others = {cell: date for cell, date in clear.items() if "/" not in cell}
            if possible.isdisjoint(others.values()) and not self.names.has_date(possible):
                return {**others}
        self.names.add_dates(clear)
        why = f"is not a valid `{order}` date" if order else "may have the day or month first"
        errors = {cell: NoValue.ambiguous(cell, f"`{cell}` {why}", _ORDER_HINT) for cell in unclear}
        return {**clear, **errors}

    def key_values(self, column: Column, unique: bool, fields: bool = False) -> list[Value]:
        """The key in each row. Keys are numbers only if no key would be spelt differently as a
        number. With `unique`, keys that differ only in letter case stay distinct."""
        sheet = self.frame.sheet
        for cell in column.distinct:
            if type(cell) is ErrorCell or (column.kind != "verbatim" and is_error(cell)):
                raise sheet.error(column.address(cell), *explain_error(cell))
        keys: dict[str, Stored] = {**self._number_keys(column)}
        texts = [cell for cell in column.distinct if cell not in keys]
        if column.kind == "verbatim":
            keys = {cell: str(cell) for cell in texts}
        else:
            if unique:
                self.names.add_spellings_that_differ(t for t in texts if not date_readings(t))
            keys |= self._texts(column, texts, fields)
        clear: dict[str, Value] = {}
        for cell, value in keys.items():
            if type(value) is NoValue:
                raise value.located(partial(sheet.diagnostic, column.address(cell))).error()
            clear[cell] = value
        self.names.add_keys(value for value in clear.values() if type(value) is str)
        return list(map(clear.__getitem__, column.cells))

    def _number_keys(self, column: Column) -> dict[str, Value]:
        """The keys that are read as numbers or Booleans: all or none, unless `text = false`."""
        each_alone = self.options.text is False
        may_be_numbers = each_alone or column.kind in ("numbers", "conditions")
        if column.kind == "verbatim" or not may_be_numbers:
            return {}
        numbers = NumberReader((), self.frame.sheet.delimiter, self._decimal_mark or ".")
        keys = {cell: numbers.key(cell) for cell in column.distinct}
        keys = {cell: value for cell, value in keys.items() if not isinstance(value, str)}
        if each_alone:
            return keys
        all_numbers = len(keys) == len(column.distinct)
        return keys if all_numbers and all(map(_keeps_spelling, keys.items())) else {}


def _keeps_spelling(pair: tuple[str, Value]) -> bool:
    """Whether a key's value is written as its cell is: `2.1` is, and `2.10` is not."""
    cell, value = pair
    if type(cell) is NumberCell or not is_number(value):
        return True
    return format_number(value) == numerals.ascii_signs(cell).replace(",", ".") and "/" not in cell


def _unit_errors(values: dict[str, Stored], hint: str) -> dict[str, Stored]:
    """An error for each amount that lacks the column's usual unit, as `12` among percentages."""
    units = {cell: _unit(cell) for cell, value in values.items() if is_finite(value) and value}
    counts = Counter(units.values())
    marked = [unit for unit in counts if unit]
    if len(counts) < 2 or (len(marked) == 1 and numerals.is_currency(marked[0])):
        return {}
    bare = (values[cell] for cell, unit in units.items() if not unit)
    are_fractions = all(is_finite(number) and -1 <= number <= 1 for number in bare)
    if marked == ["%"] and counts[""] >= counts["%"] and are_fractions:
        return {}
    usual = max(counts, key=lambda unit: (counts[unit], bool(unit)))
    example = next(cell for cell, unit in units.items() if unit == usual)
    return {
        cell: NoValue.ambiguous(cell, f"`{cell}` does not have the unit of `{example}`", hint)
        for cell, unit in units.items()
        if unit != usual
    }
