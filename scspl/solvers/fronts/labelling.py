"""A Pareto front by dynamic programming on a decision diagram, in passes of growing width.

A *label* is a path from the first layer to some node. A label is dropped if another at the same
node is at least as good in every criterion and resource (Nemhauser and Ullmann, 1969), or if its
lower bound set shows that it cannot add to the known front (Figueira and others, 2013). If a layer
still has more labels than the width, the most promising for each part of the front stay. So the
early passes are a beam search, and the first pass that stays within its width is a proof.
"""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from scspl.base import limits
from scspl.base.resumable import Resumable, Steps
from scspl.core import Problem
from scspl.core.goal import Goal
from scspl.encoding.region import local_upper_bounds
from scspl.semirings.coding import Array
from scspl.semirings.dominance import PointSet, nondominated
from scspl.solvers.fronts.bounds import CompletionBounds
from scspl.solvers.fronts.costs import FrontCosts, has_front_costs
from scspl.solvers.fronts.diagram import DecisionDiagram, DiagramPlan, Layer
from scspl.solvers.fronts.geometry import directions, even_sample, for_boxes, grid_cells
from scspl.solvers.scheduler import Task, doubling, interleave
from scspl.solvers.search import Method, Search
from scspl.solvers.tuning import Tuning

_ARC_BYTES = 1000
"""About the memory for one arc of a diagram, with its bounds."""


class _Labels(NamedTuple):
    """Each array has a row for each label."""

    nodes: Array
    points: Array  # The approximate cost in each criterion. `exact` has the exact costs.
    used: Array  # The amount of each resource, which is a hard linear inequality.
    parents: Array
    """The index of the label in the previous layer that each label extends."""
    values: Array
    """The number of the label's last arc."""
    ideals: Array
    """A bound in each criterion, which also tells to what part of the front the label leads."""
    regrets: Array
    """The least gap between the label's and the problem's bound in a weighted sum (*direction*)."""
    exact: list[Array]

    def take(self, rows: Array | slice) -> "_Labels":
        arrays: list[Array] = [array[rows] for array in self[:-1]]
        return _Labels._make([*arrays, [column[rows] for column in self.exact]])


def _joined(parts: Sequence[_Labels]) -> _Labels:
    *arrays, exact = zip(*parts, strict=True)
    columns = [np.concatenate(column) for column in zip(*exact, strict=True)]
    return _Labels._make([*map(np.concatenate, arrays), columns])


def solve_by_labels(search: Search, plan: DiagramPlan) -> Steps:
    """Find the front, or give up when a wider pass would not fit the `memory` limit."""
    costs = FrontCosts(plan.problem)
    if not costs.fits:
        return False
    search.announce("dynamic programming")
    yield
    diagram = DecisionDiagram(plan, costs)
    search.check(len(plan.order) + int(plan.arcs) // search.tuning.fronts.labels_per_tick)
    return not diagram.layers or (yield from _Passes(search, diagram).run())


class _Passes:
    def __init__(self, search: Search, diagram: DecisionDiagram) -> None:
        self.search, self.tuning = search, search.tuning.fronts
        self.costs, self.layers, self.capacities = diagram.costs, diagram.layers, diagram.capacities
        self.front: _Labels | None = None
        """The best labels of the last layer in all passes so far. Here `values` holds whole
        assignments, and `parents` is 1 for those that were offered to the search."""
        self._truncated = False

    def run(self) -> Steps:
        search, tuning = self.search, self.tuning
        yield from self._choose_directions(tuning.first_directions)
        width, dimensions = tuning.first_width, max(1, int(self.costs.adds.sum()) - 1)
        while not (yield from self._pass(width)):
            if width == tuning.first_width:  # The first front gives the scale of each criterion.
                yield from self._choose_directions(tuning.directions * dimensions)
            if width == tuning.hard_width:
                if search.latest is None:
                    return False
                yield from self._bounds(tuning.distance_directions * dimensions)
            if width >= (widest := self._widest()):
                return False
            width = min(width * tuning.growth, widest)
        return True

    def _widest(self) -> int:
        tuning, costs = self.tuning, self.costs
        label_bytes = 8 * (6 + len(costs.criteria) + len(self.capacities))
        label_bytes += sum(criterion.exact_bytes for criterion in costs.criteria)
        # The labels of a layer exist in several copies. Of earlier layers, two columns are kept.
        room = (
            limits.get("memory") // 2 // (12 * label_bytes + 6 * len(self.search.problem.variables))
        )
        # A layer is sorted in one step, which must be short beside the time that is left.
        seconds = max(1, self.search.budget.remaining / tuning.seconds_for_sorted_width)
        return int(min(room, tuning.sorted_width * seconds))

    def _bounds(self, count: int) -> Resumable[CompletionBounds]:
        """Bounds in about so many directions, which are also reported to the search."""
        arcs = sum(len(layer.values) for layer in self.layers)
        work = arcs * (self.tuning.price_steps if len(self.capacities) else 1)
        known = self.front.points if self.front else np.zeros((0, len(self.costs.criteria)))
        weights = directions(self.costs, known, min(count, self.tuning.bound_work // work))
        bounds = CompletionBounds(self.search, self.costs, self.capacities, weights)
        yield from bounds.find_prices(self.layers)
        yield from bounds.prepare(self.layers)
        bounds.report()
        return bounds

    def _choose_directions(self, count: int) -> Resumable[None]:
        """Choose the directions for the next passes."""
        self.bounds = yield from self._bounds(count)
        if len(self.capacities) and all(layer.sources[-1] == 0 for layer in self.layers):
            # Layers with one node can be put in any order. Labels multiply at the layers on which
            # the directions disagree, so those come last.
            self.layers = sorted(self.layers, key=self.bounds.undecided)
            yield from self.bounds.prepare(self.layers)

    def _open_boxes(self) -> PointSet:
        """The region that no known solution dominates is a union of boxes. A label can reach a box
        only if a point of this set weakly dominates the label's `CompletionBounds.slacks`."""
        costs = self.costs
        known = [costs.points_of(self.search.archive.best())]
        known += [np.minimum(self.front.points, costs.ceiling)] if self.front else []
        points = np.concatenate(known)
        points = for_boxes(points[nondominated(list(points.T))], self.tuning.box_points)
        corners = local_upper_bounds(points - costs.gaps + costs.tolerance, costs.beyond)
        self.search.check(len(points))
        return PointSet(self.bounds.slacks_of_points(corners))

    def _pass(self, width: int) -> Steps:
        """Run one pass with at most `width` labels in a layer. True if that was wide enough."""
        costs, boxes, zero = self.costs, self._open_boxes(), np.zeros(1, dtype=np.int64)
        exact = [criterion.neutral(1) for criterion in costs.criteria]
        points, used = np.zeros((1, len(exact))), np.zeros((1, len(self.capacities)))
        labels = _Labels(zero, points, used, zero, zero, points, zero, exact)
        self._truncated, history = False, []
        for depth, layer in enumerate(self.layers):
            parts, count = [labels.take(slice(0))], 0
            for parents, arcs in self._extensions(labels, layer):
                parts.append(self._extended(labels, parents, arcs, depth, boxes))
                count += len(parts[-1].nodes)
                if count > 2 * width:
                    parts, count = [self._reduced(_joined(parts), width)], 0
                yield
            labels = self._reduced(_joined(parts), width) if count else parts[0]
            last_arcs = labels.values.astype(np.min_scalar_type(len(layer.sources)))
            history.append((labels.parents.astype(np.int32), last_arcs))
            self.search.counts["labels"] += len(last_arcs)
        rows: Array = np.arange(len(labels.nodes))
        sizes = self.search.problem.sizes
        assignments = np.empty((len(rows), len(sizes)), np.min_scalar_type(max(sizes)))
        for layer, (parents, arcs) in zip(self.layers[::-1], history[::-1], strict=True):
            assignments[:, layer.variables], rows = layer.values[arcs[rows]], parents[rows]
        yield from self._offer(labels._replace(values=assignments, parents=0 * labels.parents))
        return not self._truncated

    def _extensions(self, labels: _Labels, layer: Layer) -> Iterator[tuple[Array, Array]]:
        """Pairs of a label and an arc that leaves its node, in portions of bounded size."""
        degree = np.diff(layer.starts).max()
        step = max(1, self.tuning.portion // len(self.bounds.weights) // degree)
        for start in range(0, len(labels.nodes), step):
            positions, arcs = layer.successors(labels.nodes[start : start + step])
            yield start + positions, arcs

    def _extended(
        self, labels: _Labels, parents: Array, arcs: Array, depth: int, boxes: PointSet
    ) -> _Labels:
        """The new labels that can still meet the capacities, and add to the front."""
        layer, bounds, costs = self.layers[depth], self.bounds, self.costs
        self.search.check(5 + len(arcs) // self.tuning.labels_per_tick)
        nodes, used = layer.targets[arcs], labels.used[parents] + layer.uses[arcs]
        points = costs.combine(labels.points[parents], layer.points[arcs])
        # Labels that cannot run out of a resource are equal in it.
        used = np.maximum(used, self.capacities - bounds.most[depth + 1][nodes])
        slacks = bounds.slacks(depth + 1, nodes, points, used)
        fits = (used + bounds.least[depth + 1][nodes] <= self.capacities).all(axis=1)
        kept = np.flatnonzero(fits & boxes.covers(slacks))
        parents, arcs, count = parents[kept], arcs[kept], len(bounds.weights)
        ideals, regrets = bounds.ideals(slacks)[kept], -slacks[:, :count].max(axis=1)[kept]
        rows = zip(costs.criteria, labels.exact, layer.exact, strict=True)
        exact = [criterion.combine(old[parents], new[arcs]) for criterion, old, new in rows]
        return _Labels(nodes[kept], points[kept], used[kept], parents, arcs, ideals, regrets, exact)

    def _reduced(self, labels: _Labels, width: int) -> _Labels:
        """The labels that are not dominated. If more than `width` remain, the most promising in
        each cell of a grid are kept."""
        self.search.check(5 + len(labels.nodes) // self.tuning.labels_per_tick)
        columns = [*self.costs.comparable(labels.exact, labels.points), *labels.used.T]
        kept = nondominated(columns, labels.nodes)
        if len(kept) > width:
            self._truncated = True
            kept = kept[np.argsort(labels.regrets[kept], kind="stable")]
            cells = grid_cells(labels.ideals[kept], width // 2)
            order = np.argsort(cells, kind="stable")
            rank_in_cell = np.arange(len(kept)) - cells[order].searchsorted(cells[order])
            priorities = rank_in_cell + self.tuning.regret_weight * order / width
            kept = kept[order[np.argsort(priorities, kind="stable")[:width]]]
        return labels.take(kept)

    def _offer(self, labels: _Labels) -> Resumable[None]:
        """Offer the whole front after a proof, and otherwise an even sample. The order is random,
        so that a stopped run has points from all over the front."""
        search, front = self.search, _joined([self.front, labels]) if self.front else labels
        best = nondominated(self.costs.comparable(front.exact, front.points))
        front = self.front = front.take(best)
        room = self.tuning.unproved_points if self._truncated else len(front.nodes)
        rows = even_sample(front.points, room)
        rows = np.random.default_rng(0).permutation(rows[front.parents[rows] == 0])
        front.parents[rows] = 1
        for start in range(0, len(rows), step := 4 * search.tuning.scored_together):
            search.offer_all(front.values[rows[start : start + step]].tolist())
            yield


def narrow_plan(tables: Problem, goal: Goal, tuning: Tuning) -> DiagramPlan | None:
    """The plan of the diagram, if the problem is *narrow* (its diagram is small) but not tiny."""
    suits = tuning.fronts.most_arcs and has_front_costs(tables.semiring) and goal.interest is None
    if not suits or not tables.variables or tables.space <= tuning.plain_space:
        return None
    if any(constraint.levels is None for constraint in tables.constraints):
        return None
    most_arcs = min(tuning.fronts.most_arcs, limits.get("memory") // _ARC_BYTES)
    plan = DiagramPlan(tables, most_arcs)
    return plan if plan.arcs <= most_arcs else None


def solve_narrow(search: Search, plan: DiagramPlan, others: Method) -> Steps:
    """Interleave dynamic programming with the `others`, which may find a first solution or a proof
    sooner, and list the ties for `all`. They get no turns once the front is large."""
    tuning = search.tuning.fronts
    rest = search.retuned(fronts=tuning._replace(most_arcs=0))

    def labels() -> Steps:
        proved = yield from solve_by_labels(search.on(plan.problem), plan)
        return proved and not (search.goal.all and search.latest)

    turns = (
        turn if len(search.archive) <= tuning.small_front else 0
        for turn in doubling(tuning.turn * tuning.others_share)
    )
    labelling = Task(search, labels(), doubling(tuning.turn))
    return interleave([labelling, Task(search, rest.attempt(others), turns)])
