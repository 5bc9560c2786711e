"""Compiles `var` statements: single variables, sequences (ordered lists), and arrays."""

from collections.abc import Hashable, Iterator, Sequence
from typing import NamedTuple

from scspl.base import limits
from scspl.base.errors import ScsplError
from scspl.base.numbers import is_finite
from scspl.base.values import List, Set, Value, flattened, indexed_name, mention
from scspl.core import Variable
from scspl.core.expressions import constants, kinds
from scspl.core.expressions.formula import with_bindings
from scspl.core.expressions.terms import Term, TermMap
from scspl.core.sequences import SequenceGroup
from scspl.language.compiling.checker import Checker, check_names
from scspl.language.compiling.evaluator import Evaluator
from scspl.language.compiling.loops import Locals
from scspl.language.parsing import syntax
from scspl.model.model import VariableArray

Element = tuple[tuple[Value, ...], Locals]
"""An index, with the values that it gives to the names in the declaration."""


class _Shape(NamedTuple):
    """One name of a `var` statement. A single variable has one element, with an empty index."""

    declared: syntax.Declared
    sets: Sequence[Set] | None
    """The index sets; None if the array is not rectangular."""
    elements: Sequence[Element]

    @property
    def names(self) -> list[str]:
        array = self.declared.name.text
        return [indexed_name(array, index) if index else array for index, _ in self.elements]


class VariableCompiler:
    def __init__(self, evaluator: Evaluator) -> None:
        self.evaluator, self.scope = evaluator, evaluator.scope
        self.variables: list[Variable] = []
        self.arrays: dict[str, VariableArray] = {}
        self.arrangements: list[Term] = []
        """For each group of sequences, the condition that its variables encode valid lists."""
        self._domains: dict[Hashable, Set] = {}
        """Equal domains are one object, so that their variables can share tables."""

    def checked_set(self, node: syntax.Expression) -> Set:
        self._check(node, frozenset())
        return self._set(node, {})

    def _check(self, node: syntax.Expression, local: frozenset[str]) -> None:
        checker = Checker(self.scope)
        checker.visit(node, local, symbols=True)
        if checker.failed:
            self._tolerate_unknown_names(node)
        checker.finish()

    def _tolerate_unknown_names(self, node: syntax.Expression) -> None:
        """Stop reporting unknown names if a computed set has an error, because those names may be
        symbols that the set would have declared."""
        self.scope.tolerates_unknown |= not isinstance(node, syntax.Collection | syntax.Operation)

    def _set(self, node: syntax.Expression, local: Locals) -> Set:
        """A domain or an index set."""
        value = None
        try:
            value = self.evaluator.constant(node, local, "a domain")
            value = Set(value.items) if type(value) is List else value
            if not isinstance(value, Set):
                raise kinds.wrong_kind(value, "a set", "write `{a, b, c}`, `1..n` or `keys(…)`")
            limits.check("domain", value.size, "this set")
        except ScsplError as error:
            raise with_bindings(self.scope.locate(error, node), local) from None
        finally:
            if value is None:
                self._tolerate_unknown_names(node)
        if not isinstance(value.items, range):
            self.scope.declare_symbols(flattened(value), node)
        return value

    def declare(self, node: syntax.Variables) -> None:
        shapes = [self._shape(declared) for declared in node.declared]
        call = node.domain
        built_in = type(call) is syntax.Call and not self.scope.find(call.name, "function")
        if built_in and type(call) is syntax.Call and call.name.text == "sequence":
            for shape in shapes:
                value = self._sequences(shape, call)
                self.scope.declare(shape.declared.name, "variable", value, node.end)
            return
        mentioned, shared = syntax.names_in(node.domain), None
        for shape in shapes:
            local = _index_names(shape.declared)
            self._check(node.domain, local)
            if local & mentioned:
                domains = [self._domain(node.domain, bound) for _, bound in shape.elements]
            else:
                shared = shared or self._domain(node.domain, {})
                domains = [shared] * len(shape.elements)
            value = self._variables(shape, domains)
            self.scope.declare(shape.declared.name, "variable", value, node.end)

    def _shape(self, declared: syntax.Declared) -> _Shape:
        """Enumerate the indices of a declared name. An index set may depend on earlier indices."""
        elements: list[Element] = [((), {})]
        local: frozenset[str] = frozenset()
        sets, what = [], f"declaring `{declared.name.text}`"
        for dimension in declared.dimensions:
            self._check(dimension.source, local)
            if local & syntax.names_in(dimension.source):
                sources = [self._set(dimension.source, bound) for _, bound in elements]
            else:
                sources = [index_set := self._set(dimension.source, {})] * len(elements)
                sets += [] if dimension.condition else [index_set]
            local |= {name.text for name in dimension.names}
            count = sum(source.size for source in sources)
            if dimension.condition:
                limits.check("loop", count, what)
                check_names(self.scope, dimension.condition, local)
            else:
                limits.check("variables", len(self.variables) + count, what)
            elements = list(self._extended(elements, dimension, sources))
        return _Shape(declared, sets if len(sets) == len(declared.dimensions) else None, elements)

    def _extended(
        self, elements: Sequence[Element], dimension: syntax.Generator, sources: Sequence[Set]
    ) -> Iterator[Element]:
        """The elements with one more dimension. `sources` has its index set for each element."""
        evaluator, test = self.evaluator, dimension.condition
        for (index, local), source in zip(elements, sources, strict=True):
            for item in source:
                bound = evaluator.loops.bind(dimension, item, local) if dimension.names else local
                if test is not None:
                    passes = evaluator.constant(test, bound, "an array's `where`")
                    if not evaluator.condition(passes, test):
                        continue
                yield (*index, *item) if type(item) is tuple else (*index, item), bound

    def _domain(self, node: syntax.Expression, local: Locals) -> Set:
        domain = self._set(node, local)
        if (identity := constants.constant_key(domain)) in self._domains:
            return self._domains[identity]
        if not domain.size:
            hint = "a variable needs at least one value"
            hint += "; leave such elements out with `where`" if local else ""
            error = self.scope.error(node, "bad-domain", "this domain is empty", hint)
            raise with_bindings(error, local)
        for value in () if isinstance(domain.items, range) else domain:
            if not (isinstance(value, bool | str) or is_finite(value)):
                allowed = "finite numbers, symbols or conditions"
                message = f"a domain can hold only {allowed}, not `{mention(value)}`"
                fix = "a range needs no braces" if isinstance(value, Set) else None
                if type(value) is tuple:
                    fix = "put the tuples in a list, and use their indices here"
                raise with_bindings(self.scope.error(node, "bad-domain", message, fix), local)
        self._domains[identity] = domain
        return domain

    def _sequences(self, shape: _Shape, call: syntax.Call) -> Term | TermMap:
        declared, name, list_count = shape.declared, shape.declared.name, len(shape.elements)
        items, optional = self._sequence_arguments(declared, call)
        if not list_count:
            hint = "the items need at least one list"
            raise self.scope.error(declared, "bad-domain", "this array has no elements", hint)
        count = len(self.variables) + 2 * items.size
        limits.check("variables", count, f"declaring `{name.text}`")
        limits.check("loop", list_count * items.size, f"declaring `{name.text}`")
        group = SequenceGroup(name.text, shape.names, items, optional)
        self.variables += group.variables
        leaves = [Term("variable", [variable], name) for variable in group.variables]
        self.arrangements.append(Term("arranged", [group, *leaves], name))
        terms = [Term("sequence", [group, at, *leaves], name) for at in range(list_count)]
        return self._array(shape, terms)

    def _sequence_arguments(self, declared: syntax.Declared, call: syntax.Call) -> tuple[Set, bool]:
        if len(call.arguments) != 1 or [k.text for k, _ in call.keywords] not in ([], ["optional"]):
            hint = "write `sequence(Items)` or `sequence(Items, optional = true)`"
            raise self.scope.error(call, "bad-call", "`sequence` takes one set of items", hint)
        if _index_names(declared) & syntax.names_in(call):
            message = "the lists of one array share their items, which cannot depend on the index"
            hint = "name all the items here, and use `require` to restrict each list"
            raise self.scope.error(call, "bad-domain", message, hint)
        self._check(call.arguments[0], frozenset())
        items, optional = self._domain(call.arguments[0], {}), False
        for _, node in call.keywords:
            check_names(self.scope, node)
            value = self.evaluator.constant(node, {}, "`optional`")
            optional = self.evaluator.condition(value, node) is True
        return items, optional

    def _variables(self, shape: _Shape, domains: Sequence[Set]) -> Term | TermMap:
        name = shape.declared.name
        limits.check("variables", len(self.variables) + len(domains), f"declaring `{name.text}`")
        variables = list(map(Variable, shape.names, domains))
        self.variables += variables
        return self._array(shape, [Term("variable", [variable], name) for variable in variables])

    def _array(self, shape: _Shape, terms: Sequence[Term]) -> Term | TermMap:
        """The value of the declared name: one term, or a map of terms."""
        declared, sets, elements = shape
        name, indices = declared.name, [index for index, _ in elements]
        if len(columns := set(map(len, indices)) or {len(declared.dimensions)}) > 1:
            message = "all tuples of an index set must have the same length"
            raise self.scope.error(name, "bad-domain", message)
        if not declared.dimensions:
            return terms[0]
        if sets is None:
            sets = [Set(index if len(index) > 1 else index[0] for index in indices)]
        self.arrays[name.text] = VariableArray(tuple(map(tuple, sets)), tuple(map(str, terms)))
        return TermMap(zip(indices, terms, strict=True), columns.pop())


def _index_names(declared: syntax.Declared) -> frozenset[str]:
    return frozenset(name.text for dimension in declared.dimensions for name in dimension.names)
