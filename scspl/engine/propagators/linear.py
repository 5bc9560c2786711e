# cython: infer_types=True
"""A soft linear constraint. Each value of each variable has a weight, and the cost is a step
function of the sum of the chosen values' weights. It filters by bounds, and adds the bound of a
multiple-choice knapsack problem to the Lagrangian bound. In `store.pxd`, a domain is
`x.values[:x.size]`, and `put` is a write that backtracking undoes."""

from collections.abc import Sequence

import cython
from cython import address, bint, double, p_double, pointer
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
    weights: pointer[pointer[Int]]
    least: pointer[Int]
    most: pointer[Int]
    direction: pointer[Int]  # 1 if a wide variable's weights rise, -1 if they fall, else 0.
    lightest: pointer[Int]  # With a direction: no value left is lighter than this value.
    heaviest: pointer[Int]  # Likewise for the highest weight.
    relaxes: bint
    steps: pointer[Int]
    costs: pointer[Int]
    step_count: Int
    projected: Int  # The cost that has moved to the lower bound.
    floor: Int  # An improving solution has a sum from `floor` to `ceiling`.
    ceiling: Int
    multiplier: double  # Positive if it relaxes `ceiling`, negative if it relaxes `floor`.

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
        x: pointer[Variable] = self.scope[i]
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
    def _trim(self, store: Store, i: Int, least: Int, most: Int) -> bint:
        """Keep the values whose weights are from `least` to `most`; False if there are none."""
        x: pointer[Variable] = self.scope[i]
        if self.direction[i] == 0:
            for k in range(x.size - 1, -1, -1):
                fits: bint = least <= self.weights[i][x.values[k]] <= most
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
    def filter(self, store: Store) -> bint:
        """Move the least possible cost to the lower bound. Then narrow the sum to the range from
        `floor` to `ceiling` that the upper bound allows, and remove the values that leave it."""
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
        put(store, address(self.projected), cheapest)
        floor: Int = low
        ceiling: Int = high
        while self.costs[first] - cheapest >= store.upper - store.lower:
            floor, first = self.steps[first], first + 1
        while self.costs[last] - cheapest >= store.upper - store.lower:
            ceiling, last = self.steps[last - 1] - 1, last - 1
        put(store, address(self.floor), floor)
        put(store, address(self.ceiling), ceiling)
        for i in range(self.arity):
            least, most = floor - high + self.most[i], ceiling - low + self.least[i]
            exceeds: bint = self.least[i] < least or self.most[i] > most
            if exceeds and not self._trim(store, i, least, most):
                return False
        return True

    @cython.cfunc
    @cython.exceptval(check=False)
    def _add_terms(self, multiplier: double, sign: Int, magnitude: p_double) -> double:
        """Add sign × multiplier × (sum - limit) to the reduced costs; return its constant part."""
        if multiplier == 0:
            return 0
        for i in range(self.arity):
            x: pointer[Variable] = self.scope[i]
            largest: double = 0
            for k in range(x.size):
                term: double = multiplier * self.weights[i][x.values[k]]
                x.reduced[x.values[k]] += sign * term
                largest = max(largest, fabs(term))
            magnitude[0] += 2 * largest
        return -sign * multiplier * (self.ceiling if multiplier > 0 else self.floor)

    @cython.cfunc
    @cython.exceptval(check=False)
    def _cheapest(self, multiplier: double, cost: p_double) -> Int:
        """Choose the cheapest values under a multiplier. Return the sum of their weights, and set
        `cost` to their reduced cost without the multiplier."""
        total: Int = 0
        extreme: bint = fabs(multiplier) == INFINITY
        cost[0] = 0
        for i in range(self.arity):
            x: pointer[Variable] = self.scope[i]
            weights: pointer[Int] = self.weights[i]
            best: Int = x.values[0]
            for k in range(1, x.size):
                a: Int = x.values[k]
                gap: double = x.reduced[a] - x.reduced[best]
                if weights[a] != weights[best]:
                    gap = (0 if extreme else gap) + multiplier * (weights[a] - weights[best])
                if gap < 0:
                    best = a
            total, cost[0] = total + weights[best], cost[0] + x.reduced[best]
        return total

    @cython.cfunc
    @cython.exceptval(check=False)
    def relax(self, store: Store, improve: bint, magnitude: p_double) -> double:
        if not self.relaxes:
            return 0
        if not improve:
            return self._add_terms(self.multiplier, 1, magnitude)
        change: double = self._add_terms(self.multiplier, -1, magnitude)
        # The bound is concave in the multiplier. Intersect two tangents repeatedly to maximise it.
        # Their slopes come from two sums of weights, one `violating` and one `meeting` the limit.
        violating_cost = meeting_cost = cost = 0.0
        violating: Int = self._cheapest(0, address(violating_cost))
        self.multiplier = 0
        if self.floor <= violating <= self.ceiling:
            return change
        sign: Int = 1 if violating > self.ceiling else -1
        limit: Int = self.ceiling if sign > 0 else self.floor
        meeting: Int = self._cheapest(sign * INFINITY, address(meeting_cost))
        if sign * (meeting - limit) > 0:  # No choice of values meets the limit.
            return change
        for _ in range(30):
            crossing = sign * (meeting_cost - violating_cost) / (violating - meeting)
            self.multiplier = sign * max(0.0, crossing)
            total: Int = self._cheapest(self.multiplier, address(cost))
            store.work += 4 * self.arity
            if total in (violating, meeting, limit):
                break
            if sign * (total - limit) > 0:
                violating, violating_cost = total, cost
            else:
                meeting, meeting_cost = total, cost
        return change + self._add_terms(self.multiplier, 1, magnitude)
