"""Compiles a model for an editor. Nothing is solved."""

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
"""How many models near a file are searched for one that includes it."""


def syntax_errors(written: str) -> Analysis:
    text, (_, errors) = read(written)
    return Analysis(list(_located(errors, Source("", text), {})))


def analyse(written: str, folder: Path, name: str = "") -> Analysis:
    """A file that is not complete by itself is judged within a model that includes it."""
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
                return _View(whole, parts[0]).analysis()
    return _View(compiler, compiler.source.parts[0]).analysis()


def _includers(path: Path) -> Iterator[Source]:
    mention = re.compile(rf"\binclude\s*.(?:[^\n;]*[/\\])?{re.escape(path.name)}")
    folders = dict.fromkeys([path.parent, path.parent.parent])
    for other in islice((p for f in folders for p in sorted(f.glob("*.scsp"))), _NEIGHBOURS):
        with contextlib.suppress(ScsplError):
            if (
                other != path
                and other.is_file()
                and mention.search((own := read_source(other)).text)
            ):
                yield own


class _View:
    """A compiled model, as seen from the file that is being edited."""

    def __init__(self, compiler: Compiler, home: SourceFile) -> None:
        self.compiler, self.home, self.sources = compiler, home, compiler.source
        self.statements = [node for node in compiler.statements if self._is_here(node.start)]

    def _is_here(self, offset: int) -> bool:
        return self.sources.part(offset) is self.home

    def _span(self, node: syntax.Expression) -> TextRange:
        return TextRange(node.start - self.home.start, node.end - self.home.start)

    def analysis(self) -> Analysis:
        home, names = self.home, self.compiler.scope.names
        # A parameter with no value is no mistake: it gets one when the model is run.
        found = [d for d in self.compiler.diagnostics if d.code != "missing-parameter"]
        strange = any(d.place and d.place.file != home.source.name for d in found)
        mentions = self._mentions() if strange else {}
        if home.path:  # The rest of the model is not this file's concern.
            found = [d for d in found if d.place and d.place.file in (home.source.name, *mentions)]
        symbols = (
            (word, self._span(known.name))
            for word, known in names.items()
            if known.kind == "symbol" and is_plain_name(word) and self._is_here(known.name.start)
        )
        described = ((start - home.start, text) for start, text in self._described())
        return Analysis(
            list(_located(found, home.source, mentions)),
            dict(islice(described, MOST_ITEMS)),
            dict(islice(symbols, MOST_ITEMS)),
            dict(islice(self._foreign(), MOST_ITEMS)),
            {
                node.start - home.start: Place(str(home.folder / str(node.file.value)), 1, 1, 0)
                for node in self.compiler.program.includes.statements
                if self._is_here(node.start)
            },
        )

    def _mentions(self) -> dict[str, TextRange]:
        """Where this file leads to each other one. A computed name is under the empty name."""
        found: dict[str, TextRange] = {}
        home, includes = self.home, {n.start: n for n in self.compiler.program.includes.statements}
        for part in self.sources.parts:
            inside = part is home or part.path[: len(home.path)] == home.path
            if not inside:
                continue
            door = None if part is home else self._span(includes[part.path[len(home.path)]].file)
            if door:
                found.setdefault(part.source.name, door)
            own = [
                node for node in self.compiler.statements if self.sources.part(node.start) is part
            ]
            for written in _data_files(own):
                name = (
                    str(part.folder / str(written.value))
                    if type(written) is syntax.Constant
                    else ""
                )
                found.setdefault(name, door or self._span(written))
        return dict(sorted(found.items()))

    def _foreign(self) -> Iterator[tuple[str, ExternalName]]:
        sources, names = self.sources, self.compiler.scope.names
        for kind, name, node in declarations(self.compiler.statements):
            known = names.get(name.text)
            own = known if known and known.name == name else None
            if not self._is_here(name.start) and (own or known is None):
                text = own and descriptions.of_declaration(own)
                text = text or f"{kind}\n{fenced(excerpt(sources.text, node))}"
                yield name.text, ExternalName(kind, text, sources.place(name.start, name.end))
        for word, known in names.items():
            if (
                known.kind == "symbol"
                and is_plain_name(word)
                and not self._is_here(known.name.start)
            ):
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
        parts = defaultdict(list)
        for constraint in compiler.constraints.constraints:
            origin = constraint.origin
            parts[origin.label, origin.line, origin.file].append(constraint)
        file = self.sources.file(self.home.start)
        keys = {
            node.start: (node.label and node.label.text, self.sources.line(node.start), file)
            for node in syntax.nested(self.statements)
            if isinstance(node, syntax.ConstraintStatement)
        }
        # Unlabelled statements on one line cannot be told apart, so they get no table.
        sharing = Counter(keys.values())
        for start, key in keys.items():
            if sharing[key] == 1 and key in parts:
                yield start, descriptions.of_constraint(parts[key], semiring)


def _located(
    diagnostics: Iterable[Diagnostic], source: Source, mentions: dict[str, TextRange]
) -> Iterator[tuple[TextRange, Diagnostic]]:
    starts = [0, *accumulate(len(line) + 1 for line in source.text.split("\n"))]
    for diagnostic in diagnostics:
        place, span = diagnostic.place, TextRange(0, starts[1] - 1)
        if place and place.file != source.name:
            span = mentions.get(place.file) or next(iter(mentions.values()), span)
        elif place and place.line:
            start = starts[place.line - 1] + max(0, place.column - 1)
            span, place = TextRange(start, min(start + place.length, starts[place.line] - 1)), None
        else:
            place = None
        yield span, diagnostic._replace(place=place and place._replace(text=""))


def _data_files(statements: Sequence[syntax.Statement]) -> Iterator[syntax.Expression]:
    """The expressions that name them."""
    waiting = list(reversed(statements))
    while waiting:
        node = waiting.pop()
        waiting += reversed(list(nodes_in(node)))
        if isinstance(node, syntax.Call) and node.name.text in DATA_FUNCTIONS:
            yield from node.arguments[:1]
        elif isinstance(node, syntax.Directive) and node.saved:
            yield node.saved
