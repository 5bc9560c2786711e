"""The base class of the local search moves, and the steps that several moves share.

The state is a graph: the first nodes are the decision variables ("decisions"), and every other node
is a function of its operands. An operand reads the node `source` (-1 for a constant), and also the
decision `other` if that is not -1. A node is violated if its value is outside the limits in its
`Cell`. The energy is the objective plus the penalties for the violated nodes.
"""

from collections.abc import Sequence

import cython
from cython import bint, double, pointer
from cython.cimports.libc.math import INFINITY
from cython.cimports.scspl.engine.anytime.state import (
    COUNT,
    SUM,
    Cell,
    Domain,
    GraphState,
    Mark,
    Node,
    Operand,
    draw,
    energy,
    is_allowed,
    mark_of,
    operand_value,
)
from cython.cimports.scspl.engine.store import Arena, Int

_WIDE = cython.declare(Int, 64)
"""In a range with more values, a change is mostly a step from the current value."""


@cython.cclass
class LocalMove(Arena):
    """A kind of change of the decisions. `tried`, `work` and `reward` are running totals."""

    def __init__(self, state: GraphState, anchors: Sequence[int]) -> None:
        """`anchors` are the decisions at which a move can start. -1 is a missing cell of a
        grid. `places` maps each decision to its index in `anchors`, or to -1."""
        at: Int
        self.state, self.anchor_count = state, len(anchors)
        self.anchors, self.places = self.integers(len(anchors)), self.integers(state.decision_count)
        for at in range(state.decision_count):
            self.places[at] = -1
        for at, anchor in enumerate(anchors):
            if not -1 <= anchor < state.decision_count:
                raise IndexError(anchor)
            self.anchors[at] = anchor
            if anchor >= 0:
                self.places[anchor] = at

    def apply(self, place: Int, threshold: double) -> bint:
        """Assign decisions, starting at `anchors[place]`. The caller propagates, and accepts the
        move if the energy rises by at most `threshold`. False rejects the move."""
        return False


def random_value(state: GraphState, decision: Int) -> Int:
    """An allowed value. Cheap values, and values near the current one, are more likely."""
    domain: pointer[Domain] = state.domains + decision
    count: Int = domain.count
    step: Int
    if domain.values:
        while domain.ranked and count > 8 and draw(state, 8):
            count = count * 2 // 3
        return domain.values[draw(state, count)]
    if count <= _WIDE or not draw(state, 8):
        return domain.first + draw(state, count)
    if not draw(state, 8):
        return domain.first + (count - 1) * draw(state, 2)
    while count > 4 and draw(state, 8):
        count //= 3
    step = (1 + draw(state, count)) * (2 * draw(state, 2) - 1)
    return max(domain.first, min(domain.first + domain.count - 1, state.values[decision] + step))


def direction(state: GraphState, node: Int) -> cython.int:
    """1 if a violated node's value must rise, and -1 if it must fall."""
    cell: pointer[Cell] = state.cells + node
    return 1 if cell.value < cell.low else -1


def can_help(state: GraphState, number: Int, operand: pointer[Operand], wanted: cython.int) -> bint:
    """False if no change of the operand can move the node in the wanted direction."""
    node: pointer[Node] = state.nodes + number
    if operand.source < 0:
        return False
    if node.kind == COUNT:
        return (operand_value(state, operand) == node.key) == (wanted < 0)
    if node.kind != SUM:
        return True
    value: double = operand_value(state, operand)
    return value < operand.most if wanted > 0 else value > operand.least


def decision_under(state: GraphState, operand: pointer[Operand]) -> Int:
    """A random decision on which the operand depends; -1 if the descent ends at a constant."""
    node: pointer[Node]
    tries: Int
    while operand.source >= state.decision_count:
        node = state.nodes + operand.source
        for tries in range(4):
            operand = node.operands + draw(state, node.arity)
            if operand.source >= 0:
                break
        state.work += 2
    return operand.other if operand.other >= 0 and draw(state, 2) else operand.source


def conflicting_decision(state: GraphState, number: Int) -> Int:
    """A random decision whose change may bring a violated node closer to its limits, or -1."""
    node: pointer[Node] = state.nodes + number
    wanted: cython.int = direction(state, number)
    at: Int = draw(state, node.arity)
    tries: Int
    for tries in range(node.arity):
        state.work += 1
        if can_help(state, number, node.operands + at, wanted):
            return decision_under(state, node.operands + at)
        # The first tries are random, as a scan would favour the operand after a long gap.
        at = draw(state, node.arity) if tries < 4 else at + 1 if at + 1 < node.arity else 0
    return decision_under(state, node.operands + at)


def exchange(state: GraphState, first: Int, second: Int) -> bint:
    """Swap the values of two decisions with one domain, if they differ and both are allowed."""
    if first < 0 or second < 0:
        return False
    a: Int = state.values[first]
    b: Int = state.values[second]
    if a == b or not is_allowed(state, first, b) or not is_allowed(state, second, a):
        return False
    state.assign(first, b)
    state.assign(second, a)
    return True


def assign_best(state: GraphState, decision: Int, tries: Int, must_change: bint) -> bint:
    """Give the decision the best of `tries` values, and propagate. Return False if the decision
    keeps its value. Call `propagate` first."""
    domain: pointer[Domain] = state.domains + decision
    current: Int = state.values[decision]
    best: Int = current
    lowest: double = INFINITY if must_change else energy(state)
    mark: Mark = mark_of(state)
    at: Int
    value: Int
    for at in range(min(tries, domain.count)):
        if domain.count <= tries or domain.ranked:
            value = domain.values[at] if domain.values else domain.first + at
        else:
            value = random_value(state, decision)
        if value != current:
            state.assign(decision, value)
            state.propagate()
            if energy(state) < lowest:
                best, lowest = value, energy(state)
            state.rollback(mark)
    state.assign(decision, best)
    state.propagate()
    return best != current
