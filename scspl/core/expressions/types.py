"""Types of terms, and building blocks for the rules that infer them.

A type says what is known about a term's values without enumerating the assignments. A *condition*
is a Boolean value, and a *symbol* is a string.
"""

import math
import weakref
from collections.abc import Callable, Hashable, Iterable, Sequence
from fractions import Fraction
from operator import attrgetter
from typing import Any, NamedTuple

from scspl.base.numbers import INF, Finite, tidy
from scspl.base.values import List, Map, Set, Value


class Type(NamedTuple):
    """A superset of the values that a term can take."""

    total: bool
    """The term has a value at every assignment. False only says that this is not known."""
    others: frozenset[bool | str | float] | None = frozenset()
    """The possible Booleans, symbols and infinities. None means that any value is possible."""
    low: Finite = 1
    high: Finite = 0
    """`low` and `high` bound the finite numbers. If `low > high`, there are none."""
    denominator: int = 1
    """Each finite number times this is an integer; 0 if no such factor is known."""
    listed: Sequence[Value] | None = None
    """All the values, if they come from a domain or a collection."""

    @property
    def numeric(self) -> bool:
        """Every value is a finite number."""
        return self.others == _NOTHING and self.low <= self.high

    @property
    def has_numbers(self) -> bool:
        return self.low <= self.high

    @property
    def scalar(self) -> bool:
        """Every value is known to be a number, a condition or a symbol, and not a collection."""
        return self.others is not None

    @property
    def whole(self) -> bool:
        return self.denominator == 1 and self.numeric

    @property
    def logical(self) -> bool:
        """Every value is a condition."""
        return self.low > self.high and self.others is not None and self.others <= _TRUTHS


_NOTHING: frozenset[bool | str | float] = frozenset()
_TRUTHS = frozenset({False, True})
CONDITION = {total: Type(total, _TRUTHS) for total in (False, True)}
ANYTHING = {total: Type(total, None) for total in (False, True)}
NO_VALUE = Type(False)

TypeRule = Callable[[Sequence[Any], list[Type], bool], Type]
"""Infers the result's type from the arguments, their types, and whether those are all total."""
BoundsRule = Callable[[list[Type], bool], Type | None]
"""A `TypeRule` for finite numbers. It returns None if it finds no bounds."""

_MOST_BITS = 1000
"""Bounds with more bits are dropped, as they may exceed the `digits` limit."""
_IS_LOGICAL, _IS_NUMERIC = attrgetter("logical"), attrgetter("numeric")
_CACHES: dict[int, dict[Hashable, Any]] = {}


def type_of(value: object) -> Type:
    """The type of a term or a constant."""
    term_type: Type | None = getattr(value, "type", None)
    if term_type is not None:
        return term_type
    if type(value) is int or type(value) is Fraction:
        return Type(True, _NOTHING, value, value, value.denominator)
    if isinstance(value, str | bool | float):
        return Type(True, frozenset({value}))
    return ANYTHING[True]


def of_values(values: Sequence[Value], total: bool = True) -> Type:
    """The type that has exactly these values."""
    if isinstance(values, range):
        return Type(total, _NOTHING, values.start, values.stop - 1, 1, values)
    numbers = [value for value in values if type(value) is int or type(value) is Fraction]
    others = [value for value in values if isinstance(value, str | bool | float)]
    if len(numbers) + len(others) < len(values):
        return Type(total, None, listed=values)
    denominator = common({number.denominator for number in numbers})
    low, high = min(numbers, default=1), max(numbers, default=0)
    return Type(total, frozenset(others), low, high, denominator, values)


def join(types: Iterable[Type], total: bool) -> Type:
    """The type of a term whose value has one of these types."""
    others, numbers = _NOTHING, []
    for branch in types:
        if branch.others is None:
            return ANYTHING[total]
        if branch.others:
            others = others | branch.others
        if branch.low <= branch.high:
            numbers.append(branch)
    if not numbers:
        return Type(total, others)
    low, high = min([n.low for n in numbers]), max([n.high for n in numbers])
    return Type(total, others, low, high, common([n.denominator for n in numbers]))


def extremum_identity(name: str, types: Sequence[Type]) -> Value:
    """A number, finite if possible, that does not change a `min` or `max` over these types."""
    if not types or not all(known.numeric for known in types):
        return -INF if name == "max" else INF
    return min(t.low for t in types) if name == "max" else max(t.high for t in types)


def common(denominators: Iterable[int]) -> int:
    """The least common multiple of the denominators, or 0 if that is too large to be useful."""
    found = 1
    for denominator in denominators:
        if denominator != found and (found := math.lcm(found, denominator)).bit_length() > 256:
            return 0
    return found


def cache_for(collection: Set | List | Map) -> dict[Hashable, Any]:
    """A cache for results that are derived from a collection. It is freed with the collection."""
    if (at := id(collection)) not in _CACHES:
        _CACHES[at] = {}
        weakref.finalize(collection, _CACHES.pop, at)
    return _CACHES[at]


def between(ends: Sequence[Finite], denominator: int, total: bool) -> Type | None:
    """The type of the numbers from the least to the greatest of `ends`; None if they are huge."""
    low, high = min(ends), max(ends)
    if max(-low, high) >= 1 << _MOST_BITS:
        return None
    return Type(total, low=tidy(low), high=tidy(high), denominator=common([denominator]))


def from_numbers(rule: BoundsRule) -> TypeRule:
    """Use `rule` if all the arguments are finite numbers."""

    def infer(arguments: Sequence[object], types: list[Type], total: bool) -> Type:
        if not types or not all(map(_IS_NUMERIC, types)):
            return ANYTHING[False]
        return rule(types, total) or ANYTHING[False]

    return infer


def unknown(arguments: Sequence[object], types: list[Type], total: bool) -> Type:
    return ANYTHING[False]


def of_collection(arguments: Sequence[object], types: list[Type], total: bool) -> Type:
    """The type of a collection that has a value for all arguments."""
    return ANYTHING[total]


def of_any_values(arguments: Sequence[object], types: list[Type], total: bool) -> Type:
    """The type of a condition that has a value for all arguments."""
    return CONDITION[total]


def of_numbers(arguments: Sequence[object], types: list[Type], total: bool) -> Type:
    """The type of a condition that has a value if its arguments are finite numbers."""
    return CONDITION[total and all(map(_IS_NUMERIC, types))]


def of_conditions(arguments: Sequence[object], types: list[Type], total: bool) -> Type:
    """The type of a condition that has a value if its arguments are conditions."""
    return CONDITION[total and all(map(_IS_LOGICAL, types))]
