"""The soft all-different constraint. Each value has a key, and the cost depends on the number of
clashes between equal keys. When no clash is affordable, it filters by matching (Régin, 1994) and
adds the bound of the assignment problem to the Lagrangian bound."""

from collections.abc import Sequence

import cython
from cython.cimports.scspl.engine.propagators.matching import Matching
from cython.cimports.scspl.engine.store import FORBIDDEN, Int, Propagator, Store, Variable, put

from scspl.engine import Array


@cython.final
@cython.cclass
class AllDifferentPropagator(Propagator):
    matching: Matching
    costs: cython.pointer[Int]
    max_clashes: Int  # More clashes than this cost no more.
    pairs: cython.bint
    counts: cython.pointer[Int]  # For each key, the assigned variables that have it.
    fewest: cython.pointer[Int]  # For each unassigned variable, the fewest clashes it adds.
    projected: Int  # The cost that has moved to the lower bound.

    def __init__(
        self,
        store: Store,
        scope: Sequence[int],
        keys: Sequence[Array],
        key_count: Int,
        costs: Array,
        pairs: cython.bint,
    ) -> None:
        """`costs[k]`, the cost of k clashes, is non-decreasing. With `pairs`, each equal pair is a
        clash. Otherwise each variable that would have to change is a clash."""
        Propagator.__init__(self, store, scope)
        k: Int
        self.matching = Matching()
        self.matching.bind(self.scope, self.arity, keys, key_count)
        self.max_clashes, self.pairs = len(costs) - 1, pairs
        self.costs = self.borrow(costs, self.max_clashes + 1)
        self.counts, self.fewest = self.integers(key_count), self.integers(self.arity)
        for k in range(self.max_clashes + 1):
            self.soft |= 0 < self.costs[k] < FORBIDDEN

    @cython.cfunc
    @cython.exceptval(check=False)
    def _added(self, i: Int, value: Int) -> Int:
        count: Int = self.counts[self.matching.keys[i][value]]
        return count if self.pairs else count > 0

    @cython.cfunc
    @cython.exceptval(check=False)
    def _exceeds(self, store: Store, clashes: Int) -> cython.bint:
        cost: Int = self.costs[min(clashes, self.max_clashes)]
        return cost - self.projected >= store.upper - store.lower

    @cython.cfunc
    def filter(self, store: Store) -> cython.bint:
        """Bound the clashes from below, by the unmatched variables and by forward checking. Move
        their cost to the lower bound, and remove the values that add too many clashes."""
        x: cython.pointer[Variable]
        i: Int
        k: Int
        missing: Int = self.matching.unmatched(store)
        if self._exceeds(store, 1):
            return not missing and self._project(store, 0) and self.matching.prune(store)
        clashes: Int = 0
        for k in range(self.matching.key_count):
            self.counts[k] = 0
        for i in range(self.arity):
            if self.scope[i].size == 1:
                clashes += self._added(i, self.scope[i].values[0])
                self.counts[self.matching.keys[i][self.scope[i].values[0]]] += 1
        for i in range(self.arity):
            x = self.scope[i]
            self.fewest[i] = self.arity if x.size > 1 else 0
            for k in range(x.size):
                if self.fewest[i]:
                    self.fewest[i] = min(self.fewest[i], self._added(i, x.values[k]))
            clashes += self.fewest[i]
            store.work += x.size
        if not self._project(store, max(clashes, missing)):
            return False
        for i in range(self.arity if self._exceeds(store, clashes + self.arity) else 0):
            x = self.scope[i]
            for k in range(x.size - 1 if x.size > 1 else -1, -1, -1):
                if self._exceeds(store, clashes - self.fewest[i] + self._added(i, x.values[k])):
                    store.remove(x, x.values[k])
        return True

    @cython.cfunc
    def _project(self, store: Store, clashes: Int) -> cython.bint:
        cost: Int = self.costs[min(clashes, self.max_clashes)]
        if cost > self.projected:
            if not store.raise_bound(cost - self.projected):
                return False
            put(store, cython.address(self.projected), cost)
        return True

    @cython.cfunc
    @cython.exceptval(check=False)
    def _add_prices(self, sign: Int, magnitude: cython.p_double) -> cython.double:
        """Add `sign` times the keys' multipliers to the reduced costs; return the constant term."""
        price: cython.p_double = self.matching.price
        total: cython.double = 0
        highest: cython.double = 0
        i: Int
        k: Int
        for k in range(self.matching.key_count):
            total, highest = total + price[k], max(highest, price[k])
        for i in range(self.arity if total else 0):
            x: cython.pointer[Variable] = self.scope[i]
            for k in range(x.size):
                x.reduced[x.values[k]] += sign * price[self.matching.keys[i][x.values[k]]]
        magnitude[0] += total * self.matching.key_count / self.arity + highest * self.arity
        return -sign * total

    @cython.cfunc
    @cython.exceptval(check=False)
    def relax(
        self, store: Store, improve: cython.bint, magnitude: cython.p_double
    ) -> cython.double:
        if not self._exceeds(store, 1):
            return 0
        if not improve:
            return self._add_prices(1, magnitude)
        change: cython.double = self._add_prices(-1, magnitude)
        self.matching.set_prices(store)
        return change + self._add_prices(1, magnitude)
