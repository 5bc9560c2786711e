"""The leximin order as a condition on the variables. It counts entries, and so needs no sorting."""

from collections.abc import Sequence

from scspl.core.expressions.patterns import list_items
from scspl.core.expressions.terms import Operand, Term, level_operand
from scspl.model.crisp.cancelling import less
from scspl.model.crisp.conditions import Condition, either, every
from scspl.model.crisp.pieces import Piece, PieceFactory
from scspl.semirings import Level, components_of
from scspl.semirings.leximin import Leximin


def entries(pieces: PieceFactory, semiring: Leximin, side: Sequence[Piece]) -> list[Piece]:
    """The entries of the leximin list, as pieces of the base semiring. Some may be neutral."""
    found: list[Piece] = []
    for piece in side:
        items = list_items(piece)
        found += _entries_of(pieces, semiring, piece) if items is None else items
    return found


def _entries_of(pieces: PieceFactory, semiring: Leximin, piece: Piece) -> list[Piece]:
    """One piece for each position of the longest list that the piece can give."""
    found: list[Piece] = []
    neutral, lengths = semiring.base.one, [1]

    def entry(level: Level) -> Level:
        parts = components_of(level)
        lengths.append(len(parts))
        return parts[len(found)] if len(found) < len(parts) else neutral

    def on_term(term: Term) -> Operand | None:
        if term.type.others is None:  # It may be a list.
            return None
        return level_operand(neutral) if found else term

    while len(found) < max(lengths):
        found += pieces.mapped([piece], semiring, entry, on_term)
    return found


def fairer(
    pieces: PieceFactory, a: Sequence[Operand], b: Sequence[Operand], neutral: Operand
) -> Condition:
    """The condition that a is better than b in leximin. Entries are numbers, and larger is worse.

    That holds if, for some entry y of b, b has more entries that are at least as bad as y, and a
    does not have more at any threshold that is worse than y.
    """
    a, b = ([v for v in side if type(v) is Term or v != neutral] for side in (a, b))

    def at_least(x: Operand, y: Operand) -> Operand:
        return pieces.negated(less(pieces, x, y))

    def count(side: Sequence[Operand], threshold: Operand) -> Operand:
        return pieces.make("count", *(at_least(entry, threshold) for entry in side))

    no_more = {x: at_least(count(b, x), count(a, x)) for x in a}

    def decides(y: Operand) -> Condition:
        fewer = less(pieces, neutral, y), less(pieces, count(a, y), count(b, y))
        return every([*fewer, *(either([at_least(y, x), no_more[x]]) for x in no_more)])

    return either(map(decides, dict.fromkeys(b)))
