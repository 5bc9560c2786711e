"""Simulated annealing on the order in which a skyline decoder packs boxes onto rectangular sheets.

An option is one way to place a box: a sheet and a size. The search first minimises the area of the
required boxes that do not fit, and then the cost of the options. Besides the order, a move may fix
a box's option (`choices`; -1 leaves it to the decoder), or mark a box as urgent, so that the
decoder takes it before boxes that fit better.
"""

from collections.abc import Sequence

import cython
from cython import address, bint, cast, double, pointer, sizeof, void
from cython.cimports.libc.math import INFINITY, log
from cython.cimports.libc.string import memcpy, memmove
from cython.cimports.scspl.engine.packing.skyline import Placement, SkylineDecoder
from cython.cimports.scspl.engine.store import Arena, Int, Word
from cython.cimports.scspl.engine.xorshift import random_below, seeded_state

BoxFacts = cython.struct(
    missing_area=double,  # What counts as a violation if the box is left out.
    absent_cost=double,
    choice_count=Int,
)
MoveMix = cython.struct(left_out=Int, nearby=Int, choice=Int, swap=Int, urgency=Int)
"""Percentages, as in the tuning record `PackingMoves`."""


@cython.final
@cython.cclass
class OrderSearch(Arena):
    decoder: SkylineDecoder
    count: Int
    boxes: pointer[BoxFacts]
    costs: pointer[double]  # Of each option.
    random: Word
    order: pointer[Int]
    trial: pointer[Int]
    choices: pointer[Int]
    left_out: pointer[Int]  # The indices in `order` of the boxes that do not fit.
    left_out_count: Int
    best: pointer[Placement]
    violation: double
    cost: double
    trial_violation: double
    trial_cost: double
    best_cost = cython.declare(double, visibility="readonly")  # Infinite with no packing.
    moves_tried = cython.declare(Int, visibility="readonly")
    mix: MoveMix

    def __init__(
        self,
        decoder: SkylineDecoder,
        boxes: Sequence[tuple[float, float, int]],
        costs: Sequence[float],
        mix: Sequence[int],
        seed: int,
    ) -> None:
        """`boxes` has the fields of `BoxFacts`, and `mix` those of `MoveMix`."""
        at: Int
        self.decoder, self.count = decoder, decoder.box_count
        self.mix = MoveMix(mix[0], mix[1], mix[2], mix[3], mix[4])
        self.random = seeded_state(seed % 2**64)
        self.order, self.trial = self.integers(self.count), self.integers(self.count)
        self.choices, self.left_out = self.integers(self.count), self.integers(self.count)
        self.boxes = cast(pointer[BoxFacts], self.allocate(self.count, sizeof(BoxFacts)))
        self.best = cast(pointer[Placement], self.allocate(self.count, sizeof(Placement)))
        self.costs = self.doubles(len(costs))
        for at in range(self.count):
            self.boxes[at] = BoxFacts(boxes[at][0], boxes[at][1], boxes[at][2])
        for at in range(len(costs)):
            self.costs[at] = costs[at]
        self.load(range(self.count))

    def load(self, order: Sequence[int]) -> None:
        """Start from this order of the boxes. Call `restart` next."""
        at: Int
        for at in range(self.count):
            self.order[at], self.choices[at] = order[at], -1
            self.decoder.urgent[at] = False

    def restart(self, sizes: Sequence[tuple[int, int]]) -> None:
        """Go on from the current order with sheets of these sizes, and forget the best packing."""
        self.decoder.resize(sizes)
        self.best_cost = INFINITY
        memcpy(self.trial, self.order, self.count * sizeof(Int))
        self._rate()
        self._accept()

    def best_packing(self) -> list[tuple[int, int, int]]:
        """For each box: its option, or -1 if it is left out; and its x and y."""
        at: Int
        return [
            (self.best[at].option, self.best[at].x, self.best[at].y) for at in range(self.count)
        ]

    def run(self, work: Int, moves: Int, area_temperature: double, cost_temperature: double) -> Int:
        """Anneal until the limit on work or on moves is reached, and return the work done. No cost
        is negative, so a packing that costs nothing also ends the run."""
        end: Int = self.moves_tried + moves
        start: Int = self.decoder.work
        with cython.nogil:
            while (
                self.decoder.work < start + work and self.moves_tried < end and self.best_cost > 0
            ):
                self._step(area_temperature, cost_temperature)
        return self.decoder.work - start

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def _draw(self, count: Int) -> Int:
        return random_below(address(self.random), count)

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def _step(self, area_temperature: double, cost_temperature: double) -> void:
        """Swap or shift a box in the order, or change its option; then accept or undo that."""
        trial: pointer[Int] = self.trial
        memcpy(trial, self.order, self.count * sizeof(Int))
        source: Int = self._draw(self.count)
        if self.left_out_count and self._draw(100) < self.mix.left_out:
            source = self.left_out[self._draw(self.left_out_count)]
        target: Int = self._draw(self.count)
        if self._draw(100) < self.mix.nearby:
            target = max(0, min(self.count - 1, source - 8 + self._draw(17)))
        box: Int = trial[source]
        choice: Int = self.choices[box]
        urgent: Int = self.decoder.urgent[box]
        # Marks are removed more often than they are set, as best fit suits most boxes.
        if self._draw(100) < (50 if urgent else self.mix.urgency):
            self.decoder.urgent[box] = not urgent
        if self.boxes[box].choice_count > 1 and self._draw(100) < self.mix.choice:
            self.choices[box] = self._draw(self.boxes[box].choice_count + 1) - 1
        elif self._draw(100) < self.mix.swap:
            trial[source], trial[target] = trial[target], box
        elif target < source:
            memmove(trial + target + 1, trial + target, (source - target) * sizeof(Int))
            trial[target] = box
        else:
            memmove(trial + source, trial + source + 1, (target - source) * sizeof(Int))
            trial[target] = box
        self.moves_tried += 1
        self._rate()
        slack: double = -log((1.0 + self._draw(1 << 30)) / (1 << 30))
        accepted: bint
        if self.violation == 0:
            accepted = self.trial_violation == 0 and (
                self.trial_cost <= self.cost + slack * cost_temperature
            )
        else:
            accepted = self.trial_violation <= self.violation + slack * area_temperature
        if accepted:
            self._accept()
        else:
            self.choices[box], self.decoder.urgent[box] = choice, urgent

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def _rate(self) -> void:
        box: Int
        self.decoder.decode(self.trial, self.choices)
        self.trial_violation = self.trial_cost = 0
        for box in range(self.count):
            option: Int = self.decoder.placements[box].option
            if option < 0:
                self.trial_violation += self.boxes[box].missing_area
            self.trial_cost += self.boxes[box].absent_cost if option < 0 else self.costs[option]

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def _accept(self) -> void:
        at: Int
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
