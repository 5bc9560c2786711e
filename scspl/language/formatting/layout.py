"""The formatter's second step: breaks the spaced tokens into lines, and indents and aligns them."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from itertools import accumulate, groupby

from scspl.language.formatting.spacing import CLOSERS, OPENERS, SpacedToken, width

INDENT, CONTINUATION, LINE = 2, 4, 100

_FURTHEST = 72
"""Nothing is aligned to a column beyond this, so one long line cannot push out all the others."""


@dataclass(slots=True)
class _Line:
    indent: int = 0
    cells: list[list[str]] = field(default_factory=lambda: [[]])
    """A new cell starts at each row and arrow of a table."""
    table: int | None = None
    """The index of the brace that opens the table, if the line holds rows of one."""
    comment: str = ""


@dataclass(slots=True)
class _Frame:
    """The whole file, or a bracket that is open."""

    kind: str
    """`statements`, `rows` or `members` for a block of several lines; otherwise `brackets`."""
    outer: int
    inner: int
    """The indentation of the closing bracket, and of what is inside."""
    opener: int = 0
    grid: bool = False
    """Several rows may stay on one line, if the author wrote them so."""
    first: str | None = None
    """The `sign` of the first token of the current statement or row; None between statements."""


def lay_out(pieces: Sequence[SpacedToken]) -> list[str]:
    lines = _Layout(pieces).run()
    return list(_with_comments(lines, _aligned(lines)))


class _Layout:
    """Places the tokens on lines in one pass, with a stack of the open brackets."""

    def __init__(self, pieces: Sequence[SpacedToken]) -> None:
        self.pieces = pieces
        self.lines: list[_Line] = []
        self.frames = [_Frame("statements", 0, 0)]
        self.column = 0
        self._ends = list(accumulate(width(piece.written) + piece.space for piece in pieces))
        self._breaks = list(accumulate(piece.breaks for piece in pieces))

    def run(self) -> list[_Line]:
        for at, piece in enumerate(self.pieces[:-1]):
            self._place(piece)
            frame = self.frames[-1]
            if piece.sign in OPENERS:
                self.frames.append(self._opened(at))
            elif piece.sign in CLOSERS:
                self.frames.pop()
                # The statement continues after a lattice in an abstraction's signature, and before
                # an `else`.
                ends = piece.block and self.pieces[at + 1].sign not in ("{", "=", "->", "else")
                if ends and self.frames[-1].kind == "statements":
                    self.frames[-1].first = None
            elif piece.sign == ";":
                frame.first = None
        self._comments(self.pieces[-1], 0)
        return self.lines

    def _place(self, piece: SpacedToken) -> None:
        """Write one token, on a new line if necessary."""
        frame = self.frames[-1]
        block, closes = frame.kind != "brackets", piece.sign in CLOSERS
        starts = block and frame.first is None and not closes and piece.sign != ";"
        is_else = piece.sign == "else" and frame.first == "if"
        continues = block and frame.first is not None and not closes and not is_else
        indent = frame.inner + CONTINUATION if continues else frame.inner
        self._comments(piece, indent)
        if piece.breaks or not self.lines or (starts and not frame.grid) or (block and closes):
            self._new_line(piece.breaks, frame.outer if closes else indent)
            if starts and frame.kind == "rows":
                self.lines[-1].table = frame.opener
        else:
            if self.lines[-1].table == frame.opener and (starts or piece.sign == "->"):
                self.lines[-1].cells.append([])
            self._write(" " if piece.space else "")
        self._write(piece.written)
        if starts:
            frame.first = piece.sign

    def _comments(self, piece: SpacedToken, indent: int) -> None:
        for breaks, comment in piece.comments:
            if breaks or not self.lines:
                self._new_line(breaks, indent)
                self._write(comment)
            else:
                self.lines[-1].comment = comment

    def _new_line(self, breaks: int, indent: int) -> None:
        if self.lines:
            self.lines += [_Line() for _ in range(breaks - 1)]
        self.lines.append(_Line(indent))
        self.column = indent

    def _write(self, text: str) -> None:
        self.lines[-1].cells[-1].append(text)
        self.column += width(text)

    def _opened(self, at: int) -> _Frame:
        """The frame for the opening bracket at this index."""
        piece, following, parent = self.pieces[at], self.pieces[at + 1], self.frames[-1]
        line, last = self.lines[-1], piece.partner
        if piece.block:
            too_long = self.column + self._ends[last] - self._ends[at] > LINE and last > at + 1
            if too_long or self._breaks[last] > self._breaks[at]:
                kinds = {"for": "statements", "if": "statements", "constraint": "rows"}
                lattice = self.pieces[at - 1].sign == "lattice"
                kind = "members" if lattice else kinds.get(parent.first or "", "members")
                outer = line.indent if parent.kind == "brackets" else parent.inner
                grid = kind == "rows" and following.breaks > 0
                return _Frame(kind, outer, outer + INDENT, at, grid)
        # Alignment may still move the text after an arrow, so do not indent to its column.
        hangs = following.breaks or self.column > _FURTHEST or len(line.cells) > 1
        return _Frame("brackets", line.indent, line.indent + INDENT if hangs else self.column, at)


def _aligned(lines: Sequence[_Line]) -> list[str]:
    """The code of each line, with each table's cells in columns."""
    rows = [["".join(cell) for cell in line.cells] for line in lines]
    widths: defaultdict[tuple[int | None, int], int] = defaultdict(int)
    for line, row in zip(lines, rows, strict=True):
        for at, cell in enumerate(row[:-1]):
            if widths[line.table, at] < width(cell) <= _FURTHEST:
                widths[line.table, at] = width(cell)
    return [
        " " * line.indent
        + "".join(_padded(cell, widths[line.table, at]) for at, cell in enumerate(row[:-1]))
        + row[-1]
        for line, row in zip(lines, rows, strict=True)
    ]


def _with_comments(lines: Sequence[_Line], code: Sequence[str]) -> Iterator[str]:
    """Append the comments, aligning those at the ends of consecutive lines."""
    for _, group in groupby(zip(lines, code, strict=True), lambda pair: bool(pair[0].comment)):
        run = list(group)
        column = max((w for _, text in run if (w := width(text)) <= _FURTHEST), default=0)
        for line, text in run:
            yield f"{_padded(text, column)}  {line.comment}" if line.comment else text


def _padded(text: str, columns: int) -> str:
    return text + " " * (columns - width(text))
