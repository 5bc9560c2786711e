"""Arranges the elements of an array in rows and columns, for the terminal, workbooks and CSV."""

from collections.abc import Hashable, Iterable, Mapping, Sequence
from graphlib import CycleError, TopologicalSorter
from itertools import pairwise
from typing import Generic, NamedTuple, TypeVar

from scspl.base.numbers import is_number
from scspl.base.values import Value, indexed_name, key, split_name

T = TypeVar("T")


class Grid(NamedTuple, Generic[T]):
    """The last index runs along the columns, and the others down the rows."""

    rows: list[tuple[Value, ...]]
    """With one index there is one row, and its label is `()`."""
    columns: list[Value]
    cells: list[list[T | None]]
    """None where a ragged array has no element."""


def grouped(named: Mapping[str, T]) -> dict[str, list[tuple[tuple[Value, ...], T]]]:
    """Group names such as `x[1,2]` by array. Any other name is a group with the index `()`."""
    groups: dict[str, list[tuple[tuple[Value, ...], T]]] = {}
    for name, item in named.items():
        array, index = split_name(name)
        group = groups.get(array)
        # A name from another tool's file may look like an array element without being one.
        not_element = array in named or indexed_name(array, index) != name
        if not_element or (group and len(group[0][0]) != len(index)):
            array, index = name, ()
        groups.setdefault(array, []).append((index, item))
    return groups


def by_index(named: Mapping[str, T]) -> dict[str, dict[Value, T]]:
    """Each array as a dictionary from index to item. Several indices make a tuple."""
    return {
        array: {index if len(index) > 1 else index[0]: item for index, item in group}
        for array, group in grouped(named).items()
        if group[0][0]
    }


def grid_of(entries: Iterable[tuple[tuple[Value, ...], T]]) -> Grid[T]:
    rows: dict[Hashable, tuple[tuple[Value, ...], dict[Hashable, T]]] = {}
    columns: dict[Hashable, Value] = {}
    for index, cell in entries:
        last = key(index[-1])
        rows.setdefault(key(index[:-1]), (index[:-1], {}))[1][last] = cell
        columns.setdefault(last, index[-1])
    order = _column_order(columns, {tuple(cells) for _, cells in rows.values()})
    return Grid(
        [label for label, _ in rows.values()],
        [columns[column] for column in order],
        [[cells.get(column) for column in order] for _, cells in rows.values()],
    )


def _column_order(
    columns: dict[Hashable, Value], rows: set[tuple[Hashable, ...]]
) -> Sequence[Hashable]:
    """An order of all columns that agrees with the order in each row, if such an order exists."""
    if len(rows) < 2:
        return list(columns)
    numbers = {identity: value for identity, value in columns.items() if is_number(value)}
    if len(numbers) == len(columns):
        return sorted(numbers, key=numbers.__getitem__)
    seen = {column: at for at, column in enumerate(columns)}
    sorter: TopologicalSorter[int] = TopologicalSorter(dict.fromkeys(seen.values(), ()))
    for before, after in sorted({(seen[a], seen[b]) for row in rows for a, b in pairwise(row)}):
        sorter.add(after, before)
    try:
        return list(map(list(columns).__getitem__, sorter.static_order()))
    except CycleError:
        return list(columns)
