# cython: infer_types=True
"""The non-binary cost functions of the local search E-GENET, evaluated incrementally.

`functions.pxd` declares the base class's fields. `widths` are the domain sizes, `values` is the
current assignment of all variables, and a `position` is an index into the scope. A cost of at least
`threshold` is a violation, and a cost below it is allowed. The degree of violation estimates how
far the assignment is from an allowed one, and is 0 if there is no violation.
"""

from collections.abc import Sequence

import cython
from cython import bint, double, pointer, void
from cython.cimports.scspl.engine.bisection import bisect_right
from cython.cimports.scspl.engine.store import Arena, Int

from scspl.engine import Array


@cython.cclass
class CostFunction(Arena):
    def __init__(self, scope: Sequence[int], widths: Sequence[int]) -> None:
        self.arity = len(scope)
        self.scope, self.widths = self.integers(self.arity), self.integers(self.arity)
        for i in range(self.arity):
            self.scope[i], self.widths[i] = scope[i], widths[i]

    @cython.cfunc
    def reset(self) -> void:
        """Recompute the state after `values` or `threshold` has changed."""

    @cython.cfunc
    def evaluate(self, position: Int, value: Int, cost: pointer[Int]) -> double:
        """If a variable took this value: set the `cost`, and return the degree of violation."""
        raise NotImplementedError

    @cython.cfunc
    def move(self, position: Int, value: Int) -> cython.int:
        """Update the state just before a variable takes this value."""
        return 0


@cython.final
@cython.cclass
class DenseFunction(CostFunction):
    table: pointer[Int]
    strides: pointer[Int]
    index: Int

    def __init__(self, scope: Sequence[int], table: Array) -> None:
        CostFunction.__init__(self, scope, table.shape)
        self.table, self.strides = self.borrow(table, table.size), self.integers(self.arity)
        stride: Int = 1
        for i in range(self.arity - 1, -1, -1):
            self.strides[i], stride = stride, stride * self.widths[i]

    @cython.cfunc
    def reset(self) -> void:
        self.index = 0
        for i in range(self.arity):
            self.index += self.strides[i] * self.values[self.scope[i]]

    @cython.cfunc
    def evaluate(self, position: Int, value: Int, cost: pointer[Int]) -> double:
        change: Int = value - self.values[self.scope[position]]
        cost[0] = self.table[self.index + self.strides[position] * change]
        return 1 if cost[0] >= self.threshold else 0

    @cython.cfunc
    def move(self, position: Int, value: Int) -> cython.int:
        self.index += self.strides[position] * (value - self.values[self.scope[position]])
        return 0


@cython.final
@cython.cclass
class SparseFunction(CostFunction):
    """If the default is a violation, the degree is the Hamming distance to an allowed row."""

    rows: pointer[Int]
    costs: pointer[Int]
    misses: pointer[Int]  # For each row, how many variables differ from it.
    count: Int
    default: Int
    cached: Int  # The position whose values the next two arrays are about, or -1.
    value_costs: pointer[Int]
    distances: pointer[Int]

    def __init__(
        self, scope: Sequence[int], widths: Sequence[int], rows: Array, costs: Array, default: Int
    ) -> None:
        CostFunction.__init__(self, scope, widths)
        self.count, self.default = len(costs), default
        self.rows = self.borrow(rows, self.count * self.arity)
        self.costs = self.borrow(costs, self.count)
        self.misses, self.extra_work, self.cached = self.integers(self.count), self.count, -1
        self.value_costs, self.distances = self.integers(max(widths)), self.integers(max(widths))

    @cython.cfunc
    def reset(self) -> void:
        self.cached = -1
        for k in range(self.count):
            self.misses[k] = 0
            for i in range(self.arity):
                self.misses[k] += self.rows[k * self.arity + i] != self.values[self.scope[i]]

    @cython.cfunc
    def evaluate(self, position: Int, value: Int, cost: pointer[Int]) -> double:
        if self.cached != position:
            self._evaluate_all(position)
        cost[0] = self.value_costs[value]
        if cost[0] < self.threshold:
            return 0
        return self.distances[value] if self.default >= self.threshold else 1

    @cython.cfunc
    def _evaluate_all(self, position: Int) -> void:
        """Evaluate all the values of one variable in one pass over the rows."""
        old: Int = self.values[self.scope[position]]
        nearest: Int = self.arity
        for a in range(self.widths[position]):
            self.value_costs[a], self.distances[a] = self.default, self.arity
        for k in range(self.count):
            row_value: Int = self.rows[k * self.arity + position]
            elsewhere: Int = self.misses[k] - (row_value != old)
            if not elsewhere:
                self.value_costs[row_value] = self.costs[k]
            if self.costs[k] < self.threshold:
                self.distances[row_value] = min(self.distances[row_value], elsewhere)
                nearest = min(nearest, elsewhere + 1)
        for a in range(self.widths[position]):
            self.distances[a] = min(self.distances[a], nearest)
        self.cached = position

    @cython.cfunc
    def move(self, position: Int, value: Int) -> cython.int:
        old: Int = self.values[self.scope[position]]
        self.cached = -1
        for k in range(self.count):
            row_value: Int = self.rows[k * self.arity + position]
            self.misses[k] += (row_value == old) - (row_value == value)
        return 0


@cython.final
@cython.cclass
class LinearFunction(CostFunction):
    """A step function of a sum of weights: the sorted `steps` cut the sums into pieces, each with a
    cost. The degree grows with the distance to the nearest allowed sum, in typical weights."""

    weights: pointer[pointer[Int]]
    steps: pointer[Int]
    costs: pointer[Int]
    below: pointer[Int]  # For each piece, the nearest allowed piece up to it, or -1.
    above: pointer[Int]
    step_count: Int
    total: Int
    unit: double

    def __init__(
        self, scope: Sequence[int], weights: Sequence[Array], steps: Array, costs: Array
    ) -> None:
        CostFunction.__init__(self, scope, [len(term) for term in weights])
        self.weights = self.pointers(self.arity)
        for i in range(self.arity):
            self.weights[i] = self.borrow(weights[i], self.widths[i])
        gaps = [int(term.max() - term.min()) / len(term) for term in weights]
        self.unit = max(1, sum(gaps) / self.arity)
        self.step_count = len(steps)
        self.steps = self.borrow(steps, self.step_count)
        self.costs = self.borrow(costs, len(steps) + 1)
        self.below, self.above = self.integers(len(steps) + 1), self.integers(len(steps) + 1)

    @cython.cfunc
    def reset(self) -> void:
        low: Int = -1
        high: Int = -1
        self.total = 0
        for i in range(self.arity):
            self.total += self.weights[i][self.values[self.scope[i]]]
        for i in range(self.step_count + 1):
            j: Int = self.step_count - i
            low = i if self.costs[i] < self.threshold else low
            high = j if self.costs[j] < self.threshold else high
            self.below[i], self.above[j] = low, high

    @cython.cfunc
    def evaluate(self, position: Int, value: Int, cost: pointer[Int]) -> double:
        weights: pointer[Int] = self.weights[position]
        total: Int = self.total + weights[value] - weights[self.values[self.scope[position]]]
        piece: Int = bisect_right(self.steps, self.step_count, total)
        cost[0] = self.costs[piece]
        if cost[0] < self.threshold:
            return 0
        below, above = self.below[piece], self.above[piece]
        distance: Int = total - self.steps[below] + 1 if below >= 0 else 0
        if above >= 0 and not 0 < distance < self.steps[above - 1] - total:
            distance = self.steps[above - 1] - total
        return 1 + distance / self.unit

    @cython.cfunc
    def move(self, position: Int, value: Int) -> cython.int:
        weights: pointer[Int] = self.weights[position]
        self.total += weights[value] - weights[self.values[self.scope[position]]]
        return 0


@cython.final
@cython.cclass
class AllDifferentFunction(CostFunction):
    """`costs[k]` is the cost of k clashes. A clash is a pair of equal keys if `pairs` is set, and
    otherwise a variable that must change. The degree counts the clashes beyond those allowed."""

    keys: pointer[pointer[Int]]
    counts: pointer[Int]  # For each key, how many variables have it.
    costs: pointer[Int]
    key_count: Int
    max_clashes: Int
    tolerated: Int
    clashes: Int
    pairs: bint

    def __init__(
        self, scope: Sequence[int], keys: Sequence[Array], key_count: Int, costs: Array, pairs: bint
    ) -> None:
        CostFunction.__init__(self, scope, list(map(len, keys)))
        self.keys = self.pointers(self.arity)
        for i in range(self.arity):
            self.keys[i] = self.borrow(keys[i], self.widths[i])
        self.key_count, self.max_clashes, self.pairs = key_count, len(costs) - 1, pairs
        self.counts, self.costs = self.integers(key_count), self.borrow(costs, self.max_clashes + 1)

    @cython.cfunc
    def reset(self) -> void:
        self.clashes, self.tolerated = 0, -1
        while self.tolerated < self.max_clashes and self.costs[self.tolerated + 1] < self.threshold:
            self.tolerated += 1
        for i in range(self.key_count):
            self.counts[i] = 0
        for i in range(self.arity):
            key: Int = self.keys[i][self.values[self.scope[i]]]
            self.clashes += self.counts[key] if self.pairs else self.counts[key] > 0
            self.counts[key] += 1

    @cython.cfunc
    @cython.inline
    @cython.exceptval(check=False)
    def _clashes_after(self, position: Int, value: Int) -> Int:
        old: Int = self.keys[position][self.values[self.scope[position]]]
        new: Int = self.keys[position][value]
        if new == old:
            return self.clashes
        if self.pairs:
            return self.clashes + self.counts[new] - (self.counts[old] - 1)
        return self.clashes + (self.counts[new] > 0) - (self.counts[old] > 1)

    @cython.cfunc
    def evaluate(self, position: Int, value: Int, cost: pointer[Int]) -> double:
        clashes: Int = self._clashes_after(position, value)
        cost[0] = self.costs[min(clashes, self.max_clashes)]
        return clashes - self.tolerated if cost[0] >= self.threshold else 0

    @cython.cfunc
    def move(self, position: Int, value: Int) -> cython.int:
        self.clashes = self._clashes_after(position, value)
        self.counts[self.keys[position][self.values[self.scope[position]]]] -= 1
        self.counts[self.keys[position][value]] += 1
        return 0
