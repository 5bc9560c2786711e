"""`start_from` gives a solver an initial assignment, which may be partial or infeasible. It affects
the search, but never the optimum."""

import random
from fractions import Fraction

import pytest
from support import brute
from support.problems import random_problem
from support.suite import needs_engine, requests, skip_unless_installed, solver_accepts

import scspl
from scspl import engine
from scspl.core import events
from scspl.solvers.registry import BUILT_IN

KINDS = [
    "fuzzy",
    "weighted",
    "bipolar",
    "probabilistic",
    "lattice",
    "pareto",
    "pareto-mixed",
    "lex",
]
IN_PROCESS = ["auto", "enumerate", "branch_and_bound", "elimination", "cuts"]
IN_PROCESS += [pytest.param("engine", marks=needs_engine)]


def random_start(problem, rng, share):
    """Random values for about this share of the variables."""
    return {v.name: rng.choice(v.domain) for v in problem.variables if rng.random() < share}


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("solver", IN_PROCESS)
def test_the_answer_is_exact_from_any_start(solver, kind, seeds, tune):
    tune(plain_space=0)
    for seed in seeds:
        rng, problem = random.Random(seed), random_problem(kind, seed, wide=seed % 2 == 1)
        best = scspl.solve(problem, "enumerate").solutions
        starts = [random_start(problem, rng, 1), random_start(problem, rng, 0.6), *best[:1]]
        for request in requests(problem, seed):
            if solver_accepts(solver, problem, request):
                brute.check(problem, solver, start_from=rng.choice(starts), **request)


@pytest.mark.parametrize("solver", BUILT_IN)
def test_with_a_time_limit_of_zero_the_answer_is_as_good_as_the_start(solver):
    skip_unless_installed(solver)
    model = scspl.loads(
        f"""semiring {"bottleneck" if solver == "cuts" else "weighted"}; var q[1..7] in 1..7;
        for i in 1..7, j in i+1..7 {{ require q[i] != q[j]; constraint (i * q[j] + j * q[i]) mod 11; }}"""
    )
    start = {"q": {i: 8 - i for i in range(1, 8)}}
    level = model.problem.level(range(6, -1, -1))
    result = scspl.solve(model.problem, solver, start_from=start, time_limit=0)
    assert result.solutions and result.level <= level


@pytest.mark.parametrize(
    ("start", "code"),
    [
        ({"z": 1}, "undeclared-name"),
        ({"q": {3: 1}}, "undeclared-name"),
        ({"q": 1}, "wrong-kind"),
        ({"q[1]": 7}, "outside-domain"),
        ([1, 2], "bad-option"),
    ],
)
def test_an_invalid_start_is_refused(start, code):
    problem = scspl.loads("semiring fuzzy; var q[1..2] in 1..2;").problem
    with pytest.raises(scspl.ScsplError) as raised:
        scspl.solve(problem, start_from=start)
    assert raised.value.diagnostics[0].code == code


def test_local_search_first_scores_the_start_and_then_changes_it():
    problem = scspl.loads(
        """semiring fuzzy; var x, y in {a, b, c};
        constraint x { a -> 0.9; b -> 0.1; c -> 0.8 }
        constraint (x, y) { (a, a) -> 0.7; (c, b) -> 0.2; (b, _) -> 0.1; else -> 0.5 }"""
    ).problem
    for seed in range(5):
        trace_events = []
        start = {"x": "c", "y": "b"}
        scspl.solve(
            problem, "local_search", start_from=start, seed=seed, listener=trace_events.append
        )
        found, sunk, repaired = (
            next(event for event in trace_events if type(event) is kind)
            for kind in (events.Found, events.Sunk, events.Repaired)
        )
        assert found[:2] == (start, Fraction(1, 5))
        assert sunk[:2] == ((Fraction(1, 5),), 5)
        assert repaired[1] == start[repaired[0]]


@pytest.mark.parametrize("tier", ["plain", "engine"])
@pytest.mark.parametrize("semiring", ["weighted", "bottleneck"])
@pytest.mark.parametrize("flaw", ["broken", "partial"])
def test_local_search_repairs_an_infeasible_or_partial_start_in_a_few_steps(tier, semiring, flaw):
    """A search that ignored the start would end at a very different permutation."""
    if tier == "engine" and not engine.available():
        pytest.skip("the engine is not built")
    problem = scspl.loads(
        f"""semiring {semiring}; var q[1..60] in 1..60;
        for i in 1..60, j in i+1..60 {{ require q[i] != q[j]; }}"""
    ).problem
    start = {i: 7 * i % 60 + 1 for i in range(2, 61)} | ({1: 15} if flaw == "broken" else {})
    result = scspl.solve(problem, "local_search", tier=tier, start_from={"q": start}, steps=200)
    found = result.solutions[0].arrays["q"]
    assert sum(found[i] == value for i, value in start.items()) >= 45


@pytest.mark.parametrize(("solver", "jobs"), [("portfolio", 1), ("branch_and_bound", 2)])
def test_a_start_works_with_worker_processes(solver, jobs):
    problem = random_problem("weighted", 1, variables=7)
    start = random_start(problem, random.Random(0), 1)
    brute.check(problem, solver, start_from=start, jobs=jobs)
