"""Finds an array's values on a sheet by their labels, however its rows and columns were moved."""

from collections.abc import Sequence

from scspl.base.errors import did_you_mean
from scspl.base.values import Set, Value, key, mention
from scspl.data.answers.collecting import Collector
from scspl.data.answers.spelling import Spellings
from scspl.data.sheet import Sheet, SheetRow

_HEADER_SEARCH_ROWS = 30


class GridReader:
    """Reads one array. `elements` pairs each index with the name of its variable."""

    def __init__(
        self,
        sheet: Sheet,
        array: str,
        elements: Sequence[tuple[tuple[Value, ...], str]],
        order: str | None,
    ) -> None:
        self.sheet, self.array = sheet, array
        self.names = {key(index): name for index, name in elements}
        parts = zip(*(index for index, _ in elements), strict=True)
        self.axes = [Spellings(Set(values), order) for values in parts]
        starts = (next(at for at, cell in enumerate(row.cells) if cell) for row in sheet.rows)
        self.margin = min(starts, default=0)

    def read(self, collector: Collector) -> None:
        rows, (*row_axes, column_axis) = self.sheet.rows, self.axes
        if not rows:
            return
        if not row_axes and not (len(rows) == 2 and len(self._labels(rows[0], 0)) > 2):
            self._read_list(collector, column_axis)
            return
        at = self._header(len(row_axes))
        header, columns = rows[at], self._labels(rows[at], len(row_axes))
        if not columns:
            last = len(header.cells) - 1
            hint: str | None = f"the columns of `{self.array}` are {mention(column_axis.values)}"
            what = f"the column `{header.cells[last]}`"
            collector.ignore(self.sheet.placer(header, last), what, hint)
            return
        first = self._label_column(row_axes, rows[at + 1 :], min(columns))
        for column, cell in enumerate(header.cells):
            if cell and column >= first + len(row_axes) and column not in columns:
                hint = did_you_mean(cell, column_axis.symbols)
                collector.ignore(self.sheet.placer(header, column), f"the column `{cell}`", hint)
        for row in rows[at + 1 :]:
            if (start := self._index(collector, row_axes, row, first)) is not None:
                for column, label in columns.items():
                    self._take(collector, (*start, label), row, column)

    def _read_list(self, collector: Collector, axis: Spellings) -> None:
        """Read a one-dimensional array that has a row for each index."""
        rows = self.sheet.rows
        headers = (at for at, row in enumerate(rows[:_HEADER_SEARCH_ROWS]) if self._is_header(row))
        top = next(headers, None)
        body = rows if top is None else rows[top + 1 :]
        last = self.margin + 1 if top is None else rows[top].cells.index(self.array, 1)
        first = self._label_column([axis], body, last)
        for row in body:
            above = top is None and row is rows[0] and axis.find(row.cell(first)) is None
            if not above and (index := self._index(collector, [axis], row, first)) is not None:
                self._take(collector, index, row, last)

    def _is_header(self, row: SheetRow) -> bool:
        """Whether the row has the array's name and no index. In a row with an index, the name could
        be a value."""
        labelled = self.axes[0].find(row.cell(self.margin)) is not None
        return self.array in row.cells[1:] and not labelled

    def _labels(self, row: SheetRow, skipped: int) -> dict[int, Value]:
        cells = list(enumerate(row.cells))[self.margin + skipped :]
        found = ((at, self.axes[-1].find(cell)) for at, cell in cells if cell)
        return {at: label for at, label in found if label is not None}

    def _header(self, skipped: int) -> int:
        """Return the index of the header: the first row that starts with the array's name, or else
        the first with many column labels. Values in later rows may look like labels too."""
        top = self.sheet.rows[:_HEADER_SEARCH_ROWS]
        counts = [Set(self._labels(row, skipped).values()).size for row in top]
        named = (
            at for at, row in enumerate(top) if counts[at] and row.cell(self.margin) == self.array
        )
        return next(named, next(at for at, count in enumerate(counts) if 2 * count >= max(counts)))

    def _label_column(self, axes: Sequence[Spellings], body: Sequence[SheetRow], end: int) -> int:
        """Return the first column of the row labels. The user may have added other columns."""

        def matches(first: int) -> int:
            found = (
                [a.find(row.cell(first + at)) for at, a in enumerate(axes)] for row in body[:200]
            )
            return len({key(tuple(index)) for index in found if None not in index})

        return max(range(self.margin, end - len(axes) + 1), key=matches, default=self.margin)

    def _index(
        self, collector: Collector, axes: Sequence[Spellings], row: SheetRow, first: int
    ) -> tuple[Value, ...] | None:
        index = []
        for column, axis in enumerate(axes, first):
            if (part := axis.find(cell := row.cell(column))) is None:
                what = f"the row `{cell}`" if cell else "this row has no label, so it"
                hint = did_you_mean(cell, axis.symbols)
                collector.ignore(self.sheet.placer(row, column), what, hint)
                return None
            index.append(part)
        return tuple(index)

    def _take(
        self, collector: Collector, index: tuple[Value, ...], row: SheetRow, column: int
    ) -> None:
        placer = self.sheet.placer(row, column)
        if name := self.names.get(key(index)):
            collector.take(name, row.cell(column), placer)
        elif row.cell(column):
            collector.ignore(placer, f"this element of `{self.array}`")
