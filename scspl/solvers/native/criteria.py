"""The criteria of a product of sums, as whole costs."""

import math
from collections.abc import Sequence
from operator import itemgetter

import numpy as np

from scspl.core import Constraint, Problem
from scspl.core.goal import Threshold
from scspl.encoding.costs import CostScale, cost_scale
from scspl.engine import FORBIDDEN
from scspl.semirings import Form, Level
from scspl.semirings.coding import Array

_RESOLUTION = 8
"""The criterion with the widest range gets this weight in a balanced direction."""


class Criteria:
    """Each criterion's costs. One that is forbidden by itself costs its `top`, and the total of
    such a criterion is read as `top`: only the level that is forbidden in all is ruled out."""

    def __init__(self, problem: Problem, scales: Sequence[CostScale]) -> None:
        self.problem, self.scales = problem, scales
        self.tops = np.array([scale.top for scale in scales])
        self._costs: dict[int, tuple[Array, Array]] = {}
        self.reach = [0] * len(scales)
        """No total is higher."""
        for number, constraint in enumerate(problem.constraints):
            if id(constraint.levels) not in self._costs:
                costs = np.array(
                    [scale.costs(scale.problem.constraints[number]) for scale in scales]
                )
                self._costs[id(constraint.levels)] = (
                    costs,
                    np.asarray((costs < self.tops[:, None]).any(0)),
                )
            costs, allowed = self._costs[id(constraint.levels)]
            self.reach = [
                r + int(own.max(initial=0, where=allowed))
                for r, own in zip(self.reach, costs, strict=True)
            ]

    def weighted(self, weights: Array, constraint: Constraint) -> Array:
        costs, allowed = self._costs[id(constraint.levels)]
        return np.where(allowed, weights @ costs, FORBIDDEN)

    def totals(self, level: Level) -> Array:
        return np.array(
            [
                s.ceiling(Threshold(part, ties=False))
                for s, part in zip(self.scales, level, strict=True)
            ]
        )

    def balance(self) -> Array:
        """Weights that give every criterion about the same range."""
        widest = max(1, *self.reach)
        weights = [max(1, round(_RESOLUTION * widest / max(1, reach))) for reach in self.reach]
        return np.array([weight // math.gcd(*weights) for weight in weights])


def criteria_of(problem: Problem) -> Criteria | None:
    semiring = problem.semiring
    if semiring.form is not Form.PARETO or any(f.form is not Form.SUM for f in semiring.factors):
        return None
    found = (
        cost_scale(problem.relabelled(f, itemgetter(at)), 48)
        for at, f in enumerate(semiring.factors)
    )
    scales = [scale for scale in found if scale]
    if len(scales) < len(semiring.factors):
        return None
    criteria = Criteria(problem, scales)
    return criteria if 100 * len(scales) * max(criteria.reach) < 2**57 else None
