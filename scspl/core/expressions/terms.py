"""Terms: the nodes of a formula's graph, and the functions that traverse that graph.

The compiler evaluates all that is constant in an expression. What depends on variables remains as a
directed acyclic graph of `Term`s, in which equal subterms are shared.
"""

import math
from collections.abc import Callable, Container, Hashable, Iterable, Mapping, Sequence
from operator import attrgetter, is_
from typing import Any, NamedTuple, TypeAlias, TypeGuard, TypeVar, cast, final

from scspl.base.text import Spanned
from scspl.base.values import List, Map, Value
from scspl.core import Variable
from scspl.core.expressions.constants import Failure, constant_key
from scspl.core.expressions.operators import OPERATORS, levels, sequences
from scspl.core.expressions.record import Operator
from scspl.core.expressions.rows import TableRows
from scspl.core.expressions.types import type_of
from scspl.core.sequences import SequenceGroup
from scspl.semirings import Level, Semiring

_MOST_CACHED_VARIABLES = 16
_TOTAL = attrgetter("total")

T = TypeVar("T")


class Span(NamedTuple):
    """A range of offsets in a model's text."""

    start: int
    end: int


NOWHERE = Span(0, 0)
"""The span of a term that is not written in a model."""


@final
class Term:
    """An operation on terms and constants. Terms are compared by identity.

    `operation` names an `Operator` record, and `span` is the source text that errors point to.
    """

    __slots__ = ("arguments", "few_variables", "operation", "span", "type")

    def __init__(self, operation: str, arguments: "Sequence[Argument]", span: Spanned) -> None:
        self.operation, self.span = operation, span
        self.arguments: Sequence[Any] = arguments
        """Each is an `Argument`, of a kind that the operation decides. The functions of `patterns`
        return the arguments with their types."""
        types = [type_of(argument) for argument in arguments]
        self.type = OPERATORS[operation].infer(arguments, types, all(map(_TOTAL, types)))
        self.few_variables = _few_variables(arguments)
        """The term's variables in the order in which they appear; None if there are many."""
        if operation == "variable":
            self.few_variables = (cast(Variable, arguments[0]),)

    @property
    def operator(self) -> Operator:
        return OPERATORS[self.operation]

    @property
    def variable(self) -> Variable | None:
        return self.arguments[0] if self.operation == "variable" else None

    def with_arguments(self, arguments: "Sequence[Argument]") -> "Term":
        """This operation on other arguments. `TermFactory.rebuild` also shares equal terms."""
        return Term(self.operation, arguments, self.span)

    def __str__(self) -> str:
        if self.operation == "sequence":
            return str(self.arguments[0].names[self.arguments[1]])
        return "…" if self.variable is None else self.variable.name


Operand: TypeAlias = Term | Value
"""A term or a constant."""

Argument: TypeAlias = (
    Operand
    | Variable
    | Failure
    | TableRows
    | Semiring
    | levels.Orders
    | levels.LevelConversion
    | SequenceGroup
    | sequences.Delegate
)
"""An operand, or the first argument of `variable`, `failure`, `match`, or an operator on levels or
on sequences."""

Symbolic: TypeAlias = Operand | tuple["Symbolic", ...]
"""What the compiler evaluates an expression to: an operand, or a collection with terms in it. For
lists and maps, those are `TermList` and `TermMap`."""


def _few_variables(arguments: Sequence[Argument]) -> tuple[Variable, ...] | None:
    found: tuple[Variable, ...] = ()
    for argument in arguments:
        if type(argument) is Term and (more := argument.few_variables) is not found:
            if more is None:
                return None
            # A dictionary finds a variable by its hash, and never calls the slow `==`.
            found = tuple(dict.fromkeys(found + more)) if found else more
            if len(found) > _MOST_CACHED_VARIABLES:
                return None
    return found


class TermList(List):
    """A list with a term somewhere in it."""

    items: tuple[Symbolic, ...]  # type: ignore[assignment]

    def __init__(self, items: Iterable[Symbolic]) -> None:
        self.items = tuple(items)


class TermMap(Map):
    """A map with a term somewhere in it, such as an array of variables."""

    def __init__(self, entries: Iterable[tuple[tuple[Value, ...], Symbolic]], columns: int) -> None:
        super().__init__(entries, columns)  # type: ignore[arg-type]


_SYMBOLIC = frozenset({Term, TermList, TermMap})


def has_variables(value: object) -> bool:
    """Whether the value depends on a variable."""
    return type(value) in _SYMBOLIC or (type(value) is tuple and any(map(has_variables, value)))


def is_constant(value: Symbolic) -> TypeGuard[Value]:
    """The opposite of `has_variables`."""
    return type(value) not in _SYMBOLIC and (type(value) is not tuple or all_constant(value))


def all_constant(values: Sequence[Symbolic]) -> TypeGuard[Sequence[Value]]:
    return not any(map(has_variables, values))


def symbolic_map(entries: Sequence[tuple[tuple[Value, ...], Symbolic]], columns: int) -> Map:
    """A `TermMap` if some value depends on a variable, and otherwise a `Map`."""
    if any(has_variables(value) for _, value in entries):
        return TermMap(entries, columns)
    return Map(entries, columns)  # type: ignore[arg-type]


def variable_terms(declared: Operand) -> list[Term]:
    """The term of one variable, or the terms in an array of variables."""
    terms: Sequence[object] = declared.values() if isinstance(declared, Map) else [declared]
    return [term for term in terms if type(term) is Term]


def level_operand(level: Level) -> Value:
    """A level, unchanged, as a constant in a term.

    The level of a plug-in semiring need not be a value of the language. It can still stand in a
    term that only selects among levels or tests them for equality.
    """
    return cast(Value, level)


def arguments_of(value: Operand) -> Sequence[Any]:
    """The arguments of a term; none for a constant."""
    return value.arguments if type(value) is Term else ()


def operation_of(value: Operand) -> str | None:
    """The name of a term's operation; None for a constant."""
    return value.operation if type(value) is Term else None


def post_order(root: Term, known: Container[Term] = ()) -> list[Term]:
    """The root and its subterms, each once and after its arguments. Terms in `known` are skipped,
    together with their subterms."""
    order: list[Term] = []
    seen = {root}
    stack = [(root, iter(root.arguments))]
    while stack:
        for argument in stack[-1][1]:
            if type(argument) is Term and argument not in seen and argument not in known:
                seen.add(argument)
                stack.append((argument, iter(argument.arguments)))
                break
        else:
            order.append(stack.pop()[0])
    return order


def fold(root: Term, visit: Callable[[Term, list[T | Value]], T], known: dict[Term, T]) -> T:
    """Compute a result for each term from the leaves up, and return the root's.

    `visit` gets a term and its arguments, with each argument that is a term replaced by its result.
    `known` holds the results so far, and gains the new ones: a shared term is visited only once.
    """
    stack = [] if root in known else [(root, iter(root.arguments))]
    while stack:
        for argument in stack[-1][1]:
            if type(argument) is Term and argument not in known:
                stack.append((argument, iter(argument.arguments)))
                break
        else:
            term = stack.pop()[0]
            known[term] = visit(term, [known[a] if type(a) is Term else a for a in term.arguments])
    return known[root]


def variables_of(value: Operand) -> tuple[Variable, ...]:
    """The variables that a term depends on, in the order in which they appear."""
    if type(value) is not Term:
        return ()
    if value.few_variables is not None:
        return value.few_variables
    found: dict[Variable, None] = {}
    seen, stack = set(), [value]
    while stack:
        if (term := stack.pop()).few_variables is not None:
            for variable in term.few_variables:
                found[variable] = None
        elif term not in seen:
            seen.add(term)
            stack += [a for a in reversed(term.arguments) if type(a) is Term]
    return tuple(found)


def tuples_of(value: Operand) -> int:
    """The number of assignments of the term's variables."""
    return math.prod(variable.size for variable in variables_of(value))


def has_arguments(term: Term, arguments: Sequence[object]) -> bool:
    """Whether these are the same objects as the term's arguments."""
    return all(map(is_, arguments, term.arguments))


def substitute(root: Term, replacements: Mapping[Term, T]) -> Term | T:
    """The root with some of its subterms replaced. Unchanged subterms keep their identity."""

    def rebuild(term: Term, arguments: list[Any]) -> Term | T:
        return term if has_arguments(term, arguments) else term.with_arguments(arguments)

    known: dict[Term, Term | T] = {**replacements}
    return fold(root, rebuild, known)


def shape_of(order: Sequence[Term]) -> Hashable:
    """A key for a term, given in post order. It is equal for two terms that are the same function
    of variables with the same domains."""
    numbers: dict[Term, int] = {}
    shape: list[Hashable] = []
    for term in order:
        numbers[term] = len(numbers)
        if term.operation == "variable":
            shape.append(id(term.arguments[0].values))
        else:
            operands = [numbers[a] if type(a) is Term else constant_key(a) for a in term.arguments]
            shape += term.operation, tuple(operands)
    return tuple(shape)


def looks_up(term: Term) -> bool:
    """Whether the term is a table lookup, or a function of one lookup and constants."""
    while term.operation not in ("index", "match", "in"):
        inner = [argument for argument in term.arguments if type(argument) is Term]
        if len(inner) != 1:
            return False
        term = inner[0]
    return term.operation != "in" or operation_of(term.arguments[0]) == "tuple"
