"""Name resolution: checks that every name is declared and every call is well formed."""

from collections.abc import Iterable, Sequence

from scspl.base.errors import ScsplError, did_you_mean
from scspl.core.expressions.record import Signature
from scspl.language.compiling.functions import built_ins, find_built_in
from scspl.language.compiling.scope import CALL_HINTS, UNITS, VALUES, AlreadyReported, Scope
from scspl.language.parsing import syntax

Bound = frozenset[str]
"""The names of the loop variables and function arguments around an expression."""


def check_names(scope: Scope, node: syntax.Expression, local: Bound = frozenset()) -> None:
    """Report the errors in one expression, and raise `AlreadyReported` if there are any."""
    checker = Checker(scope)
    checker.visit(node, local)
    checker.finish()


class Checker:
    """Reports every undeclared name in a statement, even in parts that are never evaluated."""

    def __init__(self, scope: Scope, outputs: bool = False) -> None:
        self.scope = scope
        self.values = (*VALUES, "output") if outputs else VALUES
        self.failed = False
        self.calls = 1
        """How many calls of the model's functions one evaluation can lead to, plus one."""

    def finish(self) -> None:
        if self.failed:
            raise AlreadyReported

    def _fail(self, error: ScsplError) -> None:
        self.failed = True
        self.scope.report(error.diagnostics)

    def generators(self, generators: Iterable[syntax.Generator], local: Bound) -> Bound:
        """Check the generators, and return `local` with the names that they bind."""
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
        self, node: syntax.Expression | None, local: Bound = frozenset(), symbols: bool = False
    ) -> None:
        """With `symbols`, undeclared names that are members of collections become symbols."""
        if node is None or type(node) is syntax.Constant:
            return
        if type(node) is syntax.Collection and set(map(type, node.items)) == {syntax.Constant}:
            return
        try:
            match node:
                case syntax.Name():
                    self._name(node, local)
                case syntax.Collection(items=items):
                    self.members(items, local, symbols, is_set=node.kind == "set")
                case syntax.MapLiteral(entries=entries):
                    self.members([key for key, _ in entries], local, symbols=True)
                    self.members([value for _, value in entries], local, symbols)
                case syntax.Comprehension():
                    inner = self.generators(node.generators, local)
                    self.visit(node.key, inner, symbols)
                    self.visit(node.item, inner, symbols)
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
        except AlreadyReported:
            self.failed = True

    def members(
        self, items: Iterable[syntax.Expression], local: Bound, symbols: bool, is_set: bool = False
    ) -> None:
        """Check the items of a collection."""
        new, declared = [], []
        for item in items:
            if type(item) is syntax.Constant:
                continue
            if symbols and type(item) is syntax.Name and item.text not in (*local, "_"):
                known = self.scope.names.get(item.text)
                if known is None:
                    self.scope.declare_symbols([item.text], item)
                    new.append(item.text)
                elif known.kind in ("parameter", "domain"):
                    declared.append(item)
            self.visit(item, local, symbols)
        if is_set and new and declared:
            name = declared[0].text
            message = f"`{name}` means its declared value here, but `{new[0]}` is a new symbol"
            hint = f'if a symbol is meant, write "{name}" in quotes'
            self.scope.warn(declared[0], "mixed-set", message, hint)

    def _name(self, name: syntax.Name, local: Bound) -> None:
        scope = self.scope
        is_declared = name.text in local or scope.find(name, *self.values)
        if is_declared or (name.text in UNITS and not scope.find(name)):
            return
        if scope.tolerates_unknown:
            raise AlreadyReported
        self._fail(scope.unknown(name, "value", [*local, *scope.names, *UNITS]))

    def _call(self, call: syntax.Call) -> None:
        scope, name = self.scope, call.name.text
        options: Sequence[str] = ()
        if defined := scope.find(call.name, "function"):
            signature = Signature(count := len(defined.value.parameters), count)
            self.calls += scope.calls[name]
        elif built_in := find_built_in(name):
            signature, options = built_in.function, built_in.options
        else:
            known = [*scope.of_kind("function"), *built_ins()]
            self._fail(scope.unknown(call.name, "function", known))
            return
        given, fewest = len(call.arguments), signature.fewest
        if message := signature.wrong_count(name, given):
            by_name = f"give an option by its name, as in `{options[0]} = …`" if options else None
            hints = [None if defined else CALL_HINTS.get(name), by_name if given > fewest else None]
            advice = "; ".join(filter(None, hints)) or None
            self._fail(scope.error(call, "bad-call", message, advice))
        for at, (keyword, _) in enumerate(call.keywords):
            if keyword.text not in options:
                hint = did_you_mean(keyword.text, options) or f"it takes {', '.join(options)}"
                message = f"`{name}` takes no argument named `{keyword.text}`"
                hint = hint if options else "to compare, write `==`"
                if (name, keyword.text) == ("sorted", "key") and not defined:
                    hint = "sort tuples that start with the key: `sorted((due[j], j) for j in Job)`"
                self._fail(scope.error(keyword, "bad-call", message, hint))
            elif any(keyword.text == earlier.text for earlier, _ in call.keywords[:at]):
                self._fail(scope.error(keyword, "bad-call", f"`{keyword.text}` is given twice"))
