# cython: infer_types=True
"""The base class of the local search moves, and the steps that several moves share.

The state is a graph: the first nodes are the decision variables ("decisions"), and every other node
is a function of its operands. An operand reads the node `source` (-1 for a constant), and also the
decision `other` if that is not -1. A node is violated if its value is outside the limits in its
`Cell`. The energy is the objective plus the penalties for the violated nodes. `move.pxd` declares
the fields. `domain.values` has a decision's allowed values, cheapest first, or is NULL for a range.
"""

from collections.abc import Sequence

import cython
from cython import bint, double, pointer, void
from cython.cimports.libc.math import INFINITY
from cython.cimports.scspl.engine.anytime.state import COUNT, SUM, GraphState, Operand
from cython.cimports.scspl.engine.store import Arena, Int

_WIDE = cython.declare(Int, 64)
"""In a range with more values, a change is mostly a step from the current value."""


@cython.cclass
class LocalMove(Arena):
    """A kind of change of the decisions. `tried`, `work` and `reward` are running totals."""

    def __init__(self, state: GraphState, decisions: Sequence[int]) -> None:
        """`decisions` are those at which the move can start. -1 is a missing cell of a grid."""
        self.state, self.size = state, len(decisions)
        self.decisions = self.integers(len(decisions))
        self.index_of = self.integers(state.decision_count)  # The inverse of `decisions`.
        for at in range(state.decision_count):
            self.index_of[at] = -1
        for at, decision in enumerate(decisions):
            if not -1 <= decision < state.decision_count:
                raise IndexError(decision)
            self.decisions[at] = decision
            if decision >= 0:
                self.index_of[decision] = at

    def apply(self, index: Int, threshold: double) -> bint:
        """Assign decisions, starting at `decisions[index]`. The caller propagates, and accepts the
        move if the energy rises by at most `threshold`. False rejects the move."""
        return False

    def random_value(self, decision: Int) -> Int:
        """An allowed value. Cheap values, and values near the current value, are more likely."""
        domain = self.state.domains + decision
        count: Int = domain.count
        if domain.values:
            while domain.ranked and count > 8 and self.randrange(8):
                count = count * 2 // 3
            return domain.values[self.randrange(count)]
        if count <= _WIDE or not self.randrange(8):
            return domain.first + self.randrange(count)
        if not self.randrange(8):
            return domain.first + (count - 1) * self.randrange(2)
        while count > 4 and self.randrange(8):
            count //= 3
        step: Int = (1 + self.randrange(count)) * (2 * self.randrange(2) - 1)
        last: Int = domain.first + domain.count - 1
        return max(domain.first, min(last, self.state.values[decision] + step))

    def can_help(self, node_id: Int, operand: pointer[Operand], wanted: cython.int) -> bint:
        """False if no change of the operand can move the node in the wanted direction."""
        node = self.state.nodes + node_id
        if operand.source < 0:
            return False
        if node.kind == COUNT:
            return (self.state.operand_value(operand) == node.counted_value) == (wanted < 0)
        if node.kind != SUM:
            return True
        value: double = self.state.operand_value(operand)
        return value < operand.most if wanted > 0 else value > operand.least

    def decision_under(self, operand: pointer[Operand]) -> Int:
        """A random decision on which the operand depends; -1 if the descent ends at a constant."""
        while operand.source >= self.state.decision_count:
            node = self.state.nodes + operand.source
            for tries in range(4):
                operand = node.operands + self.randrange(node.arity)
                if operand.source >= 0:
                    break
            self.state.work += 2
        return operand.other if operand.other >= 0 and self.randrange(2) else operand.source

    def conflicting_decision(self, node_id: Int) -> Int:
        """A random decision whose change may bring a violated node closer to its limits, or -1."""
        node = self.state.nodes + node_id
        wanted: cython.int = self.direction(node_id)
        at: Int = self.randrange(node.arity)
        for tries in range(node.arity):
            self.state.work += 1
            if self.can_help(node_id, node.operands + at, wanted):
                return self.decision_under(node.operands + at)
            # The first tries are random, as a scan would favour the operand after a long gap.
            at = self.randrange(node.arity) if tries < 4 else at + 1 if at + 1 < node.arity else 0
        return self.decision_under(node.operands + at)

    def assign_best(self, decision: Int, tries: Int) -> void:
        """Give the decision the best of `tries` other values. Call this on a propagated state."""
        domain = self.state.domains + decision
        current: Int = self.state.values[decision]
        best: Int = current
        lowest: double = INFINITY
        mark = self.state.mark()
        for at in range(min(tries, domain.count)):
            if domain.count <= tries or domain.ranked:
                value: Int = domain.values[at] if domain.values else domain.first + at
            else:
                value = self.random_value(decision)
            if value != current:
                self.state.assign(decision, value)
                self.state.propagate()
                if self.state.energy() < lowest:
                    best, lowest = value, self.state.energy()
                self.state.rollback(mark)
        self.state.assign(decision, best)
        self.state.propagate()
