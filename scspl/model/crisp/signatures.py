"""Tests whether two models have structurally equal constraints, without unrolling their loops."""

from collections import Counter
from collections.abc import Hashable
from typing import Any

from scspl.core import Constraint, Problem, Table, Variable
from scspl.core.expressions.constants import Failure
from scspl.core.expressions.formula import Expression
from scspl.core.expressions.rules import ItemTable, LoopRule, Parameter
from scspl.core.expressions.terms import Term, fold
from scspl.core.expressions.value_arrays import Scaled
from scspl.core.sequences import ItemVariable, SequenceGroup
from scspl.model.crisp.remapping import content


def state_the_same(first: Problem, second: Problem) -> bool:
    """True proves that the problems are equivalent, and False proves nothing."""
    numbers: dict[Hashable, int] = {}
    a, b = (Counter(_Numbering(numbers).constraints(problem)) for problem in (first, second))
    return a == b


class _Numbering:
    """Value numbering: two terms get the same number only if they are the same function of
    variables with the same names. Loop parameters are identified by the order in which they
    occur."""

    def __init__(self, numbers: dict[Hashable, int]) -> None:
        self._numbers = numbers
        self._terms: dict[Term, Hashable] = {}
        self._parameters: dict[Parameter, int] = {}
        self._constants: dict[int, tuple[object, int]] = {}
        """For the `id` of a constant: the constant, kept alive, and its number."""

    def constraints(self, problem: Problem) -> list[Hashable]:
        one = problem.semiring.one
        return [self._constraint(c) for c in problem.stated if c.scope or c.level_at(()) != one]

    def _constraint(self, constraint: Constraint) -> Hashable:
        if type(constraint) is Expression and not constraint.changes:
            return self._term(constraint.term)
        if type(constraint) is Table:
            scope = tuple(map(self._constant, constraint.scope))
            return scope, tuple((content(row), level) for row, level in constraint.rows())
        return constraint

    def _term(self, root: Any) -> Hashable:
        def visit(term: Term, arguments: list[Any]) -> Hashable:
            pairs = zip(term.arguments, arguments, strict=True)
            parts = [number if type(a) is Term else self._constant(a) for a, number in pairs]
            return self._number((term.operator.name, *parts))

        return fold(root, visit, self._terms) if type(root) is Term else self._constant(root)

    def _number(self, description: Hashable) -> int:
        return self._numbers.setdefault(description, len(self._numbers))

    def _constant(self, value: object) -> int:
        if id(value) not in self._constants:
            self._constants[id(value)] = value, self._number((None, self._described(value)))
        return self._constants[id(value)][1]

    def _described(self, value: object) -> Hashable:
        if type(value) is Parameter:
            return Parameter, self._parameters.setdefault(value, len(self._parameters))
        if isinstance(value, Variable):
            return Variable, value.name, type(value) is ItemVariable and value.group.names
        if type(value) is SequenceGroup:
            return SequenceGroup, value.names, content(value.items), value.optional
        if type(value) is LoopRule:
            terms = (*value.parameters, value.body, value.empty, *value.free)
            return LoopRule, value.combine, value.extent, *map(self._term, terms)
        if type(value) is ItemTable:
            table = value.values
            if isinstance(table, Scaled):
                entries = table.denominator, tuple(table.numerators.ravel().tolist())
                return ItemTable, content(value.items), entries
            palette = list(map(self._constant, table.palette))
            return ItemTable, content(value.items), *(palette[at] for at in table.codes.flat)
        return Failure if type(value) is Failure else content(value)
