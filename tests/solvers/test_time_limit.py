"""A run may be stopped at any check of its budget, and what it then reports is still true.

The clock in these tests advances only when it is read, so they do not depend on the machine.
"""

import itertools
import json
from types import SimpleNamespace

import pytest
from support import brute
from support.problems import random_problem
from support.suite import solver_accepts

import scspl
from scspl.base.budget import Budget, Stopped, check_time, overtime
from scspl.cli.main import main
from scspl.cli.run import load_model
from scspl.core import Problem, Table
from scspl.solvers import Solver

SECONDS_PER_READING = 0.001
"""Seconds that pass at each reading of the clock."""
SOLVERS = ["auto", "enumerate", "branch_and_bound", "elimination", "mini_bucket", "cuts", "local_search", "engine"]  # fmt: skip
KINDS = ["weighted", "fuzzy", "probabilistic", "bipolar", "lex-fuzzy", "pareto", "subsets", "stars"]


@pytest.fixture(autouse=True)
def clock(monkeypatch):
    clock = SimpleNamespace(now=0.0)

    def monotonic():
        clock.now += SECONDS_PER_READING
        return clock.now

    for module in ("scspl.base.budget", "scspl.solvers.output_timing"):
        monkeypatch.setattr(f"{module}.time", SimpleNamespace(monotonic=monotonic))
    return clock


def test_an_inner_budget_ends_with_the_outer_one(clock):
    with Budget(1), Budget(100):
        check_time()
        clock.now += 2
        with pytest.raises(Stopped):
            check_time()
        with overtime(1):
            check_time()
    check_time()


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("solver", SOLVERS)
def test_a_stop_at_any_moment_gives_a_valid_result(solver, kind, seeds):
    statuses = set()
    for seed, request in zip(seeds, itertools.cycle([{}, {"all": True}, {}]), strict=False):
        problem = random_problem(kind, seed, variables=7, wide=seed % 2 == 1)
        if not solver_accepts(solver, problem, request):
            continue
        semiring, scores = problem.semiring, brute.scores(problem)
        optimal = brute.optimal_levels(semiring, scores.values())
        for readings in (1, 3, 7, 15, 30, 60, 120, 250):
            result = scspl.solve(
                problem, solver, time_limit=readings * SECONDS_PER_READING, **request
            )
            statuses.add(result.status)
            assert semiring.leq(semiring.sum(optimal), result.bound)
            assert all(scores[s.witnesses[0]] == s.level for s in result.solutions)
            if result.status in ("optimal", "inconsistent"):
                assert {solution.level for solution in result.solutions} == optimal
            if result.status == "optimal" and request:
                assert len(result.solutions) == sum(v in optimal for v in scores.values())
    if not statuses:
        pytest.skip("the solver does not take this semiring")
    assert statuses & {"feasible", "unknown"}


class FindsNothing(Solver):
    """Works until it is stopped, and finds nothing."""

    name = "silent"

    def run(self, search, options):
        while True:
            search.check()


@pytest.mark.parametrize("kind", KINDS)
def test_a_stopped_run_has_a_greedy_solution_if_every_assignment_is_feasible(kind):
    given = random_problem(kind, 0, variables=7)
    semiring = given.semiring
    good = max(set(semiring.samples()) - {semiring.zero}, key=semiring.sort_key)
    tables = [
        Table.of([v], lambda value, v=v: good if value == 0 and v is given.variables[0] else semiring.one)
        for v in given.variables
    ]  # fmt: skip
    result = scspl.solve(Problem(semiring, given.variables, tables), FindsNothing(), time_limit=0.2)
    assert result.solutions and result.stats["methods"] == ["a greedy pass"]


def test_the_greedy_pass_chooses_the_best_value_given_the_earlier_values():
    text = """semiring weighted; var x[1..5] in 1..9; constraint 9 - x[1];
        for i in 2..5 { constraint abs(x[i - 1] - x[i] - 2); }"""
    result = scspl.solve(scspl.loads(text).problem, FindsNothing(), time_limit=0.2)
    assert list(result.solutions[0].assignment.values()) == [9, 7, 5, 3, 1]


def test_the_greedy_pass_finds_the_few_allowed_values_of_a_wide_range():
    text = """semiring weighted; var x, y in 0..90000; require x == 2;
        require y - x in 7..9; constraint abs(y - 10);"""
    result = scspl.solve(scspl.loads(text).problem, FindsNothing(), time_limit=60)
    assert result.solutions[0].assignment == {"x": 2, "y": 10}


def test_the_search_leaves_time_for_a_long_output(clock):
    """Each solution takes ten times as long to print as to find."""
    problem = scspl.loads("semiring weighted; var x[1..200] in 0..1;").problem

    def print_slowly(result, count):
        clock.now += 10 * SECONDS_PER_READING * len(result.solutions)

    started = clock.now
    result = scspl.solve(problem, "enumerate", all=True, time_limit=20, trial_output=print_slowly)
    print_slowly(result, len(result.solutions))
    assert len(result.solutions) > 500 and result.stopped == "time limit"
    assert 10 < clock.now - started < 21


@pytest.mark.parametrize(("compiling", "first"), [(0.5, 1.5), (60, 1)])
def test_compile_time_is_charged_to_the_first_directive_up_to_half_of_its_limit(compiling, first, clock, monkeypatch, tmp_path, capsys):  # fmt: skip
    def load_slowly(*arguments):
        clock.now += compiling
        return load_model(*arguments)

    monkeypatch.setattr("scspl.cli.run.load_model", load_slowly)
    (tmp_path / "m.scsp").write_text(
        "semiring weighted; var x[1..30] in 0..1; constraint 30 - sum(x); solve; solve;"
    )
    main([str(tmp_path / "m.scsp"), "--time-limit", "2", "--solver", "enumerate", "--json"])
    results = json.loads(capsys.readouterr().out)["results"]
    assert [r["stats"]["seconds"] for r in results] == pytest.approx([first, 2], abs=0.1)


def test_the_search_for_undefined_values_ends_at_the_limit(clock):
    text = "semiring fuzzy; var x in 0..1; constraint 1 / x;"
    with pytest.raises(scspl.ScsplError, match="zero"):
        scspl.loads(text)
    with Budget(0):
        model = scspl.loads(text)
    with pytest.raises(scspl.ScsplError, match="zero"):
        model.run()


DENSE = """semiring weighted; var x[1..8] in 1..5;
    for i in 1..8, j in i+1..8 { constraint (i * x[i] + j * x[j]) mod 7; }"""


@pytest.mark.parametrize(
    "directive", ["propagate", "propagate via support using path", "propagate via support"]
)
def test_propagation_that_is_stopped_gives_an_equivalent_problem(directive):
    model = scspl.loads(f"{DENSE.replace('1..8', '1..5')} {directive};")
    statuses = set()
    for readings in (1, 10, 30, 60, 100, 200, 400, 100_000):
        (result,) = model.run(time_limit=readings * SECONDS_PER_READING)
        statuses.add(result.status)
        assert brute.scores(result.problem) == brute.scores(model.problem)
    assert statuses == {"stopped", "fixpoint"}


@pytest.mark.parametrize(
    "text",
    [
        f"{DENSE} show for x[1];",
        "semiring weighted; var x[1..5] in 1..8; constraint x[1]; show;",
        "semiring S { levels 0..60; plus(a, b) = max(a, b); times(a, b) = min(a, b); } check S;",
    ],
    ids=["eliminating", "printing", "checking"],
)
@pytest.mark.parametrize("flags", [[], ["--json"]])
def test_a_directive_without_a_partial_result_says_that_time_ran_out(text, flags, tmp_path, capsys):
    (tmp_path / "m.scsp").write_text(text)
    assert main([str(tmp_path / "m.scsp"), "--time-limit", "0.02", *flags]) == 1
    output, errors = capsys.readouterr()
    assert "ran out of time" in errors
    assert json.loads(output)["results"] == [] if flags else not output
