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
_NOT_AFTER_WHERE = ("lattice", "for", "where")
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
    context, solver, previous, role, token = RoleScanner(), "", "", "", ""
    calls: dict[int, str] = {}  # By depth, the word before the latest bracket that was opened.
    for _, role, token in context.scan(text[:start]):
        if token in ("(", "[", "{"):
            calls[len(context.brackets)] = previous if token == "(" else ""
        solver = token if role == "solver" else "" if token == ";" else solver
        previous = previous if role in ("space", "comment") else token
    if role in ("comment", "string") and len(list(RoleScanner().scan(token + "_"))) == 1:
        return []  # One more character would extend the token, so the cursor is inside the token.
    if solver and context.brackets == ["("] and previous in ("(", ","):
        return _options(context.statement, solver)
    if previous == ".":
        return []
    named = words.OPTIONS.get(calls.get(len(context.brackets), ""), {}) if previous == "," else {}
    found = {word: Suggestion(word, "option", help) for word, help in named.items()}
    fitting = _valid_words(text, statements, start, context, symbols, external or {})
    for suggestion in islice(fitting, navigation.MOST_ITEMS):
        found.setdefault(suggestion.word, suggestion)
    return list(found.values())


def _options(statement: str | None, solver: str) -> list[Suggestion]:
    from scspl.propagation.propagate import OPTIONS
    from scspl.solvers.interface import COMMON_OPTIONS
    from scspl.solvers.registry import find_solver, solver_names

    solver_options = find_solver(solver).options if solver in solver_names() else {}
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
    """The words that may follow the text before the offset `at`, which `context` has scanned. In
    `solve where x`, the `statement` is `solve`, the `clause` is `where`, and `after_value` is true.
    `keyword` is the last token if that is a keyword, and otherwise None."""

    def built_in(*roles: str) -> Iterator[Suggestion]:
        for role in roles:
            for word, help in navigation.HELP[role].items():
                if context.role(word, "(") == role:  # The word would have this role here.
                    yield Suggestion(word, role, help)

    def declared(*kinds: str) -> Iterator[Suggestion]:
        for kind, name, node in (*declarations(statements), *criteria(statements)):
            if kind in kinds and (node.end <= at or kind == "constraint"):
                yield Suggestion(name.text, kind, fenced(excerpt(text, node, 200)))
        yield from (Suggestion(w, n.kind, n.help) for w, n in external.items() if n.kind in kinds)

    statement, keyword = context.statement, context.keyword
    has_clauses = statement in DIRECTIVES and statement not in ("why", "evaluate", "check")
    in_directive = has_clauses and not context.brackets
    if statement is None:
        yield from built_in("statement")
    elif keyword == "using":
        yield from (Suggestion(name, "solver", help) for name, help in methods(statement).items())
    elif keyword == "via":
        yield from declared("abstraction")
        yield from built_in("map")
    elif in_directive and keyword == "for":
        yield from declared("variable")
    elif in_directive and context.clause == "without" and not context.after_value:
        yield from declared("constraint")
    elif in_directive and context.clause == "where" and context.after_value:
        yield from (Suggestion(word, "keyword") for word in words.OPERATORS)
        yield from (found for found in built_in("keyword") if found.word not in _NOT_AFTER_WHERE)
    elif keyword == "why":
        yield Suggestion("not", "keyword")
    elif in_directive and context.clause != "where" and keyword not in ("top", "from", "expect"):
        if statement == "show" and not context.after_value:
            yield from declared("constraint")
        if keyword != statement and not context.after_value:
            yield from declared("variable")
        invalid = ["lattice"] if statement == "solve" else ["lattice", "where"]
        invalid += ["for"] if statement in ("bound", "propagate") else []
        yield from (found for found in built_in("keyword") if found.word not in invalid)
    elif context.after_value:  # Inside an expression. `CONTROL[1:]` leaves out only `if`.
        yield from (Suggestion(word, "keyword") for word in (*words.OPERATORS, *words.CONTROL[1:]))
    elif keyword not in ("param", "domain", "var", "def", "abstraction", "output", "include"):
        # A value may start here. After the keywords above, a new name or a file name must follow.
        if semirings := list(built_in("semiring", "map")):
            yield from declared("semiring", *([] if statement == "semiring" else ["abstraction"]))
            yield from (*semirings, Suggestion("lattice", "keyword", words.CLAUSES["lattice"]))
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
