"""The Hamming distance between assignments, and moves that reduce it.

An ordinary variable counts if its value differs. An item of a sequence counts if its list or its
predecessor differs.
"""

from collections.abc import Hashable, Iterator
from itertools import pairwise

from scspl.base.budget import timed
from scspl.core import Assignment, Problem
from scspl.core.expressions.terms import Operand
from scspl.core.sequences import ItemVariable, SequenceGroup
from scspl.model.crisp.pieces import PieceFactory


def distance(problem: Problem, a: Assignment, b: Assignment) -> int:
    return sum(x != y for x, y in zip(_features(problem, a), _features(problem, b), strict=True))


def _features(problem: Problem, values: Assignment) -> tuple[Hashable, ...]:
    if not problem.sequences:
        return values
    pairs = zip(problem.variables, values, strict=True)
    ordinary = [at for variable, at in pairs if type(variable) is not ItemVariable]
    return *ordinary, *(place for g in problem.sequences for place in _places(problem, g, values))


def _places(
    problem: Problem, group: SequenceGroup, values: Assignment
) -> list[tuple[int | None, int | None]]:
    """For each item, the number of its list and the item before it."""
    places: list[tuple[int | None, int | None]] = [(None, None)] * group.items.size
    for number, items in enumerate(problem.decoded(group, values)):
        for before, item in pairwise([None, *items]):
            if item is not None:
                places[item] = number, before
    return places


def unchanged(pieces: PieceFactory, target: Assignment) -> Iterator[Operand]:
    """For each variable or item that `distance` counts, the test that it is as in the target."""
    problem, make = pieces.problem, pieces.make
    for variable, at in zip(problem.variables, target, strict=True):
        if type(variable) is not ItemVariable:
            yield make("==", pieces.variable(variable), variable.domain[at])
    for group in problem.sequences:
        list_numbers = list(map(pieces.variable, group.list_variables))
        positions = list(map(pieces.variable, group.position_variables))
        for item, (number, before) in enumerate(_places(problem, group, target)):
            if number is None:
                yield make("==", list_numbers[item], 0)
                continue
            members = [item] if before is None else [item, before]
            inside = [make("==", list_numbers[at], number + 1) for at in members if list_numbers]
            wanted = 1 if before is None else make("sum", positions[before], 1)
            yield make("and", *inside, make("==", positions[item], wanted))


def nearer(problem: Problem, values: Assignment, target: Assignment) -> Iterator[Assignment]:
    """Yield assignments with the same level, each nearer to the target than the one before.

    A solver returns interchangeable lists in any order, and a route in either direction. These
    moves undo that without a search, so they also work where the loops are too large to unroll.
    """
    level = problem.level(values)

    def candidates() -> Iterator[Assignment]:
        """Each candidate is one move away from `values`, which the loop below keeps improving."""
        for group in problem.sequences:
            wanted = problem.decoded(group, target)
            matched = _matched(problem.decoded(group, values), wanted)
            yield _with_lists(problem, group, values, matched)
            # A constraint may keep some lists in their places, while the others can be swapped.
            for number, items in enumerate(matched):
                lists = problem.decoded(group, values)
                if items and (old := lists.index(items)) != number:
                    lists[old], lists[number] = lists[number], items
                    yield _with_lists(problem, group, values, lists)
            for number, goal in enumerate(wanted):
                lists = problem.decoded(group, values)
                reverse = lists[number][::-1]
                for order in [goal, reverse] if sorted(goal) == sorted(reverse) else [reverse]:
                    lists[number] = order
                    yield _with_lists(problem, group, values, lists)
        for at, variable in enumerate(problem.variables):
            if type(variable) is not ItemVariable and values[at] != target[at]:
                yield (*values[:at], target[at], *values[at + 1 :])

    for candidate in timed(candidates()):
        is_nearer = distance(problem, candidate, target) < distance(problem, values, target)
        if is_nearer and problem.level(candidate) == level:
            yield (values := candidate)


def _matched(lists: list[list[int]], wanted: list[list[int]]) -> list[list[int]]:
    """Reorder the lists greedily, so that each takes the position of a wanted list with which it
    shares many items."""
    pairs = [
        (-len(set(items) & set(goal)), old != new, old, new)
        for old, items in enumerate(lists)
        for new, goal in enumerate(wanted)
    ]
    sources: dict[int, int] = {}
    for _, _, old, new in sorted(pairs):
        if new not in sources and old not in sources.values():
            sources[new] = old
    return [lists[sources[new]] for new in range(len(lists))]


def _with_lists(
    problem: Problem, group: SequenceGroup, values: Assignment, lists: list[list[int]]
) -> Assignment:
    changed = list(values)
    for variable, at in zip(group.variables, group.encode(lists), strict=True):
        changed[problem.index[variable]] = at
    return tuple(changed)
