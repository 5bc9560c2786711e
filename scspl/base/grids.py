"""Indexed values as rows and columns: the one layout of the terminal, workbooks and CSV files."""

from collections.abc import Hashable, Iterable, Sequence
from graphlib import CycleError, TopologicalSorter
from itertools import pairwise
from typing import Generic, NamedTuple, TypeVar

from scspl.base.numbers import is_number
from scspl.base.values import Value, key

T = TypeVar("T")


class Grid(NamedTuple, Generic[T]):
    """The last index runs along the columns, and the others down the rows."""

    rows: list[tuple[Value, ...]]
    """With one index there is one row, and its label is `()`."""
    columns: list[Value]
    cells: list[list[T | None]]
    """None where a ragged array has no element."""


def grid_of(entries: Iterable[tuple[tuple[Value, ...], T]]) -> Grid[T]:
    rows: dict[Hashable, tuple[tuple[Value, ...], dict[Hashable, T]]] = {}
    columns: dict[Hashable, Value] = {}
    for index, cell in entries:
        last = key(index[-1])
        rows.setdefault(key(index[:-1]), (index[:-1], {}))[1][last] = cell
        columns.setdefault(last, index[-1])
    order = _merged(columns, {tuple(cells) for _, cells in rows.values()})
    return Grid(
        [label for label, _ in rows.values()],
        [columns[column] for column in order],
        [[cells.get(column) for column in order] for _, cells in rows.values()],
    )


def _merged(columns: dict[Hashable, Value], rows: set[tuple[Hashable, ...]]) -> Sequence[Hashable]:
    """An order of all columns that agrees with that of each row, where there is one."""
    if len(rows) < 2:
        return list(columns)
    if all(map(is_number, columns.values())):
        return sorted(columns, key=columns.__getitem__)
    seen = {column: at for at, column in enumerate(columns)}
    sorter: TopologicalSorter[int] = TopologicalSorter(dict.fromkeys(seen.values(), ()))
    for before, after in sorted({(seen[a], seen[b]) for row in rows for a, b in pairwise(row)}):
        sorter.add(after, before)
    try:
        return list(map(list(columns).__getitem__, sorter.static_order()))
    except CycleError:
        return list(columns)
