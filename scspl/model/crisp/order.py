"""Builds conditions on the variables that compare combinations of constraints in a semiring.

Sums and products are compared by arithmetic, max-min semirings by their worst entries, products of
semirings criterion by criterion, and other finite semirings by tables of their operations.

A *piece* is a constant, a term or a constraint, seen as a function of the variables. A *side* is a
list of pieces, and its level is their ×. A level is *allowed* unless it is `forbidden`.
"""

from collections import Counter
from collections.abc import Callable, Iterator
from functools import partial
from typing import TypeAlias

from scspl import semirings
from scspl.base import limits
from scspl.base.errors import UnsupportedError
from scspl.base.values import List
from scspl.core import Problem
from scspl.core.expressions.terms import Operand, Term
from scspl.model.crisp.cancelling import Difference, less
from scspl.model.crisp.conditions import Condition, either, every, negation, not_implied
from scspl.model.crisp.leximin import entries, fairer
from scspl.model.crisp.pieces import Piece, PieceFactory, Side
from scspl.semirings import BOOLEAN, Form, Level, MaxMin, Semiring, Subsets
from scspl.semirings.leximin import Leximin
from scspl.semirings.numeric import Numeric
from scspl.transform.laws import LevelChecker, is_times

_Criterion: TypeAlias = tuple[Semiring, Callable[[Side], list[Piece]]]
"""A simpler semiring, and the function that maps a side to its pieces in that semiring."""


class Order:
    """Builds the conditions for one problem. Each method raises `UnsupportedError` if terms cannot
    express the condition."""

    def __init__(self, problem: Problem) -> None:
        self.pieces, self._checker = PieceFactory(problem), LevelChecker()

    def allowed(self, semiring: Semiring, side: Side, capped: bool = True) -> Condition:
        """The condition that the level is not `forbidden`. Unless `capped`, the cap is ignored."""
        side = self._factors(semiring, side)
        if semiring.form is Form.LEXICOGRAPHIC:
            heads = self._criteria(semiring)[:-1]
            return every(self.allowed(head, part(side), capped) for head, part in heads)
        if isinstance(semiring, Leximin):
            return self.allowed(semiring.base, entries(self.pieces, semiring, side))
        if not semiring.zero_divisors:  # Then a product is forbidden only if some factor is.
            return every(self.beating(semiring, side, semiring.zero))
        if criteria := self._criteria(semiring):
            return either(self.allowed(criterion, part(side)) for criterion, part in criteria)
        finite = self.beating(semiring, side, semiring.zero)
        if semiring.form is Form.SUM and semiring.cap is not None:
            if not capped:
                return every(finite)
            costs = self.finite(semiring, side, costs=True)
            excess = Difference.of_sums(self.pieces, costs, [semiring.cap])
            return every([*finite, excess.left_is_better(self.pieces)])
        forbidden = _levels(semiring).index(semiring.zero) + 1
        number = self._level_number(semiring, side)
        return every([*finite, self.pieces.make("!=", number, forbidden)])

    def beating(
        self, semiring: Semiring, side: Side, level: Level, ties: bool = False
    ) -> list[Condition]:
        """For each piece, the condition that it is better than `level`, or with `ties` as good."""
        pieces = self.pieces

        def test(other: Level) -> bool:
            return semiring.leq(level, other) and (ties or other != level)

        def on_term(term: Term) -> Operand | None:
            if not isinstance(semiring, Numeric):
                return None
            sides: tuple[Operand, Operand] = semirings.number_of(level), term
            worse, better = sides if semiring.ascending else sides[::-1]
            if isinstance(level, float) and term.type.numeric:
                return level == semiring.zero
            if ties:
                return pieces.negated(less(pieces, better, worse))
            return less(pieces, worse, better)

        return pieces.mapped(side, semiring, test, on_term)

    def exceeds(self, semiring: Semiring, a: Side, b: Side) -> Condition:
        """The condition that a ≤ b is false: a is better than b, or is incomparable with it."""
        a, b = self._factors(semiring, a), self._factors(semiring, b)
        if Counter(a) == Counter(b):
            return False
        if semiring.form is not Form.LEXICOGRAPHIC and (criteria := self._criteria(semiring)):
            return either(self.exceeds(criterion, part(a), part(b)) for criterion, part in criteria)
        allowed = self.allowed(semiring, a)
        forbidden = self.forbidden(semiring, b, allowed)
        return every([allowed, either([forbidden, self._is_better(semiring, a, b)])])

    def forbidden(self, semiring: Semiring, side: Side, known: Condition) -> Condition:
        """The condition that the level is `forbidden`, ignoring the cap, if `known` holds."""
        kept = self.allowed(semiring, side, capped=False)
        return negation(self.pieces, not_implied(self.pieces, kept, known))

    def difference(self, semiring: Semiring, a: Side, b: Side) -> Difference:
        """The difference of two sums, or the ratio of two products, where both are allowed."""
        is_sum = semiring.form is Form.SUM
        a, b = (self.finite(semiring, self._factors(semiring, x), costs=is_sum) for x in (a, b))
        return (Difference.of_sums if is_sum else Difference.of_products)(self.pieces, a, b)

    def reaches(self, semiring: Semiring, side: Side, level: Level) -> Condition:
        """The condition that the side's level is at least as good as `level`."""
        side = self._factors(semiring, side)
        if level == semiring.zero:
            return True
        if semiring.form is Form.PARETO:
            criteria = zip(self._criteria(semiring), semirings.components_of(level), strict=True)
            return every(self.reaches(factor, part(side), x) for (factor, part), x in criteria)
        if semiring.idempotent and not semiring.bipolar and not semiring.factors:
            return every(self.beating(semiring, side, level, ties=True))
        behind = self._is_better(semiring, [level], side)
        return every([self.allowed(semiring, side), negation(self.pieces, behind)])

    def _is_better(self, semiring: Semiring, a: Side, b: Side) -> Condition:
        """As `exceeds`, but correct only where both sides are allowed, or b only exceeds a cap."""
        pieces, a, b = self.pieces, self._factors(semiring, a), self._factors(semiring, b)
        if semiring.form is Form.LEXICOGRAPHIC:
            *heads, (last, part) = self._criteria(semiring)
            better = self.exceeds(last, part(a), part(b))
            for head, part in reversed(heads):
                first, second = part(a), part(b)
                not_worse = negation(pieces, self._is_better(head, second, first))
                better = either([self._is_better(head, first, second), every([not_worse, better])])
            return better
        if semiring.size == 2:  # There is only one allowed level.
            return False
        if semiring.form in (Form.SUM, Form.PRODUCT):
            return self.difference(semiring, a, b).left_is_better(pieces)
        if isinstance(semiring, Leximin):
            base = semiring.base
            left, right = (Counter(entries(pieces, semiring, side)) for side in (a, b))
            unshared = [*(left - right).elements()], [*(right - left).elements()], [base.one]
            entries_a, entries_b, (neutral,) = (self._badness(base, side) for side in unshared)
            return fairer(pieces, entries_a, entries_b, neutral)
        if semiring.form is Form.MAX_MIN:
            return self._above_worst(semiring, a, b)
        levels = _levels(semiring)
        table = List(List(not semiring.leq(x, y) for y in levels) for x in levels)
        return pieces.make("index", table, *(self._level_number(semiring, x) for x in (a, b)))

    def _above_worst(self, semiring: Semiring, a: Side, b: Side) -> Condition:
        """`_is_better` for max-min: some piece that only b has is worse than all pieces of a."""
        pieces, shared = self.pieces, set(a)
        a, b = [*a, semiring.one], [piece for piece in b if piece not in shared]
        if not b:
            return False
        worst = pieces.make("max", *self._badness(semiring, b))
        return every(less(pieces, badness, worst) for badness in self._badness(semiring, a))

    def _badness(self, semiring: Semiring, side: Side) -> list[Operand]:
        """The allowed levels of a max-min semiring as numeric terms, where larger is worse."""
        pieces = self.pieces
        if not isinstance(semiring, MaxMin):
            ranks = sorted(_levels(semiring), key=semiring.sort_key)
            return list(map(pieces.term, pieces.mapped(side, semiring, ranks.index)))
        terms = map(pieces.term, self.finite(semiring, side))
        return [pieces.make("negate", term) if semiring.ascending else term for term in terms]

    def finite(self, semiring: Semiring, side: Side, costs: bool = False) -> list[Piece]:
        """The levels as numbers. `neutral` replaces `forbidden`, so that all numbers are finite."""
        pieces, zero, one = self.pieces, semiring.zero, semiring.one

        def number(level: Level) -> Level:
            level = one if level == zero else level
            return semiring.cost(level) if costs else level

        def on_term(term: Term) -> Operand | None:
            if not isinstance(semiring, Numeric):
                return None
            bounds = term.type
            found: Operand = term
            if not bounds.numeric or (semiring.form is Form.PRODUCT and bounds.low <= 0):
                is_forbidden = pieces.make("==", term, semirings.number_of(zero))
                found = pieces.make("if", is_forbidden, semirings.number_of(one), term)
            return pieces.make("negate", found) if costs and semiring.ascending else found

        return pieces.mapped(side, semiring, number, on_term)

    def _level_number(self, semiring: Semiring, side: Side) -> Operand:
        """The position of the side's level among all levels, from 1, from the table of ×."""
        pieces, levels = self.pieces, _levels(semiring)
        place = {level: at for at, level in enumerate(levels, 1)}
        table = List(List(place[semiring.times(x, y)] for y in levels) for x in levels)
        total: Operand = place[semiring.one]
        for piece in pieces.mapped(side, semiring, place.__getitem__):
            total = pieces.make("index", table, total, pieces.term(piece))
        return total

    def _criteria(self, semiring: Semiring) -> list[_Criterion]:
        """The simpler semirings that this semiring is made of; none if it cannot be decomposed."""
        if semiring.form in (Form.PARETO, Form.LEXICOGRAPHIC):
            factors = enumerate(semiring.factors)
            return [(factor, partial(self._component, semiring, at)) for at, factor in factors]
        if semiring.total or semiring.bipolar or not semiring.idempotent:
            return []
        # By Birkhoff's representation theorem, a level of a distributive lattice is determined by
        # the join-irreducible levels below it.
        return [
            (BOOLEAN, partial(self.beating, semiring, level=level, ties=True))
            for level in _irreducible(semiring)
        ]

    def _component(self, semiring: Semiring, at: int, side: Side) -> list[Piece]:
        def on_term(term: Term) -> Operand:
            return self.pieces.make("index", term, at + 1)

        select = semirings.component_getter(at)
        return self.pieces.mapped(side, semiring, select, on_term, component=at)

    def _factors(self, semiring: Semiring, side: Side) -> list[Piece]:
        """The side with each term that is a × of levels, such as a sum of costs, split up."""
        context = self.pieces.context._replace(semiring=semiring)

        def parts(piece: Piece) -> Iterator[Piece]:
            if (
                type(piece) is Term
                and is_times(piece.operator.name, semiring)
                and all(self._checker.is_level(part, context) for part in piece.arguments)
            ):
                yield from (part for argument in piece.arguments for part in parts(argument))
            else:
                yield piece

        return [part for piece in side for part in parts(piece)]


def _levels(semiring: Semiring) -> list[Level]:
    if semiring.size is None or semiring.size > limits.get("levels"):
        raise UnsupportedError
    return list(semiring.levels())


def _irreducible(semiring: Semiring) -> list[Level]:
    """The join-irreducible levels: those that are not the + of worse levels."""
    if isinstance(semiring, Subsets):
        return [frozenset({item}) for item in semiring.universe]
    levels = _levels(semiring)
    return [a for a in levels if a != semiring.sum(b for b in levels if semiring.better(a, b))]
