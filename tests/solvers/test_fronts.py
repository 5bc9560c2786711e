"""The methods that compute a Pareto front from tables, against brute force, for random products of
criteria. They are dynamic programming on a decision diagram, branch and bound, and local search."""

import math
import random
from fractions import Fraction

import numpy as np
import pytest
from support import brute
from support.problems import BIPOLAR, random_problem
from support.suite import needs_engine

import scspl
from scspl.core import Linear, Problem, Table, Variable
from scspl.core.goal import Goal
from scspl.encoding.real_costs import real_cost
from scspl.encoding.region import local_upper_bounds
from scspl.semirings import (
    BOTTLENECK,
    FUZZY,
    PROBABILISTIC,
    WEIGHTED,
    Additive,
    Chain,
    Form,
    Lex,
    Multiplicative,
    Product,
)
from scspl.solvers.fronts.costs import FrontCosts
from scspl.solvers.fronts.diagram import DecisionDiagram
from scspl.solvers.fronts.geometry import distance_bound
from scspl.solvers.fronts.labelling import narrow_plan, solve_by_labels
from scspl.solvers.fronts.local import ParetoLocalSearch
from scspl.solvers.native.fronts import improve_front
from scspl.solvers.search import Search
from scspl.solvers.tuning import current
from scspl.solvers.tuning.fronts import TableFrontTuning
from scspl.transform import tabulated

SUMMED = [WEIGHTED, BIPOLAR, PROBABILISTIC, Multiplicative(bipolar=True)]
"""The criteria that can be encoded as a sum of costs."""
CRITERIA = [*SUMMED, *SUMMED, Additive(cap=12), FUZZY, BOTTLENECK, Chain(["bad", "fair", "good"])]
NARROW_PASSES = TableFrontTuning(first_width=1, growth=2, hard_width=1 << 20, portion=200)
"""Makes dynamic programming start with one label for each node, so that it needs several passes."""


def random_multi_criteria_problem(seed, order=Product):
    """A random problem with two to four random criteria, and up to three hard inequalities."""
    rng = random.Random(seed)
    heads = rng.choices(CRITERIA if order is Product else SUMMED, k=rng.randint(1, 3))
    semiring = order(*heads, rng.choice(CRITERIA))
    problem = random_problem(
        semiring, seed, variables=7, wide=seed % 2, tables_per_variable=rng.randint(1, 3)
    )
    inequalities = []
    for _ in range(rng.randint(0, 3)):
        weights = [[rng.randint(-4, 9) for _ in v.domain] for v in problem.variables]
        middle = sum(sum(term) // len(term) for term in weights)
        levels = rng.sample([semiring.one, semiring.zero], 2)
        inequalities.append(Linear(problem.variables, weights, [middle + 1], levels))
    return problem.with_constraints([*problem.constraints, *inequalities])


def front_of(problem):
    return brute.optimal_levels(problem.semiring, brute.scores(problem).values())


def check_bounds(search):
    """Assert that the ideal point, each bound on a weighted sum, and the bound on the distance from
    a part of the found front all hold for the true front. Return that distance."""
    semiring, found, front = search.semiring, search.archive.best(), front_of(search.problem)
    for level in front:
        assert semiring.leq(level, search.bound)
        costs = list(map(real_cost, semiring.factors, level))
        for weights, total in search.archive.weighted_bounds.items():
            assert sum(w * cost for w, cost in zip(weights, costs, strict=True) if w) >= total
    some = found[::2]
    distance = distance_bound(semiring, some, search.bound, search.archive.weighted_bounds, 1000)
    for level in front if distance is not None else ():
        assert any(
            is_within(semiring, candidate, level, Fraction(1 + distance)) for candidate in some
        )
    return distance


def is_within(semiring, found, true, factor):
    """Whether `found` is no worse than `true` by more than `factor` in any criterion."""

    def near(criterion, a, b):
        if criterion.leq(b, a) or isinstance(a, str) or criterion.zero in (a, b):
            return criterion.leq(b, a)
        return a * b > 0 and max(a / b, b / a) <= factor

    return all(map(near, semiring.factors, found, true))


@pytest.mark.parametrize("block", range(2))
def test_dynamic_programming_finds_the_true_front_and_valid_bounds(block, seeds, tune):
    tune(plain_space=0, fronts=NARROW_PASSES)
    distances = []
    for seed in range(block * len(seeds) * 3, (block + 1) * len(seeds) * 3):
        print(seed)
        search = Search(problem := random_multi_criteria_problem(seed))
        plan = narrow_plan(problem, Goal(), current())
        assert search.run(lambda search, plan=plan: solve_by_labels(search, plan))
        assert set(search.archive.best()) == front_of(problem)
        distances.append(check_bounds(search))
    assert any(distances)


@needs_engine
@pytest.mark.parametrize("order", [Product, Lex])
def test_branch_and_bound_agrees_with_brute_force(order, seeds, tune):
    tune(plain_space=0, dense_tuples=4, fronts=TableFrontTuning(most_arcs=0, small_front=4))
    for seed in seeds:
        problem = random_multi_criteria_problem(seed, order)
        cutoff = random.Random(seed).choice(list(brute.scores(problem).values()))
        for request in [{}, {"all": True}, {"cutoff": cutoff}, {"all": True, "cutoff": cutoff}]:
            print(seed, request)
            brute.check(problem, "engine", **request)


@needs_engine
def test_local_search_has_valid_bounds_and_finds_most_points(seeds, tune):
    tune(fronts=TableFrontTuning(most_sums=8, local_turn=100))
    found = total = 0
    for seed in range(2 * len(seeds)):
        print(seed)
        search = Search(problem := random_multi_criteria_problem(seed))
        proved = search.run(lambda search: improve_front(search, None))
        front = front_of(problem)
        assert not proved or set(search.archive.best()) == front
        check_bounds(search)
        found, total = found + len(front & set(search.archive.best())), total + len(front)
    assert found > 0.7 * total


def test_local_search_works_without_constraints():
    search = Search(Problem(Product(WEIGHTED, FUZZY), [Variable("x", range(3))], []))
    search.offer([0])
    costs = FrontCosts(search.problem)
    list(ParetoLocalSearch(search, costs).run())
    assert search.archive.best() == [(0, 1)]


@pytest.mark.parametrize("most_arcs", [0, 10**6], ids=["search", "labels"])
@pytest.mark.parametrize("criterion", [WEIGHTED, PROBABILISTIC], ids=repr)
def test_differences_too_small_for_doubles_are_kept(criterion, most_arcs, tune):
    tune(plain_space=0, fronts=TableFrontTuning(most_arcs=most_arcs, first_width=2))
    variables, tiny = [Variable(f"x{i}", range(2)) for i in range(6)], Fraction(1, 10**25)
    tables = [
        Table.of([x], {0: (2**i, Fraction(9, 10)), 1: (0, Fraction(9, 10) + step * 2**i * tiny)})
        for i, x in enumerate(variables)
        for step in [1 if criterion.form is Form.SUM else -1]
    ]
    result = brute.check(Problem(Product(WEIGHTED, criterion), variables, tables), "auto")
    assert len(result.solutions) == 64


@pytest.mark.parametrize("solver", ["auto", pytest.param("engine", marks=needs_engine)])
@pytest.mark.parametrize("most_arcs", [0, 10**6], ids=["search", "labels"])
def test_equal_products_are_not_enumerated(solver, most_arcs, tune):
    tune(cpsat=False, fronts=TableFrontTuning(most_arcs=most_arcs))
    model = scspl.loads("""
        semiring product(weighted, probabilistic);
        var x[1..40] in 0..2;
        for i in 1..40 { constraint x[i] { 0 -> (1, 1); 1 -> (1, 1); 2 -> (0, 0.9); } }
    """)
    result = scspl.solve(model.problem, solver)
    assert result.status == "optimal"
    assert result.levels == [(k, Fraction(9, 10) ** (40 - k)) for k in range(41)]


def test_a_knapsack_agrees_with_the_textbook_recurrence():
    rng = random.Random(3)
    items = [[rng.randint(1, 60) for _ in range(3)] for _ in range(24)]
    capacity, reached = sum(item[0] for item in items) // 2, {(0, 0): 0}
    for weight, a, b in items:
        for (used, first), second in list(reached.items()):
            if used + weight <= capacity:
                key = used + weight, first + a
                reached[key] = max(reached.get(key, 0), second + b)
    model = scspl.loads(f"""
        semiring product(bipolar, bipolar);
        param item = {items};
        var take[1..24] in 0..1;
        require sum(item[i][1] * take[i] for i in 1..24) <= {capacity};
        for i in 1..24 {{ constraint (item[i][2] * take[i], item[i][3] * take[i]); }}
    """)
    result = scspl.solve(model.problem)
    best, expected = {}, []
    for (_, first), second in reached.items():
        best[first] = max(best.get(first, 0), second)
    for first, second in sorted(best.items(), reverse=True):
        expected += [(first, second)] * (not expected or second > expected[-1][1])
    assert (result.status, result.stats["methods"]) == ("optimal", ["dynamic programming"])
    assert result.levels == expected


def test_an_incomplete_front_has_a_tight_bound_on_its_distance_from_the_true_front(
    tune, monkeypatch
):
    tune(cpsat=False, fronts=TableFrontTuning(first_width=4))
    monkeypatch.setenv("SCSPL_LIMIT_ROWS", "60")
    model = scspl.loads("""
        semiring product(weighted, weighted);
        var x[1..14] in 0..1;
        for i in 1..14 { constraint (1000 + 2^i * x[i], 1000 + 2^i * (1 - x[i])); }
    """)
    result = scspl.solve(model.problem)
    true = [(14000 + 2 * k, 14000 + 2**15 - 2 - 2 * k) for k in range(2**14)]
    ratios = np.array(result.levels)[:, None] / np.array(true)
    distance = ratios.max(axis=2).min(axis=0).max() - 1
    assert result.status == "feasible"
    assert 0 < distance <= result.distance < 1.1 * distance + 0.001


@pytest.mark.parametrize("dimensions", [2, 3, 4])
def test_local_upper_bounds_enclose_exactly_the_points_that_are_not_dominated(dimensions):
    generator = np.random.default_rng(dimensions)
    points, queries = generator.integers(0, 7, (2, 60, dimensions))
    points = points[np.abs(points.sum(axis=1) - 3 * dimensions) < 2]
    corners = local_upper_bounds(points.astype(float), np.full(dimensions, math.inf))
    covered = (points <= queries[:, None]).all(axis=2).any(axis=1)
    assert ((queries[:, None] < corners).all(axis=2).any(axis=1) == ~covered).all()


@needs_engine
def test_a_lex_of_sums_inside_a_product_reaches_the_fast_solvers(seeds, tune):
    tune(plain_space=0, quick_tuples=0, tuples_per_variable=0, cpsat=False)
    methods = set()
    for seed in seeds:
        first = [WEIGHTED, BIPOLAR, Additive(cap=12)][seed % 3]
        semiring = Product(PROBABILISTIC, Lex(first, BIPOLAR))
        problem = random_problem(semiring, seed, variables=6, wide=seed % 2)
        methods.update(brute.check(problem, "auto", all=seed % 4 == 0).stats.get("methods", ()))
    assert "dynamic programming" in methods


def test_each_exactly_one_constraint_becomes_a_single_layer_of_the_diagram():
    problem = scspl.loads("""
        semiring product(weighted, weighted);
        var x[1..3, 1..30] in 0..1;
        for i in 1..3 { require sum(x[i, j] for j in 1..30) == 1; }
        for i in 1..3, j in 1..30 { constraint (j * x[i, j], (30 - j) * x[i, j]); }
    """).problem
    plan = narrow_plan(tabulated(problem), Goal(), current())
    layers = DecisionDiagram(plan, FrontCosts(plan.problem)).layers
    assert [(len(layer.variables), len(layer.sources)) for layer in layers] == [(30, 30)] * 3
    assert scspl.solve(problem).levels == [(k, 90 - k) for k in range(3, 91)]


@needs_engine
def test_local_search_that_has_nothing_left_to_try_reports_no_step_limit():
    problem = scspl.loads("""
        semiring product(weighted, fuzzy);
        var x, y in 1..3;
        constraint (x, x / 3); constraint (y, y / 3);
    """).problem
    result = scspl.solve(problem, "local_search", tier="engine", steps=10**9)
    assert (result.status, result.stopped, len(result.levels)) == ("feasible", None, 3)
