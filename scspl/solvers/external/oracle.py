"""The interface of an optimisation library: minimise one criterion, under limits on all criteria.

A library gets probabilities as logarithms that are rounded to integers, so its limits also admit
near ties (see `solvers.near_ties`). Each solution is therefore compared exactly. A product that
fails is ruled out by its exponents (see `encoding.products`), together with all assignments that
have the same product, and the library is called again.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping, Sequence
from functools import cached_property, partial
from typing import NamedTuple, TypeVar

import numpy as np

from scspl.base.resumable import Resumable, Steps
from scspl.core.goal import Threshold
from scspl.core.options import OptionValues
from scspl.encoding.costs import CostScale
from scspl.encoding.criteria import Criteria, components
from scspl.encoding.products import ExponentInequality, Exponents
from scspl.semirings import Level
from scspl.solvers.external.child import LibraryProcess
from scspl.solvers.external.fit import NearTiesError
from scspl.solvers.listing import ListingSubproblem, Region
from scspl.solvers.near_ties import NearTieSearch
from scspl.solvers.search import Search

T = TypeVar("T")


class Query(NamedTuple):
    """One call of a library. All numbers are totals on the criteria's scales."""

    objective: int | None
    """The criterion to minimise; None if any solution will do, or if there are `weights`."""
    limits: Sequence[int]
    """Each criterion stays below its limit. A limit above `top` allows it to be forbidden."""
    region: Region = {}  # noqa: RUF012
    avoided: Sequence[Mapping[int, int]] = ()
    """A solution differs from each of these assignments of some variables."""
    disjunctions: Sequence[tuple[int, Sequence[ExponentInequality]]] = ()
    """Each has a rounded criterion, and inequalities on its levels of which one must hold."""
    thresholds: Sequence[Threshold] = ()
    """The exact limits. A solution that passes these also meets `limits` and `disjunctions`."""
    weights: Sequence[int] = ()
    """If given, the objective is the sum of the criteria with these weights."""


class LibrarySolution(NamedTuple):
    values: Sequence[int]
    """The values of the variables of `criteria.problem`. The search's variables come first."""
    levels: Sequence[Level]
    point: tuple[int, ...]
    """For each criterion, its integer total. If it is rounded, better levels stay below this."""


class Oracle(ABC):
    """A library that has received one problem, and answers queries about it."""

    criteria: Criteria
    """The criteria of a problem of tables, which may have more variables than the original."""

    def __init__(self, child: LibraryProcess, search: Search, options: OptionValues) -> None:
        self.child, self.options = child, options
        self.counts = search.counts
        self.seed = (search.seed + 1) % 2**31  # Both libraries' own default is 1.

    @abstractmethod
    def solve(self, query: Query, results: "QueryResults") -> Resumable[None]:
        """Report solutions, the last of them optimal, and lower bounds on the objective."""

    def limited(self, steps: Resumable[T], seconds: float) -> Resumable[T | None]:
        """Abandon the steps when a query exceeds this much work, if the library counts work."""
        return steps

    def can_weigh(self, weights: Sequence[int]) -> bool:
        """Whether the library takes a query with these weights."""
        return False

    def may_be_forbidden_in(self, at: int) -> bool:
        """Whether a solution can be forbidden in this criterion alone."""
        criteria, scale = self.criteria, self.criteria.scales[at]
        return scale.semiring.cap is not None or any(
            (scale.costs(table)[~criteria.forbidden(number)] >= scale.top).any()
            for number, table in enumerate(scale.problem.constraints)
        )

    def ask(
        self, search: Search, query: Query, bounded: Callable[[int], None] = lambda _: None
    ) -> Resumable[LibrarySolution | None]:
        """Run one query, offer its solutions to the search, and return its optimum, if any."""
        if min(query.limits) <= 0:
            return None
        results = QueryResults(self, search, query, bounded)
        self.counts["calls"] += 1
        yield from self.solve(query, results)
        return results.latest

    def minimise(
        self,
        search: Search,
        objective: int | None,
        thresholds: Sequence[Threshold],
        bounded: Callable[[Level], None] = lambda _: None,
        subproblem: ListingSubproblem = ListingSubproblem(),  # noqa: B008
    ) -> Resumable[LibrarySolution | None]:
        """Among the solutions that pass all thresholds, find one that is exactly optimal in the
        objective, and not forbidden in it. `bounded` is called with each bound on the objective."""
        ties = _LibraryNearTies(self, search, objective, thresholds, bounded, subproblem)
        if not (yield from ties.settle()):
            raise NearTiesError
        return ties.best

    @cached_property
    def exponents(self) -> dict[int, Exponents]:
        scales = enumerate(self.criteria.scales)
        return {at: Exponents(scale.problem) for at, scale in scales if not scale.exact}


class _LibraryNearTies(NearTieSearch):
    """The calls for one `Oracle.minimise`. Without rounded criteria, the first call is the last."""

    def __init__(
        self,
        oracle: Oracle,
        search: Search,
        objective: int | None,
        thresholds: Sequence[Threshold],
        bounded: Callable[[Level], None],
        subproblem: ListingSubproblem,
    ) -> None:
        self.oracle, self.search, self.objective = oracle, search, objective
        self.thresholds, self.bounded, self.subproblem = list(thresholds), bounded, subproblem
        self.scales = oracle.criteria.scales
        self.rounded = [at for at, scale in enumerate(self.scales) if not scale.exact]
        is_exact = objective is None or self.scales[objective].exact
        super().__init__(None if is_exact else self.scales[objective or 0])
        self.best: LibrarySolution | None = None
        # In a total order, the objective's threshold is the best solution so far. The first call
        # does not rule that solution out, so that the library can start from it.
        spared = objective if search.semiring.total else None
        strict = [at for at in self.rounded if at != spared and not thresholds[at].ties]
        self.excluded = dict.fromkeys((at, thresholds[at].level) for at in strict)
        """Pairs of a criterion and a product, which solutions must exceed in some exponent."""

    @property
    def threshold(self) -> Threshold:
        return self.thresholds[self.objective or 0]

    def should_give_up(self, attempt: int) -> bool:
        return attempt >= self.search.tuning.library_near_ties

    def examine(self, attempt: int) -> Steps:
        if attempt:
            self.oracle.counts["near_ties"] += 1
        query, objective = self._query(), self.objective
        report = partial(self._report_bound, query.limits)
        if (found := (yield from self.oracle.ask(self.search, query, report))) is None:
            return True
        failed = [at for at in self.rounded if not self._passes(at, found.levels[at])]
        self.excluded |= dict.fromkeys((at, found.levels[at]) for at in failed)
        if not failed:
            self.best = found
        if objective is None or self.scale is None:
            return not failed
        if not failed:
            self.thresholds[objective] = Threshold(found.levels[objective], ties=False)
        if not self.threshold.ties:
            self.excluded[objective, self.threshold.level] = None
        self.least_total = _rounded_total(self.scale, found.values)
        report(self.least_total)
        return False

    def _passes(self, at: int, level: Level) -> bool:
        return self.thresholds[at].is_passed_by(level, self.scales[at].semiring)

    def _query(self) -> Query:
        limits = []
        for at, (scale, threshold) in enumerate(zip(self.scales, self.thresholds, strict=True)):
            is_free = threshold == (scale.semiring.zero, True) and at != self.objective
            limits.append(scale.top + 1 if is_free else scale.ceiling(threshold))
        rules = ((at, self.oracle.exponents[at].to_exceed(level)) for at, level in self.excluded)
        disjunctions = [(at, rule) for at, rule in rules if rule]
        return Query(self.objective, limits, *self.subproblem, disjunctions, tuple(self.thresholds))

    def _report_bound(self, limits: Sequence[int], total: int) -> None:
        if (at := self.objective) is not None:
            self.bounded(self.scales[at].bound(max(0, min(total, limits[at]))))


def _rounded_total(scale: CostScale, values: Sequence[int]) -> int:
    total = 0
    for table, scope in zip(scale.problem.constraints, scale.problem.scopes, strict=True):
        _, code = table.evaluate([np.asarray(values[variable]) for variable in scope])
        total += int(scale.costs(table)[int(code)])
    return total


class QueryResults:
    """Receives the solutions and bounds of one query, and scores each solution again."""

    def __init__(
        self, oracle: Oracle, search: Search, query: Query, bounded: Callable[[int], None]
    ) -> None:
        self.oracle, self.search, self.query, self.bounded = oracle, search, query, bounded
        self.latest: LibrarySolution | None = None

    def scored(self, values: Sequence[int]) -> LibrarySolution:
        problem = self.search.problem
        level = problem.level(values[: len(problem.variables)])
        point = self.oracle.criteria.point(level)
        return LibrarySolution(values, components(problem.semiring, level), point)

    def found(self, values: Sequence[int]) -> LibrarySolution:
        """Check the solution against the query, and offer it to the search."""
        if self.latest is None or self.latest.values != values:
            found, query = self.scored(values), self.query
            rows = zip(self.oracle.criteria.scales, found.point, query.limits, strict=True)
            if any(scale.exact and value >= limit for scale, value, limit in rows) or any(
                values[at] not in allowed for at, allowed in query.region.items()
            ):
                raise self.oracle.child.failure("it gave a solution that breaks a constraint")
            self.latest = found
            self.search.offer(values[: len(self.search.problem.variables)])
        return self.latest
