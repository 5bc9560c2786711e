"""Builds the SVG elements of the report's drawings, and measures their texts."""

from typing import TypeAlias

from scspl.report.html.markup import Attribute, Content, Html, element, join
from scspl.report.style import cell_width

CHARACTER_WIDTH = 8.5
"""The width of one cell of the drawings' fixed-width font, in their own units."""

Point: TypeAlias = tuple[float, float]


def width_of(*texts: str) -> float:
    return CHARACTER_WIDTH * max(map(cell_width, texts), default=0)


def drawing(kind: str, size: Point, label: str, *content: Content, zoom: float = 1.1) -> Html:
    """Return an SVG element of the CSS class `kind`, with `label` for screen readers."""
    width, height = round(size[0]), round(size[1])
    return element(
        f"svg.{kind}", *content, viewBox=f"0 0 {width} {height}", width=round(width * zoom),
        height=round(height * zoom), role="group", aria_label=label,
    )  # fmt: skip


def text(at: Point, words: str, look: str = "", **attributes: Attribute) -> Html:
    """Return SVG text, centred on a point unless `look` has the CSS class `start` or `end`."""
    return element(f"text.{look}".rstrip("."), words, x=at[0], y=at[1], **attributes)


def path(look: str, *steps: str | float | Point, **attributes: Attribute) -> Html:
    """Return an SVG path of the CSS classes `look`, from its commands, numbers and points."""
    flat = (part for step in steps for part in (step if isinstance(step, tuple) else (step,)))
    route = " ".join(part if isinstance(part, str) else f"{round(part, 1):g}" for part in flat)
    return element(f"path.{look}", d=route, **attributes)


def pill_width(words: str) -> float:
    return max(32.0, width_of(words) + 18)


def pill(at: Point, words: str, height: float = 32) -> Html:
    """Draw a text in a rounded box, which is a circle for one or two letters."""
    width = pill_width(words)
    x, y = at[0] - width / 2, at[1] - height / 2
    box = element("rect", x=x, y=y, width=width, height=height, rx=height / 2)
    return join(box, text(at, words))
