"""Simulated annealing on an activity list and the modes of its tasks.

A move gives some tasks other places in the list, or other modes, or makes a task wait. The decoder
then schedules the list again from the first change until the effects of the move end. A kind of
move is tried more often the more it lowers the costs for its work.

Costs are compared lexicographically, and each total has its own temperature. A temperature
adapts so that a given share of the moves that raise its total is accepted.
"""

from collections.abc import Sequence

import cython
from cython.cimports.libc.math import exp, fabs, log
from cython.cimports.libc.string import memcpy
from cython.cimports.scspl.engine.anytime.pareto_set import ParetoSet
from cython.cimports.scspl.engine.schedules.decoder import (
    Decoder,
    Option,
    Task,
    below,
    option_of,
)
from cython.cimports.scspl.engine.store import Arena, Int, Word

from scspl.engine import schedules

_NEVER = cython.declare(Int, 1 << 61)
_NO_LAG = cython.declare(Int, schedules.NO_LAG)
_ADAPTATION = cython.declare(cython.double, 0.02)
"""The logarithm of the factor by which an accepted rise lowers the temperature."""
_SAMPLES = cython.declare(Int, 50)
"""So many rises are rejected at first. The least of them sets the first temperature."""
_MEMORY = cython.declare(cython.double, 0.99)
"""The factor by which the record of a type of move fades in each call of `run`."""
_LEAST_SHARE = cython.declare(cython.double, 0.05)
"""The work for a type of move that gains nothing, relative to the work for the best type."""
_HIGHEST_GAIN = cython.declare(cython.double, 10)
"""Of one move, in temperatures."""

# The kinds of move. A job is a set of tasks that precedences connect.
_INSERT = cython.declare(Int, 0)
_SWAP = cython.declare(Int, 1)
_SHIFT_JOB = cython.declare(Int, 2)
_INSERT_JOB = cython.declare(Int, 3)
_SWAP_JOBS = cython.declare(Int, 4)
_CHANGE_MODE = cython.declare(Int, 5)
_CHANGE_MODES = cython.declare(Int, 6)
_INSERT_IN_MODE = cython.declare(Int, 7)
_WAIT = cython.declare(Int, 8)
_KINDS = cython.declare(Int, 9)
# The tasks for which the decoder chooses the mode after a move: 0 stands for none.
_MOVED = cython.declare(Int, 1)
_MOVED_OR_DELAYED = cython.declare(Int, 2)
_ALL_LATER = cython.declare(Int, 3)
_POLICIES = cython.declare(Int, 4)

MoveType = cython.struct(
    kind=Int,
    policy=Int,
    tries=cython.double,
    work=cython.double,
    gain=cython.double,
    limit=cython.double,  # The sum of the weights of this type and of the types before it.
)
Schedule = cython.struct(
    order=cython.pointer[Int],
    starts=cython.pointer[Int],
    modes=cython.pointer[Int],
    releases=cython.pointer[Int],
    lateness=cython.pointer[Int],
    totals=cython.p_double,
)


@cython.final
@cython.cclass
class ListAnnealer(Arena):
    decoder: Decoder
    count: Int
    trial: Schedule  # All but its order and its totals are the decoder's.
    current: Schedule
    best: Schedule
    places: cython.pointer[Int]  # Of each task in the current order.
    first_uses: cython.pointer[Int]  # For each place, when any task from there on begins a use.
    keys: cython.pointer[Int]
    choosing: cython.pointer[Int]  # Whether the decoder is to choose the task's mode.
    movable: cython.pointer[Int]
    movable_count: Int
    waiting: cython.pointer[Int]
    waiting_count: Int
    wait_scales: Int  # A wait changes by at most 2 to a power below this.
    longest_setup: Int
    has_jobs: cython.bint
    scales: Int  # A move's distance in the list is at most 4 times 2 to a power below this.
    types: cython.pointer[MoveType]
    type_count: Int
    temperatures: cython.p_double
    samples: cython.pointer[Int]  # For each total, the rises that were seen, up to `_SAMPLES`.
    points: ParetoSet
    criteria: cython.pointer[Int]  # The slots with the costs for `points`. NULL without `points`.
    moves_tried = cython.declare(Int, visibility="readonly")
    improvements = cython.declare(Int, visibility="readonly")  # How often `best` has changed.

    def __init__(self, decoder: Decoder, movable: Sequence[int], waiting: Sequence[int]) -> None:
        """Moves start at the `movable` tasks, of which there must be one at least. Only the
        `waiting` tasks may start later than the list allows."""
        at: Int
        self.decoder, self.count = decoder, decoder.count
        self.trial, self.current, self.best = self._new(), self._new(), self._new()
        self.trial.starts, self.trial.modes = decoder.starts, decoder.modes
        self.trial.lateness, self.trial.releases = decoder.lateness, decoder.releases
        self.places, self.keys = self.integers(self.count), self.integers(self.count)
        self.first_uses, self.choosing = self.integers(self.count + 1), self.integers(self.count)
        self.temperatures = cython.cast(cython.p_double, self.integers(decoder.total_count))
        self.samples = self.integers(decoder.total_count)
        self.movable, self.movable_count = self.integers(len(movable)), len(movable)
        for at in range(self.movable_count):
            self.movable[at] = movable[at]
        self.waiting, self.waiting_count = self.integers(len(waiting)), len(waiting)
        for at in range(self.waiting_count):
            self.waiting[at] = waiting[at]
        for at in range(decoder.resource_count):
            self.longest_setup = max(self.longest_setup, decoder.resources[at].longest_setup)
        self.scales = max(1, len(movable).bit_length() - 2)
        self._list_move_types()

    @cython.cfunc
    def _list_move_types(self) -> cython.void:
        task: Int
        has_modes = has_own_modes = False
        for task in range(self.count):
            self.has_jobs |= self.decoder.tasks[task].next_in_job != task
            has_modes |= self.decoder.tasks[task].mode_count > 1
            has_own_modes |= self._has_own_modes(task)
        kinds = [_INSERT, _SWAP]
        kinds += [_SHIFT_JOB, _INSERT_JOB, _SWAP_JOBS] if self.has_jobs else []
        kinds += [_CHANGE_MODE, _CHANGE_MODES, _INSERT_IN_MODE] if has_modes else []
        kinds += [_WAIT] if self.waiting_count else []
        self.types = cython.cast(
            cython.pointer[MoveType], self.allocate(_KINDS * _POLICIES, cython.sizeof(MoveType))
        )
        for kind in kinds:
            for policy in range(_POLICIES if has_own_modes else 1):
                if kind < _CHANGE_MODE or policy != _MOVED:
                    self.types[self.type_count] = MoveType(kind, policy, 1, 1, 0, 0)
                    self.type_count += 1

    @cython.cfunc
    def _new(self) -> Schedule:
        return Schedule(
            self.integers(self.count),
            self.integers(self.count),
            self.integers(self.count),
            self.integers(self.count),
            self.integers(self.count),
            cython.cast(cython.p_double, self.integers(self.decoder.total_count)),
        )

    def load(self, order: Sequence[int], modes: Sequence[int], starts: Sequence[int]) -> None:
        """Start from this activity list, and forget the best schedule and the temperatures. A
        waiting task starts no earlier than it does in `starts`."""
        at: Int
        for at in range(self.count):
            self.trial.order[at], self.trial.modes[at] = order[at], modes[at]
        for at in range(self.decoder.total_count):
            self.samples[at] = 0
        for at in range(self.waiting_count):
            self.trial.releases[self.waiting[at]] = starts[self.waiting[at]]
        self.wait_scales = min(30, (max(starts) - min(starts) + 4).bit_length())
        self.decoder.decode(self.trial.order)
        self.decoder.evaluate(self.trial.totals)
        self._accept()
        self._copy(cython.address(self.best), cython.address(self.current))
        self.improvements += 1

    def collect(self, points: ParetoSet, slots: Sequence[int]) -> None:
        """From now on, offer every solution that a move leads to, even if the move is rejected.
        These `slots` of the cost graph hold the costs. A solution is the starts, then the modes."""
        self.points, self.criteria = points, self.integers(points.criterion_count)
        for at in range(points.criterion_count):
            self.criteria[at] = slots[at]

    def best_schedule(self) -> tuple[list[float], list[int], list[int]]:
        """The totals, the starts and the modes."""
        at: Int
        return (
            [self.best.totals[at] for at in range(self.decoder.total_count)],
            [self.best.starts[at] for at in range(self.count)],
            [self.best.modes[at] for at in range(self.count)],
        )

    def run(self, work: Int, acceptance: cython.double) -> None:
        """`acceptance` is the share of the moves that raise a cost which is to be accepted."""
        end: Int = self.decoder.work + work
        with cython.nogil:
            self._weigh_move_types()
            while self.decoder.work < end:
                move: cython.pointer[MoveType] = self._random_move_type()
                before: Int = self.decoder.work
                move.gain += self._step(move, acceptance)
                move.tries, move.work = move.tries + 1, move.work + self.decoder.work - before

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def _weigh_move_types(self) -> cython.void:
        """A type's share of the work is in proportion to its gain for each unit of work."""
        at: Int
        move: cython.pointer[MoveType]
        highest: cython.double = 1e-300
        total: cython.double = 0
        for at in range(self.type_count):
            highest = max(highest, self.types[at].gain / self.types[at].work)
        for at in range(self.type_count):
            move = self.types + at
            total += (move.gain / move.work / highest + _LEAST_SHARE) * move.tries / move.work
            move.limit = total
            move.tries, move.work = move.tries * _MEMORY, move.work * _MEMORY
            move.gain *= _MEMORY

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def _random_move_type(self) -> cython.pointer[MoveType]:
        last: cython.pointer[MoveType] = self.types + self.type_count - 1
        limit: cython.double = last.limit * below(self.decoder, 1 << 30) / (1 << 30)
        move: cython.pointer[MoveType] = self.types
        while move != last and move.limit <= limit:
            move += 1
        return move

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def _copy(
        self, target: cython.pointer[Schedule], source: cython.pointer[Schedule]
    ) -> cython.void:
        memcpy(target.order, source.order, 8 * self.count)
        memcpy(target.starts, source.starts, 8 * self.count)
        memcpy(target.modes, source.modes, 8 * self.count)
        memcpy(target.releases, source.releases, 8 * self.count)
        memcpy(target.lateness, source.lateness, 8 * self.count)
        memcpy(target.totals, source.totals, 8 * self.decoder.total_count)

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def _step(self, move: cython.pointer[MoveType], acceptance: cython.double) -> cython.double:
        """Try a move. Returns how much the move has lowered the costs, in temperatures."""
        task: Int
        self._copy(cython.address(self.trial), cython.address(self.current))
        for task in range(self.count):
            self.keys[task], self.choosing[task] = 2 * self.places[task], False
        self.decoder.work += 20 + self.count // 2
        self.moves_tried += 1
        self.decoder.sort(self.trial.order, self.keys, self._propose(move))
        if not self._reschedule(move.policy):
            return 0
        self.decoder.evaluate(self.trial.totals)
        if self.criteria and self.trial.totals[0] == 0:
            self._offer_point()
        if not self._is_accepted(acceptance):
            return 0
        at: Int = self._first_difference(self.current.totals)
        gain: cython.double = 0
        if at >= 0 and self.trial.totals[at] < self.current.totals[at]:
            fall: cython.double = self.current.totals[at] - self.trial.totals[at]
            gain = min(_HIGHEST_GAIN, fall / self.temperatures[at]) if self.samples[at] else 1
        self._accept()
        at = self._first_difference(self.best.totals)
        if at >= 0 and self.trial.totals[at] < self.best.totals[at]:
            self._copy(cython.address(self.best), cython.address(self.current))
            self.improvements += 1
        return gain

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def _offer_point(self) -> cython.void:
        at: Int
        for at in range(self.points.criterion_count):
            self.points.trial[at] = self.decoder.slots[self.criteria[at]]
        solution: cython.pointer[Int] = self.points.add(cython.address(self.decoder.work))
        if solution:
            memcpy(solution, self.trial.starts, 8 * self.count)
            memcpy(solution + self.count, self.trial.modes, 8 * self.count)

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def _first_difference(self, totals: cython.p_double) -> Int:
        at: Int
        for at in range(self.decoder.total_count):
            if fabs(self.trial.totals[at] - totals[at]) > 1e-12 * fabs(totals[at]):
                return at
        return -1

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def _is_accepted(self, acceptance: cython.double) -> cython.bint:
        at: Int = self._first_difference(self.current.totals)
        if at < 0 or self.trial.totals[at] < self.current.totals[at]:
            return True
        if at == 0 and self.current.totals[0] == 0:  # A solution is never given up.
            return False
        rise: cython.double = self.trial.totals[at] - self.current.totals[at]
        if self.samples[at] < _SAMPLES:
            if self.samples[at] == 0 or rise < 2 * self.temperatures[at]:
                self.temperatures[at] = rise / 2
            self.samples[at] += 1
            return False
        chance: cython.double = (below(self.decoder, 1 << 30) + 1.0) / (1 << 30)
        accepted: cython.bint = rise < -self.temperatures[at] * log(chance)
        self.temperatures[at] *= exp(-_ADAPTATION if accepted else _ADAPTATION * acceptance)
        return accepted

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def _accept(self) -> cython.void:
        place: Int
        at: Int
        # In the order of the starts, neighbours in the list are neighbours in time. But where the
        # tasks of a job stay together in the list, a move changes the priority of the whole job.
        if not self.has_jobs:
            memcpy(self.keys, self.trial.starts, 8 * self.count)
            self.decoder.sort(self.trial.order, self.keys, True)
        self._copy(cython.address(self.current), cython.address(self.trial))
        first: Int = _NEVER
        self.first_uses[self.count] = first
        for place in range(self.count - 1, -1, -1):
            task: Int = self.trial.order[place]
            option: cython.pointer[Option] = option_of(self.decoder, task)
            for at in range(option.first_use, option.end_use):
                first = min(first, self.trial.starts[task] + self.decoder.uses[at].offset)
            self.places[task], self.first_uses[place] = place, first
        self.decoder.work += self.count

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def _reschedule(self, policy: Int) -> cython.bint:
        """Give the trial's tasks their starts. False if every task is as it was."""
        first: Int = 0
        last: Int = self.count - 1
        at: Int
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
        # resource before `reach`.
        reach: Int = -_NEVER
        place: Int = first
        while place < self.count and (place <= last or self.first_uses[place] < reach):
            task: Int = self.trial.order[place]
            row: cython.pointer[Task] = self.decoder.tasks + task
            self._place(task, policy)
            self.decoder.occupy(task)
            start: Int = self.trial.starts[task]
            mode: Int = self.trial.modes[task]
            if start != self.current.starts[task] or mode != self.current.modes[task]:
                start = max(start, self.current.starts[task])
                reach = max(reach, start + option_of(self.decoder, task).span + self.longest_setup)
                for at in range(row.first_out, row.end_arc):
                    last = max(last, self.places[self.decoder.arcs[at].other])
            place += 1
        return reach > -_NEVER

    @cython.cfunc
    @cython.inline
    @cython.nogil
    @cython.exceptval(check=False)
    def _place(self, task: Int, policy: Int) -> cython.void:
        """Set the task's start, and its mode if the policy leaves that to the decoder."""
        free: cython.bint = (
            self._has_own_modes(task) and self.trial.modes[task] == self.current.modes[task]
        )
        if not (free and (self.choosing[task] or policy == _ALL_LATER)):
            self.decoder.find_start(task)
            delayed: cython.bint = self.trial.starts[task] > self.current.starts[task]
            free &= (delayed and policy == _MOVED_OR_DELAYED) or self.trial.lateness[task] > 0
        if free and policy:
            self.decoder.choose_mode(task)

    @cython.cfunc
    @cython.inline
    @cython.nogil
    @cython.exceptval(check=False)
    def _is_moved(self, place: Int) -> cython.bint:
        task: Int = self.trial.order[place]
        same_mode: cython.bint = self.trial.modes[task] == self.current.modes[task]
        same_wait: cython.bint = self.trial.releases[task] == self.current.releases[task]
        same_place: cython.bint = task == self.current.order[place]
        return self.choosing[task] or not (same_place and same_mode and same_wait)

    @cython.cfunc
    @cython.inline
    @cython.nogil
    @cython.exceptval(check=False)
    def _has_own_modes(self, task: Int) -> cython.bint:
        row: cython.pointer[Task] = self.decoder.tasks + task
        return row.mode_count > 1 and row.next_in_group == task

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def _propose(self, move: cython.pointer[MoveType]) -> cython.bint:
        """Change keys and modes. True if successors are to give way, and not predecessors."""
        kind: Int = move.kind
        task: Int = self._random_task()
        later: cython.bint = below(self.decoder, 2)
        if kind == _WAIT:
            self._change_wait(self.waiting[below(self.decoder, self.waiting_count)], later)
            return later
        if kind >= _CHANGE_MODE:
            self._change_mode(task)
        other: Int = self._rival(task, later)
        shift: Int = self.keys[other] - self.keys[task] + (1 if later else -1)
        chooses: cython.bint = move.policy != 0
        if kind in (_INSERT, _INSERT_IN_MODE):
            self.keys[task], self.choosing[task] = self.keys[task] + shift, chooses
        elif kind == _CHANGE_MODES:  # A limit on modes may allow only two changes together.
            self._change_mode(other if below(self.decoder, 2) else self._random_task())
        elif kind != _CHANGE_MODE:
            target: Int = self.keys[task] + shift
            member: Int = task
            while True:
                self.choosing[member] = chooses
                if kind == _SHIFT_JOB:
                    self.keys[member] += shift
                elif kind == _INSERT_JOB:
                    self.keys[member] = target
                else:
                    self.keys[member], self.keys[other] = self.keys[other], self.keys[member]
                    self.choosing[other] = chooses
                    other = self.decoder.tasks[other].next_in_job
                member = self.decoder.tasks[member].next_in_job
                if member == task or kind == _SWAP:
                    break
        if self.waiting_count and below(self.decoder, 2):
            for member in range(self.count):
                if self.keys[member] < 2 * self.places[member]:
                    self.trial.releases[member] = _NO_LAG
        return later

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def _change_wait(self, task: Int, longer: cython.bint) -> cython.void:
        """Short changes are the most likely. The task's place in the list may follow its start."""
        change: Int = 1 + below(self.decoder, 1 << below(self.decoder, self.wait_scales))
        start: Int = self.trial.starts[task] + (change if longer else -change)
        place: Int = self.places[task]
        step: Int = 1 if longer else -1
        self.trial.releases[task] = start
        if below(self.decoder, 2):
            while 0 <= place + step < self.count:
                if (self.trial.starts[self.current.order[place + step]] - start) * step >= 0:
                    break
                place += step
            self.keys[task] = 2 * place + step

    @cython.cfunc
    @cython.inline
    @cython.nogil
    @cython.exceptval(check=False)
    def _random_task(self) -> Int:
        return self.movable[below(self.decoder, self.movable_count)]

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def _rival(self, task: Int, later: cython.bint) -> Int:
        """A task on one side of this task that shares a resource with it, if there is any. Short
        distances are the most likely."""
        step: Int = 1 if later else -1
        limit: Int = 4 << below(self.decoder, self.scales)
        place: Int = self.places[task] + step * (1 + below(self.decoder, min(limit, self.count)))
        place = max(0, min(place, self.count - 1))
        mask: Word = option_of(self.decoder, task).resources
        while 0 < place < self.count - 1 and mask:
            if mask & option_of(self.decoder, self.current.order[place]).resources:
                break
            place += step
        return self.current.order[place]

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def _change_mode(self, task: Int) -> cython.void:
        count: Int = self.decoder.tasks[task].mode_count
        if count > 1:
            mode: Int = (self.trial.modes[task] + 1 + below(self.decoder, count - 1)) % count
            while self.trial.modes[task] != mode:
                self.trial.modes[task] = mode
                task = self.decoder.tasks[task].next_in_group
