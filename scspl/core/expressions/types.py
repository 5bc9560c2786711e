"""Types of terms: what is known about a term's values without enumerating the assignments."""

import math
from collections.abc import Iterable, Sequence
from fractions import Fraction
from typing import NamedTuple

from scspl.base.numbers import Finite
from scspl.base.values import Value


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


def common(denominators: Iterable[int]) -> int:
    """The least common multiple of the denominators, or 0 if that is too large to be useful."""
    found = 1
    for denominator in denominators:
        if denominator != found and (found := math.lcm(found, denominator)).bit_length() > 256:
            return 0
    return found
