"""Assignments as text: arrays in rows and grids, several solutions in a table."""

from collections.abc import Mapping, Sequence

from scspl.base.numbers import brief
from scspl.base.values import Value, format_value, printable
from scspl.model.model import VariableArray
from scspl.report.style import Style, cell_width, columns, indented

Arrays = Mapping[str, VariableArray]


def shown(value: Value) -> str:
    return format_value(value, brief)


def _items(assignment: Mapping[str, Value], arrays: Arrays) -> dict[str, VariableArray | None]:
    """The whole arrays and the other variables, in declared order."""
    whole = {
        element: name
        for name, array in arrays.items()
        if all(element in assignment for element in array.variables)
        for element in array.variables
    }
    return {
        whole.get(name, name): arrays[whole[name]] if name in whole else None for name in assignment
    }


def _is_list(array: VariableArray) -> bool:
    first, *others = array.indices
    return (
        not others
        and all(type(i) is int for i in first)
        and first == tuple(range(first[0], first[0] + len(first)))
        and first[0] in (0, 1)
    )


def _wrapped(name: str, cells: Sequence[str], style: Style) -> list[str]:
    lines, pad = [f"{name} = ["], " " * (cell_width(name) + 4)
    for at, cell in enumerate(cells):
        cell += "]" if at == len(cells) - 1 else ","
        if at and cell_width(lines[-1]) + cell_width(cell) + 3 > style.width:
            lines.append(pad + cell)
        else:
            lines[-1] += " " * bool(at) + cell
    return lines


def assignment_lines(assignment: Mapping[str, Value], arrays: Arrays, style: Style) -> list[str]:
    items = _items(assignment, arrays)
    width = max(
        (cell_width(printable(n)) for n, a in items.items() if a is None or _is_list(a)), default=0
    )
    lines = []
    for name, array in items.items():
        padded = printable(name) + " " * (width - cell_width(printable(name)))
        if array is None:
            lines.append(f"{padded} = {shown(assignment[name])}")
            continue
        cells = [shown(assignment[element]) for element in array.variables]
        if _is_list(array):
            lines += _wrapped(padded, cells, style)
        else:
            lines += [f"{name} =", *indented(_grid(array, cells, style))]
    return lines


def _grid(array: VariableArray, cells: Sequence[str], style: Style) -> list[str]:
    """The last index runs along the columns, and the others down the rows."""
    *leading, last = array.indices
    across = [shown(index) for index in last]
    if not leading:
        lines = columns([across, cells], style)
        if (
            cell_width(lines[-1]) < style.width - 6
            and sum(map(cell_width, across)) + 2 * len(across) < style.width - 6
        ):
            return lines
        return columns(list(zip(across, cells, strict=True)), style, header=False)
    labels = [""]
    for indices in leading:
        labels = [f"{label},{shown(index)}".lstrip(",") for label in labels for index in indices]
    rows = [
        [label, *cells[at * len(last) : (at + 1) * len(last)]] for at, label in enumerate(labels)
    ]
    return columns([["", *across], *rows], style)


def solution_lines(
    rows: Sequence[tuple[Mapping[str, Value], str]], arrays: Arrays, style: Style
) -> list[str]:
    """Assignments with their levels: one row each if that fits, else one block each."""
    items = _items(rows[0][0], arrays)
    table = []
    for assignment, level in [(None, "level"), *rows]:
        row = []
        for name, array in items.items():
            if array is None or not _is_list(array):
                names = [name] if array is None else array.variables
                row += [printable(n) if assignment is None else shown(assignment[n]) for n in names]
            elif assignment is None:
                row.append(name)
            else:
                row.append(f"[{', '.join(shown(assignment[n]) for n in array.variables)}]")
        table.append([*row, level])
    lines = columns(table, style)
    if max(map(cell_width, lines[1:100])) <= style.width - 2:
        return lines
    blocks = (
        [
            "",
            style("bold", f"level {level}"),
            *indented(assignment_lines(assignment, arrays, style)),
        ]
        for assignment, level in rows
    )
    return [line for block in blocks for line in block][1:]
