"""`cumulative`, spelt moment by moment, or start by start:

for t in Time { require sum(need[i] for i in Task where s[i] <= t and t < s[i] + len[i]) <= 4; }
"""

import math
from collections import defaultdict
from collections.abc import Hashable
from functools import partial
from typing import NamedTuple

from scspl.base.budget import check_time
from scspl.base.numbers import Finite, is_finite
from scspl.core.expressions.kinds import finite
from scspl.core.expressions.terms import Operand, Term, operation_of
from scspl.core.expressions.types import type_of
from scspl.transform.detection.clauses import Clause, HardClauses, flattened
from scspl.transform.detection.inequalities import Inequality, inequality

_RESOURCES = 16
"""A row is tried against so many of the latest, as a loop goes through them in some order."""


class _Task(NamedTuple):
    start: Term
    length: Operand
    need: Finite


class _Row(NamedTuple):
    """The needs of the tasks that cover the moment add up to at most `room`."""

    moment: Operand
    """A number, or the start of a task."""
    tasks: list[_Task]
    room: Finite
    clause: Clause


def find_cumulative(hard: HardClauses) -> None:
    timed: dict[Hashable, list[_Row]] = defaultdict(list)
    started: dict[Hashable, list[_Row]] = defaultdict(list)
    for clause in hard.clauses:
        if len(clause.literals) != 1 or not (row := _row(hard, clause)):
            continue
        if type(row.moment) is not Term:
            timed[frozenset(row.tasks), row.room].append(row)
        else:
            started[clause.source.origin.line].append(row)
    for rows in timed.values():
        # The load rises only where a task starts, so the moments must begin with the earliest.
        tasks, moments = rows[0].tasks, {finite(row.moment) for row in rows}
        first, last = min(task.start.type.low for task in tasks), max(moments)
        if (
            rows[0].room >= 0
            and 0 <= last - first < len(moments)
            and moments >= set(range(int(first), int(last) + 1))
        ):
            _require(hard, rows, [_until(hard, task, int(last)) for task in tasks], rows[0].room)
    for rows in started.values():
        _by_starts(hard, rows)


def is_load(hard: HardClauses, clause: Clause) -> bool:
    """Whether the clause limits the needs of the tasks that cover one moment."""
    return len(clause.literals) == 1 and _row(hard, clause) is not None


def _until(hard: HardClauses, task: _Task, last: int) -> _Task:
    """One that starts after the last moment is not counted."""
    if task.start.type.high <= last:
        return task
    make = partial(hard.factory.value, task.start.span)
    return task._replace(length=make("if", make("<=", task.start, last), task.length, 0))


def _by_starts(hard: HardClauses, rows: list[_Row]) -> None:
    """A row leaves out the task whose start it looks at, and has that much less room."""
    resources: list[tuple[dict[Term, _Task], list[_Row]]] = []
    for row in rows:
        for tasks, own_rows in resources[::-1][:_RESOURCES]:
            if all(tasks.get(task.start, task) == task for task in row.tasks) and (
                len({*tasks, *(task.start for task in row.tasks)}) <= len(row.tasks) + 1
            ):
                tasks.update((task.start, task) for task in row.tasks)
                own_rows.append(row)
                break
        else:
            resources.append(({task.start: task for task in row.tasks}, [row]))
    for tasks, own_rows in resources:
        by_room: dict[Finite, list[_Row]] = defaultdict(list)
        for row in own_rows:
            own = tasks.get(row.moment) if type(row.moment) is Term else None
            if tasks.keys() - {row.moment} == {task.start for task in row.tasks}:
                by_room[row.room + (own.need if own else 0)].append(row)
        for room, alike in by_room.items():
            if room >= 0 and {row.moment for row in alike} >= tasks.keys():
                _require(hard, alike, list(tasks.values()), room)


def _require(hard: HardClauses, rows: list[_Row], tasks: list[_Task], room: Finite) -> None:
    hard.require(rows[0].clause.source, "cumulative", room, *(part for t in tasks for part in t))
    for row in rows:
        hard.drop(row.clause)


def _row(hard: HardClauses, clause: Clause) -> _Row | None:
    (literal,) = clause.literals
    if not _may_be_load(literal.term) or not (whole := inequality(literal)):
        return None
    check_time()
    room, moment, tasks = -whole.constant, None, []
    for atom, weight in whole.coefficients.items():
        test, need = _share(atom)
        if test is None or weight * need < 0:
            return None
        sides = [inequality(part) for part in flattened(test, True, True)]
        if len(sides) != 2 or not (sides[0] and sides[1]):
            return None
        if not sides[0].coefficients and not sides[1].coefficients:  # A task covers its own start.
            room -= weight * need * (max(sides[0].constant, sides[1].constant) <= 0)
            continue
        if not (cover := _cover(sides[0], sides[1], moment)) or weight * need == 0:
            if weight * need:
                return None
            continue
        start, length, moment = cover
        tasks.append(_Task(start, length, weight * need))
    distinct = len({task.start for task in tasks}) == len(tasks) > 1
    return _Row(moment, tasks, room, clause) if distinct and moment is not None else None


def _may_be_load(term: Operand) -> bool:
    """A quick look, as most comparisons are something else."""
    for _ in range(4):
        parts = [a for a in term.arguments if type(a) is Term] if type(term) is Term else []
        if not parts:
            return False
        term = parts[0]
        if term.operation in ("and", "all"):
            return all(operation_of(a) in ("<", "<=", ">", ">=") for a in term.arguments)
    return False


def _share(atom: Term) -> tuple[Operand | None, Finite]:
    """A test, and what the atom is where that holds. Elsewhere it is 0."""
    if atom.operation == "count" and len(atom.arguments) == 1:
        test = atom.arguments[0]
        if operation_of(test) == "if" and test.arguments[1] is True and test.arguments[2] is False:
            return test.arguments[0], 1
        return test, 1
    if atom.operation == "if" and is_finite(atom.arguments[1]) and atom.arguments[2] == 0:
        return atom.arguments[0], atom.arguments[1]
    return None, 0


def _cover(
    a: Inequality, b: Inequality, moment: Operand | None
) -> tuple[Term, Finite, Operand] | None:
    """From `start <= moment` and `moment < start + length`, in either order."""
    if {atom: -weight for atom, weight in a.coefficients.items()} != b.coefficients:
        return None
    whole = all(type_of(atom).whole and abs(w) == 1 for atom, w in a.coefficients.items())
    for begun, running in ((a, b), (b, a)):
        starts = [atom for atom, weight in begun.coefficients.items() if weight == 1]
        others = [atom for atom, weight in begun.coefficients.items() if weight == -1]
        if not whole or len(starts) != 1 or len(others) > 1 or (others and begun.constant):
            continue
        offset = math.floor(-begun.constant)
        at, length = others[0] if others else offset, math.floor(-running.constant) + 1 + offset
        if length > 0 and (moment is None or moment is at or (not others and moment == at)):
            return starts[0], length, at
    return None
