"""Conditions whose `and` and `or` stay apart from their parts, so that tables stay tables."""

from collections.abc import Callable, Collection, Hashable, Iterable, Iterator
from dataclasses import dataclass
from operator import not_
from typing import TypeAlias

from scspl.core import Constraint, Origin, Table
from scspl.core.constraint import Relabelling
from scspl.core.expressions.formula import Expression
from scspl.core.expressions.operators import FORBIDDEN, NEUTRAL
from scspl.core.expressions.terms import Operand, Term
from scspl.model.crisp.pieces import Piece, Pieces
from scspl.model.crisp.tables import spread
from scspl.semirings import Semiring

Condition: TypeAlias = Piece
"""A piece whose values are `true` and `false`, or a `Junction`."""


@dataclass(frozen=True)
class Junction:
    conjunctive: bool
    parts: tuple[Condition, ...]


def _parts(condition: Condition, conjunctive: bool) -> Iterator[Condition]:
    """Only a term that cannot fail is taken apart: in any other, one part may guard the next."""
    words = ("and", "all", "condition") if conjunctive else ("or", "any", "condition")
    if type(condition) is Junction and condition.conjunctive == conjunctive:
        yield from condition.parts
    elif type(condition) is Term and condition.operation in words and condition.type.total:
        for argument in condition.arguments:
            yield from _parts(argument, conjunctive)
    elif condition is not conjunctive:
        yield condition


def _joined(conditions: Iterable[Condition], conjunctive: bool) -> Condition:
    parts = dict.fromkeys(part for one in conditions for part in _parts(one, conjunctive))
    if (not conjunctive) in parts:
        return not conjunctive
    return Junction(conjunctive, tuple(parts)) if len(parts) > 1 else next(iter(parts), conjunctive)


def conjuncts(condition: Condition) -> list[Condition]:
    return list(_parts(condition, True))


def every(conditions: Iterable[Condition]) -> Condition:
    return _joined(conditions, True)


def either(conditions: Iterable[Condition]) -> Condition:
    """What all the alternatives demand is taken out in front."""
    alternatives = [conjuncts(one) for one in conditions if one is not False]
    if not alternatives:
        return False
    shared = set(alternatives[0]).intersection(*alternatives[1:])
    rest = (every(part for part in parts if part not in shared) for parts in alternatives)
    return every([*(part for part in alternatives[0] if part in shared), _joined(rest, False)])


def negation(pieces: Pieces, condition: Condition) -> Condition:
    if type(condition) is Junction:
        parts = (negation(pieces, part) for part in condition.parts)
        return _joined(parts, not condition.conjunctive)
    if type(condition) is Table:
        return pieces.of(condition.relabelled(Relabelling(not_)))
    return pieces.negated(pieces.term(condition))


def beyond(pieces: Pieces, wanted: Condition, known: Condition) -> Condition:
    """The conjuncts of `wanted` that are not among those of `known`, in these or other words."""

    def meaning(part: Condition) -> Hashable:
        if type(part) is Junction:
            return part.conjunctive, frozenset(map(meaning, part.parts))
        table = spread(pieces, part)
        return part if table is None else (table.scope, table.array.astype(bool).tobytes())

    facts = set(conjuncts(known))
    if left := [part for part in conjuncts(wanted) if part not in facts]:
        meanings = set(map(meaning, facts))
        left = [part for part in left if meaning(part) not in meanings]
    return every(left)


def _given(condition: Condition, facts: Collection[Condition]) -> Condition:
    if type(condition) is not Junction:
        return condition
    parts = (part in facts or _given(part, facts) for part in condition.parts)
    return _joined(parts, condition.conjunctive)


def requirements(
    pieces: Pieces, semiring: Semiring
) -> Callable[[Condition, Origin], list[Constraint]]:
    """Makes the hard constraints of this semiring that state a condition."""
    context = pieces.context._replace(semiring=semiring)
    change = Relabelling(lambda holds: semiring.one if holds else semiring.zero)

    def term(part: Condition) -> Operand:
        if type(part) is not Junction:
            return pieces.term(part)
        return pieces.make("and" if part.conjunctive else "or", *map(term, part.parts))

    def required(part: Condition, origin: Origin) -> Constraint:
        if isinstance(part, Constraint):
            return part.relabelled(change).moved(part.scope, origin)
        if type(test := term(part)) is not Term:
            return Table.constant(change.function(test), origin)
        level = pieces.copied("if", [test, NEUTRAL, FORBIDDEN])
        return Expression(level, context, origin, total=test.type.total)

    def state(condition: Condition, origin: Origin) -> list[Constraint]:
        parts = conjuncts(condition)
        facts = {part for part in parts if type(part) is not Junction}
        return [required(p, origin) for p in conjuncts(every(_given(p, facts) for p in parts))]

    return state
