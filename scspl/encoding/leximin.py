"""Encodes the outcomes of a `leximin` criterion as integers: 0 for `neutral`, more for worse.

A `leximin` level is a multiset of levels of a `base` semiring, compared worst first. An *outcome*
is a formula that gives one element of that multiset. Its *leaves* are the results that it chooses
between: constant levels or numeric terms.
"""

import math
from collections import Counter
from collections.abc import Callable, Iterable, Sequence
from fractions import Fraction
from functools import partial
from itertools import chain

from scspl.base import limits
from scspl.base.budget import timed
from scspl.base.errors import UnsupportedError
from scspl.base.numbers import Finite, is_finite, rational_gcd, tidy
from scspl.core.expressions import patterns
from scspl.core.expressions.factory import TermFactory
from scspl.core.expressions.kinds import finite
from scspl.core.expressions.terms import Operand, Term, level_operand
from scspl.core.expressions.types import type_of
from scspl.semirings import Level, Semiring, number_of


class LeximinScale:
    """Numbers the levels by rank if they can be listed. Otherwise the scale `is_arithmetic`: the
    number is the distance from `neutral`, in the largest unit that makes all distances integers.
    Terms without a useful common unit, such as x / 21 and y / 22, have their values listed."""

    def __init__(
        self,
        base: Semiring,
        outcomes: Iterable[Iterable[Operand]],
        factory: TermFactory,
        max_values: int,
    ) -> None:
        """`outcomes` has each outcome's leaves. At most `max_values` values are listed."""
        self.base, self._factory, self._steps = base, factory, _StepSizes(factory)
        leaves = [dict.fromkeys(outcome) for outcome in outcomes]
        distinct = dict.fromkeys(chain.from_iterable(leaves))
        terms = [leaf for leaf in distinct if type(leaf) is Term]
        self.most = 0
        """An upper bound on the number of any level."""
        self.is_arithmetic = bool(terms) and self._find_unit(distinct)
        self.values: dict[Operand, list[Level]] = {}
        """For each formula whose levels are listed, those levels, best first."""
        # Listing pays if the formulas have far fewer values than their unit has multiples.
        room = min(max_values, self.most // 4) if self.is_arithmetic else max_values
        try:
            self.values = self._list_values(terms, room)
            self.is_arithmetic = False
        except UnsupportedError:
            if not self.is_arithmetic:
                raise
        self.uses: Counter[Level] = Counter()
        """How many outcomes can have each level."""
        for of_outcome in leaves:
            levels = {level for leaf in of_outcome for level in self.values.get(leaf, [leaf])}
            self.uses.update(levels)
        ends = base.one, base.zero
        listed = [leaf for leaf in self.uses if type(leaf) is not Term and leaf not in ends]
        self.levels = sorted(listed, key=base.sort_key, reverse=True)
        """The listed levels, worst first."""
        self._ranks = {level: rank for rank, level in enumerate(reversed(self.levels), 1)}
        if not self.is_arithmetic:
            self.most = len(self.levels)

    def _find_unit(self, leaves: Iterable[Operand]) -> bool:
        """Set the unit `_step`, signed so that worse levels get larger numbers, and `most`. Return
        False if there is no common unit, or if the numbers would exceed the `domain` limit."""
        base = self.base
        possible = (leaf for leaf in (*leaves, base.one) if leaf != base.zero)
        numbers = [leaf if type(leaf) is Term else level_operand(leaf) for leaf in possible]
        types = list(map(type_of, numbers))
        if not (is_finite(base.one) and all(bounds.denominator for bounds in types)):
            return False
        step = Fraction(rational_gcd(map(self._steps.of, numbers)) or 1)
        self._one = base.one
        self._step = step if number_of(base.zero) > base.one else -step
        extremes = (end for bounds in types for end in (bounds.low, bounds.high))
        self.most = math.ceil(max(map(self._distance, extremes)))
        return self.most < limits.get("domain")

    def _list_values(self, terms: Sequence[Term], room: int) -> dict[Operand, list[Level]]:
        """List the levels of each term. A list may hold levels that its term never gives."""
        values: dict[Operand, list[Level]] = {}
        ends = self.base.one, self.base.zero
        for term in timed(terms):
            low = max(term.type.low, min(map(number_of, ends)))
            high = min(term.type.high, max(map(number_of, ends)))
            if not (term.type.denominator and is_finite(low) and is_finite(high)):
                raise UnsupportedError
            step = self._steps.of(term) or Fraction(1)
            first, last = math.ceil(low / step), math.floor(high / step)
            if (room := room - (last - first)) < 0:
                raise UnsupportedError
            numbers = (tidy(count * step) for count in range(first, last + 1))
            values[term] = sorted((x for x in numbers if x not in ends), key=self.base.sort_key)
        return values

    def stepwise(self, cost: Callable[[Level], int], leaf: Operand) -> Operand:
        """The cost of a level; or of a formula whose levels are listed, as a sum with a term for
        each level at which the cost rises. The cost must not fall as the levels get worse."""
        if type(leaf) is not Term:
            return cost(leaf)
        make, rises, before = partial(self._factory.value, leaf.span), [], 0
        at_least_as_bad = "<=" if number_of(self.base.one) > number_of(self.base.zero) else ">="
        for level in self.values[leaf]:
            if (current := cost(level)) > before:
                reached = make(at_least_as_bad, leaf, number_of(level))
                rises.append(make("if", reached, current - before, 0))
                before = current
        return make("sum", *rises)

    def _distance(self, level: Finite) -> Finite:
        return tidy((level - self._one) / self._step)

    def rank(self, level: Level) -> int:
        """The number of a level. `forbidden` counts as 0, because hard constraints rule it out."""
        if not self.is_arithmetic:
            return self._ranks.get(level, 0)
        return int(self._distance(level)) if is_finite(level) else 0

    def number(self, leaf: Operand) -> Operand:
        """The number of a level, or a term for the number of a numeric term."""
        if type(leaf) is not Term or not self.is_arithmetic:
            return self.stepwise(self.rank, leaf)
        make = partial(self._factory.value, leaf.span)
        distance = make("sum", leaf, -self._one) if self._one else leaf
        steps = self._steps.scaled(distance, 1 / abs(self._step))
        return steps if self._step > 0 else make("negate", steps)

    def level(self, number: int) -> Level:
        """The inverse of `number`, from 1 on."""
        return tidy(self._one + number * self._step) if self.is_arithmetic else self.levels[-number]

    def fits(self, room: int) -> bool:
        """Whether one weighted sum with totals up to `room` can compare all levels (`window`)."""
        return not self.is_arithmetic and len(self.window(None, room)) == len(self.levels)

    def window(self, worst: Level | None, room: int) -> dict[Level, int]:
        """Weights for consecutive listed levels, from `worst` towards better levels, for as many as
        keep the weighted sum within `room`. One outcome at a level weighs more than all outcomes at
        better levels together, so minimising the sum gives the leximin order on those levels."""
        start = 0 if worst is None else len(self.levels) - self._ranks[worst]
        levels, span = list[Level](), 1
        for level in self.levels[start:]:
            span *= self.uses[level] + 1
            if levels and span > room:
                break
            levels.append(level)
        weights, weight = {}, 1
        for level in reversed(levels):
            weights[level], weight = weight, weight * (self.uses[level] + 1)
        return dict(reversed(weights.items()))


class _StepSizes:
    """Finds the *step* of a number or a numeric term: a number that divides all its values.

    Loads in minutes may all be multiples of 30. A solver rounds its bounds up to integers, so it
    proves more if the term is divided by that step. The type of each term must have a denominator.
    """

    def __init__(self, factory: TermFactory) -> None:
        self._factory = factory
        self._steps: dict[Term, Fraction] = {}
        self._scaled: dict[tuple[Term, Fraction], Operand] = {}

    def of(self, value: Operand) -> Fraction:
        if type(value) is not Term:
            return abs(Fraction(finite(value)))
        if value not in self._steps:
            listed = value.type.listed
            if parts := _parts(value):
                step = Fraction(rational_gcd(map(self.of, parts)))
            elif multiple := _multiple(value):
                step = self.of(multiple[0]) * abs(multiple[1])
            elif listed is not None and not isinstance(listed, range):
                step = Fraction(rational_gcd(map(self.of, listed)))
            else:
                step = Fraction(1, value.type.denominator)
            self._steps[value] = step
        return self._steps[value]

    def scaled(self, value: Operand, factor: Fraction) -> Operand:
        """The value times a positive factor, which is moved as far into the term as possible."""
        if type(value) is not Term:
            return tidy(finite(value) * factor)
        if factor == 1:
            return value
        if (value, factor) not in self._scaled:
            if parts := _parts(value):
                scaled = [self.scaled(part, factor) for part in parts]
                result = self._factory.rebuild(value, [*value.arguments[: -len(parts)], *scaled])
            else:
                term, coefficient = _multiple(value) or (value, 1)
                result = self._factory.term("*", [tidy(factor * coefficient), term], value.span)
            self._scaled[value, factor] = result
        return self._scaled[value, factor]


def _parts(term: Term) -> Sequence[Operand]:
    """The numeric operands, if scaling all of them by a positive factor scales the result."""
    unary = patterns.abs_operand(term) or patterns.negated_operand(term)
    is_homogeneous = unary or patterns.summands_of(term) or patterns.as_extremum(term)
    parts = term.arguments if is_homogeneous else patterns.branches_of(term) or ()
    return parts if all(type_of(p).numeric and type_of(p).denominator for p in parts) else ()


def _multiple(term: Term) -> tuple[Term, Fraction] | None:
    """If the term is another term times a constant: that other term, and the constant."""
    product = patterns.as_product(term)
    if not (operands := product or patterns.as_quotient(term)):
        return None
    left, right = operands
    if type(left) is Term and type(right) is not Term and right and left.type.denominator:
        return left, Fraction(finite(right)) ** (1 if product else -1)
    if product and type(left) is not Term and type(right) is Term and right.type.denominator:
        return right, Fraction(finite(left))
    return None
