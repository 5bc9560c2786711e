"""The constraint graph: its connected components, and the min-fill elimination order."""

import heapq
import math
from collections.abc import Collection, Iterable, Sequence
from typing import NamedTuple

from scspl.base.budget import check_time


class Elimination(NamedTuple):
    """An order for bucket elimination, with its costs."""

    order: list[int]
    separators: list[tuple[int, ...]]
    """For each variable of the order, its neighbours at the time: the scope of its message."""
    largest: int
    """Tuples in the largest bucket."""
    total: int
    """Tuples in all buckets."""

    @property
    def width(self) -> int:
        return max(map(len, self.separators), default=0)


class DisjointSets:
    """Union-find on the numbers below `count`, with path halving."""

    def __init__(self, count: int) -> None:
        self.parents = list(range(count))

    def root(self, number: int) -> int:
        """The representative of the set that contains the number."""
        parents = self.parents
        while parents[number] != number:
            parents[number] = parents[parents[number]]
            number = parents[number]
        return number

    def join(self, first: int, others: Iterable[int]) -> None:
        """Merge the sets of the others into the set of `first`, which keeps its representative."""
        root = self.root(first)
        for other in others:
            self.parents[self.root(other)] = root


def components(count: int, scopes: Iterable[Sequence[int]]) -> list[list[int]]:
    """The connected components of the constraint graph, each in ascending order."""
    sets = DisjointSets(count)
    for scope in scopes:
        if len(scope) > 1:
            sets.join(scope[0], scope[1:])
    parts: dict[int, list[int]] = {}
    for at in range(count):
        parts.setdefault(sets.root(at), []).append(at)
    return list(parts.values())


def neighbourhoods(count: int, scopes: Iterable[Sequence[int]]) -> list[set[int]]:
    neighbours: list[set[int]] = [set() for _ in range(count)]
    for scope in scopes:
        for at in scope:
            neighbours[at].update(scope)
    for at, around in enumerate(neighbours):
        around.discard(at)
    return neighbours


def min_fill(
    sizes: Sequence[int],
    scopes: Iterable[Sequence[int]],
    last: Collection[int] = (),
    give_up: float = math.inf,
    first: Sequence[int] = (),
) -> Elimination | None:
    """The min-fill heuristic: eliminate next the variable that adds the fewest edges.

    The variables in `first` come first, in their order, and those in `last` come last. Returns None
    as soon as a bucket would have more than `give_up` tuples.
    """
    neighbours = neighbourhoods(len(sizes), scopes)
    postponed, size = set(last), sizes.__getitem__
    forced_rank = {at: rank for rank, at in enumerate(first, -len(first))}

    def priority(at: int) -> tuple[bool, float, float]:
        check_time()
        if at in forced_rank:
            return at in postponed, forced_rank[at], 0
        adjacent = neighbours[at]
        tuples = sizes[at] * math.prod(map(size, adjacent)) if len(adjacent) < 200 else 0
        if not tuples or tuples > give_up or len(adjacent) > 60:
            return at in postponed, math.inf, len(adjacent)  # Counting the edges would be too slow.
        linked = sum([len(adjacent & neighbours[other]) for other in adjacent])
        return at in postponed, len(adjacent) * (len(adjacent) - 1) - linked, tuples

    current = {at: priority(at) for at in range(len(sizes))}
    queue = [(key, at) for at, key in current.items()]
    heapq.heapify(queue)
    order, separators, largest, total = [], [], 1, 0
    while queue:
        key, at = heapq.heappop(queue)
        if current.get(at) != key:
            continue
        del current[at]
        check_time()
        adjacent = neighbours[at]
        tuples = sizes[at] * math.prod(map(size, adjacent))
        if tuples > give_up:
            return None
        order.append(at)
        separators.append(tuple(sorted(adjacent)))
        largest, total = max(largest, tuples), total + tuples
        touched = set(adjacent)
        for other in adjacent:
            neighbours[other].discard(at)
            if len(adjacent - neighbours[other]) > 1:
                neighbours[other] |= adjacent - {other}
                if len(adjacent) <= 60:
                    touched |= {n for n in neighbours[other] if len(neighbours[n] & adjacent) > 1}
        for other in touched - {at}:
            if current[other] != (key := priority(other)):
                current[other] = key
                heapq.heappush(queue, (key, other))
    return Elimination(order, separators, largest, total)
