"""Reports the result of `show`."""

from collections.abc import Iterator
from functools import cache, partial

from scspl.base.budget import timed
from scspl.core.results import ShowResult
from scspl.report.assignments import value_text
from scspl.report.blocks import ReportOptions, ResultSection, TableBlock, TableCell
from scspl.report.directives.parts import level_cell
from scspl.report.document import Json, JsonRows


def describe(result: ShowResult, options: ReportOptions) -> ResultSection:
    table = TableBlock([*result.variables, *result.columns], _rows(result), result.table.size)
    return ResultSection(f"show {result.clauses}".strip(), (), [table])


def _rows(result: ShowResult) -> Iterator[list[TableCell]]:
    columns = []
    for column in result.columns.values():
        cell = cache(partial(level_cell, column.semiring))
        columns.append(map(cell, (level for _, level in column.table.rows())))
    for (values, _), levels in zip(timed(result.rows()), zip(*columns, strict=True), strict=True):
        yield [*map(value_text, values), *levels]


def json_fields(result: ShowResult, options: ReportOptions) -> Json:
    rows = JsonRows(result.semiring).table(result.variables, result.rows())
    for key, column in (("gamma", result.concrete), ("original", result.original)):
        if column:
            for row, (_, level) in zip(timed(rows), column.table.rows(), strict=True):
                row[key] = column.semiring.format(level)
    return {"variables": result.variables, "rows": rows}
