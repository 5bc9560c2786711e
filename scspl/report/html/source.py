"""Draws the model's text with syntax highlighting, and with an anchor on every line."""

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
    (Token.Keyword, "keyword"),
    (Token.Operator.Word, "keyword"),
    (Token.Name.Builtin, "builtin"),
    (Token.Name.Label, "declared"),
    (Token.Name.Function, "declared"),
    (Token.Name.Class, "declared"),
    (Token.String, "string"),
    (Token.Number, "literal"),
)


def _highlighted(text: str) -> list[list[str]]:
    """Return the tokens of each line, as HTML or as plain text."""
    try:
        # The lexer is in a higher layer, so it is found through its Pygments entry point.
        lexer = get_lexer_by_name("scspl", stripnl=False, ensurenl=False)
    except (ClassNotFound, ImportError):
        return [[line] for line in text.split("\n")]
    lines: list[list[str]] = [[]]
    for kind, words in lexer.get_tokens(text):
        css_class = next((name for base, name in _CSS_CLASSES if kind[: len(base)] == base), None)
        first, *others = (
            element(f"span.{css_class}", part) if css_class and part else part
            for part in words.split("\n")
        )
        lines[-1].append(first)
        lines += ([part] for part in others)
    return lines


class SourceListing:
    def __init__(self, source: Source | None) -> None:
        self._all = source.text.rstrip("\n").split("\n") if source else []
        self._kept: list[str] = []
        room = _MAX_CHARACTERS
        for line in self._all[:_MAX_LINES]:
            if room >= 0:
                self._kept.append(without_folders(line, "…/"))
                room -= min(len(line), _MAX_COLUMNS)

    def __bool__(self) -> bool:
        return bool(self._kept)

    def link(self, line: int | None, file: str | None = None) -> Html | None:
        """Return a link to a line. A line of an included `file` is named but not linked."""
        if not line:
            return None
        if file:
            return element("a.line", clip(Origin(line=line, file=file).where, 80))
        target = f"#line-{line}" if line <= len(self._kept) else None
        return element("a.line", f"line {line}", href=target)

    def draw(self) -> Html:
        is_cut = any(len(line) > _MAX_COLUMNS for line in self._kept)
        kept = (line[:_MAX_COLUMNS] + "…" if line[_MAX_COLUMNS:] else line for line in self._kept)
        lines = enumerate(_highlighted("\n".join(kept).expandtabs(4)), 1)
        items = (element("li", parts, id=f"line-{number}") for number, parts in lines)
        return join(
            element("ol.source", items, tabindex=0),
            omitted_note(len(self._kept), len(self._all), "lines"),
            note(f"Long lines are cut after {_MAX_COLUMNS} characters.") if is_cut else None,
        )
