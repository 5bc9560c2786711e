"""Hasse diagrams of semirings, and abstractions as arrows between two of them."""

from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np

from scspl.base.errors import ScsplError
from scspl.core import Problem
from scspl.report.html.levels import even_sample, short_level, used_levels, worst_first
from scspl.report.html.markup import Html, clip, element, join, note, panel, tags
from scspl.report.html.plots import legend
from scspl.report.html.svg import Point, drawing, path, pill, pill_width, text, width_of
from scspl.report.phrases import property_phrases
from scspl.semirings import Level, Semiring

if TYPE_CHECKING:
    from scspl.abstraction import Abstraction

_MAX_PARTIAL_ORDER, _MAX_TOTAL_ORDER, _MAX_SAMPLE = 32, 16, 12
"""The largest partial and total orders that are drawn whole, and the size of a sample."""
_RANK_HEIGHT, _HUES = 56, 6


def _levels_to_draw(semiring: Semiring, problem: Problem) -> tuple[list[Level], str | None]:
    """Return the levels to draw, and a remark if they are only a sample."""
    size = semiring.size
    if size is not None and size <= (_MAX_TOTAL_ORDER if semiring.total else _MAX_PARTIAL_ORDER):
        return list(semiring.levels()), None
    is_model_semiring = semiring == problem.semiring
    found = used_levels(problem) if is_model_semiring else even_sample(semiring.samples(), 7)
    found = worst_first(semiring, [*found, semiring.zero, semiring.one])
    which = "the levels" if len(found) <= _MAX_SAMPLE else "some of the levels"
    which = f"{which} in the model's tables" if is_model_semiring else "a few levels"
    sample = found if len(found) <= _MAX_SAMPLE else even_sample(found, 8)
    return [*sample, semiring.zero, semiring.one, semiring.top], _sample_remark(semiring, which)


def _sample_remark(semiring: Semiring, which: str) -> str:
    size = semiring.size
    count = "infinitely many" if size is None else f"{size:,}" if size < 10**15 else "very many"
    return f"{clip(semiring.name, 60)} has {count} levels. Shown: forbidden, neutral and {which}."


class HasseDiagram:
    """The layout of some levels: better levels are higher, and lines show the covering relation."""

    def __init__(self, semiring: Semiring, levels: Sequence[Level]) -> None:
        self.semiring = semiring
        self.levels = levels = list(dict.fromkeys(levels))
        below = np.array([[a != b and semiring.leq(a, b) for b in levels] for a in levels])
        through = below @ below
        self.ordered = not (through & ~below).any()
        """False if the + of a faulty semiring does not define a partial order."""
        self.covers: list[list[int]] = np.argwhere(below & ~through).tolist()
        self._ranks = [0] * len(levels)
        for at in np.argsort(below.sum(axis=0), kind="stable").tolist():
            lower_ranks = (self._ranks[a] for a, b in self.covers if b == at)
            self._ranks[at] = max(lower_ranks, default=-1) + 1
        self._words = [short_level(semiring, level) for level in levels]
        self._xs: dict[int, float] = {}
        spacing = max(map(pill_width, self._words)) + 18
        self.rank_count = max(self._ranks) + 1
        for rank in range(self.rank_count):
            row = [at for at, level_rank in enumerate(self._ranks) if level_rank == rank]
            row.sort(key=lambda at: sum(xs := self._lower_xs(at)) / max(1, len(xs)))
            self._xs |= {at: spacing * (n - (len(row) - 1) / 2) for n, at in enumerate(row)}
        self.width = 2 * max(self._xs.values()) + spacing + 20
        self.centre, self.top = self.width / 2, 20.0
        self.height = _RANK_HEIGHT * (self.rank_count - 1.0)

    def _lower_xs(self, at: int) -> list[float]:
        return [self._xs.get(a, 0) for a, b in self.covers if b == at]

    def _place(self, at: int) -> Point:
        rise = self._ranks[at] / (self.rank_count - 1) if self.rank_count > 1 else 0.5
        return self.centre + self._xs[at], self.top + self.height * (1 - rise)

    def exit(self, level: Level, sign: int, drop: float) -> list[Point]:
        """Route an arrow from a level to the left (`sign` -1) or right (1) edge of the diagram. It
        runs between two ranks if other levels are in the way. `drop` is its vertical offset."""
        at = self.levels.index(level)
        x, y = self._place(at)
        start = x + sign * (pill_width(self._words[at]) / 2 + 1), y + drop
        row = [other for other, rank in enumerate(self._ranks) if rank == self._ranks[at]]
        ahead = sum(sign * self._xs[other] > sign * self._xs[at] for other in row)
        if not ahead:
            edge = self.centre + sign * (self.width / 2 - 24)
            return [start, (edge, start[1])] if sign * edge > sign * start[0] + 10 else [start]
        lane = y + (1 if drop > 0 else -1) * min(17 + 5 * ahead, _RANK_HEIGHT - 18)
        turn = start[0] + 10 * sign
        return [start, (turn, start[1]), (turn, lane), (self.centre + sign * self.width / 2, lane)]

    def lines(self) -> Html:
        parts = []
        for a, b in self.covers:
            start, end = self._place(a), self._place(b)
            # A line that skips a rank is curved, so that it does not seem to end at a level in
            # between.
            bow = 0.0 if self._ranks[b] - self._ranks[a] == 1 else 45.0
            via = (start[0] + end[0]) / 2 + bow, (start[1] + end[1]) / 2
            parts.append(path("cover", "M", start, "Q", via, end))
        return join(parts)

    def nodes(self, hues: dict[Level, int] | None = None) -> Html:
        roles = {self.semiring.zero: "forbidden", self.semiring.one: "neutral"}
        return join(
            element(
                f"g.level.hue{hues[level] % _HUES}" if hues else "g.level",
                element("title", roles.get(level) or clip(self.semiring.brief(level), 200)),
                pill(self._place(at), self._words[at], 30),
                data_s=None if hues else roles.get(level),
            )
            for at, level in enumerate(self.levels)
        )


def semiring_panel(name: str, semiring: Semiring, problem: Problem) -> Html:
    levels, remark = _levels_to_draw(semiring, problem)
    diagram = HasseDiagram(semiring, levels)
    if not diagram.ordered:
        remark = "There is no diagram, because this + does not define a partial order."
        return panel(clip(name, 60), note(remark))
    if semiring.total:
        diagram.height *= 0.8
    size = diagram.width, diagram.height + 40
    picture = drawing("hasse", size, f"The order of {clip(name)}", diagram.lines(), diagram.nodes())
    facts = tags(
        *property_phrases(semiring),
        f"forbidden = {short_level(semiring, semiring.zero)}",
        f"neutral = {short_level(semiring, semiring.one)}",
    )
    body = element("div.scroll", picture)
    return panel(clip(name, 60), facts, body, note(remark) if remark else None, kind="order")


def abstraction_panel(abstraction: "Abstraction", problem: Problem) -> Html:
    source, target = abstraction.source, abstraction.target
    title = clip(abstraction.name, 60)
    concrete, remark = _levels_to_draw(source, problem)
    abstract, target_remark = _levels_to_draw(target, problem)
    try:
        if target_remark:
            abstract = [target.zero, target.one, *map(abstraction.alpha, concrete)]
            target_remark = _sample_remark(target, "the images under α of the levels on the left")
        gamma = {level: abstraction.gamma(level) for level in abstract}
        alpha = {level: abstraction.alpha(level) for level in [*concrete, *gamma.values()]}
    except ScsplError as error:
        return panel(title, note(f"Cannot draw α and γ: {error.diagnostics[0].message}."))
    left, right = HasseDiagram(source, list(alpha)), HasseDiagram(target, [*gamma, *alpha.values()])
    names = [clip(semiring.name, 30) for semiring in (source, target)]
    spans = [max(d.width, width_of(n) + 8) for d, n in zip((left, right), names, strict=True)]
    left.centre, right.centre = spans[0] / 2, spans[0] + 170 + spans[1] / 2
    left.height = right.height = max(left.height, right.height) * (0.8 if source.total else 1)
    left.top = right.top = 54
    hues = {level: at for at, level in enumerate(worst_first(target, right.levels))}
    arrows = []
    for level, image in alpha.items():
        arrows.append(_arrow("alpha", left.exit(level, 1, -4), right.exit(image, -1, -4), 1))
    for level, image in gamma.items():
        arrows.append(_arrow("gamma", right.exit(level, -1, 7), left.exit(image, 1, 7), -1))
    picture = drawing(
        "hasse", (sum(spans) + 170, left.height + 76), f"α and γ of {title}",
        text((left.centre, 14), names[0], "head"), text((right.centre, 14), names[1], "head"),
        left.lines(), right.lines(), arrows,
        left.nodes({level: hues[image] for level, image in alpha.items()}), right.nodes(hues),
    )  # fmt: skip
    key = legend(alpha="α abstracts", gamma="γ concretises")
    remark = remark and f"{remark} The images under γ are shown too."
    remarks = "A level has the colour of its image under α.", remark, target_remark
    words = note(" ".join(filter(None, remarks)))
    return panel(title, key, element("div.scroll", picture), words, kind="order")


def _arrow(look: str, tail: list[Point], head: list[Point], sign: int) -> Html:
    end = head[0]
    head = [*head[:0:-1], (end[0] - 8 * sign, end[1])]
    middle = (tail[-1][0] + head[0][0]) / 2
    curve = middle, tail[-1][1], middle, head[0][1], head[0]
    return element(
        f"g.arrow.{look}",
        # Further points after `M` are lines.
        path("shaft", "M", *tail, "C", *curve, "L", *head),
        path("tip", "M", end, "l", -9 * sign, -4, "v8z"),
    )
