# cython: infer_types=True
"""Moves on an activity list: an order of the tasks in which predecessors come first.

A move gives some tasks other positions in the list, or other modes, or makes a task wait. The
decoder then schedules the list again from the first change until the effects of the move end.

A move changes the tasks' sort `keys`, which start as twice their positions. A job is a set of tasks
that precedences connect, and a group is a set of tasks that share their mode; `next_in_job` and
`next_in_group` link each set in a ring. A task waits if it has a release time. The `policy` says
for which tasks the decoder chooses the mode. The totals are the violation and then the costs.
`activity_list.pxd` declares the fields, moves and policies. `choosing` marks the tasks whose mode
the decoder chooses. No task from position p on uses a resource before `first_uses[p]`.
"""

from collections.abc import Sequence

import cython
from cython import address, bint, pointer, void
from cython.cimports.libc.string import memcpy
from cython.cimports.scspl.engine.schedules.decoder import NEVER, Decoder
from cython.cimports.scspl.engine.store import Arena, Int, Word

from scspl.engine import Array, schedules

_NO_LAG = cython.declare(Int, schedules.NO_LAG)


@cython.final
@cython.cclass
class ActivityList(Arena):
    def __init__(self, decoder: Decoder, movable: Array, waiting: Array) -> None:
        """Moves start at the `movable` tasks, of which there must be at least one. Only the
        `waiting` tasks may start later than the list allows."""
        self.decoder, self.count = decoder, decoder.count
        self.trial, self.current = self._new_schedule(), self._new_schedule()
        self.best = self._new_schedule()
        self.trial.starts, self.trial.modes = decoder.starts, decoder.modes
        self.trial.lateness, self.trial.releases = decoder.lateness, decoder.releases
        self.positions, self.keys = self.integers(self.count), self.integers(self.count)
        self.first_uses, self.choosing = self.integers(self.count + 1), self.integers(self.count)
        self.movable, self.movable_count = self.borrow(movable, len(movable)), len(movable)
        self.waiting, self.waiting_count = self.borrow(waiting, len(waiting)), len(waiting)
        for at in range(decoder.resource_count):
            self.longest_setup = max(self.longest_setup, decoder.resources[at].longest_setup)
        self.scales = max(1, len(movable).bit_length() - 2)
        for at in range(self.count):
            self.has_jobs |= decoder.tasks[at].next_in_job != at

    def move_types(self) -> list[tuple[int, int]]:
        """The pairs of a kind of move and a policy that suit the problem."""
        has_modes = has_free_modes = False
        for task in range(self.count):
            has_modes |= self.decoder.tasks[task].mode_count > 1
            has_free_modes |= self._has_free_mode(task)
        kinds = [INSERT, SWAP]
        kinds += [SHIFT_JOB, INSERT_JOB, SWAP_JOBS] if self.has_jobs else []
        kinds += [CHANGE_MODE, CHANGE_MODES, INSERT_IN_MODE] if has_modes else []
        kinds += [WAIT] if self.waiting_count else []
        policies = range(POLICY_COUNT if has_free_modes else 1)
        return [(k, p) for k in kinds for p in policies if k < CHANGE_MODE or p != MOVED]

    def _new_schedule(self) -> Schedule:
        count: Int = self.count
        order, starts, modes = self.integers(count), self.integers(count), self.integers(count)
        releases, lateness = self.integers(count), self.integers(count)
        totals = self.doubles(self.decoder.total_count)
        return Schedule(order, starts, modes, releases, lateness, totals)

    def load(self, order: Sequence[int], modes: Sequence[int], starts: Sequence[int]) -> None:
        """Make this list the current and the best. No waiting task starts before its `starts`."""
        for at in range(self.count):
            self.trial.order[at], self.trial.modes[at] = order[at], modes[at]
        for at in range(self.waiting_count):
            self.trial.releases[self.waiting[at]] = starts[self.waiting[at]]
        self.wait_scales = min(30, (max(starts) - min(starts) + 4).bit_length())
        self.decoder.decode(self.trial.order)
        self.decoder.evaluate(self.trial.totals)
        self.accept()
        self.keep_as_best()

    def keep_as_best(self) -> void:
        self._copy(address(self.best), address(self.current))

    def _copy(self, target: pointer[Schedule], source: pointer[Schedule]) -> void:
        memcpy(target.order, source.order, 8 * self.count)
        memcpy(target.starts, source.starts, 8 * self.count)
        memcpy(target.modes, source.modes, 8 * self.count)
        memcpy(target.releases, source.releases, 8 * self.count)
        memcpy(target.lateness, source.lateness, 8 * self.count)
        memcpy(target.totals, source.totals, 8 * self.decoder.total_count)

    def try_move(self, kind: Int, policy: Int) -> bint:
        """Make `trial` a random neighbour of `current`. Return False if nothing has changed."""
        self._copy(address(self.trial), address(self.current))
        for task in range(self.count):
            self.keys[task], self.choosing[task] = 2 * self.positions[task], False
        self.decoder.work += 20 + self.count // 2
        self.decoder.sort(self.trial.order, self.keys, self._propose(kind, policy))
        if not self._reschedule(policy):
            return False
        self.decoder.evaluate(self.trial.totals)
        return True

    def accept(self) -> void:
        # In the order of the starts, neighbours in the list are neighbours in time. But where the
        # tasks of a job stay together in the list, a move changes the priority of the whole job.
        if not self.has_jobs:
            memcpy(self.keys, self.trial.starts, 8 * self.count)
            self.decoder.sort(self.trial.order, self.keys, True)
        self._copy(address(self.current), address(self.trial))
        first: Int = NEVER
        self.first_uses[self.count] = first
        for position in range(self.count - 1, -1, -1):
            task: Int = self.trial.order[position]
            option = self.decoder.option_of(task)
            for at in range(option.first_use, option.end_use):
                first = min(first, self.trial.starts[task] + self.decoder.uses[at].offset)
            self.positions[task], self.first_uses[position] = position, first
        self.decoder.work += self.count

    def _reschedule(self, policy: Int) -> bint:
        """Give the trial's tasks their starts. False if every task is as it was."""
        first: Int = 0
        last: Int = self.count - 1
        while first <= last and not self._is_moved(first):
            first += 1
        while first <= last and not self._is_moved(last):
            last -= 1
        if first > last:
            return False
        self.decoder.clear()
        for at in range(first):
            self.decoder.occupy(self.trial.order[at])
        # The tasks after `last` keep their starts if none follows a changed task, and none uses a
        # resource before `horizon`.
        horizon: Int = -NEVER
        position: Int = first
        while position < self.count and (position <= last or self.first_uses[position] < horizon):
            task: Int = self.trial.order[position]
            row = self.decoder.tasks + task
            self._schedule_task(task, policy)
            self.decoder.occupy(task)
            start: Int = self.trial.starts[task]
            mode: Int = self.trial.modes[task]
            if start != self.current.starts[task] or mode != self.current.modes[task]:
                start = max(start, self.current.starts[task])
                end: Int = start + self.decoder.option_of(task).span + self.longest_setup
                horizon = max(horizon, end)
                for at in range(row.first_out, row.end_arc):
                    last = max(last, self.positions[self.decoder.arcs[at].other])
            position += 1
        return horizon > -NEVER

    def _schedule_task(self, task: Int, policy: Int) -> void:
        """Set the task's start, and its mode if the policy leaves that to the decoder."""
        same_mode: bint = self.trial.modes[task] == self.current.modes[task]
        free: bint = self._has_free_mode(task) and same_mode
        if not (free and (self.choosing[task] or policy == ALL_LATER)):
            self.decoder.find_start(task)
            delayed: bint = self.trial.starts[task] > self.current.starts[task]
            free &= (delayed and policy == MOVED_OR_DELAYED) or self.trial.lateness[task] > 0
        if free and policy != NO_TASK:
            self.decoder.choose_mode(task)

    def _is_moved(self, position: Int) -> bint:
        task: Int = self.trial.order[position]
        same_mode: bint = self.trial.modes[task] == self.current.modes[task]
        same_wait: bint = self.trial.releases[task] == self.current.releases[task]
        same_position: bint = task == self.current.order[position]
        return self.choosing[task] or not (same_position and same_mode and same_wait)

    def _has_free_mode(self, task: Int) -> bint:
        """Whether the task has a choice of modes that it shares with no other task."""
        row = self.decoder.tasks + task
        return row.mode_count > 1 and row.next_in_group == task

    def _propose(self, kind: Int, policy: Int) -> bint:
        """Change keys and modes. Return True if a task moves later: the sort then delays its
        successors too, where it otherwise advances its predecessors."""
        task: Int = self._random_task()
        later: bint = self.decoder.randrange(2)
        if kind == WAIT:
            self._change_wait(self.waiting[self.decoder.randrange(self.waiting_count)], later)
            return later
        if kind >= CHANGE_MODE:
            self._change_mode(task)
        other: Int = self._competitor(task, later)
        shift: Int = self.keys[other] - self.keys[task] + (1 if later else -1)
        chooses: bint = policy != NO_TASK
        if kind in (INSERT, INSERT_IN_MODE):
            self.keys[task], self.choosing[task] = self.keys[task] + shift, chooses
        elif kind == CHANGE_MODES:  # A limit on modes may allow only two changes together.
            self._change_mode(other if self.decoder.randrange(2) else self._random_task())
        elif kind != CHANGE_MODE:
            target: Int = self.keys[task] + shift
            member: Int = task
            while True:
                self.choosing[member] = chooses
                if kind == SHIFT_JOB:
                    self.keys[member] += shift
                elif kind == INSERT_JOB:
                    self.keys[member] = target
                else:
                    self.keys[member], self.keys[other] = self.keys[other], self.keys[member]
                    self.choosing[other] = chooses
                    other = self.decoder.tasks[other].next_in_job
                member = self.decoder.tasks[member].next_in_job
                if member == task or kind == SWAP:
                    break
        if self.waiting_count and self.decoder.randrange(2):
            for member in range(self.count):
                if self.keys[member] < 2 * self.positions[member]:
                    self.trial.releases[member] = _NO_LAG
        return later

    def _change_wait(self, task: Int, longer: bint) -> void:
        """Short changes are the most likely. The task's list position may follow its start."""
        change: Int = 1 + self.decoder.randrange(1 << self.decoder.randrange(self.wait_scales))
        start: Int = self.trial.starts[task] + (change if longer else -change)
        position: Int = self.positions[task]
        step: Int = 1 if longer else -1
        self.trial.releases[task] = start
        if self.decoder.randrange(2):
            while 0 <= position + step < self.count:
                if (self.trial.starts[self.current.order[position + step]] - start) * step >= 0:
                    break
                position += step
            self.keys[task] = 2 * position + step

    def _random_task(self) -> Int:
        return self.movable[self.decoder.randrange(self.movable_count)]

    def _competitor(self, task: Int, later: bint) -> Int:
        """A task on one side of this task that shares a resource with it, if there is any. Short
        distances are the most likely."""
        step: Int = 1 if later else -1
        limit: Int = 4 << self.decoder.randrange(self.scales)
        distance: Int = 1 + self.decoder.randrange(min(limit, self.count))
        position: Int = max(0, min(self.positions[task] + step * distance, self.count - 1))
        mask: Word = self.decoder.option_of(task).resources
        while 0 < position < self.count - 1 and mask:
            if mask & self.decoder.option_of(self.current.order[position]).resources:
                break
            position += step
        return self.current.order[position]

    def _change_mode(self, task: Int) -> void:
        count: Int = self.decoder.tasks[task].mode_count
        if count > 1:
            mode: Int = (self.trial.modes[task] + 1 + self.decoder.randrange(count - 1)) % count
            while self.trial.modes[task] != mode:
                self.trial.modes[task] = mode
                task = self.decoder.tasks[task].next_in_group
