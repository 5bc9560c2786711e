"""Builds the condition that one leximin level is better than another, without sorting.

A leximin level is a sorted list of *entries*, which are levels of a base semiring. A *piece* is a
constant, a term or a constraint, seen as a function of the variables.
"""

from collections.abc import Sequence

from scspl.core.expressions.patterns import list_items
from scspl.core.expressions.terms import Operand, Term, level_operand
from scspl.model.crisp.cancelling import less
from scspl.model.crisp.conditions import Condition, either, every
from scspl.model.crisp.pieces import Piece, PieceFactory
from scspl.semirings import Level, components_of
from scspl.semirings.leximin import Leximin


def entries(pieces: PieceFactory, semiring: Leximin, side: Sequence[Piece]) -> list[Piece]:
    """All entries that the pieces in `side` contribute, each as a piece. Some may be neutral."""
    found: list[Piece] = []
    for piece in side:
        items = list_items(piece)
        found += _entries_of(pieces, semiring, piece) if items is None else items
    return found


def _entries_of(pieces: PieceFactory, semiring: Leximin, piece: Piece) -> list[Piece]:
    """For each position of the longest list that the piece can give, a piece for the entry there.

    Each call of `pieces.mapped` extracts the next position. It applies the first callback to each
    constant list in the piece, which also reveals the lengths, and the second to other subterms.
    """
    found: list[Piece] = []
    neutral, lengths_seen = semiring.base.one, [1]

    def next_entry_of_list(level: Level) -> Level:
        parts = components_of(level)
        lengths_seen.append(len(parts))
        return parts[len(found)] if len(found) < len(parts) else neutral

    def next_entry_of_term(term: Term) -> Operand | None:
        if term.type.others is None:  # The values are unknown, and may be lists.
            return None
        return level_operand(neutral) if found else term  # A scalar is a list of one entry.

    while len(found) < max(lengths_seen):
        found += pieces.mapped([piece], semiring, next_entry_of_list, next_entry_of_term)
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
