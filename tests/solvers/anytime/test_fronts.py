"""The anytime solver on multi-objective problems, where it approximates the Pareto front."""

import itertools
import random

import numpy as np
import pytest
from support import brute, formulas
from support.problems import SEMIRINGS, random_problem
from support.suite import needs_engine

import scspl
from scspl.semirings import BOOLEAN, BOTTLENECK, FUZZY, PROBABILISTIC, WEIGHTED, Additive, Product
from scspl.solvers.anytime.scalarisation import Front
from scspl.solvers.tuning import current
from scspl.solvers.tuning.anytime import FrontTuning

pytestmark = needs_engine

PRODUCTS = {
    "two sums": Product(WEIGHTED, WEIGHTED),
    "max-min": Product(FUZZY, BOTTLENECK),
    "cap, probability, max-min": Product(Additive(cap=12), PROBABILISTIC, FUZZY),
    "Booleans": Product(*[BOOLEAN] * 6),
}
DISTANCES = """def km(a, b) = abs(a * 7 mod 11 - b * 7 mod 11) + abs(a * a mod 5 - b * b mod 5);
    def toll(a, b) = (a + b) * (a + b) * 5 mod 13;"""
MODELS = {
    "tour": f"""semiring product(weighted, weighted); {DISTANCES} var at[1..7] in 1..7;
        require alldifferent(at); require at[1] == 1;
        for i in 1..7 {{ constraint (km(at[i], at[i mod 7 + 1]), toll(at[i], at[i mod 7 + 1])); }}""",
    "circuit": f"""semiring product(weighted, weighted); {DISTANCES} var next[1..7] in 1..7;
        require circuit(next); for i in 1..7 {{ constraint (km(i, next[i]), toll(i, next[i])); }}""",
    "vans": f"""semiring product(weighted, bottleneck); {DISTANCES} var route[1..3] in sequence(1..5);
        def length(v) = sum(km(a, b) + 3 for (a, b) in legs(route[v], start = 0, end = 0));
        for v in 1..3 {{ constraint (length(v), length(v)); }}""",
    "legs": f"""semiring product(weighted, weighted); {DISTANCES} var route in sequence(1..5);
        for (a, b) in legs(route) {{ constraint (km(a, b), if km(a, b) < 4 then inf else toll(a, b)); }}""",
    "schedule": """semiring product(weighted, weighted); var start[1..5] in 0..25;
        def length(t) = 1 + t * 3 mod 5; def end(t) = start[t] + length(t);
        require no_overlap((start[t], length(t)) for t in 1..5);
        constraint (sum(end(t) for t in 1..5), sum(max(0, end(t) - 3 * t) * length(t) for t in 1..5));""",
    "packing": """semiring product(weighted, weighted); var x[1..4], y[1..4] in 0..9; var cut[1..4] in 0..1;
        for p in 1..4 { require x[p] + p <= 5; }
        require no_overlap((x[p], p * cut[p], y[p], (1 + p mod 3) * cut[p]) for p in 1..4);
        constraint (max((y[p] + 1 + p mod 3) * cut[p] for p in 1..4), sum((1 - cut[p]) * p for p in 1..4));""",
}
METHODS = {"schedule": "local search on task orders", "packing": "skyline search"}
"""The specialised heuristic for a model. The other models use simulated annealing."""


@pytest.fixture(autouse=True)
def short_runs(tune):
    anytime = current().anytime._replace(
        first_run=0.01, first_round=0.02, slice_work=20_000, head_start=0,
        first_repeatable_proof=0, first_proof=0, first_list_proof=0,
    )  # fmt: skip
    tune(anytime=anytime)


def levels_of(result):
    """The levels of the solutions, after a check that none dominates another."""
    levels = [solution.level for solution in result.solutions]
    semiring = result.problem.semiring
    assert not any(semiring.leq(a, b) for a, b in itertools.permutations(levels, 2))
    return set(levels)


def true_front(problem):
    return set(problem.semiring.maximal(brute.scores(problem).values())) - {problem.semiring.zero}


def check_against_brute_force(problem):
    try:
        found = levels_of(scspl.solve(problem, "anytime"))
    except scspl.ScsplError as error:
        assert error.diagnostics[0].code == "refused"
        found = set()
    assert found == true_front(problem)


@pytest.mark.parametrize("name", PRODUCTS)
def test_random_tables_reach_the_front(name, seeds, monkeypatch):
    monkeypatch.setitem(SEMIRINGS, name, PRODUCTS[name])
    for seed in seeds:
        check_against_brute_force(random_problem(name, seed, wide=seed % 2 == 1))


@pytest.mark.parametrize("semiring", [s for s in formulas.SEMIRINGS if s.startswith("product")])
def test_random_formulas_reach_the_front(semiring, seeds):
    for seed in seeds[: max(2, len(seeds) // 4)]:
        check_against_brute_force(formulas.problem(seed, semiring))


@pytest.mark.parametrize("name", MODELS)
def test_each_kind_of_model_reaches_the_proved_front(name, tune):
    pytest.importorskip("ortools")
    problem = scspl.loads(MODELS[name]).problem
    proved, result = scspl.solve(problem, "cpsat"), scspl.solve(problem, "anytime")
    assert proved.status == "optimal" and len(proved.solutions) > 2
    assert METHODS.get(name, "simulated annealing") in result.stats["methods"]
    assert levels_of(result) == levels_of(proved)


@pytest.mark.parametrize(("name", "jobs"), [("vans", 1), ("schedule", 2)])
def test_auto_proves_a_front_after_the_heuristics(name, jobs, tune):
    problem = scspl.loads(MODELS[name]).problem
    expected = levels_of(scspl.solve(problem))
    tune(small_bits=0, anytime=current().anytime._replace(longest_setup=0, longest_list_setup=0))
    result = scspl.solve(problem, jobs=jobs)
    assert (result.status, levels_of(result)) == ("optimal", expected)
    assert METHODS.get(name, "simulated annealing") in result.stats["methods"]


@pytest.mark.parametrize(
    ("name", "old", "new"),
    [
        (
            "schedule",
            "sum(max(0, end(t) - 3 * t) * length(t) for t in 1..5));",
            "1); for t in 1..5 { prefer end(t) <= 3 * t else (0, t / 6); }",
        ),
        (
            "packing",
            "sum((1 - cut[p]) * p for p in 1..4));",
            "1); for p in 1..4 { prefer cut[p] == 1 else (0, 1 / (1 + p)); }",
        ),
    ],
)
def test_schedules_and_packings_can_have_a_probabilistic_criterion(name, old, new):
    pytest.importorskip("ortools")
    text = MODELS[name].replace("weighted)", "probabilistic)").replace(old, new)
    problem = scspl.loads(text).problem
    result = scspl.solve(problem, "anytime")
    assert result.stats["methods"][1:] == [METHODS[name]] and len(result.solutions) > 1
    assert levels_of(result) == levels_of(scspl.solve(problem, "cpsat"))


def test_a_schedule_gets_a_front_without_the_engine(monkeypatch):
    monkeypatch.setenv("SCSPL_ENGINE", "off")

    def stop(progress):
        if len(progress.best) > 1:
            raise KeyboardInterrupt

    result = scspl.solve(scspl.loads(MODELS["schedule"]).problem, "anytime", progress=stop)
    assert result.improvements[-1].method == METHODS["schedule"] and len(levels_of(result)) > 1


def test_neighbourhood_search_alone_proves_only_the_true_front(seeds, monkeypatch, tune):
    name = "cap, probability, max-min"
    monkeypatch.setenv("SCSPL_ENGINE", "off")
    monkeypatch.setitem(SEMIRINGS, name, PRODUCTS[name])
    tune(cpsat=False, anytime=current().anytime._replace(first_round=0.02, process_seconds=0))
    proved = 0
    for seed in seeds:
        problem = random_problem(name, seed)
        if expected := true_front(problem):
            result = scspl.solve(problem, "anytime")
            assert levels_of(result) == expected or result.status != "optimal"
            proved += result.status == "optimal" and len(expected) > 1
    assert proved


def test_points_are_found_that_no_weighted_sum_reaches():
    text = """semiring product(weighted, weighted); var x[1..12] in 0..1;
        constraint (144 - sum(x)^2, 144 - (12 - sum(x))^2);"""
    found = levels_of(scspl.solve(scspl.loads(text).problem, "anytime"))
    assert found == {(144 - k**2, 144 - (12 - k) ** 2) for k in range(13)}


def test_a_leximin_in_a_product_is_guided_by_its_worst_level():
    text = """semiring product(weighted, leximin(bottleneck)); var x[1..8] in 1..4;
        for i in 1..8 { constraint (i * (4 - x[i]), [x[i]]); }"""
    found = levels_of(scspl.solve(scspl.loads(text).problem, "anytime"))
    assert {(36 * (4 - k), (k,) * 8) for k in range(1, 5)} <= found


def test_a_chebyshev_reference_point_lies_in_the_gap_that_its_direction_points_to():
    front = Front(np.array([[0.0, 100], [1, 90], [9, 10], [10, 0]]), [(0,), (1,), (2,), (3,)])
    scalarisation = front.chebyshev(np.array([0.5, 0.5]), 0.2, FrontTuning())
    assert 1 < scalarisation.reference[0] < 9 and 10 < scalarisation.reference[1] < 90
    # This point is above the convex hull of the front.
    assert scalarisation.values(np.array([7.0, 70])) < scalarisation.values(front.costs).min()


def test_the_kernel_computes_the_scalarisation(seeds):
    from support.kernel import LoadedKernel

    for seed in seeds:
        rng, loaded = random.Random(seed), LoadedKernel(scspl.loads(MODELS["vans"]).problem, seed)
        loaded.check_moves(1)
        objective, values = loaded.graph.objective, loaded.state.decision_values()
        front = Front(np.array([[rng.uniform(0, 60), 30], [60, rng.uniform(0, 30)]]), [])
        scalarisation = front.chebyshev(np.array([rng.random(), 0.5]), 0.5, FrontTuning())
        state = loaded.kernel.scalarised(scalarisation).state(0)
        state.load(np.array(values))
        expected = scalarisation.values(np.array(loaded.values(objective.costs)))
        assert state.node_values([loaded.kernel.node_ids[objective.total]]) == [
            pytest.approx(expected)
        ]
