"""Relates formulas to a semiring: which operation is its ×, and whether a term is always a level.

A small finite semiring is tested on all its levels. Any other must declare its `form`, which is
then checked on sample levels.
"""

import itertools
from collections.abc import Hashable, Sequence
from fractions import Fraction
from functools import cache

from scspl.base.errors import ScsplError
from scspl.base.numbers import is_finite, ratio
from scspl.core.expressions import operators, patterns
from scspl.core.expressions.constants import FORBIDDEN, NEUTRAL, Failure
from scspl.core.expressions.formula import EvaluationContext, is_loop
from scspl.core.expressions.terms import Operand, Term
from scspl.semirings import Form, Level, Leximin, Semiring, Subsets
from scspl.semirings.numeric import Numeric

_FORMS = {"sum": Form.SUM, "*": Form.PRODUCT, "min": Form.MAX_MIN, "max": Form.MAX_MIN}
_FINITE_CANDIDATES = (*_FORMS, "all", "any", "intersect", "union")
_MOST_LEVELS = 100
"""Up to this many levels, all pairs of them are tested."""


def _test_levels(semiring: Semiring) -> tuple[Sequence[Level], bool]:
    """The levels to test, and whether these are all the levels."""
    is_complete = semiring.size is not None and semiring.size <= _MOST_LEVELS
    return semiring.levels() if is_complete else semiring.samples(), is_complete


@cache
def is_times(operation: str, semiring: Semiring) -> bool:
    """Whether the operation, on the values of levels, is the semiring's ×."""
    if isinstance(semiring, Subsets) and operation == "intersect":
        return True
    levels, is_complete = _test_levels(semiring)
    is_declared = semiring.form is _FORMS.get(operation)
    if not (operation in _FINITE_CANDIDATES if is_complete else is_declared):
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
    pairs = [(semiring.value(level), semiring.cost(level)) for level in _test_levels(semiring)[0]]
    return next((k for k in (1, -1) if all(k * v == cost for v, cost in pairs if is_finite(v))), 0)


@cache
def holds_fractions(semiring: Semiring) -> bool:
    """Whether the numbers between two levels are levels too."""
    if isinstance(semiring, Numeric):
        return not semiring.integer
    return any(type(semiring.value(level)) is Fraction for level in semiring.samples())


class LevelChecker:
    """Proves from a term's type that its value is always a level."""

    def __init__(self, where_defined: bool = False) -> None:
        """With `where_defined`, the assignments at which a term is undefined are ignored."""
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
        key = (semiring, value) if others is None else (semiring, others, low, high, denominator)
        if key not in self._verdicts:
            check = self._by_parts if others is None else self._by_range
            self._verdicts[key] = check(value, context)
        return self._verdicts[key]

    def _by_range(self, term: Term, context: EvaluationContext) -> bool:
        semiring, bounds = context.semiring, term.type
        semiring = semiring.base if isinstance(semiring, Leximin) else semiring
        # In a numeric semiring, every number between two levels is a level, so only the bounds are
        # tested. In other semirings, every possible value between the bounds is tested.
        ends = [bounds.low, bounds.high] if bounds.low <= bounds.high else []
        are_integers = bounds.denominator == 1
        if ends and not (isinstance(semiring, Numeric) and (are_integers or not semiring.integer)):
            if not 0 < (bounds.high - bounds.low) * bounds.denominator < (semiring.size or 0):
                return False
            low, high = (int(end * bounds.denominator) for end in ends)
            ends = [ratio(number, bounds.denominator) for number in range(low, high + 1)]
        return all(self.is_level(value, context) for value in [*(bounds.others or ()), *ends])

    def _by_parts(self, term: Term, context: EvaluationContext) -> bool:
        """For a term whose type gives no bounds: check its branches, loop body or components."""
        semiring = context.semiring
        if branches := patterns.branches_of(term):
            return all(self.is_level(branch, context) for branch in branches)
        if is_loop(term):
            return self.is_level(term.arguments[0].body, context)
        if isinstance(semiring, Leximin) and (items := patterns.list_items(term)):
            item_context = context._replace(semiring=semiring.base)
            return all(self.is_level(item, item_context) for item in items)
        if (parts := patterns.tuple_parts(term)) and len(parts) == len(semiring.factors):
            pairs = zip(parts, semiring.factors, strict=True)
            return all(self.is_level(p, context._replace(semiring=f)) for p, f in pairs)
        return False
