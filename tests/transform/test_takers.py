"""No solver or file format refuses a formula that can be decomposed into smaller constraints, and
none changes its meaning."""

import math
import random

import numpy as np
import pytest
from formats.helpers import round_trip
from support import brute, formulas
from support.suite import needs_engine, needs_toulbar2
from transform.test_passes import level, sample

import scspl
from scspl.core import Linear, Problem, Table, Variable
from scspl.formats.writing import model_text
from scspl.model import Model
from scspl.semirings import WEIGHTED

APART = "semiring weighted; var a, b in 0..20000; require a + 5 <= b or b + 9 <= a;"


@needs_engine
@pytest.mark.parametrize("semiring", formulas.SEMIRINGS)
def test_the_engine_agrees_with_brute_force(semiring, seeds):
    for seed in seeds[::6]:
        with formulas.tiny_table_limits(link=100, whole=30, values=100):
            problem = formulas.problem(seed, semiring, constraints=2)
            brute.check(problem, "engine")
            if problem.semiring.total:
                brute.check(problem, "engine", top=3)


@pytest.mark.parametrize(
    ("solver", "semiring", "options"),
    [
        ("branch_and_bound", "product(weighted, weighted)", {}),
        ("auto", "lex(weighted, weighted)", {"all": True, "interest": ["x", "s"]}),
        pytest.param("toulbar2", "weighted", {}, marks=needs_toulbar2),
        pytest.param("toulbar2", "bottleneck", {}, marks=needs_toulbar2),
        pytest.param("cuts", "fuzzy", {"crisp": "engine"}, marks=needs_engine),
    ],
)
def test_the_other_solvers_agree_with_brute_force(solver, semiring, options, seeds, tune):
    tune(quick_tuples=0, cpsat=False)
    for seed in seeds[::3]:
        with formulas.tiny_table_limits(link=100, whole=30, values=100):
            brute.check(formulas.problem(seed, semiring), solver, **options)


@needs_engine
@pytest.mark.parametrize("semiring", ["weighted", "bipolar", "fuzzy"])
def test_the_engine_reports_undefined_tuples_that_could_be_optimal(semiring, seeds):
    with formulas.tiny_table_limits(link=100, whole=30, values=100):
        problems = [
            formulas.model_with_undefined_values(seed, semiring).problem for seed in seeds[1::2]
        ]
        assert any([formulas.check_undefined_values(problem, "engine") for problem in problems])  # noqa: C419


@pytest.mark.parametrize(
    ("solver", "options"),
    [
        ("elimination", {}),
        pytest.param("engine", {}, marks=needs_engine),
        pytest.param("local_search", {"tier": "engine", "target": 1}, marks=needs_engine),
    ],
)
def test_a_formula_over_many_variables_is_solved(solver, options):
    text = (
        "semiring weighted; var x[1..30] in 1..3; require x[1] < x[30]; constraint max(x) - min(x);"
    )
    assert scspl.solve(scspl.loads(text).problem, solver, **options).level == 1


@needs_engine
@pytest.mark.parametrize(
    ("cost", "best"),
    [
        ("a + b", 5),
        ("max(a, b)", 5),
        ("abs(a - b - 3)", 6),
        ("abs(min(a, b) - 777) + b div 100", 7),
    ],
)
def test_the_engine_solves_formulas_over_wide_ranges(cost, best):
    result = scspl.solve(
        scspl.loads(f"{APART.replace('20000', '4000')} constraint {cost};").problem, "engine"
    )
    assert (result.status, result.level) == ("optimal", best)


@needs_engine
def test_bounds_propagation_on_wide_domains_keeps_the_optimum(seeds):
    """The reference is variable elimination, which gets each sum as one table."""
    for seed in seeds:
        rng = random.Random(seed)
        variables = [
            Variable(name, range(size)) for name, size in zip("abc", (270, 300, 3), strict=True)
        ]
        constraints = [
            Table.of([v], lambda _, rng=rng: rng.choice([0, 3, 7, math.inf])) for v in variables
        ]
        for _ in range(3):
            scope = rng.sample(variables, rng.randint(2, 3))
            weights = [
                rng.choice([-2, -1, 1, 3]) * (np.arange(v.size) // rng.randint(1, 2)) for v in scope
            ]
            levels = rng.sample([0, 2, 5, math.inf], 3)
            constraints.append(
                Linear(scope, weights, sorted(rng.sample(range(-300, 300), 2)), levels)
            )
        problem = Problem(WEIGHTED, variables, constraints)
        assert scspl.solve(problem, "engine").bound == scspl.solve(problem, "elimination").bound


@pytest.mark.parametrize("ending", [".scsp", ".mzn", ".wcsp", ".cfn", ".uai"])
def test_every_format_writes_large_domains_compactly(ending):
    assert len(model_text(scspl.loads(APART.replace("20000", "4000")), ending)[0]) < 4_000_000


@pytest.mark.parametrize("ending", [".mzn", ".wcsp", ".cfn", ".uai"])
def test_every_format_reports_an_undefined_tuple(ending):
    text = "semiring weighted; var x[1..30] in 0..2; constraint max(x) div min(x);"
    with pytest.raises(scspl.ScsplError, match="division by zero"):
        model_text(scspl.loads(text), ending)
    assert model_text(scspl.loads(text + "require all(v > 0 for v in x);"), ending)


@pytest.mark.parametrize("semiring", formulas.SEMIRINGS)
def test_scsp_keeps_formulas(semiring, seeds):
    for seed in seeds[::2]:
        with formulas.tiny_table_limits():
            risky = seed % 4 == 2
            model = (
                formulas.model_with_undefined_values(seed, semiring)
                if risky
                else Model(formulas.problem(seed, semiring, depth=3))
            )
            problem, new = model.problem, round_trip(".scsp", model)[0].problem
        assert list(map(type, new.constraints)) == list(map(type, problem.constraints))
        for values in sample(problem):
            assert level(new, values) == level(problem, values)


def test_scsp_keeps_tables_of_terms_and_shared_terms():
    doubled = " ".join(f"def f{k}(v) = f{k - 1}(v) + abs(f{k - 1}(v) - y);" for k in range(1, 15))
    model = scspl.loads(f"""
        semiring weighted; var x, y in 0..3000; var s in {{a, b}}; def f0(v) = v; {doubled}
        semiring Grade = chain(a, b);
        constraint f14(x);
        constraint (x + y, s) {{ (0..900, a) -> 1; (7, b) -> y; else -> 2; }}
        prefer better(s, a) or x > y else 3;
    """)
    new = round_trip(".scsp", model)[0]
    assert len(new.source.text) < 3000
    for values in [*sample(model.problem), (3, 4, 0), (3, 4, 1)]:
        assert new.problem.level(values) == model.problem.level(values)
