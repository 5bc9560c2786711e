# cython: infer_types=True
"""Simulated annealing on the order in which a skyline decoder packs boxes onto rectangular sheets.

An option is one way to place a box: a sheet and a size. The search first minimises the area of the
required boxes that do not fit, and then the cost of the options. Besides the order, a move may fix
a box's option (`choices`; -1 leaves it to the decoder), or mark a box as urgent, so that the
decoder takes it before boxes that fit better. `order_search.pxd` declares the fields. `violation`
is the area that does not fit in the current `order`, and `trial` is the order after a move.
"""

from collections.abc import Sequence

import cython
from cython import address, bint, cast, double, pointer, sizeof, void
from cython.cimports.libc.math import INFINITY, log
from cython.cimports.libc.string import memcpy, memmove
from cython.cimports.scspl.engine.packing.skyline import Placement, SkylineDecoder
from cython.cimports.scspl.engine.store import Arena, Int
from cython.cimports.scspl.engine.xorshift import random_below, seeded_state

from scspl.engine import Array


@cython.final
@cython.cclass
class OrderSearch(Arena):
    def __init__(
        self, decoder: SkylineDecoder, boxes: Array, costs: Array, mix: Sequence[int], seed: int
    ) -> None:
        """A row of `boxes` has the violation and the cost if the box is left out, and its number of
        choices. `costs` are by option. `mix` has the percentages of the tuning's `PackingMoves`."""
        self.decoder, self.count = decoder, decoder.box_count
        self.mix = MoveMix(mix[0], mix[1], mix[2], mix[3], mix[4])
        self.random = seeded_state(seed % 2**64)
        self.order, self.trial = self.integers(self.count), self.integers(self.count)
        self.choices = self.integers(self.count)
        self.left_out = self.integers(self.count)  # Positions in `order` of boxes that do not fit.
        self.boxes = cast(pointer[BoxFacts], self.borrow(boxes, 3 * self.count))
        self.best = cast(pointer[Placement], self.allocate(self.count, sizeof(Placement)))
        self.costs = cast(pointer[double], self.borrow(costs, len(costs)))
        self.load(range(self.count))

    def load(self, order: Sequence[int]) -> None:
        """Start from this order of the boxes. Call `restart` next."""
        for at in range(self.count):
            self.order[at], self.choices[at] = order[at], -1
            self.decoder.urgent[at] = False

    def restart(self, sizes: Sequence[tuple[int, int]]) -> None:
        """Go on from the current order with sheets of these sizes, and forget the best packing."""
        self.decoder.resize(sizes)
        self.best_cost = INFINITY
        memcpy(self.trial, self.order, self.count * sizeof(Int))
        self._evaluate_trial()
        self._accept()

    def best_packing(self) -> list[tuple[int, int, int]]:
        """For each box: its option, or -1 if it is left out; and its x and y."""
        best = self.best
        return [(best[box].option, best[box].x, best[box].y) for box in range(self.count)]

    def run(self, work: Int, moves: Int, area_temperature: double, cost_temperature: double) -> Int:
        """Anneal until the limit on work or on moves is reached, and return the work done. No cost
        is negative, so a packing that costs nothing also ends the run."""
        last_move: Int = self.moves_tried + moves
        start: Int = self.decoder.work
        end: Int = start + work
        with cython.nogil:
            while self.decoder.work < end and self.moves_tried < last_move and self.best_cost > 0:
                self._step(area_temperature, cost_temperature)
        return self.decoder.work - start

    def _randrange(self, count: Int) -> Int:
        return random_below(address(self.random), count)

    def _step(self, area_temperature: double, cost_temperature: double) -> void:
        """Swap or shift a box in the order, or change its option; then accept or undo that."""
        trial: pointer[Int] = self.trial
        memcpy(trial, self.order, self.count * sizeof(Int))
        source: Int = self._randrange(self.count)
        if self.left_out_count and self._randrange(100) < self.mix.left_out:
            source = self.left_out[self._randrange(self.left_out_count)]
        target: Int = self._randrange(self.count)
        if self._randrange(100) < self.mix.nearby:
            target = max(0, min(self.count - 1, source - 8 + self._randrange(17)))
        box: Int = trial[source]
        choice: Int = self.choices[box]
        urgent: Int = self.decoder.urgent[box]
        # Marks are removed more often than they are set, as best fit suits most boxes.
        if self._randrange(100) < (50 if urgent else self.mix.urgency):
            self.decoder.urgent[box] = not urgent
        choice_count = cast(Int, self.boxes[box].choice_count)
        if choice_count > 1 and self._randrange(100) < self.mix.choice:
            self.choices[box] = self._randrange(choice_count + 1) - 1
        elif self._randrange(100) < self.mix.swap:
            trial[source], trial[target] = trial[target], box
        elif target < source:
            memmove(trial + target + 1, trial + target, (source - target) * sizeof(Int))
            trial[target] = box
        else:
            memmove(trial + source, trial + source + 1, (target - source) * sizeof(Int))
            trial[target] = box
        self.moves_tried += 1
        self._evaluate_trial()
        slack: double = -log((1.0 + self._randrange(1 << 30)) / (1 << 30))
        if self.violation == 0:
            highest: double = self.cost + slack * cost_temperature
            accepted: bint = self.trial_violation == 0 and self.trial_cost <= highest
        else:
            accepted = self.trial_violation <= self.violation + slack * area_temperature
        if accepted:
            self._accept()
        else:
            self.choices[box], self.decoder.urgent[box] = choice, urgent

    def _evaluate_trial(self) -> void:
        self.decoder.decode(self.trial, self.choices)
        self.trial_violation = self.trial_cost = 0
        for box in range(self.count):
            option: Int = self.decoder.placements[box].option
            if option < 0:
                self.trial_violation += self.boxes[box].missing_area
            self.trial_cost += self.boxes[box].absent_cost if option < 0 else self.costs[option]

    def _accept(self) -> void:
        self.violation, self.cost = self.trial_violation, self.trial_cost
        self.order, self.trial = self.trial, self.order
        self.left_out_count = 0
        for at in range(self.count):
            if self.decoder.placements[self.order[at]].option < 0:
                self.left_out[self.left_out_count] = at
                self.left_out_count += 1
        if self.violation == 0 and self.cost < self.best_cost:
            self.best_cost = self.cost
            memcpy(self.best, self.decoder.placements, self.count * sizeof(Placement))
