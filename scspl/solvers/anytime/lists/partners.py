"""Finds pairs of items that belong together, such as a pickup and its delivery."""

from collections import defaultdict
from collections.abc import Iterable
from typing import NamedTuple

from scspl.core import Constraint, Problem, Variable
from scspl.core.sequences import ItemVariable, SequenceGroup
from scspl.solvers.anytime.lists.timing import Timings

_LARGEST_SCOPE = 8


class Partners(NamedTuple):
    others: list[int]
    """For each item its partner, or -1."""
    sides: list[int]
    """For each item: -1 if it comes before its partner in their list, 1 if after, 0 if either."""


def find_partners(problem: Problem, group: SequenceGroup, timings: Timings) -> Partners:
    """Two items are partners if constraints on two items relate them only to each other."""
    count = group.items.size
    related: dict[int, set[int]] = defaultdict(set)
    shared: dict[int, list[Constraint]] = defaultdict(list)
    for constraint in (c for c in problem.constraints if len(c.scope) <= _LARGEST_SCOPE):
        owners = {
            (v.group, v.item) if type(v) is ItemVariable else timings.items_of_times.get(v)
            for v in constraint.scope
        }
        if len(pair := [owner[1] for owner in owners if owner and owner[0] is group]) == 2:
            for item, other in pair, pair[::-1]:
                related[item].add(other)
                shared[item].append(constraint)
    timed = {
        (timings.items_of_times[earlier][1], timings.items_of_times[later][1])
        for earlier, later, _ in timings.precedences[group]
    }
    partners = Partners([-1] * count, [0] * count)
    for item, (other, *more) in related.items():
        if more or len(related[other]) > 1:
            continue
        rules = problem, group, shared[item]
        before = (other, item) not in timed and _may_precede(*rules, item, other)
        after = (item, other) not in timed and _may_precede(*rules, other, item)
        if before or after:  # Otherwise the two must be kept apart.
            partners.others[item], partners.sides[item] = other, int(after) - int(before)
    return partners


def _may_precede(
    problem: Problem, group: SequenceGroup, constraints: Iterable[Constraint], item: int, other: int
) -> bool:
    """Whether the constraints on the lists alone allow the two items, in this order, in the first
    list. The items are tried as neighbours and as far apart as can be."""
    on_lists = [c for c in constraints if all(type(v) is ItemVariable for v in c.scope)]

    def allows(gap: int) -> bool:
        variables = group.position_variables
        positions: dict[Variable, int] = {variables[item]: 0, variables[other]: gap}
        first_list = int(group.optional)
        return all(
            c.level_at([positions.get(v, first_list) for v in c.scope]) != problem.semiring.zero
            for c in on_lists
        )

    return allows(1) or allows(group.items.size - 1)
