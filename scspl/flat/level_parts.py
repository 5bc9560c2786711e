"""`LevelParts`: the soft part of a flat model, as tables of levels and as linear costs."""

from typing import Generic, NamedTuple, TypeVar

import numpy as np

from scspl.base.errors import UnsupportedError
from scspl.core import Problem, SparseTable, Table, Variable
from scspl.core.expressions.formula import Expression
from scspl.core.palette import Palettes
from scspl.encoding.criteria import factors
from scspl.flat.expressions import FALSE, TRUE, LinearExpression
from scspl.flat.flattener import CachingFlattener
from scspl.flat.interface import GlobalHandlers
from scspl.flat.views import Views
from scspl.semirings import Level, components_of
from scspl.semirings.coding import Array

V = TypeVar("V", bound=Views)

_BOTH_CODES = np.arange(2)


class ObjectiveTerm(NamedTuple):
    """A numeric level in one criterion, which has too many values for a table."""

    criterion: int
    cost: LinearExpression
    """The level's `sort_key`, so lower is better."""
    sample: Table
    """A table without variables that lists the levels of the lowest, second lowest and highest
    cost. Code that scales levels to integers reads only tables, so this represents the term."""


class LevelParts(Generic[V]):
    """The level of a solution is the product (×) of the `tables` and the `objective_terms`.

    A table may have new variables, which the flat model links to those of the problem.
    """

    def __init__(self, problem: Problem, views: V, handlers: GlobalHandlers) -> None:
        self.semiring, self.factors = problem.semiring, factors(problem.semiring)
        self.views, self.model = views, views.model
        formulas = [c for c in problem.constraints if isinstance(c, Expression)]
        ambients = {formula.context.ambient for formula in formulas}
        if len(ambients) > 1:
            raise UnsupportedError("needs all formulas to come from one model")
        roots = (formula.term for formula in formulas)
        self.flattener = CachingFlattener(views, next(iter(ambients), None), handlers, roots)
        self.tables: list[Table | SparseTable] = []
        """These include the `sample` of each objective term."""
        self.objective_terms: list[ObjectiveTerm] = []
        self.forbidden_literals: dict[int, int] = {}
        """For some criteria, the literal that an objective term forces if it is `forbidden`."""
        self.defined = TRUE
        """True where the formula being flattened is defined. Elsewhere its parts are `neutral`."""
        self.palettes = Palettes()

    def add_table(self, scope: tuple[Variable, ...], levels: list[Level], codes: Array) -> None:
        if self.defined != TRUE:
            scope = (*scope, self._variable_for(self.defined))
            codes = np.stack([np.full(codes.shape, len(levels)), codes], axis=-1)
            levels = [*levels, self.semiring.one]
        self.tables.append(Table(scope, self.palettes(levels), codes))

    def add_constant(self, level: Level) -> None:
        if level != self.semiring.one:
            self.add_table((), [level], np.zeros((), dtype=np.uint8))

    def add_two_levels(self, literal: int, if_false: Level, if_true: Level) -> None:
        self.add_table((self._variable_for(literal),), [if_false, if_true], _BOTH_CODES)

    def _variable_for(self, literal: int) -> Variable:
        return self.views.adopt(Variable("", range(2)), [~literal, literal])

    def embedded(self, criterion: int, component: Level) -> Level:
        """The level that is `neutral` in all the other criteria."""
        if len(self.factors) == 1:
            return component
        one = components_of(self.semiring.one)
        return self.semiring.coerce((*one[:criterion], component, *one[criterion + 1 :]))

    def forbids_assignment(self, criterion: int) -> bool:
        """Whether `forbidden` in this criterion makes the whole level `forbidden`."""
        return bool(self.embedded(criterion, self.factors[criterion].zero) == self.semiring.zero)

    def forbidden_literal(self, criterion: int) -> int:
        """A literal that makes the criterion `forbidden`. It is the constant `FALSE` if that would
        rule out the whole assignment."""
        if self.forbids_assignment(criterion):
            return FALSE
        if criterion not in self.forbidden_literals:
            literal = self.forbidden_literals[criterion] = self.model.boolean()
            level = self.embedded(criterion, self.factors[criterion].zero)
            self.add_two_levels(literal, self.semiring.one, level)
        return self.forbidden_literals[criterion]
