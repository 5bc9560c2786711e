"""What is left of an expression once all but its variables are known."""

from collections.abc import Hashable, Mapping, Sequence
from fractions import Fraction
from typing import Any, NamedTuple

from scspl.base.errors import ScsplError
from scspl.base.text import Spanned
from scspl.base.values import List, Map, Set, Value, key
from scspl.core import Variable


class Span(NamedTuple):
    start: int
    end: int


class Failure:
    """An error as a value. It counts only if an assignment reaches it past every guard."""

    __slots__ = ("error", "span")

    def __init__(self, error: ScsplError, span: Spanned) -> None:
        self.error, self.span = error, span


class Term:
    """An operation on terms and constants. Terms are compared by identity.

    Beside those of `operators`, the operations are `variable`, `failure`, and the ones that guard
    their later arguments: `if`, `and`, `or`, and `pick` (the argument that the first one numbers).
    """

    __slots__ = ("arguments", "operation", "span")

    def __init__(self, operation: str, arguments: Sequence[Value], span: Spanned) -> None:
        self.operation, self.arguments, self.span = operation, arguments, span

    @property
    def variable(self) -> Variable | None:
        found: Variable | None = self.arguments[0] if self.operation == "variable" else None
        return found

    def __str__(self) -> str:
        return self.variable.name if self.variable else "…"


class TermList(List):
    """A list with a term somewhere in it."""


class TermMap(Map):
    """A map with a term somewhere in it, such as an array of variables."""


def is_open(value: Value) -> bool:
    """Whether the value depends on a variable."""
    kind = type(value)
    return kind in (Term, TermList, TermMap) or (kind is tuple and any(map(is_open, value)))


def constant_key(value: Value) -> Hashable:
    """Equal only for constants that behave alike. Maps and large sets go by identity."""
    kind: Any = type(value)
    if kind is int or kind is str:
        return (value,)
    if kind is Fraction:
        return value.numerator, value.denominator  # Far quicker to hash than the fraction.
    if kind is tuple:
        return kind, *map(constant_key, value)
    if kind is List:
        if value.fingerprint is None:  # Unlike a tuple, a frozen set remembers its hash.
            value.fingerprint = frozenset({tuple(map(constant_key, value.items))})
        return kind, value.fingerprint
    if kind is Set and isinstance(value.items, range):
        return kind, value.items
    if kind is Set:
        return kind, *(map(constant_key, value.items) if len(value.items) <= 200 else [id(value)])
    return kind, id(value) if isinstance(value, Map) else key(value)


def post_order(root: Term) -> list[Term]:
    """Every term under the root, each once and after its arguments."""
    order: list[Term] = []
    seen = {root}
    stack = [(root, iter(root.arguments))]
    while stack:
        for argument in stack[-1][1]:
            if type(argument) is Term and argument not in seen:
                seen.add(argument)
                stack.append((argument, iter(argument.arguments)))
                break
        else:
            order.append(stack.pop()[0])
    return order


def variables_of(value: Value) -> tuple[Variable, ...]:
    if type(value) is not Term:
        return ()
    return tuple(term.arguments[0] for term in post_order(value) if term.operation == "variable")


def substitute(root: Term, replacements: Mapping[Term, Value]) -> Value:
    done = dict(replacements)
    for term in post_order(root):
        if term not in done:
            arguments = [done.get(a, a) if type(a) is Term else a for a in term.arguments]
            same = all(new is old for new, old in zip(arguments, term.arguments, strict=True))
            done[term] = term if same else Term(term.operation, arguments, term.span)
    return done[root]


def shape_of(order: Sequence[Term]) -> Hashable:
    """Equal for two terms that are the same function of variables with the same domains."""
    numbers: dict[Term, int] = {}
    shape: list[Hashable] = []
    for term in order:
        numbers[term] = len(numbers)
        if term.operation == "variable":
            shape.append(id(term.arguments[0].values))
        else:
            shape.append(term.operation)
            shape.append(
                tuple([numbers[a] if type(a) is Term else constant_key(a) for a in term.arguments])
            )
    return tuple(shape)
