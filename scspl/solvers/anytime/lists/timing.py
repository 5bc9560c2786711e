"""Finds the variables that the lists push up, such as start times and loads on board.

`transform.difference_constraints` recognises the conditions that push a dimension. Local search
computes such variables: each takes the least value that the lists allow.
"""

import graphlib
from collections import defaultdict
from collections.abc import Container, Hashable, Iterator, Sequence
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from scspl.base.budget import check_time
from scspl.core import Constraint, Problem, Variable
from scspl.core.expressions import arrays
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
"""Values times terms, for all the constraints on single variables of dimensions."""


class Precedence(NamedTuple):
    """`later >= earlier + delay`, whatever the lists are."""

    earlier: Variable
    later: Variable
    delay: int


class Timings:
    def __init__(self) -> None:
        self.dimensions: dict[SequenceGroup, list[Dimension]] = defaultdict(list)
        """At one item, a dimension is pushed only by the dimensions before it."""
        self.pushes: dict[tuple[SequenceGroup, int], list[DifferenceConstraint]] = defaultdict(list)
        """By list."""
        self.precedences: dict[SequenceGroup, dict[Precedence, None]] = defaultdict(dict)
        self.allowed: dict[Variable, Array] = {}
        """Where constraints on a dimension's variable alone rule out some of its values."""
        self.items_of_times: dict[Variable, tuple[SequenceGroup, int]] = {}


def find_timing(problem: Problem) -> tuple[Timings, list[Constraint]]:
    """Return the timings, and the constraints that the timings do not already enforce."""
    timings, kept = Timings(), []
    known: dict[Hashable, tuple[list[DifferenceConstraint], bool]] = {}
    for constraint in problem.constraints:
        check_time()
        loops, is_whole = _required_loops(constraint)
        for rule, sequence, test in loops:
            if (rule, test) not in known:
                known[rule, test] = find_difference_constraints(
                    rule, test, sequence.arguments[0].items.size
                )
            pushes, complete = known[rule, test]
            timings.pushes[sequence.arguments[0], sequence.arguments[1]] += pushes
            is_whole = is_whole and complete
        if not (loops and is_whole):
            kept.append(constraint)
    pushed = {push.target for own, _ in known.values() for push in own if push.target}
    if pushed:
        kept = [own for own in kept if not _add_end_pushes(own, pushed, timings)]
    if not _find_dimensions(timings, problem):
        return Timings(), list(problem.constraints)
    kept = [own for own in kept if not _is_implied(own, timings)]
    return timings, list(_without_masks(timings, kept))


def _add_end_pushes(constraint: Constraint, pushed: Container[Dimension], timings: Timings) -> bool:
    """For a constraint on a list's first or last item, if pushes on dimensions that loops push
    already say all that it says. Returns whether they do."""
    test = _required(constraint)
    if type(test) is not Term or not groups_of(constraint.scope):
        return False
    check_time()
    assert type(constraint) is Expression
    if (found := end_rule(test, constraint.context.semiring)) is None:
        return False
    rule, (group, number) = found[0], found[1].arguments[:2]
    parts = [
        find_difference_constraints(rule, part, group.items.size) for part in _conjuncts(rule.body)
    ]
    pushes = [push for own, _ in parts for push in own]
    dimensions = (own for push in pushes for own in (push.source, push.target) if own)
    if not all(complete for _, complete in parts) or any(own not in pushed for own in dimensions):
        return False
    timings.pushes[group, number] += pushes
    return True


def _required(constraint: Constraint) -> Operand | None:
    return condition_of(constraint.term) if type(constraint) is Expression else None


def condition_of(level: Operand) -> Operand | None:
    """The condition of a level that is `neutral` or `forbidden`."""
    if type(level) is not Term or level.operation != "if":
        return None
    test, yes, no = level.arguments
    return test if yes is NEUTRAL and no is FORBIDDEN else None


def _conjuncts(test: Operand) -> list[Operand]:
    if type(test) is Term and test.operation in ("and", "all", "condition"):
        return [part for argument in test.arguments for part in _conjuncts(argument)]
    return [test]


def _required_loops(constraint: Constraint) -> tuple[list[tuple[LoopRule, Term, Operand]], bool]:
    """The conditions that a constraint requires along lists, and whether it says nothing else."""
    if type(constraint) is not Expression:
        return [], False
    loops: list[tuple[Operand, Operand | None]] = []
    if is_loop(constraint.term):
        loops = [(constraint.term, condition_of(constraint.term.arguments[0].body))]
    elif (required := _required(constraint)) is not None:
        for part in _conjuncts(required):
            rule = part.arguments[0] if type(part) is Term and part.operation == "over" else None
            loops.append((part, rule.body if rule and rule.combine == "all" else None))
    found, is_whole = [], True
    for term, test in loops:
        if (
            type(term) is Term
            and test is not None
            and term.arguments[0].free == tuple(term.arguments[2:])
        ):
            found += [(term.arguments[0], term.arguments[1], part) for part in _conjuncts(test)]
        else:
            is_whole = False
    return found, is_whole


def _find_dimensions(timings: Timings, problem: Problem) -> bool:
    """False if the dimensions overlap, or if something unknown decides the value of one of them."""
    owners: dict[Variable, tuple[SequenceGroup, Dimension]] = {}
    pushed: set[int] = set()
    canonical: dict[Dimension, Dimension] = {}
    distinct = {id(p): (g, p) for (g, _), pushes in timings.pushes.items() for p in pushes}
    for group, push in distinct.values():
        for dimension in filter(None, (push.source, push.target)):
            dimension = canonical.setdefault(dimension, dimension)
            for item, variable in enumerate(dimension):
                if (
                    owners.setdefault(variable, (group, dimension))[1] is not dimension
                    or owners[variable][0] is not group
                ):
                    return False
                timings.items_of_times[variable] = group, item
        pushed |= {id(canonical[push.target])} if push.target else set()
    before: dict[Dimension, set[Dimension]] = {dimension: set() for dimension in canonical}
    for _, push in distinct.values():
        if push.source and push.target and push.extent is not Extent.LEGS:
            before[push.target].add(push.source)
    edges: set[tuple[int, int]] = set()
    stated = [own for c in problem.constraints for own in _precedences(c, owners) if own]
    # The longest delays come first, so that an equation pushes in the direction of time.
    for earlier, later, delay in sorted(stated, key=lambda own: -own.delay):
        (group, source), (other, target) = owners[earlier], owners[later]
        same_item = timings.items_of_times[earlier] == timings.items_of_times[later]
        if group is not other or delay < 0 or (same_item and (id(target), id(source)) in edges):
            continue
        timings.precedences[group][Precedence(earlier, later, delay)] = None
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


def _precedences(constraint: Constraint, times: Container[Variable]) -> list[Precedence | None]:
    """What a constraint on two times requires. None stands for any other part of it."""
    if len(constraint.scope) != 2 or not all(v in times for v in constraint.scope):
        return [None]
    found: list[Precedence | None] = []
    for test in _conjuncts(_required(constraint) or False):
        differences, strict = differences_of(test)
        found += [_precedence(own, strict) for own in differences] or [None]
    return found


def _precedence(difference: Term, strict: bool) -> Precedence | None:
    constant, atoms = linear_form(difference)
    if len(atoms) != 2:
        return None
    later, earlier = sorted(atoms, key=atoms.__getitem__)
    if not (earlier.variable and later.variable and atoms[earlier] == -atoms[later] > 0):
        return None
    gap = Fraction(constant) / atoms[earlier]
    return Precedence(earlier.variable, later.variable, gap // 1 + 1 if strict else -(-gap // 1))


def _is_implied(constraint: Constraint, timings: Timings) -> bool:
    """By the precedences that push times. An item that is in no list has no lateness, so with
    optional items the constraint is needed."""
    for own in _precedences(constraint, timings.items_of_times):
        group = timings.items_of_times[own.later][0] if own else None
        if group is None or group.optional or own not in timings.precedences[group]:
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
