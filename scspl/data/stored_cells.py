"""Converts the typed cells of workbooks and data frames to the text that a CSV file would have.

All tables can then be read by the same code.
"""

import datetime
import re
from typing import Any

from scspl.base.numbers import Number, format_number, parse_number
from scspl.base.text import clean
from scspl.data.dates import format_moment
from scspl.data.sheet import ErrorCell, NumberCell

_ASIAN_TIMES = frozenset({32, 33, 34, 35, 55, 56, 75, 76, 78, 79, 80})
_ASIAN_DATES = frozenset({*range(27, 37), *range(50, 59), *range(71, 82)})
"""Built-in formats of East Asian and Thai versions of Excel (ECMA-376, part 1, 18.8.30). Those in
the first set are times of day in at least one language."""
_LONGEST_DURATION = 1000
"""In days. A larger number that is formatted as a time of day is read as a date and time."""
_NOT_CODES = re.compile(r'"[^"]*"|\\.|[_*].|\[(?![hms]+\])[^\]]*\]|general|e[-+]', re.IGNORECASE)
_PADDED = re.compile(r"[-() ./]*0[-() ./0]*0[-() ./]*")
_ESCAPED = re.compile("_x(00[01][0-9A-F]|005F|D[89A-F][0-9A-F]{2}|FFF[EF])_", re.IGNORECASE)
"""The characters that XML cannot hold, and the underscore before text that looks like an escape."""


def cell_of(value: str | bool | Number | None, percent: bool = False) -> str:
    if value is None:
        return ""
    if isinstance(value, str):
        return clean(value).strip()
    if isinstance(value, bool):
        return str(value).upper()
    plain = type(value) is int and value >= 0 and not percent
    return format_number(value) if plain else NumberCell.of(value, percent)


def cell_of_workbook(cell: Any, epoch: datetime.datetime) -> str:
    """Convert a cell from openpyxl, in which dates are still serial numbers."""
    value = cell.value
    if cell.data_type == "e":
        return ErrorCell(value or "#VALUE!")
    if isinstance(value, datetime.date | datetime.time | datetime.timedelta):
        return format_moment(value)
    if isinstance(value, str) and "_x" in value:
        units = _ESCAPED.sub(lambda match: chr(int(match[1], 16)), value)
        value = units.encode("utf-16", "surrogatepass").decode("utf-16", "replace")
    if type(value) not in (int, float):
        return cell_of(value)
    try:
        return _number(value, cell.number_format, cell.style_array.numFmtId, epoch)
    except (OverflowError, ValueError):
        return ErrorCell("#NUM!")


def _number(value: float, shown: str, format_id: int, epoch: datetime.datetime) -> str:
    from openpyxl.utils.datetime import from_excel

    codes = _NOT_CODES.sub("", shown).lower()
    if format_id in _ASIAN_DATES or re.search("[dmyhs]", codes):
        has_only_time = re.search("[hs]", codes) and not re.search("[dy]", codes)
        is_time = format_id in _ASIAN_TIMES or has_only_time
        if "[" in codes or (is_time and value < _LONGEST_DURATION):
            return format_moment(datetime.timedelta(days=value))
        return format_moment(from_excel(value, epoch))
    # A spreadsheet shows 15 digits. Further digits are floating-point error.
    number = value if isinstance(value, int) else parse_number(f"{value:.15g}")
    if number is None:
        raise ValueError(value)
    if type(number) is int and number >= 0 and (padded := _padded(number, shown)):
        return padded
    return cell_of(number, "%" in codes)


def _padded(number: int, shown: str) -> str | None:
    """A postcode or a telephone number in a format such as `00000\\-0000`, with its zeros."""
    for section in shown.split(";"):
        mask = re.sub(r'\[[^\]]*\]|["\\]', "", section)
        decimal = "." in _NOT_CODES.sub("", section)
        if _PADDED.fullmatch(mask) and not decimal and len(str(number)) <= mask.count("0"):
            digits = iter(str(number).zfill(mask.count("0")))
            return "".join(next(digits) if c == "0" else c for c in mask).strip()
        if "[" not in section:  # Without a condition, the first section is for positive numbers.
            break
    return None
