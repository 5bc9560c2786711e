"""The one question that a library is asked: the best level of a criterion, within thresholds.

A library gets probabilities as logarithms that are rounded to whole numbers, so its limits also
admit products that equal a threshold or fall just short of it. Each solution is compared exactly.
A product that fails is ruled out by its exponents, together with all the assignments that have
that product, and the library is asked again.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping, Sequence
from functools import cached_property, partial
from typing import NamedTuple, TypeVar

import numpy as np

from scspl.base.resumable import Resumable
from scspl.core.goal import Threshold
from scspl.core.options import OptionValues
from scspl.encoding.criteria import Criteria, components
from scspl.encoding.exponents import Exponents, Inequality
from scspl.encoding.gaps import next_level
from scspl.semirings import Level
from scspl.solvers.external.child import Child
from scspl.solvers.external.fit import NearTiesError
from scspl.solvers.listing import Region
from scspl.solvers.search import Search

T = TypeVar("T")


class Query(NamedTuple):
    """One call of a library, in the whole numbers of the criteria's scales."""

    objective: int | None
    """The criterion to minimise; None if any solution will do, or if there are `weights`."""
    limits: Sequence[int]
    """Each criterion stays below its limit. One above its `top` allows it to be forbidden."""
    region: Region = {}  # noqa: RUF012
    avoided: Sequence[Mapping[int, int]] = ()
    """A solution differs from each of these assignments of some variables."""
    disjunctions: Sequence[tuple[int, Sequence[Inequality]]] = ()
    """Each has a rounded criterion, and inequalities on its levels of which one must hold."""
    thresholds: Sequence[Threshold] = ()
    """What the limits stand for. A solution that passes these meets limits and disjunctions."""
    weights: Sequence[int] = ()
    """If given, the objective is the sum of the criteria with these weights."""


class Found(NamedTuple):
    values: Sequence[int]
    """Of the variables of the criteria's problem, which start with those of the search's."""
    levels: Sequence[Level]
    point: tuple[int, ...]
    """For each criterion, the ceiling of its level: its value, if it is exact."""


class Oracle(ABC):
    """One library at work on one problem."""

    criteria: Criteria
    """Over tables that give the levels, once the library has related their variables."""

    def __init__(self, child: Child, search: Search, options: OptionValues) -> None:
        self.child, self.options = child, options
        self.counts = search.counts
        self.seed = (search.seed + 1) % 2**31  # Both libraries' own default is 1.

    @abstractmethod
    def solve(self, query: Query, answers: "Answers") -> Resumable[None]:
        """Report solutions, the last of them optimal, and lower bounds on the objective."""

    def limited(self, steps: Resumable[T], seconds: float) -> Resumable[T | None]:
        """Abandon the steps when one of their queries takes more than so many seconds of work, if
        the library can count its work."""
        return steps

    def can_weigh(self, weights: Sequence[int]) -> bool:
        """Whether the library takes a query with these weights."""
        return False

    def may_be_lost(self, at: int) -> bool:
        """Whether a solution can be forbidden in this criterion alone."""
        criteria, scale = self.criteria, self.criteria.scales[at]
        return scale.semiring.cap is not None or any(
            (scale.costs(own)[~criteria.forbidden(number)] >= scale.top).any()
            for number, own in enumerate(scale.problem.constraints)
        )

    def passes(self, at: int, level: Level, threshold: Threshold) -> bool:
        if level == threshold.level:
            return threshold.ties
        return self.criteria.scales[at].semiring.leq(threshold.level, level)

    def ask(
        self, search: Search, query: Query, bounded: Callable[[int], None] = lambda _: None
    ) -> Resumable[Found | None]:
        """The library's optimum, if there is any. Solutions are offered to the search."""
        if min(query.limits) <= 0:
            return None
        answers = Answers(self, search, query, bounded)
        self.counts["calls"] += 1
        yield from self.solve(query, answers)
        return answers.latest

    def minimise(
        self,
        search: Search,
        objective: int | None,
        thresholds: Sequence[Threshold],
        bounded: Callable[[Level], None] = lambda _: None,
        region: Region | None = None,
        avoided: Sequence[Mapping[int, int]] = (),
    ) -> Resumable[Found | None]:
        """Of the solutions that pass each criterion's threshold, one that is exactly optimal in the
        objective and not forbidden there. `bounded` is told of bounds on the objective's level."""
        thresholds, scales, best = list(thresholds), self.criteria.scales, None
        rounded = [at for at, scale in enumerate(scales) if not scale.exact]
        # In a total order the objective's threshold is the best solution so far. The first call
        # does not rule that solution out, so that the library can start from it.
        spared = objective if search.semiring.total else None
        excluded = [(at, thresholds[at].level) for at in rounded if at != spared]
        excluded = [(at, level) for at, level in excluded if not thresholds[at].ties]

        def report(limits: Sequence[int], total: int) -> None:
            if objective is not None:
                bounded(scales[objective].bound(max(0, min(total, limits[objective]))))

        for _ in range(search.tuning.library_near_ties + 1):
            limits = [self._limit(at, own, at == objective) for at, own in enumerate(thresholds)]
            rules = ((at, self._exponents[at].to_exceed(x)) for at, x in dict.fromkeys(excluded))
            disjunctions = [(at, rule) for at, rule in rules if rule]
            query = Query(objective, limits, region or {}, avoided, disjunctions, tuple(thresholds))
            if (found := (yield from self.ask(search, query, partial(report, limits)))) is None:
                return best
            failed = [at for at in rounded if not self.passes(at, found.levels[at], thresholds[at])]
            excluded += [(at, found.levels[at]) for at in failed]
            if objective is not None and objective in rounded:
                if not failed:
                    best, thresholds[objective] = found, Threshold(found.levels[objective], False)
                report(limits, least := self._rounded_total(objective, found))
                if self._is_beyond_reach(objective, thresholds[objective], least):
                    return best
                excluded += [(objective, thresholds[objective].level)] * (
                    not thresholds[objective].ties
                )
            elif not failed:
                return found
            self.counts["near_ties"] += 1
        raise NearTiesError

    def _limit(self, at: int, threshold: Threshold, is_objective: bool) -> int:
        scale = self.criteria.scales[at]
        is_free = threshold == (scale.semiring.zero, True) and not is_objective
        return scale.top + 1 if is_free else scale.ceiling(threshold)

    @cached_property
    def _exponents(self) -> dict[int, Exponents]:
        scales = enumerate(self.criteria.scales)
        return {at: Exponents(scale.problem) for at, scale in scales if not scale.exact}

    def _rounded_total(self, at: int, found: Found) -> int:
        scale, total = self.criteria.scales[at], 0
        for table, scope in zip(scale.problem.constraints, scale.problem.scopes, strict=True):
            code = table.evaluate([np.asarray(found.values[variable]) for variable in scope])[1]
            total += int(scale.costs(table)[int(code)])
        return total

    def _is_beyond_reach(self, at: int, threshold: Threshold, least: int) -> bool:
        """Whether every product that passes the threshold has a total below `least`, the proved
        minimum. With few distinct levels this saves the call that would prove the same."""
        scale = self.criteria.scales[at]
        better = None if threshold.ties else next_level(scale.problem, threshold.level)
        return better is not None and scale.ceiling(Threshold(better, ties=True)) <= least


class Answers:
    """Where the answers to one query go. Each solution is scored again on the problem itself."""

    def __init__(
        self, oracle: Oracle, search: Search, query: Query, bounded: Callable[[int], None]
    ) -> None:
        self.oracle, self.search, self.query, self.bounded = oracle, search, query, bounded
        self.latest: Found | None = None

    def scored(self, values: Sequence[int]) -> Found:
        problem = self.search.problem
        level = problem.level(values[: len(problem.variables)])
        return Found(values, components(problem.semiring, level), self.oracle.criteria.point(level))

    def found(self, values: Sequence[int]) -> Found:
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
