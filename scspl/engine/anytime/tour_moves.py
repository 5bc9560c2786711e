"""2-opt and or-opt on a tour, with lists of the nearest neighbours.

The change in length is worked out from the distances first. Only a move that this does not rule
out is applied to the graph, where it may change every decision between its ends.

A place is a node of the tour, and a position is an index into `order`, the places in visiting
order. `anchors` lists the decision variables. Either they hold the places in order (a depot, the
last place, has no variable), or variable i is `successors[j]` when place j follows place i.
"""

from collections.abc import Sequence

import cython
from cython import bint, cast, double, p_double, pointer, void
from cython.cimports.scspl.engine.anytime.move import LocalMove
from cython.cimports.scspl.engine.anytime.state import GraphState, draw, energy
from cython.cimports.scspl.engine.store import Int

from scspl.engine import Array


@cython.final
@cython.cclass
class TourMove(LocalMove):
    count: Int  # The number of places.
    distances: p_double
    symmetric: bint
    neighbours: pointer[Int]
    neighbour_count: Int
    successors: pointer[Int]  # NULL if the decisions hold the places in order.
    places_of: pointer[Int]  # The inverse of `successors`.
    can_rotate: bint  # The decisions hold a cycle, and the first is not fixed.
    total: Int  # The graph node of the criterion that contains the distances, or -1.
    rest: double  # A lower bound on the other parts of that criterion.
    order: pointer[Int]  # The first place is repeated at the end.
    positions: pointer[Int]
    proposed: pointer[Int]  # The changed part of `order` after the move.
    length: double
    valid: bint  # The decisions form a tour.
    known: Int  # The state's count of commits when `order` was read.

    def __init__(
        self, state: GraphState, decisions: Sequence[int], successors: Array | None,
        distances: Array, neighbours: Array, total: int, rest: float, can_rotate: bool,
    ) -> None:  # fmt: skip
        LocalMove.__init__(self, state, decisions)
        self.count, self.neighbour_count = neighbours.shape
        self.distances = cast(p_double, self.borrow(distances, self.count**2))
        self.symmetric = bool((distances == distances.T).all())
        self.neighbours = self.borrow(neighbours, neighbours.size)
        self.total, self.rest, self.known = total, rest, -1
        self.can_rotate = can_rotate
        self.order, self.proposed = self.integers(self.count + 1), self.integers(self.count + 1)
        self.positions = self.integers(self.count)
        if successors is not None:
            self.successors = self.borrow(successors, self.count)
            size: Int = cast(Int, state.nodes[self.anchors[0]].most) + 1
            self.places_of = self.integers(size)
            for value in range(size):
                self.places_of[value] = -1
            for place, value in enumerate(successors):
                self.places_of[value] = place

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def _read_order(self) -> void:
        depot: Int = self.count - self.anchor_count
        at: Int
        place: Int = 0
        self.known, self.valid, self.length = self.state.commits, False, 0
        self.state.work += 2 * self.count
        for at in range(self.count):
            self.positions[at] = -1
        for at in range(self.count):
            if not self.successors:
                place = (
                    self.state.values[self.anchors[at - depot]] if at >= depot else self.count - 1
                )
            elif at:
                place = self.places_of[self.state.values[self.anchors[place]]]
            if place < 0 or self.positions[place] >= 0:
                return
            self.order[at], self.positions[place] = place, at
        self.order[self.count] = self.order[0]
        for at in range(self.count):
            self.length += self._leg(at, at + 1)
        self.valid = True

    @cython.cfunc
    @cython.inline
    @cython.nogil
    @cython.exceptval(check=False)
    def _leg(self, origin: Int, destination: Int) -> double:
        """The distance between the places at two positions."""
        return self.distances[self.order[origin] * self.count + self.order[destination]]

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def apply(self, place: Int, threshold: double) -> bint:
        if self.known != self.state.commits:
            self._read_order()
        if not self.valid:
            return False
        # The most that the length may grow: the other costs and the penalties might all vanish.
        allowed: double = threshold + energy(self.state) - self.length - self.rest
        exact: bint = self.total == self.state.objective  # Only then is `allowed` valid.
        here: Int = self.positions[place] if self.successors else place
        there: Int = draw(self.state, self.count)
        if draw(self.state, 16):
            near: Int = draw(self.state, 1 + draw(self.state, self.neighbour_count))
            there = self.positions[self.neighbours[self.order[here] * self.neighbour_count + near]]
        kind: Int = draw(self.state, 64)
        if kind == 0 and self.can_rotate and (allowed - threshold > 1e-6 or not exact):
            return self._rotate(draw(self.state, self.count))
        if kind < 24:
            return self._two_opt(min(here, there), max(here, there), allowed, exact)
        return self._or_opt(here, there, allowed, exact)

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def _rotate(self, first: Int) -> bint:
        """Start the cycle at another place. The other moves never change the first place."""
        at: Int
        for at in range(self.count):
            self.state.assign(self.anchors[at], self.order[(at + first) % self.count])
        return True

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def _two_opt(self, a: Int, b: Int, allowed: double, exact: bint) -> bint:
        """Make the places at two positions neighbours, by reversing the part between them."""
        first: Int = a + 1
        last: Int = b
        at: Int
        if draw(self.state, 2):
            first, last = (a, b - 1) if a else (b, self.count - 1)
        if first >= last:
            return False
        change: double = self._leg(first - 1, last) + self._leg(first, last + 1)
        change -= self._leg(first - 1, first) + self._leg(last, last + 1)
        if exact and change + self._reversal(first, last) > allowed:
            return False
        for at in range(first, last + 1):
            self.proposed[at] = self.order[first + last - at]
        self._assign(first, last)
        return True

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def _or_opt(self, a: Int, b: Int, allowed: double, exact: bint) -> bint:
        """Move a part that starts or ends at position a, so that a's place is next to b's."""
        length: Int = 1 + draw(self.state, 3 if draw(self.state, 4) else min(30, self.count))
        starts: bint = draw(self.state, 2)
        first: Int = a if starts else a - length + 1
        last: Int = first + length - 1
        behind: bint = draw(self.state, 2)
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
        if exact and change > allowed:
            return False
        at: Int
        target: Int = gap + 1 if gap < first else gap - length + 1
        for at in range(length):
            self.proposed[target + at] = self.order[last - at if backwards else first + at]
        for at in range(gap + 1, first):
            self.proposed[at + length] = self.order[at]
        for at in range(last + 1, gap + 1):
            self.proposed[at - length] = self.order[at]
        self._assign(min(first, gap + 1), max(last, gap))
        return True

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def _reversal(self, first: Int, last: Int) -> double:
        """How much longer a part is when it is driven backwards."""
        change: double = 0
        at: Int
        if not self.symmetric:
            for at in range(first, last):
                change += self._leg(at + 1, at) - self._leg(at, at + 1)
            self.state.work += last - first
        return change

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def _assign(self, first: Int, last: Int) -> void:
        """Assign the decisions so that these positions hold the places in `proposed`."""
        depot: Int = self.count - self.anchor_count
        at: Int
        self.state.work += last - first
        if not self.successors:
            for at in range(first, last + 1):
                self.state.assign(self.anchors[at - depot], self.proposed[at])
            return
        self.proposed[first - 1] = self.order[first - 1]
        self.proposed[last + 1] = self.order[last + 1]
        for at in range(first - 1, last + 1):
            following: Int = self.successors[self.proposed[at + 1]]
            self.state.assign(self.anchors[self.proposed[at]], following)
