"""Bipartite matching of variables to keys, for all-different: a maximum matching, Régin's filtering
(1994), and a minimum-cost assignment by the Hungarian method."""

import cython
from cython.cimports.libc.math import INFINITY
from cython.cimports.scspl.engine.store import Arena, Int, Store, Variable, has

from scspl.engine import Array


@cython.cclass
class Matching(Arena):
    @cython.cfunc
    def bind(
        self,
        scope: cython.pointer[cython.pointer[Variable]],
        arity: Int,
        keys: Array,
        key_count: Int,
    ) -> cython.int:
        i: Int
        self.scope, self.arity, self.key_count = scope, arity, key_count
        self.keys = self.pointers(arity)
        self.chosen, self.holder = self.integers(arity), self.integers(key_count)
        self.seen, self.parent = self.integers(key_count), self.integers(key_count)
        self.through, self.taker = self.integers(key_count), self.integers(key_count)
        self.order, self.component = self.integers(arity + 1), self.integers(arity + 1)
        self.stack = self.integers(arity + 1)
        self.price, self.distance = self.doubles(key_count), self.doubles(key_count)
        for i in range(arity):
            self.keys[i], self.chosen[i] = self.borrow(keys[i], scope[i].width), -1
        for i in range(key_count):
            self.holder[i] = -1
        return 0

    @cython.cfunc
    @cython.exceptval(check=False)
    def unmatched(self, store: Store) -> Int:
        """Extend the previous matching to a maximum matching; count the unmatched variables."""
        i: Int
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
    def prune(self, store: Store) -> cython.bint:
        """Given a matching of all variables, remove the edges between different strongly connected
        components. An extra node stands for the unmatched keys."""
        i: Int
        k: Int
        self.visited = self.height = 0
        for i in range(self.arity + 1):
            self.order[i], self.component[i] = 0, -1
        _tarjan(self, store, self.arity)
        for i in range(self.arity):
            x: cython.pointer[Variable] = self.scope[i]
            for k in range(x.size - 1, -1, -1):
                holder: Int = self.holder[self.keys[i][x.values[k]]]
                if holder >= 0 and self.component[holder] != self.component[i]:
                    store.remove(x, x.values[k])
        return True

    @cython.cfunc
    @cython.exceptval(check=False)
    def set_prices(self, store: Store) -> cython.void:
        """Set `price` to the dual values of the minimum-cost assignment under the reduced costs,
        and each variable's `support` to its value in that assignment."""
        i: Int
        for i in range(self.key_count):
            self.price[i], self.taker[i] = 0, -1
        for i in range(self.arity):
            if not _assign(self, store, i):
                return


@cython.cfunc
@cython.exceptval(check=False)
def _augment(matching: Matching, store: Store, i: Int) -> cython.bint:
    x: cython.pointer[Variable] = matching.scope[i]
    k: Int
    deep: Int
    store.work += x.size
    for deep in range(2):  # Look for an unmatched key before trying longer paths.
        for k in range(x.size):
            key: Int = matching.keys[i][x.values[k]]
            free: cython.bint = matching.holder[key] < 0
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
    k: Int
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
def _assign(matching: Matching, store: Store, start: Int) -> cython.bint:
    """Add a variable to the assignment, along a shortest augmenting path (Dijkstra)."""
    key: Int
    k: Int
    for key in range(matching.key_count):
        matching.distance[key] = INFINITY
    matching.stamp += 1
    i: Int = start
    offset: cython.double = 0
    while True:
        x: cython.pointer[Variable] = matching.scope[i]
        for k in range(x.size):
            key = matching.keys[i][x.values[k]]
            length: cython.double = offset + x.reduced[x.values[k]] + matching.price[key]
            if matching.seen[key] != matching.stamp and length < matching.distance[key]:
                matching.distance[key] = length
                matching.parent[key], matching.through[key] = i, x.values[k]
        nearest: Int = -1
        shortest: cython.double = INFINITY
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
