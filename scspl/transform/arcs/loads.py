"""Recognises capacity constraints: a bound on a total of numbers for one list's items and legs."""

import math
from collections import defaultdict
from collections.abc import Hashable
from typing import NamedTuple

import numpy as np

from scspl.base.numbers import Finite, is_finite
from scspl.core.expressions.rules import Extent, LoopRule
from scspl.core.expressions.terms import Term
from scspl.core.expressions.types import type_of
from scspl.core.expressions.value_arrays import FIRST, Coded, Scaled, Values, aligned, as_mask
from scspl.semirings.coding import Array
from scspl.transform.arcs.bodies import Bodies, weighted_sum
from scspl.transform.arcs.symmetry import membership
from scspl.transform.detection.clauses import stripped
from scspl.transform.structures import affine

_NEGATED = {"<": ">=", "<=": ">", ">": "<=", ">=": "<"}
_LARGEST = 2**40
"""Far more than any capacity in whole units, and far less than CP-SAT's integers hold."""


class Load(NamedTuple):
    """Whole numbers, none of them negative, whose total along a route is at most `capacity`."""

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
        found: Array = np.minimum(self.legs.min(axis=0), self.first)
        return found

    @property
    def kind(self) -> Hashable:
        """Equal for loads that differ only in their capacity."""
        legs = self.legs[:1] if self.legs.strides[0] == 0 else self.legs
        return self.first.tobytes(), legs.tobytes(), self.last.tobytes()

    def possible_legs(self) -> Array:
        found: Array = self.least[:, None] + self.legs <= self.capacity
        return found


def load_of(condition: Term, count: int, bodies: Bodies) -> Load | None:
    """For a condition that reads one list, in a group with so many items."""
    term, truth = stripped(condition, True)
    if type(term) is not Term or term.operation not in _NEGATED:
        return None
    if not all(type_of(side).numeric for side in term.arguments):
        return None
    name = term.operation if truth else _NEGATED[term.operation]
    less, more = term.arguments if name[0] == "<" else term.arguments[::-1]
    constant, atoms = affine(Term("sum", [less, Term("negate", [more], term.span)], term.span))
    parts: dict[Extent, list[tuple[Finite, Values]]] = defaultdict(list)
    by_item: list[Finite] = [0] * count
    for atom, weight in atoms.items():
        if atom.operation == "list_size":
            parts[Extent.ITEMS].append((weight, Coded((1,), FIRST)))
        elif atom.operation == "over" and (values := _summed(atom, bodies)) is not None:
            parts[atom.arguments[0].extent].append((weight, values))
        elif choice := _by_membership(atom):
            item, inside, outside = choice
            by_item[item] += weight * (inside - outside)
            constant += weight * outside
        else:
            return None
    parts[Extent.ITEMS].append((1, Coded(by_item, np.arange(count))))
    sums = [own for extent in Extent if (own := weighted_sum(parts[extent])) is not None]
    if len(sums) < len(Extent) or not (numbers := aligned(sums)):
        return None
    room = -constant * numbers[0].denominator
    capacity = math.ceil(room) - 1 if len(name) == 1 else math.floor(room)
    items, legs, first, last = (own.numerators for own in numbers)
    arrays = first + items, np.broadcast_to(legs + items, (count, count)), last + 0 * items
    if not 0 <= capacity < _LARGEST or any(a.min() < 0 or a.max() >= _LARGEST for a in arrays):
        return None
    return Load(*arrays, capacity)


def _summed(loop: Term, bodies: Bodies) -> Values | None:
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
    if atom.operation not in ("if", "count"):
        return None
    test, truth = stripped(atom.arguments[0], True)
    inside, outside = atom.arguments[1:] if atom.operation == "if" else (1, 0)
    member = membership(test) if type(test) is Term else None
    if not (member and is_finite(inside) and is_finite(outside)):
        return None
    return (member[0].item, inside, outside) if truth else (member[0].item, outside, inside)
