"""Operations on values as far as the constants go. What depends on a variable stays a term."""

from collections.abc import Callable, Hashable, Sequence
from pathlib import Path
from typing import TypeVar

from scspl.base.errors import ScsplError
from scspl.base.text import Spanned
from scspl.base.values import List, Map, Set, Value
from scspl.core.expressions import kinds, operators
from scspl.core.expressions.constants import Failure
from scspl.core.expressions.factory import TermFactory
from scspl.core.expressions.operators import OPERATORS
from scspl.core.expressions.operators.levels import Orders
from scspl.core.expressions.terms import (
    Argument,
    Operand,
    Symbolic,
    Term,
    TermList,
    TermMap,
    all_constant,
    is_constant,
    is_open,
)
from scspl.data.names import Names
from scspl.language.compiling.guards import Guards
from scspl.language.compiling.scope import Scope
from scspl.semirings import Semiring

S = TypeVar("S", bound=Symbolic)

CLOSED = frozenset({Term, int, str, bool})
"""The commonest kinds of value that can be a term's argument as they are."""
_SCALARS = CLOSED - {Term}


class Calculator:
    def __init__(self, scope: Scope) -> None:
        self.scope = scope
        self.semiring: Semiring | None = None
        """Gives `forbidden`, `neutral`, `plus` and `times` their meaning."""
        self.orders = Orders()
        self.data: list[tuple[Path, Value]] = []
        """The data files that were read, and their values."""
        self.names: Callable[[], Names] = Names
        """Gives the spellings for the text in tables. The first call collects the names."""
        self.factory = TermFactory()
        self._derived: dict[Hashable, tuple[object, Value]] = {}
        self.guards = Guards(self.factory)

    def placed(self, error: ScsplError, node: Spanned) -> ScsplError:
        return error.at(self.scope.source.place(node.start, node.end))

    def apply(
        self, operation: str, arguments: Sequence[Symbolic | Argument], node: Spanned
    ) -> Operand:
        sorts = set(map(type, arguments))
        try:
            if sorts <= _SCALARS:
                return OPERATORS[operation].evaluate(*arguments)
            if sorts <= CLOSED:
                return self.factory.term(operation, arguments, node)  # type: ignore[arg-type]
            if Term in sorts or any(map(is_open, arguments)):
                return self.term(operation, arguments, node)
            return operators.apply(operation, arguments, self.semiring)  # type: ignore[arg-type]
        except ScsplError as error:
            raise self.placed(error, node) from None

    def term(self, operation: str, arguments: Sequence[Symbolic | Argument], node: Spanned) -> Term:
        closed = [a if type(a) in CLOSED else self.closed(a, node) for a in arguments]  # type: ignore[arg-type]
        return self.factory.term(operation, closed, node)  # type: ignore[arg-type]

    def closed(self, value: Symbolic, node: Spanned) -> Operand:
        """A constant or a term: a collection with terms in it becomes one term."""
        if type(value) is Term or is_constant(value):
            return value
        if isinstance(value, TermMap):
            return self.term("fill", [outline(value), *value.values()], node)
        return self.term("tuple" if type(value) is tuple else "list", kinds.elements(value), node)

    def collection(self, kind: str, items: Sequence[Symbolic], node: Spanned) -> Symbolic:
        """A `list` or a `set`."""
        if all_constant(items):
            return Set(items) if kind == "set" else List(items)
        return self.term("set", items, node) if kind == "set" else TermList(items)

    def condition(self, value: Symbolic, node: Spanned) -> Operand:
        if type(value) is bool or (
            type(value) is Term and OPERATORS[value.operation].gives_condition
        ):
            return value
        return self.apply("condition", [value], node)

    def failure(self, error: ScsplError, node: Spanned) -> Term:
        """An error that counts only for the assignments that reach it."""
        return Term("failure", [Failure(error, node)], node)

    def provided(self, test: Term, value: Operand, error: ScsplError, node: Spanned) -> Term:
        """The value where the test holds, and the error elsewhere."""
        term = self.term("if", [test, value, self.failure(error, node)], node)
        self.guards.note(term)
        return term

    def assuming(self, test: Operand, value: S, truth: bool = True) -> S | Operand:
        """The value, for use only where the test has this truth value. So
        `if any(c) then max(… where c)` is known never to fail."""
        if isinstance(value, Term) and type(test) is Term:
            return self.guards.assuming([(test, truth)], value)
        return value

    def derived(self, collection: object, purpose: Hashable, make: Callable[[], Value]) -> Value:
        """A table made from a collection, once, since terms tell tables apart by identity."""
        items = getattr(collection, "items", None)
        identity = purpose, items if isinstance(items, range) else id(collection)
        if identity not in self._derived:
            self._derived[identity] = collection, make()
        return self._derived[identity][1]


def outline(collection: Symbolic) -> Value:
    """A constant with the same size and keys."""
    if isinstance(collection, Map):
        return Map(((index, 0) for index, _ in collection.entries.values()), collection.columns)
    return List([0] * len(kinds.elements(collection)))
