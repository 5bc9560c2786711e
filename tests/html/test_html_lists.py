"""How the HTML report draws the values of sequence variables: as routes on a map, and as
timelines."""

import re

import pytest
from support.markup import visible_text

import scspl
from scspl.report.html.coordinates import find_coordinates

VANS = """semiring weighted;
param place = {
  depot: {x: 0, y: 0}, "<b>": {x: 0, y: 3}, farm: {x: 4, y: 3}, inn: {x: -1, y: 0}, far: {x: 5, y: 0},
};
param Stop = difference(keys(place), {"depot"});
var route[1..3] in sequence(Stop, optional = true);
var at[Stop] in 0..20;
for v in 1..3, (a, b) in legs(route[v], start = "depot", end = "depot") {
  require in_time: a == "depot" or b == "depot" or at[a] < at[b];
}
evaluate route = [["<b>", farm], [], [inn]], at = {"<b>": 4, farm: 12, inn: 8, far: 0};
"""
"""One given solution: two routes, an empty route, and the unserved stop `far`. The name "<b>" tests
escaping."""


def _stops(drawing):
    """The position of each item, by its tooltip."""
    found = re.findall(r'<title>([^<]*)</title><circle cx="([^"]*)" cy="([^"]*)"', drawing)
    return {tip: (float(x), float(y)) for tip, x, y in found}


def _drawing(html, kind):
    return html.split(f'<svg class="{kind}"')[1].split("</svg>")[0]


def test_a_map_has_the_routes_to_scale_with_their_depot(report):
    picture = _drawing(report(VANS), "map")
    stops = _stops(picture)
    first, second = stops["&lt;b&gt;: item 1 of route[1]"], stops["farm: item 2 of route[1]"]
    inn, absent = stops["inn: item 1 of route[3]"], stops["far: in no list"]
    unit = first[0] - inn[0]
    assert second == pytest.approx((first[0] + 4 * unit, inn[1] - 3 * unit), abs=0.5)
    assert absent == pytest.approx((inn[0] + 6 * unit, inn[1]), abs=0.5)
    assert picture.count('class="leg outer"') == 4
    assert picture.count('class="depot"') == 1


def test_names_on_a_map_do_not_cover_each_other(report):
    text = """semiring weighted; param at = {a: (0, 0), b: (0, 0), c: (0, 0), d: (9, 9)};
    var r in sequence(keys(at)); evaluate r = [a, b, c, d];"""
    picture = _drawing(report(text), "map")
    rows = {name: float(y) for y, name in re.findall(r'<text[^>]* y="([^"]*)">(.)<', picture)}
    assert rows.keys() == {"a", "b", "d"}
    assert rows["a"] < _stops(picture)["c: item 3 of r"][1] < rows["b"]


def test_a_timeline_has_each_item_at_its_time(report):
    html = report(VANS)
    stops = _stops(_drawing(html, "gantt"))
    first, second, inn = stops["&lt;b&gt;: at 4"], stops["farm: at 12"], stops["inn: at 8"]
    assert inn[0] == pytest.approx((first[0] + second[0]) / 2, abs=0.2)
    assert first[1] == second[1] < inn[1]
    assert "Empty lists: route[2]." in visible_text(html)


@pytest.mark.parametrize(
    ("statements", "title"),
    [
        ("", "by position"),
        ("output done[c in 1..3] = 5 * position(c, r);", "by done"),
        ("output weight[c in 1..3] = c;", "by position"),
        ("var t[1..3] in 0..9; for c in 1..3 { require t[c] == c mod 3; }", "by position"),
    ],
)
def test_a_timeline_uses_only_numbers_that_increase_along_the_list(report, statements, title):
    text = f"semiring weighted; var r in sequence(1..3); require r == [3, 1, 2]; {statements}"
    assert re.findall("<h3>Timeline of r (.*?)</h3>", report(text)) == [title]


@pytest.mark.parametrize(
    ("parameters", "expected"),
    [
        ("param p = [{X: 1, Y: 2}, {X: 3, Y: 4}];", (3, 4)),
        ("param x = [1, 3]; param y = {1: 2, 2: 4};", (3, 4)),
        ("param at = {1: (1, 2), 2: (3, 4)};", (3, 4)),
        ("param p = [{lat: 59, lon: 0}, {lat: 61, lon: 6}];", (3, 61)),
        ("param window = {1: (1, 2), 2: (3, 4)};", None),
        ("param p = [{x: 1, y: 2}, {x: 3, y: inf}];", None),
        ("param p = [{x: 1, y: 2}];", None),
    ],
)
def test_coordinates_are_found_by_the_names_of_parameters(parameters, expected):
    found = find_coordinates(scspl.loads(f"semiring weighted; {parameters}").parameters, [1, 2])
    assert found.get(2) == (expected and pytest.approx(expected))


@pytest.mark.parametrize(
    "directive",
    ["solve;", "solve top 3;", "solve top 2 for r[1];", "why not 1 in r[2];", "show for r[2];",
     "evaluate r = [[], []];", "bound via threshold(2);"],
)  # fmt: skip
def test_the_page_names_the_lists_and_not_the_variables_that_encode_them(report, directive):
    html = report(f"""semiring weighted; param x = [0, 0, 0]; param y = [1, 1, 1];
        var r[1..2] in sequence(1..3, optional = true);
        for v in 1..2, (a, b) in legs(r[v]) {{ constraint step: a * b * v; }}
        for c in 1..3 {{ prefer c in r[1] else c; }} {directive}""")
    # Only the section with an algorithm's steps may name the variables of the encoding.
    text = visible_text(re.sub('<section id="steps">.*?</section>', "", html, flags=re.DOTALL))
    assert "2 variables 5 constraints 49 assignments" in text
    assert not re.search(r"position\(|list\(|auxiliary|the sequence r", text)


def test_the_steps_explain_the_position_variables(report):
    html = report("""semiring fuzzy; var r in sequence({a, b});
        prefer position(a, r) == 2 else 0.5; solve using branch_and_bound;""")
    assert "try position(a, r) = 2" in visible_text(html)
    assert (
        "the sequence r is encoded as a variable position(item, r) for each item"
        in visible_text(html)
    )
