"""The values of the language, and their notation.

Numbers are in `numbers`; a condition is a `bool`, a symbol a `str`, a tuple a `tuple`. In Python
`True == 1`, but not in the language, so dictionaries and sets of values must use `key`.
"""

from __future__ import annotations

import copy
import re
from collections.abc import Callable, Hashable, Iterable, Iterator, Sequence
from functools import cached_property
from itertools import islice
from typing import Any, Self, TypeAlias, overload

from scspl.base.numbers import Number, brief, format_number, is_number, parse_number

RESERVED = frozenset(
    {"and", "or", "not", "implies", "if", "then", "else", "for", "in", "where"}
    | {"div", "mod", "true", "false", "inf", "via", "lattice"}
)

_TRUE, _FALSE = frozenset({"true"}), frozenset({"false"})
_PLAIN = frozenset({int, str})
_INDEX_PART = r'\s*("(?:[^"\\]|\\.)*"|[^,"]+?)\s*(?:,|$)'
_ESCAPE = r"\\(?:u\{([0-9a-f]{1,5}|10[0-9a-f]{4})\}|(.))"


@overload
def key(value: tuple[Hashable, ...]) -> tuple[Hashable, ...]: ...
@overload
def key(value: Hashable) -> Hashable: ...
def key(value: Hashable) -> Hashable:
    """A hashable key that is equal for two values exactly when they are equal in the language."""
    if type(value) is bool:
        return _TRUE if value else _FALSE
    if type(value) is tuple:
        return value if _PLAIN.issuperset(map(type, value)) else tuple(map(key, value))
    return value


def count_values(items: Sequence[object]) -> int:
    """As `len`, which fails on a range that is longer than a machine word allows."""
    return max(0, items.stop - items.start) if isinstance(items, range) else len(items)


class Set:
    """A set that keeps the order in which it was written. A `range` is not expanded."""

    def __init__(self, items: Iterable[Value]) -> None:
        self.items: Sequence[Value] = (
            items if isinstance(items, range) else tuple({key(v): v for v in items}.values())
        )

    @property
    def size(self) -> int:
        """The number of items. Unlike `len`, this works for ranges of any length."""
        return count_values(self.items)

    @cached_property
    def _positions(self) -> dict[Hashable, int]:
        return {key(item): position for position, item in enumerate(self.items)}

    def position(self, value: Hashable) -> int | None:
        if isinstance(self.items, range):
            return value - self.items.start if type(value) is int and value in self.items else None
        return self._positions.get(key(value))

    def __contains__(self, value: Hashable) -> bool:
        return self.position(value) is not None

    def __iter__(self) -> Iterator[Value]:
        return iter(self.items)

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, Set) or self.size != other.size:
            return False
        if isinstance(self.items, range) and isinstance(other.items, range):
            return self.items == other.items
        return all(item in other for item in self)

    @cached_property
    def _hash(self) -> int:
        return hash(frozenset(map(key, self.items))) if self.size < 1000 else hash(self.size)

    def __hash__(self) -> int:
        return self._hash


class List:
    """A list, indexed from 1."""

    fingerprint: Hashable = None
    """A cache for the compiler, which would otherwise traverse a big matrix at each use."""

    def __init__(self, items: Iterable[Value]) -> None:
        self.items = tuple(items)

    @cached_property
    def _keys(self) -> frozenset[Hashable]:
        return frozenset(map(key, self.items))

    def __contains__(self, value: Hashable) -> bool:
        return key(value) in self._keys

    def __eq__(self, other: object) -> bool:
        return isinstance(other, List) and key(self.items) == key(other.items)

    def __hash__(self) -> int:
        return len(self.items)

    def __reduce__(self) -> tuple[Any, ...]:
        # The fingerprint may contain object ids, which are not valid in another process.
        return type(self), (self.items,)


class Map:
    """A map whose keys are tuples of `columns` values: a literal, a data file or an array."""

    advice: str | None = None
    """A hint from the reader of a data file, to add to any error in the use of this map."""

    def __init__(
        self,
        entries: Iterable[tuple[tuple[Value, ...], Value]],
        columns: int,
        default: Value | None = None,
    ) -> None:
        self.entries: MapEntries = {key(index): (index, value) for index, value in entries}
        self.columns = columns
        self.default = default
        self.prefix: tuple[Value, ...] = ()
        """The keys that led to this section of a larger map."""
        self._keys: dict[int, Set] = {}
        self._sections: dict[int, dict[Hashable, MapEntries]] = {}

    def get(self, index: tuple[Value, ...]) -> Value | None:
        """The value under a full key; else the default, which is None where there is none."""
        entry = self.entries.get(key(index))
        return self.default if entry is None else entry[1]

    def has(self, index: tuple[Value, ...]) -> bool:
        """Whether there is a value under a full key. The default does not count."""
        return key(index) in self.entries

    def keys(self, column: int) -> Set:
        """The keys of one column, counted from 0."""
        if column not in self._keys:
            self._keys[column] = Set(index[column] for index, _ in self.entries.values())
        return self._keys[column]

    def section(self, prefix: tuple[Value, ...]) -> Self:
        """The partial lookup `km[a]`: the entries under `prefix`, by the rest of their keys."""
        cut = len(prefix)
        if cut not in self._sections:
            groups = self._sections[cut] = {}
            for index, value in self.entries.values():
                groups.setdefault(key(index[:cut]), {})[key(index[cut:])] = index[cut:], value
        part = copy.copy(self)
        part.entries, part.columns = self._sections[cut].get(key(prefix), {}), self.columns - cut
        part.prefix, part._keys, part._sections = (*self.prefix, *prefix), {}, {}
        return part

    def values(self) -> list[Value]:
        return [value for _, value in self.entries.values()]

    def pairs(self) -> Iterator[tuple[tuple[Value, ...], Value]]:
        """Each full key with its value."""
        return zip((index for index, _ in self.entries.values()), self.values(), strict=True)

    def __eq__(self, other: object) -> bool:
        return (
            isinstance(other, Map)
            and self.entries.keys() == other.entries.keys()
            and all(key(v) == key(other.entries[at][1]) for at, (_, v) in self.entries.items())
        )

    def __hash__(self) -> int:
        if len(self.entries) > 200:
            return len(self.entries)
        # Hash the content, since the rows of a data file are many maps of the same size.
        return hash(frozenset((index, key(value)) for index, (_, value) in self.entries.items()))


Value: TypeAlias = bool | Number | str | tuple["Value", ...] | Set | List | Map
"""A value of the language. A `float` is always an infinity."""

MapEntries: TypeAlias = dict[Hashable, tuple[tuple[Value, ...], Value]]
"""Each index with its value, under the `key` of the index."""
OutputValue: TypeAlias = Value | list["OutputValue"] | tuple["OutputValue", ...]
"""A value as a model's `output` gives it to Python: its sets, lists and maps are Python lists."""


def is_plain_name(text: str) -> bool:
    return text.isidentifier() and text not in RESERVED and text != "_"


def printable(text: str) -> str:
    """Escape control characters, so that the text cannot send commands to a terminal."""
    if text.isprintable():
        return text
    spelt = {"\n": "\\n", "\t": "\\t"}
    return "".join(c if c.isprintable() else spelt.get(c, f"\\u{{{ord(c):x}}}") for c in text)


def quote(text: str) -> str:
    return '"' + printable(text.replace("\\", "\\\\").replace('"', '\\"')) + '"'


def format_value(
    value: object, number: Callable[[Number], str] = format_number, most: int | None = None
) -> str:
    """A value as the language writes it, with at most `most` items of any collection."""

    def listing(parts: Iterable[str]) -> str:
        shown = list(islice(parts, None if most is None else most + 1))
        return ", ".join(shown if most is None or len(shown) <= most else [*shown[:most], "…"])

    def write(value: object) -> str:
        if type(value) is bool:
            return "true" if value else "false"
        if is_number(value):
            return number(value)
        if isinstance(value, str):
            return value if is_plain_name(value) else quote(value)
        if isinstance(value, tuple):
            return f"({listing(map(write, value))})"
        if isinstance(value, List | list):
            return f"[{listing(map(write, value.items if isinstance(value, List) else value))}]"
        if isinstance(value, Set):
            if isinstance(value.items, range) and value.size > 2:
                return f"{number(value.items.start)}..{number(value.items.stop - 1)}"
            return f"{{{listing(map(write, value))}}}"
        if isinstance(value, Map):
            pairs = ((i[0] if len(i) == 1 else i, v) for i, v in value.entries.values())
            return f"{{{listing(f'{write(i)}: {write(v)}' for i, v in pairs)}}}"
        return str(value)

    return write(value)


def display_text(value: object, inside: bool = False) -> str:
    """Format a value for an answer: no brackets around the outermost list, and quotes only around
    items whose ends would be unclear."""
    if isinstance(value, str):
        unclear = inside and (not value or "," in value or value != value.strip())
        return format_value(value, brief) if unclear else printable(value)
    if isinstance(value, list | tuple):
        items = ", ".join(display_text(item, inside=True) for item in value)
        return f"({items})" if type(value) is tuple else f"[{items}]" if inside else items or "–"
    return format_value(value, brief)


def mention(value: object) -> str:
    """Format a value for a message, shortened if necessary."""
    text = format_value(value, brief, most=8)
    return text if len(text) <= 120 else text[:119] + "…"


def flattened(parts: Iterable[Value]) -> tuple[Value, ...]:
    """Flatten the tuples in an index: an element of `x[Edges]` is `x[a,b]`."""
    return tuple([item for part in parts for item in (part if type(part) is tuple else [part])])


def indexed_name(name: str, index: Iterable[object]) -> str:
    """`cell[2,3]`: the name of an array's element, or of a constraint in a loop.

    A row of a data file that is used as an index is written as its `label`.
    """
    parts = (item for part in index for item in getattr(part, "label", None) or (part,))
    texts = [str(p) if type(p) is int and abs(p) < 10**9 else format_value(p) for p in parts]
    return f"{name}[{','.join(texts)}]"


def split_name(name: str) -> tuple[str, tuple[Value, ...]]:
    """The reverse of `indexed_name`. Any other name comes back whole, with no index."""
    array, _, rest = name.partition("[")
    if not (array and rest.endswith("]") and (parts := re.findall(_INDEX_PART, rest[:-1]))):
        return name, ()
    return array, tuple(map(_index_part, parts))


def _index_part(text: str) -> Value:
    def character(match: re.Match[str]) -> str:
        spelt = {"n": "\n", "t": "\t"}
        return chr(int(match[1], 16)) if match[1] else spelt.get(match[2], match[2])

    if text.startswith('"'):
        return re.sub(_ESCAPE, character, text[1:-1])
    if text in ("true", "false"):
        return text == "true"
    return text if (number := parse_number(text)) is None else number


def kind(value: object) -> str:
    """The type of a value, as messages and the manual name it."""
    if is_number(value):
        return "a number"
    if isinstance(value, str):
        return "a symbol"
    names = {bool: "a condition", tuple: "a tuple", Set: "a set", List: "a list", Map: "a map"}
    found = (name for cls, name in names.items() if isinstance(value, cls))
    return next(found, "a value that depends on a variable")
