"""Lists of items, such as routes, in the form in which local search moves edit them.

The model's graph of invariants reads a list only through decision variables: successors, sums and
times. A move edits the lists, and then assigns those variables in the state. A rollback of the
state undoes the move, and `begin` then reads the edited lists from the successors again.
`solvers.anytime.lists.model` does the same in plain Python.

`number` is the index of a list, or -1 for none. The item `count` stands for the end of a list.
`successors` has a variable for each item, and then one for each list's first item. A slot is a
variable for the item at one position (negative: the last). A dimension has one time for each item,
such as its arrival. A push is a constraint `target time >= source time + delay` along a list, where
`source` and `target` are dimensions, or -1 for the constant 0. An extent says where a sum or a push
applies: at all ITEMS, all LEGS (pairs of consecutive items), or the FIRST or LAST item. A release
is a lower limit on a time, which moves set. Lateness is the total excess over the upper limits.
"""

import cython
from cython import NULL, bint, cast, double, p_double, pointer, sizeof, void
from cython.cimports.scspl.engine.anytime.move import LocalMove
from cython.cimports.scspl.engine.anytime.state import GraphState, draw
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
        self.windows = arrays.window_dimension * self.count
        self.members = self.integers(self.count * self.list_count)
        self.sizes, self.edited = self.integers(self.list_count), self.integers(self.list_count)
        self.list_of, self.places = self.integers(self.count), self.integers(self.count)
        self.late, self.stamps = self.integers(self.list_count), self.integers(self.count)
        self.latest = self.doubles(self.count + 1)
        self.pool = self.integers_of(arrays.whole_pool)
        self.reals = cast(p_double, self.integers_of(arrays.real_pool))
        self.successors = self.integers_of(arrays.successors)
        self.list_numbers = self.integers_of(arrays.list_numbers)
        self.positions = self.integers_of(arrays.positions)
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
        number: Int
        at: Int
        item: Int
        if self.loads != self.state.loads:
            self.loads = self.state.loads
            for item in range(self.count):
                self.list_of[item] = -1
            for number in range(self.list_count):
                self.edited[number] = True
        for number in range(self.list_count):
            for at in range(self.sizes[number] if self.edited[number] else 0):
                self.list_of[self.members[number * self.count + at]] = -1
        for number in range(self.list_count):
            if self.edited[number]:
                item, at = self.state.values[self.successors[self.count + number]], 0
                while item < self.count and at < self.count:
                    self.members[number * self.count + at] = item
                    item, at = self.state.values[self.successors[item]], at + 1
                self.sizes[number] = at
                self.renumber(number, 0)
                self.find_latest(number)
                self.edited[number] = False
        self.state.work += self.list_count // 4

    def renumber(self, number: Int, first: Int) -> void:
        """Call this after a change of a list's members from this position on."""
        at: Int
        items: pointer[Int] = self.members + number * self.count
        for at in range(first, self.sizes[number]):
            self.list_of[items[at]], self.places[items[at]] = number, at
        self.edited[number] = True
        self.state.work += 1 + (self.sizes[number] - first) // 2

    def insert(self, item: Int, number: Int, position: Int) -> void:
        at: Int
        items: pointer[Int] = self.members + number * self.count
        for at in range(self.sizes[number], position, -1):
            items[at] = items[at - 1]
        items[position] = item
        self.sizes[number] += 1
        self.renumber(number, position)

    def remove(self, item: Int) -> void:
        at: Int
        number: Int = self.list_of[item]
        items: pointer[Int] = self.members + number * self.count
        self.sizes[number] -= 1
        for at in range(self.places[item], self.sizes[number]):
            items[at] = items[at + 1]
        self.list_of[item] = -1
        self.renumber(number, self.places[item])

    def write(self, number: Int) -> void:
        """Assign the inputs of one list. Call `finish` after the last list."""
        items: pointer[Int] = self.members + number * self.count
        size: Int = self.sizes[number]
        at: Int
        row: Int
        total: Int
        change(self.state, self.successors[self.count + number], stop_at(self, number, 0))
        for at in range(size):
            change(
                self.state,
                self.successors[items[at]],
                items[at + 1] if at + 1 < size else self.count,
            )
            change(self.state, self.list_numbers[items[at]], number + 1)
            if self.positions[items[at]] >= 0:
                change(self.state, self.positions[items[at]], at)
        for row in range(self.slot_starts[number], self.slot_starts[number + 1]):
            at = self.slots[row].position if self.slots[row].position >= 0 else size - 1
            change(self.state, self.slots[row].decision, stop_at(self, number, at))
        for row in range(self.sum_starts[number], self.sum_starts[number + 1]):
            table: pointer[Int] = self.pool + self.sums[row].table
            total = -self.sums[row].least
            if self.sums[row].extent == LEGS:
                for at in range(1, size):
                    total += table[items[at - 1] * self.count + items[at]]
            elif self.sums[row].extent == ITEMS:
                for at in range(size):
                    total += table[items[at]]
            elif size:
                total += table[items[0 if self.sums[row].extent == FIRST else size - 1]]
            change(self.state, self.sums[row].decision, total)
        self.state.work += 4 + size
        if self.dimension_count and not self.links_items:
            total = 0
            for at in range(size):
                total += self.time_item(items[at])
            change(self.state, self.lateness[number].decision, min(total, _MOST_LATENESS))
        self.find_latest(number)

    def write_absent(self, item: Int) -> void:
        """Assign the inputs of an item that is in no list."""
        change(self.state, self.successors[item], self.count)
        change(self.state, self.list_numbers[item], 0)
        if self.positions[item] >= 0:
            change(self.state, self.positions[item], 0)
        if self.dimension_count and not self.links_items:
            self.time_item(item)

    def clear_releases(self, item: Int) -> void:
        """Remove the item's idle time. This takes effect when its list is written."""
        dimension: Int
        for dimension in range(self.dimension_count):
            if self.times[dimension * self.count + item].release >= 0:
                change(self.state, self.times[dimension * self.count + item].release, 0)

    def finish(self) -> void:
        """Set the times that depend on several lists, and propagate."""
        at: Int
        if self.links_items:
            self.stamp += 2
            for at in range(self.list_count):
                self.late[at] = 0
            for at in range(self.count):
                if self.stamps[at] < self.stamp:
                    self.time_in_order(at)
            for at in range(self.list_count):
                change(self.state, self.lateness[at].decision, min(self.late[at], _MOST_LATENESS))
        self.state.propagate()

    def find_latest(self, number: Int) -> void:
        """Set `latest` for each item of a list: its last time that makes no later item late."""
        if self.windows < 0:
            return
        travel: p_double = self.reals + self.lateness[number].travel
        following: Int = self.count
        at: Int
        for at in range(self.sizes[number] - 1, -1, -1):
            item: Int = self.members[number * self.count + at]
            needed: double = self.latest[following] - travel[item * (self.count + 1) + following]
            self.latest[item], following = min(self.times[self.windows + item].high, needed), item
        self.state.work += self.sizes[number]

    def time_in_order(self, item: Int) -> void:
        """Set the item's times, after the times of the items that it waits for."""
        number: Int = self.list_of[item]
        other: Int = stop_at(self, number, self.places[item] - 1) if number >= 0 else self.count
        dimension: Int
        row: Int
        self.stamps[item] = self.stamp
        if other < self.count and self.stamps[other] < self.stamp:
            self.time_in_order(other)
        for dimension in range(self.dimension_count):
            time: Int = dimension * self.count + item
            for row in range(self.precedence_starts[time], self.precedence_starts[time + 1]):
                other = self.precedences[row].earlier % self.count
                if self.stamps[other] < self.stamp:
                    self.time_in_order(other)
        late: Int = self.time_item(item)
        self.stamps[item] = self.stamp + 1
        if number >= 0:
            self.late[number] += late

    def time_item(self, item: Int) -> Int:
        """Set the item's earliest times, and return their lateness. The loop's last iteration is
        for the pushes with no target, which are upper limits."""
        number: Int = self.list_of[item]
        first: Int = self.push_starts[number] if number >= 0 else 0
        end: Int = self.push_starts[number + 1] if number >= 0 else 0
        before: Int = stop_at(self, number, self.places[item] - 1) if number >= 0 else self.count
        is_last: bint = number >= 0 and self.places[item] == self.sizes[number] - 1
        late: Int = 0
        dimension: Int
        row: Int
        for dimension in range(self.dimension_count + 1):
            target: Int = dimension if dimension < self.dimension_count else -1
            time: pointer[Time] = self.times + target * self.count + item
            value: Int = time.low if target >= 0 else 0
            exact: Int = -_NO_DELAY  # The least value that an equation asks for.
            wanted: Int
            for row in range(first, end):
                push: pointer[Push] = self.pushes + row
                source: Int = before if push.extent == LEGS else item
                if push.target != target or source == self.count:
                    continue
                if (push.extent == FIRST and before < self.count) or (
                    push.extent == LAST and not is_last
                ):
                    continue
                wanted = self.pool[
                    push.table + item + (source * self.count if push.extent == LEGS else 0)
                ]
                if wanted == _NO_DELAY:
                    continue
                if push.source >= 0 and is_unset(self, source, item):
                    late += 1 + abs(wanted)
                    continue
                wanted += (
                    time_of(self, push.source * self.count + source) if push.source >= 0 else 0
                )
                value, exact = max(value, wanted), min(exact, wanted) if push.is_equation else exact
            self.state.work += 2 + end - first
            if target < 0:
                return late + value + max(0, -exact)
            for row in range(
                self.precedence_starts[time - self.times],
                self.precedence_starts[time - self.times + 1],
            ):
                wanted = self.precedences[row].delay
                if self.links_items and is_unset(
                    self, self.precedences[row].earlier % self.count, item
                ):
                    late += 1 + wanted
                else:
                    value = max(value, time_of(self, self.precedences[row].earlier) + wanted)
                self.state.work += 4
            if time.release >= 0:
                value = max(value, time.base + self.state.values[time.release])
            value = after_gaps(self.pool + time.gaps, time.gap_count, value)
            late += max(0, value - time.high)
            value = min(value, time.high)
            late += max(0, value - exact)
            change(self.state, time.decision, value - time.base)
        return late


@cython.cclass
class ListMove(LocalMove):
    """A move on lists. It starts at an item, or at a list if `place` is `count` or more."""

    def __init__(self, store: ListStore, arrays: object) -> None:
        LocalMove.__init__(self, store.state, arrays.successors.tolist())
        for decision, owner in arrays.owners.tolist():
            self.places[decision] = owner
        self.store, self.is_exact, self.has_distances = store, arrays.is_exact, arrays.has_distances
        self.neighbours = store.integers_of(arrays.neighbours)
        self.neighbour_count = arrays.neighbours.shape[1]
        self.cost_count = len(arrays.costs)
        self.costs = cast(pointer[Cost], self.allocate(self.cost_count, sizeof(Cost)))
        for at, (node, items, is_plain_length, legs) in enumerate(arrays.costs):
            self.costs[at] = Cost(node, items, is_plain_length, store.integers_of(legs))

    def item_at(self, place: Int) -> Int:
        """The item at which a move starts. For a list: a random member, or any item if empty."""
        number: Int = place - self.store.count
        if number < 0:
            return place
        if not self.store.sizes[number]:
            return draw(self.state, self.store.count)
        return stop_at(self.store, number, draw(self.state, self.store.sizes[number]))

    def current_cost(self) -> pointer[Cost]:
        """The entry of `costs` for the state's objective; NULL if there is none."""
        at: Int
        for at in range(self.cost_count):
            if self.costs[at].node == self.state.objective:
                return self.costs + at
        return NULL


@cython.cfunc
@cython.inline
@cython.nogil
@cython.exceptval(check=False)
def change(state: GraphState, decision: Int, value: Int) -> void:
    if state.values[decision] != value:
        state.assign(decision, value)


@cython.cfunc
@cython.inline
@cython.nogil
@cython.exceptval(check=False)
def is_unset(store: ListStore, other: Int, item: Int) -> bint:
    """Whether the other item's times wait for this item's, which is a cycle of precedences."""
    return store.links_items and other != item and store.stamps[other] == store.stamp


@cython.cfunc
@cython.inline
@cython.nogil
@cython.exceptval(check=False)
def after_gaps(gaps: pointer[Int], count: Int, value: Int) -> Int:
    """The least value from `value` on that is in no gap. `gaps` is sorted, and has the first
    value of each gap followed by the first value after that gap."""
    low: Int = 0
    while low < count:
        middle: Int = (low + count) // 2
        if gaps[middle] <= value:
            low = middle + 1
        else:
            count = middle
    return gaps[low] if low % 2 else value
