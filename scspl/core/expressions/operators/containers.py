"""The operators that build tuples, lists, sets and maps, or that ask about a whole collection."""

from collections.abc import Sequence

from scspl.base.errors import ScsplError
from scspl.base.values import List, Map, Set, Value, key, mention
from scspl.core.expressions.kinds import elements, whole, wrong_kind
from scspl.core.expressions.outcomes import Components
from scspl.core.expressions.record import NUMBERS, Operator, Precedence, Signature
from scspl.core.expressions.types import CONDITION, Type, of_collection


def contains(item: Value, collection: Value) -> bool:
    if isinstance(collection, Set | List):
        return item in collection
    if isinstance(collection, Map):
        return _has_entry(collection, item if type(item) is tuple else (item,))
    return key(item) in map(key, elements(collection))


def _has_entry(table: Map, start: tuple[Value, ...]) -> bool:
    """Whether the keys of some entry, followed by those of nested maps, begin with `start`."""
    if len(start) < table.columns:
        return bool(table.section(start).entries)
    index, rest = start[: table.columns], start[table.columns :]
    if not (found := table.has(index)) or not rest:
        return found
    return isinstance(inner := table.get(index), Map) and _has_entry(inner, rest)


def entries(collection: Value) -> List:
    if isinstance(collection, List):
        return List(enumerate(collection.items, 1))
    if not isinstance(collection, Map):
        raise wrong_kind(collection, "a map")
    return List((*index, value) for index, value in collection.pairs())


def position(item: Value, collection: Value) -> int:
    if isinstance(collection, Set):
        at = collection.position(item)
    else:
        wanted = key(item)
        at = next((n for n, other in enumerate(elements(collection)) if key(other) == wanted), None)
    if at is None:
        message = f"`{mention(item)}` is not in `{mention(collection)}`, so it has no position"
        raise ScsplError("missing-index", message, "test first: `if x in S then … else …`")
    return at + 1


def size(collection: Value) -> int:
    if isinstance(collection, Map):  # `elements` would fail on a data cell with no value.
        return len(collection.entries)
    return collection.size if isinstance(collection, Set) else len(elements(collection))


def keys(collection: Value, column: Value = 1) -> Set:
    if isinstance(collection, List) and whole(column) == 1:
        return Set(range(1, len(collection.items) + 1))
    if not isinstance(collection, Map):
        raise wrong_kind(collection, "a map")
    if not 1 <= whole(column) <= collection.columns:
        message = f"there is no key column {mention(column)}; the map has {collection.columns}"
        raise ScsplError("missing-index", message)
    return collection.keys(whole(column) - 1)


def _as_set(value: Value) -> Set:
    if isinstance(value, Set | List):
        return value if isinstance(value, Set) else Set(value.items)
    raise wrong_kind(value, "a set")


def intersect(first: Value, *others: Value) -> Set:
    sets = [_as_set(value) for value in (first, *others)]
    return Set(item for item in elements(sets[0]) if all(item in other for other in sets[1:]))


def difference(first: Value, second: Value) -> Set:
    unwanted = _as_set(second)
    return Set(item for item in elements(_as_set(first)) if item not in unwanted)


def fill(outline: Map, *values: Value) -> Map:
    """The map with the keys of `outline` and these values."""
    indices = (index for index, _ in outline.entries.values())
    return Map(zip(indices, values, strict=True), outline.columns)


def union(*sets: Value) -> Set:
    return Set(item for value in sets for item in elements(_as_set(value)))


def _membership_type(arguments: Sequence[object], types: list[Type], total: bool) -> Type:
    possible: Sequence[object] = types[1].listed or [arguments[1]]
    return CONDITION[total and all(type(collection) in (Set, List) for collection in possible)]


OPERATORS = (
    Operator(
        "tuple",
        lambda *items: items,
        of_collection,
        keeps_units=True,
        on_outcomes=lambda operands: Components(tuple(operands)),
    ),
    Operator("list", lambda *items: List(items), of_collection, keeps_units=True),
    Operator("set", lambda *items: Set(items), of_collection, keeps_units=True),
    Operator("fill", fill),
    Operator(
        "..",
        lambda low, high: Set(range(whole(low), whole(high) + 1)),
        takes=NUMBERS,
        precedence=Precedence.RANGE,
    ),
    Operator(
        "in", contains, _membership_type, gives_condition=True, precedence=Precedence.COMPARISON
    ),
    Operator("size", size, function=Signature(1, 1)),
    Operator("keys", keys, function=Signature(1, 2)),
    Operator("union", union, function=Signature(1, None)),
    Operator("intersect", intersect, function=Signature(1, None)),
    Operator("difference", difference, function=Signature(2, 2)),
    Operator("entries", entries, function=Signature(1, 1)),
    Operator("position", position, function=Signature(2, 2)),
)
