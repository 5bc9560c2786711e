"""What a semiring's properties say about formulas: which operation is its ×, and what is a level.

A finite semiring is tried on every level. Another must claim the form, and bear it out on samples.
"""

import itertools
from collections.abc import Hashable, Sequence
from fractions import Fraction
from functools import cache

from scspl.base.errors import ScsplError
from scspl.base.numbers import is_finite, ratio
from scspl.core.expressions import operators
from scspl.core.expressions.constants import Failure
from scspl.core.expressions.formula import EvaluationContext, is_loop
from scspl.core.expressions.operators import FORBIDDEN, NEUTRAL
from scspl.core.expressions.terms import Operand, Term
from scspl.semirings import Form, Level, Leximin, Semiring, Subsets, components_of
from scspl.semirings.numeric import Numeric

_FORMS = {"sum": Form.SUM, "*": Form.PRODUCT, "min": Form.MAX_MIN, "max": Form.MAX_MIN}
_OF_FINITE = (*_FORMS, "all", "any", "intersect", "union")
_EVERY = 100
"""The most levels that are tried in all their pairs."""


def _trials(semiring: Semiring) -> tuple[Sequence[Level], bool]:
    """Levels, and whether they are all that there are."""
    every = semiring.size is not None and semiring.size <= _EVERY
    return semiring.levels() if every else semiring.samples(), every


@cache
def is_times(operation: str, semiring: Semiring) -> bool:
    """Whether the operation, on the values of levels, is the semiring's ×."""
    if isinstance(semiring, Subsets) and operation == "intersect":
        return True
    levels, every = _trials(semiring)
    if not (operation in _OF_FINITE if every else semiring.form is _FORMS.get(operation)):
        return False
    try:
        return all(
            semiring.coerce(operators.apply(operation, list(map(semiring.value, pair)), None))
            == semiring.times(*pair)
            for pair in itertools.product(levels, repeat=2)
        )
    except ScsplError:
        return False


@cache
def cost_sign(semiring: Semiring) -> int:
    """1 if levels are costs that add up, -1 if they are such costs negated, and else 0."""
    if semiring.form is not Form.SUM or not is_times("sum", semiring):
        return 0
    if not isinstance(semiring.value(semiring.zero), float):
        return 0
    pairs = [(semiring.value(level), semiring.cost(level)) for level in _trials(semiring)[0]]
    return next((k for k in (1, -1) if all(k * v == cost for v, cost in pairs if is_finite(v))), 0)


@cache
def holds_fractions(semiring: Semiring) -> bool:
    """Whether the numbers between two levels are levels too."""
    if isinstance(semiring, Numeric):
        return not semiring.integer
    return any(type(semiring.value(level)) is Fraction for level in semiring.samples())


def embedded(semiring: Semiring, at: int, part: Level) -> Level:
    """The tuple that is `neutral` but for one component."""
    one = components_of(semiring.one)
    return semiring.coerce((*one[:at], part, *one[at + 1 :]))


class LevelChecker:
    """Says whether the types show that a term's value is always a level."""

    def __init__(self, where_defined: bool = False) -> None:
        """With `where_defined`, a term may also have no value."""
        self._where_defined = where_defined
        self._verdicts: dict[Hashable, bool] = {}

    def is_level(self, value: Operand, context: EvaluationContext) -> bool:
        if type(value) is not Term:
            if value is NEUTRAL or value is FORBIDDEN:
                return True
            return type(context.level(value)) is not Failure
        total, others, low, high, denominator, _ = value.type
        if not (total or self._where_defined):
            return False
        semiring = id(context.semiring)
        identity = (
            (semiring, value) if others is None else (semiring, others, low, high, denominator)
        )
        if identity not in self._verdicts:
            judge = self._by_parts if others is None else self._by_range
            self._verdicts[identity] = judge(value, context)
        return self._verdicts[identity]

    def _by_range(self, term: Term, context: EvaluationContext) -> bool:
        semiring, own = context.semiring, term.type
        semiring = semiring.base if isinstance(semiring, Leximin) else semiring
        ends = [own.low, own.high] if own.low <= own.high else []
        if ends and not (
            isinstance(semiring, Numeric) and (own.denominator == 1 or not semiring.integer)
        ):
            if not 0 < (own.high - own.low) * own.denominator < (semiring.size or 0):
                return False
            low, high = (int(end * own.denominator) for end in ends)
            ends = [ratio(number, own.denominator) for number in range(low, high + 1)]
        return all(self.is_level(value, context) for value in [*(own.others or ()), *ends])

    def _by_parts(self, term: Term, context: EvaluationContext) -> bool:
        factors, arguments = context.semiring.factors, term.arguments
        if term.operation in ("if", "pick"):
            return all(self.is_level(branch, context) for branch in arguments[1:])
        if is_loop(term):
            return self.is_level(arguments[0].body, context)
        if term.operation == "list" and isinstance(context.semiring, Leximin):
            each = context._replace(semiring=context.semiring.base)
            return all(self.is_level(item, each) for item in arguments)
        if term.operation == "tuple" and len(arguments) == len(factors):
            parts = zip(arguments, factors, strict=True)
            return all(self.is_level(p, context._replace(semiring=f)) for p, f in parts)
        return False
