"""The plain data that the language server's worker processes return.

All offsets are in the text after `base.text.clean`.
"""

import re
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import NamedTuple

from scspl.base.errors import Diagnostic, Place
from scspl.base.values import printable

_MARKUP = re.compile(r"^(`{3,})\w*\n(.*?)\n\1$|`([^`\n]*)`", re.MULTILINE | re.DOTALL)


class TextRange(NamedTuple):
    start: int
    end: int


class ExternalName(NamedTuple):
    """A name that another file of the model declares."""

    kind: str
    help: str
    place: Place


class Analysis(NamedTuple):
    """The diagnostics and the hover texts from compiling one file."""

    diagnostics: Sequence[tuple[TextRange, Diagnostic]]
    descriptions: Mapping[int, str] = {}
    """Markdown, by the offset of a declared name or of a constraint's statement."""
    symbols: Mapping[str, TextRange] = {}
    """The first occurrence of each symbol."""
    external: Mapping[str, ExternalName] = {}
    included: Mapping[int, Place] = {}
    """The file that each `include` reads, by the statement's offset."""


class WordAtCursor(NamedTuple):
    span: TextRange
    word: str
    help: str = ""
    """The Markdown to show if the model has not been compiled."""
    definition: TextRange | None = None
    key: int | None = None
    """The key of a fuller help text in `Analysis.descriptions`."""


class OutlineItem(NamedTuple):
    name: str
    kind: str
    detail: str
    span: TextRange
    selection: TextRange
    children: Sequence["OutlineItem"] = ()


class Suggestion(NamedTuple):
    word: str
    kind: str
    help: str = ""


def message_of(diagnostic: Diagnostic) -> str:
    """The message, after the name of the file and the line if it comes from another file."""
    place = diagnostic.place and Place(Path(diagnostic.place.file).name, diagnostic.place.line)
    return printable(str(diagnostic._replace(hint=None, place=place)))


def fenced(text: str, language: str = "scsp") -> str:
    """A Markdown code block, with a fence that does not occur in the text."""
    fence = "```"
    while fence in text:
        fence *= 2
    return f"{fence}{language}\n{text}\n{fence}"


def plain(markdown: str) -> str:
    """Convert scspl's Markdown to plain text. Its only markup is `fenced` blocks and backquotes."""
    return _MARKUP.sub(lambda match: match[2] or match[3] or "", markdown)
