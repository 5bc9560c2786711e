"""`Flattener`: the interface through which the flattening rules call each other."""

from abc import abstractmethod
from collections.abc import Callable, Sequence
from typing import TypeAlias

from scspl.base.values import Value
from scspl.core.expressions.constants import resolve
from scspl.core.expressions.patterns import Handlers, as_conditional
from scspl.core.expressions.terms import Operand, Term
from scspl.flat.constraints import Enforcement
from scspl.flat.expressions import LinearExpression
from scspl.flat.model import EXACT, Polarity
from scspl.flat.tables import TermTables

GlobalHandlers: TypeAlias = Handlers[Callable[["Flattener", Term, Enforcement], bool]]
"""The global constraints that a solver takes whole. A handler posts that its term is true, or
returns False to have the decomposition posted instead."""


class Flattener(TermTables):
    """Turns terms into literals, linear expressions and finite-domain variables.

    Where a term is undefined, its literal, expression or variable has an arbitrary value.
    """

    @abstractmethod
    def post(self, condition: Operand, truth: bool = True, enforcement: Enforcement = ()) -> None:
        """Require that the condition has this truth value."""

    @abstractmethod
    def literal(self, condition: Operand, polarity: Polarity = EXACT) -> int:
        """Reify the condition."""

    @abstractmethod
    def number(self, value: Operand, polarity: Polarity = EXACT) -> LinearExpression:
        """A linear expression for a value that `is_number`, or a bound as the polarity says."""

    @abstractmethod
    def value_codes(self, items: Sequence[Operand]) -> list[LinearExpression]:
        """Expressions that are equal if and only if the items have equal values."""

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
        cases, valid = self.cases(selector), range(len(branches))
        return [(literal, branches[at]) for at, literal in cases if type(at) is int and at in valid]
