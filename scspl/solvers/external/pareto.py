"""A Pareto front by the ε-constraint method, for any number of criteria.

What no point so far beats or equals is a union of boxes, each given by its upper limits. The
lexicographic optimum of a box is on the front, and splits every box that holds it.
"""

from collections.abc import Callable, Iterator, Sequence
from functools import partial
from operator import le, lt
from typing import TypeAlias

from scspl.solvers.external.engine import Engine, Found, Query
from scspl.solvers.listing import Region
from scspl.solvers.search import Search

Box: TypeAlias = tuple[int, ...]


def find_front(engine: Engine, search: Search) -> bool:
    whole = _whole(engine, search)
    boxes, front = [whole], []
    empty: list[Box] = []

    def bounded(value: int) -> None:
        first = engine.criteria[0].bound(max(0, min(value, whole[0])))
        search.tighten((first, *search.bound[1:]))

    while boxes:
        box = boxes.pop()
        found = _optimum(engine, search, box, empty, bounded if box == whole else lambda _: None)
        if found is not None:
            front.append(found)
            boxes = _without([*boxes, box], found.point)
    if search.goal.all:
        for found in front:
            if search.admits(tuple(found.levels)):  # Unless it is the cutoff itself.
                _list_ties(engine, search, found)
    return True


def _whole(engine: Engine, search: Search) -> Box:
    """The box of everything that is as good as the cutoff."""
    limits = []
    for criterion, floor in zip(engine.criteria, search.archive.cutoff.level, strict=True):
        pairs = zip(criterion.costs, engine.encoding.forbidden, strict=True)
        lost_alone = criterion.semiring.cap is not None or any(
            (costs[~forbidden] >= criterion.top).any() for costs, forbidden in pairs
        )
        free = lost_alone and floor == criterion.semiring.zero
        limits.append(criterion.top + 1 if free else criterion.ceiling(floor, ties=True))
    return tuple(limits)


def _optimum(
    engine: Engine, search: Search, box: Box, empty: list[Box], bounded: Callable[[int], None]
) -> Found | None:
    """The lexicographic optimum of a box. What is proved to hold nothing is added to `empty`."""
    limits, best = list(box), None
    for at, criterion in enumerate(engine.criteria):
        below = min(box[at], criterion.top) if best is None else best.point[at]
        tried = (*limits[:at], below, *limits[at + 1 :])
        if not any(all(map(le, tried, other)) for other in empty):
            minimise = partial(engine.minimise, search, Query(engine.encoding.flat, at, tried, {}))
            if found := (minimise() if at else minimise(bounded)):
                best, below = found, found.point[at]
            empty.append((*limits[:at], below, *limits[at + 1 :]))
        if best is None and box[at] <= criterion.top:
            return None
        limits[at] = below + 1
    return best


def _without(boxes: list[Box], point: Sequence[int]) -> list[Box]:
    kept = [box for box in boxes if not all(map(lt, point, box))]
    split = {
        (*box[:at], value, *box[at + 1 :])
        for box in set(boxes).difference(kept)
        for at, value in enumerate(point)
        if value
    }
    return kept + [
        box
        for box in sorted(split)
        if not any(box != other and all(map(le, box, other)) for other in (*split, *kept))
    ]


def _list_ties(engine: Engine, search: Search, first: Found) -> None:
    """Every assignment with the level of one point of the front."""
    sizes, limits = search.problem.sizes, [value + 1 for value in first.point]
    stack = [_around({}, first.values, sizes)]
    while stack:
        if (region := next(stack[-1], None)) is None:
            stack.pop()
        elif found := engine.minimise(search, Query(engine.encoding.flat, None, limits, region)):
            stack.append(_around(region, found.values, sizes))


def _around(region: Region, values: Sequence[int], sizes: Sequence[int]) -> Iterator[Region]:
    """Regions that together are this one without one assignment."""
    fixed = dict(region)
    for at, (value, size) in enumerate(zip(values, sizes, strict=False)):
        own = region.get(at, range(size))
        for side in (range(own.start, value), range(value + 1, own.stop)):
            if side:
                yield {**fixed, at: side}
        fixed[at] = range(value, value + 1)
