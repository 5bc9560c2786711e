"""Draws the model's text with syntax highlighting, and with an anchor on every line."""

from collections.abc import Iterable

from pygments.lexers import get_lexer_by_name
from pygments.token import Token
from pygments.util import ClassNotFound

from scspl.base.text import Source
from scspl.core import Origin
from scspl.report.html.markup import Html, clip, element, join, note, omitted_note
from scspl.report.privacy import without_folders

_MAX_LINES, _MAX_COLUMNS, _MAX_CHARACTERS = 600, 400, 40_000
_CSS_CLASSES = (
    (Token.Comment, "comment"),
    (Token.Keyword.Constant, "literal"),
    (Token.Keyword.Type, "builtin"),
    (Token.Keyword, "keyword"),
    (Token.Operator.Word, "keyword"),
    (Token.Name.Builtin, "builtin"),
    (Token.Name.Label, "declared"),
    (Token.Name.Function, "declared"),
    (Token.Name.Class, "declared"),
    (Token.String, "string"),
    (Token.Number, "literal"),
)


def _tokens(text: str) -> Iterable[tuple[str | None, str]]:
    try:
        # The lexer is in a higher layer, so it is found through its Pygments entry point.
        lexer = get_lexer_by_name("scspl", stripnl=False, ensurenl=False)
    except (ClassNotFound, ImportError):
        return [(None, text)]
    return ((_css_class(kind), words) for kind, words in lexer.get_tokens(text))


def _css_class(kind: tuple[str, ...]) -> str | None:
    return next((name for family, name in _CSS_CLASSES if kind[: len(family)] == family), None)


class SourceListing:
    def __init__(self, source: Source | None) -> None:
        self._all = source.text.rstrip("\n").split("\n") if source else []
        self._lines: list[list[Html]] = []
        self._has_cut_lines = False
        room = _MAX_CHARACTERS
        for line in self._all[:_MAX_LINES]:
            if room < 0:
                break
            room -= min(len(line), _MAX_COLUMNS)
            self._has_cut_lines |= len(line) > _MAX_COLUMNS
            self._lines.append([])
        kept = [without_folders(line, "…/") for line in self._all[: len(self._lines)]]
        text = "\n".join(line[:_MAX_COLUMNS] + "…" * (len(line) > _MAX_COLUMNS) for line in kept)
        at = 0
        for css_class, words in _tokens(text.expandtabs(4)) if kept else ():
            for n, part in enumerate(words.split("\n")):
                at += n > 0
                if part and at < len(kept):
                    token = element(f"span.{css_class}", part) if css_class else join(part)
                    self._lines[at].append(token)

    def __bool__(self) -> bool:
        return bool(self._lines)

    def link(self, line: int | None, file: str | None = None) -> Html | None:
        """Return a link to a line. A line of an included `file` is named but not linked."""
        if not line:
            return None
        if file:
            return element("a.line", clip(Origin(line=line, file=file).where, 80))
        target = f"#line-{line}" if line <= len(self._lines) else None
        return element("a.line", f"line {line}", href=target)

    def draw(self) -> Html:
        lines = (element("li", parts, id=f"line-{n}") for n, parts in enumerate(self._lines, 1))
        cut = note(f"Long lines are cut after {_MAX_COLUMNS} characters.")
        return join(
            element("ol.source", lines, tabindex=0),
            omitted_note(len(self._lines), len(self._all), "lines"),
            cut if self._has_cut_lines else None,
        )
