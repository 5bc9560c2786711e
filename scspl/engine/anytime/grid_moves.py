"""Local search moves on a grid of decision variables, such as a roster.

`anchors` holds the variable of each cell, row by row, or -1 for a missing cell. A `place` is an
index into `anchors`. A block is a run of neighbouring cells in a row. `BlockSwap` needs one domain
in each column, and the other moves need one domain in the whole grid.
"""

from collections.abc import Sequence

import cython
from cython import bint, double, void
from cython.cimports.scspl.engine.anytime.move import LocalMove, exchange, random_value
from cython.cimports.scspl.engine.anytime.state import GraphState, draw, is_allowed
from cython.cimports.scspl.engine.store import Int


@cython.cclass
class GridMove(LocalMove):
    width: Int
    longest: Int  # The maximum length of a block.
    blank: Int  # The value that means "nothing here", such as a day off; -1 if there is none.
    start: Int  # `start` and `end` delimit the block that `choose_block` chose.
    end: Int

    def __init__(
        self, state: GraphState, cells: Sequence[int], width: int, longest: int, blank: int = -1
    ) -> None:
        LocalMove.__init__(self, state, cells)
        if width < 1 or len(cells) % width:
            raise ValueError("the cells do not fill whole rows")
        self.width, self.longest, self.blank = width, min(longest, width), blank

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def choose_block(self, place: Int, shortest: Int) -> void:
        """Choose a block of random length that contains this cell."""
        row: Int = place - place % self.width
        length: Int = shortest + draw(self.state, max(1, self.longest - shortest + 1))
        self.start = place - draw(self.state, length)
        self.end = min(row + self.width, self.start + length)
        self.start = max(row, self.start)

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def put(self, place: Int, value: Int) -> void:
        """Assign a cell, if it exists and the value is allowed."""
        decision: Int = self.anchors[place]
        if decision >= 0 and value >= 0 and is_allowed(self.state, decision, value):
            self.state.assign(decision, value)

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def get(self, place: Int) -> Int:
        return self.state.values[self.anchors[place]] if self.anchors[place] >= 0 else -1


@cython.final
@cython.cclass
class BlockSwap(GridMove):
    """Two rows exchange a block."""

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def apply(self, place: Int, threshold: double) -> bint:
        rows: Int = self.anchor_count // self.width
        shift: Int = (draw(self.state, rows) - place // self.width) * self.width
        at: Int
        self.choose_block(place, 1)
        for at in range(self.start, self.end):
            exchange(self.state, self.anchors[at], self.anchors[at + shift])
        return True


@cython.final
@cython.cclass
class BlockFill(GridMove):
    """A block takes one value: a random value, the blank, or the value of the cell beside it. Or
    only the block's cells that are not blank take a random value."""

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def apply(self, place: Int, threshold: double) -> bint:
        kind: Int = draw(self.state, 4)
        value: Int = random_value(self.state, self.anchors[place])
        at: Int
        self.choose_block(place, 1)
        if kind == 0 and self.blank >= 0:
            value = self.blank
        elif kind == 1:
            value = self.get(self.start if draw(self.state, 2) else self.end - 1)
        for at in range(self.start, self.end):
            if kind != 2 or self.get(at) != self.blank:
                self.put(at, value)
        return True


@cython.final
@cython.cclass
class BlockShift(GridMove):
    """Within a row, a block is rotated by one cell, is reversed, or changes places with another."""

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def apply(self, place: Int, threshold: double) -> bint:
        kind: Int = draw(self.state, 5)
        at: Int
        self.choose_block(place, 2 if kind < 3 else 1)
        length: Int = self.end - self.start
        last: Int = self.end - 1
        if kind == 0:
            value: Int = self.get(self.start)
            for at in range(self.start, last):
                self.put(at, self.get(at + 1))
            self.put(last, value)
        elif kind == 1:
            value = self.get(last)
            for at in range(last, self.start, -1):
                self.put(at, self.get(at - 1))
            self.put(self.start, value)
        elif kind == 2:
            for at in range(length // 2):
                exchange(self.state, self.anchors[self.start + at], self.anchors[last - at])
        else:
            other: Int = place - place % self.width + draw(self.state, self.width - length + 1)
            for at in range(length):
                exchange(self.state, self.anchors[self.start + at], self.anchors[other + at])
        return True


@cython.final
@cython.cclass
class Relocate(GridMove):
    """A cell that is not blank moves within its row, and may take another value. A row that holds
    that value in the new column may move to the old column and value in exchange."""

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def apply(self, place: Int, threshold: double) -> bint:
        tries: Int = 0
        while self.get(place) == self.blank or self.anchors[place] < 0:
            tries += 1
            if tries > 100:
                return False
            place = draw(self.state, self.anchor_count)
        self.state.work += tries
        column: Int = place % self.width
        shift: Int = draw(self.state, self.width) - column if draw(self.state, 8) else 0
        target: Int = self.anchors[place + shift]
        if target < 0 or (shift and self.state.values[target] != self.blank):
            return False
        old: Int = self.get(place)
        new: Int = old if shift and draw(self.state, 2) else random_value(self.state, target)
        if new == self.blank or not is_allowed(self.state, target, new):
            return False
        holder: Int = self._holder(column + shift, new)
        if holder >= 0 and holder != place:
            partner: Int = self.anchors[holder - shift]
            if partner < 0 or (shift and self.state.values[partner] != self.blank):
                return False
            if not is_allowed(self.state, partner, old):
                return False
            self.put(holder, self.blank if shift else old)
            self.put(holder - shift, old)
        self.put(place, self.blank if shift else new)
        self.put(place + shift, new)
        return True

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def _holder(self, column: Int, value: Int) -> Int:
        """The place of a random cell of the column that has this value, or -1."""
        rows: Int = self.anchor_count // self.width
        place: Int = column + self.width * draw(self.state, rows)
        tries: Int
        for tries in range(rows):
            if self.get(place) == value:
                self.state.work += tries // 3
                return place
            place = place + self.width if place + self.width < self.anchor_count else column
        self.state.work += rows // 3
        return -1
