"""States the operations on tuples, lists and sets of terms by their elements.

A collection has as many values as its elements have together, so no variable could hold it.
An operator that has a decomposition is replaced by the decomposition.
"""

import math
from collections.abc import Callable, Sequence
from functools import partial
from typing import TypeGuard

from scspl.base.errors import ScsplError
from scspl.base.numbers import all_finite
from scspl.base.values import List, Set
from scspl.core.expressions.constants import Failure
from scspl.core.expressions.factory import TermFactory
from scspl.core.expressions.operators import FORBIDDEN, NEUTRAL, OPERATORS
from scspl.core.expressions.record import Make
from scspl.core.expressions.rows import TableRows
from scspl.core.expressions.terms import Operand, Term, fold, has_arguments
from scspl.core.expressions.types import type_of
from scspl.transform import sizes
from scspl.transform.decomposition import strictly

_SEQUENCES = ("tuple", "list")


class Rewriter:
    def __init__(
        self, factory: TermFactory, kept: Sequence[str] = (), whole: int | None = None
    ) -> None:
        """Operators that are `kept` stay, and so do terms with at most `whole` tuples."""
        self.factory, self.kept = factory, kept
        self.whole = sizes.current().whole if whole is None else whole
        self._done: dict[Term, Operand] = {}

    def elementary(self, root: Operand) -> Operand:
        """A term with the same values, which fails at the same assignments."""
        return fold(root, self._rewritten, self._done) if type(root) is Term else root

    def _rewritten(self, term: Term, arguments: list[Operand]) -> Operand:
        if term.variable or (
            term.few_variables is not None and sizes.within(term.few_variables, self.whole)
        ):
            return term
        if not has_arguments(term, arguments):
            term = self.factory.term(term.operation, arguments, term.span)
        operator, make = OPERATORS[term.operation], partial(self._make, term)
        if operator.decompose and term.operation not in self.kept:
            if operator.is_global:
                return self.elementary(strictly(term, self.factory))
            return self.elementary(operator.decompose(make, *arguments))
        rule = _RULES.get(term.operation)
        simpler = rule(make, term.operation, *arguments) if rule else None
        return term if simpler is None else self.elementary(simpler)

    def _make(self, term: Term, operation: str, *arguments: Operand) -> Operand:
        try:
            return self.factory.value(term.span, operation, *arguments)
        except ScsplError as error:
            return Term("failure", [Failure(error, term.span)], term.span)


def _elements(make: Make[Operand], value: Operand) -> tuple[str, Sequence[Operand]] | None:
    """The kind of a tuple or list whose length is known, and a term for each element."""
    if type(value) is not Term:
        if type(value) is List:
            return "list", value.items
        return ("tuple", value) if type(value) is tuple else None
    if value.operation in _SEQUENCES:
        return value.operation, value.arguments
    if value.operation not in ("if", "pick"):
        return None
    branches = [found for branch in value.arguments[1:] if (found := _elements(make, branch))]
    shapes = {(kind, len(items)) for kind, items in branches}
    if len(branches) < len(value.arguments) - 1 or len(shapes) > 1 or not branches[0][1]:
        return None
    columns = zip(*(items for _, items in branches), strict=True)
    return branches[0][0], [make(value.operation, value.arguments[0], *own) for own in columns]


def _after(make: Make[Operand], tried: Sequence[Operand], value: Operand) -> Operand:
    """The value, unless one of the others fails."""
    trials = [make("==", other, other) for other in tried if not type_of(other).total]
    return make("if", make("all", *trials), value, value) if trials else value


def _equality(make: Make[Operand], name: str, a: Operand, b: Operand) -> Operand | None:
    left, right = _elements(make, a), _elements(make, b)
    if not (left and right):
        return _of_quotient(make, name, a, b)
    items = [*left[1], *right[1]]
    if any({NEUTRAL, FORBIDDEN} & (type_of(item).others or frozenset()) for item in items):
        return None  # Their meaning depends on where in a tuple they stand.
    if left[0] != right[0] or len(left[1]) != len(right[1]):
        return _after(make, items, name == "!=")
    tests = map(partial(make, name), left[1], right[1])
    return make("all" if name == "==" else "any", *tests)


def _is_quotient(value: Operand) -> TypeGuard[Term]:
    return (
        type(value) is Term
        and value.operation == "/"
        and type(value.arguments[1]) is Term
        and all(type_of(argument).numeric for argument in value.arguments)
    )


def _of_quotient(make: Make[Operand], name: str, a: Operand, b: Operand) -> Operand | None:
    """Multiplies a comparison out, as the denominators of `x / y` have no bound."""
    quotient, other = (a, b) if _is_quotient(a) else (b, a)
    if not (_is_quotient(quotient) and type_of(other).numeric):
        return None
    dividend, divisor = quotient.arguments
    sides = [dividend, make("*", other, divisor)][:: 1 if quotient is a else -1]
    test = make("if", make(">", divisor, 0), make(name, *sides), make(name, *sides[::-1]))
    return _after(make, [make("div", 0, divisor)], test)


def _rounding(make: Make[Operand], name: str, number: Operand) -> Operand | None:
    if not _is_quotient(number):
        return None
    dividend, divisor = number.arguments
    if name == "floor":
        return make("div", dividend, divisor)
    return make("negate", make("div", make("negate", dividend), divisor))


def _combinations(items: Sequence[Operand]) -> float:
    """A bound on the number of tuples that these terms can form."""

    def count(item: Operand) -> float:
        own = type_of(item)
        if own.others is None or not own.denominator:
            return math.inf
        return len(own.others) + max(0, int((own.high - own.low) * own.denominator) + 1)

    return math.prod(min(count(item), 2**40) for item in items)


def _membership(
    make: Make[Operand], name: str, item: Operand, collection: Operand
) -> Operand | None:
    if type(collection) is not Term:
        if not isinstance(collection, Set | List) or isinstance(collection.items, range):
            return None
        found = _elements(make, item)
        if not found or _combinations(found[1]) <= sizes.current().link:
            return None
        members: Sequence[Operand] = collection.items
    elif collection.operation == "..":
        low, high = collection.arguments
        if not (type_of(item).numeric and type_of(low).whole and type_of(high).whole):
            return None
        whole = type_of(item).whole or make("==", item, make("floor", item))
        return make("all", make("<=", low, item), make("<=", item, high), whole)
    elif collection.operation == "set":
        members = collection.arguments
    elif found := _elements(make, collection):
        members = found[1]
    else:
        return None
    return make("any", *(make("==", item, member) for member in members)) if members else None


def _index(
    make: Make[Operand], name: str, base: Operand, index: Operand, *deeper: Operand
) -> Operand | None:
    if type(base) is not Term or not (found := _elements(make, base)):
        return None
    items = found[1]
    place = make("index", List(range(len(items))), index)
    element = _after(make, items, make("pick", place, *items))
    return make("index", element, *deeper) if deeper else element


def _size(make: Make[Operand], name: str, collection: Operand) -> Operand | None:
    if type(collection) is not Term or collection.operation != "set":
        return None
    items = collection.arguments
    firsts = (make("all", *(make("!=", a, b) for b in items[:at])) for at, a in enumerate(items))
    return _after(make, items[:1], make("count", *firsts))


def _spread(make: Make[Operand], name: str, aggregate: str, argument: Operand) -> Operand | None:
    if found := _elements(make, argument):
        return make(aggregate, *found[1])
    return None if type_of(argument).others is None else make(aggregate, argument)


def _match(make: Make[Operand], name: str, rows: TableRows, *heads: Operand) -> Operand | None:
    """A written table over wide numbers, as a choice among its rows."""
    if not all(type_of(head).numeric for head in heads):
        return None
    if _combinations(heads) <= sizes.current().link:
        return None
    exact = [(at, own) for own, at in rows.exact.items() if all_finite(own)]
    numbers: list[Operand] = [len(rows.results)]
    for at, patterns in [*exact, *rows.general]:
        tests = (
            pattern is None or make("in" if isinstance(pattern, Set) else "==", head, pattern)
            for head, pattern in zip(heads, patterns, strict=True)
        )
        numbers.append(make("if", make("all", *tests), at, len(rows.results)))
    first = make("sum", make("min", *numbers), 1)
    return _after(make, heads, make("index", List(rows.results), first))


_RULES: dict[str, Callable[..., Operand | None]] = {
    **dict.fromkeys(("==", "!="), _equality),
    **dict.fromkeys(("<", "<=", ">", ">="), _of_quotient),
    **dict.fromkeys(("floor", "ceil"), _rounding),
    "in": _membership,
    "index": _index,
    "size": _size,
    "spread": _spread,
    "match": _match,
}
"""Each gives a simpler term, or None where it has none."""
