"""Ragged arrays, `if`, `include`, long tables, `semiring` blocks, and warnings about a whole model.

In a *ragged* array, the range of an index depends on earlier indices. A *level* is an element of
the model's semiring, such as a cost. The *neutral* level changes nothing when it is combined.
"""

import itertools
import json
import os
import pickle
import random

import pytest
from support import brute
from support.models import errors, message_and_hint

import scspl
from scspl.cli.main import main

INF = float("inf")


def domains(text):
    return {
        v.name: list(v.domain) for v in scspl.loads(f"semiring fuzzy; {text}").problem.variables
    }


def test_each_index_may_have_a_different_domain():
    text = 'param options = {main: {"fish"}, drink: {"tea", "wine"}};'
    assert domains(f"{text} var pick[k in keys(options)] in options[k]; require pick[drink] != tea;") == {
        "pick[main]": ["fish"], "pick[drink]": ["tea", "wine"],
    }  # fmt: skip


@pytest.mark.parametrize(
    ("declared", "expected"),
    [
        ("m[a in 1..3, b in a+1..3] in a..b", {"m[1,2]": [1, 2], "m[1,3]": [1, 2, 3], "m[2,3]": [2, 3]}),
        ("m[a in 1..4 where a mod 2 == 0, {u}] in {a}", {"m[2,u]": [2], "m[4,u]": [4]}),
        ("m[(a, b) in {(1, u), (2, v)} where b != v] in {b}", {"m[1,u]": ["u"]}),
        ("m[a in 1..2], n[a in {3}] in {a}", {"m[1]": [1], "m[2]": [2], "n[3]": [3]}),
        ("m[a in 1..2, b in 1..0] in 1..0 + a", {}),
    ],
)  # fmt: skip
def test_a_ragged_array_has_the_declared_elements(declared, expected):
    assert domains(f"var {declared};") == expected


def test_a_ragged_array_can_be_indexed_sliced_and_given_values():
    text = """semiring weighted; var m[a in 1..3, b in a+1..3] in a..b; var k in 2..3;
    for a in 1..3, b in 1..3 where (a, b) in m { constraint m[a, b]; }
    require m[1, k] == 3; require alldifferent(m[1]); evaluate m = [[1, 3], [2]], k = 3; solve;"""
    evaluated, solved = scspl.loads(text).run()
    assert evaluated.level == solved.level == 6


@pytest.mark.parametrize("seed", range(12))
def test_an_if_on_variables_is_neutral_where_its_branch_is_not_taken(seed):
    """Each local function returns random model text, and a Python function that gives the value of
    that text for an assignment."""
    rng = random.Random(seed)

    def comparison():
        a, b, k = *rng.sample("xyz", 2), rng.randint(-1, 1)
        return f"{a} + {k} > {b}", lambda v: v[a] + k > v[b]

    def block(depth):
        parts = [statement(depth) for _ in range(rng.randint(0, 2))]
        return " ".join(t for t, _ in parts), lambda v: sum(level(v) for _, level in parts)

    def statement(depth):
        (text, holds), cost = comparison(), rng.randint(1, 9)
        if depth and rng.random() < 0.7:
            (yes, first), (no, second) = block(depth - 1), block(depth - 1)
            return f"if {text} {{ {yes} }} else {{ {no} }}", lambda v: (
                first if holds(v) else second
            )(v)
        return rng.choice([
            (f"require {text};", lambda v: 0 if holds(v) else INF),
            (f"prefer {text} else {cost};", lambda v: 0 if holds(v) else cost),
            (f"for i in 1..2 {{ constraint i * y + {cost}; }}", lambda v: 3 * v["y"] + 2 * cost),
            (f"constraint x {{ 1 -> {cost}; else -> 0 }}", lambda v: cost * (v["x"] == 1)),
            ("if z == 0 { } else if 6 / z > 3 { constraint 6 / z; }", lambda v: 6 * (v["z"] == 1)),
        ])  # fmt: skip

    parts = [statement(2) for _ in range(3)]
    problem = scspl.loads(
        f"semiring weighted; var x, y, z in 0..2; {' '.join(t for t, _ in parts)}"
    ).problem
    for values, level in brute.scores(problem).items():
        assert level == sum(level_of(problem.names(values)) for _, level_of in parts)
    brute.check(problem, "auto")


HARD_OR_SOFT = """param soft = false;
if soft { semiring weighted; param price = 2; var extra in 1..2; } else { semiring boolean; }
var x in 1..2;
for i in 1..1 { if soft { prefer rule: x > extra + 1 else price; } else { require rule: x > 1; } }
if soft { output it = x; solve top 2; }
"""


def test_a_constant_if_keeps_one_branch_with_whatever_it_declares():
    (hard,) = scspl.loads(HARD_OR_SOFT, price=3).run()
    assert (hard.level, hard.solutions[0].assignment) == (True, {"x": 2})
    (soft,) = scspl.loads(HARD_OR_SOFT, soft=True, price=3).run()
    assert (soft.level, len(soft.solutions), soft.solutions[0].outputs) == (3, 2, {"it": 1})


def test_two_branches_may_share_a_label():
    text = "semiring weighted; var x in 1..2; if x > 1 { constraint c: 1; } else { constraint c: 2; } show c;"
    assert [level for _, level in scspl.loads(text).run()[0].table.rows()] == [2, 1]


@pytest.mark.parametrize(
    ("statement", "code", "expected"),
    [
        ("if x > 1 { param p = 1; }", "not-constant", "only constraints"),
        ("if x > 1 { require true; } else { solve; }", "not-constant", "only constraints"),
        ("if x { require true; }", "wrong-kind", "a condition"),
        ("if 1 { param p = 1; } constraint p;", "wrong-kind", "a condition"),
        ("if x > 1 { require c: true; require c: true; }", "duplicate-name", "label"),
        ("if x > 1 { constraint 1 / (x - 2); }", "division-by-zero", "x = 2"),
        ("for i in 1..2 { if i > 1 { var y in 1..2; } }", "syntax", "a loop can contain"),
        ("var m[a in 1..2] in 2..a;", "bad-domain", "when a = 1"),
        ("var m[a in 1..2 where x > a] in 1..2;", "not-constant", "`where`"),
        ("var m[a in 1..2] in 1..x;", "not-constant", "domain"),
        ("var m[a in 1..2000, b in 1..a] in 1..2;", "limit", "variables"),
        ("var m[a in 1..2, b in 1..a] in 1..2; require m[1, 2] == 1;", "missing-index", "1, 2"),
        ('include "globals.mzn";', "habit", "built in"),
    ],
)
def test_a_wrong_statement_gives_an_error_with_a_hint(statement, code, expected):
    (error,) = errors(f"semiring weighted; var x in 1..3;\n{statement}")
    assert (error.code, error.place.line) == (code, 2)
    assert expected in message_and_hint(error)


@pytest.fixture
def write(tmp_path, monkeypatch):
    """Writes `.scsp` files, named by the keywords, in the working folder. `__` stands for `/`."""
    monkeypatch.chdir(tmp_path)

    def write(**files):
        for name, text in files.items():
            path = tmp_path / f"{name.replace('__', '/')}.scsp"
            path.parent.mkdir(exist_ok=True)
            path.write_text(text)

    return write


def error_locations(path="main.scsp"):
    """The code, the file and the line of each error in a model."""
    with pytest.raises(scspl.ScsplError) as raised:
        scspl.load(path).run()
    return [(d.code, *d.place[:2]) for d in raised.value.diagnostics if d.severity == "error"]


def test_an_included_file_is_read_once_relative_to_the_including_file(write, tmp_path):
    write(
        main='param n = 3;\ninclude "lib/rules.scsp"; include "lib/../lib/base.scsp";\nprefer x > 3 else 1;',
        lib__rules='include "base.scsp";\n\nconstraint cost: csv("c.csv")[x];\nprefer x < 1 else 2;',
        lib__base="semiring weighted; var x in 1..n;",
    )
    (tmp_path / "lib" / "c.csv").write_text("k,v\n1,9\n2,4\n3,5\n")
    model = scspl.load("main.scsp")
    assert model.run()[0].level == pickle.loads(pickle.dumps(model.problem)).level([1]) == 7
    assert {path.name for path in model.inputs} == {"main.scsp", "rules.scsp", "base.scsp", "c.csv"}


def test_reports_name_the_included_file(write, capsys):
    write(
        main='include "rules.scsp";\nconstraint 1;',
        rules="semiring weighted; var x in 1..2;\nconstraint 2 * x;\nconstraint far: 3;\nevaluate x = 1;\nsolve;",
    )
    assert main(["main.scsp", "--html", "page.html"]) == 0
    text, complaints = capsys.readouterr()
    assert "solve (line 5 of rules.scsp)" in text
    assert "far (line 3 of rules.scsp)  3\n    line 2 of rules.scsp        2\n    line 2  " in text
    assert "on line 5 of rules.scsp" in complaints
    assert "line 3 of rules.scsp" in open("page.html", encoding="utf-8").read()  # noqa: SIM115
    main(["main.scsp", "--json"])
    assert json.loads(capsys.readouterr().out)["results"][0]["file"] == "rules.scsp"


def test_an_error_is_located_in_the_file_that_contains_it(write):
    write(
        main='semiring weighted; var x, y in 0..1;\nconstraint if y > 0 then x / y else 0;\ninclude "a.scsp";\nconstraint ratio(y, x);\nrequire z;',
        a="def ratio(a, b) = a / b;\n\n\n\n\nconstraint x / y;\nrequire later; require x > > 1;\n",
    )
    assert error_locations() == [
        ("undeclared-name", "main.scsp", 5), ("division-by-zero", "a.scsp", 1),
        ("division-by-zero", "a.scsp", 6), ("undeclared-name", "a.scsp", 7), ("syntax", "a.scsp", 7),
    ]  # fmt: skip


def test_a_name_is_declared_before_use_in_the_order_of_reading(write):
    write(
        main='semiring weighted;\nconstraint p;\ninclude "a.scsp";\nparam q = 1;',
        a="param p = 1; constraint q;",
    )
    assert error_locations() == [
        ("undeclared-name", "main.scsp", 2),
        ("undeclared-name", "a.scsp", 1),
    ]


def test_an_include_cycle_is_an_error_even_through_a_hard_link(write):
    write(
        main='semiring weighted; include "a.scsp";',
        a='\ninclude "link.scsp";',
        itself='include "itself.scsp";',
    )
    os.link("main.scsp", "link.scsp")
    assert error_locations() == [("include-cycle", "a.scsp", 2)]
    assert error_locations("itself.scsp") == [("include-cycle", "itself.scsp", 1)]


def test_a_missing_file_gives_only_one_error(write):
    write(main='include "rule.scsp";\nrequire x > 1;', rules="")
    assert error_locations() == [("unreadable-file", "main.scsp", 1)]


def warnings(text):
    return [(w.code, w.message) for w in scspl.loads(text).warnings]


def test_an_unused_variable_gives_a_warning():
    assert warnings("semiring fuzzy; var x, y, q[1..6], r[1..2] in 0..1; require x < q[2];") == [
        ("unused-variable", "`y` is in no constraint"),
        ("unused-variable", "`q[1]`, `q[3]`, `q[4]` and 2 more are in no constraint"),
        ("unused-variable", "`r` is in no constraint"),
    ]


@pytest.mark.parametrize(
    ("semiring", "level", "free"),
    [
        ("fuzzy", "1", True), ("fuzzy", "0", False), ("weighted", "0", True), ("weighted", "i - 1", False),
        ("weighted", "neutral", True), ("weighted", "x", False), ("lex(weighted, fuzzy)", "(0, 1)", True),
    ],
)  # fmt: skip
def test_a_preference_that_is_always_neutral_gives_a_warning(semiring, level, free):
    found = warnings(
        f"semiring {semiring}; var x in 0..1; for i in 1..2 {{ prefer x > 0 else {level}; }}"
    )
    assert [code for code, _ in found] == ["neutral-preference"] * free


def test_a_constraint_after_a_solve_gives_a_warning():
    text = "semiring fuzzy; var x in 0..1; require x >= 0;\nsolve;\n{} solve;"
    assert warnings(text.format("")) == []
    ((code, message),) = warnings(text.format("for i in 1..2 { require x > 0; } require true;"))
    assert (code, message[-9:]) == ("late-constraint", "on line 2")


ROWS = [f'({x}, "{y}, é") -> {x * y % 7};' for x, y in itertools.product(range(10), repeat=2)]
HEAD = "semiring weighted; param p = 3; var x in 0..9; var y in {{{}}};\nconstraint (x, y) {{\n".format(
    ", ".join(f'"{y}, é"' for y in range(10))
)


@pytest.mark.parametrize(
    "row", ['(p, "9, é") -> p;', '(_, "9, é") -> 8;', "else -> x;", '(3, "9, é") -> 1e999;']
)
def test_the_fast_path_for_long_tables_gives_the_same_levels_as_parsing_each_row(row):
    """A space before the semicolon keeps a row from the fast path."""
    rows = [*ROWS[:39], *ROWS[40:80], row, *ROWS[80:]]

    def table(rows):
        return brute.scores(scspl.loads(HEAD + "\n".join(rows) + "}").problem)

    assert table(rows) == table([line.replace(";", " ;") for line in rows])


@pytest.mark.parametrize(
    ("row", "code"),
    [
        (ROWS[5], "repeated-row"), (ROWS[50].replace("5", "5.0", 1), "repeated-row"), ("(3, 4) -> 1;", "outside-domain"),
        ("(3, z) -> 1;", "undeclared-name"), ('(3, "9, é") -> -1;', "not-a-level"), ("3 -> 1;", "bad-row"),
        ('(x, "9, é") -> 1;', "not-constant"),
    ],
)  # fmt: skip
def test_an_error_in_a_long_table_is_reported_on_its_line(row, code):
    (error,) = errors(HEAD + "\n".join([*ROWS[:39], *ROWS[40:80], row, *ROWS[80:], "else -> 0 }"]))
    assert (error.code, error.place.line) == (code, 82)


@pytest.mark.parametrize(
    "text",
    [
        """semiring weighted; var s[t in 1..3] in 0..t; var on[1..3] in {false, true};
        if on[1] { require no_overlap((s[t], 2) for t in 1..3 where on[t]); } else { constraint 2; }
        prefer alldifferent(s[t] for t in 1..3 where on[t]) else residual(s[3], 1);
        constraint if any(on) then max(t for t in 1..3 where on[t]) else 0; output n = count(on);""",
        """semiring Grade = lattice { bad < fair < good } semiring leximin(Grade);
        var m[a in 1..3, b in a+1..3] in {fair, good}; constraint [m[1, 2], m[2, 3]];
        prefer m[1, 3] != m[1, 2] else fair; output o = m;""",
    ],
)
def test_convert_keeps_every_level(text, write, capsys):
    write(main=text)
    assert main(["convert", "main.scsp", "new.scsp"]) == 0
    assert "`output` declarations" in capsys.readouterr().err
    old, new = (scspl.load(f"{name}.scsp").problem for name in ("main", "new"))
    assert brute.scores(old) == brute.scores(new)


@pytest.mark.parametrize("top", [9, 60], ids=["pair by pair", "in arrays"])
def test_a_semiring_block_has_the_operations_that_it_defines(top):
    semiring = scspl.loads(
        f"""semiring S {{ levels 0..{top}; plus(a, b) = max(b, a);
        times(a, b) = if a == 0 or b == 0 then 0 else max(1, a + b - {top}); }}"""
    ).problem.semiring
    for a, b in itertools.product(range(top + 1), repeat=2):
        assert semiring.plus(a, b) == max(a, b)
        assert semiring.times(a, b) == (a and b and max(1, a + b - top))


@pytest.mark.parametrize(
    ("times", "expected"), [("a + b", "level"), ("min(a, b) * (a - 50) / (a - 50)", "zero")]
)
def test_an_error_in_an_operation_on_many_levels_is_reported(times, expected):
    (error,) = errors(f"semiring S {{ levels 0..60; plus(a, b) = max(a, b); times(a, b) = {times}; }}")  # fmt: skip
    assert expected in message_and_hint(error)
