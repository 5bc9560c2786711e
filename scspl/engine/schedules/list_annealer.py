# cython: infer_types=True
"""Simulated annealing on an activity list and the modes of its tasks.

A schedule has several totals, which are compared lexicographically: the violation of the hard
constraints, and then the costs. Each total has its own temperature, which adapts so that a given
share of the moves that raise that total is accepted.

`activity_list` has the moves. A type of move is a kind of change with a policy for choosing modes.
A type is tried more often the more it lowers the totals for its work (a count of inner-loop steps).
`list_annealer.pxd` declares `MoveType`, the fields and the C methods.
"""

from collections.abc import Sequence

import cython
from cython import address, bint, cast, double, p_double, pointer, sizeof, void
from cython.cimports.libc.math import exp, fabs, log
from cython.cimports.libc.string import memcpy
from cython.cimports.scspl.engine.schedules.activity_list import ActivityList
from cython.cimports.scspl.engine.schedules.decoder import Decoder
from cython.cimports.scspl.engine.store import Arena, Int

from scspl.engine import Array

_ADAPTATION = cython.declare(double, 0.02)
"""The logarithm of the factor by which an accepted rise lowers the temperature."""
_SAMPLES = cython.declare(Int, 50)
"""This many rises are rejected at first. The smallest sets the first temperature."""
_MEMORY = cython.declare(double, 0.99)
"""The factor by which the record of a type of move fades in each call of `run`."""
_LEAST_SHARE = cython.declare(double, 0.05)
"""The work for a type of move that gains nothing, relative to the work for the best type."""
_HIGHEST_GAIN = cython.declare(double, 10)
"""The cap on the gain of one move, in temperatures."""


@cython.final
@cython.cclass
class ListAnnealer(Arena):
    """`trial` and `current` are the totals of two schedules. If `points` is a `ParetoSet`, it is
    offered the starts and modes of each solution that a move leads to."""

    def __init__(self, decoder: Decoder, movable: Array, waiting: Array) -> None:
        """The arguments are those of `ActivityList`."""
        self.decoder, self.schedules = decoder, ActivityList(decoder, movable, waiting)
        self.trial, self.current = self.schedules.trial.totals, self.schedules.current.totals
        self.temperatures = self.doubles(decoder.total_count)
        self.samples = self.integers(decoder.total_count)  # The rises seen, up to `_SAMPLES`.
        types = self.schedules.move_types()
        self.types = cast(pointer[MoveType], self.allocate(len(types), sizeof(MoveType)))
        for kind, policy in types:
            self.types[self.type_count] = MoveType(kind, policy, 1, 1, 0, 0)
            self.type_count += 1

    def load(self, order: Sequence[int], modes: Sequence[int], starts: Sequence[int]) -> None:
        """Start from this activity list, and forget the best schedule and the temperatures."""
        for at in range(self.decoder.total_count):
            self.samples[at] = 0
        self.schedules.load(order, modes, starts)
        self.improvements += 1

    def best_schedule(self) -> tuple[list[float], list[int], list[int]]:
        """The totals, the starts and the modes."""
        return (
            [self.schedules.best.totals[at] for at in range(self.decoder.total_count)],
            [self.schedules.best.starts[at] for at in range(self.decoder.count)],
            [self.schedules.best.modes[at] for at in range(self.decoder.count)],
        )

    def run(self, work: Int, acceptance: double) -> None:
        """`acceptance` is the share of the moves that raise a cost which is to be accepted."""
        end: Int = self.decoder.work + work
        with cython.nogil:
            self._weigh_move_types()
            while self.decoder.work < end:
                move = self._random_move_type()
                before: Int = self.decoder.work
                move.gain += self._step(move, acceptance)
                move.tries, move.work = move.tries + 1, move.work + self.decoder.work - before

    def _weigh_move_types(self) -> void:
        """A type's share of the work is in proportion to its gain for each unit of work."""
        highest: double = 1e-300
        total: double = 0
        for at in range(self.type_count):
            highest = max(highest, self.types[at].gain / self.types[at].work)
        for at in range(self.type_count):
            move = self.types + at
            total += (move.gain / move.work / highest + _LEAST_SHARE) * move.tries / move.work
            move.cumulative_weight = total
            move.tries, move.work = move.tries * _MEMORY, move.work * _MEMORY
            move.gain *= _MEMORY

    def _random_move_type(self) -> pointer[MoveType]:
        last = self.types + self.type_count - 1
        limit: double = last.cumulative_weight * self.decoder.randrange(1 << 30) / (1 << 30)
        move = self.types
        while move != last and move.cumulative_weight <= limit:
            move += 1
        return move

    def _step(self, move: pointer[MoveType], acceptance: double) -> double:
        """Try a move. Returns how much the move has lowered the costs, in temperatures."""
        self.moves_tried += 1
        if not self.schedules.try_move(move.kind, move.policy):
            return 0
        if self.points is not None and self.trial[0] == 0:
            self._offer_point()
        if not self._is_accepted(acceptance):
            return 0
        at: Int = self._first_difference(self.current)
        gain: double = 0
        if at >= 0 and self.trial[at] < self.current[at]:
            fall: double = self.current[at] - self.trial[at]
            gain = min(_HIGHEST_GAIN, fall / self.temperatures[at]) if self.samples[at] else 1
        self.schedules.accept()
        at = self._first_difference(self.schedules.best.totals)
        if at >= 0 and self.trial[at] < self.schedules.best.totals[at]:
            self.schedules.keep_as_best()
            self.improvements += 1
        return gain

    def _offer_point(self) -> void:
        for at in range(self.points.criterion_count):
            self.points.trial[at] = self.decoder.slots[self.points.cost_indices[at]]
        solution: pointer[Int] = self.points.add(address(self.decoder.work))
        if solution:
            memcpy(solution, self.decoder.starts, 8 * self.decoder.count)
            memcpy(solution + self.decoder.count, self.decoder.modes, 8 * self.decoder.count)

    def _first_difference(self, totals: p_double) -> Int:
        """The index of the first total in which the trial differs from `totals`, or -1."""
        for at in range(self.decoder.total_count):
            if fabs(self.trial[at] - totals[at]) > 1e-12 * fabs(totals[at]):
                return at
        return -1

    def _is_accepted(self, acceptance: double) -> bint:
        at: Int = self._first_difference(self.current)
        if at < 0 or self.trial[at] < self.current[at]:
            return True
        if at == 0 and self.current[0] == 0:  # A feasible schedule stays feasible.
            return False
        rise: double = self.trial[at] - self.current[at]
        if self.samples[at] < _SAMPLES:
            if self.samples[at] == 0 or rise < 2 * self.temperatures[at]:
                self.temperatures[at] = rise / 2
            self.samples[at] += 1
            return False
        chance: double = (self.decoder.randrange(1 << 30) + 1.0) / (1 << 30)
        accepted: bint = rise < -self.temperatures[at] * log(chance)
        self.temperatures[at] *= exp(-_ADAPTATION if accepted else _ADAPTATION * acceptance)
        return accepted
