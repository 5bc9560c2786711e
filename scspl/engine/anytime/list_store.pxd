from scspl.engine.anytime.move cimport LocalMove
from scspl.engine.anytime.state cimport GraphState
from scspl.engine.store cimport Arena, Int

cdef enum:  # As `Extent` in `core.expressions.rules`.
    ITEMS, LEGS, FIRST, LAST

# The rows of `ListArrays`.
cdef struct Slot:
    Int position, decision

cdef struct ListSum:
    Int extent, table, decision, least

cdef struct Time:
    Int decision, base, low, high, gaps, gap_count, release

cdef struct Push:
    Int extent, source, target, table, is_equation

cdef struct Precedence:
    Int earlier, delay

cdef struct Lateness:
    Int decision, node, travel


cdef struct Limit:  # A constraint on a sum over one list: its node, and offsets in `reals`.
    Int node, legs, items

cdef struct Cost:  # An objective: its node, and offsets in `reals`. `legs` has one for each list.
    Int node, items, is_plain_length
    Int* legs

cdef class ListStore(Arena):
    cdef GraphState state
    cdef Int count, list_count, dimension_count
    cdef Int windows        # Where the times with time windows start in `times`; negative if none do.
    cdef bint links_items  # Whether a time of one item waits for a time of another item.
    cdef Int* members       # The items of the list v start at v × count.
    cdef Int* sizes
    cdef Int* list_of         # For each item its list, or -1.
    cdef Int* places        # For each item its position, from 0.
    cdef Int* edited        # For each list, whether it may differ from the state's decisions.
    cdef double* latest     # For each item, the latest time that makes no later item late.
    cdef Int loads
    cdef Int* pool
    cdef double* reals
    cdef Int* successors
    cdef Int* list_numbers
    cdef Int* positions
    cdef Int* allowed_lists
    cdef Slot* slots
    cdef Int* slot_starts
    cdef ListSum* sums
    cdef Int* sum_starts
    cdef Time* times
    cdef Push* pushes
    cdef Int* push_starts
    cdef Precedence* precedences
    cdef Int* precedence_starts
    cdef Lateness* lateness
    cdef Int* late          # For each list, its lateness while that is added up.
    cdef Int* stamps        # For each item: `stamp` while its times are being set, then `stamp + 1`.
    cdef Int stamp

    cdef Int* integers_of(self, object array)
    cdef void begin(self) noexcept nogil
    cdef void renumber(self, Int number, Int first) noexcept nogil
    cdef void insert(self, Int item, Int number, Int position) noexcept nogil
    cdef void remove(self, Int item) noexcept nogil
    cdef void write(self, Int number) noexcept nogil
    cdef void write_absent(self, Int item) noexcept nogil
    cdef void clear_releases(self, Int item) noexcept nogil
    cdef void finish(self) noexcept nogil
    cdef void find_latest(self, Int number) noexcept nogil
    cdef void time_in_order(self, Int item) noexcept nogil
    cdef Int time_item(self, Int item) noexcept nogil


cdef class ListMove(LocalMove):
    cdef ListStore store
    cdef bint is_exact, has_distances
    cdef Int* neighbours
    cdef Int neighbour_count    # This counts the item itself, which comes first.
    cdef Cost* costs
    cdef Int cost_count

    cdef Int item_at(self, Int place) noexcept nogil
    cdef Cost* current_cost(self) noexcept nogil


cdef inline Int stop_at(ListStore store, Int number, Int position) noexcept nogil:
    """The item at a position of a list; before its start and past its end, the number of items."""
    if 0 <= position < store.sizes[number]:
        return store.members[number * store.count + position]
    return store.count

cdef inline Int time_of(ListStore store, Int time) noexcept nogil:
    return store.state.values[store.times[time].decision] + store.times[time].base

cdef inline bint may_hold(ListStore store, Int number, Int item) noexcept nogil:
    """The number -1 stands for no list."""
    return store.allowed_lists[item * (store.list_count + 1) + number + 1]
