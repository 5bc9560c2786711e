"""Flatten numeric terms to linear expressions."""

from fractions import Fraction

from scspl.base.numbers import is_finite, ratio, tidy
from scspl.core.expressions.constants import resolve
from scspl.core.expressions.kinds import finite
from scspl.core.expressions.terms import Operand, Term
from scspl.flat.arithmetic import chosen, floor_division, maximum, power, product
from scspl.flat.expressions import LinearExpression, count, fixed, of_literal, total
from scspl.flat.interface import Flattener
from scspl.flat.model import Polarity
from scspl.flat.tables import number_for


def number(flattener: Flattener, term: Term, polarity: Polarity) -> LinearExpression:
    """A linear expression for the term: exact, or an upper or lower bound, as the polarity says.
    The cases are the operations that `tables.has_encoding` accepts."""
    name, arguments, model = term.operation, term.arguments, flattener.model
    if variable := term.variable:
        return flattener.views.number(variable)
    if flattener.is_tabled(term):
        return number_for(flattener, flattener.table(term), polarity)
    match name:
        case "sum":
            return total([flattener.number(argument, polarity) for argument in arguments])
        case "count":
            return count([flattener.literal(test, polarity) for test in arguments])
        case "negate":
            return flattener.number(arguments[0], polarity.times(-1)).times(-1)
        case "if" if all(map(is_finite, arguments[1:])):
            test, yes, no = arguments
            literal = flattener.literal(test, polarity.times(yes - no))
            return of_literal(literal).times(yes - no).plus(no)
        case "if" | "pick":
            branches = flattener.branches(term)
            cases = [(taken, flattener.number(branch, polarity)) for taken, branch in branches]
            return chosen(model, cases, polarity)
        case "max" | "min":
            sign = 1 if name == "max" else -1
            operands = [flattener.number(argument, polarity).times(sign) for argument in arguments]
            return maximum(model, operands, polarity.times(sign)).times(sign)
        case "abs":
            operand = flattener.number(arguments[0])
            return maximum(model, [operand, operand.times(-1), fixed(0)], polarity)
        case "*":
            a, b = sorted(arguments, key=lambda factor: type(factor) is Term)
            return _product(flattener, a, b, polarity)
        case "/" if type(arguments[1]) is Term:
            dividend = flattener.number(arguments[0])
            cases = [
                (literal, dividend.times(tidy(Fraction(1) / finite(divisor)) if divisor else 0))
                for divisor, literal in flattener.cases(arguments[1])
            ]
            return chosen(model, cases, polarity)
        case "/":
            factor = tidy(1 / Fraction(arguments[1]))
            return flattener.number(arguments[0], polarity.times(factor)).times(factor)
        case "^":
            return power(model, flattener.number(arguments[0]), arguments[1], polarity)
        case "div" | "mod":
            quotient, remainder = floor_division(model, *map(flattener.number, arguments))
            return quotient if name == "div" else remainder
        case "floor" | "ceil":
            sign = 1 if name == "floor" else -1
            operand = flattener.number(arguments[0], polarity).times(sign)
            return floor_division(model, operand, fixed(1))[0].times(sign)
    assert name == "distinctness"
    pairs = [(a, b) for at, a in enumerate(arguments) for b in arguments[:at]]
    if not pairs:
        return fixed(1)
    differing = flattener.make(term, "count", *(flattener.make(term, "!=", *p) for p in pairs))
    return flattener.number(differing, polarity).times(ratio(1, len(pairs)))


def _product(flattener: Flattener, a: Operand, b: Operand, polarity: Polarity) -> LinearExpression:
    """If one factor is a constant, it must be `a`."""
    if type(a) is not Term:
        factor = finite(resolve(a, flattener.ambient))
        return flattener.number(b, polarity.times(factor)).times(factor) if factor else fixed(0)
    if a is b:
        return power(flattener.model, flattener.number(a), 2, polarity)
    return product(flattener.model, flattener.number(a), flattener.number(b), polarity)
