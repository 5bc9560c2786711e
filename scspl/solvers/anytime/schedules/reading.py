"""Reads a problem as a `ScheduleModel`, from the resources that `transform.detection` finds.

A time is a variable such as a start or an end. A mode is an assignment of a task's other variables,
such as its machine. Any part that the model cannot express raises `UnsupportedError`. The general
local search is then used.
"""

import math
from collections.abc import Sequence
from graphlib import CycleError, TopologicalSorter

import numpy as np

from scspl.base.budget import timed
from scspl.base.collector import collector_paused
from scspl.base.errors import UnsupportedError
from scspl.base.numbers import Finite
from scspl.core import Problem, Variable
from scspl.core.expressions.terms import variables_of
from scspl.engine.schedules import NO_LAG
from scspl.solvers.anytime.graph.criteria import CostCriterion
from scspl.solvers.anytime.readers import clause_variables, readable_criteria
from scspl.solvers.anytime.schedules.costs import CostReader
from scspl.solvers.anytime.schedules.model import (
    ScheduledTask,
    ScheduleModel,
    TaskOption,
    TaskPrecedence,
)
from scspl.solvers.anytime.schedules.relations import TimeRelation, time_relations, time_variables
from scspl.solvers.anytime.schedules.resources import ResourceReader, of_global, of_machine
from scspl.solvers.anytime.schedules.variables import TaskVariables
from scspl.transform.detection import with_globals
from scspl.transform.detection.calendars import Calendar
from scspl.transform.detection.clauses import Clause
from scspl.transform.detection.inequalities import Inequality, KnownForms
from scspl.transform.detection.modes import Modes
from scspl.transform.detection.schedules import DetectedSchedule, may_be_schedule

_LONGEST = 2**48
"""With longer lengths or lags, sums of times could pass 64 bits."""


@collector_paused()
def read_schedule(problem: Problem) -> ScheduleModel | None:
    """None unless all the problem's variables are times and modes of tasks."""
    if not (criteria := readable_criteria(problem)) or not may_be_schedule(problem):
        return None
    facts = with_globals(problem, every_solution=False).schedule
    try:
        return facts and _ScheduleReader(problem, facts).model(criteria)
    except (UnsupportedError, OverflowError, RecursionError):
        return None


class _ScheduleReader:
    def __init__(self, problem: Problem, facts: DetectedSchedule) -> None:
        self.problem, self.facts = problem, facts
        self.forms: KnownForms = {}
        self.resources = [of_machine(machine, self.forms) for machine in facts.machines]
        clauses = []
        for clause in facts.clauses:
            if resource := of_global(clause.required, self.forms):
                self.resources.append(resource)
            else:
                clauses.append(clause)
        demands = [demand for resource in self.resources for demand in resource.demands]
        if not demands:
            raise UnsupportedError
        self.times = time_variables((demand.time for demand in demands), clauses, self.forms)
        self.relations: list[TimeRelation] = []
        self.limits: list[tuple[Variable, Inequality]] = []
        self.maxima: set[Variable] = set()
        """Times that must equal the latest of their predecessors."""
        clauses = [clause for clause in timed(clauses) if not self._read_relations(clause)]
        ties = [relation for relation in self.relations if relation.equal]
        self.variables = TaskVariables(problem, self.times, ties, self.forms)
        for demand in demands:
            self.variables.attach(demand.time, demand.variables())
        self.windows: list[tuple[int, Clause]] = []
        """The clauses on the times of one task."""
        self.wide: list[Clause] = []
        """The clauses on several tasks that are neither precedences nor resources."""
        self._divide(clauses)

    def _read_relations(self, clause: Clause) -> bool:
        if (found := time_relations(clause, self.times, self.forms)) is None:
            return False
        relations, limits, defines = found
        self.relations += relations
        self.limits += limits
        if defines:
            self.maxima.update([*(r.after for r in relations), *(time for time, _ in limits)])
        return True

    def _divide(self, clauses: Sequence[Clause]) -> None:
        """Sort the clauses into windows, constraints on modes, and the rest; and list the modes."""
        variables = self.variables
        untimed: list[Clause] = []
        for clause in clauses:
            scope = clause_variables(clause.literals)
            times = [variable for variable in scope if variable in self.times]
            if len(tasks := {variables.task_of[time] for time in times}) == 1:
                variables.attach(times[0], scope)
                self.windows.append((tasks.pop(), clause))
            else:
                (self.wide if tasks else untimed).append(clause)
        for time, side in self.limits:
            variables.attach(time, (v for atom in side.coefficients for v in variables_of(atom)))
        for relation in self.relations:
            variables.attach_relation(relation)
        self.wide += variables.list_modes(untimed, self.facts.others)
        if len(self.wide) > len(variables.times):  # The general local search is then better.
            raise UnsupportedError

    def model(self, criteria: Sequence[CostCriterion]) -> ScheduleModel:
        """Compute the windows, precedences, resource uses and costs for each mode."""
        variables = self.variables
        cost_reader = CostReader(variables, criteria)
        costs = cost_reader.read(self.wide, self.facts.others)
        calendars = [
            Calendar(times, variables.modes_of(task), self.forms)
            for task, times in enumerate(variables.times)
        ]
        for task, clause in timed(self.windows):
            calendars[task].require(clause.literals)
        for time, side in self.limits:
            calendars[variables.task_of[time]].limit(side)
        precedences = []
        for relation in timed(r for r in self.relations if not r.equal):
            if (precedence := self._precedence(relation)).before != precedence.after:
                precedences.append(precedence)
            else:  # Both times belong to one task, so the relation only rules out modes.
                calendar, lags = calendars[precedence.before], [row[0] for row in precedence.lags]
                lags *= calendar.modes.count // len(lags)
                calendar.exclude([(-math.inf, math.inf)] if lag > 0 else [] for lag in lags)
        precedences, maximum_lags = _without_cycles(precedences)
        for precedence in maximum_lags:
            cost_reader.add_precedence(precedence)
        reader = ResourceReader(variables, calendars)
        for resource in timed(self.resources):
            reader.add(resource)
        reader.check_tasks()
        if any(any(reader.uses[variables.task_of[time]]) for time in self.maxima):
            raise UnsupportedError
        tasks = []
        for task, (calendar, uses) in enumerate(zip(calendars, reader.uses, strict=True)):
            windows = calendar.windows() if calendar.times else [[(0, 0)]] * len(uses)
            options = list(map(TaskOption, windows, uses))
            tasks.append(ScheduledTask(variables.group_of[task], options, calendar.times))
        model = ScheduleModel(
            self.problem, tasks, variables.groups, precedences, reader.resources, costs
        )
        _check_magnitudes(model)
        return model

    def _precedence(self, relation: TimeRelation) -> TaskPrecedence:
        """Tabulate the lag between the two starts, by the modes of the two tasks. The lag is the
        relation's gap, plus a shift for the offsets of its two times from their tasks' starts."""
        variables = self.variables
        before, after = variables.task_of[relation.before], variables.task_of[relation.after]
        first, second = variables.modes_of(before), variables.modes_of(after)
        early = variables.times[before][relation.before]
        late = variables.times[after][relation.after]
        if first is second:
            gaps = [[gap] for gap in relation.gaps(first)]
            shifts = [[a - b] for a, b in zip(early, late, strict=True)]
        elif len(set(late)) == 1 and set(second.variables).isdisjoint(relation.mode_variables()):
            gaps = [[gap] for gap in relation.gaps(first)]
            shifts = [[offset - late[0]] for offset in early]
        else:
            rows, columns = np.divmod(np.arange(first.count * second.count), second.count)
            positions = np.vstack([first.positions[:, rows], second.positions[:, columns]])
            both = Modes([*first.variables, *second.variables], positions, first.semiring)
            flat = relation.gaps(both)
            gaps = [flat[at : at + second.count] for at in range(0, len(flat), second.count)]
            shifts = [[a - b for b in late] for a in early]
        lags = [list(map(_lag, *pair)) for pair in zip(gaps, shifts, strict=True)]
        return TaskPrecedence(before, after, lags)


def _lag(gap: Finite | None, shift: int) -> int:
    return NO_LAG if gap is None else math.ceil(gap) + shift


def _without_cycles(
    precedences: list[TaskPrecedence],
) -> tuple[list[TaskPrecedence], list[TaskPrecedence]]:
    """Split the precedences into an acyclic set, which task orders can respect, and the rest. The
    rest must be maximum time lags, which are precedences with no positive lag."""
    if not _has_cycle(precedences):
        return precedences, []
    forward: list[TaskPrecedence] = []
    backward: list[TaskPrecedence] = []
    for precedence in precedences:
        (forward if max(map(max, precedence.lags)) > 0 else backward).append(precedence)
    if _has_cycle(forward):
        raise UnsupportedError
    return forward, backward


def _has_cycle(precedences: Sequence[TaskPrecedence]) -> bool:
    sorter = TopologicalSorter[int]()
    for precedence in precedences:
        sorter.add(precedence.after, precedence.before)
    try:
        sorter.prepare()
    except CycleError:
        return True
    return False


def _check_magnitudes(model: ScheduleModel) -> None:
    lags = (lag for arc in model.precedences for row in arc.lags for lag in row if lag != NO_LAG)
    uses = (use for task in model.tasks for option in task.options for use in option.uses)
    reserved = (abs(start) + length for r in model.resources for start, length, _ in r.reserved)
    total = sum(map(abs, lags)) + sum(abs(use.offset) + use.length for use in uses) + sum(reserved)
    if total + len(model.tasks) * max(model.longest_setups) >= _LONGEST:
        raise UnsupportedError
