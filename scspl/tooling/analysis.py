"""Compiles a model for an editor. Nothing is solved."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Sequence
from itertools import accumulate, islice
from pathlib import Path

from scspl.base import limits
from scspl.base.errors import Diagnostic
from scspl.base.text import Source, clean
from scspl.base.values import is_plain_name
from scspl.data.functions import DATA_FUNCTIONS
from scspl.language.compiling.compiler import Compiler
from scspl.language.parsing import syntax
from scspl.tooling import descriptions
from scspl.tooling.findings import Analysis, Span, fenced
from scspl.tooling.navigation import MOST_ITEMS, declarations, nodes_in, read

_MODEL = ""
"""The model's name in places, which no data file can share."""


def syntax_errors(written: str) -> Analysis:
    text, (statements, errors) = read(written)
    return Analysis(list(_located(errors, text, statements, Path())))


def analyse(written: str, folder: Path) -> Analysis:
    limits.check("file", len(written), "reading this model")
    text = clean(written)
    compiler = Compiler(Source(_MODEL, text), {}, folder)
    compiler.compile()
    # A parameter with no value is no mistake: it gets one when the model is run.
    found = [d for d in compiler.diagnostics if d.code != "missing-parameter"]
    symbols = (
        (word, Span(known.name.start, known.name.end))
        for word, known in compiler.scope.names.items()
        if known.kind == "symbol" and is_plain_name(word)
    )
    return Analysis(
        list(_located(found, text, compiler.statements, folder)),
        dict(islice(_described(compiler), MOST_ITEMS)),
        dict(islice(symbols, MOST_ITEMS)),
    )


def _located(
    diagnostics: Iterable[Diagnostic],
    text: str,
    statements: Sequence[syntax.Statement],
    folder: Path,
) -> Iterator[tuple[Span, Diagnostic]]:
    starts = [0, *accumulate(len(line) + 1 for line in text.split("\n"))]
    mentions: dict[str, Span] | None = None
    for diagnostic in diagnostics:
        place, span = diagnostic.place, Span(0, starts[1] - 1)
        if place and place.file != _MODEL:
            mentions = _data_files(statements, folder) if mentions is None else mentions
            span = mentions.get(place.file) or next(iter(mentions.values()), span)
        elif place and place.line:
            start = starts[place.line - 1] + max(0, place.column - 1)
            span, place = Span(start, min(start + place.length, starts[place.line] - 1)), None
        else:
            place = None
        yield span, diagnostic._replace(place=place and place._replace(text=""))


def _data_files(statements: Sequence[syntax.Statement], folder: Path) -> dict[str, Span]:
    """Where each data file is first named. One with a computed name is under the empty name."""
    found: dict[str, Span] = {}
    waiting = list(reversed(statements))
    while waiting:
        node = waiting.pop()
        waiting += reversed(list(nodes_in(node)))
        if isinstance(node, syntax.Call) and node.name.text in DATA_FUNCTIONS:
            for argument in node.arguments[:1]:
                name = str(folder / str(argument.value)) if type(argument) is syntax.Literal else ""
                found.setdefault(name, Span(argument.start, argument.end))
    return dict(sorted(found.items()))


def _described(compiler: Compiler) -> Iterator[tuple[int, str]]:
    semiring = compiler.evaluator.semiring
    for node in compiler.statements:
        if isinstance(node, syntax.SemiringStatement) and node.name is None and semiring:
            yield node.start, descriptions.of_semiring(semiring)
            break
    for _, name, declaring in declarations(compiler.statements):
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
        parts[constraint.origin.label, constraint.origin.line].append(constraint)
    keys = {
        node.start: (node.label and node.label.text, compiler.source.line(node.start))
        for node in _constraints(compiler.statements)
    }
    # Unlabelled statements on one line cannot be told apart, so they get no table.
    sharing = Counter(keys.values())
    for start, key in keys.items():
        if sharing[key] == 1 and key in parts:
            yield start, descriptions.of_constraint(parts[key], semiring)


def _constraints(statements: Iterable[syntax.Statement]) -> Iterator[syntax.ConstraintStatement]:
    for node in statements:
        if isinstance(node, syntax.Loop):
            yield from _constraints(node.body)
        elif isinstance(node, syntax.ConstraintStatement):
            yield node
