"""For levels that multiply, finds the next possible level above a given level.

Rounded logarithms cannot tell close products apart. If the next possible level is far enough away,
a limit on the sum of the rounded costs still excludes all assignments that are not better.
"""

import operator
from collections.abc import Callable, Sequence
from fractions import Fraction
from typing import TypeVar

from scspl.base.numbers import Finite, log
from scspl.core import Problem
from scspl.core.goal import Threshold
from scspl.core.palette import palettes_of
from scspl.encoding.costs import CostScale
from scspl.semirings import Form, Level, finite_of, number_of

Share = TypeVar("Share", float, Fraction)

_PRODUCTS = 50_000
"""How many multiplications may go into finding the next better level."""


def ceiling_of_better(scale: CostScale, level: Level) -> int | None:
    """A sum of rounded costs that every strictly better assignment stays below. Unlike
    `scale.ceiling`, it may rule out ties. None if the next better level is not known."""
    better = next_level(scale.problem, level) if scale.semiring.form is Form.PRODUCT else None
    return None if better is None else scale.ceiling(Threshold(better, ties=True))


def next_level(problem: Problem, level: Level) -> Finite | None:
    """A better level such that no assignment lies strictly between, or None if that takes too long.

    Every level is the optimistic bound times some *losses*, which are ratios of a constraint's
    level to its best level. If the different losses are few, so are their products.
    """
    palettes = palettes_of(problem.constraints)
    if not level or sum(map(len, palettes)) > _PRODUCTS or not (ideal := problem.optimistic()):
        return None
    ideal = finite_of(ideal)
    if number_of(level) >= ideal:
        return 2 * ideal
    level = finite_of(level)
    # A trial in logarithms finds out cheaply whether the products are few.
    factors = [[finite_of(x) for x in palette if x] for palette in palettes]
    logs = [list(map(log, row)) for row in factors]
    drops = {round(x - best, 9) for row in logs for best in [max(row)] for x in row}
    floor = log(level) - log(ideal)
    # Any two losses of less than half the distance can be combined, which may be too many pairs.
    if sum(2 * drop > floor for drop in drops) ** 2 > _PRODUCTS:
        return None
    if _least_above(floor, 0.0, sorted(drops - {0}), lambda a, b: round(a + b, 7)) is None:
        return None
    shares = {Fraction(x) / best for row in factors for best in [max(row)] for x in row}
    share = _least_above(Fraction(level) / ideal, Fraction(1), sorted(shares - {1}), operator.mul)
    return share and share * ideal


def _least_above(
    floor: Share, one: Share, losses: Sequence[Share], times: Callable[[Share, Share], Share]
) -> Share | None:
    """The least product of any number of the ascending losses that is above the floor."""
    reached, fresh, work = {one}, [one], 0
    while fresh:
        share = fresh.pop()
        for loss in reversed(losses):
            work += 1 if isinstance(share, float) else 1 + share.denominator.bit_length() // 256
            if work > _PRODUCTS:
                return None
            if (product := times(share, loss)) <= floor:
                break
            if product not in reached:
                reached.add(product)
                fresh.append(product)
    return min(reached)
