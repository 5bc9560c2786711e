"""Builds the graph's nodes and tables in a normal form, so that equal ones are shared.

A sum of exact operands is scaled to integers with no common factor. So `need - count` and `count -
need` read the same node, and so do a count and a clause on the same conditions.

An operand stands for `offset + scale × table[node]`. It is exact if it has no rounding errors.
"""

from collections.abc import Hashable, Iterable, Sequence
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from scspl.base.errors import UnsupportedError
from scspl.base.numbers import INF, Finite, Number, rational_gcd, tidy
from scspl.engine.anytime import MAX_EXACT, NodeKind
from scspl.semirings.coding import Array
from scspl.solvers.anytime.graph.nodes import Decision, Node, NodeOperand, NumberTable, constant

_INLINED = 4
"""A sum with at most this many operands is merged into a sum that reads it."""
_MOST_OPERANDS = 4_000_000
_MOST_ENTRIES = 40_000_000
"""The limit on all tables together. With these two limits the graph stays below about 1 GB."""

Operands = Sequence[NodeOperand]
Index = tuple[Hashable, ...]


class Shape(NamedTuple):
    """An operand without its node."""

    table: NumberTable | None
    scale: Number
    offset: Number

    def on(self, node: Node) -> NodeOperand:
        return NodeOperand(node, *self) if self.scale else constant(self.offset)


class GraphBuilder:
    def __init__(self) -> None:
        self.nodes: list[Node] = []
        self._shared: dict[Hashable, Node] = {}
        self._tables: dict[Hashable, NumberTable] = {}
        self._added: dict[Hashable, Shape] = {}
        self._first_sums: dict[Hashable, NodeOperand] = {}
        self._operands = self.entries = 0

    @property
    def constraints(self) -> list[Node]:
        """The nodes that have limits, apart from decisions."""
        return [node for node in self.nodes if node.is_constrained and node.operands]

    def decision(self, size: int, domain: Hashable, array: str, index: Index) -> Decision:
        self.nodes.append(node := Decision(len(self.nodes), size, domain, array, index))
        return node

    def new_node(
        self, kind: NodeKind, operands: Operands, low: float, high: float, integral: bool
    ) -> Node:
        """A node that is not shared."""
        self._add(node := Node(len(self.nodes), kind, operands, low, high, integral))
        steps = [step for operand in operands if (step := operand.step)]
        node.step = sum(steps) / len(steps) if steps else 1.0
        return node

    def _add(self, node: Node) -> None:
        self._operands += len(node.operands)
        if self._operands > _MOST_OPERANDS:
            raise UnsupportedError(f"supports at most {_MOST_OPERANDS:,} operands in all formulas")
        self.nodes.append(node)

    def node(
        self, kind: NodeKind, operands: Operands, low: float, high: float, integral: bool
    ) -> Node:
        """The node for this operation, which is made only once."""
        cache_key = kind, *operands
        if (node := self._shared.get(cache_key)) is None:
            node = self._shared[cache_key] = self.new_node(kind, operands, low, high, integral)
        return node

    def counts(self, operands: Sequence[NodeOperand], value_count: int) -> list[Node]:
        """One node for each value from 0, which counts the operands that have that value."""
        first = self.new_node(NodeKind.COUNT, operands, 0, len(operands), integral=True)
        first.step = 1.0
        for value in range(1, value_count):
            self.nodes.append(Node(len(self.nodes), first.kind, operands, 0, len(operands), True))
            self.nodes[-1].counted_value = value
        return self.nodes[first.serial :]

    def forbid(self, decision: Decision, allowed: Sequence[int]) -> None:
        """Add a constraint that is violated unless the decision has one of these values."""
        broken = np.ones(decision.size)
        broken[list(allowed)] = 0
        if broken.any():
            self.new_sum([NodeOperand(decision, self.table(broken, True))], True).constrain(-INF, 0)

    def table(self, values: Array, integral: bool) -> NumberTable:
        values = np.ascontiguousarray(values, dtype=float) + 0.0  # The sum turns -0.0 into 0.0.
        cache_key = values.shape, integral, hash(values.tobytes())
        table = self._tables.get(cache_key)
        if table is None or not np.array_equal(table.values, values):
            self.reserve(values.size)
            table = self._tables[cache_key] = NumberTable(values, integral)
        return table

    def reserve(self, entries: int) -> None:
        """Count table entries against the limit on memory."""
        self.entries += entries
        if self.entries > _MOST_ENTRIES:
            raise UnsupportedError(f"supports at most {_MOST_ENTRIES:,} entries in all tables")

    def shape(self, values: Array, start: int, unit: Finite | None) -> Shape:
        """A function of a node, from its values at `start`, `start + 1`, … With a `unit`, `values`
        count multiples of that unit. The commonest value becomes 0, so the table is sparse."""
        values = np.asarray(values, dtype=float)
        if unit is not None and np.abs(values).max() >= MAX_EXACT:
            values, unit = values * float(unit), None
        if values.min() == values.max():
            return Shape(None, 0, float(values[0]) if unit is None else tidy(int(values[0]) * unit))
        distinct, counts = np.unique(values, return_counts=True)
        commonest = values[0] if len(values) == 2 else distinct[counts.argmax()]
        if unit is None:
            return Shape(self.table(values - commonest, integral=False), 1, float(commonest))
        slopes = np.diff(values)
        if (slopes == slopes[0]).all():
            slope = int(slopes[0])
            return Shape(None, tidy(slope * unit), tidy((int(values[0]) - slope * start) * unit))
        entries = (values - commonest).astype(np.int64)
        factor = int(np.gcd.reduce(entries)) * (1 if entries[entries != 0][0] > 0 else -1)
        table = self.table(entries // factor, integral=True)
        return Shape(table, tidy(factor * unit), tidy(int(commonest) * unit))

    def sum(self, parts: Iterable[NodeOperand]) -> NodeOperand:
        """The sum as one operand. A model with a constraint for each pair has very many sums of two
        operands that differ only in their nodes, so each of those copies the first such sum."""
        parts = list(parts)
        if len(parts) != 2:
            return self._sum(parts)
        a, b = parts
        if a.node is None or b.node is None or a.node is b.node or _is_sum(a) or _is_sum(b):
            return self._sum(parts)
        if a.node.serial > b.node.serial:
            return self.sum([b, a])
        # `a[1:]` is the operand without its node.
        form = a[1:], b[1:], a.exact, b.exact, a.node.form, b.node.form
        if (first := self._first_sums.get(form)) is None:
            first = self._first_sums[form] = self._sum(parts)
        twin = first.node
        assert twin is not None
        x, y = twin.operands
        operands = [NodeOperand(a.node, x.table, x.scale), NodeOperand(b.node, y.table, y.scale)]
        if (node := self._shared.get(cache_key := (NodeKind.SUM, *operands))) is None:
            node = Node(len(self.nodes), NodeKind.SUM, operands, twin.low, twin.high, twin.integral)
            node.step, self._shared[cache_key] = twin.step, node
            self._add(node)
        return NodeOperand(node, None, first.scale, first.offset)

    def _sum(self, parts: Iterable[NodeOperand]) -> NodeOperand:
        operands, offset = self.collect(parts, _INLINED)
        if len(operands) < 2:
            return operands[0].plus(offset) if operands else constant(offset)
        unit: Number = 1
        if exact := all(operand.exact for operand in operands):
            operands.sort(key=lambda operand: operand.node.serial)  # type: ignore[union-attr]
            unit = common_unit([operand.scale for operand in operands])
            unit = unit if operands[0].scale > 0 else -unit
        if unit != 1:
            operands = [NodeOperand(o.node, o.table, divided(o.scale, unit)) for o in operands]
        if (node := self._shared.get(cache_key := (NodeKind.SUM, *operands))) is None:
            node = self._shared[cache_key] = self.new_sum(operands, exact)
        return NodeOperand(node, None, unit, offset)

    def new_sum(self, operands: Sequence[NodeOperand], integral: bool) -> Node:
        """A sum that is not shared, and whose operands stay as they are."""
        low = high = magnitude = 0.0
        for operand in operands:
            least, most = operand.bounds
            low, high, magnitude = low + least, high + most, magnitude + max(-least, most)
        return self.new_node(NodeKind.SUM, operands, low, high, integral and magnitude < MAX_EXACT)

    def collect(
        self, parts: Iterable[NodeOperand], inlined: float
    ) -> tuple[list[NodeOperand], Number]:
        """Combine like terms: return one operand for each node, and a constant. A nested sum with
        at most `inlined` operands is expanded."""
        offset: Number = 0
        by_node: dict[Node, dict[NumberTable | None, Number]] = {}
        queue = list(parts)
        for node, table, scale, shift, _ in queue:
            offset += shift
            if node is None:
                continue
            if table is None and node.kind is NodeKind.SUM and len(node.operands) <= inlined:
                queue += [operand.times(scale) for operand in node.operands]
            elif (scales := by_node.get(node)) is None:
                by_node[node] = {table: scale}
            else:
                scales[table] = scales.get(table, 0) + scale
        operands = []
        for node, scales in by_node.items():
            if len(scales) == 1:
                ((table, scale),) = scales.items()
            else:
                table, scale, shift = self._add_tables(node, scales)
                offset += shift
            if scale:
                operands.append(NodeOperand(node, table, scale))
        return operands, offset

    def _add_tables(self, node: Node, scales: dict[NumberTable | None, Number]) -> Shape:
        cache_key = node.start, node.size, *scales.items()
        if cache_key not in self._added:
            parts = [NodeOperand(node, table, scale) for table, scale in scales.items()]
            unit = common_unit(list(scales.values())) if all(p.exact for p in parts) else None
            if unit is not None:
                parts = [part._replace(scale=divided(part.scale, unit)) for part in parts]
            values = np.sum([part.tabulated() for part in parts], axis=0)
            self._added[cache_key] = self.shape(values, node.start, unit)
        return self._added[cache_key]


def _is_sum(operand: NodeOperand) -> bool:
    return operand.table is None and operand.node is not None and operand.node.kind is NodeKind.SUM


def common_unit(numbers: Sequence[Number]) -> Finite:
    """The largest positive number of which all these exact numbers are multiples."""
    return rational_gcd(set(numbers)) or 1  # type: ignore[arg-type]


def divided(number: Number, unit: Number) -> Number:
    """The quotient, which is exact unless one of the two is a float."""
    if type(number) is int and type(unit) is int and not number % unit:
        return number // unit
    if isinstance(number, float) or isinstance(unit, float):
        return number / unit
    return tidy(Fraction(number) / unit)
