"""The strategies of the engine (scspl's compiled solver), one at a time, on problems that
presolving alone does not finish.

The reference is bucket elimination, which test_suite.py compares with brute force.
"""

import math
import random
import tracemalloc
from collections import Counter
from functools import cache

import numpy as np
import pytest
from support import brute
from support.problems import SEMIRINGS, random_level, random_problem
from support.suite import needs_engine

import scspl
from scspl.core import Problem, Table, Variable
from scspl.encoding.costs import cost_scale
from scspl.solvers import Goal, Search
from scspl.solvers.native.solver import Engine, method
from scspl.solvers.tuning import Tuning
from scspl.solvers.tuning.fronts import TableFrontTuning
from scspl.transform import tabulated

pytestmark = needs_engine

SUMS = ["weighted", "integer", "capped", "bipolar", "probabilistic", "odds", "lex", "lex-bipolar"]
"""The kinds of semiring that the engine solves as one sum of costs."""
OTHERS = [
    "boolean",
    "fuzzy",
    "bottleneck",
    "chain",
    "pareto",
    "pareto-three",
    "pareto-mixed",
    "pareto-fuzzy",
    "lex-fuzzy",
]


@cache
def banded(kind, seed, count=26):
    """A problem of low treewidth: each table links a variable to some of the four before it. It has
    ties, forbidden tuples, functional constraints and some large domains."""
    rng, semiring = random.Random(seed), SEMIRINGS[kind]
    count = 12 if not semiring.total else count
    variables = [
        Variable(f"v{i}", range(rng.choice([2, 3, 3, 4, 13 if i % 7 == 0 else 2])))
        for i in range(count)
    ]
    forbidden_share, neutral_share = (
        rng.choice([0, 0.03, 0.1]),
        rng.choice([0.3, 0.8, 0.97 if semiring.zero_divisors or semiring.idempotent else 0.5]),
    )

    def level(*_):
        if rng.random() < forbidden_share:
            return semiring.zero
        return semiring.one if rng.random() < neutral_share else random_level(semiring, rng, rare=0)

    constraints = []
    for at, variable in enumerate(variables):
        near = variables[max(0, at - 4) : at]
        for _ in range(3):
            others = rng.sample(near, min(len(near), rng.choice([0, 1, 1, 1, 1, 2, 3])))
            constraints.append(Table.of([variable, *others], level))
        if near and rng.random() < 0.1:
            function = [rng.randrange(near[-1].size) for _ in variable.domain]
            codes = np.array(function)[:, None] == np.arange(near[-1].size)
            constraints.append(
                Table([variable, near[-1]], [semiring.zero, semiring.one], codes.astype(int))
            )
    rng.shuffle(variables)
    return Problem(semiring, variables, constraints)


@cache
def solved_by_elimination(problem):
    return scspl.solve(problem, "elimination")


def check_against_elimination(problem, solver="engine", **request):
    """Solve, compare with bucket elimination, and return the result. Return None if the engine does
    not accept the problem."""
    if method(problem, Goal(all=request.get("all", False))) is None:
        return None
    expected = (
        scspl.solve(problem, "elimination", **request)
        if request
        else solved_by_elimination(problem)
    )
    result = scspl.solve(problem, solver, **request)
    assert (result.status, result.bound) == (expected.status, expected.bound)
    assert [s.level for s in result.solutions] == [s.level for s in expected.solutions]
    if request and "top" not in request:  # Solvers may keep different ties for the last place.
        assert [s.assignment for s in result.solutions] == [
            s.assignment for s in expected.solutions
        ]
    for _, best, bound in result.history:
        assert problem.semiring.leq(expected.bound, bound)
        assert all(problem.semiring.leq(level, expected.bound) for level in best)
    return result


_TINY_SHARE = 1e-5
_ALL_OFF = {
    "presolve_bucket": 0, "first_round": 2000, "elimination_bytes": 0, "relaxation_gain": math.inf,
    "hbfs_share": _TINY_SHARE, "btd_share": 0, "lns_share": 0, "genet_share": 0,
}  # fmt: skip
"""A tuning that gives no strategy a useful share of the work."""
STRATEGIES = {
    # The tuning that selects the strategy, and the counter or method name that shows that it ran.
    "whole": ({}, "compiled branch and bound"),
    "HBFS": (_ALL_OFF | {"hbfs_share": 1}, "nodes"),
    "HBFS, full": (_ALL_OFF | {"hbfs_share": 1, "open_nodes": 2, "slice_work": 300}, "nodes"),
    "LNS": (_ALL_OFF | {"hbfs_share": 0.001, "lns_share": 1, "genet_share": 0.2}, "neighbourhoods"),
    "BTD": (_ALL_OFF | {"btd_share": 1}, "a tree decomposition"),
    "elimination": (_ALL_OFF | {"elimination_bytes": 10**9}, "bucket elimination"),
    "relaxation": (
        _ALL_OFF | {"hbfs_share": 0.01, "genet_share": 3, "relaxation_gain": -math.inf},
        "sweeps",
    ),
}


@pytest.fixture(params=STRATEGIES)
def strategy(request, tune):
    """Enables one strategy, and returns a function that tells whether it took part in a result."""
    changes, evidence = STRATEGIES[request.param]
    tune(**changes)
    return lambda result: result.stats.get(evidence) or evidence in result.stats.get("methods", ())


def test_each_strategy_finds_the_optimum(strategy, seeds):
    results = [check_against_elimination(banded(kind, seed)) for kind in SUMS for seed in seeds]
    assert sum(bool(strategy(result)) for result in results if result) >= len(seeds)


class EngineWithOutsideSolutions(Engine):
    """At some of its checks, the engine receives the solutions and bounds of another run."""

    def __init__(self, seed):
        self.random = random.Random(seed)

    def steps(self, search, options):
        other = search.child(relay=lambda other: updates.append((other.latest, other.bound)))
        updates, other.counts, other.facts, check = [], Counter(), {}, search.check
        other.tuning = Tuning(presolve_bucket=0)
        other.run(lambda other: Engine().steps(other, {}))

        def receive_and_check(ticks=1):
            if updates and self.random.random() < 0.3:
                latest, bound = updates.pop(0)
                if latest:
                    search.offer(*latest)
                search.tighten(bound)
            check(ticks)

        search.check = receive_and_check
        if self.random.random() < 0.5 and (start := next(filter(None, dict(updates)), None)):
            search.offer(*start)
        return super().steps(search, options)


def test_each_strategy_adopts_solutions_from_another_solver(strategy, seeds, tune):
    tune(slice_work=300)
    results = [
        check_against_elimination(banded(kind, seed), EngineWithOutsideSolutions(seed))
        for kind in SUMS[::2]
        for seed in seeds
    ]
    assert any(result.stats.get("adopted") for result in results if result)


@pytest.mark.parametrize("kind", OTHERS)
def test_max_min_and_pareto_searches_adopt_solutions_from_another_solver(kind, seeds, tune):
    tune(slice_work=100, trial_cut_work=100)
    for seed in seeds:
        assert check_against_elimination(banded(kind, seed), EngineWithOutsideSolutions(seed))


@pytest.mark.parametrize("kind", ["weighted", "probabilistic"])
def test_presolving_keeps_a_solution_as_good_as_each_given_one(kind, seeds):
    from scspl.solvers.native.sums.minimiser import Minimiser

    moved = 0
    for seed in range(3 * len(seeds)):
        problem = banded(kind, seed, count=5)
        minimiser = Minimiser(
            Search(problem, tuning=Tuning(presolve_bucket=seed % 2 * 8)), cost_scale(problem)
        )
        presolved, order = minimiser.presolved, minimiser.order
        for values, level in brute.scores(problem).items():
            if level != problem.semiring.zero:
                match = presolved.recover(presolved.project(values, order), order)
                assert problem.semiring.leq(level, problem.level(match))
                moved += any(match[at] != values[at] for at in order)
    assert moved


def mixed_magnitudes(seed, large):
    """Overlapping tables whose costs differ either by much or by 1."""
    rng = random.Random(seed)
    variables = [Variable(f"v{i}", range(rng.choice([2, 3]))) for i in range(6)]
    tables = [
        Table.of(
            rng.sample(variables, rng.choice([2, 3, 3, 4])),
            lambda *_: large * rng.randrange(3) + rng.randrange(2),
        )
        for _ in range(12)
    ]
    return Problem(SEMIRINGS["weighted"], variables, tables)


@pytest.mark.parametrize("seed", [287, 886, 934, 1053, 2066, 2482, 2546, 2748])
def test_the_work_of_propagation_does_not_grow_with_the_costs(seed):
    """On these seeds, propagation could move a large cost in a cycle, in steps of 1."""
    from scspl.solvers.native.network import build_network
    from scspl.solvers.native.stores import cost_store

    def work(large):
        problem = mixed_magnitudes(seed, large)
        search, scale = Search(problem), cost_scale(problem)
        return cost_store(build_network(search, scale.costs, scale.top), 2**58).work

    assert work(10**5) < 2 * work(10**4)
    problem = mixed_magnitudes(seed, 10**13)
    assert (
        check_against_elimination(problem)
        and check_against_elimination(problem, all=True)
        and check_against_elimination(problem, top=5)
    )


@pytest.mark.parametrize("kind", OTHERS)
def test_other_semirings_agree_with_elimination(kind, seeds):
    assert all(check_against_elimination(banded(kind, seed)) for seed in seeds)


@pytest.mark.parametrize("kind", SUMS + OTHERS)
def test_dense_problems_with_wide_constraints_agree_with_elimination(kind, seeds, tune):
    tune(dense_tuples=4)
    tried = []
    for seed in seeds:
        small = not SEMIRINGS[kind].total or SEMIRINGS[kind].coding([]).dtype.hasobject
        problem = random_problem(
            kind, seed, variables=7 if small else 9, values=4, wide=True, tables_per_variable=4
        )
        tried += [check_against_elimination(problem), check_against_elimination(problem, all=True)]
        if problem.semiring.total:
            tried += [
                check_against_elimination(problem, top=6),
                check_against_elimination(problem, top=3, interest=["v1", "v2"]),
            ]
    assert any(tried)


@pytest.mark.parametrize(("n", "count"), [(6, 4), (8, 92), (9, 352)])
def test_all_queens_solutions_are_found_despite_restarts_and_clique_detection(n, count):
    model = scspl.loads(
        f"""semiring boolean; var q[1..{n}] in 1..{n};
        for i in 1..{n}, j in i+1..{n} {{ require q[i] != q[j] and abs(q[i] - q[j]) != j - i; }}"""
    )
    assert len(scspl.solve(model.problem, "engine", all=True).solutions) == count


def test_domains_wider_than_a_machine_word_are_solved():
    model = scspl.loads(
        """semiring fuzzy; var a, b, c, d in 1..150;
        require a + 70 == b; require b + 66 == c; require c > d + 130;
        constraint a / 150; constraint d / 150;"""
    )
    result = scspl.solve(model.problem, "engine")
    assert result.solutions[0].assignment["a"] == 14
    assert result.level * 150 == 14


def test_the_engine_solves_one_sum_of_long_numbers_and_refuses_a_lex_of_them():
    problem = random_problem("huge", 3, variables=12, tables_per_variable=5)
    assert scspl.solve(problem, "engine").level == scspl.solve(problem, "branch_and_bound").level
    several = scspl.loads(
        """semiring lex(weighted, weighted); var x[1..3] in 1..3;
        for i in 1..3 { constraint (sqrt(i + x[i], 30), sqrt(i * x[i], 30)); }"""
    ).problem
    assert method(tabulated(several), Goal()) is None
    with pytest.raises(scspl.ScsplError, match="cannot represent"):
        scspl.solve(several, "engine")
    assert scspl.solve(several).status == "optimal"


def test_nearly_equal_products_of_probabilities_are_compared_exactly(strategy):
    model = scspl.loads(
        """semiring probabilistic; var x[1..16] in 0..1;
        for i in 1..16, j in i+1..min(16, i+3) { constraint if x[i] == x[j] then 0.9 else 0.3; }
        for i in 1..16 { constraint if x[i] == 1 then 0.5 + (i div 16) * 1e-40 else 0.5; }
        """
    )
    result = scspl.solve(model.problem, "engine")
    assert result.status == "optimal"
    assert set(result.solutions[0].assignment.values()) == {1}


@pytest.mark.parametrize("kind", ["weighted", "fuzzy", "pareto"])
def test_a_problem_too_large_for_the_memory_limit_is_refused(kind, monkeypatch, tune):
    tune(fronts=TableFrontTuning(most_arcs=0))  # Dynamic programming fits this limit.
    monkeypatch.setenv("SCSPL_LIMIT_MEMORY", "2000")
    with pytest.raises(scspl.ScsplError, match=r"the engine's form .* `memory` limit"):
        scspl.solve(
            random_problem(kind, 0, variables=12, values=4, tables_per_variable=6), "engine"
        )


@pytest.mark.parametrize("kind", ["weighted", "probabilistic"])
def test_with_little_memory_the_answer_is_the_same(kind, seeds, monkeypatch):
    """With this limit, presolving skips the larger tables, and no strategy gets a second copy of
    the problem."""
    expected = [solved_by_elimination(banded(kind, seed)).level for seed in seeds]
    monkeypatch.setenv("SCSPL_LIMIT_MEMORY", "60000")
    assert [scspl.solve(banded(kind, seed), "engine").level for seed in seeds] == expected


def test_merging_a_variable_into_a_larger_one_stays_within_memory():
    lines = [f"var {x} in 0..1; var {x}k in 0..1000; require {x}k == 1000 * {x};" for x in "abcd"]
    text = f"""semiring weighted; {" ".join(lines)}
        require ak + bk + ck + dk >= 2000; constraint a + 2 * b + 3 * c + 4 * d;"""
    problem = scspl.loads(text).problem
    tracemalloc.start()
    try:
        assert scspl.solve(problem, "engine").level == 3
        assert tracemalloc.get_traced_memory()[1] < 300_000_000
    finally:
        tracemalloc.stop()
