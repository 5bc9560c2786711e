"""The values of some nodes of an expression graph under a partial assignment, kept incrementally.

Nodes are numbered by their position in `graph.nodes`. An operand is `offset + scale × table[node]`.
The COUNT node `first + key` counts the operands of node `first` that have the value `key`.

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

Additions = list[tuple[int, float]]
"""Sums or counts, each with an amount to add to it."""
Before = dict[int, float]
"""The earlier value of each node that a change has reached."""


class _Entries(NamedTuple):
    flat: Sequence[float]
    unset: float
    nonzeros: list[tuple[int, float]] | None


class _Readers:
    """The nodes that read one node. A tuple starts with the reader's number. In `linear` the scale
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
        self, nodes: Sequence[Node], numbers: Mapping[Node, int], work: WorkCounter
    ) -> None:
        self.nodes, self.numbers, self.work = nodes, numbers, work
        self.values: list[float] = [UNSET if n.kind is NodeKind.DECISION else 0 for n in nodes]
        self.included: list[int] = []
        """The nodes that are kept up to date, apart from decisions, in topological order."""
        self._readers: list[_Readers | None] = [None] * len(nodes)
        self._is_computed = [False] * len(nodes)
        self._is_queued_on_change = [False] * len(nodes)
        self._entries: dict[NumberTable, _Entries] = {}
        self._sparse_rows: dict[tuple[int, int, int], list[tuple[int, float]]] = {}

    def include(self, roots: Iterable[Node], exact: bool) -> Resumable[None]:
        """Call once, while all decisions are unset. With `exact`, a sum of fractions is computed
        again at each change, because updates by differences accumulate rounding errors."""
        self.included = yield from self._needed(roots)
        for number in self.included:
            node = self.nodes[number]
            if node.kind is NodeKind.SUM and (node.whole or not exact):
                yield from self._include_sum(number, node)
            elif node.kind is not NodeKind.COUNT:
                self._is_computed[number] = self._is_queued_on_change[number] = True
                for source in sources(node):
                    self._readers_of(source).computed.append(number)
                self.values[number] = self._compute(number)
            elif not node.key:
                for operand in node.operands:
                    if operand.node:
                        self._readers_of(operand.node).counts.append((number, operand))
                    if not operand.node or operand.node.kind is not NodeKind.DECISION:
                        self.values[number + int(self.read(operand))] += 1
            yield from self.work.add(3)

    def evaluate_once(self, roots: Iterable[Node]) -> Resumable[None]:
        """Compute the roots from `values` of all decisions. Call this in place of `include`."""
        for number in (yield from self._needed(roots)):
            if (node := self.nodes[number]).kind is not NodeKind.COUNT:
                self.values[number] = self._compute(number)
            elif not node.key:
                for operand in node.operands:
                    self.values[number + int(self.read(operand))] += 1
            yield from self.work.add(1)

    def _needed(self, roots: Iterable[Node]) -> Resumable[list[int]]:
        needed, numbers = set(roots), []
        for number in reversed(range(len(self.nodes))):
            if (node := self.nodes[number]) in needed and node.operands:
                numbers.append(number)
                needed.update([self.nodes[number - node.key]] if node.key else sources(node))
                yield from self.work.add(2 + (0 if node.key else len(node.operands) // 4))
        return numbers[::-1]

    def _include_sum(self, number: int, node: Node) -> Resumable[None]:
        total, work = 0.0, self.work
        for operand in node.operands:
            source, table, scale, offset, other = operand
            work.done += 2
            if source is None:
                total += float(offset)
                continue
            readers, scale = self._readers_of(source), float(scale)
            if table is None:
                readers.linear.append((number, scale))
            else:
                flat, unset, nonzeros = self._entries.get(table) or self._add_entries(table)
                if other is not None:
                    first, second, width = self.numbers[source], self.numbers[other], other.size
                    readers.pairs.append((number, scale, flat, unset, width, second, 1))
                    pair = number, scale, flat, unset, 1, first, width
                    self._readers_of(other).pairs.append(pair)
                elif nonzeros is None or source.operands:
                    readers.tables.append((number, scale, flat, unset))
                else:
                    for value, entry in nonzeros:
                        readers.by_value[value].append((number, scale * entry))
                    total += float(offset)
                    continue
            total += self.read(operand)
            yield from work.add(4)
        self.values[number] = total

    def _readers_of(self, node: Node) -> _Readers:
        number = self.numbers[node]
        if (readers := self._readers[number]) is None:
            readers = self._readers[number] = _Readers()
            self._is_queued_on_change[number] = True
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
            value = self.values[self.numbers[node]]
        is_unset = value == UNSET and not node.operands
        if table is not None:
            flat, unset, _ = self._entries.get(table) or self._add_entries(table)
            at = int(value) - node.start
            if other is not None:
                column = int(self.values[self.numbers[other]])
                at, is_unset = at * other.size + column, is_unset or column == UNSET
            value = unset if is_unset else flat[at]
        elif is_unset:
            value = 0
        return float(offset) + float(scale) * value

    def _compute(self, number: int) -> float:
        node = self.nodes[number]
        self.work.done += 4 + len(node.operands)
        return evaluate(node, list(map(self.read, node.operands)))

    def assign(self, decision: int, value: int) -> Before:
        """Set a decision and propagate. Pass the result to `undo` to take the change back."""
        readers, old = self._readers[decision] or _NO_READERS, int(self.values[decision])
        additions = self._of_decision(readers, old, value)
        if readers.pairs:
            additions += self._of_pairs(readers, old, value)
        return self._propagate(decision, value, additions)

    def trials(self, decision: int, candidates: Sequence[int]) -> Iterator[tuple[int, Before]]:
        """Give an unset decision each value in turn; a value holds until the next is requested. A
        trial updates only the sums that the value adds to, so it is cheaper than `assign`."""
        readers, values = self._readers[decision] or _NO_READERS, self.values
        rows = self._rows(readers, self.nodes[decision].size) if len(candidates) > 2 else None
        for value in candidates:
            additions = self._of_decision(readers, UNSET, value)
            additions += self._of_pairs(readers, UNSET, value) if rows is None else rows[value]
            before = self._propagate(decision, value, additions)
            yield value, before
            for number, old in before.items():
                values[number] = old

    def _propagate(self, decision: int, value: int, additions: Additions) -> Before:
        """Set the decision, and update the nodes that depend on it in topological order."""
        values, queued = self.values, self._is_queued_on_change
        before, queue, units = {decision: values[decision]}, [decision], 0
        values[decision] = value
        while queue:
            number = heappop(queue)
            if self._is_computed[number]:
                values[number] = self._compute(number)
            old, new, readers = before[number], values[number], self._readers[number]
            if old == new or readers is None:
                continue
            if number != decision:
                additions = self._of_node(readers, old, new, self.nodes[number].start)
            for reader in readers.computed:
                additions.append((reader, 0))
            for reader, amount in additions:
                if reader not in before:
                    before[reader] = values[reader]
                    if queued[reader]:
                        heappush(queue, reader)
                values[reader] += amount
            units += 4 + len(additions)
        self.work.done += 2 + units
        return before

    def _of_decision(self, readers: _Readers, old: int, new: int) -> Additions:
        """What a change of a decision adds to sums and counts."""
        additions = [*readers.by_value.get(new, ())]
        for reader, amount in readers.by_value.get(old, ()):
            additions.append((reader, -amount))
        for reader, scale in readers.linear:
            additions.append((reader, scale * (max(new, 0) - max(old, 0))))
        for reader, scale, flat, unset in readers.tables:
            if change := (unset if new < 0 else flat[new]) - (unset if old < 0 else flat[old]):
                additions.append((reader, scale * change))
        for first, operand in readers.counts:
            for value, amount in (old, -1), (new, 1):
                if value != UNSET:
                    additions.append((first + int(self.read(operand, value)), amount))
        return additions

    def _of_pairs(self, readers: _Readers, old: int, new: int) -> Additions:
        values, additions = self.values, []
        for reader, scale, flat, unset, stride, other, other_stride in readers.pairs:
            if (at := int(values[other]) * other_stride) >= 0:
                change = unset if new < 0 else flat[at + new * stride]
                if change := change - (unset if old < 0 else flat[at + old * stride]):
                    additions.append((reader, scale * change))
        self.work.done += len(readers.pairs) // 2
        return additions

    def _rows(self, readers: _Readers, size: int) -> dict[int, Additions]:
        """`_of_pairs` from the unset state, for all values at once."""
        values, rows = self.values, defaultdict(list)
        for reader, scale, flat, unset, stride, other, other_stride in readers.pairs:
            if (at := int(values[other]) * other_stride) >= 0:
                if (row := self._sparse_rows.get(identity := (id(flat), at, stride))) is None:
                    entries = enumerate(flat[at : at + size * stride : stride])
                    row = [(value, entry - unset) for value, entry in entries if entry != unset]
                    self.work.done += size // 4
                    if len(row) <= _LONGEST_KEPT_ROW:
                        self._sparse_rows[identity] = row
                for value, entry in row:
                    rows[value].append((reader, scale * entry))
        self.work.done += 2 * len(readers.pairs)
        return rows

    def _of_node(self, readers: _Readers, old: float, new: float, start: int) -> Additions:
        """What a change of any other node adds to sums and counts."""
        additions = []
        for reader, scale in readers.linear:
            additions.append((reader, scale * (new - old)))
        for reader, scale, flat, _ in readers.tables:
            if change := flat[int(new) - start] - flat[int(old) - start]:
                additions.append((reader, scale * change))
        for first, operand in readers.counts:
            additions.append((first + int(self.read(operand, old)), -1))
            additions.append((first + int(self.read(operand, new)), 1))
        return additions

    def undo(self, before: Before) -> None:
        values = self.values
        for number, value in before.items():
            values[number] = value

    def is_read(self, number: int) -> bool:
        return self._readers[number] is not None
