"""Sums whose exact costs do not fit machine integers.

The fast solvers round such costs, so they must compare *near ties* exactly: solutions whose rounded
costs are too close to tell which is better. The *engine* is scspl's compiled solver.
"""

import math
import random
from fractions import Fraction

import pytest
from support import brute
from support.suite import needs_cpsat, needs_engine, requests, solver_accepts

import scspl
from scspl.base.numbers import tidy
from scspl.core import Problem, Table, Variable
from scspl.core.goal import Threshold
from scspl.encoding.costs import cost_scale

EPSILON = Fraction(1, 10**30)
ROOTS = [Fraction(str(math.sqrt(n))) for n in (2, 3, 8, 18)]
"""√8 = 2√2 and √18 = 3√2, so sums of these rounded roots can differ in only their last digits."""
COSTS = {
    "roots": lambda rng: rng.choice(ROOTS) + EPSILON * rng.choice([0, 0, 0, 1, 2]),
    "noise": lambda rng: Fraction(str(rng.randrange(4) * 0.1)) + EPSILON * rng.randrange(2),
    "penalties": lambda rng: rng.choice([0, 0, 2, 3]) * 10**25 + rng.randrange(4),
}
"""Generators of costs: square roots, floating-point noise, and huge penalties plus small costs."""


def random_table_problem(seed, kind, semiring="weighted", count=6):
    rng = random.Random(seed)
    loaded_semiring = scspl.loads(f"semiring {semiring};").problem.semiring
    variables = [Variable(f"v{i}", range(rng.choice([2, 2, 3]))) for i in range(count)]

    def level(*_):
        costs = tuple(COSTS[kind](rng) for _ in loaded_semiring.factors or [0])
        if semiring == "bipolar":
            costs = (3 - costs[0],)
        result = loaded_semiring.level(
            tuple(map(tidy, costs)) if loaded_semiring.factors else tidy(costs[0])
        )
        return loaded_semiring.zero if rng.random() < 0.04 else result

    scopes = [rng.sample(variables, rng.choice([1, 2, 2, 3])) for _ in range(rng.randint(5, 10))]
    return Problem(loaded_semiring, variables, [Table.of(scope, level) for scope in scopes])


@pytest.mark.parametrize("kind", COSTS)
def test_rounded_costs_bound_the_exact_level_of_every_assignment(kind, seeds):
    for seed in seeds[::4]:
        problem = random_table_problem(seed, kind, count=4)
        scale = cost_scale(problem)
        assert scale.exact == (kind != "roots") and scale.top < 2**58
        for values, level in brute.scores(problem).items():
            pairs = zip(problem.constraints, problem.scopes, strict=True)
            total = sum(int(scale.costs(c)[c.codes[tuple(values[v] for v in s)]]) for c, s in pairs)
            if level < math.inf:
                assert scale.bound(total) <= level <= scale.bound(total + scale.margin)
                assert total < scale.ceiling(Threshold(level, ties=True))
                assert total < scale.ceiling(Threshold(level + EPSILON / 2, ties=False))
                assert not scale.exact or total == scale.ceiling(Threshold(level, ties=False))


ENGINE_TUNINGS = {
    "presolving": {},
    "a dive": {"presolve_bucket": 0, "btd_share": 0},
    "subproblems": {"presolve_bucket": 0, "btd_share": 0, "ties_at_once": 1, "tie_tuples": 8},
    "BTD": {"presolve_bucket": 0, "first_round": 50, "hbfs_share": 1e-5, "lns_share": 0},
}
"""Tunings that make the engine use each of its methods for near ties."""


@needs_engine
@pytest.mark.parametrize("method", ENGINE_TUNINGS)
def test_the_engine_compares_near_ties_exactly(method, seeds, tune):
    tune(**ENGINE_TUNINGS[method])
    semirings = ["weighted", "bipolar", "weighted(cap = 14)"]
    stats = [
        brute.check(random_table_problem(s, "roots", semirings[s % 3]), "engine").stats
        for s in seeds
    ]
    assert method != "a dive" or any(counts.get("near_ties", 0) > 1 for counts in stats)


@needs_engine
@pytest.mark.parametrize("kind", COSTS)
def test_the_engine_agrees_with_brute_force_on_every_kind_of_request(kind, seeds):
    for seed in seeds[::8]:
        for request in requests(problem := random_table_problem(seed, kind, count=5), seed):
            brute.check(problem, "engine", **request)


@needs_engine
@pytest.mark.parametrize("semiring", ["lex(weighted, weighted)", "product(weighted, weighted)"])
def test_the_engine_is_exact_with_huge_penalties_in_each_criterion(semiring, seeds):
    for seed in seeds[::4]:
        brute.check(random_table_problem(seed, "penalties", semiring, count=5), "engine")


@needs_cpsat
@pytest.mark.parametrize("repeats", [0, 2])
@pytest.mark.parametrize(
    "semiring", ["weighted", "bipolar", "lex(weighted, weighted)", "product(weighted, weighted)"]
)
def test_cpsat_is_exact_on_tables(semiring, repeats, seeds, tune, shared_worker):
    tune(rounded_repeats=repeats)
    for seed in seeds[::4]:
        problem = random_table_problem(seed, list(COSTS)[seed % 3], semiring, count=4)
        for request in ({}, random.Random(seed).choice(requests(problem, seed))):
            if solver_accepts("cpsat", problem, request):
                brute.check(problem, "cpsat", **request)


FORMULAS = [
    "constraint sum(w[i] * x[i] for i in 1..4); require sum(x) >= 5;",
    "constraint 99 - sum(w[i] * x[i] for i in 1..4); require sum(w[5 - i] * x[i] for i in 1..4) <= 3 * w[1] + 2 * w[2];",
    "constraint sum(x); require sum(w[i] * x[i] for i in 1..4) == w[1] + 2 * w[3];",
    "constraint abs(sum(w[i] * x[i] for i in 1..4) - 4 * w[2]); require sum(w[i] * x[i] for i in 1..4) != 4 * w[2];",
    "constraint max(w[1] * x[1] + w[2] * x[2], w[3] * x[3] + w[4] * x[4]); require sum(x) == 6;",
    "prefer sum(w[i] * x[i] for i in 1..4) < w[1] + w[3] else 9; constraint w[2] * (12 - sum(x));",
    "require alldifferent(x); constraint sum(w[(x[i] + 2 * x[i + 1]) mod 4 + 1] for i in 1..3);",
]  # fmt: skip
"""Constraints on `x`, with weights `w` that are long decimals."""


@needs_cpsat
@pytest.mark.parametrize("formula", FORMULAS)
def test_cpsat_is_exact_on_formulas(formula, seeds, tune, shared_worker):
    for seed in seeds[::6]:
        rng = random.Random(seed)
        tune(rounded_repeats=rng.choice([0, 2]))
        weights = ", ".join(str(COSTS["roots"](rng) + EPSILON * at) for at in (0, 0, 1, 0))
        text = f"semiring weighted; param w = [{weights}]; var x[1..4] in 0..3; {formula}"
        brute.check(scspl.loads(text).problem, "cpsat")


def slow_solver_warnings(text, **settings):
    (result,) = scspl.loads(text).run(**settings)
    return [f"{w.message} {w.hint}" for w in result.warnings if w.code == "slow-solvers"]


PAIRS = "var x[1..9] in 1..3; for i in 1..9, j in i+1..9"


@needs_engine
@pytest.mark.parametrize(
    ("text", "expected"),
    [
        (f"semiring lex(weighted, subsets({{1, 2, 3}})); {PAIRS} {{ constraint (x[i], {{1, x[j]}}); }}", "no method for `lex"),
        (f"semiring product(weighted, weighted); {PAIRS} {{ constraint (x[i], 3 - x[j]); }} solve for x[1];", "remove `for`"),
    ],
)  # fmt: skip
def test_auto_says_why_it_uses_the_slow_solvers_unless_they_finish_quickly(text, expected, tune):
    tune(quick_tuples=0, trivial_tuples=0, tuples_per_variable=0, quiet_ticks=math.inf)
    assert not slow_solver_warnings(text)
    tune(quiet_ticks=0)
    (warning,) = slow_solver_warnings(text)
    assert expected in warning


@needs_cpsat
def test_auto_says_why_cpsat_cannot_take_a_model(tune):
    tune(quiet_ticks=-1, cpsat_delay=1)
    text = """semiring bottleneck; var x[1..9] in 0..9; require sum(x) == 40;
    constraint sum(sqrt(i, 20) * x[i] for i in 1..9);"""
    warnings = slow_solver_warnings(text, time_limit=0.5)
    assert any("CP-SAT" in message and "round(a, 4)" in message for message in warnings)
