"""The outline of a model, and the declaration of each name, from the syntax tree alone."""

from collections.abc import Iterable, Iterator, Sequence
from functools import lru_cache
from itertools import islice
from typing import Any, NamedTuple

from scspl.base.text import Source, Spanned, clean
from scspl.language.parsing import syntax
from scspl.language.parsing.parser import Parsed, parse
from scspl.tooling import words
from scspl.tooling.results import OutlineItem, TextRange, WordAtCursor, fenced
from scspl.tooling.roles import RoleScanner

MOST_ITEMS = 5000
"""The maximum length of any list that is sent to an editor."""

HELP = {
    "statement": words.STATEMENTS,
    "keyword": words.CLAUSES | {"for": words.STATEMENTS["for"]},
    "function": words.FUNCTIONS,
    "semiring": words.SEMIRINGS,
    "map": words.MAPS,
    "unit": words.UNITS,
}
_KINDS = {
    syntax.Param: "parameter", syntax.Domain: "domain", syntax.Variables: "variable",
    syntax.Function: "function", syntax.SemiringStatement: "semiring",
    syntax.SemiringBlock: "semiring", syntax.AbstractionStatement: "abstraction",
    syntax.ConstraintStatement: "constraint", syntax.Loop: "loop", syntax.Directive: "directive",
    syntax.IfStatement: "loop", syntax.Include: "include", syntax.Output: "output",
}  # fmt: skip


class DeclaredName(NamedTuple):
    kind: str
    name: syntax.Name
    node: Spanned


@lru_cache(maxsize=1)
def read(written: str) -> tuple[str, Parsed]:
    text = clean(written)
    return text, parse(Source("", text))


def excerpt(text: str, node: Spanned, most: int = 600) -> str:
    end = min(node.end, node.start + most)
    return text[node.start : end] + ("…" if end < node.end else "")


def methods(statement: str | None) -> dict[str, str]:
    """The solvers or propagation rules that may follow `using`, each with a line of help."""
    if statement == "propagate":
        from scspl.propagation.propagate import RULES

        return dict.fromkeys(RULES, "Propagation rules.")
    from scspl.solvers.registry import BUILT_IN, find_solver, solver_names

    return {name: find_solver(name).summary if name in BUILT_IN else "" for name in solver_names()}


def declarations(statements: Iterable[syntax.Statement]) -> Iterator[DeclaredName]:
    """The declared names, and the labels, whose kind is `constraint`."""
    for node in syntax.nested(statements):
        if isinstance(node, syntax.Output):
            yield DeclaredName("output", node.declared.name, node)
        elif isinstance(node, syntax.Variables):
            yield from (DeclaredName("variable", var.name, node) for var in node.declared)
        elif name := getattr(node, "name", None) or getattr(node, "label", None):
            yield DeclaredName(_KINDS[type(node)], name, node)


def criteria(statements: Iterable[syntax.Statement]) -> Iterator[DeclaredName]:
    """The named criteria of all the model's semirings."""

    def inside(structure: syntax.Expression, node: Spanned) -> Iterator[DeclaredName]:
        if isinstance(structure, syntax.Call):
            if structure.name.text in ("product", "lex"):
                yield from (DeclaredName("criterion", name, node) for name, _ in structure.keywords)
            for part in (*structure.arguments, *(value for _, value in structure.keywords)):
                yield from inside(part, node)

    for node in syntax.nested(statements):
        if isinstance(node, syntax.SemiringStatement):
            yield from inside(node.structure, node)


def path_to(statements: Sequence[syntax.Statement], offset: int) -> list[Any]:
    """The syntax nodes that contain an offset, outermost first."""
    path: list[Any] = []
    parts: Iterable[Any] = statements
    while node := next((n for n in nodes_in(parts) if n.start <= offset < n.end), None):
        path.append(node)
        parts = node
    return path


def nodes_in(parts: Iterable[Any]) -> Iterator[Any]:
    """The syntax nodes among a node's fields. A node is a named tuple, a list a plain tuple."""
    for part in parts:
        if type(part) is tuple:
            yield from nodes_in(part)
        elif isinstance(part, tuple):
            yield part


def local_names(path: Iterable[Any], offset: int) -> dict[str, DeclaredName]:
    """The loop variables and function arguments that are in scope at an offset."""
    found: dict[str, DeclaredName] = {}
    for node in path:
        if isinstance(node, syntax.Function) and offset >= node.name.end:
            found |= {name.text: DeclaredName("argument", name, node) for name in node.parameters}
        for generator in _generators(node, offset):
            # In a generator's source, only the variables of earlier generators are in scope.
            if generator.source.start <= offset < generator.source.end:
                break
            found |= {n.text: DeclaredName("loop variable", n, generator) for n in generator.names}
            if generator.start <= offset < generator.end:
                break
    return found


def _generators(node: Any, offset: int) -> Sequence[syntax.Generator]:
    if isinstance(node, syntax.Output):
        return node.declared.dimensions
    if not isinstance(node, syntax.Variables):
        return getattr(node, "generators", ())
    around = [declared for declared in node.declared if declared.start <= offset < declared.end]
    return [dimension for declared in around or node.declared for dimension in declared.dimensions]


def word_at(written: str, offset: int) -> WordAtCursor | None:
    """The word at an offset, with its help text and the range of its declaration. Its `key` is the
    offset under which the compiled model has a fuller help text or an included file."""
    text, (statements, _) = read(written)
    if not text[offset : offset + 1].isidentifier() and f"a{text[:offset][-1:]}".isidentifier():
        offset = max(0, offset - 1)  # The cursor may stand just behind a word.
    path = path_to(statements, offset)
    start, context = path[0].start if path else 0, RoleScanner()
    token = next((p for p in context.scan(text[start:]) if start + p[0] + len(p[2]) > offset), None)
    if path[-2:-1] and isinstance(include := path[-2], syntax.Include):
        return WordAtCursor(TextRange(include.file.start, include.file.end), "", key=include.start)
    if token is None or not token[2].isidentifier() or token[1] == "field":
        return None
    at, role, word = token
    cursor = WordAtCursor(TextRange(start + at, start + at + len(word)), word)
    last = path[-1] if path else None
    if isinstance(last, syntax.Name):
        cursor = WordAtCursor(TextRange(last.start, last.end), last.text)
    if isinstance(last, syntax.Name | syntax.Broken | syntax.RowBatch) and role != "statement":
        if found := _declaration(cursor.word, path, statements, offset):
            name, local = found.name, found.kind in ("argument", "loop variable")
            help = f"{found.kind}\n{fenced(excerpt(text, found.node))}"
            key: int | None = found.node.start if found.kind == "constraint" else name.start
            definition = TextRange(name.start, name.end)
            return cursor._replace(help=help, definition=definition, key=None if local else key)
        call = path[-2] if len(path) > 1 else None
        if isinstance(call, syntax.Call) and any(last is key for key, _ in call.keywords):
            return cursor._replace(help=words.OPTIONS.get(call.name.text, {}).get(word, ""))
        if role == "solver":
            return cursor._replace(help=methods(context.statement).get(word, ""))
    is_constraint_keyword = role == "statement" and isinstance(last, syntax.ConstraintStatement)
    in_semiring = bool(path) and isinstance(path[0], syntax.SemiringStatement) and len(path) < 4
    key = path[-1].start if is_constraint_keyword else None
    if in_semiring and cursor.span.start <= path[0].structure.start:
        key = path[0].start
    return cursor._replace(help=HELP.get(role, {}).get(word, ""), key=key)


def _declaration(
    word: str, path: Sequence[Any], statements: Sequence[syntax.Statement], offset: int
) -> DeclaredName | None:
    """The declaration that the word at the end of `path` refers to, by the rules of scope."""
    name, parent, grandparent = [*reversed(path), None, None][:3]
    called = isinstance(parent, syntax.Call) and parent.name is name
    if isinstance(parent, syntax.Call) and any(name is key for key, _ in parent.keywords):
        return next((found for found in criteria(statements) if found.name is name), None)
    if isinstance(parent, syntax.Function) and parent.name is name and grandparent is not None:
        return None  # `plus` or `alpha` in a block.
    if isinstance(grandparent, syntax.Directive) and called and grandparent.using is parent:
        return None
    references = [*getattr(grandparent, "labels", ()), *getattr(grandparent, "without", ())]
    label = getattr(parent, "label", None) is name or (
        isinstance(parent, syntax.Reference) and parent.name is name and parent in references
    )
    if not (called or label) and (local := local_names(path, offset).get(word)):
        return local
    callable_ = ("function", "semiring", "abstraction")
    # Outputs have their own namespace, and any other declaration of the name is preferred.
    output = isinstance(parent, syntax.Declared) and isinstance(grandparent, syntax.Output)
    for found in sorted(declarations(statements), key=lambda d: (d.kind == "output") != output):
        if found.name.text != word or label != (found.kind == "constraint"):
            continue
        # A declaration hides a built-in function only if it is callable and comes earlier.
        visible = found.node.end <= offset or found.name is name
        if not called or (found.kind in callable_ and visible):
            return found
    in_condition = any(getattr(node, "where", None) in path for node in path) and not called
    candidates = criteria(statements) if in_condition else ()
    return next((found for found in candidates if found.name.text == word), None)


def outline(written: str) -> list[OutlineItem]:
    text, (statements, _) = read(written)
    return list(islice(_entries(text, statements), MOST_ITEMS))


def _entries(text: str, statements: Iterable[syntax.Statement]) -> Iterator[OutlineItem]:
    for node in statements:
        if isinstance(node, syntax.Broken):
            continue
        span, kind = TextRange(node.start, node.end), _KINDS[type(node)]
        end = node.generators[-1].end if isinstance(node, syntax.Loop) else node.end
        end = node.condition.end if isinstance(node, syntax.IfStatement) else end
        summary = " ".join(excerpt(text, TextRange(node.start, end), 60).split()).rstrip(";")
        inner = getattr(node, "body" if kind == "loop" else "functions", ())
        inner = (*node.then, *node.otherwise) if isinstance(node, syntax.IfStatement) else inner
        children = list(islice(_entries(text, inner), MOST_ITEMS))
        names = [] if kind == "loop" else [found.name for found in declarations([node])]
        for name in names:
            selection = TextRange(name.start, name.end)
            yield OutlineItem(name.text, kind, summary, span, selection, children)
        if not names:
            yield OutlineItem(summary, kind, "", span, TextRange(node.start, end), children)
