"""Scalarisations, which combine several criteria into one cost, and their choice from a front."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from scspl.core import Assignment
from scspl.semirings.coding import Array
from scspl.solvers.tuning.anytime import FrontTuning


class Scalarisation(NamedTuple):
    """The cost `sum(w[i] * c[i]) + steepness * max(0, max(w[i] * (c[i] - reference[i])))`.

    Without a reference point this is a weighted sum. With a reference point it is an augmented
    Chebyshev function, whose minimum can also be a point that no weighted sum reaches.
    """

    weights: Sequence[float]
    reference: Sequence[float] = ()
    steepness: float = 0

    @property
    def is_sum(self) -> bool:
        return not self.reference

    @property
    def excess_terms(self) -> list[tuple[float, float]]:
        """For each criterion, the factor and the offset of its term inside the `max`."""
        factors = [self.steepness * weight for weight in self.weights]
        reference = self.reference or [0] * len(factors)
        return [(a, -a * b) for a, b in zip(factors, reference, strict=True)]

    def values(self, costs: Array) -> Array:
        """The scalarised cost of each row of finite costs."""
        factors, offsets = np.transpose(self.excess_terms)
        excess = (costs * factors + offsets).max(axis=-1, initial=0)
        return np.asarray(costs @ np.array(self.weights) + excess)


class ScalarRun(NamedTuple):
    """The task of one run of local search on a Pareto front."""

    scalarisation: Scalarisation
    known: Array
    """The costs of the points near the start. The run keeps no solution that these dominate."""
    cooled: float = 0
    """The share of the cooling schedule that is skipped, so that the run stays near its start."""


class Front:
    """The non-dominated points so far. Immutable, so that threads can read it."""

    def __init__(self, costs: Array, assignments: Sequence[Assignment]) -> None:
        """`costs` has a row for each assignment. `inf` means forbidden in that criterion."""
        costs = self.costs = costs.astype(float)
        self.assignments = assignments
        finite = np.isfinite(costs)
        known = finite.any(axis=0)
        self.ideal = np.where(known, costs.min(axis=0, initial=math.inf), 0)
        worst = np.where(known, costs.max(axis=0, initial=-math.inf, where=finite), 0)
        fallback = np.where(worst, np.abs(worst) / 10, 1)
        ranges = np.where(worst > self.ideal, worst - self.ideal, fallback)
        self._forbidden = worst + ranges / 4
        self.ranges = np.where(finite.all(axis=0), ranges, self._forbidden - self.ideal)

    def finite(self, costs: Array) -> Array:
        """Replace each infinite cost by a little more than the front's worst in that criterion."""
        return np.where(costs < math.inf, costs, self._forbidden)

    def gains(self, costs: Array, others: Array) -> Array:
        """The additive ε-indicator of each row of `costs`: by what share of the ranges the row
        would have to get worse for one of the `others` to be as good in every criterion."""
        rows, others = self.finite(costs) / self.ranges, self.finite(others) / self.ranges
        return np.array([(others - row).max(axis=1).min(initial=1) for row in rows])

    def weighted_sum(self, direction: Array) -> Scalarisation:
        """`direction` has the weights for criteria that are scaled to the front's ranges."""
        return Scalarisation((direction / self.ranges).tolist())

    def chebyshev(self, direction: Array, step: float, tuning: FrontTuning) -> Scalarisation:
        """A ray leads from a little below the ideal point to the region that the front dominates.
        The reference point lies on this ray, at the share `step` of the ray's length before that
        region. So a wide gap between points is hit by many directions."""
        weights, origin = direction / self.ranges, self.ideal - tuning.margin * self.ranges
        reach = ((self.finite(self.costs) - origin) * weights).max(axis=1).min()
        reference = origin + (1 - step) * reach / np.where(weights, weights, 1)
        # A criterion gets weight 0 if the reference point allows it to be `forbidden`.
        weights[np.isinf(self.costs).any(axis=0) & (reference >= self._forbidden)] = 0
        return Scalarisation(weights.tolist(), reference.tolist(), tuning.steepness)

    def best_for(self, scalarisation: Scalarisation, count: int) -> tuple[Assignment, Array]:
        """The best assignment for a scalarisation, and the costs of the best `count` points."""
        order = np.argsort(scalarisation.values(self.finite(self.costs)), kind="stable")
        return self.assignments[order[0]], self.costs[order[:count]]


def spread_direction(used: Sequence[Array], count: int, rng: np.random.Generator) -> Array:
    """Weights that add up to 1: of some random candidates, the farthest from those in `used`.
    With more than two criteria, a candidate may leave some criteria out."""
    candidates = rng.dirichlet(np.ones(count), 8)
    if count > 2 and rng.random() < 0.3:
        candidates[:, rng.permutation(count)[rng.integers(2, count) :]] = 0
        candidates /= candidates.sum(axis=1, keepdims=True)
    others = np.vstack([np.eye(count), *used[-100:]])
    distances = np.abs(candidates[:, None] - others).sum(axis=2).min(axis=1)
    return np.asarray(candidates[distances.argmax()])
