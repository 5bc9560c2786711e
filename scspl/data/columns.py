"""Judges a column as a whole: does it hold numbers, conditions or text?"""

import re
from collections.abc import Collection, Iterable
from typing import Literal, NamedTuple

from scspl.base.numbers import format_number, is_number
from scspl.data.framing import GAPS
from scspl.data.numerals import Numbers, plain, readings, split_unit
from scspl.data.sheet import Fault, Typed

CONDITIONS = {"yes": True, "no": False, "true": True, "false": False, "x": True}
_CODE = re.compile(r"0[0-9][0-9 ]*|[0-9]+ ?/ ?[0-9]+|[0-9]+E[0-9]+|\+[0-9 ]{8,}")
"""Postcodes, dates, rooms and telephone numbers, which only look like numbers."""


class Verdict(NamedTuple):
    kind: Literal["numbers", "conditions", "text", "codes", "mixed", "empty"]
    """`codes` are text that could be read as numbers; `mixed` is text among numbers."""
    cell: str = ""
    """The first cell that shows it."""
    unit: str = ""
    """What `split_unit` must take from the cells."""


def judge(distinct: Collection[str], codes: bool = True) -> Verdict:
    """From a column's distinct cells, in order. Without `codes`, `007` is a number."""
    cells = [cell for cell in distinct if cell and type(cell) is not Fault]
    if not cells:
        return Verdict("empty")
    words = {cell.lower() for cell in cells} if len(cells) < 20 else {""}
    if words <= {"yes", "no", "true", "false"} or (words == {"x"} and "" in distinct):
        return Verdict("conditions", cells[0])
    if codes and (code := next(filter(_is_code, cells), None)):
        return Verdict("codes", code)
    strangers = [cell for cell in cells if not _is_number(cell)]
    others = [cell for cell in strangers if cell.lower() not in GAPS]
    count = len(cells) - len(strangers)
    if not others:
        return Verdict("numbers", cells[0]) if count else Verdict("text", cells[0])
    if count and all(_is_negative(cell) for cell in others):
        return Verdict("numbers", others[0], "-")
    if unit := _unit(others):
        bare = next((c for c in cells if _is_number(c) and readings(c).get(".") != 0), None)
        return Verdict("mixed", others[0]) if bare else Verdict("numbers", others[0], unit)
    return Verdict("mixed" if count >= len(others) else "text", others[0])


def _is_code(cell: str) -> bool:
    return type(cell) is not Typed and bool(_CODE.fullmatch(cell))


def _is_number(cell: str) -> bool:
    if cell.isascii() and cell.isdigit():
        return True
    return not (cell[0].isalpha() and cell.lower() != "inf") and bool(readings(_folded(cell)))


def _is_negative(cell: str) -> bool:
    number, unit = split_unit(cell)
    return number != cell and not unit


def _folded(cell: str) -> str:
    return "inf" if cell.lower() == "inf" else cell


def _unit(cells: Iterable[str]) -> str:
    """The one unit that every cell has, in the singular or the plural."""
    first = ""
    for cell in cells:
        unit = split_unit(cell)[1]
        first = first or unit
        if not unit or (unit != first and (len(unit) < 3 or unit.rstrip("s") != first.rstrip("s"))):
            return ""
    return first


def respelt(distinct: Iterable[str], numbers: Numbers) -> str | None:
    """The first key that would not be written the same again if it were read as a number."""
    for cell in distinct:
        if type(cell) is Typed or cell[0].isalpha() or (cell.isdigit() and cell[0] != "0"):
            continue
        text = plain(cell).replace(",", ".")
        if is_number(value := numbers.key(cell)) and ("/" in text or format_number(value) != text):
            return cell
    return None
