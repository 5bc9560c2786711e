"""Weight vectors and even samples for Pareto fronts. A point is a row of doubles, one for each
criterion, and lower is better."""

import itertools
import math
from collections.abc import Sequence

import numpy as np

from scspl.base.budget import check_time
from scspl.semirings.coding import Array
from scspl.solvers.fronts.costs import FrontCosts


def directions(costs: FrontCosts, known: Array, most: int) -> Array:
    """Weights for the criteria that add up, spread evenly over the scale of the known points: a row
    for each weighted sum. Max-min criteria get the weight 0."""
    if not costs.adds.any():
        return np.zeros((1, len(costs.adds)))
    lattice = _even_weights(int(costs.adds.sum()), most)
    lattice /= np.linalg.norm(lattice, axis=1, keepdims=True)
    weights = np.zeros((len(lattice), len(costs.adds)))
    weights[:, costs.adds] = lattice / _typical_ranges(known, costs.spread)[costs.adds]
    return weights


def simplex_lattice(dimensions: int, steps: int) -> list[list[int]]:
    """All vectors of non-negative integers that add up to `steps` (Das and Dennis, 1998)."""
    choices = itertools.combinations_with_replacement(range(dimensions), steps)
    return [list(map(choice.count, range(dimensions))) for choice in choices]


def _even_weights(dimensions: int, most: int) -> Array:
    """Evenly spaced weights that add up to 1: as many as `most` allows, but
    at least one for each dimension alone and one for all together. Coarser weights come first."""
    steps = 1
    while dimensions > 1 and math.comb(steps + dimensions, dimensions - 1) <= most:
        steps += 1
    rows: list[Sequence[float]] = []
    rows += sorted(simplex_lattice(dimensions, steps), key=lambda row: -math.gcd(*row))
    if dimensions > 1 and steps % dimensions:
        rows.insert(dimensions, [steps / dimensions] * dimensions)
    return np.asarray(np.array(rows) / steps)


def _typical_ranges(points: Array, fallback: Array) -> Array:
    """For each dimension, a positive size by which to divide it. The outer tenths of the points are
    left out, so that a few huge penalties do not set the scale."""
    ranges = np.where(fallback > 1e-100, fallback, 1.0)
    for share in (0, 0.1) if len(points) else ():
        low, high = np.quantile(points, [share, 1 - share], axis=0)
        ranges = np.where(high - low > 1e-9 * ranges, high - low, ranges)
    return ranges


def for_boxes(points: Array, most: int) -> Array:
    """A sample that has about as many local upper bounds as `most` points in three dimensions.
    Their number grows quickly with the dimensions."""
    dimensions = points.shape[1]
    if dimensions <= 2:
        return points
    return points[even_sample(points, most // 4 ** (dimensions - 3))]


def even_sample(points: Array, most: int) -> Array:
    """The indices of at most `most` finite points: the best in each dimension, and one from each
    cell of a grid (Laumanns and others, 2002)."""
    if len(points) <= most:
        return np.arange(len(points))
    scaled, extremes = _scaled(points), points.argmin(axis=0)[:most]
    order = np.argsort(scaled.sum(axis=1), kind="stable")
    _, firsts = np.unique(grid_cells(points, most - len(extremes))[order], return_index=True)
    return np.union1d(order[firsts[: most - len(extremes)]], extremes)


def grid_cells(points: Array, most: int) -> Array:
    """A cell number for each point, in the finest grid that has about `most` occupied cells."""
    scaled = _scaled(points)
    # Cells are told apart by a hash. A collision only merges two cells.
    multipliers = np.random.default_rng(0).integers(1, 2**40, points.shape[1])
    best, coarse, fine = np.zeros(len(points), dtype=np.int64), 1.0, 8.0 * max(1, most)
    while fine > 1.05 * coarse:
        check_time()
        middle = math.sqrt(coarse * fine)
        cells = (scaled * middle).astype(np.int64) @ multipliers
        if np.count_nonzero(np.diff(np.sort(cells))) < most:
            best, coarse = cells, middle
        else:
            fine = middle
    return best


def _scaled(points: Array) -> Array:
    """Scale each dimension to run from 0 to 1. Distances on a front are ratios, so the scale is
    logarithmic, except near zero and where a dimension has both signs."""
    low, high = points.min(axis=0), points.max(axis=0)
    linear = np.where(low * high < 0, high - low, (high - low) / 8)
    stretched = np.arcsinh(points / np.maximum(linear, 1e-300 + 1e-9 * np.abs(high)))
    stretched -= stretched.min(axis=0)
    return np.asarray(stretched / np.maximum(stretched.max(axis=0), 1e-300))
