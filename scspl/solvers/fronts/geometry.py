"""The geometry of Pareto fronts: weight vectors, even samples, and the distance to the true front.
A point is a row of doubles, one for each criterion, and lower is better."""

import itertools
import math
from collections.abc import Mapping, Sequence

import numpy as np

from scspl.base.budget import check_time
from scspl.encoding.real_costs import LARGEST_COST, has_real_costs, real_cost
from scspl.encoding.region import local_upper_bounds
from scspl.semirings import Form, Level, Semiring, components_of
from scspl.semirings.coding import Array
from scspl.semirings.numeric import Numeric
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
    """Evenly spaced weights that add up to 1: as many as `most` allows, but at least one for each
    dimension alone and one for all together. Coarser weights come first."""
    steps = 1
    while dimensions > 1 and math.comb(steps + dimensions, dimensions - 1) <= most:
        steps += 1
    lattice = simplex_lattice(dimensions, steps)
    rows: list[Sequence[float]] = [*sorted(lattice, key=lambda row: -math.gcd(*row))]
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


def distance_bound(
    semiring: Semiring,
    found: Sequence[Level],
    ideal: Level,
    weighted_bounds: Mapping[tuple[float, ...], float],
    most_points: int,
) -> float | None:
    """How far an unproved front may be from the true one, by the multiplicative ε-indicator
    (Zitzler and others, 2003): the least t such that each true point is within a factor 1 + t, in
    every criterion, of a point that was found. The true front lies above the proved bounds on
    weighted sums, which therefore bound t. Any subset of `found` gives a valid bound, so at most
    `most_points` are used."""
    factors = semiring.factors
    if semiring.form is not Form.PARETO or not found or not all(map(has_real_costs, factors)):
        return None
    rows = [list(map(real_cost, factors, components_of(level))) for level in (ideal, *found)]
    lowest, points = np.array(rows[0]), np.array(rows[1:])
    if (np.abs(points) == LARGEST_COST).any():
        return None
    points = points[np.isfinite(points).all(axis=1)]
    corners = local_upper_bounds(for_boxes(points, most_points), np.full(len(factors), np.inf))
    weights = np.array(list(weighted_bounds)).reshape(-1, len(factors))
    totals = np.array(list(weighted_bounds.values()))
    unbounded = np.isinf(corners)
    usable = unbounded @ (weights > 0).T == 0
    corners = np.where(unbounded, 0, corners)

    def holds(distance: float) -> bool:
        """Whether the bounds prove this distance. A point further away would lie below a corner
        that is improved by the factor 1 + `distance`, so the bounds must rule out those boxes."""
        moved = _improved(factors, corners, 1 + distance)
        by_ideal = ((moved <= lowest) & ~unbounded).any(axis=1)
        return bool((by_ideal | ((moved @ weights.T <= totals) & usable).any(axis=1)).all())

    low, high = 1e-6, 1000.0  # A larger distance tells a user nothing.
    if not holds(high):
        return None
    while high > 1.002 * low:
        middle = math.sqrt(low * high)
        low, high = (low, middle) if holds(middle) else (middle, high)
    return high


def _improved(factors: Sequence[Semiring], costs: Array, factor: float) -> Array:
    """The real costs of the levels that are better by the factor. Grades that are not numbers stay
    as they are, so they must be matched exactly."""
    columns = []
    for criterion, column in zip(factors, costs.T, strict=True):
        if criterion.form is Form.PRODUCT:
            column = column - math.log(factor)
        elif criterion.form is Form.SUM or isinstance(criterion, Numeric):
            column = np.where(column > 0, column / factor, column * factor)
        columns.append(column)
    return np.stack(columns, axis=1)
