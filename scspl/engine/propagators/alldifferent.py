"""A cost for each number of clashes among keys: matching, and the assignment bound."""

from collections.abc import Sequence

import cython
from cython.cimports.scspl.engine.propagators.matching import Matching
from cython.cimports.scspl.engine.store import FORBIDDEN, Int, Propagator, Store, Variable, put

from scspl.engine import Array


@cython.final
@cython.cclass
class AllDifferent(Propagator):
    matching: Matching
    costs: cython.pointer[Int]
    most: Int  # From so many clashes on, the cost stays the same.
    pairs: cython.bint
    shown: cython.pointer[Int]  # For each key, how many of the variables that are set show it.
    fewest: cython.pointer[Int]  # For each open variable, the clashes that it is sure to add.
    paid: Int  # Already in the lower bound.

    def __init__(
        self,
        store: Store,
        scope: Sequence[int],
        keys: Sequence[Array],
        key_count: Int,
        costs: Array,
        pairs: cython.bint,
    ) -> None:
        """Clashes are equal `pairs`, or else the variables that would have to change.
        The costs never fall."""
        Propagator.__init__(self, store, scope)
        k: Int
        self.matching = Matching()
        self.matching.bind(self.scope, self.arity, keys, key_count)
        self.most, self.pairs = len(costs) - 1, pairs
        self.costs = self.borrow(costs, self.most + 1)
        self.shown, self.fewest = self.integers(key_count), self.integers(self.arity)
        for k in range(self.most + 1):
            self.soft |= 0 < self.costs[k] < FORBIDDEN

    @cython.cfunc
    @cython.exceptval(check=False)
    def _added(self, i: Int, value: Int) -> Int:
        shown: Int = self.shown[self.matching.keys[i][value]]
        return shown if self.pairs else shown > 0

    @cython.cfunc
    @cython.exceptval(check=False)
    def _too_many(self, store: Store, clashes: Int) -> cython.bint:
        return self.costs[min(clashes, self.most)] - self.paid >= store.upper - store.lower

    @cython.cfunc
    def filter(self, store: Store) -> cython.bint:
        x: cython.pointer[Variable]
        i: Int
        k: Int
        missing: Int = self.matching.unmatched(store)
        if self._too_many(store, 1):
            return not missing and self._pay(store, 0) and self.matching.prune(store)
        clashes: Int = 0
        for k in range(self.matching.key_count):
            self.shown[k] = 0
        for i in range(self.arity):
            if self.scope[i].size == 1:
                clashes += self._added(i, self.scope[i].values[0])
                self.shown[self.matching.keys[i][self.scope[i].values[0]]] += 1
        for i in range(self.arity):
            x = self.scope[i]
            self.fewest[i] = self.arity if x.size > 1 else 0
            for k in range(x.size):
                if self.fewest[i]:
                    self.fewest[i] = min(self.fewest[i], self._added(i, x.values[k]))
            clashes += self.fewest[i]
            store.work += x.size
        if not self._pay(store, max(clashes, missing)):
            return False
        for i in range(self.arity if self._too_many(store, clashes + self.arity) else 0):
            x = self.scope[i]
            for k in range(x.size - 1 if x.size > 1 else -1, -1, -1):
                if self._too_many(store, clashes - self.fewest[i] + self._added(i, x.values[k])):
                    store.remove(x, x.values[k])
        return True

    @cython.cfunc
    def _pay(self, store: Store, clashes: Int) -> cython.bint:
        cost: Int = self.costs[min(clashes, self.most)]
        if cost > self.paid:
            if not store.charge(cost - self.paid):
                return False
            put(store, cython.address(self.paid), cost)
        return True

    @cython.cfunc
    @cython.exceptval(check=False)
    def _shift(self, sign: Int, magnitude: cython.p_double) -> cython.double:
        """Add or take away the prices of the keys; each may be used once, hence the constant."""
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
        if not self._too_many(store, 1):
            return 0
        if not improve:
            return self._shift(1, magnitude)
        change: cython.double = self._shift(-1, magnitude)
        self.matching.set_prices(store)
        return change + self._shift(1, magnitude)
