"""Turns functions of two decisions (leaves of the graph) into binary tables, and merges the tables
on the same pair.

An operand is `offset + scale × table[node]`, or with `other`, `table[node, other]`. A binary table
is such an operand and not a node, so a move need not update or undo a value for the table.
"""

from collections import defaultdict
from collections.abc import Collection, Hashable, Sequence

import numpy as np

from scspl.base.budget import check_time
from scspl.base.numbers import INF
from scspl.engine.anytime import NodeKind
from scspl.semirings.coding import Array
from scspl.solvers.anytime.graph.builder import GraphBuilder
from scspl.solvers.anytime.graph.nodes import Node, NodeOperand, NumberTable, in_order

_SMALL = 1 << 14
"""A table with more entries is made only where the model itself looks up such a table."""
_BUDGET = 8_000_000
"""The limit on the entries of all small tables together."""

Pair = tuple[Node, Node]


def merge_pairs(builder: GraphBuilder, costs: Sequence[Node], kept: Collection[Node]) -> None:
    """The nodes in `kept` are not merged, because the moves on lists read their limits."""
    merger = _Merger(builder)
    constrained = builder.constraints
    hard: dict[Pair, list[Node]] = defaultdict(list)
    for node in constrained:
        if node not in kept and (pair := _pair(node) or _pair(_only_source(node))):
            hard[_sorted(pair)].append(node)
    for pair, nodes in hard.items():
        merger.merge_constraints(pair, nodes)
    for node in in_order([*costs, *(node for node in constrained if node.is_constrained)]):
        if node.kind is NodeKind.SUM and any(operand.table for operand in node.operands):
            merger.merge_operands(node)


def _pair(node: Node | None) -> Pair | None:
    """The two decisions that a sum reads, if they have few enough values for a table."""
    if not (node and node.kind is NodeKind.SUM and node.integral and len(node.operands) == 2):
        return None
    first, second = node.operands
    a, b = first.node, second.node
    if first.other or second.other or a is None or b is None or a is b:
        return None
    # A sum with `step` 0 is the index into a table of the model.
    small = a.size * b.size <= _SMALL or not node.step
    return (a, b) if small and a.kind is b.kind is NodeKind.DECISION else None


def _only_source(node: Node) -> Node | None:
    return node.operands[0].node if node.kind is NodeKind.SUM and len(node.operands) == 1 else None


def _sorted(pair: Pair) -> Pair:
    return pair if pair[0].serial < pair[1].serial else (pair[1], pair[0])


def _is_worth_merging(sums: Sequence[Node]) -> bool:
    """A test for one value costs work only if a move involves that value. A table always does."""
    tables = [operand.table for node in sums for operand in node.operands]
    sizes = [operand.node.size for operand in sums[0].operands if operand.node]
    return len(sums) > 2 or max(sizes) <= 8 or all(t is None or t.nonzeros > 1 for t in tables)


class _Merger:
    def __init__(self, builder: GraphBuilder) -> None:
        self.builder, self.first_entry = builder, builder.entries
        self._tables: dict[Hashable, NumberTable] = {}

    def _has_room(self, cache_key: Hashable, pair: Pair) -> bool:
        check_time()
        large = pair[0].size * pair[1].size > _SMALL
        is_within_budget = self.builder.entries < self.first_entry + _BUDGET
        return cache_key in self._tables or large or is_within_budget

    def merge_constraints(self, pair: Pair, nodes: Sequence[Node]) -> None:
        """Replace the constraints on a pair by one table of their largest violation."""
        sums = [_only_source(node) or node for node in nodes]
        reads = [node.operands[0] if _only_source(node) else NodeOperand(node) for node in nodes]
        cache_key = frozenset(
            (_cache_key(read, pair), node.limits) for read, node in zip(reads, nodes, strict=True)
        )
        if not _is_worth_merging(sums) or not self._has_room(cache_key, pair):
            return
        if cache_key not in self._tables:
            degrees = np.zeros((pair[0].size, pair[1].size))
            for read, node in zip(reads, nodes, strict=True):
                (low, high), values = node.limits, _tabulated(read, pair)
                distance = np.ceil(np.maximum(0, np.maximum(low - values, values - high)))
                # Values that should be equal are mostly names, between which there is no distance.
                degrees = np.maximum(degrees, np.minimum(distance, 1) if low == high else distance)
            self._tables[cache_key] = self.builder.table(degrees, integral=True)
        for node in nodes:
            node.limits = -INF, INF
        operand = NodeOperand(pair[0], self._tables[cache_key], other=pair[1])
        self.builder.new_sum([operand], integral=True).constrain(-INF, 0)

    def merge_operands(self, node: Node) -> None:
        """Replace the operands of a sum that depend on the same pair by one table."""
        kept: list[NodeOperand] = []
        by_pair: dict[Pair, list[NodeOperand]] = defaultdict(list)
        for operand in node.operands:
            pair = _pair(operand.node) if operand.table else None
            (by_pair[_sorted(pair)] if pair else kept).append(operand)
        for pair, operands in by_pair.items():
            # A single function keeps its scale and its direction, so that its table is shared.
            single = len(operands) == 1
            pair = (_pair(operands[0].node) or pair) if single else pair
            reads = [operands[0]._replace(scale=1, offset=0)] if single else operands
            cache_key = tuple(_cache_key(read, pair) for read in reads)
            sums = [operand.node for operand in operands if operand.node]
            if not _is_worth_merging(sums) or not self._has_room(cache_key, pair):
                kept += operands
                continue
            if cache_key not in self._tables:
                values = np.sum([_tabulated(read, pair) for read in reads], axis=0)
                self._tables[cache_key] = self.builder.table(values, node.integral)
            scale, offset = (operands[0].scale, operands[0].offset) if single else (1, 0)
            kept.append(NodeOperand(pair[0], self._tables[cache_key], scale, offset, pair[1]))
        if by_pair:
            node.operands = kept


def _cache_key(read: NodeOperand, pair: Pair) -> Hashable:
    """Equal where `_tabulated` gives the same table. `[1:]` is an operand without its node."""
    assert read.node is not None
    first, second = read.node.operands
    return read[1:], first[1:], second[1:], first.node is pair[0], pair[0].size, pair[1].size


def _tabulated(read: NodeOperand, pair: Pair) -> Array:
    """A function of a sum of two decisions, for each pair of their values."""
    assert read.node is not None
    first, second = read.node.operands
    values = np.add.outer(first.tabulated(), second.tabulated())
    if read.table:
        values = read.table.values[values.astype(np.intp) - read.node.start]
    values = values * float(read.scale) + float(read.offset)
    return np.asarray(values if first.node is pair[0] else values.T)
