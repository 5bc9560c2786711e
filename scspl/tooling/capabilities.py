"""Adapts the language server's replies to the capabilities that the editor has declared."""

from collections.abc import Sequence
from typing import Any

from lsprotocol import types

from scspl.tooling.results import plain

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
