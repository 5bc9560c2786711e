"""Derives from the hard conditions the quantities that accumulate along a route, such as loads and
times, and the arcs that those rule out. Routing libraries call such a quantity a *dimension*.

Each list of a *group* (one `sequence` declaration) is a route. A *leg* is a pair of consecutive
items. `Copies` holds conditions that differ only in which list they read, by list number.
"""

from collections import defaultdict
from collections.abc import Hashable, Iterable, Sequence
from typing import NamedTuple

import numpy as np

from scspl.base.budget import check_time
from scspl.core.expressions import patterns
from scspl.core.expressions.rules import Extent
from scspl.core.expressions.terms import Operand
from scspl.core.expressions.value_arrays import as_mask
from scspl.core.sequences import SequenceGroup
from scspl.semirings.coding import Array
from scspl.transform.arcs.loads import Load, load_of
from scspl.transform.arcs.loop_bodies import LoopBodies
from scspl.transform.arcs.merging import Copies
from scspl.transform.difference_constraints import (
    DifferenceConstraint,
    Dimension,
    find_difference_constraints,
)


class Capacity(NamedTuple):
    """A condition that bounds a load."""

    copies: Copies
    limit: int


class Dimensions:
    """The dimensions of one group of lists."""

    def __init__(
        self, group: SequenceGroup, conditions: Iterable[Copies], bodies: LoopBodies
    ) -> None:
        """Each of the conditions reads one list of the group."""
        self._group, self._bodies = group, bodies
        self._masks: list[list[Array]] = [[] for _ in group.names]
        self.differences: list[tuple[Copies, DifferenceConstraint]] = []
        self.loads: list[tuple[Load, list[Capacity]]] = []
        """The loads that every list has, each with the largest capacity of any list."""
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
            elif len(group.names) > 1 and (load := load_of(term, group.items.size, bodies)):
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
            differences, is_equivalent = find_difference_constraints(rule, body, count)
            self.differences += [(copies, difference) for difference in differences]
            masks = [_possible_legs(difference, count) for difference in differences]
            if is_equivalent and (differences[0].is_equation or not _has_equation(body)):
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
            shared = [Capacity(c, load.capacity) for c, load in bounds if len(c.terms) > 1]
            self.loads.append((bounds[0][1]._replace(capacity=max(limits.values())), shared))
            self.replaced.update(id(capacity.copies) for capacity in shared)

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


def _has_equation(test: Operand) -> bool:
    return any(patterns.as_equation(*literal) for literal in patterns.disjuncts(test))


def _possible_legs(difference: DifferenceConstraint, count: int) -> Array:
    """The legs on which the domains of the source and the target leave room for the delay."""

    def ends(dimension: Dimension | None, at: int) -> Array:
        values = [variable.domain[at] for variable in dimension] if dimension else [0] * count
        return np.array(values, dtype=object)

    room = ends(difference.target, -1) - ends(difference.source, 0)[:, None]
    return np.asarray(difference.delays <= room, dtype=bool)
