"""Writes values as the text of cells, and recognises them after a spreadsheet has changed them."""

import contextlib
import datetime
import re
import unicodedata
from collections.abc import Container, Iterator

from scspl.base.numbers import format_number, is_number, parse_number
from scspl.base.text import clean
from scspl.base.values import Set, Value, format_value, quote
from scspl.data import columns, dates
from scspl.data.numerals import readings, split_unit

_NOT_ALLOWED_IN_XML = re.compile("[\0-\x08\x0b-\x1f\x7f-\x9f\ud800-\udfff\ufffe\uffff]")
_FORMULA = re.compile("'*[-=+@].", re.DOTALL)
_TRUTHS = {**columns.CONDITIONS, "1": True, "0": False}


def written(value: object, among: Container[Value] = ()) -> str:
    """Format a value for a cell. A symbol is quoted only if cleaning the cell would change it, or
    if it looks like another value of `among`."""
    if not isinstance(value, str):
        return format_value(value)
    truth = {"true": True, "false": False}.get(value.lower())
    lookalike = parse_number(value[:50]) if truth is None and value[:1] in "-0123456789" else truth
    if lookalike is not None and lookalike in among and format_value(lookalike) == value.lower():
        return quote(value)
    # Readers clean each cell, so a character that cleaning changes is written as an escape.
    bare = value and value == clean(value).strip() and not _NOT_ALLOWED_IN_XML.search(value)
    return value if bare else quote(value)


def is_formula(text: str) -> bool:
    """Whether a spreadsheet would calculate this text. An apostrophe before it prevents that."""
    return bool(_FORMULA.match(text)) or text == "="


class Spellings:
    """Finds the member of a set that a cell's text stands for. The text may be as in a data file,
    such as `$5` or `9:00`, or the number that a spreadsheet has made of `007` or `6/2`."""

    def __init__(self, values: Set, order: str | None) -> None:
        """`order` is the order of day and month in the file, if that is known."""
        self.values, self._order = values, order
        items = () if isinstance(values.items, range) else values.items
        self.symbols = [value for value in items if isinstance(value, str)]
        self._exact = {f"'{s}": s for s in self.symbols if is_formula(s)}
        self._exact |= {clean(written(s, values)): s for s in self.symbols}
        self._by_normal_form: dict[str, set[str]] = {}
        for symbol in self.symbols:
            for form in _forms(symbol):
                self._by_normal_form.setdefault(form, set()).add(symbol)

    def find(self, cell: str) -> Value | None:
        """Return the member, or None if the cell matches no member or several."""
        if cell in self._exact:
            return self._exact[cell]
        for value in (*readings(split_unit(cell)[0]).values(), _TRUTHS.get(cell.lower())):
            if value is not None and value in self.values:
                return value
        date = dates.standard_spelling(cell) or dates.standard_spelling(cell, self._order)
        forms = [date] if date else dates.date_readings(cell).values() or [_normalised(cell)]
        found = {symbol for form in forms for symbol in self._by_normal_form.get(form, ())}
        return found.pop() if cell and len(found) == 1 else None


def _forms(symbol: str) -> Iterator[str]:
    """Yield the normalised texts that a spreadsheet may turn a symbol into, including dates."""
    yield from map(_normalised, (symbol, quote(symbol), f"'{symbol}"))
    if "/" in symbol and is_number(number := parse_number(symbol[:30])):
        yield _normalised(format_number(number))
    for moment in dates.date_readings(symbol).values():
        yield moment
        with contextlib.suppress(ValueError):  # A date that has lost its format is a number.
            yield str((datetime.date.fromisoformat(moment) - datetime.date(1899, 12, 30)).days)


def _normalised(text: str) -> str:
    """Remove what typing and spreadsheets change: letter case, spaces and leading zeros."""
    text = " ".join(unicodedata.normalize("NFKC", clean(text)).casefold().split())
    if len(text) < 30 and is_number(number := parse_number(text)) and "/" not in text:
        return format_number(number)
    return re.sub(r"(?<![0-9])0+(?=[0-9])", "", text)
