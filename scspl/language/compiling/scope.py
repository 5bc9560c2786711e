"""The symbol table of a model, and the errors and warnings that have been reported so far."""

from collections.abc import Callable, Container, Iterable
from typing import Any, NamedTuple, TypeVar

from scspl.base.errors import Diagnostic, ScsplError, did_you_mean, warning
from scspl.base.text import Spanned
from scspl.base.values import Value
from scspl.language.parsing import sources, syntax

T = TypeVar("T")

VALUES = ("parameter", "domain", "variable", "symbol")
"""The kinds of name that an expression can use as a value."""
UNITS = ("forbidden", "neutral")

NAME_HINTS = {
    "True": "write `true`", "False": "write `false`", "infinity": "write `inf`",
    "len": "write `size`", "card": "write `size`", "length": "write `size`",
    "range": "write `1..n`, or `range(0, 60, 15)` with a step; each includes both ends",
    "log": "`log` is the natural logarithm; for the base b, write `log(a) / log(b)`",
    "ln": "write `log`", "log2": "write `log(a) / log(2)`", "log10": "write `log(a) / log(10)`",
    "pow": "write `a ^ b`", "hypot": "write `sqrt(a^2 + b^2)`", "haversine": "write `great_circle`",
    "sort": "write `sorted`", "str": "write `text`", "append": "write `concat(a, [x])`",
    "diffn": "write `no_overlap((x[p], width[p], y[p], height[p]) for p in Part)`",
    "exists": "write `any(… for i in 1..n)`",
    "forall": "write `for i in 1..n { … }`, or `all(… for i in 1..n)`",
    "all_different": "write `alldifferent`", "bool2int": "write `if c then 1 else 0`",
    "bool": "write `{false, true}`", "default": "the last row of a table is `else -> LEVEL`",
    "disjunctive": "write `no_overlap((start[t], length[t]) for t in Task)`",
    "index": "write `position(x, S)`", "items": "write `entries(m)`",
    "sequence": "use `sequence` only in a declaration: `var order in sequence(Job);`",
    "_": "use `_` only in the patterns of a table",
}  # fmt: skip
"""Hints for undeclared names that users know from other languages."""
_AS_SEQUENCE = "write `sequence`, as in `var order in sequence(Job);`"
CALL_HINTS = NAME_HINTS | {
    **dict.fromkeys(("Sequence", "seq", "permutation", "permutations"), _AS_SEQUENCE),
    "first": "write `L[1]`", "last": "write `L[size(L)]`",
    "enumerate": "write `entries(L)`, which gives each position with its item",
    "pairwise": "write `legs(L)`", "reverse": "write `[L[size(L) + 1 - i] for i in 1..size(L)]`",
    "join": 'write `join(names, ", ")`',
    "great_circle": "write `great_circle(lat1, lon1, lat2, lon2)`",
}  # fmt: skip
"""Hints for undeclared functions. The names that are not in `NAME_HINTS` get a hint only in a call,
because elsewhere a name such as `last` may be meant as a parameter."""


def _a(noun: str) -> str:
    return f"{'an' if noun[0] in 'aeiou' else 'a'} {noun}"


class AlreadyReported(Exception):  # noqa: N818
    """Aborts the compilation of a statement because of an error that has already been reported."""


class Declaration(NamedTuple):
    """What a global name stands for."""

    kind: str
    """`parameter`, `domain`, `variable`, `function`, `semiring`, `abstraction`, `symbol` or
    `output`; or `broken` if the declaration had an error."""
    value: Any
    """The `kind` decides its type: a value, a term, an array of terms, a function, a semiring…"""
    name: syntax.Name
    visible: int
    """The offset from which the name may be used."""


class Scope:
    """The global names of a model. Loop variables and arguments are passed around separately."""

    def __init__(self, source: sources.Sources) -> None:
        self.source = source
        self.names: dict[str, Declaration] = {}
        self.diagnostics: list[Diagnostic] = []
        self.upcoming: dict[str, syntax.Name] = {}
        """All names that the model declares anywhere, to tell "used too early" from "unknown"."""
        self.tolerates_unknown = False
        """A declaration of symbols had an error, so unknown names are not reported."""
        self.calls: dict[str, int] = {}
        """For each function, the most calls that one call of it leads to."""
        self.criteria: Container[str] = ()
        """The names of the criteria of the model's semiring."""
        self.stand_ins: dict[int, Declaration] = {}
        """The criteria and outputs named after `where` or `why not`, by the offset of each use."""

    def error(self, node: Spanned, code: str, message: str, hint: str | None = None) -> ScsplError:
        return ScsplError(code, message, hint, self.source.place(node.start, node.end))

    def locate(self, error: ScsplError, node: Spanned) -> ScsplError:
        """The error, pointing to the node unless it has a source position already."""
        return error.at(self.source.place(node.start, node.end))

    def call_at(self, node: Spanned, work: Callable[..., T], *arguments: object) -> T:
        """Call `work`. An error that has no position yet points to the node."""
        try:
            return work(*arguments)
        except ScsplError as error:
            raise self.locate(error, node) from None

    def not_constant(self, node: Spanned, what: str) -> ScsplError:
        hint = 'for a symbol that is spelt like a variable, use quotes: "x"'
        return self.error(node, "not-constant", f"{what} cannot depend on a variable", hint)

    def report_error(self, node: Spanned, code: str, message: str, hint: str | None = None) -> None:
        self.report(self.error(node, code, message, hint).diagnostics)

    def warn(self, node: Spanned, code: str, message: str, hint: str | None = None) -> None:
        self.report([warning(code, message, hint, self.source.place(node.start, node.end))])

    def report(self, diagnostics: Iterable[Diagnostic]) -> None:
        """Record diagnostics. Each is kept once, although a loop may produce it many times."""
        for new in diagnostics:
            if not any((old.code, old.place) == (new.code, new.place) for old in self.diagnostics):
                self.diagnostics.append(new)

    def find(self, name: syntax.Name, *kinds: str) -> Declaration | None:
        """The declaration that this use of the name sees, if it is of one of these kinds."""
        found = self.stand_ins.get(name.start) or self.names.get(name.text)
        if found is None or self.source.precedes(name.start, found.visible):
            return None
        if found.kind == "broken":
            raise AlreadyReported
        return found if not kinds or found.kind in kinds else None

    def of_kind(self, kind: str) -> dict[str, Any]:
        """The declared names of one kind, with their values."""
        return {name: found.value for name, found in self.names.items() if found.kind == kind}

    def declare(self, name: syntax.Name, kind: str, value: object, visible: int) -> None:
        if (first := self.names.get(name.text)) and first.kind != "broken":
            line = self.source.where(first.name.start, name.start)
            what = "a symbol" if first.kind == "symbol" else f"declared as {_a(first.kind)}"
            message = f"`{name.text}` is already {what}, on {line}"
            hint = "choose another name"
            if first.kind == "symbol":
                hint += f'; or, if the symbol is a key of a map, put it in quotes: "{name.text}"'
            self.report_error(name, "duplicate-name", message, hint)
        else:
            self.names[name.text] = Declaration(kind, value, name, visible)

    def declare_symbols(self, symbols: Iterable[Value], where: Spanned) -> None:
        """Declare symbols, so that from this position on they may be written without quotes."""
        for symbol in symbols:
            if type(symbol) is str and symbol not in self.names:
                name = syntax.Name(where.start, where.end, symbol)
                self.names[symbol] = Declaration("symbol", symbol, name, where.start)

    def unknown(self, name: syntax.Name, what: str, candidates: Iterable[str]) -> ScsplError:
        """The error for a name that is not a `what`, with a hint from similar `candidates`."""
        text = name.text
        later = self.names[text].name if text in self.names else self.upcoming.get(text)
        if later and not self.find(name):
            line = self.source.where(later.start, name.start)
            message = f"`{text}` is used before it is declared, on {line}"
            hint = "declare it first; a function cannot call itself"
            return self.error(name, "undeclared-name", message, hint)
        if later:
            kind = self.names[text].kind
            message = f"`{text}` is not {_a(what)}: it is declared as {_a(kind)}"
            return self.error(name, "wrong-kind", message)
        if what == "value" and text in self.criteria:
            message = f"the criterion `{text}` has a value only after `where` and `why not`"
            return self.error(name, "undeclared-name", message, f"write `solve where {text} …;`")
        hints = CALL_HINTS if what == "function" else NAME_HINTS
        fix = hints.get(text) or did_you_mean(text, candidates)
        if fix is None and what == "value":
            fix = "declare it first, add it to a domain, or write it as a symbol in quotes: "
            fix += f'"{text}"'
        message = f"`{text}` is not declared" if what == "value" else f"there is no {what} `{text}`"
        return self.error(name, "undeclared-name", message, fix)
