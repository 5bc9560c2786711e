"""Builds the graph's nodes and tables in a normal form, so that equal ones are shared.

A sum of exact operands is scaled to integers with no common factor. So `need - count` and `count -
need` read the same node, and so do a count and a clause on the same conditions.

An operand stands for `offset + scale × table[node]`. It is exact if it has no rounding errors.
"""

from collections.abc import Hashable, Iterable, Sequence
from fractions import Fraction

import numpy as np

from scspl.base.errors import UnsupportedError
from scspl.base.numbers import INF, Finite, Number, rational_gcd, tidy
from scspl.engine.anytime import NodeKind
from scspl.semirings.coding import Array
from scspl.solvers.anytime.graph.nodes import (
    EXACT,
    Decision,
    Node,
    NodeOperand,
    NumberTable,
    constant,
)

_INLINED = 4
"""A sum with at most this many operands is merged into a sum that reads it."""
_MOST_OPERANDS = 4_000_000
_MOST_ENTRIES = 40_000_000
"""The limit on all tables together. With these two limits the graph stays below about 1 GB."""

Shape = tuple[NumberTable | None, Number, Number]
"""An operand without its node: the table, the scale and the offset."""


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

    def decision(
        self, size: int, domain: Hashable, array: str, index: tuple[Hashable, ...]
    ) -> Decision:
        self.nodes.append(node := Decision(len(self.nodes), size, domain, array, index))
        return node

    def new_node(
        self, kind: NodeKind, operands: Sequence[NodeOperand], low: float, high: float, whole: bool
    ) -> Node:
        """A node that is not shared."""
        self._add(node := Node(len(self.nodes), kind, operands, low, high, whole))
        steps = [step for operand in operands if (step := operand.step)]
        node.step = sum(steps) / len(steps) if steps else 1.0
        return node

    def _add(self, node: Node) -> None:
        self._operands += len(node.operands)
        if self._operands > _MOST_OPERANDS:
            raise UnsupportedError(f"takes formulas with at most {_MOST_OPERANDS:,} operands")
        self.nodes.append(node)

    def node(
        self, kind: NodeKind, operands: Sequence[NodeOperand], low: float, high: float, whole: bool
    ) -> Node:
        """The node for this operation, which is made only once."""
        identity = kind, *operands
        if (node := self._shared.get(identity)) is None:
            node = self._shared[identity] = self.new_node(kind, operands, low, high, whole)
        return node

    def counts(self, operands: Sequence[NodeOperand], keys: int) -> list[Node]:
        """One node for each key from 0, which counts the operands that have that value."""
        first = self.new_node(NodeKind.COUNT, operands, 0, len(operands), whole=True)
        first.step, counts = 1.0, [first]
        for key in range(1, keys):
            counts.append(Node(len(self.nodes), NodeKind.COUNT, operands, 0, len(operands), True))
            counts[-1].key = key
            self.nodes.append(counts[-1])
        return counts

    def forbid(self, decision: Decision, allowed: Sequence[int]) -> None:
        """Add a constraint that is violated unless the decision has one of these values."""
        broken = np.ones(decision.size)
        broken[list(allowed)] = 0
        if broken.any():
            self.new_sum([NodeOperand(decision, self.table(broken, True))], True).constrain(-INF, 0)

    def table(self, values: Array, whole: bool) -> NumberTable:
        values = np.ascontiguousarray(values, dtype=float) + 0.0  # The sum turns -0.0 into 0.0.
        identity = values.shape, whole, hash(values.tobytes())
        table = self._tables.get(identity)
        if table is None or not np.array_equal(table.values, values):
            self.reserve(values.size)
            table = self._tables[identity] = NumberTable(values, whole)
        return table

    def reserve(self, entries: int) -> None:
        """Count table entries against the limit on memory."""
        self.entries += entries
        if self.entries > _MOST_ENTRIES:
            raise UnsupportedError(f"takes tables with at most {_MOST_ENTRIES:,} entries in all")

    def shape(self, values: Array, start: int, unit: Finite | None) -> Shape:
        """A function of a node, from its values at `start`, `start + 1`, … With a `unit`, `values`
        count multiples of that unit. The commonest value becomes 0, which keeps the table
        sparse."""
        values = np.asarray(values, dtype=float)
        if unit is not None and np.abs(values).max() >= EXACT:
            values, unit = values * float(unit), None
        if values.min() == values.max():
            return None, 0, float(values[0]) if unit is None else tidy(int(values[0]) * unit)
        distinct, counts = np.unique(values, return_counts=True)
        commonest = values[0] if len(values) == 2 else distinct[counts.argmax()]
        if unit is None:
            return self.table(values - commonest, whole=False), 1, float(commonest)
        slopes = np.diff(values)
        if (slopes == slopes[0]).all():
            slope = int(slopes[0])
            return None, tidy(slope * unit), tidy((int(values[0]) - slope * start) * unit)
        whole = (values - commonest).astype(np.int64)
        factor = int(np.gcd.reduce(whole)) * (1 if whole[whole != 0][0] > 0 else -1)
        return self.table(whole // factor, True), tidy(factor * unit), tidy(int(commonest) * unit)

    def sum(self, parts: Iterable[NodeOperand]) -> NodeOperand:
        """The sum as one operand. A model with a constraint for each pair has very many sums of two
        operands that differ only in their nodes, so each of those copies the first such sum."""
        parts = list(parts)
        if len(parts) != 2:
            return self._sum(parts)
        a, b = parts
        if a.node is None or b.node is None or a.node is b.node or _is_sum(a) or _is_sum(b):
            return self._sum(parts)
        if a.node.number > b.node.number:
            return self.sum([b, a])
        form = a[1:], b[1:], a.exact, b.exact, a.node.form, b.node.form
        if (first := self._first_sums.get(form)) is None:
            first = self._first_sums[form] = self._sum(parts)
        like = first.node
        assert like is not None
        x, y = like.operands
        operands = [NodeOperand(a.node, x.table, x.scale), NodeOperand(b.node, y.table, y.scale)]
        if (node := self._shared.get(identity := (NodeKind.SUM, *operands))) is None:
            node = Node(len(self.nodes), NodeKind.SUM, operands, like.low, like.high, like.whole)
            node.step, self._shared[identity] = like.step, node
            self._add(node)
        return NodeOperand(node, None, first.scale, first.offset)

    def _sum(self, parts: Iterable[NodeOperand]) -> NodeOperand:
        operands, offset = self.collect(parts, _INLINED)
        if len(operands) < 2:
            return operands[0].plus(offset) if operands else constant(offset)
        unit: Number = 1
        if exact := all(operand.exact for operand in operands):
            operands.sort(key=lambda operand: operand[0].number)  # type: ignore[union-attr]
            unit = common_unit([operand.scale for operand in operands])
            unit = unit if operands[0].scale > 0 else -unit
        if unit != 1:
            operands = [NodeOperand(n, t, divided(scale, unit)) for n, t, scale, _, _ in operands]
        if (node := self._shared.get(identity := (NodeKind.SUM, *operands))) is None:
            node = self._shared[identity] = self.new_sum(operands, exact)
        return NodeOperand(node, None, unit, offset)

    def new_sum(self, operands: Sequence[NodeOperand], whole: bool) -> Node:
        """A sum that is not shared, and whose operands stay as they are."""
        low = high = reach = 0.0
        for operand in operands:
            least, most = operand.bounds
            low, high, reach = low + least, high + most, reach + max(-least, most)
        return self.new_node(NodeKind.SUM, operands, low, high, whole and reach < EXACT)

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
        identity = node.start, node.size, *scales.items()
        if identity not in self._added:
            parts = [NodeOperand(node, table, scale) for table, scale in scales.items()]
            unit = common_unit(list(scales.values())) if all(p.exact for p in parts) else None
            if unit is not None:
                parts = [part._replace(scale=divided(part.scale, unit)) for part in parts]
            values = np.sum([part.tabulated() for part in parts], axis=0)
            self._added[identity] = self.shape(values, node.start, unit)
        return self._added[identity]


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
