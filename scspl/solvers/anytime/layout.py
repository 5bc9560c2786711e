"""Arranges the decisions (the variables that moves set) in groups and grids, by the arrays that
they come from. Swaps, block moves and large neighbourhoods are defined on these."""

from collections import Counter, defaultdict
from collections.abc import Hashable, Iterator, Sequence
from typing import NamedTuple

import numpy as np

from scspl.base.values import count_values
from scspl.solvers.anytime.graph.graph import InvariantGraph
from scspl.solvers.anytime.graph.nodes import Decision


class DecisionGrid(NamedTuple):
    rows: Sequence[Sequence[Decision | None]]
    """The rows have equal lengths. None is a gap."""
    uniform: bool
    """Whether all cells have the same domain; otherwise only the cells of each column do."""
    blank: int | None = None
    """The value that means "nothing here", such as a day off."""

    def transposed(self) -> "DecisionGrid":
        return self._replace(rows=list(zip(*self.rows, strict=True)))


class Layout:
    """The groups and grids of a graph's decisions, the largest first."""

    def __init__(self, graph: InvariantGraph) -> None:
        linked = {decision for group in graph.linked_decisions for decision in group}
        self.free = [
            d for d in graph.decisions if d not in linked and count_values(d.allowed_values()) > 1
        ]
        """The decisions with several allowed values, except those of tours and lists (`linked`)."""
        arrays: dict[tuple[str, Hashable], list[Decision]] = defaultdict(list)
        for decision in graph.decisions:
            if decision not in linked:
                arrays[decision.array, decision.domain].append(decision)
        self.groups = [group for group in arrays.values() if len(group) > 1]
        """Each group has the elements of an array, or the single variables with equal domains."""
        tests = _tested_values(graph)
        self.blanks = {
            d: blank for g in self.groups if (blank := _blank(g, tests)) is not None for d in g
        }
        self.grids = [
            grid._replace(blank=self.blanks.get(group[0]))
            for group in self.groups
            for grid in _grids(group)
        ]
        """The ways to read each array as rows; and arrays with equal indices, side by side."""
        self.grids += _side_by_side(self.groups)
        self.groups.sort(key=len, reverse=True)
        self.grids.sort(key=lambda grid: -len(grid.rows) * len(grid.rows[0]))


def _tested_values(graph: InvariantGraph) -> dict[object, Counter[int]]:
    """For each array and value, how often a formula tests for that value. Such a test is a unary
    table with one entry other than 0. Operands that several nodes share are counted once."""
    tables = Counter(
        (operand.node.array, operand.table)
        for node in graph.nodes
        for operand in (() if node.shares_operands else node.operands)
        if isinstance(operand.node, Decision) and operand.table and not operand.other
    )
    tests: dict[object, Counter[int]] = defaultdict(Counter)
    for (array, table), uses in tables.items():
        if table.nonzeros == 1:
            tests[array][int(np.flatnonzero(table.values)[0])] += uses
    return tests


def _blank(group: Sequence[Decision], tests: dict[object, Counter[int]]) -> int | None:
    """Guess the value that means "nothing here": the value that formulas test for far more often
    than any other."""
    first = group[0]
    if first.size == 2:
        return 0
    if isinstance(first.domain, tuple) and first.domain[0] == ():
        return 0  # The decision stands for a one-hot group of Booleans, and 0 makes them all false.
    (value, most), (_, second), *_ = [*tests[first.array].most_common(2), (0, 0), (0, 0)]
    return value if most >= len(group) and most > 1.5 * second and value < first.size else None


def _grids(group: Sequence[Decision]) -> Iterator[DecisionGrid]:
    """Arrange an array in rows by its first index, and by all but its last index; also transposed.
    Grids that would be mostly gaps are skipped."""
    depth = len(group[0].index)
    if depth < 2:
        yield DecisionGrid([group], uniform=True)
    for cut in sorted({1, depth - 1} if depth > 1 else ()):
        rows = dict.fromkeys(decision.index[:cut] for decision in group)
        columns = dict.fromkeys(decision.index[cut:] for decision in group)
        if len(rows) * len(columns) <= 10 * len(group):
            cells = {decision.index: decision for decision in group}
            table = [[cells.get(row + column) for column in columns] for row in rows]
            grid = DecisionGrid(table, uniform=True)
            yield from (grid, grid.transposed())
        elif cut == 1:
            yield DecisionGrid([group], uniform=True)


def _side_by_side(groups: Sequence[Sequence[Decision]]) -> list[DecisionGrid]:
    """Arrays with the same indices, such as the period and the room of each lecture."""
    alike: dict[Hashable, list[Sequence[Decision]]] = defaultdict(list)
    for group in groups:
        if group[0].index:
            alike[tuple(decision.index for decision in group)].append(group)
    return [
        DecisionGrid(list(zip(*arrays, strict=True)), uniform=False)
        for arrays in alike.values()
        if len(arrays) > 1
    ]
