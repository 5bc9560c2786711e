"""Extracts what the Gantt and packing charts show: the tasks on each resource, and the boxes on
each sheet, at one assignment."""

import contextlib
from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Sequence
from functools import cached_property
from typing import NamedTuple

from scspl.base.budget import Budget, Stopped
from scspl.base.numbers import Finite, all_finite, is_finite
from scspl.core import Assignment, Constraint, Origin, Problem
from scspl.core.expressions.arrays import evaluate_one
from scspl.core.expressions.constants import Evaluated
from scspl.core.expressions.formula import Expression
from scspl.core.expressions.patterns import global_arguments
from scspl.core.expressions.terms import Operand, Term, post_order, variables_of
from scspl.core.globals import cumulative, no_overlap, no_overlap_2d
from scspl.core.globals.tasks import grouped
from scspl.transform.detection import with_globals

_CHARTED = no_overlap.OPERATOR, no_overlap_2d.OPERATOR, cumulative.OPERATOR
_DETECTION_SECONDS = 2
"""The time limit for detecting resources that the model writes out as simpler constraints."""


class ChartTask(NamedTuple):
    name: str
    """The name of the task's first variable; empty if the task is fixed."""
    start: Finite
    end: Finite
    need: Finite


class Resource(NamedTuple):
    name: str
    tasks: list[ChartTask]
    capacity: Finite | None
    """None for a disjunctive resource, which runs one task at a time."""


class ChartBox(NamedTuple):
    name: str
    """The name of the box's first variable; empty if the box is fixed."""
    x: Finite
    width: Finite
    y: Finite
    height: Finite


class PackedSheet(NamedTuple):
    name: str
    boxes: list[ChartBox]


class ResourceFinder:
    def __init__(self, problem: Problem) -> None:
        self._problem = problem

    @cached_property
    def _terms(self) -> list[tuple[str, Term]]:
        """Each `no_overlap` and `cumulative`, written or detected, with a distinct name."""
        problem, seen = self._problem, set[Term]()
        named = [(origin.name, term) for origin, term in _resources(problem.constraints, seen)]
        if seen:
            with contextlib.suppress(Stopped), Budget(_DETECTION_SECONDS):
                found = with_globals(problem, every_solution=False)
                seen.update(found.schedule.setup_terms if found.schedule else ())
                named += [
                    (origin.label or origin.name, term)
                    for origin, term in _resources(found.problem.constraints, seen)
                    if all(variable in problem.index for variable in variables_of(term))
                ]
        uses, numbered = Counter(name for name, _ in named), Counter[str]()
        for at, (name, term) in enumerate(named):
            numbered[name] += 1
            named[at] = f"{name} #{numbered[name]}" if uses[name] > 1 else name, term
        return named

    def _evaluator(self, values: Assignment) -> Callable[[Operand], Evaluated]:
        given = dict(zip(self._problem.variables, values, strict=True))
        semiring, known = self._problem.semiring, dict[Term, Evaluated]()
        return lambda x: evaluate_one(x, given, semiring, known) if type(x) is Term else x

    def sheets(self, values: Assignment) -> list[PackedSheet]:
        """Return the sheets, without the boxes that have no area or are undefined at `values`."""
        value, sheets = self._evaluator(values), []
        for name, term in self._terms:
            if (arguments := global_arguments(term, no_overlap_2d.OPERATOR)) is not None:
                boxes = []
                for row in grouped(arguments, 4):
                    numbers = list(map(value, row))
                    if all_finite(numbers) and numbers[1] > 0 and numbers[3] > 0:
                        boxes.append(ChartBox(_name(row), *numbers))
                sheets.append(PackedSheet(name, boxes))
        return sheets

    def resources(self, values: Assignment) -> list[Resource]:
        """Return the resources, without the tasks that take no time or are undefined."""
        value, resources = self._evaluator(values), []
        for name, term in self._terms:
            if arguments := global_arguments(term, cumulative.OPERATOR):
                capacity, rows = value(arguments[0]), grouped(arguments[1:], 3)
            elif (arguments := global_arguments(term, no_overlap.OPERATOR)) is not None:
                capacity, rows = None, [(*pair, 1) for pair in grouped(arguments, 2)]
            else:
                continue
            tasks = []
            for row in rows:
                numbers = list(map(value, row))
                if all_finite(numbers) and numbers[1] > 0 and numbers[2]:
                    start, length, need = numbers
                    tasks.append(ChartTask(_name(row), start, start + length, need))
            if capacity is None or is_finite(capacity):
                resources.append(Resource(name, sorted(tasks, key=lambda t: t.start), capacity))
        return resources


def _resources(constraints: Iterable[Constraint], seen: set[Term]) -> Iterator[tuple[Origin, Term]]:
    for constraint in constraints:
        if isinstance(constraint, Expression) and constraint.term not in seen:
            seen.update(fresh := post_order(constraint.term, seen))
            for term in fresh:
                if any(global_arguments(term, operator) is not None for operator in _CHARTED):
                    yield constraint.origin, term


def _name(parts: Sequence[Operand]) -> str:
    return next((variable.name for part in parts for variable in variables_of(part)), "")
