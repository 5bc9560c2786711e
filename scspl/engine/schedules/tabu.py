# cython: infer_types=True
"""Tabu search for the makespan of a job shop, in which a task may have a choice of machines.

A solution is a `ShopGraph`. Each iteration follows one critical path and makes the best move that
is not tabu:

- A task of a critical block goes to an end of the block, or a task at an end goes into the block
  (the neighbourhood N7 of Zhang, Li, Guan and Rao).
- A critical task goes to any position on another machine (after Mastrolilli and Gambardella).

A move's estimate is the longest path through the tasks that it moves, from the old heads and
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
from cython import address, bint, pointer, void
from cython.cimports.libc.string import memcpy
from cython.cimports.scspl.engine.schedules.decoder import NEVER, Decoder
from cython.cimports.scspl.engine.schedules.shop_graph import ShopGraph
from cython.cimports.scspl.engine.store import Int

from scspl.engine import schedules

_NO_TARGET = cython.declare(Int, 1 << 54)
_NO_LAG = cython.declare(Int, schedules.NO_LAG)


@cython.final
@cython.cclass
class ShopTabu(ShopGraph):
    """A move is an `Insertion(task, mode, after, estimate, ties)`: the task takes the mode, and
    follows the task `after` on the machine (-1: goes first). `chosen` is the best move of an
    iteration, and `fallback` a random tabu move. `tabu.pxd` declares the fields and C methods."""

    def __init__(
        self, decoder: Decoder, tenures: tuple[int, int], restart_after: Int, negative_lags: bool
    ) -> None:
        """After `restart_after` iterations without an improvement, the search returns to its best
        solution and draws a tenure from the range `tenures`. A move is tabu for between one and two
        tenures."""
        self.least_tenure, self.most_tenure = tenures
        self.restart_after = restart_after
        count: Int = decoder.count
        ShopGraph.__init__(self, decoder)
        self.segment = self.integers(count)  # The tasks that a shift moves, in their new order.
        # The latest solution with the best makespan, for restarts; and the first, as the result.
        self.best_order, self.best_modes = self.integers(count), self.integers(count)
        self.found_order, self.found_modes = self.integers(count), self.integers(count)
        # The iteration until which a task may not take a mode; and for each machine and pair of
        # its tasks, the iteration until which the first may not be put before the second.
        self.mode_bans = self.integers(decoder.option_count)
        self.order_bans = self.pointers(decoder.resource_count)
        for at in range(decoder.resource_count):
            size: Int = decoder.resources[at].size
            self.order_bans[at] = self.integers(size * size)
        self.has_negative_lags = negative_lags  # Then heads may fall along a path.

    def load(self, order: Sequence[int], modes: Sequence[int]) -> None:
        """Start from this activity list, and forget the best solution."""
        for at in range(self.count):
            self.best_order[at], self.best_modes[at] = order[at], modes[at]
        self.target, self.best_makespan = _NO_TARGET, NEVER
        self._restart()
        self._keep_if_best()

    def best_list(self) -> tuple[list[int], list[int]]:
        """An activity list for the best solution, and its modes."""
        order = [self.found_order[at] for at in range(self.count)]
        return order, [self.found_modes[task] for task in range(self.count)]

    def run(self, work: Int) -> None:
        end: Int = self.decoder.work + work
        with cython.nogil:
            while self.decoder.work < end:
                self._step()

    def _may_reach(self, first: Int, second: Int) -> bint:
        """False only if no path leads from the first task to the second."""
        a = self.operations + first
        b = self.operations + second
        if a.position >= b.position or self.has_negative_lags:
            return a.position <= b.position
        return a.head + a.shortest <= b.head and a.tail >= a.shortest + b.tail

    def _can_follow(self, task: Int, other: Int) -> bint:
        """Whether the task can come after the other task without a cycle."""
        for at in range(self.decoder.tasks[task].first_out, self.decoder.tasks[task].end_arc):
            if self._may_reach(self.decoder.arcs[at].other, other):
                return False
        return True

    def _can_precede(self, task: Int, other: Int) -> bint:
        for at in range(self.decoder.tasks[task].first_in, self.decoder.tasks[task].first_out):
            if self._may_reach(other, self.decoder.arcs[at].other):
                return False
        return True

    def _order_ban(self, first: Int, second: Int) -> pointer[Int]:
        machine: Int = self.operations[first].machine
        row: Int = self.operations[first].setup_index * self.decoder.resources[machine].size
        return self.order_bans[machine] + row + self.operations[second].setup_index

    def _consider(self, move: Insertion, tabu: bint) -> void:
        """Keep the best move so far, with ties broken at random. A tabu move is allowed if it beats
        the best makespan (aspiration)."""
        kept = address(self.chosen)
        if tabu and move.estimate >= self.best_makespan:
            kept, move.estimate = address(self.fallback), 0
        if move.estimate <= kept.estimate:
            move.ties = kept.ties + 1 if move.estimate == kept.estimate else 1
            kept.ties = move.ties
            if move.ties == 1 or self.decoder.randrange(move.ties) == 0:
                kept[0] = move

    def _try_shift(self, source: Int, target: Int) -> void:
        """Estimate moving the task at `source` in the path past that at `target`, in one block."""
        task: Int = self.path[source]
        forward: bint = source < target
        first: Int = min(source, target)
        count: Int = max(source, target) - first + 1
        other: Int = self.path[target]
        if not (self._can_follow(task, other) if forward else self._can_precede(task, other)):
            return
        tabu: bint = False
        for at in range(count - 1):
            passed: Int = self.path[first + at + 1 if forward else first + at]
            self.segment[at if forward else at + 1] = passed
            ban = self._order_ban(passed, task) if forward else self._order_ban(task, passed)
            tabu |= ban[0] > self.moves_tried
        self.segment[count - 1 if forward else 0] = task
        before: Int = self.operations[self.path[first]].previous
        move = Insertion(task, self.operations[task].mode, other if forward else before, -NEVER, 0)
        time: Int = _NO_LAG
        if before >= 0:
            time = self.operations[before].head + self.operations[before].length
        for at in range(count):
            operation = self.operations + self.segment[at]
            time = max(operation.job_head, time + self.setup_between(before, self.segment[at]))
            move.estimate = max(move.estimate, time + operation.job_tail)
            time, before = time + operation.length, self.segment[at]
        after: Int = self.operations[self.path[first + count - 1]].next
        if after >= 0:
            time += self.setup_between(before, after) + self.operations[after].tail
            move.estimate = max(move.estimate, time)
        self.decoder.work += 6 + 2 * count
        self._consider(move, tabu)

    def _try_mode(self, task: Int, mode: Int) -> void:
        """Estimate each position that the task can take on the machine of another mode."""
        row = self.decoder.tasks + task
        option = self.decoder.options + row.first_option + mode
        if option.first_window == option.end_window:
            return
        use = self.decoder.uses + option.first_use
        machine = self.decoder.resources + use.resource
        job_head: Int = self.decoder.windows[option.first_window].first
        job_tail: Int = self.least_tail(option)
        for at in range(row.first_in, row.end_arc):
            other = self.operations + self.decoder.arcs[at].other
            lag: Int = self.decoder.lag_of(self.decoder.arcs + at, mode, other.mode)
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
                    setup: Int = self.decoder.setup_of(machine, other.setup_index, use.setup_index)
                    head = max(head, other.head + other.length + setup)
                if after >= 0:
                    other = self.operations + after
                    setup = self.decoder.setup_of(machine, use.setup_index, other.setup_index)
                    tail = max(tail, use.length + setup + other.tail)
                self._consider(Insertion(task, mode, before, head + tail, 0), tabu)
                self.decoder.work += 3
            if after < 0 or not self._can_follow(task, after):
                return
            before, after = after, self.operations[after].next

    def _choose_move(self) -> void:
        """Estimate the moves of each critical block, from `first` to `last` in the path."""
        length: Int = self.critical_path()
        first: Int = 0
        for last in range(length):
            task: Int = self.path[last]
            for mode in range(self.decoder.tasks[task].mode_count):
                if mode != self.operations[task].mode:
                    self._try_mode(task, mode)
            if last + 1 < length and self.path[last + 1] == self.operations[task].next:
                continue
            for at in range(first, last):
                self._try_shift(at, last)
                if at > first or last > first + 1:
                    self._try_shift(at + 1, first)
                if first + 1 < at:
                    self._try_shift(first, at)
                if first < at < last - 1:
                    self._try_shift(last, at)
                    # With set-ups, a change inside a block can shorten the path too.
                    if self.decoder.resources[self.operations[task].machine].longest_setup:
                        self._try_shift(at, at + 1)
            first = last + 1

    def _step(self) -> void:
        self.moves_tried += 1
        self.decoder.work += 20
        self.chosen = self.fallback = Insertion(-1, 0, 0, NEVER, 0)
        self._choose_move()
        move: Insertion = self.chosen if self.chosen.task >= 0 else self.fallback
        if move.task >= 0:
            self._forbid_return(move)
            self.move(move.task, move.mode, move.after)
        self._keep_if_best()
        if self.moves_tried > self.last_gain + self.restart_after:
            self._restart()

    def _restart(self) -> void:
        choices: Int = self.most_tenure - self.least_tenure + 1
        self.tenure = self.least_tenure + self.decoder.randrange(choices)
        self.last_gain = self.moves_tried
        self.arrange(self.best_order, self.best_modes)

    def _keep_if_best(self) -> void:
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
        if self.makespan <= self.target:  # All deadlines are met, so aim one unit lower.
            self.target = -NEVER
            for at in range(self.count):
                option: Int = self.decoder.tasks[at].first_option + self.best_modes[at]
                end: Int = self.operations[at].head + self.decoder.options[option].tail
                self.target = max(self.target, end - 1)
            self.arrange(self.best_order, self.best_modes)
        self.best_makespan = self.makespan

    def _forbid_return(self, move: Insertion) -> void:
        operation = self.operations + move.task
        until: Int = self.moves_tried + self.tenure + self.decoder.randrange(self.tenure + 1)
        if move.mode != operation.mode:
            self.mode_bans[self.decoder.tasks[move.task].first_option + operation.mode] = until
            return
        passed: Int = move.task
        if move.after >= 0 and self.operations[move.after].position > operation.position:
            while passed != move.after:
                passed = self.operations[passed].next
                self._order_ban(move.task, passed)[0] = until
        else:
            while self.operations[passed].previous != move.after:
                passed = self.operations[passed].previous
                self._order_ban(passed, move.task)[0] = until
