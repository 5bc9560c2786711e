"""Reads a problem as a `ScheduleModel`, from the resources that `transform.detection` finds.

A time is a variable such as a start or an end. A mode is an assignment of a task's other variables,
such as its machine. Any part that the model cannot express raises `UnsupportedError`. The general
local search is then used.
"""

import math
from collections.abc import Iterable, Sequence
from graphlib import CycleError, TopologicalSorter

from scspl.base.budget import timed
from scspl.base.collector import collector_paused
from scspl.base.errors import UnsupportedError
from scspl.core import Problem, Variable
from scspl.core.expressions.terms import variables_of
from scspl.engine.schedules import NO_LAG
from scspl.solvers.anytime.graph.criteria import CostCriterion
from scspl.solvers.anytime.readers import clause_variables, readable_criteria
from scspl.solvers.anytime.schedules.costs import CostReader
from scspl.solvers.anytime.schedules.model import ScheduledTask, ScheduleModel, TaskOption
from scspl.solvers.anytime.schedules.relations import TimeRelation, time_relations, time_variables
from scspl.solvers.anytime.schedules.resources import ResourceReader, of_global, of_machine
from scspl.solvers.anytime.schedules.variables import TaskVariables
from scspl.transform.detection import with_globals
from scspl.transform.detection.calendars import Calendar
from scspl.transform.detection.clauses import Clause
from scspl.transform.detection.inequalities import Inequality, KnownForms
from scspl.transform.detection.schedules import DetectedSchedule, may_be_schedule

_LONGEST = 2**48
"""With longer lengths or lags, sums of times could pass 64 bits."""


@collector_paused()
def read_schedule(problem: Problem) -> ScheduleModel | None:
    """None unless all the problem's variables are times and modes of tasks."""
    if not (criteria := readable_criteria(problem)) or not may_be_schedule(problem):
        return None
    detected = with_globals(problem, every_solution=False).schedule
    try:
        return detected and _ScheduleReader(problem, detected).model(criteria)
    except (UnsupportedError, OverflowError, RecursionError):
        return None


class _ScheduleReader:
    def __init__(self, problem: Problem, detected: DetectedSchedule) -> None:
        self.problem, self.detected = problem, detected
        self.forms: KnownForms = {}
        self.resources = [of_machine(machine, self.forms) for machine in detected.machines]
        clauses = []
        for clause in detected.clauses:
            if resource := of_global(clause.required, self.forms):
                self.resources.append(resource)
            else:
                clauses.append(clause)
        demands = [demand for resource in self.resources for demand in resource.demands]
        if not demands:
            raise UnsupportedError("needs a task that uses a resource")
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
        self.spanning: list[Clause] = []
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
                (self.spanning if tasks else untimed).append(clause)
        for time, side in self.limits:
            variables.attach(time, (v for atom in side.coefficients for v in variables_of(atom)))
        for relation in self.relations:
            variables.attach_relation(relation)
        self.spanning += variables.list_modes(untimed, self.detected.others)
        if len(self.spanning) > len(variables.times):  # The general local search is then better.
            raise UnsupportedError("needs fewer constraints on several tasks")

    def model(self, criteria: Sequence[CostCriterion]) -> ScheduleModel:
        """Compute the windows, precedences, resource uses and costs for each mode."""
        variables = self.variables
        cost_reader = CostReader(variables, criteria)
        costs = cost_reader.read(self.spanning, self.detected.others)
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
            if (precedence := variables.precedence(relation)).before != precedence.after:
                precedences.append(precedence)
            else:  # Both times belong to one task, so the relation only rules out modes.
                calendar, lags = calendars[precedence.before], [row[0] for row in precedence.lags]
                lags *= calendar.modes.count // len(lags)
                calendar.exclude([(-math.inf, math.inf)] if lag > 0 else [] for lag in lags)
        if _has_cycle(precedences):
            # Task orders can respect only acyclic precedences. The maximum time lags (precedences
            # with no positive lag) become constraints in the cost graph.
            for precedence in precedences:
                if max(map(max, precedence.lags)) <= 0:
                    cost_reader.add_precedence(precedence)
            precedences = [p for p in precedences if max(map(max, p.lags)) > 0]
            if _has_cycle(precedences):
                raise UnsupportedError("needs precedences without a positive cycle")
        reader = ResourceReader(variables, calendars)
        for resource in timed(self.resources):
            reader.add(resource)
        reader.check_tasks()
        if any(any(reader.uses[variables.task_of[time]]) for time in self.maxima):
            raise UnsupportedError("needs a time that equals a `max` to use no resource")
        tasks = []
        for task, (calendar, uses) in enumerate(zip(calendars, reader.uses, strict=True)):
            windows = calendar.windows() if calendar.times else [[(0, 0)]] * len(uses)
            options = list(map(TaskOption, windows, uses))
            tasks.append(ScheduledTask(variables.group_of[task], options, calendar.times))
        groups = variables.groups
        model = ScheduleModel(self.problem, tasks, groups, precedences, reader.resources, costs)
        _check_magnitudes(model)
        return model


def _has_cycle(arcs: Iterable[tuple[int, int, object]]) -> bool:
    sorter = TopologicalSorter[int]()
    for before, after, _ in arcs:
        sorter.add(after, before)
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
        raise UnsupportedError("needs shorter lengths and lags")
