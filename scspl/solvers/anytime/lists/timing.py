"""Finds the variables whose least values follow from the lists, such as start times and loads.
Local search computes these variables and does not search for them.

A dimension is an array with one variable (a "time") for each item. A push is a constraint `target
>= source + delay` on dimensions, for the items or the legs (pairs of consecutive items) of a list.
A group is the lists that share their items.
"""

import graphlib
import math
from collections import defaultdict
from collections.abc import Container, Hashable, Iterator, Sequence
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from scspl.base.budget import check_time
from scspl.core import Constraint, Problem, Variable
from scspl.core.expressions import arrays, patterns
from scspl.core.expressions.formula import Expression, is_loop
from scspl.core.expressions.linear_forms import linear_form
from scspl.core.expressions.operators import FORBIDDEN, NEUTRAL
from scspl.core.expressions.rules import Extent, LoopRule
from scspl.core.expressions.terms import Operand, Term, post_order
from scspl.core.expressions.value_arrays import as_mask
from scspl.core.sequences import SequenceGroup, groups_of
from scspl.semirings.coding import Array
from scspl.solvers.anytime.lists.end_rules import end_rule
from scspl.transform.difference_constraints import (
    DifferenceConstraint,
    Dimension,
    differences_of,
    find_difference_constraints,
)

_MASK_WORK = 300_000_000
"""The limit on domain size times formula size, summed over the unary constraints on times."""


class TimeLag(NamedTuple):
    """`later >= earlier + delay`, whatever the lists are."""

    earlier: Variable
    later: Variable
    delay: int


class Timings:
    """The dimensions of all lists, and the constraints that give their least values."""

    def __init__(self) -> None:
        self.dimensions: dict[SequenceGroup, list[Dimension]] = defaultdict(list)
        """At one item, a dimension is pushed only by the dimensions before it."""
        self.pushes: dict[tuple[SequenceGroup, int], list[DifferenceConstraint]] = defaultdict(list)
        """By list."""
        self.precedences: dict[SequenceGroup, dict[TimeLag, None]] = defaultdict(dict)
        self.allowed: dict[Variable, Array] = {}
        """For a time, the mask of the values that its unary constraints allow."""
        self.items_of_times: dict[Variable, tuple[SequenceGroup, int]] = {}


def find_timing(problem: Problem) -> tuple[Timings, list[Constraint]]:
    """Return the timings, and the constraints that the timings do not already enforce."""
    timings, kept = Timings(), []
    known: dict[Hashable, tuple[list[DifferenceConstraint], bool]] = {}
    for constraint in problem.constraints:
        check_time()
        loops, is_complete = _required_loops(constraint)
        for rule, sequence, test in loops:
            group, number = list_of(sequence)
            if (rule, test) not in known:
                known[rule, test] = find_difference_constraints(rule, test, group.items.size)
            pushes, complete = known[rule, test]
            timings.pushes[group, number] += pushes
            is_complete = is_complete and complete
        if not (loops and is_complete):
            kept.append(constraint)
    pushed = {push.target for pushes, _ in known.values() for push in pushes if push.target}
    if pushed:
        kept = [c for c in kept if not _add_end_pushes(c, pushed, timings)]
    if not _find_dimensions(timings, problem):
        return Timings(), list(problem.constraints)
    kept = [c for c in kept if not _is_implied(c, timings)]
    return timings, list(_without_masks(timings, kept))


def _add_end_pushes(constraint: Constraint, pushed: Container[Dimension], timings: Timings) -> bool:
    """Replace a constraint on a list's first or last item by equivalent difference constraints,
    if these use only the dimensions in `pushed`. Return whether the constraint was replaced."""
    test = _required(constraint)
    if type(test) is not Term or not groups_of(constraint.scope):
        return False
    check_time()
    assert type(constraint) is Expression
    if (found := end_rule(test, constraint.context.semiring)) is None:
        return False
    rule, sequence = found
    (group, number), tests = list_of(sequence), _conjuncts(rule.body)
    parts = [find_difference_constraints(rule, part, group.items.size) for part in tests]
    pushes = [push for found_pushes, _ in parts for push in found_pushes]
    dimensions = (d for push in pushes for d in (push.source, push.target) if d)
    if not all(complete for _, complete in parts) or any(d not in pushed for d in dimensions):
        return False
    timings.pushes[group, number] += pushes
    return True


def list_of(sequence: Term) -> patterns.ListInGroup:
    found = patterns.as_sequence(sequence)
    assert found is not None
    return found


def _required(constraint: Constraint) -> Operand | None:
    return condition_of(constraint.term) if type(constraint) is Expression else None


def condition_of(level: Operand) -> Operand | None:
    """The condition of a level that is `neutral` or `forbidden`."""
    test, yes, no = patterns.as_conditional(level) or (None, None, None)
    return test if yes is NEUTRAL and no is FORBIDDEN else None


def _conjuncts(test: Operand) -> list[Operand]:
    """Unlike `patterns.conjuncts`, this keeps a negation as a term."""
    needs_all, parts = patterns.as_junction(test := patterns.without_checks(test)) or (False, ())
    return [conjunct for part in parts for conjunct in _conjuncts(part)] if needs_all else [test]


def _required_loops(constraint: Constraint) -> tuple[list[tuple[LoopRule, Term, Operand]], bool]:
    """The conditions that a constraint requires in loops over lists, each with the loop's rule (its
    body and range) and sequence; and whether the constraint says nothing else."""
    if type(constraint) is not Expression:
        return [], False
    is_statement = is_loop(constraint.term)
    found, is_complete = [], True
    for part in [constraint.term] if is_statement else _conjuncts(_required(constraint) or False):
        test = None
        if loop := patterns.as_loop(part):
            rule, sequence, free = loop
            if rule.free == tuple(free) and (is_statement or rule.combine == "all"):
                test = condition_of(rule.body) if is_statement else rule.body
        if test is None:
            is_complete = False
        else:
            found += [(rule, sequence, conjunct) for conjunct in _conjuncts(test)]
    return found, is_complete


def _find_dimensions(timings: Timings, problem: Problem) -> bool:
    """Order the dimensions, and add the precedences. Return False if two dimensions overlap or form
    a cycle, or if nothing pushes one of them."""
    owners: dict[Variable, tuple[SequenceGroup, Dimension]] = {}
    pushed: set[int] = set()  # A dimension is a long tuple, so its `id` is a faster key.
    canonical: dict[Dimension, Dimension] = {}
    distinct = {id(p): (g, p) for (g, _), pushes in timings.pushes.items() for p in pushes}
    for group, push in distinct.values():
        for dimension in filter(None, (push.source, push.target)):
            dimension = canonical.setdefault(dimension, dimension)
            for item, variable in enumerate(dimension):
                owner, known = owners.setdefault(variable, (group, dimension))
                if owner is not group or known is not dimension:
                    return False
                timings.items_of_times[variable] = group, item
        pushed |= {id(canonical[push.target])} if push.target else set()
    before: dict[Dimension, set[Dimension]] = {dimension: set() for dimension in canonical}
    for _, push in distinct.values():
        if push.source and push.target and push.extent is not Extent.LEGS:
            before[push.target].add(push.source)
    edges: set[tuple[int, int]] = set()
    stated = [p for c in problem.constraints for p in _precedences(c, owners) if p]
    # The longest delays come first, so that an equation pushes in the direction of time.
    for earlier, later, delay in sorted(stated, key=lambda precedence: -precedence.delay):
        (group, source), (other, target) = owners[earlier], owners[later]
        same_item = timings.items_of_times[earlier] == timings.items_of_times[later]
        if group is not other or delay < 0 or (same_item and (id(target), id(source)) in edges):
            continue
        timings.precedences[group][TimeLag(earlier, later, delay)] = None
        pushed.add(id(target))
        if same_item and (id(source), id(target)) not in edges:
            edges.add((id(source), id(target)))
            before[target].add(source)
    try:
        for dimension in graphlib.TopologicalSorter(before).static_order():
            timings.dimensions[owners[dimension[0]][0]].append(canonical[dimension])
    except graphlib.CycleError:
        return False
    return all(id(dimension) in pushed for dimension in canonical)


def _precedences(constraint: Constraint, times: Container[Variable]) -> list[TimeLag | None]:
    """What a constraint on two times requires. None stands for any other part of it."""
    if len(constraint.scope) != 2 or not all(v in times for v in constraint.scope):
        return [None]
    found: list[TimeLag | None] = []
    for test in _conjuncts(_required(constraint) or False):
        differences, strict = differences_of(test)
        found += [_precedence(difference, strict) for difference in differences] or [None]
    return found


def _precedence(difference: Term, strict: bool) -> TimeLag | None:
    constant, atoms = linear_form(difference)
    if len(atoms) != 2:
        return None
    later, earlier = sorted(atoms, key=atoms.__getitem__)
    if not (earlier.variable and later.variable and atoms[earlier] == -atoms[later] > 0):
        return None
    gap = Fraction(constant) / atoms[earlier]
    return TimeLag(earlier.variable, later.variable, gap // 1 + 1 if strict else math.ceil(gap))


def _is_implied(constraint: Constraint, timings: Timings) -> bool:
    """Whether the precedences imply the constraint. An item that is in no list has no lateness,
    so with optional items the constraint is still needed."""
    for precedence in _precedences(constraint, timings.items_of_times):
        group = timings.items_of_times[precedence.later][0] if precedence else None
        if group is None or group.optional or precedence not in timings.precedences[group]:
            return False
    return True


def _without_masks(timings: Timings, constraints: Sequence[Constraint]) -> Iterator[Constraint]:
    """A hard constraint on one time, such as a break, becomes the allowed values of that time."""
    work = 0
    for constraint in constraints:
        variable = constraint.scope[0] if len(constraint.scope) == 1 else None
        test = _required(constraint) if variable in timings.items_of_times else None
        if variable and type(test) is Term and work < _MASK_WORK:
            check_time()
            order = post_order(test)
            work += variable.size * len(order)
            mask = as_mask(arrays.evaluate(order, {variable: np.arange(variable.size)}, None))
            if mask is not None:
                timings.allowed[variable] = mask & timings.allowed.get(variable, True)
                continue
        yield constraint
