"""`all`, `top` and `for` from any solver that can find one optimum in a total order.

This is Lawler's method. The keys are cut into intervals of their lexicographic order; an
interval's optimum splits it into smaller ones, and the most promising interval is solved next.
"""

import heapq
from collections.abc import Callable, Iterator
from functools import partial
from typing import NamedTuple, Protocol, TypeAlias

from scspl.solvers.search import Search

Region: TypeAlias = dict[int, range]
"""The values that some variables are confined to."""


class Optimiser(Protocol):
    def __call__(self, search: Search, region: Region) -> bool:
        """Offer the best assignment of the region to the search. True if that is proved."""


class _Interval(NamedTuple):
    """The keys that start with `prefix` and go on with one of `values`."""

    prefix: tuple[int, ...]
    values: range | None


def list_by_regions(search: Search, optimise: Optimiser) -> bool:
    if not search.goal.listing:
        return optimise(search, {})
    semiring, sizes = search.semiring, search.problem.sizes
    interest = range(len(sizes)) if search.goal.interest is None else search.goal.interest
    queue = [
        (semiring.sort_key(search.bound), (0,) * len(sizes), search.bound, _Interval((), None))
    ]
    while queue:
        _, least, bound, interval = heapq.heappop(queue)
        if not search.admits(bound, least):
            continue
        region = {at: range(v, v + 1) for at, v in zip(interest, interval.prefix, strict=False)}
        if interval.values is not None:
            region[interest[len(interval.prefix)]] = interval.values
        child = search.child(
            cutoff=search.threshold, relay=search.forward if region else search.follow
        )
        child.bound = bound
        if not child.run(partial(optimise, region=region)):
            return False
        if child.latest is not None:
            key = search.archive.key(child.latest[0])
            for part in _split(interval, key, [sizes[at] for at in interest]):
                first = dict(zip(interest, (*part.prefix, *(part.values or ())[:1]), strict=False))
                least = tuple(first.get(at, 0) for at in range(len(sizes)))
                heapq.heappush(queue, (semiring.sort_key(child.best), least, child.best, part))
    return True


def _split(interval: _Interval, key: tuple[int, ...], sizes: list[int]) -> Iterator[_Interval]:
    """The interval without that key."""
    for depth in range(len(interval.prefix), len(key)):
        values = interval.values if depth == len(interval.prefix) else None
        values = values or range(sizes[depth])
        for side in (range(values.start, key[depth]), range(key[depth] + 1, values.stop)):
            if side:
                yield _Interval(key[:depth], side)


def by_restriction(optimise: Callable[[Search], bool]) -> Optimiser:
    """An optimiser that starts afresh on each region, as a problem of its own."""

    def within(search: Search, region: Region) -> bool:
        if not region:
            return optimise(search)
        child = search.child(
            search.problem.restricted(region), cutoff=search.threshold, relay=search.follow
        )
        child.bound = search.bound
        return child.run(optimise)

    return within
