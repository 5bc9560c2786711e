# cython: infer_types=True
"""The disjunctive graph of a job shop, with an order of the tasks on each machine.

The head of a task is its earliest start, and its tail is the longest path from its start to the end
of the schedule. A move updates both along a topological order, which the move also repairs.

A task's `position` is its index in that order, and -1 means no task or no machine. `job_head` and
`job_tail` ignore the task's machine. An option is a task in one mode. A deadline d counts as a tail
of `target - d`, where `target` is the makespan to be reached. A task's arcs are first those from
its predecessors (`first_in`) and then those to its successors (`first_out` to `end_arc`).
`shop_graph.pxd` declares the fields; `previous` and `next` are a task's neighbours on its machine.
"""

import cython
from cython import cast, pointer, sizeof, void
from cython.cimports.libc.string import memcpy
from cython.cimports.scspl.engine.schedules.decoder import NEVER, Decoder, Option
from cython.cimports.scspl.engine.store import Arena, Int

_UNREACHABLE = cython.declare(Int, 1 << 55)
"""The tail of a task in a mode that has no window. It is above every target."""


@cython.cclass
class ShopGraph(Arena):
    def __init__(self, decoder: Decoder) -> None:
        count: Int = decoder.count
        self.decoder, self.count = decoder, count
        self.operations = cast(pointer[Operation], self.allocate(count, sizeof(Operation)))
        self.order, self.path = self.integers(count), self.integers(count)
        self.scratch, self.marks = self.integers(count), self.integers(count)
        self.firsts = self.integers(decoder.resource_count)
        self.lags = self.integers(decoder.tasks[count - 1].end_arc)

    def arrange(self, order: pointer[Int], modes: pointer[Int]) -> void:
        """Put the tasks on their machines in the order of an activity list."""
        memcpy(self.order, order, 8 * self.count)
        for at in range(self.decoder.resource_count):
            self.firsts[at] = -1
        for at in range(self.count):
            self.operations[at].mode = modes[at]
        for at in range(self.count - 1, -1, -1):
            task: Int = self.order[at]
            self.operations[task].position = at
            self._set_mode(task, modes[task])
            self._link(task, -1)
        self._update(0, self.count - 1)

    def _set_mode(self, task: Int, mode: Int) -> void:
        operation = self.operations + task
        option = self.decoder.options + self.decoder.tasks[task].first_option + mode
        operation.mode, operation.machine, operation.length, operation.release = mode, -1, 0, 0
        operation.least_tail = self.least_tail(option)
        if option.first_window < option.end_window:
            operation.release = self.decoder.windows[option.first_window].first
        if option.first_use < option.end_use:
            use = self.decoder.uses + option.first_use
            operation.machine, operation.setup_index = use.resource, use.setup_index
            operation.length = use.length
        self._update_lags(task)

    def least_tail(self, option: pointer[Option]) -> Int:
        if option.first_window == option.end_window:
            return _UNREACHABLE
        return max(option.tail, self.target - self.decoder.windows[option.end_window - 1].last)

    def _update_lags(self, task: Int) -> void:
        operation = self.operations + task
        operation.shortest = operation.length
        for at in range(self.decoder.tasks[task].first_in, self.decoder.tasks[task].end_arc):
            arc = self.decoder.arcs + at
            other_mode: Int = self.operations[arc.other].mode
            self.lags[at] = self.decoder.lag_of(arc, operation.mode, other_mode)
            if at >= self.decoder.tasks[task].first_out:
                operation.shortest = min(operation.shortest, self.lags[at])

    def _join(self, machine: Int, first: Int, second: Int) -> void:
        """Make two tasks neighbours on a machine. -1 stands for either end of the machine."""
        if first >= 0:
            self.operations[first].next = second
        else:
            self.firsts[machine] = second
        if second >= 0:
            self.operations[second].previous = first
            self.operations[second].setup = self.setup_between(first, second)

    def _link(self, task: Int, after: Int) -> void:
        operation = self.operations + task
        if operation.machine < 0:
            operation.previous = operation.next = -1
            return
        machine: Int = operation.machine
        following: Int = self.operations[after].next if after >= 0 else self.firsts[machine]
        self._join(machine, after, task)
        self._join(machine, task, following)

    def _update(self, first: Int, last: Int) -> void:
        """Compute the heads from position `first` of the order on, and the tails up to `last`."""
        operations = self.operations
        arcs = self.decoder.arcs
        tasks = self.decoder.tasks
        for position in range(first, self.count):
            task = self.order[position]
            operation = operations + task
            time: Int = operation.release
            for at in range(tasks[task].first_in, tasks[task].first_out):
                time = max(time, operations[arcs[at].other].head + self.lags[at])
            operation.job_head = time
            if operation.previous >= 0:
                other = operations + operation.previous
                time = max(time, other.head + other.length + operation.setup)
            operation.head = time
        for position in range(last, -1, -1):
            task = self.order[position]
            operation = operations + task
            time = operation.least_tail
            for at in range(tasks[task].first_out, tasks[task].end_arc):
                time = max(time, operations[arcs[at].other].tail + self.lags[at])
            operation.job_tail = time
            if operation.next >= 0:
                other = operations + operation.next
                time = max(time, operation.length + other.setup + other.tail)
            operation.tail = time
        time = -NEVER
        for task in range(self.count):
            time = max(time, operations[task].release + operations[task].tail)
        self.makespan = time
        self.decoder.work += 20 + 2 * self.count + last - first

    def critical_path(self) -> Int:
        """Fill `path` with a random critical path, and return its length."""
        task: Int = -1
        ties: Int = 0
        for at in range(self.count):
            if self.operations[at].release + self.operations[at].tail == self.makespan:
                ties += 1
                task = at if self.decoder.randrange(ties) == 0 else task
        length: Int = 0
        while task >= 0:
            operation = self.operations + task
            row = self.decoder.tasks + task
            self.path[length], length = task, length + 1
            task, ties = -1, 0
            if operation.next >= 0:
                other = self.operations + operation.next
                if operation.tail == operation.length + other.setup + other.tail:
                    task, ties = operation.next, 1
            for at in range(row.first_out, row.end_arc):
                successor: Int = self.decoder.arcs[at].other
                if operation.tail == self.lags[at] + self.operations[successor].tail:
                    ties += 1
                    task = successor if self.decoder.randrange(ties) == 0 else task
        return length

    def move(self, task: Int, mode: Int, after: Int) -> void:
        """Put the task after another task on the mode's machine, or first there if `after` is -1.
        The move must not make a cycle."""
        operation = self.operations + task
        self._join(operation.machine, operation.previous, operation.next)
        first: Int = operation.position
        last: Int = operation.position
        if mode != operation.mode:
            self._set_mode(task, mode)
            row = self.decoder.tasks + task
            for at in range(row.first_in, row.end_arc):
                self._update_lags(self.decoder.arcs[at].other)
        self._link(task, after)
        if operation.previous >= 0 and self.operations[operation.previous].position > last:
            last = self.operations[operation.previous].position
            self._reorder(first, last, 1)
        elif operation.next >= 0 and self.operations[operation.next].position < first:
            first = self.operations[operation.next].position
            self._reorder(last, first, -1)
        self._update(first, last)

    def _reorder(self, source: Int, target: Int, step: Int) -> void:
        """Repair the topological order: the task at `source` goes past the task at `target`, and
        takes along the tasks between them that it reaches in that direction."""
        taken: Int = 0
        free: Int = source
        position: Int = source
        self.stamp += 1
        self.marks[self.order[source]] = self.stamp
        while position != target + step:
            task: Int = self.order[position]
            operation = self.operations + task
            if self.marks[task] == self.stamp:
                row = self.decoder.tasks + task
                neighbour: Int = operation.next if step > 0 else operation.previous
                if neighbour >= 0:
                    self.marks[neighbour] = self.stamp
                first_arc: Int = row.first_out if step > 0 else row.first_in
                for at in range(first_arc, row.end_arc if step > 0 else row.first_out):
                    self.marks[self.decoder.arcs[at].other] = self.stamp
                self.scratch[taken], taken = task, taken + 1
            else:
                self.order[free], operation.position, free = task, free, free + step
            position += step
        for at in range(taken):
            self.order[free], self.operations[self.scratch[at]].position = self.scratch[at], free
            free += step
        self.decoder.work += (target - source) * step
