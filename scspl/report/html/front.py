"""Draws a Pareto front, and embeds the controls and data that `front.js` needs to explore it."""

import itertools
from collections.abc import Sequence
from typing import Any, NamedTuple

from scspl.base.numbers import is_finite, is_number
from scspl.base.values import display_text
from scspl.core.constraint import Paletted
from scspl.core.results import SolveResult
from scspl.data.answers.sheets import once_per_object
from scspl.report.assignments import value_text
from scspl.report.html.levels import LevelScale, even_sample, short_level
from scspl.report.html.markup import Content, Html, clip, element, note, omitted_note, script_data
from scspl.report.html.plots import HEIGHT, Axes, dot, legend, ticks_across
from scspl.report.html.svg import CHARACTER_WIDTH, Point, drawing, path, text, width_of
from scspl.semirings import Form, Level, Semiring
from scspl.semirings.dominance import ranked
from scspl.semirings.names import Criterion, single_criteria
from scspl.transform import tabulated

_MAX_STATIC_POINTS, _MAX_ENUMERATED, _MAX_AXES = 100, 2000, 8
"""The most points that are drawn without the script, assignments that are tried, and axes."""
_MAX_POINTS, _MAX_VALUES, _MAX_CHOICES = 50_000, 4_000_000, 200
"""The most points in the page's data, values in their solutions, and levels in a drop-down list."""
_ALPHABET = "".join(chr(code) for code in range(35, 127) if chr(code) not in "<\\")
"""A column is stored as one character for each point if these suffice for its distinct values."""


class _Axis(NamedTuple):
    criterion: Criterion
    scale: LevelScale
    number: int

    def place(self, level: Level) -> float:
        return self.scale(self.criterion.of(level))

    @property
    def title(self) -> str:
        criterion = self.criterion
        return clip(criterion.name or f"{criterion.label}: {criterion.semiring.name}", 34)


def front_panel(result: SolveResult) -> Html | None:
    semiring, picked = result.problem.semiring, result.picked or 0
    if semiring.form is not Form.PARETO or not result.solutions:
        return None
    points = sorted({*even_sample(range(len(result.solutions)), _MAX_POINTS), picked})
    point_levels = [result.solutions[at].level for at in points]
    criteria, distinct = single_criteria(semiring), list(dict.fromkeys(point_levels))
    front = even_sample(distinct, _MAX_STATIC_POINTS)
    dominated = _dominated_levels(result, distinct)
    others = even_sample(dominated, 400 if len(criteria) <= 3 else 60)
    axes = [
        _Axis(criterion, LevelScale(criterion.semiring, map(criterion.of, distinct + others)), at)
        for at, criterion in enumerate(criteria)
    ]
    if len(axes) <= 3:
        views = [_scatter(semiring, xy, front, others) for xy in itertools.combinations(axes, 2)]
    else:
        views = [_parallel(semiring, axes[:_MAX_AXES], front, others)]
    interactive, proved = len(points) > 1, result.status == "optimal"
    marks = {"best": "optimal" if proved else "best found"}
    marks |= {"beaten": "dominated"} if others else {}
    data = {
        "numbers": [at + 1 for at in points],
        "picked": points.index(picked),
        "alphabet": _ALPHABET,
        "criteria": [_criterion_data(axis, point_levels) for axis in axes],
        "views": [vertices for _, vertices in views],
    }
    columns, omitted = _solution_data(result, points)
    return element(
        f"div.panel.pareto{'.live' if interactive else ''}{'.few' if len(points) < 40 else ''}",
        element("h3", "Pareto front" if proved else "Best points found so far"),
        legend(**marks),
        element("div.views", (picture for picture, _ in views)),
        element("div.still", omitted_note(len(front), len(distinct), "levels of the front")),
        omitted_note(len(points), len(result.solutions), "points"),
        omitted_note(len(others), len(dominated), "dominated levels"),
        omitted_note(_MAX_AXES, len(axes), "criteria in the plot"),
        [_controls(), omitted, script_data({**data, "columns": columns})] if interactive else None,
    )


def _dominated_levels(result: SolveResult, front: Sequence[Level]) -> list[Level]:
    """Return the levels that the front dominates, if enumerating assignments is quick and safe."""
    problem, semiring = result.problem, result.problem.semiring
    if problem.space > _MAX_ENUMERATED or len(problem.constraints) > 200 or len(front) > 100:
        return []
    problem = tabulated(problem)
    if not all(isinstance(constraint, Paletted) for constraint in problem.constraints):
        return []
    levels = dict.fromkeys(problem.levels(list(itertools.product(*map(range, problem.sizes)))))
    levels.pop(semiring.zero, None)
    return [level for level in levels if any(semiring.better(best, level) for best in front)]


Vertex = tuple[int, float, float, int, float, float]
"""Where a view draws a point: for x and then for y, the number of a criterion, and the coordinates
of the two ends of that criterion's scale."""


def _scatter(
    semiring: Semiring, pair: Sequence[_Axis], front: list[Level], others: list[Level]
) -> tuple[Html, list[Vertex]]:
    x, y = pair
    titles = x.scale.title(x.title), y.scale.title(y.title, "↓↑")
    frame = Axes(ticks_across(x.scale), y.scale.ticks(0.09), titles)
    places = {level: frame.at(x.place(level), y.place(level)) for level in front + others}
    size = 6 if len(front) < 40 else 3
    picture = frame.draw(
        f"The Pareto front: {y.title} against {x.title}",
        (dot("beaten", places[level], short_level(semiring, level), 3.5) for level in others),
        element("g.still", (dot("best", places[v], short_level(semiring, v), size) for v in front)),
        zoom=1.5,
    )
    (left, bottom), (right, top) = frame.at(0, 0), frame.at(1, 1)
    return picture, [(x.number, left, right, y.number, bottom, top)]


def _parallel(
    semiring: Semiring, axes: Sequence[_Axis], front: list[Level], others: list[Level]
) -> tuple[Html, list[Vertex]]:
    """Draw parallel coordinates: an axis for each criterion, and a line for each level."""
    widths = (2 * CHARACTER_WIDTH * axis.scale.label_width() for axis in axes)
    spacing = max(width_of(*(axis.title for axis in axes)), *widths, 160) + 30

    def at(axis: _Axis, place: float) -> Point:
        from_top = 1 - place if axis.scale.rising else place
        return spacing * (axis.number + 0.5), 40 + HEIGHT * from_top

    def line(look: str, level: Level) -> Html:
        steps = (s for a in axes for s in ("L" if a.number else "M", at(a, a.place(level))))
        route = path(f"profile.{look}", *steps)
        return element("g", element("title", short_level(semiring, level)), route)

    parts = [line("beaten", level) for level in others]
    parts.append(element("g.still", (line("best", level) for level in front)))
    vertices: list[Vertex] = []
    for axis in axes:
        (x, start), (_, end) = at(axis, 0), at(axis, 1)
        vertices.append((axis.number, x, x, axis.number, start, end))
        parts += [path("axis", "M", x, 32, "v", HEIGHT + 16), text((x, 12), axis.title, "title")]
        for place, words in axis.scale.ticks(0.1):
            parts.append(text((x - 7, at(axis, place)[1]), words, "small.end.halo"))
    label = "The Pareto front, the best of each criterion at the top"
    return drawing("plot.parallel", (spacing * len(axes), HEIGHT + 56), label, parts), vertices


def _packed(codes: list[int], count: int) -> str | list[int]:
    return "".join(map(_ALPHABET.__getitem__, codes)) if count <= len(_ALPHABET) else codes


def _criterion_data(axis: _Axis, levels: Sequence[Level]) -> dict[str, Any]:
    """Return the data of one criterion: its distinct levels, best first, and for each point a code,
    which is an index into these levels."""
    semiring = axis.criterion.semiring
    ordered, codes = ranked(semiring, map(axis.criterion.of, levels))
    data: dict[str, Any] = {
        "name": clip(axis.criterion.label),
        "texts": [clip(semiring.brief(level)) for level in ordered],
        "places": [round(axis.scale(level), 4) for level in ordered],
        "codes": _packed(codes, len(ordered)),
    }
    if semiring.total:
        data["total"] = True
        if all(map(is_number, ordered)) and any(map(is_finite, ordered)):
            data["rising"] = axis.scale.rising
    elif len(ordered) <= _MAX_CHOICES:
        data["above"] = [[int(semiring.leq(low, level)) for level in ordered] for low in ordered]
    return data


def _solution_data(result: SolveResult, points: Sequence[int]) -> tuple[list[Any], Content]:
    """For each output and variable: its name, its different values, and a code for each point."""
    solutions = [result.solutions[at] for at in points]
    outputs = dict.fromkeys(name for solution in solutions for name in solution.outputs)
    names = [*((n, True) for n in outputs), *((n, False) for n in solutions[0].assignment)]
    columns, room = [], _MAX_VALUES
    for name, is_output in names:
        if room <= 0:
            break
        texts: dict[str, int] = {}
        to_text = display_text if is_output else value_text

        @once_per_object
        def code(value: Any, texts: dict[str, int] = texts, to_text: Any = to_text) -> int:
            return texts.setdefault("" if value is None else clip(to_text(value), 2000), len(texts))

        codes = [code((s.outputs if is_output else s.assignment).get(name)) for s in solutions]
        columns.append({"name": clip(name), "texts": [*texts], "codes": _packed(codes, len(texts))})
        room -= len(points) + sum(map(len, texts))
    return columns, omitted_note(len(columns), len(names), "outputs and variables of each point")


def _controls() -> Html:
    """Return the controls of the explorer. `front.js` fills the empty elements."""

    def button(action: str, words: str) -> Html:
        return element("button", words, type="button", data_front=action)

    number = element("label", "Point ", element("input.number", type="number", min=1))
    paging = button("earlier", "Previous rows"), button("later", "Next rows")
    points = (
        element("p.tools", paging, element("span.count", aria_live="polite")),
        element("div.scroll.points", tabindex=0, role="group", aria_label="Points"),
    )
    plan = (
        element("p.tools", number, button("keep", "Keep to compare")),
        element("h3.current", aria_live="polite"),
        element("div.plan", tabindex=0, role="group", aria_label="Solution"),
    )
    return element(
        "div.explorer",
        note(
            "Click a point in a plot or in the table to see its solution, or use the arrow keys. "
            "The chosen point is red, and a point that you keep to compare is amber."
        ),
        element("div.filters", role="group", aria_label="Filters"),
        element("div.panels", element("div", points), element("div", plan)),
    )
