"""Encodes a level with several criteria as a *point*: an integer for each, and lower is better."""

import math
from collections.abc import Sequence
from functools import cached_property

import numpy as np

from scspl.core import Constraint, Problem
from scspl.core.goal import Threshold
from scspl.core.palette import Palette, palettes_of
from scspl.encoding.costs import CostScale, SumScale, cost_scale, exact_sum_scale
from scspl.encoding.ranks import RankScale
from scspl.semirings import Form, Level, Semiring, component_getter, components_of
from scspl.semirings.coding import Array

Point = tuple[int, ...]

_COMPOSITE = (Form.LEXICOGRAPHIC, Form.PARETO)
_LOGARITHM_BITS = range(20, 39)
"""More bits would slow an external solver, and leave no room for the weights of a weighted
sum. Levels that the rounding cannot tell apart are compared exactly afterwards."""


def factors(semiring: Semiring) -> Sequence[Semiring]:
    """The criteria of a `lex` or a `product`. Any other semiring is a single criterion."""
    return semiring.factors if semiring.form in _COMPOSITE else [semiring]


def components(semiring: Semiring, level: Level) -> Sequence[Level]:
    return components_of(level) if semiring.form in _COMPOSITE else [level]


def embedded(semiring: Semiring, at: int, part: Level) -> Level:
    """The tuple that is `neutral` except in one component."""
    one = components_of(semiring.one)
    return semiring.coerce((*one[:at], part, *one[at + 1 :]))


def criterion(problem: Problem, at: int) -> Problem:
    """The problem with only one of its `factors`."""
    factor = factors(problem.semiring)[at]
    if factor is problem.semiring:
        return problem
    return problem.relabelled(factor, component_getter(at))


class Criteria:
    """A `CostScale` for each criterion, which maps levels to integer costs. An assignment's *total*
    combines its costs, and a total of `top` or more means forbidden in that criterion. Only a level
    that is the 0 of the whole semiring rules an assignment out."""

    def __init__(self, problem: Problem, scales: Sequence[CostScale]) -> None:
        self.problem, self.scales = problem, scales
        self.tops: Point = tuple(scale.top for scale in scales)

    def costs(self, number: int) -> Array:
        """For the constraint at this index: a row for each criterion, a column for each level."""
        return np.array([scale.costs(scale.problem.constraints[number]) for scale in self.scales])

    def forbidden(self, number: int) -> Array:
        """Which levels of that constraint's palette rule an assignment out."""
        zero = self.problem.semiring.zero
        return np.array([level == zero for level in self.problem.constraints[number].levels or ()])

    def table(self, constraint: Constraint) -> tuple[Array, Array]:
        """The `costs` and the `forbidden` levels of one of the problem's constraints."""
        return self._tables[constraint.palette]

    @cached_property
    def _tables(self) -> dict[Palette, tuple[Array, Array]]:
        numbers = {c.palette: number for number, c in enumerate(self.problem.constraints)}
        return {at: (self.costs(n), self.forbidden(n)) for at, n in numbers.items()}

    @cached_property
    def reach(self) -> list[int]:
        """For each sum, the highest total of an allowed assignment. It may be above `top`."""
        reach = [0] * len(self.scales)
        for at, uses in palettes_of(self.problem.constraints).items():
            costs, forbidden = self._tables[at]
            highest = costs.max(axis=1, initial=0, where=~forbidden).tolist()
            reach = [total + uses * cost for total, cost in zip(reach, highest, strict=True)]
        return reach

    def point(self, level: Level, ties: bool = False) -> Point:
        """For each criterion, an exclusive upper bound on the totals that are better than `level`.
        With `ties`, equally good totals are also below the bound. Without `ties` and on an exact
        scale, the bound equals the total of `level`."""
        pairs = zip(self.scales, components(self.problem.semiring, level), strict=True)
        return tuple(scale.ceiling(Threshold(part, ties)) for scale, part in pairs)


def criteria_of(problem: Problem, bits: int, long_sums: bool = False) -> Criteria | None:
    """The criteria, if each is a sum, a product or max-min, and has a `top` within `bits`. Sums are
    never rounded. With `long_sums`, they have linear scales with a `top` of any size."""
    if any(constraint.levels is None for constraint in problem.constraints):
        return None
    scales: list[CostScale] = []
    for at, factor in enumerate(factors(problem.semiring)):
        single, width = criterion(problem, at), bits
        if factor.form is Form.PRODUCT:
            # In a `lex`, this scale must fit as the last digit after the earlier exact criteria.
            has_digits = problem.semiring.total and not long_sums
            digits = [scale.top for scale in scales if scale.exact and has_digits]
            left = bits - math.prod(digits).bit_length()
            width = max(_LOGARITHM_BITS[0], min(left, _LOGARITHM_BITS[-1]))
        scale: CostScale | None
        if factor.form is not Form.SUM:
            scale = RankScale(single) if factor.form is Form.MAX_MIN else cost_scale(single, width)
        elif long_sums:
            scale = SumScale(single)
        elif (scale := exact_sum_scale(SumScale(single), bits)).top >= 2**bits:
            return None
        if scale is None:
            return None
        scales.append(scale)
    return Criteria(problem, scales)
