"""HTML and SVG from parts. Whatever is not already `Html` is text, and is escaped here."""

import html
import json
from collections.abc import Iterable, Sequence
from typing import TypeAlias

from scspl.base.values import printable
from scspl.report.style import cell_width

CHARACTER = 8.5
"""The width of one cell of the drawings' fixed-width font, in their own units."""


class Html(str):
    """Finished markup."""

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
            spelt = f"{round(value, 1):g}" if isinstance(value, float) else str(value)
            spelt = "" if value is True else html.escape(printable(spelt))
            opening += f' {name.replace("_", "-")}="{spelt}"'
    if tag in ("meta", "input"):
        return Html(f"<{opening}>")
    return Html(f"<{opening}>{join(*content)}</{tag}>")


def script_data(data: object) -> Html:
    """JSON for the page's script. Inside a script element only `<` can end the data or change how
    it is read."""
    spelt = json.dumps(data, separators=(",", ":")).replace("<", "\\u003c")
    return element("script", Html(spelt), type="application/json")


def clip(text: str, most: int = 60) -> str:
    text = printable(text)
    return text if len(text) <= most else text[: most - 1] + "…"


def width_of(*texts: str) -> float:
    return CHARACTER * max(map(cell_width, texts), default=0)


def note(*content: Content) -> Html:
    return element("p.note", *content)


def left_out(shown: int, total: int, what: str) -> Html | None:
    """The page never drops anything without a word."""
    if shown >= total:
        return None
    return element("p.note.omitted", f"Showing {shown:,} of {total:,} {what}.")


def panel(title: str, *content: Content, kind: str = "plain") -> Html:
    return element(f"div.panel.{kind}", element("h3", title), *content)


def table(header: Sequence[Content], rows: Iterable[Content]) -> Html:
    """Each row is its finished cells."""
    head = element("thead", element("tr", (element("th", cell, scope="col") for cell in header)))
    body = element("tbody", (element("tr", row) for row in rows))
    return element("div.scroll", element("table", head, body))


def cells(*contents: Content) -> Html:
    return join(element("td", content) for content in contents)


def drawing(kind: str, size: Point, label: str, *content: Content, zoom: float = 1.1) -> Html:
    width, height = round(size[0]), round(size[1])
    return element(
        f"svg.{kind}", *content, viewBox=f"0 0 {width} {height}", width=round(width * zoom),
        height=round(height * zoom), role="group", aria_label=label,
    )  # fmt: skip


def text(at: Point, words: str, look: str = "", **attributes: Attribute) -> Html:
    """Centred on the point, unless the look is `start` or `end`."""
    return element(f"text.{look}".rstrip("."), words, x=at[0], y=at[1], **attributes)


def path(look: str, *steps: str | float | Point, **attributes: Attribute) -> Html:
    flat = (part for step in steps for part in (step if isinstance(step, tuple) else (step,)))
    route = " ".join(part if isinstance(part, str) else f"{round(part, 1):g}" for part in flat)
    return element(f"path.{look}", d=route, **attributes)


def pill_width(words: str) -> float:
    return max(32.0, width_of(words) + 18)


def pill(at: Point, words: str, height: float = 32) -> Html:
    """A word in a rounded box, which for a letter or two is a circle."""
    width = pill_width(words)
    x, y = at[0] - width / 2, at[1] - height / 2
    return join(
        element("rect", x=x, y=y, width=width, height=height, rx=height / 2), text(at, words)
    )
