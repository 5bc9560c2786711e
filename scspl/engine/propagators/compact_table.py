# cython: infer_types=True
"""Compact-Table (Demeulenaere et al., 2016): generalised arc consistency for a crisp table, with
the valid rows in a reversible sparse bit set. In `store.pxd`, a domain is `x.values[:x.size]`, and
`put` is a write that backtracking undoes."""

from collections.abc import Sequence

import cython
from cython import address, bint, cast, double, pointer
from cython.cimports.scspl.engine.store import Int, Propagator, Store, Word, bit_count, put

from scspl.engine import Array


@cython.final
@cython.cclass
class CompactTable(Propagator):
    allowed: bint  # The rows are the allowed tuples; otherwise the forbidden ones.
    words: Int
    live: pointer[Word]  # The rows that are still possible.
    order: pointer[Int]  # The words of `live` that are not zero are order[:active].
    active: Int
    rows_with: pointer[pointer[Word]]  # For each variable and value, its rows.
    residues: pointer[pointer[Int]]  # The word of each value's last support.
    sizes: pointer[Int]  # The domains' sizes when `live` was last brought up to date.

    def __init__(self, store: Store, scope: Sequence[int], rows: Array, allowed: bint) -> None:
        Propagator.__init__(self, store, scope)
        count: Int = len(rows)
        values: pointer[Int] = self.borrow(rows, count * self.arity)
        self.allowed = allowed
        self.words = self.active = (count + 63) // 64
        self.live = self.bit_words(self.words)
        self.order, self.sizes = self.integers(self.words), self.integers(self.arity)
        self.rows_with = cast(pointer[pointer[Word]], self.pointers(self.arity))
        self.residues = self.pointers(self.arity)
        for i in range(self.arity):
            self.sizes[i] = self.scope[i].width
            self.rows_with[i] = self.bit_words(self.sizes[i] * self.words)
            self.residues[i] = self.integers(self.sizes[i])
        for k in range(count):
            bit: Word = cast(Word, 1) << (k & 63)
            self.live[k >> 6] |= bit
            self.order[k >> 6] = k >> 6
            for i in range(self.arity):
                self.rows_with[i][values[k * self.arity + i] * self.words + (k >> 6)] |= bit

    @cython.cfunc
    def _update(self, store: Store, i: Int) -> cython.int:
        """Update `live` from the removed or the remaining values, whichever are fewer."""
        x = self.scope[i]
        by_losses: bint = self.sizes[i] - x.size < x.size
        first: Int = x.size if by_losses else 0
        last: Int = self.sizes[i] if by_losses else x.size
        active: Int = self.active
        store.work += active * (last - first)
        for j in range(active - 1, -1, -1):
            w: Int = self.order[j]
            mask: Word = 0
            for k in range(first, last):
                mask |= self.rows_with[i][x.values[k] * self.words + w]
            mask = self.live[w] & (~mask if by_losses else mask)
            if mask != self.live[w]:
                put(store, cast(pointer[Int], self.live + w), mask)
            if not mask:
                active -= 1
                self.order[j], self.order[active] = self.order[active], w
        put(store, address(self.active), active)
        put(store, self.sizes + i, x.size)
        return 0

    @cython.cfunc
    def filter(self, store: Store) -> bint:
        tuples: double = 1
        for i in range(self.arity):
            if self.scope[i].size != self.sizes[i]:
                self._update(store, i)
            tuples *= self.sizes[i]
        if not self.active:
            return not self.allowed
        for i in range(self.arity):
            x = self.scope[i]
            store.work += x.size
            if not self.allowed and tuples > 64.0 * self.active * x.size:
                continue  # Too few forbidden rows to cover any value.
            for k in range(x.size - 1, -1, -1):
                a: Int = x.values[k]
                rows: pointer[Word] = self.rows_with[i] + a * self.words
                count: Int = 0
                if self.allowed and rows[self.residues[i][a]] & self.live[self.residues[i][a]]:
                    continue
                for j in range(self.active):
                    count += bit_count(rows[self.order[j]] & self.live[self.order[j]])
                    if count and self.allowed:
                        self.residues[i][a] = self.order[j]
                        break
                store.work += self.active
                supported: bint = count > 0 if self.allowed else count * self.sizes[i] < tuples
                if not supported and not store.remove(x, a):
                    return False
        return True
