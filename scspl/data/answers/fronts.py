"""Writes a Pareto front as a sheet with a row for each point, and reads the picked point back."""

from collections.abc import Container, Iterable, Sequence
from fractions import Fraction
from functools import partial

from scspl.base.numbers import approximate, is_number, parse_number
from scspl.base.values import OutputValue
from scspl.core import Problem
from scspl.core.results import Solution
from scspl.data.answers.collecting import Collector
from scspl.data.answers.lists import ListCollector, item_cell
from scspl.data.answers.sheets import FRONT, AnswerSheet, Cell, cell_of, once_per_object
from scspl.data.columns import CONDITIONS
from scspl.data.sheet import CellAddress, Sheet, SheetRow, is_gap
from scspl.semirings import Level
from scspl.semirings.names import Criterion, single_criteria

_POINT, _PICKED, _MARK = "point", "picked", "yes"
_HEADER_SEARCH_ROWS = 30


def _heading(name: str, kind: str, taken: Container[str]) -> str:
    """The name, followed by its kind if the name is taken, as in `cost (output)`."""
    return f"{name} ({kind})" if name in taken else name


def _first_headings(variables: Iterable[str]) -> list[str]:
    """Return the headings of the columns `point` and `picked`, whose letter case is ignored."""
    taken = {name.casefold() for name in variables}
    return [_heading(name, "front", taken) for name in (_POINT, _PICKED)]


def _rounded(value: OutputValue | None) -> Cell:
    """A cell in which a fraction has the 15 digits of a spreadsheet, so that it stays a number."""
    cell = None if value is None else cell_of(value)
    return parse_number(approximate(cell, 15)) if type(cell) is Fraction else cell


def criterion_cell(criterion: Criterion, whole_level: Level) -> Cell:
    semiring, level = criterion.semiring, criterion.of(whole_level)
    value = semiring.value(level)
    simple = is_number(value) or isinstance(value, bool | str)
    return _rounded(value) if simple else semiring.brief(level)


def front_sheet(
    problem: Problem, solutions: Sequence[Solution], picked: int, width: int
) -> AnswerSheet:
    """Lay out a front. The variables are left out if there would be more than `width` columns. The
    column of a variable or a list has exactly its name, so that it can be read back."""
    names, count = dict.fromkeys(problem.shown), len(solutions)  # Variables and lists.
    point, mark = _first_headings(names)
    columns: dict[str, Sequence[Cell]] = {
        point: range(1, count + 1),
        mark: [_MARK if at == picked else None for at in range(count)],
    }

    def add(name: str, kind: str, cells: Sequence[Cell]) -> None:
        # The heading must differ from the names of the variables, and from earlier headings.
        columns[_heading(name, kind, names if name in names else columns)] = cells

    criteria = single_criteria(problem.semiring) or [Criterion("level", (), problem.semiring)]
    for criterion in criteria:
        add(criterion.label, "criterion", [criterion_cell(criterion, s.level) for s in solutions])
    for name in dict.fromkeys(name for solution in solutions for name in solution.outputs):
        cell = once_per_object(_rounded)
        add(name, "output", [cell(solution.outputs.get(name)) for solution in solutions])
    if len(columns) + len(solutions[0].assignment) <= width:
        for name in solutions[0].assignment:
            # A list is not in `named`, and has no domain.
            domain = problem.variable(name).values if name in problem.named else ()
            cell = once_per_object(partial(cell_of, among=domain))
            columns[name] = [cell(solution.assignment[name]) for solution in solutions]
    rows = map(list, zip(*columns.values(), strict=True))
    return AnswerSheet(FRONT, [[*columns], *rows], long=True)  # `long` adds column filters.


def read_front(sheet: Sheet, lists: ListCollector) -> bool:
    """Read the row that is marked as picked. False if the sheet is not a front."""
    collector = lists.collector
    point, picked = _first_headings(collector.names)
    for at, header in enumerate(sheet.rows[:_HEADER_SEARCH_ROWS]):
        headings = [cell.casefold() for cell in header.cells]
        if point in headings and picked in headings and (found := _columns(header, collector)):
            row = _marked(sheet, header, sheet.rows[at + 1 :], headings.index(picked))
            break
    else:
        return False
    for column, name in found.items():
        diagnose = sheet.diagnose_at(row, column)
        if name in collector.problem.lists:
            cell = item_cell(sheet, row, column)
            # One cell holds all the items. `take` needs an empty cell after the last item.
            lists.take(name, [cell, cell._replace(text="")], diagnose)
        else:
            collector.take(name, row.cell(column), diagnose)
    return True


def _columns(header: SheetRow, collector: Collector) -> dict[int, str]:
    """The variable of each column that has one. Another spelling of a variable's name counts only
    if no column has the exact name, since a criterion or an output may differ from it in case."""
    exact = {at: cell for at, cell in enumerate(header.cells) if cell in collector.names}
    taken = set(exact.values())
    missing = {name.casefold(): name for name in collector.names if name not in taken}
    others = (
        (at, collector.variable(cell) or missing.get(cell.casefold()))
        for at, cell in enumerate(header.cells)
    )
    return {**{at: name for at, name in others if name and name not in taken}, **exact}


def _marked(sheet: Sheet, header: SheetRow, rows: Sequence[SheetRow], column: int) -> SheetRow:
    """Return the one row that is marked as picked, or raise an error."""

    def is_marked(cell: str) -> bool:
        return not is_gap(cell) and cell != "0" and CONDITIONS.get(cell.lower(), True)

    marked = rows if len(rows) == 1 else [row for row in rows if is_marked(row.cell(column))]
    if len(marked) == 1:
        return marked[0]
    hint = f"write `{_MARK}` in the column `{header.cells[column]}` of exactly one row"
    if marked:
        message = f"both this row and line {marked[0].line} are marked as picked"
        raise sheet.ambiguity(CellAddress(marked[1].line, column), message, hint)
    raise sheet.ambiguity(CellAddress(header.line, column), "no point is marked as picked", hint)
