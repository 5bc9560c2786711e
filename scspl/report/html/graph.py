"""Draws the constraint graph with its tables, alone, or as an adjacency matrix, as room allows."""

import itertools
import math
from collections.abc import Callable, Iterable, Sequence

import numpy as np

from scspl.core import Problem, Variable
from scspl.report.html.markup import Html, clip, element
from scspl.report.html.svg import Point, drawing, path, pill, pill_width, text
from scspl.report.html.table_cards import TableCard

Scope = tuple[int, ...]

_MAX_WIDTH, _GAP = 1080, 22
_MAX_NODES, _MAX_EDGES = 50, 500
_MAX_MATRIX_SIDE = 80


def figure(variables: Sequence[Variable], cards: Sequence[TableCard]) -> Html | None:
    """Draw a problem as the papers on soft constraints do: the variables in a row, with unary
    tables above and other tables below. Return None if that is too wide."""
    if not 0 < len(variables) <= 10:
        return None
    above = {v: [card for card in cards if card.scope == (v,)] for v in variables}
    constants = [card for card in cards if not card.scope]
    names = {variable: clip(variable.name, 30) for variable in variables}
    slots = [max(_span(above[v]), pill_width(names[v]), 70) for v in variables]
    below = [card for card in cards if len(card.scope) > 1]
    margin = _span(constants) + 2 * _GAP if constants else 0
    inner = max(sum(slots) + _GAP * len(slots), _span(below) + _GAP, min(190 * len(slots), 760))
    if margin + inner > _MAX_WIDTH:
        return None
    spare = (inner - sum(slots)) / len(slots)
    ends = list(itertools.accumulate(slot + spare for slot in slots))
    xs = {v: margin + ends[at] - (slots[at] + spare) / 2 for at, v in enumerate(variables)}
    top = max((card.height + 2 for card in cards if len(card.scope) == 1), default=0)
    row = top + (46 if top else 20)
    lines, boxes = [], []
    for variable, unary_cards in above.items():
        for card, x in _in_row(unary_cards, xs[variable] - _span(unary_cards) / 2):
            lines.append(path("link", "M", x + card.width / 2, top, "L", xs[variable], row))
            boxes.append(card.draw((x, top - card.height)))
    boxes += [card.draw((x, 2)) for card, x in _in_row(constants, 2)]

    def middle(card: TableCard) -> float:
        return sum(xs[variable] for variable in card.scope) / len(card.scope)

    below.sort(key=middle)
    floor, left = row + 58 + 8 * len(below), margin + _GAP / 2
    for at, card in enumerate(below):
        # As near to its variables as the cards on either side allow.
        x = min(max(left, middle(card) - card.width / 2), margin + inner - _span(below[at:]) - 4)
        left, centre = x + card.width + _GAP, x + card.width / 2
        boxes.append(card.draw((x, floor)))
        lines += [path("link", "M", xs[v], row, "L", centre, floor) for v in card.scope]
    nodes = (element("g.variable", pill((xs[v], row), names[v])) for v in variables)
    bottoms = [row + 20, *(floor + c.height for c in below), *(c.height for c in constants)]
    size = margin + inner, max(bottoms) + 4
    label = "The constraint graph and its tables"
    picture = drawing("figure", size, label, lines, boxes, nodes, zoom=1.25)
    return element("div.scroll.follow", picture)


def _span(cards: Sequence[TableCard]) -> float:
    return sum(card.width for card in cards) + _GAP * max(0, len(cards) - 1)


def _in_row(cards: Sequence[TableCard], left: float) -> Iterable[tuple[TableCard, float]]:
    for card in cards:
        yield card, left
        left += card.width + _GAP


class GraphDrawing:
    """Positions the variables as nodes. A constraint on more than two variables is a hub, drawn as
    a small square."""

    def __init__(self, problem: Problem, scopes: Sequence[Scope]) -> None:
        self.scopes = scopes
        self._names = [clip(variable.name, 30) for variable in problem.variables]
        count = len(self._names)
        edges = [scope for scope in scopes if len(scope) == 2]
        hubs = [scope for scope in scopes if len(scope) > 2]
        edges += [(at, count + n) for n, scope in enumerate(hubs) for at in scope]
        widths = np.array([*map(pill_width, self._names), *[14] * len(hubs)])
        dense = len(edges) > 2.5 * len(widths) or len(edges) == count * (count - 1) / 2 > 3
        on_rings = dense or len(widths) < 3
        places = _rings(widths, count) if on_rings else _stress_layout(widths, edges)
        places -= (places - np.c_[widths / 2 + 6, np.full(len(widths), 22)]).min(axis=0)
        self._size = float((places[:, 0] + widths / 2).max() + 6), float(places[:, 1].max() + 22)
        self._places: list[Point] = [(x, y) for x, y in places.tolist()]
        self._hubs = dict(zip(hubs, self._places[count:], strict=True))
        self._dense = len(edges) > 80

    @classmethod
    def of(cls, problem: Problem) -> "GraphDrawing | None":
        """Lay out a problem's graph, or return None if it is too large to be readable."""
        if not 0 < len(problem.variables) <= _MAX_NODES:
            return None
        scopes = list(dict.fromkeys(tuple(sorted(s)) for s in problem.scopes if len(s) > 1))
        lines = sum(len(scope) if len(scope) > 2 else 1 for scope in scopes)
        hubs = sum(len(scope) > 2 for scope in scopes)
        return cls(problem, scopes) if lines <= _MAX_EDGES and hubs <= _MAX_NODES else None

    def link(self, scope: Scope, key: int | None = None, look: str = "link") -> Html:
        """Draw the edges of a scope: to its hub if it has one, and otherwise as a clique."""
        ends = [self._places[at] for at in scope]
        hub = self._hubs.get(scope)
        pairs = [(hub, end) for end in ends] if hub else itertools.combinations(ends, 2)
        steps = [step for a, b in pairs for step in ("M", a, "L", b)]
        square = ("M", (hub[0] - 5, hub[1] - 5), "h10v10h-10z") if hub else ()
        return path(look, *steps, *square, data_k=key)

    def draw(
        self, links: Iterable[Html], key: Callable[[int], int | None] = lambda _: None
    ) -> Html:
        nodes = (
            element("g.variable", pill(self._places[at], name), data_k=key(at))
            for at, name in enumerate(self._names)
        )
        kind = "graph.dense" if self._dense else "graph"
        return drawing(kind, self._size, "The constraint graph", links, nodes, zoom=1)


def _ring(widths: np.ndarray) -> np.ndarray:
    angles = 2 * math.pi * np.arange(len(widths)) / len(widths) - math.pi / 2 * (len(widths) > 2)
    return _without_overlap(110 * np.c_[np.cos(angles), np.sin(angles)], widths)


def _rings(widths: np.ndarray, count: int) -> np.ndarray:
    """Place the first `count` nodes on a circle, and the others (the hubs) on an inner circle."""
    outer = _ring(widths[:count])
    if count == len(widths):
        return outer
    angles = 2 * math.pi * np.arange(len(widths) - count) / (len(widths) - count)
    radius, inner = np.linalg.norm(outer[0]), max(50.0, 3.0 * len(angles))
    outer *= max(1, (inner + widths.max() / 2 + 20) / radius)
    return np.concatenate([outer, max(inner, radius / 2) * np.c_[np.cos(angles), np.sin(angles)]])


def _stress_layout(widths: np.ndarray, edges: Sequence[Scope]) -> np.ndarray:
    """Place the nodes so that their distances follow those in the graph, by stress majorisation
    (Gansner, Koren and North, "Graph drawing by stress majorization", 2004)."""
    count = len(widths)
    distances = np.where(np.eye(count), 0, np.inf)
    for a, b in edges:
        distances[a, b] = distances[b, a] = 1
    for at in range(count):
        distances = np.minimum(distances, distances[:, at, None] + distances[at])
    distances[np.isinf(distances)] = distances[np.isfinite(distances)].max() + 1
    weights = np.where(np.eye(count), 0, 1 / np.maximum(distances, 1) ** 2)
    solver = np.linalg.pinv(np.diag(weights.sum(axis=1)) - weights)
    # Classical multidimensional scaling gives the start. A tiny circular offset separates nodes
    # that it puts on the same point.
    centre = np.eye(count) - 1 / count
    sizes, axes = np.linalg.eigh(-centre @ distances**2 @ centre / 2)
    places = axes[:, :-3:-1] * np.sqrt(np.abs(sizes[:-3:-1])) + _ring(widths * 0) / 2000
    for _ in range(150):
        gaps = np.maximum(np.linalg.norm(places[:, None] - places, axis=2), 1e-6)
        pulls = weights * distances / gaps
        places = solver @ (np.diag(pulls.sum(axis=1)) - pulls) @ places
    length = min(110, 620 / max(np.ptp(places, axis=0).max(), 1))
    return _without_overlap(length * places, widths)


def _without_overlap(places: np.ndarray, widths: np.ndarray) -> np.ndarray:
    """Scale the positions up, by a factor of at most 5, until no two nodes touch."""
    gaps = np.abs(places[:, None] - places) + np.eye(len(widths))[:, :, None] * 1e9 + 1e-9
    needed = np.minimum(((widths[:, None] + widths) / 2 + 8) / gaps[..., 0], 38 / gaps[..., 1])
    enlarged: np.ndarray = places * min(5, max(1, needed.max()))
    return enlarged


def matrix(problem: Problem) -> tuple[Html, int]:
    """Draw the adjacency matrix, and return it with the number of variables in each of its rows."""
    count = len(problem.variables)
    step = math.ceil(count / _MAX_MATRIX_SIDE)
    side = math.ceil(count / step)
    marks = np.zeros((side, side), dtype=bool)
    for bins in {frozenset(at // step for at in s) for s in problem.scopes if len(s) > 1}:
        marks[np.ix_(list(bins), list(bins))] = True
    if step == 1:
        np.fill_diagonal(marks, False)
    runs = []
    for y, row in enumerate(marks):
        ends = np.flatnonzero(np.diff(np.r_[False, row, False])).reshape(-1, 2).tolist()
        runs += [f"M{start} {y}h{stop - start}v1h{start - stop}z" for start, stop in ends]
    first, last = (clip(problem.variables[at].name, 21) for at in (0, -1))
    picture = drawing(
        "matrix", (322, 346), "Which variables share a constraint",
        text((1, 11), first, "start.small"), text((321, 11), last, "end.small"),
        element("rect.frame", x=1, y=24, width=320, height=320),
        path("marks", *runs, transform=f"translate(1 24) scale({320 / side:.4f})"),
    )  # fmt: skip
    return picture, step
