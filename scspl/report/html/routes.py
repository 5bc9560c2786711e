"""Draws the lists of a sequence variable as routes on a map."""

from collections.abc import Hashable, Mapping, Sequence

from scspl.base.values import Value, display_text, key
from scspl.model.model import ListEnds
from scspl.report.html.coordinates import Coordinates
from scspl.report.html.grids import COLOURS
from scspl.report.html.markup import Html, clip, element
from scspl.report.html.svg import Point, drawing, path, text, width_of

_WIDTH, _HEIGHT, _MARGIN = 1000, 600, 28
_MAX_LABELS = 60
"""With more places than this, names appear only as tooltips."""
_ARROW_SIZE = 6
_ABOVE, _BELOW, _LINE_HEIGHT = -14, 17, 13
"""The two offsets of a name from its place, and the height of a name."""


class RouteMap:
    def __init__(
        self,
        lists: Mapping[str, Sequence[Value]],
        left_out: Sequence[Value],
        ends: Mapping[str, ListEnds],
        coordinates: Coordinates,
    ) -> None:
        self._lists, self._left_out, self._coordinates = lists, left_out, coordinates

        def on_map(end: Value | None) -> list[Value]:
            return [end] if end is not None and key(end) in coordinates else []

        self._ends = {name: list(map(on_map, ends.get(name, ListEnds()))) for name in lists}
        """For each list, `[start]` and `[end]`, or `[]` for an end that is not on the map."""
        self._depots = {key(d): d for pair in self._ends.values() for end in pair for d in end}
        places = [*(item for items in lists.values() for item in items), *left_out]
        xs, ys = zip(*(coordinates[k] for k in (*map(key, places), *self._depots)), strict=True)
        self._left, self._top = min(xs), max(ys)
        width, height = max(xs) - min(xs), max(ys) - min(ys)
        self._scale = 1 / (max(width / _WIDTH, height / _HEIGHT) or 1)
        self._labelled = len(xs) <= _MAX_LABELS
        names = map(_label, [*places, *self._depots.values()] if self._labelled else ())
        self._indent = _MARGIN + width_of(*names) / 2
        self._size = width * self._scale + 2 * self._indent, height * self._scale + 2 * _MARGIN
        self._name_points = self._place_names(places) if self._labelled else {}

    def _place_names(self, items: Sequence[Value]) -> dict[Hashable, Point]:
        """Put each name above or below its place. A name that would overlap another is left out."""
        points: dict[Hashable, Point] = {}
        taken: list[tuple[float, float, float]] = []
        for place in (*self._depots.values(), *items):
            (x, y), half = self._point(place), 0.43 * width_of(_label(place)) + 2
            offsets = (_BELOW, _ABOVE) if key(place) in self._depots else (_ABOVE, _BELOW)
            for row in (y + offset for offset in offsets):
                if key(place) not in points and all(
                    abs(x - other_x) >= half + other_half or abs(row - other_row) >= _LINE_HEIGHT
                    for other_x, other_row, other_half in taken
                ):
                    points[key(place)] = x, row
                    taken.append((x, row, half))
        return points

    def _name(self, place: Value) -> Html | None:
        point = self._name_points.get(key(place))
        return point and text(point, _label(place), "small.halo")

    def _point(self, place: Value) -> Point:
        x, y = self._coordinates[key(place)]
        right, down = (x - self._left) * self._scale, (self._top - y) * self._scale
        return self._indent + right, _MARGIN + down

    def draw(self, title: str) -> Html:
        used = [(name, items) for name, items in self._lists.items() if items]
        routes = (self._route(name, items, at) for at, (name, items) in enumerate(used))
        absent = (self._stop(item, "in no list") for item in self._left_out)
        parts = routes, element("g.absent", absent), map(self._depot, self._depots.values())
        return drawing("map", self._size, f"A map of {title}", parts, zoom=1)

    def _route(self, name: str, items: Sequence[Value], number: int) -> Html:
        start, end = self._ends[name]
        points = [self._point(place) for place in (*start, *items, *end)]
        inner = points[len(start) : len(points) - len(end)]
        outer = [leg for leg, depot in ((points[:2], start), (points[-2:], end)) if depot]
        return element(
            f"g.route.colour{number % COLOURS}",
            element("title", clip(name, 200)),
            path("leg", "M", inner[0], "L", *inner),
            (path("leg.outer", "M", a, "L", b) for a, b in outer),
            _arrow(*points[:2]) if len(points) > 1 else None,
            (self._stop(item, f"item {at} of {clip(name)}") for at, item in enumerate(items, 1)),
        )

    def _depot(self, depot: Value) -> Html:
        x, y = self._point(depot)
        title = element("title", f"{clip(display_text(depot), 200)}: a start or an end")
        square = element("rect", x=x - 6, y=y - 6, width=12, height=12)
        return element("g.depot", title, square, self._name(depot))

    def _stop(self, item: Value, where: str) -> Html:
        x, y = self._point(item)
        title = element("title", f"{clip(display_text(item), 200)}: {where}")
        circle = element("circle", cx=x, cy=y, r=5 if self._labelled else 3.5)
        return element("g.stop", title, circle, self._name(item))


def _label(place: Value) -> str:
    return clip(display_text(place), 20)


def _arrow(start: Point, end: Point) -> Html | None:
    """A triangle in the middle of a leg, which points to the leg's end."""
    a, b = complex(*start), complex(*end)
    if a == b:
        return None
    along = _ARROW_SIZE * (b - a) / abs(b - a)
    tip, *others = ((a + b) / 2 + along * turn for turn in (1, -1 + 0.8j, -1 - 0.8j))
    return path("arrow", "M", (tip.real, tip.imag), "L", *((p.real, p.imag) for p in others), "Z")
