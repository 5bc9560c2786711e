"""The operators on sequence variables (ordered lists). No model calls them by name.

A *group* is the lists of one declaration, encoded as integer variables: see `core.sequences`.
`transform.sequences` replaces all these operators by operations on those integer variables.
"""

import itertools
from abc import ABC, abstractmethod
from collections.abc import Sequence
from typing import Any

from scspl.base.values import List, Value
from scspl.core.expressions.kinds import whole
from scspl.core.expressions.record import Operator
from scspl.core.expressions.types import CONDITION, Type, of_collection, of_values
from scspl.core.sequences import SequenceGroup


class Delegate(ABC):
    """An object that is the first argument of a term and evaluates that term. The subclasses
    contain terms, so they are in `expressions.rules`."""

    result_type: Type

    @abstractmethod
    def evaluate(self, arguments: Sequence[Any]) -> Any:
        """A value or a failure, from the term's other arguments, which may be failures."""


def _delegating(name: str, **fields: Any) -> Operator:
    """The record of an operator whose first argument is a `Delegate`."""
    record = Operator(name, lambda delegate, *others: delegate.evaluate(others), **fields)
    return record._replace(infer=lambda arguments, *_: arguments[0].result_type)


def _sequence(group: SequenceGroup, number: int, *values: int) -> List:
    return group.listed(group.members(number, values))


def _is_arranged(group: SequenceGroup, *values: int) -> bool:
    """Whether the positions in each list are 1, 2, 3 and so on."""
    lowest = [0 if group.optional else 1] * len(group.list_variables) + [1] * group.items.size
    assignment = [value - low for value, low in zip(values, lowest, strict=True)]
    return group.encode(group.decode(assignment)) == assignment


def _size_type(arguments: Sequence[Any], types: list[Type], total: bool) -> Type:
    return Type(True, low=0, high=arguments[0].arguments[0].items.size)


def _item(items: List, position: Value, otherwise: Value) -> Value:
    inside = type(position) is int and 1 <= position <= len(items.items)
    return items.items[whole(position) - 1] if inside else otherwise


def _item_type(arguments: Sequence[Any], types: list[Type], total: bool) -> Type:
    return of_values(arguments[0].arguments[0].items.items, total)


def _legs(items: List, before: List, after: List) -> List:
    """The pairs of consecutive stops. `before` and `after` hold the start and the end (a depot, for
    example), or are empty. An empty list has no pairs."""
    stops = [*before.items, *items.items, *after.items] if items.items else ()
    return List(itertools.pairwise(stops))


OPERATORS = (
    # One list of a group, from the group, the list's number, and all the variables of the group.
    Operator("sequence", _sequence, of_collection),
    # The arguments are the group and its variables.
    Operator("arranged", _is_arranged, lambda *_: CONDITION[True], gives_condition=True),
    # The first argument of these two is a `sequence` term.
    Operator("list_size", lambda items: len(items.items), _size_type),
    Operator("item_at", _item, _item_type),
    # A list of variable length: the first argument says how many of the others it has.
    Operator("prefix", lambda size, *items: List(items[:size]), of_collection, keeps_units=True),
    Operator("legs", _legs, of_collection),
    # An aggregate over a list, from a `LoopRule` (the loop's body), a `sequence` term, and the
    # body's loop-invariant subterms. With `guards`, undefined arguments reach the delegate too.
    _delegating("over", guards=True),
    # The entry of an `ItemTable` for one item or a pair of items, which are the other arguments.
    _delegating("item_entry", guards=True),
    # A routing constraint (`ArcConstraint`). Only CP-SAT gets it, so it has no decomposition.
    _delegating("on_arcs", gives_condition=True, is_global=True),
)
