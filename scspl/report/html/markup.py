"""Builds HTML and SVG. Any string that is not an `Html` is treated as text, and is escaped."""

import html
import json
from collections.abc import Iterable, Sequence
from typing import TypeAlias

from scspl.base.values import printable
from scspl.report.style import cell_width

CHARACTER_WIDTH = 8.5
"""The width of one cell of the drawings' fixed-width font, in their own units."""


class Html(str):
    """Markup that is already escaped."""

    __slots__ = ()


Content: TypeAlias = "str | Iterable[Content] | None"
Attribute: TypeAlias = str | float | bool | None
Point: TypeAlias = tuple[float, float]


def join(*parts: Content) -> Html:
    def markup(part: Content) -> str:
        if isinstance(part, str):
            return part if isinstance(part, Html) else html.escape(printable(part), quote=False)
        return "" if part is None else "".join(map(markup, part))

    return Html("".join(map(markup, parts)))


def element(selector: str, /, *content: Content, **attributes: Attribute) -> Html:
    """`element("td.level", text, data_k=3)`. An attribute that is None or False is left out."""
    tag, *classes = selector.split(".")
    opening = f'{tag} class="{" ".join(classes)}"' if classes else tag
    for name, value in attributes.items():
        if value is not None and value is not False:
            encoded = f"{round(value, 1):g}" if isinstance(value, float) else str(value)
            encoded = "" if value is True else html.escape(printable(encoded))
            opening += f' {name.replace("_", "-")}="{encoded}"'
    if tag in ("meta", "input"):
        return Html(f"<{opening}>")
    return Html(f"<{opening}>{join(*content)}</{tag}>")


def script_data(data: object) -> Html:
    """Embed JSON for the page's script. `<` is escaped, as it is the only character that can end a
    script element or change how it is parsed."""
    encoded = json.dumps(data, separators=(",", ":")).replace("<", "\\u003c")
    return element("script", Html(encoded), type="application/json")


def clip(text: str, max_length: int = 60) -> str:
    text = printable(text)
    return text if len(text) <= max_length else text[: max_length - 1] + "…"


def width_of(*texts: str) -> float:
    return CHARACTER_WIDTH * max(map(cell_width, texts), default=0)


def note(*content: Content) -> Html:
    return element("p.note", *content)


def omitted_note(shown: int, total: int, what: str) -> Html | None:
    """Return a note that only `shown` of `total` things are shown, or None if all are."""
    if shown >= total:
        return None
    return element("p.note.omitted", f"Showing {shown:,} of {total:,} {what}.")


def panel(title: str, *content: Content, kind: str = "plain") -> Html:
    return element(f"div.panel.{kind}", element("h3", title), *content)


def table(header: Sequence[Content], rows: Iterable[Content]) -> Html:
    """Return a table. Each row is given as its `td` elements."""
    head = element("thead", element("tr", (element("th", cell, scope="col") for cell in header)))
    body = element("tbody", (element("tr", row) for row in rows))
    return element("div.scroll", element("table", head, body))


def cells(*contents: Content) -> Html:
    return join(element("td", content) for content in contents)


def drawing(kind: str, size: Point, label: str, *content: Content, zoom: float = 1.1) -> Html:
    """Return an SVG element of the CSS class `kind`, with `label` for screen readers."""
    width, height = round(size[0]), round(size[1])
    return element(
        f"svg.{kind}", *content, viewBox=f"0 0 {width} {height}", width=round(width * zoom),
        height=round(height * zoom), role="group", aria_label=label,
    )  # fmt: skip


def text(at: Point, words: str, look: str = "", **attributes: Attribute) -> Html:
    """Return SVG text, centred on a point unless the CSS classes in `look` include `start` or
    `end`."""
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
    return join(
        element("rect", x=x, y=y, width=width, height=height, rx=height / 2), text(at, words)
    )
