"""Gaps between the products of a problem's levels, which spare a search for near ties."""

from fractions import Fraction

from scspl.core import Problem
from scspl.semirings import Level

_PRODUCTS = 50_000
"""How many multiplications may go into finding the next better level."""


def next_level(problem: Problem, level: Level) -> Level | None:
    """Nothing lies between `level` and this better one. None if it takes too long to find.

    Every level is the ideal one times some losses; where these are few, so are their products.
    """
    ideal = problem.optimistic()
    if not level or not ideal:
        return None
    palettes = {id(c.levels): c.levels or () for c in problem.constraints}.values()
    if sum(map(len, palettes)) > _PRODUCTS:
        return None
    shares = {Fraction(x) / best for own in palettes for best in [max(own)] for x in own if x}
    losses, target = sorted(shares - {1}, reverse=True), Fraction(level) / ideal
    if target >= 1:
        return 2 * ideal
    reached, fresh, work = {Fraction(1)}, [Fraction(1)], 0
    while fresh:
        share = fresh.pop()
        for loss in losses:
            work += 1 + share.denominator.bit_length() // 256
            if work > _PRODUCTS:
                return None
            if (product := share * loss) <= target:
                break
            if product not in reached:
                reached.add(product)
                fresh.append(product)
    return min(reached) * ideal
