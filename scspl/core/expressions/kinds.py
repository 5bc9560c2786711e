"""Run-time type checks, which return their argument or raise an error. A condition is a Boolean."""

from collections.abc import Sequence

from scspl.base import limits, times
from scspl.base.errors import ScsplError
from scspl.base.numbers import Finite, Number, is_number, parse_number
from scspl.base.values import List, Map, Set, Value, kind, mention

TEXT_OPTION = (
    'to read a column of a data file as text, add `text = {"NAME"}`; as numbers, `text = false`'
)
TIME_AS_NUMBER = 'a time is text; convert it to a number with `minutes`: `minutes("09:30")` is 570'


def wrong_kind(value: object, wanted: str, hint: str | None = None) -> ScsplError:
    message = f"{wanted} is needed here, but `{mention(value)}` is {kind(value)}"
    return ScsplError("wrong-kind", message, hint or getattr(value, "advice", None))


def number(value: object) -> Number:
    if is_number(value):
        return value
    hint = "write `if c then 1 else 0`, or use `count`" if isinstance(value, bool) else None
    if isinstance(value, str) and value[:1].isdigit() and parse_number(value[:30]) is not None:
        hint = TEXT_OPTION
    elif isinstance(value, str) and times.seconds_of(value) is not None:
        hint = TIME_AS_NUMBER
    elif isinstance(value, str) and value != value.strip():
        hint = "`+` adds numbers; to join texts, write `text(a, b)`"
    raise wrong_kind(value, "a number", hint)


def written_number(value: object) -> Number | None:
    """The value if it is a number, or the number that a symbol such as `"101"` spells."""
    if isinstance(value, str):
        return parse_number(value[:30])
    return value if is_number(value) else None


def finite(value: object) -> Finite:
    checked = number(value)
    if isinstance(checked, float):
        raise ScsplError("arithmetic", f"a finite number is needed here, not `{mention(value)}`")
    return checked


def whole(value: object) -> int:
    if type(checked := number(value)) is not int:
        raise ScsplError("wrong-kind", f"a whole number is needed here, not `{mention(value)}`")
    return checked


def condition(value: object) -> bool:
    if isinstance(value, bool):
        return value
    hint = "write a comparison, such as `x != 0`; for several values, write `x in {a, b}`"
    if isinstance(value, str) and value.lower() in ("y", "n"):
        hint = 'compare the text, as in `… == "Y"`, or write yes and no in the data file'
    raise wrong_kind(value, "a condition", hint)


def elements(value: object) -> Sequence[Value]:
    """The items of a collection, as a loop or an aggregate sees them."""
    if isinstance(value, Set):
        if value.size > 10_000:
            limits.check("loop", value.size, "a loop over this set")
        return value.items
    if isinstance(value, List):
        return value.items
    if isinstance(value, Map):
        return value.values()
    if isinstance(value, tuple):
        return value
    raise wrong_kind(value, "a set or a list")
