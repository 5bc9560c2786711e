# cython: infer_types=True
"""Lists of items, such as routes, in the form in which local search moves edit them.

The model's graph of invariants reads a list only through decision variables: successors, sums and
times. A move edits the lists, and then assigns those variables in the state. A rollback of the
state undoes the move, and `begin` then reads the edited lists from the successors again.
`solvers.anytime.lists.model` does the same in plain Python.

A `list_id` is the index of a list, or -1 for none. The item `count` stands for the end of a list.
`list_store.pxd` declares the fields. `successors` has a variable for each item, and then one for
each list's first item. A `Slot` is a variable for the item at one position (negative: the last). An
extent says where a sum or a constraint applies: at all ITEMS, all LEGS (pairs of consecutive
items), or the FIRST or LAST item.

A dimension has one `Time` for each item, such as its arrival, whose variable holds the time minus
`base`. A `Push` is a difference constraint `target time >= source time + delay`, where `source` and
`target` are dimensions, or -1 for the constant 0. A release is a lower limit on a time, which moves
set. Lateness is the total excess over the upper limits. `links_items` says that precedences link
the times of different items. The times with time windows start at `times[first_window]`.
"""

import cython
from cython import NULL, bint, cast, double, p_double, pointer, sizeof, void
from cython.cimports.scspl.engine.anytime.move import LocalMove
from cython.cimports.scspl.engine.anytime.state import GraphState
from cython.cimports.scspl.engine.bisection import bisect_right
from cython.cimports.scspl.engine.store import Arena, Int

_NO_DELAY = cython.declare(Int, -(2**50))  # As in `transform.difference_constraints`.
_MOST_LATENESS = cython.declare(Int, 2**46)


@cython.final
@cython.cclass
class ListStore(Arena):
    def __init__(self, state: GraphState, arrays: object) -> None:
        """`arrays` is a `solvers.anytime.lists.arrays.ListArrays`."""
        self.state, self.loads = state, -1
        self.count, self.list_count = arrays.item_count, arrays.list_count
        self.dimension_count, self.links_items = arrays.dimension_count, arrays.links_items
        self.first_window = arrays.window_dimension * self.count
        self.members = self.integers(self.count * self.list_count)
        self.sizes, self.edited = self.integers(self.list_count), self.integers(self.list_count)
        self.list_of, self.positions = self.integers(self.count), self.integers(self.count)
        self.late, self.stamps = self.integers(self.list_count), self.integers(self.count)
        self.latest = self.doubles(self.count + 1)
        self.pool = self.integers_of(arrays.integer_pool)
        self.reals = cast(p_double, self.integers_of(arrays.real_pool))
        self.successors = self.integers_of(arrays.successors)
        self.list_numbers = self.integers_of(arrays.list_numbers)
        self.position_inputs = self.integers_of(arrays.positions)
        self.allowed_lists = self.integers_of(arrays.allowed_lists)
        self.slots = cast(pointer[Slot], self.integers_of(arrays.slots))
        self.slot_starts = self.integers_of(arrays.slot_starts)
        self.sums = cast(pointer[ListSum], self.integers_of(arrays.sums))
        self.sum_starts = self.integers_of(arrays.sum_starts)
        self.times = cast(pointer[Time], self.integers_of(arrays.times))
        self.pushes = cast(pointer[Push], self.integers_of(arrays.pushes))
        self.push_starts = self.integers_of(arrays.push_starts)
        self.precedences = cast(pointer[Precedence], self.integers_of(arrays.precedences))
        self.precedence_starts = self.integers_of(arrays.precedence_starts)
        self.lateness = cast(pointer[Lateness], self.integers_of(arrays.lateness))

    def integers_of(self, array: object) -> pointer[Int]:
        return self.borrow(array, array.size)

    def begin(self) -> void:
        """Make the lists agree with the state. Every move calls this first."""
        if self.loads != self.state.loads:  # `state.load` has replaced all values.
            self.loads = self.state.loads
            for item in range(self.count):
                self.list_of[item] = -1
            for list_id in range(self.list_count):
                self.edited[list_id] = True
        for list_id in range(self.list_count):
            for at in range(self.sizes[list_id] if self.edited[list_id] else 0):
                self.list_of[self.members[list_id * self.count + at]] = -1
        for list_id in range(self.list_count):
            if self.edited[list_id]:
                item, at = self.state.values[self.successors[self.count + list_id]], 0
                while item < self.count and at < self.count:
                    self.members[list_id * self.count + at] = item
                    item, at = self.state.values[self.successors[item]], at + 1
                self.sizes[list_id] = at
                self.renumber(list_id, 0)
                self.find_latest(list_id)
                self.edited[list_id] = False
        self.state.work += self.list_count // 4

    def renumber(self, list_id: Int, first: Int) -> void:
        """Call this after a change of a list's members from this position on."""
        items: pointer[Int] = self.members + list_id * self.count
        for at in range(first, self.sizes[list_id]):
            self.list_of[items[at]], self.positions[items[at]] = list_id, at
        self.edited[list_id] = True
        self.state.work += 1 + (self.sizes[list_id] - first) // 2

    def insert(self, item: Int, list_id: Int, position: Int) -> void:
        items: pointer[Int] = self.members + list_id * self.count
        for at in range(self.sizes[list_id], position, -1):
            items[at] = items[at - 1]
        items[position] = item
        self.sizes[list_id] += 1
        self.renumber(list_id, position)

    def remove(self, item: Int) -> void:
        list_id: Int = self.list_of[item]
        items: pointer[Int] = self.members + list_id * self.count
        self.sizes[list_id] -= 1
        for at in range(self.positions[item], self.sizes[list_id]):
            items[at] = items[at + 1]
        self.list_of[item] = -1
        self.renumber(list_id, self.positions[item])

    def write(self, list_id: Int) -> void:
        """Assign the decision variables of one list. Call `finish` after the last list."""
        items: pointer[Int] = self.members + list_id * self.count
        size: Int = self.sizes[list_id]
        self._assign(self.successors[self.count + list_id], self.item_at(list_id, 0))
        for at in range(size):
            following: Int = items[at + 1] if at + 1 < size else self.count
            self._assign(self.successors[items[at]], following)
            self._assign(self.list_numbers[items[at]], list_id + 1)
            if self.position_inputs[items[at]] >= 0:
                self._assign(self.position_inputs[items[at]], at)
        for row in range(self.slot_starts[list_id], self.slot_starts[list_id + 1]):
            at = self.slots[row].position if self.slots[row].position >= 0 else size - 1
            self._assign(self.slots[row].decision, self.item_at(list_id, at))
        for row in range(self.sum_starts[list_id], self.sum_starts[list_id + 1]):
            table: pointer[Int] = self.pool + self.sums[row].table
            total: Int = -self.sums[row].least
            if self.sums[row].extent == LEGS:
                for at in range(1, size):
                    total += table[items[at - 1] * self.count + items[at]]
            elif self.sums[row].extent == ITEMS:
                for at in range(size):
                    total += table[items[at]]
            elif size:
                total += table[items[0 if self.sums[row].extent == FIRST else size - 1]]
            self._assign(self.sums[row].decision, total)
        self.state.work += 4 + size
        if self.dimension_count and not self.links_items:
            total = 0
            for at in range(size):
                total += self.set_times(items[at])
            self._assign(self.lateness[list_id].decision, min(total, _MOST_LATENESS))
        self.find_latest(list_id)

    def write_absent(self, item: Int) -> void:
        """Assign the decision variables of an item that is in no list."""
        self._assign(self.successors[item], self.count)
        self._assign(self.list_numbers[item], 0)
        if self.position_inputs[item] >= 0:
            self._assign(self.position_inputs[item], 0)
        if self.dimension_count and not self.links_items:
            self.set_times(item)

    def clear_releases(self, item: Int) -> void:
        """Remove the item's idle time. This takes effect when its list is written."""
        for dimension in range(self.dimension_count):
            if self.times[dimension * self.count + item].release >= 0:
                self._assign(self.times[dimension * self.count + item].release, 0)

    def finish(self) -> void:
        """Set the times that depend on several lists, and propagate."""
        if self.links_items:
            self.stamp += 2  # In `stamps`, `stamp` means in progress, and `stamp + 1` means done.
            for at in range(self.list_count):
                self.late[at] = 0
            for at in range(self.count):
                if self.stamps[at] < self.stamp:
                    self.set_times_in_order(at)
            for at in range(self.list_count):
                self._assign(self.lateness[at].decision, min(self.late[at], _MOST_LATENESS))
        self.state.propagate()

    def find_latest(self, list_id: Int) -> void:
        """Set `latest` for each item of a list: its last time that makes no later item late."""
        if self.first_window < 0:
            return
        travel: p_double = self.reals + self.lateness[list_id].travel
        following: Int = self.count
        for at in range(self.sizes[list_id] - 1, -1, -1):
            item: Int = self.members[list_id * self.count + at]
            needed: double = self.latest[following] - travel[item * (self.count + 1) + following]
            self.latest[item] = min(self.times[self.first_window + item].high, needed)
            following = item
        self.state.work += self.sizes[list_id]

    def set_times_in_order(self, item: Int) -> void:
        """Set the item's times, after the times of the items that it waits for."""
        list_id: Int = self.list_of[item]
        other: Int = self._predecessor(item)
        self.stamps[item] = self.stamp
        if other < self.count and self.stamps[other] < self.stamp:
            self.set_times_in_order(other)
        for dimension in range(self.dimension_count):
            time: Int = dimension * self.count + item
            for row in range(self.precedence_starts[time], self.precedence_starts[time + 1]):
                other = self.precedences[row].earlier % self.count
                if self.stamps[other] < self.stamp:
                    self.set_times_in_order(other)
        late: Int = self.set_times(item)
        self.stamps[item] = self.stamp + 1
        if list_id >= 0:
            self.late[list_id] += late

    def set_times(self, item: Int) -> Int:
        """Set the item's earliest times, and return their lateness. The loop's last iteration is
        for the pushes with no target, which are upper limits."""
        list_id: Int = self.list_of[item]
        first: Int = self.push_starts[list_id] if list_id >= 0 else 0
        end: Int = self.push_starts[list_id + 1] if list_id >= 0 else 0
        before: Int = self._predecessor(item)
        is_first: bint = before == self.count
        is_last: bint = list_id >= 0 and self.positions[item] == self.sizes[list_id] - 1
        late: Int = 0
        for dimension in range(self.dimension_count + 1):
            target: Int = dimension if dimension < self.dimension_count else -1
            time_id: Int = target * self.count + item
            time = self.times + time_id
            value: Int = time.low if target >= 0 else 0
            exact: Int = -_NO_DELAY  # The least value that an equation requires; huge if none.
            for row in range(first, end):
                push = self.pushes + row
                source: Int = before if push.extent == LEGS else item
                if push.target != target or source == self.count:
                    continue
                if (push.extent == FIRST and not is_first) or (push.extent == LAST and not is_last):
                    continue
                delays = self.pool + push.table
                wanted: Int = delays[source * self.count + item if push.extent == LEGS else item]
                if wanted == _NO_DELAY:
                    continue
                if push.source >= 0:
                    if self._is_in_cycle(source, item):
                        late += 1 + abs(wanted)
                        continue
                    wanted += self.time_of(push.source * self.count + source)
                value, exact = max(value, wanted), min(exact, wanted) if push.is_equation else exact
            self.state.work += 2 + end - first
            if target < 0:  # The target is the constant 0: `value` <= 0 <= `exact` must hold.
                return late + value + max(0, -exact)
            for row in range(self.precedence_starts[time_id], self.precedence_starts[time_id + 1]):
                precedence = self.precedences + row
                if self.links_items and self._is_in_cycle(precedence.earlier % self.count, item):
                    late += 1 + precedence.delay
                else:
                    value = max(value, self.time_of(precedence.earlier) + precedence.delay)
                self.state.work += 4
            if time.release >= 0:
                value = max(value, time.base + self.state.values[time.release])
            # The gaps are sorted: the first value of each gap, then the first value after that gap.
            passed: Int = bisect_right(self.pool + time.gaps, time.gap_count, value)
            if passed % 2:
                value = self.pool[time.gaps + passed]
            late += max(0, value - time.high)
            value = min(value, time.high)
            late += max(0, value - exact)
            self._assign(time.decision, value - time.base)
        return late

    def _assign(self, decision: Int, value: Int) -> void:
        if self.state.values[decision] != value:
            self.state.assign(decision, value)

    def _is_in_cycle(self, other: Int, item: Int) -> bint:
        """Whether the other item's times wait for this item's, which is a cycle of precedences."""
        return self.links_items and other != item and self.stamps[other] == self.stamp


@cython.cclass
class ListMove(LocalMove):
    """A move on lists. It starts at an item, or at a list if `index` is `count` or more. `owners`
    gives that index for each variable. The subclasses use `is_exact` (the estimates cover all that
    depends on the lists) and `is_plain_length` (a cost is only a symmetric length)."""

    def __init__(self, store: ListStore, arrays: object) -> None:
        LocalMove.__init__(self, store.state, arrays.successors.tolist())
        for decision, owner in arrays.owners.tolist():
            self.index_of[decision] = owner
        self.store, self.is_exact, self.has_distances = store, arrays.is_exact, arrays.has_distances
        self.neighbours = store.integers_of(arrays.neighbours)
        self.neighbour_count = arrays.neighbours.shape[1]
        self.cost_count = len(arrays.costs)
        self.costs = cast(pointer[Cost], self.allocate(self.cost_count, sizeof(Cost)))
        for at, (node, items, is_plain_length, legs) in enumerate(arrays.costs):
            self.costs[at] = Cost(node, items, is_plain_length, store.integers_of(legs))

    def first_item(self, index: Int) -> Int:
        """The item at which a move starts. For a list: a random member, or any item if empty."""
        list_id: Int = index - self.store.count
        if list_id < 0:
            return index
        if not self.store.sizes[list_id]:
            return self.randrange(self.store.count)
        return self.store.item_at(list_id, self.randrange(self.store.sizes[list_id]))

    def current_cost(self) -> pointer[Cost]:
        """The entry of `costs` for the state's objective; NULL if there is none."""
        for at in range(self.cost_count):
            if self.costs[at].node == self.state.objective:
                return self.costs + at
        return NULL
