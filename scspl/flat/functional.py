"""Flatten formulas so that every new variable is a function of the problem's variables.

Each assignment of the problem then has exactly one extension that satisfies the flat constraints,
and that extension has the assignment's level. So solutions can be listed and counted, and the
encoding works for every semiring.
"""

from collections.abc import Callable, Sequence
from contextlib import suppress
from typing import NamedTuple

from scspl.base import limits
from scspl.base.budget import check_time
from scspl.base.errors import UnsupportedError
from scspl.core import Problem, Table
from scspl.core.expressions.formula import Expression
from scspl.flat.constraints import FlatConstraint
from scspl.flat.domain_views import DomainViews
from scspl.flat.expressions import FALSE
from scspl.flat.flattener import deep_recursion
from scspl.flat.interface import GlobalHandlers
from scspl.flat.level_parts import ObjectiveTerm
from scspl.flat.levels import LevelFlattener
from scspl.flat.model import FlatModel
from scspl.flat.sizes import FlatteningSizes
from scspl.flat.undefined import UndefinedLiterals

_BYTES_PER_CONSTRAINT = 500


class FunctionalModel(FlatModel):
    """A fully reified flat model that stores its constraints."""

    functional = True

    def __init__(self, sizes: FlatteningSizes) -> None:
        super().__init__(sizes)
        self._constraints: list[FlatConstraint] = []
        self._spare_constraints = limits.get("memory") // _BYTES_PER_CONSTRAINT

    def add(self, constraint: FlatConstraint) -> None:
        check_time()
        self._constraints.append(constraint)
        self._spare_constraints -= 1
        if self._spare_constraints < 0:
            raise limits.exceeded("memory", "decomposing the formulas")

    def take_constraints(self) -> list[FlatConstraint]:
        """The constraints that were added since the last call."""
        constraints, self._constraints = self._constraints, []
        return constraints


class FlatFormula(NamedTuple):
    """One formula. It may use variables that the constraints of earlier formulas define."""

    constraints: list[FlatConstraint]
    tables: list[Table]
    """Tables of levels over the solver's variables, without those in `ObjectiveTerm.sample`."""
    objective_terms: list[ObjectiveTerm]
    undefined: int
    """A literal that is true if and only if the formula is undefined. Where the literal is true,
    the formula contributes the level `neutral`."""


class FlatFormulas(NamedTuple):
    model: FunctionalModel
    parts: LevelFlattener[DomainViews]
    formulas: dict[Expression, FlatFormula]
    """A formula that cannot be flattened is left out."""


def flatten_formulas(
    problem: Problem,
    formulas: Sequence[Expression],
    new_model: Callable[[], FunctionalModel],
    handlers: GlobalHandlers,
    *,
    assume_defined: bool = False,
) -> FlatFormulas:
    """Flatten some formulas over the problem's variables. In all of them, `neutral` and `forbidden`
    must refer to the same semiring.

    With `assume_defined`, an undefined formula has an arbitrary level.
    """
    while True:
        model, flat = new_model(), {}
        parts = LevelFlattener(problem.with_constraints(formulas), DomainViews(model), handlers)
        undefined = UndefinedLiterals(parts.flattener)
        for formula in formulas:
            with suppress(UnsupportedError), deep_recursion():
                literal = FALSE if assume_defined else undefined.of_formula(formula)
                flat[formula] = _flatten(parts, model, formula, literal)
        if len(flat) == len(formulas):
            return FlatFormulas(model, parts, flat)
        formulas = list(flat)  # Start again, because a failure may leave a variable half defined.


def _flatten(
    parts: LevelFlattener[DomainViews], model: FunctionalModel, formula: Expression, undefined: int
) -> FlatFormula:
    parts.defined, parts.tables, parts.objective_terms = ~undefined, [], []
    if parts.defined != FALSE:
        parts.add_formula(formula)
    samples, tables = {term.sample for term in parts.objective_terms}, []
    for table in parts.tables:
        if isinstance(table, Table) and table not in samples:
            scope, codes = parts.views.over_base_variables(table.scope, table.codes)
            tables.append(Table.compact(scope, table.levels, codes, formula.origin))
    return FlatFormula(model.take_constraints(), tables, parts.objective_terms, undefined)
