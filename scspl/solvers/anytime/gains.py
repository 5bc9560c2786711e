"""Measures what each method of the anytime solver gains in a round (a period in which the methods
take turns), and divides the time of the next round accordingly."""

import math
from collections.abc import Mapping, Sequence
from enum import Enum, auto
from itertools import zip_longest

import numpy as np

from scspl.encoding.criteria import components
from scspl.semirings import Level
from scspl.semirings.coding import Array
from scspl.solvers.anytime.graph.criteria import CostCriterion, point_of
from scspl.solvers.anytime.scalarisation import Front
from scspl.solvers.search import Search

_SAMPLED_POINTS = 200


class Participant(Enum):
    PROVING = auto()
    ANNEALING = auto()
    LNS = auto()


def improvement(criteria: Sequence[CostCriterion], before: Level, after: Level) -> float:
    """The relative reduction, from 0 to 1, of the first cost in which two levels differ."""
    parts = (before, after) if len(criteria) > 1 else ([before], [after])
    for criterion, old, new in zip(criteria, *parts, strict=True):
        costs = criterion.costs_of_level(old), criterion.costs_of_level(new)
        for a, b in zip_longest(*costs, fillvalue=criterion.neutral):
            if a != b:
                return max(0.0, min(1.0, (a - b) / max(a - criterion.least, a - b)))
    return 0.0


class Gains:
    """The improvements of one round, by method. Call `note` after each step of a method."""

    def __init__(self, search: Search) -> None:
        self.search, self.first_bound = search, search.bound
        self.seconds = dict.fromkeys(Participant, 0.0)
        self._improvements: list[tuple[Participant, Level, Level]] = []
        self._best = search.best
        self._first_finder: Participant | None = None

    def next_round(self) -> "Gains":
        return Gains(self.search)

    def promises_proof(self, criteria: Sequence[CostCriterion], early: bool) -> bool:
        """Whether the optimality gap is small enough to expect a proof."""
        least = self.search.tuning.anytime.closed_gap[0 if early else 1]
        return self.closed_gap(criteria, self.search.bound) >= least

    def note(self, method: Participant) -> None:
        if (best := self.search.best) == self._best:
            return
        if self._best is None:
            self._first_finder = method
        else:
            self._improvements.append((method, self._best, best))
        self._best = best

    def rates(self, criteria: Sequence[CostCriterion]) -> dict[Participant, float]:
        """Each method's gain, over the square root of its time, as returns diminish."""
        gains = dict.fromkeys(Participant, 0.0)
        for method, before, after in self._improvements:
            gains[method] += improvement(criteria, before, after)
        if self._first_finder is not None and not any(gains.values()):
            gains[self._first_finder] = 1
        # A better bound counts as a gain only when most of the optimality gap is closed.
        now, before = (self.closed_gap(criteria, b) for b in (self.search.bound, self.first_bound))
        gains[Participant.PROVING] += (now - before) * now**4
        return self._per_time(gains)

    def _per_time(self, gains: Mapping[Participant, float]) -> dict[Participant, float]:
        return {m: gain / math.sqrt(self.seconds[m] or 1) for m, gain in gains.items()}

    def closed_gap(self, criteria: Sequence[CostCriterion], bound: Level) -> float:
        """The share of the gap between the least cost and the best solution that a bound closes."""
        if (best := self.search.best) is None:
            return 0.0
        semiring = self.search.semiring
        rows = zip(criteria, components(semiring, best), components(semiring, bound), strict=True)
        for criterion, found, proved in rows:
            cost = max(criterion.costs_of_level(found), default=criterion.neutral)
            if cost > criterion.least:
                lowest = max(criterion.costs_of_level(proved), default=criterion.neutral)
                return max(0.0, min(1.0, (lowest - criterion.least) / (cost - criterion.least)))
        return 1.0


class FrontGains(Gains):
    """On a Pareto front, a method gains the distance by which its points lie ahead of the front at
    the start of the round, averaged over all the points."""

    def __init__(self, search: Search, finders: Mapping[Level, Participant | None] = {}) -> None:
        super().__init__(search)
        self._before, self._latest = search.archive.best(), search.latest
        self._finders = {level: finders.get(level) for level in self._before}
        """For each point that was on the front in this round, the method that found it."""

    def next_round(self) -> Gains:
        return FrontGains(self.search, self._finders)

    def promises_proof(self, criteria: Sequence[CostCriterion], early: bool) -> bool:
        """Whether a proof is likely. If `early`, the complete solver must have found at least one
        point of the current front. Otherwise it must have found more than half of the points."""
        finders = list(map(self._finders.get, self.search.archive.best()))
        return finders.count(Participant.PROVING) > (0 if early else len(finders) / 2)

    def note(self, method: Participant) -> None:
        if self.search.latest is not self._latest:
            self._latest = self.search.latest
            new = self.search.archive.newest_entries(self._finders)
            self._finders.update((entry.level, method) for entry in new)

    def rates(self, criteria: Sequence[CostCriterion]) -> dict[Participant, float]:
        def costs(levels: Sequence[Level]) -> Array:
            return np.reshape([point_of(criteria, level) for level in levels], (-1, len(criteria)))

        gains = dict.fromkeys(Participant, 0.0)
        gains[Participant.PROVING] = self.search.tuning.anytime.front.proof_gain
        front = self.search.archive.best()
        sample = front[:: 1 + len(front) // _SAMPLED_POINTS]
        now, before = costs(sample), costs(self._before)
        ahead = Front(np.vstack([now, before]), ()).gains(now, before)
        for level, gain in zip(sample, ahead, strict=True):
            if method := self._finders.get(level):
                gains[method] += max(0, gain) / len(sample)
        return self._per_time(gains)

    def closed_gap(self, criteria: Sequence[CostCriterion], bound: Level) -> float:
        return 0.0


def next_shares(
    shares: Mapping[Participant, float], gains: Gains, criteria: Sequence[CostCriterion]
) -> dict[Participant, float]:
    """Each method's share of the next round. A share of 0 stays 0, and a method that had no turn
    keeps its share."""
    rates, result = gains.rates(criteria), dict(shares)
    tried = [method for method in Participant if gains.seconds[method]]
    if total := sum(rates[method] for method in tried):
        available = sum(shares[method] for method in tried)
        for method in tried:
            result[method] += 0.85 * (available * rates[method] / total - shares[method])
    elif shares[Participant.PROVING]:
        # Where nothing improves and the bound is near, probably only a proof is missing.
        result[Participant.PROVING] += 0.15 + gains.closed_gap(criteria, gains.search.bound) ** 4
    least = gains.search.tuning.anytime.least_share
    result = {m: max(share, least) if shares[m] else 0 for m, share in result.items()}
    return {method: share / sum(result.values()) for method, share in result.items()}
