"""Posts hard constraints as limits on the values of nodes.

The distance of a node's value from its limits is the constraint's degree of violation, which tells
local search whether a move comes closer (Van Hentenryck and Michel, "Constraint-Based Local
Search", 2005).
"""

from collections.abc import Hashable

import numpy as np

from scspl.base.numbers import INF
from scspl.solvers.anytime.graph import arithmetic
from scspl.solvers.anytime.graph.builder import Shape
from scspl.solvers.anytime.graph.lowered import (
    FEW_VALUES,
    Condition,
    Conversions,
    Inside,
    Junction,
    Lookup,
    ValueTable,
)
from scspl.solvers.anytime.graph.nodes import ContradictionError, Decision, NodeOperand, constant


class Requirements:
    def __init__(self, converter: Conversions) -> None:
        self.converter, self.builder = converter, converter.builder
        self._ranges: dict[ValueTable, tuple[int, int] | None] = {}
        self._distances: dict[Hashable, Shape] = {}
        self._done: set[Condition] = set()

    def require(self, test: Condition) -> None:
        """Post a condition: as a smaller domain, as limits on a node, or as a node for its degree
        of violation. `Inside` is a range test on a node, `Lookup` a truth table, and `Junction` an
        and/or."""
        if test is True or test in self._done:
            return
        if test is False:
            raise ContradictionError("finds no assignment that meets a constraint")
        self._done.add(test)
        if isinstance(test, Junction):
            self._require_junction(test)
        elif isinstance(test, Inside) and not test.negated:
            test.node.constrain(test.low, test.high)
        elif isinstance(test.node, Decision) and test.node.size <= 16 * FEW_VALUES:
            truths = self.converter.lookup(test).function.truths
            if len(truths) != test.node.size:  # A wide range is tested by a separate node.
                self._require_zero(self.degree(test))
            else:
                test.node.restrict(truths)
        elif isinstance(test, Lookup) and test.node.step and (ends := self._range(test.function)):
            test.node.constrain(test.node.start + ends[0], test.node.start + ends[1])
        else:
            self._require_zero(self.degree(test))

    def _require_junction(self, test: Junction) -> None:
        if test.conjunction:
            for part in test.parts:
                self.require(part)
        elif any(map(_is_graded, test.parts)):
            self._require_zero(self.degree(test))
        else:
            self.require(self.converter.counted(test))

    def _require_zero(self, degree: NodeOperand) -> None:
        if degree.table is None:
            self.require(self.converter.between(degree, -INF, 0))
        else:
            whole = arithmetic.unit_of([degree]) == 1
            self.builder.new_sum([degree], whole).constrain(-INF, 0 if whole else 1e-9)

    def _range(self, function: ValueTable) -> tuple[int, int] | None:
        """The first and last index at which the condition holds, if it holds everywhere between."""
        if function not in self._ranges:
            held = np.flatnonzero(function.truths)
            unbroken = len(held) and held[-1] - held[0] == len(held) - 1
            self._ranges[function] = (int(held[0]), int(held[-1])) if unbroken else None
        return self._ranges[function]

    def degree(self, test: Condition) -> NodeOperand:
        """The degree of violation: 0 if the condition holds, and larger the further it is from
        that."""
        if not _is_graded(test):
            return self.converter.number(self.converter.negation(test))
        if isinstance(test, Junction):
            degrees = list(map(self.degree, test.parts))
            # A condition that only holds or fails counts as a typical step of the others.
            step = max(1, round(max(degree.step for degree in degrees)))
            degrees = [
                degree if _is_graded(part) else degree.times(step)
                for part, degree in zip(test.parts, degrees, strict=True)
            ]
            if test.conjunction:
                return self.builder.sum(degrees)
            return arithmetic.minimum(self.builder, *degrees)
        assert isinstance(test, Inside)
        node = test.node
        low, high = max(test.low, node.low), min(test.high, node.high)
        if 0 < node.size <= FEW_VALUES:
            if (identity := (node.start, node.size, low, high)) not in self._distances:
                values = NodeOperand(node).tabulated()
                distances = np.maximum(0, np.maximum(low - values, values - high))
                self._distances[identity] = self.builder.shape(distances, node.start, 1)
            return NodeOperand(node, *self._distances[identity])
        if node.whole:
            low, high = int(low), int(high)
        sides = [NodeOperand(node, None, -1, low)] if low > node.low else []
        sides += [NodeOperand(node, None, 1, -high)] if high < node.high else []
        return arithmetic.maximum(self.builder, constant(0), *sides)


def _is_graded(test: Condition) -> bool:
    """Whether the condition can be more or less far from holding."""
    if isinstance(test, Junction):
        return any(map(_is_graded, test.parts))
    if not isinstance(test, Inside) or test.negated:
        return False
    return not 0 < test.node.size <= (FEW_VALUES if isinstance(test.node, Decision) else 2)
