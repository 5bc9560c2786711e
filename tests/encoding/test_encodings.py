"""The fast solvers encode levels as integer costs, with a *scale* for each criterion. The costs
must order assignments as their levels do."""

import itertools
import random
from operator import le

import pytest
from support import brute
from support.problems import random_problem

from scspl.core.goal import Threshold
from scspl.encoding.criteria import components, criteria_of
from scspl.encoding.region import SearchRegion


def encoded_cost(scale, values):
    """The integer cost of an assignment on this scale."""
    problem = scale.problem
    costs = [
        int(scale.costs(c)[c.levels.index(level)])
        for c, level in zip(problem.constraints, problem.parts(values), strict=True)
    ]
    return min(scale.top, sum(costs) if scale.adds else max(costs))


@pytest.mark.parametrize(
    "kind",
    ["fuzzy", "bottleneck", "bipolar", "capped", "odds", "lex-fuzzy", "pareto", "pareto-fuzzy"],
)
def test_ceilings_and_bounds_agree_with_the_levels(kind, seeds):
    for seed in seeds:
        problem = random_problem(kind, seed, variables=3)
        for scale in criteria_of(problem, 50).scales:
            semiring, scores = scale.semiring, brute.scores(scale.problem)
            totals = {level: encoded_cost(scale, values) for values, level in scores.items()}
            for (level, encoded), floor in itertools.product(totals.items(), totals):
                assert semiring.leq(level, scale.bound(encoded))
                for ties in (False, True):
                    passes = semiring.better(level, floor) or (ties and level == floor)
                    passes &= level != semiring.zero
                    below = encoded < scale.ceiling(Threshold(floor, ties))
                    assert below == passes if scale.exact else below >= passes


def test_the_point_of_a_level_consists_of_its_encoded_costs(seeds):
    for seed in seeds:
        problem = random_problem("pareto-fuzzy", seed, variables=3)
        criteria = criteria_of(problem, 50)
        for values, level in brute.scores(problem).items():
            point = criteria.point(level)
            assert point == tuple(encoded_cost(scale, values) for scale in criteria.scales)
            parts = [
                scale.bound(encoded) for scale, encoded in zip(criteria.scales, point, strict=True)
            ]
            assert parts == list(components(problem.semiring, level))


@pytest.mark.parametrize("criteria", [1, 2, 3, 4])
def test_the_search_region_holds_the_points_that_are_not_dominated(criteria, seeds):
    grid = list(itertools.product(range(4), repeat=criteria))
    for seed in seeds:
        region, found = SearchRegion([4] * criteria), []
        for point in random.Random(seed).sample(grid, 4):
            region.exclude(point)
            found.append(point)
            left = [p for p in grid if not any(all(map(le, q, p)) for q in found)]
            assert [p for p in grid if p in region] == left and bool(region) == bool(left)
            corners = region.corners.tolist()
            assert not any(all(map(le, a, b)) for a, b in itertools.permutations(corners, 2))
