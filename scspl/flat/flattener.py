"""Flattens numeric terms to linear expressions.

With the polarity `UPPER` or `LOWER`, an expression need only be an upper or a lower bound on the
term's value. A `functional` model always uses `EXACT`. A term is *tabled* if it is encoded as a
table of its values.
"""

import sys
from collections.abc import Iterator
from contextlib import contextmanager
from fractions import Fraction
from functools import cached_property

from scspl.base.errors import UnsupportedError
from scspl.base.numbers import is_finite, tidy
from scspl.core.expressions.constants import resolve
from scspl.core.expressions.kinds import finite
from scspl.core.expressions.terms import Operand, Term
from scspl.flat.arithmetic import floor_division, maximum, power, product, select_case
from scspl.flat.conditions import ConditionFlattener
from scspl.flat.expressions import LinearExpression, count, fixed, of_literal, total
from scspl.flat.model import EXACT, Polarity


@contextmanager
def deep_recursion() -> Iterator[None]:
    """Raise the recursion limit, because terms are flattened recursively and can be deep."""
    before = sys.getrecursionlimit()
    sys.setrecursionlimit(max(before, 4000))
    try:
        yield
    except RecursionError:
        raise UnsupportedError("cannot encode a formula that is nested so deeply") from None
    finally:
        sys.setrecursionlimit(before)


class TermFlattener(ConditionFlattener):
    """The complete flattener, which flattens each shared term only once."""

    @cached_property
    def _numbers(self) -> dict[tuple[Term, Polarity], LinearExpression]:
        return {}

    def number(self, value: Operand, polarity: Polarity = EXACT) -> LinearExpression:
        if type(value) is not Term:
            return fixed(finite(resolve(value, self.ambient)))
        polarity = EXACT if self.model.functional else polarity
        expression = self._numbers.get((value, EXACT)) or self._numbers.get((value, polarity))
        if expression is None:
            expression = self._numbers[value, polarity] = self._new_number(value, polarity)
        return expression

    def _new_number(self, term: Term, polarity: Polarity) -> LinearExpression:
        """There is a case for each numeric operation that `has_encoding` accepts."""
        name, arguments, model = term.operation, term.arguments, self.model
        if (variable := term.variable) is not None:
            return self.views.number(variable)
        if self.is_tabled(term):
            return self.number_for(self.table(term), polarity)
        match name:
            case "sum":
                return total([self.number(argument, polarity) for argument in arguments])
            case "count":
                return count([self.literal(test, polarity) for test in arguments])
            case "negate":
                return self.number(arguments[0], polarity.times(-1)).times(-1)
            case "if" if all(map(is_finite, arguments[1:])):
                test, yes, no = arguments
                literal = self.literal(test, polarity.times(yes - no))
                return of_literal(literal).times(yes - no).plus(no)
            case "if" | "pick":
                branches = self.branches(term)
                cases = [(taken, self.number(branch, polarity)) for taken, branch in branches]
                return select_case(model, cases, polarity)
            case "max" | "min":
                sign = 1 if name == "max" else -1
                operands = [self.number(argument, polarity).times(sign) for argument in arguments]
                return maximum(model, operands, polarity.times(sign)).times(sign)
            case "abs":
                operand = self.number(arguments[0])
                return maximum(model, [operand, operand.times(-1), fixed(0)], polarity)
            case "*":
                a, b = sorted(arguments, key=lambda factor: type(factor) is Term)
                return self._product(a, b, polarity)
            case "/" if type(arguments[1]) is Term:
                dividend, cases = self.number(arguments[0]), []
                for divisor, literal in self.cases(arguments[1]):
                    factor = tidy(Fraction(1) / finite(divisor)) if divisor else 0
                    cases.append((literal, dividend.times(factor)))
                return select_case(model, cases, polarity)
            case "/":
                factor = tidy(1 / Fraction(arguments[1]))
                return self.number(arguments[0], polarity.times(factor)).times(factor)
            case "^":
                return power(model, self.number(arguments[0]), arguments[1], polarity)
            case "div" | "mod":
                quotient, remainder = floor_division(model, *map(self.number, arguments))
                return quotient if name == "div" else remainder
            case "floor" | "ceil":
                sign = 1 if name == "floor" else -1
                operand = self.number(arguments[0], polarity).times(sign)
                return floor_division(model, operand, fixed(1))[0].times(sign)
        assert name == "distinctness"
        return self.number(self.factory.decomposed(term), polarity)

    def _product(self, a: Operand, b: Operand, polarity: Polarity) -> LinearExpression:
        """If one factor is a constant, it must be `a`."""
        if type(a) is not Term:
            factor = finite(resolve(a, self.ambient))
            return self.number(b, polarity.times(factor)).times(factor) if factor else fixed(0)
        if a is b:
            return power(self.model, self.number(a), 2, polarity)
        return product(self.model, self.number(a), self.number(b), polarity)
