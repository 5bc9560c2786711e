# cython: infer_types=True
"""2-opt and or-opt on a tour, with lists of the nearest neighbours.

The change in length is worked out from the distances first. Only a move that this does not rule
out is applied to the graph, where it may change every decision between its ends.

A position is an index into `order`, the cities in visiting order. Either the decision variables
hold the cities in order (a depot, the last city, has no variable), or variable i is `successors[j]`
when city j follows city i. The energy is the objective plus the penalties for violated constraints.
`tour_moves.pxd` declares the fields. There are `count` cities and `size` variables.
"""

from collections.abc import Sequence

import cython
from cython import bint, cast, double, p_double, void
from cython.cimports.scspl.engine.anytime.move import LocalMove
from cython.cimports.scspl.engine.anytime.state import GraphState
from cython.cimports.scspl.engine.store import Int

from scspl.engine import Array


@cython.final
@cython.cclass
class TourMove(LocalMove):
    def __init__(
        self, state: GraphState, decisions: Sequence[int], successors: Array | None,
        distances: Array, neighbours: Array, total: int, rest: float, can_rotate: bool,
    ) -> None:  # fmt: skip
        """`total` is the node of the criterion that contains the distances, or -1, and `rest` is a
        lower bound on its other parts. `can_rotate` allows another city to become the first."""
        LocalMove.__init__(self, state, decisions)
        self.count, self.neighbour_count = neighbours.shape
        self.distances = cast(p_double, self.borrow(distances, self.count**2))
        self.symmetric = bool((distances == distances.T).all())
        self.neighbours = self.borrow(neighbours, neighbours.size)
        self.total, self.rest, self.can_rotate = total, rest, can_rotate
        self.read_at = -1  # The state's count of commits when `order` was read.
        self.order = self.integers(self.count + 1)  # The first city is repeated at the end.
        self.proposed = self.integers(self.count + 1)  # The changed part of `order` after a move.
        self.positions = self.integers(self.count)
        if successors is not None:
            self.successors = self.borrow(successors, self.count)
            size: Int = cast(Int, state.nodes[self.decisions[0]].most) + 1
            self.city_of = self.integers(size)  # The inverse of `successors`.
            for value in range(size):
                self.city_of[value] = -1
            for city, value in enumerate(successors):
                self.city_of[value] = city

    def _read_order(self) -> void:
        depot: Int = self.count - self.size
        city: Int = 0
        self.read_at, self.is_tour, self.length = self.state.commits, False, 0
        self.state.work += 2 * self.count
        for at in range(self.count):
            self.positions[at] = -1
        for at in range(self.count):
            if not self.successors:
                is_depot: bint = at < depot
                city = self.count - 1 if is_depot else self.state.values[self.decisions[at - depot]]
            elif at:
                city = self.city_of[self.state.values[self.decisions[city]]]
            if city < 0 or self.positions[city] >= 0:
                return
            self.order[at], self.positions[city] = city, at
        self.order[self.count] = self.order[0]
        for at in range(self.count):
            self.length += self._leg(at, at + 1)
        self.is_tour = True

    def _leg(self, origin: Int, destination: Int) -> double:
        """The distance between the cities at two positions."""
        return self.distances[self.order[origin] * self.count + self.order[destination]]

    def apply(self, index: Int, threshold: double) -> bint:
        if self.read_at != self.state.commits:
            self._read_order()
        if not self.is_tour:
            return False
        # The most that the length may grow: the other costs and the penalties might all vanish.
        allowed: double = threshold + self.state.energy() - self.length - self.rest
        can_prune: bint = self.total == self.state.objective  # Only then is `allowed` valid.
        here: Int = self.positions[index] if self.successors else index
        there: Int = self.randrange(self.count)
        if self.randrange(16):
            near: Int = self.randrange(1 + self.randrange(self.neighbour_count))
            there = self.positions[self.neighbours[self.order[here] * self.neighbour_count + near]]
        kind: Int = self.randrange(64)
        if kind == 0 and self.can_rotate and (allowed - threshold > 1e-6 or not can_prune):
            return self._rotate(self.randrange(self.count))
        if kind < 24:
            return self._two_opt(min(here, there), max(here, there), allowed, can_prune)
        return self._or_opt(here, there, allowed, can_prune)

    def _rotate(self, first: Int) -> bint:
        """Start the cycle at another city. The other moves never change the first city."""
        for at in range(self.count):
            self.state.assign(self.decisions[at], self.order[(at + first) % self.count])
        return True

    def _two_opt(self, a: Int, b: Int, allowed: double, can_prune: bint) -> bint:
        """Make the cities at two positions neighbours, by reversing the part between them."""
        first: Int = a + 1
        last: Int = b
        if self.randrange(2):
            first, last = (a, b - 1) if a else (b, self.count - 1)
        if first >= last:
            return False
        change: double = self._leg(first - 1, last) + self._leg(first, last + 1)
        change -= self._leg(first - 1, first) + self._leg(last, last + 1)
        if can_prune and change + self._reversal(first, last) > allowed:
            return False
        for at in range(first, last + 1):
            self.proposed[at] = self.order[first + last - at]
        self._assign(first, last)
        return True

    def _or_opt(self, a: Int, b: Int, allowed: double, can_prune: bint) -> bint:
        """Move a part that starts or ends at position a, so that a's city is next to b's."""
        length: Int = 1 + self.randrange(3 if self.randrange(4) else min(30, self.count))
        starts: bint = self.randrange(2)
        first: Int = a if starts else a - length + 1
        last: Int = first + length - 1
        behind: bint = self.randrange(2)
        gap: Int = b if behind else b - 1 if b else self.count - 1  # The part goes after this.
        backwards: bint = starts != behind
        if first < 1 or last >= self.count or first - 1 <= gap <= last:
            return False
        change: double = self._leg(first - 1, last + 1) - self._leg(gap, gap + 1)
        change -= self._leg(first - 1, first) + self._leg(last, last + 1)
        if backwards:
            change += self._leg(gap, last) + self._leg(first, gap + 1) + self._reversal(first, last)
        else:
            change += self._leg(gap, first) + self._leg(last, gap + 1)
        if can_prune and change > allowed:
            return False
        target: Int = gap + 1 if gap < first else gap - length + 1
        for at in range(length):
            self.proposed[target + at] = self.order[last - at if backwards else first + at]
        for at in range(gap + 1, first):
            self.proposed[at + length] = self.order[at]
        for at in range(last + 1, gap + 1):
            self.proposed[at - length] = self.order[at]
        self._assign(min(first, gap + 1), max(last, gap))
        return True

    def _reversal(self, first: Int, last: Int) -> double:
        """How much longer a part is when it is driven backwards."""
        change: double = 0
        if not self.symmetric:
            for at in range(first, last):
                change += self._leg(at + 1, at) - self._leg(at, at + 1)
            self.state.work += last - first
        return change

    def _assign(self, first: Int, last: Int) -> void:
        """Assign the decisions so that these positions hold the cities in `proposed`."""
        depot: Int = self.count - self.size
        self.state.work += last - first
        if not self.successors:
            for at in range(first, last + 1):
                self.state.assign(self.decisions[at - depot], self.proposed[at])
            return
        self.proposed[first - 1] = self.order[first - 1]
        self.proposed[last + 1] = self.order[last + 1]
        for at in range(first - 1, last + 1):
            following: Int = self.successors[self.proposed[at + 1]]
            self.state.assign(self.decisions[self.proposed[at]], following)
