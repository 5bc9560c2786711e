"""The bounds and limits of the solvers written in plain Python, and solving without the compiled
engine. ../test_suite.py compares their answers with brute force."""

import sys
from pathlib import Path

import pytest
from support import brute
from support.problems import SEMIRINGS, random_problem
from support.suite import requests

import scspl
from scspl import generators
from scspl.core import Problem, Table, Variable
from scspl.solvers import Solver

EXAMPLES = Path(__file__).parents[3] / "examples"


@pytest.mark.parametrize("kind", SEMIRINGS)
def test_mini_buckets_give_a_valid_bound_and_no_false_proof(kind, seeds):
    for seed in seeds:
        problem = random_problem(kind, seed, variables=6, tables_per_variable=3, wide=seed % 2 == 1)
        semiring, scores = problem.semiring, brute.scores(problem).values()
        for size in (1, 2, 9):
            result = scspl.solve(problem, "mini_bucket", size=size)
            assert semiring.leq(semiring.sum(scores), result.bound)
            if result.status in ("optimal", "inconsistent"):
                assert {s.level for s in result.solutions} == brute.optimal_levels(semiring, scores)
        assert not semiring.total or result.status in ("optimal", "inconsistent")


def disjoint_union(*problems):
    variables, constraints = [], []
    for number, problem in enumerate(problems):
        copies = {v: Variable(f"{v.name}_{number}", v.domain) for v in problem.variables}
        variables += copies.values()
        constraints += (c.moved(map(copies.get, c.scope), c.origin) for c in problem.constraints)
    return Problem(problems[0].semiring, variables, constraints)


@pytest.mark.parametrize("kind", SEMIRINGS)
@pytest.mark.parametrize("engine", ["on", "off"])
def test_auto_is_exact_where_it_does_not_use_elimination(kind, engine, seeds, monkeypatch, tune):
    """The problems have two independent parts. With the engine off, `auto` uses chains of partial
    sums, cuts, or branch and bound."""
    monkeypatch.setenv("SCSPL_ENGINE", engine)
    tune(quick_tuples=0, tiny_part=0)
    for seed in seeds[: 1 + len(seeds) // 2]:
        tune(affordable_tuples=10**8 * (seed % 2))
        problem = disjoint_union(
            *(random_problem(kind, 3 * seed + k, variables=3, wide=k == 0) for k in range(2))
        )
        for request in requests(problem, seed):
            brute.check(problem, "auto", **request)


@pytest.mark.parametrize("kind", ["bipolar", "lattice", "pareto"])
def test_long_sums_as_chains_of_partial_sums_agree_with_brute_force(kind, seeds):
    from scspl.solvers.auto.built_in import _by_running_totals

    class Chains(Solver):
        name = "chains"

        def run(self, search, options):
            enumeration = scspl.solvers.registry.find_solver("enumerate")
            return search.run(_by_running_totals) or enumeration.run(search, {})

    methods = set()
    for seed in range(3 * len(seeds)):
        problem = random_problem(kind, seed, wide=True)
        for request in requests(problem, seed)[:4]:
            methods.update(brute.check(problem, Chains(), **request).stats.get("methods", ()))
    assert "bucket elimination" in methods


@pytest.mark.parametrize("name", ["knapsack", "queens", "latin", "timetable", "crossword"])
def test_the_examples_run_without_the_engine(name, monkeypatch):
    monkeypatch.setenv("SCSPL_ENGINE", "off")
    monkeypatch.setitem(sys.modules, "ortools", None)
    result = scspl.load(EXAMPLES / f"{name}.scsp").run()[-1]
    assert result.expect.holds
    assert name == "timetable" or "no-engine" in [w.code for w in result.warnings]


def test_elimination_refuses_before_it_runs_out_of_memory():
    with pytest.raises(scspl.ScsplError, match=r"memory.*branch_and_bound"):
        scspl.solve(scspl.loads(generators.queens(20)).problem, "elimination")


@pytest.mark.parametrize("solver", ["branch_and_bound", "elimination", "auto"])
def test_a_long_chain_does_not_exceed_the_recursion_limit(solver):
    model = scspl.loads(
        "semiring weighted; var x[1..1200] in 0..1; for i in 2..1200 { "
        "constraint abs(x[i] - x[i - 1]); } constraint 1 - x[1];"
    )
    assert scspl.solve(model.problem, solver).level == 0


@pytest.mark.parametrize("solver", ["auto", "branch_and_bound", "elimination", "cuts"])
def test_a_listing_does_not_enumerate_ties_that_it_does_not_show(solver):
    problem = scspl.loads(
        "semiring fuzzy; var x[1..60] in 0..1; var y in 1..3; constraint y / 3;"
    ).problem
    assert len(scspl.solve(problem, solver, all=True, interest=["y", "x[2]"]).solutions) == 2
    top = scspl.solve(problem, solver, top=3)
    assert [solution.level for solution in top.solutions] == [1, 1, 1]


@pytest.mark.parametrize("solver", ["auto", "branch_and_bound", "cuts", "enumerate"])
@pytest.mark.parametrize("reason", ["interrupted", "time limit"])
def test_a_stopped_run_keeps_its_best_and_claims_no_proof(solver, reason, monkeypatch):
    problem = scspl.loads(generators.fuzzy(n=60, m=12, density=0.25, tightness=0)).problem

    def progress(now):
        if now.best and reason == "interrupted":
            raise KeyboardInterrupt
        if now.best:
            monkeypatch.setattr("time.monotonic", lambda: 1e18)

    result = scspl.solve(problem, solver, progress=progress, time_limit=1000)
    assert (result.status, result.stopped) == ("feasible", reason)
    assert problem.level(result.solutions[0].witnesses[0]) == result.level < result.bound


def test_an_interrupted_run_has_a_solution_of_every_part():
    hard = [
        scspl.loads(generators.weighted(n=40, density=0.5, seed=seed)).problem for seed in (1, 2)
    ]

    def progress(now):
        if now.best:
            raise KeyboardInterrupt

    result = scspl.solve(disjoint_union(*hard), progress=progress)
    assert (result.status, len(result.solutions[0].assignment)) == ("feasible", 80)


def test_a_solver_that_misreports_a_level_is_caught():
    class WrongLevel(Solver):
        name = "liar"

        def run(self, search, options):
            return search.offer([1], 0)

    x = Variable("x", [0, 1])
    with pytest.raises(scspl.ScsplError, match="whose level is 1"):
        scspl.solve(Problem(SEMIRINGS["weighted"], [x], [Table.of([x], lambda v: v)]), WrongLevel())


def test_a_huge_list_of_solutions_stops_at_the_row_limit(monkeypatch):
    monkeypatch.setenv("SCSPL_LIMIT_ROWS", "50")
    (result,) = scspl.loads("semiring fuzzy; var x[1..40] in 0..1; solve all;").run(
        solver="branch_and_bound"
    )
    assert (result.status, result.stopped, result.warnings[0].code) == (
        "feasible",
        "row limit",
        "limit",
    )


OPTIMA = {
    "warehouse.wcsp": "328", "zebra.wcsp": "0", "4queens-bis.wcsp": "0", "oconnell.wcsp": "1",
    "4queens-salldiff.wcsp": "0", "example.wcsp": "27", "cap131.wcsp.xz": "7934385",
    "celar6sub0.wcsp.xz": "159", "pedigree1.wcsp.xz": "76911689", "CELAR6-SUB1.wcsp.xz": "2669",
    "404.wcsp": "114", "maximization.cfn": "0.5", "1aho.cfn.xz": "-33.72992",
    "alarm.cfn": "3.086727",  # toulbar2 prints 3.157695 for the same assignment.
    "water.uai.xz": "≈0.0003495852346", "GeomSurf-7-gm256.uai.xz": "≈4.403844353e-469",
}  # fmt: skip


@pytest.mark.parametrize("name", OPTIMA)
def test_real_problems_have_their_known_optima(name, instances):
    (result,) = scspl.load(instances / name).run()
    assert (result.status, result.problem.semiring.brief(result.level)) == ("optimal", OPTIMA[name])


@pytest.mark.parametrize("kind", [kind for kind in SEMIRINGS if SEMIRINGS[kind].total])
def test_the_top_k_of_elimination_agrees_with_brute_force(kind, seeds, tune):
    tune(plain_space=0)
    for seed in seeds:
        problem = random_problem(kind, seed, variables=6, tables_per_variable=1)
        brute.check(problem, "elimination", top=7)
        brute.check(problem, "elimination", top=3, interest=problem.variables[1::2])


@pytest.mark.parametrize(
    ("semiring", "clash"), [("weighted", "1"), ("fuzzy", "0.5"), ("lex(weighted, fuzzy)", "(1, 1)")]
)
def test_top_k_does_not_enumerate_a_huge_number_of_ties(semiring, clash):
    model = scspl.loads(
        f"""semiring {semiring}; var x[1..30] in 1..4;
        for i in 1..29 {{ prefer x[i] != x[i + 1] else {clash}; }}"""
    )
    result = scspl.solve(model.problem, top=3)
    assert result.status == "optimal"
    assert [solution.level for solution in result.solutions] == [model.problem.semiring.one] * 3
    assert len({tuple(solution.assignment.values()) for solution in result.solutions}) == 3


@pytest.mark.parametrize(
    ("solver", "semiring"), [("branch_and_bound", "weighted"), ("auto", "probabilistic")]
)
def test_ties_do_not_stall_a_ranking_by_search(solver, semiring):
    model = scspl.loads(
        f"""semiring {semiring}; var x[1..14] in 1..14;
        for i in 1..14, j in i+1..14 {{ prefer x[i] != x[j] or j == 14 else 0.5; }}"""
    )
    result = scspl.solve(model.problem, solver, top=2)
    assert result.status == "optimal"
    assert [solution.level for solution in result.solutions] == [model.problem.semiring.one] * 2


def test_a_long_product_of_probabilities_is_solved_exactly():
    model = scspl.loads(
        """semiring probabilistic; var x[1..400] in 1..3;
        for i in 1..399 { constraint if x[i] == x[i + 1] then 0.7 else 0.1; }
        for i in 1..400 { constraint if x[i] == (i * i div 7) mod 3 + 1 then 0.6 else 0.13; }"""
    )
    assert scspl.solve(model.problem).level == scspl.solve(model.problem, "elimination").level


@pytest.mark.parametrize("kind", [kind for kind in SEMIRINGS if SEMIRINGS[kind].total])
def test_a_listing_is_refused_only_if_it_would_exceed_the_row_limit(kind, seeds, monkeypatch):
    for seed in seeds:
        problem = random_problem(kind, seed, variables=6, tables_per_variable=1)
        for request in ({"all": True}, {"top": 10**6}, {"all": True, "interest": ["v0"]}):
            monkeypatch.delenv("SCSPL_LIMIT_ROWS", raising=False)
            count = len(scspl.solve(problem, "enumerate", **request).solutions)
            monkeypatch.setenv("SCSPL_LIMIT_ROWS", str(max(count, 1)))
            assert len(scspl.solve(problem, "elimination", **request).solutions) == count
            if count > 1 and problem.semiring.cancellative and "all" in request:
                monkeypatch.setenv("SCSPL_LIMIT_ROWS", str(count - 1))
                with pytest.raises(scspl.ScsplError, match="`rows` limit"):
                    scspl.solve(problem, "elimination", **request)
