"""Compiles the semiring operations `plus`, `times` and `residual`, to arithmetic if possible.

Solvers then see a sum or a minimum, for which they have better encodings than a table.
"""

from scspl.base.errors import ScsplError
from scspl.base.numbers import is_number
from scspl.base.text import Spanned
from scspl.base.values import List
from scspl.core.expressions import operators
from scspl.core.expressions.terms import Symbolic, has_variables
from scspl.core.expressions.types import type_of
from scspl.language.compiling.calculator import Calculator
from scspl.language.parsing import syntax
from scspl.semirings import BOOLEAN, Form, Leximin, Semiring
from scspl.semirings.numeric import Numeric


def operate(calculator: Calculator, call: syntax.Call, a: Symbolic, b: Symbolic) -> Symbolic:
    name = call.name.text
    if calculator.semiring is None:
        hint = "choose the semiring first; the block that defines it cannot call its operations"
        raise ScsplError("no-semiring", f"`{name}` needs the model's semiring", hint)
    return _operate(calculator, calculator.semiring, name, a, b, call)


def _operate(
    calculator: Calculator, semiring: Semiring, name: str, a: Symbolic, b: Symbolic, node: Spanned
) -> Symbolic:
    a, b = operators.resolve(a, semiring), operators.resolve(b, semiring)
    if has_variables(a) or has_variables(b):
        if type(a) is tuple and type(b) is tuple and _by_components(semiring, name, a, b):
            return tuple(
                _operate(calculator, factor, name, x, y, node)
                for factor, x, y in zip(semiring.factors, a, b, strict=True)
            )
        merges = isinstance(semiring, Leximin) and name == "times"
        if merges and all(isinstance(v, List) or type_of(v).scalar for v in (a, b)):
            parts = [part for v in (a, b) for part in (v.items if isinstance(v, List) else [v])]
            return calculator.collection("list", parts, node)
        if semiring == BOOLEAN and type_of(a).logical and type_of(b).logical:
            b = calculator.apply("not", [b], node) if name == "residual" else b
            return calculator.apply("all" if name == "times" else "any", [a, b], node)
        if isinstance(semiring, Numeric) and _is_level(semiring, a) and _is_level(semiring, b):
            found = _arithmetic(calculator, semiring, name, a, b, node)
            if found is not None:
                return found
    return calculator.apply(name, [semiring, a, b], node)


def _by_components(
    semiring: Semiring, name: str, a: tuple[Symbolic, ...], b: tuple[Symbolic, ...]
) -> bool:
    """Whether the operation on two tuples can be applied to each criterion separately."""
    factors = semiring.factors
    if not len(a) == len(b) == len(factors):
        return False
    if semiring.form is Form.LEXICOGRAPHIC and name == "times":
        # Only if no criterion before the last can be forbidden, which would forbid them all.
        return all(
            factor.form is Form.SUM and factor.cap is None and type_of(part).numeric
            for value in (a, b)
            for factor, part in zip(factors[:-1], value, strict=False)
        )
    return semiring.form is Form.PARETO


def _is_level(semiring: Numeric, value: Symbolic) -> bool:
    """Whether the value's type shows that it is always a level, in its canonical form."""
    known = type_of(value)
    if known.others is None or (semiring.integer and known.denominator != 1):
        return False
    ends = [*known.others, *([known.low, known.high] if known.has_numbers else [])]
    return all(is_number(e) and semiring.coerce(e) == e and semiring.usable(e) for e in ends)


def _arithmetic(
    calculator: Calculator, semiring: Numeric, name: str, a: Symbolic, b: Symbolic, node: Spanned
) -> Symbolic | None:
    """The operation of a numeric semiring as arithmetic; None if there is no such form."""

    def make(operation: str, *arguments: Symbolic) -> Symbolic:
        return calculator.apply(operation, arguments, node)

    better, worse = ("max", "min") if semiring.ascending else ("min", "max")
    if name == "plus":
        return make(better, a, b)
    if semiring.form is Form.MAX_MIN:
        if name == "times":
            return make(worse, a, b)
        reached = make("<=" if semiring.ascending else ">=", b, a)
        return calculator.term("if", [reached, semiring.one, a], node)
    if semiring.form is Form.PRODUCT:
        return make("*", a, b) if name == "times" else None
    if semiring.form is not Form.SUM or semiring.cap is not None:
        return None
    if name == "times":
        return make("sum", a, b)
    if not (type_of(a).numeric and type_of(b).numeric):
        return None
    left = make("sum", a, make("negate", b))
    return left if semiring.bipolar else make(worse, left, 0)
