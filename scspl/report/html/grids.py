"""Variables and outputs: an array as a coloured grid, groups as lists, the rest as pairs."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from itertools import groupby
from typing import NamedTuple

from scspl.base.grids import Grid, grid_of
from scspl.base.numbers import all_numbers
from scspl.base.values import OutputValue, Value, spoken
from scspl.report.assignments import NamedValues, is_tuple_list
from scspl.report.html.markup import Content, Html, cells, clip, element, join, left_out, table
from scspl.report.style import cell_width

COLOURS = 12
_CELLS, _PAIRS, _LINES, _BLOCKS = 2400, 120, 200, 12
_ROOM, _LETTER, _PADDING = 1120, 8.2, 12
"""In pixels: a panel across the page, a character in a grid, and what a cell adds to its text."""
_SPARSE = 4
"""A ragged array is listed if its grid has so many cells for each element."""
_IDLE = frozenset({"off", "free", "none", "rest", "idle", "false", "no", "0", "-", "–", ""})
"""Values that say that nothing happens. They stay pale, so that the pattern of the rest shows."""


class _Cell(NamedTuple):
    words: str
    name: str


def binding(name: str, value: Content, key: int | None = None) -> Html:
    return element("span.binding", element("var", clip(name)), element("b", value, data_k=key))


def colours(values: Iterable[OutputValue]) -> dict[str, str]:
    """A class for each value, by its spelling; none if there are too many to tell apart."""
    words = list(dict.fromkeys(map(spoken, values)))
    busy = [word for word in words if word.lower() not in _IDLE]
    if len(busy) > COLOURS:
        return {}
    return dict.fromkeys(words, "idle") | {word: f"colour{at}" for at, word in enumerate(busy)}


class Grids:
    def __init__(
        self, domains: Mapping[str, Sequence[Value]], former: Mapping[str, OutputValue]
    ) -> None:
        """By the names of variables. `former` has the values that were changed, to be marked."""
        self._domains, self._former = domains, former

    def draw(self, items: Sequence[NamedValues]) -> Html:
        singles = [item for item in items if item.single and not is_tuple_list(item.entries[0][1])]
        pairs = element("p.bindings", map(self._pair, singles[:_PAIRS])) if singles else None
        others = [item for item in items if not item.single or is_tuple_list(item.entries[0][1])]
        drawn, room = [], _CELLS
        for item in others:
            if room > 0:
                drawn.append(_rows(item) if item.single else self._array(item, room))
                room -= len(item.entries)
        return join(
            pairs,
            left_out(_PAIRS, len(singles), "single values"),
            element("div.arrays", drawn) if drawn else None,
            left_out(len(drawn), len(others), "arrays"),
        )

    def _was(self, name: str) -> str | None:
        return f"was {clip(spoken(self._former[name]))}" if name in self._former else None

    def _pair(self, item: NamedValues) -> Html:
        pair = binding(item.name, clip(item.cells[0], 2000))
        was = self._was(item.name)
        return element("span.changed", pair, title=was) if was else pair

    def _array(self, item: NamedValues, most: int) -> Html:
        entries = item.entries[:most]
        spelt = [
            (index, _Cell(spoken(value), name))
            for (index, value), name in zip(entries, item.names, strict=False)
        ]
        depths = {len(index) for index, _ in entries}
        grid = grid_of(spelt)
        groups = any(isinstance(value, list) for _, value in entries)
        wordy = groups or max(len(cell.words) for _, cell in spelt) > 30
        sparse = len(grid.rows) * len(grid.columns) >= _SPARSE * len(entries)
        if len(depths) > 1 or sparse or (wordy and depths == {1}):
            lines = (
                (element("th", _label(index), scope="row"), self._cell(cell, {}))
                for index, cell in spelt[:_LINES]
            )
            body = element("tbody", (element("tr", line) for line in lines))
            listed = element("table.listed", element("caption", clip(item.name)), body)
            return element("div", listed, left_out(_LINES, len(item.entries), "elements"))
        looks = {} if wordy else self._colours(item)
        blocks = [(key, list(own)) for key, own in groupby(spelt, lambda entry: entry[0][:-2])]
        if 1 < len(blocks) <= _BLOCKS:
            tables = [
                self._bands(
                    f"{item.name}[{_label(key)}]", grid_of((i[-2:], c) for i, c in own), looks
                )
                for key, own in blocks
            ]
        else:
            tables = [self._bands(item.name, grid, looks)]
        return join(tables, left_out(most, len(item.entries), f"elements of {clip(item.name)}"))

    def _colours(self, item: NamedValues) -> dict[str, str]:
        """By the domain where that is short, so that a value keeps its colour in each solution."""
        values = [value for _, value in item.entries]
        domain = self._domains.get(item.names[0], ())
        if len(domain) <= COLOURS and (looks := colours([*domain, *values])) and domain:
            return looks
        if all_numbers(values):  # Amounts, unless a few come back again and again.
            return colours(sorted(values)) if len(values) >= 4 * len(set(values)) else {}
        return colours(sorted(values, key=spoken))

    def _cell(self, cell: _Cell | None, looks: Mapping[str, str]) -> Html:
        if cell is None:
            return element("td.absent")
        was = self._was(cell.name)
        selector = ".".join(filter(None, ["td", looks.get(cell.words), was and "changed"]))
        return element(selector, clip(cell.words, 2000), title=was)

    def _bands(self, name: str, grid: Grid[_Cell], looks: Mapping[str, str]) -> Iterator[Html]:
        """Columns that do not fit across the page go on in a further table."""
        heads, labels = [clip(spoken(c)) for c in grid.columns], [_label(r) for r in grid.rows]
        longest = max(cell_width(cell.words) for row in grid.cells for cell in row if cell)
        pitch = _LETTER * max(min(longest, 16), *map(cell_width, heads)) + _PADDING
        fitting = max(1, int((_ROOM - _LETTER * max(map(cell_width, labels)) - _PADDING) / pitch))
        step = -(-len(heads) // -(-len(heads) // fitting))
        kind = "div.array.wordy" if longest > 16 else "div.array"
        for at in range(0, len(heads), step):
            rows = (
                [element("th", label, scope="row") if label else None]
                + [self._cell(cell, looks) for cell in row[at : at + step]]
                for label, row in zip(labels, grid.cells, strict=True)
            )
            header = [""] * any(labels) + heads[at : at + step]
            yield element(
                kind, element("var", clip(name) + ", continued" * (at > 0)), table(header, rows)
            )


def _label(index: Sequence[Value]) -> str:
    return clip(", ".join(spoken(part) or '""' for part in index))


def _rows(item: NamedValues) -> Html:
    """A list of tuples."""
    rows = item.entries[0][1]
    assert is_tuple_list(rows)
    lines = (element("tr", cells(*(clip(spoken(x), 400) for x in row))) for row in rows[:_LINES])
    listed = element("table.listed", element("caption", clip(item.name)), element("tbody", lines))
    return element("div", listed, left_out(_LINES, len(rows), "rows"))
