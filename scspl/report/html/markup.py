"""Builds HTML. Any string that is not an `Html` is treated as text, and is escaped."""

import html
import json
from collections.abc import Iterable, Sequence
from typing import TypeAlias

from scspl.base.values import printable


class Html(str):
    """Markup that is already escaped."""

    __slots__ = ()


Content: TypeAlias = "str | Iterable[Content] | None"
Attribute: TypeAlias = str | float | bool | None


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


def tags(*texts: str) -> Html:
    return element("p.tags", (element("span.tag", text) for text in texts))
