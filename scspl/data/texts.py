"""Gives the text in a table's columns one spelling for each date, time and name."""

from collections.abc import Iterable, Sequence
from functools import cached_property
from itertools import chain

from scspl.data.dates import date_readings, only_order_shown, orders_shown, standard_spelling
from scspl.data.maps import NoValue
from scspl.data.names import Names

_ORDER_HINT = 'add `dates = "dmy"` if the day comes first, or `dates = "mdy"` if the month does'


class TextReader:
    """Reads the text columns of one table."""

    def __init__(self, names: Names, order: str | None, columns: Sequence[Iterable[str]]) -> None:
        """`order` is the option `dates`. Without it, the table's text `columns` may reveal it."""
        self._names, self._given_order, self._columns = names, order, columns

    @cached_property
    def _order_of_table(self) -> str | None:
        return only_order_shown(chain.from_iterable(self._columns))

    def values(
        self, cells: list[str], name: str, as_text: str, fields: bool
    ) -> dict[str, str | NoValue]:
        """The value of each distinct cell of the column `name`. `as_text` is the option that would
        read the column verbatim. For `fields`, see `Names.spellings`."""
        dates = {cell: found for cell in cells if (found := date_readings(cell))}
        values: dict[str, str | NoValue] = {cell: str(cell) for cell in cells}
        values |= self._standardise(dates)
        keep = f"add {as_text} to keep the cells as they are"
        for cell in cells if 2 * len(dates) >= len(cells) else ():
            if cell not in dates and cell[0].isdigit():
                message = f"`{cell[:60]}` is not a date or time, but other cells of `{name}` are"
                values[cell] = NoValue.ambiguous(cell, message, f"use their format; or {keep}")
        changes = self._names.spellings((v for v in values.values() if type(v) is str), fields)
        for cell, text in values.items():
            if isinstance(text, str) and text in changes:
                values[cell], *others = changes[text]
                if others:
                    message = f"`{values[cell]}` and `{others[0]}` are two spellings of `{cell}`"
                    values[cell] = NoValue.ambiguous(cell, message, f"use one spelling; or {keep}")
        return values

    def _standardise(self, dates: dict[str, dict[str, str]]) -> dict[str, str | NoValue]:
        """Convert dates, given with their `date_readings`, to the standard spelling. If the order
        of day and month is unknown, a date stays plain text, unless it could equal another date."""
        shown, order = orders_shown(dates), self._given_order
        if not order and len(shown) == 1:
            (order,) = shown
        elif not order and not shown and not all(map(standard_spelling, dates)):
            order = self._order_of_table
        found = {cell: standard_spelling(cell, order) for cell in dates}
        clear = {cell: date for cell, date in found.items() if date}
        unclear = [cell for cell in dates if cell not in clear]
        if unclear and not (order or shown):
            possible = {date for cell in unclear for date in dates[cell].values()}
            others = {cell: date for cell, date in clear.items() if "/" not in cell}
            if possible.isdisjoint(others.values()) and not self._names.has_date(possible):
                return {**others}
        self._names.add_dates(clear)
        why = f"is not a valid `{order}` date" if order else "may have the day or month first"
        errors = {cell: NoValue.ambiguous(cell, f"`{cell}` {why}", _ORDER_HINT) for cell in unclear}
        return {**clear, **errors}
