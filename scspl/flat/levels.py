"""Flatten a formula, whose value is a semiring level, to hard constraints and `LevelParts`.

A *criterion* is one component of a level that is a tuple, and `factors` has the semiring of each.
`formula.changes` are functions that relabel the formula's levels.
"""

from collections.abc import Callable
from functools import partial
from typing import TypeAlias

import numpy as np

from scspl.core.expressions import patterns
from scspl.core.expressions.constants import Evaluated, Failure, resolve
from scspl.core.expressions.formula import EvaluationContext, Expression
from scspl.core.expressions.terms import Operand, Term
from scspl.core.expressions.types import type_of
from scspl.encoding.criteria import components
from scspl.flat.constraints import Enforcement
from scspl.flat.level_parts import LevelParts, V
from scspl.flat.model import EXACT, LOWER, UPPER
from scspl.semirings import Form, Level, Semiring, components_of

_ToLevel: TypeAlias = Callable[[Evaluated], Level]


class LevelFlattener(LevelParts[V]):
    """Flattens the formulas of one problem. A formula must be defined wherever `defined` is true;
    `undefined.UndefinedLiterals` finds out where that is."""

    def add_formula(self, formula: Expression) -> None:
        context = formula.context

        def to_level(value: Evaluated) -> Level:
            level = context.level(value)
            return self.semiring.one if type(level) is Failure else formula.changed(level)

        def to_component(criterion: int, value: Evaluated) -> Level:
            factor = self.factors[criterion]
            level = context._replace(semiring=factor).level(value)
            return self.embedded(criterion, factor.one if type(level) is Failure else level)

        term = self.post_requirements(formula, (self.defined,))
        if any(change != context.semiring.level for change in formula.changes):
            self._add(term, to_level, None)  # A relabelling need not preserve ×.
        elif len(self.factors) == 1:
            self._add(term, to_level, 0)
        elif self._is_one_table(term):
            self._add(term, to_level, None)
        else:
            for criterion in range(len(self.factors)):
                component = self._component(term, criterion, context)
                self._add(component, partial(to_component, criterion), criterion)

    def post_requirements(self, formula: Expression, enforcement: Enforcement) -> Operand:
        """Post the tests of the outer `if`s that have a `forbidden` branch, and return the rest."""

        def is_forbidden(branch: Operand) -> bool:
            if type(branch) is Term or type(level := formula.context.level(branch)) is Failure:
                return False
            return bool(formula.changed(level) == self.semiring.zero)

        term: Operand = formula.term
        while conditional := patterns.as_conditional(term):
            test, yes, no = conditional
            must_fail = is_forbidden(yes)
            if not must_fail and not is_forbidden(no):
                break
            self.flattener.post(test, not must_fail, enforcement)
            term = no if must_fail else yes
        return term

    def _is_one_table(self, term: Operand) -> bool:
        """Whether the term is best taken as one table of levels, and not criterion by criterion."""
        if type(term) is not Term:
            return True
        if conditional := patterns.as_conditional(term):
            return Term not in map(type, conditional[1:])
        if patterns.tuple_parts(term) or patterns.as_pick(term):
            return False
        return self.flattener.is_tabled(term)

    def _component(self, value: Operand, criterion: int, context: EvaluationContext) -> Operand:
        """A term for one component of a level that is a tuple."""
        factor = self.factors[criterion]
        if type(value) is not Term:
            level = context.level(value)
            failed = isinstance(level, Failure)
            return factor.value(factor.one if failed else components_of(level)[criterion])
        if branches := patterns.branches_of(value):
            parts = [self._component(branch, criterion, context) for branch in branches]
            return self._with_branches(value, parts)
        if (items := patterns.tuple_parts(value)) and len(items) == len(self.factors):
            return self._resolved(items[criterion], factor)
        return self.flattener.factory.term("index", [value, criterion + 1], value.span)

    def _resolved(self, value: Operand, factor: Semiring) -> Operand:
        """Replace `neutral` and `forbidden` by the factor's levels, also in branches."""
        if type(value) is not Term:
            return resolve(value, factor)
        if branches := patterns.branches_of(value):
            return self._with_branches(value, [self._resolved(b, factor) for b in branches])
        return value

    def _with_branches(self, choice: Term, branches: list[Operand]) -> Operand:
        arguments = [choice.arguments[0], *branches]
        return self.flattener.factory.value(choice.span, choice.operator.name, *arguments)

    def _add(self, term: Operand, to_level: _ToLevel, criterion: int | None) -> None:
        """`criterion` is given if the term's values are the levels of that one criterion."""
        flattener = self.flattener
        if type(term) is not Term:
            self.add_constant(to_level(term))
        elif patterns.as_conditional(term) and self._is_one_table(term):
            test, yes, no = term.arguments
            self._add_test(test, to_level(no), to_level(yes))
        elif term.type.logical:
            self._add_test(term, to_level(False), to_level(True))
        elif criterion is not None and self._is_product_of_levels(term, self.factors[criterion]):
            for argument in term.arguments:  # Each factor then gets its logarithm.
                self._add(argument, to_level, criterion)
        elif criterion is None or not self.add_objective_term(term, criterion):
            if flattener.is_tabled(term):
                scope, palette, codes = flattener.table(term)
            else:
                variable = flattener.variable(term)
                scope, palette, codes = (variable,), variable.domain, np.arange(variable.size)
            self.add_table(scope, list(map(to_level, palette)), codes)

    def _add_test(self, test: Term, if_false: Level, if_true: Level) -> None:
        """Add a condition with two levels. It is half-reified if one level is better in all
        criteria: the literal may then give the worse level wrongly, but never the better level."""
        zero = self.semiring.zero
        if if_true == if_false or zero in (if_true, if_false):
            if if_true != if_false:
                self.flattener.post(test, if_true != zero, (self.defined,))
            self.add_constant(if_false if if_true == zero else if_true)
            return
        before, after = components(self.semiring, if_false), components(self.semiring, if_true)
        changes = list(zip(self.factors, before, after, strict=True))
        if any(factor.form is Form.PRODUCT and a != b for factor, a, b in changes):
            polarity = EXACT  # Rounded products are compared by counting each level exactly.
        elif all(factor.leq(a, b) for factor, a, b in changes):
            polarity = LOWER
        else:
            polarity = UPPER if all(factor.leq(b, a) for factor, a, b in changes) else EXACT
        self.add_two_levels(self.flattener.literal(test, polarity), if_false, if_true)

    def _is_product_of_levels(self, term: Term, factor: Semiring) -> bool:
        """Whether × is multiplication, and the term multiplies two levels."""
        if factor.form is not Form.PRODUCT or not patterns.as_product(term):
            return False
        for kind in map(type_of, term.arguments):
            ends = map(factor.coerce, (kind.low, kind.high))
            if not kind.numeric or None in ends or (factor.coerce(0.5) is None and not kind.whole):
                return False
        return True
