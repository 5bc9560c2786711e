"""Moves the constraints of two models onto one set of variables, so that they can be compared.

Equal subterms and equal constants become the same object, which lets shared constraints cancel.
"""

from collections.abc import Hashable
from functools import partial
from typing import Any

import numpy as np

from scspl.base.values import List, Map, Set, Value, key
from scspl.core import Constraint, Formula, Table, Variable
from scspl.core.expressions.formula import Expression
from scspl.core.expressions.rows import TableRows
from scspl.core.expressions.terms import Operand, Term, fold
from scspl.core.sequences import ItemVariable
from scspl.model.crisp.pieces import PieceFactory
from scspl.semirings import Level


class VariableRemapper:
    """Replaces each variable by the variable of the same name in `pieces.problem`."""

    def __init__(self, pieces: PieceFactory) -> None:
        self.pieces = pieces
        self._terms: dict[Term, Term] = {}
        self._by_content: dict[Hashable, object] = {}
        self._seen: dict[int, tuple[object, object]] = {}
        """For the `id` of a constant: the constant, kept alive, and the first equal constant."""

    def constraint(self, constraint: Constraint) -> Constraint:
        """The same constraint on the new variables, whose domains may be in another order."""
        if type(constraint) is Expression:
            return constraint.with_term(self._term(constraint.term))
        old, origin = constraint.scope, constraint.origin
        new = [self.pieces.problem.variable(variable.name) for variable in old]
        same_order = all(map(_same_order, old, new))
        if type(constraint) is Table:
            codes = constraint.codes
            if not same_order:
                pairs = zip(old, new, strict=True)
                codes = codes[np.ix_(*([a.position(v) for v in b.domain] for a, b in pairs))]
            return Table(new, constraint.levels, self._constant(codes), origin)
        if not same_order:
            return Formula(new, partial(_by_value, constraint), origin)
        return constraint.moved(new, origin)

    def _term(self, root: Term) -> Term:
        def copy(term: Term, arguments: list[Operand]) -> Term:
            copied = self.pieces.rebuild(term, list(map(self._constant, arguments)))
            old = term.variable
            return self._renumbered(old, copied) if type(old) is ItemVariable else copied

        return fold(root, copy, self._terms)

    def _renumbered(self, variable: ItemVariable, copied: Term) -> Term:
        """Translate the number of an item's list, if the two models order the lists differently."""
        group = variable.group
        names = self.pieces.problem.lists[group.names[0]].names
        if names == group.names or variable not in group.list_variables:
            return copied
        numbers = [0, *(group.names.index(name) + 1 for name in names)]
        entries = Map((((at,), number) for at, number in enumerate(numbers)), 1)
        return self.pieces.raw_term("index", [self._constant(entries), copied])

    def _constant(self, value: Any) -> Any:
        """The shared object for an argument of a term or for a table's array."""
        if isinstance(value, Variable):
            return self.pieces.problem.variable(value.name)
        if not isinstance(value, Map | List | Set | TableRows | np.ndarray):
            return value
        if id(value) not in self._seen:
            self._seen[id(value)] = value, self._by_content.setdefault(content(value), value)
        return self._seen[id(value)][1]


def content(value: object) -> Hashable:
    """A hashable key that is equal only for constants with the same content."""
    if isinstance(value, np.ndarray):
        return value.shape, value.dtype.str, value.tobytes()
    if isinstance(value, Map):
        return Map, value.columns, content(value.default), content([*value.entries.values()])
    if isinstance(value, TableRows):
        return TableRows, content([value.results, value.general]), tuple(value.exact.items())
    if isinstance(value, Set | List):
        return type(value).__name__, content(value.items)
    if isinstance(value, tuple | list):
        return tuple(map(content, value))
    return type(value).__name__, value


def _same_order(a: Variable, b: Variable) -> bool:
    if isinstance(a.domain, range) and isinstance(b.domain, range):
        return a.domain == b.domain
    return key(tuple(a.domain)) == key(tuple(b.domain))


def _by_value(constraint: Constraint, *values: Value) -> Level:
    return constraint.level_at(list(map(Variable.position, constraint.scope, values)))
