"""A semiring as criteria, each a whole number to be kept low: a sum or a maximum of costs."""

import math
from bisect import bisect_left, bisect_right
from collections.abc import Sequence
from operator import itemgetter

import numpy as np

from scspl.core import Constraint, Problem
from scspl.core.goal import Threshold
from scspl.encoding.costs import CostScale, cost_scale
from scspl.semirings import Form, Level, Semiring
from scspl.semirings.coding import Array
from scspl.solvers.external.flat import Unfit

BITS = 50
"""Both libraries hold 64-bit integers, but pass some of them on as floating-point numbers."""

_LOGARITHM_BITS = range(20, 41)
"""Finer logarithms would only slow the search, as near ties are settled afterwards."""


class _Ranks:
    """Max-min levels by rank, best first. It answers as a `CostScale` does."""

    exact = True

    def __init__(self, problem: Problem) -> None:
        semiring = self.semiring = problem.semiring
        palettes = {id(c.levels): c.levels or () for c in problem.constraints}
        levels = {semiring.one, semiring.zero}.union(*palettes.values())
        self._levels = sorted(levels, key=semiring.sort_key)
        self.top = len(levels) - 1
        rank = {level: at for at, level in enumerate(self._levels)}
        self._costs = {at: np.array([rank[x] for x in own]) for at, own in palettes.items()}

    def costs(self, constraint: Constraint) -> Array:
        return self._costs[id(constraint.levels)]

    def ceiling(self, threshold: Threshold) -> int:
        key, find = self.semiring.sort_key, bisect_right if threshold.ties else bisect_left
        return min(self.top, find(self._levels, key(threshold.level), key=key))

    def bound(self, total: int) -> Level:
        return self._levels[min(total, self.top)]


class Criterion:
    """The whole semiring or one factor. Its value is `top` where that is forbidden."""

    def __init__(self, problem: Problem, bits: int) -> None:
        self.problem, self.semiring = problem, problem.semiring
        self.adds = self.semiring.form is not Form.MAX_MIN
        scale = cost_scale(problem, bits) if self.adds else _Ranks(problem)
        if scale is None:
            raise too_large("these costs, as whole multiples of one unit, add up to more")
        self.scale: CostScale | _Ranks = scale
        self.top, self.exact, self.bound = scale.top, scale.exact, scale.bound
        self.costs = [scale.costs(table) for table in problem.constraints]
        """For each table, the cost of each level of its palette."""

    def ceiling(self, level: Level, ties: bool = False) -> int:
        """What is better than the level, or ties with it, has a value below this.

        Without `ties`, that is an exact criterion's value for a level that is reached.
        """
        return self.scale.ceiling(Threshold(level, ties))


def too_large(what: str) -> Unfit:
    return Unfit(f"counts exactly only up to 2^{BITS}, and {what}")


def factors(semiring: Semiring) -> Sequence[Semiring]:
    composite = semiring.form in (Form.LEXICOGRAPHIC, Form.PARETO)
    return semiring.factors if composite else [semiring]


def components(semiring: Semiring, level: Level) -> Sequence[Level]:
    return level if semiring.form in (Form.LEXICOGRAPHIC, Form.PARETO) else [level]


def require_forms(semiring: Semiring) -> None:
    parts = factors(semiring)
    for at, factor in enumerate(parts, 1):
        if factor.form is Form.PRODUCT:
            if at < len(parts) or semiring.form is Form.PARETO:
                raise Unfit(
                    f"rounds the logarithms of `{factor.name}`, and so takes that only alone or "
                    "as the last factor of a `lex`"
                )
        elif factor.form not in (Form.SUM, Form.MAX_MIN):
            raise Unfit(
                f"needs levels that add up, multiply or take the worst, and `{factor.name}` "
                "is none of these"
            )


def criteria_of(problem: Problem) -> list[Criterion]:
    found: list[Criterion] = []
    for at, factor in enumerate(factors(problem.semiring)):
        own = problem if factor is problem.semiring else problem.relabelled(factor, itemgetter(at))
        bits = BITS
        if factor.form is Form.PRODUCT:
            left = BITS - math.prod(criterion.top for criterion in found).bit_length()
            bits = max(_LOGARITHM_BITS[0], min(left, _LOGARITHM_BITS[-1]))
        found.append(Criterion(own, bits))
    return found


def forbidden_levels(problem: Problem) -> list[Array]:
    """For each table, which levels of its palette are the semiring's 0."""
    zero, palettes = problem.semiring.zero, {id(c.levels): c.levels for c in problem.constraints}
    marks = {at: np.array([x == zero for x in own or ()]) for at, own in palettes.items()}
    return [marks[id(constraint.levels)] for constraint in problem.constraints]
