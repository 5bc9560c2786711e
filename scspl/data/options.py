"""The options of `csv`, `matrix`, `records` and `json`, and their validation."""

from typing import Any, NamedTuple

from scspl.base.errors import ScsplError
from scspl.base.values import List, Set, Value, mention


class ReadOptions(NamedTuple):
    """The named arguments of a call that reads a file. None means that an option is not given."""

    default: Value | None = None
    decimal: str | None = None
    encoding: str | None = None
    sheet: str | int | None = None
    header: bool | int | None = None
    text: bool | tuple[str | int, ...] | None = None
    totals: bool | None = None
    dates: str | None = None
    fill: bool | tuple[str | int, ...] | None = None
    key: tuple[str | int, ...] | None = None


_COMMON = ("default", "decimal", "dates", "encoding", "sheet", "header", "text", "totals", "fill")

DATA_FUNCTIONS = {
    "csv": _COMMON,
    "matrix": _COMMON,
    "records": ("key", *_COMMON),
    "json": ("default", "encoding"),
}
"""The names of the options that each function takes."""


def checked_options(**given: Value) -> ReadOptions:
    checked: dict[str, Any] = {name: _checked(name, value) for name, value in given.items()}
    return ReadOptions(**checked)


def _checked(name: str, value: Value) -> object:
    """Validate an option, and convert it to the form that `ReadOptions` holds."""
    parts = value.items if isinstance(value, Set | List) else value
    columns = tuple(parts[:20_000]) if isinstance(parts, tuple | range) else (parts,)
    named = all(type(column) in (str, int) for column in columns)
    match name:
        case "decimal" if value not in (".", ","):
            wanted = '"." or ","'
        case "encoding" if not _is_encoding(value):
            wanted = 'the name of an encoding, such as "cp1251"'
        case "sheet" if type(value) not in (str, int):
            wanted = "the name or the number of a sheet"
        case "header" if type(value) is not bool and not (type(value) is int and value > 0):
            wanted = "`true`, `false` or the number of a row"
        case "totals" if type(value) is not bool:
            wanted = "`true` or `false`"
        case "text" if type(value) is not bool:
            if named:
                return columns
            wanted = '`true`, `false` or a set of columns, such as {"zip"}'
        case "dates" if value not in ("dmy", "mdy"):
            wanted = '"dmy" or "mdy"'
        case "fill" if value is not False:
            if named:
                return columns
            wanted = '`false` or a set of columns, such as {"Day"}'
        case "key":
            if named and columns:
                return columns
            wanted = "the name of a column, or a list of them"
        case _:
            return value
    raise ScsplError("bad-call", f"`{name}` must be {wanted}, not `{mention(value)}`")


def _is_encoding(value: Value) -> bool:
    try:
        return isinstance(value, str) and bool("a".encode(value))
    except (LookupError, ValueError):
        return False
