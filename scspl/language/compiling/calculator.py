"""Partial evaluation of operations: constants are computed, and anything else becomes a term.

A `Value` is a constant, and a `Term` is an expression node that depends on variables. An `Operand`
is either of those. A `Symbolic` may also be a list, map or tuple that contains terms. An `Argument`
is an operand, or an object such as a semiring that some operations need.
"""

from collections.abc import Callable, Hashable, Sequence
from pathlib import Path
from typing import TypeVar

from scspl.base.errors import ScsplError
from scspl.base.text import Spanned
from scspl.base.values import List, Map, Set, Value
from scspl.core.expressions import constants, factory, kinds, operators, terms
from scspl.core.expressions.operators import OPERATORS, levels
from scspl.core.expressions.terms import Argument, Operand, Symbolic, Term, TermList, has_variables
from scspl.data.names import Names
from scspl.language.compiling.guards import Guards
from scspl.language.compiling.scope import Scope
from scspl.semirings import Semiring

S = TypeVar("S", bound=Symbolic)

OPERAND_TYPES = frozenset({Term, int, str, bool})
"""The commonest types of value that can be a term's argument without conversion."""
_SCALARS = OPERAND_TYPES - {Term}


class Calculator:
    """Applies operations to symbolic values. Errors point to the given syntax node."""

    def __init__(self, scope: Scope) -> None:
        self.scope = scope
        self.semiring: Semiring | None = None
        """Gives `forbidden`, `neutral`, `plus` and `times` their meaning."""
        self.orders = levels.Orders()
        self.data: list[tuple[Path, Value]] = []
        """The data files that were read, and their values."""
        self.names: Callable[[], Names] = Names
        """Returns the model's symbols, so that `RED` in a data file is read as the model's `red`.
        It is a function because most models read no data file."""
        self.factory = factory.TermFactory()
        self._tables: dict[Hashable, tuple[object, Value]] = {}
        self.guards = Guards(self.factory)

    def apply(
        self, operation: str, arguments: Sequence[Symbolic | Argument], node: Spanned
    ) -> Operand:
        """The operation's value if all arguments are constant, and otherwise its term."""
        types = set(map(type, arguments))
        try:
            if types <= _SCALARS:
                return OPERATORS[operation].evaluate(*arguments)
            if types <= OPERAND_TYPES:
                return self.factory.term(operation, arguments, node)  # type: ignore[arg-type]
            if Term in types or any(map(has_variables, arguments)):
                return self.term(operation, arguments, node)
            return operators.apply(operation, arguments, self.semiring)  # type: ignore[arg-type]
        except ScsplError as error:
            raise self.scope.locate(error, node) from None

    def term(self, operation: str, arguments: Sequence[Symbolic | Argument], node: Spanned) -> Term:
        operands = [a if type(a) in OPERAND_TYPES else self.as_operand(a, node) for a in arguments]  # type: ignore[arg-type]
        return self.factory.term(operation, operands, node)  # type: ignore[arg-type]

    def as_operand(self, value: Symbolic, node: Spanned) -> Operand:
        """Convert a collection that contains terms into one term. Other values are unchanged."""
        if type(value) is Term or terms.is_constant(value):
            return value
        if isinstance(value, terms.TermMap):
            return self.term("fill", [with_zeros(value), *value.values()], node)  # Builds a map.
        return self.term("tuple" if type(value) is tuple else "list", kinds.elements(value), node)

    def collection(self, kind: str, items: Sequence[Symbolic], node: Spanned) -> Symbolic:
        """A `list` or a `set`."""
        if terms.all_constant(items):
            return Set(items) if kind == "set" else List(items)
        return self.term("set", items, node) if kind == "set" else TermList(items)

    def condition(self, value: Symbolic, node: Spanned) -> Operand:
        """The value, with a check that it is Boolean unless that is certain."""
        if type(value) is bool or (type(value) is Term and value.operator.gives_condition):
            return value
        return self.apply("condition", [value], node)

    def failure(self, error: ScsplError, node: Spanned) -> Term:
        """An undefined term. The error counts only for the assignments that need its value."""
        return Term("failure", [constants.Failure(error, node)], node)

    def defined_if(self, test: Term, value: Operand, error: ScsplError, node: Spanned) -> Term:
        """A term that has the value where the test holds, and is undefined elsewhere."""
        term = self.term("if", [test, value, self.failure(error, node)], node)
        self.guards.note(term)
        return term

    def assuming(self, test: Operand, value: S, truth: bool = True) -> S | Operand:
        """The value, simplified for use only where the test has this truth value. This is how
        `if any(c) then max(… where c)` is known to be total."""
        if isinstance(value, Term) and type(test) is Term:
            return self.guards.assuming([(test, truth)], value)
        return value

    def cached_table(self, collection: object, use: Hashable, make: Callable[[], Value]) -> Value:
        """`make()`, cached for each collection and use, as terms compare tables by identity."""
        items = getattr(collection, "items", None)
        identity = use, items if isinstance(items, range) else id(collection)
        if identity not in self._tables:
            self._tables[identity] = collection, make()
        return self._tables[identity][1]


def with_zeros(collection: Symbolic) -> Value:
    """A constant collection with the same size and keys, and 0 for each value."""
    if isinstance(collection, Map):
        return Map(((index, 0) for index, _ in collection.entries.values()), collection.columns)
    return List([0] * len(kinds.elements(collection)))
