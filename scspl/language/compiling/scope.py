"""The names that a model declares, and the check that every name in an expression is one."""

from collections.abc import Iterable
from typing import NamedTuple

from scspl.base.errors import Diagnostic, ScsplError, did_you_mean, warning
from scspl.base.text import Source, Spanned
from scspl.base.values import Value
from scspl.core.expressions.operators import ARITIES
from scspl.data.functions import DATA_FUNCTIONS
from scspl.language.parsing import syntax

UNITS = ("forbidden", "neutral")

_HABITS = {
    "True": "write `true`", "False": "write `false`", "infinity": "write `inf`",
    "len": "write `size`", "card": "write `size`", "length": "write `size`",
    "range": "write `1..n`, which includes both ends", "exists": "write `any(… for i in 1..n)`",
    "forall": "write `for i in 1..n { … }`, or `all(… for i in 1..n)`",
    "all_different": "write `alldifferent`", "bool2int": "write `if c then 1 else 0`",
    "bool": "write `{false, true}`", "default": "the last row of a table is `else -> LEVEL`",
    "_": "`_` stands only in the patterns of a table",
}  # fmt: skip


def _a(noun: str) -> str:
    return f"{'an' if noun[0] in 'aeiou' else 'a'} {noun}"


class Reported(Exception):  # noqa: N818
    """This cannot be compiled, because of a mistake that has been reported already."""


class Declaration(NamedTuple):
    kind: str
    """`parameter`, `domain`, `variable`, `function`, `semiring`, `abstraction`, `symbol`; or
    `broken` where the declaration had a mistake."""
    value: Value
    name: syntax.Name
    visible: int
    """The offset from which the name may be used."""


class Scope:
    def __init__(self, source: Source) -> None:
        self.source = source
        self.names: dict[str, Declaration] = {}
        self.diagnostics: list[Diagnostic] = []
        self.upcoming: dict[str, syntax.Name] = {}
        """What the whole file declares, to tell "too early" from "unknown"."""
        self.lenient = False
        """A declaration of symbols was broken, so unknown names may be its fault."""
        self.calls: dict[str, int] = {}
        """For each function, the most calls that one call of it leads to."""

    def error(self, node: Spanned, code: str, message: str, hint: str | None = None) -> ScsplError:
        return ScsplError(code, message, hint, self.source.place(node.start, node.end))

    def warn(self, node: Spanned, code: str, message: str, hint: str | None = None) -> None:
        self.report([warning(code, message, hint, self.source.place(node.start, node.end))])

    def report(self, diagnostics: Iterable[Diagnostic]) -> None:
        """One mistake once, though a loop meets it many times."""
        for new in diagnostics:
            if not any((old.code, old.place) == (new.code, new.place) for old in self.diagnostics):
                self.diagnostics.append(new)

    def find(self, name: syntax.Name, *kinds: str) -> Declaration | None:
        """The declaration that this use of the name sees, if it is of one of these kinds."""
        found = self.names.get(name.text)
        if found is None or found.visible > name.start:
            return None
        if found.kind == "broken":
            raise Reported
        return found if not kinds or found.kind in kinds else None

    def declare(self, name: syntax.Name, kind: str, value: Value, visible: int) -> None:
        if (first := self.names.get(name.text)) and first.kind != "broken":
            line = self.source.line(first.name.start)
            what = "a symbol" if first.kind == "symbol" else f"declared as {_a(first.kind)}"
            message = f"`{name.text}` is already {what}, on line {line}"
            self.report(
                self.error(name, "duplicate-name", message, "choose another name").diagnostics
            )
        else:
            self.names[name.text] = Declaration(kind, value, name, visible)

    def adopt(self, symbols: Iterable[Value], where: Spanned) -> None:
        """From here on, these symbols may be written bare."""
        for symbol in symbols:
            if type(symbol) is str and symbol not in self.names:
                name = syntax.Name(where.start, where.end, symbol)
                self.names[symbol] = Declaration("symbol", symbol, name, where.start)

    def unknown(self, name: syntax.Name, what: str, candidates: Iterable[str]) -> ScsplError:
        text = name.text
        later = self.names[text].name if text in self.names else self.upcoming.get(text)
        if later and not self.find(name):
            message = (
                f"`{text}` is used before it is declared, on line {self.source.line(later.start)}"
            )
            hint = "declare it first; a function cannot call itself"
            return self.error(name, "undeclared-name", message, hint)
        if later:
            kind = self.names[text].kind
            message = f"`{text}` is not {_a(what)}: it is declared as {_a(kind)}"
            return self.error(name, "wrong-kind", message)
        fix = _HABITS.get(text) or did_you_mean(text, candidates)
        if fix is None and what == "value":
            fix = (
                f'declare it first, or add it to a domain; any symbol may stand in quotes: "{text}"'
            )
        message = f"`{text}` is not declared" if what == "value" else f"there is no {what} `{text}`"
        return self.error(name, "undeclared-name", message, fix)


class Checker:
    """Finds every undeclared name in a statement, whether or not it would be evaluated."""

    def __init__(self, scope: Scope) -> None:
        self.scope = scope
        self.failed = False
        self.calls = 1

    def finish(self) -> None:
        if self.failed:
            raise Reported

    def _fail(self, error: ScsplError) -> None:
        self.failed = True
        self.scope.report(error.diagnostics)

    def generators(
        self, generators: Iterable[syntax.Generator], local: frozenset[str]
    ) -> frozenset[str]:
        for generator in generators:
            self.visit(generator.source, local)
            local |= {name.text for name in generator.names}
            self.visit(generator.condition, local)
        return local

    def function(self, function: syntax.Function) -> None:
        names = [parameter.text for parameter in function.parameters]
        for at, parameter in enumerate(function.parameters):
            if parameter.text in names[:at]:
                message = f"two arguments are named `{parameter.text}`"
                self._fail(self.scope.error(parameter, "duplicate-name", message))
        self.visit(function.body, frozenset(names))

    def visit(
        self,
        node: syntax.Expression | None,
        local: frozenset[str] = frozenset(),
        symbols: bool = False,
    ) -> None:
        """With `symbols`, undeclared names that are members of collections become symbols."""
        if node is None or type(node) is syntax.Literal:
            return
        if type(node) is syntax.Collection and set(map(type, node.items)) == {syntax.Literal}:
            return
        try:
            match node:
                case syntax.Name():
                    self._name(node, local)
                case syntax.Collection(items=items):
                    self.members(items, local, symbols, node if node.kind == "set" else None)
                case syntax.MapLiteral(entries=entries):
                    self.members([key for key, _ in entries], local, symbols=True)
                    self.members([value for _, value in entries], local, symbols)
                case syntax.Comprehension():
                    self.visit(node.item, self.generators(node.generators, local), symbols)
                case syntax.Call():
                    for argument in (*node.arguments, *(value for _, value in node.keywords)):
                        self.visit(argument, local, symbols)
                    self._call(node)
                case syntax.Index():
                    for part in (node.base, *node.indices):
                        self.visit(part, local, symbols)
                case syntax.Operation() | syntax.Series():
                    for operand in node.operands:
                        self.visit(operand, local, symbols)
                case syntax.Lattice():
                    self._fail(self.scope.error(node, "wrong-kind", "a lattice is not a value"))
        except Reported:
            self.failed = True

    def members(
        self,
        items: Iterable[syntax.Expression],
        local: frozenset[str],
        symbols: bool,
        written: syntax.Collection | None = None,
    ) -> None:
        new, declared = [], []
        for item in items:
            if type(item) is syntax.Literal:
                continue
            if (
                symbols
                and type(item) is syntax.Name
                and item.text not in local
                and item.text != "_"
            ):
                known = self.scope.names.get(item.text)
                if known is None:
                    self.scope.adopt([item.text], item)
                    new.append(item.text)
                elif known.kind in ("parameter", "domain"):
                    declared.append(item)
            self.visit(item, local, symbols)
        if written and new and declared:
            self.scope.warn(
                declared[0],
                "mixed-set",
                f"`{declared[0].text}` stands for its declared "
                f"value here, but `{new[0]}` is a new symbol",
                f'if a symbol is meant, write "{declared[0].text}" in quotes',
            )

    def _name(self, name: syntax.Name, local: frozenset[str]) -> None:
        scope = self.scope
        if name.text in local or scope.find(name, "parameter", "domain", "variable", "symbol"):
            return
        if name.text in UNITS and not scope.find(name):
            return
        if scope.lenient:
            raise Reported
        self._fail(scope.unknown(name, "value", [*local, *scope.names, *UNITS]))

    def _call(self, call: syntax.Call) -> None:
        scope, name = self.scope, call.name.text
        fewest: int
        most: int | None
        if own := scope.find(call.name, "function"):
            fewest = most = len(own.value.parameters)
            self.calls += scope.calls[name]
        elif name in ARITIES:
            fewest, most = ARITIES[name]
        else:
            functions = [n for n, found in scope.names.items() if found.kind == "function"]
            error = scope.unknown(call.name, "function", [*functions, *ARITIES])
            return self._fail(error)
        given = len(call.arguments)
        if given < fewest or (most is not None and given > most):
            wanted = f"{fewest}" if fewest == most else f"{fewest} or {most or 'more'}"
            message = f"`{name}` takes {wanted} argument{'s' * (wanted != '1')}, not {given}"
            self._fail(scope.error(call, "bad-call", message))
        options = () if own or name not in DATA_FUNCTIONS else DATA_FUNCTIONS[name].options
        for at, (keyword, _) in enumerate(call.keywords):
            if keyword.text not in options:
                hint = did_you_mean(keyword.text, options) or f"it takes {', '.join(options)}"
                message = f"`{name}` takes no argument named `{keyword.text}`"
                hint = hint if options else "to compare, write `==`"
                self._fail(scope.error(keyword, "bad-call", message, hint))
            elif any(keyword.text == earlier.text for earlier, _ in call.keywords[:at]):
                self._fail(scope.error(keyword, "bad-call", f"`{keyword.text}` is given twice"))
        return None
