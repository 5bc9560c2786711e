"""The language server. It only passes messages: parsing and compiling run in `workers`."""

import asyncio
import contextlib
import os
import sys
from collections.abc import Iterable, Iterator
from functools import cached_property
from pathlib import Path
from typing import Any, cast

from lsprotocol import types
from pygls.lsp.server import LanguageServer
from pygls.uris import from_fs_path, to_fs_path

import scspl
from scspl.base.errors import Diagnostic, Place, ScsplError
from scspl.base.values import printable
from scspl.tooling import results, words
from scspl.tooling.capabilities import EditorCapabilities
from scspl.tooling.positions import Positions
from scspl.tooling.results import Analysis, ExternalName, OutlineItem, TextRange, WordAtCursor
from scspl.tooling.workers import Workers

_PAUSE = 0.15
"""Seconds without a keystroke before a model is compiled."""
_COMPILER_WAIT = 3.0
"""Seconds to wait for the compiler, before answering from the syntax alone."""
_WATCHED_FILES = "**/*.{scsp,csv,tsv,txt,xlsx,json,gz,xz,bz2}"
"""The files that a model may include or read."""


class Revision:
    """One version of an open document. Every change makes a new object, so no cache goes stale."""

    def __init__(self, uri: str, number: int | None, text: str, encoding: str) -> None:
        self.uri, self.number, self.text = uri, number, text
        self.positions = Positions(text, encoding)
        self.analysis = Analysis(())
        self.checking: asyncio.Task[None] | None = None

    async def compiled(self) -> Analysis:
        """Wait for the analysis. It is empty if the compiler takes too long."""
        if self.checking:
            await asyncio.wait([self.checking], timeout=_COMPILER_WAIT)
        return self.analysis


class Server(LanguageServer):
    def __init__(self, time_limit: float) -> None:
        # Ask for whole texts: to apply edits, pygls splits lines differently from the protocol.
        super().__init__("scspl", scspl.__version__, types.TextDocumentSyncKind.Full)
        self.versions: dict[str, Revision] = {}
        # Two pools, so that slow compiles cannot delay an outline or formatting.
        self.compilers, self.readers = Workers(3, time_limit), Workers(2, time_limit)
        self.was_shut_down = False

    @cached_property
    def capabilities(self) -> EditorCapabilities:
        return EditorCapabilities(self.client_capabilities)

    @property
    def encoding(self) -> str:
        return types.PositionEncodingKind(self.workspace.position_encoding or "utf-16").value

    def check(self, uri: str) -> None:
        self.forget(uri)
        document = self.workspace.get_text_document(uri)
        version = Revision(uri, document.version, document.source, self.encoding)
        self.versions[uri] = version
        version.checking = asyncio.create_task(self._check(version))

    def forget(self, uri: str) -> None:
        if (old := self.versions.pop(uri, None)) and old.checking:
            old.checking.cancel()

    async def _check(self, version: Revision) -> None:
        await asyncio.sleep(_PAUSE)
        path = to_fs_path(version.uri)
        folder = Path(path).parent if path else Path(self.workspace.root_path or "")
        name = Path(path).name if path else ""
        meanwhile = asyncio.create_task(self._check_syntax(version))
        try:
            job = "scspl.tooling.analysis:analyse"
            version.analysis = await self.compilers.run(job, version.text, folder, name)
        except ScsplError as error:
            failures = [(TextRange(0, 0), d._replace(place=None)) for d in error.diagnostics]
            version.analysis = Analysis([*failures, *version.analysis.diagnostics])
        finally:
            meanwhile.cancel()
        self._publish(version)

    async def _check_syntax(self, version: Revision) -> None:
        """If compiling is slow, replace the old diagnostics by the new text's syntax errors."""
        await asyncio.sleep(_COMPILER_WAIT)
        self._publish(version)
        with contextlib.suppress(ScsplError):
            job = "scspl.tooling.analysis:syntax_errors"
            version.analysis = await self.readers.run(job, version.text)
            self._publish(version)

    def _publish(self, version: Revision) -> None:
        found = [
            _diagnostic(version.positions.range(*span), diagnostic, self.capabilities)
            for span, diagnostic in version.analysis.diagnostics
        ]
        params = types.PublishDiagnosticsParams(version.uri, found, version.number)
        self.text_document_publish_diagnostics(params)

    async def ask(self, version: Revision, job: str, *arguments: object) -> Any:
        """Run a function on the text in a worker; None if it fails or the text has changed."""
        try:
            answer = await self.readers.run(job, version.text, *arguments)
        except ScsplError as error:
            self.window_log_message(types.LogMessageParams(types.MessageType.Info, str(error)))
            return None
        return answer if self.is_current(version) else None

    def is_current(self, version: Revision) -> bool:
        """Whether the text is unchanged. Edits computed for an older text must not be applied."""
        current = self.versions.get(version.uri)
        return current is not None and current.text == version.text

    async def word_at(self, version: Revision, position: types.Position) -> WordAtCursor | None:
        job, offset = "scspl.tooling.navigation:word_at", version.positions.offset(position)
        return cast(WordAtCursor | None, await self.ask(version, job, offset))


def _diagnostic(
    where: types.Range, found: Diagnostic, capabilities: EditorCapabilities
) -> types.Diagnostic:
    """Convert a diagnostic for the editor. It has a `place` only if it is from another file."""
    related = None
    if found.place and capabilities.related_information:
        location = _location(found.place, "utf-16")  # The place has no text, so its columns are 0.
        related = [types.DiagnosticRelatedInformation(location, printable(found.message))]
    return types.Diagnostic(
        range=where,
        message=results.message_of(found)
        + (f"\nhelp: {printable(found.hint)}" if found.hint else ""),
        severity=types.DiagnosticSeverity[found.severity.capitalize()],
        code=found.code,
        source="scspl",
        related_information=related,
    )


def _watch_files(ls: Server, _: object) -> None:
    """Register for changes of files on disk, which an editor otherwise does not report."""
    if ls.capabilities.watches_files:
        watcher = types.FileSystemWatcher(_WATCHED_FILES)
        options = types.DidChangeWatchedFilesRegistrationOptions([watcher])
        request = types.Registration("files", types.WORKSPACE_DID_CHANGE_WATCHED_FILES, options)
        ls.client_register_capability(types.RegistrationParams([request]))


def _shut_down(ls: Server, _: object) -> None:
    ls.was_shut_down = True


def _changed(ls: Server, params: types.DidChangeTextDocumentParams) -> None:
    ls.check(params.text_document.uri)


def _files_changed(ls: Server, _: object) -> None:
    """Check all open models again, because any of them may read the file that was written."""
    for uri in list(ls.versions):
        ls.check(uri)


def _closed(ls: Server, params: types.DidCloseTextDocumentParams) -> None:
    uri = params.text_document.uri
    ls.forget(uri)
    ls.text_document_publish_diagnostics(types.PublishDiagnosticsParams(uri, []))


async def _external_name(version: Revision, cursor: WordAtCursor) -> ExternalName | None:
    """The word's declaration in another file. Only a function can hide a built-in word."""
    is_keyword = cursor.help and cursor.word not in words.FUNCTIONS
    if cursor.definition is not None or not cursor.word or is_keyword:
        return None
    found = (await version.compiled()).external.get(cursor.word)
    return found if found and (found.kind == "function" or not cursor.help) else None


def _location(place: Place, encoding: str) -> types.Location:
    column = max(0, place.column - 1)
    within = Positions(place.text, encoding).range(column, column + place.length)
    ends = (types.Position(max(0, place.line - 1), p.character) for p in (within.start, within.end))
    return types.Location(from_fs_path(str(Path(place.file).absolute())) or "", types.Range(*ends))


async def _hover(ls: Server, params: types.HoverParams) -> types.Hover | None:
    version = ls.versions.get(params.text_document.uri)
    if not version or not (cursor := await ls.word_at(version, params.position)):
        return None
    text = cursor.help
    if cursor.key is not None:
        text = (await version.compiled()).descriptions.get(cursor.key, text)
    elif external := await _external_name(version, cursor):
        text = external.help
    elif not text and cursor.word in (await version.compiled()).symbols:
        text = f"the symbol `{cursor.word}`"
    if not (text and ls.is_current(version)):
        return None
    return types.Hover(ls.capabilities.hover(text), version.positions.range(*cursor.span))


async def _definition(ls: Server, params: types.DefinitionParams) -> types.Location | None:
    version = ls.versions.get(params.text_document.uri)
    if not version or not (cursor := await ls.word_at(version, params.position)):
        return None
    span, external = cursor.definition, await _external_name(version, cursor)
    place = external.place if external else None
    if not cursor.word and cursor.key is not None:
        place = (await version.compiled()).included.get(cursor.key)
    if place:
        return _location(place, ls.encoding)
    if span is None and not cursor.help:
        span = (await version.compiled()).symbols.get(cursor.word)
    if not (span and ls.is_current(version)):
        return None
    return types.Location(version.uri, version.positions.range(*span))


async def _completion(ls: Server, params: types.CompletionParams) -> list[types.CompletionItem]:
    if not (version := ls.versions.get(params.text_document.uri)):
        return []
    offset, known = version.positions.offset(params.position), await version.compiled()
    job = "scspl.tooling.completion:suggestions"
    found = await ls.ask(version, job, offset, list(known.symbols), known.external)
    return [
        types.CompletionItem(
            label=word,
            kind=ls.capabilities.item_kind(kind),
            detail=kind,
            documentation=ls.capabilities.documentation(help) if help else None,
        )
        for word, kind, help in found or ()
    ]


async def _outline(
    ls: Server, params: types.DocumentSymbolParams
) -> list[types.DocumentSymbol] | list[types.SymbolInformation]:
    if not (version := ls.versions.get(params.text_document.uri)):
        return []

    def nested(entry: OutlineItem) -> types.DocumentSymbol:
        return types.DocumentSymbol(
            name=entry.name,
            kind=ls.capabilities.symbol_kind(entry.kind),
            detail=entry.detail,
            range=version.positions.range(*entry.span),
            selection_range=version.positions.range(*entry.selection),
            children=list(map(nested, entry.children)),
        )

    def flat(items: Iterable[OutlineItem], parent: str | None) -> Iterator[types.SymbolInformation]:
        for entry in items:
            yield types.SymbolInformation(
                location=types.Location(version.uri, version.positions.range(*entry.span)),
                name=entry.name,
                kind=ls.capabilities.symbol_kind(entry.kind),
                container_name=parent,
            )
            yield from flat(entry.children, entry.name)

    found = await ls.ask(version, "scspl.tooling.navigation:outline") or ()
    return list(map(nested, found)) if ls.capabilities.nested_outline else list(flat(found, None))


async def _formatting(ls: Server, params: types.DocumentFormattingParams) -> list[types.TextEdit]:
    if not (version := ls.versions.get(params.text_document.uri)):
        return []
    text = await ls.ask(version, "scspl.language.formatting.formatter:format_text")
    return [] if text in (None, version.text) else [types.TextEdit(version.positions.whole(), text)]


def serve(time_limit: float) -> bool:
    """Serve on standard input and output. Returns whether the editor sent `shutdown`."""
    server = Server(time_limit)
    handlers: dict[str, Any] = {
        types.INITIALIZED: _watch_files,
        types.TEXT_DOCUMENT_DID_OPEN: _changed,
        types.TEXT_DOCUMENT_DID_CHANGE: _changed,
        types.TEXT_DOCUMENT_DID_SAVE: _files_changed,
        types.WORKSPACE_DID_CHANGE_WATCHED_FILES: _files_changed,
        types.TEXT_DOCUMENT_DID_CLOSE: _closed,
        types.TEXT_DOCUMENT_HOVER: _hover,
        types.TEXT_DOCUMENT_DEFINITION: _definition,
        types.TEXT_DOCUMENT_COMPLETION: _completion,
        types.TEXT_DOCUMENT_DOCUMENT_SYMBOL: _outline,
        types.TEXT_DOCUMENT_FORMATTING: _formatting,
        types.SHUTDOWN: _shut_down,
    }
    for method, handler in handlers.items():
        server.feature(method)(handler)
    # Use a duplicate of standard output, because pygls closes its stream at the end.
    output = os.fdopen(os.dup(sys.stdout.fileno()), "wb")
    with output, contextlib.closing(server.compilers), contextlib.closing(server.readers):
        server.start_io(stdout=output)
    return server.was_shut_down
