"""Relocate, exchange, 2-opt and 2-opt* on lists, with lists of the nearest neighbours.

Each move cuts one or two lists into segments, and joins the segments in another way (Vidal,
Crainic, Gendreau and Prins, 2014). So the change in length follows from the ends of the segments.


The lists are sequences of items, such as routes. `number` and `target` are indices of lists, and -1
means no list. The anchor is the item at which a move starts. A leg is the arc between two
consecutive items; in a matrix of legs, the index `store.count` stands for both ends of a list. The
flag `is_exact` says that only sums over legs and items, and time windows, depend on the lists.
"""

import cython
from cython import bint, cast, double, p_double, pointer, sizeof, void
from cython.cimports.scspl.engine.anytime.list_store import (
    Cost,
    ListMove,
    ListStore,
    may_hold,
    stop_at,
)
from cython.cimports.scspl.engine.anytime.state import draw
from cython.cimports.scspl.engine.store import Int

Segment = cython.struct(number=Int, first=Int, end=Int, is_reversed=bint, destination=Int)
"""The positions from `first` to before `end` of a list, and the list that they go to."""

_RELOCATE = cython.declare(Int, 0)
_EXCHANGE = cython.declare(Int, 1)


@cython.final
@cython.cclass
class SegmentMove(ListMove):
    kind: Int
    segments: pointer[Segment]  # Sorted by destination, and then by new position.
    segment_count: Int
    buffer: pointer[Int]

    def __init__(self, store: ListStore, arrays: object, kind: int) -> None:
        """The kind 0 relocates, 1 exchanges, and 2 reverses a segment or swaps two tails."""
        ListMove.__init__(self, store, arrays)
        self.kind, self.buffer = kind, self.integers(store.count)
        self.segments = cast(pointer[Segment], self.allocate(8, sizeof(Segment)))

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def apply(self, place: Int, threshold: double) -> bint:
        """Pick the anchor's item and a second position, and try the move between the two."""
        self.store.begin()
        item: Int = self.item_at(place)
        number: Int = self.store.list_of[item]
        other: Int = self._other(item)
        target: Int = self.store.list_of[other]
        at: Int = self.store.places[other]
        if not draw(self.state, 16):  # Any gap of any list, which may be empty.
            target = draw(self.state, self.store.list_count)
            at = draw(self.state, self.store.sizes[target] + 2) - 1
        if number < 0 or target < 0:
            return self._with_absent(item, other, target, at)
        self.segment_count = 0
        if self.kind == _RELOCATE:
            self._relocate(number, self.store.places[item], target, at)
        elif self.kind == _EXCHANGE:
            self._exchange(number, self.store.places[item], target, at)
        elif number == target:
            self._reverse(number, self.store.places[item], at)
        else:
            self._swap_tails(number, self.store.places[item], target, at)
        if not self.segment_count or self._is_too_long(number, target, threshold):
            return False
        if self.store.dimension_count and draw(self.state, 2):
            self.store.clear_releases(item)
        self._join(number, target)
        return True

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def _other(self, item: Int) -> Int:
        """Choose the second item: mostly a neighbour by distance, and otherwise by position."""
        count: Int = self.neighbour_count
        number: Int = self.store.list_of[item]
        if self.has_distances and (self.is_exact or draw(self.state, 2)):
            count = min(count, 1 + (4 << draw(self.state, 4)))
            rank: Int = count - 1 - draw(self.state, count - 1)
            return self.neighbours[item * self.neighbour_count + rank]
        if number >= 0 and draw(self.state, 2):
            count = 2 << draw(self.state, 4)
            offset: Int = draw(self.state, 2 * count + 1) - count
            other: Int = stop_at(self.store, number, self.store.places[item] + offset)
            if other < self.store.count and other != item:
                return other
        return draw(self.state, self.store.count)

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def _with_absent(self, item: Int, other: Int, target: Int, at: Int) -> bint:
        """Put an item that is in no list beside or in place of another, or take an item out."""
        number: Int = self.store.list_of[item]
        if number < 0 <= target:
            at = max(0, min(self.store.sizes[target], at + draw(self.state, 2)))
            other = stop_at(self.store, target, at)
            self.store.insert(item, target, at)
            if (
                self.kind == _EXCHANGE
                and other < self.store.count
                and may_hold(self.store, -1, other)
            ):
                self.store.remove(other)
                self.store.write_absent(other)
            self.store.write(target)
        elif number >= 0 and may_hold(self.store, -1, item):
            self.store.remove(item)
            self.store.write_absent(item)
            self.store.write(number)
        else:
            return False
        self.store.finish()
        return True

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def _add(self, destination: Int, number: Int, first: Int, end: Int, is_reversed: bint) -> void:
        """Append a segment of the list `number` to `destination`. An `end` of -1 is the list's
        end."""
        end = self.store.sizes[number] if end < 0 else end
        if first < end:
            self.segments[self.segment_count] = Segment(
                number, first, end, is_reversed, destination
            )
            self.segment_count += 1

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def _relocate(self, number: Int, at: Int, target: Int, beside: Int) -> void:
        """Up to three items go before or after the other item, which then touches the anchor."""
        length: Int = 1 + draw(self.state, 3) * draw(self.state, 2)
        first: Int = max(0, at - (length - 1) * draw(self.state, 2))
        end: Int = at + 1 if first < at else min(self.store.sizes[number], at + length)
        after: Int = draw(self.state, 2)
        gap: Int = max(0, min(self.store.sizes[target], beside + after))
        turned: bint = (first < at) == after and (self.is_exact or draw(self.state, 2))
        if number != target:
            self._add(number, number, 0, first, False)
            self._add(number, number, end, -1, False)
            self._add(target, target, 0, gap, False)
            self._add(target, number, first, end, turned)
            self._add(target, target, gap, -1, False)
        elif gap < first:
            self._add(number, number, 0, gap, False)
            self._add(number, number, first, end, turned)
            self._add(number, number, gap, first, False)
            self._add(number, number, end, -1, False)
        elif gap > end:
            self._add(number, number, 0, first, False)
            self._add(number, number, end, gap, False)
            self._add(number, number, first, end, turned)
            self._add(number, number, gap, -1, False)

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def _exchange(self, number: Int, first: Int, target: Int, second: Int) -> void:
        second += draw(self.state, 3) - 1
        if not 0 <= second < self.store.sizes[target]:
            return
        if number == target and second < first:
            first, second = second, first
        end: Int = min(self.store.sizes[number], first + 1 + draw(self.state, 4) // 3)
        last: Int = min(self.store.sizes[target], second + 1 + draw(self.state, 4) // 3)
        if number == target and second < end:
            return
        self._add(number, number, 0, first, False)
        self._add(number, target, second, last, False)
        if number == target:
            self._add(number, number, end, second, False)
        else:
            self._add(number, number, end, -1, False)
            self._add(target, target, 0, second, False)
        self._add(target, number, first, end, False)
        self._add(target, target, last, -1, False)

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def _reverse(self, number: Int, first: Int, second: Int) -> void:
        """2-opt: the two items become neighbours."""
        shift: Int = draw(self.state, 2)
        start: Int = max(0, min(first, second) + shift)
        end: Int = min(self.store.sizes[number], max(first, second) + shift)
        if end - start > 1:
            self._add(number, number, 0, start, False)
            self._add(number, number, start, end, True)
            self._add(number, number, end, -1, False)

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def _swap_tails(self, number: Int, at: Int, target: Int, other: Int) -> void:
        """2-opt*: the other item follows the anchor, with its list's tail or its reversed head."""
        turned: bint = not draw(self.state, 3)
        cut: Int = max(0, min(self.store.sizes[target], other + turned))
        self._add(number, number, 0, at + 1, False)
        if turned:
            self._add(number, target, 0, cut, True)
            self._add(target, number, at + 1, -1, True)
            self._add(target, target, cut, -1, False)
        else:
            self._add(number, target, cut, -1, False)
            self._add(target, target, 0, cut, False)
            self._add(target, number, at + 1, -1, False)

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def _is_too_long(self, number: Int, target: Int, threshold: double) -> bint:
        """Whether the length grows by more than `threshold` plus all current penalties, so that the
        move would be rejected. Always False unless the objective is only a symmetric length."""
        cost: pointer[Cost] = self.current_cost()
        if not cost or not cost.is_plain_length:
            return False
        count: Int = self.store.count
        legs: p_double = self.store.reals + cost.legs[0]
        last: Int = stop_at(self.store, number, self.store.sizes[number] - 1)
        change: double = -legs[last * (count + 1) + count]
        if target != number:
            last = stop_at(self.store, target, self.store.sizes[target] - 1)
            change -= legs[last * (count + 1) + count]
        last = count
        at: Int
        for at in range(self.segment_count):
            part: pointer[Segment] = self.segments + at
            head: Int = stop_at(self.store, part.number, part.first)
            tail: Int = stop_at(self.store, part.number, part.end - 1)
            change -= legs[stop_at(self.store, part.number, part.first - 1) * (count + 1) + head]
            change += legs[last * (count + 1) + (tail if part.is_reversed else head)]
            last = head if part.is_reversed else tail
            if at + 1 == self.segment_count or part[1].destination != part.destination:
                change, last = change + legs[last * (count + 1) + count], count
        self.state.work += 3 * self.segment_count
        return change - self.state.penalty > threshold

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def _join(self, number: Int, target: Int) -> void:
        """Rebuild the two lists from the segments, and write them to the state."""
        length: Int = 0
        at: Int
        offset: Int
        part: pointer[Segment]
        for at in range(self.segment_count):
            part = self.segments + at
            items: pointer[Int] = self.store.members + part.number * self.store.count
            for offset in range(part.end - part.first):
                self.buffer[length] = items[
                    part.end - 1 - offset if part.is_reversed else part.first + offset
                ]
                length += 1
        self.store.sizes[number] = self.store.sizes[target] = length = 0
        for at in range(self.segment_count):
            part = self.segments + at
            items = self.store.members + part.destination * self.store.count
            size: pointer[Int] = self.store.sizes + part.destination
            for offset in range(part.end - part.first):
                items[size[0] + offset] = self.buffer[length + offset]
            size[0] += part.end - part.first
            length += part.end - part.first
        self.store.renumber(number, 0)
        if target != number:
            self.store.renumber(target, 0)
            self.store.write(target)
        self.store.write(number)
        self.store.finish()
