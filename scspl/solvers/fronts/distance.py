"""How far an unproved Pareto front may be from the true one.

The distance is the multiplicative ε-indicator (Zitzler and others, 2003): the least t such that
each true point is within a factor 1 + t, in every criterion, of a point that was found. The true
front is not known, but it lies above the proved bounds on weighted sums, which therefore bound t.
"""

import math
from collections.abc import Mapping, Sequence

import numpy as np

from scspl.encoding.real_costs import LARGEST_COST, has_real_costs, real_cost
from scspl.encoding.region import local_upper_bounds
from scspl.semirings import Form, Level, Semiring, components_of
from scspl.semirings.coding import Array
from scspl.semirings.numeric import Numeric
from scspl.solvers.fronts.geometry import for_boxes

_LARGEST = 1000
"""A larger distance tells a user nothing."""
_SMALLEST = 1e-6


def distance_bound(
    semiring: Semiring,
    found: Sequence[Level],
    ideal: Level,
    weighted_bounds: Mapping[tuple[float, ...], float],
    most_points: int,
) -> float | None:
    """Any subset of the found levels gives a valid bound, so at most `most_points` are used."""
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
        """Whether the bounds prove this distance. A point that is further away would lie below a
        corner that is improved by the factor 1 + `distance`, so the bounds must rule out the box
        below each improved corner."""
        moved = _improved(factors, corners, 1 + distance)
        by_ideal = ((moved <= lowest) & ~unbounded).any(axis=1)
        return bool((by_ideal | ((moved @ weights.T <= totals) & usable).any(axis=1)).all())

    low, high = _SMALLEST, float(_LARGEST)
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
