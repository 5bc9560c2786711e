"""Unfolds a wide term into small tables, with new variables for its intermediate values."""

from collections.abc import Callable, Sequence
from functools import reduce
from typing import Any

import numpy as np

from scspl.base.errors import ScsplError
from scspl.base.values import List, Value
from scspl.core import Constraint, Linear, SparseTable, Variable
from scspl.core.constraint import Relabelling, grid
from scspl.core.expressions import arrays
from scspl.core.expressions.formula import Expression, Setting, tabulate
from scspl.core.expressions.terms import (
    Failure,
    Term,
    constant_key,
    post_order,
    tuples_of,
    variables_of,
)
from scspl.semirings import Level, Semiring

_SMALL = 1000
"""Tuples; a term with no more is left whole."""
_LARGEST = 200_000
_VALUES = 2000
_ROWS = 2_000_000
_FOLDED = ("sum", "min", "max", "all", "any", "and", "or")


class TooWideError(Exception):
    """Some intermediate term has too many values or tuples."""


class _Hopeful(Setting):
    """For an unfolded formula, where a failing tuple may be one that no assignment leads to, such
    as a maximum below the minimum. If a solution does lead there, scoring it raises the error."""

    def level(self, value: Value) -> Level:
        return self.semiring.one if type(level := super().level(value)) is Failure else level


def unfolded(
    formula: Constraint, semiring: Semiring, new_variable: Callable[[int], Variable]
) -> list[Constraint] | None:
    """Small tables over new variables, if there are such. Each tuple has one extension with its
    level, and all its other extensions are forbidden. Where the formula fails, that level is
    `neutral`, so solutions must be scored again on the formula."""
    if not isinstance(formula, Expression):
        return None
    setting = formula.setting
    unfolding = Unfolding(semiring, setting.ambient, new_variable)
    try:
        setting = setting if setting.semiring.bipolar else _Hopeful(*setting)
        last = tabulate(unfolding.narrowed(formula.order), setting)
        last = last.relabelled(Relabelling(formula.changed))
    except (TooWideError, ScsplError):
        return None
    return [c.moved(c.scope, formula.origin) for c in (*unfolding.links, last)]


class Unfolding:
    def __init__(
        self, semiring: Semiring, ambient: Semiring, new_variable: Callable[[int], Variable]
    ) -> None:
        """`semiring` is the problem's, and `ambient` the one in which the term was written."""
        self.crisp = semiring.zero, semiring.one
        self.ambient, self.new_variable = ambient, new_variable
        self.links: list[Constraint] = []
        """Each makes its last variable a function of its others."""
        self._names: dict[Term, Term] = {}
        self._rows = 0

    def narrowed(self, order: Sequence[Term]) -> Term:
        """The last of the terms, over few enough variables to tabulate."""
        done: dict[Term, Term] = {}
        for term in order:
            arguments = [done[a] if type(a) is Term else a for a in term.arguments]
            done[term] = term if term.variable else self._rebuilt(term, arguments)
        return done[order[-1]]

    def _rebuilt(self, term: Term, arguments: list[Value]) -> Term:
        def make(operation: str, *parts: Value) -> Term:
            whole = Term(operation, parts, term.span)
            if tuples_of(whole) > _SMALL:
                whole = Term(operation, [self._named(part) for part in parts], term.span)
            if tuples_of(whole) > _LARGEST:
                raise TooWideError
            return whole

        name = term.operation
        if name == "count" and len(arguments) > 2:
            name, arguments = "sum", [make("count", test) for test in arguments]
        if name == "sum" and len(arguments) > 2 and (total := self._total(term, arguments)):
            return total
        if name in _FOLDED and len(arguments) > 2:
            folded: Term = reduce(lambda a, b: make(name, a, b), arguments)
            return folded
        return make(name, *arguments)

    def _total(self, term: Term, arguments: list[Value]) -> Term | None:
        """A wide sum of whole numbers as one new variable, which a linear equation defines."""
        if tuples_of(Term("sum", arguments, term.span)) <= _SMALL:
            return None
        constant = 0
        weights: dict[Variable, Any] = {}
        for part in map(self._named, arguments):
            values = [part]
            if scope := variables_of(part):
                columns = {scope[0]: np.arange(scope[0].size)}
                palette, codes = arrays.evaluate(post_order(part), columns, self.ambient)
                values = [palette[code] for code in np.broadcast_to(codes, scope[0].size).tolist()]
            if not all(type(value) is int for value in values):
                return None
            if scope:
                weights[scope[0]] = weights.get(scope[0], 0) + np.array(values, dtype=object)
            else:
                constant += part
        low, high = (sum(map(end, weights.values())) for end in (min, max))
        if high - low >= _VALUES:
            return None
        new = self.new_variable(high - low + 1)
        weights[new] = [-total for total in range(low, high + 1)]
        zero, one = self.crisp
        self.links.append(Linear(weights, weights.values(), (0, 1), (zero, one, zero)))
        return Term("sum", [Term("variable", [new], term.span), low + constant], term.span)

    def _named(self, term: Value) -> Value:
        """The same values, as a function of one variable."""
        if len(scope := variables_of(term)) < 2:
            return term
        if term not in self._names:
            self._rows += tuples_of(term)
            columns = grid([np.arange(variable.size) for variable in scope])
            given = dict(zip(scope, columns, strict=True))
            palette, codes = arrays.evaluate(post_order(term), given, self.ambient)
            *columns, codes = (array.ravel() for array in np.broadcast_arrays(*columns, codes))
            distinct: dict[object, tuple[int, Value]] = {}
            numbers = np.zeros(len(palette), dtype=np.intp)
            for code in np.unique(codes).tolist():
                entry = len(distinct), palette[code]
                numbers[code] = distinct.setdefault(constant_key(palette[code]), entry)[0]
            if len(distinct) > _VALUES or self._rows > _ROWS:
                raise TooWideError
            new = self.new_variable(len(distinct))
            rows, allowed = np.column_stack([*columns, numbers[codes]]), np.ones(len(codes), int)
            self.links.append(SparseTable([*scope, new], self.crisp, rows, allowed))
            position = Term("sum", [Term("variable", [new], term.span), 1], term.span)
            values = List([value for _, value in distinct.values()])
            self._names[term] = Term("index", [values, position], term.span)
        return self._names[term]
