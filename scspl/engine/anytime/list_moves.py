# cython: infer_types=True
"""Moves on lists: relocate, exchange, 2-opt and 2-opt*, and a move that inserts idle time.

A `SegmentMove` cuts one or two lists into segments, and joins the segments in another way (Vidal,
Crainic, Gendreau and Prins, 2014). So the change in length follows from the ends of the segments.

The lists are sequences of items, such as routes. `list_id` and `target` are indices of lists, and
-1 means no list. The anchor is the item at which a move starts. A leg is the arc between two
consecutive items; in a matrix of legs, the index `store.count` stands for both ends of a list.
`list_moves.pxd` and `list_store.pxd` declare the fields. `is_exact` says that only sums over legs
and items, and time windows, depend on the lists, so that the estimated costs omit nothing. If not,
moves are more random. Each item has `store.dimension_count` times, such as its arrival. A release
is a variable that delays such a time, and so creates idle time.
"""

import cython
from cython import bint, cast, double, p_double, pointer, sizeof, void
from cython.cimports.scspl.engine.anytime.list_store import ListMove, ListStore
from cython.cimports.scspl.engine.store import Int

_RELOCATE = cython.declare(Int, 0)
_EXCHANGE = cython.declare(Int, 1)


@cython.final
@cython.cclass
class SegmentMove(ListMove):
    """A `Segment` is the positions from `first` to before `end` of a list, which go to the list
    `destination`. The `segments` are sorted by destination, and then by new position."""

    def __init__(self, store: ListStore, arrays: object, kind: int) -> None:
        """The kind 0 relocates, 1 exchanges, and 2 reverses a segment or swaps two tails."""
        ListMove.__init__(self, store, arrays)
        self.kind, self.buffer = kind, self.integers(store.count)
        self.segments = cast(pointer[Segment], self.allocate(8, sizeof(Segment)))

    def apply(self, index: Int, threshold: double) -> bint:
        """Pick the anchor's item and a second position, and try the move between the two."""
        self.store.begin()
        item: Int = self.first_item(index)
        list_id: Int = self.store.list_of[item]
        other: Int = self._other(item)
        target: Int = self.store.list_of[other]
        at: Int = self.store.positions[other]
        if not self.randrange(16):  # Any gap of any list, which may be empty.
            target = self.randrange(self.store.list_count)
            at = self.randrange(self.store.sizes[target] + 2) - 1
        if list_id < 0 or target < 0:
            return self._with_absent(item, other, target, at)
        self.segment_count = 0
        if self.kind == _RELOCATE:
            self._relocate(list_id, self.store.positions[item], target, at)
        elif self.kind == _EXCHANGE:
            self._exchange(list_id, self.store.positions[item], target, at)
        elif list_id == target:
            self._reverse(list_id, self.store.positions[item], at)
        else:
            self._swap_tails(list_id, self.store.positions[item], target, at)
        if not self.segment_count or self._is_too_long(list_id, target, threshold):
            return False
        if self.store.dimension_count and self.randrange(2):
            self.store.clear_releases(item)
        self._join(list_id, target)
        return True

    def _other(self, item: Int) -> Int:
        """Choose the second item: mostly a neighbour by distance, and otherwise by position."""
        count: Int = self.neighbour_count
        list_id: Int = self.store.list_of[item]
        if self.has_distances and (self.is_exact or self.randrange(2)):
            count = min(count, 1 + (4 << self.randrange(4)))
            rank: Int = count - 1 - self.randrange(count - 1)
            return self.neighbours[item * self.neighbour_count + rank]
        if list_id >= 0 and self.randrange(2):
            count = 2 << self.randrange(4)
            offset: Int = self.randrange(2 * count + 1) - count
            other: Int = self.store.item_at(list_id, self.store.positions[item] + offset)
            if other < self.store.count and other != item:
                return other
        return self.randrange(self.store.count)

    def _with_absent(self, item: Int, other: Int, target: Int, at: Int) -> bint:
        """If the anchor is in no list, insert it beside or in place of the other item. If only the
        other item is in no list, remove the anchor from its list."""
        list_id: Int = self.store.list_of[item]
        if list_id < 0 <= target:
            at = max(0, min(self.store.sizes[target], at + self.randrange(2)))
            other = self.store.item_at(target, at)
            self.store.insert(item, target, at)
            replaces: bint = self.kind == _EXCHANGE and other < self.store.count
            if replaces and self.store.may_hold(-1, other):
                self.store.remove(other)
                self.store.write_absent(other)
            self.store.write(target)
        elif list_id >= 0 and self.store.may_hold(-1, item):
            self.store.remove(item)
            self.store.write_absent(item)
            self.store.write(list_id)
        else:
            return False
        self.store.finish()
        return True

    def _add(self, destination: Int, list_id: Int, first: Int, end: Int, reverse: bint) -> void:
        """Append a segment of a list to `destination`. An `end` of -1 is the end of the list."""
        end = self.store.sizes[list_id] if end < 0 else end
        if first < end:
            segment = Segment(list_id, first, end, reverse, destination)
            self.segments[self.segment_count] = segment
            self.segment_count += 1

    def _relocate(self, list_id: Int, at: Int, target: Int, beside: Int) -> void:
        """Move up to three items, which start or end with the anchor, before or after the position
        `beside`. They may be reversed if that makes the anchor adjacent to that position."""
        length: Int = 1 + self.randrange(3) * self.randrange(2)
        first: Int = max(0, at - (length - 1) * self.randrange(2))
        end: Int = at + 1 if first < at else min(self.store.sizes[list_id], at + length)
        after: Int = self.randrange(2)
        gap: Int = max(0, min(self.store.sizes[target], beside + after))
        is_reversed: bint = (first < at) == after and (self.is_exact or self.randrange(2))
        if list_id != target:
            self._add(list_id, list_id, 0, first, False)
            self._add(list_id, list_id, end, -1, False)
            self._add(target, target, 0, gap, False)
            self._add(target, list_id, first, end, is_reversed)
            self._add(target, target, gap, -1, False)
        elif gap < first:
            self._add(list_id, list_id, 0, gap, False)
            self._add(list_id, list_id, first, end, is_reversed)
            self._add(list_id, list_id, gap, first, False)
            self._add(list_id, list_id, end, -1, False)
        elif gap > end:
            self._add(list_id, list_id, 0, first, False)
            self._add(list_id, list_id, end, gap, False)
            self._add(list_id, list_id, first, end, is_reversed)
            self._add(list_id, list_id, gap, -1, False)

    def _exchange(self, list_id: Int, first: Int, target: Int, second: Int) -> void:
        """Swap two segments of one or two items: positions [first, end) and [second, last)."""
        second += self.randrange(3) - 1
        if not 0 <= second < self.store.sizes[target]:
            return
        if list_id == target and second < first:
            first, second = second, first
        end: Int = min(self.store.sizes[list_id], first + 1 + self.randrange(4) // 3)
        last: Int = min(self.store.sizes[target], second + 1 + self.randrange(4) // 3)
        if list_id == target and second < end:
            return
        self._add(list_id, list_id, 0, first, False)
        self._add(list_id, target, second, last, False)
        if list_id == target:
            self._add(list_id, list_id, end, second, False)
        else:
            self._add(list_id, list_id, end, -1, False)
            self._add(target, target, 0, second, False)
        self._add(target, list_id, first, end, False)
        self._add(target, target, last, -1, False)

    def _reverse(self, list_id: Int, first: Int, second: Int) -> void:
        """2-opt: the two items become neighbours."""
        shift: Int = self.randrange(2)
        start: Int = max(0, min(first, second) + shift)
        end: Int = min(self.store.sizes[list_id], max(first, second) + shift)
        if end - start > 1:
            self._add(list_id, list_id, 0, start, False)
            self._add(list_id, list_id, start, end, True)
            self._add(list_id, list_id, end, -1, False)

    def _swap_tails(self, list_id: Int, at: Int, target: Int, other: Int) -> void:
        """2-opt*: the other item follows the anchor, with its list's tail or its reversed head."""
        is_reversed: bint = not self.randrange(3)
        cut: Int = max(0, min(self.store.sizes[target], other + is_reversed))
        self._add(list_id, list_id, 0, at + 1, False)
        if is_reversed:
            self._add(list_id, target, 0, cut, True)
            self._add(target, list_id, at + 1, -1, True)
            self._add(target, target, cut, -1, False)
        else:
            self._add(list_id, target, cut, -1, False)
            self._add(target, target, 0, cut, False)
            self._add(target, list_id, at + 1, -1, False)

    def _is_too_long(self, list_id: Int, target: Int, threshold: double) -> bint:
        """Whether the length grows by more than `threshold` plus all current penalties, so that the
        move would be rejected. Always False unless the objective is only a symmetric length."""
        cost = self.current_cost()
        if not cost or not cost.is_plain_length:
            return False
        count: Int = self.store.count
        legs: p_double = self.store.reals + cost.legs[0]
        last: Int = self.store.item_at(list_id, self.store.sizes[list_id] - 1)
        change: double = -legs[last * (count + 1) + count]
        if target != list_id:
            last = self.store.item_at(target, self.store.sizes[target] - 1)
            change -= legs[last * (count + 1) + count]
        last = count
        for at in range(self.segment_count):
            part = self.segments + at
            head: Int = self.store.item_at(part.list_id, part.first)
            tail: Int = self.store.item_at(part.list_id, part.end - 1)
            change -= legs[self.store.item_at(part.list_id, part.first - 1) * (count + 1) + head]
            change += legs[last * (count + 1) + (tail if part.is_reversed else head)]
            last = head if part.is_reversed else tail
            if at + 1 == self.segment_count or part[1].destination != part.destination:
                change, last = change + legs[last * (count + 1) + count], count
        self.state.work += 3 * self.segment_count
        return change - self.state.penalty > threshold

    def _join(self, list_id: Int, target: Int) -> void:
        """Rebuild the two lists from the segments, and write them to the state."""
        length: Int = 0
        for at in range(self.segment_count):
            part = self.segments + at
            items: pointer[Int] = self.store.members + part.list_id * self.store.count
            for offset in range(part.end - part.first):
                source: Int = part.end - 1 - offset if part.is_reversed else part.first + offset
                self.buffer[length] = items[source]
                length += 1
        self.store.sizes[list_id] = self.store.sizes[target] = length = 0
        for at in range(self.segment_count):
            part = self.segments + at
            items = self.store.members + part.destination * self.store.count
            size: pointer[Int] = self.store.sizes + part.destination
            for offset in range(part.end - part.first):
                items[size[0] + offset] = self.buffer[length + offset]
            size[0] += part.end - part.first
            length += part.end - part.first
        self.store.renumber(list_id, 0)
        if target != list_id:
            self.store.renumber(target, 0)
            self.store.write(target)
        self.store.write(list_id)
        self.store.finish()


@cython.final
@cython.cclass
class Wait(ListMove):
    """Inserts idle time into a list, which can lower a cost of earliness.

    An item's times are `times[dimension * count + item]`. A time's `release` holds a lower limit
    for the time, minus `base`. A higher release also delays the later items of the list.
    """

    def apply(self, index: Int, threshold: double) -> bint:
        """Shift an item's time, often with the times of some items before it; or end its wait."""
        self.store.begin()
        item: Int = self.first_item(index)
        list_id: Int = self.store.list_of[item]
        first: Int = self.randrange(self.store.dimension_count) * self.store.count
        time = self.store.times + first + item
        longest: Int = time.high - time.low
        while longest > 1 and self.randrange(8):
            longest //= 2
        shift: Int = (1 + self.randrange(max(1, longest))) * (2 * self.randrange(2) - 1)
        length: Int = 1 + self.randrange(1 << self.randrange(6)) if list_id >= 0 else 1
        if not self.randrange(8):
            self.store.clear_releases(item)
            length = 0
        for back in range(min(length, self.store.positions[item] + 1) if list_id >= 0 else length):
            position: Int = self.store.positions[item] - back
            time_id: Int = first + (self.store.item_at(list_id, position) if back else item)
            time = self.store.times + time_id
            wanted: Int = max(time.low, min(time.high, self.store.time_of(time_id) + shift))
            if time.release >= 0:
                self.state.assign(time.release, wanted - time.base)
        if list_id >= 0:
            self.store.write(list_id)
        else:
            self.store.write_absent(item)
        self.store.finish()
        return True
