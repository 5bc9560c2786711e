"""Scales that turn semiring levels into integer costs, for solvers that minimise integers.

A *palette* is the list of levels that a constraint can have. A *total* is the sum of an
assignment's costs. A scale also translates back: from a threshold (a level to beat, or with `ties`
to reach) to a limit on totals, and from a bound on totals to a bound on levels.
"""

import decimal
import math
from abc import ABC, abstractmethod
from collections.abc import Collection
from fractions import Fraction
from itertools import pairwise
from operator import itemgetter

import numpy as np

from scspl.base.numbers import INF, Finite, Number, log, tidy
from scspl.core import Constraint, Problem
from scspl.core.goal import Threshold
from scspl.core.palette import Palette, palettes_of
from scspl.encoding.sums import integer_costs
from scspl.semirings import Form, Level, component_getter, components_of, finite_of
from scspl.semirings.coding import Array

_MOST_MULTIPLE_BITS = 24
"""The largest cost is at most 2 to this power times the unit."""
_NOISE_BITS = 28
"""A remainder counts as noise if it is below the largest cost divided by 2 to this power."""


class CostScale(ABC):
    """Gives each constraint's levels costs from 0 up. A total of `top` or more is forbidden."""

    adds: bool = True
    """Whether an assignment's total is the sum of its costs. Otherwise it is their maximum."""
    exact: bool = True
    """Whether a lower total is a better level, and equal totals are equal levels. Otherwise costs
    are rounded down, and a total is too low by at most `margin`."""
    margin: int = 0
    top: int
    offset: Fraction
    unit: Fraction
    """`offset + unit × total` is a lower bound on an assignment's cost. For a product, the cost is
    the negative logarithm of the level."""

    def __init__(self, problem: Problem) -> None:
        self.problem, self.semiring = problem, problem.semiring
        self.palettes = palettes_of(problem.constraints)
        """Each palette, with the number of constraints that use it."""
        self._finite: dict[Palette, list[int]] = {}
        """For each palette, its costs, with -1 for `forbidden`."""
        self._arrays: dict[Palette, Array] = {}
        self._distinct: dict[Palette, int | None] = {}

    def _reach(self) -> int:
        """The highest total that is not forbidden."""
        return sum(max(0, *self._finite[palette]) * uses for palette, uses in self.palettes.items())

    def costs(self, constraint: Constraint) -> Array:
        """The cost of each level of the constraint's palette, with `top` for forbidden. The costs
        are 64-bit integers, or Python's integers if `top` is too large for those."""
        if (palette := constraint.palette) not in self._arrays:
            costs = [cost if 0 <= cost < self.top else self.top for cost in self._finite[palette]]
            self._arrays[palette] = np.array(costs, dtype=np.int64 if self.top < 2**62 else object)
        return self._arrays[palette]

    def distinct(self, constraint: Constraint) -> int | None:
        """The number of different allowed levels in the constraint's palette. None if rounding may
        have changed their order, or made different levels equal."""
        palette = constraint.palette
        if palette not in self._distinct:
            pairs = zip(self._finite[palette], palette, strict=True)
            rows = sorted((row for row in pairs if row[0] >= 0), key=itemgetter(0))
            close = (a[1] == b[1] for a, b in pairwise(rows) if b[0] - a[0] <= self.margin)
            self._distinct[palette] = len({row[0] for row in rows}) if all(close) else None
        return self._distinct[palette]

    def ceiling(self, threshold: Threshold) -> int:
        """An exclusive upper bound on the total of every assignment that passes the threshold."""
        if threshold.level == self.semiring.zero:
            return self.top
        return max(0, min(self.top, self._ceiling(*threshold)))

    def bound(self, total: int) -> Level:
        """A level at least as good as that of any assignment with this total or more."""
        return self.semiring.zero if total >= self.top else self._bound(total)

    def _ceiling(self, level: Level, ties: bool) -> int:
        position = max(-1, min(self.position(level), self.top))
        return math.floor(position) + 1 if ties else math.ceil(position)

    def position(self, level: Level) -> Number:
        """The total that a level stands for, which need not be whole. A scale that has no such
        total overrides `_ceiling`."""
        raise NotImplementedError

    @abstractmethod
    def _bound(self, total: int) -> Level: ...


class SumScale(CostScale):
    """The exact scale for a sum: cost = offset + unit × total. Totals may be of any size."""

    def __init__(self, problem: Problem) -> None:
        super().__init__(problem)
        costs, common = integer_costs(self.palettes, self.semiring.cost)
        offset = step = 0
        for palette, row in costs.items():
            least = min((cost for cost in row if cost is not None), default=0)
            offset += least * self.palettes[palette]
            shifted = self._finite[palette] = [-1 if c is None else c - least for c in row]
            if step != 1:
                step = math.gcd(step, *(cost for cost in shifted if cost > 0))
        if step > 1:
            for row_of_costs in self._finite.values():
                row_of_costs[:] = [max(-1, cost // step) for cost in row_of_costs]
        self.offset, self.unit = Fraction(offset, common), Fraction(step or 1, common)
        self._set_top()

    def _set_top(self) -> None:
        # `span` counts the possible totals. `top` is lower if the semiring's cap forbids some.
        self.top = self.span = self._reach() + 1
        if self.semiring.cap is not None:
            self.top = max(0, min(self.top, math.ceil(self._total(Fraction(self.semiring.cap)))))

    def position(self, level: Level) -> Number:
        cost = math.inf if level == self.semiring.zero else self.semiring.cost(level)
        return cost if isinstance(cost, float) else self._total(cost)

    def _total(self, cost: Finite) -> Fraction:
        return (cost - self.offset) / self.unit

    def _bound(self, total: int) -> Level:
        return self.semiring.from_cost(tidy(self.offset + self.unit * total))


class _Compressed(SumScale):
    """For costs that are whole multiples of a large unit, plus remainders that together stay below
    that unit. A total holds the multiples and the remainders as two digits, and so is exact."""

    def __init__(self, plain: SumScale, large: int) -> None:
        vars(self).update(vars(plain), _finite={}, _arrays={})
        # A new cost is `multiple × base + remainder`, where `base` exceeds any sum of remainders.
        self.large, self.base, parts = large, 1, {}
        for palette, costs in plain._finite.items():
            multiples = [_nearest_multiple(cost, large) for cost in costs]
            rests = [cost - n * large for cost, n in zip(costs, multiples, strict=True)]
            allowed = [rest for rest, cost in zip(rests, costs, strict=True) if cost >= 0] or [0]
            least, uses = min(allowed), self.palettes[palette]
            self.offset += least * uses * self.unit
            self.base += (max(allowed) - least) * uses
            parts[palette] = zip(costs, multiples, [rest - least for rest in rests], strict=True)
        for palette, rows in parts.items():
            self._finite[palette] = [-1 if c < 0 else n * self.base + rest for c, n, rest in rows]
        self._set_top()

    def _total(self, cost: Finite) -> Fraction:
        # A remainder that no assignment reaches is placed just below the next multiple.
        multiple, rest = divmod(super()._total(cost), self.large)
        return multiple * self.base + min(rest, self.base - Fraction(1, 2))

    def _bound(self, total: int) -> Level:
        multiple, rest = divmod(total, self.base)
        return super()._bound(multiple * self.large + rest)


class _Rounded(SumScale):
    """Each cost is rounded down to a multiple of a larger unit."""

    exact = False

    def __init__(self, plain: SumScale, bits: int) -> None:
        shift = plain.span.bit_length() - (bits - 1)
        rounded = {palette: [c >> shift for c in row] for palette, row in plain._finite.items()}
        vars(self).update(vars(plain), _finite=rounded, _arrays={})
        self.unit *= 2**shift
        self.margin = len(self.problem.constraints) + 1
        self._set_top()
        costs = [cost >> shift for row in plain._finite.values() for cost in row if cost > 0]
        self.is_coarse = 2 * costs.count(0) > len(costs)
        """Whether most costs are rounded to 0, so that totals would rarely tell levels apart."""


def exact_sum_scale(plain: SumScale, bits: int) -> SumScale:
    """`plain`, or if that needs more than `bits`, an exact scale with smaller totals if any."""
    if plain.top < 2**bits:
        return plain
    large = _approximate_unit(sorted({c for row in plain._finite.values() for c in row if c > 0}))
    if large is None or (compressed := _Compressed(plain, large)).base >= large:
        return plain
    return compressed


def _nearest_multiple(cost: int, unit: int) -> int:
    return (2 * cost + unit) // (2 * unit)


def _approximate_unit(costs: Collection[int]) -> int | None:
    """A unit of which all costs are nearly whole multiples. The caller checks the result.

    Decimals with floating-point noise have such a unit, and so do huge penalties beside small
    costs. This is Euclid's algorithm, which here ends at a remainder that is noise.
    """
    largest = max(costs, default=0)
    noise, unit = largest >> _NOISE_BITS, largest
    for cost in costs if largest else ():
        rest = abs(cost - _nearest_multiple(cost, unit) * unit)
        while rest > noise:
            unit, rest = rest, abs(unit - _nearest_multiple(unit, rest) * rest)
        if unit <= largest >> _MOST_MULTIPLE_BITS:
            return None
        # Each step adds to the noise in the unit. The largest cost gives a better estimate.
        unit = _nearest_multiple(largest, _nearest_multiple(largest, unit))
    return unit or None


class _Lexicographic(CostScale):
    """A lexicographic order of sums, with the criteria's totals as the digits of one number."""

    def __init__(self, problem: Problem, bits: int) -> None:
        super().__init__(problem)
        share = bits // len(self.semiring.factors)
        self.parts = [
            exact_sum_scale(SumScale(problem.relabelled(f, component_getter(at))), share)
            for at, f in enumerate(self.semiring.factors)
        ]
        spans = [part.span for part in self.parts]
        self.weights = [math.prod(spans[at + 1 :]) for at in range(len(spans))]
        self.top = self.parts[0].top * self.weights[0]
        self.faithful = all(part.top == part.span for part in self.parts[1:])
        """False if a later criterion can be forbidden by itself, which one total cannot express."""
        for number, constraint in enumerate(problem.constraints):
            if constraint.palette not in self._finite:
                columns = [p._finite[p.problem.constraints[number].palette] for p in self.parts]
                rows = list(zip(*columns, strict=True))
                self.faithful &= all(row[0] < 0 or min(row) >= 0 for row in rows)
                self._finite[constraint.palette] = [
                    -1 if row[0] < 0 else sum(map(int.__mul__, row, self.weights)) for row in rows
                ]

    def _ceiling(self, level: Level, ties: bool) -> int:
        total = 0
        digits = zip(self.parts, self.weights, components_of(level), strict=True)
        for part, weight, component in digits:
            position = max(-1, min(part.position(component), part.span))
            total += max(0, math.ceil(position)) * weight
            if not 0 <= position < part.span or position != math.ceil(position):
                return total  # No assignment ties here, so the later criteria do not matter.
        return total + ties

    def _bound(self, total: int) -> Level:
        pairs = zip(self.parts, self.weights, strict=True)
        return tuple(part._bound(total // weight % part.span) for part, weight in pairs)


class _Logarithmic(CostScale):
    """A product as negative logarithms, rounded down by more than the floating-point error. A cost
    is `(log(best level of the palette) - log(level)) × scale`."""

    exact = False

    def __init__(self, problem: Problem, bits: int) -> None:
        super().__init__(problem)
        logs, best, errors, spread = {}, {}, {}, {}
        for palette in self.palettes:
            ratios = [finite_of(level).as_integer_ratio() for level in palette]
            row = logs[palette] = [math.log(n) - math.log(d) if n else -INF for n, d in ratios]
            allowed = [x for x in row if x > -INF] or [0.0]
            best[palette], spread[palette] = max(allowed), max(allowed) - min(allowed)
            errors[palette] = 2 * _log_error(*map(max, zip(*ratios, strict=True)))
        self.best = math.fsum(best[palette] * uses for palette, uses in self.palettes.items())
        self.error = math.fsum(errors[palette] * uses for palette, uses in self.palettes.items())
        total_spread = sum(spread[palette] * uses for palette, uses in self.palettes.items())
        self.scale = min(2.0**40, 2.0 ** (bits - 1) / (1 + total_spread))
        for palette, row in logs.items():
            self._finite[palette] = [
                -1 if x == -INF else max(0, int((best[palette] - x - errors[palette]) * self.scale))
                for x in row
            ]
        self.margin = len(problem.constraints) + math.ceil(2 * self.error * self.scale) + 1
        self.top = self._reach() + 1
        self.offset, self.unit = Fraction(-self.best - self.error), 1 / Fraction(self.scale)

    def _ceiling(self, level: Level, ties: bool) -> int:
        if level == INF:
            return 0
        level = finite_of(level)
        error = self.error + _log_error(*level.as_integer_ratio())
        return math.floor((self.best - log(level) + error) * self.scale) + 2

    def _bound(self, total: int) -> Level:
        exponent = self.best - total / self.scale
        context = decimal.Context(
            prec=12, rounding=decimal.ROUND_CEILING, Emax=decimal.MAX_EMAX, Emin=decimal.MIN_EMIN
        )
        # `exp` rounds to the nearest, which the 1e-10 more than covers.
        rounded = context.exp(decimal.Decimal(exponent + 2 * self.error + 1e-10))
        bound = Fraction(rounded)
        level = self.semiring.coerce(bound) or self.semiring.coerce(math.ceil(bound))
        return self.semiring.top if level is None else level


class ExactProducts(CostScale):
    """Gives every possible product an exact integer: level = (top - total) / denominator. These
    totals are long and are not sums of costs, so they serve only to compare whole assignments."""

    def __init__(self, problem: Problem) -> None:
        super().__init__(problem)
        self.top = self._denominator = 1
        for palette, uses in self.palettes.items():
            levels = list(map(finite_of, palette))
            common = math.lcm(*(level.denominator for level in levels))
            self.top *= int(max(levels) * common) ** uses
            self._denominator *= common**uses

    def position(self, level: Level) -> Number:
        return -INF if level == INF else self.top - finite_of(level) * self._denominator

    def _bound(self, total: int) -> Level:
        return tidy(Fraction(self.top - total, self._denominator))


def _log_error(numerator: int, denominator: int) -> float:
    """An upper bound on the error of `log`, including the sums and differences that follow it."""
    return float(4 + numerator.bit_length() + denominator.bit_length()) * 2.0**-50


def cost_scale(problem: Problem, bits: int = 58, coarse: bool = False) -> CostScale | None:
    """A scale for a sum, a product or a `lex` of sums, with `top` below 2 to the power `bits`, or
    None. A single sum is rounded to fit. Only with `coarse` may that round most costs to 0."""
    semiring = problem.semiring
    if any(constraint.levels is None for constraint in problem.constraints):
        return None
    scale: CostScale
    if semiring.form is Form.SUM:
        if (scale := exact_sum_scale(plain := SumScale(problem), bits)).top >= 2**bits:
            scale = _Rounded(plain, bits)
            return scale if coarse or not scale.is_coarse else None
    elif semiring.form is Form.PRODUCT:
        scale = _Logarithmic(problem, bits)
    elif semiring.form is Form.LEXICOGRAPHIC and all(f.form is Form.SUM for f in semiring.factors):
        if not (scale := _Lexicographic(problem, bits)).faithful:
            return None
    else:
        return None
    return scale if scale.top < 2**bits else None
