"""Code completion: suggests the words that are valid at an offset in an unfinished model."""

import re
from collections.abc import Iterator, Mapping, Sequence
from itertools import islice

from scspl.language.parsing import syntax
from scspl.language.parsing.directive_forms import DIRECTIVES
from scspl.tooling import navigation, words
from scspl.tooling.navigation import criteria, declarations, excerpt, methods, path_to
from scspl.tooling.results import ExternalName, Suggestion, fenced
from scspl.tooling.roles import WORD, RoleScanner

_BINDING = re.compile(
    rf"(?:\bfor\b|,)\s*(\([^()]*\)|\b{WORD})\s*\bin\b|\b{WORD}(\([^()]*\))\s*=(?!=)"
)
_BEFORE_WITHOUT = ("lattice", "for", "where")
_VALUES = ("parameter", "domain", "variable", "function")


def suggestions(
    written: str,
    offset: int,
    symbols: Sequence[str],
    external: Mapping[str, ExternalName] | None = None,
) -> list[Suggestion]:
    text, (statements, _) = navigation.read(written)
    start = offset
    while start and f"a{text[start - 1]}".isidentifier():
        start -= 1
    context, method, previous, role, piece = RoleScanner(), "", "", "", ""
    calls: dict[int, str] = {}  # By depth, the word before the latest bracket that was opened.
    for _, role, piece in context.scan(text[:start]):
        if piece in ("(", "[", "{"):
            calls[len(context.brackets)] = previous if piece == "(" else ""
        method = piece if role == "solver" else "" if piece == ";" else method
        previous = previous if role in ("space", "comment") else piece
    if role in ("comment", "string") and len(list(RoleScanner().scan(piece + "_"))) == 1:
        return []  # The cursor is inside the comment or the string.
    if method and context.brackets == ["("] and previous in ("(", ","):
        return _options(context.statement, method)
    if previous == ".":
        return []
    named = words.OPTIONS.get(calls.get(len(context.brackets), ""), {}) if previous == "," else {}
    found = {word: Suggestion(word, "option", help) for word, help in named.items()}
    fitting = _valid_words(text, statements, start, context, symbols, external or {})
    for suggestion in islice(fitting, navigation.MOST_ITEMS):
        found.setdefault(suggestion.word, suggestion)
    return list(found.values())


def _options(statement: str | None, method: str) -> list[Suggestion]:
    from scspl.propagation.propagate import OPTIONS
    from scspl.solvers.interface import COMMON_OPTIONS
    from scspl.solvers.registry import find_solver, solver_names

    solver_options = find_solver(method).options if method in solver_names() else {}
    options = OPTIONS if statement == "propagate" else {**solver_options, **COMMON_OPTIONS}
    return [Suggestion(name, "option", option.meaning) for name, option in options.items()]


def _valid_words(
    text: str,
    statements: Sequence[syntax.Statement],
    at: int,
    context: RoleScanner,
    symbols: Sequence[str],
    external: Mapping[str, ExternalName],
) -> Iterator[Suggestion]:
    def built_in(*roles: str) -> Iterator[Suggestion]:
        for role in roles:
            for word, help in navigation.HELP[role].items():
                if context.role(word, "(") == role:
                    yield Suggestion(word, role, help)

    def declared(*kinds: str) -> Iterator[Suggestion]:
        for kind, name, node in (*declarations(statements), *criteria(statements)):
            if kind in kinds and (node.end <= at or kind == "constraint"):
                yield Suggestion(name.text, kind, fenced(excerpt(text, node, 200)))
        yield from (Suggestion(w, n.kind, n.help) for w, n in external.items() if n.kind in kinds)

    statement, keyword = context.statement, context.keyword
    has_clauses = statement in DIRECTIVES and statement not in ("why", "evaluate", "check")
    directive = has_clauses and not context.brackets
    if statement is None:
        yield from built_in("statement")
    elif keyword == "using":
        yield from (Suggestion(name, "solver", help) for name, help in methods(statement).items())
    elif keyword == "via":
        yield from declared("abstraction")
        yield from built_in("map")
    elif directive and keyword == "for":
        yield from declared("variable")
    elif directive and context.clause == "without" and not context.after_value:
        yield from declared("constraint")
    elif directive and context.clause == "where" and context.after_value:
        yield from (Suggestion(word, "keyword") for word in words.OPERATORS)
        yield from (found for found in built_in("keyword") if found.word not in _BEFORE_WITHOUT)
    elif keyword == "why":
        yield Suggestion("not", "keyword")
    elif directive and context.clause != "where" and keyword not in ("top", "from", "expect"):
        if statement == "show" and not context.after_value:
            yield from declared("constraint")
        if keyword != statement and not context.after_value:
            yield from declared("variable")
        unfit = ["lattice"] if statement == "solve" else ["lattice", "where"]
        unfit += ["for"] if statement in ("bound", "propagate") else []
        yield from (found for found in built_in("keyword") if found.word not in unfit)
    elif context.after_value:
        yield from (Suggestion(word, "keyword") for word in (*words.OPERATORS, *words.CONTROL[1:]))
    elif keyword not in ("param", "domain", "var", "def", "abstraction", "output", "include"):
        if structures := list(built_in("semiring", "map")):
            yield from declared("semiring", *([] if statement == "semiring" else ["abstraction"]))
            yield from (*structures, Suggestion("lattice", "keyword", words.CLAUSES["lattice"]))
            if not context.brackets:
                return
        yield from _locals(text, statements, at)
        yield from built_in("function", "unit")
        yield from (Suggestion(word, "keyword") for word in ("if", "not", *words.CONSTANTS))
        for word in ("levels", "from"):
            if context.role(word, "") == "keyword":
                yield Suggestion(word, "keyword", words.CLAUSES[word])
        yield from declared(*_VALUES, *(["output"] if statement == "output" else []))
        if statement == "why" or (statement == "solve" and context.clause == "where"):
            yield from declared("criterion", "output")
        yield from declared("symbol")
        yield from (Suggestion(symbol, "symbol") for symbol in symbols)


def _locals(text: str, statements: Sequence[syntax.Statement], at: int) -> Iterator[Suggestion]:
    # An unfinished statement ends at its last token, which may be some spaces back.
    inside = at if path_to(statements, at) else len(text[:at].rstrip()) - 1
    path = path_to(statements, inside)
    names = list(navigation.local_names(path, inside))
    for node in path:
        # There is no syntax tree, so search the text for bindings.
        if isinstance(node, syntax.Broken):
            for match in _BINDING.finditer(text, node.start, node.end):
                names += re.findall(WORD, match[1] or match[2])
    return (Suggestion(name, "local") for name in names)
