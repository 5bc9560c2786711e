# cython: infer_types=True
"""Dominance queries on a k-d tree (Bentley, 1975). Points are rows of doubles; lower is better.

The tree is built over all the points, so it is balanced, but queries see only inserted points.
Each node holds the least value of the inserted points below it, in every dimension, and a query
skips a node that is worse than the query in some dimension.
"""

import cython
from cython import bint, cast, double, p_double, pointer, void
from cython.cimports.libc.math import INFINITY
from cython.cimports.scspl.engine.store import Arena, Int

from scspl.engine import Array

_LEAF = cython.declare(Int, 8)
"""The most points in a leaf."""


@cython.final
@cython.cclass
class DominanceTree(Arena):
    points: p_double
    count: Int
    width: Int
    first: Int  # The dimensions before this are ignored.
    order: pointer[Int]  # The rows in the order of the leaves.
    leaves: pointer[Int]  # For each row, its leaf.
    inserted: pointer[Int]  # For each row, 1 or 0.
    ideals: p_double  # A row for each node. The children of node k are 2k and 2k + 1.
    start: Int  # The tree holds the rows from `start` up to `end`.
    end: Int
    done: Int  # The rows that `sweep` has decided.

    def __init__(self, points: Array, first: Int) -> None:
        self.count, self.width = points.shape
        self.first = first
        self.points = cast(p_double, self.borrow(points, self.count * self.width))
        self.order, self.leaves = self.integers(self.count), self.integers(self.count)
        self.inserted = self.integers(self.count)
        nodes: Int = 4 * (self.count // _LEAF + 2)
        self.ideals = self.doubles(nodes * self.width)

    def insert_all(self) -> None:
        self._build(0, self.count)
        for row in range(self.count):
            self._insert(row)

    def mark_covered(self, queries: Array, marks: Array) -> None:
        """For each query, set its mark to whether some point weakly dominates it."""
        arena: Arena = Arena()
        count: Int = len(queries)
        rows = cast(p_double, arena.borrow(queries, count * self.width))
        found: pointer[Int] = arena.borrow(marks, count)
        for row in range(count):
            found[row] = self._covers(rows + row * self.width, 1, self.start, self.end)

    def sweep(self, marks: Array, until: Int) -> None:
        """Mark the rows up to `until` that no earlier row of their group covers. The first column
        numbers the groups, and the rows must be in lexicographic order."""
        arena: Arena = Arena()
        found: pointer[Int] = arena.borrow(marks, self.count)
        for row in range(self.done, min(until, self.count)):
            point: p_double = self.points + row * self.width
            if row == self.end:
                end: Int = row + 1
                while end < self.count and self.points[end * self.width] == point[0]:
                    end += 1
                self._build(row, end)
            found[row] = row == self.start or not self._covers(point, 1, self.start, self.end)
            if found[row]:
                self._insert(row)
            self.done = row + 1

    @cython.cfunc
    def _build(self, start: Int, end: Int) -> void:
        self.start, self.end = start, end
        for row in range(start, end):
            self.order[row] = row
        self._split(1, start, end, self.first)

    @cython.cfunc
    @cython.exceptval(check=False)
    def _split(self, node: Int, start: Int, end: Int, dimension: Int) -> void:
        for at in range(self.width):
            self.ideals[node * self.width + at] = INFINITY
        if end - start <= _LEAF:
            for at in range(start, end):
                self.leaves[self.order[at]] = node
            return
        middle: Int = (start + end) // 2
        if dimension < self.width:
            self._select(start, end - 1, middle, dimension)
        dimension = dimension + 1 if dimension + 1 < self.width else self.first
        self._split(2 * node, start, middle, dimension)
        self._split(2 * node + 1, middle, end, dimension)

    @cython.cfunc
    @cython.exceptval(check=False)
    def _select(self, low: Int, high: Int, middle: Int, dimension: Int) -> void:
        """Hoare's quickselect: put the median at `middle`, with the lower values before it."""
        column: p_double = self.points + dimension
        order: pointer[Int] = self.order
        while low < high:
            pivot: double = column[order[middle] * self.width]
            i: Int = low
            j: Int = high
            while i <= j:
                while column[order[i] * self.width] < pivot:
                    i += 1
                while column[order[j] * self.width] > pivot:
                    j -= 1
                if i <= j:
                    order[i], order[j] = order[j], order[i]
                    i, j = i + 1, j - 1
            if j < middle:
                low = i
            if middle < i:
                high = j

    @cython.cfunc
    @cython.exceptval(check=False)
    def _insert(self, row: Int) -> void:
        point: p_double = self.points + row * self.width
        node: Int = self.leaves[row]
        changed: bint = True
        self.inserted[row] = 1
        while node and changed:
            ideal: p_double = self.ideals + node * self.width
            changed = False
            for at in range(self.first, self.width):
                if point[at] < ideal[at]:
                    ideal[at], changed = point[at], True
            node //= 2

    @cython.cfunc
    @cython.exceptval(check=False)
    def _covers(self, query: p_double, node: Int, start: Int, end: Int) -> bint:
        if not self._at_most(self.ideals + node * self.width, query):
            return False
        if end - start > _LEAF:
            middle: Int = (start + end) // 2
            return self._covers(query, 2 * node, start, middle) or self._covers(
                query, 2 * node + 1, middle, end
            )
        for at in range(start, end):
            row: Int = self.order[at]
            if self.inserted[row] and self._at_most(self.points + row * self.width, query):
                return True
        return False

    @cython.cfunc
    @cython.inline
    @cython.exceptval(check=False)
    def _at_most(self, a: p_double, b: p_double) -> bint:
        at: Int = self.first
        while at < self.width and a[at] <= b[at]:
            at += 1
        return at >= self.width
