"""Draws a constraint's table as an SVG card: a matrix for two variables, and otherwise rows."""

import itertools
import math
from collections.abc import Callable, Iterable, Sequence

from scspl.core import Constraint, Variable
from scspl.core.constraint import Paletted
from scspl.report.assignments import value_text
from scspl.report.html.drawn_tables import Positions, UnusualTuples, unusual_tuples
from scspl.report.html.levels import Shades, short_level
from scspl.report.html.markup import Html, clip, element, join
from scspl.report.html.svg import Point, drawing, text, width_of
from scspl.report.style import counted
from scspl.semirings import Level

Key = Callable[[Positions | None], int | None]
"""Gives the stepper's key for the cell of a tuple, or for the whole card if called with None."""

_ROW_HEIGHT, _TITLE_HEIGHT = 24, 28
_MAX_SIDE, _MAX_ROWS, _MAX_ARITY = 8, 18, 5
"""The most values along a matrix's side, rows in a list, and variables in a drawn table."""
_MAX_SPARSE_ARITY = 16
"""The most variables in a table of which only the tuples with an unusual level are drawn."""


def drawn_tuples(scope: Sequence[Variable]) -> list[Positions]:
    if len(scope) > _MAX_ARITY:
        return []
    if len(scope) == 2:
        return list(itertools.product(*(range(min(v.size, _MAX_SIDE)) for v in scope)))
    ranges = (range(min(v.size, _MAX_ROWS)) for v in scope)
    return list(itertools.islice(itertools.product(*ranges), _MAX_ROWS))


def informative_rows(constraint: Constraint) -> UnusualTuples | None:
    """For a table that is too large to draw whole, return its tuples with an unusual level, if
    those are more informative than its first tuples."""
    scope = constraint.scope
    if len(scope) > _MAX_SPARSE_ARITY or len(drawn_tuples(scope)) == constraint.size:
        return None
    found = unusual_tuples(constraint, _MAX_ROWS)
    # A corner of a matrix shows more than a list that is cut short.
    informative = found and found.total and (len(scope) != 2 or found.total <= _MAX_ROWS)
    return found if informative else None


class TableCard:
    def __init__(
        self,
        name: str,
        scope: Sequence[Variable],
        levels: dict[Positions, Level],
        shades: Shades,
        later: Iterable[Level] = (),
        key: Key = lambda _: None,
        listed: UnusualTuples | None = None,
    ) -> None:
        """The cells are wide enough for the `later` levels, which the stepper will put in them.

        With `listed`, `levels` has the unusual tuples, and a footer gives the level of all others.
        """
        self.name, self.scope, self.levels = name, tuple(scope), levels
        self._shades, self._key = shades, key
        self._matrix = len(scope) == 2 and bool(levels) and not listed
        self._values = [
            {row[n]: clip(value_text(variable.domain[row[n]]), 30) for row in levels}
            for n, variable in enumerate(scope if levels else ())
        ]
        names = [clip(variable.name, 30) for variable in scope[:_MAX_SPARSE_ARITY]]
        shown = {*levels.values(), *later}
        level_width = width_of(*(short_level(shades.semiring, level) for level in shown))
        if self._matrix:
            self._header = [f"{names[0]} \\ {names[1]}", *self._values[1].values()]
            first = width_of(self._header[0], *self._values[0].values())
            widths = [first, *(max(level_width, width_of(words)) for words in self._header[1:])]
            rows = 1 + len(self._values[0])
        else:
            self._header = [*names, ""] if scope and levels else []
            pairs = zip(names, self._values, strict=False)
            widths = [*(width_of(name, *values.values()) for name, values in pairs), level_width]
            rows = len(levels) + bool(self._header)
        self._footer: list[str] = []
        if not levels:
            self._footer = [f"a formula over {counted(len(scope), 'variable')}"]
        elif listed:
            more = listed.total - len(levels)
            self._footer = [f"and {counted(more, 'more row')}"] if more > 0 else []
            self._footer.append(f"other tuples: {short_level(shades.semiring, listed.usual)}")
        elif len(levels) < (size := math.prod(v.size for v in scope)):
            self._footer = [f"{len(levels)} of {size:,} tuples"]
        self.whole = not self._footer
        min_width = max(width_of(clip(name)), 0.87 * width_of(*self._footer)) + 20
        spare = max(14, (min_width - sum(widths)) / len(widths))
        self._edges = [0.0, *itertools.accumulate(width + spare for width in widths)]
        self.width = self._edges[-1]
        self.height = _TITLE_HEIGHT + _ROW_HEIGHT * (rows + len(self._footer)) + 4

    @classmethod
    def of(cls, constraint: Constraint, shades: Shades, key: Key = lambda _: None) -> "TableCard":
        # A formula is not evaluated, as it may be undefined on a tuple that no solver visited.
        rows = drawn_tuples(constraint.scope) if isinstance(constraint, Paletted) else []
        listed = informative_rows(constraint)
        levels = {row: constraint.level_at(row) for row in (listed.first if listed else rows)}
        return cls(constraint.name, constraint.scope, levels, shades, key=key, listed=listed)

    def _centre(self, column: int, row: int) -> Point:
        left, right = self._edges[column : column + 2]
        return (left + right) / 2, _TITLE_HEIGHT + _ROW_HEIGHT * (row + 0.5)

    def _cell(self, column: int, row: int, values: Positions) -> Html:
        level, (left, right) = self.levels[values], self._edges[column : column + 2]
        y = _TITLE_HEIGHT + _ROW_HEIGHT * row + 1
        box = element("rect", x=left + 2, y=y, width=right - left - 5, height=_ROW_HEIGHT - 2)
        words = text(self._centre(column, row), short_level(self._shades.semiring, level))
        shade = self._shades.of(level)
        return element("g.cell", box, words, data_s=shade, data_k=self._key(values))

    def draw(self, corner: Point) -> Html:
        parts = [text(self._centre(at, 0), word, "head") for at, word in enumerate(self._header)]
        if self._matrix:
            parts += [text(self._centre(0, at + 1), w, "head") for at, w in self._values[0].items()]
            parts += [self._cell(row[1] + 1, row[0] + 1, row) for row in self.levels]
        else:
            for line, row in enumerate(self.levels, bool(self._header)):
                for column, at in enumerate(row):
                    parts.append(text(self._centre(column, line), self._values[column][at]))
                parts.append(self._cell(len(row), line, row))
        for at, words in enumerate(reversed(self._footer)):
            y = self.height - 15 - _ROW_HEIGHT * at
            parts.append(text((self.width / 2, y), words, "small"))
        return element(
            "g.card",
            element("title", clip(self.name, 300)),
            element("rect.frame", width=self.width, height=self.height, rx=7),
            text((self.width / 2, 15), clip(self.name), "name"),
            parts,
            transform=f"translate({corner[0]:.1f} {corner[1]:.1f})",
            data_k=self._key(None),
        )


def gallery(cards: Iterable[TableCard]) -> Html:
    alone = (
        drawing("tile", (c.width + 4, c.height + 4), clip(c.name), c.draw((2, 2)), zoom=1)
        for c in cards
    )
    return element("div.gallery.follow", join(alone))
