"""Compares products of levels exactly, where rounded logarithms cannot tell them apart.

`next_level` finds the next possible product above a level. If that is far enough away, a limit on
the sum of the rounded costs still excludes all assignments that are not better. Otherwise
`Exponents` lets a solver for linear constraints rule out a product exactly.
"""

import math
import operator
from bisect import insort
from collections import defaultdict
from collections.abc import Callable, Collection, Iterable, Mapping, Sequence
from fractions import Fraction
from typing import NamedTuple, TypeVar

from scspl.base.budget import check_time
from scspl.base.numbers import Finite, is_finite, log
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
    log_losses = {round(x - best, 9) for row in logs for best in [max(row)] for x in row}
    floor = log(level) - log(ideal)
    # Any two losses of less than half the distance can be combined, which may be too many pairs.
    if sum(2 * drop > floor for drop in log_losses) ** 2 > _PRODUCTS:
        return None
    if _least_above(floor, 0.0, sorted(log_losses - {0}), lambda a, b: round(a + b, 7)) is None:
        return None
    losses = {Fraction(x) / best for row in factors for best in [max(row)] for x in row}
    share = _least_above(Fraction(level) / ideal, Fraction(1), sorted(losses - {1}), operator.mul)
    return share and share * ideal


def _least_above(
    floor: Share, one: Share, losses: Sequence[Share], times: Callable[[Share, Share], Share]
) -> Share | None:
    """The least product above `floor` of any number of the `losses`, which are in ascending order.
    None if finding that product takes too much work."""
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


class ExponentInequality(NamedTuple):
    """Requires that the weights of an assignment's levels add up to at least `least`."""

    weights: Mapping[Level, int]
    """A level that is not listed weighs 0."""
    least: int


class Exponents:
    """Writes each level as a product of powers of pairwise coprime integers, the *coprime base*.

    Equal products then have equal exponents, whichever levels they are made of, and each exponent
    is a sum over the constraints.
    """

    def __init__(self, problem: Problem) -> None:
        levels = {finite_of(x): None for row in palettes_of(problem.constraints) for x in row if x}
        self._base = dict.fromkeys(coprime_base(n for x in levels for n in x.as_integer_ratio()))
        self._columns: dict[int, dict[Level, int]] = defaultdict(dict)
        """For each number of the base, its exponent in each level where that is not 0."""
        for level in levels:
            for number, exponent in (self._of(level) or {}).items():
                self._columns[number][level] = exponent

    def _of(self, level: Level) -> dict[int, int] | None:
        """The exponent of each number of the base, or None if the level is no product of these."""
        numerator, denominator = finite_of(level).as_integer_ratio()
        above, below = _factorised(numerator, self._base), _factorised(denominator, self._base)
        if above is None or below is None:
            return None
        return above | {number: -exponent for number, exponent in below.items()}

    def to_exceed(self, level: Level) -> list[ExponentInequality] | None:
        """Every greater product meets at least one of these inequalities, because one of its
        exponents is greater. A product that equals the level meets none. The result is None if no
        product of levels other than 0 can equal the level."""
        if not (level and is_finite(level)) or (exponents := self._of(level)) is None:
            return None
        inequalities: list[ExponentInequality] = []
        absent: dict[Level, int] = {}  # Exponents that are 0 and cannot fall share one inequality.
        for number, column in self._columns.items():
            if number in exponents or min(column.values()) < 0:
                inequalities.append(ExponentInequality(column, exponents.get(number, 0) + 1))
            else:
                absent |= dict.fromkeys(column, 1)
        return [*inequalities, ExponentInequality(absent, 1)]


def coprime_base(numbers: Iterable[int]) -> list[int]:
    """Pairwise coprime numbers above 1, in ascending order. Each given number is a product of
    powers of these numbers.

    This is factor refinement. It needs only greatest common divisors, so long numbers are cheap.
    """
    base: list[int] = []
    pending, product = sorted(set(numbers), reverse=True), 1
    while pending:
        check_time()
        if (number := pending.pop()) == 1:
            continue
        if (shared := math.gcd(number, product)) == 1:
            insort(base, number)
            product *= number
            continue
        # Divide out the base numbers that divide `number`. Split one that only shares a factor.
        while shared > 1:
            other = next(factor for factor in base if math.gcd(factor, shared) > 1)
            if (common := math.gcd(number, other)) < other:
                base.remove(other)
                product //= other
                pending += [number // common, other // common, common]
                break
            number = divide_out(number, other)[0]
            shared = math.gcd(number, shared)
        else:
            pending.append(number)
    return base


def _factorised(number: int, base: Collection[int]) -> dict[int, int] | None:
    check_time()
    exponents = {}
    for factor in base:
        if number == 1 or number in base:
            break
        if number % factor == 0:
            number, exponents[factor] = divide_out(number, factor)
    return exponents if number == 1 else exponents | {number: 1} if number in base else None


def divide_out(number: int, factor: int) -> tuple[int, int]:
    """The number without this factor, and the factor's exponent. Squaring keeps that quick."""
    if number % factor:
        return number, 0
    rest, pairs = divide_out(number // factor, factor * factor)
    return (rest, 2 * pairs + 1) if rest % factor else (rest // factor, 2 * pairs + 2)
