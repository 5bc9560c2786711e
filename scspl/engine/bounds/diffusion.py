"""A root bound beyond EDAC's: block coordinate ascent on the dual of the linear relaxation.

It is sequential reweighted message passing in whole numbers. Each variable in turn takes the
least costs out of all its tables, and shares them among the tables that reach further along the
sweep. Costs only move, so every assignment keeps its total. Where the relaxation is nearly tight,
as in image labelling and protein design, this does the work of virtual arc consistency.
"""

from collections.abc import Sequence

import cython
from cython.cimports.scspl.engine.store import FORBIDDEN, Arena, Int

from scspl.engine import Array

# A table as one of its variables sees it: `blocks` runs of `width` slices of `stride` costs.
Side = cython.struct(
    table=cython.pointer[Int], blocks=Int, stride=Int, earlier=cython.bint, later=cython.bint
)


@cython.final
@cython.cclass
class Diffusion(Arena):
    count: Int
    widths: cython.pointer[Int]
    unary: cython.pointer[cython.pointer[Int]]
    sides: cython.pointer[Side]
    first: cython.pointer[Int]  # The sides of variable i are first[i] to first[i + 1].
    amounts: cython.pointer[Int]
    bound = cython.declare(Int, visibility="readonly")  # What has been taken out altogether.
    work = cython.declare(Int, visibility="readonly")

    def __init__(
        self, unary: Sequence[Array], tables: Sequence[tuple[Sequence[int], Array]]
    ) -> None:
        """The arrays are changed in place, so none may be shared."""
        i: Int
        self.count = len(unary)
        self.widths, self.first = self.integers(self.count), self.integers(self.count + 1)
        self.unary = cython.cast(cython.pointer[cython.pointer[Int]], self.integers(self.count))
        self.amounts = self.integers(max(map(len, unary), default=0))
        around: list[list[tuple[Sequence[int], Array]]] = [[] for _ in unary]
        for scope, table in tables:
            for i in scope:
                around[i].append((scope, table))
        self.sides = cython.cast(
            cython.pointer[Side], self.allocate(sum(map(len, around)), cython.sizeof(Side))
        )
        side: cython.pointer[Side] = self.sides
        for i in range(self.count):
            self.widths[i] = len(unary[i])
            self.unary[i] = self.borrow(unary[i], self.widths[i])
            self.first[i + 1] = self.first[i] + len(around[i])
            for scope, table in around[i]:
                side.table, side.stride = self.borrow(table, table.size), 1
                for width in table.shape[scope.index(i) + 1 :]:
                    side.stride *= width
                side.blocks = table.size // (side.stride * self.widths[i])
                side.earlier, side.later = scope[0] < i, scope[-1] > i
                side += 1

    def sweep(self, forwards: cython.bint) -> bool:
        """One pass over the variables. False if one has only forbidden values."""
        i: Int
        for i in range(self.count):
            if not self._update(i if forwards else self.count - 1 - i, forwards):
                return False
        return True

    @cython.cfunc
    def _update(self, i: Int, forwards: cython.bint) -> cython.bint:
        unary: cython.pointer[Int] = self.unary[i]
        width: Int = self.widths[i]
        side: cython.pointer[Side]
        ahead: Int = 0
        behind: Int = 0
        a: Int
        k: Int
        for k in range(self.first[i], self.first[i + 1]):
            side = self.sides + k
            ahead += side.later if forwards else side.earlier
            behind += not (side.later if forwards else side.earlier)
            self._least(side, width)
            for a in range(width):
                unary[a] = min(FORBIDDEN, unary[a] + self.amounts[a])
                self.amounts[a] = FORBIDDEN if unary[a] == FORBIDDEN else -self.amounts[a]
            self._add(side, width)
        least: Int = FORBIDDEN
        for a in range(width):
            least = min(least, unary[a])
        if least >= FORBIDDEN // 4 - self.bound:
            return False
        self.bound += least
        for a in range(width):
            self.amounts[a] = FORBIDDEN
            if unary[a] < FORBIDDEN:
                self.amounts[a] = (unary[a] - least) // max(1, ahead, behind)
                unary[a] -= least + ahead * self.amounts[a]
        for k in range(self.first[i], self.first[i + 1]):
            side = self.sides + k
            if side.later if forwards else side.earlier:
                self._add(side, width)
        return True

    @cython.cfunc
    @cython.exceptval(check=False)
    def _least(self, side: cython.pointer[Side], width: Int) -> cython.void:
        cell: cython.pointer[Int] = side.table
        a: Int
        k: Int
        for a in range(width):
            self.amounts[a] = FORBIDDEN
        for _ in range(side.blocks):
            for a in range(width):
                least: Int = self.amounts[a]
                for k in range(side.stride):
                    least = min(least, cell[k])
                self.amounts[a], cell = least, cell + side.stride
        self.work += 3 * side.blocks * width * side.stride

    @cython.cfunc
    @cython.exceptval(check=False)
    def _add(self, side: cython.pointer[Side], width: Int) -> cython.void:
        """What is forbidden stays so."""
        cell: cython.pointer[Int] = side.table
        a: Int
        k: Int
        for _ in range(side.blocks):
            for a in range(width):
                amount: Int = self.amounts[a]
                for k in range(side.stride):
                    cell[k] = (
                        FORBIDDEN if cell[k] == FORBIDDEN else min(FORBIDDEN, cell[k] + amount)
                    )
                cell += side.stride
