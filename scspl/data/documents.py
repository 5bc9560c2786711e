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
from scspl.data.codepages import decoded
from scspl.data.functions import DataFile, Options
from scspl.data.lookups import repeated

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


class _UnfitError(Exception):
    """A value that the language lacks. The way to it is gathered as the error rises."""

    def __init__(self, message: str, hint: str, code: str = "bad-data") -> None:
        self.message, self.hint, self.code = message, hint, code
        self.steps: list[tuple[str | int, int]] = []
        """From the inside out: each key or index, with its position among its siblings."""


def read_json(path: Path, options: Options) -> DataFile:
    value, warnings = parse_json(str(path), read_bytes(path), options.encoding)
    return DataFile(value, warnings)


def parse_json(
    name: str, data: bytes, encoding: str | None = None
) -> tuple[Value, list[Diagnostic]]:
    text, warnings = decoded(data, name, encoding)
    source = Source(name, re.sub("\r\n?", "\n", text.removeprefix("\ufeff")))
    try:
        tree = json.loads(
            source.text,
            object_pairs_hook=_Object,
            parse_int=parse_number,
            parse_float=parse_number,
            strict=False,
        )
        return _value(tree, limits.get("nesting")), warnings
    except json.JSONDecodeError as error:
        rest = source.text[error.pos : error.pos + 80]
        hint = next((hint for start, hint in _HINTS.items() if re.match(start, rest)), None)
        message = f"this is not JSON: {error.msg.lower().removesuffix(' at')}"
        raise ScsplError("bad-data", message, hint, source.place(error.pos)) from None
    except RecursionError:
        raise limits.exceeded("nesting", f"reading {name}") from None
    except _UnfitError as unfit:
        steps = unfit.steps[::-1]
        way = "".join(_step(step) for step, _ in steps).lstrip(".") or "the document"
        place = source.place(_offset(source.text, [at for _, at in steps]))
        raise ScsplError(unfit.code, f"`{way}` {unfit.message}", unfit.hint, place) from None


def _value(node: Value, depth: int) -> Value:
    if type(node) is str:
        return clean(node).strip()
    if node is None or node != node:
        hint = "write a value; only in an object does `null` stand for a missing entry"
        raise _UnfitError(f"is `{'null' if node is None else 'NaN'}`, which is no value", hint)
    if type(node) not in (list, _Object):
        return node
    if not depth:
        raise RecursionError
    if type(node) is list:
        return List([_inner(item, depth, at + 1, at) for at, item in enumerate(node)])
    names = [clean(name).strip() for name, _ in node.pairs]
    if len(set(names)) < len(names) and (twice := repeated(names)):
        error = _UnfitError("stands twice", "keep one of them", "repeated-key")
        error.steps.append((names[twice[1]], twice[1]))
        raise error
    pairs = enumerate(zip(names, node.pairs, strict=True))
    entries = [((n,), _inner(v, depth, n, at)) for at, (n, (_, v)) in pairs if v is not None]
    found = Map(entries, 1)
    if len(entries) < len(names):
        absent = next(name for name, value in node.pairs if value is None)
        found.advice = (
            f"`{absent}` is `null` in the file, and so has no entry; test for one with `in`"
        )
    return found


def _inner(node: Value, depth: int, step: str | int, at: int) -> Value:
    try:
        return _value(node, depth - 1)
    except _UnfitError as error:
        error.steps.append((step, at))
        raise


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
