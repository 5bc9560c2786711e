"""Axes, and the plots of a solve's bounds over time."""

import itertools
from collections.abc import Sequence
from fractions import Fraction

from scspl.base.numbers import brief
from scspl.core.results import SolveResult
from scspl.report.html import markup
from scspl.report.html.levels import LevelScale, even_sample, round_numbers, short_level
from scspl.report.html.markup import Content, Html, clip, element, note, omitted_note, panel
from scspl.report.html.svg import CHARACTER_WIDTH, Point, drawing, path, text, width_of
from scspl.report.phrases import bound_name
from scspl.semirings import Form, Level, Semiring
from scspl.semirings.names import Criterion

Ticks = Sequence[tuple[float, str]]

WIDTH, HEIGHT = 400, 210
_MAX_POINTS, _MAX_CRITERIA = 400, 8
_MIN_SECONDS = 0.5
"""A shorter solve is not plotted, as its timing depends more on the machine than on the problem."""


class Axes:
    """A frame in which both coordinates run from 0 to 1."""

    def __init__(self, x_ticks: Ticks, y_ticks: Ticks, titles: tuple[str, str]) -> None:
        self._x_ticks, self._y_ticks, self._titles = x_ticks, y_ticks, titles
        self._overhang = width_of(*(words for _, words in x_ticks)) / 2
        self._left = max(width_of(*(words for _, words in y_ticks)) * 0.87 + 14, self._overhang)

    def at(self, x: float, y: float) -> Point:
        return self._left + 14 + WIDTH * x, 42 + HEIGHT * (1 - y)

    def draw(self, label: str, *content: Content, zoom: float = 1.1) -> Html:
        floor, right = HEIGHT + 56, self._left + WIDTH + 28
        parts = [path("axis", "M", self._left, 28, "V", floor, "H", right)]
        for place, words in self._x_ticks:
            x = self.at(place, 0)[0]
            parts += [path("grid", "M", x, 28, "V", floor), text((x, floor + 14), words, "small")]
        for place, words in self._y_ticks:
            y = self.at(0, place)[1]
            parts.append(path("grid", "M", self._left, y, "H", right))
            parts.append(text((self._left - 7, y), words, "small.end"))
        parts.append(text((self._left + WIDTH / 2 + 14, floor + 36), self._titles[0], "title"))
        parts.append(text((2, 11), self._titles[1], "title.start"))
        size = right + max(4, self._overhang - 14), floor + 48
        return element("div.scroll", drawing("plot", size, label, parts, *content, zoom=zoom))


def ticks_across(scale: LevelScale, width: float = WIDTH) -> Ticks:
    return scale.ticks((scale.label_width() * CHARACTER_WIDTH + 14) / width)


def dot(look: str, at: Point, words: str, radius: float = 5) -> Html:
    return element(f"circle.{look}", element("title", words), cx=at[0], cy=at[1], r=radius)


def legend(**entries: str) -> Html:
    return element("p.legend", (element(f"span.{look}", words) for look, words in entries.items()))


def bounds_panels(result: SolveResult) -> list[Html]:
    """Plot the best level and the bound over time. A `product` gets a plot for each criterion."""
    semiring, history = result.problem.semiring, even_sample(result.history, _MAX_POINTS)
    if len({moment[1:] for moment in history}) < 2 or history[-1].seconds < _MIN_SECONDS:
        return []
    times = [moment.seconds for moment in history]
    omitted = omitted_note(len(history), len(result.history), "updates")
    whole, panels = Criterion("level", (), semiring), []
    is_pareto = semiring.form is Form.PARETO
    for criterion in whole.factors[:_MAX_CRITERIA] if is_pareto else [whole]:
        factor, component, label = criterion.semiring, criterion.of, clip(criterion.label, 30)
        found = [factor.sum(map(component, m.best)) if m.best else None for m in history]
        bounds = [component(moment.bound) for moment in history]
        if is_pareto and len({*found, *bounds} - {None}) < 2:
            continue  # Neither the best level nor the bound of this criterion ever changed.
        title = f"Bounds over time, {label}" if is_pareto else "Bounds over time"
        plot = _over_time(factor, label, times, found, bounds)
        joined = None if factor.total else note("The plot shows the + of the levels found.")
        panels.append(panel(title, plot, joined, omitted, kind="bounds"))
    return panels if is_pareto else [*panels, *_improvements(result)]


def _improvements(result: SolveResult) -> list[Html]:
    """Which method found each improvement, where several methods took part."""
    if len(result.stats.get("methods", ())) < 2:
        return []
    semiring = result.problem.semiring
    rows = [
        markup.cells(method or "the start", str(count), short_level(semiring, level), f"{at:.2f}")
        for method, count, level, at in result.improvements
    ]
    header = ["Found by", "Improvements", "Level reached", "Seconds"]
    omitted = omitted_note(_MAX_POINTS, len(rows), "lines")
    listed = markup.table(header, rows[-_MAX_POINTS:])
    return [panel("Improvements", listed, omitted)] if rows else []


def _over_time(
    semiring: Semiring, name: str, times: list[float], found: list[Level], bounds: list[Level]
) -> Content:
    scale = LevelScale(semiring, (level for level in found + bounds if level is not None))
    end = max(*times, 1e-6)
    unit, factor = ("seconds", 1) if end >= 1 else ("milliseconds", 1000)
    x_ticks = [(n / (end * factor), brief(n)) for n in round_numbers(0, Fraction(end * factor))]
    last = [level for level in (found[-1], bounds[-1]) if level is not None]
    axes = Axes(x_ticks, scale.ticks(0.09, last), (unit, scale.title(name, "↓↑")))
    parts = []
    for look, levels in (("bound", bounds), ("best", found)):
        known = [(t, level) for t, level in zip(times, levels, strict=True) if level is not None]
        changes = [next(run) for _, run in itertools.groupby(known, key=lambda pair: pair[1])]
        points = [axes.at(t / end, scale(level)) for t, level in changes]
        if points:
            steps = (step for x, y in points[1:] for step in ("H", x, "V", y))
            parts.append(path(f"series.{look}", "M", points[0], *steps, "H", axes.at(1, 0)[0]))
        if len(points) <= 40:
            pairs = zip(points, changes, strict=True)
            parts += [dot(look, at, short_level(semiring, level), 4) for at, (_, level) in pairs]
    key = legend(best="best level found", bound=bound_name(semiring))
    return key, axes.draw("The bounds over time", parts)
