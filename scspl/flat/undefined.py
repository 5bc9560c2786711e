"""Literals that say where a formula is undefined.

The causes are a division by zero, a missing index, a value of the wrong kind, and a result that is
not a level of the semiring.
"""

import numpy as np

from scspl.base.numbers import is_finite
from scspl.core.expressions import patterns
from scspl.core.expressions.constants import Evaluated, Failure
from scspl.core.expressions.formula import EvaluationContext, Expression
from scspl.core.expressions.record import CONDITIONS
from scspl.core.expressions.terms import Operand, Term
from scspl.core.expressions.types import type_of
from scspl.flat.expressions import FALSE, TRUE
from scspl.flat.interface import Flattener
from scspl.flat.tables import COLLECTIONS
from scspl.semirings.numeric import Numeric


class UndefinedLiterals:
    """Each literal is fully reified: it is true if and only if the term is undefined."""

    def __init__(self, flattener: Flattener) -> None:
        self.flattener, self.model = flattener, flattener.model
        self._literals: dict[Term, int] = {}

    def of_formula(self, formula: Expression) -> int:
        """The literal for the formula having no level."""
        if formula.total:
            return FALSE
        causes = [self._of_term(formula.term), self._not_a_level(formula.term, formula.context)]
        return self.model.any_of(causes)

    def _of_term(self, value: Operand) -> int:
        if type(value) is not Term or value.type.total:
            return FALSE
        if value not in self._literals:
            self._literals[value] = self._new_literal(value)
        return self._literals[value]

    def _new_literal(self, term: Term) -> int:
        flattener, model, arguments = self.flattener, self.model, term.arguments
        if patterns.is_failure(term):
            return TRUE
        if flattener.is_small(term, model.sizes.compared):
            return self._of_table(term)
        if patterns.branches_of(term):
            branches = flattener.branches(term)
            in_branch = (model.all_of([taken, self._of_term(b)]) for taken, b in branches)
            return model.any_of([self._of_term(arguments[0]), *in_branch])
        if (junction := patterns.as_junction(term)) and term.operator.guards:
            return self._of_short_circuit(term, is_conjunction=junction[0])
        causes = [self._of_term(argument) for argument in arguments]
        if not flattener.has_encoding(term):
            # Building a collection cannot fail, except for a range whose ends are not integers.
            ends = patterns.range_ends(term) or ()
            if term.operator.name not in COLLECTIONS or not all(type_of(e).whole for e in ends):
                causes.append(self._of_table(term))
        elif division := patterns.as_floor_division(term) or patterns.as_quotient(term):
            causes.append(flattener.literal(flattener.make(term, "==", division[1], 0)))
        elif term.operator.takes is CONDITIONS:
            for argument in arguments:
                if not type_of(argument).logical:
                    cases = flattener.cases(argument)
                    causes += [literal for value, literal in cases if type(value) is not bool]
        return model.any_of(causes)

    def _of_table(self, term: Term) -> int:
        table = self.flattener.table(term)
        return self.flattener.literal_for(table, lambda value: type(value) is Failure)

    def _of_short_circuit(self, term: Term, is_conjunction: bool) -> int:
        """In `and` and `or`, an undefined part counts only if the evaluation reaches it."""
        parts = term.arguments
        last = max(at for at, part in enumerate(parts) if at == 0 or not type_of(part).total)
        reached, causes = TRUE, []
        for at, part in enumerate(parts[: last + 1]):
            causes.append(self.model.all_of([reached, self._of_term(part)]))
            if at < last:
                holds = self.flattener.literal(part)
                reached = self.model.all_of([reached, holds if is_conjunction else ~holds])
        return self.model.any_of(causes)

    def _not_a_level(self, value: Operand, context: EvaluationContext) -> int:
        """The literal for the value not being a level. It is arbitrary if there is no value."""
        flattener, model, semiring = self.flattener, self.model, context.semiring

        def is_wrong(constant: Evaluated) -> bool:
            return type(context.level(constant)) is Failure

        if type(value) is not Term:
            return TRUE if is_wrong(value) else FALSE
        if branches := patterns.branches_of(value):
            wrong = {id(branch): self._not_a_level(branch, context) for branch in branches}
            if set(wrong.values()) == {FALSE}:
                return FALSE
            cases = flattener.branches(value)
            return model.any_of(model.all_of([taken, wrong[id(b)]]) for taken, b in cases)
        if (parts := patterns.tuple_parts(value)) and len(parts) == len(semiring.factors):
            contexts = (context._replace(semiring=factor) for factor in semiring.factors)
            return model.any_of(map(self._not_a_level, parts, contexts))
        if flattener.is_tabled(value):
            return flattener.literal_for(flattener.table(value), is_wrong)
        if not (isinstance(semiring, Numeric) and flattener.is_number(value)):
            variable = flattener.variable(value)
            return flattener.views.among(variable, np.array(list(map(is_wrong, variable.domain))))
        kind, tests = value.type, []
        if is_finite(semiring.low) and not (kind.numeric and kind.low >= semiring.low):
            tests.append(flattener.make(value, "<", value, semiring.low))
        if is_finite(semiring.high) and not (kind.numeric and kind.high <= semiring.high):
            tests.append(flattener.make(value, ">", value, semiring.high))
        if semiring.integer and not kind.whole:
            tests.append(flattener.make(value, "!=", value, flattener.make(value, "floor", value)))
        return model.any_of(map(flattener.literal, tests))
