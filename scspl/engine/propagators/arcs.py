# cython: infer_types=True
"""The store for crisp problems. It maintains arc consistency on bit sets (Lecoutre and Vion, 2008),
and propagates nogoods with two watched literals. In `store.pxd`, a domain is `x.values[:x.size]`,
and `put` is a write that backtracking undoes."""

from collections.abc import Sequence

import cython
from cython import address, bint, cast, pointer
from cython.cimports.libc.stdlib import free, realloc
from cython.cimports.scspl.engine import store
from cython.cimports.scspl.engine.store import Arc, Int, Store, Variable, Word, has, put

from scspl.engine import Array

_NOGOOD_CELLS = cython.declare(Int, 4_000_000)
"""The store is `full` when its nogoods take this many integers."""


@cython.final
@cython.cclass
class CrispStore(Store):
    """A nogood is a list of assignments that cannot all hold. It is stored as its length, two links
    in the watch lists for its first two assignments, and then its variables and values. A link is
    2 × the offset of a nogood + the index (0 or 1) of the watched assignment; 0 ends a list."""

    nogoods: pointer[Int]
    used: Int
    capacity: Int
    watching: pointer[Int]  # For each variable, the first link of its watch list.

    def __init__(
        self,
        sizes: Sequence[int],
        pairs: Sequence[Sequence[int]],
        tables: Sequence[tuple[tuple[Array, int], tuple[Array, int]]],
    ) -> None:
        """`tables` has `Arc.table` and `Arc.conflicts` for both directions of each pair."""
        Store.__init__(self, sizes, pairs)
        for i in range(self.count):
            x: pointer[Variable] = self.variables + i
            x.bits = self.bit_words(_words(x))
            for k in range(x.width):
                x.bits[k >> 6] |= cast(Word, 1) << (k & 63)
            for k in range(x.degree):
                arc: pointer[Arc] = x.arcs + k
                table, arc.conflicts = tables[arc.number][arc.other.index < i]
                arc.table = self.borrow(table, x.width * _words(arc.other))
        self.watching = self.integers(self.count)
        self.upper = self.used = 1

    def __dealloc__(self) -> None:
        free(self.nogoods)

    @cython.cfunc
    def propagate(self) -> bint:
        while self.shrunk.count or self.waiting.count:
            store.poll_if_due(self)
            if not self.shrunk.count:
                if not self.run_propagator():
                    return self.fail()
                continue
            y: pointer[Variable] = self.variables + store.pop(self.shrunk)
            if y.watch_count:
                self.wake(y)
            if not self._revise(y) or (y.size == 1 and not self._propagate_nogoods(y)):
                return self.fail()
        return True

    @cython.cfunc
    def _revise(self, y: pointer[Variable]) -> bint:
        """Remove the values of y's neighbours that have no support in y."""
        # Four values of y usually support a whole word, and are tested without a branch.
        size: Int = y.size
        a: Int = y.values[0]
        b: Int = y.values[min(1, size - 1)]
        c: Int = y.values[min(2, size - 1)]
        d: Int = y.values[min(3, size - 1)]
        self.work += 3 * y.degree
        for k in range(y.degree):
            arc: pointer[Arc] = y.arcs + k
            x: pointer[Variable] = arc.other
            if size > max(4, arc.conflicts):
                continue
            words: Int = _words(x)
            for w in range(words):
                rows: pointer[Word] = cast(pointer[Word], arc.table + w)
                word: Word = x.bits[w] & ~(
                    rows[a * words] | rows[b * words] | rows[c * words] | rows[d * words]
                )
                if not word:
                    continue
                for j in range(4, size):
                    word &= ~rows[y.values[j] * words]
                self.work += size
                if word and not self._remove_word(x, w, word):
                    self.culprit = arc.number
                    return False
        return True

    @cython.cfunc
    @cython.inline
    def _remove_word(self, x: pointer[Variable], w: Int, word: Word) -> bint:
        """Remove the values whose bits are set in `word`, which is word number w of the domain."""
        size: Int = x.size
        put(self, cast(pointer[Int], x.bits + w), x.bits[w] & ~word)
        while word:
            size -= 1
            store.swap_to(x, 64 * w + store.lowest_bit(word), size)
            word &= word - 1
        put(self, address(x.size), size)
        store.push(self.shrunk, x.index)
        return size > 0

    @cython.cfunc
    def _propagate_nogoods(self, y: pointer[Variable]) -> bint:
        """y is assigned: move each watch on y, or remove the value that completes a nogood."""
        link: pointer[Int] = self.watching + y.index
        while link[0]:
            side: Int = link[0] & 1
            nogood: pointer[Int] = self.nogoods + (link[0] >> 1)
            watch: pointer[Int] = nogood + 3 + 2 * side
            partner: pointer[Int] = nogood + 5 - 2 * side
            self.work += 4
            if watch[1] == y.values[0] and has(self.variables + partner[0], partner[1]):
                for k in range(2, nogood[0]):
                    other: pointer[Int] = nogood + 3 + 2 * k
                    x: pointer[Variable] = self.variables + other[0]
                    if x.size > 1 or x.values[0] != other[1]:
                        watch[0], other[0] = other[0], watch[0]
                        watch[1], other[1] = other[1], watch[1]
                        moving: Int = link[0]
                        link[0] = nogood[1 + side]
                        nogood[1 + side], self.watching[x.index] = self.watching[x.index], moving
                        break
                else:
                    if not Store.remove(self, self.variables + partner[0], partner[1]):
                        self.culprit = -1
                        return False
                    link = nogood + 1 + side
            else:
                link = nogood + 1 + side
        return True

    def forbid(self, assignments: Sequence[tuple[int, int]]) -> bool:
        """Add a nogood at the root. False if that leaves no solution."""
        variable: Int
        value: Int
        left = []
        for variable, value in assignments:
            if not has(self.variables + variable, value):
                return True
            if self.variables[variable].size > 1:
                left.append((variable, value))
        if len(left) < 2:
            return bool(left) and self.exclude(*left[0])
        if self.used + 3 + 2 * len(left) > self.capacity:
            capacity: Int = 2 * (self.used + 3 + 2 * len(left))
            grown: cython.p_void = realloc(self.nogoods, 8 * capacity)
            if not grown:
                raise MemoryError
            self.nogoods, self.capacity = cast(pointer[Int], grown), capacity
        nogood: pointer[Int] = self.nogoods + self.used
        k: Int = 0
        nogood[0] = len(left)
        for variable, value in reversed(left):
            nogood[3 + 2 * k], nogood[4 + 2 * k] = variable, value
            if k < 2:
                nogood[1 + k], self.watching[variable] = self.watching[variable], 2 * self.used + k
            k += 1
        self.used += 3 + 2 * k
        return True

    @property
    def full(self) -> bool:
        return self.used >= _NOGOOD_CELLS

    def learnt(self) -> list[list[tuple[int, int]]]:
        """The nogoods. They also hold in every problem with tighter constraints."""
        at: Int = 1
        k: Int
        found = []
        while at < self.used:
            nogood: pointer[Int] = self.nogoods + at
            found.append([(nogood[3 + 2 * k], nogood[4 + 2 * k]) for k in range(nogood[0])])
            at += 3 + 2 * nogood[0]
        return found


@cython.cfunc
@cython.inline
@cython.exceptval(check=False)
def _words(x: pointer[Variable]) -> Int:
    return (x.width + 63) >> 6
