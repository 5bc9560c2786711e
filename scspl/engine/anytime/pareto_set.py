# cython: infer_types=True
"""The non-dominated solutions among those that a local search has evaluated."""

import cython
from cython import NULL, bint, p_double, pointer
from cython.cimports.libc.math import NAN, fabs, isnan
from cython.cimports.libc.string import memcpy
from cython.cimports.scspl.engine.store import Arena, Int

from scspl.engine import Array

_MOST_SOLUTIONS = 256
_MOST_VALUES = 2_000_000
"""The limit on the total length of the stored solutions."""


@cython.final
@cython.cclass
class ParetoSet(Arena):
    """An archive of bounded size. When it is full, new solutions replace old ones in turn.
    `pareto_set.pxd` declares the fields. `costs` has `end` rows, and the first `known` rows have no
    stored solution. `add` first tests the row `dominating`, which is likely to dominate."""

    def __init__(self, known: Array, width: Int, cost_indices: Array) -> None:
        """`known` has a row of costs for each point that is already on the front. A solution
        consists of `width` integers. `cost_indices` tells the search which of its values are the
        costs. The search writes those costs to `trial` before it calls `add`."""
        self.known, self.criterion_count = known.shape
        self.end, self.width = self.known, width
        self.cost_indices = self.borrow(cost_indices, self.criterion_count)
        self.capacity = max(1, min(_MOST_SOLUTIONS, _MOST_VALUES // (width + 1)))
        self.costs = self.doubles((self.known + self.capacity) * self.criterion_count)
        self.trial = self.doubles(self.criterion_count)
        self.solutions = self.integers(self.capacity * width)
        memcpy(self.costs, self.borrow(known, known.size), 8 * known.size)

    def found(self) -> list[tuple[list[float], list[int]]]:
        """The costs and the solution of each point that was added and is still kept."""
        count: Int = self.criterion_count
        points = []
        for row in range(self.known, self.end):
            if not isnan(self.costs[row * count]):
                values: pointer[Int] = self.solutions + (row - self.known) * self.width
                costs = [self.costs[row * count + at] for at in range(count)]
                points.append((costs, [values[at] for at in range(self.width)]))
        return points

    def add(self, work: pointer[Int]) -> pointer[Int]:
        """Add the point in `trial`, and return where the caller is to copy its solution. Returns
        NULL if another point is at least as good. A row that starts with NaN is free."""
        count: Int = self.criterion_count
        if self.end and is_as_good(self.costs + self.dominating * count, self.trial, count):
            return NULL
        for row in range(self.end):
            if is_as_good(self.costs + row * count, self.trial, count):
                self.dominating = row
                work[0] += row
                return NULL
        free: Int = self.end
        for row in range(self.known, self.end):
            costs: p_double = self.costs + row * count
            if isnan(costs[0]) or is_as_good(self.trial, costs, count):
                costs[0], free = NAN, min(free, row)
        if free == self.known + self.capacity:
            free, self.replaced = self.known + self.replaced % self.capacity, self.replaced + 1
        self.end, self.dominating = max(self.end, free + 1), free
        memcpy(self.costs + free * count, self.trial, 8 * count)
        work[0] += 2 * self.end + self.width // 4
        return self.solutions + (free - self.known) * self.width


@cython.cfunc
@cython.inline
@cython.nogil
@cython.exceptval(check=False)
def is_as_good(first: p_double, second: p_double, count: Int) -> bint:
    """The tolerance keeps rounding errors from counting as gains."""
    for at in range(count):
        if not first[at] <= second[at] + 1e-9 * (1 + fabs(second[at])):
            return False
    return True
