"""`LevelParts`: the soft part of a flat model, as tables of levels and as linear costs.

A *criterion* is one component of a level that is a tuple, and a `factor` is its semiring. A numeric
level with many values becomes a linear cost: its `sort_key`, so lower is better. If the factor is
`ascending`, larger numbers are better levels, and the cost is the negated level.
"""

import math
from fractions import Fraction
from typing import Generic, NamedTuple, TypeVar

import numpy as np

from scspl.base.numbers import INF, Number, is_finite, tidy
from scspl.core import Problem, SparseTable, Table, Variable
from scspl.core.expressions import patterns
from scspl.core.expressions.constants import Failure, resolve
from scspl.core.expressions.formula import Expression
from scspl.core.expressions.terms import Operand, Term
from scspl.core.palette import Palettes
from scspl.encoding.criteria import embedded, factors
from scspl.flat.arithmetic import maximum, select_case
from scspl.flat.constraints import Enforcement
from scspl.flat.expressions import FALSE, TRUE, LinearExpression, fixed, total
from scspl.flat.flattener import TermFlattener
from scspl.flat.interface import GlobalHandlers
from scspl.flat.model import UPPER
from scspl.flat.views import Views
from scspl.semirings import Form, Level
from scspl.semirings.coding import Array
from scspl.semirings.numeric import Numeric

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

    def scaled(self, lowest: int, second_lowest: int) -> LinearExpression:
        """The cost on a linear scale, given what the first two levels of `sample` cost on it."""
        slope = tidy(Fraction(second_lowest - lowest) / self.cost.form.step)
        return self.cost.plus(-self.cost.low).times(slope).plus(lowest)


class LevelParts(Generic[V]):
    """The level of a solution is the product (×) of the `tables` and the `objective_terms`.

    A table may have new variables, which the flat model links to those of the problem.
    """

    def __init__(self, problem: Problem, views: V, handlers: GlobalHandlers) -> None:
        self.semiring, self.factors = problem.semiring, factors(problem.semiring)
        self.views, self.model = views, views.model
        formulas = [c for c in problem.constraints if isinstance(c, Expression)]
        self.flattener = TermFlattener(views, formulas, handlers)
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
        return embedded(self.semiring, criterion, component) if len(self.factors) > 1 else component

    def forbids_assignment(self, criterion: int) -> bool:
        """Whether `forbidden` in this criterion makes the whole level `forbidden`."""
        return bool(self.embedded(criterion, self.factors[criterion].zero) == self.semiring.zero)

    def forbidden_literal(self, criterion: int) -> int:
        """A literal that makes the criterion `forbidden`; `FALSE` if that rules out a solution."""
        if self.forbids_assignment(criterion):
            return FALSE
        if criterion not in self.forbidden_literals:
            literal = self.forbidden_literals[criterion] = self.model.boolean()
            level = self.embedded(criterion, self.factors[criterion].zero)
            self.add_two_levels(literal, self.semiring.one, level)
        return self.forbidden_literals[criterion]

    def add_objective_term(self, term: Term, criterion: int) -> bool:
        """Add the term's value as a level of this criterion. Return False if it needs a table."""
        model, factor = self.model, self.factors[criterion]
        if not isinstance(factor, Numeric) or not self._has_linear_cost(term, criterion, factor):
            return False
        try:
            cost = self._cost(term, criterion, factor, (self.defined,))
        except _NotNumericError:
            return False
        cost = select_case(model, [(self.defined, cost), (~self.defined, fixed(0))], UPPER)
        best: Number = factor.sort_key(factor.top)
        worst: Number = factor.sort_key(factor.zero) if factor.cap is None else factor.cap
        model.linear(cost, [(best, INF)], (~self.forbidden_literals.get(criterion, FALSE),))
        if cost.high < best:  # None of the finite values is a level.
            return True
        cost = cost.tightened(best, INF)
        high, step = cost.high, cost.form.step or 1
        if high >= worst:
            # Costs from `worst` up are `forbidden`, so find the last cost below that.
            high = cost.low + (math.ceil(Fraction(worst - cost.low) / step) - 1) * step
            model.linear(cost, [(-INF, high)], (~self.forbidden_literal(criterion),))
            if high < cost.low:
                return True
        points = dict.fromkeys([cost.low, min(high, cost.low + step), high])
        components = (factor.coerce(-point if factor.ascending else point) for point in points)
        levels = [self.embedded(criterion, component) for component in components]
        if len(levels) == 1:
            self.add_constant(levels[0])
        else:
            sample = Table((), self.palettes(levels), np.zeros((), dtype=np.uint8))
            self.objective_terms.append(ObjectiveTerm(criterion, cost, sample))
            self.tables.append(sample)
        return True

    def _has_linear_cost(self, term: Term, criterion: int, factor: Numeric) -> bool:
        if factor.form not in (Form.SUM, Form.MAX_MIN) or (factor.integer and not term.type.whole):
            return False
        if not _is_combination(term, factor) and self.flattener.is_tabled(term):
            return False
        if not self.model.functional:
            return True
        # `forbidden_literal` is not a function of the variables, so it must not be needed.
        return factor.form is Form.SUM and (
            self.forbids_assignment(criterion)
            or (factor.cap is None and self.flattener.is_number(term))
        )

    def _cost(
        self, value: Operand, criterion: int, factor: Numeric, taken: Enforcement
    ) -> LinearExpression:
        """An upper bound on the value's sort key. If the key is infinite where the `taken` literals
        are true, the bound is arbitrary and the `forbidden_literal` is forced."""
        flattener, sign = self.flattener, -1 if factor.ascending else 1
        if type(value) is not Term:
            value = resolve(value, factor)
        if flattener.is_number(value):
            return flattener.number(value, UPPER.times(sign)).times(sign)
        if type(value) is not Term:
            if value != factor.zero or type(value) is not float:
                raise _NotNumericError
            self.model.clause([self.forbidden_literal(criterion), *(~literal for literal in taken)])
            return fixed(0)
        if _is_combination(value, factor):
            costs = [self._cost(operand, criterion, factor, taken) for operand in value.arguments]
            return total(costs) if factor.form is Form.SUM else maximum(self.model, costs, UPPER)
        if flattener.is_tabled(value):
            table = flattener.table(value)
            table = table._replace(palette=[resolve(entry, factor) for entry in table.palette])
            infinite = [type(entry) is float and entry == factor.zero for entry in table.palette]
            others = (e for e, is_inf in zip(table.palette, infinite, strict=True) if not is_inf)
            if not all(is_finite(entry) or type(entry) is Failure for entry in others):
                raise _NotNumericError
            enforcement = (~self.forbidden_literal(criterion), *taken)
            flattener.views.forbid(table, np.array(infinite), enforcement)
            return flattener.number_for(table, UPPER.times(sign)).times(sign)
        if patterns.branches_of(value) is None:
            raise _NotNumericError
        cases = [
            (literal, self._cost(branch, criterion, factor, (*taken, literal)))
            for literal, branch in flattener.branches(value)
        ]
        return select_case(self.model, cases, UPPER)


class _NotNumericError(Exception):
    """The level is not always a finite number or `forbidden`."""


def _is_combination(term: Term, factor: Numeric) -> bool:
    """Whether the term's operation is the semiring's ×."""
    if factor.form is Form.SUM:
        return patterns.summands_of(term) is not None
    extremum = patterns.as_extremum(term)
    return extremum is not None and extremum[0] != factor.ascending
