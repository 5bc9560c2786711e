"""Finds the variables that are functions of other variables, so that moves need not set them.

An equation defines its variable with the widest range: `stock[w] == stock[w - 1] + make[w] -
demand[w]`. A slack variable, which has a cost and only lower limits, takes the least value that the
limits allow: `under >= need - present`, or `open[s]` for the customers of a site. A defined
variable is clamped to its domain, and its constraints stay unless the definition implies them.

A decision is a variable's node. A node has bounds `low` and `high`, and must stay within `limits`.
"""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from itertools import count
from typing import NamedTuple

from scspl.base.numbers import INF
from scspl.engine.anytime import NodeKind
from scspl.solvers.anytime.graph import arithmetic
from scspl.solvers.anytime.graph.builder import GraphBuilder, divided
from scspl.solvers.anytime.graph.monotonic import helpful_directions, helpful_through
from scspl.solvers.anytime.graph.nodes import Decision, Node, NodeOperand, constant, in_order

_PERMUTING = (NodeKind.COUNT, NodeKind.UNVISITED)
"""The decisions of such a node move best together, so no equation defines them."""


class _Slack(NamedTuple):
    sign: int
    """1 if a low value is better, and -1 if a high value is better."""
    opposing: list[Node]
    """The constraints that limit the variable in the better direction."""


class VariableDefiner:
    def __init__(
        self, builder: GraphBuilder, costs: Sequence[Node], likely_slacks: Mapping[Decision, int]
    ) -> None:
        """`costs` are the nodes of the criteria. A decision in `likely_slacks` needs no cost to be
        a slack variable: it is enough that a low (1) or a high (-1) value harms nothing."""
        self.builder, self.costs, self.likely_slacks = builder, set(costs), likely_slacks
        self.constrained = builder.constraints
        self.readers: dict[Node | None, list[tuple[Node, NodeOperand]]] = defaultdict(list)
        for node in in_order([*costs, *self.constrained]):
            for operand in () if node.shares_operands else node.operands:
                self.readers[operand.node].append((node, operand))
        self.helpful = helpful_directions(costs, self.constrained) if likely_slacks else {}
        self.slacks: dict[Node | None, _Slack] = {}
        self.upstream: set[Node] = set()
        """The nodes that the definitions so far depend on."""

    def define(self, decisions: Sequence[Decision]) -> None:
        by_array: dict[object, list[Decision]] = defaultdict(list)
        for decision in decisions:
            if not decision.is_input:
                by_array[decision.array or decision].append(decision)
        for array in by_array.values():
            self._find_slacks(array)
        self._define_slacks()
        for node in self.constrained:
            if _is_equation(node) and _is_integer_sum(node):
                self._define_by_equation(node)

    def _find_slacks(self, array: Sequence[Decision]) -> None:
        """Record an array's decisions as slack variables, but only if all of them qualify."""
        found: dict[Node | None, _Slack] = {}
        for decision in array:
            if (slack := self._as_slack(decision)) is None:
                return
            found[decision] = slack
        opposing = [node for slack in found.values() for node in slack.opposing]
        # Only an equation may have two slack variables: for a shortage and for an excess.
        others = {node for slack in self.slacks.values() for node in slack.opposing}
        shared = [node for node in opposing if node in others and not _is_equation(node)]
        if opposing and len(set(opposing)) == len(opposing) and not shared:
            self.slacks.update(found)

    def _as_slack(self, decision: Decision) -> _Slack | None:
        readers, signs = self.readers[decision], set()
        if decision.allowed_range() is None:
            return None
        if decision in self.likely_slacks:
            signs.add(self.likely_slacks[decision])
            for node, operand in readers:
                if not node.is_constrained:
                    helpful = helpful_through(node, node.operands.index(operand), self.helpful)
                    signs |= {-direction for direction in helpful}
            readers = [(node, operand) for node, operand in readers if node.is_constrained]
        for node, operand in readers:
            if node in self.costs:
                signs.add(operand.slope)
            elif not _is_integer_sum(node) or operand.table or self.readers[node]:
                return None
        if signs not in ({1}, {-1}):
            return None
        sign, opposing = signs.pop(), []
        for node, operand in readers:
            low, high = node.limits
            resists = low > node.low if operand.scale * sign > 0 else high < node.high
            if resists and node not in self.costs:
                opposing.append(node)
        equation = any(map(_is_equation, opposing))
        return None if equation and len(readers) > 2 else _Slack(sign, opposing)

    def _define_slacks(self) -> None:
        for decision, (sign, opposing) in self.slacks.items():
            assert isinstance(decision, Decision)
            needs = [self._least_value(decision, sign, node) for node in opposing]
            if self._is_cyclic(decision, needs):
                continue
            low, high = decision.allowed_range() or (0, 0)
            least, most = (low, high) if sign > 0 else (-high, -low)
            if most - least == 1 and len(needs) > 2 and all(n.bounds[0] >= least for n in needs):
                # A sum is updated in constant time, which a maximum is not.
                needed = self.builder.sum(need.plus(-least) for need in needs).plus(least)
            else:
                needed = arithmetic.maximum(self.builder, constant(least), *needs)
            self._set_definition(decision, needed.times(sign))
            for node, need in zip(opposing, needs, strict=True):
                one_sided = node.limits[0] <= node.low or node.limits[1] >= node.high
                if one_sided and need.bounds[1] <= most:
                    node.limits = -INF, INF

    def _least_value(self, decision: Decision, sign: int, node: Node) -> NodeOperand:
        """The least value of `sign × decision` that meets the constraint."""
        scale, rest = 0, []
        for operand in node.operands:
            other_slack = self.slacks.get(operand.node)
            if operand.node is decision:
                scale = int(operand.scale) * sign
                rest.append(constant(operand.offset))
            elif _is_equation(node) and other_slack and node in other_slack.opposing:
                assert isinstance(operand.node, Decision)
                low, high = operand.node.allowed_range() or (0, 0)
                best = low if other_slack.sign > 0 else high
                rest.append(constant(operand.scale * best + operand.offset))
            else:
                rest.append(operand)
        limit = int(node.limits[0 if scale > 0 else 1])
        need = self.builder.sum(rest).times(-1).plus(limit).times(divided(1, scale))
        return arithmetic.ceiling(self.builder, need)

    def _define_by_equation(self, node: Node) -> None:
        """Define the equation's widest suitable variable from the others, if there is one."""
        widths = [high - low for low, high in (operand.bounds for operand in node.operands)]
        widest, is_pair = max(widths), len(widths) == 2
        # Of equally wide variables, the one that was declared last is defined.
        for width, _, operand in sorted(zip(widths, count(), node.operands), reverse=True):
            decision = operand.node
            if not isinstance(decision, Decision) or decision.kind is not NodeKind.DECISION:
                continue
            if decision.is_input or any(r.kind in _PERMUTING for r, _ in self.readers[decision]):
                continue
            # A Boolean in a count is a real choice. So is a variable whose range is too narrow to
            # balance the other operands.
            fits = 8 * width >= widest and (is_pair or decision.size > 2)
            if fits and not operand.table and abs(operand.scale) == 1 and decision.allowed_range():
                rest = self.builder.sum(other for other in node.operands if other is not operand)
                value = rest.times(-1).plus(int(node.limits[0]) - operand.offset)
                value = value.times(operand.scale)
                if not self._is_cyclic(decision, [value]):
                    self._set_definition(decision, value)
                    return

    def _is_cyclic(self, decision: Decision, operands: Sequence[NodeOperand]) -> bool:
        roots = [operand.node for operand in operands if operand.node]
        if decision in self.upstream:
            return decision in in_order(roots)
        return decision in in_order(roots, self.upstream)

    def _set_definition(self, decision: Decision, value: NodeOperand) -> None:
        if value.node:
            in_order([value.node], self.upstream)
        decision.low, decision.high = decision.allowed_range() or (0, 0)
        decision.kind, decision.operands = NodeKind.MAX, [value]
        decision.limits, decision.allowed = (-INF, INF), None


def _is_equation(node: Node) -> bool:
    return node.limits[0] == node.limits[1]


def _is_integer_sum(node: Node) -> bool:
    return node.kind is NodeKind.SUM and node.integral
