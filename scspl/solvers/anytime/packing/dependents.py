"""Gives values to the variables that belong to no box, such as the length of the strip."""

from bisect import bisect_left
from collections.abc import Sequence
from typing import Any

from scspl.base.errors import UnsupportedError
from scspl.base.numbers import is_finite
from scspl.core import Variable
from scspl.core.expressions import arrays
from scspl.core.expressions.patterns import Literal
from scspl.core.expressions.terms import Operand, Term, variables_of
from scspl.semirings import Semiring

ValueIndices = dict[Variable, int]
"""An assignment: for each variable, the index of its value in its domain."""


class DependentVariables:
    """Each variable is defined by an equation, or takes the least value that its clauses allow."""

    def __init__(self, semiring: Semiring) -> None:
        self.semiring = semiring
        self.definitions: dict[Variable, Term] = {}
        """The terms have only variables of boxes."""
        self.clauses: list[tuple[Sequence[Literal], Sequence[Variable]]] = []
        """Each clause with the dependent variables in it."""
        self.ascending: dict[Variable, Sequence[int]] = {}
        """For each variable, the indices of its values in ascending order of value."""

    def add_clause(self, literals: Sequence[Literal], variables: Sequence[Variable]) -> None:
        self.clauses.append((literals, variables))
        self.ascending |= {v: _ascending_indices(v) for v in variables if v not in self.ascending}

    def define(self, variable: Variable, term: Term) -> None:
        self.definitions[variable] = term
        self.ascending[variable] = _ascending_indices(variable)

    def complete(self, indices: ValueIndices) -> bool:
        """Set the dependent variables. Return False if an equation or a clause cannot be met. If an
        equation's value is not in the domain, the next higher value (or the highest) is used."""
        indices.update({variable: order[0] for variable, order in self.ascending.items()})
        is_met = True
        for variable, term in self.definitions.items():
            value, order = self._value(term, indices), self.ascending[variable]
            at = bisect_left(order, value, 0, len(order) - 1, key=variable.domain.__getitem__)
            indices[variable] = order[at]
            is_met &= variable.domain[order[at]] == value
        changed = True
        while changed:
            changed = False
            for literals, variables in self.clauses:
                if not self._holds(literals, indices):
                    if not any(self._raise(variable, literals, indices) for variable in variables):
                        return False
                    changed = True
        return is_met

    def _value(self, operand: Operand, indices: ValueIndices) -> Any:
        if type(operand) is not Term:
            return operand
        return arrays.evaluate_one(operand, indices, self.semiring, {})

    def _holds(self, literals: Sequence[Literal], indices: ValueIndices) -> bool:
        return any(self._value(term, indices) is truth for term, truth in literals)

    def _raise(self, variable: Variable, clause: Sequence[Literal], indices: ValueIndices) -> bool:
        """Raise the variable to the least value at which the clause holds, if there is one. The
        bisection assumes that the clause then also holds at all higher values."""
        if variable in self.definitions:
            return False
        scope = {v: indices[v] for literal in clause for v in variables_of(literal.term)}
        ascending = self.ascending[variable]
        first = ascending.index(indices[variable]) + 1
        at = bisect_left(
            ascending, True, first, key=lambda index: self._holds(clause, scope | {variable: index})
        )
        if at < len(ascending):
            indices[variable] = ascending[at]
        return at < len(ascending)


def _ascending_indices(variable: Variable) -> Sequence[int]:
    domain, indices = variable.domain, range(variable.size)
    if isinstance(domain, range):
        return indices
    if not all(is_finite(value) or type(value) is bool for value in domain):
        raise UnsupportedError("needs dependent variables to be numbers or Booleans")
    return sorted(indices, key=domain.__getitem__)  # type: ignore[arg-type]
