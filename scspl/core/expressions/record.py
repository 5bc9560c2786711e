"""`Operator`, the record that describes one operation of terms (expression nodes).

Only `name` and `evaluate` are needed: every solver and writer can then use the operation as a table
of its values. The other fields make it a function of the language, or make it faster.
"""

from collections.abc import Callable, Sequence
from enum import IntEnum
from typing import Any, NamedTuple, Protocol, TypeAlias, TypeVar

from scspl.base.values import Value
from scspl.core.expressions import outcomes, value_arrays
from scspl.core.expressions.kinds import condition, number
from scspl.core.expressions.types import TypeRule, of_numbers, unknown

T = TypeVar("T")
"""A term or a constant. Terms are built on the records, so the records cannot name their type."""


class Make(Protocol[T]):
    def __call__(self, operation: str, /, *arguments: T | Value) -> T:
        """Build an operation on terms and constants, with constant folding."""


ArrayRule: TypeAlias = Callable[[list[value_arrays.Values]], value_arrays.Values | None]
"""Evaluates an operation on arrays of values. Returns None if it cannot be exact."""
OutcomeRule: TypeAlias = Callable[[list[outcomes.Outcomes]], outcomes.Outcomes]


class ArgumentKind(NamedTuple):
    """A kind of value that an operator needs."""

    noun: str
    check: Callable[[object], object]
    """Raises the error for a value of another kind."""


NUMBERS, CONDITIONS = ArgumentKind("a number", number), ArgumentKind("a condition", condition)


class Precedence(IntEnum):
    """How tightly an operator binds in the grammar, from the loosest."""

    IF = 0
    OR = 1
    AND = 2
    NOT = 3
    COMPARISON = 4
    RANGE = 5
    SUM = 6
    PRODUCT = 7
    NEGATION = 8
    POWER = 9
    ATOM = 10


class Signature(NamedTuple):
    """How a model calls an operator by its name."""

    fewest: int
    most: int | None
    """The least and the greatest number of arguments. None means that there is no limit."""
    aggregate: bool = False
    """The function takes several arguments, one collection or a comprehension."""
    selects: bool = False
    """A comprehension as its first argument may have a `where` that depends on a variable."""
    is_ordered: bool = False
    """The order of the selected items matters, so a loop over a sequence must keep it."""
    filler: Callable[[int], Value] | None = None
    """For an aggregate that `selects`: maps the position of an item that the `where` leaves out to
    a replacement value that does not change the result."""
    quick: bool = False
    """The function does not loop over a collection, so the compiler does not cache its result."""
    write: Callable[[Sequence[str]], str] = ", ".join
    """Formats a call: maps the texts of the arguments to the text between the brackets."""
    called: str | None = None
    """The name of another function, if a model gets this operator through that function."""

    def wrong_count(self, name: str, given: int) -> str | None:
        """The error message for a call with this many arguments; None if the number is right."""
        fewest, most = self.fewest, self.most
        if fewest <= given and (most is None or given <= most):
            return None
        wanted = f"{fewest}" if fewest == most else f"{fewest} or {most or 'more'}"
        return f"`{name}` takes {wanted} argument{'' if wanted == '1' else 's'}, not {given}"


class Operator(NamedTuple):
    """The meaning of one operation, with optional rules to type, evaluate and decompose it."""

    name: str
    """The `operation` of its terms; also the function's name, or the infix sign."""
    evaluate: Callable[..., Value]
    """The exact meaning, on constants. It raises ScsplError where there is no value."""
    infer: TypeRule = unknown
    takes: ArgumentKind | None = None
    """The kind that every argument must have."""
    gives_condition: bool = False
    guards: bool = False
    """Lazy evaluation: earlier arguments decide whether a later argument is needed. So `evaluate`
    also receives undefined arguments (`Failure`s), and returns the first that is needed."""
    branch_index: Callable[[int], int] | None = None
    """For `if` and `pick`: maps the first argument's value to the index of the branch taken."""
    keeps_units: bool = False
    """`evaluate` receives `forbidden` and `neutral` as `Unit`s, not as levels of the semiring."""
    function: Signature | None = None
    """None if a model cannot call it by name."""
    precedence: Precedence | None = None
    """None unless it is written before or between its arguments."""
    unchecked: Callable[[list[Any]], Value] | None = None
    """A faster `evaluate` without type checks, for a term that is known to be defined everywhere.
    It takes a list of integers, Booleans and strings."""
    on_arrays: ArrayRule | None = None
    on_outcomes: OutcomeRule | None = None
    """Interval evaluation. Without it, the bounds come from `infer`."""
    decompose: Callable[..., Any] | None = None
    """Maps a `Make` and the arguments to an equivalent term of simpler operations. Except for a
    global constraint, that term must be undefined wherever the operation is."""
    is_global: bool = False
    """It is a global constraint: it has a value whenever its arguments are finite numbers, or for
    all arguments if `takes` is None. Solvers may keep it whole."""


def numeric_global(
    name: str, holds: Callable[..., bool], decompose: Callable[..., Any], call: Signature | None
) -> Operator:
    """The record of a global constraint whose arguments are all numbers."""
    record = Operator(name, holds, of_numbers, NUMBERS, gives_condition=True, is_global=True)
    return record._replace(function=call, decompose=decompose)
