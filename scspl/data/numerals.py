"""Parses numbers in spreadsheet cells: decimal marks, thousands separators, currencies and units.

An *amount* is a number with or without a unit. A *reading* is its value under one decimal mark.
"""

import re
import unicodedata
from collections.abc import Iterable
from fractions import Fraction

from scspl.base.errors import ScsplError
from scspl.base.numbers import Number, is_finite, parse_number, tidy
from scspl.base.values import Value
from scspl.data.dates import is_calendar_name
from scspl.data.sheet import NumberCell

_DIGITS = r"[-+]?[0-9]+"
_SIMPLE = re.compile(r"-?[0-9]+(?:\.[0-9]+)?")
"""The form of most numbers, which take a fast path."""
_GROUPED = {
    ".": re.compile(r"[-+]?[1-9][0-9]{0,2}(?:[, '’][0-9]{3})+(?:\.[0-9]+)?"),
    ",": re.compile(r"[-+]?[1-9][0-9]{0,2}(?:[. '’][0-9]{3})+(?:,[0-9]+)?"),
}
"""Numbers with thousands separators, by decimal mark."""
_DECIMAL = {mark: re.compile(rf"[-+]?[0-9]*[{mark}][0-9]+(?:[eE]{_DIGITS})?") for mark in ".,"}
_NUMBER_KEY = re.compile(rf"{_DIGITS}(?:[.,/][0-9]+)?")
_AMBIGUOUS = re.compile(r"[-+]?[1-9][0-9]{0,2}[.,][0-9]{3}")
_HAS_DIGIT = re.compile(r"[\d$€£¥]|^[-+−]?(?:inf|∞)$", re.IGNORECASE)
_PLAIN = str.maketrans(
    {"−": "-", "–": "-", "∞": "inf"} | {ord(c) + 0xFEE0: c for c in "0123456789+-.,%"}
)
"""Typographic signs, and the full-width digits of East Asian keyboards."""

_NEGATIVE = re.compile(r"\((.+)\)|(.+)-")
"""Negative numbers in accounting style: `(4)` and `4-`."""
_AMOUNT = re.compile(r"([-+]?)([^0-9.,+-]*?) ?([-+]?[.,]?[0-9](?:[0-9.,'’ ]*[0-9])?)( ?)(.*)")
_UNITS = frozenset(
    "mm cm m km mi ft g kg t lb lbs oz ml l L s sec min mins h hr hrs d m² m³ ° °C °F "  # noqa: SIM905
    "W kW kWh MW MWh KB kB MB GB TB kr kr. zł Kč Ft Rs Rs. Fr. 円 元 원 руб руб. "
    "USD EUR GBP CHF JPY CNY CAD AUD NZD SEK NOK DKK PLN CZK HUF INR BRL MXN ZAR".split()
)
_MAGNITUDES = frozenset({"dozen", "hundred", "thousand", "million", "billion", "mio", "mln"})
_ACCOUNTING_ZERO = re.compile(r"([$€£¥]) *-|- *([$€£¥])")
_UNIT_NAMES = frozenset({"%", "hours", "minutes", "seconds", "days", "weeks", "years", "units"})
_PREFIXES = frozenset(u for u in _UNITS if u.rstrip(".") in ("kr", "Rs", "Fr") or u[2:].isupper())


def ascii_signs(cell: str) -> str:
    return cell if cell.isascii() else cell.translate(_PLAIN)


def is_amount(cell: str) -> bool:
    """Whether the cell is a number, with or without a unit."""
    if _SIMPLE.fullmatch(cell):
        return True
    if cell[:4].isalpha() and cell[3:]:  # No currency has so long a name.
        return False
    return bool(_HAS_DIGIT.search(cell) and readings(split_unit(cell)[0]))


def readings(cell: str) -> dict[str, Number]:
    """The cell's value under each decimal mark that gives it one."""
    if type(cell) is NumberCell:
        return dict.fromkeys(".,", cell.value)
    if cell.isascii() and cell.isdigit() and (digits := parse_number(cell)) is not None:
        return dict.fromkeys(".,", digits)
    if _SIMPLE.fullmatch(cell) and cell[-4:-3] != "." and "." in cell:
        return {} if (simple := parse_number(cell)) is None else {".": simple}
    text, percent = ascii_signs(cell).lower(), False
    if text.endswith("%"):
        text, percent = text[:-1].rstrip(), True
    found = {}
    for mark, other in (".,", ",."):
        if other not in text and _DECIMAL[mark].fullmatch(text):
            number = parse_number(text.replace(mark, "."))
        elif _GROUPED[mark].fullmatch(text):
            number = parse_number(re.sub(f"[{other} '’]", "", text).replace(mark, "."))
        else:
            number = None if other in text or "," in text else parse_number(text)
        if number is not None:
            found[mark] = tidy(Fraction(number, 100)) if percent and is_finite(number) else number
    return found


def split_unit(cell: str) -> tuple[str, str]:
    """Split an amount into its number and its unit: `-$5` gives `-5` and `$`; `(4)` gives `-4`."""
    if _SIMPLE.fullmatch(cell):
        return cell, ""
    text = ascii_signs(cell)
    if zero := _ACCOUNTING_ZERO.fullmatch(text):
        return "0", zero[1] or zero[2]
    if negative := _NEGATIVE.fullmatch(text):
        text = f"-{(negative[1] or negative[2]).strip()}"
        if readings(text):
            return text, ""
    if type(cell) is NumberCell or not (match := _AMOUNT.fullmatch(text)):
        return cell, ""
    sign, before, number, space, after = match.groups()
    if before:
        known = not after and is_currency(before)
    else:
        word = space and after.replace("/", "").isalpha() and after.islower() and len(after) > 2
        word = word and after not in _MAGNITUDES and not is_calendar_name(after)
        known = bool(word or after.partition("/")[0] in _UNITS or is_currency(after))
    return (sign + number, before or after) if known and readings(sign + number) else (cell, "")


def is_currency(text: str) -> bool:
    """Whether the text is a currency code or sign, as in `EUR`, `R$` or `€/h`."""
    text = text.partition("/")[0]
    return text in _PREFIXES or (0 < len(text) < 4 and unicodedata.category(text[-1]) == "Sc")


class NumberReader:
    """Reads the numbers of one column. If one number reveals the decimal mark, all use it."""

    def __init__(self, cells: Iterable[str], delimiter: str | None, decimal: str | None) -> None:
        """`cells` are the column's numbers, without their units."""
        distinct = set(cells)
        self._readings = {
            cell: readings(cell) for cell in distinct if not (cell.isascii() and cell.isdigit())
        }
        marks = {mark for found in self._readings.values() if len(found) == 1 for mark in found}
        self.mixed = len(marks) > 1 and not decimal
        self.mark = decimal or (marks.pop() if len(marks) == 1 else None)
        self.whole_only = not self._readings
        self._delimiter = delimiter
        self.lengths = set(map(len, distinct - self._readings.keys()))
        """The numbers of digits of the column's whole numbers."""

    def read(self, cell: str) -> Number:
        """The number in an amount. Raises an error if it depends on an unknown decimal mark."""
        if cell.isascii() and cell.isdigit() and (digits := parse_number(cell)) is not None:
            return digits
        number, unit = split_unit(cell)
        found = self._readings.get(number) or readings(number)
        if len(found) == 2 and found["."] == found[","]:
            return found["."]
        if self.mark in found and not self.mixed:
            return found[self.mark]
        if self.mixed or self.mark:
            message = f"`{cell}` does not use the same decimal mark as other values"
            raise ScsplError("bad-data", message, "use a point throughout, or a comma")
        if self._delimiter == "," and "," in cell and unit in ("$", "£"):
            return found["."]
        # Commas between the cells suggest a decimal point, but not in `1.200` beside `950`.
        thousands = 3 in self.lengths or (self.lengths and number.endswith("0"))
        if self._delimiter == "," and "," not in cell and not (thousands or is_currency(unit)):
            return found["."]
        mark = "," if "," in cell else "."
        message = f"`{cell}` is ambiguous: its `{mark}` may mark decimals or thousands"
        hint = 'name the decimal mark: add `decimal = ","` or `decimal = "."`'
        raise ScsplError("ambiguous-data", message, hint)

    def key(self, cell: str) -> Value:
        """The value of a key. Only plain numbers are numbers here: the room `3E2` is a symbol."""
        if type(cell) is NumberCell or _AMBIGUOUS.fullmatch(text := ascii_signs(cell)):
            return self.read(cell)
        number = parse_number(text.replace(",", ".")) if _NUMBER_KEY.fullmatch(text) else None
        if number is not None:
            return number
        return {"true": True, "false": False}.get(cell.lower(), cell)


def is_unit(text: str) -> bool:
    """Whether a cell names a unit, as those in a row of units under a header do."""
    if re.fullmatch(r"\(.+\)|\[.+\]", text):
        return True
    unit = text.removeprefix("in ").partition("/")[0]
    return unit in _UNITS or unit.lower() in _UNIT_NAMES or is_currency(unit)
