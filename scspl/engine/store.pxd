ctypedef long long Int
ctypedef unsigned long long Word

cdef struct Variable

cdef struct Arc:  # A binary constraint, seen from one of its variables.
    Variable* other
    Arc* reverse
    Int number      # Of the constraint.
    Int* table      # A row for each value: costs, or (crisp) a bit set of its supports.
    Int* delta      # The cost that has been projected out of each row.
    Int* support    # For each value, its last support in the other variable.
    Int conflicts   # Crisp: the most values that any value of `other` conflicts with.

cdef struct Variable:
    Int index
    Int width       # The original number of values.
    Int size        # A sparse set: the domain is values[:size], and values[positions[a]] is a.
    Int* values
    Int* positions
    Word* bits      # Crisp: the domain as a bit set.
    Int* unary      # Sums: the cost of each value.
    double* reduced # Sums: the reduced cost of each value, under the Lagrangian multipliers.
    Int worst       # Sums: an upper bound on the unary costs in the domain.
    Int projected   # Sums: the cost that has moved from this variable to the lower bound.
    Int support     # Sums: the value to try first.
    Int saved       # Its value in the last solution, or -1.
    Arc* arcs
    Int degree
    Int* watchers   # The numbers of its propagators.
    Int watch_count

cdef struct TrailEntry:
    Int* cell
    Int value


cdef class Arena:
    cdef void** blocks
    cdef list borrowed
    cdef void* allocate(self, Int count, Int size)
    cdef Int* integers(self, Int count)
    cdef double* doubles(self, Int count)
    cdef Word* bit_words(self, Int count)
    cdef Int** pointers(self, Int count)
    cdef Int* borrow(self, object array, Int count)


cdef class Queue(Arena):
    cdef Int* items
    cdef Int* queued
    cdef Int head, count, capacity


cdef class Store(Arena):
    cdef Variable* variables
    cdef readonly Int count, pair_count
    cdef public Int lower, upper  # The search looks for costs with lower <= cost < upper.
    cdef public Int work          # About the number of inner-loop steps: deterministic time.
    cdef public object poll       # Called regularly in a long propagation; raises to stop it.
    cdef Int poll_at
    cdef TrailEntry* trail
    cdef Int trail_size, trail_capacity
    cdef bint at_root             # Changes are permanent, so the trail need not grow.
    cdef Queue shrunk             # Variables that lost values.
    cdef Queue waiting            # Propagators to run.
    cdef readonly list propagators
    cdef double* weights          # For each pair, then each propagator: the failures it caused.
    cdef Int culprit              # The constraint that is being propagated, or -1.
    cdef Int conflict             # The variable whose decision failed last, or -1.

    cdef int grow_trail(self)
    cdef int undo(self, Int mark)
    cdef bint remove(self, Variable* x, Int value)
    cdef bint restrict(self, Variable* x, Int low, Int high, bint keep)
    cdef bint raise_bound(self, Int cost)
    cdef int wake(self, Variable* x)
    cdef bint run_propagator(self)
    cdef bint fail(self)
    cdef bint propagate(self)
    cdef int split(self, Variable* x, Int* low, Int* high)
    cdef Variable* choose(self, Int first, Int last) noexcept


cdef class Propagator(Arena):
    cdef Variable** scope
    cdef readonly Int arity
    cdef Int number
    cdef bint reads_costs  # It must run again when a unary cost rises.
    cdef bint soft         # It must run again when the lower bound rises.
    cdef bint filter(self, Store store)
    cdef double relax(self, Store store, bint improve, double* magnitude) noexcept
    cdef Int projected_cost(self, Int before) noexcept


cdef inline int put(Store store, Int* cell, Int value) except -1:
    """Write to a cell, and record its old value on the trail for backtracking."""
    if store.trail_size == store.trail_capacity:
        store.grow_trail()
    store.trail[store.trail_size].cell = cell
    store.trail[store.trail_size].value = cell[0]
    store.trail_size += 1
    cell[0] = value
    return 0

cdef inline int poll_if_due(Store store) except -1:
    """Call at each step of a propagation. If this raises, the store can no longer be used."""
    if store.work > store.poll_at:
        store.poll_at = store.work + 10_000_000
        if store.poll is not None:
            store.poll()
    return 0

cdef inline bint has(Variable* x, Int value) noexcept:
    return x.positions[value] < x.size

cdef inline void swap_to(Variable* x, Int value, Int position) noexcept:
    cdef Int at = x.positions[value], other = x.values[position]
    x.values[at], x.positions[other] = other, at
    x.values[position], x.positions[value] = value, position

cdef inline void push(Queue queue, Int item) noexcept:
    cdef Int at = queue.head + queue.count
    if not queue.queued[item]:
        queue.queued[item] = 1
        queue.items[at if at < queue.capacity else at - queue.capacity] = item
        queue.count += 1

cdef inline Int pop(Queue queue) noexcept:
    cdef Int item = queue.items[queue.head]
    queue.head = queue.head + 1 if queue.head + 1 < queue.capacity else 0
    queue.count -= 1
    queue.queued[item] = 0
    return item

cdef inline void clear(Queue queue) noexcept:
    while queue.count:
        pop(queue)

cdef inline Word splitmix64(Word* state) noexcept:
    """The next number of the SplitMix64 generator."""
    state[0] += 0x9E3779B97F4A7C15ULL
    cdef Word z = (state[0] ^ (state[0] >> 30)) * 0xBF58476D1CE4E5B9ULL
    z = (z ^ (z >> 27)) * 0x94D049BB133111EBULL
    return z ^ (z >> 31)

cdef extern from *:
    """
    #define FORBIDDEN (1LL << 60)
    enum { FOUND, PAUSED, SPENT, EXHAUSTED };
    #ifdef _MSC_VER
    #include <intrin.h>
    static int lowest_bit(unsigned long long w) { unsigned long i; _BitScanForward64(&i, w); return i; }
    static int highest_bit(unsigned long long w) { unsigned long i; _BitScanReverse64(&i, w); return i; }
    #define bit_count __popcnt64
    #else
    #define lowest_bit __builtin_ctzll
    #define highest_bit(w) (63 - __builtin_clzll(w))
    #define bit_count __builtin_popcountll
    #endif
    """
    const Int FORBIDDEN  # These five are as in __init__.py.
    const Int FOUND, PAUSED, SPENT, EXHAUSTED
    Int lowest_bit(Word) noexcept
    Int highest_bit(Word) noexcept
    Int bit_count(Word) noexcept
