"""Branch and bound with lower bound sets, for a `product` or a `lex` of sums and probabilities.

Several weighted sums of the criteria are bounded at each node. The node is pruned if these bounds
rule out every box in which a new solution could lie (Sourd and Spanjaard, 2008). Probabilities are
rounded logarithms, with boxes that are wide enough for the rounding.

Each criterion has an integer total. `criteria.reach` has the highest totals that can occur, and
`criteria.tops` the totals from which a criterion is forbidden. The *cutoff* is a fixed level that
solutions must pass; in a `lex`, the *threshold* is the cutoff or the best level so far.
"""

import itertools
import math
from collections.abc import Sequence
from functools import partial
from operator import eq

import numpy as np

from scspl.base.budget import timed
from scspl.base.resumable import Resumable, Steps
from scspl.core import Constraint
from scspl.encoding.criteria import Criteria, Point
from scspl.encoding.products import ceiling_of_better
from scspl.encoding.region import SearchRegion, local_upper_bounds
from scspl.engine import EXHAUSTED, FORBIDDEN, FOREVER, FOUND, PAUSED
from scspl.engine.search.pareto import VectorSearch
from scspl.semirings import Level, components_of
from scspl.semirings.coding import Array
from scspl.solvers.native.network import CostNetwork, build_network
from scspl.solvers.native.slices import Dive, run_slices
from scspl.solvers.native.stores import cost_store
from scspl.solvers.native.sums.solve import minimise
from scspl.solvers.search import Search


def _directions(count: int, lexicographic: bool) -> list[tuple[int, ...]]:
    """The weights of the sums that are bounded. The first guides the search, and the last are the
    single criteria. More directions follow a curved front better, but slow each node."""
    units = [tuple(int(at == other) for other in range(count)) for at in range(count)]
    if lexicographic:
        return [(12, *[1] * (count - 1)), *units]  # The first criterion matters most.
    if count == 2:
        return [(1, 1), (3, 1), (1, 3), *units]
    pairs = [tuple(map(max, a, b)) for a, b in itertools.combinations(units, 2) if count == 3]
    return [(1,) * count, *pairs, *units]


def _balance(reach: Sequence[int], resolution: int) -> Array:
    """Weights that give every criterion about the same range."""
    weights = [max(1, round(resolution * max(1, *reach) / max(1, span))) for span in reach]
    return np.array([weight // math.gcd(*weights) for weight in weights])


class _OpenRegion:
    """The boxes in which a new solution could lie, each given by an upper limit on the total of
    every criterion. This is also the `Incumbent` of a depth-first search (`Dive`)."""

    best = None

    def __init__(self, search: Search, criteria: Criteria) -> None:
        self.search, self.criteria, self.upper = search, criteria, 0
        self.above_all = np.array(criteria.reach) + 1
        self.region = SearchRegion(self.above_all.tolist())
        cutoff = search.archive.cutoff
        self._cutoff_point = criteria.tops if cutoff.ties else criteria.point(cutoff.level)
        """No total that is at least this in every criterion passes the cutoff."""
        self.region.exclude(self._cutoff_point)
        self.points: dict[int, tuple[Level, Point]] = {}
        """Each known level with its point, by the level's `id`: long fractions hash slowly."""
        self._latest: object = None
        self._seeks_next_level = [not scale.exact for scale in criteria.scales]
        """True for each probability criterion, until `ceiling_of_better` first returns None."""

    def refresh(self) -> bool:
        """Exclude the solutions that the search has gained. Returns whether there were any."""
        search = self.search
        if search.latest is self._latest:
            return False
        self._latest, known = search.latest, self.points
        levels = search.archive.best()
        self.points = {
            id(level): known.get(id(level)) or (level, self._point(level))
            for level in timed(levels)
        }
        new = [self.points[key][1] for key in self.points if key not in known]
        if len(new) > search.tuning.fronts.small_front // 4:
            points = np.array([self._cutoff_point, *(point for _, point in self.points.values())])
            points = np.minimum(points, self.above_all)
            self.region.corners = local_upper_bounds(points, self.above_all)
        else:
            for point in timed(new):
                self.region.exclude(point)
        search.budget.spent += 2 * len(new) + len(levels) // search.tuning.fronts.labels_per_tick
        return True

    def _point(self, level: Level) -> Point:
        """In each criterion, a total that every better level stays below. For a probability, the
        same level stays below that total too, unless `ceiling_of_better` finds a tighter limit."""
        point = list(self.criteria.point(level))
        parts = zip(self.criteria.scales, components_of(level), strict=True)
        for at, (scale, part) in enumerate(parts):
            if self._seeks_next_level[at] and part != scale.semiring.zero:
                ceiling = ceiling_of_better(scale, part)
                self._seeks_next_level[at] = ceiling is not None
                point[at] = point[at] if ceiling is None else ceiling
        return tuple(point)

    def _tie_limits(self, level: Level) -> Array:
        """In each criterion, a total that this level and every better one stay below."""
        forbidden = list(map(eq, components_of(level), components_of(self.search.semiring.zero)))
        return np.where(forbidden, self.above_all, self.criteria.point(level, ties=True))

    def box_limits(self) -> Array:
        """A row for each box. A useful solution's totals are at most those of some row."""
        if self.search.semiring.total:
            return self._lexicographic_corners() - 1
        tied = self.points.values() if self.search.goal.all else ()
        tie_corners = [self._tie_limits(level) for level, _ in tied]
        as_good_as_cutoff = self._tie_limits(self.search.archive.cutoff.level)
        corners = np.minimum(np.vstack([self.region.corners, *tie_corners]), as_good_as_cutoff)
        return np.asarray(corners[(corners > 0).all(axis=1)] - 1)

    def _lexicographic_corners(self) -> Array:
        """A box for each criterion, of the solutions that first beat the threshold there."""
        search, corners = self.search, []
        (level, allows_ties), tops = search.threshold, np.array(self.criteria.tops)
        loosest = np.append(tops[:-1], self.above_all[-1])
        if level == search.semiring.zero:
            return loosest[None]
        # The cutoff need not be a product of the problem's levels, so it has no next better level.
        _, better = self.points.get(id(level)) or (level, self.criteria.point(level))
        equal = self._tie_limits(level)
        for at in range(len(tops)):
            if components_of(level)[: at + 1] != components_of(search.bound)[: at + 1]:
                corners.append([*equal[:at], better[at], *loosest[at + 1 :]])
        return np.array([*corners, *[equal] * allows_ties], dtype=np.int64).reshape(-1, len(tops))

    def found(self, values: list[int], total: int) -> None:
        self.upper = total
        self.search.offer(values)
        self.search.budget.spent += len(self.search.problem.constraints) // 4


class VectorProblem:
    """A store for each weighted sum of the criteria. All stores are searched together."""

    def __init__(self, search: Search, criteria: Criteria) -> None:
        self.search, self.open_region = search, _OpenRegion(search, criteria)
        balance = _balance(criteria.reach, search.tuning.direction_resolution)
        self.weights = np.array(_directions(len(criteria.scales), search.semiring.total)) * balance

        def weighted(weights: Array, constraint: Constraint) -> Array:
            costs, forbidden = criteria.table(constraint)
            return np.where(forbidden, FORBIDDEN, weights @ costs)

        self.networks: list[CostNetwork] = []
        for row in self.weights:
            top = int(row @ self.open_region.above_all)
            self.networks.append(build_network(search, partial(weighted, row), top))
            if len(self.networks) == 1:
                self.networks[0].require_memory(copies=len(self.weights))
        self.constants = np.array([network.constant for network in self.networks])
        found = (cost_store(f, (f.top or 0) - f.constant) for f in self.networks)
        self.stores = [store for store in found if store]
        self.consistent = len(self.stores) == len(self.networks)
        if self.consistent:
            self.tree = VectorSearch(self.stores)
            self._update_limits()
            lowers = (self.constants + [n.lower for n in self.stores]) // self.weights.max(axis=1)
            ideal = zip(criteria.scales, lowers[-len(criteria.scales) :].tolist(), strict=True)
            # × makes the tuple a level: in a `lex`, forbidden as a whole if an early part is.
            bound = tuple(scale.bound(lower) for scale, lower in ideal)
            search.tighten(search.semiring.times(search.semiring.one, bound))

    def _update_limits(self) -> None:
        limits = self.open_region.box_limits() @ self.weights.T + 1 - self.constants
        self.tree.aim(np.ascontiguousarray(limits))  # A row for each box, a column for each sum.

    def seed(self, failures: int) -> Resumable[None]:
        """Find a first front by a short dive in each direction."""
        for store in self.stores:
            dive, self.open_region.upper = Dive(store), store.upper
            dive.start(())
            dive.descend(self.open_region, failures)
            dive.leave()
            yield

    def explore(self, fixed: Sequence[tuple[int, int]] = (), nodes: int = FOREVER) -> Steps:
        """Search about `nodes` nodes with some variables fixed. True if that was complete."""
        search, tree, status = self.search, self.tree, FOUND
        last = min(FOREVER, tree.nodes + nodes)

        def step(until: int) -> int:
            if self.open_region.refresh():
                self._update_limits()
            return int(tree.run(until, nodes=last))

        def found() -> None:
            self.open_region.found(self.stores[0].solution(), 0)

        if self.open_region.refresh():
            self._update_limits()
        tree.start([(at, value, value, True) for at, value in fixed])
        while status in (FOUND, PAUSED) and tree.nodes < last:
            status = run_slices(search, tree, search.tuning.step_work, step, found)
            yield
        return status == EXHAUSTED


def solve_lexicographic(search: Search, criteria: Criteria) -> Steps:
    """Minimise the first criterion alone, as that search is stronger, and then the rest."""
    semiring, rest = search.semiring, components_of(search.semiring.top)[1:]

    def relay(child: Search) -> None:
        search.rescore(child)
        search.tighten(semiring.times(semiring.one, (child.bound, *rest)))

    first = search.child(criteria.scales[0].problem, relay=relay)
    if (yield from first.attempt(minimise)) and first.best is not None:
        first.tighten(first.best)
    return (yield from solve_pareto(search, criteria))


def solve_pareto(search: Search, criteria: Criteria) -> Steps:
    vectors = VectorProblem(search, criteria)
    if not vectors.consistent:
        return True
    if len(search.archive.best()) < 2:
        yield from vectors.seed(search.tuning.front_seed_failures)
    return (yield from vectors.explore())
