"""Constraints that are not binary, as local search scores them: one change at a time."""

from collections.abc import Sequence

import cython
from cython.cimports.scspl.engine.store import Arena, Int

from scspl.engine import Array


@cython.cclass
class Term(Arena):
    def __init__(self, scope: Sequence[int], widths: Sequence[int]) -> None:
        i: Int
        self.arity = len(scope)
        self.scope, self.widths = self.integers(self.arity), self.integers(self.arity)
        for i in range(self.arity):
            self.scope[i], self.widths[i] = scope[i], widths[i]

    @cython.cfunc
    def reset(self) -> cython.int:
        """Take in new `values` or a new `sunk`."""
        return 0

    @cython.cfunc
    def weigh(
        self, position: Int, value: Int, cost: cython.pointer[Int], degree: cython.p_double
    ) -> cython.int:
        """The cost and the degree of violation if one variable took this value."""
        raise NotImplementedError

    @cython.cfunc
    def move(self, position: Int, value: Int) -> cython.int:
        """The variable is about to take this value."""
        return 0


@cython.final
@cython.cclass
class Dense(Term):
    table: cython.pointer[Int]
    strides: cython.pointer[Int]
    index: Int

    def __init__(self, scope: Sequence[int], table: Array) -> None:
        Term.__init__(self, scope, table.shape)
        i: Int
        self.table, self.strides = self.borrow(table, table.size), self.integers(self.arity)
        stride: Int = 1
        for i in range(self.arity - 1, -1, -1):
            self.strides[i], stride = stride, stride * self.widths[i]

    @cython.cfunc
    def reset(self) -> cython.int:
        i: Int
        self.index = 0
        for i in range(self.arity):
            self.index += self.strides[i] * self.values[self.scope[i]]
        return 0

    @cython.cfunc
    def weigh(
        self, position: Int, value: Int, cost: cython.pointer[Int], degree: cython.p_double
    ) -> cython.int:
        cost[0] = self.table[
            self.index + self.strides[position] * (value - self.values[self.scope[position]])
        ]
        degree[0] = cost[0] >= self.sunk
        return 0

    @cython.cfunc
    def move(self, position: Int, value: Int) -> cython.int:
        self.index += self.strides[position] * (value - self.values[self.scope[position]])
        return 0


@cython.final
@cython.cclass
class Sparse(Term):
    """Where the default is sunk, the degree is the distance to the nearest row that is not."""

    rows: cython.pointer[Int]
    costs: cython.pointer[Int]
    misses: cython.pointer[Int]  # For each row, how many variables differ from it.
    count: Int
    default: Int
    surveyed: Int  # The position whose values the next two arrays are about, or -1.
    outcomes: cython.pointer[Int]
    distances: cython.pointer[Int]

    def __init__(
        self, scope: Sequence[int], widths: Sequence[int], rows: Array, costs: Array, default: Int
    ) -> None:
        Term.__init__(self, scope, widths)
        self.count, self.default = len(costs), default
        self.rows, self.costs = (
            self.borrow(rows, self.count * self.arity),
            self.borrow(costs, self.count),
        )
        self.misses, self.effort, self.surveyed = self.integers(self.count), self.count, -1
        self.outcomes, self.distances = self.integers(max(widths)), self.integers(max(widths))

    @cython.cfunc
    def reset(self) -> cython.int:
        i: Int
        k: Int
        self.surveyed = -1
        for k in range(self.count):
            self.misses[k] = 0
            for i in range(self.arity):
                self.misses[k] += self.rows[k * self.arity + i] != self.values[self.scope[i]]
        return 0

    @cython.cfunc
    def weigh(
        self, position: Int, value: Int, cost: cython.pointer[Int], degree: cython.p_double
    ) -> cython.int:
        if self.surveyed != position:
            self._survey(position)
        cost[0] = self.outcomes[value]
        nearest: Int = self.distances[value]
        degree[0] = 0 if cost[0] < self.sunk else nearest if self.default >= self.sunk else 1
        return 0

    @cython.cfunc
    def _survey(self, position: Int) -> cython.int:
        """Weigh all the values of one variable in one pass over the rows."""
        old: Int = self.values[self.scope[position]]
        nearest: Int = self.arity
        a: Int
        k: Int
        for a in range(self.widths[position]):
            self.outcomes[a], self.distances[a] = self.default, self.arity
        for k in range(self.count):
            own: Int = self.rows[k * self.arity + position]
            elsewhere: Int = self.misses[k] - (own != old)
            if not elsewhere:
                self.outcomes[own] = self.costs[k]
            if self.costs[k] < self.sunk:
                self.distances[own] = min(self.distances[own], elsewhere)
                nearest = min(nearest, elsewhere + 1)
        for a in range(self.widths[position]):
            self.distances[a] = min(self.distances[a], nearest)
        self.surveyed = position
        return 0

    @cython.cfunc
    def move(self, position: Int, value: Int) -> cython.int:
        old: Int = self.values[self.scope[position]]
        k: Int
        self.surveyed = -1
        for k in range(self.count):
            own: Int = self.rows[k * self.arity + position]
            self.misses[k] += (own == old) - (own == value)
        return 0


@cython.final
@cython.cclass
class Sum(Term):
    """The degree is the distance to the nearest total that is not sunk, in typical weights."""

    weights: cython.pointer[cython.pointer[Int]]
    steps: cython.pointer[Int]
    costs: cython.pointer[Int]
    below: cython.pointer[Int]  # For each piece, the nearest one before it that is not sunk, or -1.
    above: cython.pointer[Int]
    step_count: Int
    total: Int
    unit: cython.double

    def __init__(
        self, scope: Sequence[int], weights: Sequence[Array], steps: Array, costs: Array
    ) -> None:
        Term.__init__(self, scope, [len(term) for term in weights])
        i: Int
        self.weights = cython.cast(cython.pointer[cython.pointer[Int]], self.integers(self.arity))
        for i in range(self.arity):
            self.weights[i] = self.borrow(weights[i], self.widths[i])
        self.unit = max(
            1, sum([int(term.max() - term.min()) / len(term) for term in weights]) / self.arity
        )
        self.step_count = len(steps)
        self.steps, self.costs = (
            self.borrow(steps, self.step_count),
            self.borrow(costs, self.step_count + 1),
        )
        self.below, self.above = (
            self.integers(self.step_count + 1),
            self.integers(self.step_count + 1),
        )

    @cython.cfunc
    def reset(self) -> cython.int:
        i: Int
        low: Int = -1
        high: Int = -1
        self.total = 0
        for i in range(self.arity):
            self.total += self.weights[i][self.values[self.scope[i]]]
        for i in range(self.step_count + 1):
            j: Int = self.step_count - i
            low, high = (
                i if self.costs[i] < self.sunk else low,
                j if self.costs[j] < self.sunk else high,
            )
            self.below[i], self.above[j] = low, high
        return 0

    @cython.cfunc
    def weigh(
        self, position: Int, value: Int, cost: cython.pointer[Int], degree: cython.p_double
    ) -> cython.int:
        weights: cython.pointer[Int] = self.weights[position]
        total: Int = self.total + weights[value] - weights[self.values[self.scope[position]]]
        piece: Int = 0
        last: Int = self.step_count
        while piece < last:
            middle: Int = (piece + last) // 2
            if self.steps[middle] <= total:
                piece = middle + 1
            else:
                last = middle
        cost[0], degree[0] = self.costs[piece], 0
        if cost[0] >= self.sunk:
            distance: Int = (
                total - self.steps[self.below[piece]] + 1 if self.below[piece] >= 0 else 0
            )
            if (
                self.above[piece] >= 0
                and not 0 < distance < self.steps[self.above[piece] - 1] - total
            ):
                distance = self.steps[self.above[piece] - 1] - total
            degree[0] = 1 + distance / self.unit
        return 0

    @cython.cfunc
    def move(self, position: Int, value: Int) -> cython.int:
        self.total += (
            self.weights[position][value]
            - self.weights[position][self.values[self.scope[position]]]
        )
        return 0


@cython.final
@cython.cclass
class Clashes(Term):
    """The degree is the number of clashes too many."""

    keys: cython.pointer[cython.pointer[Int]]
    shown: cython.pointer[Int]  # For each key, how many variables show it.
    costs: cython.pointer[Int]
    key_count: Int
    most: Int
    tolerated: Int
    clashes: Int
    pairs: cython.bint

    def __init__(
        self,
        scope: Sequence[int],
        keys: Sequence[Array],
        key_count: Int,
        costs: Array,
        pairs: cython.bint,
    ) -> None:
        Term.__init__(self, scope, [len(own) for own in keys])
        i: Int
        self.keys = cython.cast(cython.pointer[cython.pointer[Int]], self.integers(self.arity))
        for i in range(self.arity):
            self.keys[i] = self.borrow(keys[i], self.widths[i])
        self.key_count, self.most, self.pairs = key_count, len(costs) - 1, pairs
        self.shown, self.costs = self.integers(key_count), self.borrow(costs, self.most + 1)

    @cython.cfunc
    def reset(self) -> cython.int:
        i: Int
        self.clashes, self.tolerated = 0, -1
        while self.tolerated < self.most and self.costs[self.tolerated + 1] < self.sunk:
            self.tolerated += 1
        for i in range(self.key_count):
            self.shown[i] = 0
        for i in range(self.arity):
            key: Int = self.keys[i][self.values[self.scope[i]]]
            self.clashes += self.shown[key] if self.pairs else self.shown[key] > 0
            self.shown[key] += 1
        return 0

    @cython.cfunc
    @cython.inline
    @cython.exceptval(check=False)
    def _after(self, position: Int, value: Int) -> Int:
        old: Int = self.keys[position][self.values[self.scope[position]]]
        new: Int = self.keys[position][value]
        if new == old:
            return self.clashes
        if self.pairs:
            return self.clashes + self.shown[new] - (self.shown[old] - 1)
        return self.clashes + (self.shown[new] > 0) - (self.shown[old] > 1)

    @cython.cfunc
    def weigh(
        self, position: Int, value: Int, cost: cython.pointer[Int], degree: cython.p_double
    ) -> cython.int:
        clashes: Int = self._after(position, value)
        cost[0] = self.costs[min(clashes, self.most)]
        degree[0] = clashes - self.tolerated if cost[0] >= self.sunk else 0
        return 0

    @cython.cfunc
    def move(self, position: Int, value: Int) -> cython.int:
        self.clashes = self._after(position, value)
        self.shown[self.keys[position][self.values[self.scope[position]]]] -= 1
        self.shown[self.keys[position][value]] += 1
        return 0
