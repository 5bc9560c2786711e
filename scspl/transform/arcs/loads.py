"""Recognises capacity constraints: upper bounds on a sum over the items of one list (a route) and
over its legs (pairs of consecutive items)."""

import math
from collections.abc import Hashable
from typing import NamedTuple

import numpy as np

from scspl.base.numbers import Finite
from scspl.core.expressions import patterns
from scspl.core.expressions.linear_forms import linear_difference
from scspl.core.expressions.rules import Extent, LoopRule
from scspl.core.expressions.terms import Term
from scspl.core.expressions.types import type_of
from scspl.core.expressions.value_arrays import FIRST, Coded, Scaled, Values, aligned, as_mask
from scspl.semirings.coding import Array
from scspl.transform.arcs.loop_bodies import LoopBodies
from scspl.transform.arcs.symmetry import membership
from scspl.transform.difference_constraints import weighted_total

_ONE = Coded((1,), FIRST)
_LARGEST = 2**40
"""The limit on loads, so that their sums fit easily into CP-SAT's integers."""


class Load(NamedTuple):
    """Non-negative integers whose total along a route is at most `capacity`."""

    first: Array
    """For each item, the total after it if it starts a route."""
    legs: Array
    """For each pair of items, what the second adds if it follows the first."""
    last: Array
    """For each item, what is added if it ends a route."""
    capacity: int

    @property
    def least(self) -> Array:
        """For each item, a lower bound on what it adds."""
        return np.asarray(np.minimum(self.legs.min(axis=0), self.first))

    @property
    def key(self) -> Hashable:
        """Equal for loads that differ only in their capacity."""
        legs = self.legs[:1] if self.legs.strides[0] == 0 else self.legs
        return self.first.tobytes(), legs.tobytes(), self.last.tobytes()

    def possible_legs(self) -> Array:
        return np.asarray(self.least[:, None] + self.legs <= self.capacity)


def load_of(condition: Term, count: int, bodies: LoopBodies) -> Load | None:
    """The `Load` that a condition on one list bounds, if any. There are `count` items in all."""
    if not (sides := patterns.as_inequality(*patterns.literal_of(condition))):
        return None
    smaller, larger, is_strict = sides
    if not (type_of(smaller).numeric and type_of(larger).numeric):
        return None
    constant, atoms = linear_difference(smaller, larger, condition)
    # The weighted arrays of summands for the items, the legs, the first item and the last item.
    parts: dict[Extent, list[tuple[Values, Finite]]] = {extent: [(_ONE, 0)] for extent in Extent}
    by_item: list[Finite] = [0] * count
    for atom, weight in atoms.items():
        if patterns.sized_sequence(atom):
            parts[Extent.ITEMS].append((_ONE, weight))
        elif (loop := patterns.as_loop(atom)) and (values := _summands(atom, bodies)) is not None:
            parts[loop[0].extent].append((values, weight))
        elif choice := _by_membership(atom):
            item, inside, outside = choice
            by_item[item] += weight * (inside - outside)
            constant += weight * outside
        else:
            return None
    parts[Extent.ITEMS].append((Coded(by_item, np.arange(count)), 1))
    sums = list(filter(None, map(weighted_total, parts.values())))
    if len(sums) < len(Extent) or not (numbers := aligned(sums)):
        return None
    room = -constant * numbers[0].denominator
    capacity = math.ceil(room) - 1 if is_strict else math.floor(room)
    items, legs, first, last = (array.numerators for array in numbers)
    # An item's own summand is added when the route reaches it. `0 * items` only sets the shape.
    tables = first + items, np.broadcast_to(legs + items, (count, count)), last + 0 * items
    if not 0 <= capacity < _LARGEST or any(a.min() < 0 or a.max() >= _LARGEST for a in tables):
        return None
    return Load(*tables, capacity)


def _summands(loop: Term, bodies: LoopBodies) -> Values | None:
    """What a `sum` or a `count` over a list adds up, if that depends only on the items."""
    rule: LoopRule = loop.arguments[0]
    if rule.combine not in ("sum", "count"):
        return None
    values = bodies.array(rule, bodies.body(loop))
    if values is None or rule.combine == "sum":
        return values
    return None if (mask := as_mask(values)) is None else Scaled(mask.astype(np.int64), 1, 1)


def _by_membership(atom: Term) -> tuple[int, Finite, Finite] | None:
    """For a number that depends only on whether the list has one item: the item, and the number
    with and without it."""
    if not (choice := patterns.as_indicator(atom)):
        return None
    (test, truth), yes, no = patterns.literal_of(choice[0]), choice[1], choice[2]
    if not (member := membership(test)):
        return None
    return (member[0].item, yes, no) if truth else (member[0].item, no, yes)
