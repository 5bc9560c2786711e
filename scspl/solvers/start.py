"""Reads the *start* of a search: values to try first. A start may be partial or forbidden."""

from collections.abc import Iterator, Mapping
from typing import TypeAlias

import numpy as np

from scspl.base.errors import ScsplError
from scspl.base.numbers import exact
from scspl.base.values import indexed_name
from scspl.core import Assignment, Problem, Variable
from scspl.core.results import Solution

Start: TypeAlias = Mapping[int, int]
"""For some of a problem's variables, by index, the position of a value."""

NamedValues: TypeAlias = Solution | Mapping[str, object]
"""Values by the name of a variable. The name of an array maps to its values by index. A sequence
takes a list, and an array of sequences also takes a list of lists."""


def positions(problem: Problem, given: NamedValues) -> dict[int, int]:
    """The given values as a `Start`. A *group* of lists shares a set of items, and each item has
    variables for its list and its position. An item that is in none of the given lists gets no
    values, except if it may be left out and all lists of its group are given."""
    values, found = by_variable(problem, given), {}
    for name, value in values.items():
        if name not in problem.lists:
            at = problem.named[name]
            found[at] = problem.variables[at].position(value)
    for group in problem.sequences:
        lists = group.read(values, whole=False)
        complete = group.optional and all(name in values for name in group.names)
        placed = {item for items in lists for item in items}
        for variable, position in zip(group.variables, group.encode(lists), strict=True):
            if complete or variable.item in placed:
                found[problem.index[variable]] = position
    return found


def by_variable(problem: Problem, given: NamedValues) -> dict[str, object]:
    """The values with one entry for each element of an array. Only the names are checked."""
    values = given.assignment if isinstance(given, Solution) else given
    found = dict(_elements(problem, values))
    for name in found:
        if name not in problem.named and name not in problem.lists:
            problem.indices([name])  # Raises an error for an unknown name.
            message = f"`{name}` is an array, so it needs a mapping from its indices to values"
            raise ScsplError("wrong-kind", message)
    return found


def _elements(problem: Problem, values: Mapping[str, object]) -> Iterator[tuple[str, object]]:
    # An array of lists has a name that none of its lists has.
    arrays = {group.name: group for group in problem.sequences if group.name not in group.names}
    for given, value in values.items():
        name = given.name if isinstance(given, Variable) else str(given)
        if isinstance(value, np.ndarray) and name not in (*arrays, *problem.lists):
            value = dict(np.ndenumerate(value)) if value.ndim else value.item()
        if isinstance(value, Mapping):
            for index, element in value.items():
                parts = index if isinstance(index, tuple) else (index,)
                numbers = (p if (n := exact(p)) is None else n for p in parts)
                yield indexed_name(name, numbers), element
        elif name in arrays and isinstance(value, list | tuple):
            if len(value) != len(names := arrays[name].names):
                message = f"`{name}` has {len(names)} lists, but {len(value)} values are given"
                hint = "give all the lists, or a mapping from some indices to their lists"
                raise ScsplError("wrong-kind", message, hint)
            yield from zip(names, value, strict=True)
        else:
            yield name, value


def as_assignment(problem: Problem, start: Start) -> Assignment | None:
    """The start as an assignment, if it has a value for every variable."""
    count = len(problem.variables)
    return tuple(map(start.__getitem__, range(count))) if start and len(start) == count else None


def start_for(start: Start, source: Problem, target: Problem) -> Start:
    """The part of a start for `source` that concerns variables which `target` also has."""
    if not start or target.variables is source.variables:
        return start
    pairs = ((target.index.get(source.variables[at]), value) for at, value in start.items())
    return {at: value for at, value in pairs if at is not None}
