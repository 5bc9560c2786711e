"""The nodes of local search's expression graph, their operands, and the operands' tables."""

from collections.abc import Hashable, Iterable, Iterator, Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np

from scspl.base.errors import UnsupportedError
from scspl.base.numbers import INF, Number
from scspl.base.values import count_values
from scspl.engine.anytime import MAX_EXACT, NodeKind
from scspl.semirings.coding import Array

FEW_VALUES = 1024
"""A function of a node with at most this many values is always a table."""
MOST_VALUES = 4_200_000
"""The size of the largest table for an operation that has no `NodeKind`."""


class ContradictionError(UnsupportedError):
    """The problem has no graph because a constraint can never be met."""


class NumberTable:
    """A number for each value of a node, or for each pair of values of two decisions."""

    def __init__(self, values: Array, integral: bool) -> None:
        self.values, self.integral = values, integral
        self.low, self.high = float(values.min()), float(values.max())

    @cached_property
    def nonzeros(self) -> int:
        return int(np.count_nonzero(self.values))

    @cached_property
    def slope(self) -> int:
        """1 if the entries never fall, -1 if they never rise, and else 0."""
        steps = np.diff(self.values)
        return 1 if (steps >= 0).all() else -1 if (steps <= 0).all() else 0

    @cached_property
    def step(self) -> float:
        """The mean size of the entries that are not 0."""
        return float(np.abs(self.values).sum()) / max(1, self.nonzeros) or 1.0


class Node:
    """A number that depends on the decisions. `serial` numbers the nodes in order of creation."""

    __slots__ = (
        "counted_value", "high", "integral", "kind", "limits", "low", "operands", "serial", "size",
        "start", "step",
    )  # fmt: skip

    def __init__(
        self, serial: int, kind: NodeKind, operands: "Sequence[NodeOperand]", low: float,
        high: float, integral: bool,
    ) -> None:  # fmt: skip
        self.serial, self.kind, self.operands = serial, kind, operands
        self.low, self.high = low, high
        """The value never leaves this range. Any kind but a sum or a count is clamped to it."""
        self.integral = integral and max(-low, high) < MAX_EXACT
        """Whether the value is always an integer."""
        self.start, self.size = (int(low), int(high - low) + 1) if self.integral else (0, 0)
        """A table on this node has `size` entries, of which the first is for the value `start`."""
        self.limits = -INF, INF
        """The hard constraint on the value."""
        self.counted_value = 0
        """The value that a COUNT node counts. The counts of 0, 1, … are consecutive nodes."""
        self.step = 1.0
        """About how much the value changes in one move; 0 if the values have no order."""

    @property
    def form(self) -> Hashable:
        """The properties that decide the bounds and the step of a sum that reads this node."""
        return self.low, self.high, self.integral, self.step

    @property
    def shares_operands(self) -> bool:
        """Whether this is a COUNT node that has the same operands as the node before it."""
        return self.counted_value > 0

    @property
    def has_few_values(self) -> bool:
        return 0 < self.size <= FEW_VALUES

    @property
    def is_constrained(self) -> bool:
        return self.limits[0] > self.low or self.limits[1] < self.high

    def constrain(self, low: float, high: float) -> None:
        self.limits = max(self.limits[0], low), min(self.limits[1], high)


class Decision(Node):
    """A node whose value is an index into `domain`. It stands for one variable, or for a one-hot
    group of Booleans. If a constraint defines the variable, the node's kind changes, and moves no
    longer set its value."""

    __slots__ = ("allowed", "array", "domain", "index", "is_input")

    def __init__(
        self, serial: int, size: int, domain: Hashable, array: str, index: tuple[Hashable, ...]
    ) -> None:
        super().__init__(serial, NodeKind.DECISION, (), 0, size - 1, integral=True)
        self.domain = domain
        """Equal for two decisions whose positions stand for the same values."""
        self.array, self.index = array, index
        self.allowed: Array | None = None
        """A mask of the values that the unary constraints allow, in addition to `limits`."""
        self.is_input = False
        """Whether its value follows from lists, so that only the moves on those lists set it."""

    def restrict(self, mask: Array) -> None:
        self.allowed = mask if self.allowed is None else self.allowed & mask

    def allowed_values(self) -> Sequence[int]:
        low, high = int(max(0, self.limits[0])), int(min(self.size - 1, self.limits[1]))
        if self.allowed is None:
            return range(low, high + 1)
        return list(map(int, np.flatnonzero(self.allowed[low : high + 1]) + low))

    def allowed_range(self) -> tuple[int, int] | None:
        """The least and the greatest allowed value, if all values between them are allowed."""
        values = self.allowed_values()
        has_no_gaps = values and values[-1] - values[0] == count_values(values) - 1
        return (values[0], values[-1]) if has_no_gaps else None


class NodeOperand(NamedTuple):
    """`offset + scale × table[node]`. Without a table the node's value takes the table's place,
    and without a node the operand is the constant `offset`."""

    node: Node | None
    table: NumberTable | None = None
    scale: Number = 1
    offset: Number = 0
    other: Node | None = None
    """For a table on two decisions, the decision that picks the column. Only in a sum."""

    def times(self, factor: Number) -> "NodeOperand":
        if not factor:
            return constant(0)
        scale, offset = self.scale * factor, self.offset * factor
        return NodeOperand(self.node, self.table, scale, offset, self.other)

    def plus(self, amount: Number) -> "NodeOperand":
        return NodeOperand(self.node, self.table, self.scale, self.offset + amount, self.other)

    @property
    def bounds(self) -> tuple[float, float]:
        offset, source = float(self.offset), self.table or self.node
        if source is None:
            return offset, offset
        scale = float(self.scale)
        low, high = offset + scale * source.low, offset + scale * source.high
        return (low, high) if scale > 0 else (high, low)

    @property
    def exact(self) -> bool:
        """Whether its values are rational numbers that are known without rounding."""
        source = self.table or self.node
        rounded = type(self.scale) is float or type(self.offset) is float
        return not rounded and (source is None or source.integral)

    @property
    def step(self) -> float:
        source = self.table or self.node
        return 0.0 if source is None else abs(float(self.scale)) * (source.step or 1.0)

    @property
    def slope(self) -> int:
        """1 if the value never falls as its node rises, -1 if it never rises, and else 0."""
        if self.other:
            return 0
        return (1 if self.scale > 0 else -1) * (self.table.slope if self.table else 1)

    def tabulated(self) -> Array:
        """The operand's value at each value of its node or nodes."""
        assert self.node is not None
        if self.table is None:
            values = np.arange(self.node.size, dtype=float) + self.node.start
        else:
            values = self.table.values
        return np.asarray(values * float(self.scale) + float(self.offset))


def constant(number: Number) -> NodeOperand:
    return NodeOperand(None, None, 1, number)


def sources(node: Node) -> Iterator[Node]:
    """The nodes that a node reads."""
    for operand in node.operands:
        if operand.node is not None:
            yield operand.node
            if operand.other is not None:
                yield operand.other


def in_order(roots: Iterable[Node], seen: set[Node] | None = None) -> list[Node]:
    """The roots and all nodes that they depend on, in topological order. Nodes in `seen` are left
    out, and the others are added to `seen`."""
    order: list[Node] = []
    seen = set() if seen is None else seen
    shared: set[int] = set()  # The counts of one `alldifferent` have one long list of operands.
    for root in roots:
        if root in seen:
            continue
        seen.add(root)
        if root.kind is NodeKind.COUNT:
            if id(root.operands) in shared:
                order.append(root)
                continue
            shared.add(id(root.operands))
        stack = [(root, sources(root))]
        while stack:
            for source in stack[-1][1]:
                if source not in seen:
                    seen.add(source)
                    stack.append((source, sources(source)))
                    break
            else:
                order.append(stack.pop()[0])
    return order
