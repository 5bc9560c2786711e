"""First schedules in plain Python: the serial schedule generation scheme with priority rules.

The tasks are placed one after the other, each at the earliest time that its predecessors, its
calendar and the tasks placed so far allow. `engine/schedules/decoder.py` does the same, compiled.
"""

import bisect
import itertools
import math
import random
from collections.abc import Iterator, Sequence

from scspl.engine.schedules import IMPOSSIBLE, CostKind
from scspl.solvers.anytime.schedules.model import (
    CostedTimetable,
    ResourceUse,
    ScheduleModel,
    Timetable,
)


class _MachineTimeline:
    def __init__(self, setups: Sequence[Sequence[int]], longest_setup: int) -> None:
        self.setups, self.longest_setup = setups, longest_setup
        self.placed: list[tuple[int, int, int]] = []
        """The end, the start and the index in `setups` of each use, in ascending order."""

    def earliest(self, time: int, use: ResourceUse) -> int:
        """Return `time` if the machine is free then. Otherwise return a later time, skipping no
        free time. With set-ups the result may not be free, so the caller repeats the call."""
        setups, index = self.setups, use.setup_index
        first = bisect.bisect(self.placed, (time - self.longest_setup + 1,))
        for end, start, other in itertools.islice(self.placed, first, None):
            if time + use.length + self.longest_setup <= start:
                break
            if time + use.length + (setups[index][other] if setups else 0) > start:
                time = max(time, end + (setups[other][index] if setups else 0))
        return time

    def occupy(self, time: int, use: ResourceUse) -> None:
        bisect.insort(self.placed, (time + use.length, time, use.setup_index))


class _LoadProfile:
    def __init__(self, reserved: Sequence[tuple[int, int, int]], capacity: int) -> None:
        self.capacity = capacity
        self.times: list[float] = [-math.inf, math.inf]
        self.loads = [0, 0]
        """From each of the times to the next."""
        for start, length, demand in reserved:
            self.occupy(start, ResourceUse(0, 0, length, demand))

    def earliest(self, time: int, use: ResourceUse) -> int:
        at = bisect.bisect(self.times, time) - 1
        while self.times[at] < time + use.length:
            at += 1
            if self.loads[at - 1] + use.demand > self.capacity:
                time = int(self.times[at])
        return time

    def occupy(self, time: int, use: ResourceUse) -> None:
        for at in range(self._split(time), self._split(time + use.length)):
            self.loads[at] += use.demand

    def _split(self, time: int) -> int:
        if self.times[at := bisect.bisect_left(self.times, time)] != time:
            self.times.insert(at, time)
            self.loads.insert(at, self.loads[at - 1])
        return at


_Timelines = Sequence[_MachineTimeline | _LoadProfile]


def _earliest_start(
    windows: Sequence[tuple[int, int]], uses: Sequence[ResourceUse], time: int, lines: _Timelines
) -> tuple[int, int]:
    """Return the delay past the last window, and the earliest free start from `time` on."""
    if not windows:
        return IMPOSSIBLE, max(time, 0)
    while True:
        at = bisect.bisect_left(windows, time, key=lambda window: window[1])
        tried = time = max(time, windows[at][0]) if at < len(windows) else time
        for use in uses:
            time = lines[use.resource].earliest(time + use.offset, use) - use.offset
        if time == tried:
            return max(0, time - windows[-1][1]), time


def serial_schedule(
    model: ScheduleModel,
    order: Sequence[int],
    choices: Sequence[Sequence[int]],
    prices: Sequence[Sequence[float]] = (),
    with_resources: bool = True,
) -> CostedTimetable:
    """Schedule the tasks in this order. `choices` has the allowed modes of each group (tasks that
    share a mode). A group's first task picks the mode: by least lateness, then lowest price, then
    earliest end."""
    timelines: _Timelines = [
        _MachineTimeline(resource.setups, longest)
        if resource.capacity is None
        else _LoadProfile(resource.reserved, resource.capacity)
        for resource, longest in zip(model.resources, model.longest_setups, strict=True)
    ]
    starts, modes, violation = [0] * len(order), [0] * len(order), 0
    timetable, open_modes = Timetable(starts, modes), list(choices)
    for task in order:
        group, options, _ = model.tasks[task]
        trials = []
        for mode in open_modes[group]:
            modes[task], option = mode, options[mode]
            uses, ready = option.uses if with_resources else (), model.ready_time(task, timetable)
            late, start = _earliest_start(option.windows, uses, ready, timelines)
            end = start + max((use.offset + use.length for use in option.uses), default=0)
            trials.append((late, prices[group][mode] if prices else 0, end, start, mode))
        late, _, _, starts[task], modes[task] = min(trials)
        violation += late
        open_modes[group] = [modes[task]]
        for use in options[modes[task]].uses:
            timelines[use.resource].occupy(starts[task] + use.offset, use)
    return model.with_costs(timetable, violation)


def by_priority_rules(model: ScheduleModel) -> Iterator[CostedTimetable]:
    """A timetable for each priority rule: the latest start, the mean of the earliest and latest
    starts, and the due date of the task's job. If modes have prices, a last rule ignores them."""
    every = [range(modes.count) for modes in model.groups]
    relaxed = serial_schedule(model, model.topological_order, every, with_resources=False).timetable
    latest, prices = _latest_starts(model, relaxed), _mode_prices(model)
    halfway = [(a + b) / 2 for a, b in zip(latest, relaxed.starts, strict=True)]
    yield serial_schedule(model, model.activity_list(latest), every, prices)
    yield serial_schedule(model, model.activity_list(halfway), every, prices)
    if len(model.jobs) < len(model.tasks):
        by_job = list(latest)
        for job in model.jobs:
            due = max(latest[task] for task in job)
            for task in job:
                by_job[task] = due
        yield serial_schedule(model, model.activity_list(by_job), every, prices)
    if any(map(any, prices)):
        yield serial_schedule(model, model.activity_list(latest), every)


def perturbed(model: ScheduleModel, timetable: Timetable, rng: random.Random) -> CostedTimetable:
    """Schedule the tasks again, with random changes to the priorities and modes of a few."""
    starts, modes = timetable
    spread = (max(starts) - min(starts) + 1) * rng.choice([0.03, 0.1, 0.3, 1])
    keys: list[float] = list(starts)
    choices: list[Sequence[int]] = [[modes[tasks[0]]] for tasks in model.members]
    for task in rng.choices(range(len(starts)), k=rng.randint(1, 3 + len(starts) // 16)):
        keys[task] += rng.gauss(0, spread)
        group = model.tasks[task].group
        every = range(model.groups[group].count)
        choices[group] = rng.choice([every, [rng.choice(every)]])
    return serial_schedule(model, model.activity_list(keys), choices)


def _latest_starts(model: ScheduleModel, relaxed: Timetable) -> list[float]:
    """From the due dates and deadlines, back along the precedences. Resources are ignored."""
    latest = model.costs.due_starts(*relaxed)
    for task in reversed(model.topological_order):
        windows = model.tasks[task].options[relaxed.modes[task]].windows
        limits = (latest[arc.after] - arc.lag(relaxed.modes) for arc in model.outgoing[task])
        latest[task] = min([latest[task], windows[-1][1] if windows else 0, *limits])
    return latest


def _mode_prices(model: ScheduleModel) -> list[list[float]]:
    """For each group and mode, the costs that the mode adds directly to a criterion's total."""
    graph = model.costs
    prices = [[0.0] * modes.count for modes in model.groups]
    stack = [total for total in graph.totals[1:] if total.weight]
    while stack:
        slot, weight, _ = stack.pop()
        if slot >= graph.task_count:
            node = graph.nodes[slot - graph.task_count]
            for mode, value in enumerate(node.table):
                prices[model.tasks[node.task].group][mode] += weight * value
            if node.kind is CostKind.SUM:
                # A table that is added to a start is a length, and not a price.
                with_start = any(operand.slot < graph.task_count for operand in node.operands)
                stack += [] if with_start else [operand.times(weight) for operand in node.operands]
    return prices
