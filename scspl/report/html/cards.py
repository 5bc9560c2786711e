"""A constraint's table as a drawing: a matrix for two variables, else a list of rows."""

import itertools
import math
from collections.abc import Callable, Iterable, Sequence

from scspl.core import Constraint, Variable
from scspl.core.constraint import Paletted
from scspl.report.assignments import shown
from scspl.report.html.levels import Shades, short
from scspl.report.html.markup import Html, Point, clip, drawing, element, join, text, width_of
from scspl.report.html.tables import Positions, UnusualTuples, exceptions
from scspl.report.style import counted
from scspl.semirings import Level

Key = Callable[[Positions | None], int | None]

_ROW, _TITLE = 24, 28
_SIDE, _ROWS, _ARITY = 8, 18, 5
"""The most values along a matrix's side, rows in a list, and variables in a drawn table."""
_LISTED = 16
"""The most variables in a table that is drawn by its exceptions."""


def drawn_tuples(scope: Sequence[Variable]) -> list[Positions]:
    if len(scope) > _ARITY:
        return []
    if len(scope) == 2:
        return list(itertools.product(*(range(min(v.size, _SIDE)) for v in scope)))
    ranges = (range(min(v.size, _ROWS)) for v in scope)
    return list(itertools.islice(itertools.product(*ranges), _ROWS))


def telling_rows(constraint: Constraint) -> UnusualTuples | None:
    """For a table that is too big to draw, the rows that say more than its first ones would."""
    scope = constraint.scope
    if len(scope) > _LISTED or len(drawn_tuples(scope)) == constraint.size:
        return None
    found = exceptions(constraint, _ROWS)
    # A corner of a matrix shows more than a list that is cut short.
    return found if found and found.total and (len(scope) != 2 or found.total <= _ROWS) else None


class Card:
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
        """The cells leave room for the `later` levels. `key` names them, and the whole card.

        With `listed`, the levels are those of its rows, and a line stands for all others.
        """
        self.name, self.scope, self.levels = name, tuple(scope), levels
        self._shades, self._key = shades, key
        self._matrix = len(scope) == 2 and bool(levels) and not listed
        self._values = [
            {at: clip(shown(v.domain[at]), 30) for at in dict.fromkeys(row[n] for row in levels)}
            for n, v in enumerate(scope if levels else ())
        ]
        names = [clip(variable.name, 30) for variable in scope[:_LISTED]]
        room = width_of(*(short(shades.semiring, x) for x in {*levels.values(), *later}))
        if self._matrix:
            self._header = [f"{names[0]} \\ {names[1]}", *self._values[1].values()]
            first = width_of(self._header[0], *self._values[0].values())
            widths = [first, *(max(room, width_of(words)) for words in self._header[1:])]
            rows = 1 + len(self._values[0])
        else:
            self._header = [*names, ""] if scope and levels else []
            pairs = zip(names, self._values, strict=False)
            widths = [*(width_of(name, *values.values()) for name, values in pairs), room]
            rows = len(levels) + bool(self._header)
        self._footer: list[str] = []
        if not levels:
            self._footer = [f"a formula over {counted(len(scope), 'variable')}"]
        elif listed:
            more = listed.total - len(levels)
            self._footer = [f"and {counted(more, 'more row')}"] * (more > 0)
            self._footer.append(f"any other: {short(shades.semiring, listed.usual)}")
        elif len(levels) < (size := math.prod(v.size for v in scope)):
            self._footer = [f"{len(levels)} of {size:,} tuples"]
        self.whole = not self._footer
        least = max(width_of(clip(name)), 0.87 * width_of(*self._footer)) + 20
        spare = max(14, (least - sum(widths)) / len(widths))
        self._edges = [0.0, *itertools.accumulate(width + spare for width in widths)]
        self.width = self._edges[-1]
        self.height = _TITLE + _ROW * (rows + len(self._footer)) + 4

    @classmethod
    def of(cls, constraint: Constraint, shades: Shades, key: Key = lambda _: None) -> "Card":
        # A formula is not called: it may fail on a tuple that no solver met.
        rows = drawn_tuples(constraint.scope) if isinstance(constraint, Paletted) else []
        listed = telling_rows(constraint)
        levels = {row: constraint.level_at(row) for row in (listed.first if listed else rows)}
        return cls(constraint.name, constraint.scope, levels, shades, key=key, listed=listed)

    def _centre(self, column: int, row: int) -> Point:
        return (self._edges[column] + self._edges[column + 1]) / 2, _TITLE + _ROW * (row + 0.5)

    def _cell(self, column: int, row: int, values: Positions) -> Html:
        level, (left, right) = self.levels[values], self._edges[column : column + 2]
        box = element(
            "rect", x=left + 2, y=_TITLE + _ROW * row + 1, width=right - left - 5, height=_ROW - 2
        )
        words = text(self._centre(column, row), short(self._shades.semiring, level))
        return element(
            "g.cell", box, words, data_s=self._shades.of(level), data_k=self._key(values)
        )

    def draw(self, corner: Point) -> Html:
        parts = [text(self._centre(at, 0), word, "head") for at, word in enumerate(self._header)]
        if self._matrix:
            parts += [text(self._centre(0, at + 1), w, "head") for at, w in self._values[0].items()]
            parts += [self._cell(row[1] + 1, row[0] + 1, row) for row in self.levels]
        else:
            for line, row in enumerate(self.levels, bool(self._header)):
                parts += [
                    text(self._centre(n, line), self._values[n][at]) for n, at in enumerate(row)
                ]
                parts.append(self._cell(len(row), line, row))
        for at, words in enumerate(reversed(self._footer)):
            parts.append(text((self.width / 2, self.height - 15 - _ROW * at), words, "small"))
        return element(
            "g.card",
            element("title", clip(self.name, 300)),
            element("rect.frame", width=self.width, height=self.height, rx=7),
            text((self.width / 2, 15), clip(self.name), "name"),
            parts,
            transform=f"translate({corner[0]:.1f} {corner[1]:.1f})",
            data_k=self._key(None),
        )


def gallery(cards: Iterable[Card]) -> Html:
    alone = (
        drawing("tile", (c.width + 4, c.height + 4), clip(c.name), c.draw((2, 2)), zoom=1)
        for c in cards
    )
    return element("div.gallery.follow", join(alone))
