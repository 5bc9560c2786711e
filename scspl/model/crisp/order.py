"""The order of a semiring, as conditions on the variables."""

from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from functools import partial
from operator import itemgetter
from typing import TypeAlias

from scspl.base import limits
from scspl.base.values import List, Value
from scspl.core import Problem
from scspl.core.expressions.terms import Failure, Term
from scspl.core.expressions.types import type_of
from scspl.model.crisp.cancelling import less, product_less, sum_less
from scspl.model.crisp.conditions import Condition, beyond, either, every, negation
from scspl.model.crisp.pieces import Piece, Pieces, Unstated
from scspl.semirings import BOOLEAN, Additive, Form, Level, MaxMin, Semiring, Subsets
from scspl.semirings.numeric import Numeric

Side: TypeAlias = Sequence[Piece]
"""Stands for the combination of its pieces' levels."""

_Criterion: TypeAlias = tuple[Semiring, Callable[[Side], list[Piece]]]


class Order:
    """Each method raises `Unstated` for a semiring or a constraint that terms cannot express."""

    def __init__(self, problem: Problem) -> None:
        self.pieces = Pieces(problem)

    def allowed(self, semiring: Semiring, side: Side) -> Condition:
        """The level is not `forbidden`."""
        side = self._flat(semiring, side)
        if semiring.form is Form.LEXICOGRAPHIC:
            heads = self._criteria(semiring)[:-1]
            return every(self.allowed(head, part(side)) for head, part in heads)
        if not semiring.zero_divisors:
            return every(self.beating(semiring, side, semiring.zero))
        if criteria := self._criteria(semiring):
            return either(self.allowed(own, part(side)) for own, part in criteria)
        each = self.beating(semiring, side, semiring.zero)
        if semiring.form is Form.SUM and semiring.cap is not None:
            return every(
                [*each, sum_less(self.pieces, self._costs(semiring, side), [semiring.cap])]
            )
        lost = _levels(semiring).index(semiring.zero) + 1
        return every([*each, self.pieces.make("!=", self._numbered(semiring, side), lost)])

    def beating(
        self, semiring: Semiring, side: Side, level: Level, ties: bool = False
    ) -> list[Condition]:
        """For each piece: it is better than the level, or with `ties` at least as good."""
        pieces = self.pieces

        def test(own: Level) -> bool:
            return semiring.leq(level, own) and (ties or own != level)

        def direct(term: Term) -> Value:
            if not isinstance(semiring, Numeric):
                return None
            worse, better = (level, term) if semiring.ascending else (term, level)
            if isinstance(level, float) and term.type.numeric:
                return level == semiring.zero
            if ties:
                return pieces.negated(less(pieces, better, worse))
            return less(pieces, worse, better)

        return pieces.mapped(side, semiring, test, direct)

    def exceeds(self, semiring: Semiring, a: Side, b: Side) -> Condition:
        """Not a ≤ b: a is better than b, or cannot be compared with it."""
        a, b = self._flat(semiring, a), self._flat(semiring, b)
        if Counter(a) == Counter(b):
            return False
        if semiring.form is not Form.LEXICOGRAPHIC and (criteria := self._criteria(semiring)):
            return either(self.exceeds(own, part(a), part(b)) for own, part in criteria)
        allowed = self.allowed(semiring, a)
        lost = negation(self.pieces, beyond(self.pieces, self.allowed(semiring, b), allowed))
        return every([allowed, either([lost, self._ahead(semiring, a, b)])])

    def reaches(self, semiring: Semiring, side: Side, level: Level) -> Condition:
        """level ≤ side."""
        side = self._flat(semiring, side)
        if level == semiring.zero:
            return True
        if semiring.form is Form.PARETO:
            criteria = zip(self._criteria(semiring), level, strict=True)
            return every(self.reaches(own, part(side), at) for (own, part), at in criteria)
        if semiring.idempotent and not semiring.bipolar and not semiring.factors:
            return every(self.beating(semiring, side, level, ties=True))
        behind = self._ahead(semiring, [level], side)
        return every([self.allowed(semiring, side), negation(self.pieces, behind)])

    def _ahead(self, semiring: Semiring, a: Side, b: Side) -> Condition:
        """As `exceeds`, but right only where both sides are allowed."""
        pieces, a, b = self.pieces, self._flat(semiring, a), self._flat(semiring, b)
        if semiring.form is Form.LEXICOGRAPHIC:
            *heads, (last, part) = self._criteria(semiring)
            ahead = self.exceeds(last, part(a), part(b))
            for head, part in reversed(heads):
                first, second = part(a), part(b)
                tied = negation(pieces, self._ahead(head, second, first))
                ahead = either([self._ahead(head, first, second), every([tied, ahead])])
            return ahead
        if semiring.size == 2:
            return False
        if semiring.form is Form.SUM:
            return sum_less(pieces, self._costs(semiring, a), self._costs(semiring, b))
        if semiring.form is Form.PRODUCT:
            return product_less(pieces, self._finite(semiring, b), self._finite(semiring, a))
        if semiring.form is Form.MAX_MIN:
            return self._above_worst(semiring, a, b)
        levels = _levels(semiring)
        table = List(List(not semiring.leq(x, y) for y in levels) for x in levels)
        return pieces.make("index", table, self._numbered(semiring, a), self._numbered(semiring, b))

    def _above_worst(self, semiring: Semiring, a: Side, b: Side) -> Condition:
        """In a max-min semiring, some piece that only b has must be worse than all of a."""
        pieces, shared = self.pieces, set(a)
        a, b = [*a, semiring.one], [piece for piece in b if piece not in shared]
        if not b:
            return False
        ascending = isinstance(semiring, MaxMin) and semiring.ascending

        def numbers(side: Side) -> list[Piece]:
            if isinstance(semiring, MaxMin):
                return self._finite(semiring, side)
            ranks = sorted(_levels(semiring), key=semiring.sort_key)
            return pieces.mapped(side, semiring, ranks.index)

        worst = pieces.make("min" if ascending else "max", *map(pieces.term, numbers(b)))
        terms = map(pieces.term, numbers(a))
        return every(less(pieces, worst, t) if ascending else less(pieces, t, worst) for t in terms)

    def _finite(self, semiring: Semiring, side: Side, costs: bool = False) -> list[Piece]:
        """The levels as numbers, with `neutral` for `forbidden`, so that arithmetic is safe."""
        pieces, zero, one = self.pieces, semiring.zero, semiring.one

        def number(level: Level) -> Value:
            level = one if level == zero else level
            return semiring.cost(level) if costs else level

        def direct(term: Term) -> Value:
            if not isinstance(semiring, Numeric):
                return None
            own, found = term.type, term
            if not own.numeric or (semiring.form is Form.PRODUCT and own.low <= 0):
                found = pieces.make("if", pieces.make("==", term, zero), one, term)
            return pieces.make("negate", found) if costs and semiring.ascending else found

        return pieces.mapped(side, semiring, number, direct)

    def _costs(self, semiring: Semiring, side: Side) -> list[Piece]:
        return self._finite(semiring, side, costs=True)

    def _numbered(self, semiring: Semiring, side: Side) -> Value:
        """The place of the level among all levels, from 1, by the table of ×."""
        pieces, levels = self.pieces, _levels(semiring)
        place = {level: at for at, level in enumerate(levels, 1)}
        table = List(List(place[semiring.times(x, y)] for y in levels) for x in levels)
        total = place[semiring.one]
        for piece in pieces.mapped(side, semiring, place.__getitem__):
            total = pieces.make("index", table, total, pieces.term(piece))
        return total

    def _criteria(self, semiring: Semiring) -> list[_Criterion]:
        """The simpler semirings that this one is made of, each with the way to its pieces."""
        if semiring.form in (Form.PARETO, Form.LEXICOGRAPHIC):
            factors = enumerate(semiring.factors)
            return [(own, partial(self._component, semiring, at)) for at, own in factors]
        if semiring.total or semiring.bipolar or not semiring.idempotent:
            return []
        # In a distributive lattice, a level is known by the irreducible levels that it reaches.
        return [
            (BOOLEAN, partial(self.beating, semiring, level=level, ties=True))
            for level in _irreducible(semiring)
        ]

    def _component(self, semiring: Semiring, at: int, side: Side) -> list[Piece]:
        def direct(term: Term) -> Value:
            return self.pieces.make("index", term, at + 1)

        return self.pieces.mapped(side, semiring, itemgetter(at), direct, component=at)

    def _flat(self, semiring: Semiring, side: Side) -> list[Piece]:
        """With a term that combines levels, such as a sum of costs, taken apart."""
        word = "sum" if isinstance(semiring, Additive) else None
        if isinstance(semiring, MaxMin):
            word = "min" if semiring.ascending else "max"
        level = self.pieces.setting._replace(semiring=semiring).level

        def is_level(value: Value) -> bool:
            total, others, low, high, *_ = type_of(value)
            ends = [*(others or ()), *([low, high] if low <= high else [])]
            return total and others is not None and Failure not in map(type, map(level, ends))

        def parts(piece: Piece) -> Iterator[Piece]:
            combines = type(piece) is Term and piece.operation == word
            if combines and all(map(is_level, piece.arguments)):
                yield from (part for argument in piece.arguments for part in parts(argument))
            else:
                yield piece

        return [part for piece in side for part in parts(piece)]


def _levels(semiring: Semiring) -> list[Level]:
    if semiring.size is None or semiring.size > limits.get("levels"):
        raise Unstated
    return list(semiring.levels())


def _irreducible(semiring: Semiring) -> list[Level]:
    """The levels that are not the + of worse ones."""
    if isinstance(semiring, Subsets):
        return [frozenset({item}) for item in semiring.universe]
    levels = _levels(semiring)
    return [a for a in levels if a != semiring.sum(b for b in levels if semiring.better(a, b))]
