"""Diagnostics, completion and hover texts for the page's editor.

The page counts UTF-16 code units in the text as it is written. The analysis counts characters in
the text after `clean`. `_offset` and `_range` convert between the two.
"""

from pathlib import Path
from typing import Any

from scspl.base.values import printable
from scspl.language.parsing.offsets import Offsets
from scspl.tooling.analysis import analyse
from scspl.tooling.completion import suggestions
from scspl.tooling.navigation import word_at
from scspl.tooling.results import Analysis, TextRange, message_of, plain

_MOST_DIAGNOSTICS = 100


class Assistant:
    def __init__(self) -> None:
        self._checked, self._analysis = "", Analysis(())

    def check(self, text: str, path: Path) -> list[dict[str, Any]]:
        self._checked, self._analysis = text, analyse(text, path.parent, path.name)
        offsets, found = Offsets(text), []
        for span, diagnostic in self._analysis.diagnostics[:_MOST_DIAGNOSTICS]:
            hint = f"; {printable(diagnostic.hint)}" if diagnostic.hint else ""
            about = {"severity": diagnostic.severity, "message": message_of(diagnostic) + hint}
            found.append(_range(offsets, span) | about)
        return found

    def complete(self, text: str, at: int) -> list[dict[str, str]]:
        known = self._analysis
        found = suggestions(text, _offset(Offsets(text), at), list(known.symbols), known.external)
        return [{"label": word, "detail": kind, "info": plain(help)} for word, kind, help in found]

    def describe(self, text: str, at: int) -> dict[str, Any] | None:
        offsets = Offsets(text)
        if not (cursor := word_at(text, _offset(offsets, at))):
            return None
        help = cursor.help
        if cursor.key is not None and text == self._checked:
            help = self._analysis.descriptions.get(cursor.key, help)
        elif not help and (external := self._analysis.external.get(cursor.word)):
            help = external.help
        return _range(offsets, cursor.span) | {"text": plain(help)} if help else None


def _units(text: str) -> bytes:
    return text.encode("utf-16-le", "surrogatepass")


def _offset(offsets: Offsets, at: int) -> int:
    before = _units(offsets.written)[: 2 * at].decode("utf-16-le", "surrogatepass")
    return offsets.to_text(len(before))


def _range(offsets: Offsets, span: TextRange) -> dict[str, Any]:
    start, end = (len(_units(offsets.written[: offsets.to_written(at)])) // 2 for at in span)
    return {"from": start, "to": end}
