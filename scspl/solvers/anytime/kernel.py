"""Converts a problem's expression graph to the arrays of `engine/anytime`, and chooses the moves.

Decisions are the variables that moves set. A group is the decisions of one array, and a grid
arranges them in rows. `engine/anytime/state_builder.pxd` describes the rows of the arrays.
"""

import copy
from collections.abc import Hashable, Iterator, Sequence
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from scspl.base.budget import timed
from scspl.base.numbers import INF, Number
from scspl.core import Assignment
from scspl.engine.anytime import NodeKind, chains, grid_moves, state_builder, value_moves
from scspl.engine.anytime.list_moves import SegmentMove, Wait
from scspl.engine.anytime.list_store import ListStore
from scspl.engine.anytime.ruin import RuinAndRecreate
from scspl.engine.anytime.tour_moves import TourMove
from scspl.semirings.coding import Array
from scspl.solvers.anytime.graph.graph import InvariantGraph
from scspl.solvers.anytime.graph.nodes import Decision, Node, NodeOperand, constant, sources
from scspl.solvers.anytime.layout import DecisionGrid, Layout
from scspl.solvers.anytime.lists.arrays import ArrayPool, ListArrays
from scspl.solvers.anytime.scalarisation import Scalarisation
from scspl.solvers.tuning.anytime import AnytimeTuning

_NEIGHBOURS = 12
"""The length of the neighbour list of each city of a tour."""
_ENDLESS = 1 << 30
_FIRST_OPERAND, _SCALE_AND_OFFSET, _IS_RANKED = 2, slice(6, 8), 4
"""Columns in the rows of nodes, operands and domains."""


class NamedMove(NamedTuple):
    name: str
    move: Any
    share: float = 0
    """Added to the move's minimum share of the work. The most rewarding move's share is 1."""


class Kernel:
    """The arrays of one graph. Each search makes its own compiled state from them."""

    def __init__(self, graph: InvariantGraph, layout: Layout) -> None:
        self.graph, self.layout = graph, layout
        self.nothing = Node(-1, NodeKind.SUM, [constant(0)], 0, 0, integral=True)
        """The objective of a search that only looks for a solution."""
        # The nodes that no other node reads come last, so that the engine need not queue them.
        read = {s for node in graph.nodes if not node.shares_operands for s in sources(node)}
        read |= {node for node in graph.nodes if node.kind in (NodeKind.DECISION, NodeKind.COUNT)}
        nodes = [*sorted(graph.nodes, key=lambda node: node not in read), self.nothing]
        self.node_ids = {node: node_id for node_id, node in enumerate(nodes)}
        self.size, self._first_unread = graph.size, len(read)
        self._nodes, self._operands, self._tables = self._rows(nodes)
        self._domains, self._values = _domains(graph, graph.value_costs)
        self._list_arrays = [ListArrays(group, self.node_ids) for group in graph.list_estimates]
        self._tours = [(tour, _nearest(tour.distances)) for tour in graph.tours]

    def scalarised(self, scalarisation: Scalarisation) -> "Kernel":
        """A copy whose `objective`, and whose estimates for the moves, use this scalarisation."""
        graph, objective, other = self.graph, self.graph.objective, copy.copy(self)
        assert objective is not None
        other._operands = self._operands.copy()
        for node, rows in objective.coefficients(scalarisation).items():
            first = int(self._nodes[self.node_ids[node], _FIRST_OPERAND])
            other._operands[first : first + len(rows), _SCALE_AND_OFFSET] = rows
        if self._domains[:, _IS_RANKED].any():
            costs = graph.weighted_value_costs(scalarisation.weights)
            other._domains, other._values = _domains(graph, costs)
        weights = dict(zip(objective.costs, scalarisation.weights, strict=True))
        tours = (tour.weighted(weights, objective.total) for tour in graph.tours)
        other._tours = [(tour, _nearest(tour.distances)) for tour in tours]
        other._list_arrays = [
            arrays.with_estimates(group.weighted(weights, objective.total, scalarisation.is_sum))
            for arrays, group in zip(self._list_arrays, graph.list_estimates, strict=True)
        ]
        return other

    def _rows(self, nodes: Sequence[Node]) -> tuple[Array, Array, Array]:
        """The rows of the nodes, the rows of the operands, and the pool of the tables. Operands
        with the same table, scale and offset (a shape) share all columns except their sources."""
        node_ids: dict[Node | None, int] = {None: -1, **self.node_ids}  # type: ignore[dict-item]
        shapes: dict[Hashable, int] = {}
        shape_rows: list[tuple[Number, ...]] = []
        sources_and_shapes: list[tuple[int, int, int]] = []
        node_rows, pool = [], ArrayPool(float)
        for node in timed(nodes):
            is_decision = node.kind is NodeKind.DECISION
            operands = node.operands or ([] if is_decision else [constant(0)])
            if not node.shares_operands:
                first = len(sources_and_shapes)
                for operand in operands:
                    source, table, scale, offset, other = operand
                    cache_key = table or source, source and source.start, scale, offset
                    if (shape := shapes.get(cache_key)) is None:
                        shape = shapes[cache_key] = len(shape_rows)
                        shape_rows.append(_shape_row(operand, pool))
                    sources_and_shapes.append((node_ids[source], node_ids[other], shape))
            limits = (-INF, INF) if is_decision else node.limits
            node_rows.append(
                (node.kind, node.counted_value, first, len(operands), node.low, node.high, *limits,
                 node.step or 1, node.start, node.size)
            )  # fmt: skip
        columns = np.array(sources_and_shapes)
        rows = np.column_stack([columns[:, :2], np.array(shape_rows, dtype=float)[columns[:, 2]]])
        return np.array(node_rows, float), np.ascontiguousarray(rows, float), pool.joined()

    def state(self, seed: int) -> Any:
        return state_builder.build(
            self._nodes, self._first_unread, self._operands, self._tables, self._domains,
            self._values, seed % 2**64, propagations=16 if self.graph.lists else 2,
        )  # fmt: skip

    def evaluate(self, values: Sequence[int], nodes: Sequence[Node]) -> list[float]:
        """The nodes' values for these values of the decisions. Not thread-safe."""
        self._scorer.load(np.array(values, dtype=np.int64))
        return list(self._scorer.node_values(self.ids_of(nodes)))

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
        if free := self.ids_of(layout.free):
            moves.append(NamedMove("change", value_moves.ChangeValue(state, free)))
            if self.graph.constraints:
                moves.append(NamedMove("ejection chain", chains.Ejection(state, free, longest=4)))
        for tour, neighbours in self._tours:
            total, *stops = self.ids_of([tour.total, *tour.decisions])
            distances = np.ascontiguousarray(tour.distances)
            is_cycle = tour.successors is None and len(stops) == len(distances)
            can_rotate = is_cycle and 0 not in tour.pins
            move = TourMove(
                state, stops, tour.successors, distances, neighbours, total, tour.rest, can_rotate
            )
            moves.append(NamedMove("2-opt and or-opt", move))
        for arrays in self._list_arrays:
            moves += _list_moves(state, arrays, tuning)
        for group in layout.groups[:16]:
            moves += self._group_moves(state, group)
        for grid in layout.grids[:16]:
            moves += self._grid_moves(state, grid)
        return moves

    def _group_moves(self, state: Any, group: Sequence[Decision]) -> Iterator[NamedMove]:
        cells, first = self.ids_of(group), group[0]
        yield NamedMove("swap", value_moves.Swap(state, cells))
        if isinstance(first.domain, range) and first.size > 2:
            yield NamedMove("transfer", value_moves.Transfer(state, cells))
        if self.graph.constraints and first.has_few_values:
            yield NamedMove("Kempe chain on values", chains.ValueKempe(state, cells, _ENDLESS))
        if self._domains[cells, _IS_RANKED].mean() > 0.5 and 2 < first.size < len(group):
            yield NamedMove("drop and add", value_moves.Reassign(state, cells))

    def _grid_moves(self, state: Any, grid: DecisionGrid) -> Iterator[NamedMove]:
        cells = self.ids_of([cell for row in grid.rows for cell in row])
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

    def ids_of(self, nodes: Sequence[Node | None]) -> list[int]:
        return [-1 if node is None else self.node_ids[node] for node in nodes]


def _list_moves(state: Any, arrays: ListArrays, tuning: AnytimeTuning) -> Iterator[NamedMove]:
    """Where the estimates are not exact, some moves try several insertions on the graph."""
    store = ListStore(state, arrays)
    for kind, name in enumerate(("relocate", "exchange", "2-opt and 2-opt*")):
        yield NamedMove(name, SegmentMove(store, arrays, kind))
    exact_share, inexact_share = tuning.ruin_share
    move = RuinAndRecreate(store, arrays, tuning.ruined_items, tries=1)
    yield NamedMove("ruin and recreate", move, exact_share if arrays.is_exact else inexact_share)
    if arrays.has_releases:
        yield NamedMove("wait", Wait(store, arrays), tuning.wait_share)
    if not arrays.is_exact:
        move = RuinAndRecreate(store, arrays, *tuning.tried_insertions)
        yield NamedMove("ruin and try insertions", move, inexact_share)


def _shape_row(operand: NodeOperand, pool: ArrayPool) -> tuple[Number, ...]:
    """The fields of an `OperandRow` from `stride` on."""
    source, table, scale, offset, other = operand
    if table is None or source is None:
        return 0, False, 0, False, scale, offset, *operand.bounds
    is_sparse = not other and source.has_few_values and table.nonzeros <= 2
    is_sparse = is_sparse and table.integral and scale == int(scale)
    is_sparse = is_sparse and abs(int(scale)) * max(-table.low, table.high) < 2**24  # As a float.
    stride, position = table.values.shape[-1], pool.add(table.values) - source.start
    return stride, True, position, is_sparse, scale, offset, *operand.bounds


def _domains(graph: InvariantGraph, value_costs: Sequence[Array | None]) -> tuple[Array, Array]:
    """A row for each decision, and the pool of values (cheapest first) and ranks. A row has the
    first value of a range, the size, the offsets of the values and of the ranks in the pool (-1 for
    a range), and whether most values differ in cost."""
    rows, pool = [], ArrayPool(np.int64)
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
        first = pool.add(np.concatenate([values, ranks]), key=ranks.tobytes())
        ranked = costs is not None and len(np.unique(costs[values])) > max(2, len(values) // 2)
        rows.append((0, len(values), first, first + len(values), ranked))
    return np.array(rows, dtype=np.int64).reshape(-1, 5), pool.joined()


def _nearest(distances: Array) -> Array:
    both_ways = np.minimum(distances, distances.T)
    np.fill_diagonal(both_ways, np.inf)
    nearest = np.argsort(both_ways, axis=1, kind="stable")[:, :-1]  # The last is the city itself.
    return np.ascontiguousarray(nearest[:, :_NEIGHBOURS], dtype=np.int64)
