"""Decides whether a finite total order with a given × is a capped sum, and finds its costs.

Levels are ranks: 0 is `neutral`, and the last is `forbidden`. The unknowns are a cost for each
allowed level, and the cap in the place of the last level. They must rise strictly, and satisfy
cost[a] + cost[b] = cost[a × b], with ≥ in place of = where a × b is `forbidden`. This is a linear
program. Its solutions can be scaled, so "strictly" can be read as "by at least 1".
"""

import math
from collections.abc import Iterator, Sequence
from fractions import Fraction

import numpy as np

from scspl.base.budget import check_time
from scspl.base.numbers import INF, Finite, Number, is_finite, tidy
from scspl.semirings.coding import Array

_PROGRAM_LEVELS = 200
"""The most levels for the linear program. It takes cubic time, a few seconds at this size."""


def capped_costs(times: Array, values: Sequence[object]) -> tuple[list[Number], Finite] | None:
    """The cost of each rank, with `inf` for the last, and the cap. `values` are the levels as a
    model writes them. Their distances from `neutral` are preferred as costs."""
    for costs in _candidates(times, values):
        if _violated_row(times, costs) is None:
            return [*map(tidy, costs[:-1].tolist()), INF], tidy(costs[-1])
    return None


def _candidates(times: Array, values: Sequence[object]) -> Iterator[Array]:
    last = len(times) - 1
    numbers: list[Finite] = [value for value in values if is_finite(value)]
    if len(numbers) >= last and all(map(is_finite, values[:last])):
        distances = np.abs(np.array(numbers, dtype=object) - numbers[0])
        costs = distances[:last]
        cap = (costs[:, None] + costs)[times[:last, :last] == last].min()
        yield np.array([*costs, min([cap, *distances[last:]])], dtype=object)
    yield np.arange(last + 1).astype(object)
    allowed = (row[row < last].tolist() for row in times)
    cancellative = all(len(set(row)) == len(row) for row in allowed)
    if cancellative and last < _PROGRAM_LEVELS and (solution := _solve(times)) is not None:
        yield solution


def _violated_row(
    times: Array, costs: Array, step: int | None = None
) -> tuple[list[tuple[int, int]], int] | None:
    """A violated inequality, as (rank, coefficient) pairs and the right-hand side of ≥. Costs must
    rise by at least `step`, or by any amount if `step` is None."""
    rises = np.diff(costs)
    if (flat := np.flatnonzero(rises <= 0 if step is None else rises < step)).size:
        return [(int(flat[0]) + 1, 1), (int(flat[0]), -1)], 1
    last = len(times) - 1
    excess = costs[:, None] + costs - costs[times]
    excess[(times == last) & (excess > 0)] = 0
    at = int(np.abs(excess).argmax())
    a, b = divmod(at, len(times))
    if not excess[a, b]:
        return None
    sign = 1 if excess[a, b] < 0 else -1
    return [(a, sign), (b, sign), (int(times[a, b]), -sign)], 0


def _solve(times: Array) -> Array | None:
    """Minimise the cap, and scale the solution to the smallest integers. None if infeasible.

    This is the dual simplex method in exact integers (Edmonds' pivoting without fractions). Row r
    of the tableau gives `denominator * cost[r]` in terms of the non-basic slack variables, with the
    constant in column 0. The rows of the other inequalities are derived when needed.
    """
    size = len(times)
    tableau = np.tril(np.ones((size, size), dtype=int)).astype(object)
    tableau[:, 0] = range(size)  # At first, every cost is 1 above the one before.
    denominator = 1
    while True:
        check_time()
        costs = tableau[:, 0]
        found = _violated_row(times, costs, denominator)
        if found is None:
            return np.asarray(costs // math.gcd(*costs))
        row = np.sum([coefficient * tableau[rank] for rank, coefficient in found[0]], axis=0)
        row[0] -= found[1] * denominator
        if not (columns := [at for at in range(1, size) if row[at] > 0]):
            return None
        # The lexicographic ratio test, from the cap down, rules out cycling.
        for rank in reversed(range(size)):
            ratios = [Fraction(tableau[rank, at], row[at]) for at in columns]
            least = min(ratios)
            if len(columns := [a for a, r in zip(columns, ratios, strict=True) if r == least]) == 1:
                break
        pivot, column = row[columns[0]], tableau[:, columns[0]].copy()
        tableau = (pivot * tableau - column[:, None] * row) // denominator
        tableau[:, columns[0]], denominator = column, pivot
