"""Adapts the language server's messages to the editor's capabilities and position encoding."""

import re
from bisect import bisect_right
from collections.abc import Sequence
from functools import cached_property
from typing import Any

from lsprotocol import types

from scspl.language.parsing.offsets import Offsets
from scspl.tooling.results import plain

_CODECS = {"utf-8": ("utf-8", 1), "utf-16": ("utf-16-le", 2), "utf-32": ("utf-32-le", 4)}
_Symbol, _Item = types.SymbolKind, types.CompletionItemKind
_SYMBOLS = {
    "parameter": _Symbol.Constant, "domain": _Symbol.Enum, "variable": _Symbol.Variable,
    "function": _Symbol.Function, "semiring": _Symbol.Class, "abstraction": _Symbol.Interface,
    "constraint": _Symbol.Property, "loop": _Symbol.Namespace, "directive": _Symbol.Event,
    "include": _Symbol.File, "output": _Symbol.Field,
}  # fmt: skip
_ITEMS = {
    "parameter": _Item.Constant, "domain": _Item.Enum, "variable": _Item.Variable,
    "function": _Item.Function, "semiring": _Item.Class, "abstraction": _Item.Interface,
    "constraint": _Item.Property, "local": _Item.Variable, "symbol": _Item.EnumMember,
    "map": _Item.Interface, "unit": _Item.Constant, "solver": _Item.Module, "option": _Item.Field,
    "output": _Item.Field, "criterion": _Item.Field,
}  # fmt: skip


class EditorCapabilities:
    """If a capability is not declared, only the first version of the protocol is used."""

    def __init__(self, client: types.ClientCapabilities) -> None:
        self._client = client.text_document
        watching = client.workspace and client.workspace.did_change_watched_files
        self.watches_files = bool(watching and watching.dynamic_registration)
        self.nested_outline = self._get("document_symbol.hierarchical_document_symbol_support")
        self.related_information = self._get("publish_diagnostics.related_information")

    def hover(self, markdown: str) -> types.MarkupContent:
        return _content(markdown, self._get("hover.content_format"))

    def documentation(self, markdown: str) -> types.MarkupContent | str:
        formats = self._get("completion.completion_item.documentation_format")
        return _content(markdown, formats) if formats else plain(markdown)

    def symbol_kind(self, kind: str) -> types.SymbolKind:
        """Only an editor that lists its kinds must accept kinds from later protocol versions."""
        found = _SYMBOLS[kind]
        known = found <= _Symbol.Array or self._get("document_symbol.symbol_kind.value_set")
        return found if known else _Symbol.Method

    def item_kind(self, kind: str) -> types.CompletionItemKind:
        found = _ITEMS.get(kind, _Item.Keyword)
        known = found <= _Item.Reference or self._get("completion.completion_item_kind.value_set")
        return found if known else _Item.Value

    def _get(self, capability: str) -> Any:
        found: Any = self._client
        for part in capability.split("."):
            found = found and getattr(found, part)
        return found


def _content(markdown: str, formats: Sequence[types.MarkupKind] | None) -> types.MarkupContent:
    """Markdown or plain text, whichever the editor lists first."""
    if formats and formats[0] == types.MarkupKind.Markdown:
        return types.MarkupContent(types.MarkupKind.Markdown, markdown)
    return types.MarkupContent(types.MarkupKind.PlainText, plain(markdown))


class Positions:
    """Converts between offsets in the text after `clean` and the editor's lines and columns. The
    editor counts columns in code units of `encoding`, and its lines end in CR, LF or CRLF."""

    def __init__(self, written: str, encoding: str) -> None:
        self._written = written
        self._codec, self._unit = _CODECS[encoding]
        self._last = (0, 0)
        """The last offset and its column, so that the positions on a line take linear time."""

    @cached_property
    def _offsets(self) -> Offsets:
        return Offsets(self._written)

    @cached_property
    def _starts(self) -> list[int]:
        return [0, *(match.end() for match in re.finditer("\r\n?|\n", self._written))]

    def offset(self, position: types.Position) -> int:
        if position.line >= len(self._starts):
            return len(self._offsets.text)
        start = self._starts[position.line]
        part = re.split("[\r\n]", self._written[start : start + position.character], maxsplit=1)[0]
        data = part.encode(self._codec, "replace")[: position.character * self._unit]
        return self._offsets.to_text(start + len(data.decode(self._codec, "ignore")))

    def range(self, start: int, end: int) -> types.Range:
        first, last = map(self._offsets.to_written, (start, end))
        return types.Range(self._position(first), self._position(last))

    def whole(self) -> types.Range:
        return types.Range(types.Position(0, 0), self._position(len(self._written)))

    def _position(self, at: int) -> types.Position:
        at = min(at, len(self._written))
        line = bisect_right(self._starts, at) - 1
        known, column = self._last
        if (
            abs(at - known) >= at - self._starts[line]
            or bisect_right(self._starts, known) - 1 != line
        ):
            known, column = self._starts[line], 0
        between = self._written[min(at, known) : max(at, known)]
        units = len(between.encode(self._codec, "replace")) // self._unit
        self._last = at, column + (units if at >= known else -units)
        return types.Position(line, self._last[1])
