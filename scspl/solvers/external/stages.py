"""The optimum in a total order: one criterion after the other, each held at its best."""

from functools import partial

from scspl.semirings import Level
from scspl.solvers.external.criteria import components
from scspl.solvers.external.engine import Engine, Query
from scspl.solvers.external.near_ties import settle
from scspl.solvers.listing import Region
from scspl.solvers.search import Search


def optimise(engine: Engine, search: Search, region: Region) -> bool:
    semiring, criteria = search.semiring, engine.criteria
    last = len(criteria) - 1
    limits = [criterion.top for criterion in criteria]
    limits[last] += 1  # Only the last criterion may be forbidden by itself.
    settled: list[Level] = []

    def bounded(at: int, value: int) -> None:
        rest = (criterion.bound(0) for criterion in criteria[at + 1 :])
        parts = (*settled, criteria[at].bound(max(0, min(value, limits[at]))), *rest)
        # × makes the tuple a level: forbidden as a whole if an early component is.
        search.tighten(semiring.times(semiring.one, parts) if last else parts[0])

    for at, criterion in enumerate(criteria):
        level, ties = search.threshold
        floor = components(semiring, level)
        limits[at] = criterion.top
        if list(floor[:at]) == settled:
            limits[at] = criterion.ceiling(floor[at], ties or at < last)
        if criterion.top == limits[at] == 1 and at < last - 1:
            settled.append(criterion.bound(0))  # It has one value, which a later stage enforces.
            continue
        query = Query(engine.encoding.flat, at, tuple(limits), region)
        found = engine.minimise(search, query, partial(bounded, at))
        if found is None:
            return True
        if not criterion.exact:
            return settle(engine, search, query, found, partial(bounded, at))
        bounded(at, found.point[at])
        limits[at] = found.point[at] + 1
        settled.append(found.levels[at])
    return True
