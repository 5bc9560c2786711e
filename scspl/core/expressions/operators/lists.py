"""The functions that build lists (`range`, `concat`, `sorted`), and that split or join text."""

from collections.abc import Sequence
from functools import cmp_to_key, lru_cache

from scspl.base import limits
from scspl.base.errors import ScsplError
from scspl.base.numbers import is_number, tidy
from scspl.base.values import List, Map, OutputValue, Set, Value, display_text, kind, mention
from scspl.core.expressions.constants import resolve
from scspl.core.expressions.kinds import elements, finite, wrong_kind
from scspl.core.expressions.operators.containers import entries
from scspl.core.expressions.record import NUMBERS, Operator, Signature
from scspl.core.expressions.types import ANYTHING, Type, of_values
from scspl.semirings import Semiring

_MOST_TEXTS = 10_000
"""The type of a `split` lists its results if its argument has at most so many values."""


def _range(first: Value, last: Value, step: Value) -> Set:
    first, last, step = finite(first), finite(last), finite(step)
    if step == 0:
        hint = "`range(0, 60, 15)` is the set {0, 15, 30, 45, 60}"
        raise ScsplError("arithmetic", "the step of `range` cannot be 0", hint)
    count = max(0, (last - first) // step + 1)
    if step == 1 and type(first) is int:
        return Set(range(first, first + count))
    limits.check("domain", count, "this range")
    return Set(tidy(first + at * step) for at in range(count))


def items_of_part(part: object) -> Sequence[Value]:
    """The items that one argument of `concat` adds."""
    if not isinstance(part, Set | List | Map | tuple):
        hint = "write one item as `[x]`; to join texts, write `text(a, b)`"
        raise wrong_kind(part, "a list", hint)
    return elements(part)


def concat(*parts: object) -> List:
    lists = list(map(items_of_part, parts))
    limits.check("loop", sum(map(len, lists)), "this list")
    return List(item for items in lists for item in items)


def _compare(a: Value, b: Value) -> int:
    """Negative if a comes first, and positive if b does."""
    if (is_number(a) and is_number(b)) or (type(a) is bool and type(b) is bool):
        return (a > b) - (a < b)
    if isinstance(a, str) and isinstance(b, str):
        left, right = (a.casefold(), a), (b.casefold(), b)
        return (left > right) - (left < right)
    if isinstance(a, tuple | List) and isinstance(b, tuple | List):
        first, second = elements(a), elements(b)
        return next(filter(None, map(_compare, first, second)), len(first) - len(second))
    message = f"`sorted` cannot order `{mention(a)}`, {kind(a)}, and `{mention(b)}`, {kind(b)}"
    hint = "sort numbers, symbols or tuples of them, as in `sorted((start[t], t) for t in Task)`"
    raise ScsplError("wrong-kind", message, hint)


def _sorted(collection: Value) -> List:
    return List(sorted(elements(collection), key=cmp_to_key(_compare)))


def as_output(value: Value, semiring: Semiring | None = None) -> OutputValue:
    """Convert collections to Python lists, and `forbidden` and `neutral` to semiring values."""
    value = resolve(value, semiring)
    if isinstance(value, Map):
        value = entries(value)
    if isinstance(value, Set | List):
        return [as_output(item, semiring) for item in elements(value)]
    return tuple(as_output(part, semiring) for part in value) if type(value) is tuple else value


def _joined(values: Sequence[Value], separator: str) -> str:
    texts = [str(v) if isinstance(v, str) else display_text(as_output(v)) for v in values]
    limits.check("loop", sum(map(len, texts)) + len(separator) * len(texts), "this text")
    return separator.join(texts)


def _separator(value: Value) -> str:
    if not isinstance(value, str):
        hint = 'give the separator second: `join(names, ", ")`, `split(skills, ",")`'
        raise wrong_kind(value, "a separator in quotes", hint)
    return value


def _join(collection: Value, separator: Value) -> str:
    return _joined(separator=_separator(separator), values=elements(collection))


def _split(text: Value, separator: Value) -> List:
    # A column of lists is read as numbers if each of its cells happens to hold one number.
    if not (isinstance(text, str) or is_number(text)):
        raise wrong_kind(text, "a text")
    if not _separator(separator):
        hint = 'give the text between the parts, as in `split(s, ",")`'
        raise ScsplError("bad-call", "the separator of `split` cannot be empty", hint)
    return _parts(_joined([text], ""), _separator(separator))


@lru_cache(_MOST_TEXTS)
def _parts(text: str, separator: str) -> List:
    parts = [part.strip() for part in text.split(separator)] if text.strip() else []
    return List(parts if separator.strip() else filter(None, parts))


def _split_type(arguments: Sequence[object], types: list[Type], total: bool) -> Type:
    """List the possible results, so that a misspelt word in `word in split(…)` is reported."""
    texts, separator = types[0].listed, arguments[1]
    if texts is None or len(texts) > _MOST_TEXTS or not isinstance(separator, str):
        return ANYTHING[False]
    try:
        return of_values([_split(text, separator) for text in texts], total)
    except ScsplError:
        return ANYTHING[False]


SPLIT = Operator("split", _split, _split_type, function=Signature(2, 2))
OPERATORS = (
    Operator("range", _range, takes=NUMBERS, function=Signature(3, 3)),
    Operator("concat", concat, function=Signature(1, None)),
    Operator("sorted", _sorted, function=Signature(1, 1)),
    SPLIT,
    Operator("text", lambda *values: _joined(values, ""), function=Signature(1, None, quick=True)),
    Operator("join", _join, function=Signature(2, 2)),
)
