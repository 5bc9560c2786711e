"""Constraints as hard conditions and as the parts of a level: tables, and amounts.

What may fail is encoded as if it did not, so `probe` must have shown that it cannot.
"""

from collections.abc import Callable

import numpy as np

from scspl.base import limits
from scspl.base.errors import UnsupportedError
from scspl.core import AllDifferent, Constraint, Linear, SparseTable, Table
from scspl.core.expressions.constants import Evaluated, Failure
from scspl.core.expressions.formula import EvaluationContext, Expression
from scspl.core.expressions.operators import resolve
from scspl.core.expressions.terms import Operand, Term
from scspl.core.expressions.types import type_of
from scspl.encoding.criteria import components
from scspl.semirings import Form, Level, Semiring, components_of
from scspl.solvers.external.cpsat.amounts import add_amount
from scspl.solvers.external.cpsat.encoder import EXACT, OVER, UNDER
from scspl.solvers.external.cpsat.model import Given
from scspl.solvers.external.cpsat.parts import Parts
from scspl.solvers.external.cpsat.structures import add_clashes, add_linear
from scspl.solvers.tuning import current


class Levels(Parts):
    def add(self, constraint: Constraint) -> None:
        if isinstance(constraint, Table | SparseTable):
            self.tables.append(constraint)
        elif isinstance(constraint, Expression):
            self._expression(constraint)
        elif isinstance(constraint, Linear):
            add_linear(self, constraint)
        elif isinstance(constraint, AllDifferent):
            add_clashes(self, constraint)
        elif constraint.size <= current().encoding.function:
            self.tables.append(constraint.table())
        else:
            raise UnsupportedError(
                f"cannot look into `{constraint.name}`, a formula in Python over "
                f"{limits.count(constraint.size)} tuples"
            )

    def _expression(self, expression: Expression) -> None:
        semiring, context = self.semiring, expression.context

        def level(value: Evaluated) -> Level:
            own = context.level(value)
            return semiring.one if type(own) is Failure else expression.changed(own)

        term = self.required(expression)
        if expression.changes or len(self.factors) == 1:
            self._part(term, level, None if expression.changes else 0)
            return
        if self._is_simple(term):
            self._part(term, level, None)
            return
        for at, factor in enumerate(self.factors):

            def embedded(value: Evaluated, at: int = at, factor: Semiring = factor) -> Level:
                own = context._replace(semiring=factor).level(value)
                return self.embedded(at, factor.one if type(own) is Failure else own)

            self._part(self._component(term, at, context), embedded, at)

    def required(self, expression: Expression, given: Given = ()) -> Operand:
        """Post the conditions without which it is `forbidden`, and give the rest of its term."""
        term = expression.term
        while type(term) is Term and term.operation == "if":
            test, *branches = term.arguments
            levels = [None if type(b) is Term else expression.context.level(b) for b in branches]
            banned = [
                own is not None
                and type(own) is not Failure
                and expression.changed(own) == self.semiring.zero
                for own in levels
            ]
            if not any(banned):
                break
            self.encoder.post(test, not banned[0], given)
            term = branches[banned[0]]
        return term

    def _is_simple(self, term: Operand) -> bool:
        """Whether it is one small table, whatever its levels are."""
        if type(term) is not Term:
            return True
        if term.operation == "if":
            return Term not in map(type, term.arguments[1:])
        return term.operation not in ("tuple", "pick") and self.encoder.tabled(term)

    def _component(self, value: Operand, at: int, context: EvaluationContext) -> Operand:
        factor = self.factors[at]
        if type(value) is not Term:
            level = context.level(value)
            failed = isinstance(level, Failure)
            return factor.value(factor.one if failed else components_of(level)[at])
        name, arguments = value.operation, value.arguments
        if name in ("if", "pick"):
            branches = (self._component(branch, at, context) for branch in arguments[1:])
            return self.encoder.factory.value(value.span, name, arguments[0], *branches)
        if name == "tuple" and len(arguments) == len(self.factors):
            return self._resolved(arguments[at], factor)
        return self.encoder.factory.term("index", [value, at + 1], value.span)

    def _resolved(self, value: Operand, factor: Semiring) -> Operand:
        if type(value) is not Term:
            return resolve(value, factor)
        if value.operation not in ("if", "pick"):
            return value
        branches = (self._resolved(branch, factor) for branch in value.arguments[1:])
        return self.encoder.factory.term(
            value.operation, [value.arguments[0], *branches], value.span
        )

    def _part(self, term: Operand, level: Callable[[Evaluated], Level], at: int | None) -> None:
        """`level` turns the term's values into levels. `at` names the one criterion that they
        concern, if the values are that criterion's own levels."""
        encoder = self.encoder
        if type(term) is not Term:
            self.constant(level(term))
        elif term.operation == "if" and self._is_simple(term):
            self._either(term.arguments[0], level(term.arguments[2]), level(term.arguments[1]))
        elif term.type.logical:
            self._either(term, level(False), level(True))
        elif at is not None and self._as_factors(term, level, at):
            return
        elif at is None or not add_amount(self, term, at):
            if encoder.tabled(term):
                scope, palette, codes = encoder.lookup(term)
            else:
                scope = (variable := encoder.named(term),)
                palette, codes = variable.domain, np.arange(variable.size)
            self.table(scope, list(map(level, palette)), codes)

    def _either(self, test: Term, off: Level, on: Level) -> None:
        zero = self.semiring.zero
        if on == off or zero in (on, off):
            if on != off:
                self.encoder.post(test, on != zero)
            self.constant(off if on == zero else on)
            return
        before, after = components(self.semiring, off), components(self.semiring, on)
        rows = list(zip(self.factors, before, after, strict=True))
        gains, loses = all(f.leq(a, b) for f, a, b in rows), all(f.leq(b, a) for f, a, b in rows)
        side = UNDER if gains else OVER if loses else EXACT
        if any(f.form is Form.PRODUCT and a != b for f, a, b in rows):
            side = EXACT  # A product is ruled out by its exponents, so these must be exact.
        self.switch(self.encoder.literal(test, side), off, on)

    def _as_factors(self, term: Term, level: Callable[[Evaluated], Level], at: int) -> bool:
        """A product of probabilities is a sum of logarithms only factor by factor."""
        factor = self.factors[at]
        if factor.form is not Form.PRODUCT or term.operation != "*":
            return False
        for own in map(type_of, term.arguments):
            ends = map(factor.coerce, (own.low, own.high))
            if not own.numeric or None in ends or (factor.coerce(0.5) is None and not own.whole):
                return False
        for argument in term.arguments:
            self._part(argument, level, at)
        return True
