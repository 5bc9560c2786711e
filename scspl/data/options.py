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
    return ReadOptions(**{name: _checked(name, value) for name, value in given.items()})


def _checked(name: str, value: Value) -> Any:
    """Validate an option, and convert it to the form that `ReadOptions` holds."""
    parts = value.items if isinstance(value, Set | List) else value
    columns = tuple(parts[:20_000]) if isinstance(parts, tuple | range) else (parts,)
    are_columns, is_flag = all(type(c) in (str, int) for c in columns), type(value) is bool
    is_row = type(value) is int and value > 0
    is_valid, wanted = {
        "default": (True, "a value"),
        "decimal": (value in (".", ","), '"." or ","'),
        "encoding": (_is_encoding(value), 'the name of an encoding, such as "cp1251"'),
        "sheet": (type(value) in (str, int), "the name or the number of a sheet"),
        "header": (is_flag or is_row, "`true`, `false` or the number of a row"),
        "totals": (is_flag, "`true` or `false`"),
        "text": (is_flag or are_columns, '`true`, `false` or a set of columns, such as {"zip"}'),
        "dates": (value in ("dmy", "mdy"), '"dmy" or "mdy"'),
        "fill": (value is False or are_columns, '`false` or a set of columns, such as {"Day"}'),
        "key": (are_columns and bool(columns), "the name of a column, or a list of them"),
    }[name]
    if not is_valid:
        raise ScsplError("bad-call", f"`{name}` must be {wanted}, not `{mention(value)}`")
    return columns if name in ("text", "fill", "key") and are_columns else value


def _is_encoding(value: Value) -> bool:
    try:
        return isinstance(value, str) and bool("a".encode(value))
    except (LookupError, ValueError):
        return False
