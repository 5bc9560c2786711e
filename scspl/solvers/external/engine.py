"""The one question that a library is asked: the lowest value of a criterion, within limits."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping, Sequence
from typing import ClassVar, NamedTuple

from scspl.base.values import Value
from scspl.core import Problem
from scspl.semirings import Level
from scspl.solvers.external.child import Child
from scspl.solvers.external.criteria import (
    BITS,
    components,
    criteria_of,
    forbidden_levels,
    require_forms,
    too_large,
)
from scspl.solvers.external.flat import Flat, flatten
from scspl.solvers.listing import Region
from scspl.solvers.search import Search


class Encoding:
    """A problem in whole numbers. It raises `Unfit` for one that has no such form."""

    def __init__(self, problem: Problem) -> None:
        require_forms(problem.semiring)
        self.flat, soft = flatten(problem)
        if any(row.reach >= 2**BITS for row in self.flat.rows):
            raise too_large("the terms of a linear sum add up to more")
        self.criteria = criteria_of(soft)
        self.forbidden = forbidden_levels(soft)


class Query(NamedTuple):
    flat: Flat
    objective: int | None
    """The criterion to minimise; None if any solution will do."""
    limits: Sequence[int]
    """Each criterion stays below its limit. One above its `top` allows it to be forbidden."""
    region: Region


class Found(NamedTuple):
    values: Sequence[int]
    """Of the flat form's variables."""
    levels: Sequence[Level]
    point: tuple[int, ...]
    """For each criterion, the ceiling of its level: its value, if it is exact."""


class Engine(ABC):
    """One library at work on one problem."""

    library: ClassVar[str]
    """Its name in messages, and in `worker.py`."""

    def __init__(self, encoding: Encoding, search: Search, options: Mapping[str, Value]) -> None:
        self.encoding, self.criteria, self.options = encoding, encoding.criteria, options
        self.check, self.counts = search.check, search.counts
        self.seed = (search.seed + 1) % 2**31  # Both libraries' own default is 1.
        self.child = Child(self.library, search.check)

    @classmethod
    @abstractmethod
    def require_fit(cls, encoding: Encoding) -> None:
        """Raise `Unfit` if the problem goes past a limit of this library."""

    @abstractmethod
    def solve(
        self,
        query: Query,
        found: Callable[[Sequence[int]], Found],
        bounded: Callable[[int], None],
    ) -> None:
        """Report solutions, the last of them optimal, and lower bounds on the objective."""

    def minimise(
        self, search: Search, query: Query, bounded: Callable[[int], None] = lambda _: None
    ) -> Found | None:
        """An optimal solution, if there is any. Each one on the way is offered to the search."""
        if min(query.limits) <= 0:
            return None
        problem, latest = search.problem, None

        def found(values: Sequence[int]) -> Found:
            nonlocal latest
            if latest is None or latest.values != values:
                own = values[: len(problem.variables)]
                level = problem.level(own)
                levels = components(problem.semiring, level)
                point = tuple(c.ceiling(x) for c, x in zip(self.criteria, levels, strict=True))
                latest = Found(values, levels, point)
                if not self._answers(query, latest):
                    raise self.child.failure("it gave a solution that breaks a constraint")
                search.offer(own, level)
            return latest

        self.counts["calls"] += 1
        self.solve(query, found, bounded)
        return latest

    def _answers(self, query: Query, found: Found) -> bool:
        rows = zip(self.criteria, found.point, query.limits, strict=True)
        return all(value < limit for c, value, limit in rows if c.exact) and all(
            found.values[at] in values for at, values in query.region.items()
        )
