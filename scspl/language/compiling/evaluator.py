"""Evaluates expressions to constants, or to terms where they depend on decision variables.

Each expression is first compiled to a Python closure (`Code`). A loop evaluates the same expression
many times, and the closure does not have to inspect the syntax again.
"""

from collections.abc import Callable, Hashable, Iterable, Iterator, Sequence
from functools import partial
from operator import itemgetter
from typing import Any, TypeAlias

from scspl.base import limits
from scspl.base.errors import ScsplError
from scspl.base.text import Spanned
from scspl.base.values import List, Map, Set, Value, key, mention
from scspl.core.expressions import terms
from scspl.core.expressions.operators import FORBIDDEN, NEUTRAL
from scspl.core.expressions.terms import Operand, Symbolic, Term
from scspl.language.compiling import aggregates, functions, impossible_tests, indexing, lists
from scspl.language.compiling.aggregates import OptionalItems, SymbolicItem
from scspl.language.compiling.calculator import OPERAND_TYPES, Calculator
from scspl.language.compiling.invariants import InvariantCache
from scspl.language.compiling.loops import Code, ForClause, Locals, LoopKind, Loops
from scspl.language.compiling.scope import Scope
from scspl.language.compiling.sequence_loops import COMBINING, Expansion
from scspl.language.parsing import syntax

Bound: TypeAlias = tuple[frozenset[str], ...]
"""The local names, grouped by the generator or function that binds them, outermost first."""

_KEYS = frozenset({int, str})
"""The types whose values can be compared and hashed directly, without `key`."""


class Evaluator(Calculator):
    """A partial evaluator for expressions. `local` holds the loop variables and arguments."""

    def __init__(self, scope: Scope) -> None:
        super().__init__(scope)
        self.impossible_tests = impossible_tests.ImpossibleTests(scope)
        self.invariants = InvariantCache()
        self.loops = Loops(self, self.invariants)
        self._compiled: dict[int, tuple[object, Any]] = {}
        """By the `id` of a syntax node: the node, kept alive, and its code."""
        self._calls: dict[Hashable, Symbolic] = {}
        """The results of calls to the model's functions, where those results are terms."""

    def value(self, node: syntax.Expression, local: Locals) -> Symbolic:
        if type(node) is syntax.Constant:
            return node.value
        if not local:
            return self._code(node, ())(local)
        if id(node) not in self._compiled:
            self._compiled[id(node)] = node, self._code(node, _bound(local))
        code: Code = self._compiled[id(node)][1]
        return code(local)

    def constant(self, node: syntax.Expression, local: Locals, what: str) -> Value:
        """The value of an expression that must be constant. `what` names it in the error."""
        if not terms.is_constant(value := self.value(node, local)):
            raise self.scope.not_constant(node, what)
        return value

    def guarded(self, node: syntax.Expression, local: Locals) -> Symbolic:
        """Evaluate an operand that only some assignments need, so that errors are deferred."""
        return self.attempt(lambda inner: self.value(node, inner), local, node)

    def attempt(self, code: Code, local: Locals, node: Spanned) -> Symbolic:
        """Run code. An error becomes an undefined term, which is harmless unless it is needed."""
        loops = self.loops
        before = loops.repeats, loops.symbolic
        try:
            return code(local)
        except ScsplError as error:
            if error.diagnostics[0].code in ("limit", "not-constant"):
                raise
            loops.repeats, loops.symbolic = before
            return self.failure(error, node)

    def iterations(
        self, generators: Sequence[syntax.Generator], local: Locals, expansion: Expansion
    ) -> Iterator[tuple[Locals, Operand]]:
        """The bindings of each iteration of a loop, with the condition that it takes place."""
        if id(generators) not in self._compiled:
            clauses, _ = self._clauses(generators, _bound(local))
            self._compiled[id(generators)] = generators, clauses
        return self.loops.iterations(self._compiled[id(generators)][1], local, LoopKind(expansion))

    def invoke(self, function: syntax.Function, arguments: Sequence[Symbolic]) -> Symbolic:
        """Call a function that the model defines."""
        call = None
        if OPERAND_TYPES.issuperset(map(type, arguments)):
            plain = bool not in map(type, arguments)
            call = function.start, id(self.semiring), *(arguments if plain else map(key, arguments))
            if call in self._calls:
                return self._calls[call]
        names = [parameter.text for parameter in function.parameters]
        if id(function) not in self._compiled:
            self._compiled[id(function)] = function, self._code(function.body, (frozenset(names),))
        result: Symbolic = self._compiled[id(function)][1](dict(zip(names, arguments, strict=True)))
        if call and type(result) is Term:
            self._calls[call] = result
        return result

    def _code(self, node: syntax.Expression, bound: Bound) -> Code:
        return self._cached(node, bound, _COMPILERS[type(node)](self, node, bound))

    def _cached(self, node: syntax.Expression, bound: Bound, code: Code) -> Code:
        """Cache a costly expression that does not use all the variables of the innermost loop."""
        if not (bound and _is_costly(node)) or (bound[-1] and bound[-1] <= syntax.names_in(node)):
            return code
        reuse = self.invariants.reuse
        return lambda local: reuse(node, local, [self.semiring], lambda: code(local))

    def _codes(self, nodes: Iterable[syntax.Expression], bound: Bound) -> list[Code]:
        return [self._code(node, bound) for node in nodes]

    def _clauses(
        self, generators: Sequence[syntax.Generator], bound: Bound
    ) -> tuple[list[ForClause], Bound]:
        clauses = []
        for generator in generators:
            source = self._code(generator.source, bound)
            bound = (*bound, frozenset(name.text for name in generator.names))
            test = None if generator.condition is None else self._code(generator.condition, bound)
            clauses.append(ForClause(generator, source, test, self._outer_test(generator, bound)))
        return clauses, bound

    def _outer_test(self, generator: syntax.Generator, bound: Bound) -> Code | None:
        """The `a` of `where a and …`, if it uses no variable that this generator binds."""
        test = generator.condition
        if type(test) is not syntax.Series or test.operators[0] != "and":
            return None
        first = test.operands[0]
        return None if bound[-1] & syntax.names_in(first) else self._code(first, bound[:-1])

    def _literal_code(self, node: syntax.Constant, bound: Bound) -> Code:
        value = node.value
        return lambda local: value

    def _name_code(self, node: syntax.Name, bound: Bound) -> Code:
        text = node.text
        if any(text in names for names in bound):
            return lambda local: local[text]
        found = self.scope.find(node)
        value = found.value if found else FORBIDDEN if text == "forbidden" else NEUTRAL
        return lambda local: value

    def _collection_code(self, node: syntax.Collection, bound: Bound) -> Code:
        kind = node.kind
        if set(map(type, node.items)) == {syntax.Constant}:
            values = [item.value for item in node.items]  # type: ignore[union-attr]
            constant = {"tuple": tuple, "list": List, "set": Set}[kind](values)
            return lambda local: constant
        items = self._codes(node.items, bound)
        if kind == "tuple":
            return lambda local: tuple([item(local) for item in items])
        return lambda local: self.collection(kind, [item(local) for item in items], node)

    def _map_code(self, node: syntax.MapLiteral, bound: Bound) -> Code:
        entries = [(k, self._code(k, bound), self._code(v, bound)) for k, v in node.entries]
        return lambda local: self.mapping((at, k(local), v(local)) for at, k, v in entries)

    def mapping(self, given: Iterable[tuple[Spanned, Symbolic, Symbolic]]) -> Map:
        """Build a map from triples: a key's source position, the key and the value."""
        entries: dict[Hashable, tuple[tuple[Value, ...], Symbolic]] = {}
        columns = None
        for written, index, value in given:
            parts = index if type(index) is tuple else (index,)
            if not terms.all_constant(parts):
                raise self.scope.not_constant(written, "a map's key")
            columns = columns or len(parts)
            if len(parts) != columns:
                message = "all keys of a map must have the same number of parts"
                raise self.scope.error(written, "wrong-kind", message)
            if key(parts) in entries:
                message = f"the key `{', '.join(map(mention, parts))}` is in the map twice"
                raise self.scope.error(written, "repeated-key", message)
            entries[key(parts)] = tuple(parts), value
        return terms.symbolic_map(list(entries.values()), columns or 1)

    def _comprehension_code(self, node: syntax.Comprehension, bound: Bound) -> Code:
        clauses, inner = self._clauses(node.generators, bound)
        item, iterations = self._code(node.item, inner), self.loops.iterations
        if (written := node.key) is None:
            select = partial(self._select, node, clauses, item, LoopKind())
            return lambda local: aggregates.collected(self, node, select(local))
        index = self._code(written, inner)
        return lambda local: self.mapping(
            (written, index(bindings) if test is True else test, item(bindings))
            for bindings, test in iterations(clauses, local)
        )

    def _select(
        self,
        node: syntax.Comprehension,
        clauses: Sequence[ForClause],
        item: Code,
        kind: LoopKind,
        local: Locals,
        symbolic: list[SymbolicItem] | None = None,
    ) -> OptionalItems:
        """The items of a comprehension. An item that represents a whole loop over a sequence
        variable, which is not unrolled, is appended to `symbolic` instead."""
        items: list[Symbolic] = []
        tests: list[Operand] = []
        all_present, loops, depth = True, self.loops, len(self.loops.symbolic)
        for bindings, test in loops.iterations(clauses, local, kind):
            if test is True and len(loops.symbolic) == depth:
                items.append(item(bindings))
                tests.append(test)
                continue
            value = self.assuming(test, self.attempt(item, bindings, node.item))
            if symbolic is not None and len(loops.symbolic) > depth:
                operand = self.as_operand(value, node.item)
                symbolic.append(SymbolicItem(operand, test, loops.symbolic[depth:]))
            else:
                items.append(value)
                tests.append(test)
                all_present = False
        return OptionalItems(items, None if all_present else tests)

    def _aggregate_code(self, call: syntax.Call, node: syntax.Comprehension, bound: Bound) -> Code:
        """The code for `sum`, `max` or another aggregate of a comprehension."""
        clauses, inner = self._clauses(node.generators, bound)
        item, loops = self._code(node.item, inner), self.loops

        def combine(local: Locals, expansion: Expansion) -> Symbolic:
            symbolic: list[SymbolicItem] = []
            kind = LoopKind(expansion, variable_where=True)
            selection = self._select(node, clauses, item, kind, local, symbolic)
            try:
                if symbolic:
                    return aggregates.over_sequences(loops.sequences, call, selection, symbolic)
                return aggregates.aggregate(self, call, selection)  # type: ignore[arg-type]
            except ScsplError as error:
                raise self.scope.locate(error, call) from None

        return lambda local: loops.try_symbolic(partial(combine, local))

    def _selectable_code(
        self, node: syntax.Expression, bound: Bound, expansion: Expansion
    ) -> Callable[[Locals], Symbolic | OptionalItems]:
        """The code for an argument in which a `where` may depend on variables."""
        if type(node) is syntax.Comprehension and node.listed:
            clauses, inner = self._clauses(node.generators, bound)
            item, kind = self._code(node.item, inner), LoopKind(expansion, variable_where=True)
            return partial(self._select, node, clauses, item, kind)
        joins = type(node) is syntax.Call and node.name.text == "concat"
        if type(node) is not syntax.Call or not joins or self.scope.find(node.name, "function"):
            return self._code(node, bound)
        parts = [self._selectable_code(part, bound, expansion) for part in node.arguments]
        join = partial(self.scope.call_at, node, functions.joined_selection, self, node)
        return lambda local: join([part(local) for part in parts])

    def _operation_code(self, node: syntax.Operation, bound: Bound) -> Code:
        operator, operands, apply = node.operator, self._codes(node.operands, bound), self.apply
        if operator == "if":
            return self._conditional_code(node, operands)
        if operator == "implies":
            return self._implication_code(node, operands)
        first, last = operands[0], operands[-1]
        if len(operands) == 1:
            return lambda local: apply(operator, [first(local)], node)
        if operator not in ("==", "!=", "in"):
            return lambda local: apply(operator, [first(local), last(local)], node)

        def compare(local: Locals) -> Symbolic:
            left, right = first(local), last(local)
            self.impossible_tests.note(node, left, right)
            if operator == "in":
                return indexing.contains(self, left, right, node)
            if type(left) in _KEYS and type(right) in _KEYS:
                return (left == right) is (operator == "==")
            if lists.is_variable_list(left) or lists.is_variable_list(right):
                same = lists.equal(self, left, right, node)
                return same if operator == "==" else apply("not", [same], node)
            return apply(operator, [left, right], node)

        return compare

    def _conditional_code(self, node: syntax.Operation, operands: Sequence[Code]) -> Code:
        def choose(local: Locals) -> Symbolic:
            test = self.condition(operands[0](local), node.operands[0])
            if type(test) is bool:
                return operands[1 if test else 2](local)
            yes, no = (self.attempt(operands[at], local, node.operands[at]) for at in (1, 2))
            return self.conditional(test, yes, no, node)

        return choose

    def conditional(self, test: Operand, yes: Symbolic, no: Symbolic, node: Spanned) -> Symbolic:
        if type(test) is not Term:
            return yes if test else no
        yes, no = self.as_operand(yes, node), self.as_operand(no, node)
        branches = self.assuming(test, yes), self.assuming(test, no, truth=False)
        return self.term("if", [test, *branches], node)

    def _implication_code(self, node: syntax.Operation, operands: Sequence[Code]) -> Code:
        (premise, conclusion), (first, second) = operands, node.operands

        def implies(local: Locals) -> Symbolic:
            test = self.condition(premise(local), first)
            if type(test) is not Term:
                return not test or self.condition(conclusion(local), second)
            guarded = self.condition(self.attempt(conclusion, local, second), second)
            return self.implied(test, guarded, node)

        return implies

    def implied(self, test: Operand, conclusion: Operand, node: Spanned) -> Operand:
        negation = self.apply("not", [test], node)
        return self.factory.value(node, "or", negation, self.assuming(test, conclusion))

    def _junction_code(self, node: syntax.Series, operands: Sequence[Code]) -> Code:
        """The code for `and` or `or`, with short-circuit evaluation."""
        word, pairs = node.operators[0], list(zip(operands, node.operands, strict=True))
        deciding = word == "or"

        def join(local: Locals) -> Symbolic:
            parts: list[Operand] = []
            for code, written in pairs:
                value = self.attempt(code, local, written) if parts else code(local)
                if parts and type(value) is Term and not value.type.total:
                    value = self.guards.assuming([(part, not deciding) for part in parts], value)
                if (value := self.condition(value, written)) is not (not deciding):
                    parts.append(value)
                if value is deciding:
                    break
            if len(parts) < 2:
                return parts[0] if parts else not deciding
            return self.factory.term(word, parts, node)

        return join

    def _series_code(self, node: syntax.Series, bound: Bound) -> Code:
        operands, apply = self._codes(node.operands, bound), self.apply
        if node.operators[0] in ("and", "or"):
            return self._junction_code(node, operands)
        first = operands[0]
        rest = list(zip(node.operators, operands[1:], node.operands[1:], strict=True))

        def add(local: Locals) -> Symbolic:
            summands = [first(local)]
            for sign, code, written in rest:
                term = code(local)
                if sign == "-":
                    term = -term if type(term) is int else apply("negate", [term], written)
                summands.append(term)
            return apply("sum", summands, node)

        def multiply(local: Locals) -> Symbolic:
            result = first(local)
            for operator, code, written in rest:
                span = node if len(rest) == 1 else node._replace(end=written.end)
                result = apply(operator, [result, code(local)], span)
            return result

        return add if node.operators[0] in "+-" else multiply

    def _index_code(self, node: syntax.Index, bound: Bound) -> Code:
        collection, parts = self._code(node.base, bound), self._codes(node.indices, bound)
        names = [part.text for part in node.indices if type(part) is syntax.Name]
        by_names = len(names) == len(parts) > 1 and set(names) <= set().union(*bound)
        getter = itemgetter(*names) if by_names else None

        def index(local: Locals) -> Symbolic:
            base = collection(local)
            indices = getter(local) if getter else tuple([part(local) for part in parts])
            try:
                # Fast path for `q[3]`. The test of the types shows that the indices are constants.
                if (
                    isinstance(base, Map)
                    and len(indices) == base.columns
                    and _KEYS.issuperset(map(type, indices))
                    and (found := base.get(indices)) is not None  # type: ignore[arg-type]
                ):
                    return found
                return indexing.index(self, base, indices, node)
            except ScsplError as error:
                raise self.scope.locate(error, node) from None

        return index

    def _call_code(self, node: syntax.Call, bound: Bound) -> Code:
        name, written = node.name.text, node.arguments
        if declared := self.scope.find(node.name, "function"):
            return self._defined_call_code(node, declared.value, self._codes(written, bound))
        built_in = functions.find_built_in(name)
        assert built_in, "the checker reports unknown functions"
        function, first = built_in.function, written[0] if written else None
        one_list = len(written) == 1 or function.most is not None
        if name in COMBINING and one_list and type(first) is syntax.Comprehension and first.listed:
            return self._aggregate_code(node, first, bound)
        arguments: Sequence[Callable[[Locals], Symbolic | OptionalItems]]
        if function.selects and one_list:
            expansion = Expansion.POSITIONS if function.is_ordered else Expansion.ITEMS
            selection = self._selectable_code(written[0], bound, expansion)
            arguments = [selection, *self._codes(written[1:], bound)]
        else:
            arguments = self._codes(written, bound)
        # Only the start and the end of `legs` may depend on variables.
        option = self.value if name == "legs" else partial(self.constant, what="an option")

        def call(local: Locals) -> Symbolic:
            values = [argument(local) for argument in arguments]
            options = {word.text: option(value, local) for word, value in node.keywords}
            try:
                return built_in.build(self, node, *values, **options)
            except ScsplError as error:
                raise self.scope.locate(error, node) from None

        return call

    def _defined_call_code(
        self, node: syntax.Call, function: syntax.Function, arguments: Sequence[Code]
    ) -> Code:
        name, loops = node.name.text, self.loops
        fan_out = self.scope.calls[name]

        def call(local: Locals) -> Symbolic:
            if (calls := fan_out * loops.repeats) > loops.most_steps:
                raise self.scope.locate(limits.exceeded("loop", f"calling `{name}`", calls), node)
            return self.invoke(function, [argument(local) for argument in arguments])

        return call


def _bound(local: Locals) -> Bound:
    return tuple(frozenset({name}) for name in local)


def _is_costly(node: syntax.Expression) -> bool:
    if type(node) is syntax.Call:
        built_in = functions.find_built_in(node.name.text)
        return built_in is None or not built_in.function.quick
    if type(node) is syntax.Collection:
        return node.kind != "tuple"
    return type(node) in (syntax.Comprehension, syntax.MapLiteral)


_COMPILERS: dict[type, Callable[[Evaluator, Any, Bound], Code]] = {
    syntax.Constant: Evaluator._literal_code,
    syntax.Name: Evaluator._name_code,
    syntax.Collection: Evaluator._collection_code,
    syntax.MapLiteral: Evaluator._map_code,
    syntax.Comprehension: Evaluator._comprehension_code,
    syntax.Operation: Evaluator._operation_code,
    syntax.Series: Evaluator._series_code,
    syntax.Index: Evaluator._index_code,
    syntax.Call: Evaluator._call_code,
}
