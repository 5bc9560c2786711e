"""Derives from the hard conditions the quantities that accumulate along a route, such as loads and
times, and the arcs that those rule out. Routing libraries call such a quantity a *dimension*.

Each list of a *group* (one `sequence` declaration) is a route. A *leg* is a pair of consecutive
items. `Copies` holds conditions that differ only in which list they read, by list number.
"""

import math
from collections import defaultdict
from collections.abc import Hashable, Iterable, Sequence

import numpy as np

from scspl.base.budget import check_time
from scspl.base.numbers import Finite
from scspl.core.expressions import patterns
from scspl.core.expressions.linear_forms import linear_difference
from scspl.core.expressions.rules import Extent, LoopRule
from scspl.core.expressions.terms import Term
from scspl.core.expressions.types import type_of
from scspl.core.expressions.value_arrays import FIRST, Coded, Scaled, Values, aligned, as_mask
from scspl.core.sequences import SequenceGroup
from scspl.semirings.coding import Array
from scspl.transform import difference_constraints
from scspl.transform.arcs.graph import Load
from scspl.transform.arcs.loop_bodies import LoopBodies
from scspl.transform.arcs.merging import Copies
from scspl.transform.arcs.symmetry import membership
from scspl.transform.difference_constraints import DifferenceConstraint, Dimension, weighted_total

_ONE = Coded((1,), FIRST)
_LARGEST = 2**40
"""The limit on loads, so that their sums fit easily into CP-SAT's integers."""


class Dimensions:
    """The dimensions of one group. Each of the `conditions` reads one list of the group."""

    def __init__(
        self, group: SequenceGroup, conditions: Iterable[Copies], bodies: LoopBodies
    ) -> None:
        self._group, self._bodies = group, bodies
        self._masks: list[list[Array]] = [[] for _ in group.names]
        self.differences: list[tuple[Copies, DifferenceConstraint]] = []
        self.loads: list[tuple[Load, list[tuple[Copies, int]]]] = []
        """The loads that every list has, each with the largest capacity of any list, and with the
        conditions that bound it and their limits."""
        self.replaced: set[int] = set()
        """The `id`s of the conditions that `differences` and `loads` make redundant."""
        self.is_overloaded = False
        """The items must all be in lists, and need more than the lists' capacities together."""
        loads: dict[Hashable, list[tuple[Copies, Load]]] = defaultdict(list)
        for copies in conditions:
            check_time()
            term = copies.sample
            if patterns.as_loop(term):
                self._read_loop(copies)
            elif len(group.names) > 1 and (load := _load_of(term, group.items.size, bodies)):
                loads[load.key].append((copies, load))
        for bounds in loads.values():
            self._add_load(bounds)

    def _read_loop(self, copies: Copies) -> None:
        """Read a condition on all legs, as a table of allowed legs or as difference constraints."""
        rule, body = copies.sample.arguments[0], self._bodies.body(copies.sample)
        if rule.combine != "all" or rule.extent is not Extent.LEGS:
            return
        if (table := self._bodies.array(rule, body)) is not None:
            masks = [] if (mask := as_mask(table)) is None else [mask]
        else:
            count = self._group.items.size
            found = difference_constraints.find_difference_constraints(rule, body, count)
            differences, is_equivalent = found
            self.differences += [(copies, difference) for difference in differences]
            masks = [_possible_legs(difference, count) for difference in differences]
            has_equation = any(patterns.as_equation(*part) for part in patterns.disjuncts(body))
            if is_equivalent and (differences[0].is_equation or not has_equation):
                self.replaced.add(id(copies))
        for mask in masks:
            self.restrict(copies.terms, mask)

    def restrict(self, numbers: Iterable[int], possible: Array) -> None:
        """Allow these lists only the legs that are true in the matrix."""
        for number in numbers:
            self._masks[number].append(possible)

    def _add_load(self, bounds: Sequence[tuple[Copies, Load]]) -> None:
        """The conditions bound the same load. It is used only if every list has a bound."""
        limits: dict[int, int] = {}
        for copies, load in bounds:
            limits |= {n: min(load.capacity, limits.get(n, load.capacity)) for n in copies.terms}
        if len(limits) == len(self._masks):
            if not self._group.optional and sum(bounds[0][1].least.tolist()) > sum(limits.values()):
                self.is_overloaded = True
            # For a single list, the sum over its items is the tighter form.
            shared = [(c, load.capacity) for c, load in bounds if len(c.terms) > 1]
            self.loads.append((bounds[0][1]._replace(capacity=max(limits.values())), shared))
            self.replaced.update(id(copies) for copies, _ in shared)

    def possible_legs(self) -> Array:
        """A Boolean matrix of the legs that some list can have."""
        count = self._group.items.size
        found = np.zeros((count, count), dtype=bool)
        for masks in {tuple(map(id, masks)): masks for masks in self._masks}.values():
            found |= np.logical_and.reduce(masks) if masks else True
        for load, _ in self.loads:
            found &= load.possible_legs()
        np.fill_diagonal(found, False)
        return found


def _possible_legs(difference: DifferenceConstraint, count: int) -> Array:
    """The legs on which the domains of the source and the target leave room for the delay."""

    def ends(dimension: Dimension | None, at: int) -> Array:
        values = [variable.domain[at] for variable in dimension] if dimension else [0] * count
        return np.array(values, dtype=object)

    room = ends(difference.target, -1) - ends(difference.source, 0)[:, None]
    return np.asarray(difference.delays <= room, dtype=bool)


def _load_of(condition: Term, count: int, bodies: LoopBodies) -> Load | None:
    """The `Load` of a capacity constraint: an upper bound on a sum over the items and legs of one
    list. None for any other condition. There are `count` items in all."""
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
