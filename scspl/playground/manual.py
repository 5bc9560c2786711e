"""The tutorial and the rest of the manual as HTML, with a button on each model and command."""

import html
import posixpath
import re
from collections import Counter
from collections.abc import Mapping
from itertools import pairwise
from typing import NamedTuple
from urllib.parse import quote, unquote, urlsplit

from markdown_it import MarkdownIt
from markdown_it.token import Token

from scspl.playground.catalogue import EXAMPLES, read_bundled
from scspl.playground.lessons import Lesson, command_of
from scspl.playground.workspace import TOO_BIG, Workspace
from scspl.tooling.roles import RoleScanner

MANUAL = EXAMPLES.parent / "docs"
"""The manual's folder is next to the examples, both in a clone and in an installed package."""

_MARKDOWN = MarkdownIt("commonmark").enable("table")
_LINK = re.compile(r'(<(?:a|img|source)\b[^>]*?) (href|src|srcset)="([^"]*)"')
_PLAIN = ("space", "name", "punctuation", "operator")


class ManualPage(NamedTuple):
    title: str
    html: str
    workspaces: list[Workspace]
    """The workspace that each button opens, by the button's number."""
    pictures: list[str]


def page_sections() -> dict[str, str]:
    """Return the name of each page with its section, as the manual's README lists them."""
    sections, section = {"README": "Contents"}, None
    tokens = _MARKDOWN.parse((MANUAL / "README.md").read_text(encoding="utf-8"))
    for opening, inline in pairwise(tokens):
        if opening.type == "heading_open" and opening.tag == "h2":
            section = inline.content
        for link in inline.children or ():
            if section and (address := str(link.attrs.get("href"))).endswith(".md"):
                sections.setdefault(address.removesuffix(".md"), section)
    return sections


def render(name: str, examples: Mapping[str, bytes]) -> ManualPage:
    source = MANUAL / f"{name}.md"
    tokens = _MARKDOWN.parse(source.read_text(encoding="utf-8"))
    titles = _anchor_headings(tokens)
    lesson = Lesson(examples, beside=read_bundled(source.parent))
    workspaces = _Blocks(lesson).convert(tokens)
    pictures = []

    def relink(match: re.Match[str]) -> str:
        tag, attribute, address = match[1], match[2], urlsplit(html.unescape(match[3]))
        if address.scheme or address.netloc:
            return f'{match[0]} target="_blank" rel="noreferrer"'
        path = posixpath.normpath(posixpath.join(posixpath.dirname(name), unquote(address.path)))
        path = path if address.path else f"{name}.md"
        if (example := path.removeprefix("../examples/")) != path and example in examples:
            return f'{tag} href="#example={quote(example)}"'
        if path.startswith("../") or not (MANUAL / path).is_file():
            return tag  # The rest of the repository is not in the site.
        if path.endswith(".md"):
            anchor = f"&amp;at={address.fragment}" if address.fragment else ""
            return f'{tag} href="#page={quote(path.removesuffix(".md"))}{anchor}"'
        pictures.append(path)
        return f'{tag} {attribute}="manual/{quote(path)}"'

    body = _LINK.sub(relink, _MARKDOWN.renderer.render(tokens, _MARKDOWN.options, {}))
    return ManualPage(next(iter(titles), name), body, workspaces, pictures)


def _anchor_headings(tokens: list[Token]) -> list[str]:
    """Give each heading GitHub's anchor name, and return the titles. The attribute is not `id`,
    which could clash with the ids of the page's controls."""
    titles, seen = [], Counter[str]()
    for opening, inline in pairwise(tokens):
        if opening.type == "heading_open":
            parts = (t.content for t in inline.children or () if t.type in ("text", "code_inline"))
            titles.append("".join(parts))
            slug = re.sub(r"[^\w\- ]", "", titles[-1].lower()).replace(" ", "-")
            opening.attrSet("data-anchor", f"{slug}-{seen[slug]}" if seen[slug] else slug)
            seen[slug] += 1
    return titles


class _Blocks:
    def __init__(self, lesson: Lesson) -> None:
        self._lesson = lesson
        self._workspaces: list[Workspace] = []

    def convert(self, tokens: list[Token]) -> list[Workspace]:
        """Turn each code block into HTML, in place."""
        fences = [at for at, token in enumerate(tokens) if token.type == "fence"]
        comments = ((at, t.content) for at, t in enumerate(tokens) if t.type == "html_block")
        marked = {at + 1 for at, text in comments if TOO_BIG.search(text)}
        for at, after in zip(fences, [*fences[1:], None], strict=False):
            token = tokens[at]
            following = tokens[after].content if after and tokens[after].info == "console" else ""
            # A model opens with its first command, so it is too big if that command is.
            too_big = at in marked or (token.info == "scsp" and after in marked)
            body = self._block(token.info.split(), token.content, following, too_big)
            token.type, token.content = "html_block", f'<div class="block">{body}</div>\n'
        return self._workspaces

    def _block(self, mark: list[str], text: str, following: str, too_big: bool) -> str:
        heading = ""
        body = _highlighted(text) if mark[:1] == ["scsp"] else html.escape(text)
        match mark:
            case ["scsp"]:
                workspace = self._lesson.model(text, following)
                heading = self._button("Edit", workspace._replace(too_big=too_big))
            case ["console"]:
                body = "".join(self._line(line, too_big) for line in text.splitlines())
            case [_, name] if "." in name:
                self._lesson.save(name, text)
                heading = f"<small>{html.escape(name)}</small>"
        return f'{heading}<pre tabindex="0">{body}</pre>'

    def _line(self, line: str, too_big: bool) -> str:
        if not line.startswith("$ "):
            return html.escape(line) + "\n"
        button = ""
        if command := command_of(line):
            button = self._button("Run", self._lesson.command(command)._replace(too_big=too_big))
        badge = ' <span class="badge">too big for a browser</span>' if too_big else ""
        return f"{button}<b>{html.escape(line)}</b>{badge}\n"

    def _button(self, action: str, workspace: Workspace) -> str:
        self._workspaces.append(workspace)
        label = html.escape(f"{action} {workspace.command}")
        return (
            f'<button type="button" class="{action.lower()}" aria-label="{label}" '
            f'data-workspace="{len(self._workspaces) - 1}">{action}</button>'
        )


def _highlighted(text: str) -> str:
    return "".join(
        html.escape(piece)
        if role in _PLAIN
        else f'<span class="role-{role.replace(" ", "-")}">{html.escape(piece)}</span>'
        for _, role, piece in RoleScanner().scan(text)
    )
