# cython: infer_types=True
"""A cost function network that maintains existential directional arc consistency (EDAC; de Givry,
Heras, Zytnicki and Larrosa, 2005).

Tables are read-only. Cost that moves between a binary and a unary constraint is recorded in the
arc's `delta`, so cost(a, b) = table[a][b] - delta[a] - reverse.delta[b]. Every move keeps the total
of every assignment, and keeps the costs within the domains non-negative. Directional arc
consistency (DAC) moves costs towards the variables with low indices.

`edac.pxd` and `store.pxd` declare the fields. `dac_queue` is a bit set of variables, whose last
word in use is `dac_last`. The upper bound prunes only the variables `first` to `last - 1`.
`x.worst` is at least every unary cost of x. `put` writes a value that backtracking restores. A
propagation step returns False on failure. If `relaxes` is set, propagation also computes the
Lagrangian bound of `lagrange.py`.
"""

from collections.abc import Sequence

import cython
from cython import address, bint, cast, pointer, void
from cython.cimports.scspl.engine.bounds.lagrange import filter_by_reduced_costs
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
    poll_if_due,
    pop,
    push,
    put,
)

from scspl.engine import Array

_EXISTENTIAL_MOVES = cython.declare(Int, 2000)
"""The most existential moves at one node. Each may raise the bound by as little as 1 in 2^58."""
_RUNS_PER_PROPAGATOR = cython.declare(Int, 100)
"""Overlapping tables can move a large cost in a cycle, in steps of 1. After this many runs at one
node, only removals wake the propagators. That can only weaken the bound."""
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
        widest: Int = 1
        for i in range(self.count):
            x: pointer[Variable] = self.variables + i
            given: pointer[Int] = self.borrow(unary[i], x.width)
            x.unary = self.integers(x.width)
            x.reduced = self.doubles(x.width)
            x.worst, widest = FORBIDDEN, max(widest, x.width)
            for k in range(x.width):
                x.unary[k] = given[k]
            for k in range(x.degree):
                arc: pointer[Arc] = x.arcs + k
                table = tables[arc.number][arc.other.index < i]
                arc.table = self.borrow(table, x.width * arc.other.width)
                arc.delta, arc.support = self.integers(x.width), self.integers(x.width)
        self.dac_queue = self.bit_words(self.count // 64 + 1)
        self.eac_queue, self.gains = Queue(self.count), self.integers(widest)
        self.first, self.last = 0, self.count

    @cython.cfunc
    @cython.exceptval(check=False)
    def room(self, x: pointer[Variable]) -> Int:
        """The unary cost at which a value of x can be removed."""
        return self.upper - self.lower if self.first <= x.index < self.last else FORBIDDEN // 2

    @cython.cfunc
    def add(self, x: pointer[Variable], value: Int, cost: Int) -> bint:
        """Add to a value's unary cost, or remove the value. Call `normalise` afterwards."""
        total: Int = x.unary[value] + cost
        if total >= CostStore.room(self, x):
            return Store.remove(self, x, value)
        if total == cost:
            _enqueue_dac(self, x.index)
        put(self, x.unary + value, total)
        if total > x.worst:
            put(self, address(x.worst), total)
        return True

    @cython.cfunc
    def normalise(self, x: pointer[Variable]) -> bint:
        """Node consistency: move the least unary cost to the lower bound."""
        if has(x, x.support) and x.unary[x.support] == 0:
            return True
        least: Int = 2 * FORBIDDEN
        for k in range(x.size):
            if x.unary[x.values[k]] < least:
                least, x.support = x.unary[x.values[k]], x.values[k]
        if least:
            if not Store.raise_bound(self, least):
                return False
            for k in range(x.size):
                put(self, x.unary + x.values[k], x.unary[x.values[k]] - least)
            put(self, address(x.projected), x.projected + least)
        return True

    @cython.cfunc
    def fail(self) -> bint:
        for word in range(self.dac_last + 1):
            self.dac_queue[word] = 0
        self.dac_last = 0
        clear(self.eac_queue)
        return Store.fail(self)

    @cython.cfunc
    def propagate(self) -> bint:
        return _fixpoint(self) or self.fail()

    @cython.cfunc
    @cython.exceptval(check=False)
    def pick(self, x: pointer[Variable]) -> Int:
        """The value to try first: by reduced cost if known, else that of the last solution."""
        if self.relaxes and x.watch_count:
            best: Int = x.support if has(x, x.support) else x.values[0]
            for k in range(x.size):
                if x.reduced[x.values[k]] < x.reduced[best] - 1e-7:
                    best = x.values[k]
            return best
        if x.saved >= 0 and has(x, x.saved):
            return x.saved
        return x.support if has(x, x.support) else x.values[0]

    @cython.cfunc
    def split(self, x: pointer[Variable], low: pointer[Int], high: pointer[Int]) -> cython.int:
        """The first branch takes one value, or the half of a large domain with that value."""
        low[0] = high[0] = CostStore.pick(self, x)
        if x.size > _SPLIT and not (self.relaxes and x.watch_count):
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
def _enqueue_dac(store: CostStore, index: Int) -> void:
    store.dac_queue[index >> 6] |= cast(Word, 1) << (index & 63)
    store.dac_last = max(store.dac_last, index >> 6)


@cython.cfunc
def _fixpoint(store: CostStore) -> bint:
    """Propagate until all queues are empty, always taking the cheapest kind of work first."""
    propagator: Propagator
    pruned_at: Int = -1
    checked: Int = -1
    moves: Int = 0
    rounds: Int = 0
    runs_left: Int = _RUNS_PER_PROPAGATOR * len(store.propagators)
    while True:
        poll_if_due(store)
        while store.dac_last and not store.dac_queue[store.dac_last]:
            store.dac_last -= 1
        if store.shrunk.count:
            if not _after_removal(store, store.variables + pop(store.shrunk)):
                return False
        elif pruned_at != store.lower:
            pruned_at = store.lower
            if not _prune(store):
                return False
        elif store.dac_queue[store.dac_last]:
            bit: Int = highest_bit(store.dac_queue[store.dac_last])
            store.dac_queue[store.dac_last] ^= cast(Word, 1) << bit
            if not _after_rise(store, store.variables + (64 * store.dac_last + bit), runs_left > 0):
                return False
        elif store.waiting.count:
            runs_left -= 1
            if not store.run_propagator():
                return False
        elif store.eac_queue.count:
            x: pointer[Variable] = store.variables + pop(store.eac_queue)
            if x.size > 1 and moves < _EXISTENTIAL_MOVES and not _has_eac_support(store, x):
                moves += 1
                if not _enforce_eac(store, x):
                    return False
        elif not store.relaxes:
            return True
        elif checked != store.lower:  # The bound has risen, so soft constraints may prune more.
            checked = store.lower
            for propagator in store.propagators:
                if propagator.soft:
                    push(store.waiting, propagator.number)
        elif rounds == 2:  # The Lagrangian bound is computed at most twice.
            return True
        else:
            rounds += 1
            if not filter_by_reduced_costs(store):
                return False
            if not store.shrunk.count:
                return True


@cython.cfunc
def _prune(store: CostStore) -> bint:
    """Remove the values whose unary cost reaches the gap between the bounds."""
    room: Int = store.upper - store.lower
    store.work += store.last - store.first
    for i in range(store.first, store.last):
        x: pointer[Variable] = store.variables + i
        if x.worst >= room and x.size > 1:
            worst: Int = 0
            for k in range(x.size - 1, -1, -1):
                cost: Int = x.unary[x.values[k]]
                if cost < room:
                    worst = max(worst, cost)
                elif not Store.remove(store, x, x.values[k]):
                    return False
            put(store, address(x.worst), worst)
    return room > 0


@cython.cfunc
def _after_removal(store: CostStore, y: pointer[Variable]) -> bint:
    if not CostStore.normalise(store, y):
        return False
    Store.wake(store, y)
    _enqueue_dac(store, y.index)
    for k in range(y.degree):
        arc: pointer[Arc] = y.arcs + k
        x: pointer[Variable] = arc.other
        # DAC will give the earlier variables full supports, which are also simple supports.
        needs_supports: bint = y.size == 1 or (x.index > y.index and x.size > 1)
        if needs_supports and not _support(store, x, arc.reverse):
            return False
    return True


@cython.cfunc
def _after_rise(store: CostStore, y: pointer[Variable], wake: bint) -> bint:
    """Restore DAC after a unary cost of y has risen, and queue the checks of EAC."""
    if y.size == 1:
        return True
    push(store.eac_queue, y.index)
    for k in range(y.watch_count if wake else 0):
        if cast(Propagator, store.propagators[y.watchers[k]]).reads_costs:
            push(store.waiting, y.watchers[k])
    for k in range(y.degree):
        arc: pointer[Arc] = y.arcs + k
        x: pointer[Variable] = arc.other
        if x.size > 1:
            push(store.eac_queue, x.index)
            if x.index < y.index and not (
                _support_fully(store, x, arc.reverse) and CostStore.normalise(store, x)
            ):
                return False
    return True


@cython.cfunc
def _support(store: CostStore, x: pointer[Variable], arc: pointer[Arc]) -> bint:
    """Give each value of x a tuple of cost 0 in this constraint."""
    y: pointer[Variable] = arc.other
    back: pointer[Int] = arc.reverse.delta
    values: pointer[Int] = y.values
    store.work += x.size
    for k in range(x.size - 1, -1, -1):
        a: Int = x.values[k]
        row: pointer[Int] = arc.table + a * y.width
        b: Int = arc.support[a]
        delta: Int = arc.delta[a]
        if has(y, b) and row[b] - back[b] == delta:
            continue
        least: Int = 4 * FORBIDDEN
        for j in range(y.size):
            cost: Int = row[values[j]] - back[values[j]]
            if cost < least:
                least, b = cost, values[j]
                if cost == delta:
                    break
        store.work += y.size
        arc.support[a] = b
        if least > delta:
            store.culprit = arc.number
            put(store, arc.delta + a, least)
            if not CostStore.add(store, x, a, least - delta):
                return False
    return CostStore.normalise(store, x)


@cython.cfunc
@cython.inline
@cython.exceptval(check=False)
def _full_cost(store: CostStore, arc: pointer[Arc], a: Int) -> Int:
    """The minimum over b of cost(a, b) + unary(b). It is 0 if a has a full support."""
    y: pointer[Variable] = arc.other
    back: pointer[Int] = arc.reverse.delta
    unary: pointer[Int] = y.unary
    values: pointer[Int] = y.values
    row: pointer[Int] = arc.table + a * y.width
    b: Int = arc.support[a]
    delta: Int = arc.delta[a]
    if has(y, b) and row[b] - back[b] + unary[b] == delta:
        return 0
    least: Int = 4 * FORBIDDEN
    for j in range(y.size):
        cost: Int = row[values[j]] - back[values[j]] + unary[values[j]]
        if cost < least:
            least, b = cost, values[j]
            if cost == delta:
                break
    store.work += y.size
    arc.support[a] = b
    return least - delta


@cython.cfunc
def _support_fully(store: CostStore, x: pointer[Variable], arc: pointer[Arc]) -> bint:
    """Give each value of x a full support, extending just enough of the other's unary costs."""
    y: pointer[Variable] = arc.other
    back: pointer[Arc] = arc.reverse
    gains: pointer[Int] = store.gains
    room: Int = CostStore.room(store, x)
    gaining: bint = False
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
            column: pointer[Int] = back.table + b * x.width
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
def _has_eac_support(store: CostStore, x: pointer[Variable]) -> bint:
    """Whether some value of unary cost 0 has a full support in every binary constraint."""
    if has(x, x.support) and x.unary[x.support] == 0 and _has_full_supports(store, x, x.support):
        return True
    for k in range(x.size):
        a: Int = x.values[k]
        if a != x.support and x.unary[a] == 0 and _has_full_supports(store, x, a):
            x.support = a
            return True
    return False


@cython.cfunc
@cython.inline
@cython.exceptval(check=False)
def _has_full_supports(store: CostStore, x: pointer[Variable], a: Int) -> bint:
    store.work += x.degree
    for k in range(x.degree):
        arc: pointer[Arc] = x.arcs + k
        if arc.other.index < x.index and arc.other.size > 1 and _full_cost(store, arc, a):
            return False  # Towards the later variables, every value has a full support already.
    return True


@cython.cfunc
def _enforce_eac(store: CostStore, x: pointer[Variable]) -> bint:
    """Move the neighbours' costs onto x. Every value then has a cost, so the bound rises."""
    for k in range(x.degree):
        arc: pointer[Arc] = x.arcs + k
        if arc.other.index < x.index and arc.other.size > 1 and not _support_fully(store, x, arc):
            return False
    _enqueue_dac(store, x.index)
    return CostStore.normalise(store, x)
