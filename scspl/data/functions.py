"""The language's functions that read a file, and their options. The readers load on first use."""

from collections.abc import Callable, Container, Iterable, Sequence
from importlib import import_module
from pathlib import Path
from typing import NamedTuple

from scspl.base.errors import Diagnostic, ScsplError
from scspl.base.values import List, Set, Value, mention


class Options(NamedTuple):
    """None stands for an option that is not given."""

    default: Value = None
    decimal: str | None = None
    encoding: str | None = None
    sheet: str | int | None = None
    header: bool | int | None = None
    text: bool | tuple[str | int, ...] | None = None
    totals: bool | None = None
    key: tuple[str | int, ...] | None = None


class DataFile(NamedTuple):
    value: Value
    warnings: Sequence[Diagnostic] = ()
    review: Callable[[Container[str]], Iterable[Diagnostic]] = lambda declared: ()
    """Once the model is compiled, and given its names: the slips that its lookups show."""


class Function(NamedTuple):
    module: str
    """It has `read_NAME(path, options)`."""
    options: tuple[str, ...]


_OF_TABLES = ("default", "decimal", "encoding", "sheet", "header", "text", "totals")

DATA_FUNCTIONS = {
    "csv": Function("tables", _OF_TABLES),
    "matrix": Function("tables", _OF_TABLES),
    "records": Function("records", ("key", *_OF_TABLES)),
    "json": Function("documents", ("default", "encoding")),
}


def read_data(function: str, path: Path, **given: Value) -> DataFile:
    options = Options(**{name: _checked(name, value) for name, value in given.items()})
    module = import_module(f"scspl.data.{DATA_FUNCTIONS[function].module}")
    file: DataFile = getattr(module, f"read_{function}")(path, options)
    return file


def _checked(name: str, value: Value) -> Value:
    """The option in the form that `Options` holds."""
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
        case "key":
            if named and columns:
                return columns
            wanted = "the name of a column, or a list of them"
        case _:
            return value
    raise ScsplError("bad-call", f"`{name}` is {wanted}, not `{mention(value)}`")


def _is_encoding(value: Value) -> bool:
    try:
        return isinstance(value, str) and bool("a".encode(value))
    except (LookupError, ValueError):
        return False
