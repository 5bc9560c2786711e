"""Draws the boxes of a two-dimensional `no_overlap` to scale. The y axis points up."""

from collections.abc import Sequence
from fractions import Fraction

from scspl.base.numbers import Finite, brief
from scspl.base.values import display_text, split_name
from scspl.report.html.grids import COLOURS
from scspl.report.html.markup import Html, clip, element, note, omitted_note, panel
from scspl.report.html.schedule import ChartBox, PackedSheet
from scspl.report.html.svg import drawing, text, width_of

_WIDTH, _HEIGHT, _MARGIN = 1000, 640, 24
_MAX_SHEETS, _MAX_BOXES = 12, 2000


def packing(sheets: Sequence[PackedSheet]) -> Html | None:
    if not (used := [sheet for sheet in sheets if sheet.boxes]):
        return None
    first = used[:_MAX_SHEETS]
    shown = [PackedSheet(name, boxes[:_MAX_BOXES]) for name, boxes in first]
    chart = _PackingChart([box for sheet in shown for box in sheet.boxes], len(shown) > 1)
    return panel(
        "Packing",
        element("div.scroll", map(chart.draw, shown)),
        note("Point at a box to see its name, its size and its lower left corner."),
        omitted_note(len(shown), len(used), "sheets"),
        [omitted_note(_MAX_BOXES, len(s.boxes), f"boxes of {clip(s.name)}") for s in first],
    )


class _PackingChart:
    """All sheets have the same axes, so that their drawings can be compared."""

    def __init__(self, boxes: Sequence[ChartBox], several: bool) -> None:
        self._left, self._right = min(b.x for b in boxes), max(b.x + b.width for b in boxes)
        self._bottom, self._top = min(b.y for b in boxes), max(b.y + b.height for b in boxes)
        width, height = self._right - self._left, self._top - self._bottom
        scale = min(Fraction(_WIDTH) / width, Fraction(_HEIGHT) / height)
        self._scale = scale / 2 if several else scale
        self._indent = width_of(brief(self._bottom, 12), brief(self._top, 12)) + 12

    def _x(self, x: Finite) -> float:
        return self._indent + float((x - self._left) * self._scale)

    def _y(self, y: Finite) -> float:
        return _MARGIN + float((self._top - y) * self._scale)

    def draw(self, sheet: PackedSheet) -> Html:
        title, floor = clip(sheet.name, 40), self._y(self._bottom)
        labels = [text((self._indent, _MARGIN / 2), title, "start")]
        for x in (self._left, self._right):
            labels.append(text((self._x(x), floor + _MARGIN / 2), brief(x, 12), "small"))
        for y in (self._bottom, self._top):
            labels.append(text((self._indent - 6, self._y(y)), brief(y, 12), "small.end"))
        width = max(self._x(self._right), self._indent + width_of(title))
        size = width + width_of(brief(self._right, 12)) / 2 + _MARGIN, floor + _MARGIN
        boxes = map(self._box, sheet.boxes, range(len(sheet.boxes)))
        return drawing("packing", size, f"The boxes of {title}", labels, boxes, zoom=1)

    def _box(self, box: ChartBox, number: int) -> Html:
        x, y = self._x(box.x), self._y(box.y + box.height)
        width, height = float(box.width * self._scale), float(box.height * self._scale)
        label = ", ".join(map(display_text, split_name(box.name)[1])) or box.name
        fits = label and 0.86 * width_of(label) + 2 < width and height > 14
        size = f"{brief(box.width)} × {brief(box.height)}"
        tip = f"{clip(box.name, 200) or 'fixed'}: {size} at ({brief(box.x)}, {brief(box.y)})"
        return element(
            f"g.task.colour{number % COLOURS}" if box.name else "g.task.idle",
            element("title", tip),
            element("rect", x=x, y=y, width=max(width, 1.0), height=max(height, 1.0)),
            text((x + width / 2, y + height / 2), label) if fits else None,
        )
