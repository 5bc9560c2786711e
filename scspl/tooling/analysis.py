"""Compiles a model for an editor, to get diagnostics and hover texts. Nothing is solved."""

import contextlib
import re
from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Sequence
from itertools import accumulate, islice
from pathlib import Path

from scspl.base import limits
from scspl.base.errors import Diagnostic, Place, ScsplError
from scspl.base.text import Source, clean, read_source
from scspl.base.values import is_plain_name
from scspl.data.options import DATA_FUNCTIONS
from scspl.language.compiling.compiler import Compiler
from scspl.language.parsing import syntax
from scspl.language.parsing.includes import identity
from scspl.language.parsing.sources import SourceFile
from scspl.tooling import descriptions
from scspl.tooling.navigation import MOST_ITEMS, declarations, excerpt, nodes_in, read
from scspl.tooling.results import Analysis, ExternalName, TextRange, fenced

_NEIGHBOURS = 200
"""The most models near a file that are searched for an `include` of that file."""


def syntax_errors(written: str) -> Analysis:
    text, (_, errors) = read(written)
    return Analysis(list(_with_ranges(errors, Source("", text), {})))


def analyse(written: str, folder: Path, name: str = "") -> Analysis:
    """Compile the editor's text. An incomplete file is compiled within a model that includes it."""
    limits.check("file", len(written), "reading this model")
    source = Source(str(folder / name) if name else "", clean(written))
    compiler = Compiler(source, {}, folder)
    compiler.compile()
    if name and any(d.code in ("undeclared-name", "no-semiring") for d in compiler.diagnostics):
        for outer in _includers(folder / name):
            whole = Compiler(outer, {}, Path(outer.name).parent)
            whole.program.includes.unsaved[identity(folder / name)] = source
            whole.compile()
            if parts := [part for part in whole.source.parts if part.source is source]:
                return _FileAnalyser(whole, parts[0]).analysis()
    return _FileAnalyser(compiler, compiler.source.parts[0]).analysis()


def _includers(path: Path) -> Iterator[Source]:
    mention = re.compile(rf"\binclude\s*.(?:[^\n;]*[/\\])?{re.escape(path.name)}")
    folders = dict.fromkeys([path.parent, path.parent.parent])
    for other in islice((p for f in folders for p in sorted(f.glob("*.scsp"))), _NEIGHBOURS):
        with contextlib.suppress(ScsplError):
            source = read_source(other) if other != path and other.is_file() else None
            if source and mention.search(source.text):
                yield source


class _FileAnalyser:
    """Extracts from a compiled model what concerns the file that is being edited. `sources.parts`
    are the model's files. A file's `includes` are the offsets of the `include` statements that lead
    to that file from the main file, outermost first."""

    def __init__(self, compiler: Compiler, edited: SourceFile) -> None:
        self.compiler, self.edited, self.sources = compiler, edited, compiler.source
        self.statements = [node for node in compiler.statements if self._is_here(node.start)]

    def _is_here(self, offset: int) -> bool:
        return self.sources.part(offset) is self.edited

    def _span(self, node: syntax.Expression) -> TextRange:
        return TextRange(node.start - self.edited.start, node.end - self.edited.start)

    def analysis(self) -> Analysis:
        edited, names = self.edited, self.compiler.scope.names
        # A parameter without a value is no error: it gets one when the model is run.
        found = [d for d in self.compiler.diagnostics if d.code != "missing-parameter"]
        has_other_files = any(d.place and d.place.file != edited.source.name for d in found)
        references = self._references() if has_other_files else {}
        if edited.includes:  # Not the main file, so leave out the errors of the including files.
            files = edited.source.name, *references
            found = [d for d in found if d.place and d.place.file in files]
        symbols = (
            (word, self._span(known.name))
            for word, known in names.items()
            if known.kind == "symbol" and is_plain_name(word) and self._is_here(known.name.start)
        )
        described = ((start - edited.start, text) for start, text in self._described())
        nodes = (n for n in self.compiler.program.includes.statements if self._is_here(n.start))
        paths = ((n.start - edited.start, edited.folder / str(n.file.value)) for n in nodes)
        return Analysis(
            list(_with_ranges(found, edited.source, references)),
            dict(islice(described, MOST_ITEMS)),
            dict(islice(symbols, MOST_ITEMS)),
            dict(islice(self._external_names(), MOST_ITEMS)),
            {start: Place(str(path), 1, 1, 0) for start, path in paths},
        )

    def _references(self) -> dict[str, TextRange]:
        """For each file that this file includes or reads, even indirectly, the text that refers to
        it. A file whose name is computed has the key ""."""
        found: dict[str, TextRange] = {}
        edited = self.edited
        include_at = {node.start: node for node in self.compiler.program.includes.statements}
        for file in self.sources.parts:
            if file is not edited and file.includes[: len(edited.includes)] != edited.includes:
                continue  # The edited file does not include this file.
            include_range = None
            if file is not edited:
                include_range = self._span(include_at[file.includes[len(edited.includes)]].file)
                found.setdefault(file.source.name, include_range)
            nodes = [n for n in self.compiler.statements if self.sources.part(n.start) is file]
            for argument in _data_files(nodes):
                path = type(argument) is syntax.Constant and file.folder / str(argument.value)
                name = str(path) if path else ""
                found.setdefault(name, include_range or self._span(argument))
        return dict(sorted(found.items()))

    def _external_names(self) -> Iterator[tuple[str, ExternalName]]:
        sources, names = self.sources, self.compiler.scope.names
        for kind, name, node in declarations(self.compiler.statements):
            known = names.get(name.text)
            declaration = known if known and known.name == name else None
            if not self._is_here(name.start) and (declaration or known is None):
                text = declaration and descriptions.of_declaration(declaration)
                text = text or f"{kind}\n{fenced(excerpt(sources.text, node))}"
                yield name.text, ExternalName(kind, text, sources.place(name.start, name.end))
        for word, known in names.items():
            is_symbol = known.kind == "symbol" and is_plain_name(word)
            if is_symbol and not self._is_here(known.name.start):
                place = sources.place(known.name.start, known.name.end)
                yield word, ExternalName("symbol", f"the symbol `{word}`", place)

    def _described(self) -> Iterator[tuple[int, str]]:
        compiler, semiring = self.compiler, self.compiler.evaluator.semiring
        for node in self.statements:
            if isinstance(node, syntax.SemiringStatement) and node.name is None and semiring:
                yield node.start, descriptions.of_semiring(semiring)
                break
        for _, name, declaring in declarations(self.statements):
            known = compiler.scope.names.get(name.text)
            if isinstance(declaring, syntax.Param) and declaring.value is None:
                note = "Its value comes from `-D`, so what depends on it is not checked here."
                yield name.start, f"{fenced(f'param {name.text}')}\n\n{note}"
            elif known and known.name == name and (text := descriptions.of_declaration(known)):
                yield name.start, text
        if semiring is None:
            return
        by_statement = defaultdict(list)
        for constraint in compiler.constraints.constraints:
            origin = constraint.origin
            by_statement[origin.label, origin.line, origin.file].append(constraint)
        file = self.sources.file(self.edited.start)
        keys = {
            node.start: (node.label and node.label.text, self.sources.line(node.start), file)
            for node in syntax.nested(self.statements)
            if isinstance(node, syntax.ConstraintStatement)
        }
        # Unlabelled statements on one line cannot be told apart, so they get no hover text.
        sharing = Counter(keys.values())
        for start, key in keys.items():
            if sharing[key] == 1 and key in by_statement:
                yield start, descriptions.of_constraint(by_statement[key], semiring)


def _with_ranges(
    diagnostics: Iterable[Diagnostic], source: Source, references: dict[str, TextRange]
) -> Iterator[tuple[TextRange, Diagnostic]]:
    """Give each diagnostic a range in this file. Only those from other files keep their place."""
    starts = [0, *accumulate(len(line) + 1 for line in source.text.split("\n"))]
    for diagnostic in diagnostics:
        place, span = diagnostic.place, TextRange(0, starts[1] - 1)
        if place and place.file != source.name:
            span = references.get(place.file) or next(iter(references.values()), span)
        elif place and place.line:
            start = starts[place.line - 1] + max(0, place.column - 1)
            span, place = TextRange(start, min(start + place.length, starts[place.line] - 1)), None
        else:
            place = None
        yield span, diagnostic._replace(place=place and place._replace(text=""))


def _data_files(statements: Sequence[syntax.Statement]) -> Iterator[syntax.Expression]:
    """The expressions that name the data files and the saved answers in these statements."""
    waiting = list(reversed(statements))
    while waiting:
        node = waiting.pop()
        waiting += reversed(list(nodes_in(node)))
        if isinstance(node, syntax.Call) and node.name.text in DATA_FUNCTIONS:
            yield from node.arguments[:1]
        elif isinstance(node, syntax.Directive) and node.saved:
            yield node.saved
