"""Cheapest insertion (Solomon, 1987) in plain Python: each item goes where it adds the least cost,
among the positions at which it violates the limits (such as capacities) and time windows least.
Matrices give the cost of each leg (arc); their index `model.count` is a list's start and end.

Where precedences link the times of items, as in a job shop, items are appended in topological
order. That is list scheduling, and it cannot close a cycle of precedences.
"""

import random
from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np

from scspl.base.budget import check_time
from scspl.base.numbers import INF
from scspl.semirings.coding import Array
from scspl.solvers.anytime.lists.earliest import EarliestTimes
from scspl.solvers.anytime.lists.estimates import ListEstimates

_VIOLATION = 1e4
"""The cost of a typical violation, as a multiple of the typical cost of a leg."""
_TIE = 1e-3
"""The weight of distances and of start times, which break ties between positions."""
_LISTS_TRIED = 12
"""Further lists are tried only while every position so far breaks a limit."""
_RUINED = 8
_LEAVES_PARTNER = 0.2
"""The share of noisy insertions that take no account of the item's partner."""


class _Gaps(NamedTuple):
    """The insertion positions in one list. Each array has an entry for each position."""

    before: Array
    after: Array
    """The stops on either side."""
    totals: list[float]
    """The values of the list's limits."""
    earliest: Array
    """The time of the stop before; the last entry is followed by 0, for the end of the list."""
    latest: Array
    """The latest time of the stop after, for which no later stop is late."""
    slack: Array
    """By how much all later stops can be delayed before the first passes its due date."""
    weight: Array
    """The sum of the later stops' costs for a unit of tardiness."""
    estimate: list[float]
    """Of the whole list: its violations, its part of each cost, and its length."""


class Insertion:
    """Lists into which items are inserted, guided by `ListEstimates`."""

    def __init__(self, estimates: ListEstimates, lists: Sequence[Sequence[int]]) -> None:
        self.estimates, self.model = estimates, estimates.model
        self.lists = [list(items) for items in lists]
        self._gaps: dict[int, _Gaps] = {}
        self.work = 0

    def complete(self, items: Iterable[int], order: int = 0) -> None:
        """Insert those of the items that are in no list. `order` picks the sort keys; with 0, the
        items that are hardest to place come first."""
        estimates, model = self.estimates, self.model
        waiting = set(items).difference(*self.lists)
        appends = model.links_items and max(model.partners.others) < 0
        if appends:
            keys = self._earliest_starts()
        elif estimates.due and estimates.due.weights.any() and not order:
            keys = estimates.due.dates
        else:
            keys = estimates.orders[order % len(estimates.orders)]
        for item in sorted(waiting, key=lambda item: (model.allowed_lists[item, 0], keys[item])):
            # Partners, such as a pickup and its delivery, are inserted together and in order.
            pair = item, model.partners.others[item]
            for member in reversed(pair) if model.partners.sides[item] > 0 else pair:
                if member in waiting:
                    waiting.remove(member)
                    self.insert(member, at_end=appends)

    def improved(self, work: int) -> "Insertion":
        """Improve by ruin and recreate, until `work` lists have been scanned for an insertion.
        Worse lists are never accepted."""
        best, model = self, self.model
        generator, size = random.Random(0), min(_RUINED, model.count)
        for iteration in range(0 if model.links_items else 2 * model.count):
            if work <= 0:
                break
            items = self.estimates.neighbours[generator.randrange(model.count), :size].tolist()
            items += [other for item in items if (other := model.partners.others[item]) >= 0]
            changed = best.copy()
            changed.remove(items)
            changed.complete(items, iteration)
            work -= changed.work
            best = min(changed, best, key=Insertion._estimate)
        return best

    def _estimate(self) -> list[float]:
        """The violations of all lists, and then each cost, and last their length."""
        rows = (self._gaps_of(list_id).estimate for list_id in range(len(self.lists)))
        return [round(sum(column), 6) for column in zip(*rows, strict=True)]

    def _earliest_starts(self) -> Array:
        """Sort keys by the precedences alone. Ties follow the topological order."""
        model = self.model
        times = EarliestTimes(model, [[] for _ in self.lists], {}).times
        first = [(time, at) for at, time in times.items() if at < model.count]
        keys = np.empty(model.count)
        keys[[item for _, item in sorted(first, key=lambda pair: pair[0])]] = range(model.count)
        return keys

    def copy(self) -> "Insertion":
        other = Insertion(self.estimates, self.lists)
        other._gaps = {list_id: self._gaps_of(list_id) for list_id in range(len(self.lists))}
        return other

    def replace(self, lists: Sequence[list[int]]) -> None:
        for list_id, items in enumerate(lists):
            if items != self.lists[list_id]:
                self.lists[list_id] = items
                self._gaps.pop(list_id, None)

    def remove(self, items: Iterable[int]) -> None:
        unwanted = set(items)
        self.replace([[item for item in row if item not in unwanted] for row in self.lists])

    def put(self, item: int, list_id: int, position: int) -> None:
        self.lists[list_id].insert(position, item)
        self._gaps.pop(list_id, None)

    def insert(self, item: int, noise: random.Random | None = None, at_end: bool = False) -> None:
        """Insert the item at its cheapest position. An optional item may be cheaper left out."""
        check_time()
        # `allowed[0]` says whether the item may be in no list; `allowed[n + 1]` is for list n.
        allowed, (partners, sides) = self.model.allowed_lists[item], self.model.partners
        list_ids = [n for n in range(len(self.lists)) if allowed[n + 1] or not allowed.any()]
        homes = [list_id for list_id in list_ids if partners[item] in self.lists[list_id]]
        if noise and noise.random() < _LEAVES_PARTNER:
            homes = []
        best, chosen = 0.0 if allowed[0] and not homes else INF, None
        for tried, list_id in enumerate(homes or self._nearest_first(item, list_ids)):
            if tried >= _LISTS_TRIED and best < _VIOLATION * self.estimates.typical / 100:
                break
            costs, self.work = self._costs(item, list_id), self.work + 1
            if noise:
                costs += [noise.random() * 2 * self.estimates.typical for _ in costs]
            if at_end:
                costs[:-1] = INF
            elif homes and sides[item]:
                after = self.lists[list_id].index(partners[item]) + 1
                costs[slice(after) if sides[item] > 0 else slice(after, None)] = INF
            if costs[at := int(costs.argmin())] < best:
                best, chosen = costs[at], (list_id, at)
        if chosen:
            self.put(item, *chosen)

    def _nearest_first(self, item: int, list_ids: list[int]) -> list[int]:
        """The two shortest lists, and then those with most of the item's neighbours."""
        if len(list_ids) <= _LISTS_TRIED:
            return list_ids
        near = set(self.estimates.neighbours[item].tolist())
        by_size = sorted(list_ids, key=lambda list_id: len(self.lists[list_id]))
        others = sorted(by_size[2:], key=lambda n: -len(near.intersection(self.lists[n])))
        return by_size[:2] + others

    def _costs(self, item: int, list_id: int) -> Array:
        """The estimated cost of inserting the item at each position of a list."""
        estimates, model, gaps = self.estimates, self.model, self._gaps_of(list_id)

        def added(legs: Array) -> Array:
            detour = legs[gaps.before, item] + legs[item, gaps.after]
            return np.asarray(detour - legs[gaps.before, gaps.after])

        costs = _TIE * added(estimates.distances)
        for cost in estimates.costs[:1]:
            legs = cost.legs[list_id]
            costs += cost.items[item, list_id + 1] + (0 if legs is None else added(legs))
        violations = np.zeros(len(costs))
        for limit, total in zip(estimates.limits[list_id], gaps.totals, strict=True):
            (low, high), step = limit.node.limits, limit.node.step or 1
            new = total + limit.items[item] + (0 if limit.legs is None else added(limit.legs))
            excess = np.maximum(0, np.maximum(low - new, new - high))
            violations += (excess - max(0, low - total, total - high)) / step
        if (travel := estimates.travel[list_id]) is not None and (due := estimates.due):
            time = model.times[estimates.dimension * model.count + item]
            low = estimates.releases.get(estimates.dimension * model.count + item, time.low)
            start = np.maximum(low, gaps.earliest[:-1] + travel[gaps.before, item])
            arrival = np.minimum(start, time.high) + travel[item, gaps.after]
            late = np.maximum(0, start - time.high) + np.maximum(0, arrival - gaps.latest)
            violations += late / time.decision.step
            delay = arrival - gaps.earliest[1:]
            costs += due.weights[item] * np.maximum(0, start - due.dates[item])
            costs += gaps.weight * np.maximum(0, delay - gaps.slack)
            if not estimates.is_exact:  # Something reads the times, so a list should end early.
                costs += _TIE * (gaps.earliest[-2] + np.maximum(0, delay))
        return costs + _VIOLATION * max(estimates.typical, np.abs(costs).max() / 100) * violations

    def _gaps_of(self, list_id: int) -> _Gaps:
        """Compute and cache what is needed to rate an insertion into the list in constant time."""
        if list_id in self._gaps:
            return self._gaps[list_id]
        estimates, model, items = self.estimates, self.model, self.lists[list_id]
        before, after = np.array([model.count, *items]), np.array([*items, model.count])
        limits, legs = estimates.limits[list_id], (before, after)
        totals = [c.empty + c.items[items].sum() + _length(c.legs, legs) for c in limits]
        ranges = zip((limit.node.limits for limit in limits), totals, strict=True)
        violation = sum(max(0, low - total, total - high) for (low, high), total in ranges)
        linear = estimates.costs
        costs = [c.items[items, list_id + 1].sum() + _length(c.legs[list_id], legs) for c in linear]
        self.work += 1 + len(items) * model.dimension_count // 8
        earliest, (latest, slack, weight) = np.zeros(len(after) + 1), np.zeros((3, len(after)))
        if (travel := estimates.travel[list_id]) is not None and (due := estimates.due):
            timed = EarliestTimes(model, self.lists, estimates.releases, only=list_id)
            first = estimates.dimension * model.count
            violation += timed.lateness[list_id]
            earliest[1:-1] = [timed.times[first + item] for item in items]
            tardiness = np.maximum(0, earliest[1:-1] - due.dates[items]) @ due.weights[items]
            costs[:1] = [sum(costs[:1]) + tardiness]
            for at in reversed(range(len(items))):
                needed = latest[at + 1] - travel[items[at], after[at + 1]]
                latest[at] = min(model.times[first + items[at]].high, needed)
            item_slack = np.maximum(0, due.dates[items] - earliest[1:-1])
            slack[:-1] = np.minimum.accumulate(item_slack[::-1])[::-1]
            weight[:-1] = np.cumsum(due.weights[items][::-1])[::-1]
        estimate = [violation, *costs, estimates.distances[before, after].sum()]
        gaps = _Gaps(before, after, totals, earliest, latest, slack, weight, estimate)
        return self._gaps.setdefault(list_id, gaps)


def _length(matrix: Array | None, legs: tuple[Array, Array]) -> float:
    return 0 if matrix is None else matrix[legs].sum()
