"""The earliest times that given lists allow, in plain Python.

A time that the lists push past its upper limit stays at that limit, and the difference counts as
the list's lateness: the "time warp" of Nagata, Bräysy and Dullaert (2010). The compiled kernel
computes the same times in `engine.anytime.list_store`.
"""

import bisect
from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple

from scspl.core.expressions.rules import Extent
from scspl.semirings.coding import Array
from scspl.solvers.anytime.graph.nodes import Decision
from scspl.transform.difference_constraints import NO_DELAY

Lists = Sequence[Sequence[int]]

MOST_LATENESS = 2**46


class Time(NamedTuple):
    """One variable of a dimension. Its decision holds its value less `base`."""

    decision: Decision
    base: int
    low: int
    high: int
    gaps: Sequence[int]
    """For each run of forbidden values between the two ends: its first value, and the next allowed
    value."""


class ListPush(NamedTuple):
    """A `DifferenceConstraint`, with the numbers of its dimensions. -1 means no dimension."""

    extent: Extent
    source: int
    target: int
    delays: Array
    is_equation: bool


class TimeRules(NamedTuple):
    """The fields are those of a `ListModel`."""

    item_count: int
    dimension_count: int
    times: Sequence[Time]
    pushes: Sequence[Sequence[ListPush]]
    precedences: Mapping[int, Sequence[tuple[int, int]]]


class EarliestTimes:
    def __init__(
        self,
        rules: TimeRules,
        lists: Lists,
        releases: Mapping[int, int],
        only: int | None = None,
    ) -> None:
        """`releases` are lower limits for some of the times. With `only`, the times are those of
        one list, and do not wait for the items of other lists."""
        self.rules, self.lists, self._releases = rules, lists, releases
        numbers = range(len(lists)) if only is None else [only]
        self._places = {item: (n, at) for n in numbers for at, item in enumerate(lists[n])}
        self.times: dict[int, int] = {}
        """By their numbers in `rules.times`."""
        self.binding: dict[int, int] = {}
        """The releases that delay their time."""
        self.lateness = [0] * len(lists)
        items = range(rules.item_count) if only is None else lists[only]
        unvisited = set(items)
        for first in items if rules.times else ():
            stack = [(first, self._awaited(first))] if first in unvisited else []
            unvisited.discard(first)
            while stack:
                awaited = stack[-1][1]
                if (other := next((c for c in awaited if c in unvisited), None)) is None:
                    self._set_times(stack.pop()[0])
                else:
                    unvisited.remove(other)
                    stack.append((other, self._awaited(other)))

    def _awaited(self, item: int) -> Iterator[int]:
        """The items whose times this item's times wait for."""
        rules, (number, at) = self.rules, self._places.get(item, (0, 0))
        if at:
            yield self.lists[number][at - 1]
        for time in range(item, len(rules.times), rules.item_count):
            yield from (
                earlier % rules.item_count for earlier, _ in rules.precedences.get(time, ())
            )

    def _set_times(self, item: int) -> None:
        """An earlier time that is not set yet shows a cycle of precedences, which counts as
        lateness. The last round is for the pushes with no target, which are upper limits on 0."""
        rules, times, late = self.rules, self.times, 0
        for dimension in (*range(rules.dimension_count), -1):
            value, equal_to = 0, []
            if dimension >= 0:
                time = rules.times[number := dimension * rules.item_count + item]
                value = time.low
            for source, delay, is_equation in self._pushes(item, dimension):
                if source >= 0 and source not in times:
                    late += 1 + abs(delay)
                    continue
                value = max(value, wanted := times.get(source, 0) + delay)
                equal_to += [wanted] * is_equation
            kept = 0
            if dimension >= 0:
                if self._releases.get(number, value) > value:
                    value = self.binding[number] = self._releases[number]
                if (gap := bisect.bisect_right(time.gaps, value)) % 2:
                    value = time.gaps[gap]
                kept = times[number] = min(value, time.high)
            late += value - kept + max(0, kept - min(equal_to, default=kept))
        if item in self._places:
            home = self._places[item][0]
            self.lateness[home] = min(self.lateness[home] + late, MOST_LATENESS)

    def _pushes(self, item: int, dimension: int) -> Iterator[tuple[int, int, bool]]:
        """On one time: each earlier time or -1, the delay, and whether the delay is exact."""
        rules = self.rules
        if item in self._places:
            number, at = self._places[item]
            for push in rules.pushes[number]:
                turn = (
                    _turn(push.extent, self.lists[number], at) if push.target == dimension else ()
                )
                if turn and (delay := push.delays.item(*turn)) != NO_DELAY:
                    source = push.source * rules.item_count + turn[0] if push.source >= 0 else -1
                    yield source, delay, push.is_equation
        if dimension >= 0:
            for earlier, delay in rules.precedences.get(dimension * rules.item_count + item, ()):
                yield earlier, delay, False


def _turn(extent: Extent, items: Sequence[int], at: int) -> Sequence[int]:
    """The parameters of the extent's turn that ends at this position; none if there is no turn."""
    if extent is Extent.LEGS:
        return items[at - 1 : at + 1] if at else ()
    ends = {Extent.FIRST: 0, Extent.LAST: len(items) - 1}
    return items[at : at + 1] if ends.get(extent, at) == at else ()
