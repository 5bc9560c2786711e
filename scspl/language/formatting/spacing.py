"""The formatter's first step: decides the spaces and line breaks before each token."""

import re
import unicodedata
from collections.abc import Sequence
from dataclasses import dataclass

from scspl.language.parsing.lexer import Token
from scspl.language.parsing.offsets import Offsets

LINE_END = re.compile("\r\r\n|\r\n|[\r\n\x85\u2028\u2029]")
OPENERS, CLOSERS = ("(", "[", "{"), (")", "]", "}")

_MOST_BREAKS = 3
_COMMENT = re.compile(r"#(?:[^\n]*\S)?")
_ARITHMETIC = ("+", "-", "*", "/", "^")


@dataclass(slots=True)
class SpacedToken:
    """A token, with the comments and white space before it. An empty last token holds the comments
    at the end of the file."""

    sign: str
    """The normalised keyword, operator or punctuation; empty for a name or a literal."""
    written: str
    comments: Sequence[tuple[int, str]]
    """The comments before the token, each with the number of line ends before it."""
    breaks: int
    """The line ends before the token."""
    touching: bool
    """The author wrote no white space before the token."""
    space: bool = True
    block: bool = False
    """The token is a brace of a block, not of a set or a map."""
    partner: int = 0
    """For a bracket, the index of the matching bracket."""

    @property
    def ends_value(self) -> bool:
        return not self.sign or self.sign in CLOSERS


def width(text: str) -> int:
    """The display width of the text, in the columns of a terminal or an editor."""
    if text.isascii():
        return len(text)
    seen = (c for c in text if unicodedata.category(c) not in ("Mn", "Me", "Cf"))
    return sum(2 if unicodedata.east_asian_width(c) in "WF" else 1 for c in seen)


def spaced_tokens(offsets: Offsets, tokens: Sequence[Token]) -> list[SpacedToken]:
    """The tokens with their comments, their matching brackets and the spacing decided."""

    def breaks(start: int, end: int) -> int:
        if offsets.text.find("\n", start, end) < 0:
            return 0
        return min(len(LINE_END.findall(offsets.spelling(start, end))), _MOST_BREAKS)

    pieces, at, size = [], 0, len(offsets.text)
    for start, end, kind, word, node in (*tokens, Token(size, size, "NAME", "")):
        comments = []
        for match in _COMMENT.finditer(offsets.text, at, start):
            comments.append((breaks(at, match.start()), offsets.spelling(*match.span())))
            at = match.end()
        sign = "" if kind == "NAME" or node is not None else word
        written = offsets.spelling(start, end)
        pieces.append(SpacedToken(sign, written, comments or (), breaks(at, start), at == start))
        at = end
    _pair_brackets(pieces)
    for at in range(1, len(pieces) - 1):
        _space(pieces, at)
    for at, piece in enumerate(pieces):
        if piece.sign == "..":
            _tighten_range(pieces, at, -1)
            _tighten_range(pieces, at, 1)
    return pieces


def is_branching(pieces: Sequence[SpacedToken], at: int) -> bool:
    """Whether this is the `else` of an `if` statement."""
    return pieces[at].sign == "else" and pieces[at - 1].sign == "}" and pieces[at - 1].block


def _pair_brackets(pieces: Sequence[SpacedToken]) -> None:
    opened = []
    for at, piece in enumerate(pieces):
        if piece.sign in OPENERS:
            before = pieces[at - 1]
            opens = before.ends_value or before.sign == "lattice" or is_branching(pieces, at - 1)
            piece.block = piece.sign == "{" and opens
            opened.append(at)
        elif piece.sign in CLOSERS:
            piece.partner = opened.pop()
            opener = pieces[piece.partner]
            opener.partner, piece.block = at, opener.block


def _space(pieces: Sequence[SpacedToken], at: int) -> None:
    """Decide whether the token at this index has a space or a line break before it."""
    before, piece, after = pieces[at - 1 : at + 2]
    attached = (
        piece.sign in (",", ";", ":")
        or not {"..", "."}.isdisjoint((before.sign, piece.sign))
        or (piece.sign in ("(", "[") and before.ends_value)
        or (before.sign in ("-", "+") and not pieces[at - 2].ends_value)
        or (before.sign in OPENERS and piece.sign in CLOSERS)
    )
    inside = (before.sign in OPENERS and not before.block) or (
        piece.sign in CLOSERS and not piece.block
    )
    piece.space = not (attached or inside or _is_compact(pieces, at) or _is_compact(pieces, at - 1))
    stays_on_line = piece.sign == "->" or (piece.block and piece.sign == "{")
    stays_on_line = stays_on_line or is_branching(pieces, at) or is_branching(pieces, at - 1)
    if not piece.comments and (attached or stays_on_line):
        if piece.sign == "," and not after.comments:
            after.breaks = max(after.breaks, piece.breaks)
        piece.breaks = 0


def _is_compact(pieces: Sequence[SpacedToken], at: int) -> bool:
    """Whether this is the operator in `8/9` or `x^2`. The formatter adds no spaces there."""
    piece = pieces[at]
    if piece.sign not in ("/", "^") or not (piece.touching and pieces[at + 1].touching):
        return False
    return piece.sign == "^" or all(pieces[at + side].written[0].isdigit() for side in (-1, 1))


def _tighten_range(pieces: Sequence[SpacedToken], at: int, step: int) -> None:
    """Remove the spaces in one end of a range: `i+1..n`, as `i + 1..n` looks like `i + (1..n)`."""
    while True:
        at += step
        piece = pieces[at]
        if piece.sign in (OPENERS if step > 0 else CLOSERS) and not piece.block:
            at = piece.partner
        elif piece.sign in _ARITHMETIC:
            pieces[at + 1].space = False
            piece.space &= not pieces[at - 1].ends_value
        elif piece.sign not in ("", "."):
            return
