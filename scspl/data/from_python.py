"""Converts Python values to values of the language, including NumPy arrays and pandas tables."""

import datetime
import math
import os
import sys
from collections.abc import ItemsView, Iterator, KeysView, Mapping, Sequence, ValuesView
from decimal import Decimal
from typing import Any

import numpy as np

from scspl.base.errors import ScsplError
from scspl.base.numbers import Number, exact, is_number, widen_floats
from scspl.base.text import clean
from scspl.base.values import List, Map, Set, Value, format_value, mention
from scspl.data.dates import format_moment
from scspl.data.maps import DataMap, NoValue, repeated
from scspl.data.names import Names
from scspl.data.options import ReadOptions
from scspl.data.sheet import CellAddress, ErrorCell, Sheet, SheetRow, text_cell


class ParameterConverter:
    def __init__(self, name: str, names: Names) -> None:
        self.name, self.names = name, names
        self.tables: list[Value] = []
        """The maps made from pandas objects. Their text takes the spelling of the model's names."""

    def value(self, given: Any) -> Value:
        if (value := self._value_or_gap(given)) is None:
            raise self._error(f"`{given!r}` is a missing value, which only a map or table may have")
        return value

    def _value_or_gap(self, given: Any) -> Value | None:
        pandas = sys.modules.get("pandas")
        if pandas and isinstance(given, pandas.Series | pandas.DataFrame):
            self.tables.append(self._table(given, isinstance(given, pandas.Series)))
            return self.tables[-1]
        if isinstance(given, Set | List | Map):
            return given
        if (value := self._scalar(given)) is not NotImplemented:
            self.names.add_from_model([value] if type(value) is str else [])
            return value
        if isinstance(given, tuple):
            return tuple(map(self.value, given))
        if isinstance(given, range):
            return Set(given if given.step == 1 else list(given))
        if isinstance(given, set | frozenset):  # Sorted, since a Python set has no lasting order.
            return Set(sorted(map(self.value, given), key=_sort_key))
        if isinstance(given, Mapping):
            return self._map(given)
        if hasattr(given, "dtype") and hasattr(given, "tolist") and given.ndim:
            given = given.view(np.ndarray) if type(given) is np.matrix else given
            # `tolist` would lose the precision of floats and the unit of times.
            return List(map(self.value, given if given.dtype.kind in "fmM" else given.tolist()))
        if isinstance(given, _ORDERED) and not isinstance(given, _BYTES):
            return List(map(self.value, given))
        hint = "give numbers, text or dates, in lists, sets, dictionaries or pandas tables"
        raise self._error(f"the type `{type(given).__name__}` is not supported", hint)

    def _scalar(self, given: Any) -> bool | Number | str | None:
        """Returns None for a missing value, and `NotImplemented` for what is not a scalar."""
        if given is np.ma.masked:
            return None
        if hasattr(given, "dtype") and getattr(given, "ndim", 1) == 0:
            if given.dtype.kind in "mM":  # Nanoseconds would come back as an integer.
                given = given.astype(f"{given.dtype.kind}8[us]")
            given = widen_floats(given).item()
        pandas = sys.modules.get("pandas")
        if given is None or (pandas and (given is pandas.NA or given is pandas.NaT)):
            return None
        if isinstance(given, float | Decimal) and math.isnan(given):
            return None
        if isinstance(given, bool):
            return given
        if isinstance(given, str | os.PathLike):
            return clean(str(given))
        if isinstance(given, datetime.date | datetime.time | datetime.timedelta):
            if getattr(given, "tzinfo", None):
                raise self._error(f"`{given}` has a time zone", "convert it to local time first")
            return format_moment(given)
        number = None if getattr(given, "ndim", 0) else exact(given)
        return NotImplemented if number is None else number

    def _map(self, given: Mapping[Any, Any]) -> Map:
        keys = [k if isinstance(k, tuple) else (k,) for k in map(self.value, given)]
        if len(columns := set(map(len, keys)) or {1}) > 1:
            raise self._error("all keys of a map must have the same number of parts")
        if twice := repeated(keys):
            raise self._error(f"two keys of a map are both `{mention(keys[twice[0]])}`")
        entries: list[tuple[tuple[Value, ...], Any]] = []
        for index, value in zip(keys, map(self._value_or_gap, given.values()), strict=True):
            entries.append((index, self._gap(index) if value is None else value))
        has_gaps = any(type(value) is NoValue for _, value in entries)
        return (DataMap if has_gaps else Map)(entries, columns.pop())

    def _gap(self, index: tuple[Value, ...]) -> NoValue:
        message = f"`{self.name}` has no value for `{', '.join(map(mention, index))}`"
        return NoValue("", message, "give a value, or test for a value with `in`", gap=True)

    def _table(self, given: Any, series: bool) -> Value:
        """Read a Series in the way of `csv`, or a DataFrame in the way of `records`."""
        # Every `-D` loads this module, and the table readers are slow to import.
        from scspl.data.frame import Frame
        from scspl.data.records import read_records
        from scspl.data.tables import read_csv

        index = given.index
        if index.has_duplicates:
            twice = index[index.duplicated()].tolist()[0]
            hint = "use `reset_index` to make it unique"
            raise self._error(f"the index has `{twice}` twice", hint)
        row_numbers = type(index).__name__ == "RangeIndex" and index.name is None
        row_numbers = row_numbers and (index.start, index.step) == (0, 1)
        levels = range(index.nlevels if series or not row_numbers else 0)
        columns = [index.get_level_values(at) for at in levels]
        header = [index.names[at] for at in levels]
        if series:
            header, columns = [*header, self.name], [*columns, given]
        else:
            header = [None if name in given.columns else name for name in header]
            header.extend(given.columns)
            columns += (given.iloc[:, at] for at in range(given.shape[1]))
        cells = [[self._cell(value) for value in column.array] for column in columns]
        names = [self._cell(name) for name in header]
        names = [name or f"index {at + 1}" for at, name in enumerate(names)]
        if not names:
            return List(())
        keys = tuple(names[: len(levels)]) or None
        # A data frame needs no guessing, so no cell is filled in and no row is taken for a title.
        options = ReadOptions(header=1, fill=False, decimal=".", key=None if series else keys)
        sheet = _DataFrameSheet(self.name, [names, *zip(*cells, strict=True)])
        frame = Frame(sheet, options, self.names)
        frame.unlisted.update(levels)
        return read_csv(frame) if series else read_records(frame)

    def _cell(self, given: Any) -> str:
        try:
            value = self._scalar(given)
        except ScsplError:
            return ErrorCell("<a time with a time zone>")
        if value is NotImplemented:
            return ErrorCell(f"<a `{type(given).__name__}`>")
        return text_cell(value)

    def _error(self, message: str, hint: str | None = None) -> ScsplError:
        return ScsplError("bad-parameter", f"in the parameter `{self.name}`, {message}", hint)


_ORDERED = (Sequence, Iterator, KeysView, ValuesView, ItemsView)
_BYTES = (bytes, bytearray, memoryview)


def _sort_key(value: Value) -> tuple[int, Number, str]:
    return (0, value, "") if is_number(value) else (1, 0, format_value(value))


class _DataFrameSheet(Sheet):
    has_notes = False

    def __init__(self, name: str, rows: Sequence[Sequence[str]]) -> None:
        super().__init__()
        self.name = name
        self.rows = [SheetRow(line, list(cells)) for line, cells in enumerate(rows, 1)]

    def place(self, address: CellAddress) -> None:
        return None

    def where(self, address: CellAddress) -> str:
        row = f"row {address.line - 1}" if address.line > 1 else "header"
        column = "" if address.column is None else f", column `{self.rows[0].cell(address.column)}`"
        return f"the parameter `{self.name}`, {row}{column}: "
