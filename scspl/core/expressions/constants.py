"""Special constants in expressions: undefined values, `forbidden` and `neutral`. Also hash keys."""

from collections.abc import Hashable
from fractions import Fraction
from typing import Any, TypeAlias, TypeVar, final

from scspl.base.errors import ScsplError
from scspl.base.text import Spanned
from scspl.base.values import List, Map, Set, Value, key
from scspl.semirings import Semiring

T = TypeVar("T")


@final
class Failure:
    """An undefined value, with the error that explains it. The error is raised only if an
    assignment needs the value, and not if an `if`, `and` or `or` skips it."""

    __slots__ = ("error", "span")

    def __init__(self, error: ScsplError, span: Spanned) -> None:
        self.error, self.span = error, span


Evaluated: TypeAlias = Value | Failure
"""What a term gives at one assignment."""


class Unit(str):
    """`forbidden` or `neutral`, the zero or the one of a semiring that is not yet known."""

    __slots__ = ()


FORBIDDEN, NEUTRAL = Unit("forbidden"), Unit("neutral")


def resolve(value: T, semiring: Semiring | None) -> T | Value:
    """The value with each `Unit` replaced by that level of the semiring."""
    if semiring is None:
        return value
    if type(value) is Unit:
        return semiring.value(semiring.zero if value == FORBIDDEN else semiring.one)
    if isinstance(value, tuple) and len(value) == len(semiring.factors):
        return tuple(map(resolve, value, semiring.factors))
    return value


def constant_key(value: Any) -> Hashable:
    """A hashable key that is equal only for interchangeable constants. Maps and large sets are
    compared by identity."""
    kind: Any = type(value)
    if kind is int or kind is str:
        return (value,)
    if kind is Fraction:
        return value.numerator, value.denominator  # Far quicker to hash than the fraction.
    if kind is tuple:
        return kind, *map(constant_key, value)
    if kind is List:
        if value.fingerprint is None:  # Unlike a tuple, a frozen set remembers its hash.
            value.fingerprint = frozenset({tuple(map(constant_key, value.items))})
        return kind, value.fingerprint
    if kind is Set and isinstance(value.items, range):
        return kind, value.items
    if kind is Set:
        return kind, *(map(constant_key, value.items) if len(value.items) <= 200 else [id(value)])
    return kind, id(value) if isinstance(value, Map) else key(value)
