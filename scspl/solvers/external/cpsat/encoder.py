"""What the parts of the encoding of terms ask of each other.

A term is linked to its literal or number only from the side that matters. A cost need only be at
least the true one, for the search will push it down. Every link lets each variable take its true
value, so no solution is lost. Where a term fails, its literal or number is arbitrary.
"""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from enum import IntFlag
from typing import NamedTuple

from scspl.base.numbers import Number
from scspl.base.values import Value
from scspl.core import Variable
from scspl.core.expressions.constants import Evaluated
from scspl.core.expressions.factory import TermFactory
from scspl.core.expressions.terms import Operand, Term
from scspl.semirings import Semiring
from scspl.semirings.coding import Array
from scspl.solvers.external.cpsat.affine import Affine
from scspl.solvers.external.cpsat.model import Given, Model
from scspl.solvers.external.cpsat.tables import Tables
from scspl.solvers.external.cpsat.views import Views


class Side(IntFlag):
    """What holds of the stand-in for a term. A condition counts as 0 or 1."""

    OVER = 1
    """It is at least the true value: a literal holds if the condition does."""
    UNDER = 2
    EXACT = 3

    def times(self, factor: Number) -> "Side":
        """For a term that is multiplied by this; or, if it is False, negated."""
        return self if factor > 0 else _OPPOSITE[self]


OVER, UNDER, EXACT = Side.OVER, Side.UNDER, Side.EXACT
_OPPOSITE = {OVER: UNDER, UNDER: OVER, EXACT: EXACT}


class Lookup(NamedTuple):
    """A term's value at each tuple of some variables: `palette[codes[tuple]]`."""

    scope: tuple[Variable, ...]
    palette: Sequence[Evaluated]
    """Each value once. It may hold failures."""
    codes: Array


class Encoder(ABC):
    def __init__(self, model: Model, ambient: Semiring | None) -> None:
        self.model, self.ambient, self.factory = model, ambient, TermFactory()
        self.views = Views(model)
        self.tables = Tables(self.views)

    def make(self, like: Term, operation: str, *arguments: Operand) -> Operand:
        return self.factory.value(like.span, operation, *arguments)

    @abstractmethod
    def post(self, condition: Operand, truth: bool = True, given: Given = ()) -> None:
        """The condition has this truth value."""

    @abstractmethod
    def literal(self, condition: Operand, side: Side = EXACT) -> int: ...

    @abstractmethod
    def is_number(self, value: Operand) -> bool:
        """Whether each of its values is a finite number, as `number` needs."""

    @abstractmethod
    def number(self, value: Operand, side: Side = EXACT) -> Affine: ...

    @abstractmethod
    def named(self, value: Operand) -> Variable:
        """A variable that has the same value."""

    @abstractmethod
    def tabled(self, term: Term) -> bool:
        """Whether the term is best taken as a table, or can be taken only so."""

    @abstractmethod
    def lookup(self, term: Term) -> Lookup: ...

    @abstractmethod
    def is_shared(self, term: Operand) -> bool:
        """Whether it is worth a literal of its own, as several others use it."""

    def cases(self, value: Operand) -> list[tuple[Value, int]]:
        """Its values, each with a literal that holds just when it has that one."""
        variable = self.named(value)
        return list(zip(variable.domain, self.views.literals(variable), strict=True))

    def branches(self, term: Term) -> list[tuple[int, Operand]]:
        """Those of an `if` or a `pick`, each with a literal that holds just when it is taken."""
        chooser, *others = term.arguments
        if term.operation == "if":
            test = self.literal(chooser)
            return [(test, others[0]), (~test, others[1])]
        cases = self.cases(chooser)
        numbers = range(len(others))
        return [(lit, others[at]) for at, lit in cases if type(at) is int and at in numbers]
