# cython: infer_types=True
"""A lower bound at the root, by block coordinate ascent on the dual of the LP relaxation.

This is sequential reweighted message passing (Kolmogorov, 2015) in integers. Each variable in turn
takes the min-marginals out of its tables, and shares them among the tables that contain a later
variable. Costs only move, so every assignment keeps its total. Where the relaxation is nearly
tight, as in image labelling and protein design, it replaces virtual arc consistency.
"""

from collections.abc import Sequence

import cython
from cython import bint, cast, pointer, sizeof, void
from cython.cimports.scspl.engine.store import FORBIDDEN, Arena, Int

from scspl.engine import Array

# A table seen from one of its variables, as an array of the shape (blocks, domain size, stride).
# `earlier` and `later` say whether its scope has a variable with a lower or a higher index.
TableView = cython.struct(table=pointer[Int], blocks=Int, stride=Int, earlier=bint, later=bint)


@cython.final
@cython.cclass
class Diffusion(Arena):
    count: Int
    widths: pointer[Int]
    unary: pointer[pointer[Int]]
    views: pointer[TableView]
    first: pointer[Int]  # Variable i has views[first[i]:first[i + 1]].
    amounts: pointer[Int]
    bound = cython.declare(Int, visibility="readonly")  # The lower bound found so far.
    work = cython.declare(Int, visibility="readonly")

    def __init__(
        self, unary: Sequence[Array], tables: Sequence[tuple[Sequence[int], Array]]
    ) -> None:
        """The arrays are changed in place, so none may be shared."""
        i: Int
        self.count = len(unary)
        self.widths, self.first = self.integers(self.count), self.integers(self.count + 1)
        self.unary = self.pointers(self.count)
        self.amounts = self.integers(max(map(len, unary), default=0))
        around: list[list[tuple[Sequence[int], Array]]] = [[] for _ in unary]
        for scope, table in tables:
            for i in scope:
                around[i].append((scope, table))
        self.views = cast(
            pointer[TableView], self.allocate(sum(map(len, around)), sizeof(TableView))
        )
        view: pointer[TableView] = self.views
        for i in range(self.count):
            self.widths[i] = len(unary[i])
            self.unary[i] = self.borrow(unary[i], self.widths[i])
            self.first[i + 1] = self.first[i] + len(around[i])
            for scope, table in around[i]:
                view.table, view.stride = self.borrow(table, table.size), 1
                for width in table.shape[scope.index(i) + 1 :]:
                    view.stride *= width
                view.blocks = table.size // (view.stride * self.widths[i])
                view.earlier, view.later = scope[0] < i, scope[-1] > i
                view += 1

    def sweep(self, forwards: bint) -> bool:
        """Make one pass over the variables. False if a variable has only forbidden values."""
        for i in range(self.count):
            if not self._update(i if forwards else self.count - 1 - i, forwards):
                return False
        return True

    @cython.cfunc
    def _update(self, i: Int, forwards: bint) -> bint:
        """Move the min-marginals of variable i into its unary costs, and their minimum into the
        bound. Then give equal shares of the rest to the tables that the sweep will visit again."""
        unary: pointer[Int] = self.unary[i]
        width: Int = self.widths[i]
        ahead: Int = 0
        behind: Int = 0
        for k in range(self.first[i], self.first[i + 1]):
            view = self.views + k
            ahead += view.later if forwards else view.earlier
            behind += not (view.later if forwards else view.earlier)
            self._min_marginals(view, width)
            for a in range(width):
                unary[a] = min(FORBIDDEN, unary[a] + self.amounts[a])
                self.amounts[a] = FORBIDDEN if unary[a] == FORBIDDEN else -self.amounts[a]
            self._add(view, width)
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
            view = self.views + k
            if view.later if forwards else view.earlier:
                self._add(view, width)
        return True

    @cython.cfunc
    @cython.exceptval(check=False)
    def _min_marginals(self, view: pointer[TableView], width: Int) -> void:
        cell: pointer[Int] = view.table
        for a in range(width):
            self.amounts[a] = FORBIDDEN
        for _ in range(view.blocks):
            for a in range(width):
                least: Int = self.amounts[a]
                for k in range(view.stride):
                    least = min(least, cell[k])
                self.amounts[a], cell = least, cell + view.stride
        self.work += 3 * view.blocks * width * view.stride

    @cython.cfunc
    @cython.exceptval(check=False)
    def _add(self, view: pointer[TableView], width: Int) -> void:
        """Add `amounts[a]` to each entry with the value a. Forbidden entries stay forbidden."""
        cell: pointer[Int] = view.table
        for _ in range(view.blocks):
            for a in range(width):
                amount: Int = self.amounts[a]
                for k in range(view.stride):
                    if cell[k] != FORBIDDEN:
                        cell[k] = min(FORBIDDEN, cell[k] + amount)
                cell += view.stride
