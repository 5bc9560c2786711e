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

Places = dict[Variable, int]
"""An assignment: for each variable, the index of its value in its domain."""


class DependentVariables:
    """Each variable is defined by an equation, or takes the least value that its clauses allow."""

    def __init__(self, semiring: Semiring) -> None:
        self.semiring = semiring
        self.definitions: dict[Variable, Term] = {}
        """The terms have only variables of boxes."""
        self.clauses: list[tuple[Sequence[Literal], Sequence[Variable]]] = []
        """Each clause with the dependent variables in it."""
        self.rising: dict[Variable, Sequence[int]] = {}
        """For each variable, the indices of its values in ascending order of value."""

    def add_clause(self, literals: Sequence[Literal], variables: Sequence[Variable]) -> None:
        self.clauses.append((literals, variables))
        self.rising |= {v: _rising_places(v) for v in variables if v not in self.rising}

    def define(self, variable: Variable, term: Term) -> None:
        self.definitions[variable] = term
        self.rising[variable] = _rising_places(variable)

    def complete(self, places: Places) -> bool:
        """Give each dependent variable its value. Return False if an equation or a clause cannot be
        met. If an equation's value is not in the domain, the next higher value (or the highest) is
        used."""
        places.update({variable: rising[0] for variable, rising in self.rising.items()})
        is_met = True
        for variable, term in self.definitions.items():
            value, rising = self._value(term, places), self.rising[variable]
            at = bisect_left(rising, value, hi=len(rising) - 1, key=variable.domain.__getitem__)
            places[variable] = rising[at]
            is_met &= variable.domain[rising[at]] == value
        changed = True
        while changed:
            changed = False
            for literals, variables in self.clauses:
                if not self._holds(literals, places):
                    if not any(self._raise(variable, literals, places) for variable in variables):
                        return False
                    changed = True
        return is_met

    def _value(self, operand: Operand, places: Places) -> Any:
        if type(operand) is not Term:
            return operand
        return arrays.evaluate_one(operand, places, self.semiring, {})

    def _holds(self, literals: Sequence[Literal], places: Places) -> bool:
        return any(self._value(term, places) is truth for term, truth in literals)

    def _raise(self, variable: Variable, literals: Sequence[Literal], places: Places) -> bool:
        """Raise the variable to the least value at which the clause holds, if there is one. The
        bisection assumes that the clause then also holds at all higher values."""
        if variable in self.definitions:
            return False
        scope = {v: places[v] for literal in literals for v in variables_of(literal.term)}
        rising = self.rising[variable]
        at = bisect_left(
            rising,
            True,
            lo=rising.index(places[variable]) + 1,
            key=lambda place: self._holds(literals, scope | {variable: place}),
        )
        if at < len(rising):
            places[variable] = rising[at]
        return at < len(rising)


def _rising_places(variable: Variable) -> Sequence[int]:
    domain, places = variable.domain, range(variable.size)
    if isinstance(domain, range):
        return places
    if not all(is_finite(value) or type(value) is bool for value in domain):
        raise UnsupportedError
    return sorted(places, key=domain.__getitem__)  # type: ignore[arg-type]
