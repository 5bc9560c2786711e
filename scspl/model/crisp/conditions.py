"""Boolean combinations of conditions, where a condition may be a term or a table.

`and` and `or` are kept outside the terms, as `Connective`s, so that a table can reach the solver as
a table.
"""

from collections.abc import Callable, Collection, Hashable, Iterable, Iterator
from dataclasses import dataclass
from operator import not_
from typing import TypeAlias

from scspl.core import Constraint, Origin, Table
from scspl.core.constraint import Relabelling
from scspl.core.expressions.formula import Expression
from scspl.core.expressions.operators import FORBIDDEN, NEUTRAL
from scspl.core.expressions.patterns import as_junction, without_checks
from scspl.core.expressions.terms import Operand, Term
from scspl.model.crisp.pieces import Piece, PieceFactory
from scspl.semirings import Semiring

Condition: TypeAlias = Piece
"""A `Connective`, or a *piece* (a constant, a term or a constraint) with Boolean values."""


@dataclass(frozen=True)
class Connective:
    """The conjunction or the disjunction of two or more conditions."""

    conjunctive: bool
    parts: tuple[Condition, ...]


def _parts(condition: Condition, conjunctive: bool) -> Iterator[Condition]:
    """The conjuncts or disjuncts. A term that may be undefined is not split, as order matters."""
    if type(condition) is Term and condition.type.total:
        condition = without_checks(condition)
        if (junction := as_junction(condition)) and junction[0] == conjunctive:
            for part in junction[1]:
                yield from _parts(part, conjunctive)
            return
    if type(condition) is Connective and condition.conjunctive == conjunctive:
        yield from condition.parts
    elif condition is not conjunctive:
        yield condition


def _joined(conditions: Iterable[Condition], conjunctive: bool) -> Condition:
    """The conjunction or the disjunction, flattened and without repeats or constants."""
    parts = dict.fromkeys(part for whole in conditions for part in _parts(whole, conjunctive))
    if (not conjunctive) in parts:
        return not conjunctive
    if len(parts) < 2:
        return next(iter(parts), conjunctive)
    return Connective(conjunctive, tuple(parts))


def conjuncts(condition: Condition) -> list[Condition]:
    return list(_parts(condition, True))


def every(conditions: Iterable[Condition]) -> Condition:
    """The conjunction of the conditions."""
    return _joined(conditions, True)


def either(conditions: Iterable[Condition]) -> Condition:
    """The disjunction of the conditions, with their common conjuncts factored out."""
    alternatives = [conjuncts(condition) for condition in conditions if condition is not False]
    if not alternatives:
        return False
    shared = set(alternatives[0]).intersection(*alternatives[1:])
    rest = (every(part for part in parts if part not in shared) for parts in alternatives)
    return every([*(part for part in alternatives[0] if part in shared), _joined(rest, False)])


def negation(pieces: PieceFactory, condition: Condition) -> Condition:
    if type(condition) is Connective:
        parts = (negation(pieces, part) for part in condition.parts)
        return _joined(parts, not condition.conjunctive)
    if type(condition) is Table:
        return pieces.of(condition.relabelled(Relabelling(not_)))
    return pieces.negated(pieces.term(condition))


def not_implied(pieces: PieceFactory, wanted: Condition, known: Condition) -> Condition:
    """The conjuncts of `wanted` that are not among those of `known`. Small conjuncts are compared
    by their truth tables."""

    def meaning(part: Condition) -> Hashable:
        if type(part) is Connective:
            return part.conjunctive, frozenset(map(meaning, part.parts))
        table = pieces.as_factor(part)
        return part if table is None else (table.scope, table.array.astype(bool).tobytes())

    facts = set(conjuncts(known))
    if left := [part for part in conjuncts(wanted) if part not in facts]:
        meanings = set(map(meaning, facts))
        left = [part for part in left if meaning(part) not in meanings]
    return every(left)


def _given(condition: Condition, facts: Collection[Condition]) -> Condition:
    """The condition, simplified by the assumption that the `facts` are true."""
    if type(condition) is not Connective:
        return condition
    parts = (part in facts or _given(part, facts) for part in condition.parts)
    return _joined(parts, condition.conjunctive)


def requirements(
    pieces: PieceFactory, semiring: Semiring
) -> Callable[[Condition, Origin], list[Constraint]]:
    """A function that converts a condition into hard constraints of this semiring."""
    context = pieces.context._replace(semiring=semiring)
    change = Relabelling(lambda holds: semiring.one if holds else semiring.zero)

    def term(part: Condition) -> Operand:
        if type(part) is not Connective:
            return pieces.term(part)
        return pieces.make("and" if part.conjunctive else "or", *map(term, part.parts))

    def required(part: Condition, origin: Origin) -> Constraint:
        if isinstance(part, Constraint):
            return part.relabelled(change).moved(part.scope, origin)
        if type(test := term(part)) is not Term:
            return Table.constant(change.function(test), origin)
        level = pieces.raw_term("if", [test, NEUTRAL, FORBIDDEN])
        return Expression(level, context, origin, total=test.type.total)

    def state(condition: Condition, origin: Origin) -> list[Constraint]:
        parts = conjuncts(condition)
        facts = {part for part in parts if type(part) is not Connective}
        return [required(p, origin) for p in conjuncts(every(_given(p, facts) for p in parts))]

    return state
