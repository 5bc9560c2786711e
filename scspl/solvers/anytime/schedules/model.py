"""A schedule problem as plain numbers: tasks, precedences, resources and costs.

The searches choose only an order of the tasks and their modes, and each task starts as early as
that order allows. If the costs are regular, so that none falls when a task starts later, then a
best schedule is of this kind. For other costs, annealing also chooses how long some tasks wait.

A mode is one way to do a task, such as on a certain machine.
"""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from graphlib import TopologicalSorter
from typing import NamedTuple

from scspl.core import Assignment, Problem, Variable
from scspl.core.expressions.kinds import finite
from scspl.engine.schedules import NO_LAG, TOLERANCE
from scspl.solvers.anytime.readers import find_mode
from scspl.solvers.anytime.schedules.cost_graph import CostGraph
from scspl.transform.detection.modes import Modes

Tails = Mapping[int, Sequence[float]]
"""For each task, the time from its start to the makespan; see `CostGraph.makespan_tails`."""


class ResourceUse(NamedTuple):
    resource: int
    offset: int
    """From the start of the task."""
    length: int
    demand: int = 0
    """On a cumulative resource: how much of the capacity the task needs."""
    setup_index: int = 0
    """On a machine: the task's row and column in the set-up times."""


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
    """The start, length and demand of each fixed task. A machine has holes in windows instead."""


class Timetable(NamedTuple):
    """For each task, its start and its mode."""

    starts: Sequence[int]
    modes: Sequence[int]


class CostedTimetable(NamedTuple):
    costs: tuple[float, ...]
    """The violation of hard constraints, and then the cost of each criterion."""
    timetable: Timetable


@dataclass
class ScheduleModel:
    problem: Problem
    tasks: Sequence[ScheduledTask]
    groups: Sequence[Modes]
    precedences: Sequence[TaskPrecedence]
    resources: Sequence[SharedResource]
    costs: CostGraph

    def __post_init__(self) -> None:
        self.incoming: list[list[TaskPrecedence]] = [[] for _ in self.tasks]
        self.outgoing: list[list[TaskPrecedence]] = [[] for _ in self.tasks]
        for precedence in self.precedences:
            self.incoming[precedence.after].append(precedence)
            self.outgoing[precedence.before].append(precedence)
        self.members: list[list[int]] = [[] for _ in self.groups]
        """The tasks of each group."""
        for task_id, task in enumerate(self.tasks):
            self.members[task.group].append(task_id)
        self.longest_setups = [max(map(max, r.setups), default=0) for r in self.resources]

    @cached_property
    def jobs(self) -> list[list[int]]:
        """The sets of tasks that precedences connect. A task that only marks a time, such as the
        makespan, connects nothing. If a set has most of the tasks, each of its tasks is a job."""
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
        movable = [at for at, t in enumerate(self.tasks) if len(t.options) > 1 or t.options[0].uses]
        return movable or list(range(len(self.tasks)))

    @cached_property
    def topological_order(self) -> list[int]:
        graph = {task: [arc.before for arc in arcs] for task, arcs in enumerate(self.incoming)}
        return list(TopologicalSorter(graph).static_order())

    def mirrored(self, tails: Tails) -> "ScheduleModel":
        """The same tasks with time running backwards from the makespan, so that each start is
        negated. A task's tail becomes its release date. Windows and fixed tasks are left out."""
        tasks = []
        for task_id, task in enumerate(self.tasks):
            releases, options = tails.get(task_id, [0]), []
            for mode, option in enumerate(task.options):
                uses = [use._replace(offset=-use.offset - use.length) for use in option.uses]
                release = math.ceil(releases[mode % len(releases)])
                options.append(TaskOption([(release, -NO_LAG)], uses))
            tasks.append(task._replace(options=options))
        arcs = [TaskPrecedence(p.after, p.before, _transposed(p.lags)) for p in self.precedences]
        resources = [SharedResource(r.capacity, _transposed(r.setups)) for r in self.resources]
        return replace(self, tasks=tasks, precedences=arcs, resources=resources)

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

    def with_costs(self, timetable: Timetable, lateness: int = 0) -> CostedTimetable:
        """`lateness` is the total time by which tasks start after their last windows."""
        slots = self.costs.evaluate(*timetable)
        broken, *costs = (total.value(slots) for total in self.costs.totals)
        violation = lateness + (broken if broken > TOLERANCE else 0)
        return CostedTimetable((violation, *costs), timetable)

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


def _transposed(rows: Sequence[Sequence[int]]) -> Sequence[Sequence[int]]:
    return list(zip(*rows, strict=True))
