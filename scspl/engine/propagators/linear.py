"""A cost that is a step function of a sum with one weight for each variable's value. It filters by
bounds, and adds the bound of a multiple-choice knapsack problem to the Lagrangian bound."""

from collections.abc import Sequence

import cython
from cython.cimports.libc.math import INFINITY, fabs
from cython.cimports.scspl.engine.bisection import bisect_right
from cython.cimports.scspl.engine.store import FORBIDDEN, Int, Propagator, Store, Variable, has, put

from scspl.engine import Array

_WIDE = 256
"""In a larger domain with monotone weights, only the first and the last value are examined."""


def _direction(weights: Array) -> int:
    rises = weights[1:] - weights[:-1]
    return 1 if rises.min() >= 0 else -1 if rises.max() <= 0 else 0


@cython.final
@cython.cclass
class LinearPropagator(Propagator):
    weights: cython.pointer[cython.pointer[Int]]
    least: cython.pointer[Int]
    most: cython.pointer[Int]
    direction: cython.pointer[Int]  # 1 if a wide variable's weights rise, -1 if they fall, else 0.
    lightest: cython.pointer[Int]  # With a direction: no value left is lighter than this value.
    heaviest: cython.pointer[Int]  # Likewise for the highest weight.
    relaxes: cython.bint
    steps: cython.pointer[Int]
    costs: cython.pointer[Int]
    step_count: Int
    projected: Int  # The cost that has moved to the lower bound.
    low: Int  # An improving solution has a sum from `low` to `high`.
    high: Int
    multiplier: cython.double  # Positive if it relaxes `high`, negative if it relaxes `low`.

    def __init__(
        self,
        store: Store,
        scope: Sequence[int],
        weights: Sequence[Array],
        steps: Array,
        costs: Array,
    ) -> None:
        """The cost is `costs[k]`, where k counts the steps at or below the total."""
        Propagator.__init__(self, store, scope)
        i: Int
        self.weights = self.pointers(self.arity)
        for i in range(self.arity):
            self.weights[i] = self.borrow(weights[i], self.scope[i].width)
        self.least, self.most = self.integers(self.arity), self.integers(self.arity)
        self.direction = self.integers(self.arity)
        self.lightest, self.heaviest = self.integers(self.arity), self.integers(self.arity)
        wide: Int = 0
        for i in range(self.arity):
            last: Int = self.scope[i].width - 1
            self.direction[i] = _direction(weights[i]) if last >= _WIDE else 0
            self.lightest[i] = 0 if self.direction[i] > 0 else last
            self.heaviest[i] = last - self.lightest[i]
            wide += self.direction[i] != 0
        # For a comparison of two large domains, filtering by bounds is as strong and much faster.
        self.relaxes = not (wide == 2 and self.arity <= 3)
        self.step_count = len(steps)
        self.steps = self.borrow(steps, self.step_count)
        self.costs = self.borrow(costs, self.step_count + 1)
        for i in range(self.step_count + 1):
            self.soft |= 0 < self.costs[i] < FORBIDDEN

    @cython.cfunc
    def _update_range(self, store: Store, i: Int) -> cython.int:
        """Set `least[i]` and `most[i]` to the lowest and highest weight in the domain."""
        x: cython.pointer[Variable] = self.scope[i]
        k: Int
        if self.direction[i] == 0:
            self.least[i] = self.most[i] = self.weights[i][x.values[0]]
            for k in range(1, x.size):
                self.least[i] = min(self.least[i], self.weights[i][x.values[k]])
                self.most[i] = max(self.most[i], self.weights[i][x.values[k]])
            store.work += x.size
            return 0
        light: Int = self.lightest[i]
        heavy: Int = self.heaviest[i]
        while not has(x, light):
            light += self.direction[i]
        while not has(x, heavy):
            heavy -= self.direction[i]
        store.work += 4 + (light - self.lightest[i] + self.heaviest[i] - heavy) * self.direction[i]
        if light != self.lightest[i]:
            put(store, self.lightest + i, light)
        if heavy != self.heaviest[i]:
            put(store, self.heaviest + i, heavy)
        self.least[i], self.most[i] = self.weights[i][light], self.weights[i][heavy]
        return 0

    @cython.cfunc
    def _trim(self, store: Store, i: Int, least: Int, most: Int) -> cython.bint:
        """Keep the values whose weights are from `least` to `most`; False if there are none."""
        x: cython.pointer[Variable] = self.scope[i]
        k: Int
        if self.direction[i] == 0:
            for k in range(x.size - 1, -1, -1):
                fits: cython.bint = least <= self.weights[i][x.values[k]] <= most
                if not fits and not store.remove(x, x.values[k]):
                    return False
            return True
        k = self.lightest[i]
        while self.weights[i][k] < least:  # At the latest, removing the last value fails.
            if has(x, k) and not store.remove(x, k):
                return False
            k += self.direction[i]
        k = self.heaviest[i]
        while self.weights[i][k] > most:
            if has(x, k) and not store.remove(x, k):
                return False
            k -= self.direction[i]
        return True

    @cython.cfunc
    def filter(self, store: Store) -> cython.bint:
        """Move the least possible cost to the lower bound. Then narrow the sum to the range from
        `floor` to `ceiling` that the upper bound allows, and remove the values that leave it."""
        i: Int
        k: Int
        low: Int = 0
        high: Int = 0
        for i in range(self.arity):
            self._update_range(store, i)
            low, high = low + self.least[i], high + self.most[i]
        first: Int = bisect_right(self.steps, self.step_count, low)
        last: Int = bisect_right(self.steps, self.step_count, high)
        cheapest: Int = FORBIDDEN
        for k in range(first, last + 1):
            cheapest = min(cheapest, self.costs[k])
        store.work += last - first
        if not store.raise_bound(cheapest - self.projected):
            return False
        put(store, cython.address(self.projected), cheapest)
        floor: Int = low
        ceiling: Int = high
        while self.costs[first] - cheapest >= store.upper - store.lower:
            floor, first = self.steps[first], first + 1
        while self.costs[last] - cheapest >= store.upper - store.lower:
            ceiling, last = self.steps[last - 1] - 1, last - 1
        put(store, cython.address(self.low), floor)
        put(store, cython.address(self.high), ceiling)
        for i in range(self.arity):
            if self.most[i] - self.least[i] > min(ceiling - low, high - floor) and not self._trim(
                store, i, floor - high + self.most[i], ceiling - low + self.least[i]
            ):
                return False
        return True

    @cython.cfunc
    @cython.exceptval(check=False)
    def _add_terms(
        self, multiplier: cython.double, sign: Int, magnitude: cython.p_double
    ) -> cython.double:
        """Add sign × multiplier × (sum - limit) to the reduced costs; return its constant part."""
        i: Int
        k: Int
        if multiplier == 0:
            return 0
        for i in range(self.arity):
            x: cython.pointer[Variable] = self.scope[i]
            largest: cython.double = 0
            for k in range(x.size):
                term: cython.double = multiplier * self.weights[i][x.values[k]]
                x.reduced[x.values[k]] += sign * term
                largest = max(largest, fabs(term))
            magnitude[0] += 2 * largest
        return -sign * multiplier * (self.high if multiplier > 0 else self.low)

    @cython.cfunc
    @cython.exceptval(check=False)
    def _cheapest(self, multiplier: cython.double, cost: cython.p_double) -> Int:
        """Choose the cheapest values under a multiplier. Return the sum of their weights, and set
        `cost` to their reduced cost without the multiplier."""
        i: Int
        k: Int
        total: Int = 0
        extreme: cython.bint = fabs(multiplier) == INFINITY
        cost[0] = 0
        for i in range(self.arity):
            x: cython.pointer[Variable] = self.scope[i]
            weights: cython.pointer[Int] = self.weights[i]
            best: Int = x.values[0]
            for k in range(1, x.size):
                a: Int = x.values[k]
                gap: cython.double = x.reduced[a] - x.reduced[best]
                if weights[a] != weights[best]:
                    gap = (0 if extreme else gap) + multiplier * (weights[a] - weights[best])
                if gap < 0:
                    best = a
            total, cost[0] = total + weights[best], cost[0] + x.reduced[best]
        return total

    @cython.cfunc
    @cython.exceptval(check=False)
    def relax(
        self, store: Store, improve: cython.bint, magnitude: cython.p_double
    ) -> cython.double:
        if not self.relaxes:
            return 0
        if not improve:
            return self._add_terms(self.multiplier, 1, magnitude)
        change: cython.double = self._add_terms(self.multiplier, -1, magnitude)
        # The bound is concave in the multiplier. Intersect two tangents repeatedly to maximise it.
        # A tangent's slope comes from a sum of weights: `near` violates the limit, `far` meets it.
        near_cost: cython.double = 0
        far_cost: cython.double = 0
        cost: cython.double = 0
        near: Int = self._cheapest(0, cython.address(near_cost))
        self.multiplier = 0
        if self.low <= near <= self.high:
            return change
        sign: Int = 1 if near > self.high else -1
        limit: Int = self.high if sign > 0 else self.low
        far: Int = self._cheapest(sign * INFINITY, cython.address(far_cost))
        for _ in range(30 if sign * (far - limit) <= 0 else 0):
            self.multiplier = sign * max(0.0, sign * (far_cost - near_cost) / (near - far))
            total: Int = self._cheapest(self.multiplier, cython.address(cost))
            store.work += 4 * self.arity
            if total in (near, far, limit):
                break
            if sign * (total - limit) > 0:
                near, near_cost = total, cost
            else:
                far, far_cost = total, cost
        return change + self._add_terms(self.multiplier, 1, magnitude)
