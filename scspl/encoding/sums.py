"""Sums and `lex` of sums as one sum of integer costs, for file formats that know only sums.

Unlike a `CostScale`, this only multiplies costs, so a reader of the file recognises the numbers.
"""

import math
from collections.abc import Callable, Mapping
from fractions import Fraction
from functools import partial
from typing import NamedTuple, TypeAlias

from scspl.base.errors import UnsupportedError
from scspl.base.numbers import INF, Number
from scspl.core.palette import Palette
from scspl.semirings import Form, Level, Semiring, components_of

Costs: TypeAlias = dict[Palette, list[int | None]]
"""For each palette, the cost of each of its levels. None means forbidden."""


def is_crisp(semiring: Semiring) -> bool:
    return semiring.size == 2 and semiring.form is not Form.SUM


def adds_up(semiring: Semiring) -> bool:
    return semiring.form is Form.SUM or is_crisp(semiring)


def cost_of(semiring: Semiring, level: Level) -> Number:
    """The cost of a level, in a semiring that `adds_up`."""
    if level == semiring.zero:
        return INF
    return 0 if is_crisp(semiring) else semiring.cost(level)


def integer_costs(
    palettes: Mapping[Palette, int],
    cost: Callable[[Level], Number],
    widen: Callable[[int], int] = int,
) -> tuple[Costs, int]:
    """The costs times their common denominator, and that denominator. Infinite costs become None.
    `widen` may replace the least common denominator by a multiple of it."""
    ratios = {
        palette: [None if type(c) is float else c.as_integer_ratio() for c in map(cost, palette)]
        for palette in palettes
    }
    common = widen(math.lcm(*{ratio[1] for row in ratios.values() for ratio in row if ratio}))
    return {
        palette: [ratio and ratio[0] * (common // ratio[1]) for ratio in row]
        for palette, row in ratios.items()
    }, common


def total_range(palettes: Mapping[Palette, int], costs: Costs) -> tuple[int, int]:
    """Bounds on every total that is not forbidden. `palettes` has each palette's number of uses."""
    low = high = 0
    for palette, uses in palettes.items():
        finite = [cost for cost in costs[palette] if cost is not None] or [0]
        low, high = low + min(finite) * uses, high + max(finite) * uses
    return low, high


class CombinedSum(NamedTuple):
    costs: Costs
    multipliers: list[int]
    """A total is the sum of the criteria's costs, each times its multiplier."""
    cap: int | None
    """The least total that the cap of the first criterion forbids."""


def combine_criteria(
    semiring: Semiring, palettes: Mapping[Palette, int], widen: Callable[[int], int] = int
) -> CombinedSum:
    """Make each criterion a digit of one total, with the last criterion as the lowest digit.

    Raises `UnsupportedError` if a criterion can be forbidden while the whole level is not.
    """
    criteria = semiring.factors or [semiring]

    def cost(at: int, level: Level) -> Number:
        part = cost_of(criteria[at], components_of(level)[at] if semiring.factors else level)
        if isinstance(part, float) and level != semiring.zero:
            raise UnsupportedError
        return part

    totals: Costs = {palette: [0] * len(palette) for palette in palettes}
    multipliers: list[int] = []
    weight, least_of_later, total_cap = 1, 0, None
    for at, criterion in reversed(list(enumerate(criteria))):
        costs, denominator = integer_costs(palettes, partial(cost, at), widen)
        low, high = total_range(palettes, costs)
        for palette, row in costs.items():
            totals[palette] = [
                None if digit is None or total is None else total + weight * digit
                for total, digit in zip(totals[palette], row, strict=True)
            ]
        if criterion.cap is not None:
            cap = math.ceil(Fraction(criterion.cap) * denominator)
            if at == 0:
                total_cap = weight * cap + least_of_later
            elif cap <= high:
                raise UnsupportedError
        multipliers.insert(0, denominator * weight)
        weight, least_of_later = weight * (high - low + 1), least_of_later + weight * low
    return CombinedSum(totals, multipliers, total_cap)
