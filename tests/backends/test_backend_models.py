"""CP-SAT and toulbar2 on problems whose size or numbers could break an encoding.

A *wide* constraint has too many tuples to tabulate. A *near tie* is a pair of levels that are equal
after rounding to the solver's integers, but not exactly equal.
"""

import itertools
import math
import random
from fractions import Fraction

import numpy as np
import pytest
from support import brute

import scspl
from scspl.core import Formula, Linear, Problem, SparseTable, Table, Variable
from scspl.semirings import PROBABILISTIC, WEIGHTED, Lex, Product

pytestmark = pytest.mark.usefixtures("shared_worker")


def solved(text, backend, **options):
    return scspl.solve(scspl.loads(text).problem, backend, time_limit=120, **options)


def optimum(result):
    assert result.status == "optimal"
    return result.solutions[0].level


def refusal_message(problem, backend):
    with pytest.raises(scspl.ScsplError) as caught:
        scspl.solve(problem, backend)
    assert caught.value.diagnostics[0].code == "refused"
    return str(caught.value)


def binary_variables(count):
    return [Variable(f"x{at}", range(2)) for at in range(count)]


def test_a_wide_knapsack_is_solved(backend):
    rng = random.Random(1)
    weights, values = ([rng.randint(1, 30) for _ in range(60)] for _ in range(2))
    best = [0] * 201
    for weight, value in zip(weights, values, strict=True):
        best = [max(best[n], best[n - weight] + value if n >= weight else 0) for n in range(201)]
    text = f"""semiring bipolar; param w = {weights}; param v = {values}; var x[1..60] in 0..1;
        require sum(w[i] * x[i] for i in 1..60) <= 200;
        for i in 1..60 {{ constraint v[i] * x[i]; }}"""
    assert optimum(solved(text, backend)) == best[200]


@pytest.mark.parametrize("values", [20, 23])
def test_a_wide_alldifferent_is_solved(backend, values):
    text = f"""semiring weighted; var x[1..20] in 1..{values}; require alldifferent(x);
        for i in 1..20 {{ constraint i * x[i]; }}"""
    assert optimum(solved(text, backend)) == sum(i * (21 - i) for i in range(1, 21))


def test_a_pigeonhole_problem_is_refuted(backend):
    text = "semiring boolean; var x[1..30] in 1..29; require alldifferent(x);"
    assert solved(text, backend).status == "inconsistent"


def test_a_soft_alldifferent_is_solved(backend):
    text = "semiring fuzzy; var x[1..9] in 1..7; constraint distinctness(x);"
    assert optimum(solved(text, backend)) == Fraction(34, 36)


def test_a_wide_sparse_table_is_solved(backend):
    rng, scope = random.Random(2), binary_variables(80)
    rows = [[rng.randint(0, 1) for _ in scope] for _ in range(30)]
    table = SparseTable(scope, ["forbidden", 0], np.array(rows), np.ones(30, dtype=int))
    problem = Problem(WEIGHTED, scope, [table, *(Table.of([x], lambda v: v) for x in scope)])
    assert optimum(scspl.solve(problem, backend, time_limit=120)) == min(map(sum, rows))


def test_a_problem_without_variables_is_solved(backend):
    assert optimum(solved("semiring weighted; constraint 3;", backend)) == 3
    assert optimum(solved("semiring fuzzy;", backend)) == 1


def test_a_table_that_forbids_every_tuple_is_inconsistent(backend):
    scope = binary_variables(2)
    tables = [Table.of(scope, lambda a, b: 5 * a + b), Table.of(scope, {}, "forbidden")]
    assert scspl.solve(Problem(WEIGHTED, scope, tables), backend).status == "inconsistent"


def test_many_hard_tables_on_one_scope_do_not_overflow(toulbar2):
    scope = binary_variables(2)
    hard = Table.of(scope, {(0, 0): "forbidden"}, 0)
    soft = Table.of(scope, {(0, 0): 0, (0, 1): 2**49 + 1, (1, 0): 2**49, (1, 1): 2**49 + 2})
    problem = Problem(WEIGHTED, scope, [soft, *[hard] * 2000])
    assert optimum(scspl.solve(problem, toulbar2)) == 2**49
    assert "overflow" in refusal_message(
        Problem(WEIGHTED, scope, [soft, *[hard] * 20_000]), toulbar2
    )


def test_large_costs_that_differ_by_one_are_distinguished(backend, seeds):
    for seed in seeds:
        rng, scope = random.Random(seed), [Variable(f"x{at}", range(3)) for at in range(5)]

        def large(*_, rng=rng):
            return rng.randint(0, 3) * 2**43 + rng.randint(0, 2)

        tables = [Table.of(rng.sample(scope, rng.randint(1, 4)), large) for _ in range(6)]
        weights = [[large() for _ in range(3)] for _ in scope]
        step = sum(map(rng.choice, weights))
        wide = Linear(scope, weights, [step, step + 2], ["forbidden", 0, large()])
        brute.check(Problem(WEIGHTED, scope, [*tables, wide]), backend)


def test_toulbar2_refuses_numbers_that_are_too_large(toulbar2):
    (x,) = scope = [Variable("x", range(3))]
    costs = Table.of(scope, {0: 0, 1: 3**30, 2: 2**51})
    assert "2^50" in refusal_message(Problem(WEIGHTED, scope, [costs]), toulbar2)
    wide = Linear([x], [[0, 1, 2**70]], [1], ["forbidden", 0])
    assert "linear sum" in refusal_message(Problem(WEIGHTED, scope, [wide]), toulbar2)


def test_huge_costs_with_a_common_factor_are_solved(backend):
    text = "semiring weighted; var x in 1..3; constraint x * 10^40;"
    assert optimum(solved(text, backend)) == 10**40


def test_only_toulbar2_needs_the_criteria_to_fit_one_number(toulbar2, cpsat):
    scope = [Variable("x", range(3))]
    table = Table.of(scope, {0: (0, 2**30), 1: (1, 1), 2: (2**30, 0)})
    problem = Problem(Lex(WEIGHTED, WEIGHTED), scope, [table])
    assert "combined into one cost" in refusal_message(problem, toulbar2)
    assert optimum(scspl.solve(problem, cpsat)) == (0, 2**30)


def test_toulbar2_refuses_a_huge_domain(toulbar2):
    assert "32,767" in refusal_message(
        Problem(WEIGHTED, [Variable("x", range(40_000))], []), toulbar2
    )


def test_a_python_function_of_many_variables_is_refused(backend):
    scope = binary_variables(40)
    assert "formula" in refusal_message(Problem(WEIGHTED, scope, [Formula(scope, max)]), backend)


def test_the_memory_limit_is_enforced(backend, monkeypatch):
    problem = scspl.loads("semiring weighted; var x, y in 1..30; constraint x * y mod 7;").problem
    monkeypatch.setenv("SCSPL_LIMIT_MEMORY", "1000")
    with pytest.raises(scspl.ScsplError, match="`memory` limit"):
        scspl.solve(problem, backend)


def near_tie(winner):
    """Six probabilities that differ by multiples of 1e-30. The value `winner` has the highest."""
    (x,) = scope = [Variable("x", range(6))]
    levels = {v: Fraction(1, 2) + Fraction((v - winner - 1) % 6, 10**30) for v in x.domain}
    return Problem(PROBABILISTIC, scope, [Table.of(scope, levels), Table.of(scope, {}, 1)])


@pytest.mark.parametrize("winner", [0, 3, 5])
def test_near_ties_are_compared_exactly(backend, winner):
    assert brute.check(near_tie(winner), backend).solutions[0].assignment == {"x": winner}


def test_a_near_tie_that_was_not_compared_exactly_is_not_reported_as_optimal(backend, tune):
    tune(library_near_ties=0)
    results = [scspl.solve(near_tie(winner), backend) for winner in (0, 3)]
    unproved = [result for result in results if result.status == "feasible"]
    assert unproved
    for result in unproved:
        assert result.bound >= Fraction(1, 2) + Fraction(5, 10**30)
        assert [warning.code for warning in result.warnings] == ["near-ties"]


def test_many_exact_ties_do_not_prevent_a_proof(backend):
    text = """semiring probabilistic; var x[1..9] in 0..1;
        for i in 1..9, j in i+1..9 { prefer x[i] != x[j] else 0.9; }"""
    assert optimum(solved(text, backend)) == Fraction(9, 10) ** 16


def test_cpsat_finds_the_same_pareto_front_as_brute_force(cpsat):
    rng, scope = random.Random(3), [Variable(f"x{at}", range(3)) for at in range(6)]
    tables = [
        Table.of(pair, lambda *_: tuple(rng.randint(0, 4) for _ in range(3)))
        for pair in itertools.pairwise(scope)
    ]
    problem = Problem(Product(WEIGHTED, WEIGHTED, WEIGHTED), scope, tables)
    assert len(brute.check(problem, cpsat).solutions) > 10


@pytest.mark.parametrize(
    ("name", "level", "options"),
    [
        ("cap131.wcsp.xz", 7934385, {}),
        ("celar6sub0.wcsp.xz", 159, {}),
        ("pedigree1.wcsp.xz", 76911689, {}),
        ("1aho.cfn.xz", Fraction("-33.72992"), {}),
        ("404.wcsp", 114, {"decomposition": "tree"}),
    ],
)
def test_toulbar2_finds_the_known_optima_of_real_problems(
    toulbar2, instances, name, level, options
):
    assert optimum(scspl.solve(scspl.load(instances / name).problem, toulbar2, **options)) == level


@pytest.mark.parametrize(
    ("name", "level", "options"),
    [("404.wcsp", 114, {}), ("cap131.wcsp.xz", 7934385, {"relaxation": "full"})],
)
def test_cpsat_finds_the_known_optima_of_real_problems(cpsat, instances, name, level, options):
    assert optimum(scspl.solve(scspl.load(instances / name).problem, cpsat, **options)) == level


def test_the_most_probable_explanation_of_a_real_bayesian_network_is_found(backend, instances):
    level = optimum(scspl.solve(scspl.load(instances / "water.uai.xz").problem, backend))
    assert math.log(level) == pytest.approx(-7.958763, abs=1e-6)
