"""Lower bound sets for the nodes of a decision diagram (Ehrgott and Gandibleux, 2007).

For each *direction*, a weighted sum of the criteria, a shortest path bounds every completion of a
node. *Resources* (hard linear inequalities) enter by Lagrangian relaxation, with multipliers called
*prices*. Each max-min criterion (False in `costs.adds`) has a separate bound, on its rank.
"""

from collections.abc import Sequence

import numpy as np

from scspl.base.resumable import Resumable
from scspl.semirings.coding import Array
from scspl.solvers.fronts.costs import RELATIVE_ERROR, FrontCosts
from scspl.solvers.fronts.diagram import Layer
from scspl.solvers.search import Search


class CompletionBounds:
    """Lower bounds on the cost of completing a partial solution from each node."""

    def __init__(
        self, search: Search, costs: FrontCosts, capacities: Array, weights: Array
    ) -> None:
        """`weights` has a row for each direction, and a column for each criterion. The first
        rows are those of the single criteria that add, in their order."""
        self.search, self.costs, self.capacities, self.weights = search, costs, capacities, weights
        self.prices = np.zeros((len(weights), len(capacities)))
        """The Lagrangian multipliers: a row for each direction, a column for each resource."""

    def find_prices(self, layers: Sequence[Layer]) -> Resumable[None]:
        """Raise a resource's price while the shortest path overuses it, and else lower the price.
        A step is halved when its sign changes, so with one resource this is bisection."""
        if not len(self.capacities):
            return
        costs = sum(np.ptp(layer.points @ self.weights.T, axis=0) for layer in layers)
        uses = sum(np.ptp(layer.uses, axis=0) for layer in layers)
        prices = np.outer(costs, 1 / np.maximum(1, uses)) / len(self.capacities)
        best, steps, signs = np.full(len(prices), -np.inf), np.ones_like(prices), 0 * prices
        for _ in range(self.search.tuning.fronts.price_steps):
            lengths = yield from self._shortest_paths(layers, self.weights, prices)
            lower = lengths[0][0] - prices @ self.capacities
            self.prices[lower > best], best = prices[lower > best], np.maximum(lower, best)
            excess = np.sign(self._path_uses(layers, lengths, prices) - self.capacities)
            steps = np.where(excess * signs < 0, steps / 2, np.minimum(2, 1.2 * steps))
            prices, signs = prices * np.exp(excess * steps), excess

    def _shortest_paths(
        self, layers: Sequence[Layer], weights: Array, prices: Array
    ) -> Resumable[list[Array]]:
        """For each layer and for the end: a row for each node, and a column for each direction."""
        lengths = [np.zeros((1, len(weights)))]
        for layer in reversed(layers):
            arcs = layer.points @ weights.T + layer.uses @ prices.T + lengths[-1][layer.targets]
            lengths.append(np.minimum.reduceat(arcs, layer.starts[:-1]))
            self.search.check(1 + arcs.size // self.search.tuning.tuples_per_tick)
            yield
        return lengths[::-1]

    def _path_uses(self, layers: Sequence[Layer], lengths: Sequence[Array], prices: Array) -> Array:
        """The resources that the shortest path of each direction uses."""
        directions = np.arange(len(prices))
        nodes, used = np.zeros(len(prices), dtype=np.int64), np.zeros_like(prices)
        for layer, after in zip(layers, lengths[1:], strict=True):
            first, end = (starts := layer.starts)[nodes, None], starts[nodes + 1, None]
            arcs = np.minimum(first + np.arange((end - first).max()), end - 1)
            costs = layer.points[arcs] @ self.weights[..., None]
            priced = costs + layer.uses[arcs] @ prices[..., None]
            length = priced[..., 0] + after[layer.targets[arcs], directions[:, None]]
            chosen = arcs[directions, length.argmin(axis=1)]
            nodes, used = layer.targets[chosen], used + layer.uses[chosen]
        return used

    def undecided(self, layer: Layer) -> float:
        """For a layer with one node: how much the directions disagree about its best arc. It is
        negative if they all agree, and lower the more any other arc would cost."""
        lengths = layer.points @ self.weights.T + layer.uses @ self.prices.T
        losses = lengths - lengths.min(axis=0)
        if len(losses) == 1:
            return -np.inf
        favourite = losses.sum(axis=1).argmin()
        return float((losses[favourite] - np.delete(losses, favourite, axis=0)).max())

    def prepare(self, layers: Sequence[Layer]) -> Resumable[None]:
        """Compute the bounds of all nodes, for these layers in this order."""
        costs, tuning = self.costs, self.search.tuning.fronts
        # The best prices for a partial solution differ from those for the whole problem.
        factors = tuning.price_factors if len(self.capacities) else (1,)
        weights = np.tile(self.weights, (len(factors), 1))
        prices = np.concatenate([factor * self.prices for factor in factors])
        lengths = yield from self._shortest_paths(layers, weights, prices)
        sizes = np.abs(self.capacities) + sum(np.abs(layer.uses).max(axis=0) for layer in layers)
        offsets = weights @ costs.tolerance + prices @ (self.capacities + RELATIVE_ERROR * sizes)
        self.root = (lengths[0][0] - offsets).reshape(len(factors), -1).max(axis=0)
        """The bound of the whole problem in each direction."""
        # `slacks` is then one matrix product plus these rows. Columns repeat for each price factor.
        self._lengths = [np.tile(self.root, len(factors)) + offsets - rows for rows in lengths]
        self._matrix = -np.hstack([weights, prices]).T
        self._ranks = [np.zeros((1, int((~costs.adds).sum())))]
        self.least, self.most = ([np.zeros((1, len(self.capacities)))] for _ in range(2))
        """For each layer and node, the least and the most of each resource that is still used."""
        for layer in reversed(layers):
            starts, targets = layer.starts[:-1], layer.targets
            ranks = np.maximum(layer.points[:, ~costs.adds], self._ranks[-1][targets])
            self._ranks.append(np.minimum.reduceat(ranks, starts))
            self.least.append(np.minimum.reduceat(layer.uses + self.least[-1][targets], starts))
            self.most.append(np.maximum.reduceat(layer.uses + self.most[-1][targets], starts))
        for by_layer in self._ranks, self.least, self.most:
            by_layer.reverse()

    def slacks(self, depth: int, nodes: Array, points: Array, used: Array) -> Array:
        """A row for each partial solution, where higher is better. The row has `root` minus the
        solution's bound in each direction, and then its negated bound in each max-min criterion.
        The partial solutions have reached these `nodes` of the layer at `depth`."""
        lengths, count = self._lengths[depth], len(self.weights)
        slacks = np.hstack([points, used]) @ self._matrix
        slacks += lengths if len(lengths) == 1 else lengths[nodes]
        least = slacks[:, :count]
        for start in range(count, slacks.shape[1], count):
            least = np.minimum(least, slacks[:, start : start + count])
        if self.costs.adds.all():
            return np.asarray(least)
        ranks = np.maximum(points[:, ~self.costs.adds], self._ranks[depth][nodes])
        return np.hstack([least, -ranks])

    def slacks_of_points(self, points: Array) -> Array:
        """As `slacks`, for whole solutions."""
        return np.hstack([self.root - points @ self.weights.T, -points[:, ~self.costs.adds]])

    def ideals(self, slacks: Array) -> Array:
        """From rows of slacks, the bounds in each criterion alone."""
        adds, count = self.costs.adds, int(self.costs.adds.sum())
        ideals = np.empty((len(slacks), len(adds)))
        ideals[:, adds] = (self.root[:count] - slacks[:, :count]) / self.weights[:count].sum(axis=1)
        ideals[:, ~adds] = -slacks[:, len(self.weights) :]
        return ideals

    def report(self) -> None:
        """Tell the search the bounds of the whole problem."""
        for weights, lower in zip(self.weights.tolist(), self.root.tolist(), strict=True):
            if any(weights):
                self.search.tighten_weighted(weights, lower)
        slacks = np.append(0 * self.root, -self._ranks[0])
        ideal = zip(self.costs.criteria, self.ideals(slacks[None])[0].tolist(), strict=True)
        self.search.tighten(tuple(criterion.bound(lower) for criterion, lower in ideal))
