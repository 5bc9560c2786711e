"""A schedule problem as plain numbers: tasks, precedences, resources and costs.

The searches choose only an order of the tasks and their modes, and each task starts as early as
that order allows. If the costs are regular, so that none falls when a task starts later, then a
best schedule is of this kind. For other costs, annealing also chooses how long some tasks wait.

A mode is one way to do a task, such as on a certain machine.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from graphlib import TopologicalSorter
from typing import NamedTuple

from scspl.core import Assignment, Problem, Variable
from scspl.core.expressions.kinds import finite
from scspl.engine.schedules import NO_LAG
from scspl.solvers.anytime.readers import find_mode
from scspl.solvers.anytime.schedules.cost_graph import CostGraph
from scspl.transform.detection.modes import Modes


class ResourceUse(NamedTuple):
    resource: int
    offset: int
    """From the start of the task."""
    length: int
    amount: int
    """On a machine, the task's row and column in the set-ups; otherwise what the task needs."""


class TaskOption(NamedTuple):
    """A task in one of its modes."""

    windows: Sequence[tuple[int, int]]
    """The allowed start times, as ascending ranges that include both their ends."""
    uses: Sequence[ResourceUse]


class ScheduledTask(NamedTuple):
    group: int
    """The tasks of a group always have the same mode."""
    options: Sequence[TaskOption]
    times: Mapping[Variable, Sequence[int]]
    """The variables that equal the start plus an offset, with that offset in each mode."""


class TaskPrecedence(NamedTuple):
    """A minimum time lag between the starts of two tasks."""

    before: int
    after: int
    lags: Sequence[Sequence[int]]
    """The least time between the two starts, by the modes of `before` and of `after`. A dimension
    of size 1 stands for every mode. `NO_LAG` means that there is no precedence in those modes."""

    def lag(self, modes: Sequence[int]) -> int:
        row = self.lags[modes[self.before] % len(self.lags)]
        return row[modes[self.after] % len(row)]


class SharedResource(NamedTuple):
    capacity: int | None
    """None for a machine, which takes one task at a time."""
    setups: Sequence[Sequence[int]] = ()
    """The set-up times, which hold between any two tasks on a machine, not only neighbours."""
    reserved: Sequence[tuple[int, int, int]] = ()
    """The start, length and need of each fixed task. On a machine these are holes in the
    windows."""


class Timetable(NamedTuple):
    """For each task, its start and its mode."""

    starts: Sequence[int]
    modes: Sequence[int]


@dataclass
class ScheduleModel:
    problem: Problem
    tasks: Sequence[ScheduledTask]
    groups: Sequence[Modes]
    precedences: Sequence[TaskPrecedence]
    resources: Sequence[SharedResource]
    costs: CostGraph

    @cached_property
    def incoming(self) -> list[list[TaskPrecedence]]:
        found: list[list[TaskPrecedence]] = [[] for _ in self.tasks]
        for precedence in self.precedences:
            found[precedence.after].append(precedence)
        return found

    @cached_property
    def outgoing(self) -> list[list[TaskPrecedence]]:
        found: list[list[TaskPrecedence]] = [[] for _ in self.tasks]
        for precedence in self.precedences:
            found[precedence.before].append(precedence)
        return found

    @cached_property
    def members(self) -> list[list[int]]:
        """The tasks of each group."""
        found: list[list[int]] = [[] for _ in self.groups]
        for number, task in enumerate(self.tasks):
            found[task.group].append(number)
        return found

    @cached_property
    def jobs(self) -> list[list[int]]:
        """The sets of tasks that precedences connect. A task that only marks a time, such as the
        makespan, connects nothing. If a set has most of the tasks, each of them is a job."""
        working = {n for n, task in enumerate(self.tasks) if any(o.uses for o in task.options)}
        jobs, seen = [], set()
        for first in range(len(self.tasks)):
            job = [] if first in seen else [first]
            seen.add(first)
            for task in job if first in working else ():
                for arc in (*self.incoming[task], *self.outgoing[task]):
                    job += (fresh := sorted(({arc.before, arc.after} & working) - seen))
                    seen.update(fresh)
            jobs += [job] if 2 * len(job) <= len(working) else [[task] for task in job]
        return [job for job in jobs if job]

    @cached_property
    def movable_tasks(self) -> list[int]:
        """The tasks that use a resource or have several modes; all tasks if there are none such."""
        return [
            number
            for number, task in enumerate(self.tasks)
            if len(task.options) > 1 or task.options[0].uses
        ] or list(range(len(self.tasks)))

    @cached_property
    def longest_setups(self) -> list[int]:
        return [max(map(max, resource.setups), default=0) for resource in self.resources]

    @cached_property
    def topological_order(self) -> list[int]:
        graph = {task: [arc.before for arc in arcs] for task, arcs in enumerate(self.incoming)}
        return list(TopologicalSorter(graph).static_order())

    def activity_list(self, priorities: Sequence[float]) -> list[int]:
        """The tasks by ascending priority, but none before a predecessor."""
        keys = list(priorities)
        for task in self.topological_order:
            keys[task] = max([keys[task], *(keys[arc.before] for arc in self.incoming[task])])
        return sorted(self.topological_order, key=keys.__getitem__)

    def ready_time(self, task: int, timetable: Timetable) -> int:
        """The earliest start that the task's predecessors allow."""
        starts, modes = timetable
        return max((starts[p.before] + p.lag(modes) for p in self.incoming[task]), default=NO_LAG)

    def assignment(self, timetable: Timetable) -> Assignment:
        """For a timetable in which every task starts within its windows."""
        positions = {}
        for task, start, mode in zip(self.tasks, *timetable, strict=True):
            for variable, offsets in task.times.items():
                positions[variable] = variable.position(start + offsets[mode])
            for variable, column in self.groups[task.group].columns.items():
                positions[variable] = int(column[mode])
        return tuple(map(positions.__getitem__, self.problem.variables))

    def timetable(self, values: Assignment) -> Timetable:
        """For an assignment that is a solution."""
        positions, starts, modes = dict(zip(self.problem.variables, values, strict=True)), [], []
        for task in self.tasks:
            modes.append(mode := find_mode(self.groups[task.group], positions))
            times = (finite(v.domain[positions[v]]) - at[mode] for v, at in task.times.items())
            starts.append(int(next(times, 0)))
        return Timetable(starts, modes)
