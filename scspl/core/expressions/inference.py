"""Building blocks for the rules that infer the type and the bounds of an operator's result."""

import weakref
from collections.abc import Callable, Hashable, Sequence
from operator import attrgetter
from typing import Any

from scspl.base.numbers import Finite, tidy
from scspl.base.values import List, Map, Set
from scspl.core.expressions.record import NUMBERS, Operator, Signature, TypeRule
from scspl.core.expressions.types import ANYTHING, CONDITION, Type, common

BoundsRule = Callable[[list[Type], bool], Type | None]

_BITS = 1000
"""Bounds with more bits are dropped, as they may exceed the `digits` limit."""

_IS_LOGICAL, _IS_NUMERIC = attrgetter("logical"), attrgetter("numeric")
_CACHES: dict[int, dict[Hashable, Any]] = {}


def cache_for(collection: Set | List | Map) -> dict[Hashable, Any]:
    """A cache for results that are derived from a collection. It is freed with the collection."""
    if (at := id(collection)) not in _CACHES:
        _CACHES[at] = {}
        weakref.finalize(collection, _CACHES.pop, at)
    return _CACHES[at]


def between(ends: Sequence[Finite], denominator: int, total: bool) -> Type | None:
    """The type of the numbers from the least to the greatest of `ends`; None if they are huge."""
    low, high = min(ends), max(ends)
    if max(-low, high) >= 1 << _BITS:
        return None
    return Type(total, low=tidy(low), high=tidy(high), denominator=common([denominator]))


def from_numbers(rule: BoundsRule) -> TypeRule:
    """Use `rule` if all the arguments are finite numbers. It returns None if it finds no bounds."""

    def infer(arguments: Sequence[object], types: list[Type], total: bool) -> Type:
        if not types or not all(map(_IS_NUMERIC, types)):
            return ANYTHING[False]
        return rule(types, total) or ANYTHING[False]

    return infer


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


def numeric_global(
    name: str,
    holds: Callable[..., bool],
    decompose: Callable[..., Any],
    function: Signature | None = None,
) -> Operator:
    """The record of a global constraint whose arguments are all numbers."""
    record = Operator(name, holds, of_numbers, NUMBERS, gives_condition=True, is_global=True)
    return record._replace(function=function, decompose=decompose)
