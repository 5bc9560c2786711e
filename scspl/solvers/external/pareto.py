"""Runs the ε-constraint method (see `solvers.epsilon`) with CP-SAT or toulbar2.

A library minimises one criterion under limits on all criteria, so each call finds at most one
point. A *box* is a part of the objective space, given by an upper limit for each criterion. A
stopped run should have an evenly spread front. Therefore each criterion alone and some weighted
sums are minimised first, and the largest boxes are bisected before the others.
"""

import itertools
import math
import random
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from fractions import Fraction
from functools import partial
from operator import le

from scspl.base.budget import timed
from scspl.base.resumable import Resumable, Steps
from scspl.core.goal import Threshold
from scspl.encoding.costs import ExactProducts
from scspl.encoding.criteria import Criteria, Point
from scspl.semirings import Level, components_of
from scspl.solvers.epsilon import EpsilonConstraint
from scspl.solvers.external.oracle import Oracle, Query
from scspl.solvers.fronts.geometry import simplex_lattice
from scspl.solvers.listing import ListingSubproblem, enumerate_by_nogoods
from scspl.solvers.search import Search


class LibraryEpsilon(EpsilonConstraint):
    def __init__(self, oracle: Oracle, search: Search) -> None:
        self.oracle, self.tuning, given = oracle, search.tuning, oracle.criteria.scales
        scales = [scale if scale.exact else ExactProducts(scale.problem) for scale in given]
        first_box = []  # It holds everything that is as good as the cutoff.
        for at, floor in enumerate(components_of(search.archive.cutoff.level)):
            scale = scales[at]
            may_be_forbidden = floor == scale.semiring.zero and oracle.may_be_forbidden_in(at)
            first_box.append(
                scale.top + 1 if may_be_forbidden else scale.ceiling(Threshold(floor, True))
            )
        super().__init__(search, scales, tuple(first_box))
        self.point = Criteria(oracle.criteria.problem, scales).point
        ranks = [(not scale.adds, not scale.exact, -scale.top) for scale in given]
        self.objectives = sorted(range(len(given)), key=ranks.__getitem__)
        """The criteria, with the most suitable objective first. A sum with many values has few
        ties, and an exact sum needs no second call for near ties."""
        self._points: dict[Level, Point] = {}
        """The levels that are excluded from the region."""
        self._empty: list[Point] = []
        """Boxes that are proved to hold no solution."""
        self._extents: dict[Point, list[tuple[int, int]]] = {}
        self._bisected: set[Point] = set()
        self._optima: set[tuple[int, int]] = set()
        """Pairs of a criterion and an optimal value that it has had in some box."""
        self._unproved_ideal = list(self.objectives)
        """The criteria whose optimum over the whole front is not proved yet."""
        self._directions = _directions(sum(scale.adds for scale in scales))

    def boxes(self) -> list[Point]:
        for level in timed(self.search.archive.best()):  # Other methods may have found solutions.
            self._exclude(level)
        return super().boxes()

    def choose_box(self, boxes: Sequence[Point]) -> Point:
        ranges = self._ranges()
        return max(boxes, key=lambda box: sum(self._widths(ranges, box)))

    def search_box(self, box: Point, seconds: float) -> Resumable[bool | None]:
        return self.oracle.limited(self._split_or_drop(box), seconds)

    def start_round(self, seconds: float) -> Resumable[None]:
        """Minimise each criterion by itself, and then some weighted sums, each for a short time."""
        seconds *= self.tuning.spread_share
        for at in list(self._unproved_ideal):
            yield from self.oracle.limited(self._find_ideal(at), seconds)
        for shares in itertools.islice(self._directions, self.tuning.front_sums):
            if self.boxes() and (weights := self._weights(shares)):
                # A criterion without a weight may be forbidden, so that the bound holds for all.
                tops = zip(self.oracle.criteria.tops, weights, strict=True)
                query = Query(None, [top + (not weight) for top, weight in tops], weights=weights)
                steps = self.oracle.ask(self.search, query, partial(self._bound_sum, weights))
                yield from self.oracle.limited(steps, seconds)

    def enumerate_level(self, search: Search, level: Level) -> Steps:
        thresholds = [Threshold(part, ties=True) for part in components_of(level)]

        def find_any(child: Search, subproblem: ListingSubproblem) -> Steps:
            yield from self.oracle.minimise(child, None, thresholds, subproblem=subproblem)
            return True

        steps = enumerate_by_nogoods(search, level, find_any)
        return bool((yield from self.oracle.limited(steps, math.inf)))

    def _exclude(self, level: Level) -> Point:
        if (point := self._points.get(level)) is None:
            point = self._points[level] = self.point(level)
            self.region.exclude(point)
        return point

    def _ranges(self) -> list[int]:
        columns = zip(*self._points.values(), strict=True)
        return [max(column) - min(column) or 1 for column in columns] or list(self.first_box)

    def _extent(self, box: Point) -> list[tuple[int, int]]:
        """For each criterion, the lowest and highest value of the points that define the box."""
        if box not in self._extents:
            defining = [point for point in self._points.values() if all(map(le, point, box))]
            columns = zip(*defining or [box], strict=True)
            self._extents[box] = [(min(column), max(column)) for column in columns]
        return self._extents[box]

    def _widths(self, ranges: Sequence[int], box: Point) -> list[float]:
        pairs = zip(self._extent(box), ranges, strict=True)
        return [(high - low) / span for (low, high), span in pairs]

    def _minimise(
        self, at: int, box: Point, bounded: Callable[[Level], None] = lambda _: None
    ) -> Resumable[Point | None]:
        """The best point of the box in one criterion, unless all are forbidden in it."""
        box = _with(box, at, min(box[at], self.scales[at].top))
        if min(box) <= 0 or any(all(map(le, box, other)) for other in self._empty):
            return None
        found = yield from self.oracle.minimise(self.search, at, self.thresholds(box), bounded)
        point = found and self._exclude(tuple(found.levels))
        self._empty.append(_with(box, at, point[at]) if point else box)
        return point

    def _split_or_drop(self, box: Point) -> Steps:
        """Split the box at a new point, or prove it empty."""
        if (half := self._half(box)) and (yield from self._minimise(self.objectives[0], half)):
            return True
        for at in self.objectives:
            if point := (yield from self._minimise(at, box)):
                # Where an optimal value repeats, many solutions may tie in that criterion. They
                # are then compared in the other criteria, and not found one after the other.
                for other in self.objectives if (at, point[at]) in self._optima else ():
                    better = _with(tuple(value + 1 for value in point), other, point[other])
                    point = (yield from self._minimise(other, better)) or point
                self._optima.add((at, point[at]))
                return True
            if box[at] <= self.scales[at].top:
                break
        self.region.drop(box)
        return True

    def _half(self, box: Point) -> Point | None:
        """The half of the box to search first, or None. The optimum of a whole box lies next to a
        known point, but that of a half lies in the middle. Bisection may double the calls, so only
        large boxes are bisected, and each only once."""
        if box in self._bisected or len(self._bisected) >= self.tuning.front_bisections:
            return None
        widths = self._widths(self._ranges(), box)
        at = max(self.objectives[1:], key=widths.__getitem__)
        low, high = self._extent(box)[at]
        if high - low < 4 or max(widths) < self.tuning.least_bisected:
            return None
        self._bisected.add(box)
        return _with(box, at, (low + high + 1) // 2)

    def _find_ideal(self, at: int) -> Resumable[None]:
        """Minimise one criterion over the whole front, which bounds the front in that criterion."""

        def bounded(level: Level) -> None:
            bound = components_of(self.search.bound)
            self.search.tighten((*bound[:at], level, *bound[at + 1 :]))

        if point := (yield from self._minimise(at, self.first_box, bounded)):
            bounded(self.scales[at].bound(point[at]))
        self._unproved_ideal.remove(at)

    def _weights(self, shares: Sequence[int]) -> list[int] | None:
        """Whole weights that give each sum its share, relative to its range on the front so far."""
        criteria = self.oracle.criteria
        points = list(map(criteria.point, self.search.archive.best()))
        spans = {}
        for at, scale in enumerate(criteria.scales):
            if scale.adds:
                values = [point[at] for point in points if point[at] < scale.top] or [0]
                spans[at] = max(values) - min(values)
        if len(points) < 2 or not any(spans.values()):
            return None
        weights, unit = [0] * len(self.scales), self.tuning.weight_steps * max(spans.values())
        for (at, span), share in zip(spans.items(), shares, strict=True):
            weights[at] = share * unit // (span or criteria.tops[at] or 1)
        common = math.gcd(*weights) or 1
        weights = [weight // common for weight in weights]
        return weights if any(weights) and self.oracle.can_weigh(weights) else None

    def _bound_sum(self, weights: Sequence[int], total: int) -> None:
        """Report a bound on a weighted sum of the scales' totals as a bound on the real costs."""
        pairs = list(zip(weights, self.oracle.criteria.scales, strict=True))
        real = [weight / scale.unit if weight else Fraction(0) for weight, scale in pairs]
        offsets = [weight * scale.offset / scale.unit for weight, scale in pairs if weight]
        # The margin covers the rounding to doubles.
        least = total + sum(offsets) - (abs(total) + sum(map(abs, offsets))) * Fraction(1, 2**48)
        with suppress(OverflowError):
            self.search.tighten_weighted(list(map(float, real)), float(least))


def _with(point: Point, at: int, value: int) -> Point:
    return (*point[:at], value, *point[at + 1 :])


def _directions(count: int) -> Iterator[Sequence[int]]:
    """Endless weights for `count` criteria: equal weights, and then ever finer grids. Each grid is
    shuffled, so that any part of it covers the whole front."""
    if count < 2:
        return
    yield [1] * count
    for parts in (2**power for power in itertools.count(1)):
        grid = simplex_lattice(count, parts)
        random.Random(parts).shuffle(grid)
        yield from (shares for shares in grid if math.gcd(*shares) == 1 < len(set(shares)))
