"""The earliest times that given lists allow. `engine.anytime.list_store` is the compiled version.

A time that would pass its upper limit stays at that limit, and the difference counts as the list's
lateness: the "time warp" of Nagata, Bräysy and Dullaert (2010).

A dimension has one time for each item. A push is a difference constraint
`target time >= source time + delay` for a list's items, legs (consecutive pairs), first item or
last item, as its `extent` says. A precedence is such a constraint between two given times.
"""

import bisect
from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple, Protocol

from scspl.core.expressions.rules import Extent
from scspl.semirings.coding import Array
from scspl.solvers.anytime.graph.nodes import Decision
from scspl.transform.difference_constraints import NO_DELAY

Lists = Sequence[Sequence[int]]

MOST_LATENESS = 2**46


class Time(NamedTuple):
    """One variable of a dimension. Its decision holds its value minus `base`."""

    decision: Decision
    base: int
    low: int
    high: int
    gaps: Sequence[int]
    """For each gap in the domain: its first value, and the first allowed value after the gap."""


class ListPush(NamedTuple):
    """A `DifferenceConstraint`, with the indices of its dimensions. -1 means no dimension."""

    extent: Extent
    source: int
    target: int
    delays: Array
    is_equation: bool


class TimedLists(Protocol):
    """The part of a `ListModel` that determines the times."""

    count: int
    dimension_count: int
    times: list[Time]
    pushes: list[list[ListPush]]
    precedences: dict[int, list[tuple[int, int]]]


class EarliestTimes:
    def __init__(
        self, model: TimedLists, lists: Lists, releases: Mapping[int, int], only: int | None = None
    ) -> None:
        """`releases` are lower limits for some of the times. With `only`, the times are those of
        one list, and do not wait for the items of other lists."""
        self.model, self.lists, self._releases = model, lists, releases
        list_ids = range(len(lists)) if only is None else [only]
        self._positions = {item: (n, at) for n in list_ids for at, item in enumerate(lists[n])}
        self.times: dict[int, int] = {}
        """By their indices in `model.times`."""
        self.binding: dict[int, int] = {}
        """The releases that delay their time."""
        self.lateness = [0] * len(lists)
        # Depth-first search, so that an item's times are set after the times that they wait for.
        items = range(model.count) if only is None else lists[only]
        unvisited = set(items)
        for first in items if model.times else ():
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
        model, (list_id, at) = self.model, self._positions.get(item, (0, 0))
        if at:
            yield self.lists[list_id][at - 1]
        for time in range(item, len(model.times), model.count):
            for earlier, _ in model.precedences.get(time, ()):
                yield earlier % model.count

    def _set_times(self, item: int) -> None:
        """Compute the item's time in each dimension. An earlier time that is not set yet shows a
        cycle of precedences, which counts as lateness. Dimension -1 is for the pushes with no
        target, which are upper limits."""
        model, times, late = self.model, self.times, 0
        for dimension in (*range(model.dimension_count), -1):
            value, equal_to = 0, []
            if dimension >= 0:
                time = model.times[time_id := dimension * model.count + item]
                value = time.low
            for source, delay, is_equation in self._pushes(item, dimension):
                if source >= 0 and source not in times:
                    late += 1 + abs(delay)
                    continue
                value = max(value, wanted := times.get(source, 0) + delay)
                if is_equation:
                    equal_to.append(wanted)
            kept = 0
            if dimension >= 0:
                if self._releases.get(time_id, value) > value:
                    value = self.binding[time_id] = self._releases[time_id]
                if (gap := bisect.bisect_right(time.gaps, value)) % 2:
                    value = time.gaps[gap]
                kept = times[time_id] = min(value, time.high)
            late += value - kept + max(0, kept - min(equal_to, default=kept))
        if item in self._positions:
            home = self._positions[item][0]
            self.lateness[home] = min(self.lateness[home] + late, MOST_LATENESS)

    def _pushes(self, item: int, dimension: int) -> Iterator[tuple[int, int, bool]]:
        """Each constraint on one time: its earlier time or -1, its delay, and `is_equation`."""
        model = self.model
        list_id, at = self._positions.get(item, (-1, 0))
        for push in model.pushes[list_id] if list_id >= 0 else ():
            if push.target == dimension and (ends := _ends(push.extent, self.lists[list_id], at)):
                source = push.source * model.count + ends[0] if push.source >= 0 else -1
                if (delay := push.delays.item(*ends)) != NO_DELAY:
                    yield source, delay, push.is_equation
        if dimension >= 0:
            for earlier, delay in model.precedences.get(dimension * model.count + item, ()):
                yield earlier, delay, False


def _ends(extent: Extent, items: Sequence[int], at: int) -> Sequence[int]:
    """The items of the loop iteration that ends at this position; empty if there is none."""
    if extent is Extent.LEGS:
        return items[at - 1 : at + 1] if at else ()
    ends = {Extent.FIRST: 0, Extent.LAST: len(items) - 1}
    return items[at : at + 1] if ends.get(extent, at) == at else ()
