"""Reads the hard conditions for what they say about arcs: loads, delays and impossible arcs."""

from collections import defaultdict
from collections.abc import Hashable, Iterable, Sequence
from typing import NamedTuple

import numpy as np

from scspl.base.budget import check_time
from scspl.core.expressions.rules import Extent
from scspl.core.expressions.terms import Term
from scspl.core.expressions.value_arrays import as_mask
from scspl.core.sequences import SequenceGroup
from scspl.semirings.coding import Array
from scspl.transform.arcs.bodies import Bodies
from scspl.transform.arcs.loads import Load, load_of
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
    """For one group whose legs some loop goes over."""

    def __init__(self, group: SequenceGroup, conditions: Iterable[Copies], bodies: Bodies) -> None:
        """Each of the conditions reads one list of the group."""
        self._group, self._bodies = group, bodies
        self._masks: list[list[Array]] = [[] for _ in group.names]
        self.pushes: list[tuple[Copies, DifferenceConstraint]] = []
        self.loads: list[tuple[Load, list[Capacity]]] = []
        """Those that every list has, each with the largest capacity of any list."""
        self.replaced: set[int] = set()
        """The identities of the conditions that the pushes and the loads stand for."""
        self.is_overloaded = False
        """The items must all be in lists, and need more than the lists' capacities together."""
        loads: dict[Hashable, list[tuple[Copies, Load]]] = defaultdict(list)
        for copies in conditions:
            check_time()
            term = copies.sample
            if term.operation == "over":
                self._read_loop(copies)
            elif len(group.names) > 1 and (load := load_of(term, group.items.size, bodies)):
                loads[load.kind].append((copies, load))
        for same_kind in loads.values():
            self._add_load(same_kind)

    def _read_loop(self, copies: Copies) -> None:
        rule, body = copies.sample.arguments[0], self._bodies.body(copies.sample)
        if rule.combine != "all" or rule.extent is not Extent.LEGS:
            return
        if (table := self._bodies.array(rule, body)) is not None:
            masks = [] if (mask := as_mask(table)) is None else [mask]
        else:
            pushes, complete = find_difference_constraints(rule, body, self._group.items.size)
            self.pushes += [(copies, push) for push in pushes]
            masks = [_possible_legs(push, self._group.items.size) for push in pushes]
            if pushes and complete and (pushes[0].is_equation or not _has_equation(body)):
                self.replaced.add(id(copies))
        for mask in masks:
            self.restrict(copies.terms, mask)

    def restrict(self, numbers: Iterable[int], possible: Array) -> None:
        """These lists can have only the legs that are marked."""
        for number in numbers:
            self._masks[number].append(possible)

    def _add_load(self, bounds: Sequence[tuple[Copies, Load]]) -> None:
        limits: dict[int, int] = {}
        for copies, load in bounds:
            limits |= {n: min(load.capacity, limits.get(n, load.capacity)) for n in copies.terms}
        if len(limits) == len(self._masks):
            if not self._group.optional and sum(bounds[0][1].least.tolist()) > sum(limits.values()):
                self.is_overloaded = True
            # For a single list, the sum over its items is the tighter form.
            shared = [Capacity(own, load.capacity) for own, load in bounds if len(own.terms) > 1]
            self.loads.append((bounds[0][1]._replace(capacity=max(limits.values())), shared))
            self.replaced.update(id(capacity.copies) for capacity in shared)

    def possible_legs(self) -> Array:
        """Marks the legs that some list can have."""
        count = self._group.items.size
        found = np.zeros((count, count), dtype=bool)
        for masks in {tuple(map(id, own)): own for own in self._masks}.values():
            found |= np.logical_and.reduce(masks) if masks else True
        for load, _ in self.loads:
            found &= load.possible_legs()
        np.fill_diagonal(found, False)
        return found


def _has_equation(test: object) -> bool:
    if type(test) is not Term:
        return False
    return test.operation == "==" or (test.operation == "or" and _has_equation(test.arguments[-1]))


def _possible_legs(push: DifferenceConstraint, count: int) -> Array:
    """Those on which the domains of the two dimensions leave room for the delay."""

    def ends(dimension: Dimension | None, at: int) -> Array:
        return np.array(
            [v.domain[at] for v in dimension] if dimension else [0] * count, dtype=object
        )

    found: Array = push.delays <= ends(push.target, -1) - ends(push.source, 0)[:, None]
    return found.astype(bool)
