"""`Flattener`: the interface through which the flattening rules call each other."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import TypeAlias

from scspl.base.values import Value
from scspl.core import Variable
from scspl.core.expressions.factory import TermFactory
from scspl.core.expressions.operators import resolve
from scspl.core.expressions.patterns import Handlers, as_conditional
from scspl.core.expressions.terms import Operand, Term
from scspl.flat.constraints import Enforcement
from scspl.flat.expressions import LinearExpression
from scspl.flat.model import EXACT, Polarity
from scspl.flat.views import TermTable, Views
from scspl.semirings import Semiring

GlobalHandlers: TypeAlias = Handlers[Callable[["Flattener", Term, Enforcement], bool]]
"""The global constraints that a solver takes whole. A handler posts that its term is true, or
returns False to have the decomposition posted instead."""


class Flattener(ABC):
    """Turns terms into literals, linear expressions and finite-domain variables.

    Where a term is undefined, its literal, expression or variable has an arbitrary value.
    """

    def __init__(self, views: Views, ambient: Semiring | None, handlers: GlobalHandlers) -> None:
        """`ambient` is the semiring that gives `neutral` and `forbidden` their values."""
        self.views, self.model = views, views.model
        self.ambient, self.handlers, self.factory = ambient, handlers, TermFactory()

    @abstractmethod
    def post(self, condition: Operand, truth: bool = True, enforcement: Enforcement = ()) -> None:
        """Require that the condition has this truth value."""

    @abstractmethod
    def literal(self, condition: Operand, polarity: Polarity = EXACT) -> int:
        """Reify the condition."""

    @abstractmethod
    def is_number(self, value: Operand) -> bool:
        """Whether every possible value is a finite number, as `number` requires."""

    @abstractmethod
    def number(self, value: Operand, polarity: Polarity = EXACT) -> LinearExpression: ...

    @abstractmethod
    def variable(self, value: Operand) -> Variable:
        """A finite-domain variable that has the same value."""

    @abstractmethod
    def is_tabled(self, term: Term) -> bool:
        """Whether a table is the best or the only encoding of the term."""

    @abstractmethod
    def table(self, term: Term) -> TermTable: ...

    @abstractmethod
    def is_shared(self, term: Operand) -> bool:
        """Whether several terms use this term, so that it is worth reifying."""

    def make(self, like: Term, operation: str, *arguments: Operand) -> Operand:
        """A new term with the source position of `like`."""
        resolved = (resolve(argument, self.ambient) for argument in arguments)
        return self.factory.value(like.span, operation, *resolved)

    def cases(self, value: Operand) -> list[tuple[Value, int]]:
        """Each possible value, with a literal that is true if and only if it is the value."""
        variable = self.variable(value)
        return list(zip(variable.domain, self.views.literals(variable), strict=True))

    def branches(self, choice: Term) -> list[tuple[int, Operand]]:
        """Each branch of an `if` or a `pick`, after the literal that says whether it is taken."""
        selector, *branches = choice.arguments
        if as_conditional(choice):
            test = self.literal(selector)
            return [(test, branches[0]), (~test, branches[1])]
        return [
            (literal, branches[at])
            for at, literal in self.cases(selector)
            if type(at) is int and 0 <= at < len(branches)
        ]
