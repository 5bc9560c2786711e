"""What every search shares: domains that backtrack, propagators, and the choice of a variable."""

from collections.abc import Sequence

import cython
from cython.cimports.cpython.buffer import PyBUF_C_CONTIGUOUS, PyBuffer_Release, PyObject_GetBuffer
from cython.cimports.libc.stdlib import calloc, free, realloc

from scspl.engine import Array

_EXACT_DEGREES = cython.declare(Int, 30_000)
"""With more binary constraints than this, counting the live ones at each node costs too much."""


@cython.cclass
class Arena:
    """Owns memory, which is freed with it."""

    @cython.cfunc
    def allocate(self, count: Int, size: Int) -> cython.p_void:
        # Zeroed, behind a link to the block before.
        block: cython.pp_void = cython.cast(cython.pp_void, calloc(16 + count * size, 1))
        if not block:
            raise MemoryError
        block[0], self.blocks = self.blocks, block
        return cython.cast(cython.p_char, block) + 16

    @cython.cfunc
    def integers(self, count: Int) -> cython.pointer[Int]:
        return cython.cast(cython.pointer[Int], self.allocate(count, 8))

    @cython.cfunc
    def borrow(self, array: Array, count: Int) -> cython.pointer[Int]:
        """The data of an array of so many 8-byte items, which is kept alive from here on."""
        view = cython.declare(Py_buffer)
        PyObject_GetBuffer(array, cython.address(view), PyBUF_C_CONTIGUOUS)
        data: cython.pointer[Int] = cython.cast(cython.pointer[Int], view.buf)
        fits: cython.bint = view.itemsize == 8 and view.len == 8 * count
        PyBuffer_Release(cython.address(view))
        if not fits:
            raise ValueError(f"the engine needs an array of {count} 8-byte items")
        if self.lent is None:
            self.lent = []
        self.lent.append(array)
        return data

    def __dealloc__(self) -> None:
        block: cython.pp_void
        while self.blocks:
            block, self.blocks = self.blocks, cython.cast(cython.pp_void, self.blocks[0])
            free(block)


@cython.cclass
class Queue(Arena):
    """First in, first out, and each item at most once."""

    def __init__(self, capacity: Int) -> None:
        self.items, self.held = self.integers(capacity), self.integers(capacity)
        self.capacity = capacity


@cython.cclass
class Store(Arena):
    """Variables, and the graph of their binary constraints. Subclasses give those a meaning."""

    def __init__(self, sizes: Sequence[int], pairs: Sequence[Sequence[int]]) -> None:
        self.count, self.pair_count = len(sizes), len(pairs)
        self.variables = cython.cast(
            cython.pointer[Variable], self.allocate(self.count, cython.sizeof(Variable))
        )
        x: cython.pointer[Variable]
        i: Int
        j: Int
        number: Int
        for i, j in pairs:
            self.variables[i].degree += 1
            self.variables[j].degree += 1
        for i in range(self.count):
            x = self.variables + i
            x.index, x.saved = i, -1
            x.width = x.size = sizes[i]
            x.values, x.where = self.integers(x.width), self.integers(x.width)
            for j in range(x.width):
                x.values[j] = x.where[j] = j
            x.arcs = cython.cast(cython.pointer[Arc], self.allocate(x.degree, cython.sizeof(Arc)))
            x.degree = 0
        for number, (i, j) in enumerate(pairs):
            forth: cython.pointer[Arc] = self.variables[i].arcs + self.variables[i].degree
            back: cython.pointer[Arc] = self.variables[j].arcs + self.variables[j].degree
            forth.other, forth.reverse, forth.number = self.variables + j, back, number
            back.other, back.reverse, back.number = self.variables + i, forth, number
            self.variables[i].degree += 1
            self.variables[j].degree += 1
        self.shrunk, self.propagators = Queue(self.count), []
        self.culprit = self.conflict = -1

    def __dealloc__(self) -> None:
        free(self.trail)

    def seal(self, weights: Array) -> None:
        """Call once every propagator is made. `weights` are floats that search will raise."""
        propagator: Propagator
        x: cython.pointer[Variable]
        i: Int
        self.weights = cython.cast(
            cython.p_double, self.borrow(weights, self.pair_count + len(self.propagators))
        )
        self.waiting = Queue(len(self.propagators))
        for propagator in self.propagators:
            for i in range(propagator.arity):
                propagator.scope[i].watched += 1
        for i in range(self.count):
            x = self.variables + i
            x.watchers, x.watched = self.integers(x.watched), 0
            push(self.shrunk, i)
        for propagator in self.propagators:
            for i in range(propagator.arity):
                x = propagator.scope[i]
                x.watchers[x.watched] = propagator.number
                x.watched += 1

    def propagate_root(self) -> bool:
        """Before any search is made. False if no solution is left below `upper`."""
        self.for_good = True
        possible: cython.bint = self.propagate()
        self.for_good, self.trail_size = False, 0
        return possible

    def exclude(self, variable: Int, value: Int) -> bool:
        """Remove a value for good."""
        return self.restrict(self.variables + variable, value, value, False)

    def domains(self) -> list[list[int]]:
        i: Int
        k: Int
        return [
            [self.variables[i].values[k] for k in range(self.variables[i].size)]
            for i in range(self.count)
        ]

    def solution(self) -> list[int]:
        """The values of the last solution."""
        i: Int
        return [self.variables[i].saved for i in range(self.count)]

    def prefer(self, values: Sequence[int]) -> None:
        """Have search try these values first; -1 for none."""
        i: Int
        for i in range(self.count):
            self.variables[i].saved = values[i]

    @cython.cfunc
    def grow(self) -> cython.int:
        if self.for_good and self.trail_room:
            self.trail_size = 0
            return 0
        room: Int = 2 * self.trail_room + 1024
        trail: cython.p_void = realloc(self.trail, room * cython.sizeof(Undo))
        if not trail:
            raise MemoryError
        self.trail, self.trail_room = cython.cast(cython.pointer[Undo], trail), room
        return 0

    @cython.cfunc
    def undo(self, mark: Int) -> cython.int:
        """Back to the state when the trail had this size."""
        at: Int
        for at in range(self.trail_size - 1, mark - 1, -1):
            self.trail[at].cell[0] = self.trail[at].value
        self.trail_size = mark
        return 0

    @cython.cfunc
    def remove(self, x: cython.pointer[Variable], value: Int) -> cython.bint:
        """Take out a live value; False if it is the last. Loop downwards to remove as you go."""
        last: Int = x.size - 1
        if last == 0:
            return False
        swap_to(x, value, last)
        put(self, cython.address(x.size), last)
        if x.bits:
            word: cython.pointer[Int] = cython.cast(cython.pointer[Int], x.bits + (value >> 6))
            put(self, word, word[0] & ~(cython.cast(Word, 1) << (value & 63)))
        push(self.shrunk, x.index)
        return True

    @cython.cfunc
    def restrict(
        self, x: cython.pointer[Variable], low: Int, high: Int, keep: cython.bint
    ) -> cython.bint:
        """Keep only the values from low to high, or drop those."""
        k: Int
        if low == high and not keep:
            return not has(x, low) or self.remove(x, low)
        for k in range(x.size - 1, -1, -1):
            if (low <= x.values[k] <= high) != keep and not self.remove(x, x.values[k]):
                return False
        return True

    @cython.cfunc
    def charge(self, cost: Int) -> cython.bint:
        """Raise the lower bound; False if it meets the upper."""
        if cost >= self.upper - self.lower:
            return False
        if cost:
            put(self, cython.address(self.lower), self.lower + cost)
        return True

    @cython.cfunc
    def wake(self, x: cython.pointer[Variable]) -> cython.int:
        k: Int
        for k in range(x.watched):
            push(self.waiting, x.watchers[k])
        return 0

    @cython.cfunc
    def run_propagator(self) -> cython.bint:
        number: Int = pop(self.waiting)
        self.culprit = self.pair_count + number
        return cython.cast(Propagator, self.propagators[number]).filter(self)

    @cython.cfunc
    def fail(self) -> cython.bint:
        """Blame the constraint at work, and forget what was pending. Always False."""
        if self.culprit >= 0:
            self.weights[self.culprit] += 1
        self.culprit = -1
        clear(self.shrunk)
        clear(self.waiting)
        return False

    @cython.cfunc
    def propagate(self) -> cython.bint:
        """Reach a fixpoint, or fail."""
        raise NotImplementedError

    @cython.cfunc
    def split(
        self, x: cython.pointer[Variable], low: cython.pointer[Int], high: cython.pointer[Int]
    ) -> cython.int:
        """The interval of values for the first branch: it holds some live ones, but not all."""
        low[0] = high[0] = x.values[0]
        return 0

    @cython.cfunc
    @cython.exceptval(check=False)
    def choose(self, first: Int, last: Int) -> cython.pointer[Variable]:
        """Among these variables: the one that failed last, else the fewest values for each
        weighted live constraint. Null if all have one value."""
        best: cython.pointer[Variable] = cython.NULL
        least: cython.double = 0
        i: Int
        k: Int
        if first <= self.conflict < last and self.variables[self.conflict].size > 1:
            return self.variables + self.conflict
        self.conflict = -1
        for i in range(first, last):
            x: cython.pointer[Variable] = self.variables + i
            if x.size > 1:
                weight: cython.double = 0.01
                step: Int = 1 + x.degree // 8 if self.pair_count > _EXACT_DEGREES else 1
                k = 0
                while k < x.degree:
                    if x.arcs[k].other.size > 1:
                        weight += step * self.weights[x.arcs[k].number]
                    k += step
                for k in range(x.watched):
                    weight += self.weights[self.pair_count + x.watchers[k]]
                self.work += x.degree // step + x.watched
                score: cython.double = x.size / weight
                if not best or score < least or (score == least and x.worst > best.worst):
                    best, least = x, score
        self.work += last - first
        return best


@cython.cclass
class Propagator(Arena):
    """A constraint that is not binary. It joins the store when it is made.

    The store calls `filter` at the root and whenever a variable of the scope has lost values, by
    the propagator's own doing too: so one call need not reach a fixpoint. Its duties are these.

    1. Be sound. Remove a value, or fail, only if no assignment with it is below `store.upper`.
    2. Keep totals. What goes to the lower bound (`charge`) or onto a value (`add`, and then
       `normalise`) no longer counts in the constraint, whose costs never fall below 0.
    3. Be exact at the end. With the whole scope set, fail if the tuple is forbidden, and otherwise
       have handed over all of its cost.
    4. Backtrack. Write through `put` whatever must be restored; any other state is only a hint.
    5. Stop at once, with False, when a call to the store gives False.
    6. Add the steps that it takes to `store.work`, by which the search looks at the clock.

    It sets `reads_costs` or `soft` if it has more to do when costs or bounds change. `relax` is
    optional. `moved` is needed for BTD, which takes only dense tables.
    """

    def __init__(self, store: Store, scope: Sequence[int]) -> None:
        i: Int
        self.arity, self.number = len(scope), len(store.propagators)
        self.scope = cython.cast(
            cython.pointer[cython.pointer[Variable]],
            self.allocate(self.arity, cython.sizeof(cython.p_void)),
        )
        for i in range(self.arity):
            self.scope[i] = store.variables + cython.cast(Int, scope[i])
        store.propagators.append(self)

    @cython.cfunc
    def filter(self, store: Store) -> cython.bint:
        """Remove values and move costs; False on failure."""
        raise NotImplementedError

    @cython.cfunc
    @cython.exceptval(check=False)
    def relax(
        self, store: Store, improve: cython.bint, magnitude: cython.p_double
    ) -> cython.double:
        """Add Lagrangian terms to the reduced costs, and give the constant that goes with them.

        The first call at a node adds the terms of the last node; a call to `improve` exchanges
        them for better ones, and gives the change. `magnitude` grows by the size of the terms.
        """
        return 0

    @cython.cfunc
    @cython.exceptval(check=False)
    def moved(self, before: Int) -> Int:
        """The cost projected onto its variables with an index below this, which are all set."""
        return 0
