"""`json(…)`: reads a JSON file as maps, lists, exact numbers, symbols and conditions."""

import json
import re
from functools import partial
from pathlib import Path
from typing import NamedTuple, cast

from scspl.base import limits
from scspl.base.errors import Diagnostic, ScsplError
from scspl.base.numbers import parse_number
from scspl.base.text import Source, clean, decode_as, read_bytes
from scspl.base.values import List, Value, is_plain_name, quote
from scspl.data import dates, delimited
from scspl.data.maps import DataMap, NoValue, Stored
from scspl.data.names import Names
from scspl.data.options import ReadOptions

_STRING = r'"(?:[^"\\]|\\.)*"'
_HINTS = {
    r"\s*[\]}]": "JSON allows no comma after the last item",
    r"/[/*]|#": "JSON has no comments",
    r"'|[A-Za-z_]": "put text and keys in double quotes; conditions are `true` and `false`",
    r"[\[{]": "put several values in one list: `[{…}, {…}]`",
}
"""Hints for syntax errors, by a pattern for the text at the error."""


_Path = list[tuple[str | int, int]]
"""The way to a value in the document: each key or index, with its position among its siblings."""


class _Object(NamedTuple):
    pairs: list[tuple[str, object]]


def read_json(path: Path, options: ReadOptions, names: Names) -> Value:
    """Read a JSON file. Its dates and times keep their spelling, and count as written by the model,
    so an equal date in a CSV file or a workbook is converted to that spelling."""
    document = JsonDocument(str(path), read_bytes(path), options)
    names.add_from_model(filter(dates.date_readings, document.strings))
    return document.value


class JsonDocument:
    def __init__(self, name: str, data: bytes, options: ReadOptions, trim: bool = True) -> None:
        self._trim, self.strings = trim, set[str]()
        text = decode_as(options.encoding, data, name, delimited.ENCODING_HINT)
        text = re.sub("\r\n?", "\n", text.removeprefix("\ufeff"))
        self.source, self.default = Source(name, delimited.unfenced(text)), options.default
        self._path: _Path = []
        self._depth = limits.get("nesting")
        try:
            self.value = self._value(self._parsed())
        except RecursionError:
            raise limits.exceeded("nesting", f"reading {name}") from None

    def _error(self, code: str, message: str, hint: str) -> ScsplError:
        return ScsplError.of([_diagnostic(self.source, self._path, code, message, hint)])

    def _parsed(self) -> object:
        text = self.source.text
        try:
            return json.loads(
                text,
                object_pairs_hook=_Object,
                parse_int=parse_number,
                parse_float=parse_number,
                strict=False,
            )
        except json.JSONDecodeError as error:
            rest = text[error.pos : error.pos + 80]
            hint = next((hint for start, hint in _HINTS.items() if re.match(start, rest)), None)
            cause = error.msg.lower().removesuffix(" at") if text.strip() else "the file is empty"
            place = self.source.place(error.pos)
            raise ScsplError("bad-data", f"this is not JSON: {cause}", hint, place) from None

    def _value(self, node: object) -> Value:
        if type(node) is str:
            self.strings.add(text := clean(node).strip() if self._trim else node)
            return text
        if node is None or node != node:  # Only NaN differs from itself.
            if self.default is not None:
                return self.default
            message = f"is `{'null' if node is None else 'NaN'}`, which is not a value"
            raise self._error("bad-data", message, "write a value, or add a `default`")
        if not isinstance(node, list | _Object):
            return cast(Value, node)  # Only numbers and Booleans are left.
        if len(self._path) >= self._depth:
            raise RecursionError
        self._path.append((0, 0))
        found = self._list(node) if isinstance(node, list) else self._map(node)
        self._path.pop()
        return found

    def _list(self, node: list[object]) -> List:
        items = []
        for at, item in enumerate(node):
            self._path[-1] = at + 1, at
            items.append(self._value(item))
        return List(items)

    def _map(self, node: _Object) -> DataMap:
        values: dict[str, Stored] = {}
        for at, (written, item) in enumerate(node.pairs):
            self._path[-1] = (name := str(self._value(written))), at
            if name in values:
                raise self._error("repeated-key", "occurs twice", "remove one of the two")
            if (item is None or item != item) and self.default is None:
                hint = "write a value, add a `default`, or test for a value with `in`"
                word = "null" if item is None else "NaN"
                diagnose = partial(_diagnostic, self.source, self._path.copy())
                values[name] = NoValue(word, f"is `{word}`", hint, gap=True, diagnose=diagnose)
            else:
                values[name] = self._value(item)
        return DataMap((((name,), value) for name, value in values.items()), 1)  # type: ignore[misc]


def _diagnostic(source: Source, way: _Path, code: str, text: str, hint: str | None) -> Diagnostic:
    path = "".join(_step(step) for step, _ in way).lstrip(".")
    place = source.place(_offset(source.text, [at for _, at in way]))
    return Diagnostic(code, f"{f'`{path}`' if path else 'the document'} {text}", hint, place)


def _step(step: str | int) -> str:
    if isinstance(step, int):
        return f"[{step}]"
    return f".{step}" if is_plain_name(step) else f"[{quote(step)}]"


def _offset(text: str, positions: list[int]) -> int:
    """The offset of the item at this path. Each step is a position among siblings."""
    here: list[int] = []
    for match in re.finditer(rf"{_STRING}|([\[{{,\]}}])\s*", text):
        if match[1] in ("[", "{"):
            here.append(0)
        elif match[1] == ",":
            here[-1] += 1
        else:
            if match[1]:  # A closing bracket. Otherwise the match is a string.
                here.pop()
            continue
        if here == positions:
            return match.end()
    return 0
