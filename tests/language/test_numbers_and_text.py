"""The functions that round their result to a number of decimal places (`round`, `sqrt`, `log`,
`exp` and `great_circle`), and the functions on lists and text."""

import math
import random
from decimal import ROUND_HALF_UP, Context, Decimal
from fractions import Fraction

import numpy as np
import pytest
from support import brute
from support.models import errors, message_and_hint
from support.suite import skip_unless_installed

import scspl
from scspl.base import real_functions
from scspl.core.expressions import arrays
from scspl.core.expressions.terms import post_order
from scspl.formats.writing import write_model

PRECISE = Context(prec=200, rounding=ROUND_HALF_UP)
PI = Fraction("3.14159265358979323846264338327950288419716939937510582097494")


def value(expression, before=""):
    """The value of a constant expression, after the declarations in `before`."""
    model = scspl.loads(f"semiring weighted; {before} output it = {expression};")
    return model.run()[0].solutions[0].outputs["it"]


@pytest.mark.parametrize(
    ("expression", "expected"),
    [
        ("[round(2.5), round(-2.5), round(2.49), round(1.005, 2), round(1250, -2)]", [3, -3, 2, Fraction("1.01"), 1300]),
        ("[sqrt(49), sqrt(2), sqrt(6.25, 0), sqrt(6.25 - 1e-40, places = 0)]", [7, Fraction("1.414214"), 3, 2]),
        ("[log(1), log(0.5, places = 2), exp(0), exp(-1e50), exp(-inf)]", [0, Fraction("-0.69"), 1, 0, 0]),
        ("[round(inf), sqrt(inf), log(inf), exp(inf)]", [math.inf] * 4),
        ("[great_circle(5, 7, 5, 7), great_circle(0, -180, 0, 180, places = 30)]", [0, 0]),
        ("[range(0, 10, 4), range(3, 1, -1), range(1, 0, 2), range(2, 3.5, 1)]", [[0, 4, 8], [3, 2, 1], [], [2, 3]]),
        ('[minutes("09:30"), minutes("9:05"), minutes("37:30"), minutes("0:00:30"), minutes("-1:15")]', [570, 545, 2250, Fraction(1, 2), -75]),
        ("[time(m) for m in [0, 570, 1500, 59.5, -75]]", ["00:00", "09:30", "25:00", "00:59:30", "-01:15"]),
        ("range(0, 1, 1/2)", [0, Fraction(1, 2), 1]),
        ("concat([1], 2..3, [], {7: 1}, [[4]])", [1, 2, 3, 1, [4]]),
        ('sorted([(2, "b"), (2, "A"), (1/2, "z"), (2, "C")])', [(Fraction(1, 2), "z"), (2, "A"), (2, "b"), (2, "C")]),
        ('[split(" a / b c//d", "/"), split("", ","), split(" ", ","), split("a  b", " "), split(5, ",")]', [["a", "b c", "", "d"], [], [], ["a", "b"], ["5"]]),
        ('text("New York", " ", 1/4, true, (1, "a"), [1, 2])', "New York 0.25true(1, a)1, 2"),
        ('[join([], "-"), join(1..3, ", ")]', ["", "1, 2, 3"]),
    ],
)  # fmt: skip
def test_a_function_of_constants_has_the_expected_value(expression, expected):
    assert value(expression) == expected


@pytest.mark.parametrize(("name", "method"), [("sqrt", "sqrt"), ("log", "ln"), ("exp", "exp")])
def test_values_are_correctly_rounded(name, method):
    rng = random.Random(name)
    cases = [(Decimal(rng.randrange(1, 10**6)) / 10**4, rng.randint(-1, 40)) for _ in range(40)]
    # Two arguments whose exact values are within 10^-60 of 2.5, one above it and one below it.
    inverse = {"sqrt": lambda x: x * x, "log": PRECISE.exp, "exp": PRECISE.ln}[name]
    near = PRECISE.quantize(inverse(Decimal("2.5")), Decimal("1e-70"))
    cases += [(PRECISE.add(near, Decimal(miss)), 0) for miss in ("1e-65", "-1e-65")]
    calls = ", ".join(f"{name}({number}, places = {places})" for number, places in cases)
    expected = [PRECISE.quantize(getattr(PRECISE, method)(n), Decimal(10) ** -p if p >= 0 else Decimal("1e1")) for n, p in cases]  # fmt: skip
    assert value(f"[{calls}]") == list(map(Fraction, expected))
    assert expected[-2:] == [3, 2]


@pytest.mark.parametrize(
    ("points", "degrees"),
    [
        ("90, 0, -90, 0", 180),
        ("0, 0, 0, 180", 180),
        ("0, 170, 0, -170", 20),
        ("10, 5, 40.5, 5", Fraction(61, 2)),
        ("0, 0, 45, 45", 60),
        ("0, 0, 0, 1e-20", Fraction(1, 10**20)),
    ],
)
@pytest.mark.parametrize("places", [3, 40])
def test_great_circle_distances_are_right_for_known_angles(points, degrees, places):
    units = round(real_functions.EARTH_RADIUS * PI * degrees / 180 * 10**places)
    assert value(f"great_circle({points}, places = {places})") == Fraction(units, 10**places)


def test_the_error_of_a_distance_in_doubles_is_far_below_its_bound():
    rng = random.Random(0)
    for _ in range(100):
        lat, lon = Fraction(rng.randint(-8900, 8900), 100), Fraction(rng.randint(0, 1800), 10)
        shift = Fraction(rng.randint(-999, 999), 10 ** rng.randint(3, 12))
        other = rng.choice([(lat + shift, lon), (shift - lat, lon - 180), (lat / 3, -lon)])
        estimate = real_functions.approximate_distance(np, *map(float, (lat, lon, *other)))
        true = real_functions.distance(lat, lon, *other, 20) / 10**20
        assert abs(estimate - true) < real_functions.DISTANCE_ERROR / 20


@pytest.mark.parametrize(
    "expression",
    [
        "round(a / 8 - b, 2)",
        "round(5 * a - b, -1)",
        "sqrt(a^2 / 4 + b^2, 0)",
        "floor(10 * sqrt(a^2 + b^2, places = 9)) + ceil(a / 3)",
        "sqrt(abs(a * b), 15)",
        "sqrt(abs(a * b), 30)",
        "log(abs(a) + b / 7, places = 13)",
        "exp(a - b / 7, places = 11)",
        "exp(10 * a)",
        "great_circle(7 * a, b / 3, 9 * b, a, places = 9)",
        "great_circle(a, b, 10 * b, 0)",
    ],
)
def test_vectorised_values_agree_with_single_values_and_with_the_inferred_type(expression):
    """The type says that the term is always defined (`total`), and gives its bounds and a common
    denominator. `palette` lists the distinct values, and `codes` has an index into it for each
    tuple."""
    text = f"semiring bipolar; var a in -9..9; var b in 1..9; constraint {expression};"
    problem = scspl.loads(text).problem
    (a, b), term = problem.variables, problem.constraints[0].term
    columns = {a: np.arange(a.size)[:, None], b: np.arange(b.size)[None]}
    palette, codes = arrays.evaluate(post_order(term), columns, None)
    assert term.type.total
    for (i, j), code in np.ndenumerate(codes):
        assert (number := palette[code]) == arrays.evaluate_one(term, {a: i, b: j}, None, {})
        assert term.type.low <= number <= term.type.high
        assert (number * term.type.denominator).denominator == 1


@pytest.mark.parametrize(
    ("call", "expected"),
    [
        ("sum(concat([x[i] for i in 1..2 where x[i] > 1], [5]))", lambda a, b: 5 + sum(v for v in (a, b) if v > 1)),
        ("max(concat(concat([9 for v in x where v == 0], x), [1]))", lambda a, b: 9 if 0 in (a, b) else max(a, b)),
        ("count(alldifferent(concat([v for v in x where v > 0], [2])))", lambda a, b: int(2 not in (a, b) and (a != b or a == 0))),
        ("concat([7], x)[x[1] + 1]", lambda a, b: [7, a, b][a]),
        ("size(concat(range(0, x[1], 2), x))", lambda a, b: 3 + a // 2),
    ],
)  # fmt: skip
def test_concat_of_variables_agrees_with_python(call, expected):
    problem = scspl.loads(f"semiring weighted; var x[1..2] in 0..2; constraint {call};").problem
    assert brute.scores(problem) == {(a, b): expected(a, b) for a in range(3) for b in range(3)}


def rounded(number, places):
    return Fraction(PRECISE.quantize(Decimal(number), Decimal(10) ** -places))


@pytest.mark.parametrize("solver", ["auto", "engine", "cpsat"])
@pytest.mark.parametrize(
    ("call", "expected"),
    [
        ("round((7 * a - 3 * b) / 4)", lambda a, b: rounded((7 * a - 3 * b) / 4, 0)),
        ("sqrt(a^2 + b^2, 3)", lambda a, b: rounded(math.hypot(a, b), 3)),
        ("log(a + 2 * b + 1)", lambda a, b: rounded(math.log(a + 2 * b + 1), 6)),
        ("exp((a - b) / 20, places = 2)", lambda a, b: rounded(math.exp((a - b) / 20), 2)),
    ],
)
def test_solvers_find_the_optimum_with_rounded_functions(call, expected, solver):
    skip_unless_installed(solver)
    model = f"""semiring weighted; var a, b in 0..40; require a + b >= 17;
    require {call} != 3; constraint 9 * abs({call} - 3.1) + (a + 2 * b) / 100;"""
    pairs = [(a, b) for a in range(41) for b in range(41) if a + b >= 17 and expected(a, b) != 3]
    costs = [9 * abs(expected(a, b) - Fraction("3.1")) + Fraction(a + 2 * b, 100) for a, b in pairs]
    assert scspl.solve(scspl.loads(model).problem, solver=solver).level == min(costs)


STAFF = """semiring weighted;
param skills = {ash: "driving, first aid", bex: "first aid", col: ""};
var n in keys(skills); var q[1..3] in 0..3;
"""


def test_split_takes_a_text_that_depends_on_a_variable():
    problem = scspl.loads(STAFF + 'require "driving" in split(skills[n], ",");').problem
    assert [problem.level([n, 0, 0, 0]) for n in range(3)] == [0, math.inf, math.inf]


def test_an_output_may_sort_variables():
    model = scspl.loads(STAFF + 'require q[1] > q[2] + 2 + q[3]; output it = join(sorted(q), "");')
    assert model.run()[0].solutions[0].outputs == {"it": "003"}


def test_declared_names_hide_built_in_functions():
    declarations = (
        "def concat(a) = [2 * v for v in a]; def sqrt(a) = -a; param round = 1; param text = 2;"
    )
    assert (
        value("sum(concat([v for v in 1..2])) + sqrt(4) + round(round / text)", declarations) == 3
    )


def test_a_converted_model_has_the_same_levels(tmp_path):
    model = scspl.loads(f"""{STAFF}
    constraint sqrt(q[1], 2) + round(q[2] / 3) + log(1 + q[3]) + great_circle(q[1], 0, 1, q[2]);
    prefer text("first", " aid") in split(skills[n], ",") else 2;
    prefer no_overlap((q[1], 2, q[2], 1), (1, q[3], 1, 1)) else 3;""")
    write_model(model, ".scsp", path := tmp_path / "model.scsp")
    assert "sqrt(q[1], places = 2)" in path.read_text() and "no_overlap([(" in path.read_text()
    assert brute.scores(scspl.load(path).problem) == brute.scores(model.problem)


@pytest.mark.parametrize(
    ("statement", "code", "expected"),
    [
        ("constraint sqrt(q[1] - 1);", "arithmetic", "sqrt(abs(a))"),
        ("constraint log(q[1]);", "arithmetic", "q[1] = 0"),
        ("constraint exp(1e9);", "arithmetic", "at most 2000"),
        ("constraint great_circle(151.2, -33.9, 0, q[1]);", "arithmetic", "each latitude first"),
        ("constraint great_circle(0, 0, 0, 400);", "arithmetic", "a longitude"),
        ("constraint sqrt(q[1], 1e9);", "bad-call", "from -1000 to 1000"),
        ("constraint round(2, places = 0.5);", "bad-call", "whole number"),
        ("constraint round(2, 1, places = 1);", "bad-call", "twice"),
        ("constraint round(2, q[1]);", "not-constant", "`places`"),
        ("constraint log(8, 2);", "bad-call", "log(a) / log(b)"),
        ("constraint exp(8, 2);", "bad-call", "`places = …`"),
        ("constraint sqrt(n);", "wrong-kind", "a number"),
        ('param p = "09:30" + 5;', "wrong-kind", "with `minutes`"),
        ('param p = minutes("2026-06-01 09:30");', "wrong-kind", "with no date"),
        ('require q[1] <= "14:30";', "wrong-kind", "with `minutes`"),
        ('param p = "2026-06-01" <= "2026-06-02";', "wrong-kind", "`def not_after(a, b)"),
        ('param p = not "Y";', "wrong-kind", "write yes and no"),
        ("constraint q[1] - 100;", "not-a-level", "`max(0, …)`"),
        ('require "First aid" in split(skills[n], ",");', "never-holds", "use one spelling"),
        ("param p = minutes(9.5);", "wrong-kind", "a time is needed"),
        ("param p = time(59.49);", "arithmetic", "`time(round(m))`"),
        ("param p = time(inf);", "arithmetic", "a finite number"),
        ('param p = "Van " + 1;', "wrong-kind", "`text(a, b)`"),
        ("param p = sorted([1], key = 1);", "bad-call", "sort tuples"),
        ("param p = join([1]);", "bad-call", 'join(names, ", ")'),
        ("param p = range(5);", "bad-call", "`1..n`"),
        ("param p = range(1, 5, 0);", "arithmetic", "cannot be 0"),
        ("param p = range(0, 1, 1e-30);", "limit", "this range"),
        ('param p = concat("a", "b");', "wrong-kind", "text(a, b)"),
        ("constraint sum(concat([v for v in q where v > 0], 1));", "wrong-kind", "`[x]`"),
        ("constraint sum(concat([v for v in q where v > 0], 1..q[1]));", "not-constant", "fixed length"),
        ("constraint size(concat([v for v in q where v > 0]));", "not-constant", "`where`"),
        ("constraint sorted(q)[1];", "not-constant", "outside an `output`"),
        ("param p = sorted([1, ash]);", "wrong-kind", "cannot order"),
        ('param p = split("a", "");', "bad-call", "cannot be empty"),
        ('param p = join(", ", [1]);', "wrong-kind", "separator second"),
        ('require "frist aid" in split(skills[n], ",");', "never-holds", "first aid"),
        ('require 3 in split(skills[n], ",");', "never-holds", "a number"),
        ("require no_overlap((1, 2, 3, 4), (q[1], 2));", "wrong-kind", "(x, width, y, height)"),
        ("require no_overlap([(1, 2, 3)]);", "wrong-kind", "`(start, length)` or `(x, width"),
    ],
)  # fmt: skip
def test_a_wrong_call_gives_an_error_with_a_hint(statement, code, expected):
    (error,) = errors(STAFF + statement)
    assert (error.code, error.place.line) == (code, 4)
    assert expected in message_and_hint(error)


@pytest.mark.parametrize("solver", ["auto", "cpsat", "branch_and_bound"])
def test_times_from_a_file_are_time_windows(tmp_path, solver):
    rows = "client,from,to\nAda,1:30 PM,2:00 PM\nBo,9:00 AM,1:20 PM\nCy,1:00 PM,1:10 PM\n"
    (tmp_path / "visits.csv").write_text(rows, "utf-8")
    (tmp_path / "care.scsp").write_text(
        f"""semiring weighted;
        param visit = records("visits.csv", key = "client");
        param minutes = 40;
        var order in sequence(keys(visit));
        var at[c in keys(visit)] in range(minutes(visit[c].from), minutes(visit[c].to), 10);
        var lunch in {{"12:00", "12:30", "15:00"}};
        for (a, b) in legs(order) {{ require at[a] + minutes <= at[b]; }}
        constraint max(at) - min(at) + abs(minutes(lunch) - minutes("12:20"));
        output day = [text(time(at[c]), " ", c) for c in order];
        solve all using {solver};""",
        "utf-8",
    )
    (result,) = scspl.load(tmp_path / "care.scsp").run()
    assert result.level == 90
    assert [solution.outputs["day"] for solution in result.solutions] == [
        ["12:20 Bo", "13:00 Cy", "13:40 Ada"],
        ["12:30 Bo", "13:10 Cy", "13:50 Ada"],
    ]
