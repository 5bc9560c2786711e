"""`json(…)`: a JSON file as maps, lists, exact numbers, symbols and conditions."""

import json
import re
from pathlib import Path
from typing import NamedTuple

from scspl.base import limits
from scspl.base.errors import Diagnostic, ScsplError
from scspl.base.numbers import parse_number
from scspl.base.text import Source, clean, read_bytes
from scspl.base.values import List, Map, Value, is_plain_name, quote
from scspl.data.codepages import decoded, unfenced
from scspl.data.functions import DataFile, Options

_STRING = r'"(?:[^"\\]|\\.)*"'
_HINTS = {
    r"\s*[\]}]": "JSON allows no comma after the last item",
    r"/[/*]|#": "JSON has no comments",
    r"'|[A-Za-z_]": "text and keys stand in double quotes; conditions are `true` and `false`",
    r"[\[{]": "put several values in one list: `[{…}, {…}]`",
}
"""By what stands at the place of a syntax error."""


class _Object(NamedTuple):
    pairs: list[tuple[str, Value]]


def read_json(path: Path, options: Options) -> DataFile:
    document = Document(str(path), read_bytes(path), options)
    return DataFile(document.value, document.warnings)


class Document:
    def __init__(self, name: str, data: bytes, options: Options, trim: bool = True) -> None:
        self._trim = trim
        text, self.warnings = decoded(data, name, options.encoding)
        text = re.sub("\r\n?", "\n", text.removeprefix("\ufeff"))
        self.source, self.default = Source(name, unfenced(text)), options.default
        self._way: list[tuple[str | int, int]] = []
        """To the value at hand: each key or index, with its position among its siblings."""
        self._depth, self._warned = limits.get("nesting"), False
        try:
            self.value = self._value(self._parsed())
        except RecursionError:
            raise limits.exceeded("nesting", f"reading {name}") from None

    def _parsed(self) -> Value:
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
            found = Diagnostic("bad-data", f"this is not JSON: {cause}", hint, place)
            raise ScsplError.of([found, *self.warnings]) from None

    def _value(self, node: Value) -> Value:
        if type(node) is str:
            return clean(node).strip() if self._trim else clean(node)
        if node is None or node != node:
            if self.default is not None:
                return self.default
            message = f"is `{'null' if node is None else 'NaN'}`, which is no value"
            raise ScsplError.of([self._here("bad-data", message, "write one, or add a `default`")])
        if type(node) not in (list, _Object):
            return node
        if len(self._way) >= self._depth:
            raise RecursionError
        self._way.append((0, 0))
        found = self._list(node) if type(node) is list else self._map(node)
        self._way.pop()
        return found

    def _list(self, node: list[Value]) -> List:
        items = []
        for at, item in enumerate(node):
            self._way[-1] = at + 1, at
            items.append(self._value(item))
        return List(items)

    def _map(self, node: _Object) -> Map:
        values: dict[str, Value] = {}
        for at, (written, item) in enumerate(node.pairs):
            self._way[-1] = (name := self._value(written)), at
            if name in values:
                raise ScsplError.of([self._here("repeated-key", "stands twice", "keep one")])
            absent = item is None and self.default is None
            values[name] = None if absent else self._value(item)
            if absent and not self._warned:
                self._warned = True
                hint = "test for such an entry with `in`, or add a `default` to stand for `null`"
                found = self._here("ambiguous-data", "is `null`, and is left out", hint)
                self.warnings.append(found._replace(severity="warning"))
        return Map((((name,), value) for name, value in values.items() if value is not None), 1)

    def _here(self, code: str, message: str, hint: str) -> Diagnostic:
        way = "".join(_step(step) for step, _ in self._way).lstrip(".")
        place = self.source.place(_offset(self.source.text, [at for _, at in self._way]))
        return Diagnostic(code, f"{f'`{way}`' if way else 'the document'} {message}", hint, place)


def _step(step: str | int) -> str:
    if isinstance(step, int):
        return f"[{step}]"
    return f".{step}" if is_plain_name(step) else f"[{quote(step)}]"


def _offset(text: str, positions: list[int]) -> int:
    """Where the item starts that is reached by these positions among siblings."""
    here: list[int] = []
    for match in re.finditer(rf"{_STRING}|([\[{{,\]}}])\s*", text):
        if match[1] in ("[", "{"):
            here.append(0)
        elif match[1] == ",":
            here[-1] += 1
        else:
            del here[len(here) - bool(match[1]) :]
            continue
        if here == positions:
            return match.end()
    return 0
