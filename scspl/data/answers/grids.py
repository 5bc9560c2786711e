"""Finds an array's values on a sheet by their labels, however its rows and columns were moved. The
last index labels the columns, and the other indices label the rows."""

from collections.abc import Sequence

from scspl.base.errors import did_you_mean
from scspl.base.values import Set, Value, key, mention
from scspl.data.answers.collecting import Collector
from scspl.data.answers.spelling import Spellings
from scspl.data.sheet import Sheet, SheetRow

Element = tuple[tuple[Value, ...], str]
"""An index of an array, and the name of the variable at that index."""
_HEADER_SEARCH_ROWS = 30


class GridReader:
    def __init__(
        self, collector: Collector, sheet: Sheet, array: str, elements: Sequence[Element]
    ) -> None:
        self.collector, self.sheet, self.array = collector, sheet, array
        self.names = {key(index): name for index, name in elements}
        parts = zip(*(index for index, _ in elements), strict=True)
        self.axes = [Spellings(Set(values), collector.order) for values in parts]
        starts = (next(at for at, cell in enumerate(row.cells) if cell) for row in sheet.rows)
        self.margin = min(starts, default=0)  # The first column that is not empty.

    def read(self) -> None:
        rows, (*row_axes, column_axis) = self.sheet.rows, self.axes
        if not rows:
            return
        if not row_axes and not (len(rows) == 2 and len(self._labels(rows[0], 0)) > 2):
            self._read_list(column_axis)
            return
        at = self._header(len(row_axes))
        header, columns = rows[at], self._labels(rows[at], len(row_axes))
        if not columns:
            hint = f"the columns of `{self.array}` are {mention(column_axis.values)}"
            self._ignore(header, len(header.cells) - 1, f"the column `{header.cells[-1]}`", hint)
            return
        first = self._label_column(row_axes, rows[at + 1 :], min(columns))
        for column, cell in enumerate(header.cells):
            if cell and column >= first + len(row_axes) and column not in columns:
                similar = did_you_mean(cell, column_axis.symbols)
                self._ignore(header, column, f"the column `{cell}`", similar)
        for row in rows[at + 1 :]:
            if (start := self._index(row_axes, row, first)) is not None:
                for column, label in columns.items():
                    self._take((*start, label), row, column)

    def _read_list(self, axis: Spellings) -> None:
        """Read a one-dimensional array that has a row for each index."""
        rows = self.sheet.rows
        headers = (at for at, row in enumerate(rows[:_HEADER_SEARCH_ROWS]) if self._is_header(row))
        top = next(headers, None)
        body = rows if top is None else rows[top + 1 :]
        last = self.margin + 1 if top is None else rows[top].cells.index(self.array, 1)
        first = self._label_column([axis], body, last)
        for row in body:
            above = top is None and row is rows[0] and axis.find(row.cell(first)) is None
            if not above and (index := self._index([axis], row, first)) is not None:
                self._take(index, row, last)

    def _is_header(self, row: SheetRow) -> bool:
        """Whether the row has the array's name and no index. In a row with an index, the name could
        be a value."""
        labelled = self.axes[0].find(row.cell(self.margin)) is not None
        return self.array in row.cells[1:] and not labelled

    def _labels(self, row: SheetRow, skipped: int) -> dict[int, Value]:
        """The value of the last index for each column that this row labels with such a value."""
        cells = list(enumerate(row.cells))[self.margin + skipped :]
        found = ((at, self.axes[-1].find(cell)) for at, cell in cells if cell)
        return {at: label for at, label in found if label is not None}

    def _header(self, skipped: int) -> int:
        """Return the index of the header: the first row that starts with the array's name, or else
        the first with many column labels. Values in later rows may look like labels too."""
        top = self.sheet.rows[:_HEADER_SEARCH_ROWS]
        counts = [Set(self._labels(row, skipped).values()).size for row in top]
        corners = [row.cell(self.margin) for row in top]
        named = (at for at, corner in enumerate(corners) if counts[at] and corner == self.array)
        return next(named, next(at for at, count in enumerate(counts) if 2 * count >= max(counts)))

    def _label_column(self, axes: Sequence[Spellings], body: Sequence[SheetRow], end: int) -> int:
        """Return the first column of the row labels. The user may have added other columns."""

        def matches(first: int) -> int:
            found = ([a.find(r.cell(at)) for at, a in enumerate(axes, first)] for r in body[:200])
            return len({key(tuple(index)) for index in found if None not in index})

        return max(range(self.margin, end - len(axes) + 1), key=matches, default=self.margin)

    def _index(self, axes: Sequence[Spellings], row: SheetRow, first: int) -> list[Value] | None:
        """The index that a row's labels give. None, with a warning, if a label is unknown."""
        index = []
        for column, axis in enumerate(axes, first):
            if (part := axis.find(cell := row.cell(column))) is None:
                what = f"the row `{cell}`" if cell else "this row has no label, so it"
                self._ignore(row, column, what, did_you_mean(cell, axis.symbols))
                return None
            index.append(part)
        return index

    def _take(self, index: Sequence[Value], row: SheetRow, column: int) -> None:
        if name := self.names.get(key(tuple(index))):
            self.collector.take(name, row.cell(column), self.sheet.diagnose_at(row, column))
        elif row.cell(column):
            self._ignore(row, column, f"this element of `{self.array}`", None)

    def _ignore(self, row: SheetRow, column: int, what: str, hint: str | None) -> None:
        self.collector.ignore(self.sheet.diagnose_at(row, column), what, hint)
