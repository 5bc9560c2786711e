"""Tabu search for the makespan of a job shop, in which a task may have a choice of machines.

A solution is a `ShopGraph`. Each iteration follows one critical path and makes the best move that
is not tabu:

- A task of a critical block goes to an end of the block, or a task at an end goes into the block
  (the neighbourhood N7 of Zhang, Li, Guan and Rao).
- A critical task goes to any place on another machine (after Mastrolilli and Gambardella).

A move is rated by the longest path through the tasks that it moves, computed from the old heads and
tails of their neighbours, as Balas and Vazacopoulos do. A head is an earliest start, and a tail the
longest path from a start to the end; `job_head` and `job_tail` ignore the task's machine.

Each mode must use at most one machine, from the task's start on, and a task with several modes must
use one in each. Gaps between a task's windows are ignored.

The search looks for a makespan of at most `target`, which is one less than the best so far. A task
that must start by the time d gets a tail of at least `target - d`. So the longest path is at most
`target` exactly if the makespan is, and every deadline is met.
"""

from collections.abc import Sequence

import cython
from cython import address, bint, cast, pointer, void
from cython.cimports.libc.string import memcpy
from cython.cimports.scspl.engine.schedules.decoder import (
    NEVER,
    Decoder,
    Option,
    Resource,
    Task,
    Use,
    draw,
    lag_of,
    setup_of,
)
from cython.cimports.scspl.engine.schedules.shop_graph import Operation, ShopGraph, setup_between
from cython.cimports.scspl.engine.store import Int

from scspl.engine import schedules

_NO_TARGET = cython.declare(Int, 1 << 54)
_NO_LAG = cython.declare(Int, schedules.NO_LAG)

Insertion = cython.struct(task=Int, mode=Int, after=Int, estimate=Int, ties=Int)
"""A move: the task takes the mode, and follows the task `after` on the machine (-1: goes first)."""


@cython.final
@cython.cclass
class ShopTabu(ShopGraph):
    segment: pointer[Int]
    # For each machine and pair of its tasks: until which iteration the first may not be put
    # before the second. A task's index on its machine is its `member`.
    order_bans: pointer[pointer[Int]]
    mode_bans: pointer[Int]  # For each task and mode: until which iteration the mode is tabu.
    chosen: Insertion
    fallback: Insertion  # A random move, for when all are tabu.
    best_makespan: Int
    best_order: pointer[Int]  # The latest solution with that makespan.
    best_modes: pointer[Int]
    found_order: pointer[Int]  # The result: it meets the deadlines, if any solution has.
    found_modes: pointer[Int]
    last_gain: Int
    has_negative_lags: bint  # Then heads may fall along a path.
    tenure: Int
    least_tenure: Int
    most_tenure: Int
    restart_after: Int
    moves_tried = cython.declare(Int, visibility="readonly")
    improvements = cython.declare(Int, visibility="readonly")  # How often the result has changed.

    def __init__(
        self,
        decoder: Decoder,
        tenures: tuple[int, int],
        restart_after: Int,
        has_negative_lags: bool,
    ) -> None:
        """After `restart_after` iterations without an improvement, the search returns to its best
        solution and draws a tenure from the range `tenures`. A move is tabu for between one and two
        tenures."""
        at: Int
        self.least_tenure, self.most_tenure = tenures
        self.restart_after = restart_after
        count: Int = decoder.count
        ShopGraph.__init__(self, decoder)
        self.segment = self.integers(count)
        self.best_order, self.best_modes = self.integers(count), self.integers(count)
        self.found_order, self.found_modes = self.integers(count), self.integers(count)
        self.mode_bans = self.integers(decoder.option_count)
        self.order_bans = cast(pointer[pointer[Int]], self.integers(decoder.resource_count))
        for at in range(decoder.resource_count):
            size: Int = decoder.resources[at].size
            self.order_bans[at] = self.integers(size * size)
        self.has_negative_lags = has_negative_lags

    def load(self, order: Sequence[int], modes: Sequence[int]) -> None:
        """Start from this activity list, and forget the best solution."""
        at: Int
        for at in range(self.count):
            self.best_order[at], self.best_modes[at] = order[at], modes[at]
        self.target, self.best_makespan = _NO_TARGET, NEVER
        self._restart()
        self._keep_if_best()

    def best_list(self) -> tuple[list[int], list[int]]:
        """An activity list for the best solution, and its modes."""
        at: Int
        return (
            [self.found_order[at] for at in range(self.count)],
            [self.found_modes[at] for at in range(self.count)],
        )

    def run(self, work: Int) -> None:
        end: Int = self.decoder.work + work
        with cython.nogil:
            while self.decoder.work < end:
                self._step()

    @cython.cfunc
    @cython.inline
    @cython.nogil
    @cython.exceptval(check=False)
    def _may_reach(self, first: Int, second: Int) -> bint:
        """False only if no path leads from the first task to the second."""
        a: pointer[Operation] = self.operations + first
        b: pointer[Operation] = self.operations + second
        if a.place >= b.place or self.has_negative_lags:
            return a.place <= b.place
        return a.head + a.shortest <= b.head and a.tail >= a.shortest + b.tail

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def _can_follow(self, task: Int, other: Int) -> bint:
        """Whether the task can come after the other task without a cycle."""
        at: Int
        for at in range(self.decoder.tasks[task].first_out, self.decoder.tasks[task].end_arc):
            if self._may_reach(self.decoder.arcs[at].other, other):
                return False
        return True

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def _can_precede(self, task: Int, other: Int) -> bint:
        at: Int
        for at in range(self.decoder.tasks[task].first_in, self.decoder.tasks[task].first_out):
            if self._may_reach(other, self.decoder.arcs[at].other):
                return False
        return True

    @cython.cfunc
    @cython.inline
    @cython.nogil
    @cython.exceptval(check=False)
    def _order_ban(self, first: Int, second: Int) -> pointer[Int]:
        machine: Int = self.operations[first].machine
        row: Int = self.operations[first].member * self.decoder.resources[machine].size
        return self.order_bans[machine] + row + self.operations[second].member

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def _consider(self, move: Insertion, tabu: bint) -> void:
        """Keep the best move so far, with ties broken at random. A tabu move is allowed if it beats
        the best makespan (aspiration)."""
        kept: pointer[Insertion] = address(self.chosen)
        if tabu and move.estimate >= self.best_makespan:
            kept, move.estimate = address(self.fallback), 0
        if move.estimate <= kept.estimate:
            move.ties = kept.ties + 1 if move.estimate == kept.estimate else 1
            kept.ties = move.ties
            if move.ties == 1 or draw(self.decoder, move.ties) == 0:
                kept[0] = move

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def _rate_shift(self, source: Int, target: Int) -> void:
        """Rate moving the task at `source` in the path past the task at `target`, in one block."""
        task: Int = self.path[source]
        forward: bint = source < target
        first: Int = min(source, target)
        count: Int = max(source, target) - first + 1
        if forward:
            if not self._can_follow(task, self.path[target]):
                return
        elif not self._can_precede(task, self.path[target]):
            return
        tabu: bint = False
        at: Int
        for at in range(count - 1):
            passed: Int = self.path[first + at + forward]
            self.segment[at + 1 - forward] = passed
            ban: pointer[Int] = (
                self._order_ban(passed, task) if forward else self._order_ban(task, passed)
            )
            tabu |= ban[0] > self.moves_tried
        self.segment[count - 1 if forward else 0] = task
        before: Int = self.operations[self.path[first]].previous
        move: Insertion = Insertion(
            task, self.operations[task].mode, self.path[target] if forward else before, -NEVER, 0
        )
        operation: pointer[Operation]
        time: Int = _NO_LAG
        if before >= 0:
            time = self.operations[before].head + self.operations[before].length
        for at in range(count):
            operation = self.operations + self.segment[at]
            time = max(operation.job_head, time + setup_between(self, before, self.segment[at]))
            move.estimate = max(move.estimate, time + operation.job_tail)
            time, before = time + operation.length, self.segment[at]
        after: Int = self.operations[self.path[first + count - 1]].next
        if after >= 0:
            time += setup_between(self, before, after) + self.operations[after].tail
            move.estimate = max(move.estimate, time)
        self.decoder.work += 6 + 2 * count
        self._consider(move, tabu)

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def _rate_mode(self, task: Int, mode: Int) -> void:
        """Rate each place that the task can take on the machine of another mode."""
        row: pointer[Task] = self.decoder.tasks + task
        option: pointer[Option] = self.decoder.options + row.first_option + mode
        if option.first_window == option.end_window:
            return
        use: pointer[Use] = self.decoder.uses + option.first_use
        machine: pointer[Resource] = self.decoder.resources + use.resource
        job_head: Int = self.decoder.windows[option.first_window].first
        job_tail: Int = self.least_tail(option)
        other: pointer[Operation]
        at: Int
        for at in range(row.first_in, row.end_arc):
            other = self.operations + self.decoder.arcs[at].other
            lag: Int = lag_of(self.decoder, self.decoder.arcs + at, mode, other.mode)
            if at < row.first_out:
                job_head = max(job_head, other.head + lag)
            else:
                job_tail = max(job_tail, lag + other.tail)
        tabu: bint = self.mode_bans[row.first_option + mode] > self.moves_tried
        before: Int = -1
        after: Int = self.firsts[use.resource]
        while True:
            if after == task:
                after = self.operations[task].next
            self.decoder.work += 2
            if after < 0 or self._can_precede(task, after):
                head: Int = job_head
                tail: Int = job_tail
                if before >= 0:
                    other = self.operations + before
                    setup: Int = setup_of(self.decoder, machine, other.member, use.amount)
                    head = max(head, other.head + other.length + setup)
                if after >= 0:
                    other = self.operations + after
                    setup = setup_of(self.decoder, machine, use.amount, other.member)
                    tail = max(tail, use.length + setup + other.tail)
                self._consider(Insertion(task, mode, before, head + tail, 0), tabu)
                self.decoder.work += 3
            if after < 0 or not self._can_follow(task, after):
                return
            before, after = after, self.operations[after].next

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def _rate_moves(self) -> void:
        """Rate the moves of each critical block, which spans `first` to `last` in the path."""
        length: Int = self.critical_path()
        first: Int = 0
        last: Int
        at: Int
        mode: Int
        for last in range(length):
            task: Int = self.path[last]
            for mode in range(self.decoder.tasks[task].mode_count):
                if mode != self.operations[task].mode:
                    self._rate_mode(task, mode)
            if last + 1 < length and self.path[last + 1] == self.operations[task].next:
                continue
            for at in range(first, last):
                self._rate_shift(at, last)
                if at > first or last > first + 1:
                    self._rate_shift(at + 1, first)
                if first + 1 < at:
                    self._rate_shift(first, at)
                if first < at < last - 1:
                    self._rate_shift(last, at)
                # With set-ups, a change inside a block can shorten the path too.
                if (
                    first < at < last - 1
                    and self.decoder.resources[self.operations[task].machine].longest_setup
                ):
                    self._rate_shift(at, at + 1)
            first = last + 1

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def _step(self) -> void:
        self.moves_tried += 1
        self.decoder.work += 20
        self.chosen = self.fallback = Insertion(-1, 0, 0, NEVER, 0)
        self._rate_moves()
        move: Insertion = self.chosen if self.chosen.task >= 0 else self.fallback
        if move.task >= 0:
            self._forbid_return(move)
            self.move(move.task, move.mode, move.after)
        self._keep_if_best()
        if self.moves_tried > self.last_gain + self.restart_after:
            self._restart()

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def _restart(self) -> void:
        choices: Int = self.most_tenure - self.least_tenure + 1
        self.tenure = self.least_tenure + draw(self.decoder, choices)
        self.last_gain = self.moves_tried
        self.arrange(self.best_order, self.best_modes)

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def _keep_if_best(self) -> void:
        at: Int
        if self.makespan > self.best_makespan:
            return
        memcpy(self.best_order, self.order, 8 * self.count)
        for at in range(self.count):
            self.best_modes[at] = self.operations[at].mode
        if self.makespan == self.best_makespan:
            return
        memcpy(self.found_order, self.best_order, 8 * self.count)
        memcpy(self.found_modes, self.best_modes, 8 * self.count)
        self.improvements, self.last_gain = self.improvements + 1, self.moves_tried
        if self.makespan <= self.target:
            self.target = -NEVER
            for at in range(self.count):
                option: Int = self.decoder.tasks[at].first_option + self.best_modes[at]
                end: Int = self.operations[at].head + self.decoder.options[option].tail
                self.target = max(self.target, end - 1)
            self.arrange(self.best_order, self.best_modes)
        self.best_makespan = self.makespan

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def _forbid_return(self, move: Insertion) -> void:
        operation: pointer[Operation] = self.operations + move.task
        until: Int = self.moves_tried + self.tenure + draw(self.decoder, self.tenure + 1)
        if move.mode != operation.mode:
            self.mode_bans[self.decoder.tasks[move.task].first_option + operation.mode] = until
            return
        passed: Int = move.task
        if move.after >= 0 and self.operations[move.after].place > operation.place:
            while passed != move.after:
                passed = self.operations[passed].next
                self._order_ban(move.task, passed)[0] = until
        else:
            while self.operations[passed].previous != move.after:
                passed = self.operations[passed].previous
                self._order_ban(passed, move.task)[0] = until
