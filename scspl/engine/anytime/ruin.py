"""Ruin and recreate on lists: slack induction by string removals (Christiaens and Vanden Berghe,
2020). Strings of items are removed around a random item, and the items are inserted again one by
one, each at its cheapest place. Limits and time windows count with their penalties.

`number` is the index of a list, or -1 for none. A gap is an insertion position. A leg is the arc
between consecutive items, and the item `store.count` stands for both ends of a list. A limit is a
constraint on a sum over one list, such as a capacity. An item's partner belongs in the same list,
as a delivery does with its pickup. The graph is the model's graph of invariants, whose energy is
the objective plus the penalties.
"""

import cython
from cython import bint, cast, double, p_double, pointer, sizeof, void
from cython.cimports.libc.math import INFINITY
from cython.cimports.scspl.engine.anytime.list_store import (
    Cost,
    Limit,
    ListMove,
    ListStore,
    Time,
    may_hold,
    stop_at,
    time_of,
)
from cython.cimports.scspl.engine.anytime.state import Cell, Mark, draw, energy, excess, mark_of
from cython.cimports.scspl.engine.store import Int

Gap = cython.struct(number=Int, position=Int, cost=double)
"""A list and a position for an item, with the estimated change of the energy."""

_LONGEST_STRING = cython.declare(Int, 10)
_BLINK = cython.declare(Int, 100)
"""An insertion position is skipped with probability 1 / `_BLINK`."""


@cython.final
@cython.cclass
class RuinAndRecreate(ListMove):
    mean: Int
    tries: Int
    removed: pointer[Int]
    removed_count: Int
    keys: p_double  # The sort keys of `removed`.
    stamp: Int
    item_stamps: pointer[Int]  # Equal to `stamp` for the removed items.
    list_stamps: pointer[Int]  # Equal to `stamp` for the lists that have lost items.
    gaps: pointer[Gap]
    gap_count: Int
    partners: pointer[Int]  # For each item, its partner or -1.
    sides: pointer[Int]  # Positive if an item must follow its partner, negative if precede, else 0.
    orders: p_double  # Each row has a sort key for every item.
    order_count: Int
    limits: pointer[Limit]
    limit_starts: pointer[Int]
    distances: p_double
    typical: double  # A typical distance.

    def __init__(self, store: ListStore, arrays: object, mean: int, tries: int) -> None:
        """About `mean` items are removed. If `tries` is above 1, an item's best `tries` insertion
        positions, and some others, are evaluated on the graph."""
        ListMove.__init__(self, store, arrays)
        self.mean, self.tries = mean, tries
        self.removed, self.item_stamps = self.integers(store.count), self.integers(store.count)
        self.keys = self.doubles(store.count)
        self.list_stamps = self.integers(store.list_count)
        self.gaps = cast(pointer[Gap], self.allocate(2 * tries + 4, sizeof(Gap)))
        self.partners = store.integers_of(arrays.partners)
        self.sides = store.integers_of(arrays.sides)
        self.limits = cast(pointer[Limit], store.integers_of(arrays.limits))
        self.limit_starts = store.integers_of(arrays.limit_starts)
        self.orders = cast(p_double, store.integers_of(arrays.orders))
        self.order_count = len(arrays.orders)
        self.distances = store.reals + cast(Int, arrays.distances)
        self.typical = arrays.typical

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def apply(self, place: Int, threshold: double) -> bint:
        at: Int
        self.store.begin()
        self._ruin(self.item_at(place))
        for at in range(self.removed_count):
            self.store.write_absent(self.removed[at])
        for at in range(self.store.list_count):
            if self.store.edited[at]:
                self.store.write(at)
        self.store.finish()
        self._sort()
        # Several optional items that lie close together may pay only as a group.
        forced: Int = draw(self.state, 4) // 2 * (1 + draw(self.state, 3))
        for at in range(self.removed_count):
            if self.state.overflowed:
                return False
            self._insert(self.removed[at], at < forced)
        return True

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def _ruin(self, seed: Int) -> void:
        """Remove strings of items from the lists of the seed item's nearest neighbours."""
        used: Int = 0
        placed: Int = 0
        at: Int
        for at in range(self.store.list_count):
            used, placed = used + (self.store.sizes[at] > 0), placed + self.store.sizes[at]
        longest: Int = max(1, min(_LONGEST_STRING, self.mean, (placed + used // 2) // max(1, used)))
        strings: Int = 1 + draw(self.state, 64 * 4 * self.mean // (1 + longest) - 64) // 64
        # A long list may pass the same place several times.
        repeats: bint = used < strings or (placed > 30 * used and draw(self.state, 2))
        self.stamp, self.removed_count = self.stamp + 1, 0
        for at in range(self.neighbour_count):
            item: Int = self.neighbours[seed * self.neighbour_count + at]
            if at and not (self.has_distances and (self.is_exact or draw(self.state, 4))):
                item = draw(self.state, self.store.count)
            number: Int = self.store.list_of[item]
            if number < 0:
                if self.removed_count < 2 * self.mean:
                    self._take(item)
            elif repeats or self.list_stamps[number] != self.stamp:
                if not strings:
                    break
                self.list_stamps[number], strings = self.stamp, strings - 1
                self._remove_string(
                    item, 1 + draw(self.state, min(longest, self.store.sizes[number]))
                )
        for at in range(self.removed_count):
            if self.partners[self.removed[at]] >= 0:
                self._take(self.partners[self.removed[at]])

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def _remove_string(self, item: Int, length: Int) -> void:
        """Remove `length` items around `item`. Half of the strings leave some inner items in."""
        number: Int = self.store.list_of[item]
        size: Int = self.store.sizes[number]
        kept: Int = 0
        if 1 < length < size and draw(self.state, 2):
            kept = 1
            while length + kept < size and draw(self.state, 10):
                kept += 1
        lowest: Int = max(0, self.store.places[item] - length - kept + 1)
        first: Int = lowest + draw(
            self.state, min(self.store.places[item], size - length - kept) - lowest + 1
        )
        split: Int = 1 + draw(self.state, length - 1) if kept else length
        at: Int
        for at in range(length):
            self._take(stop_at(self.store, number, first + (kept if at >= split else 0)))

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def _take(self, item: Int) -> void:
        if self.item_stamps[item] != self.stamp:
            self.item_stamps[item], self.removed[self.removed_count] = self.stamp, item
            self.removed_count += 1
            if self.store.list_of[item] >= 0:
                self.store.remove(item)

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def _sort(self) -> void:
        """Sort `removed` by a random row of `orders`, or at random. Partners stay adjacent."""
        row: Int = draw(self.state, self.order_count + 2)
        done: Int
        for done in range(self.removed_count):
            item: Int = self.removed[done]
            key: double = draw(self.state, 1 << 20)
            if row < self.order_count:
                key = self.orders[row * self.store.count + item]
            partner: Int = -1  # The place beside the item's partner, if that is sorted already.
            at: Int
            for at in range(done if self.partners[item] >= 0 else 0):
                if self.removed[at] == self.partners[item]:
                    key, partner = self.keys[at], at + (self.sides[item] >= 0)
            at = done
            while at and (self.keys[at - 1] > key if partner < 0 else at > partner):
                self.keys[at], self.removed[at] = self.keys[at - 1], self.removed[at - 1]
                at -= 1
            self.keys[at], self.removed[at] = key, item
        self.state.work += 4 * self.removed_count

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def _insert(self, item: Int, forced: bint) -> void:
        """Insert the item at its best gap. An optional item may stay out, unless `forced`."""
        start: Int = draw(self.state, self.store.list_count)
        by_lists: bint = self.store.list_count > 1 and draw(self.state, 2)
        partner: Int = self.partners[item]
        home: Int = self.store.list_of[partner] if partner >= 0 else -1
        at: Int
        self.gap_count = 0
        if home >= 0 and may_hold(self.store, home, item) and draw(self.state, 8):
            self._scan(item, home, False)
        else:
            for at in range(self.store.list_count):
                number: Int = (start + at) % self.store.list_count
                if may_hold(self.store, number, item):
                    self._scan(item, number, by_lists)
        if not self.gap_count or self.tries > 1:
            self.gaps[self.gap_count] = Gap(
                start, draw(self.state, self.store.sizes[start] + 1), INFINITY
            )
            self.gap_count += 1
        for at in range(2 if home >= 0 and self.tries > 1 else 0):
            self.gaps[self.gap_count] = Gap(home, self.store.places[partner] + at, INFINITY)
            self.gap_count += 1
        may_stay_out: bint = may_hold(self.store, -1, item) and not forced
        best: Int = 0
        if self.tries > 1:
            best = self._best_on_graph(item, may_stay_out)
        elif may_stay_out and self.gaps[0].cost >= 0:
            best = -1
        if best >= 0:
            self.store.insert(item, self.gaps[best].number, self.gaps[best].position)
            self.store.write(self.gaps[best].number)
            self.store.finish()

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def _best_on_graph(self, item: Int, may_stay_out: bint) -> Int:
        """The index of the best of `gaps`, or -1 to leave the item out. If the item's partner is
        still out, the two are mostly tried together, as the constraints may need both."""
        partner: Int = self.partners[item]
        if partner >= 0 and (self.store.list_of[partner] >= 0 or not draw(self.state, 4)):
            partner = -1
        side: Int
        sides_end: Int = 1 + (partner >= 0 and self.sides[item] <= 0)
        mark: Mark = mark_of(self.state)
        lowest: double = energy(self.state) if may_stay_out else INFINITY
        best: Int = -1 if may_stay_out else 0
        at: Int
        for at in range(self.gap_count):
            self.store.insert(item, self.gaps[at].number, self.gaps[at].position)
            for side in range(partner >= 0 and self.sides[item] < 0, sides_end):
                if partner >= 0:
                    self.store.insert(partner, self.gaps[at].number, self.gaps[at].position + side)
                self.store.write(self.gaps[at].number)
                self.store.finish()
                if energy(self.state) < lowest:
                    best, lowest = at, energy(self.state)
                self.state.rollback(mark)
                if partner >= 0:
                    self.store.remove(partner)
            self.store.remove(item)
            self.store.find_latest(self.gaps[at].number)
        return best

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def _scan(self, item: Int, number: Int, only_best: bint) -> void:
        """Add the cheapest gaps of one list to `gaps`. A gap's cost is estimated as the `fixed`
        cost of the item in this list, plus the detour, plus the added penalties. `cost` and
        `limit` hold offsets of tables in `reals`, with -1 for no table."""
        count: Int = self.store.count
        cost: pointer[Cost] = self.current_cost()
        legs: p_double = self.distances
        scale: double = 1e-3 / self.typical  # If legs cost nothing, distances only break ties.
        fixed: double = 0
        if cost:
            fixed = self.store.reals[cost.items + item * (self.store.list_count + 1) + number + 1]
            if cost.legs[number] >= 0:
                legs, scale = self.store.reals + cost.legs[number], 1
        reals: p_double = self.store.reals
        limit: pointer[Limit]
        row: Int
        on_legs: bint = False
        for row in range(self.limit_starts[number], self.limit_starts[number + 1]):
            limit = self.limits + row
            on_legs |= limit.legs >= 0
            if limit.legs < 0:
                fixed += added_penalty(self.state.cells + limit.node, reals[limit.items + item])
        self.state.work += 4
        bound: double = self.gaps[self.tries - 1].cost if self.gap_count == self.tries else INFINITY
        if fixed >= bound:  # A detour is seldom shorter than the leg that it replaces.
            return
        items: pointer[Int] = self.store.members + number * count
        size: Int = self.store.sizes[number]
        best: Gap = Gap(number, -1, bound)
        before: Int = count
        at: Int
        first: Int = 0
        end: Int = size + 1
        if self.sides[item] and self.store.list_of[self.partners[item]] == number:
            at = self.store.places[self.partners[item]] + 1
            first, end = at if self.sides[item] > 0 else 0, end if self.sides[item] > 0 else at
            before = stop_at(self.store, number, first - 1)
        for at in range(first, end):
            after: Int = items[at] if at < size else count
            total: double = fixed + scale * detour(legs, count, before, item, after)
            if total < bound and self.store.windows >= 0:
                total += self._late_penalty(number, before, item, after)
            for row in range(
                self.limit_starts[number],
                self.limit_starts[number + 1] if on_legs and total < bound else 0,
            ):
                limit = self.limits + row
                if limit.legs >= 0:
                    amount: double = detour(reals + limit.legs, count, before, item, after)
                    amount += reals[limit.items + item]
                    total += added_penalty(self.state.cells + limit.node, amount)
            if total < bound and draw(self.state, _BLINK):
                best = Gap(number, at, total)
                bound = total if only_best else self._keep(best)
            before = after
        if only_best and best.position >= 0:
            self._keep(best)
        self.state.work += size * (1 + (self.store.windows >= 0))

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def _keep(self, gap: Gap) -> double:
        """Keep the gap if it is among the best `tries`. Return the cost that a gap must beat."""
        at: Int = min(self.gap_count, self.tries - 1)
        self.gap_count = at + 1
        while at and self.gaps[at - 1].cost > gap.cost:
            self.gaps[at] = self.gaps[at - 1]
            at -= 1
        self.gaps[at] = gap
        return self.gaps[self.tries - 1].cost if self.gap_count == self.tries else INFINITY

    @cython.cfunc
    @cython.inline
    @cython.nogil
    @cython.exceptval(check=False)
    def _late_penalty(self, number: Int, before: Int, item: Int, after: Int) -> double:
        width: Int = self.store.count + 1
        travel: p_double = self.store.reals + self.store.lateness[number].travel
        time: pointer[Time] = self.store.times + self.store.windows + item
        start: double = (
            time_of(self.store, self.store.windows + before) if before < self.store.count else 0
        )
        start = max(time.low, start + travel[before * width + item])
        late: double = max(0, start - time.high)
        late += max(0, start - late + travel[item * width + after] - self.store.latest[after])
        return (
            added_penalty(self.state.cells + self.store.lateness[number].node, late) if late else 0
        )


@cython.cfunc
@cython.inline
@cython.nogil
@cython.exceptval(check=False)
def detour(legs: p_double, count: Int, before: Int, item: Int, after: Int) -> double:
    row: p_double = legs + before * (count + 1)
    return row[item] + legs[item * (count + 1) + after] - row[after]


@cython.cfunc
@cython.inline
@cython.nogil
@cython.exceptval(check=False)
def added_penalty(cell: pointer[Cell], amount: double) -> double:
    old: double = excess(cell, cell.value)
    new: double = excess(cell, cell.value + amount)
    return cell.weight * (
        (new + cell.margin if new > 0 else 0) - (old + cell.margin if old > 0 else 0)
    )
