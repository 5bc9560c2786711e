# cython: infer_types=True
"""The base classes of the engine's tree searches: a store of variables with sparse-set domains and
a trail, and the interface of a propagator.

`store.pxd` declares and explains the fields of these classes, the structs `Variable` and `Arc`, and
inline functions such as `put` (a write that backtracking undoes) and `push` (into a queue). A
variable's domain is `values[:size]`, out of `width` values. The search looks for costs from `lower`
to below `upper`. `shrunk` queues the variables that lost values, and `waiting` the propagators.
"""

from collections.abc import Sequence

import cython
from cython import address, bint, cast, double, p_double, pointer, sizeof
from cython.cimports.cpython.buffer import PyBUF_C_CONTIGUOUS, PyBuffer_Release, PyObject_GetBuffer
from cython.cimports.libc.stdlib import calloc, free, realloc

from scspl.engine import Array

_EXACT_DEGREES = cython.declare(Int, 30_000)
"""With more binary constraints than this, weighted degrees are estimated from a sample."""


@cython.cclass
class Arena:
    """Allocates zeroed memory, and frees all of it when the arena is garbage collected."""

    @cython.cfunc
    def allocate(self, count: Int, size: Int) -> cython.p_void:
        # The blocks form a linked list. The first 16 bytes hold the link.
        block: cython.pp_void = cast(cython.pp_void, calloc(16 + count * size, 1))
        if not block:
            raise MemoryError
        block[0], self.blocks = self.blocks, block
        return cast(cython.p_char, block) + 16

    @cython.cfunc
    def integers(self, count: Int) -> pointer[Int]:
        return cast(pointer[Int], self.allocate(count, 8))

    @cython.cfunc
    def doubles(self, count: Int) -> p_double:
        return cast(p_double, self.allocate(count, 8))

    @cython.cfunc
    def bit_words(self, count: Int) -> pointer[Word]:
        return cast(pointer[Word], self.allocate(count, 8))

    @cython.cfunc
    def pointers(self, count: Int) -> pointer[pointer[Int]]:
        return cast(pointer[pointer[Int]], self.allocate(count, 8))

    @cython.cfunc
    def borrow(self, array: Array, count: Int) -> pointer[Int]:
        """A pointer to the data of an array of `count` 8-byte items. Keeps the array alive."""
        view = cython.declare(Py_buffer)
        PyObject_GetBuffer(array, address(view), PyBUF_C_CONTIGUOUS)
        data: pointer[Int] = cast(pointer[Int], view.buf)
        fits: bint = view.itemsize == 8 and view.len == 8 * count
        PyBuffer_Release(address(view))
        if not fits:
            raise ValueError(f"the engine needs an array of {count} 8-byte items")
        if self.borrowed is None:
            self.borrowed = []
        self.borrowed.append(array)
        return data

    def __dealloc__(self) -> None:
        block: cython.pp_void
        while self.blocks:
            block, self.blocks = self.blocks, cast(cython.pp_void, self.blocks[0])
            free(block)


@cython.cclass
class Queue(Arena):
    """A FIFO queue of integers below `capacity`, without duplicates."""

    def __init__(self, capacity: Int) -> None:
        self.items, self.queued = self.integers(capacity), self.integers(capacity)
        self.capacity = capacity


@cython.cclass
class Store(Arena):
    """Variables and the graph of their binary constraints, which subclasses propagate."""

    def __init__(self, sizes: Sequence[int], pairs: Sequence[Sequence[int]]) -> None:
        self.count, self.pair_count = len(sizes), len(pairs)
        self.variables = cast(pointer[Variable], self.allocate(self.count, sizeof(Variable)))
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
            x.values, x.positions = self.integers(x.width), self.integers(x.width)
            for j in range(x.width):
                x.values[j] = x.positions[j] = j
            x.arcs = cast(pointer[Arc], self.allocate(x.degree, sizeof(Arc)))
            x.degree = 0
        for number, (i, j) in enumerate(pairs):
            forward: pointer[Arc] = self.variables[i].arcs + self.variables[i].degree
            backward: pointer[Arc] = self.variables[j].arcs + self.variables[j].degree
            forward.other, forward.reverse, forward.number = self.variables + j, backward, number
            backward.other, backward.reverse, backward.number = self.variables + i, forward, number
            self.variables[i].degree += 1
            self.variables[j].degree += 1
        self.shrunk, self.propagators = Queue(self.count), []
        self.culprit = self.conflict = -1

    def __dealloc__(self) -> None:
        free(self.trail)

    def finish_setup(self, weights: Array) -> None:
        """Call after adding all propagators. The search updates the dom/wdeg `weights` in place."""
        propagator: Propagator
        self.weights = cast(p_double, self.borrow(weights, self.pair_count + len(self.propagators)))
        self.waiting = Queue(len(self.propagators))
        for propagator in self.propagators:
            for i in range(propagator.arity):
                propagator.scope[i].watch_count += 1
        for i in range(self.count):
            x = self.variables + i
            x.watchers, x.watch_count = self.integers(x.watch_count), 0
            push(self.shrunk, i)
        for propagator in self.propagators:
            for i in range(propagator.arity):
                x = propagator.scope[i]
                x.watchers[x.watch_count] = propagator.number
                x.watch_count += 1

    def propagate_root(self) -> bool:
        """Propagate before the search starts. False if no solution is cheaper than `upper`."""
        self.at_root = True
        possible: bint = self.propagate()
        self.at_root, self.trail_size = False, 0
        return possible

    def exclude(self, variable: Int, value: Int) -> bool:
        """Remove a value at the root. False if it is the last value."""
        return self.restrict(self.variables + variable, value, value, False)

    def domains(self) -> list[list[int]]:
        i: Int
        return [
            [self.variables[i].values[k] for k in range(self.variables[i].size)]
            for i in range(self.count)
        ]

    def solution(self) -> list[int]:
        """The values of the last solution."""
        return [self.variables[i].saved for i in range(self.count)]

    def prefer(self, values: Sequence[int]) -> None:
        """Set the value that the search tries first for each variable; -1 for none."""
        for i in range(self.count):
            self.variables[i].saved = values[i]

    @cython.cfunc
    def grow_trail(self) -> cython.int:
        if self.at_root and self.trail_capacity:  # Changes at the root are never undone.
            self.trail_size = 0
            return 0
        room: Int = 2 * self.trail_capacity + 1024
        trail: cython.p_void = realloc(self.trail, room * sizeof(TrailEntry))
        if not trail:
            raise MemoryError
        self.trail, self.trail_capacity = cast(pointer[TrailEntry], trail), room
        return 0

    @cython.cfunc
    def undo(self, mark: Int) -> cython.int:
        """Backtrack to the state in which the trail had `mark` entries."""
        for at in range(self.trail_size - 1, mark - 1, -1):
            self.trail[at].cell[0] = self.trail[at].value
        self.trail_size = mark
        return 0

    @cython.cfunc
    def remove(self, x: pointer[Variable], value: Int) -> bint:
        """Remove a value that is in the domain; False if it is the last. The value moves to the end
        of `x.values`, so a loop that removes values must run backwards."""
        last: Int = x.size - 1
        if last == 0:
            return False
        swap_to(x, value, last)
        put(self, address(x.size), last)
        if x.bits:
            word: pointer[Int] = cast(pointer[Int], x.bits + (value >> 6))
            put(self, word, word[0] & ~(cast(Word, 1) << (value & 63)))
        push(self.shrunk, x.index)
        return True

    @cython.cfunc
    def restrict(self, x: pointer[Variable], low: Int, high: Int, keep: bint) -> bint:
        """Keep only the values from low to high, or drop those."""
        if low == high and not keep:
            return not has(x, low) or self.remove(x, low)
        for k in range(x.size - 1, -1, -1):
            if (low <= x.values[k] <= high) != keep and not self.remove(x, x.values[k]):
                return False
        return True

    @cython.cfunc
    def raise_bound(self, cost: Int) -> bint:
        """Add to the lower bound; False if it would reach the upper bound."""
        if cost >= self.upper - self.lower:
            return False
        if cost:
            put(self, address(self.lower), self.lower + cost)
        return True

    @cython.cfunc
    def wake(self, x: pointer[Variable]) -> cython.int:
        for k in range(x.watch_count):
            push(self.waiting, x.watchers[k])
        return 0

    @cython.cfunc
    def run_propagator(self) -> bint:
        number: Int = pop(self.waiting)
        self.culprit = self.pair_count + number
        return cast(Propagator, self.propagators[number]).filter(self)

    @cython.cfunc
    def fail(self) -> bint:
        """Raise the weight of the failed constraint, and clear the queues. Returns False."""
        if self.culprit >= 0:
            self.weights[self.culprit] += 1
        self.culprit = -1
        clear(self.shrunk)
        clear(self.waiting)
        return False

    @cython.cfunc
    def propagate(self) -> bint:
        """Reach a fixpoint, or fail."""
        raise NotImplementedError

    @cython.cfunc
    def split(self, x: pointer[Variable], low: pointer[Int], high: pointer[Int]) -> cython.int:
        """Set the interval of values for the first branch, which leaves out part of the domain."""
        low[0] = high[0] = x.values[0]
        return 0

    @cython.cfunc
    @cython.exceptval(check=False)
    def choose(self, first: Int, last: Int) -> pointer[Variable]:
        """Choose a variable from `first` to `last - 1`, by last-conflict reasoning and then by
        dom/wdeg (Boussemart, Hemery, Lecoutre and Sais, 2004). Null if all are assigned."""
        best: pointer[Variable] = cython.NULL
        least: double = 0
        if first <= self.conflict < last and self.variables[self.conflict].size > 1:
            return self.variables + self.conflict
        self.conflict = -1
        for i in range(first, last):
            x: pointer[Variable] = self.variables + i
            if x.size > 1:
                weight: double = 0.01
                step: Int = 1 + x.degree // 8 if self.pair_count > _EXACT_DEGREES else 1
                k = 0
                while k < x.degree:
                    if x.arcs[k].other.size > 1:
                        weight += step * self.weights[x.arcs[k].number]
                    k += step
                for k in range(x.watch_count):
                    weight += self.weights[self.pair_count + x.watchers[k]]
                self.work += x.degree // step + x.watch_count
                score: double = x.size / weight
                if not best or score < least or (score == least and x.worst > best.worst):
                    best, least = x, score
        self.work += last - first
        return best


@cython.cclass
class Propagator(Arena):
    """A constraint that is not binary. The constructor adds it to the store.

    The store calls `filter` at the root and after every removal in the scope, including the
    propagator's removals. So one call need not reach a fixpoint. A propagator must:

    1. Remove a value, or fail, only if no assignment with it costs less than `store.upper`.
    2. Preserve total costs. Cost that moves to the lower bound (`raise_bound`) or to a value (`add`
       and then `normalise`) leaves the constraint, whose costs never fall below 0.
    3. When its scope is assigned, fail if the tuple is forbidden, or else move all of its cost out.
    4. Use `put` for all state that backtracking must restore. Other state may only be a hint.
    5. Return False as soon as a call to the store returns False.
    6. Add its steps to `store.work`, which decides when the search checks the time.

    It sets `reads_costs` or `soft` to run again when costs or bounds change. `relax` is optional.
    `projected_cost` is needed for BTD, which takes only dense tables.
    """

    def __init__(self, store: Store, scope: Sequence[int]) -> None:
        self.arity, self.number = len(scope), len(store.propagators)
        self.scope = cast(
            pointer[pointer[Variable]], self.allocate(self.arity, sizeof(cython.p_void))
        )
        for i in range(self.arity):
            self.scope[i] = store.variables + cast(Int, scope[i])
        store.propagators.append(self)

    @cython.cfunc
    def filter(self, store: Store) -> bint:
        """Remove values and move costs; False on failure."""
        raise NotImplementedError

    @cython.cfunc
    @cython.exceptval(check=False)
    def relax(self, store: Store, improve: bint, magnitude: p_double) -> double:
        """Add Lagrangian terms to the reduced costs, and return the constant term.

        The first call at a node uses the previous node's multipliers. A call with `improve`
        replaces them by better multipliers, and returns the change in the constant. The absolute
        size of the terms is added to `magnitude`, which bounds the rounding error.
        """
        return 0

    @cython.cfunc
    @cython.exceptval(check=False)
    def projected_cost(self, before: Int) -> Int:
        """The cost projected onto the variables with an index below `before`, all assigned."""
        return 0
