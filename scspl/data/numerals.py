"""Numbers as spreadsheets of any locale write them."""

import re
import unicodedata
from collections.abc import Iterable
from fractions import Fraction

from scspl.base.errors import ScsplError
from scspl.base.numbers import is_finite, is_number, parse_number, tidy
from scspl.base.values import Value
from scspl.data.sheet import Typed

_DIGITS = r"[-+]?[0-9]+"
_GROUPED = {
    ".": re.compile(r"[-+]?[1-9][0-9]{0,2}(?:[, '’][0-9]{3})+(?:\.[0-9]+)?"),
    ",": re.compile(r"[-+]?[1-9][0-9]{0,2}(?:[. '’][0-9]{3})+(?:,[0-9]+)?"),
}
"""Numbers with their thousands marked, for each decimal mark."""
_DECIMAL = {mark: re.compile(rf"[-+]?[0-9]*[{mark}][0-9]+(?:[eE]{_DIGITS})?") for mark in ".,"}
_NUMBER_KEY = re.compile(rf"{_DIGITS}(?:[.,/][0-9]+)?")
_AMBIGUOUS = re.compile(r"[-+]?[1-9][0-9]{0,2}[.,][0-9]{3}")
_NUMBER_LIKE = re.compile(r"[-+(]?\s*[$€£¥]?\s*[-+]?[.,]?[0-9].*|#[A-Z/0]+[!?]?", re.DOTALL)
_WORDS = {"true": True, "false": False, "inf": float("inf"), "-inf": float("-inf")}
_PLAIN = str.maketrans(
    {"−": "-", "–": "-", "∞": "inf"} | {ord(c) + 0xFEE0: c for c in "0123456789+-.,%"}
)
"""Typographic signs, and the full-width digits of East Asian keyboards."""

_NEGATIVE = re.compile(r"\((.+)\)|(.+)-")
"""As accountants write it."""
_AMOUNT = re.compile(r"([-+]?)([^0-9.,+-]*?) ?([-+]?[.,]?[0-9](?:[0-9.,'’ ]*[0-9])?)( ?)(.*)")
_UNITS = frozenset(
    "mm cm m km mi ft g kg t lb lbs oz ml l L s sec min mins h hr hrs d m² m³ ° °C °F "  # noqa: SIM905
    "W kW kWh MW MWh KB kB MB GB TB kr kr. zł Kč Ft Rs Rs. Fr. 円 元 원 руб руб. "
    "USD EUR GBP CHF JPY CNY CAD AUD NZD SEK NOK DKK PLN CZK HUF INR BRL MXN ZAR".split()
)
_PREFIXES = frozenset(u for u in _UNITS if u.rstrip(".") in ("kr", "Rs", "Fr") or u[2:].isupper())


def plain(cell: str) -> str:
    return cell if cell.isascii() else cell.translate(_PLAIN)


def looks_numeric(cell: str) -> bool:
    """It starts as a number does, whether or not it is one."""
    return bool(_NUMBER_LIKE.fullmatch(plain(cell)))


def readings(cell: str) -> dict[str, Value]:
    """The cell's value under each decimal mark that gives it one."""
    if type(cell) is Typed:
        return dict.fromkeys(".,", cell.value) if is_number(cell.value) else {}
    if cell.isascii() and cell.isdigit():
        return dict.fromkeys(".,", parse_number(cell))
    text, percent = plain(cell), False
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
    """`-$5` as `-5` and `$`, and `8 hours` as `8` and `hours`. `(4)` is `-4`, with no unit."""
    text = plain(cell)
    if negative := _NEGATIVE.fullmatch(text):
        text = f"-{(negative[1] or negative[2]).strip()}"
        if readings(text):
            return text, ""
    if type(cell) is Typed or not (match := _AMOUNT.fullmatch(text)):
        return cell, ""
    sign, before, number, space, after = match.groups()
    if before:
        known = not after and (before in _PREFIXES or _is_currency(before))
    else:
        word = space and after.replace("/", "").isalpha() and after.islower() and len(after) > 2
        known = bool(word or after.partition("/")[0] in _UNITS or _is_currency(after))
    return (sign + number, before or after) if known and readings(sign + number) else (cell, "")


def _is_currency(text: str) -> bool:
    """A sign, perhaps behind a country's letters or before a rate: `R$`, `€/h`."""
    text = text.partition("/")[0]
    return 0 < len(text) < 4 and unicodedata.category(text[-1]) == "Sc"


class Numbers:
    """Reads values. What is clear in one cell settles what would be ambiguous in another."""

    def __init__(self, cells: Iterable[str], delimiter: str | None, decimal: str | None) -> None:
        distinct = set(cells)
        self._readings = {
            cell: readings(cell) for cell in distinct if not (cell.isascii() and cell.isdigit())
        }
        clear = {mark for found in self._readings.values() if len(found) == 1 for mark in found}
        self.mixed = len(clear) > 1 and not decimal
        self.mark = decimal or (clear.pop() if len(clear) == 1 else None)
        self.numeric = len(distinct) > len(self._readings) or any(self._readings.values())
        self._delimiter = delimiter
        self._whole = distinct - self._readings.keys()

    def read(self, cell: str) -> Value:
        """A number where the cell is one; else a condition or a symbol."""
        if cell.isascii() and cell.isdigit():
            return parse_number(cell)
        if type(cell) is Typed:
            return cell.value
        found = self._readings.get(cell) or readings(cell)
        if not found:
            return _WORDS.get(cell.lower(), cell)
        if len(found) == 2 and found["."] == found[","]:
            return found["."]
        if self.mark in found and not self.mixed:
            return found[self.mark]
        if self.mixed or self.mark:
            raise ScsplError(
                "bad-data",
                f"`{cell}` does not use the same decimal mark as other values",
                "use a point throughout, or a comma",
            )
        # Where no semicolons part the cells, a lone point is decimal unless shown otherwise.
        if self._delimiter != ";" and "," not in cell:
            return found["."]
        raise ScsplError(
            "ambiguous-data",
            f"`{cell}` is ambiguous: its `{',' if ',' in cell else '.'}` "
            "may mark decimals or thousands",
            'name the decimal mark: add `decimal = ","` or `decimal = "."`',
        )

    def key(self, cell: str) -> Value:
        """Only plain numbers are numbers here: the room `3E2` is a symbol."""
        if type(cell) is Typed or _AMBIGUOUS.fullmatch(text := plain(cell)):
            return self.read(cell)
        number = parse_number(text.replace(",", ".")) if _NUMBER_KEY.fullmatch(text) else None
        if number is not None:
            return number
        return _WORDS[cell.lower()] if cell.lower() in ("true", "false") else cell

    def may_be_thousands(self, cell: str) -> bool:
        """Whether `1.200` is read with a decimal point on no better ground than habit."""
        if self.mark or type(cell) is Typed or not _AMBIGUOUS.fullmatch(plain(cell)):
            return False
        # Commas between cells speak for the point, but not against `1.200` beside `950`.
        hundreds = (whole for whole in self._whole if len(whole) == 3 or cell.endswith("0"))
        return self._delimiter != "," or any(hundreds)
