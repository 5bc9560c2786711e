# cython: infer_types=True
"""The serial schedule generation scheme: start times from an order of the tasks and their modes.

Each task in turn gets the earliest start that its predecessors, its time windows and the tasks
before it allow, which may be in a gap between those tasks. A task that misses its last window is
still scheduled, and the delay counts as a violation. See Kolisch (1996).

`decoder.pxd` declares the structs, `NEVER` and the inline functions. An `Option` is a task in one
mode, and a `Use` is its demand on one resource. A resource with a negative capacity is a machine:
its timeline has a step for each use, whose `value` is the use's index in the matrix of set-up
times. Any other resource is cumulative: its timeline is a step function, and `value` is the load.

The costs are a graph of arithmetic nodes. `slots` holds the start times and then the nodes' values.
The last nodes are the totals: first the violation of the hard constraints, then the costs.
"""

from collections.abc import Sequence

import cython
from cython import NULL, bint, cast, double, p_double, pointer, sizeof, void
from cython.cimports.libc.math import floor
from cython.cimports.scspl.engine.store import Arena, Int
from cython.cimports.scspl.engine.xorshift import seeded_state

from scspl.engine import schedules

_NO_LAG = cython.declare(Int, schedules.NO_LAG)
_IMPOSSIBLE = cython.declare(Int, schedules.IMPOSSIBLE)
_TOLERANCE = cython.declare(double, schedules.TOLERANCE)
_TABLE = cython.declare(Int, schedules.CostKind.TABLE)
_SUM = cython.declare(Int, schedules.CostKind.SUM)
_MAXIMUM = cython.declare(Int, schedules.CostKind.MAXIMUM)
_PRODUCT = cython.declare(Int, schedules.CostKind.PRODUCT)
_POSITIVE = cython.declare(Int, schedules.CostKind.POSITIVE)


@cython.final
@cython.cclass
class Decoder(Arena):
    def __init__(self, arrays: schedules.ScheduleArrays, seed: int) -> None:
        self.count, self.option_count = len(arrays.tasks), len(arrays.options)
        self.resource_count, self.node_count = len(arrays.resources), len(arrays.nodes)
        self.total_count = arrays.total_count
        self.tasks = cast(pointer[Task], self._rows(arrays.tasks, sizeof(Task)))
        self.options = cast(pointer[Option], self._rows(arrays.options, sizeof(Option)))
        self.windows = cast(pointer[Window], self._rows(arrays.windows, sizeof(Window)))
        self.uses = cast(pointer[Use], self._rows(arrays.uses, sizeof(Use)))
        self.arcs = cast(pointer[Arc], self._rows(arrays.arcs, sizeof(Arc)))
        self.resources = cast(pointer[Resource], self._rows(arrays.resources, sizeof(Resource)))
        self.nodes = cast(pointer[Node], self._rows(arrays.nodes, sizeof(Node)))
        self.operands = cast(pointer[Operand], self._rows(arrays.operands, sizeof(Operand)))
        self.pool = self._rows(arrays.pool, 8)
        self.tables = cast(p_double, self._rows(arrays.tables, 8))
        self.slots = self.doubles(self.count + self.node_count)
        self.starts, self.modes = self.integers(self.count), self.integers(self.count)
        self.lateness, self.releases = self.integers(self.count), self.integers(self.count)
        for at in range(self.count):
            self.releases[at] = _NO_LAG
        timelines = self.allocate(self.resource_count, sizeof(Timeline))
        self.timelines = cast(pointer[Timeline], timelines)
        for at in range(self.resource_count):
            resource = self.resources + at
            reserved: Int = resource.end_reserved - resource.first_reserved
            most_steps: Int = 2 * resource.size + reserved + 2
            self.timelines[at].steps = cast(pointer[Step], self.allocate(most_steps, sizeof(Step)))
        self.random = seeded_state(seed % 2**64)

    def schedule(self, order: Sequence[int], modes: Sequence[int]) -> tuple[list[float], list[int]]:
        """The totals and the start times, for an order in which predecessors come first."""
        self.clear()
        for task in range(self.count):
            self.modes[task] = modes[task]
        for task in order:
            self.find_start(task)
            self.occupy(task)
        self.evaluate(NULL)
        first: Int = self.count + self.node_count - self.total_count
        totals = [self.slots[first + at] for at in range(self.total_count)]
        return totals, [self.starts[task] for task in range(self.count)]

    def clear(self) -> void:
        """Take every task off the resources."""
        for resource_id in range(self.resource_count):
            resource = self.resources + resource_id
            timeline = self.timelines + resource_id
            timeline.count = 0
            if resource.capacity >= 0:
                timeline.steps[0].time, timeline.steps[0].value, timeline.count = -NEVER, 0, 1
                at: Int = resource.first_reserved
                while at < resource.end_reserved:
                    timeline.steps[timeline.count].time = self.pool[at]
                    timeline.steps[timeline.count].value = self.pool[at + 1]
                    timeline.count, at = timeline.count + 1, at + 2
                self.work += timeline.count
        self.work += self.resource_count

    def earliest(self, option: pointer[Option], time: Int) -> Int:
        """The first start from `time` on that is free, and in a window or after the last."""
        window: Int = option.first_window
        while True:
            end: Int = option.end_window
            while window < end:
                middle: Int = (window + end) >> 1
                if self.windows[middle].last < time:
                    window = middle + 1
                else:
                    end = middle
                self.work += 1
            if window < option.end_window:
                time = max(time, self.windows[window].first)
            settled: bint = True
            for at in range(option.first_use, option.end_use):
                use = self.uses + at
                resource = self.resources + use.resource
                if resource.capacity < 0:
                    free: Int = self._machine_time(use, time + use.offset) - use.offset
                else:
                    free = self._profile_time(use, time + use.offset) - use.offset
                # A later time must be checked again against earlier uses and against set-ups.
                if free > time and (at > option.first_use or resource.longest_setup):
                    settled = False
                time = free
            if settled and (window == option.end_window or time <= self.windows[window].last):
                return time

    def find_start(self, task: Int) -> void:
        """Set the task's start and lateness for its current mode."""
        option = self.option_of(task)
        time: Int = self.releases[task]
        for at in range(self.tasks[task].first_in, self.tasks[task].first_out):
            arc = self.arcs + at
            lag: Int = self.lag_of(arc, self.modes[task], self.modes[arc.other])
            time = max(time, self.starts[arc.other] + lag)
        self.work += 3 + self.tasks[task].first_out - self.tasks[task].first_in
        if option.first_window == option.end_window:
            self.starts[task], self.lateness[task] = max(time, 0), _IMPOSSIBLE
        else:
            self.starts[task] = time = self.earliest(option, time)
            self.lateness[task] = max(0, time - self.windows[option.end_window - 1].last)

    def choose_mode(self, task: Int) -> void:
        """As `find_start`, in the mode that is least late and then ends first. A mode that uses no
        resource would always end first, so it is taken only if every other mode is late."""
        count: Int = self.tasks[task].mode_count
        first: Int = self.randrange(count)
        best: Int = 0
        least_late: Int = NEVER
        least_end: Int = NEVER
        for at in range(count):
            self.modes[task] = (first + at) % count
            self.find_start(task)
            option = self.option_of(task)
            end: Int = self.starts[task] + option.span if option.resources else NEVER
            late: Int = self.lateness[task]
            if late < least_late or (late == least_late and end < least_end):
                best, least_late, least_end = self.modes[task], late, end
        if best != self.modes[task]:
            self.modes[task] = best
            self.find_start(task)

    def occupy(self, task: Int) -> void:
        """Put the task on its resources, at its start."""
        option = self.option_of(task)
        for use_id in range(option.first_use, option.end_use):
            use = self.uses + use_id
            line = self.timelines + use.resource
            time: Int = self.starts[task] + use.offset
            end: Int = time + use.length
            if self.resources[use.resource].capacity < 0:
                at: Int = line.count
                while at and (line.steps[at - 1].end > end or line.steps[at - 1].time > time):
                    line.steps[at] = line.steps[at - 1]
                    at -= 1
                line.steps[at].time, line.steps[at].end = time, end
                line.steps[at].value = use.setup_index
                line.count += 1
            else:
                last: Int = split(line, line.count - 1, end)
                at = split(line, last, time)
                while line.steps[at].time < end:
                    line.steps[at].value += use.demand
                    at += 1
                self.work += 5
            self.work += 1 + (line.count - at) // 2

    def decode(self, order: pointer[Int]) -> void:
        self.clear()
        for at in range(self.count):
            self.find_start(order[at])
            self.occupy(order[at])

    def evaluate(self, totals: p_double) -> void:
        """Compute the cost graph. The totals are also copied to `totals`, unless that is null."""
        slots: p_double = self.slots
        late: double = 0
        for task in range(self.count):
            slots[task] = self.starts[task]
            late += self.lateness[task]
        for node_id in range(self.node_count):
            node = self.nodes + node_id
            if node.kind == _TABLE:  # A number for each mode of the task `node.end`.
                slots[self.count + node_id] = self.tables[node.first + self.modes[node.end]]
                continue
            value: double = operand_value(self.operands + node.first, slots)
            if node.kind == _SUM:
                for at in range(node.first + 1, node.end):
                    value += operand_value(self.operands + at, slots)
            elif node.kind == _MAXIMUM:
                for at in range(node.first + 1, node.end):
                    value = max(value, operand_value(self.operands + at, slots))
            elif node.kind == _PRODUCT:
                value *= operand_value(self.operands + node.first + 1, slots)
            elif node.kind == _POSITIVE:
                value = value > _TOLERANCE
            else:
                value = floor(value + _TOLERANCE)
            slots[self.count + node_id] = value
        slots += self.count + self.node_count - self.total_count
        slots[0] = late + (slots[0] if slots[0] > _TOLERANCE else 0)
        for at in range(self.total_count if totals else 0):
            totals[at] = slots[at]
        self.work += self.count // 2 + self.node_count

    def sort(self, order: pointer[Int], keys: pointer[Int], raising: bint) -> void:
        """Sort an order by the tasks' keys, so that predecessors still come first. With `raising`,
        the keys of successors are raised for that; otherwise those of predecessors are lowered."""
        for position in range(self.count):
            if raising:
                task: Int = order[position]
                for at in range(self.tasks[task].first_in, self.tasks[task].first_out):
                    keys[task] = max(keys[task], keys[self.arcs[at].other])
            else:
                task = order[self.count - 1 - position]
                for at in range(self.tasks[task].first_out, self.tasks[task].end_arc):
                    keys[task] = min(keys[task], keys[self.arcs[at].other])
        moved: Int = 0
        for position in range(1, self.count):  # Insertion sort, as the order is nearly right.
            task, at = order[position], position
            while at and keys[order[at - 1]] > keys[task]:
                order[at] = order[at - 1]
                at -= 1
            order[at] = task
            moved += position - at
        self.work += self.count + moved // 4

    def _rows(self, array: object, size: Int) -> pointer[Int]:
        """A pointer to the data of an array whose rows must have `size` bytes each."""
        return self.borrow(array, len(array) * size // 8)  # type: ignore[arg-type]

    def _machine_time(self, use: pointer[Use], time: Int) -> Int:
        """The first time from `time` on at which the machine is free for the use. With set-ups, a
        result after `time` is only a lower bound, and the caller must check that result again."""
        machine = self.resources + use.resource
        line = self.timelines + use.resource
        at: Int = line.count
        while at and line.steps[at - 1].end + machine.longest_setup > time:
            at -= 1
        self.work += 2 + line.count - at
        while at < line.count and line.steps[at].time < time + use.length + machine.longest_setup:
            step = line.steps + at
            if time + use.length + self.setup_of(machine, use.setup_index, step.value) > step.time:
                time = max(time, step.end + self.setup_of(machine, step.value, use.setup_index))
            at += 1
        return time

    def _profile_time(self, use: pointer[Use], time: Int) -> Int:
        """The first time from `time` on with room for the use. The last step has no load."""
        timeline = self.timelines + use.resource
        room: Int = self.resources[use.resource].capacity - use.demand
        last: Int = timeline.count - 1
        at: Int = last
        while timeline.steps[at].time > time:
            at -= 1
        self.work += 3 + (last - at) // 2
        while at < last and timeline.steps[at].time < time + use.length:
            if timeline.steps[at].value > room:
                time = timeline.steps[at + 1].time
            at += 1
        return time


@cython.cfunc
@cython.inline
@cython.nogil
@cython.exceptval(check=False)
def split(timeline: pointer[Timeline], at: Int, time: Int) -> Int:
    """The index of the step that begins at `time`, which is added if needed. Every step after the
    step `at` must begin later than `time`."""
    while timeline.steps[at].time > time:
        at -= 1
    if timeline.steps[at].time == time:
        return at
    later: Int = timeline.count
    while later > at:
        timeline.steps[later] = timeline.steps[later - 1]
        later -= 1
    timeline.steps[at + 1].time = time
    timeline.count += 1
    return at + 1
