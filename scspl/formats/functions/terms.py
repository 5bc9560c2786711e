"""Makes the terms of a function, and constraints of those."""

from collections.abc import Iterable, Sequence
from functools import partial

from scspl.base.numbers import Number
from scspl.base.values import Map, Value
from scspl.core import Constraint, Origin, Table, Variable
from scspl.core.expressions.factory import TermFactory
from scspl.core.expressions.formula import EvaluationContext, Expression
from scspl.core.expressions.kinds import number
from scspl.core.expressions.operators import FORBIDDEN, NEUTRAL, resolve
from scspl.core.expressions.terms import Operand, Span, Term, fold
from scspl.formats.functions.call import FunctionCall, PendingConstraint, in_units
from scspl.semirings import Additive

_NOWHERE = Span(0, 0)
_TUPLES_A_TERM = 50
"""A term takes about as much time and room as so many tuples of a table."""


class TermBuilder:
    """Call it with an operation and its arguments."""

    def __init__(self, call: FunctionCall) -> None:
        self.call, self._factory = call, TermFactory()
        self.stand_ins: dict[Variable, Operand] = {}
        """What to put for variables that are not the problem's."""

    def __call__(self, operation: str, *arguments: Operand) -> Operand:
        self.call.network.derive(_TUPLES_A_TERM + len(arguments))
        return self._factory.value(_NOWHERE, operation, *arguments)

    def variable(self, variable: Variable) -> Operand:
        if variable in self.stand_ins:
            return self.stand_ins[variable]
        return self._factory.term("variable", [variable], _NOWHERE)

    def copy(self, root: Term) -> Operand:
        def visit(term: Term, arguments: list[Operand]) -> Operand:
            return (
                self.variable(term.variable) if term.variable else self(term.operation, *arguments)
            )

        return fold(root, visit, {})

    def takes(self, variable: Variable, position: int) -> Operand:
        if position >= variable.size:
            return False
        return self("==", self.variable(variable), variable.domain[position])

    def lookup(self, variable: Variable, entries: Sequence[Value]) -> Operand:
        """The entry at the position of the variable's value."""
        self.call.network.derive(variable.size)
        if len(set(entries)) == 1:
            return entries[0]
        if list(entries) == list(variable.domain):
            return self.variable(variable)
        table = Map((((v,), entry) for v, entry in zip(variable.domain, entries, strict=True)), 1)
        return self("index", table, self.variable(variable))

    def position(self, variable: Variable) -> Operand:
        return self.lookup(variable, range(variable.size))

    def sum(self, parts: Iterable[Operand]) -> Operand:
        terms: list[Operand] = []
        constant: Number = 0
        for part in parts:
            if type(part) is Term:
                terms.append(part)
            else:
                constant += number(part)
        terms += [constant] * bool(constant or not terms)
        return self("sum", *terms) if len(terms) > 1 else terms[0]

    def require(self, condition: Operand) -> PendingConstraint:
        return self._piece(self("if", condition, NEUTRAL, FORBIDDEN))

    def charge(self, amount: Operand, cost: Number = 1) -> PendingConstraint:
        """So much for each unit of a finite amount, which is from 0 up if the cost is `inf`."""
        call = self.call
        if isinstance(cost, float):
            return self.require(self("==", amount, 0))
        factor = in_units(-cost if call.maximise else cost, call.unit)
        return self._piece(amount if factor == 1 else self("*", factor, amount))

    def _piece(self, value: Operand) -> PendingConstraint:
        return partial(_constraint, value, self.call.origin)


def _constraint(value: Operand, origin: Origin, semiring: Additive) -> Constraint:
    if type(value) is Term:
        return Expression(value, EvaluationContext.plain(semiring), origin, total=True)
    return Table.constant(semiring.level(resolve(value, semiring)), origin)
