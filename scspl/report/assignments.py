"""Assignments and outputs as text: rows, grids and lists; several solutions in a table."""

from collections.abc import Callable, Mapping, Sequence
from typing import NamedTuple, TypeGuard

from scspl.base.grids import grid_of, grouped
from scspl.base.numbers import brief
from scspl.base.values import OutputValue, Value, format_value, printable, spoken
from scspl.core import Problem
from scspl.core.results import SolveResult
from scspl.core.sequences import SequenceGroup
from scspl.model.model import VariableArray
from scspl.report.style import Style, cell_width, columns, indented

Arrays = Mapping[str, VariableArray]

_SPARSE = 4
"""A ragged array is listed, not set as a grid, if the grid has so many cells for each element."""


def shown(value: object, most: int | None = None) -> str:
    """As the language writes it, with at most so many items of a list."""
    return format_value(value, brief, most)


class NamedValues(NamedTuple):
    """A variable or an output, or a whole array of them."""

    name: str
    entries: Sequence[tuple[tuple[Value, ...], OutputValue]]
    """Indices with values. What is not an array has one entry, with no index."""
    spell: Callable[[object], str]
    names: Sequence[str]
    left_out: Sequence[Value] = ()
    """For sequences, the optional items that are in no list."""

    @property
    def single(self) -> bool:
        return not self.entries[0][0]

    @property
    def is_sequence(self) -> bool:
        return self.spell is shown and isinstance(self.entries[0][1], list)

    @property
    def listed(self) -> bool:
        """An array of variables that is written as a list, as `evaluate` takes it."""
        indices = [index for index, _ in self.entries]
        first = indices[0]
        return (
            self.spell is shown
            and not self.is_sequence
            and first in ((0,), (1,))
            and all(type(i[0]) is int and i == (first[0] + at,) for at, i in enumerate(indices))
        )

    @property
    def cells(self) -> list[str]:
        return [self.spell(value) for _, value in self.entries]


def variable_items(
    assignment: Mapping[str, OutputValue], arrays: Arrays, sequences: Sequence[SequenceGroup] = ()
) -> list[NamedValues]:
    """The whole arrays and the other variables, in declared order."""
    whole = {
        element: name
        for name, array in arrays.items()
        if all(element in assignment for element in array.variables)
        for element in array.variables
    }
    items = []
    for name in dict.fromkeys(whole.get(name, name) for name in assignment):
        if name in assignment and name not in whole:
            items.append(NamedValues(name, [((), assignment[name])], shown, [name]))
        else:
            array = arrays[name]
            values = map(assignment.__getitem__, array.variables)
            items.append(
                NamedValues(name, [*zip(array.keys, values, strict=True)], shown, array.variables)
            )
    absent = {group.name: group.left_out(assignment) for group in sequences}
    return [
        item._replace(left_out=absent[item.name]) if item.name in absent else item for item in items
    ]


def is_rows(value: OutputValue) -> TypeGuard[list[tuple[OutputValue, ...]]]:
    """Whether it is a list of tuples, which is shown as a table."""
    return isinstance(value, list) and bool(value) and all(type(row) is tuple for row in value)


def output_items(outputs: Mapping[str, OutputValue]) -> list[NamedValues]:
    names = iter(outputs)
    return [
        NamedValues(name, entries, spoken, [next(names) for _ in entries])
        for name, entries in grouped(outputs).items()
    ]


def solution_items(
    result: SolveResult, arrays: Arrays, variables: bool = False
) -> list[list[NamedValues]]:
    """For each solution its outputs. Its variables come too if they are asked for, by `for` as
    well, or if an output has failed."""
    variables = variables or any(w.code == "failed-output" for w in result.warnings)
    problem = result.problem
    return [
        (
            variable_items(assignment, arrays, problem.sequences)
            if variables or chosen or not outputs
            else []
        )
        + output_items(outputs)
        for assignment, _, _, outputs in result.solutions
        for chosen in [len(assignment) < len(problem.shown)]
    ]


def assignment_lines(
    problem: Problem, assignment: Mapping[str, OutputValue], arrays: Arrays, style: Style
) -> list[str]:
    return item_lines(variable_items(assignment, arrays, problem.sequences), style)


def item_lines(items: Sequence[NamedValues], style: Style) -> list[str]:
    in_line = [item.single or item.listed for item in items]
    width = max(
        (cell_width(printable(i.name)) for i, own in zip(items, in_line, strict=True) if own),
        default=0,
    )
    lines = []
    for item in items:
        name, (_, first) = printable(item.name), item.entries[0]
        head = f"{name}{' ' * (width - cell_width(name))} = "
        if item.is_sequence:
            lines += _sequence_lines(item, width if item.single else 0, style)
        elif item.listed:
            lines += _wrapped(head + "[", item.cells, "]", style)
        elif not item.single:
            lines += [f"{name} =", *indented(_array(item, style))]
        elif is_rows(first):
            width_of_rows = max(map(len, first))
            rows = [[*map(spoken, row), *[""] * (width_of_rows - len(row))] for row in first]
            lines += [f"{name} =", *indented(columns(rows, style, header=False))]
        else:
            lines += _flowing(head, first, item.spell, style)
    return lines


def _sequence_lines(item: NamedValues, width: int, style: Style) -> list[str]:
    """A line for each list, as `evaluate` takes it. The names take at least `width` columns."""
    names, lines = list(map(printable, item.names)), []
    width = max(width, *map(cell_width, names))
    for name, (_, items) in zip(names, item.entries, strict=True):
        assert isinstance(items, list)
        head = f"{name}{' ' * (width - cell_width(name))} = ["
        lines += _wrapped(head, list(map(shown, items)), "]", style) if items else [head + "]"]
    if item.left_out:
        head = f"not in {printable(item.name)}: "
        lines += _wrapped(head, list(map(shown, item.left_out)), "", style)
    return lines


def _flowing(
    head: str, value: OutputValue, spell: Callable[[object], str], style: Style
) -> list[str]:
    if isinstance(value, list) and value:
        return _wrapped(head, [spoken(part, inside=True) for part in value], "", style)
    return [(head + spell(value)).rstrip()]


def _wrapped(head: str, cells: Sequence[str], tail: str, style: Style) -> list[str]:
    lines, pad = [head], " " * cell_width(head)
    for at, cell in enumerate(cells):
        cell += tail if at == len(cells) - 1 else ","
        if at and cell_width(lines[-1]) + cell_width(cell) + 3 > style.width:
            lines.append(pad + cell)
        else:
            lines[-1] += " " * bool(at) + cell
    return lines


def _array(item: NamedValues, style: Style) -> list[str]:
    """The last index runs along the columns, and the others down the rows."""
    spell, room = item.spell, style.width - 6

    def label(index: Sequence[Value]) -> str:
        return ("," if spell is shown else ", ").join(map(spell, index))

    groups = any(isinstance(value, list) for _, value in item.entries)
    indices = [index for index, _ in item.entries]
    if len(set(map(len, indices))) == 1:
        grid = grid_of(zip(indices, item.cells, strict=True))
        rows = [[*map(spell, grid.columns)], *([cell or "" for cell in row] for row in grid.cells)]
        if grid.rows[0]:
            labels = ["", *map(label, grid.rows)]
            rows = [[first, *row] for first, row in zip(labels, rows, strict=True)]
        width = sum(max(map(cell_width, column)) + 2 for column in zip(*rows, strict=True))
        dense = len(grid.rows) * len(grid.columns) < _SPARSE * len(indices)
        flat, fits = not grid.rows[0], width < room
        if (fits and not groups) if flat else (dense and (fits or not groups)):
            return columns(rows, style)
    heads = list(map(label, indices))
    width, inner = max(map(cell_width, heads)), style._replace(width=style.width - 2)
    return [
        line
        for head, (_, value) in zip(heads, item.entries, strict=True)
        for line in _flowing(head + " " * (width - cell_width(head) + 2), value, spell, inner)
    ]


def is_total(item: NamedValues) -> bool:
    """Whether it is an output with a single value."""
    return item.spell is spoken and item.single and not isinstance(item.entries[0][1], list)


def table_lines(rows: Sequence[Sequence[NamedValues]], style: Style) -> list[str]:
    """A row for each solution. No lines if they have different columns, or are too wide."""
    table: list[list[str]] = []
    for items in rows:
        header: list[str] = []
        cells: list[str] = []
        for item in items:
            listed = item.listed
            header += [item.name] if listed else item.names
            cells += [f"[{', '.join(item.cells)}]"] if listed else item.cells
        table = table or [header]
        if header != table[0]:
            return []
        table.append(cells)
    lines = columns([list(map(printable, table[0])), *table[1:]], style)
    return lines if max(map(cell_width, lines[1:100])) <= style.width - 2 else []
