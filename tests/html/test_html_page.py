"""The contents of the HTML report, checked without a browser."""

import json
import re
from fractions import Fraction
from pathlib import Path

import pytest
from pygments.util import ClassNotFound
from support.markup import visible_text

import scspl
from scspl.base.errors import ScsplError
from scspl.cli.main import main
from scspl.core import events
from scspl.model import Model, Settings
from scspl.report.html import Page, recorder, source
from scspl.report.html.hasse import HasseDiagram
from scspl.report.html.levels import LevelScale
from scspl.semirings import PROBABILISTIC, WEIGHTED, Chain, Subsets

CASES = Path(__file__).parent.parent / "cases"
QUEENS = (CASES / "language-queens.scsp").read_text().split("solve")[0]
INF = float("inf")
MODELS = [
    model
    for folder in (CASES, CASES.parent.parent / "examples")
    for model in sorted(folder.glob("*.scsp"))
    if "error" not in model.stem and "Too big for a browser" not in model.read_text()
]


@pytest.mark.parametrize("case", MODELS, ids=lambda case: case.stem)
def test_every_model_gets_a_self_contained_page_with_valid_links(case, tmp_path, capsys):
    file = tmp_path / "report.html"
    main([str(case), "--html", str(file), "--json", "--explain", "--time-limit", "1"])
    document = json.loads(capsys.readouterr().out)
    html = file.read_text(encoding="utf-8")
    assert html.count('<section id="directive-') >= len(document["results"])
    for result in document["results"]:
        assert result.get("status", "") in visible_text(html)
    assert "default-src &#x27;none&#x27;" in html
    assert not re.search(r'\b(src|style)="|href="[^#]|url\(|@import', html)
    assert set(re.findall(r'href="#([^"]*)"', html)) <= set(re.findall(r'id="([^"]*)"', html))
    for body, data in re.findall(r'class="stepper"(.*?)json">(.*?)</script>', html, flags=re.S):
        changed = {str(key) for step in json.loads(data) for part in step for key in part}
        assert changed <= set(re.findall(r'data-k="(\d+)"', body))


def test_the_page_marks_the_constraint_that_limits_a_fuzzy_level(report):
    text = """semiring fuzzy; var x in {a, b};
    constraint taste: x { a -> 0.9; b -> 0.1 }
    constraint price: x { a -> 0.4; b -> 1 }"""
    assert (
        "taste line 2 0.9 price line 3 0.4 makes the level worse combined (×) 0.4"
        in visible_text(report(text))
    )


def test_hasse_diagrams_draw_only_the_covering_relation():
    cube, chain = Subsets("abc"), Chain(["bad", "fair", "good"])
    assert len(HasseDiagram(cube, cube.levels()).covers) == 12
    assert HasseDiagram(chain, chain.levels()).covers == [[0, 1], [1, 2]]


def test_an_abstraction_has_an_arrow_for_each_level(report):
    html = report("semiring fuzzy; var x in 1..3; constraint x / 5; solve via threshold(0.5);")
    assert html.count('class="arrow alpha"') == 6  # 0, 0.2, 0.4, 0.6, 1, and γ(false) = 0.5
    assert html.count('class="arrow gamma"') == 2
    assert (
        "infinitely many levels. Shown: forbidden, neutral and the levels in the"
        in visible_text(html)
    )


def test_a_structure_without_an_order_has_no_diagram(report):
    text = """semiring fuzzy;
    semiring Odd { levels 0..2; plus(a, b) = if a == 0 then b else if b == 0 then a else b;
                   times(a, b) = min(a, b); }
    check Odd;"""
    assert "does not define a partial order" in visible_text(report(text))


def test_the_page_shows_the_elimination_of_auxiliary_variables():
    page = Page(scspl.loads("semiring weighted; var x in 1..2; constraint x;"))
    page.recorder(events.Eliminated("auxiliary 1", 2, ("x",)))
    assert "auxiliary 1 2 a table on x" in visible_text(page.render())


def test_the_plot_of_a_pareto_front_also_shows_dominated_points(report):
    html = report("""semiring product(weighted, weighted); var x in 1..4;
    constraint ([1, 2, 3, 3][x], [5, 3, 4, 1][x]);""")
    plot = html[html.index("Pareto front") :].split("</svg>")[0]
    points = re.findall(r'class="(\w+)" cx="(.*?)" cy="(.*?)".*?<title>(.*?)<', plot)
    assert [(look, level) for look, _, _, level in points] == [
        ("beaten", "(3, 4)"),
        ("best", "(1, 5)"),
        ("best", "(2, 3)"),
        ("best", "(3, 1)"),
    ]
    for axis in (1, 2):  # The first cost grows rightwards, the second falls downwards.
        places = [float(point[axis]) for point in points[1:]]
        assert places == sorted(set(places))


def test_level_scales_handle_numbers_beyond_the_range_of_floats():
    huge = 10**400
    costs = LevelScale(WEIGHTED, [huge, huge + 1, huge + 2, INF])
    assert [costs(huge), costs(huge + 1), costs(huge + 2), costs(INF)] == [0, 0.425, 0.85, 1]
    assert not costs.rising
    chances = LevelScale(PROBABILISTIC, [Fraction(1, huge**2), Fraction(1, huge), 1])
    assert chances(Fraction(1, huge)) == pytest.approx(0.5)


@pytest.mark.parametrize(
    ("semiring", "level"),
    [
        ("weighted", "x * 10^5000 + y"),
        ("probabilistic", "1 / 10^(400 * x + y)"),
        ("bipolar(weighted)", "x - 2 * y"),
        ("fuzzy(-inf, 0)", "if x == 1 then -inf else -y * 10^400"),
        ("lex(weighted, fuzzy)", "(x, 1 / y)"),
        ("product(weighted, weighted)", "(x * 10^400 + y, if x == 1 then inf else 20 - x)"),
        ("product(weighted, fuzzy, boolean)", "(x, x / 12, y > 1)"),
        ("product(subsets({a, b}), weighted)", "(if x > 1 then {a} else {b}, x + y)"),
    ],
)
def test_extreme_levels_get_finite_coordinates(report, semiring, level):
    html = report(f"""semiring {semiring}; var x in 1..12; var y in 1..2; constraint {level};
    solve using enumerate; solve using branch_and_bound; propagate; show;""")
    coordinates = re.findall(r' (?:d|x|y|cx|cy|width|height)="([^"]*)"', html)
    assert coordinates
    assert not [c for c in coordinates if re.search(r"nan|inf|e\+", c)]
    assert visible_text(html).count("optimal") >= 4


def test_the_event_recorder_is_false_when_full_and_is_reset_for_the_next_result():
    model = scspl.loads(QUEENS)
    page = Page(model)
    for _ in range(recorder.EVENTS):
        page.recorder(events.Penalised(()))
    assert page.recorder
    assert "Recording stopped" not in page.render()
    page.recorder(events.Penalised(()))
    assert not page.recorder
    page.add(model.run()[0], None)
    assert page.recorder
    assert f"Recording stopped after {recorder.EVENTS:,} events" in page.render()
    page.recorder(events.Penalised(("c",) * (recorder.CHANGES + 1)))
    assert not page.recorder


def test_a_run_that_fails_still_has_a_page(tmp_path):
    model, file = tmp_path / "m.scsp", tmp_path / "m.html"
    model.write_text("semiring weighted; var x in 1..2; solve; solve using cuts; solve;")
    assert main([str(model), "--html", str(file)]) == 1
    text = visible_text(file.read_text(encoding="utf-8"))
    for part in ("error[refused]", "optimal level 0", "no result", "1 later directive did not"):
        assert part in text


def test_the_page_is_rendered_even_if_a_formula_is_undefined():
    model = scspl.loads("""semiring weighted; var x[1..30] in 0..1;
    constraint 1 / max(x[i] for i in 1..30)^2 + max(x) * min(x); solve using enumerate;""")
    page = Page(model)
    with pytest.raises(ScsplError) as raised:
        list(model.results(Settings(listener=page.recorder)))
    assert "a formula over 30 variables" in visible_text(page.render(raised.value.diagnostics))


def test_the_page_works_without_source_text_or_a_lexer(report, monkeypatch):
    assert 'id="model"' not in report(Model(scspl.loads(QUEENS).problem))
    assert '<span class="keyword">semiring</span>' in report(QUEENS)

    def missing(name, **options):
        raise ClassNotFound(name)

    monkeypatch.setattr(source, "get_lexer_by_name", missing)
    assert '<li id="line-1">semiring fuzzy;</li>' in report(QUEENS)


def test_eighty_queens_are_summarised(report):
    html = report(scspl.loads(QUEENS + "solve using branch_and_bound;", n=80), time_limit=1)
    assert len(html) < 600_000
    assert "of 3,160 tables" in visible_text(html)
    assert "too big to draw" in visible_text(html)


def test_ten_thousand_variables_are_summarised(report):
    html = report("""semiring weighted; var x[1..10000] in 0..1;
    for i in 1..9999 { prefer x[i] != x[i + 1] else 1; } solve using elimination;""")
    assert len(html) < 600_000
    for part in (
        "Showing 2,400 of 10,000 elements",
        "stands for 125 variables",
        "Recording stopped",
    ):
        assert part in visible_text(html)
