"""Tabulates what each item and each leg (arc between consecutive items) of a list adds to the costs
and constraints of the expression graph.

From these tables, the effect of inserting an item is estimated in constant time. A matrix has a row
and a column for each item, and a last row and column for a list's start and end. A dimension is an
array with a time for each item, and a push is a difference constraint on such times.
"""

import copy
from collections.abc import Hashable, Mapping, Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np

from scspl.base.numbers import INF
from scspl.core.expressions.rules import Extent
from scspl.engine.anytime import NodeKind
from scspl.semirings.coding import Array
from scspl.solvers.anytime.graph.nodes import Node, NodeOperand, in_order, sources
from scspl.solvers.anytime.lists.due_dates import due_dates
from scspl.solvers.anytime.lists.inputs import ListSum, typical
from scspl.solvers.anytime.lists.model import ListModel
from scspl.transform.difference_constraints import NO_DELAY

_NEIGHBOURS = 60

Part = tuple[Extent, Array, float]
"""What a table applies to (items, legs, the first or the last item), the table, and its factor."""


class LinearPart(NamedTuple):
    """The operands of a sum that read the lists directly."""

    node: Node
    legs: Sequence[Array | None]
    """For each list, the matrix of what each leg adds."""
    items: Array
    """What each item adds, by its list's number from 1. The first column is for no list."""
    is_complete: bool
    """Whether the sum reads nothing else."""


class ListLimit(NamedTuple):
    """A constraint on a sum over one list."""

    node: Node
    legs: Array | None
    items: Array
    empty: float
    """The node's value if the list is empty."""


class ListEstimates:
    def __init__(self, model: ListModel, totals: Sequence[Node], limited: Sequence[Node]) -> None:
        """`totals` are the criteria's nodes. The `limited` nodes have or may get limits."""
        self.model, count = model, model.count
        self._matrices: dict[Hashable, Array] = {}
        self._tables: list[Sequence[Part]] = []
        """Keeps alive the tables whose `id` is in a key of `_matrices`."""
        # The inputs of the graph: sums along lists, successors, items' lists, and last items.
        self._sums: dict[Node | None, ListSum] = dict(model.sums.items())
        self._owners = {decision: at for at, decision in enumerate(model.successors)}
        self._items = {decision: item for item, decision in enumerate(model.list_numbers)}
        self._last = {d: list_id for (list_id, at), d in model.slots.items() if at == -1}
        self._dependent = dependent = set[Node](model.decisions)
        for node in in_order([*totals, *limited]):
            if any(source in dependent for source in sources(node)):
                dependent.add(node)
        self.is_exact = not model.precedences
        """Whether only these costs, these limits and the time windows depend on the lists."""
        self.costs = [self._linear(total) for total in totals]
        self.limits: list[list[ListLimit]] = [[] for _ in range(model.list_count)]
        for node in limited:
            if node in dependent and node not in model.late_nodes:
                self._add_limit(node)
        along = (p for p in model.pushes[0] if p.extent is Extent.LEGS and p.source == p.target)
        self.dimension = next((p.target for p in sorted(along, key=lambda p: p.is_equation)), -1)
        """The dimension whose time windows are taken into account; -1 if there is none."""
        self.is_exact &= model.dimension_count == (1 if self.dimension >= 0 else 0)
        self.travel = list(map(self._travel, range(model.list_count)))
        """For each list, the matrix of travel times in that dimension."""
        self.due = due_dates(model, self.dimension, totals) if self.dimension >= 0 else None
        sums = (m for m in model.sums.values() if m.extent is Extent.LEGS)
        candidates = [
            *(legs for cost in self.costs for legs in cost.legs),
            *(limit.legs for limits in self.limits for limit in limits),
            *(self._matrix([(m.extent, m.entries, 1)]) for m in sums),
            *(np.maximum(times, 0) for times in self.travel[:1] if times is not None),
        ]
        found = next((m for m in candidates if m is not None and np.ptp(m[:-1, :-1])), None)
        self._set_distances(np.zeros((count + 1, count + 1)) if found is None else found)
        self.has_distances = found is not None

    def _set_distances(self, distances: Array) -> None:
        self.distances = distances
        """For neighbour lists, and for a choice among insertions that cost the same."""
        self.typical = typical(distances)
        both_ways = np.minimum(distances, distances.T)[:-1, :-1]
        noise = np.random.default_rng(0).random(both_ways.shape)  # It breaks ties.
        both_ways = both_ways + 1e-9 * self.typical * noise
        np.fill_diagonal(both_ways, -INF)
        nearest = np.argsort(both_ways, axis=1, kind="stable")[:, : _NEIGHBOURS + 1]
        self.neighbours = np.ascontiguousarray(nearest, dtype=np.int64)
        """For each item: itself, and then the nearest others."""

    def weighted(self, weights: Mapping[Node, float], total: Node, is_sum: bool) -> "ListEstimates":
        """The estimates for a `total` that equals (`is_sum`) or exceeds this weighted sum."""
        used = [cost for cost in self.costs if weights[cost.node]]
        sums: dict[Hashable, Array | None] = {}
        legs = []
        for list_id in range(self.model.list_count):
            rows = [(weights[c.node], t) for c in used if (t := c.legs[list_id]) is not None]
            if (cache_key := tuple((weight, id(table)) for weight, table in rows)) not in sums:
                sums[cache_key] = np.sum([w * table for w, table in rows], axis=0) if rows else None
            legs.append(sums[cache_key])
        items = np.zeros((self.model.count, self.model.list_count + 1))
        for cost in used:
            items += weights[cost.node] * cost.items
        is_sum &= sum(cost.is_complete for cost in used) == sum(map(bool, weights.values()))
        other = copy.copy(self)
        other.costs = [LinearPart(total, legs, items, is_sum)]
        several = sum(cost.legs[0] is not None for cost in self.costs) > 1
        if several and legs[0] is not None and np.ptp(legs[0][:-1, :-1]):
            other._set_distances(legs[0])
        return other

    def _linear(self, node: Node) -> LinearPart:
        """Tabulate what each leg and item adds to a sum. Any other operand clears `is_exact`."""
        model, count = self.model, self.model.count
        parts: list[list[Part]] = [[] for _ in range(model.list_count)]
        items, rows, is_complete = np.zeros((count, model.list_count + 1)), None, True
        for operand in model.builder.collect([NodeOperand(node)], INF)[0]:
            source = operand.node
            if list_sum := self._sums.get(source):
                part = _part_of_sum(operand, list_sum.extent, list_sum.entries)
                if part and part[0] is Extent.ITEMS:
                    items[:, list_sum.list_id + 1] += part[1] * part[2]
                elif part:
                    parts[list_sum.list_id].append(part)
                self.is_exact &= part is not None
                is_complete &= part is not None
            elif source in self._items:
                items[self._items[source]] += operand.tabulated()
            elif source in self._owners or source in self._last:
                values = operand.tabulated()
                # The last value means "no item". Costs are stored relative to that value.
                values = values[:-1] - values[-1]
                if source in self._last:
                    parts[self._last[source]].append((Extent.LAST, values, 1))
                # The successor of a list's start is its first item.
                elif (at := self._owners[source]) >= count:
                    parts[at - count].append((Extent.FIRST, values, 1))
                else:
                    rows = np.zeros((count, count)) if rows is None else rows
                    rows[at] += values
            else:
                self.is_exact &= source not in self._dependent
                is_complete = False
        shared: list[Part] = [] if rows is None else [(Extent.LEGS, rows, 1)]
        legs = [self._matrix([*tables, *shared]) for tables in parts]
        return LinearPart(node, legs, items - items[:, :1], is_complete)

    def _matrix(self, parts: Sequence[Part]) -> Array | None:
        """Lists with the same tables share their matrix."""
        cache_key = tuple((e, hash(t.tobytes()) if t.ndim == 1 else id(t), f) for e, t, f in parts)
        if parts and cache_key not in self._matrices:
            size = self.model.count + 1
            self.model.builder.reserve(size * size)
            self._matrices[cache_key] = matrix = np.zeros((size, size))
            for extent, table, factor in parts:
                matrix[_CELLS[extent]] += table * factor
            self._tables.append(parts)
        return self._matrices.get(cache_key)

    def _add_limit(self, node: Node) -> None:
        """Record a constraint on a sum over one list. Any other constraint clears `is_exact`."""
        reads = set(sources(node))
        if len(reads) == 1 and reads <= self._items.keys():  # It is in `allowed_lists`.
            return
        inputs = node.kind is NodeKind.SUM and all(
            read in self.model.sums or read in self._items or read.kind is NodeKind.SUM
            for read in reads
        )
        if not inputs or (len(reads) <= 4 and reads <= self._items.keys()):
            self.is_exact = False
            return
        part = self._linear(node)
        has_items = [column.any() for column in part.items.T[1:]]
        used = [n for n, legs in enumerate(part.legs) if legs is not None or has_items[n]]
        if len(used) != 1 or not part.is_complete:
            self.is_exact = False
            return
        operands, offset = self.model.builder.collect([NodeOperand(node)], INF)
        empty = float(offset) + sum(self._when_empty(operand) for operand in operands)
        items = np.ascontiguousarray(part.items[:, used[0] + 1])
        self.limits[used[0]].append(ListLimit(node, part.legs[used[0]], items, empty))

    def _when_empty(self, operand: NodeOperand) -> float:
        value = 0 if operand.node in self._items else self.model.count
        if list_sum := self._sums.get(operand.node):
            value = -list_sum.least
        return float(operand.scale) * (operand.table.values[value] if operand.table else value)

    def _travel(self, list_id: int) -> Array | None:
        """The least delay on each leg of a list, in `dimension`. Other pushes clear `is_exact`."""
        model, dimension = self.model, self.dimension
        if dimension < 0:
            return None
        windows = {  # The source and target of the pushes that time windows can express.
            Extent.LEGS: (dimension, dimension),
            Extent.FIRST: (-1, dimension),
            Extent.LAST: (dimension, -1),
        }
        pushes = model.pushes[list_id]
        if (cache_key := ("travel", *map(id, pushes))) not in self._matrices:
            self._matrices[cache_key] = matrix = np.full((model.count + 1,) * 2, float(NO_DELAY))
            for extent, source, target, delays, is_equation in pushes:
                if windows.get(extent) == (source, target):
                    matrix[_CELLS[extent]] = np.maximum(matrix[_CELLS[extent]], delays)
                self.is_exact &= windows.get(extent) == (source, target) and not is_equation
        return self._matrices[cache_key]

    @cached_property
    def releases(self) -> dict[int, int]:
        """By its index, the due date of each time that has a cost of earliness."""
        if self.due is None:
            return {}
        rows = enumerate(zip(*self.due, strict=True), self.dimension * self.model.count)
        can_wait = self.model.releases
        return {at: int(date) for at, (date, weight) in rows if weight and at in can_wait}

    @cached_property
    def orders(self) -> Array:
        """Rows of sort keys, for the order in which removed items are inserted again: the largest
        first, the farthest, the nearest, and by their time windows and due dates."""
        model, far = self.model, (self.distances[-1] + self.distances[:, -1])[:-1]
        loads = [-np.abs(limit.items) for limit in self.limits[0][:2] if np.ptp(limit.items)]
        rows = [*loads, *loads, -far, -far, far]
        if self.dimension >= 0:
            times = model.times[self.dimension * model.count :][: model.count]
            rows += [np.array([t.high - t.low for t in times]), np.array([t.low for t in times])]
        if self.due and self.due.weights.any():
            rows += [self.due.dates, -self.due.weights]
        return np.array(rows, dtype=float)


_CELLS: dict[Extent, tuple[slice | int, slice | int]] = {
    Extent.LEGS: (slice(-1), slice(-1)),
    Extent.FIRST: (-1, slice(-1)),
    Extent.LAST: (slice(-1), -1),
}


def is_plain_length(cost: LinearPart) -> bool:
    """Whether the cost is only the total length of the lists, by one symmetric matrix."""
    legs = cost.legs[0]
    if legs is None or not cost.is_complete or any(matrix is not legs for matrix in cost.legs):
        return False
    is_symmetric = np.array_equal(legs[:-1, :-1], legs[:-1, :-1].T)
    return is_symmetric and not np.ptp(cost.items[:, 1:], axis=1).any()


def _part_of_sum(operand: NodeOperand, extent: Extent, entries: Array) -> Part | None:
    """The table for a multiple of a sum along a list, or for a fixed cost of using a list."""
    if operand.table is None:
        return extent, entries, float(operand.scale)
    values = operand.tabulated()
    if np.allclose(slopes := np.diff(values), slopes[0], rtol=1e-9, atol=0):
        return extent, entries, slopes[0]
    if extent is Extent.ITEMS and (entries > 0).all() and not np.ptp(values[1:]):
        return Extent.FIRST, np.ones(len(entries)), values[1] - values[0]
    return None
