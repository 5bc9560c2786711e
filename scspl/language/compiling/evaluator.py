"""Evaluates expressions as far as the constants go. What depends on a variable stays a term."""

from collections.abc import Callable, Hashable, Iterator, Mapping, Sequence
from functools import partial
from pathlib import Path
from typing import Any, TypeAlias

from scspl.base import limits
from scspl.base.errors import ScsplError
from scspl.base.text import Spanned
from scspl.base.values import List, Map, Set, Value, key, mention
from scspl.core.expressions import kinds, operators
from scspl.core.expressions.maker import Maker
from scspl.core.expressions.operators import AGGREGATES, FORBIDDEN, NEUTRAL
from scspl.core.expressions.terms import Failure, Term, TermList, TermMap, is_open
from scspl.data.functions import DATA_FUNCTIONS, DataFile, read_data
from scspl.language.compiling.doubts import Doubts
from scspl.language.compiling.invariants import Invariants
from scspl.language.compiling.scope import Scope
from scspl.language.parsing import syntax
from scspl.semirings import Semiring

Locals: TypeAlias = Mapping[str, Value]

_CLOSED = frozenset({Term, int, str, bool})
_KEYS = frozenset({int, str})
"""The values that are their own `key`."""
_UNSELECTED = {"sum": 0, "count": False, "any": False, "all": True}
"""What an item counts as when a `where` that depends on a variable rejects it."""


class Orders:
    """The model's semirings, the chosen one first: what `better` consults."""

    def __init__(self) -> None:
        self.semirings: list[Semiring] = []


class Evaluator:
    def __init__(self, scope: Scope, folder: Path) -> None:
        self.scope, self.folder = scope, folder
        self.semiring: Semiring | None = None
        """Gives `forbidden` and `neutral` their meaning inside a calculation."""
        self.orders = Orders()
        self.data: list[tuple[Path, DataFile]] = []
        """The data files that were read."""
        self.doubts = Doubts(scope)
        self.invariants = Invariants()
        self.maker = Maker()
        self._calls: dict[Hashable, Value] = {}
        """The results of the model's own functions that depend on variables."""
        self._steps, self._repeats = 0, 1
        self._most_steps = limits.get("loop")

    def value(self, node: syntax.Expression, local: Locals) -> Value:
        if type(node) is syntax.Name and node.text in local:
            return local[node.text]
        if local and type(node) in _BULKY and _is_bulky(node):
            return self._reused(node, local)
        return _METHODS[type(node)](self, node, local)

    def _reused(self, node: syntax.Expression, local: Locals) -> Value:
        method = _METHODS[type(node)]
        return self.invariants.reuse(
            node, local, [self.semiring], lambda: method(self, node, local)
        )

    def constant(self, node: syntax.Expression, local: Locals, what: str) -> Value:
        value = self.value(node, local)
        if is_open(value):
            hint = 'for a symbol that is spelt like a variable, use quotes: "x"'
            raise self.scope.error(
                node, "not-constant", f"{what} cannot depend on a variable", hint
            )
        return value

    def placed(self, error: ScsplError, node: Spanned) -> ScsplError:
        return error.at(self.scope.source.place(node.start, node.end))

    def apply(self, operation: str, arguments: Sequence[Value], node: Spanned) -> Value:
        for argument in arguments:
            if (kind := type(argument)) is Term or (kind not in _CLOSED and is_open(argument)):
                return self.term(operation, arguments, node)
        try:
            return operators.apply(operation, arguments, self.semiring)
        except ScsplError as error:
            raise self.placed(error, node) from None

    def term(self, operation: str, arguments: Sequence[Value], node: Spanned) -> Term:
        closed = [a if type(a) in _CLOSED else self.closed(a, node) for a in arguments]
        return self.maker.term(operation, closed, node)

    def closed(self, value: Value, node: Spanned) -> Value:
        """A constant or a term: a collection with terms in it becomes one term."""
        if type(value) is Term or not is_open(value):
            return value
        if isinstance(value, TermMap):
            return self.term("fill", [_outline(value), *value.values()], node)
        return self.term("tuple" if type(value) is tuple else "list", kinds.elements(value), node)

    def guarded(self, node: syntax.Expression, local: Locals) -> Value:
        """The value of an operand that some assignments never reach."""
        repeats = self._repeats
        try:
            return self.value(node, local)
        except ScsplError as error:
            if error.diagnostics[0].code in ("limit", "not-constant"):
                raise
            self._repeats = repeats
            return Term("failure", [Failure(error, node)], node)

    def _literal(self, node: syntax.Literal, local: Locals) -> Value:
        return node.value

    def _name(self, node: syntax.Name, local: Locals) -> Value:
        found = self.scope.names.get(node.text)
        if found is None or found.visible > node.start:
            return FORBIDDEN if node.text == "forbidden" else NEUTRAL
        return found.value

    def _collection(self, node: syntax.Collection, local: Locals) -> Value:
        items = [self.value(item, local) for item in node.items]
        return tuple(items) if node.kind == "tuple" else self._gather(node.kind, items, node)

    def _gather(self, kind: str, items: list[Value], node: Spanned) -> Value:
        if not any(map(is_open, items)):
            return Set(items) if kind == "set" else List(items)
        return self.term("set", items, node) if kind == "set" else TermList(items)

    def _map(self, node: syntax.MapLiteral, local: Locals) -> Value:
        entries: dict[Hashable, tuple[tuple[Value, ...], Value]] = {}
        columns = None
        for written, value in node.entries:
            index = self.constant(written, local, "a map's key")
            index = index if type(index) is tuple else (index,)
            columns = columns or len(index)
            if len(index) != columns:
                raise self.scope.error(written, "wrong-kind", "a map's keys must be equally long")
            if key(index) in entries:
                message = f"the key `{', '.join(map(mention, index))}` is in the map twice"
                raise self.scope.error(written, "repeated-key", message)
            entries[key(index)] = index, self.value(value, local)
        opened = any(is_open(value) for _, value in entries.values())
        return (TermMap if opened else Map)(entries.values(), columns or 1)

    def _comprehension(self, node: syntax.Comprehension, local: Locals) -> Value:
        items = [self.value(node.item, inner) for inner, _ in self.bindings(node.generators, local)]
        return self._gather(node.kind, items, node)

    def bindings(
        self, generators: Sequence[syntax.Generator], local: Locals, open_ended: bool = False
    ) -> Iterator[tuple[Locals, tuple[Term, ...]]]:
        """Each way to bind the loop variables, with the conditions that are still open.

        A loop is refused as soon as its size, times those of the loops around it, is too large.
        """
        generator, *inner = generators
        source = self.value(generator.source, local)
        try:
            if type(source) is Term:
                raise ScsplError("not-constant", "a loop's set cannot depend on a variable")
            if isinstance(source, Map) and not is_open(source):
                raise kinds.wrong_kind(source, "a set or a list", "loop over `keys(…)`")
            items = kinds.elements(source)
            self._steps += len(items)
            if max(self._steps, self._repeats * len(items)) > self._most_steps:
                raise limits.exceeded(
                    "loop", "this loop", max(self._steps, self._repeats * len(items))
                )
        except ScsplError as error:
            raise self.placed(error, generator.source) from None
        outer, count = self._repeats, len(items)
        chosen: Any = ((item, ()) for item in items)
        if generator.condition:
            select = partial(self._select, generator, items, local, open_ended)
            chosen = self.invariants.recall(generator, local, self.semiring, select)
            count = len(chosen)
        try:
            for item, tests in chosen:
                bound, self._repeats = self._bind(generator, item, local), outer * count
                if inner:
                    for deeper, more in self.bindings(inner, bound, open_ended):
                        yield deeper, (*tests, *more)
                else:
                    yield bound, tests
        finally:
            self._repeats = outer

    def _select(
        self, generator: syntax.Generator, items: Sequence[Value], local: Locals, open_ended: bool
    ) -> list[tuple[Value, tuple[Term, ...]]]:
        """The items that the `where` may accept, each with its test if that is still open."""
        test = generator.condition
        chosen: list[tuple[Value, tuple[Term, ...]]] = []
        assert test is not None
        for item in items:
            verdict = self.value(test, self._bind(generator, item, local))
            if type(verdict) is not bool:
                verdict = self.apply("condition", [verdict], test)
            if type(verdict) is Term and not open_ended:
                hint = "move the test into the body, with `implies` or `if`"
                raise self.scope.error(
                    test, "not-constant", "this `where` cannot depend on a variable", hint
                )
            if verdict is not False:
                chosen.append((item, () if verdict is True else (verdict,)))
        return chosen

    def _bind(self, generator: syntax.Generator, item: Value, local: Locals) -> Locals:
        names = generator.names
        if len(names) == 1:
            return {**local, names[0].text: item}
        parts = item.items if isinstance(item, List) else item
        if type(parts) is not tuple or len(parts) != len(names):
            raise self.placed(kinds.wrong_kind(item, f"a tuple of {len(names)}"), generator)
        return {**local, **{name.text: part for name, part in zip(names, parts, strict=True)}}

    def _operation(self, node: syntax.Operation, local: Locals) -> Value:
        operator, operands = node.operator, node.operands
        if operator not in ("if", "implies"):
            values = [self.value(operand, local) for operand in operands]
            if operator in ("==", "!=", "in"):
                self.doubts.note(node, *values)
            return self.apply(operator, values, node)
        test = self.condition(self.value(operands[0], local), operands[0])
        if operator == "implies":
            return self._junction("or", self.apply("not", [test], node), operands[1:], node, local)
        if type(test) is bool:
            return self.value(operands[1 if test else 2], local)
        return self.term(
            "if", [test, *(self.guarded(branch, local) for branch in operands[1:])], node
        )

    def condition(self, value: Value, node: Spanned) -> Value:
        sure = type(value) is Term and value.operation in CONDITIONS
        return value if sure else self.apply("condition", [value], node)

    def _junction(
        self,
        word: str,
        first: Value,
        rest: Sequence[syntax.Expression],
        node: Spanned,
        local: Locals,
    ) -> Value:
        deciding = word == "or"
        parts = [] if first is (not deciding) else [first]
        for operand in rest:
            if parts and parts[-1] is deciding:
                break
            value = self.guarded(operand, local) if parts else self.value(operand, local)
            if (value := self.condition(value, operand)) is not (not deciding):
                parts.append(value)
        if len(parts) < 2:
            return parts[0] if parts else not deciding
        return self.term(word, parts, node)

    def _series(self, node: syntax.Series, local: Locals) -> Value:
        first, *rest = node.operands
        result = self.value(first, local)
        if node.operators[0] in ("and", "or"):
            return self._junction(
                node.operators[0], self.condition(result, first), rest, node, local
            )
        if node.operators[0] in "+-":
            terms = [result]
            for sign, operand in zip(node.operators, rest, strict=True):
                term = self.value(operand, local)
                terms.append(term if sign == "+" else self.apply("negate", [term], operand))
            return self.apply("sum", terms, node)
        for operator, operand in zip(node.operators, rest, strict=True):
            span = node if len(rest) == 1 else node._replace(end=operand.end)
            result = self.apply(operator, [result, self.value(operand, local)], span)
        return result

    def _index(self, node: syntax.Index, local: Locals) -> Value:
        base = self.value(node.base, local)
        indices = [self.value(index, local) for index in node.indices]
        if type(base) is TermMap and _KEYS.issuperset(map(type, indices)):  # `q[3]`, quickly.
            entry = base.entries.get(tuple(indices))
            if entry is not None:
                return entry[1]
        if type(base) is Term or not is_open(base):
            return self.apply("index", [base, *indices], node)
        try:
            if any(map(is_open, indices)):
                return self._element(base, indices, node)
            return operators.index(base, *indices)
        except ScsplError as error:
            raise self.placed(error, node) from None

    def _element(self, base: Value, indices: list[Value], node: syntax.Index) -> Value:
        """`q[x]`: an index that depends on a variable, into a collection that does too."""
        while not is_open(indices[0]):
            base = operators.index(base, indices.pop(0))
        if type(base) is Term or not is_open(base):
            return self.apply("index", [base, *indices], node)
        if isinstance(base, Map):
            columns = min(base.columns, len(indices))
            heads = {key(i[:columns]): i[:columns] for i, _ in base.entries.values()}.values()
            numbers: Value = Map(((head, at) for at, head in enumerate(heads)), columns)
            choices = [operators.index(base, *head) for head in heads]
        else:
            columns, choices = 1, list(kinds.elements(base))
            numbers = List(range(len(choices)))
        picked = self.term(
            "pick", [self.term("index", [numbers, *indices[:columns]], node), *choices], node
        )
        return (
            self.term("index", [picked, *indices[columns:]], node) if indices[columns:] else picked
        )

    def _call(self, node: syntax.Call, local: Locals) -> Value:
        name = node.name.text
        if own := self.scope.find(node.name, "function"):
            if (calls := self.scope.calls[name] * self._repeats) > self._most_steps:
                raise self.placed(limits.exceeded("loop", f"calling `{name}`", calls), node)
            return self.invoke(
                own.value, [self.value(argument, local) for argument in node.arguments]
            )
        if name in AGGREGATES:
            return self._aggregate(name, node, local)
        if name in DATA_FUNCTIONS:
            return self._read(node, local)
        arguments = [self.value(argument, local) for argument in node.arguments]
        if name in ("size", "keys") and type(arguments[0]) is not Term and is_open(arguments[0]):
            arguments[0] = _outline(arguments[0])
        if name in ("union", "intersect") and len(arguments) == 1 and type(arguments[0]) is List:
            arguments = list(arguments[0].items) or [Set(())]
        return self.apply(name, [self.orders, *arguments] if name == "better" else arguments, node)

    def invoke(self, function: syntax.Function, arguments: Sequence[Value]) -> Value:
        names = (parameter.text for parameter in function.parameters)
        local = dict(zip(names, arguments, strict=True))
        if not _CLOSED.issuperset(map(type, arguments)):
            return self.value(function.body, local)
        call = function.start, id(self.semiring), *map(key, arguments)
        if call in self._calls:
            return self._calls[call]
        if type(result := self.value(function.body, local)) is Term:
            self._calls[call] = result
        return result

    def _aggregate(self, name: str, node: syntax.Call, local: Locals) -> Value:
        written = node.arguments[0] if len(node.arguments) == 1 else None
        if type(written) is syntax.Comprehension and written.kind == "list":
            items = []
            for inner, tests in self.bindings(written.generators, local, name in _UNSELECTED):
                item = (
                    self.guarded(written.item, inner) if tests else self.value(written.item, inner)
                )
                for test in reversed(tests):
                    item = self.term("if", [test, item, _UNSELECTED[name]], written)
                items.append(item)
            return self.apply(name, items, node)
        items = [self.value(argument, local) for argument in node.arguments]
        if written and isinstance(items[0], Set | List | Map | tuple):
            try:
                items = list(kinds.elements(items[0]))
            except ScsplError as error:
                raise self.placed(error, node) from None
        elif written and type(items[0]) is Term and items[0].operation != "variable":
            return self.term("spread", [name, items[0]], node)
        return self.apply(name, items, node)

    def _read(self, node: syntax.Call, local: Locals) -> Value:
        path = self.constant(node.arguments[0], local, "a file's name")
        options = {name.text: self.constant(value, local, "this") for name, value in node.keywords}
        try:
            if not isinstance(path, str):
                raise kinds.wrong_kind(path, "a file's name in quotes")
            file = read_data(node.name.text, self.folder / path, **options)
        except ScsplError as error:
            raise self.placed(error, node) from None
        self.data.append((self.folder / path, file))
        self.scope.report(file.warnings)
        return file.value


CONDITIONS = frozenset(
    {*operators.COMPARISONS, "in", "not", "and", "or", "all", "any", "alldifferent", "better"}
    | {"condition"}
)
"""Operations whose result is a condition."""


_BULKY = frozenset({syntax.Call, syntax.Collection, syntax.Comprehension, syntax.MapLiteral})
_QUICK_CALLS = frozenset({"abs", "floor", "ceil", "better"})


def _is_bulky(node: syntax.Expression) -> bool:
    """Whether it may go through a whole collection."""
    if type(node) is syntax.Call:
        return node.name.text not in _QUICK_CALLS
    return type(node) is not syntax.Collection or node.kind != "tuple"


def _outline(collection: Value) -> Value:
    """A constant with the same size and keys."""
    if isinstance(collection, Map):
        return Map(((index, 0) for index, _ in collection.entries.values()), collection.columns)
    return List([0] * operators.size(collection))


_METHODS: dict[type, Callable[[Evaluator, Any, Locals], Value]] = {
    syntax.Literal: Evaluator._literal,
    syntax.Name: Evaluator._name,
    syntax.Collection: Evaluator._collection,
    syntax.MapLiteral: Evaluator._map,
    syntax.Comprehension: Evaluator._comprehension,
    syntax.Operation: Evaluator._operation,
    syntax.Series: Evaluator._series,
    syntax.Index: Evaluator._index,
    syntax.Call: Evaluator._call,
}
