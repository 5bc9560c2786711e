"""The anytime solver's heuristic that constructs a first feasible solution. It works on the
invariant graph, in plain Python."""

import functools
import itertools
import random
import subprocess
import sys

import pytest
from support import brute, formulas
from support.kernel import first_solution_steps, has_first_solution
from support.problems import random_problem

import scspl
from scspl.base.budget import Budget, Stopped
from scspl.base.errors import UnsupportedError
from scspl.base.resumable import finish
from scspl.solvers.anytime.construction.node_values import UNSET, NodeValues
from scspl.solvers.anytime.construction.work import WorkCounter
from scspl.solvers.anytime.graph.graph import InvariantGraph

ROSTER = """
param Nurse = 1..8;
param Day = 0..27;
param Work = {"early", "late"};
%s
for n in Nurse {
  for d in 0..26 { require not (has(n, d, "late") and has(n, d + 1, "early")); }
  require count(works(n, d) for d in Day) in 17..18;
  for d in 0..22 { require any(not works(n, e) for e in d..d + 5); }
  for d in 0..25 { require works(n, d) == works(n, d + 1) or works(n, d + 1) == works(n, d + 2); }
  require count(works(n, d) or works(n, d + 1) for d in Day where d mod 7 == 5) <= 2;
  require not works(n, 3 * n);
}
for d in Day, s in Work { constraint max(0, 2 - count(has(n, d, s) for n in Nurse)); }
"""
"""A nurse roster. `%s` is one of `ROSTERS`, which declare the variables in different ways."""
ROSTERS = {
    "roster": """
        var shift[Nurse, Day] in {"off", "early", "late"};
        def has(n, d, s) = shift[n, d] == s;
        def works(n, d) = shift[n, d] != "off";""",
    "transposed roster": """
        var shift[Day, Nurse] in {"early", "late", "off"};
        def has(n, d, s) = shift[d, n] == s;
        def works(n, d) = shift[d, n] != "off";""",
    "0/1 roster": """
        var x[Nurse, Day, Work] in 0..1;
        def has(n, d, s) = x[n, d, s] == 1;
        def works(n, d) = sum(x[n, d, s] for s in Work) >= 1;
        for n in Nurse, d in Day { require sum(x[n, d, s] for s in Work) <= 1; }""",
}
CITIES = """
param City = 1..20;
def km(a, b) = abs(a * 37 mod 23 - b * 37 mod 23) + abs(a * a mod 19 - b * b mod 19);
param distance = {a: {b: km(a, b) for b in City} for a in City};
"""
PATH = f"""{CITIES}
    var stop[1..20] in City;
    require alldifferent(stop);
    for i in 1..20 {{ constraint distance[stop[i], stop[i mod 20 + 1]]; }}"""
CIRCUIT = f"""{CITIES}
    var next[City] in City;
    require circuit(next);
    for c in City {{ constraint distance[c, next[c]]; }}"""
LATIN = """
    var cell[1..9, 1..9] in 1..9;
    for i in 1..9 {
      require alldifferent(cell[i, j] for j in 1..9);
      require alldifferent(cell[j, i] for j in 1..9);
    }"""
MODELS = {
    **{name: ROSTER % variables for name, variables in ROSTERS.items()},
    "tour": PATH,
    "tour with fixed stops": PATH + "require stop[4] == 7; require stop[9] < stop[10] - 15;",
    "circuit": CIRCUIT,
    "circuit with fixed legs": CIRCUIT + "require next[1] == 2; require next[3] + next[4] >= 39;",
    "circuit with a defined successor": CIRCUIT + "require next[3] + next[4] == 39;",
    "Latin square": LATIN,
    "Latin square with given cells": LATIN
    + """for i in 1..9, j in 1..9 where (i * i + 2 * j) mod 5 < 2 {
           require cell[i, j] == (2 * i + 4 * j) mod 9 + 1;
         }""",
    "colouring": """
        var colour[1..40] in 1..4;
        for a in 1..40, b in 1..40 where a < b and a mod 4 != b mod 4 and (a * b + a) mod 7 < 2 {
          require colour[a] != colour[b];
        }""",
    "bin packing": """
        var x[1..24, 1..8] in 0..1;
        var used[1..8] in 0..1;
        for i in 1..24 { require sum(x[i, b] for b in 1..8) == 1; }
        for b in 1..8 {
          require sum((10 + i) * x[i, b] for i in 1..24) <= 70 * used[b];
          constraint used[b];
        }""",
    "periods and rooms": """
        var period[1..22] in 1..8;
        var room[1..22] in 1..3;
        for a in 1..22, b in 1..22 where a < b {
          require period[a] != period[b] or room[a] != room[b];
        }
        for t in 0..3 { require alldifferent(period[l] for l in 1..22 where l mod 4 == t); }""",
    "production": """
        var make[1..2, 1..6] in 0..5000;
        var stock[1..2, 1..6] in 0..9000;
        for p in 1..2, w in 1..6 {
          require stock[p, w] == (if w == 1 then 0 else stock[p, w - 1]) + make[p, w] - 150 * w;
          constraint stock[p, w];
        }
        for w in 1..6 { require make[1, w] + make[2, w] <= 1300; }""",
    "tasks": """
        var start[1..6] in 0..400;
        require cumulative([(start[t], 30 + t, 1 + t mod 2) for t in 1..6], 2);
        for t in 1..6 { constraint start[t]; }""",
}
PIGEONS = (
    "var hole[1..9] in 1..8; for h in 1..8 { require count(hole[p] == h for p in 1..9) <= 1; }"
)


@functools.cache
def problem_of(text):
    return scspl.loads("semiring weighted;" + text).problem


def solve(problem, start=None, seed=0, ticks=100_000):
    return finish(first_solution_steps(problem, Budget(ticks=ticks).check, start, seed))


def is_solution(problem, assignment):
    return assignment is not None and problem.level(assignment) != problem.semiring.zero


@pytest.mark.parametrize("name", MODELS)
def test_a_solution_is_found(name):
    assert has_first_solution(problem_of(MODELS[name]))


@pytest.mark.parametrize("name", ROSTERS)
def test_a_roster_covers_most_of_the_demand(name):
    problem = problem_of(MODELS[name])
    assert problem.level(solve(problem)) <= 28 * 4 / 5


@pytest.mark.parametrize("name", ["roster", "Latin square", "circuit with fixed legs"])
def test_the_same_seed_gives_the_same_solution_and_work(name):
    runs = []
    for _ in range(2):
        ticks = []
        runs.append(
            (finish(first_solution_steps(problem_of(MODELS[name]), ticks.append, seed=5)), ticks)
        )
    assert runs[0] == runs[1]


@pytest.mark.parametrize("name", ["transposed roster", "tour with fixed stops", "production"])
def test_a_hint_that_is_a_solution_is_kept(name):
    problem = problem_of(MODELS[name])
    hint = solve(problem, seed=1)
    assert solve(problem, dict(enumerate(hint)), seed=2) == hint


def test_a_partial_hint_is_preferred_to_a_lower_cost():
    problem = problem_of("var x[1..3] in 0..5; require sum(x) >= 4; constraint sum(x);")
    assert solve(problem, {1: 5}) == (0, 5, 0)


@pytest.mark.parametrize("name", ["roster", "Latin square with given cells", "circuit"])
def test_a_hint_that_violates_constraints_is_changed(name):
    problem = problem_of(MODELS[name])
    assert is_solution(problem, solve(problem, dict.fromkeys(range(len(problem.variables)), 1)))


def test_a_contradiction_between_fixed_variables_gives_none():
    text = "var x[1..3] in 0..9; for i in 1..3 { require x[i] == i; } require sum(x) >= 7;"
    assert solve(problem_of(text)) is None


def test_a_search_without_a_solution_reports_its_work_before_each_pause():
    ticks = []
    search = first_solution_steps(problem_of(PIGEONS), ticks.append)
    assert len(list(itertools.islice(search, 50))) == len(ticks) == 50
    assert 0 < min(ticks) <= max(ticks) < 250
    search.close()


def test_no_compiled_module_and_no_or_tools_is_imported():
    code = """
import sys
import scspl.solvers.anytime.construction.first_solution
print([name for name in sys.modules if name.startswith(("ortools", "scspl.engine.anytime."))])
"""
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "[]"


def random_problems(kind, seeds):
    for seed in seeds:
        for problem in (
            random_problem(kind, seed, wide=seed % 2 == 1, formulas=seed % 4 == 3),
            formulas.problem(seed, kind),
        ):
            try:
                yield seed, problem, InvariantGraph(problem)
            except UnsupportedError:
                continue


@pytest.mark.parametrize("kind", ["weighted", "fuzzy", "probabilistic"])
def test_a_solution_is_found_exactly_when_brute_force_finds_one(kind, seeds):
    for seed, problem, _ in random_problems(kind, range(2 * len(seeds))):
        try:
            found = solve(problem, seed=seed, ticks=1500)
        except Stopped:
            found = None
        if found is None:
            assert set(brute.scores(problem).values()) == {problem.semiring.zero}, seed
        else:
            assert is_solution(problem, found), seed


def test_incremental_values_equal_those_computed_from_scratch(seeds):
    for seed, _, graph in random_problems("weighted", range(3 * len(seeds))):
        numbers = {node: number for number, node in enumerate(graph.nodes)}
        state, fresh = (
            NodeValues(graph.nodes, numbers, WorkCounter(lambda _: None)) for _ in range(2)
        )
        finish(state.include(graph.nodes, exact=False))
        generator = random.Random(seed)
        for _ in range(3):
            for number, decision in enumerate(graph.decisions):
                state.assign(number, UNSET)
                list(state.trials(number, decision.allowed_values()))
                fresh.values[number] = generator.choice(decision.allowed_values())
                state.assign(number, fresh.values[number])
        finish(fresh.evaluate_once(graph.nodes))
        assert state.values == pytest.approx(fresh.values), seed
