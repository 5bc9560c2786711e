"""The criteria of a `product` as arrays of costs, for methods that work on many points at once.

Each criterion has two forms. The exact form decides dominance. The approximate form is a double,
which is used for weighted sums and bounds, always with a tolerance on the safe side.
"""

import math
from collections.abc import Sequence
from fractions import Fraction

import numpy as np

from scspl.base.budget import timed
from scspl.base.numbers import INF, nearest_double
from scspl.core import Problem
from scspl.core.goal import Threshold
from scspl.core.palette import Palette, palettes_of
from scspl.encoding.costs import SumScale
from scspl.encoding.criteria import criterion
from scspl.encoding.ranks import RankScale
from scspl.encoding.real_costs import LARGEST_COST, real_cost
from scspl.semirings import Form, Level, Semiring, components_of, finite_of
from scspl.semirings.coding import Array

RELATIVE_ERROR = 1e-9
"""More than the relative rounding error of a sum of a million doubles."""


class _Criterion:
    """The exact and approximate costs of a sum. Subclasses handle the other criteria."""

    adds = True
    """The approximate costs add up. Otherwise the largest counts."""
    exact_bytes = 8
    """The memory for one exact total."""

    def __init__(self, problem: Problem) -> None:
        self.problem, self.semiring = problem, problem.semiring
        self.scale: SumScale | RankScale = SumScale(problem)
        self.gap = nearest_double(self.scale.unit)
        """A lower bound on the difference between the approximate costs of different totals."""
        self.error = 0.0
        """The absolute error of an approximate total, beside that of rounding the sum."""
        self.exact_bytes = 8 if self.scale.top < 2**62 else 40 + self.scale.top.bit_length() // 7

    def approximate(self, level: Level) -> float:
        return real_cost(self.semiring, level)

    def exact(self, number: int) -> Array:
        """The exact cost of each level in the palette of the constraint with this number."""
        return self.scale.costs(self.problem.constraints[number])

    def neutral(self, count: int) -> Array:
        return np.zeros(count, dtype=np.int64 if self.scale.top < 2**62 else object)

    def combine(self, a: Array, b: Array) -> Array:
        return np.asarray(np.minimum(a + b, self.scale.top))

    def comparable(self, exact: Array, approximate: Array) -> Array:
        """Numbers that fit a double, in the order of the exact totals."""
        return exact if self.scale.top < 2**53 else _ranks(exact, approximate)

    def bound(self, lower: float) -> Level:
        """A level at least as good as every total whose approximate cost is at least `lower`."""
        assert isinstance(self.scale, SumScale)
        total = math.ceil((Fraction(lower) - self.scale.offset) / self.scale.unit)
        return self.scale.bound(max(0, total))


class _MaxMin(_Criterion):
    """A max-min criterion, whose exact and approximate costs are both ranks."""

    adds = False

    def __init__(self, problem: Problem) -> None:
        self.problem, self.semiring, self.scale = problem, problem.semiring, RankScale(problem)
        self.gap, self.error = 1.0, 0.0

    def approximate(self, level: Level) -> float:
        return self.scale.ceiling(Threshold(level, ties=False))

    def combine(self, a: Array, b: Array) -> Array:
        return np.asarray(np.maximum(a, b))

    def bound(self, lower: float) -> Level:
        return self.scale.bound(max(0, math.ceil(lower)))


class _Product(_Criterion):
    """A product. Its exact total is a numerator, since comparable totals share a denominator."""

    def __init__(self, problem: Problem) -> None:
        self.problem, self.semiring, self.gap = problem, problem.semiring, 0.0
        self._numerators: dict[Palette, Array] = {}
        bits = 0
        for palette, uses in timed(palettes_of(problem.constraints).items()):
            ratios = [finite_of(level).as_integer_ratio() for level in palette]
            common = math.lcm(*(denominator for _, denominator in ratios))
            numerators = [numerator * (common // denominator) for numerator, denominator in ratios]
            self._numerators[palette] = np.array(numerators, dtype=object)
            bits += uses * max(common, *numerators).bit_length()
        self.error, self.exact_bytes = 1e-14 * bits, 40 + bits // 7

    def exact(self, number: int) -> Array:
        return self._numerators[self.problem.constraints[number].palette]

    def neutral(self, count: int) -> Array:
        return np.ones(count, dtype=object)

    def combine(self, a: Array, b: Array) -> Array:
        return np.asarray(a * b)

    def comparable(self, exact: Array, approximate: Array) -> Array:
        return -_ranks(exact, -approximate)

    def bound(self, lower: float) -> Level:
        # Levels below 1e-300 underflow in a double, so their bound stays there.
        if lower < -700:
            return self.semiring.top
        bound = Fraction(f"{math.exp(-min(lower, 690)) * (1 + 1e-10):.11e}")
        return self.semiring.coerce(bound) or self.semiring.top


def _ranks(exact: Array, approximate: Array) -> Array:
    """The ranks of long integers. A sort by doubles first makes the exact sort nearly linear."""
    order = np.argsort(approximate)
    order = order[np.argsort(exact[order], kind="stable")]
    ranks = np.zeros(len(exact), dtype=np.int64)
    ranks[order[1:]] = np.cumsum(exact[order[1:]] != exact[order[:-1]])
    return ranks


_KINDS = {Form.SUM: _Criterion, Form.PRODUCT: _Product, Form.MAX_MIN: _MaxMin}


def has_front_costs(semiring: Semiring) -> bool:
    return semiring.form is Form.PARETO and all(f.form.is_numeric for f in semiring.factors)


class FrontCosts:
    """The costs of a problem in which each constraint has a *palette*: a list of its levels. A
    *point* is a row of doubles, one for each criterion.

    A level that is forbidden in only some criteria is allowed. There it gets a finite cost that is
    above every real total, which is still a lower estimate of infinity.
    """

    def __init__(self, problem: Problem) -> None:
        self.problem, semiring = problem, problem.semiring
        factors = enumerate(semiring.factors)
        self.criteria = [_KINDS[factor.form](criterion(problem, at)) for at, factor in factors]
        self.adds = np.array([kind.adds for kind in self.criteria])
        self.allowed: dict[Palette, Array] = {}
        """Which levels of a palette are not the semiring's 0."""
        self.points: dict[Palette, Array] = {}
        """A point for each level of a palette."""
        uses = palettes_of(problem.constraints)
        lows, highs = np.zeros((2, len(uses), len(self.criteria)))
        for at, palette in enumerate(timed(uses)):
            allowed = self.allowed[palette] = np.array([x != semiring.zero for x in palette])
            points = self.points[palette] = self._points_with_inf(palette)
            finite = (points < INF) & allowed[:, None]
            some = finite.any(axis=0)
            lows[at] = np.where(some, points.min(axis=0, initial=INF, where=finite), 0)
            highs[at] = np.where(some, points.max(axis=0, initial=-INF, where=finite), 0)
        counts = np.array(list(uses.values()))
        self.spread = counts @ (highs - lows)
        """For each criterion that adds, the most by which two finite totals can differ."""
        self.fits = bool(np.abs([lows, highs]).max(initial=0) < LARGEST_COST)
        """Whether all costs are small enough for doubles."""
        self.gaps = np.array([min(kind.gap, LARGEST_COST) for kind in self.criteria])
        penalty = self.spread + np.where(self.spread > 0, self.spread, 1) + self.gaps
        self.ceiling = np.where(self.adds, counts @ highs + self.gaps, INF)
        """One gap above every total that is not forbidden in its criterion."""
        sizes = np.zeros(len(self.criteria))
        for (palette, count), high in zip(uses.items(), highs, strict=True):
            points = np.where(self.points[palette] < INF, self.points[palette], high + penalty)
            points = self.points[palette] = np.where(self.allowed[palette][:, None], points, high)
            sizes += count * np.abs(points).max(axis=0)
        errors = [kind.error for kind in self.criteria]
        self.tolerance = np.where(self.adds, RELATIVE_ERROR * sizes + errors + 1e-300, 0)
        self.beyond = 2 * sizes + 2 * self.gaps + 1
        """Above every total, even one that is forbidden in its criterion."""

    def _points_with_inf(self, levels: Sequence[Level]) -> Array:
        """The points of these levels, with an infinite cost where a sum or product is forbidden."""
        rows = [
            [c.approximate(part) for c, part in zip(self.criteria, components_of(x), strict=True)]
            for x in levels
        ]
        return np.array(rows, dtype=float).reshape(len(levels), len(self.criteria))

    def points_of(self, levels: Sequence[Level]) -> Array:
        """The points of levels that whole assignments have."""
        return np.asarray(np.minimum(self._points_with_inf(levels), self.ceiling))

    def combine(self, a: Array, b: Array) -> Array:
        return a + b if self.adds.all() else np.where(self.adds, a + b, np.maximum(a, b))

    def combine_exact(self, a: Sequence[Array], b: Sequence[Array]) -> list[Array]:
        """As `combine`, for a column of exact totals for each criterion."""
        return [kind.combine(x, y) for kind, x, y in zip(self.criteria, a, b, strict=True)]

    def comparable(self, exact: Sequence[Array], points: Array) -> list[Array]:
        """A column for each criterion, in which lower is better and equal is equal, exactly."""
        rows = zip(self.criteria, exact, points.T, strict=True)
        return [kind.comparable(totals, estimates) for kind, totals, estimates in rows]
