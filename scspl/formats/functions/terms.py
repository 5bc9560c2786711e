"""Builds the terms of a global cost function, and turns them into constraints."""

from collections.abc import Iterable, Sequence
from functools import partial

from scspl.base.numbers import Number
from scspl.base.values import Map, Value
from scspl.core import Constraint, Origin, Table, Variable
from scspl.core.expressions.constants import FORBIDDEN, NEUTRAL, resolve
from scspl.core.expressions.factory import TermFactory
from scspl.core.expressions.formula import EvaluationContext, Expression
from scspl.core.expressions.kinds import number
from scspl.core.expressions.terms import NOWHERE, Operand, Term, fold
from scspl.formats.functions.call import FunctionCall, PendingConstraint, in_units
from scspl.semirings import Additive

_TUPLES_A_TERM = 50
"""One term takes about as much time and memory as this many tuples of a table."""


class TermBuilder:
    """Call it with an operator's name and arguments. Each term counts against the `table` limit."""

    def __init__(self, call: FunctionCall) -> None:
        self.call, self._factory = call, TermFactory()
        self.stand_ins: dict[Variable, Operand] = {}
        """The terms that replace the variables of a nested problem."""

    def __call__(self, operation: str, *arguments: Operand) -> Operand:
        self.call.network.count_entries(_TUPLES_A_TERM + len(arguments))
        return self._factory.value(NOWHERE, operation, *arguments)

    def variable(self, variable: Variable) -> Operand:
        if variable in self.stand_ins:
            return self.stand_ins[variable]
        return self._factory.term("variable", [variable], NOWHERE)

    def copy(self, root: Term) -> Operand:
        def visit(term: Term, arguments: list[Operand]) -> Operand:
            if term.variable:
                return self.variable(term.variable)
            self.call.network.count_entries(_TUPLES_A_TERM + len(arguments))
            return self._factory.simplify(term, arguments)

        return fold(root, visit, {})

    def takes(self, variable: Variable, position: int) -> Operand:
        """The condition that the variable has the value with this index."""
        if position >= variable.size:
            return False
        return self("==", self.variable(variable), variable.domain[position])

    def lookup(self, variable: Variable, entries: Sequence[Value]) -> Operand:
        """A term for `entries[i]`, where i is the index of the variable's value."""
        self.call.network.count_entries(variable.size)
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
        terms += [constant] if constant or not terms else []
        return self("sum", *terms) if len(terms) > 1 else terms[0]

    def require(self, condition: Operand) -> PendingConstraint:
        return partial(_constraint, self("if", condition, NEUTRAL, FORBIDDEN), self.call.origin)

    def charge(self, amount: Operand, cost: Number = 1) -> PendingConstraint:
        """A constraint that costs `cost * amount`. An infinite `cost` needs an `amount` >= 0."""
        call = self.call
        if isinstance(cost, float):
            return self.require(self("==", amount, 0))
        factor = in_units(-cost if call.maximise else cost, call.unit)
        value = amount if factor == 1 else self("*", factor, amount)
        return partial(_constraint, value, call.origin)


def _constraint(value: Operand, origin: Origin, semiring: Additive) -> Constraint:
    if type(value) is Term:
        return Expression(value, EvaluationContext.plain(semiring), origin, total=True)
    return Table.constant(semiring.level(resolve(value, semiring)), origin)
