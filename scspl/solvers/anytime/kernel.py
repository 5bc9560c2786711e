"""Converts a problem's expression graph to the arrays of `engine/anytime`, and chooses the moves.

Decisions are the variables that moves set. A group is the decisions of one array, and a grid
arranges them in rows. The count nodes of an `alldifferent` are consecutive, and those with `key` >
0 share the operands of the first.
"""

import copy
from collections.abc import Hashable, Iterator, Sequence
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from scspl.base.budget import check_time
from scspl.base.numbers import INF, Number
from scspl.core import Assignment
from scspl.engine.anytime import (
    NodeKind,
    chains,
    grid_moves,
    list_moves,
    list_store,
    ruin,
    state_builder,
    tour_moves,
    value_moves,
    waiting,
)
from scspl.semirings.coding import Array
from scspl.solvers.anytime.graph.graph import InvariantGraph
from scspl.solvers.anytime.graph.lowered import FEW_VALUES
from scspl.solvers.anytime.graph.nodes import (
    Decision,
    Node,
    NodeOperand,
    NumberTable,
    constant,
    sources,
)
from scspl.solvers.anytime.graph.tours import DecisionTour
from scspl.solvers.anytime.layout import DecisionGrid, Layout
from scspl.solvers.anytime.lists.arrays import ListArrays
from scspl.solvers.anytime.lists.estimates import ListEstimates
from scspl.solvers.anytime.scalarisation import Scalarisation
from scspl.solvers.tuning.anytime import AnytimeTuning

_NEIGHBOURS = 12
"""The length of the neighbour list of each place of a tour."""
_ENDLESS = 1 << 30
_FIRST_OPERAND, _SCALE_AND_OFFSET, _IS_RANKED = 2, slice(6, 8), 4
"""Columns in the rows of nodes, operands and domains. `state_builder.build` lists all columns."""


class NamedMove(NamedTuple):
    name: str
    move: Any
    share: float = 0
    """Added to the move's minimum share of the work. The most rewarding move's share is 1."""


class Kernel:
    """The arrays of one graph. Each search makes its own compiled state from them."""

    def __init__(self, graph: InvariantGraph, layout: Layout) -> None:
        self.graph, self.layout = graph, layout
        self.nothing = Node(-1, NodeKind.SUM, [constant(0)], 0, 0, whole=True)
        """The objective of a search that only looks for a solution."""
        # Decisions, counts and the nodes that others read come before `_first_leaf`.
        read = {source for node in graph.nodes if not node.key for source in sources(node)}
        inner = [
            n for n in graph.nodes if n in read or n.kind in (NodeKind.DECISION, NodeKind.COUNT)
        ]
        known = set(inner)
        nodes = [*inner, *(node for node in graph.nodes if node not in known), self.nothing]
        self.numbers = {node: number for number, node in enumerate(nodes)}
        self.size = graph.size
        self._first_leaf = len(inner)
        self._tables: dict[NumberTable, int] = {}
        self._table_length = 0
        self._nodes, self._operands = self._rows(nodes)
        self._pool = np.concatenate(
            [np.zeros(0), *(table.values.ravel() for table in self._tables)]
        )
        self._domains, self._lists = _domains(graph, graph.value_costs)
        self._prepare_moves(graph.tours, graph.list_estimates)

    def _prepare_moves(
        self, tours: Sequence[DecisionTour], list_estimates: Sequence[ListEstimates]
    ) -> None:
        self._list_arrays = [ListArrays(estimates, self.numbers) for estimates in list_estimates]
        self._tours = [(tour, _nearest(tour.distances)) for tour in tours]

    def scalarised(self, scalarisation: Scalarisation) -> "Kernel":
        """A copy in which the graph's `objective`, and the estimates of the moves, follow this
        scalarisation."""
        graph, objective, other = self.graph, self.graph.objective, copy.copy(self)
        assert objective is not None
        other._operands = self._operands.copy()
        for node, rows in objective.coefficients(scalarisation).items():
            first = int(self._nodes[self.numbers[node], _FIRST_OPERAND])
            other._operands[first : first + len(rows), _SCALE_AND_OFFSET] = rows
        if self._domains[:, _IS_RANKED].any():
            costs = graph.weighted_value_costs(scalarisation.weights)
            other._domains, other._lists = _domains(graph, costs)
        weights = dict(zip(objective.costs, scalarisation.weights, strict=True))
        other._prepare_moves(
            [tour.weighted(weights, objective.total) for tour in graph.tours],
            [
                g.weighted(weights, objective.total, scalarisation.is_sum)
                for g in graph.list_estimates
            ],
        )
        return other

    def _rows(self, nodes: Sequence[Node]) -> tuple[Array, Array]:
        """The rows of the nodes and of the operands. Operands with the same table, scale and offset
        (a shape) share all columns except their source nodes."""
        numbers: dict[Node | None, int] = {None: -1, **self.numbers}  # type: ignore[dict-item]
        shapes: dict[Hashable, int] = {}
        shape_rows: list[tuple[Number, ...]] = []
        ends: list[tuple[int, int, int]] = []
        node_rows = []
        first = 0
        for node in nodes:
            check_time()
            operands = node.operands or ([] if node.kind is NodeKind.DECISION else [constant(0)])
            first = first if node.key else len(ends)
            limits = node.limits if node.kind is not NodeKind.DECISION else (-INF, INF)
            node_rows.append(
                (node.kind, node.key, first, len(operands), node.low, node.high, *limits,
                 node.step or 1, node.start, node.size)
            )  # fmt: skip
            for operand in () if node.key else operands:
                source, table, scale, offset, other = operand
                identity = table or source, source and source.start, scale, offset
                if (shape := shapes.get(identity)) is None:
                    shape = shapes[identity] = len(shape_rows)
                    place = self._place(table) - source.start if table and source else 0
                    sparse = _is_sparse(operand)
                    stride = table.values.shape[-1] if table else 0
                    shape_rows.append(
                        (stride, bool(table), place, bool(sparse), scale, offset, *operand.bounds)
                    )
                ends.append((numbers[source], numbers[other], shape))
        columns = np.array(ends)
        rows = np.column_stack([columns[:, :2], np.array(shape_rows, dtype=float)[columns[:, 2]]])
        return np.array(node_rows, dtype=float), np.ascontiguousarray(rows, dtype=float)

    def _place(self, table: NumberTable) -> int:
        """The table's offset in the pool of all tables."""
        if table not in self._tables:
            self._tables[table] = self._table_length
            self._table_length += table.values.size
        return self._tables[table]

    def state(self, seed: int) -> Any:
        return state_builder.build(
            self._nodes, self._first_leaf, self._operands, self._pool, self._domains, self._lists,
            seed % 2**64, 16 if self.graph.lists else 2,
        )  # fmt: skip

    def evaluate(self, values: Sequence[int], nodes: Sequence[Node]) -> list[float]:
        """The nodes' values for these values of the decisions. Not thread-safe."""
        self._scorer.load(np.array(values, dtype=np.int64))
        return list(self._scorer.node_values(self.numbers_of(nodes)))

    @cached_property
    def _scorer(self) -> Any:
        return self.state(0)

    def assignment(self, values: Sequence[int]) -> Assignment:
        """The problem's assignment for these values of the decisions. Not thread-safe."""
        decisions = self.graph.variables.decisions
        known = self.evaluate(values, decisions)
        return self.graph.assignment(dict(zip(decisions, known, strict=True)))

    def moves(self, state: Any, tuning: AnytimeTuning) -> list[NamedMove]:
        """Only the largest groups and grids get moves, as a model may have any number of arrays."""
        layout, moves = self.layout, list[NamedMove]()
        if free := self.numbers_of(layout.free):
            moves.append(NamedMove("change", value_moves.ChangeValue(state, free)))
            if self.graph.constraints:
                moves.append(NamedMove("ejection chain", chains.Ejection(state, free, 4)))
        for tour, neighbours in self._tours:
            total = -1 if tour.total is None else self.numbers[tour.total]
            distances = np.ascontiguousarray(tour.distances)
            stops = self.numbers_of(tour.decisions)
            cycle = tour.successors is None and len(stops) == len(distances)
            can_rotate = cycle and 0 not in tour.pins
            move = tour_moves.TourMove(
                state, stops, tour.successors, distances, neighbours, total, tour.rest, can_rotate
            )
            moves.append(NamedMove("2-opt and or-opt", move))
        for arrays in self._list_arrays:
            moves += _list_moves(state, arrays, tuning)
        for group in sorted(layout.groups, key=len, reverse=True)[:16]:
            moves += self._group_moves(state, group)
        for grid in sorted(layout.grids, key=lambda g: -len(g.rows) * len(g.rows[0]))[:16]:
            moves += self._grid_moves(state, grid)
        return moves

    def _group_moves(self, state: Any, group: Sequence[Decision]) -> Iterator[NamedMove]:
        cells, first = self.numbers_of(group), group[0]
        yield NamedMove("swap", value_moves.Swap(state, cells))
        if isinstance(first.domain, range) and first.size > 2:
            yield NamedMove("transfer", value_moves.Transfer(state, cells))
        if self.graph.constraints and first.size <= FEW_VALUES:
            yield NamedMove("Kempe chain on values", chains.ValueKempe(state, cells, _ENDLESS))
        if self._domains[cells, _IS_RANKED].mean() > 0.5 and 2 < first.size < len(group):
            yield NamedMove("drop and add", value_moves.Reassign(state, cells))

    def _grid_moves(self, state: Any, grid: DecisionGrid) -> Iterator[NamedMove]:
        cells = self.numbers_of([cell for row in grid.rows for cell in row])
        width, blank = len(grid.rows[0]), -1 if grid.blank is None else grid.blank
        if len(grid.rows) > 1:
            for longest in sorted({min(width, length) for length in (3, 8, width)}):
                move = grid_moves.BlockSwap(state, cells, width, longest)
                yield NamedMove(f"swap of up to {longest} cells between rows", move)
            if self.graph.constraints:
                for longest in (6, _ENDLESS):
                    move = chains.RowKempe(state, cells, width, longest)
                    yield NamedMove("Kempe chain on rows", move)
        if grid.uniform and width > 2:
            yield NamedMove("fill", grid_moves.BlockFill(state, cells, width, 5, blank))
            longest = 8 if len(grid.rows) > 1 else width
            yield NamedMove("shift", grid_moves.BlockShift(state, cells, width, longest))
            if blank >= 0:
                yield NamedMove("relocate", grid_moves.Relocate(state, cells, width, 1, blank))

    def numbers_of(self, nodes: Sequence[Node | None]) -> list[int]:
        return [-1 if node is None else self.numbers[node] for node in nodes]


def _list_moves(state: Any, arrays: ListArrays, tuning: AnytimeTuning) -> Iterator[NamedMove]:
    """Where the estimates are not exact, some moves try several insertions on the graph."""
    store = list_store.ListStore(state, arrays)
    for kind, name in enumerate(("relocate", "exchange", "2-opt and 2-opt*")):
        yield NamedMove(name, list_moves.SegmentMove(store, arrays, kind))
    move = ruin.RuinAndRecreate(store, arrays, tuning.ruined_items, 1)
    yield NamedMove("ruin and recreate", move, tuning.ruin_share[not arrays.is_exact])
    if arrays.has_releases:
        yield NamedMove("wait", waiting.Wait(store, arrays), tuning.wait_share)
    if not arrays.is_exact:
        move = ruin.RuinAndRecreate(store, arrays, *tuning.tried_insertions)
        yield NamedMove("ruin and try insertions", move, tuning.ruin_share[1])


def _is_sparse(operand: NodeOperand) -> bool:
    """Whether the operand's table has at most two entries other than 0, all small integers."""
    table, scale = operand.table, operand.scale
    if table is None or operand.other or table.values.size > FEW_VALUES or table.nonzeros > 2:
        return False
    largest = abs(int(scale)) * max(-table.low, table.high)
    return table.whole and scale == int(scale) and largest < 2**24


def _domains(graph: InvariantGraph, value_costs: Sequence[Array | None]) -> tuple[Array, Array]:
    """A row for each decision, and the pool of values (cheapest first) and ranks. A row has the
    first value of a range, the size, the offsets of the values and of the ranks in the pool (-1 for
    a range), and whether most values differ in cost."""
    rows, lists, length = [], [np.zeros(0, dtype=np.int64)], 0
    places: dict[bytes, int] = {}
    for decision, costs in zip(graph.decisions, value_costs, strict=True):
        allowed = decision.allowed_values()
        if isinstance(allowed, range) and costs is None:
            rows.append((allowed.start, len(allowed), -1, -1, False))
            continue
        values = np.array(allowed, dtype=np.int64)
        if costs is not None:
            values = values[np.argsort(costs[values], kind="stable")]
        ranks = np.full(decision.size, -1, dtype=np.int64)
        ranks[values] = np.arange(len(values))
        if (identity := ranks.tobytes()) not in places:
            places[identity] = length
            lists += [values, ranks]
            length += len(values) + len(ranks)
        ranked = costs is not None and len(np.unique(costs[values])) > max(2, len(values) // 2)
        rows.append((0, len(values), places[identity], places[identity] + len(values), ranked))
    return np.array(rows, dtype=np.int64).reshape(-1, 5), np.concatenate(lists)


def _nearest(distances: Array) -> Array:
    both_ways = np.minimum(distances, distances.T)
    np.fill_diagonal(both_ways, np.inf)
    nearest = np.argsort(both_ways, axis=1, kind="stable")[:, :-1]  # The last is the place itself.
    return np.ascontiguousarray(nearest[:, :_NEIGHBOURS], dtype=np.int64)
