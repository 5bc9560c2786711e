"""Posts hard constraints as limits on the values of nodes.

The distance of a node's value from its limits is the constraint's degree of violation, which tells
local search whether a move comes closer (Van Hentenryck and Michel, "Constraint-Based Local
Search", 2005). `low` and `high` are the bounds that a node's value always has.
"""

from collections.abc import Hashable

import numpy as np

from scspl.base.numbers import INF
from scspl.engine.anytime import NodeKind
from scspl.solvers.anytime.graph import arithmetic
from scspl.solvers.anytime.graph.builder import GraphBuilder, Shape
from scspl.solvers.anytime.graph.lowered import Condition, Conversions, Inside, Junction, Lookup
from scspl.solvers.anytime.graph.nodes import ContradictionError, Decision, NodeOperand, constant

_LARGEST_MASK = 16_384
"""In a larger domain, a unary constraint does not remove values."""


class Requirements:
    def __init__(self, converter: Conversions) -> None:
        self.converter, self.builder = converter, converter.builder
        self._distances: dict[Hashable, Shape] = {}
        self._done: set[Condition] = set()

    def require(self, test: Condition) -> None:
        """Post a condition: as a smaller domain, as limits on a node, or as a node for its degree
        of violation. `Inside` is a range test, `Lookup` a truth table, and `Junction` an and/or."""
        if test is True or test in self._done:
            return
        if test is False:
            raise ContradictionError("found a constraint that no assignment satisfies")
        self._done.add(test)
        if isinstance(test, Junction):
            self._require_junction(test)
        elif isinstance(test, Inside) and not test.negated:
            test.node.constrain(test.low, test.high)
        elif isinstance(test.node, Decision) and test.node.size <= _LARGEST_MASK:
            truths = self.converter.lookup(test).function.truths
            if len(truths) != test.node.size:  # A wide range is tested by a separate node.
                self._require_zero(self.degree(test))
            else:
                test.node.restrict(truths)
        elif isinstance(test, Lookup) and test.node.step and (ends := test.function.true_range):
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
            integral = arithmetic.unit_of([degree]) == 1
            self.builder.new_sum([degree], integral).constrain(-INF, 0 if integral else 1e-9)

    def degree(self, test: Condition) -> NodeOperand:
        """The degree of violation: 0 if the condition holds, and otherwise a measure of how far
        the condition is from holding."""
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
        if node.has_few_values:
            if (cache_key := (node.start, node.size, low, high)) not in self._distances:
                values = NodeOperand(node).tabulated()
                distances = np.maximum(0, np.maximum(low - values, values - high))
                self._distances[cache_key] = self.builder.shape(distances, node.start, 1)
            return NodeOperand(node, *self._distances[cache_key])
        if node.integral:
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
    if isinstance(test.node, Decision):
        return not test.node.has_few_values
    return not 0 < test.node.size <= 2


def restrict_domains(builder: GraphBuilder) -> None:
    """Bounds reasoning on sums: remove values that a limit rules out, as `count(…) <= 0` does."""
    for node in builder.nodes:
        if node.kind is not NodeKind.SUM or not node.integral or not node.is_constrained:
            continue
        room_above, room_below = node.limits[1] - node.low, node.high - node.limits[0]
        for operand in node.operands:
            decision = operand.node
            if not isinstance(decision, Decision) or not decision.has_few_values:
                continue
            least, most = operand.bounds
            if most - least > min(room_above, room_below):
                values = operand.tabulated()
                allowed = (values - least <= room_above) & (most - values <= room_below)
                decision.restrict(allowed)
