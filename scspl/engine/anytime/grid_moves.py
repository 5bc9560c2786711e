# cython: infer_types=True
"""Local search moves on a grid of decision variables, such as a roster.

`decisions` holds the variables of the `size` cells, row by row, or -1 for a missing cell. A cell is
given by its `index` in that array. A block is a run of neighbouring cells in a row. `BlockSwap`
needs one domain in each column, and the other moves need one domain in the whole grid.
`grid_moves.pxd` declares the fields. The current block has the indices `start` to `end - 1`.
"""

from collections.abc import Sequence

import cython
from cython import bint, double, void
from cython.cimports.scspl.engine.anytime.move import LocalMove
from cython.cimports.scspl.engine.anytime.state import GraphState
from cython.cimports.scspl.engine.store import Int


@cython.cclass
class GridMove(LocalMove):
    def __init__(
        self, state: GraphState, cells: Sequence[int], width: int, longest: int, blank: int = -1
    ) -> None:
        """`longest` limits a block. `blank` is the value for "nothing" (a day off), or -1."""
        LocalMove.__init__(self, state, cells)
        if width < 1 or len(cells) % width:
            raise ValueError("the cells do not fill whole rows")
        self.width, self.longest, self.blank = width, min(longest, width), blank

    def choose_block(self, index: Int, shortest: Int) -> void:
        """Set `start` and `end` to a block of random length that contains this cell."""
        row: Int = index - index % self.width
        length: Int = shortest + self.randrange(max(1, self.longest - shortest + 1))
        self.start = index - self.randrange(length)
        self.end = min(row + self.width, self.start + length)
        self.start = max(row, self.start)

    def put(self, index: Int, value: Int) -> void:
        """Assign a cell, if it exists and the value is allowed."""
        decision: Int = self.decisions[index]
        if decision >= 0 and value >= 0 and self.state.is_allowed(decision, value):
            self.state.assign(decision, value)

    def get(self, index: Int) -> Int:
        return self.state.values[self.decisions[index]] if self.decisions[index] >= 0 else -1


@cython.final
@cython.cclass
class BlockSwap(GridMove):
    """Two rows exchange a block."""

    def apply(self, index: Int, threshold: double) -> bint:
        rows: Int = self.size // self.width
        shift: Int = (self.randrange(rows) - index // self.width) * self.width
        self.choose_block(index, 1)
        for at in range(self.start, self.end):
            self.exchange(self.decisions[at], self.decisions[at + shift])
        return True


@cython.final
@cython.cclass
class BlockFill(GridMove):
    """A block takes one value: a random value, the blank, or that of its first or last cell. Or
    only the block's cells that are not blank take a random value."""

    def apply(self, index: Int, threshold: double) -> bint:
        kind: Int = self.randrange(4)
        value: Int = self.random_value(self.decisions[index])
        self.choose_block(index, 1)
        if kind == 0 and self.blank >= 0:
            value = self.blank
        elif kind == 1:
            value = self.get(self.start if self.randrange(2) else self.end - 1)
        for at in range(self.start, self.end):
            if kind != 2 or self.get(at) != self.blank:
                self.put(at, value)
        return True


@cython.final
@cython.cclass
class BlockShift(GridMove):
    """Within a row, a block is rotated by one cell, is reversed, or changes places with another."""

    def apply(self, index: Int, threshold: double) -> bint:
        kind: Int = self.randrange(5)
        self.choose_block(index, 2 if kind < 3 else 1)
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
                self.exchange(self.decisions[self.start + at], self.decisions[last - at])
        else:
            other: Int = index - index % self.width + self.randrange(self.width - length + 1)
            for at in range(length):
                self.exchange(self.decisions[self.start + at], self.decisions[other + at])
        return True


@cython.final
@cython.cclass
class Relocate(GridMove):
    """A cell that is not blank moves within its row, and may take another value. A row that holds
    that value in the new column may move to the old column and value in exchange."""

    def apply(self, index: Int, threshold: double) -> bint:
        tries: Int = 0
        while self.get(index) == self.blank or self.decisions[index] < 0:
            tries += 1
            if tries > 100:
                return False
            index = self.randrange(self.size)
        self.state.work += tries
        column: Int = index % self.width
        shift: Int = self.randrange(self.width) - column if self.randrange(8) else 0
        target: Int = self.decisions[index + shift]
        if target < 0 or (shift and self.state.values[target] != self.blank):
            return False
        old: Int = self.get(index)
        new: Int = old if shift and self.randrange(2) else self.random_value(target)
        if new == self.blank or not self.state.is_allowed(target, new):
            return False
        holder: Int = self._holder(column + shift, new)
        if holder >= 0 and holder != index:
            partner: Int = self.decisions[holder - shift]
            if partner < 0 or (shift and self.state.values[partner] != self.blank):
                return False
            if not self.state.is_allowed(partner, old):
                return False
            self.put(holder, self.blank if shift else old)
            self.put(holder - shift, old)
        self.put(index, self.blank if shift else new)
        self.put(index + shift, new)
        return True

    def _holder(self, column: Int, value: Int) -> Int:
        """The index of a random cell of the column that has this value, or -1."""
        rows: Int = self.size // self.width
        index: Int = column + self.width * self.randrange(rows)
        for tries in range(rows):
            if self.get(index) == value:
                self.state.work += tries // 3
                return index
            index = index + self.width if index + self.width < self.size else column
        self.state.work += rows // 3
        return -1
