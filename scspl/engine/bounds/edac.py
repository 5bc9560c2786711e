"""A cost function network that maintains existential directional arc consistency (EDAC).

Tables are never written to. A move between a binary constraint and a unary one is recorded in
the arc's `delta`, so that cost(a, b) = table[a][b] - delta[a] - reverse.delta[b]. Every move keeps
the total of every assignment, and no cost of live values is ever negative. Directional supports
push costs towards the variables with low indices.
"""

from collections.abc import Sequence

import cython
from cython.cimports.scspl.engine.bounds.lagrange import tighten
from cython.cimports.scspl.engine.store import (
    FORBIDDEN,
    Arc,
    Int,
    Propagator,
    Queue,
    Store,
    Variable,
    Word,
    clear,
    has,
    highest_bit,
    look_up,
    pop,
    push,
    put,
)

from scspl.engine import Array

_EXISTENTIAL_MOVES = cython.declare(Int, 2000)
"""Each raises the bound, but perhaps only by 1 in 2^58: at one node, so many are enough."""
_RUNS_EACH = cython.declare(Int, 100)
"""Overlapping tables can pass a large cost round in steps of 1. After so many runs for each
propagator at one node, only removals wake them: that weakens the bound, and nothing else."""
_SPLIT = cython.declare(Int, 10)
"""A larger domain is halved instead of tried value by value."""


@cython.cclass
class CostStore(Store):
    def __init__(
        self,
        unary: Sequence[Array],
        pairs: Sequence[Sequence[int]],
        tables: Sequence[tuple[Array, Array]],
    ) -> None:
        """For each pair (i, j) with i < j: its table, and the same transposed."""
        Store.__init__(self, [len(costs) for costs in unary], pairs)
        i: Int
        k: Int
        widest: Int = 1
        for i in range(self.count):
            x: cython.pointer[Variable] = self.variables + i
            given: cython.pointer[Int] = self.borrow(unary[i], x.width)
            x.unary = self.integers(x.width)
            x.reduced = cython.cast(cython.p_double, self.allocate(x.width, 8))
            x.worst, widest = FORBIDDEN, max(widest, x.width)
            for k in range(x.width):
                x.unary[k] = given[k]
            for k in range(x.degree):
                arc: cython.pointer[Arc] = x.arcs + k
                arc.table = self.borrow(
                    tables[arc.number][arc.other.index < i], x.width * arc.other.width
                )
                arc.delta, arc.support = self.integers(x.width), self.integers(x.width)
        self.dearer = cython.cast(cython.pointer[Word], self.integers(self.count // 64 + 1))
        self.doubtful, self.gains = Queue(self.count), self.integers(widest)
        self.first, self.last = 0, self.count

    @cython.cfunc
    @cython.exceptval(check=False)
    def room(self, x: cython.pointer[Variable]) -> Int:
        """A value that costs this much or more can go."""
        return self.upper - self.lower if self.first <= x.index < self.last else FORBIDDEN // 2

    @cython.cfunc
    def add(self, x: cython.pointer[Variable], value: Int, cost: Int) -> cython.bint:
        """Make a value dearer, or remove it. `normalise` must follow."""
        total: Int = x.unary[value] + cost
        if total >= CostStore.room(self, x):
            return Store.remove(self, x, value)
        if total == cost:
            _mark(self, x.index)
        put(self, x.unary + value, total)
        if total > x.worst:
            put(self, cython.address(x.worst), total)
        return True

    @cython.cfunc
    def normalise(self, x: cython.pointer[Variable]) -> cython.bint:
        """Node consistency: move the least unary cost to the lower bound."""
        k: Int
        if has(x, x.support) and x.unary[x.support] == 0:
            return True
        least: Int = 2 * FORBIDDEN
        for k in range(x.size):
            if x.unary[x.values[k]] < least:
                least, x.support = x.unary[x.values[k]], x.values[k]
        if least:
            if not Store.charge(self, least):
                return False
            for k in range(x.size):
                put(self, x.unary + x.values[k], x.unary[x.values[k]] - least)
            put(self, cython.address(x.gathered), x.gathered + least)
        return True

    @cython.cfunc
    def fail(self) -> cython.bint:
        word: Int
        for word in range(self.dearest + 1):
            self.dearer[word] = 0
        self.dearest = 0
        clear(self.doubtful)
        return Store.fail(self)

    @cython.cfunc
    def propagate(self) -> cython.bint:
        return _fixpoint(self) or self.fail()

    @cython.cfunc
    @cython.exceptval(check=False)
    def pick(self, x: cython.pointer[Variable]) -> Int:
        """The value to try first: the last solution's, unless a relaxation knows better."""
        k: Int
        if self.relaxes and x.watched:
            best: Int = x.support if has(x, x.support) else x.values[0]
            for k in range(x.size):
                if x.reduced[x.values[k]] < x.reduced[best] - 1e-7:
                    best = x.values[k]
            return best
        if x.saved >= 0 and has(x, x.saved):
            return x.saved
        return x.support if has(x, x.support) else x.values[0]

    @cython.cfunc
    def split(
        self, x: cython.pointer[Variable], low: cython.pointer[Int], high: cython.pointer[Int]
    ) -> cython.int:
        """The values for the first branch: one, or the half of a large domain that holds it."""
        k: Int
        low[0] = high[0] = CostStore.pick(self, x)
        if x.size > _SPLIT and not (self.relaxes and x.watched):
            least: Int = x.width
            most: Int = 0
            for k in range(x.size):
                least, most = min(least, x.values[k]), max(most, x.values[k])
            middle: Int = (least + most) // 2
            if low[0] <= middle:
                low[0], high[0] = least, middle
            else:
                low[0], high[0] = middle + 1, most
        return 0


@cython.cfunc
@cython.inline
@cython.exceptval(check=False)
def _mark(store: CostStore, index: Int) -> cython.void:
    store.dearer[index >> 6] |= cython.cast(Word, 1) << (index & 63)
    store.dearest = max(store.dearest, index >> 6)


@cython.cfunc
def _fixpoint(store: CostStore) -> cython.bint:
    """The cheapest kind of pending work goes first."""
    propagator: Propagator
    swept: Int = -1
    checked: Int = -1
    moves: Int = 0
    rounds: Int = 0
    runs_left: Int = _RUNS_EACH * len(store.propagators)
    while True:
        look_up(store)
        while store.dearest and not store.dearer[store.dearest]:
            store.dearest -= 1
        if store.shrunk.count:
            if not _after_removal(store, store.variables + pop(store.shrunk)):
                return False
        elif swept != store.lower:
            swept = store.lower
            if not _sweep(store):
                return False
        elif store.dearer[store.dearest]:
            bit: Int = highest_bit(store.dearer[store.dearest])
            store.dearer[store.dearest] ^= cython.cast(Word, 1) << bit
            if not _after_rise(store, store.variables + (64 * store.dearest + bit), runs_left > 0):
                return False
        elif store.waiting.count:
            runs_left -= 1
            if not store.run_propagator():
                return False
        elif store.doubtful.count:
            x: cython.pointer[Variable] = store.variables + pop(store.doubtful)
            if x.size > 1 and moves < _EXISTENTIAL_MOVES and not _is_supported(store, x):
                moves += 1
                if not _gather(store, x):
                    return False
        elif not store.relaxes:
            return True
        elif checked != store.lower:
            checked = store.lower
            for propagator in store.propagators:
                if propagator.soft:
                    push(store.waiting, propagator.number)
        elif rounds == 2:
            return True
        else:
            rounds += 1
            if not tighten(store):
                return False
            if not store.shrunk.count:
                return True


@cython.cfunc
def _sweep(store: CostStore) -> cython.bint:
    """Remove the values that the bounds have overtaken."""
    room: Int = store.upper - store.lower
    i: Int
    k: Int
    store.work += store.last - store.first
    for i in range(store.first, store.last):
        x: cython.pointer[Variable] = store.variables + i
        if x.worst >= room and x.size > 1:
            worst: Int = 0
            for k in range(x.size - 1, -1, -1):
                cost: Int = x.unary[x.values[k]]
                if cost < room:
                    worst = max(worst, cost)
                elif not Store.remove(store, x, x.values[k]):
                    return False
            put(store, cython.address(x.worst), worst)
    return room > 0


@cython.cfunc
def _after_removal(store: CostStore, y: cython.pointer[Variable]) -> cython.bint:
    k: Int
    if not CostStore.normalise(store, y):
        return False
    Store.wake(store, y)
    _mark(store, y.index)
    for k in range(y.degree):
        arc: cython.pointer[Arc] = y.arcs + k
        x: cython.pointer[Variable] = arc.other
        # The earlier variables are about to get full supports, which are simple ones too.
        if (y.size == 1 or (x.index > y.index and x.size > 1)) and not _support(
            store, x, arc.reverse
        ):
            return False
    return True


@cython.cfunc
def _after_rise(store: CostStore, y: cython.pointer[Variable], wake: cython.bint) -> cython.bint:
    k: Int
    if y.size == 1:
        return True
    push(store.doubtful, y.index)
    for k in range(y.watched if wake else 0):
        if cython.cast(Propagator, store.propagators[y.watchers[k]]).reads_costs:
            push(store.waiting, y.watchers[k])
    for k in range(y.degree):
        arc: cython.pointer[Arc] = y.arcs + k
        x: cython.pointer[Variable] = arc.other
        if x.size > 1:
            push(store.doubtful, x.index)
            if x.index < y.index and not (
                _support_fully(store, x, arc.reverse) and CostStore.normalise(store, x)
            ):
                return False
    return True


@cython.cfunc
def _support(
    store: CostStore, x: cython.pointer[Variable], arc: cython.pointer[Arc]
) -> cython.bint:
    """Give each value of x a tuple of cost 0 in this constraint."""
    y: cython.pointer[Variable] = arc.other
    back: cython.pointer[Int] = arc.reverse.delta
    values: cython.pointer[Int] = y.values
    k: Int
    j: Int
    store.work += x.size
    for k in range(x.size - 1, -1, -1):
        a: Int = x.values[k]
        row: cython.pointer[Int] = arc.table + a * y.width
        b: Int = arc.support[a]
        own: Int = arc.delta[a]
        if has(y, b) and row[b] - back[b] == own:
            continue
        least: Int = 4 * FORBIDDEN
        for j in range(y.size):
            cost: Int = row[values[j]] - back[values[j]]
            if cost < least:
                least, b = cost, values[j]
                if cost == own:
                    break
        store.work += y.size
        arc.support[a] = b
        if least > own:
            store.culprit = arc.number
            put(store, arc.delta + a, least)
            if not CostStore.add(store, x, a, least - own):
                return False
    return CostStore.normalise(store, x)


@cython.cfunc
@cython.inline
@cython.exceptval(check=False)
def _full_cost(store: CostStore, arc: cython.pointer[Arc], a: Int) -> Int:
    """The least cost of a value together with one of the other variable's, and that one's own."""
    y: cython.pointer[Variable] = arc.other
    back: cython.pointer[Int] = arc.reverse.delta
    unary: cython.pointer[Int] = y.unary
    values: cython.pointer[Int] = y.values
    row: cython.pointer[Int] = arc.table + a * y.width
    b: Int = arc.support[a]
    own: Int = arc.delta[a]
    j: Int
    if has(y, b) and row[b] - back[b] + unary[b] == own:
        return 0
    least: Int = 4 * FORBIDDEN
    for j in range(y.size):
        cost: Int = row[values[j]] - back[values[j]] + unary[values[j]]
        if cost < least:
            least, b = cost, values[j]
            if cost == own:
                break
    store.work += y.size
    arc.support[a] = b
    return least - own


@cython.cfunc
def _support_fully(
    store: CostStore, x: cython.pointer[Variable], arc: cython.pointer[Arc]
) -> cython.bint:
    """Give each value of x a full support, extending just enough of the other's unary costs."""
    y: cython.pointer[Variable] = arc.other
    back: cython.pointer[Arc] = arc.reverse
    gains: cython.pointer[Int] = store.gains
    room: Int = CostStore.room(store, x)
    gaining: cython.bint = False
    a: Int
    k: Int
    j: Int
    store.work += x.size
    for k in range(x.size - 1, -1, -1):
        a = x.values[k]
        gains[a] = _full_cost(store, arc, a)
        if gains[a]:
            store.culprit = arc.number
            if x.unary[a] + gains[a] < room:
                gaining = True
            elif not Store.remove(store, x, a):
                return False
    if not gaining:
        return True
    for j in range(y.size):
        b: Int = y.values[j]
        if y.unary[b]:
            column: cython.pointer[Int] = back.table + b * x.width
            needed: Int = 0
            for k in range(x.size):
                a = x.values[k]
                if gains[a] - column[a] + arc.delta[a] + back.delta[b] > needed:
                    needed = gains[a] - column[a] + arc.delta[a] + back.delta[b]
                    back.support[b] = a
            store.work += x.size
            if needed:
                put(store, back.delta + b, back.delta[b] - needed)
                put(store, y.unary + b, y.unary[b] - needed)
    for k in range(x.size - 1, -1, -1):
        a = x.values[k]
        if gains[a]:
            put(store, arc.delta + a, arc.delta[a] + gains[a])
            CostStore.add(store, x, a, gains[a])
    return True


@cython.cfunc
def _is_supported(store: CostStore, x: cython.pointer[Variable]) -> cython.bint:
    """Whether some free value has a full support in every binary constraint."""
    k: Int
    if has(x, x.support) and x.unary[x.support] == 0 and _is_free(store, x, x.support):
        return True
    for k in range(x.size):
        a: Int = x.values[k]
        if a != x.support and x.unary[a] == 0 and _is_free(store, x, a):
            x.support = a
            return True
    return False


@cython.cfunc
@cython.inline
@cython.exceptval(check=False)
def _is_free(store: CostStore, x: cython.pointer[Variable], a: Int) -> cython.bint:
    k: Int
    store.work += x.degree
    for k in range(x.degree):
        arc: cython.pointer[Arc] = x.arcs + k
        if arc.other.index < x.index and arc.other.size > 1 and _full_cost(store, arc, a):
            return False  # Towards the later variables, every value has a full support already.
    return True


@cython.cfunc
def _gather(store: CostStore, x: cython.pointer[Variable]) -> cython.bint:
    """Pull the neighbours' costs onto x, which leaves none of its values free."""
    k: Int
    for k in range(x.degree):
        arc: cython.pointer[Arc] = x.arcs + k
        if arc.other.index < x.index and arc.other.size > 1 and not _support_fully(store, x, arc):
            return False
    _mark(store, x.index)
    return CostStore.normalise(store, x)
