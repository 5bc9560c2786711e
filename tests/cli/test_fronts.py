"""Pareto fronts on the command line: the short table of points, `--pick` (which selects a point),
`why not`, and saved files."""

import csv
import json
import re
from fractions import Fraction
from itertools import pairwise

import pytest
from openpyxl import load_workbook

import scspl
from scspl.cli.main import main
from scspl.report.blocks import ReportOptions
from scspl.report.directives import json_entry
from scspl.report.style import Style
from scspl.report.text import render_result

# Every assignment is on the front: point n has price n - 1, and joy (n - 1) / 3.
LINE = """
semiring product(price = weighted, joy = bipolar);
var tens in 0..5; var units in 0..9;
constraint big: (10 * tens, 10 * tens / 3);
constraint small: (units, units / 3);
output half = (10 * tens + units) / 2;
"""


@pytest.fixture
def run(tmp_path, capsys, monkeypatch):
    monkeypatch.chdir(tmp_path)

    def run(text, *flags):
        (tmp_path / "m.scsp").write_text(text, encoding="utf-8")
        return main(["m.scsp", *flags]), *capsys.readouterr()

    return run


def rows_of(text):
    return [list(map(int, row)) for row in re.findall(r"^  (\d+) +(\d+) ", text, re.MULTILINE)]


def test_a_long_front_is_a_short_table_with_the_extremes_and_the_picked_point(run):
    _, text, _ = run(LINE, "--pick", "8", "--explain")
    rows = rows_of(text)
    assert len(rows) == 12 and all(point == price + 1 for point, price in rows)
    points = [point for point, _ in rows]
    assert {1, 8, 60} <= set(points)
    assert max(b - a for a, b in pairwise(points)) <= 8
    assert "12 of 60 points" in text
    assert re.search(r"the level of point 8 worse:\n +small \(line 5\) +\(7, 7/3\)", text)
    assert len(rows_of(run(LINE + "solve all;")[1])) == 60


@pytest.mark.parametrize(("directive", "plans"), [("solve", 1), ("solve all", 21)])
def test_long_solutions_of_a_short_front_are_printed_only_for_the_picked_point(
    run, directive, plans
):
    text = f"""semiring product(a = weighted, b = weighted); var x in 0..20; constraint (x, 20 - x);
        output grid[i in 1..5, j in 1..20] = i * j + x; {directive};"""
    assert run(text)[1].count(", level (a = ") == plans


@pytest.mark.parametrize("ending", ["csv", "xlsx", "json"])
@pytest.mark.parametrize(("pick", "price"), [("24", 23), ("joy", 59), ("price", 0)])
def test_a_saved_front_reads_back_to_the_picked_point(run, ending, pick, price):
    assert run(LINE, "--pick", pick, "--output", f"f.{ending}")[0] == 0
    unnamed = scspl.loads(LINE.replace("price = ", "").replace("joy = ", ""))
    assert unnamed.evaluate(f"f.{ending}").level == (price, Fraction(price, 3))


@pytest.mark.parametrize(("picked", "expected"), [('"3"', "price = 2,"), ("61", "from 1 to 60")])
def test_the_picked_point_can_be_edited_in_a_json_file(run, tmp_path, picked, expected):
    run(LINE, "--pick", "9", "--output", "f.json")
    path = tmp_path / "f.json"
    path.write_text(path.read_text().replace('"picked": 9', f'"picked": {picked}'))
    assert expected in "".join(run(LINE, "--evaluate", "f.json")[1:])


def test_a_workbook_has_numbers_for_criteria_and_outputs(run):
    run(LINE, "--pick", "2", "--output", "f.xlsx")
    header, *rows = load_workbook("f.xlsx")["Front"].values
    assert header == ("point", "picked", "price", "joy", "half", "tens", "units")
    assert len(rows) == 60
    assert rows[1] == (2, "yes", 1, 0.333333333333333, 0.5, 0, 1)
    assert [row[4] for row in rows] == [n / 2 for n in range(60)]


@pytest.mark.parametrize("ending", ["csv", "xlsx"])
def test_awkward_names_and_values_stay_text_and_read_back(run, ending):
    text = """semiring product(price = weighted, grade = chain("=1+1", "@good"));
        var point, picked in {"=A1", "<b>&"}; var price in {true, 1, 1/3};
        var tour in sequence({"a, b", c}); output tour = size(tour);
        require price == 1/3 and tour[1] == c;
        constraint if point == "=A1" then (2, "@good") else (1, "=1+1");"""
    model = scspl.loads(text)
    result = model.run(pick=2)[0]
    scspl.save(model, result, f"f.{ending}")
    assert model.evaluate(f"f.{ending}").assignment == result.solution.assignment
    if ending == "xlsx":
        cells = [cell for row in load_workbook("f.xlsx")["Front"] for cell in row]
        assert [c.data_type for c in cells if c.value in ("=A1", "=1+1")][:2] == ["s", "s"]
    else:
        with open("f.csv", encoding="utf-8") as file:
            header, first, _ = csv.reader(file)
        assert header[:5] == [
            "point (front)", "picked (front)", "price (criterion)", "grade", "tour (output)",
        ]  # fmt: skip
        assert first[3] == "'=1+1"


@pytest.mark.parametrize(
    ("marks", "expected"),
    [
        (("", "x"), "level (price = 12"),
        (("no", "no"), "no point is"),
        (("yes", "1"), "are marked as picked"),
    ],
)
def test_the_picked_point_can_be_changed_in_a_csv_file(run, tmp_path, marks, expected):
    table = "My front\n\nUnits;Picked;tens;point\n1;{};0;2\n2;{};1;13\n".format(*marks)
    (tmp_path / "f.csv").write_text(table)
    _, out, err = run(LINE, "--evaluate", "f.csv")
    assert expected in out + err


@pytest.mark.parametrize(
    ("text", "pick", "expected"),
    [
        (LINE, "prize", "`price`"),
        (LINE, "0", "from 1"),
        (LINE + "show;", "1", "no `solve`"),
        ("semiring product(weighted, fuzzy);", "price", "name the criteria"),
        ("semiring product(weighted, who = subsets({a, b}));", "who", "partial"),
        ("semiring weighted; var x in 1..3; constraint x;", "2", "solve top 2"),
    ],
)
def test_a_bad_pick_is_an_error_before_the_solve(run, text, pick, expected):
    status, out, err = run(text, "--pick", pick)
    assert (status, out) == (1, "") and "error[bad-pick]" in err and expected in err


def test_a_pick_beyond_the_front_loses_no_result(run, tmp_path):
    status, out, err = run(LINE, "--pick", "61", "--output", "f.csv", "--json")
    assert status == 1 and "only 60 solutions" in err
    assert len(json.loads(out)["results"][0]["solutions"]) == 60
    assert len((tmp_path / "f.csv").read_text().splitlines()) == 61


@pytest.mark.parametrize(
    ("pick", "before", "after", "expected"),
    [
        (None, 0, 4, "the best point in price"),
        ("joy", 59, 54, "the best point in joy"),
        (24, 23, 24, "the nearest point"),
        (35, 34, 34, "already satisfies the condition"),
    ],
)
def test_why_not_describes_the_picked_point(pick, before, after, expected):
    model = scspl.loads(LINE + "why not units == 4;")
    (result,) = model.run(pick=pick)
    assert result.contrast.departures[result.picked].base.level[0] == before
    assert result.solution.level[0] == after and len(result.solutions) == 6
    text = render_result(result, Style(), ReportOptions(model.arrays))
    assert expected in text and len(text.splitlines()) < 12
    changes = json_entry(result)["changes"]
    assert [change["name"] for change in changes] == ["small"] * (before != after)


@pytest.mark.parametrize(
    ("distance", "expected", "number"),
    [(0.012001, "1.3%", 0.01201), (0.1, "10%", 0.1), (2.01, "a factor of 3.1", 2.01)],
)
def test_the_distance_of_an_unproved_front_is_rounded_up(distance, expected, number):
    result = scspl.loads(LINE).run()[0]._replace(status="feasible", distance=distance)
    assert f"within {expected} of a point found" in render_result(result, Style())
    assert json_entry(result)["distance"] == number


def test_convert_keeps_the_names_and_the_conditions(run, tmp_path):
    text = """semiring product(price = weighted, safe = probabilistic); var x[1..14] in 1..3;
        for i in 1..14 { constraint (x[i], 1 - (3 - x[i]) / 100); }
        solve where price <= 15 and safe > 0.7;"""
    (tmp_path / "m.scsp").write_text(text)
    assert main(["convert", "m.scsp", "copy.scsp"]) == 0
    first, second = (scspl.load(name) for name in ("m.scsp", "copy.scsp"))
    assert second.problem.semiring.names == ("price", "safe")
    for values in ([0] * 14, [1] + [0] * 13, [1] * 14):
        levels = [
            m.directives[0].restriction.apply(m.problem).level(values) for m in (first, second)
        ]
        assert levels[0] == levels[1]
