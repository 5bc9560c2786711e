"""Spreads solutions over a whole Pareto front by minimising weighted sums of the criteria.

This is the first phase of two-phase Pareto local search (Lust and Teghem, 2010). Each weighted sum
is an ordinary problem in `weighted`, whose lower bound also bounds the front. A max-min criterion
(False in the mask `costs.adds`) has no weight: instead, some of the sums limit it by a threshold.
Its cost is the *rank* of its level, where 0 is the best.
"""

from contextlib import closing
from functools import cached_property

import numpy as np

from scspl.base.resumable import Resumable, Steps
from scspl.core import Problem
from scspl.core.constraint import Relabelling
from scspl.core.palette import Palette, palettes_of
from scspl.semirings import WEIGHTED, components_of, number_of
from scspl.semirings.coding import Array
from scspl.solvers.fronts.costs import FrontCosts
from scspl.solvers.fronts.geometry import directions
from scspl.solvers.scheduler import Task
from scspl.solvers.search import Method, Search


class WeightedSums:
    def __init__(self, search: Search, minimise: Method) -> None:
        self.search, self.minimise = search, minimise
        self.tuning, self.random = search.tuning.fronts, np.random.default_rng(search.seed)
        self.proved_last = True
        """Whether the optimum of the latest sum was proved."""
        self._inconsistent = False

    @cached_property
    def costs(self) -> FrontCosts:
        return FrontCosts(self.search.problem)

    def run(self) -> Steps:
        """Rounds with more directions and more work for each. True if there is no solution."""
        search, costs, tuning = self.search, self.costs, self.tuning
        ticks, direction_count = tuning.sum_ticks + len(search.problem.constraints) // 4, 0
        while True:
            known, latest_before = costs.points_of(search.archive.best()), search.latest
            finished, unlimited = True, np.full(len(costs.adds), np.inf)
            rows = directions(costs, known, direction_count)
            for weights in rows:
                finished &= yield from self._solve(weights, unlimited, ticks)
                if self._inconsistent:
                    return True
                # With a max-min criterion, at least `direction_count` sums get thresholds.
                for _ in range(1 + direction_count // len(rows)):
                    if not costs.adds.all() and search.latest:
                        thresholds = self._thresholds(weights)
                        finished &= yield from self._solve(weights, thresholds, ticks)
            # `search.latest` changes whenever the front gains a point.
            if finished and direction_count >= tuning.most_sums and search.latest is latest_before:
                return False
            direction_count = min(2 * direction_count or tuning.first_directions, tuning.most_sums)
            ticks *= 1 if finished else 2

    def _thresholds(self, weights: Array) -> Array:
        """Random limits on the ranks of the max-min criteria. They rule out the known points whose
        weighted sum is at most that of a random known point, so a solution is likely to be new."""
        known = self.costs.points_of(self.search.archive.best())
        sums, thresholds = known @ weights, np.full(len(weights), np.inf)
        for point in self.random.permutation(known[sums <= self.random.choice(sums)]):
            improvable = np.flatnonzero(~self.costs.adds & (point > 0))
            if len(improvable) and (point <= thresholds).all():
                at = self.random.choice(improvable)
                thresholds[at] = point[at] - 1
        return thresholds

    def _solve(self, weights: Array, thresholds: Array, ticks: int) -> Resumable[bool]:
        """Minimise one weighted sum for at most `ticks`. Returns whether its optimum was proved."""
        search, costs = self.search, self.costs
        scalar = _Scalarised(costs, weights, thresholds, self.tuning.sum_resolution)
        constraints = [constraint.relabelled(scalar) for constraint in search.problem.constraints]
        child = search.child(Problem(WEIGHTED, search.problem.variables, constraints, checked=True))
        # A sum is a short auxiliary search: no trace, no reported methods, and no worker processes.
        child.listener, child.facts, child.executor = None, {}, None
        if entries := search.archive.sample():
            points = costs.points_of([entry.level for entry in entries])
            values = np.where((points <= thresholds).all(axis=1), points @ weights, np.inf)
            child.offer(entries[int(values.argmin())].witnesses[0])
        search.announce("weighted sums", again=False)
        search.check(len(constraints) // 4 + len(entries) // search.tuning.products_per_tick)
        with closing(Task(search, child.attempt(self.minimise), ())) as task:
            try:
                yield from task.run(ticks)
            finally:
                if child.latest:
                    search.offer(child.latest[0], by="weighted sums")
        if task.proved:
            child.tighten(child.best if child.latest else WEIGHTED.zero)
        if np.isinf(thresholds).all():
            self._inconsistent = child.bound == WEIGHTED.zero
            if weights.any() and not self._inconsistent:
                self._report(weights, scalar.real_bound(float(number_of(child.bound))))
        self.proved_last = bool(task.proved)
        return self.proved_last

    def _report(self, weights: Array, lower: float) -> None:
        search = self.search
        search.tighten_weighted(weights.tolist(), lower)
        if np.count_nonzero(weights) == 1:
            at, ideal = int(weights.argmax()), list(components_of(search.bound))
            ideal[at] = self.costs.criteria[at].bound(lower / weights[at])
            search.tighten(tuple(ideal))


class _Scalarised(Relabelling):
    """Gives each level its weighted sum as a whole number, rounded down."""

    def __init__(
        self, costs: FrontCosts, weights: Array, thresholds: Array, resolution: int
    ) -> None:
        uses, sums = palettes_of(costs.problem.constraints), {}
        self._offset = -float(weights @ costs.tolerance)
        for palette, count in uses.items():
            points = costs.points[palette]
            allowed = costs.allowed[palette] & (points <= thresholds).all(axis=1)
            totals = points @ weights
            least = totals[allowed].min() if allowed.any() else 0
            sums[palette] = np.where(allowed, totals - least, np.inf)
            self._offset += count * least
        positive = np.concatenate([[], *sums.values()])
        positive = positive[(positive > 0) & (positive < np.inf)]
        # The median cost is `resolution` units, unless the largest cost would then exceed 2**34.
        self._unit = 1.0
        if len(positive):
            self._unit = max(float(np.median(positive)) / resolution, positive.max() / 2**34)
        self._done = {}  # The cache of `Relabelling`: each list of levels, with its new levels.
        for palette, row in sums.items():
            whole = np.floor(row / self._unit).tolist()
            self._done[palette] = Palette(c if c == np.inf else int(c) for c in whole)

    def real_bound(self, lower: float) -> float:
        return self._offset + lower * self._unit
