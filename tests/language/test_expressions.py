"""The values of expressions: on constants, on arrays, in loops, and in *wide* formulas, which have
too many tuples to tabulate.

A *level* is an element of the model's semiring, such as a cost. `problem.level` takes the index of
each variable's value, and `brute.scores` gives the level of every assignment.
"""

import itertools
import random
from fractions import Fraction

import pytest
from support import brute
from support.models import errors, results

import scspl
from scspl.core import AllDifferent, Linear, SparseTable, Table
from scspl.core.expressions.formula import Expression
from scspl.transform import tabulated
from scspl.transform.sizes import resized

TRUE_CONDITIONS = [
    "0.1 + 0.2 == 0.3", "1e-3 == 1/1000", "2 ^ 3 ^ 2 == 512", "-2 ^ 2 == -4", "2 ^ -2 == 0.25",
    "(-7) div 2 == -4 and (-7) mod 2 == 1 and 7 mod -2 == -1", "7.5 div 2 == 3 and 7.5 mod 2 == 1.5",
    "10 - 3 - 2 == 5 and 12 / 2 / 3 == 2", "not 1 == 2", "not false and false == false",
    "false implies false implies false", "true or 1 / 0 == 1", "not (false and 1 / 0 == 1)",
    "2 in 1..1+1 and 3 not in 1..2 and 1.5 not in 1..2", "true != 1 and 1 not in {true}",
    "size({1, true, 1.0}) == 2 and size(3..1) == 0 and size(1..10^30) == 10^30",
    "floor(-0.5) == -1 and ceil(-0.5) == 0 and abs(-inf) == inf", "10^400 + inf == inf and 1 / inf == 0",
    "-inf < -10^400", "(4, 5)[2] == 5 and [[1, 2], [3, 4]][2, 1] == 3 and [[1, 2]][1][2] == 2",
    '{tea: 2, "flat white": 3}["tea"] == 2 and tea == "tea"', "{(1, 2): 7}[1, 2] == 7",
    "keys({a: 1, b: 2}) == {b, a} and keys({(1, 5): 0}, 2) == {5}",
    "[v for v in union({3, 1}, 1..2)] == [3, 1, 2] and intersect(1..5, {9, 2}) == {2}",
    "sum() == 0 and sum(1..4) == 10 and sum([1, 2]) == sum(1, 2) and min(3) == 3 and max({k: 4}) == 4",
    "sum(i * j for i in 1..3, j in i..3 where i != j) == 11", "count(i > 1 for i in 1..3) == 2",
    "all(false for i in {}) and not any([]) and all(true, true)",
    "alldifferent(1, true) and not alldifferent([1, 2, 1.0])",
    "distinctness(1, 1, 2) == 2/3 and distinctness(1) == 1", "(if 1 < 2 then 3 else 4) == 3",
    "sum(a * b for (a, b) in {(1, 2), (3, 4)}) == 14", "forbidden == inf and neutral + 1 == 1",
    "better(high, low) and not better(low, low)", "3 − 1 ≤ 2 ∧ 1 ≠ ∞", '“a b” == "a b"',
]  # fmt: skip


@pytest.mark.parametrize("expression", TRUE_CONDITIONS)
def test_a_true_constant_condition_is_satisfiable(expression):
    text = f"semiring weighted; semiring Rank = chain(low, high); require {expression};"
    assert results(text)[0]["status"] == "optimal"


@pytest.mark.parametrize(
    ("expression", "code"),
    [
        ("0 * inf", "arithmetic"), ("inf - inf", "arithmetic"), ("0 ^ -1", "division-by-zero"),
        ("1 mod 0", "division-by-zero"), ("2 ^ 0.5", "wrong-kind"), ("true + 1", "wrong-kind"),
        ('if "a" < "b" then 1 else 0', "wrong-kind"), ("if 1 then 1 else 0", "wrong-kind"),
        ("[1][0]", "missing-index"), ("[1, 2][true]", "missing-index"), ("{a: 1}[2]", "missing-index"),
        ("min([])", "arithmetic"), ("abs(1, 2)", "bad-call"), ("{a: 1, a: 2}[a]", "repeated-key"),
    ],
)  # fmt: skip
def test_an_undefined_expression_is_an_error(expression, code):
    assert [error.code for error in errors(f"semiring weighted; constraint {expression};")] == [
        code
    ]


def random_number(rng, depth):
    """The text of a random numeric expression."""
    if depth == 0:
        return rng.choice(["x", "y", "z", "x", "y", "2", "0", "1/3", "-1.5", "2^61", "inf", "w[z]"])
    a, b, condition = (
        random_number(rng, depth - 1),
        random_number(rng, rng.randrange(depth)),
        random_condition(rng, depth - 1),
    )
    operator = rng.choice(["+", "-", "*", "/", "div", "mod"])
    return rng.choice(
        [f"({a} {operator} {b})"] * 4
        + [
            f"abs({a})",
            f"min({a}, {b})",
            f"floor({a})",
            (f"(if {condition} then {a} else {b})"),
            f"count({condition}, s == p)",
        ]
        + [f"[{a}, {b}, 3][z]", f"distinctness({a}, {b}, y)", f"(-{a})", f"({a} ^ 2)"]
    )


def random_condition(rng, depth):
    """The text of a random Boolean expression."""
    a, b = random_number(rng, depth), random_number(rng, depth)
    simple = f"{a} {rng.choice(['==', '!=', '<', '>='])} {b}"
    if depth == 0:
        return rng.choice(
            [simple, simple, "s == q", f"{a} in 0..1", (f"(x, y) in {{(0, 1), (1, {b})}}")]
        )
    return (
        f"({simple} {rng.choice(['and', 'or', 'implies'])} not {random_condition(rng, depth - 1)})"
    )


@pytest.mark.parametrize("seed", range(150))
def test_vectorised_evaluation_agrees_with_evaluating_one_tuple_at_a_time(seed):
    """The reference is the same formula with parameters in place of the variables."""
    formula = random_number(random.Random(seed), 1 + seed % 3)
    domains = {"x": [-1, 0, 2], "y": [0, Fraction(1, 2), 1], "z": [1, 2], "s": ["p", "q"]}
    start = "semiring fuzzy(-inf, inf); domain S = {p, q}; param w = [3, 0.5];"
    expected = []
    for values in itertools.product(*domains.values()):
        try:
            model = scspl.loads(
                (f"{start} param x; param y; param z; param s; constraint {formula};"),
                **dict(zip(domains, values, strict=True)),
            )
            expected.append(model.problem.level(()))
        except scspl.ScsplError:
            expected = None
            break
    text = (
        f"{start} var x in {{-1, 0, 2}}; var y in {{0, 0.5, 1}}; "
        f"var z in 1..2; var s in S; constraint {formula};"
    )
    if expected is None:
        assert errors(text)
    else:
        assert list(brute.scores(scspl.loads(text).problem).values()) == expected


WIDE = [
    ("weighted", "constraint sum(i * x[i] for i in 1..n) + 2 * (3 - x[1]);", Table),
    ("weighted", "constraint 20 - sum(x) - sum(abs(x[i] - x[i + 1]) for i in 1..2) / 2;", Table),
    ("weighted", "constraint count(x[i] == x[i + 1] for i in 1..n-1);", Table),
    ("weighted", "constraint sum(i for i in 1..n where x[i] == 1);", Table),
    ("weighted(cap = 7)", "constraint sum(x[i] - 1 for i in 1..n) + n;", Table),
    ("integer(weighted)", "constraint sum(x[i] / 2 for i in 1..n) * 2;", Table),
    ("utility", "constraint -sum(if x[i] == 2 then inf else x[i] for i in 1..n);", Table),
    ("bipolar", "constraint sum(x[i] * (-1) ^ i for i in 1..n) - 4;", Table),
    ("fuzzy", "constraint min(1, min(x[i] + 0.5 for i in 1..n));", Table),
    ("fuzzy", "prefer all(x[i] <= x[i + 1] for i in 1..n-1) else 0.3;", Table),
    ("bottleneck", "constraint max(x[i] * i for i in 1..n);", Table),
    ("boolean", "constraint x[1] < 2 and x[2] != x[3] and x[4] + x[5] > 1;", Table),
    ("probabilistic", "constraint (x[1] / 2) * (x[2] / 2) * (x[3] / 3) * (1 - x[4] / 4) * (x[5] / 2);", Table),
    ("lex(weighted, fuzzy)", "constraint (sum(x), min(x[i] / 2 for i in 1..n));", Table),
    ("weighted", "require x[x[1] + 2] == 1;", Table),
    ("weighted", "require alldifferent(x[1] + x[2], x[3], x[4] - x[5], 1);", Linear),
    ("weighted", "require sum(i * x[i] / 3 for i in 1..n) <= x[1] + 2.5;", Linear),
    ("weighted", "require count(x[i] == 1 for i in 1..n) != 2;", Linear),
    ("weighted", "prefer any(x[i] == 2 for i in 1..n) else 4;", Linear),
    ("weighted", "prefer all(x[i] < 2 for i in 1..n) else 4;", Linear),
    ("weighted", "constraint 3 * abs(sum(x) - 4) + x[2];", Linear),
    ("weighted", "constraint if sum(x) > 6 then (sum(x) - 6) ^ 2 else 0;", Linear),
    ("weighted", "require sum(2 ^ 70 * x[i] for i in 1..n) + x[1] == 2 ^ 71 + 1;", Linear),
    ("fuzzy", "constraint sum(x) / (2 * n);", Linear),
    ("fuzzy", "constraint sum(x) { 0..2 -> 1; 5 -> 0.5; else -> 0.1 }", Linear),
    ("weighted", "require alldifferent(x[i] + i for i in 1..n);", AllDifferent),
    ("fuzzy", "constraint distinctness(x);", AllDifferent),
    ("weighted", "constraint 10 * (1 - distinctness(x));", AllDifferent),
    ("weighted", "require (x[1], x[2], 1, x[3], x[4], x[5], x[1]) in {(0, 1, 1, 2, 0, 0, 0), (1, 1, 1, 1, 1, 1, 2), (9, 0, 1, 0, 0, 0, 9)};", SparseTable),
    ("weighted", "constraint (x[1], x[2], x[3], x[4], x[5]) { (0, 0, 0, 0, 0) -> 1; (0, _, 0, {0, 1}, 0) -> 2; else -> 3 }", SparseTable),
    ("weighted", "constraint max(x[i] * x[i + 1] for i in 1..n-1) + 0 * x[1];", Expression),
    ("weighted", "require x[1] != 0 and sum(x) / x[1] > 2;", Expression),
    ("bipolar", "constraint (sum(x) - 3) * (x[1] - x[2]);", Expression),
    ("weighted", "constraint sum(x[i] * x[i] - x[i] * x[i mod n + 1] for i in 1..n);", Expression),
    ("weighted", "constraint distinctness(x) * 10;", Expression),
]  # fmt: skip
"""A semiring, a statement, and the class of the constraint with the largest scope that the
statement must become. `Table` means that the formula is split into small tables, and `Expression`
means that no structure is recognised."""


@pytest.mark.parametrize(("semiring", "statement", "kind"), WIDE, ids=[row[1] for row in WIDE])
def test_a_wide_formula_is_recognised_and_keeps_its_levels(semiring, statement, kind, monkeypatch):
    """The size limits are lowered, so that a formula on five variables counts as wide."""
    text = f"semiring {semiring}; param n = 5; var x[1..n] in 0..2; {statement}"
    table = brute.scores(scspl.loads(text).problem)
    monkeypatch.setattr("scspl.propagation.network.TABULATED", 4)
    with resized(pair=9, triple=27, small=30, largest=30):
        problem = tabulated(scspl.loads(text).problem)
    assert isinstance(max(problem.constraints, key=lambda c: len(c.scope)), kind)
    assert brute.scores(problem) == table
    assert len(problem.shares([0] * 5)) == 1
    brute.check(problem, "branch_and_bound", all=True)


@pytest.mark.parametrize(
    ("formula", "expected"),
    [
        ("m[x, y]", [1, 2, 3, 4]), ("m[3 - x][y]", [3, 4, 1, 2]), ("m[2, x + y - 1]", [3, 4, 4, 0.5]),
        ("if x + y <= 3 then m[1, x + y - 1] else 9", [1, 2, 2, 9]), ("m[x, 2 * y / 2]", [1, 2, 3, 4]),
        ("[m, [[5, 6]]][x, 1, y]", [1, 2, 5, 6]), ("[(1, 2), [3, 4]][x, y]", [1, 2, 3, 4]),
        ("count([[1, true], [true, 1]][x, y] == 1)", [1, 0, 0, 1]),
        ("m[x, y + 1]", "missing-index"), ("m[x - 1, y]", "missing-index"), ("m[x, y / 2]", "missing-index"),
        ("m[x, y == 1]", "missing-index"), ("m[x, y, 1]", "wrong-kind"),
    ],
)  # fmt: skip
def test_variables_index_nested_lists(formula, expected):
    text = f"semiring weighted; param m = [[1, 2], [3, 4, 0.5]]; var x, y in 1..2; constraint x - x + y - y + ({formula});"
    if isinstance(expected, str):
        assert [error.code for error in errors(text)] == [expected]
    else:
        problem = scspl.loads(text).problem
        assert [problem.level(at) for at in itertools.product(range(2), repeat=2)] == expected


def test_constraints_that_differ_only_in_an_inner_list_do_not_share_a_table():
    text = "semiring weighted; var x in 1..1; for k in [1, 0.5, 2] { constraint [[0, k]][x, 2]; }"
    assert scspl.loads(text).problem.level([0]) == Fraction(7, 2)


def test_a_constraint_may_have_over_a_hundred_variables():
    solve, evaluate = results(
        """semiring weighted; var x[1..120] in 1..120; require alldifferent(x); require sum(x) ==
        7260; constraint cost: sum(abs(x[i] - i) for i in 1..120); solve; evaluate x = [121 - i
        for i in 1..120];"""
    )
    assert solve["solutions"][0]["level"] == "0"
    assert evaluate["constraints"][-1] == {"name": "cost", "level": "7200"}


def test_a_wide_sum_that_can_be_negative_is_an_error():
    (error,) = errors("semiring weighted; var x[1..40] in 0..1; constraint sum(x) - 1;")
    assert error.code == "not-a-level" and "`-1`" in error.message and "x[1] = 0" in error.message


def test_an_error_in_a_wide_formula_names_its_position_and_assignment():
    (error,) = errors(
        "semiring weighted; var x[1..40] in 0..1;\nconstraint "
        "max(x) / max(x[i] * x[i + 1] for i in 1..39);"
    )
    assert (error.code, error.place.line, error.place.column) == ("division-by-zero", 2, 12)
    assert "when x[1] = " in error.message


def test_the_iterations_of_a_loop_share_the_array_of_a_table():
    text = "semiring weighted; var x[1..3] in 1..2; for i in 1..3 { constraint x[i] { 1 -> 4; 2 -> 5; } }"
    assert len({id(c.codes) for c in scspl.loads(text).problem.constraints}) == 1


@pytest.mark.parametrize(
    "body",
    [
        "constraint max(w) + sum(w[k] for k in 1..i) + size(x) * x[j];",
        "constraint [i, 7][x[j]] + {1: j, 2: 0}[x[i]] + count(k in [1, i] for k in {j, 3});",
        "constraint f(i) + f(j) + f(x[j]) + sum(j for j in 1..i) + sum(i for i in 1..j);",
        "constraint (x[i], x[j]) { (1, _) -> i; (_, 1) -> 5; else -> 0; }",
        "constraint x[j] { i -> 3; else -> max(w); }",
        "constraint x[j] { 1 -> x[i]; 2 -> 9; }",
        "constraint x[j] + i { 2 -> 4; else -> 1; }",
    ],
)
def test_a_loop_gives_the_same_levels_as_its_iterations_compiled_separately(body):
    start = (
        "semiring weighted; param w = [3, 8]; var x[1..2] in 1..2; def f(a) = sum([a, a]) + max(w);"
    )
    whole = scspl.loads(f"{start} for i in 1..2, j in 1..2 {{ {body} }}").problem
    iterations = [
        scspl.loads(f"{start} for i in {{{i}}}, j in {{{j}}} {{ {body} }}").problem
        for i, j in itertools.product([1, 2], repeat=2)
    ]
    for values in itertools.product(range(2), repeat=2):
        assert whole.parts(values) == [iteration.level(values) for iteration in iterations]


def test_the_rows_of_a_table_in_a_loop_are_checked_against_each_domain():
    text = "semiring weighted; var a in 1..2; var b in 1..1; for v in [a, b] { constraint v { 1 -> 0; 2 -> 1; } }"
    assert [error.code for error in errors(text)] == ["outside-domain"]


def test_a_loop_invariant_expression_is_evaluated_once(monkeypatch):
    from scspl.core.expressions import operators

    calls = []
    counted = operators.OPERATORS["max"]._replace(
        evaluate=lambda *values: calls.append(values) or 1
    )
    monkeypatch.setitem(operators.OPERATORS, "max", counted)
    scspl.loads("semiring weighted; var x in 1..2; for i in 1..9 { constraint i * x * max(1..5); }")
    assert len(calls) == 1


def test_equal_tables_are_shared():
    """The 435 pairs of 30 queens have only 29 different tables, one for each distance."""
    from scspl.generators import queens

    constraints = tabulated(scspl.loads(queens(30)).problem).constraints
    assert (len(constraints), len({id(c.codes) for c in constraints})) == (435, 29)
