"""The values of `output` statements in Python, in JSON and as text."""

import textwrap

import pytest
from support.models import errors, message_and_hint, results

import scspl
from scspl.cli.main import main

PARTY = """semiring weighted;
domain Guest = {"Ada Lee", bob, "Cy, Jr."};
var table[Guest] in 1..3;
for g in Guest { constraint abs(table[g] - (if g == bob then 2 else 1)); }
"""


@pytest.fixture
def printed(tmp_path, capsys):
    """`printed(text, *flags)` runs the command on a model. It returns the output without the status
    line and without the line that names the solving method."""

    def printed(text, *flags):
        (tmp_path / "m.scsp").write_text(text, "utf-8")
        assert main([str(tmp_path / "m.scsp"), *flags]) == 0
        lines = capsys.readouterr().out.splitlines()[1:]
        return textwrap.dedent("\n".join(line for line in lines if not line.startswith("  method")))

    return printed


def test_outputs_have_their_values_in_python_and_json():
    text = f"""{PARTY} output total = sum(table); output mean = total / 3;
    output guests[t in 1..max(table)] = {{g for g in Guest where table[g] == t}};
    output table = table; output pair = (bob, forbidden);
    solve; evaluate table = [1, 2, 1];"""
    solved, evaluated = results(text)
    expected = {
        "total": 4, "mean": {"number": "4/3"}, "guests[1]": ["Ada Lee", "Cy, Jr."], "guests[2]": ["bob"],
        'table["Ada Lee"]': 1, "table[bob]": 2, 'table["Cy, Jr."]': 1, "pair": ["bob", {"number": "inf"}],
    }  # fmt: skip
    assert solved["solutions"][0]["outputs"] == evaluated["outputs"] == expected
    assert scspl.loads(text).run()[0].solutions[0].outputs["guests[2]"] == ["bob"]


def test_outputs_are_evaluated_for_each_solution_and_add_no_constraint():
    model = scspl.loads(
        f"{PARTY} def at(t) = count(v == t for v in table); output n = at(1); solve top 9;"
    )
    assert len(model.problem.constraints) == 3
    for solution in model.run()[0].solutions:
        assert solution.outputs == {"n": list(solution.assignment.values()).count(1)}


def test_outputs_are_printed_as_values_lists_and_grids(printed):
    text = f"""{PARTY} output first = [g for g in Guest][1]; output total = sum(table);
    output guests[t in 1..3] = [g for g in Guest where table[g] == t];
    output plan[g in Guest, t in 1..2] = if table[g] == t then "×" else "";
    output seats = [(g, table[g]) for g in Guest where g != bob];"""
    assert printed(text).splitlines() == [
        "first = Ada Lee", "total = 4",
        "guests =", '  1  Ada Lee, "Cy, Jr."', "  2  bob", "  3  –",
        "plan =", "           1  2", "  Ada Lee  ×", "  bob         ×", "  Cy, Jr.  ×",
        "seats =", "  Ada Lee  1", "  Cy, Jr.  1",
    ]  # fmt: skip


def test_variables_are_shown_when_asked_for(printed):
    text = f"{PARTY} output total = sum(table);"
    assert printed(text) == "total = 4"
    assert printed(text, "--variables").splitlines()[::3] == ["table =", "total = 4"]
    assert printed(f"{text} solve for table[bob];").splitlines()[0] == "table[bob] = 2"


def test_escape_characters_in_outputs_are_not_printed(printed):
    assert "\x1b" not in printed(PARTY + 'output o[k in {"\\u{1b}["}] = [k]; output p = "\\u{1b}";')


def test_a_ragged_array_is_printed_as_a_grid_with_gaps(printed):
    text = "semiring fuzzy; var m[a in 1..3, b in a+1..3] in {10 * a + b}; require sum(m) > 0;"
    assert printed(text).splitlines() == ["m =", "     2   3", "  1  12  13", "  2      23"]


def test_a_pareto_front_with_large_outputs_is_printed_with_a_summary_table_first(printed):
    text = """semiring product(weighted, weighted); var k in 0..2; constraint (k, 2 - k);
    output kept = k; output grid[a in 1..2, b in 1..20] = k;"""
    assert printed(text).splitlines()[:6] == [
        "point  level   kept", "1      (0, 2)  0", "2      (1, 1)  1", "3      (2, 0)  2",
        "", "point 1, level (0, 2)",
    ]  # fmt: skip


def test_an_undefined_output_is_left_out_with_a_warning(printed):
    text = f"{PARTY} output bad = 1 / (table[bob] - 2); output worse = bad + 1; output good = 1;"
    (result,) = scspl.loads(text).run()
    assert result.solutions[0].outputs == {"good": 1}
    assert [(w.code, w.place.line) for w in result.warnings] == [("failed-output", 5)]
    assert printed(text).startswith("table =")


@pytest.mark.parametrize(
    ("statement", "code", "expected"),
    [
        ("output o = tabel[bob];", "undeclared-name", "`table`"),
        ('output o = table["Bob"]; output p = o;', "missing-index", "`bob`"),
        ("output o = 1; output o = 2;", "duplicate-name", "already an output"),
        ("output o[Guest] = 1;", "syntax", "needs a name"),
        ("output o = 1; constraint o;", "undeclared-name", "`o`"),
    ],
)
def test_errors_in_outputs_are_found_before_solving(statement, code, expected):
    (error,) = errors(f"{PARTY}{statement} solve using cuts;")
    assert error.code == code
    assert expected in message_and_hint(error)


@pytest.mark.parametrize("condition", ["triangle == 6", "doubled == 12", "multiple[2] == 12"])
def test_a_condition_on_an_output_evaluates_the_outputs_that_it_depends_on(condition):
    # The bounds of these loops depend on variables, so each condition becomes a table over `x`.
    text = f"""semiring weighted; var x, y in 1..3; constraint x + y; def twice(n) = 2 * n;
    output unrelated = sum(i for i in 1..y); output triangle = sum(i for i in 1..x);
    output doubled = twice(triangle); output multiple[k in 1..2] = k * triangle;
    solve where {condition};"""
    (solution,) = scspl.loads(text).run()[0].solutions
    assert solution.assignment == {"x": 3, "y": 1}
    assert solution.outputs["unrelated"] == 1
