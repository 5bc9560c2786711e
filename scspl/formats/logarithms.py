"""Converts probabilities to integer costs by rounding -ln p, and checks that optima are kept."""

import math
from collections.abc import Collection, Sequence
from fractions import Fraction

from scspl.base.numbers import INF, Finite, log
from scspl.core import Constraint, Problem
from scspl.core.palette import palettes_of
from scspl.encoding.exponents import coprime_base, divide_out
from scspl.encoding.gaps import next_level
from scspl.formats.searches import near_optimal_solutions, optimal_solution, problem_of
from scspl.semirings import Additive, Semiring, finite_of

_MOST_FACTORISED = 600
"""The most numerators and denominators to factorise. The time is quadratic in their number."""


class Logarithms:
    """The cost of each level above 0, in units of 1 / `scale`."""

    def __init__(self, levels: Collection[Finite], scale: int) -> None:
        self.scale = scale
        numbers = {number for p in levels for number in (p.numerator, p.denominator)}
        self.keeps_ties = len(numbers) <= _MOST_FACTORISED
        """Whether equal products get equal totals, as only logarithms of coprime factors are
        rounded."""
        if self.keeps_ties:
            factors = {factor: round(scale * math.log(factor)) for factor in coprime_base(numbers)}
            logs = {n: sum(divide_out(n, f)[1] * x for f, x in factors.items()) for n in numbers}
            self.costs = {p: logs[p.denominator] - logs[p.numerator] for p in levels}
        else:
            self.costs = {p: round(-scale * log(p)) for p in levels}

    def keep_the_optimum(self, semiring: Semiring, constraints: Sequence[Constraint]) -> bool:
        """Whether the assignments of least total are exactly those of highest product."""
        products = problem_of(semiring, constraints)
        totals = products.relabelled(
            Additive(bipolar=True), lambda p: self.costs.get(finite_of(p), INF)
        )
        if (optimal := optimal_solution(totals)) is None:
            return True
        margin = self._margin(constraints)
        product = finite_of(products.level(optimal))
        if self.keeps_ties and _is_isolated(products, product, margin, self.scale):
            return True
        candidates = near_optimal_solutions(totals, optimal, margin)
        levels, least = list(map(finite_of, products.levels(candidates))), totals.level(optimal)
        highest, pairs = max(levels), zip(levels, totals.levels(candidates), strict=True)
        return all((level == highest) == (total == least) for level, total in pairs)

    def _margin(self, constraints: Sequence[Constraint]) -> int:
        """The most by which rounding changes the difference between two totals."""
        margin = 1.0
        for palette, count in palettes_of(constraints).items():
            levels = list(map(finite_of, palette))
            errors = [self.costs[p] + self.scale * log(p) for p in levels if p] or [0]
            # The logarithms are floats, with errors far below 1e-14 for each bit of a level.
            bits = max(p.numerator.bit_length() + p.denominator.bit_length() for p in levels)
            margin += count * (max(errors) - min(errors) + 1e-14 * bits * self.scale)
        return math.ceil(margin)


def _is_isolated(products: Problem, level: Finite, margin: int, scale: int) -> bool:
    """Whether the logarithm of any other product differs from `level`'s by over margin / scale."""
    if (share := 1 - Fraction(margin, scale)) <= 0 or next_level(products, level * share) != level:
        return False
    above = next_level(products, level)
    return above is not None and above * share > level
