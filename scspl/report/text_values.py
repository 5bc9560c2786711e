"""Lays out the values of variables and outputs for a terminal, as lines, lists and grids."""

from collections.abc import Callable, Sequence

from scspl.base.grids import grid_of
from scspl.base.values import OutputValue, Value, display_text, printable
from scspl.report.assignments import NamedValues, is_tuple_list, value_text
from scspl.report.style import Style, cell_width, columns, indented, padded

_MAX_CELLS_PER_ELEMENT = 4
"""A ragged array is listed line by line if its grid would have this many cells per element."""


def item_lines(items: Sequence[NamedValues], style: Style) -> list[str]:
    one_line_names = (printable(item.name) for item in items if item.single or item.is_list)
    width = max(map(cell_width, one_line_names), default=0)
    lines = []
    for item in items:
        name, (_, first) = printable(item.name), item.entries[0]
        prefix = f"{padded(name, width)} = "
        if item.is_sequence:
            lines += _sequence_lines(item, width if item.single else 0, style)
        elif item.is_list:
            lines += _wrapped(prefix + "[", item.cells, "]", style)
        elif not item.single:
            lines += [f"{name} =", *indented(_array_lines(item, style))]
        elif is_tuple_list(first):
            longest = max(map(len, first))
            rows = [[*map(display_text, row), *[""] * (longest - len(row))] for row in first]
            lines += [f"{name} =", *indented(columns(rows, style, header=False))]
        else:
            lines += _value_lines(prefix, first, item.to_text, style)
    return lines


def _sequence_lines(item: NamedValues, min_name_width: int, style: Style) -> list[str]:
    """Write each list of a sequence variable in the syntax that `evaluate` accepts."""
    names, lines = list(map(printable, item.names)), []
    width = max(min_name_width, *map(cell_width, names))
    for name, (_, items) in zip(names, item.entries, strict=True):
        assert isinstance(items, list)
        prefix = f"{padded(name, width)} = ["
        lines += _wrapped(prefix, list(map(value_text, items)) or [""], "]", style)
    if item.left_out:
        prefix = f"not in {printable(item.name)}: "
        lines += _wrapped(prefix, list(map(value_text, item.left_out)), "", style)
    return lines


def _value_lines(
    prefix: str, value: OutputValue, to_text: Callable[[object], str], style: Style
) -> list[str]:
    if isinstance(value, list) and value:
        return _wrapped(prefix, [display_text(part, inside=True) for part in value], "", style)
    return [(prefix + to_text(value)).rstrip()]


def _wrapped(prefix: str, cells: Sequence[str], suffix: str, style: Style) -> list[str]:
    """Join the cells with commas. Continuation lines are indented by the width of the prefix."""
    lines, indent = [prefix], " " * cell_width(prefix)
    for at, cell in enumerate(cells):
        cell += suffix if at == len(cells) - 1 else ","
        if at and cell_width(lines[-1]) + cell_width(cell) + 3 > style.width:
            lines.append(indent + cell)
        else:
            lines[-1] += f" {cell}" if at else cell
    return lines


def _array_lines(item: NamedValues, style: Style) -> list[str]:
    """Write an array as a grid with its last index along the columns, or else line by line."""
    to_text = item.to_text

    def label(index: Sequence[Value]) -> str:
        return (", " if item.is_output else ",").join(map(to_text, index))

    has_lists = any(isinstance(value, list) for _, value in item.entries)
    indices = [index for index, _ in item.entries]
    if len(set(map(len, indices))) == 1:
        grid = grid_of(zip(indices, item.cells, strict=True))
        rows = [[*map(to_text, grid.columns)], *([c or "" for c in row] for row in grid.cells)]
        if has_row_labels := bool(grid.rows[0]):
            labels = ["", *map(label, grid.rows)]
            rows = [[first, *row] for first, row in zip(labels, rows, strict=True)]
        width = sum(max(map(cell_width, column)) + 2 for column in zip(*rows, strict=True))
        fits = width < style.width - 6
        dense = len(grid.rows) * len(grid.columns) < _MAX_CELLS_PER_ELEMENT * len(indices)
        if (dense and (fits or not has_lists)) if has_row_labels else (fits and not has_lists):
            return columns(rows, style)
    labels = list(map(label, indices))
    width, narrower = max(map(cell_width, labels)), style._replace(width=style.width - 2)
    return [
        line
        for prefix, (_, value) in zip(labels, item.entries, strict=True)
        for line in _value_lines(padded(prefix, width + 2), value, to_text, narrower)
    ]
