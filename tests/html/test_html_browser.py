"""The interactive parts of the HTML report, in headless Chromium.

A *stepper* replays the steps of an algorithm, and its *scene* draws the current state. The
attribute `data-s` holds the state of an element: for example, "fallen" marks a removed value.
"""

from pathlib import Path

import pytest

import scspl
from scspl.core import events
from scspl.report.html import Page

EXAMPLES = Path(__file__).parents[2] / "examples"
FUZZY = """
semiring fuzzy;
var x, y, z in {a, b, c};
constraint c1: x { a -> 0.9; b -> 0; c -> 0.7 }
constraint c2: (x, y) { (a, a) -> 0.8; (c, b) -> 0.7; else -> 0.2 }
constraint c3: y { a -> 0.9; else -> 0.5 }
prefer c4: y != z else 0.3;
prefer c5: x == z else 0.6;
abstraction half = threshold(0.5);
"""
WEIGHTED = """
semiring weighted;
var x, y, z in 1..3;
require order: x < y;
constraint cost: [4, 1, 0][x];
constraint link: (z, y) { (_, 3) -> 5; (1, _) -> 3; else -> 2 }
"""
QUEENS = """
semiring fuzzy;
var q[1..5] in 1..4;
for i in 1..5, j in i+1..5 {
  prefer apart: q[i] != q[j] and abs(q[i] - q[j]) != j - i else (j - i - 1) / 4;
}
"""
CURRENT_SCENE = ".scene[data-s=shown]"
READ_TABLES_JS = """cards => Object.fromEntries(cards.map(card => [
    card.querySelector('.name').textContent,
    [...card.querySelectorAll('.cell')].map(c => c.dataset.s == 'fallen' ? '-' : c.textContent),
]))"""


def click_button(tab, action):
    tab.click(f"[data-do={action}]")


def go_to_step(tab, sentence, occurrence=0):
    """Move the stepper to a step whose description starts with `sentence`."""
    lines = tab.locator(".log li").all_text_contents()
    step = [at for at, line in enumerate(lines, 1) if line.startswith(sentence)][occurrence]
    tab.locator("input[type=range]").fill(str(step))
    assert tab.text_content(".caption").startswith(sentence)


def tables(tab):
    """The cells of each constraint's table in the current scene. "-" is a removed tuple."""
    return tab.locator(f"{CURRENT_SCENE} .card").evaluate_all(READ_TABLES_JS)


def texts(tab, selector):
    """The texts of the visible elements of the current scene that match the selector."""
    return tab.locator(f"{CURRENT_SCENE} {selector}").locator("visible=true").all_text_contents()


def test_propagation_lowers_tables_and_drops_values(report, visit):
    tab = visit(report(FUZZY + "propagate;"))
    assert tables(tab)["c1"] == ["0.9", "0", "0.7"]
    assert tables(tab)["constant"] == ["1"]
    go_to_step(tab, "remove x = b")
    assert tables(tab)["c1"][1] == "-"
    assert tables(tab)["c5"] == ["1", "0.6", "0.6", "-", "-", "-", "0.6", "0.6", "1"]
    click_button(tab, "back")
    assert tables(tab)["c1"][1] == "0"
    click_button(tab, "last")
    assert tables(tab)["constant"] == ["0.6"]


@pytest.mark.parametrize(
    "text",
    [
        FUZZY + "propagate using path;",
        FUZZY + "propagate via half;",
        WEIGHTED + "propagate using soft_arc;",
    ],
)
def test_the_last_step_shows_the_propagated_problem(report, visit, text):
    (result,) = scspl.loads(text).run()
    tab = visit(report(text))
    click_button(tab, "last")
    drawn = tables(tab)
    for constraint in result.problem.constraints:
        assert drawn[constraint.name] == [
            result.problem.semiring.format(level)
            if all(x in result.domains[v.name] for v, x in zip(constraint.scope, row, strict=True))
            else "-"
            for row, level in constraint.rows()
        ]


def test_propagation_via_starts_on_the_abstract_tables(report, visit):
    tab = visit(report(FUZZY + "propagate via half;"))
    assert tables(tab)["c3"] == ["true", "false", "false"]


def test_the_search_tree_gets_a_node_for_each_branch(report, visit):
    tab = visit(report(WEIGHTED + "solve top 4 using branch_and_bound;"))
    assert texts(tab, ".node > g") == ["root"]
    tries = [line[4:] for line in tab.locator(".log li").all_text_contents() if "try " in line]
    go_to_step(tab, "try")
    assert texts(tab, ".node > g") == ["root", tries[0]]
    assert texts(tab, ".domains [data-s=chosen]") == [tries[0][-1]]
    assert texts(tab, ".readout") == ["none yet"]
    click_button(tab, "last")
    assert texts(tab, ".node > g") == ["root", *tries]
    assert texts(tab, ".readout") == ["6"]
    assert texts(tab, ".phase b") == ["best: 6"]


def test_backtracking_restores_only_the_values_removed_at_deeper_nodes(visit):
    model = scspl.loads(FUZZY)
    page, semiring = Page(model), model.problem.semiring
    for event in [
        events.Started("search", semiring),
        events.Removed("x", "b", 0, "at the root"),
        events.Branched(1, "x", "a"),
        events.Removed("y", "c", 0, "below"),
        events.Pruned(1, 0),
        events.Branched(1, "x", "c"),
    ]:
        page.recorder(event)
    tab = visit(page.render())
    go_to_step(tab, "back")
    assert texts(tab, ".domains [data-s=fallen]") == ["b", "c"]
    assert texts(tab, ".outcome") == ["✗ 0"]
    click_button(tab, "forward")
    assert texts(tab, ".domains [data-s=fallen]") == ["b"]
    assert texts(tab, ".domains [data-s=chosen]") == ["c"]


def test_a_second_search_gets_a_separate_tree(report, visit):
    tab = visit(report(QUEENS + "solve all using branch_and_bound;"))
    assert tab.locator(".scene").count() == 2
    click_button(tab, "last")
    assert texts(tab, ".node > g").count("root") == 1


def test_each_cut_narrows_the_interval_of_the_optimum(report, visit):
    tab = visit(report(FUZZY + "solve using cuts(start = 0.7);"))
    assert texts(tab, ".range") == ["not known yet"]
    go_to_step(tab, "cut at 0.7")
    assert texts(tab, ".range") == ["0 to 0.7"]
    assert len(texts(tab, ".later")) == 1
    click_button(tab, "last")
    assert texts(tab, ".range") == ["0.6"]


def test_elimination_removes_each_variable_from_the_graph(report, visit):
    tab = visit(report(FUZZY + "solve using elimination;"))
    assert texts(tab, ".variable[data-s=gone]") == []
    click_button(tab, "forward")
    (gone,) = texts(tab, ".variable[data-s=gone]")
    assert tab.text_content(".caption").startswith(f"eliminate {gone}")
    assert tab.locator(".link[data-s=gone]").count() == 2
    assert tab.locator(".fresh[data-s=shown]").count() == 1
    click_button(tab, "last")
    assert texts(tab, ".variable[data-s=gone]") == ["x", "y", "z"]


def test_the_events_of_local_search_update_its_view(visit):
    model = scspl.loads(FUZZY)
    page = Page(model)
    for event in [
        events.Started("local search", model.problem.semiring),
        events.Found({"x": "b", "y": "a", "z": "a"}, 0),
        events.Sunk((0,), 1),
        events.Penalised(("c1",)),
        events.Repaired("x", "b", "c", 2),
    ]:
        page.recorder(event)
    tab = visit(page.render())
    click_button(tab, "last")
    assert texts(tab, ".binding")[:4] == ["xc", "ya", "za", "c11"]
    assert texts(tab, ".conflicts") + texts(tab, ".water") == ["2", "0"]
    go_to_step(tab, "sink")
    assert texts(tab, ".binding")[:4] == ["xb", "ya", "za", "c10"]


def test_going_back_restores_every_state_exactly(report, visit):
    directives = "solve all using branch_and_bound; solve via half; solve all using cuts;"
    tab = visit(report(FUZZY + "propagate;" + directives))
    walks = tab.locator(".stepper").evaluate_all("""steppers => steppers.map(root => {
        const state = () => [...root.querySelectorAll('[data-k], .caption')].map(
            e => [e.dataset.s, e.dataset.lit, e.textContent].join('|')).join();
        const walk = (action) => [...root.querySelectorAll('.log li')].map(() => {
            const before = state();
            root.querySelector(`[data-do=${action}]`).click();
            return before;
        });
        const there = walk('forward'), back = walk('back').reverse();
        return [there.length, new Set(there).size, there.every((s, at) => s === back[at])];
    })""")
    assert len(walks) == 4
    for steps, distinct, same in walks:
        assert same
        assert distinct == steps > 3


def test_keys_and_the_play_button_move_the_stepper(report, visit):
    tab = visit(report(FUZZY + "solve using branch_and_bound; show;"))
    count = tab.locator(".log li").count()

    def after(key):
        tab.keyboard.press(key)
        return int(tab.text_content("output").split("/")[0])

    assert after("ArrowRight") == 1  # The stepper is out of sight.
    tab.locator(".controls").scroll_into_view_if_needed()
    assert [after("ArrowRight"), after("ArrowLeft"), after("ArrowLeft")] == [2, 1, 1]
    assert after("Shift+ArrowRight") > 2
    assert tab.text_content(".caption").startswith("try")
    tab.focus(".stepper")
    assert [after("End"), after("ArrowRight"), after("Home")] == [count, count, 1]
    tab.clock.install()
    assert after("Space") == 2
    tab.clock.run_for(800 * count)
    assert tab.text_content("output") == f"{count} / {count}"
    assert tab.get_attribute("[data-do=play]", "aria-pressed") == "false"


def test_markup_in_names_is_escaped(report, visit):
    name = "</script><img src=x onerror=alert(1)><!--&amp;'"
    tab = visit(
        report(f"""
        semiring chain(bad, "</script><i>", "\\"><img>");
        var v[{{"{name}", "<b>"}}] in {{"{name}", "</svg><u>", plain}};
        constraint if v["<b>"] == "{name}" then "\\"><img>" else "</script><i>";
        require v["{name}"] == v["<b>"];
        abstraction s = support;
        propagate; solve all using branch_and_bound; solve using cuts; solve via s; show;
        """)
    )
    for button in tab.locator("[data-do=last]").all():
        button.click()
    assert tab.locator("img, u").count() == 0
    assert tab.locator("script").count() == 1 + tab.locator(".stepper").count()
    assert name in tab.text_content(".source")
    assert '"\\"><img>"' in tab.locator(".readout.best").all_text_contents()


def test_without_scripts_the_steps_are_a_list(report, visit):
    tab = visit(report(FUZZY + "solve;"), java_script_enabled=False)
    assert tab.locator(".verdict").last.is_visible()
    assert not tab.locator(".player").is_visible()
    tab.click(".log summary")
    assert tab.locator(".log li").last.is_visible()


def test_the_page_fits_a_narrow_screen_and_has_a_dark_theme(report, visit):
    html = report(QUEENS + "propagate; solve all using branch_and_bound; solve using cuts;")
    tab = visit(html, viewport={"width": 360, "height": 700}, color_scheme="dark")
    assert tab.evaluate("document.documentElement.scrollWidth") == 360

    def brightness():
        colour = tab.evaluate("getComputedStyle(document.body).backgroundColor")
        return int(colour.removeprefix("rgb(").split(",")[0])

    assert brightness() < 50
    tab.click(".theme")
    assert brightness() > 200


def test_a_repair_highlights_its_variable_and_counts_the_conflicts(report, visit):
    tab = visit(report(QUEENS + "solve using local_search(tier = plain, steps = 60);"))
    assert tab.locator(".scene").count() == 1
    go_to_step(tab, "repair", -1)
    _, name, _, _, value, conflicts, *_ = tab.text_content(".caption").split()
    assert texts(tab, ".binding:has([data-lit])") == [name[:-1] + value[:-1]]
    assert texts(tab, ".conflicts") == [conflicts]


def test_a_local_search_shows_its_given_start(report, visit):
    tab = visit(report(scspl.load(EXAMPLES / "sinking.scsp")))
    go_to_step(tab, "sink")
    assert texts(tab, ".binding")[:2] == ["xc", "yb"]


def test_a_step_shows_its_arithmetic_and_the_queue(report, visit):
    tab = visit(report(FUZZY + "propagate;"))
    assert texts(tab, ".queue") != ["none"]
    go_to_step(tab, "arc, from c2")
    working, _ = texts(tab, ".working")
    assert "max(min(" in working
    click_button(tab, "last")
    assert texts(tab, ".queue") == ["none"]


def test_elimination_shows_each_new_table(report, visit):
    tab = visit(
        report("semiring weighted; var x, y in 1..2; constraint x * y; solve using elimination;")
    )
    go_to_step(tab, "eliminate")
    (table,) = texts(tab, ".working")
    assert [line.split()[-1] for line in table.splitlines()] == ["level", "1", "2"]


@pytest.mark.parametrize("name", ["timetable", "crossword", "queens", "cuts", "sinking"])
def test_an_example_fits_a_1280_by_720_screen(report, visit, name):
    html = report(scspl.load(EXAMPLES / f"{name}.scsp"))
    tab = visit(html, viewport={"width": 1280, "height": 720})
    assert tab.locator("section .verdict").first.bounding_box()["y"] < 500
    heights = tab.locator(".stepper").evaluate_all("""steppers => steppers.flatMap(root =>
        ['first', 'last'].map(action => {
            root.querySelector(`[data-do=${action}]`).click();
            return root.querySelector('.player').offsetHeight;
        }))""")
    assert max(heights) <= 720 - tab.locator("nav").bounding_box()["height"]
    clipped = tab.locator(".scroll:has(table)").evaluate_all(
        "boxes => boxes.filter(b => b.scrollWidth > b.clientWidth).map(b => b.textContent)"
    )
    assert clipped == []
    labels = tab.locator("svg text, th, var").all_text_contents()
    assert [label for label in labels if label.endswith("…")] == []
