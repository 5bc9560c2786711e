"""The values of some nodes of an expression graph under a partial assignment, kept incrementally.

A node's id is its position in `graph.nodes`. An operand is `offset + scale × table[node]`.
The COUNT node `first + v` counts the operands of node `first` that have the value v.

A decision (a leaf) may be `UNSET`. A table on such a decision gives its entry nearest to 0, so that
the decision adds nothing to a count of values. Without a table, an unset decision reads as 0.
"""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from heapq import heappop, heappush
from typing import NamedTuple

import numpy as np

from scspl.base.resumable import Resumable
from scspl.engine.anytime import NodeKind
from scspl.solvers.anytime.construction.work import WorkCounter
from scspl.solvers.anytime.graph.evaluation import evaluate
from scspl.solvers.anytime.graph.nodes import Node, NodeOperand, NumberTable, sources

UNSET = -1
_SPARSE = 4
"""A table with at most this many entries other than 0 is stored as a list of those entries."""
_LONGEST_KEPT_ROW = 32

Deltas = list[tuple[int, float]]
"""The ids of sums and counts, each with the amount that a change adds to that node."""
Before = dict[int, float]
"""The earlier value of each node that a change has reached."""


class _Entries(NamedTuple):
    flat: Sequence[float]
    unset: float
    nonzeros: list[tuple[int, float]] | None


class _Readers:
    """The nodes that read one node. A tuple starts with the reader's id. In `linear` the scale
    follows; in `tables` also the flat table and its entry for `UNSET`. The `computed` readers are
    evaluated again from all their operands."""

    __slots__ = ("by_value", "computed", "counts", "linear", "pairs", "tables")

    def __init__(self) -> None:
        self.by_value: dict[float, list[tuple[int, float]]] = defaultdict(list)
        """For a value of a decision, what the value adds to sums."""
        self.linear: list[tuple[int, float]] = []
        self.tables: list[tuple[int, float, Sequence[float], float]] = []
        self.pairs: list[tuple[int, float, Sequence[float], float, int, int, int]] = []
        """As `tables`, followed by this decision's stride, the other decision and its stride."""
        self.counts: list[tuple[int, NodeOperand]] = []
        self.computed: list[int] = []


_NO_READERS = _Readers()


class NodeValues:
    """Keeps the included nodes up to date as decisions are assigned. Every change can be undone."""

    def __init__(
        self, nodes: Sequence[Node], node_ids: Mapping[Node, int], work: WorkCounter
    ) -> None:
        self.nodes, self.node_ids, self.work = nodes, node_ids, work
        self.values: list[float] = [UNSET if n.kind is NodeKind.DECISION else 0 for n in nodes]
        self.node_order: list[int] = []
        """The nodes that are kept up to date, apart from decisions, in topological order."""
        self._readers: list[_Readers | None] = [None] * len(nodes)
        self._is_computed = [False] * len(nodes)
        self._is_queued_on_change = [False] * len(nodes)
        self._entries: dict[NumberTable, _Entries] = {}
        self._sparse_rows: dict[tuple[int, int, int], list[tuple[int, float]]] = {}

    def include(self, roots: Iterable[Node], exact: bool) -> Resumable[None]:
        """Call once, while all decisions are unset. With `exact`, a sum of fractions is computed
        again at each change, because updates by differences accumulate rounding errors."""
        self.node_order = yield from self._needed(roots)
        for node_id in self.node_order:
            node = self.nodes[node_id]
            if node.kind is NodeKind.SUM and (node.integral or not exact):
                yield from self._include_sum(node_id, node)
            elif node.kind is not NodeKind.COUNT:
                self._is_computed[node_id] = self._is_queued_on_change[node_id] = True
                for source in sources(node):
                    self._readers_of(source).computed.append(node_id)
                self.values[node_id] = self._compute(node_id)
            elif not node.shares_operands:
                for operand in node.operands:
                    if operand.node:
                        self._readers_of(operand.node).counts.append((node_id, operand))
                    if not operand.node or operand.node.kind is not NodeKind.DECISION:
                        self.values[node_id + int(self.read(operand))] += 1
            yield from self.work.add(3)

    def evaluate_once(self, roots: Iterable[Node]) -> Resumable[None]:
        """Compute the roots from `values` of all decisions. Call this in place of `include`."""
        for node_id in (yield from self._needed(roots)):
            if (node := self.nodes[node_id]).kind is not NodeKind.COUNT:
                self.values[node_id] = self._compute(node_id)
            elif not node.shares_operands:
                for operand in node.operands:
                    self.values[node_id + int(self.read(operand))] += 1
            yield from self.work.add(1)

    def _needed(self, roots: Iterable[Node]) -> Resumable[list[int]]:
        needed, found = set(roots), []
        for node_id in reversed(range(len(self.nodes))):
            if (node := self.nodes[node_id]) in needed and node.operands:
                found.append(node_id)
                if node.shares_operands:
                    needed.add(self.nodes[node_id - node.counted_value])
                else:
                    needed.update(sources(node))
                    self.work.done += len(node.operands) // 4
                yield from self.work.add(2)
        return found[::-1]

    def _include_sum(self, node_id: int, node: Node) -> Resumable[None]:
        total, work = 0.0, self.work
        for operand in node.operands:
            source, table, scale, offset, other = operand
            work.done += 2
            if source is None:
                total += float(offset)
                continue
            readers, scale = self._readers_of(source), float(scale)
            if table is None:
                readers.linear.append((node_id, scale))
            else:
                flat, unset, nonzeros = self._entries.get(table) or self._add_entries(table)
                if other is not None:
                    first, second, width = self.node_ids[source], self.node_ids[other], other.size
                    readers.pairs.append((node_id, scale, flat, unset, width, second, 1))
                    pair = node_id, scale, flat, unset, 1, first, width
                    self._readers_of(other).pairs.append(pair)
                elif nonzeros is None or source.operands:
                    readers.tables.append((node_id, scale, flat, unset))
                else:
                    for value, entry in nonzeros:
                        readers.by_value[value].append((node_id, scale * entry))
                    total += float(offset)
                    continue
            total += self.read(operand)
            yield from work.add(4)
        self.values[node_id] = total

    def _readers_of(self, node: Node) -> _Readers:
        node_id = self.node_ids[node]
        if (readers := self._readers[node_id]) is None:
            readers = self._readers[node_id] = _Readers()
            self._is_queued_on_change[node_id] = True
        return readers

    def _add_entries(self, table: NumberTable) -> _Entries:
        flat, unset, nonzeros = table.values.ravel(), min(max(0, table.low), table.high), None
        if table.nonzeros <= _SPARSE and not unset:
            nonzeros = [(int(at), float(flat[at])) for at in np.flatnonzero(flat)]
        self.work.done += 10
        self._entries[table] = _Entries(flat.data, unset, nonzeros)
        return self._entries[table]

    def read(self, operand: NodeOperand, value: float | None = None) -> float:
        """The operand's value now, or at this value of its node."""
        node, table, scale, offset, other = operand
        if node is None:
            return float(offset)
        if value is None:
            value = self.values[self.node_ids[node]]
        is_unset = value == UNSET and not node.operands
        if table is not None:
            flat, unset, _ = self._entries.get(table) or self._add_entries(table)
            at = int(value) - node.start
            if other is not None:
                column = int(self.values[self.node_ids[other]])
                at, is_unset = at * other.size + column, is_unset or column == UNSET
            value = unset if is_unset else flat[at]
        elif is_unset:
            value = 0
        return float(offset) + float(scale) * value

    def _compute(self, node_id: int) -> float:
        node = self.nodes[node_id]
        self.work.done += 4 + len(node.operands)
        return evaluate(node, list(map(self.read, node.operands)))

    def assign(self, decision: int, value: int) -> Before:
        """Set a decision and propagate. Pass the result to `undo` to take the change back."""
        readers, old = self._readers[decision] or _NO_READERS, int(self.values[decision])
        deltas = self._decision_deltas(readers, old, value)
        if readers.pairs:
            deltas += self._pair_deltas(readers, old, value)
        return self._propagate(decision, value, deltas)

    def trials(self, decision: int, candidates: Sequence[int]) -> Iterator[tuple[int, Before]]:
        """Give an unset decision each value in turn; a value holds until the next is requested. A
        trial updates only the sums that the value adds to, so it is cheaper than `assign`."""
        readers, values = self._readers[decision] or _NO_READERS, self.values
        rows = self._pair_rows(readers, self.nodes[decision].size) if len(candidates) > 2 else None
        for value in candidates:
            deltas = self._decision_deltas(readers, UNSET, value)
            deltas += self._pair_deltas(readers, UNSET, value) if rows is None else rows[value]
            before = self._propagate(decision, value, deltas)
            yield value, before
            for node_id, old in before.items():
                values[node_id] = old

    def _propagate(self, decision: int, value: int, deltas: Deltas) -> Before:
        """Set the decision, and update the nodes that depend on it in topological order."""
        values, queued = self.values, self._is_queued_on_change
        before, queue, units = {decision: values[decision]}, [decision], 0
        values[decision] = value
        while queue:
            node_id = heappop(queue)
            if self._is_computed[node_id]:
                values[node_id] = self._compute(node_id)
            old, new, readers = before[node_id], values[node_id], self._readers[node_id]
            if old == new or readers is None:
                continue
            if node_id != decision:
                deltas = self._node_deltas(readers, old, new, self.nodes[node_id].start)
            for reader in readers.computed:
                deltas.append((reader, 0))
            for reader, amount in deltas:
                if reader not in before:
                    before[reader] = values[reader]
                    if queued[reader]:
                        heappush(queue, reader)
                values[reader] += amount
            units += 4 + len(deltas)
        self.work.done += 2 + units
        return before

    def _decision_deltas(self, readers: _Readers, old: int, new: int) -> Deltas:
        deltas = [*readers.by_value.get(new, ())]
        for reader, amount in readers.by_value.get(old, ()):
            deltas.append((reader, -amount))
        for reader, scale in readers.linear:
            deltas.append((reader, scale * (max(new, 0) - max(old, 0))))
        for reader, scale, flat, unset in readers.tables:
            if change := (unset if new < 0 else flat[new]) - (unset if old < 0 else flat[old]):
                deltas.append((reader, scale * change))
        for first, operand in readers.counts:
            for value, amount in (old, -1), (new, 1):
                if value != UNSET:
                    deltas.append((first + int(self.read(operand, value)), amount))
        return deltas

    def _pair_deltas(self, readers: _Readers, old: int, new: int) -> Deltas:
        values, deltas = self.values, []
        for reader, scale, flat, unset, stride, other, other_stride in readers.pairs:
            if (at := int(values[other]) * other_stride) >= 0:
                change = unset if new < 0 else flat[at + new * stride]
                if change := change - (unset if old < 0 else flat[at + old * stride]):
                    deltas.append((reader, scale * change))
        self.work.done += len(readers.pairs) // 2
        return deltas

    def _pair_rows(self, readers: _Readers, size: int) -> dict[int, Deltas]:
        """`_pair_deltas` from the unset state, for all values at once."""
        values, rows = self.values, defaultdict(list)
        for reader, scale, flat, unset, stride, other, other_stride in readers.pairs:
            if (at := int(values[other]) * other_stride) >= 0:
                if (row := self._sparse_rows.get(cache_key := (id(flat), at, stride))) is None:
                    entries = enumerate(flat[at : at + size * stride : stride])
                    row = [(value, entry - unset) for value, entry in entries if entry != unset]
                    self.work.done += size // 4
                    if len(row) <= _LONGEST_KEPT_ROW:
                        self._sparse_rows[cache_key] = row
                for value, entry in row:
                    rows[value].append((reader, scale * entry))
        self.work.done += 2 * len(readers.pairs)
        return rows

    def _node_deltas(self, readers: _Readers, old: float, new: float, start: int) -> Deltas:
        deltas = []
        for reader, scale in readers.linear:
            deltas.append((reader, scale * (new - old)))
        for reader, scale, flat, _ in readers.tables:
            if change := flat[int(new) - start] - flat[int(old) - start]:
                deltas.append((reader, scale * change))
        for first, operand in readers.counts:
            deltas.append((first + int(self.read(operand, old)), -1))
            deltas.append((first + int(self.read(operand, new)), 1))
        return deltas

    def undo(self, before: Before) -> None:
        values = self.values
        for node_id, value in before.items():
            values[node_id] = value

    def is_read(self, node_id: int) -> bool:
        return self._readers[node_id] is not None
