# cython: infer_types=True
"""Ruin and recreate on lists: slack induction by string removals (Christiaens and Vanden Berghe,
2020). Strings of items are removed around a random item, and the items are inserted again one by
one, each at its cheapest position. Limits and time windows count with their penalties.

A `list_id` is the index of a list, or -1. A `Gap` is a list and an insertion position, with the
estimated cost. A leg is the arc between consecutive items, and the item `store.count` stands for
both ends of a list. A limit is a constraint on a sum over one list, such as a capacity. An item's
partner (or -1) belongs in the same list, as a delivery does with its pickup. The graph is the
model's graph of invariants, whose energy is the objective plus the penalties. `ruin.pxd` declares
the fields, `detour` and `added_penalty`. With `is_exact`, the estimates omit no constraint or cost.
"""

import cython
from cython import bint, cast, double, p_double, pointer, sizeof, void
from cython.cimports.libc.math import INFINITY
from cython.cimports.scspl.engine.anytime.list_store import Limit, ListMove, ListStore
from cython.cimports.scspl.engine.store import Int

_LONGEST_STRING = cython.declare(Int, 10)
_BLINK = cython.declare(Int, 100)
"""An insertion position is skipped with probability 1 / `_BLINK`."""


@cython.final
@cython.cclass
class RuinAndRecreate(ListMove):
    def __init__(self, store: ListStore, arrays: object, mean_removed: int, tries: int) -> None:
        """If `tries` is above 1, an item's best `tries` insertion positions, and some others, are
        evaluated on the graph. Otherwise the estimates alone decide."""
        ListMove.__init__(self, store, arrays)
        self.mean_removed, self.tries = mean_removed, tries
        self.removed, self.keys = self.integers(store.count), self.doubles(store.count)
        # `stamp` counts the moves, and marks the items and the lists that this move has ruined.
        self.item_stamps = self.integers(store.count)
        self.list_stamps = self.integers(store.list_count)
        self.gaps = cast(pointer[Gap], self.allocate(2 * tries + 4, sizeof(Gap)))
        self.partners = store.integers_of(arrays.partners)
        self.sides = store.integers_of(arrays.sides)  # 1: after the partner. -1: before. 0: either.
        self.limits = cast(pointer[Limit], store.integers_of(arrays.limits))
        self.limit_starts = store.integers_of(arrays.limit_starts)
        self.orders = cast(p_double, store.integers_of(arrays.orders))  # Rows of sort keys.
        self.order_count = len(arrays.orders)
        self.distances = store.reals + cast(Int, arrays.distances)
        self.typical_leg = arrays.typical

    def apply(self, index: Int, threshold: double) -> bint:
        self.store.begin()
        self._ruin(self.first_item(index))
        for at in range(self.removed_count):
            self.store.write_absent(self.removed[at])
        for at in range(self.store.list_count):
            if self.store.edited[at]:
                self.store.write(at)
        self.store.finish()
        self._sort()
        # Several optional items that lie close together may pay only as a group.
        forced: Int = self.randrange(4) // 2 * (1 + self.randrange(3))
        for at in range(self.removed_count):
            if self.state.overflowed:
                return False
            self._insert(self.removed[at], at < forced)
        return True

    def _ruin(self, seed: Int) -> void:
        """Remove strings of items from the lists of the seed item's nearest neighbours."""
        used: Int = 0
        placed: Int = 0
        for at in range(self.store.list_count):
            used, placed = used + (self.store.sizes[at] > 0), placed + self.store.sizes[at]
        mean_size: Int = (placed + used // 2) // max(1, used)
        longest: Int = max(1, min(_LONGEST_STRING, self.mean_removed, mean_size))
        strings: Int = 1 + self.randrange(64 * 4 * self.mean_removed // (1 + longest) - 64) // 64
        # A long list may pass the same place several times.
        repeats: bint = used < strings or (placed > 30 * used and self.randrange(2))
        self.stamp, self.removed_count = self.stamp + 1, 0
        for at in range(self.neighbour_count):
            item: Int = self.neighbours[seed * self.neighbour_count + at]
            if at and not (self.has_distances and (self.is_exact or self.randrange(4))):
                item = self.randrange(self.store.count)
            list_id: Int = self.store.list_of[item]
            if list_id < 0:
                if self.removed_count < 2 * self.mean_removed:
                    self._remove(item)
            elif repeats or self.list_stamps[list_id] != self.stamp:
                if not strings:
                    break
                self.list_stamps[list_id], strings = self.stamp, strings - 1
                length: Int = 1 + self.randrange(min(longest, self.store.sizes[list_id]))
                self._remove_string(item, length)
        for at in range(self.removed_count):
            if self.partners[self.removed[at]] >= 0:
                self._remove(self.partners[self.removed[at]])

    def _remove_string(self, item: Int, length: Int) -> void:
        """Remove `length` items around `item`. Half of the strings leave some inner items in."""
        list_id: Int = self.store.list_of[item]
        size: Int = self.store.sizes[list_id]
        kept: Int = 0
        if 1 < length < size and self.randrange(2):
            kept = 1
            while length + kept < size and self.randrange(10):
                kept += 1
        lowest: Int = max(0, self.store.positions[item] - length - kept + 1)
        highest: Int = min(self.store.positions[item], size - length - kept)
        first: Int = lowest + self.randrange(highest - lowest + 1)
        split: Int = 1 + self.randrange(length - 1) if kept else length
        for at in range(length):
            self._remove(self.store.item_at(list_id, first + (kept if at >= split else 0)))

    def _remove(self, item: Int) -> void:
        if self.item_stamps[item] != self.stamp:
            self.item_stamps[item], self.removed[self.removed_count] = self.stamp, item
            self.removed_count += 1
            if self.store.list_of[item] >= 0:
                self.store.remove(item)

    def _sort(self) -> void:
        """Sort `removed` by a random row of `orders`, or at random. Partners stay adjacent."""
        row: Int = self.randrange(self.order_count + 2)
        for done in range(self.removed_count):
            item: Int = self.removed[done]
            key: double = self.randrange(1 << 20)
            if row < self.order_count:
                key = self.orders[row * self.store.count + item]
            beside: Int = -1  # The index beside the item's partner, if that is sorted already.
            for at in range(done if self.partners[item] >= 0 else 0):
                if self.removed[at] == self.partners[item]:
                    key, beside = self.keys[at], at + (self.sides[item] >= 0)
            at = done
            while at and (self.keys[at - 1] > key if beside < 0 else at > beside):
                self.keys[at], self.removed[at] = self.keys[at - 1], self.removed[at - 1]
                at -= 1
            self.keys[at], self.removed[at] = key, item
        self.state.work += 4 * self.removed_count

    def _insert(self, item: Int, forced: bint) -> void:
        """Insert the item at its best gap. An optional item may stay out, unless `forced`."""
        start: Int = self.randrange(self.store.list_count)
        one_per_list: bint = self.store.list_count > 1 and self.randrange(2)
        partner: Int = self.partners[item]
        home: Int = self.store.list_of[partner] if partner >= 0 else -1
        self.gap_count = 0
        if home >= 0 and self.store.may_hold(home, item) and self.randrange(8):
            self._scan(item, home, False)
        else:
            for at in range(self.store.list_count):
                list_id: Int = (start + at) % self.store.list_count
                if self.store.may_hold(list_id, item):
                    self._scan(item, list_id, one_per_list)
        if not self.gap_count or self.tries > 1:
            position: Int = self.randrange(self.store.sizes[start] + 1)
            self.gaps[self.gap_count] = Gap(start, position, INFINITY)
            self.gap_count += 1
        for at in range(2 if home >= 0 and self.tries > 1 else 0):
            self.gaps[self.gap_count] = Gap(home, self.store.positions[partner] + at, INFINITY)
            self.gap_count += 1
        may_stay_out: bint = self.store.may_hold(-1, item) and not forced
        best: Int = 0
        if self.tries > 1:
            best = self._best_on_graph(item, may_stay_out)
        elif may_stay_out and self.gaps[0].cost >= 0:
            best = -1
        if best >= 0:
            self.store.insert(item, self.gaps[best].list_id, self.gaps[best].position)
            self.store.write(self.gaps[best].list_id)
            self.store.finish()

    def _best_on_graph(self, item: Int, may_stay_out: bint) -> Int:
        """The index of the best of `gaps`, or -1 to leave the item out. If the item's partner is
        still out, the two are mostly tried together, as the constraints may need both."""
        partner: Int = self.partners[item]
        if partner >= 0 and (self.store.list_of[partner] >= 0 or not self.randrange(4)):
            partner = -1
        # The partner is tried before the item (side 0), after the item (side 1), or on both sides.
        first_side: Int = 1 if partner >= 0 and self.sides[item] < 0 else 0
        last_side: Int = 1 if partner >= 0 and self.sides[item] <= 0 else 0
        mark = self.state.mark()
        lowest: double = self.state.energy() if may_stay_out else INFINITY
        best: Int = -1 if may_stay_out else 0
        for at in range(self.gap_count):
            self.store.insert(item, self.gaps[at].list_id, self.gaps[at].position)
            for side in range(first_side, last_side + 1):
                if partner >= 0:
                    self.store.insert(partner, self.gaps[at].list_id, self.gaps[at].position + side)
                self.store.write(self.gaps[at].list_id)
                self.store.finish()
                if self.state.energy() < lowest:
                    best, lowest = at, self.state.energy()
                self.state.rollback(mark)
                if partner >= 0:
                    self.store.remove(partner)
            self.store.remove(item)
            self.store.find_latest(self.gaps[at].list_id)
        return best

    def _scan(self, item: Int, list_id: Int, only_best: bint) -> void:
        """Add the cheapest gaps of one list to `gaps`. A gap's cost is estimated as the `fixed`
        cost of the item in this list, plus the detour, plus the added penalties. `cost` and
        `limit` hold offsets of tables in `reals`, with -1 for no table."""
        count: Int = self.store.count
        cost = self.current_cost()
        legs: p_double = self.distances
        scale: double = 1e-3 / self.typical_leg  # If legs cost nothing, distances only break ties.
        fixed: double = 0
        if cost:
            fixed = self.store.reals[cost.items + item * (self.store.list_count + 1) + list_id + 1]
            if cost.legs[list_id] >= 0:
                legs, scale = self.store.reals + cost.legs[list_id], 1
        reals: p_double = self.store.reals
        on_legs: bint = False
        first_limit, end_limit = self.limit_starts[list_id], self.limit_starts[list_id + 1]
        for row in range(first_limit, end_limit):
            limit = self.limits + row
            on_legs |= limit.legs >= 0
            if limit.legs < 0:
                fixed += added_penalty(self.state.cells + limit.node, reals[limit.items + item])
        self.state.work += 4
        bound: double = self.gaps[self.tries - 1].cost if self.gap_count == self.tries else INFINITY
        if fixed >= bound:  # A detour is seldom shorter than the leg that it replaces.
            return
        items: pointer[Int] = self.store.members + list_id * count
        size: Int = self.store.sizes[list_id]
        best: Gap = Gap(list_id, -1, bound)
        before: Int = count
        first: Int = 0
        end: Int = size + 1
        if self.sides[item] and self.store.list_of[self.partners[item]] == list_id:
            at = self.store.positions[self.partners[item]] + 1
            first, end = at if self.sides[item] > 0 else 0, end if self.sides[item] > 0 else at
            before = self.store.item_at(list_id, first - 1)
        for at in range(first, end):
            after: Int = items[at] if at < size else count
            total: double = fixed + scale * detour(legs, count, before, item, after)
            if total < bound and self.store.first_window >= 0:
                total += self._late_penalty(list_id, before, item, after)
            for row in range(first_limit, end_limit if on_legs and total < bound else 0):
                limit = self.limits + row
                if limit.legs >= 0:
                    amount: double = detour(reals + limit.legs, count, before, item, after)
                    amount += reals[limit.items + item]
                    total += added_penalty(self.state.cells + limit.node, amount)
            if total < bound and self.randrange(_BLINK):
                best = Gap(list_id, at, total)
                bound = total if only_best else self._keep(best)
            before = after
        if only_best and best.position >= 0:
            self._keep(best)
        self.state.work += size * (1 + (self.store.first_window >= 0))

    def _keep(self, gap: Gap) -> double:
        """Keep the gap if it is among the best `tries`. Return the cost that a gap must beat."""
        at: Int = min(self.gap_count, self.tries - 1)
        self.gap_count = at + 1
        while at and self.gaps[at - 1].cost > gap.cost:
            self.gaps[at] = self.gaps[at - 1]
            at -= 1
        self.gaps[at] = gap
        return self.gaps[self.tries - 1].cost if self.gap_count == self.tries else INFINITY

    def _late_penalty(self, list_id: Int, before: Int, item: Int, after: Int) -> double:
        width: Int = self.store.count + 1
        travel: p_double = self.store.reals + self.store.lateness[list_id].travel
        time = self.store.times + self.store.first_window + item
        start: double = 0
        if before < self.store.count:
            start = self.store.time_of(self.store.first_window + before)
        start = max(time.low, start + travel[before * width + item])
        late: double = max(0, start - time.high)
        late += max(0, start - late + travel[item * width + after] - self.store.latest[after])
        cell = self.state.cells + self.store.lateness[list_id].node
        return added_penalty(cell, late) if late else 0
