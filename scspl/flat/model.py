"""`FlatModel`: creates variables, and simplifies and normalises constraints as they are posted."""

import math
from abc import ABC, abstractmethod
from collections.abc import Iterable, Sequence
from enum import IntEnum

from scspl.base.numbers import INF, Number, ratio
from scspl.core.expressions.linear_forms import LinearForm
from scspl.flat import constraints as flat
from scspl.flat.constraints import Enforcement, Ranges
from scspl.flat.expressions import FALSE, TRUE, LinearExpression, fixed, of_variable
from scspl.flat.sizes import FlatteningSizes


class Polarity(IntEnum):
    """How a literal or an expression must relate to the term that it stands for.

    A cost needs only an upper bound, because the search pushes the bound down to the true value.
    Every polarity allows the true value, so no solution is lost. A condition counts as 0 or 1.
    """

    UPPER = 1
    """It is at least the term's value: a literal is true if the condition is."""
    LOWER = 2
    """It is at most the term's value: a literal is true only if the condition is."""
    EXACT = 3

    def times(self, factor: Number) -> "Polarity":
        """The polarity for a subterm that is multiplied by `factor`; False stands for negation."""
        return self if factor > 0 else _OPPOSITE[self]


UPPER, LOWER, EXACT = Polarity.UPPER, Polarity.LOWER, Polarity.EXACT
_OPPOSITE = {UPPER: LOWER, LOWER: UPPER, EXACT: EXACT}
_UNIT_COEFFICIENTS = frozenset({1, -1})


class FlatModel(ABC):
    """Integer variables that start at 0, and constraints on them. A subclass receives each
    constraint in `add`, and may store it or translate it at once."""

    functional = False
    """Whether every new variable must be a function of the problem's variables. If so, every
    polarity is treated as `EXACT`."""

    def __init__(self, sizes: FlatteningSizes) -> None:
        self.sizes = sizes
        self.highs = [1]
        """The upper bound of each variable."""

    @abstractmethod
    def add(self, constraint: flat.FlatConstraint) -> None: ...

    def booleans(self, count: int) -> range:
        self.highs += [1] * count
        return range(len(self.highs) - count, len(self.highs))

    def boolean(self) -> int:
        return self.booleans(1)[0]

    def integer(self, high: int) -> LinearExpression:
        """A new variable from 0 to `high`."""
        self.highs.append(high)
        return of_variable(len(self.highs) - 1, high)

    def any_integer(self, high: int) -> LinearExpression:
        """A new unknown from 0 to `high`. A subclass may represent it by several variables."""
        return self.integer(high)

    def number(self, low: Number, high: Number, denominator: int = 1) -> LinearExpression:
        """A new unknown that can be any multiple of 1 / `denominator` from `low` to `high`."""
        first, last = math.ceil(low * denominator), math.floor(high * denominator)
        steps = self.any_integer(last - first) if last > first else fixed(0)
        return steps.plus(first).times(ratio(1, denominator))

    def with_one_variable(self, expression: LinearExpression) -> LinearExpression:
        """An expression with the same value and at most one variable."""
        return expression if len(expression.coefficients) <= 1 else self.copy(expression)

    def copy(self, expression: LinearExpression) -> LinearExpression:
        """An equal expression in one new variable, whose domain matches the expression's bounds."""
        expression, step = expression.tightened(), expression.form.step
        steps = self.integer(max(0, (expression.high - expression.low) // step))
        copy = steps.times(step).plus(expression.low)
        self.equal(copy, expression)
        return copy

    def clause(self, literals: Iterable[int]) -> None:
        kept = dict.fromkeys(literals)
        kept.pop(FALSE, None)
        if TRUE not in kept:
            self.add(flat.BoolOr(list(kept)))

    def conjunction(self, literals: Iterable[int], enforcement: Enforcement = ()) -> None:
        kept = [literal for literal in literals if literal != TRUE]
        if kept and FALSE not in enforcement:
            self.add(flat.BoolAnd(kept, enforcement))

    def at_most_one(self, literals: Sequence[int], exactly: bool = False) -> None:
        if exactly or len(literals) > 1:
            self.add(flat.AtMostOne(list(literals), exactly))

    def all_of(self, literals: Iterable[int]) -> int:
        """A literal that is true if and only if all these literals are."""
        kept = [literal for literal in dict.fromkeys(literals) if literal != TRUE]
        if FALSE in kept or len(kept) < 2:
            return FALSE if FALSE in kept else next(iter(kept), TRUE)
        result = self.boolean()
        self.conjunction(kept, (result,))
        self.clause([result, *(~literal for literal in kept)])
        return result

    def any_of(self, literals: Iterable[int]) -> int:
        return ~self.all_of(~literal for literal in literals)

    def equal(
        self, a: LinearExpression, b: LinearExpression, enforcement: Enforcement = ()
    ) -> None:
        self.linear(a.minus(b), [(0, 0)], enforcement)

    def at_most(
        self, a: LinearExpression, b: LinearExpression, enforcement: Enforcement = ()
    ) -> None:
        self.linear(a.minus(b), [(-INF, 0)], enforcement)

    def linear(
        self, expression: LinearExpression, ranges: Ranges, enforcement: Enforcement = ()
    ) -> None:
        """Require that the value lies in one of the ranges."""
        (constant, coefficients), low, high = expression
        if FALSE in enforcement or any(a <= low and high <= b for a, b in ranges):
            return
        # Subtract the constant, and divide by the gcd of the coefficients. Usually all are ±1.
        step = 1 if _UNIT_COEFFICIENTS.issuperset(coefficients.values()) else expression.form.step
        scaled: list[tuple[Number, Number]] = []
        for a, b in ranges:
            first: Number = -((constant - max(a, low)) // step)
            last: Number = (min(b, high) - constant) // step
            if first <= last:
                # An end that the value cannot pass is left open, which gives an inequality.
                first, last = -INF if a <= low else first, INF if b >= high else last
                if scaled and first <= scaled[-1][1] + 1:
                    first = scaled.pop()[0]
                scaled.append((first, last))
        if scaled == [(-INF, INF)]:  # The value cannot fall into any of the gaps.
            return
        if not scaled:
            self.clause(~literal for literal in enforcement)
            return
        form = LinearForm(0, {variable: c // step for variable, c in coefficients.items()})
        low, high = -((constant - low) // step), (high - constant) // step
        self.add(flat.LinearInRanges(LinearExpression(form, low, high), scaled, enforcement))
