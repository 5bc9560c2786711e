"""Replaces the decompositions of `cumulative` by that constraint.

The time decomposition has a capacity constraint for each point in time:

    for t in Time { require sum(need[i] for i in Task where s[i] <= t and t < s[i] + len[i]) <= 4; }

The task decomposition has one for the start of each task. Both are described by Schutt, Feydy,
Stuckey and Wallace, "Why cumulative decomposition is not as bad as it sounds" (2009).
"""

import math
from collections import defaultdict
from collections.abc import Hashable
from functools import partial
from typing import NamedTuple

from scspl.base.budget import check_time
from scspl.base.numbers import Finite
from scspl.core.expressions import patterns
from scspl.core.expressions.kinds import finite
from scspl.core.expressions.terms import Operand, Term, arguments_of
from scspl.transform.detection.clauses import Clause, HardClauses
from scspl.transform.detection.inequalities import Inequality, inequality

_RECENT_RESOURCES = 16
"""A row is compared with only this many of the resources that were found last."""


class _Task(NamedTuple):
    start: Term
    length: Operand
    demand: Finite


class _Row(NamedTuple):
    """A clause that says: the tasks that run at `time` demand at most `capacity` in total."""

    time: Operand
    """A number, or the start of a task."""
    tasks: list[_Task]
    capacity: Finite
    clause: Clause


def find_cumulative(hard: HardClauses) -> None:
    at_fixed_times: dict[Hashable, list[_Row]] = defaultdict(list)
    at_starts: dict[Hashable, list[_Row]] = defaultdict(list)
    for row in filter(None, map(as_capacity_row, hard.clauses)):
        if type(row.time) is Term:
            at_starts[row.clause.source.origin.line].append(row)
        else:
            at_fixed_times[frozenset(row.tasks), row.capacity].append(row)
    for rows in at_fixed_times.values():
        _replace_time_decomposition(hard, rows)
    for rows in at_starts.values():
        _replace_task_decomposition(hard, rows)


def _replace_time_decomposition(hard: HardClauses, rows: list[_Row]) -> None:
    # The load rises only where a task starts, so the rows must begin at the earliest start.
    _, tasks, capacity, _ = rows[0]
    times = {finite(row.time) for row in rows}
    first, last = min(task.start.type.low for task in tasks), max(times)
    if capacity < 0 or not 0 <= last - first < len(times):
        return
    if times >= set(range(int(first), int(last) + 1)):
        _replace(hard, rows, [_ignored_after(hard, task, int(last)) for task in tasks], capacity)


def _ignored_after(hard: HardClauses, task: _Task, last: int) -> _Task:
    """The task, with length 0 if it starts after the last time that has a row."""
    if task.start.type.high <= last:
        return task
    make = partial(hard.factory.value, task.start.span)
    return task._replace(length=make("if", make("<=", task.start, last), task.length, 0))


def _replace_task_decomposition(hard: HardClauses, rows: list[_Row]) -> None:
    """Group the rows into resources, and replace a resource's rows if each of its tasks has a row.
    A row omits the task that starts at its time, so its capacity is lower by that task's demand."""
    resources: list[tuple[dict[Term, _Task], list[_Row]]] = []
    for row in rows:
        row_tasks = {task.start: task for task in row.tasks}
        for tasks, resource_rows in reversed(resources[-_RECENT_RESOURCES:]):
            agrees = all(tasks.get(task.start, task) == task for task in row.tasks)
            if agrees and len(tasks.keys() - row_tasks.keys()) <= 1:
                tasks |= row_tasks
                resource_rows.append(row)
                break
        else:
            resources.append((row_tasks, [row]))
    for tasks, resource_rows in resources:
        by_capacity: dict[Finite, list[_Row]] = defaultdict(list)
        for row in resource_rows:
            omitted = tasks.get(row.time) if type(row.time) is Term else None
            if tasks.keys() - {row.time} == {task.start for task in row.tasks}:
                by_capacity[row.capacity + (omitted.demand if omitted else 0)].append(row)
        for capacity, group in by_capacity.items():
            if capacity >= 0 and {row.time for row in group} >= tasks.keys():
                _replace(hard, group, list(tasks.values()), capacity)


def _replace(hard: HardClauses, rows: list[_Row], tasks: list[_Task], capacity: Finite) -> None:
    arguments = (part for task in tasks for part in task)
    hard.require(rows[0].clause.source, "cumulative", capacity, *arguments)
    for row in rows:
        hard.drop(row.clause)


def as_capacity_row(clause: Clause) -> _Row | None:
    """Match a bound on a sum of terms `if task runs at the time then demand else 0`."""
    if len(clause.literals) != 1 or not _may_be_row(clause.literals[0].term):
        return None
    if not (total := inequality(clause.literals[0])):
        return None
    check_time()
    capacity, time, tasks = -total.constant, None, []
    for atom, weight in total.coefficients.items():
        if not (indicator := patterns.as_indicator(atom)) or indicator[2] != 0:
            return None
        test, demand = indicator[0], weight * indicator[1]
        if (choice := patterns.as_conditional(test)) and choice[1] is True and choice[2] is False:
            test = choice[0]  # This is how `count(true for i in Task where test)` is compiled.
        sides = [inequality(part) for part in patterns.conjuncts(test)]
        if demand < 0 or len(sides) != 2 or not (sides[0] and sides[1]):
            return None
        if not sides[0].coefficients and not sides[1].coefficients:  # A task at its own start.
            if max(sides[0].constant, sides[1].constant) <= 0:
                capacity -= demand
        elif demand:
            if not (running := _running_task(sides[0], sides[1], time)):
                return None
            start, length, time = running
            tasks.append(_Task(start, length, demand))
    are_distinct = len({task.start for task in tasks}) == len(tasks) > 1
    return _Row(time, tasks, capacity, clause) if are_distinct and time is not None else None


def _may_be_row(term: Operand) -> bool:
    """Look for a conjunction of inequalities along the first operands. This is much quicker than
    `as_capacity_row`, and rules out most comparisons."""
    for _ in range(4):
        if not (operands := [operand for operand in arguments_of(term) if type(operand) is Term]):
            return False
        term = operands[0]
        if (junction := patterns.as_junction(term)) and junction[0]:
            return all(map(patterns.as_inequality, junction[1]))
    return False


def _running_task(
    a: Inequality, b: Inequality, time: Operand | None
) -> tuple[Term, Finite, Operand] | None:
    """Match `start <= time` and `time < start + length`, in either order, and return the start, the
    length and the time. If a `time` is given, the match must agree with it."""
    if a.times(-1).coefficients != b.coefficients:
        return None
    if not all(atom.type.whole and abs(weight) == 1 for atom, weight in a.coefficients.items()):
        return None
    for has_started, has_not_ended in ((a, b), (b, a)):
        starts = [atom for atom, weight in has_started.coefficients.items() if weight == 1]
        times = [atom for atom, weight in has_started.coefficients.items() if weight == -1]
        if len(starts) != 1 or len(times) > 1 or (times and has_started.constant):
            continue
        offset = math.floor(-has_started.constant)
        matched_time = times[0] if times else offset
        length = math.floor(-has_not_ended.constant) + 1 + offset
        if length > 0 and (time is None or time == matched_time):
            return starts[0], length, matched_time
    return None
