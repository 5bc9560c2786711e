# cython: infer_types=True
"""Dead-end elimination: removes the values that have no support, and those that another value of
the same variable dominates by Goldstein's criterion (1994)."""

from collections.abc import Callable, Sequence

import cython
from cython import bint, cast, double, pointer, sizeof, void
from cython.cimports.scspl.engine import store
from cython.cimports.scspl.engine.store import FORBIDDEN, Int, Queue, Store, Variable

from scspl.engine import EXHAUSTED, PAUSED, Array

DenseTable = cython.struct(costs=pointer[Int], scope=pointer[Int], arity=Int)
# A table seen from one of its variables. The value a has the costs `costs[a * stride + offset]`,
# for `count` offsets: the live tuples of the other variables.
TableView = cython.struct(costs=pointer[Int], stride=Int, offsets=pointer[Int], count=Int)

_CANDIDATES = cython.declare(Int, 16)
"""A value is compared with this many of the cheapest values, and with the next cheaper value."""


@cython.final
@cython.cclass
class DeadEnds(Store):
    tables: pointer[DenseTable]
    around: list[list[int]]  # For each variable, the numbers of its tables.
    pending: Queue
    pinned: pointer[Int]  # True for the variables that are not revised.
    views: pointer[TableView]  # This and the next three are for the current variable.
    offsets: pointer[Int]
    cheapest: pointer[Int]  # For each view, the offset at which a value costs least.
    degree: Int
    top: Int  # An upper bound on the costs that are not forbidden.
    margin: Int
    ordered: Callable[[int], bool]
    dominated = cython.declare(list, visibility="readonly")

    def __init__(
        self,
        unary: Sequence[Array],
        tables: Sequence[tuple[Sequence[int], Array]],
        pinned: Sequence[int],
        top: Int,
        margin: Int,
        ordered: Callable[[int], bool],
    ) -> None:
        """With a `margin`, the costs are rounded, and a dominated value must be worse by more than
        the margin. If rounding keeps the order in a variable's tables (`ordered`), it is enough to
        be no better in every entry. `dominated` records (variable, removed value, better value)."""
        Store.__init__(self, [len(costs) for costs in unary], ())
        i: Int
        k: Int
        self.top, self.margin, self.ordered, self.dominated = top, margin, ordered, []
        self.tables = cast(pointer[DenseTable], self.allocate(len(tables), sizeof(DenseTable)))
        self.around, room = [[] for _ in unary], [0] * len(unary)
        for k, (scope, costs) in enumerate(tables):
            table: pointer[DenseTable] = self.tables + k
            table.costs, table.arity = self.borrow(costs, costs.size), len(scope)
            table.scope = self.integers(table.arity)
            for i, at in enumerate(scope):
                table.scope[i] = at
                self.around[at].append(k)
                room[at] += costs.size // len(unary[at])
        most: Int = max(map(len, self.around), default=0)
        self.views = cast(pointer[TableView], self.allocate(most, sizeof(TableView)))
        self.offsets, self.cheapest = self.integers(max(room, default=0)), self.integers(most)
        self.pending, self.pinned = Queue(self.count), self.integers(self.count)
        for i in pinned:
            self.pinned[i] = True
        for i in range(self.count):
            x: pointer[Variable] = self.variables + i
            x.unary = self.borrow(unary[i], x.width)
            for k in range(x.width):
                if x.unary[k] >= FORBIDDEN:
                    _drop(x, k)
            store.push(self.pending, i)

    def run(self, work: Int) -> int:
        """Run to a fixpoint, or until the work limit. A domain may become empty."""
        k: Int
        while self.pending.count:
            if self.work >= work:
                return PAUSED
            x: pointer[Variable] = self.variables + store.pop(self.pending)
            size: Int = x.size
            if size > 1 and not self.pinned[x.index]:
                self._build_views(x)
                self._revise(x)
            for k in self.around[x.index] if x.size < size else ():
                for j in range(self.tables[k].arity):
                    if self.tables[k].scope[j] != x.index:
                        store.push(self.pending, self.tables[k].scope[j])
        return EXHAUSTED

    @cython.cfunc
    def _build_views(self, x: pointer[Variable]) -> void:
        offsets: pointer[Int] = self.offsets
        number: Int
        self.degree = 0
        for number in self.around[x.index]:
            table: pointer[DenseTable] = self.tables + number
            view: pointer[TableView] = self.views + self.degree
            view.costs, view.offsets, view.count, offsets[0] = table.costs, offsets, 1, 0
            stride: Int = 1
            for i in range(table.arity - 1, -1, -1):
                y: pointer[Variable] = self.variables + table.scope[i]
                if y == x:
                    view.stride = stride
                else:
                    for k in range(y.size - 1, -1, -1):
                        for j in range(view.count):
                            offsets[k * view.count + j] = offsets[j] + y.values[k] * stride
                    view.count *= y.size
                stride *= y.width
            offsets += view.count
            self.degree += 1
            self.work += 10 + x.size * view.count

    @cython.cfunc
    def _revise(self, x: pointer[Variable]) -> void:
        """Drop x's unsupported values. Rank the rest by mean cost, and drop the dominated ones."""
        a: Int
        b: Int
        ranked = []
        for k in range(x.size - 1, -1, -1):
            a = x.values[k]
            mean: double = self._mean(a)
            if mean < 0:
                _drop(x, a)
            else:
                ranked.append((x.unary[a] + mean, a))
        self.work += 50 * x.size
        if self.top >= (4 * FORBIDDEN) // (2 + self.degree):
            return  # The sums of differences might overflow.
        ranked.sort()
        for k in range(len(ranked) - 1, 0, -1):
            b = ranked[k][1]
            self._mean(b)
            for j in range(min(k, _CANDIDATES + 1)):
                a = ranked[j if j < _CANDIDATES else k - 1][1]
                if self._dominates(x, a, b):
                    _drop(x, b)
                    self.dominated.append((x.index, b, a))
                    break

    @cython.cfunc
    @cython.exceptval(check=False)
    def _mean(self, a: Int) -> double:
        """A value's mean cost in all its tables, or -1 without support. Sets `cheapest`."""
        mean: double = 0
        for k in range(self.degree):
            view: pointer[TableView] = self.views + k
            row: pointer[Int] = view.costs + a * view.stride
            least: Int = FORBIDDEN
            total: double = 0
            for j in range(view.count):
                cost: Int = row[view.offsets[j]]
                total += min(cost, self.top)
                if cost < least:
                    least, self.cheapest[k] = cost, view.offsets[j]
            if least == FORBIDDEN:
                return -1
            mean += total / view.count
        return mean

    @cython.cfunc
    def _dominates(self, x: pointer[Variable], a: Int, b: Int) -> bint:
        """Whether b costs at least as much as a in every assignment. The gap is first estimated at
        b's `cheapest` tuples. That rejects most pairs, because the true gap is no larger."""
        gap: Int = x.unary[b] - x.unary[a]
        entrywise: bint = gap >= 0
        self.work += 2 * self.degree
        for k in range(self.degree):
            view = self.views + k
            if view.costs[a * view.stride + self.cheapest[k]] >= FORBIDDEN:
                return False
            gap += _difference(view, a, b, self.cheapest[k])
        for k in range(self.degree):
            if gap < 0:
                return False
            view = self.views + k
            least: Int = FORBIDDEN
            for j in range(view.count):
                if view.costs[b * view.stride + view.offsets[j]] < FORBIDDEN:
                    least = min(least, _difference(view, a, b, view.offsets[j]))
            gap += least - _difference(view, a, b, self.cheapest[k])
            entrywise = entrywise and least >= 0
            self.work += view.count
        if gap < 0 or not self.margin:
            return gap >= 0
        return gap > self.margin or (entrywise and self.ordered(x.index))


@cython.cfunc
@cython.inline
@cython.exceptval(check=False)
def _difference(view: pointer[TableView], a: Int, b: Int, offset: Int) -> Int:
    return view.costs[b * view.stride + offset] - view.costs[a * view.stride + offset]


@cython.cfunc
@cython.inline
@cython.exceptval(check=False)
def _drop(x: pointer[Variable], value: Int) -> void:
    """Remove a value permanently, even if it is the last."""
    x.size -= 1
    store.swap_to(x, value, x.size)
