"""Pattern matching on terms.

A *matcher* takes a term or a constant. If that has the shape in question, the matcher returns its
parts in a normal form, and otherwise None. Code outside this package should use these matchers, or
the term's `Operator` record, instead of testing the names of operations. Sums are read by
`linear_forms.linear_form`.
"""

from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING, Any, Generic, NamedTuple, TypeVar

from scspl.base.numbers import Finite, is_finite
from scspl.core.expressions.record import Operator
from scspl.core.expressions.terms import Operand, Term

if TYPE_CHECKING:
    from scspl.core import Variable
    from scspl.core.expressions.rows import TableRows
    from scspl.core.expressions.rules import ItemTable, LoopRule
    from scspl.core.sequences import SequenceGroup

T = TypeVar("T")
Handler = TypeVar("Handler", bound=Callable[..., Any])
Matcher = Callable[[object], T | None]


class Handlers(Generic[Handler]):
    """A dispatch table from operators to functions. Use an instance as a decorator to fill it:
    `@handlers(cumulative.OPERATOR)`, or with the names of records, `@handlers("min", "max")`."""

    def __init__(self) -> None:
        self._by_name: dict[str, Handler] = {}

    def __call__(self, *operators: Operator | str) -> Callable[[Handler], Handler]:
        def register(handler: Handler) -> Handler:
            for operator in operators:
                name = operator if isinstance(operator, str) else operator.name
                self._by_name[name] = handler
            return handler

        return register

    def get(self, value: object) -> Handler | None:
        """The handler for a term's operator; None for a constant or an operator without one."""
        return self._by_name.get(value.operation) if type(value) is Term else None


def _arguments(value: object, operation: str) -> Sequence[Any] | None:
    return value.arguments if type(value) is Term and value.operation == operation else None


def _match_arguments(operation: str) -> Matcher[Sequence[Operand]]:
    return lambda v: v.arguments if type(v) is Term and v.operation == operation else None


def _match_first(operation: str) -> Matcher[Any]:
    return lambda v: v.arguments[0] if type(v) is Term and v.operation == operation else None


def _match_first_and_rest(operation: str) -> Matcher[tuple[Any, Sequence[Operand]]]:
    return lambda v: (found[0], found[1:]) if (found := _arguments(v, operation)) else None


def global_arguments(value: object, constraint: Operator) -> Sequence[Operand] | None:
    """The arguments of the global constraint whose record is given, such as `circuit.OPERATOR`."""
    return _arguments(value, constraint.name)


def is_failure(value: object) -> bool:
    """Whether this is a term that is undefined at every assignment."""
    return type(value) is Term and value.operation == "failure"


# Conditions

_IS_CONJUNCTION = {"and": True, "all": True, "or": False, "any": False}
_CONNECTIVES = frozenset({*_IS_CONJUNCTION, "not", "condition"})

negated_condition: Matcher[Operand] = _match_first("not")
as_membership = _match_arguments("in")
"""The item and the collection of `item in collection`."""


class Literal(NamedTuple):
    """A condition that is not a negation, and the truth value that it should have."""

    term: Operand
    truth: bool


def literal_of(condition: Operand, truth: bool = True) -> Literal:
    """Remove the negations and the type checks (`condition`) around a condition."""
    while type(condition) is Term and condition.operation in ("not", "condition"):
        truth ^= condition.operation == "not"
        condition = condition.arguments[0]
    return Literal(condition, truth)


def without_checks(condition: Operand) -> Operand:
    """Remove the type checks (`condition`) around a condition, but keep its negations."""
    while type(condition) is Term and condition.operation == "condition":
        condition = condition.arguments[0]
    return condition


def as_junction(value: object, truth: bool = True) -> tuple[bool, Sequence[Operand]] | None:
    """For `and`, `all`, `or` and `any`: whether all parts need the truth value `truth` for the
    whole to have it (otherwise one part is enough), and the parts."""
    if type(value) is not Term or value.operation not in _IS_CONJUNCTION:
        return None
    return _IS_CONJUNCTION[value.operation] == truth, value.arguments


def conjuncts(condition: Operand, truth: bool = True) -> list[Literal]:
    """The literals that must all hold for the condition to have this truth value.

    Negations are pushed inwards, and nested conjunctions are flattened. In a partial condition an
    earlier literal may guard a later one, which is then undefined on its own.
    """
    return _flattened(condition, truth, truth)


def disjuncts(condition: Operand, truth: bool = True) -> list[Literal]:
    """As `conjuncts`, but one of the literals is enough."""
    return _flattened(condition, truth, not truth)


def _flattened(condition: Operand, truth: bool, is_conjunction: bool) -> list[Literal]:
    literal = literal_of(condition, truth)
    is_conjunction ^= literal.truth != truth
    term, truth = literal
    if type(term) is not Term or _IS_CONJUNCTION.get(term.operation) is not is_conjunction:
        return [literal]
    literals = []
    for part in term.arguments:
        if type(part) is Term and part.operation not in _CONNECTIVES:
            literals.append(Literal(part, truth))
        else:
            literals += _flattened(part, truth, is_conjunction)
    return literals


# Comparisons. With `truth=False`, each function reads the negation of the condition.

NEGATED_SIGN = {"==": "!=", "!=": "==", "<": ">=", "<=": ">", ">": "<=", ">=": "<"}


def as_comparison(value: object, truth: bool = True) -> tuple[str, Operand, Operand] | None:
    """The sign, which is a key of `operators.COMPARISONS`, and the two sides as written."""
    if type(value) is not Term or value.operation not in NEGATED_SIGN:
        return None
    left, right = value.arguments
    return value.operation if truth else NEGATED_SIGN[value.operation], left, right


def as_equation(value: object, truth: bool = True) -> Sequence[Operand] | None:
    """The two sides that are equal. With `truth=False` this matches `a != b`."""
    return _arguments(value, "==" if truth else "!=")


def as_assignment(value: object, truth: bool = True) -> "tuple[Variable, Any] | None":
    """The variable and the constant of `variable == constant`, in either order."""
    left, right = as_equation(value, truth) or (None, None)
    term, constant = (left, right) if type(left) is Term else (right, left)
    if type(term) is not Term or term.variable is None or type(constant) is Term:
        return None
    return term.variable, constant


def as_inequality(value: object, truth: bool = True) -> tuple[Operand, Operand, bool] | None:
    """The smaller side, the larger side, and whether the inequality is strict."""
    if type(value) is not Term or value.operation not in ("<", "<=", ">", ">="):
        return None
    sign = value.operation if truth else NEGATED_SIGN[value.operation]
    left, right = value.arguments
    strict = sign in ("<", ">")
    return (left, right, strict) if sign in ("<", "<=") else (right, left, strict)


# Choices between values

as_conditional = _match_arguments("if")
"""The test, the `then` branch and the `else` branch."""
as_pick: Matcher[tuple[Operand, Sequence[Operand]]] = _match_first_and_rest("pick")
"""The index, from 0, and the branches of a `pick` (an element constraint)."""


def is_choice(term: Term) -> bool:
    """Whether this is an `if` or a `pick`. Its first argument selects one of the others."""
    return term.operation in ("if", "pick")


def branches_of(value: object) -> Sequence[Operand] | None:
    """The branches of an `if` or a `pick`."""
    return value.arguments[1:] if type(value) is Term and is_choice(value) else None


def selected_branch(choice: Term, selector: int) -> Operand:
    """The branch of an `if` or a `pick` whose first argument has the value `selector`."""
    assert choice.operator.branch_index
    branch: Operand = choice.arguments[choice.operator.branch_index(selector)]
    return branch


def as_two_valued(value: object) -> tuple[Term, Any, Any] | None:
    """A test and the constants that the term has where the test holds and where it does not.

    This matches a condition, and an `if` with constant branches, which is the form of `require`.
    """
    test, yes, no = _arguments(value, "if") or (value, True, False)
    if type(test) is not Term or not test.type.logical or Term in (type(yes), type(no)):
        return None
    return test, yes, no


def as_indicator(value: object) -> tuple[Operand, Finite, Finite] | None:
    """As `as_two_valued`, for a number: an `if` with finite branches, or a `count` of one test."""
    if (tests := _arguments(value, "count")) and len(tests) == 1:
        return tests[0], 1, 0
    test, yes, no = _arguments(value, "if") or (False, None, None)
    return (test, yes, no) if is_finite(yes) and is_finite(no) else None


# Arithmetic

_AGGREGATES = {"and": "all", "or": "any"} | {
    name: name for name in ("all", "any", "sum", "count", "min", "max")
}
_NEUTRAL_OPERANDS = {"sum": 0, "count": False, "any": False, "all": True}

summands_of = _match_arguments("sum")
"""The operands of a sum, one level deep."""
counted_conditions = _match_arguments("count")
maximum_operands = _match_arguments("max")
minimum_operands = _match_arguments("min")
as_product = _match_arguments("*")
"""The two factors."""
as_quotient = _match_arguments("/")
"""The dividend and the divisor of an exact division."""
negated_operand: Matcher[Operand] = _match_first("negate")
abs_operand: Matcher[Operand] = _match_first("abs")


def aggregate_kind(term: Term) -> str | None:
    """The term's operation as a value of `LoopRule.combine`, such as "all" for `and`; or None."""
    return _AGGREGATES.get(term.operation)


def neutral_operand(term: Term) -> int | None:
    """For `sum`, `count`, `any` and `all`: the operand that does not change the result."""
    return _NEUTRAL_OPERANDS.get(term.operation)


def as_extremum(value: object) -> tuple[bool, Sequence[Operand]] | None:
    """For `min` and `max`: whether it is the maximum, and the operands."""
    if type(value) is not Term or value.operation not in ("min", "max"):
        return None
    return value.operation == "max", value.arguments


def as_floor_division(value: object) -> Sequence[Operand] | None:
    """The dividend and the divisor of a `div` or a `mod`."""
    return _arguments(value, "div") or _arguments(value, "mod")


# Collections and lookups

tuple_parts = _match_arguments("tuple")
list_items = _match_arguments("list")
set_members = _match_arguments("set")
concat_parts = _match_arguments("concat")
range_ends = _match_arguments("..")
"""Both ends of `low..high`."""
as_lookup: Matcher[tuple[Operand, Sequence[Operand]]] = _match_first_and_rest("index")
"""The collection and the indices of `collection[i, j, …]`."""
as_table_match: "Matcher[tuple[TableRows, Sequence[Operand]]]" = _match_first_and_rest("match")
"""The rows of a `table` in a model, and the values that are matched against them."""

# Sequence variables. `core.sequences` explains groups, and `expressions.rules` explains loops.

arranged_group: "Matcher[SequenceGroup]" = _match_first("arranged")
"""For the implicit constraint that makes a group's variables encode valid lists: that group."""
as_item_entry: "Matcher[tuple[ItemTable, Sequence[Operand]]]" = _match_first_and_rest("item_entry")
"""For a lookup in the body of a loop: the table, and the one or two items that are its index."""
sized_sequence: Matcher[Term] = _match_first("list_size")
"""The sequence whose length this term is."""


class ListInGroup(NamedTuple):
    group: "SequenceGroup"
    number: int
    """The number of the list in the group, from 0."""


class SequenceLoop(NamedTuple):
    rule: "LoopRule"
    sequence: Term
    free: Sequence[Operand]
    """The values of the terms in `rule.free`."""


def as_sequence(value: object) -> ListInGroup | None:
    arguments = _arguments(value, "sequence")
    return None if arguments is None else ListInGroup(arguments[0], arguments[1])


def as_loop(value: object) -> SequenceLoop | None:
    arguments = _arguments(value, "over")
    return None if arguments is None else SequenceLoop(arguments[0], arguments[1], arguments[2:])


def as_legs(value: object) -> Sequence[Term] | None:
    """For `legs(items, …)`: the list `items`, then the lists that hold the start and the end."""
    return _arguments(value, "legs")


def as_item_at(value: object) -> tuple[Term, Operand] | None:
    """The sequence and the position, from 1, of `sequence[position]`."""
    arguments = _arguments(value, "item_at")
    return None if arguments is None else (arguments[0], arguments[1])
