"""The store for crisp problems: arc consistency on bit sets, and nogoods with two watches."""

from collections.abc import Sequence

import cython
from cython.cimports.libc.stdlib import free, realloc
from cython.cimports.scspl.engine.store import (
    Arc,
    Int,
    Store,
    Variable,
    Word,
    has,
    look_up,
    lowest_bit,
    pop,
    push,
    put,
    swap_to,
)

from scspl.engine import Array

_NOGOOD_CELLS = cython.declare(Int, 4_000_000)
"""When the nogoods take more room than this, the store is full."""


@cython.final
@cython.cclass
class CrispStore(Store):
    """A nogood is a list of assignments that cannot all hold. It is stored as its length, a link
    for each of its first two assignments, which are watched, and then its variables and values.
    """

    nogoods: cython.pointer[Int]
    used: Int
    capacity: Int
    watching: cython.pointer[Int]  # For each variable, the first link of its watch list.

    def __init__(
        self,
        sizes: Sequence[int],
        pairs: Sequence[Sequence[int]],
        tables: Sequence[tuple[tuple[Array, int], tuple[Array, int]]],
    ) -> None:
        """For each pair and each of its variables: for each value a bit set of the other's values
        that it allows, and the most own values that one of the other's conflicts with."""
        Store.__init__(self, sizes, pairs)
        i: Int
        k: Int
        for i in range(self.count):
            x: cython.pointer[Variable] = self.variables + i
            x.bits = cython.cast(cython.pointer[Word], self.integers(_words(x)))
            for k in range(x.width):
                x.bits[k >> 6] |= cython.cast(Word, 1) << (k & 63)
            for k in range(x.degree):
                arc: cython.pointer[Arc] = x.arcs + k
                table, arc.reach = tables[arc.number][arc.other.index < i]
                arc.table = self.borrow(table, x.width * _words(arc.other))
        self.watching = self.integers(self.count)
        self.upper = self.used = 1

    def __dealloc__(self) -> None:
        free(self.nogoods)

    @cython.cfunc
    def propagate(self) -> cython.bint:
        while self.shrunk.count or self.waiting.count:
            look_up(self)
            if not self.shrunk.count:
                if not self.run_propagator():
                    return self.fail()
                continue
            y: cython.pointer[Variable] = self.variables + pop(self.shrunk)
            if y.watched:
                self.wake(y)
            if not self._revise(y) or (y.size == 1 and not self._watch(y)):
                return self.fail()
        return True

    @cython.cfunc
    def _revise(self, y: cython.pointer[Variable]) -> cython.bint:
        """Remove the neighbours' values that none of this variable's allows."""
        k: Int
        j: Int
        w: Int
        # Four values at once leave few words to look at, with no branch to mispredict.
        size: Int = y.size
        a: Int = y.values[0]
        b: Int = y.values[min(1, size - 1)]
        c: Int = y.values[min(2, size - 1)]
        d: Int = y.values[min(3, size - 1)]
        self.work += 3 * y.degree
        for k in range(y.degree):
            arc: cython.pointer[Arc] = y.arcs + k
            x: cython.pointer[Variable] = arc.other
            if size > max(4, arc.reach):
                continue
            words: Int = _words(x)
            for w in range(words):
                rows: cython.pointer[Word] = cython.cast(cython.pointer[Word], arc.table + w)
                word: Word = x.bits[w] & ~(
                    rows[a * words] | rows[b * words] | rows[c * words] | rows[d * words]
                )
                if not word:
                    continue
                for j in range(4, size):
                    word &= ~rows[y.values[j] * words]
                self.work += size
                if word and not self._drop(x, w, word):
                    self.culprit = arc.number
                    return False
        return True

    @cython.cfunc
    @cython.inline
    def _drop(self, x: cython.pointer[Variable], w: Int, word: Word) -> cython.bint:
        """As `remove`, for the live values that one word of bits names."""
        size: Int = x.size
        put(self, cython.cast(cython.pointer[Int], x.bits + w), x.bits[w] & ~word)
        while word:
            size -= 1
            swap_to(x, 64 * w + lowest_bit(word), size)
            word &= word - 1
        put(self, cython.address(x.size), size)
        push(self.shrunk, x.index)
        return size > 0

    @cython.cfunc
    def _watch(self, y: cython.pointer[Variable]) -> cython.bint:
        """The variable is set: move the watches on it, or refute a nogood's last assignment."""
        link: cython.pointer[Int] = self.watching + y.index
        k: Int
        while link[0]:
            side: Int = link[0] & 1
            nogood: cython.pointer[Int] = self.nogoods + (link[0] >> 1)
            own: cython.pointer[Int] = nogood + 3 + 2 * side
            twin: cython.pointer[Int] = nogood + 5 - 2 * side
            self.work += 4
            if own[1] == y.values[0] and has(self.variables + twin[0], twin[1]):
                for k in range(2, nogood[0]):
                    other: cython.pointer[Int] = nogood + 3 + 2 * k
                    x: cython.pointer[Variable] = self.variables + other[0]
                    if x.size > 1 or x.values[0] != other[1]:
                        own[0], own[1], other[0], other[1] = other[0], other[1], own[0], own[1]
                        moving: Int = link[0]
                        link[0] = nogood[1 + side]
                        nogood[1 + side], self.watching[x.index] = self.watching[x.index], moving
                        break
                else:
                    if not Store.remove(self, self.variables + twin[0], twin[1]):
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
            self.nogoods, self.capacity = cython.cast(cython.pointer[Int], grown), capacity
        nogood: cython.pointer[Int] = self.nogoods + self.used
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
        """The nogoods, which hold in every tighter problem too."""
        at: Int = 1
        k: Int
        found = []
        while at < self.used:
            nogood: cython.pointer[Int] = self.nogoods + at
            found.append([(nogood[3 + 2 * k], nogood[4 + 2 * k]) for k in range(nogood[0])])
            at += 3 + 2 * nogood[0]
        return found


@cython.cfunc
@cython.inline
@cython.exceptval(check=False)
def _words(x: cython.pointer[Variable]) -> Int:
    return (x.width + 63) >> 6
