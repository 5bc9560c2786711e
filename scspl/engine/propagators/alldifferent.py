# cython: infer_types=True
"""The soft all-different constraint. Each value has a key, and the cost depends on the number of
clashes between equal keys. When no clash is affordable, it filters by matching (Régin, 1994) and
adds the bound of the assignment problem to the Lagrangian bound."""

from collections.abc import Sequence

import cython
from cython import address, bint, double, p_double, pointer, void
from cython.cimports.libc.math import INFINITY
from cython.cimports.scspl.engine.store import Arena, Int, Propagator, Store, Variable, has, put

from scspl.engine import FORBIDDEN, Array


@cython.final
@cython.cclass
class Matching(Arena):
    """A bipartite matching of variables to keys: a maximum matching, Régin's filtering, and a
    minimum-cost assignment by the Hungarian method."""

    scope: pointer[pointer[Variable]]
    keys: pointer[pointer[Int]]  # For each variable, the key of each value.
    arity: Int
    key_count: Int
    chosen: pointer[Int]  # For each variable, its matched value, or -1.
    holder: pointer[Int]  # For each key, the variable matched to it, or -1.
    seen: pointer[Int]  # A key has been visited if its entry equals `stamp`.
    stamp: Int
    order: pointer[Int]  # This and the next four are for Tarjan's algorithm.
    component: pointer[Int]
    stack: pointer[Int]
    height: Int
    visited: Int
    price: p_double  # For each key, its multiplier in the assignment bound.
    distance: p_double
    parent: pointer[Int]  # For each key, the variable and the value through which it was reached.
    through: pointer[Int]
    taker: pointer[Int]  # For each key, its variable in the minimum-cost assignment, or -1.

    def __init__(self, propagator: Propagator, keys: Sequence[Array], key_count: Int) -> None:
        arity: Int = propagator.arity
        self.scope, self.arity, self.key_count = propagator.scope, arity, key_count
        self.keys = self.pointers(arity)
        self.chosen, self.holder = self.integers(arity), self.integers(key_count)
        self.seen, self.parent = self.integers(key_count), self.integers(key_count)
        self.through, self.taker = self.integers(key_count), self.integers(key_count)
        self.order, self.component = self.integers(arity + 1), self.integers(arity + 1)
        self.stack = self.integers(arity + 1)
        self.price, self.distance = self.doubles(key_count), self.doubles(key_count)
        for i in range(arity):
            self.keys[i], self.chosen[i] = self.borrow(keys[i], self.scope[i].width), -1
        for i in range(key_count):
            self.holder[i] = -1

    @cython.cfunc
    @cython.exceptval(check=False)
    def unmatched(self, store: Store) -> Int:
        """Extend the previous matching to a maximum matching; count the unmatched variables."""
        missing: Int = 0
        for i in range(self.arity):
            if self.chosen[i] >= 0 and not has(self.scope[i], self.chosen[i]):
                self.holder[self.keys[i][self.chosen[i]]], self.chosen[i] = -1, -1
        for i in range(self.arity):
            if self.chosen[i] < 0:
                self.stamp += 1
                missing += not _augment(self, store, i)
        return missing

    @cython.cfunc
    def prune(self, store: Store) -> bint:
        """Given a matching of all variables, remove the edges between different strongly connected
        components. An extra node stands for the unmatched keys."""
        self.visited = self.height = 0
        for i in range(self.arity + 1):
            self.order[i], self.component[i] = 0, -1
        _tarjan(self, store, self.arity)
        for i in range(self.arity):
            x: pointer[Variable] = self.scope[i]
            for k in range(x.size - 1, -1, -1):
                holder: Int = self.holder[self.keys[i][x.values[k]]]
                if holder >= 0 and self.component[holder] != self.component[i]:
                    store.remove(x, x.values[k])
        return True

    @cython.cfunc
    @cython.exceptval(check=False)
    def set_prices(self, store: Store) -> void:
        """Set `price` to the dual values of the minimum-cost assignment under the reduced costs,
        and each variable's `support` to its value in that assignment."""
        for i in range(self.key_count):
            self.price[i], self.taker[i] = 0, -1
        for i in range(self.arity):
            if not _assign(self, store, i):
                return


@cython.cfunc
@cython.exceptval(check=False)
def _augment(matching: Matching, store: Store, i: Int) -> bint:
    x: pointer[Variable] = matching.scope[i]
    deep: Int
    store.work += x.size
    for deep in range(2):  # Look for an unmatched key before trying longer paths.
        for k in range(x.size):
            key: Int = matching.keys[i][x.values[k]]
            free: bint = matching.holder[key] < 0
            if not free and deep and matching.seen[key] != matching.stamp:
                matching.seen[key] = matching.stamp
                free = _augment(matching, store, matching.holder[key])
            if free:
                matching.holder[key], matching.chosen[i] = i, x.values[k]
                return True
    return False


@cython.cfunc
@cython.exceptval(check=False)
def _tarjan(matching: Matching, store: Store, node: Int) -> Int:
    """Tarjan's algorithm for strongly connected components. Returns the node's lowlink."""
    spare: Int = matching.arity
    matching.visited += 1
    matching.order[node] = matching.visited
    lowlink: Int = matching.visited
    matching.stack[matching.height] = node
    matching.height += 1
    count: Int = spare if node == spare else matching.scope[node].size
    store.work += 2 * count
    for k in range(count):
        other: Int = k
        if node != spare:
            other = matching.holder[matching.keys[node][matching.scope[node].values[k]]]
            other = spare if other < 0 else other
        if not matching.order[other]:
            lowlink = min(lowlink, _tarjan(matching, store, other))
        elif matching.component[other] < 0:
            lowlink = min(lowlink, matching.order[other])
    if lowlink == matching.order[node]:
        while matching.component[node] < 0:
            matching.height -= 1
            matching.component[matching.stack[matching.height]] = node
    return lowlink


@cython.cfunc
@cython.exceptval(check=False)
def _assign(matching: Matching, store: Store, start: Int) -> bint:
    """Add a variable to the assignment, along a shortest augmenting path (Dijkstra)."""
    for key in range(matching.key_count):
        matching.distance[key] = INFINITY
    matching.stamp += 1
    i: Int = start
    offset: double = 0
    while True:
        x: pointer[Variable] = matching.scope[i]
        for k in range(x.size):
            key = matching.keys[i][x.values[k]]
            length: double = offset + x.reduced[x.values[k]] + matching.price[key]
            if matching.seen[key] != matching.stamp and length < matching.distance[key]:
                matching.distance[key] = length
                matching.parent[key], matching.through[key] = i, x.values[k]
        nearest: Int = -1
        shortest: double = INFINITY
        for key in range(matching.key_count):
            length = matching.distance[key]
            if matching.seen[key] != matching.stamp and (
                length < shortest or (length == shortest < INFINITY and matching.taker[key] < 0)
            ):
                nearest, shortest = key, length
        store.work += x.size + matching.key_count
        if nearest < 0:
            return False
        matching.seen[nearest] = matching.stamp
        i = matching.taker[nearest]
        if i < 0:
            break
        x = matching.scope[i]
        offset = shortest - x.reduced[x.support] - matching.price[nearest]
    for key in range(matching.key_count):
        if matching.seen[key] == matching.stamp:
            matching.price[key] += max(0.0, shortest - matching.distance[key])
    while i != start:
        i = matching.parent[nearest]
        key = matching.keys[i][matching.scope[i].support]
        matching.taker[nearest], matching.scope[i].support = i, matching.through[nearest]
        nearest = key
    return True


@cython.final
@cython.cclass
class AllDifferentPropagator(Propagator):
    matching: Matching
    costs: pointer[Int]
    max_clashes: Int  # More clashes than this cost no more.
    pairs: bint
    counts: pointer[Int]  # For each key, the assigned variables that have it.
    fewest: pointer[Int]  # For each unassigned variable, the fewest clashes it adds.
    projected: Int  # The cost that has moved to the lower bound.

    def __init__(
        self,
        store: Store,
        scope: Sequence[int],
        keys: Sequence[Array],
        key_count: Int,
        costs: Array,
        pairs: bint,
    ) -> None:
        """`costs[k]`, the cost of k clashes, is non-decreasing. With `pairs`, each equal pair is a
        clash. Otherwise each variable that would have to change is a clash."""
        Propagator.__init__(self, store, scope)
        self.matching = Matching(self, keys, key_count)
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
    def _exceeds(self, store: Store, clashes: Int) -> bint:
        cost: Int = self.costs[min(clashes, self.max_clashes)]
        return cost - self.projected >= store.upper - store.lower

    @cython.cfunc
    def filter(self, store: Store) -> bint:
        """Bound the clashes from below, by the unmatched variables and by forward checking. Move
        their cost to the lower bound, and remove the values that add too many clashes."""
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
        if not self._exceeds(store, clashes + self.arity):  # No value can add enough clashes.
            return True
        for i in range(self.arity):
            x = self.scope[i]
            for k in range(x.size - 1 if x.size > 1 else -1, -1, -1):
                if self._exceeds(store, clashes - self.fewest[i] + self._added(i, x.values[k])):
                    store.remove(x, x.values[k])
        return True

    @cython.cfunc
    def _project(self, store: Store, clashes: Int) -> bint:
        cost: Int = self.costs[min(clashes, self.max_clashes)]
        if cost > self.projected:
            if not store.raise_bound(cost - self.projected):
                return False
            put(store, address(self.projected), cost)
        return True

    @cython.cfunc
    @cython.exceptval(check=False)
    def _add_prices(self, sign: Int, magnitude: p_double) -> double:
        """Add `sign` times the keys' multipliers to the reduced costs; return the constant term."""
        price: p_double = self.matching.price
        total: double = 0
        highest: double = 0
        for k in range(self.matching.key_count):
            total, highest = total + price[k], max(highest, price[k])
        for i in range(self.arity if total else 0):
            x: pointer[Variable] = self.scope[i]
            for k in range(x.size):
                x.reduced[x.values[k]] += sign * price[self.matching.keys[i][x.values[k]]]
        magnitude[0] += total * self.matching.key_count / self.arity + highest * self.arity
        return -sign * total

    @cython.cfunc
    @cython.exceptval(check=False)
    def relax(self, store: Store, improve: bint, magnitude: p_double) -> double:
        if not self._exceeds(store, 1):
            return 0
        if not improve:
            return self._add_prices(1, magnitude)
        change: double = self._add_prices(-1, magnitude)
        self.matching.set_prices(store)
        return change + self._add_prices(1, magnitude)
