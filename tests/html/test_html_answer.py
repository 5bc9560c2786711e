"""How the HTML report shows a solution: outputs, arrays as grids, Gantt charts, and the level that
each labelled constraint contributes."""

import re
from pathlib import Path

import pytest
from support.markup import visible_text

import scspl
from scspl.core import Table
from scspl.core.results import Progress
from scspl.report.html import Page
from scspl.report.html.gantt import lanes, loads
from scspl.report.html.plots import bounds_panels
from scspl.report.html.schedule import ChartTask, ResourceFinder

EXAMPLES = Path(__file__).parents[2] / "examples"
ROSTER = """semiring weighted;
var shift[{ada, ben}, 1..3] in {day, night, off};
for d in 1..3 {
  require cover: shift[ada, d] == day or shift[ben, d] == day;
  constraint pay: (if shift[ada, d] == off then 0 else d) + (if shift[ben, d] == off then 0 else 5);
}
prefer rest: shift[ada, 3] == off else 1;
"""
TASKS = "semiring weighted; param len = [2, 3, 1]; var s[1..3] in 0..6;"


def test_solutions_come_before_all_other_sections(report):
    html = report(ROSTER + "show for shift[ada, 1]; solve using branch_and_bound;")
    order = re.findall(r'<section id="([^"]*)"', html)
    assert order == ["directive-2", "directive-1", "steps", "model", "network", "levels"]


def test_a_roster_has_a_colour_for_each_shift(report):
    grid = report(ROSTER).split('class="array"')[1].split("</table>")[0]
    assert visible_text("<" + grid) == "shift 1 2 3 ada day day day ben off off off"
    assert re.findall(r'<td class="(\w+)"', grid) == ["colour0"] * 3 + ["idle"] * 3


def test_a_wide_grid_is_wrapped_and_keeps_every_cell(report):
    html = report("""semiring weighted; var x[1..2, 1..60] in {early, other};
    for i in 1..2, d in 1..60 { require x[i, d] == early; }""")
    assert html.count('class="array"') == 3
    assert html.count(">early</td>") == 120


def test_the_level_is_broken_down_by_constraint_label(report):
    text = visible_text(report(ROSTER))
    assert "pay line 5 3 of 3 6 rest line 7 1 of 1 1 combined (×) 7" in text
    assert "only neutral constraints: cover." in text


@pytest.mark.parametrize("directive", ["solve;", "solve top 2;"])
def test_outputs_come_before_variables(report, directive):
    html = report(f"""{ROSTER} output days = count(shift[ada, d] == day for d in 1..3);
    output on[d in 1..3] = [p for p in {{ada, ben}} where shift[p, d] != off]; {directive}""")
    assert "Outputs days 3 on 1 ada 2 ada 3 ada Assignment shift" in visible_text(html)


def test_markup_in_outputs_is_escaped(report):
    html = report("""semiring weighted; var x in {"<u>"}; constraint 0;
    output a = x; output b[i in {"<s>"}] = x; output c = [(x, 1)]; output d[i in 1..2] = [x];""")
    assert "<u>" not in html
    assert "<s>" not in html
    assert "a <u> b <s> <u> c <u> 1 d 1 <u> 2 <u> Assignment" in visible_text(html)


def test_why_not_marks_what_changed(report):
    html = report(ROSTER + "why not shift[ada, 1] == off;")
    changed = re.findall(r'<td class="\w+ changed" title="([^"]*)">(\w+)', html)
    assert changed == [("was day", "off"), ("was off", "day")]
    assert (
        "level 11; the condition makes the level worse; without the condition, the optimum is 7"
        in visible_text(html)
    )


@pytest.mark.parametrize(
    ("rule", "capacity"),
    [
        ("require m: no_overlap((s[t], len[t]) for t in 1..3);", None),
        (
            "for a in 1..3, b in a+1..3 { require m: s[a]+len[a] <= s[b] or s[b]+len[b] <= s[a]; }",
            None,
        ),
        ("require m: cumulative([(s[t], len[t], 1) for t in 1..3], 2);", 2),
        (
            "for at in 0..9 { require m: "
            "sum(1 for t in 1..3 where s[t] <= at and at < s[t] + len[t]) <= 2; }",
            2,
        ),
    ],
)
def test_resources_are_found_in_global_constraints_and_in_their_decompositions(
    report, rule, capacity
):
    model = scspl.loads(TASKS + rule)
    tasks = [ChartTask("s[2]", 0, 3, 1), ChartTask("s[3]", 3, 4, 1), ChartTask("s[1]", 5, 7, 1)]
    assert ResourceFinder(model.problem).resources((5, 0, 3)) == [("m", tasks, capacity)]
    assert report(model).count('<g class="task') == 3


def test_a_task_that_takes_no_time_is_not_drawn():
    model = scspl.loads(TASKS + "require no_overlap([(s[1], s[2]), (s[3], 1), (5, 1)]);")
    (resource,) = ResourceFinder(model.problem).resources((1, 0, 2))
    assert resource.tasks == [ChartTask("s[3]", 2, 3, 1), ChartTask("", 5, 6, 1)]


def test_rectangles_are_drawn_unless_they_are_absent(report):
    rule = "require m: no_overlap((s[t], len[t], t / 2, 1) for t in 1..3 where s[t] != 6);"
    model = scspl.loads(f"{TASKS} {rule} require s[3] == 6 and s[1] == 5 and s[2] == 0;")
    boxes = [("s[1]", 5, 2, 0.5, 1), ("s[2]", 0, 3, 1, 1)]
    assert ResourceFinder(model.problem).sheets((5, 0, 6)) == [("m", boxes)]
    html = report(model)
    assert html.count('<g class="task') == 2 and "s[1]: 2 × 1 at (5, 0.5)" in html


def test_overlapping_tasks_get_separate_lanes_and_their_loads_add_up():
    tasks = [ChartTask("a", 0, 2, 1), ChartTask("b", 1, 4, 2), ChartTask("c", 2, 3, 3)]
    assert lanes(tasks) == [0, 1, 0]
    assert loads(tasks) == [(0, 1), (1, 3), (2, 5), (3, 2), (4, 0)]


def test_rendering_tabulates_no_large_constraint(monkeypatch):
    model, sizes, make = scspl.load(EXAMPLES / "jobshop.scsp"), [0], Table.__init__

    def counting(self, scope, levels, codes, *rest):
        sizes.append(codes.size)
        make(self, scope, levels, codes, *rest)

    monkeypatch.setattr(Table, "__init__", counting)
    page = Page(model)
    page.add(model.evaluate({v.name: 30 * at for at, v in enumerate(model.problem.variables)}))
    assert page.render().count('<g class="task') == 40
    assert max(sizes) < 10_000


def test_a_sparse_table_shows_its_allowed_rows(report):
    html = report(scspl.load(EXAMPLES / "crossword.scsp"))
    steps, network = map(visible_text, html.split('id="steps"')[1].split('id="network"'))
    for part in ("H O S E S 0", "R U N 0", "N O 0", "other tuples: inf"):
        assert part in network
    for part in ("H O S E S true", "R U N true", "other tuples: false"):
        assert part in steps
    assert "A A A" not in network + steps


def test_bounds_are_plotted_only_for_a_long_solve():
    (result,) = scspl.loads(ROSTER).run()
    for seconds, plots in ((0.008, 0), (3, 1)):
        history = Progress(0, (9,), 0), Progress(seconds, (7,), 7)
        assert len(bounds_panels(result._replace(history=history))) == plots
