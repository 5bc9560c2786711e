"""The functions over collections and the global constraints, against definitions in Python.

A *level* is an element of the model's semiring, such as a cost. A formula is *wide* if it has too
many tuples to tabulate. The *kind* of a value is its type: a number, a condition or a symbol.
"""

import itertools
import random
from fractions import Fraction

import pytest
from support import brute
from support.models import errors, message_and_hint

import scspl
from scspl.semirings import Leximin
from scspl.solvers.registry import find_solver
from scspl.transform.sizes import resized

SOLVERS = [name for name in ("auto", "engine", "cpsat") if not find_solver(name).missing()]


def levels(text):
    """The model's level for each tuple of values of its variables."""
    problem = scspl.loads(text).problem
    return {
        tuple(problem.names(values).values()): level
        for values, level in brute.scores(problem).items()
    }


def value(expression, before=""):
    """The value of a constant expression, after the declarations in `before`."""
    model = scspl.loads(f"semiring weighted; {before} output it = {expression};")
    return model.run()[0].solutions[0].outputs["it"]


def resource_profile(tasks):
    """The total resource use of the tasks (start, length, need) at each time from -1 to 8."""
    moments = range(-1, 9)
    return [sum(need for s, length, need in tasks if s <= m < s + length) for m in moments]


def are_disjoint(boxes):
    """Whether the rectangles (x, width, y, height) do not overlap."""
    cells = [(x + i, y + j) for x, w, y, h in boxes for i in range(w) for j in range(h)]
    return len(cells) == len(set(cells))


def is_cycle(successor):
    """Whether the map from each node to its successor is one cycle through all nodes."""
    node, seen = next(iter(successor)), []
    while node in successor and node not in seen:
        seen.append(node)
        node = successor[node]
    return len(seen) == len(successor) and node == seen[0]


def conditions(rng):
    """Yields declarations, a condition, and a Python function that defines that condition. The
    function takes the values of the variables in the order of their declaration."""
    length, need = ([rng.randint(0, 3) for _ in range(3)] for _ in range(2))
    data = f"param len = {length}; param need = {need}; var s[1..3] in 0..2;"
    on = "var on[1..3] in {false, true};"
    yield (
        f"{data} {on}",
        "no_overlap((s[t], len[t]) for t in 1..3 where on[t])",
        lambda *v: max(resource_profile([(v[t], length[t], 1) for t in range(3) if v[3 + t]])) <= 1,
    )
    yield (
        f"{data} var d in 0..2;",
        "no_overlap((s[1], d), (s[2], len[2]), [s[3], 2 - d])",
        lambda a, b, c, d: (
            max(resource_profile([(a, d, 1), (b, length[1], 1), (c, 2 - d, 1)])) <= 1
        ),
    )
    yield (
        f"{data} var d, k in 0..2;",
        "cumulative([(s[t], len[t] + d, need[t] + k) for t in 1..3 where t != d], k + 2)",
        lambda *v: (
            max(
                resource_profile(
                    [(v[t], length[t] + v[3], need[t] + v[4]) for t in range(3) if t + 1 != v[3]]
                )
            )
            <= v[4] + 2
        ),
    )
    yield (
        f"{data} var y in 0..2; var turned, on in {{false, true}};",
        "no_overlap(concat([if turned then (s[1], 1, y, 2) else (s[1], 2, y, 1)],"
        "[(s[t], len[t], t - 2, need[t] + 1) for t in 2..3 where on or t == 2]))",
        lambda a, b, c, y, turned, on: are_disjoint(
            [(a, 2 - turned, y, 1 + turned), (b, length[1], 0, need[1] + 1)]
            + [(c, length[2], 1, need[2] + 1)] * on
        ),
    )
    first = rng.randint(-1, 2)
    yield (
        f"var next[{first}..{first + 2}] in {first - 1}..{first + 2};",
        "circuit(next)",
        lambda *v: is_cycle(dict(enumerate(v, first))),
    )
    yield (
        "var next[{a, b, c}] in {c, none, a, b};",
        "circuit(next)",
        lambda *v: is_cycle(dict(zip("abc", v, strict=True))),
    )
    yield (
        f"{data} {on}",
        "alldifferent(s[t] + len[t] for t in 1..3 where on[t])",
        lambda *v: len({v[t] + length[t] for t in range(3) if v[3 + t]}) == sum(v[3:]),
    )

    def differ_by_at_most_one(*v):
        kept = [v[t] - length[t] for t in range(3) if v[3 + t]]
        return not kept or max(kept) - min(kept) <= 1

    items = "s[t] - len[t] for t in 1..3 where on[t]"
    yield (
        f"{data} {on}",
        f"(any(on) implies max({items}) - min({items}) <= 1)",
        differ_by_at_most_one,
    )
    order = rng.sample("abcd", 4)
    yield (
        f"domain S = {{{', '.join(order)}}}; var x, y in {{a, b, c, d}}; var i in 1..4;",
        "(position(x, S) < position(y, S) and S[i] != y)",
        lambda x, y, i: order.index(x) < order.index(y) and order[i - 1] != y,
    )
    pairs = rng.sample(list(itertools.product(range(3), repeat=2)), 3)
    yield (
        f"param m = {dict.fromkeys(pairs, 1)}; var x, y, z in 0..2;",
        "((x, y) in m or z not in m)",
        lambda x, y, z: (x, y) in pairs or z not in dict(pairs),
    )
    yield (
        "var q[1..2, 1..2] in 0..2;",
        "(sum(q[2, 1..2]) > max(q[1..2, 1]) and (2 in [v for v in q] implies position(2, q) < 3))",
        lambda a, b, c, d: c + d > max(a, c) and (2 not in (a, b, c, d) or 2 in (a, b)),
    )


CASES = range(len(list(conditions(random.Random(0)))))
FORMS = {
    "require {};": lambda holds: 0 if holds else float("inf"),
    "require not {};": lambda holds: float("inf") if holds else 0,
    "prefer {} else 3;": lambda holds: 0 if holds else 3,
    "constraint 2 * count({});": lambda holds: 2 * holds,
}
"""Each statement that can contain a condition, with its cost as a function of the condition."""


@pytest.mark.parametrize("case", CASES)
@pytest.mark.parametrize("seed", range(4))
def test_a_condition_agrees_with_its_definition_in_every_statement(case, seed):
    declared, condition, holds = list(conditions(random.Random(seed)))[case]
    form, level = list(FORMS.items())[seed]
    found = levels(f"semiring weighted; {declared} {form.format(condition)}")
    assert found == {values: level(holds(*values)) for values in found}


@pytest.mark.parametrize("solver", SOLVERS)
@pytest.mark.parametrize("case", CASES)
def test_solvers_find_the_optimum_when_the_formula_is_wide(case, solver):
    rng = random.Random(case)
    declared, condition, _ = list(conditions(rng))[case]
    variables = scspl.loads(f"semiring weighted; {declared}").problem.variables
    forms = rng.sample(list(FORMS), 1 if solver == "cpsat" else 3)
    for form in forms:
        prices = "".join(
            f"constraint {[rng.randrange(5) for _ in v.domain]}[position({v.name}, "
            f"{str(list(v.domain)).replace(chr(39), '').lower()})];"
            for v in variables
        )
        with resized(triple=8, small=8, whole=8):
            text = f"semiring weighted; {declared} {form.format(condition)} {prices}"
            brute.check(scspl.loads(text).problem, solver)


SEMIRINGS = {
    "weighted": "{0, 1, 5/2}", "weighted(cap = 3)": "0..4", "bipolar": "-1..1", "fuzzy": "{0, 0.5, 1}",
    "bottleneck": "0..2", "probabilistic": "{0, 0.5, 1}", "utility": "-2..0", "boolean": "{false, true}",
    "chain(a, b, c)": "{a, b, c}", "leximin(fuzzy)": "{0, 0.2, 0.5, 1}",
}  # fmt: skip
"""Each semiring, with some of its levels as the domain of a variable."""


@pytest.mark.parametrize("operation", ["plus", "times", "residual"])
@pytest.mark.parametrize("name", SEMIRINGS)
def test_plus_times_and_residual_agree_with_the_semiring(name, operation):
    head = f"semiring {name}; var x, y in {SEMIRINGS[name]};"
    semiring = scspl.loads(head).problem.semiring
    found = levels(f"{head} constraint {operation}(x, y);")
    operate = getattr(semiring, operation)
    assert found == {pair: operate(*map(semiring.level, pair)) for pair in found}
    assert isinstance(semiring, Leximin) == name.startswith("leximin")


@pytest.mark.parametrize("operation", ["plus", "times", "residual"])
@pytest.mark.parametrize("name", ["lex(weighted, bottleneck)", "product(weighted, bottleneck)"])
def test_operations_on_pairs_agree_with_the_semiring(name, operation):
    head = f"semiring {name}; var a, b, c, d in 0..2;"
    operate = getattr(scspl.loads(head).problem.semiring, operation)
    found = levels(f"{head} constraint {operation}((a, b), (c, d));")
    assert found == {v: operate(v[:2], v[2:]) for v in found}


def test_times_of_costs_is_compiled_to_a_sum():
    text = "semiring weighted; var x, y in 0..3; constraint times(x, plus(y, neutral));"
    assert scspl.loads(text).problem.constraints[0].term.operation == "sum"


def test_a_maximum_guarded_by_any_is_known_to_be_defined_at_every_assignment():
    text = """semiring weighted; var on[1..40] in {false, true};
    constraint if any(on) then max(p for p in 1..40 where on[p]) else 0;"""
    assert scspl.loads(text).problem.constraints[0].total


MAP = "param m = {(a, 1): 4, (b, 2): 0.5}; param r = {hours: 7, shift: {early: 1}};"


@pytest.mark.parametrize(
    ("expression", "expected"),
    [
        ("r.hours + r.shift.early", 8),
        ("entries(m)", [("a", 1, 4), ("b", 2, Fraction(1, 2))]),
        ('[a in m, (a, 1) in m, (a, 2) in m, "c" in m]', [True, True, False, False]),
        ("[(shift, early) in r, (shift, hours) in r]", [True, False]),
        ("{k: 2 * v for (k, _, v) in entries(m)}[b]", 1),
        ("{(i, j): i * j for i in 1..3, j in i..3}[2, 3]", 6),
        ("difference(1..5, {2, 9})", [1, 3, 4, 5]),
        ("[position(b, {b, a}), position(7, 5..9), position(3, [1, 3, 3])]", [1, 3, 2]),
        ("[{b, a}[2], (5..9)[2]]", ["a", 6]),
        ("[5, 6, 7][2..3]", [6, 7]),
        ("{{a, b}: 3}[{a, b}]", 3),
        ("[circuit([2, 3, 1]), circuit([2, 1, 3]), circuit([1])]", [True, False, True]),
        ("[no_overlap([]), no_overlap((1, 2), (3, 1)), no_overlap({(1, 2), (2, 1)})]", [True, True, False]),
        ("times(forbidden, 1)", float("inf")),
    ],
)  # fmt: skip
def test_a_function_of_constants_has_the_expected_value(expression, expected):
    assert value(expression, MAP) == expected


def test_declared_names_hide_built_in_functions():
    assert value("position(2) + times", "def position(a) = 10 * a; param times = 1;") == 21


@pytest.mark.parametrize(
    ("statement", "code", "expected"),
    [
        ("constraint max(q[i] for i in 1..3 where q[i] > 1);", "arithmetic", "of an empty collection"),
        ("constraint position(q[1], {1, 2});", "missing-index", "q[1] = 3"),
        ("constraint position(a, {1, 2});", "missing-index", "no position"),
        ("constraint sum(q[2..4]);", "missing-index", "`4`"),
        ("constraint r.hour;", "missing-index", "did you mean `hours`"),
        ("constraint r.if;", "syntax", '["if"]'),
        ("require no_overlap(q);", "wrong-kind", "(start, length)"),
        ("require cumulative([(q[1], 2)], 3);", "wrong-kind", "(start, length, need)"),
        ("require circuit(m);", "wrong-kind", "one index"),
        ("param p = {i mod 2: i for i in 1..3};", "repeated-key", "twice"),
        ("constraint plus(q[1], -1);", "not-a-level", "`-1`"),
        ("constraint distinctness(v for v in q where v > 1);", "not-constant", "`where`"),
        ("require a < b;", "wrong-kind", "position(a, S)"),
        ("for i, j in 1..3 { require q[i] > j; }", "habit", "`for i in 1..3, j in 1..3`; if the elements are tuples, write `for (i, j) in 1..3`"),
        ("constraint sum(1 for i, j in keys(m));", "habit", "(i, j) in "),
        ("for (k, v) in r { require true; }", "wrong-kind", "is a map write `for (k, v) in entries(r)`"),
        ("for (k, j) in m { require true; }", "wrong-kind", "`for (k, j, value) in entries(m)`"),
        ("if q[1] > 1 then require true;", "syntax", "if c { … }"),
    ],
)  # fmt: skip
def test_a_wrong_call_gives_an_error_with_a_hint(statement, code, expected):
    (error,) = errors(f"semiring weighted; {MAP} var q[1..3] in 1..3;\n{statement}")
    assert (error.code, error.place.line) == (code, 2)
    assert expected in message_and_hint(error)


WIDE = "semiring weighted; var x[1..40] in 0..9; var c[1..40] in {red, blue};\n"


@pytest.mark.parametrize(
    ("statement", "expected"),
    [
        ("constraint (sum(x) > 20) * 3;", "if c then 1 else 0"),
        ("constraint max(0, 3 * alldifferent(x) + max(x));", "always a condition"),
        ("require max(x) < c[1];", "`c[1]` is always a symbol"),
        ("require sum(x) or c[1] == red;", "always a number"),
        ("require no_overlap((x[i], c[i]) for i in 1..40);", "a symbol"),
        ("output o = (x[1] > 2) * 3;", "always a condition"),
    ],
)
def test_a_type_error_in_a_wide_formula_is_found_without_solving(statement, expected):
    with pytest.raises(scspl.ScsplError) as raised:
        scspl.loads(WIDE + statement)
    error = raised.value.diagnostics[0]
    assert (error.code, error.place.line) == ("wrong-kind", 2)
    assert expected in message_and_hint(error)


def test_a_type_error_inside_an_if_is_only_a_warning():
    model = scspl.loads(WIDE + "constraint if max(x) > 8 then (sum(x) > 20) * 3 else 0;")
    assert "wrong-kind" in [warning.code for warning in model.warnings]
