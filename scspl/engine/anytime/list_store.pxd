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
    cdef Int first_window        # Where the times with time windows start in `times`; negative if none do.
    cdef bint links_items  # Whether a time of one item waits for a time of another item.
    cdef Int* members       # The items of the list v start at v × count.
    cdef Int* sizes
    cdef Int* list_of       # For each item its list, or -1.
    cdef Int* positions     # For each item its position, from 0.
    cdef Int* edited        # For each list, whether it may differ from the state's decisions.
    cdef double* latest     # For each item, the latest time that makes no later item late.
    cdef Int loads
    cdef Int* pool
    cdef double* reals
    cdef Int* successors
    cdef Int* list_numbers
    cdef Int* position_inputs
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
    cdef void renumber(self, Int list_id, Int first) noexcept nogil
    cdef void insert(self, Int item, Int list_id, Int position) noexcept nogil
    cdef void remove(self, Int item) noexcept nogil
    cdef void write(self, Int list_id) noexcept nogil
    cdef void write_absent(self, Int item) noexcept nogil
    cdef void clear_releases(self, Int item) noexcept nogil
    cdef void finish(self) noexcept nogil
    cdef void find_latest(self, Int list_id) noexcept nogil
    cdef void set_times_in_order(self, Int item) noexcept nogil
    cdef Int set_times(self, Int item) noexcept nogil
    cdef inline void _assign(self, Int decision, Int value) noexcept nogil
    cdef inline bint _is_in_cycle(self, Int other, Int item) noexcept nogil

    cdef inline Int item_at(self, Int list_id, Int position) noexcept nogil:
        """The item at a position of a list; before its start and past its end, `count`."""
        if 0 <= position < self.sizes[list_id]:
            return self.members[list_id * self.count + position]
        return self.count

    cdef inline Int _predecessor(self, Int item) noexcept nogil:
        cdef Int list_id = self.list_of[item]
        return self.item_at(list_id, self.positions[item] - 1) if list_id >= 0 else self.count

    cdef inline Int time_of(self, Int time_id) noexcept nogil:
        return self.state.values[self.times[time_id].decision] + self.times[time_id].base

    cdef inline bint may_hold(self, Int list_id, Int item) noexcept nogil:
        """The list -1 stands for no list."""
        return self.allowed_lists[item * (self.list_count + 1) + list_id + 1]


cdef class ListMove(LocalMove):
    cdef ListStore store
    cdef bint is_exact, has_distances
    cdef Int* neighbours
    cdef Int neighbour_count    # This counts the item itself, which comes first.
    cdef Cost* costs
    cdef Int cost_count

    cdef Int first_item(self, Int index) noexcept nogil
    cdef Cost* current_cost(self) noexcept nogil
