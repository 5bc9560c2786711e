"""Draws the values of variables and outputs: arrays as coloured grids, and the rest as lists."""

import math
from collections.abc import Iterable, Iterator, Mapping, Sequence
from itertools import groupby, islice
from typing import NamedTuple

from scspl.base.grids import Grid, grid_of
from scspl.base.numbers import all_numbers
from scspl.base.values import OutputValue, Value, display_text
from scspl.report.assignments import NamedValues, is_tuple_list
from scspl.report.html.markup import Content, Html, cells, clip, element, join, omitted_note, table
from scspl.report.style import cell_width

COLOURS = 12
_MAX_CELLS, _MAX_SINGLE_VALUES, _MAX_LINES, _MAX_SLICES = 2400, 120, 200, 12
_PANEL_WIDTH, _LETTER_WIDTH, _PADDING = 1120, 8.2, 12
"""In pixels: the widths of a full panel and of a character, and the padding of a cell."""
_MAX_CELLS_PER_ELEMENT = 4
"""A ragged array is drawn as a list if its grid would have this many cells per element."""
_IDLE = frozenset({"off", "free", "none", "rest", "idle", "false", "no", "0", "-", "–", ""})
"""Values that mean "nothing here". They stay pale, so that the other values stand out."""


class _Cell(NamedTuple):
    words: str
    name: str


def binding(name: str, value: Content, key: int | None = None) -> Html:
    return element("span.binding", element("var", clip(name)), element("b", value, data_k=key))


def colours(values: Iterable[OutputValue]) -> dict[str, str]:
    """Return a CSS class for the text of each value, or no classes if there are too many values."""
    words = list(dict.fromkeys(map(display_text, values)))
    busy = [word for word in words if word.lower() not in _IDLE]
    if len(busy) > COLOURS:
        return {}
    return dict.fromkeys(words, "idle") | {word: f"colour{at}" for at, word in enumerate(busy)}


def colour_legend(names: Sequence[str]) -> Html | None:
    """Show the n-th name in the n-th colour, unless there is one name, or the colours repeat."""
    labels = (element(f"span.tag.colour{at}", clip(name)) for at, name in enumerate(names))
    return element("p.tags", labels) if 1 < len(names) <= COLOURS else None


class ValueRenderer(NamedTuple):
    """Both maps are by variable name. `former` has the old values of the changed variables."""

    domains: Mapping[str, Sequence[Value]] = {}
    former: Mapping[str, OutputValue] = {}

    def draw(self, items: Sequence[NamedValues]) -> Html:
        singles = [item for item in items if item.single and not is_tuple_list(item.entries[0][1])]
        pairs = element("p.bindings", map(self._pair, singles[:_MAX_SINGLE_VALUES]))
        others = [item for item in items if not item.single or is_tuple_list(item.entries[0][1])]
        drawn, room = [], _MAX_CELLS
        for item in others:
            if room > 0:
                drawn.append(_rows(item) if item.single else self._array(item, room))
                room -= len(item.entries)
        return join(
            pairs if singles else None,
            omitted_note(_MAX_SINGLE_VALUES, len(singles), "single values"),
            element("div.arrays", drawn) if drawn else None,
            omitted_note(len(drawn), len(others), "arrays"),
        )

    def _former_text(self, name: str) -> str | None:
        return f"was {clip(display_text(self.former[name]))}" if name in self.former else None

    def _pair(self, item: NamedValues) -> Html:
        pair = binding(item.name, clip(item.cells[0], 2000))
        was = self._former_text(item.name)
        return element("span.changed", pair, title=was) if was else pair

    def _array(self, item: NamedValues, limit: int) -> Html:
        entries = item.entries[:limit]
        labelled = [
            (index, _Cell(display_text(value), name))
            for (index, value), name in zip(entries, item.names, strict=False)
        ]
        depths = {len(index) for index, _ in entries}
        grid = grid_of(labelled)
        has_lists = any(isinstance(value, list) for _, value in entries)
        has_long_text = has_lists or max(len(cell.words) for _, cell in labelled) > 30
        sparse = len(grid.rows) * len(grid.columns) >= _MAX_CELLS_PER_ELEMENT * len(entries)
        if len(depths) > 1 or sparse or (has_long_text and depths == {1}):
            lines = ([_row_header(_label(i)), self._cell(cell, {})] for i, cell in labelled)
            return _listed(item.name, lines, len(item.entries), "elements")
        classes = {} if has_long_text else self._colours(item)
        slices = [(key, list(run)) for key, run in groupby(labelled, lambda entry: entry[0][:-2])]
        grids = [(item.name, grid)]
        if 1 < len(slices) <= _MAX_SLICES:
            grids = [
                (f"{item.name}[{_label(key)}]", grid_of((i[-2:], cell) for i, cell in run))
                for key, run in slices
            ]
        omitted = omitted_note(limit, len(item.entries), f"elements of {clip(item.name)}")
        return join((self._wrapped_grid(name, part, classes) for name, part in grids), omitted)

    def _colours(self, item: NamedValues) -> dict[str, str]:
        """Assign colours by the domain if it is small, so that all solutions share colours."""
        values = [value for _, value in item.entries]
        domain = self.domains.get(item.names[0], ())
        if len(domain) <= COLOURS and (classes := colours([*domain, *values])) and domain:
            return classes
        if all_numbers(values):  # Numbers get colours only if they repeat often.
            return colours(sorted(values)) if len(values) >= 4 * len(set(values)) else {}
        return colours(sorted(values, key=display_text))

    def _cell(self, cell: _Cell | None, classes: Mapping[str, str]) -> Html:
        if cell is None:
            return element("td.absent")
        was = self._former_text(cell.name)
        selector = ".".join(filter(None, ["td", classes.get(cell.words), was and "changed"]))
        return element(selector, clip(cell.words, 2000), title=was)

    def _wrapped_grid(
        self, name: str, grid: Grid[_Cell], classes: Mapping[str, str]
    ) -> Iterator[Html]:
        """Draw a grid. Columns that do not fit on the page continue in another table below."""
        heads = [clip(display_text(column)) for column in grid.columns]
        labels = [_label(row) for row in grid.rows]
        longest = max(cell_width(cell.words) for row in grid.cells for cell in row if cell)
        column_width = _LETTER_WIDTH * max(min(longest, 16), *map(cell_width, heads)) + _PADDING
        room = _PANEL_WIDTH - _LETTER_WIDTH * max(map(cell_width, labels)) - _PADDING
        fitting = max(1, int(room / column_width))
        step = math.ceil(len(heads) / math.ceil(len(heads) / fitting))
        kind = "div.array.wordy" if longest > 16 else "div.array"
        for at in range(0, len(heads), step):
            rows = (
                [_row_header(label), *(self._cell(cell, classes) for cell in row[at : at + step])]
                for label, row in zip(labels, grid.cells, strict=True)
            )
            header = ([""] if any(labels) else []) + heads[at : at + step]
            caption = element("var", clip(name), ", continued" if at else None)
            yield element(kind, caption, table(header, rows))


def _row_header(label: str) -> Html | None:
    return element("th", label, scope="row") if label else None


def _label(index: Sequence[Value]) -> str:
    return clip(", ".join(display_text(part) or '""' for part in index))


def _rows(item: NamedValues) -> Html:
    """Draw a list of tuples as a table."""
    rows = item.entries[0][1]
    assert is_tuple_list(rows)
    lines = (cells(*(clip(display_text(x), 400) for x in row)) for row in rows)
    return _listed(item.name, lines, len(rows), "rows")


def _listed(name: str, lines: Iterable[Content], total: int, what: str) -> Html:
    """Draw a table without a header. Each line is given as its cells."""
    body = element("tbody", (element("tr", line) for line in islice(lines, _MAX_LINES)))
    listed = element("table.listed", element("caption", clip(name)), body)
    return element("div", listed, omitted_note(_MAX_LINES, total, what))
