"""Numbers that do not fit in 32 bits.

These tests matter under Pyodide, where sizes and NumPy's default integers have 32 bits.
test_pyodide.py runs them there.
"""

import gzip
from fractions import Fraction
from itertools import product

import pytest
from support import list_plans

import scspl
from scspl.base.budget import Budget
from scspl.base.resumable import finish
from scspl.solvers.anytime.construction.first_solution import first_solution
from scspl.solvers.anytime.graph.graph import InvariantGraph
from scspl.solvers.anytime.layout import Layout

TWO_TO_THE_31 = 2**31
SOLVERS = ["auto", "enumerate", "branch_and_bound", "elimination"]


def best_level(text, **settings):
    return scspl.loads(text).run(**settings)[0].solutions[0].level


@pytest.mark.parametrize(
    "low", [TWO_TO_THE_31 - 3, TWO_TO_THE_31, -TWO_TO_THE_31 - 2, 2**40, 2**62 - 3]
)
@pytest.mark.parametrize(
    ("formula", "meaning"),
    [
        ("abs(x)", lambda x, y: abs(x)),
        ("abs(x + y)", lambda x, y: abs(x + y)),
        ("x * y", lambda x, y: x * y),
        ("x^2 mod 1000 + y mod 7", lambda x, y: x**2 % 1000 + y % 7),
        ("abs(x / 3 + y)", lambda x, y: abs(Fraction(x, 3) + y)),
        ("abs(if x < y then x else y + 1)", lambda x, y: abs(x if x < y else y + 1)),
    ],
)
def test_formulas_on_large_values_are_exact(low, formula, meaning):
    values = range(low, low + 6)
    problem = scspl.loads(
        f"semiring weighted; var x, y in {low}..{low + 5}; constraint {formula}; show;"
    )
    levels = [level for _, level in problem.run()[0].table.rows()]
    assert levels == [meaning(x, y) for x, y in product(values, values)]


def test_an_operation_on_operands_with_many_distinct_values_is_exact():
    """The operands' numbers of values multiply to more than 2^31."""
    (shown,) = scspl.loads(
        "semiring weighted; var x in 1..47000; constraint x / (47001 - x); show;"
    ).run()
    assert [level for _, level in shown.table.rows()] == [
        Fraction(x, 47001 - x) for x in range(1, 47001)
    ]


@pytest.mark.parametrize("solver", SOLVERS)
@pytest.mark.parametrize("unit", [TWO_TO_THE_31 // 8, TWO_TO_THE_31 - 1, 2**40])
def test_large_costs_and_coefficients_give_the_right_optimum(solver, unit):
    text = f"""semiring weighted; var x[1..6] in 0..2;
    require sum((i * {unit} + 1) * x[i] for i in 1..6) >= 20 * {unit};
    for i in 1..6 {{ constraint x[i] * ((i * 5) mod 7 + 1) * {unit}; }}"""
    wanted = min(
        sum(v * (i * 5 % 7 + 1) * unit for i, v in enumerate(x, 1))
        for x in product(range(3), repeat=6)
        if sum((i * unit + 1) * v for i, v in enumerate(x, 1)) >= 20 * unit
    )
    assert best_level(text, solver=solver) == wanted


def test_the_laws_of_a_semiring_can_be_checked():
    (result,) = scspl.loads("semiring weighted; check lex(weighted, fuzzy);").run()
    assert result.holds


@pytest.mark.parametrize(
    "text",
    [
        "var x in 1..10^10;",
        "var x[1..10^10] in 1..2;",
        "var x[1..10^5, 1..10^5] in 1..2;",
        "var x in 1..2; constraint sum(i for i in 1..10^10);",
        "var x[1..40] in 1..2; solve all;",
        "var x[1..40] in 1..2; solve top 10^10;",
        "var x[1..40] in 1..2; show;",
    ],
)
def test_a_model_that_is_too_large_is_refused(text):
    with pytest.raises(scspl.ScsplError) as caught:
        scspl.loads(f"semiring weighted; {text}").run()
    assert caught.value.diagnostics[0].code == "limit"


def test_counts_and_ranges_may_exceed_32_bits():
    text = "semiring weighted; var x in 1..3; require x * 10^9 in 2 * 10^9..10^10; constraint size(1..10^10) + x;"
    assert best_level(text + "solve top 10^10;") == 10**10 + 2
    assert (
        best_level(
            text + "solve using local_search(steps = 10^10, seed = 10^10, target = 10^10 + 2);"
        )
        == 10**10 + 2
    )


def test_a_sparse_table_may_span_more_than_32_bits_of_tuples(tmp_path):
    rows = "".join(f"{f'{value} ' * 10}{cost}\n" for value, cost in [(9, 3), (1, 2**33), (9, 1)])
    text = f"wide 10 10 1 {2**40}\n{'10 ' * 10}\n10 0 1 2 3 4 5 6 7 8 9 {2**35} 3\n{rows}"
    (tmp_path / "wide.wcsp.gz").write_bytes(gzip.compress(text.encode()))
    problem = scspl.load(tmp_path / "wide.wcsp.gz").problem
    assert [problem.level((value,) * 10) for value in (9, 1, 0)] == [1, 2**33, 2**35]


@pytest.mark.parametrize("name", list_plans.MODELS)
def test_a_first_solution_is_constructed_for_sequence_models(name):
    assert_first_solution(list_plans.problem(name, 12))


def test_a_first_solution_is_constructed_with_large_loads():
    text = """semiring weighted; var route[1..3] in sequence(1..9);
    for v in 1..3 { require sum(c * 10^9 + 1 for c in route[v]) <= 17 * 10^9; }"""
    assert_first_solution(scspl.loads(text).problem)


def assert_first_solution(problem):
    """Assert that the construction heuristic finds a feasible solution. Its variables for the
    lateness and the load of a list have more than 2^31 values."""
    graph = InvariantGraph(problem)
    with Budget(seconds=60):
        values = finish(first_solution(graph, Layout(graph), {}, 0, lambda work: None))
    assert problem.level(values) != problem.semiring.zero
