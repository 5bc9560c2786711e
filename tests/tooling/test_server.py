"""The language server, through a real client. In a text, `‸` marks the cursor."""

import asyncio
import itertools
import os
import re
import subprocess
import sys

import pytest

pytest_lsp = pytest.importorskip("pytest_lsp")

import pytest_asyncio  # noqa: E402
from lsprotocol import types  # noqa: E402

pytestmark = pytest.mark.asyncio(loop_scope="module")

COMMAND = [sys.executable, "-m", "scspl", "lsp", "--stdio"]
MODEL = """semiring fuzzy;
param n = 1 + 2;
domain Dish = {fish, steak};
def gap(n, b) = abs(n - b);
var dish in Dish;
var q[1..n] in 1..n;
constraint dish: dish { fish -> 0.9; steak -> 0.6; }
for i in 1..n, j in i+1..n where j > 1 { prefer apart: gap(q[i], q[j]) > 0 else 0.5; }
abstraction half = threshold(0.5);
show dish for dish;
solve via half using cuts;
"""


class Editor:
    """A client that opens one document at a time, and sends requests about it."""

    def __init__(self, client, folder):
        self.client, self.folder = client, folder
        self.numbers, self.published = itertools.count(1), asyncio.Queue()
        self.uri, self.registrations = None, []

    def open(self, text):
        self.close()
        self.version = next(self.numbers)
        self.uri = (self.folder / f"model {self.version}.scsp").as_uri()
        self.document = types.TextDocumentIdentifier(self.uri)
        item = types.TextDocumentItem(self.uri, "scsp", self.version, text.replace("‸", ""))
        self.client.text_document_did_open(types.DidOpenTextDocumentParams(item))
        lines = re.split("\r\n?|\n", text.partition("‸")[0])
        self.cursor = types.Position(
            len(lines) - 1, len(lines[-1].encode("utf-16-le", "replace")) // 2
        )

    def close(self):
        if self.uri:
            self.client.text_document_did_close(types.DidCloseTextDocumentParams(self.document))

    def type(self, text):
        self.version = next(self.numbers)
        document = types.VersionedTextDocumentIdentifier(self.version, self.uri)
        change = types.TextDocumentContentChangeWholeDocument(text)
        self.client.text_document_did_change(types.DidChangeTextDocumentParams(document, [change]))

    async def diagnostics(self, some=False):
        """Wait for the diagnostics of the current version. With `some`, skip empty lists."""
        async with asyncio.timeout(60):
            while True:
                params = await self.published.get()
                if params.version == self.version and (params.diagnostics or not some):
                    return list(params.diagnostics)

    async def ask(self, feature, text):
        """Open the text, and send the request `feature`, such as "hover", at the cursor."""
        self.open(text)
        params = getattr(types, f"{feature.capitalize()}Params")
        request = getattr(self.client, f"text_document_{feature}_async")
        await self.diagnostics()
        return await request(params(text_document=self.document, position=self.cursor))

    async def outline(self):
        params = types.DocumentSymbolParams(self.document)
        return await self.client.text_document_document_symbol_async(params)

    async def format(self):
        params = types.DocumentFormattingParams(self.document, types.FormattingOptions(2, True))
        return await self.client.text_document_formatting_async(params)


async def start_server(folder, *flags, capabilities=None):
    """Start the language server, and return an `Editor` that is connected to it."""
    client = await pytest_lsp.ClientServerConfig([*COMMAND, *flags]).start()
    editor = Editor(client, folder)
    features = client.protocol.fm.features
    features[types.TEXT_DOCUMENT_PUBLISH_DIAGNOSTICS] = editor.published.put_nowait
    features[types.CLIENT_REGISTER_CAPABILITY] = editor.registrations.append
    capabilities = capabilities or pytest_lsp.client_capabilities("visual-studio-code")
    await client.initialize_session(types.InitializeParams(capabilities))
    return editor


async def stop_server(editor):
    assert not editor.client.messages
    await editor.client.shutdown_session()
    await editor.client.stop()
    assert editor.client._server.returncode == 0


@pytest_asyncio.fixture(scope="module", loop_scope="module")
async def editor(tmp_path_factory):
    editor = await start_server(tmp_path_factory.mktemp("models"))
    yield editor
    await stop_server(editor)


def marked(fragment, text=MODEL):
    """The text with the cursor mark inserted where `fragment` has it."""
    assert text.count(fragment.replace("‸", "")) == 1
    return text.replace(fragment.replace("‸", ""), fragment)


def covered(text, where):
    """The part of the text that an LSP range covers."""
    line = re.split("\r\n?|\n", text.replace("‸", ""))[where.start.line].encode("utf-16-le")
    return line[2 * where.start.character : 2 * where.end.character].decode("utf-16-le")


async def test_diagnostics_are_updated_after_each_edit(editor):
    editor.open(MODEL)
    assert await editor.diagnostics() == []
    editor.type(MODEL + "require dish != fsh;")
    (found,) = await editor.diagnostics(some=True)
    assert (found.code, found.severity) == ("undeclared-name", types.DiagnosticSeverity.Error)
    assert "did you mean `fish`?" in found.message
    editor.type(MODEL + "solve expect 0.123;")  # It would fail, but nothing is solved.
    assert await editor.diagnostics() == []


@pytest.mark.parametrize("line_end", ["\n", "\r\n", "\r"])
async def test_ranges_use_the_editors_lines_and_columns(editor, line_end):
    text = '\ufeffsemiring fuzzy;\u2028\n\n\nvar e\u0301 in {"😀",\u00a0\u200bb}; require 𝑥e\u0301;'
    text = text.replace("\n", line_end)
    editor.open(text)
    (found,) = await editor.diagnostics(some=True)
    assert covered(text, found.range) == "𝑥e\u0301"
    place = await editor.ask("definition", text + '"😀😀😀"; require ‸é;')
    assert covered(text, place.range) == "e\u0301"


async def test_a_parameter_with_no_value_is_no_error(editor):
    text = "semiring fuzzy; param n; var q[1..n] in 1..n; require q[1] > 0; solve top n for q;"
    editor.open(text + "evaluate q = [1];")
    assert await editor.diagnostics() == []
    assert "-D" in (await editor.ask("hover", marked("in 1..‸n", text))).contents.value


async def test_names_are_followed_into_included_files(editor):
    rules = editor.folder / "rules.scsp"
    rules.write_text(
        'semiring fuzzy;\nparam s = "😀"; var dish in {fish, steak};\ndef size(a) = a;', "utf-8"
    )
    text = 'include "rules.scsp"; require dish != fish; require size(1) > 0;'
    for fragment, word in (
        ("‸dish", "dish"),
        ("‸fish", "fish"),
        ("‸size", "size"),
        ('"ru‸les', ""),
    ):
        place = await editor.ask("definition", marked(fragment, text))
        assert (place.uri, covered(rules.read_text("utf-8"), place.range)) == (rules.as_uri(), word)
    assert "2 values" in (await editor.ask("hover", marked("‸dish", text))).contents.value
    offered = await editor.ask("completion", text + " require ‸")
    assert {"dish", "steak", "s"} <= {item.label for item in offered}
    rules.write_text("semiring fuzzy;\nvar dish in {fish}; require dsh; def size(a) = a;")
    editor.open(text)
    (found,) = await editor.diagnostics(some=True)
    assert (covered(text, found.range), found.message[:13]) == ('"rules.scsp"', "rules.scsp:2:")


async def test_an_included_file_is_checked_within_its_model(editor):
    text = "require dish != fish;\nrequire dish != stek;"
    name = f"model {editor.version + 1 if editor.uri else 1}.scsp"
    (editor.folder / name).write_text("")
    (editor.folder / "whole.scsp").write_text(
        f'semiring fuzzy; var dish in {{fish, steak}}; include "{name}"; require mistake;'
    )
    editor.open(text)
    (found,) = await editor.diagnostics(some=True)
    assert covered(text, found.range) == "stek"


async def test_an_error_in_a_data_file_is_shown_where_the_file_is_named(editor):
    (editor.folder / "good.csv").write_text("k,v\na,1\n")
    (editor.folder / "bad.csv").write_text("k,v\na,1\na,2\n")
    text = 'semiring fuzzy;\nparam g = csv("good.csv");\nparam b = csv("bad.csv");'
    editor.open(text)
    (found,) = await editor.diagnostics(some=True)
    assert covered(text, found.range) == '"bad.csv"'
    assert found.message.startswith("bad.csv:3:")
    assert found.related_information[0].location.uri == (editor.folder / "bad.csv").as_uri()
    (editor.folder / "bad.csv").write_text("k,v\na,1\n")
    ((registration,),) = (request.registrations for request in editor.registrations)
    assert registration.method == types.WORKSPACE_DID_CHANGE_WATCHED_FILES
    (watcher,) = registration.register_options["watchers"]
    extensions = re.fullmatch(r"\*\*/\*\.\{(.*)\}", watcher["globPattern"])[1].split(",")
    assert {"scsp", "csv", "tsv", "xlsx", "json"} <= set(extensions)
    change = types.FileEvent((editor.folder / "bad.csv").as_uri(), types.FileChangeType.Changed)
    editor.client.workspace_did_change_watched_files(types.DidChangeWatchedFilesParams([change]))
    assert await editor.diagnostics() == []


@pytest.mark.parametrize(
    ("fragment", "expected"),
    [
        ("dish: d‸ish", "var dish in {fish, steak}"),
        ("gap(q‸[i]", "var q[1..3] in 1..3"),
        ("i+1..‸n", "param n = 3"),
        ("dish in Di‸sh", "2 values"),
        ("constraint d‸ish", "dish   level\nfish   0.9\nsteak  0.6"),
        ("show ‸dish", "steak  0.6"),
        ("pre‸fer", "The first of 3 constraints"),
        ("fuz‸zy", "total order, idempotent"),
        ("via h‸alf", "half: fuzzy -> boolean"),
        ("apart: g‸ap", "def gap(n, b) = abs(n - b);"),
        ("q[‸j]", "loop variable"),
        ("{ f‸ish", "the symbol `fish`"),
        ("a‸bs(n", "absolute value"),
        ("using c‸uts", "cut"),
    ],
)
async def test_hover_describes_the_name_under_the_cursor(editor, fragment, expected):
    hover = await editor.ask("hover", marked(fragment) + "require oops +;")
    assert expected in hover.contents.value


ROUTES = """semiring weighted;
var route[1..2] in sequence({a, b, c}, optional = true);
require first: a in route[1];
for (p, q) in legs(route[1], start = a) { prefer step: q != b else 1; }
"""


@pytest.mark.parametrize(
    ("fragment", "expected"),
    [
        ("a in ro‸ute", "in sequence({a, b, c}, optional = true)"),
        ("seq‸uence", "each item is in one list"),
        ("opt‸ional", "may be in no list"),
        ("le‸gs", "pairs of consecutive items"),
        ("st‸art", "a leg from d"),
        ("fi‸rst", "first on (route)"),
        ("st‸ep", "on (route)"),
    ],
)
async def test_hover_describes_sequence_variables_and_their_keywords(editor, fragment, expected):
    assert expected in (await editor.ask("hover", marked(fragment, ROUTES))).contents.value


async def test_backticks_in_a_model_do_not_end_the_code_block_of_a_hover(editor):
    hover = await editor.ask("hover", 'def ‸f() = 1 # ```\n + "``` [a](b)";')
    assert hover.contents.value.startswith("function\n``````scsp\n")


@pytest.mark.parametrize(
    ("use", "declaration"),
    [
        ("abs(‸n", "gap(‸n,"),
        ("i+1..n‸", "param ‸n"),
        ("in ‸i+1", "for ‸i "),
        ("where ‸j", ", ‸j in"),
        ("q[‸i]", "for ‸i "),
        ("show ‸dish", "constraint ‸dish"),
        ("for ‸dish", "var ‸dish"),
        ("st‸eak ->", "‸steak}"),
        ("via ‸half", "‸half ="),
        ("sum(‸n *", "for (‸n, m)"),
        ("{(‸n, 1)}", "param ‸n"),
    ],
)
async def test_go_to_definition_finds_the_declaration_in_scope(editor, use, declaration):
    text = MODEL + "require sum(n * m for (n, m) in {(n, 1)}) > 0;"
    place = await editor.ask("definition", marked(use, text))
    editor.open(marked(declaration, text))
    assert place.range.start == editor.cursor


@pytest.mark.parametrize(
    ("ending", "present", "absent"),
    [
        ("con‸", "constraint solve", "dish abs"),
        ("require ‸", "dish q n gap fish abs forbidden", "solve half apart"),
        ("for k in 1..n { require q[‸", "k q", "i"),
        ("for k in 1..n { require q[‸ ] > 0; }", "k q", "i"),
        ("require sum(‸ for (u, v) in {});", "u v", "i"),
        ("def f(first) = fi‸", "first fish", "b"),
        ("semiring S = ‸", "fuzzy lex lattice", "dish threshold"),
        ("solve ‸", "all top via using expect", "dish"),
        ("solve where dish == ‸", "fish n abs", "apart via"),
        ("solve where dish == fish ‸", "and without using", "apart for"),
        ("solve without dish, ‸", "apart dish", "q"),
        ("var r in ‸", "sequence Dish", "optional"),
        ("var r in sequence(Dish, ‸", "optional", "start"),
        ("require size(legs([1, 2], ‸", "start end", "optional"),
        ("require size(legs([1, ‸", "n", "start"),
        ("semiring P = lex(km = weighted, fuzzy); output o = 1; why not ‸", "km o", "apart"),
        ("semiring P = lex(km = weighted, fuzzy); solve where ‸", "km dish", "apart"),
        ("semiring P = lex(km = weighted, fuzzy); require ‸", "dish", "km"),
        ("why ‸", "not", "dish"),
        ("why not ‸", "dish q count", "apart"),
        ("solve via ‸", "half threshold", "dish"),
        ("solve using ‸", "cuts auto", "arc"),
        ("solve using cuts(at = best, ‸", "precision time_limit", "dish"),
        ("propagate using ‸", "arc soft_arc", "cuts"),
        ("show ‸", "apart dish for", "q"),
        ("# a remark ‸", "", "solve"),
        ('require dish == "fi‸', "", "fish"),
    ],
)
async def test_completion_offers_what_fits_the_context(editor, ending, present, absent):
    offered = {item.label for item in await editor.ask("completion", MODEL + ending)}
    assert offered >= set(present.split())
    assert not offered & set(absent.split())


async def test_the_outline_lists_declarations_despite_a_syntax_error(editor):
    editor.open(MODEL + "require ;")
    outline = await editor.outline()
    assert [entry.name for entry in outline][:7] == [
        "semiring fuzzy", "n", "Dish", "gap", "dish", "q", "dish",
    ]  # fmt: skip
    (inner,) = outline[7].children
    assert (inner.name, covered(MODEL, inner.selection_range)) == ("apart", "apart")


async def test_a_client_without_capabilities_gets_only_basic_protocol_features(tmp_path):
    editor = await start_server(tmp_path, capabilities=types.ClientCapabilities())
    hover = await editor.ask("hover", 'def ‸f() = 1 # ```\n + "`a`";')
    assert not editor.registrations
    assert hover.contents.kind == types.MarkupKind.PlainText
    assert hover.contents.value == 'function\ndef f() = 1 # ```\n + "`a`";'
    items = {item.label: item for item in await editor.ask("completion", MODEL + "require ‸")}
    assert items["abs"].documentation == "abs(x): the absolute value."
    assert max(item.kind for item in items.values()) <= types.CompletionItemKind.Reference
    outline = await editor.outline()
    (inner,) = [symbol for symbol in outline if symbol.container_name]
    assert (inner.name, inner.container_name[:8]) == ("apart", "for i in")
    assert covered(MODEL, inner.location.range).startswith("prefer apart")
    assert max(symbol.kind for symbol in outline) <= types.SymbolKind.Array
    await stop_server(editor)


async def test_each_feature_uses_the_editors_preferred_format(tmp_path):
    markdown, text = types.MarkupKind.Markdown, types.MarkupKind.PlainText
    item = types.ClientCompletionItemOptions(documentation_format=[markdown, text])
    features = types.TextDocumentClientCapabilities(
        hover=types.HoverClientCapabilities(content_format=[text, markdown]),
        completion=types.CompletionClientCapabilities(completion_item=item),
    )
    editor = await start_server(
        tmp_path, capabilities=types.ClientCapabilities(text_document=features)
    )
    assert (await editor.ask("hover", "‸solve;")).contents.kind == text
    assert (await editor.ask("completion", "‸"))[0].documentation.kind == markdown
    await stop_server(editor)


async def test_exit_without_shutdown_is_a_failure(tmp_path):
    client = (await start_server(tmp_path)).client
    client.exit(None)
    assert await client._server.wait() == 1
    await client.stop()


async def test_formatting_returns_an_edit_only_for_valid_unformatted_text(editor):
    editor.open('solve ;\r\nparam s="😀";')
    (edit,) = await editor.format()
    assert edit.new_text == 'solve;\r\nparam s = "😀";\r\n'
    assert edit.range == types.Range(types.Position(0, 0), types.Position(1, 13))
    for text in (edit.new_text, "solve  solve"):
        editor.type(text)
        assert not await editor.format()


async def test_no_formatting_edit_is_returned_if_the_text_changed_after_the_request(editor):
    editor.open("solve ;" * 2000)
    params = types.DocumentFormattingParams(editor.document, types.FormattingOptions(2, True))
    asked = editor.client.text_document_formatting(params)
    editor.type("solve;\n")
    assert not await asyncio.wrap_future(asked)


@pytest.mark.parametrize(
    "text",
    [
        "param p = 9^9^9^9;",
        "param p = 1e999999999;",
        "var x in 1..10^12;",
        "var x[1..10^6, 1..10^6] in 1..2;",
        "for i in 1..10^12 { require i > 0; }",
        "param p = " + "(" * 50_000,
        "param p = 1" + "[1]" * 6000 + ";",
        "for i in 1..1 {" * 5000,
        "for i in 1..1 {" * 190 + "require y;" + "}" * 190,
        "param p = " + "-" * 900 + "y;",
        "\0\x1b\ufffe\ud800" * 1000,
    ],
    ids=range(11),
)
async def test_oversized_models_get_a_diagnostic_and_every_request_is_answered(editor, text):
    editor.open(f"semiring fuzzy; {text[:8]}‸{text[8:]}")
    editor.client.log_messages.clear()
    assert "internal" not in [found.code for found in await editor.diagnostics(some=True)]
    await editor.outline()
    await editor.format()
    await editor.client.text_document_hover_async(types.HoverParams(editor.document, editor.cursor))
    beyond = types.CompletionParams(editor.document, types.Position(99, 99))
    await editor.client.text_document_completion_async(beyond)
    assert not [log for log in editor.client.log_messages if "bug in scspl" in log.message]


@pytest.mark.skipif(not hasattr(os, "mkfifo"), reason="needs a named pipe")
async def test_an_endless_compile_blocks_no_other_request(editor):
    """The compiler waits forever when it reads a named pipe that has no writer."""
    os.mkfifo(editor.folder / "endless.csv")
    endless = 'semiring fuzzy; param p = csv("endless.csv");'
    editor.open(endless + "var x in 1..2")
    assert [entry.name for entry in await editor.outline()][1] == "p"
    assert [found.code for found in await editor.diagnostics(some=True)] == ["missing-semicolon"]
    editor.type("semiring fuzy;")
    assert [found.code for found in await editor.diagnostics(some=True)] == ["undeclared-name"]

    limited_editor = await start_server(editor.folder, "--time-limit", "0.5")
    limited_editor.open(endless)
    (found,) = await limited_editor.diagnostics(some=True)
    assert (found.code, found.severity) == ("limit", types.DiagnosticSeverity.Warning)
    await stop_server(limited_editor)


async def test_without_pygls_the_command_says_how_to_install_it():
    program = "import sys; sys.modules['pygls'] = None; from scspl.cli.main import main; "
    done = subprocess.run(
        [sys.executable, "-c", program + "sys.exit(main(['lsp']))"], capture_output=True, text=True
    )
    assert (done.returncode, done.stdout) == (1, "")
    assert 'pip install ".[lsp]"' in done.stderr
