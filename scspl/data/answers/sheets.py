"""Lays out a solution as sheets of rows and columns, to be written as `.xlsx` or `.csv`."""

import re
from collections.abc import Callable, Container, Iterable, Mapping, Sequence
from typing import NamedTuple, TypeVar

from scspl.base.grids import grid_of, grouped
from scspl.base.numbers import Number, is_finite
from scspl.base.values import OutputValue, Set, Value, format_value
from scspl.core import Problem
from scspl.core.sequences import SequenceGroup
from scspl.data.answers.spelling import written

VARIABLES, SUMMARY, SOLUTIONS, FRONT = "Variables", "Summary", "All solutions", "Front"
LONG_TEXTS = "Long texts"
LIST_HEADING, ITEM_HEADING = "list name", "item {}"
"""The header above a sequence variable's lists. `list name` cannot be a variable's name."""
_MAX_COLOURS = 12
"""The values of a domain of at most this size each get a colour."""

T = TypeVar("T")
U = TypeVar("U")
Cell = str | bool | Number | None


class AnswerSheet(NamedTuple):
    name: str
    rows: list[list[Cell]]
    labels: int = 1
    """The number of leading columns that hold row labels."""
    headers: Container[int] = (0,)
    """The indices of the header rows."""
    palette: Sequence[Cell] = ()
    """The values that the cells may have, if there are few enough to colour."""
    read_back: bool = False
    """Whether `--start` and `--evaluate` read this sheet."""
    long: bool = False
    """Whether this is a table to sort and filter, which may have very many rows."""


def once_per_object(function: Callable[[T], U]) -> Callable[[T], U]:
    """Cache a function by the identity of its argument.

    Unlike `functools.cache`, this distinguishes `true` from 1 and accepts lists. The arguments must
    stay alive while the cache is in use.
    """
    known: dict[int, U] = {}

    def cached(value: T) -> U:
        if (identity := id(value)) not in known:
            known[identity] = function(value)
        return known[identity]

    return cached


class Titles:
    """Makes sheet titles that Excel accepts. The titles for variables depend only on the problem,
    so the reader finds the sheets that the writer made."""

    def __init__(self, problem: Problem) -> None:
        self._taken = {"history"}  # Excel keeps this name for itself.
        groups = grouped(dict.fromkeys(problem.shown)).items()
        self.arrays = {n: self.new(n) for n, group in groups if group[0][0] or n in problem.lists}
        """A sequence variable has a sheet too, even if it is not an array."""
        self.variables = self.new(VARIABLES)

    def new(self, name: str) -> str:
        base = re.sub(r"[][\\/?*:'\0-\x1f]", "_", name)
        title, count = base[:31], 1
        while title.casefold() in self._taken:
            count += 1
            title = f"{base[: 30 - len(str(count))]} {count}"
        self._taken.add(title.casefold())
        return title


def cell_of(value: OutputValue, among: Container[Value] = ()) -> Cell:
    """Convert a value to a cell. A symbol is quoted if it looks like another value of `among`."""
    if isinstance(value, str):
        return written(value, among)
    if isinstance(value, list):
        return ", ".join(map(written, value))
    return value if is_finite(value) or type(value) is bool else format_value(value)


def cells_of(problem: Problem, assignment: Mapping[str, OutputValue]) -> dict[str, Cell]:
    """Return a cell for each variable. The items of a list share one cell."""
    return {
        name: cell_of(value, problem.variable(name).values if name in problem.named else ())
        for name, value in assignment.items()
    }


def variable_sheets(problem: Problem, assignment: Mapping[str, OutputValue]) -> list[AnswerSheet]:
    """Return a sheet for each array and each sequence variable, and one for all other variables."""
    cells, sheets, single = cells_of(problem, assignment), [], {}
    for name, group in grouped({name: name for name in assignment}).items():
        first_index, first_name = group[0]
        if sequence := problem.lists.get(first_name):
            rows = _list_rows(sequence, assignment)
            numbers = range(1, max(2, *map(len, rows)))
            header: list[Cell] = [LIST_HEADING, *map(ITEM_HEADING.format, numbers)]
            sheets.append(AnswerSheet(name, _padded([header, *rows]), read_back=True))
        elif not first_index:
            single[name] = assignment[name]
        else:
            domains = (problem.variable(element).values for _, element in group)
            sheet = _grid_sheet(name, [(index, cells[element]) for index, element in group])
            sheets.append(sheet._replace(palette=_palette(domains), read_back=True))
    return [*sheets, listing(problem, single)] if single else sheets


def listing(problem: Problem, assignment: Mapping[str, OutputValue]) -> AnswerSheet:
    """Return a sheet with a row for each variable and each list. Only this sheet has no name."""
    rows: list[list[Cell]] = [["variable", "value"]]
    done = set()
    for name, cell in cells_of(problem, assignment).items():
        if (group := problem.lists.get(name)) is None:
            rows.append([name, cell])
        elif group not in done:
            done.add(group)
            rows += _list_rows(group, assignment)
    return AnswerSheet("", _padded(rows), read_back=True)


def left_out_label(group: SequenceGroup) -> str:
    """Return the label of the row that holds the optional items which are in no list."""
    return f"not in {group.name}"


def _list_rows(group: SequenceGroup, assignment: Mapping[str, OutputValue]) -> list[list[Cell]]:
    lists: dict[str, OutputValue] = {n: assignment[n] for n in group.names if n in assignment}
    if absent := group.left_out(assignment):
        lists[left_out_label(group)] = [*absent]
    return [[name, *_item_cells(items, group.items)] for name, items in lists.items()]


def _padded(rows: list[list[Cell]]) -> list[list[Cell]]:
    """Add empty cells, because other programs expect the rows of a CSV file to be equally long."""
    width = max(map(len, rows))
    return [[*row, *[None] * (width - len(row))] for row in rows]


def output_sheets(
    outputs: Mapping[str, OutputValue], beside: Sequence[AnswerSheet]
) -> list[AnswerSheet]:
    """Return a sheet for each output. An output of symbols takes the colours of a sheet in `beside`
    that has those symbols."""
    sheets = []
    for name, group in grouped(outputs).items():
        sheet = _output_sheet(name, group)
        values = Set(c for row in sheet.rows[1:] for c in row[sheet.labels :] if c is not None)
        if all(isinstance(value, str) for value in values):
            fitting = (p.palette for p in beside if all(value in p.palette for value in values))
            sheet = sheet._replace(palette=next(fitting, ()))
        sheets.append(sheet)
    return sheets


def _output_sheet(name: str, group: list[tuple[tuple[Value, ...], OutputValue]]) -> AnswerSheet:
    index, value = group[0]
    if not index:
        items = value if isinstance(value, list) else [value]
        rows: list[list[Cell]] = [[name], *(_item_cells(item) for item in items)]
        return AnswerSheet(name, rows, labels=0)
    if len(index) == 1 and all(isinstance(value, list) for _, value in group):
        rows = [[cell_of(index[0]), *_item_cells(items)] for index, items in group]
        return AnswerSheet(name, [[None, name], *rows])
    return _grid_sheet(name, [(index, cell_of(value)) for index, value in group])


def _item_cells(value: OutputValue, among: Container[Value] = ()) -> list[Cell]:
    """A cell for each item of a list or a tuple, or one cell for any other value."""
    items = value if isinstance(value, list | tuple) else [value]
    return [cell_of(item, among) for item in items]


def _grid_sheet(name: str, entries: list[tuple[tuple[Value, ...], Cell]]) -> AnswerSheet:
    """Lay out an array. Its name is in the header, because a CSV file has no sheet title."""
    depth = len(entries[0][0])
    axes = [Set(index[at] for index, _ in entries) for at in range(depth)]
    if depth == 1:
        rows = [[cell_of(index[0], axes[0]), cell] for index, cell in entries]
        return AnswerSheet(name, [[None, name], *rows])
    grid = grid_of(entries)
    header = [name, *[None] * (depth - 2), *(cell_of(column, axes[-1]) for column in grid.columns)]
    rows = [[*map(cell_of, row, axes), *grid.cells[at]] for at, row in enumerate(grid.rows)]
    return AnswerSheet(name, [header, *rows], depth - 1)


def _palette(domains: Iterable[Set]) -> list[Cell]:
    distinct = {id(domain): domain for domain in domains}.values()
    if any(domain.size > _MAX_COLOURS for domain in distinct):
        return []
    values = Set(value for domain in distinct for value in domain)
    return [cell_of(value, values) for value in values] if values.size <= _MAX_COLOURS else []
