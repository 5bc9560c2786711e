# cython: infer_types=True
"""Ejection chains and Kempe chains: moves that repair the hard constraints that they break.

A chain starts by changing one decision variable ("decision"). While a constraint is more violated
than before the move, a decision of that constraint is changed too. Each change is a step, and no
decision takes two steps. A constraint is a pair of limits on a node of the graph of invariants.

`decisions` lists those that the move may change, and `index_of` is its inverse, with -1 for others.
`chains.pxd` declares the fields and the C methods.
"""

from collections.abc import Sequence

import cython
from cython import bint, double, void
from cython.cimports.scspl.engine.anytime.move import LocalMove
from cython.cimports.scspl.engine.anytime.state import SUM, GraphState, excess, operand_at
from cython.cimports.scspl.engine.store import Int

_NO_STEP = cython.declare(Int, -1)
_UNKNOWN_VALUE = cython.declare(Int, -2)
_EJECTION_TRIES = cython.declare(Int, 8)


@cython.cclass
class ChainMove(LocalMove):
    """The loop of a chain. Subclasses define the first step and the further steps."""

    def __init__(self, state: GraphState, decisions: Sequence[int], longest: int) -> None:
        LocalMove.__init__(self, state, decisions)
        self.most_steps = longest
        # `stamp` counts the moves. An entry of the next two arrays is set if it equals `stamp`.
        self.stamps = self.integers(state.decision_count)  # The decision has taken its step.
        self.seen = self.integers(state.node_count)  # The node's entry in `excesses` is valid.
        self.excesses = self.doubles(state.node_count)  # Each node's violation before the move.

    def begin(self, index: Int) -> bint:
        """Take the first step, at `decisions[index]`. Return False if no step is possible."""
        return False

    def proposal(self, decision: Int) -> Int:
        """The value that a step would give the decision; or `_NO_STEP` or `_UNKNOWN_VALUE`."""
        return _NO_STEP

    def step(self, decision: Int) -> void:
        return

    def apply(self, index: Int, threshold: double) -> bint:
        """Walk along the trail of changed nodes, and take a step for each new violation."""
        self.stamp += 1
        self.stamps[self.decisions[index]] = self.stamp
        if not self.begin(index):
            return False
        self.state.propagate()
        at: Int = 0
        length: Int = 1
        while at < self.state.trail_size and self.state.violated and not self.state.overflowed:
            node: Int = self.state.trail[at].node
            cell = self.state.cells + node
            if self.seen[node] != self.stamp:  # Its first entry in the trail.
                self.seen[node] = self.stamp
                self.excesses[node] = max(0, excess(cell, self.state.trail[at].value))
            decision: Int = -1
            if excess(cell, cell.value) > self.excesses[node]:
                if length == self.most_steps:
                    break
                decision = self._decision_to_change(node)
            if decision < 0:
                at += 1
                continue
            self.stamps[decision] = self.stamp
            self.step(decision)
            self.state.propagate()
            length += 1
        self.state.work += at
        return True

    def _decision_to_change(self, node_id: Int) -> Int:
        """A decision whose step may reduce the violation of node `node_id`, or -1. The operands are
        scanned from a random position, and one random decision that each depends on is tried."""
        node = self.state.nodes + node_id
        wanted: cython.int = self.direction(node_id)  # 1: the value must rise. -1: fall.
        at: Int = self.randrange(node.arity)
        for tries in range(node.arity):
            operand = node.operands + at
            at = at + 1 if at + 1 < node.arity else 0
            self.state.work += 1
            if not self.can_help(node_id, operand, wanted):
                continue
            decision: Int = self.decision_under(operand)
            # A table on two decisions, `source` and `other`: if one has changed, take the second.
            if operand.other >= 0 and self.stamps[decision] == self.stamp:
                decision = operand.source + operand.other - decision
            if decision < 0 or self.index_of[decision] < 0 or self.stamps[decision] == self.stamp:
                continue
            value: Int = self.proposal(decision)
            # If the operand is a term of a sum and reads only this decision, the effect is known.
            if value >= 0 and node.kind == SUM and decision == operand.source and operand.other < 0:
                now: double = operand_at(operand, self.state.values[decision])
                if (operand_at(operand, value) - now) * wanted > 0:
                    return decision
            elif value != _NO_STEP:
                return decision
        return -1


@cython.final
@cython.cclass
class Ejection(ChainMove):
    """An ejection chain: each step gives a decision the best of a few other values."""

    def begin(self, index: Int) -> bint:
        self.state.assign(self.decisions[index], self.random_value(self.decisions[index]))
        return self.state.change_count > 0

    def proposal(self, decision: Int) -> Int:
        return _UNKNOWN_VALUE

    def step(self, decision: Int) -> void:
        self.assign_best(decision, _EJECTION_TRIES)


@cython.final
@cython.cclass
class ValueKempe(ChainMove):
    """A Kempe chain on two values: each step switches a decision from one value to the other."""

    def begin(self, index: Int) -> bint:
        self.first = self.state.values[self.decisions[index]]
        self.second = self.random_value(self.decisions[index])
        self.state.assign(self.decisions[index], self.second)
        return self.first != self.second

    def proposal(self, decision: Int) -> Int:
        value: Int = self.state.values[decision]
        if value != self.first and value != self.second:
            return _NO_STEP
        value = self.first + self.second - value
        return value if self.state.is_allowed(decision, value) else _NO_STEP

    def step(self, decision: Int) -> void:
        self.state.assign(decision, self.first + self.second - self.state.values[decision])


@cython.final
@cython.cclass
class RowKempe(ChainMove):
    """A Kempe chain on two rows of a grid: each step swaps their cells in one column."""

    def __init__(self, state: GraphState, cells: Sequence[int], width: int, longest: int) -> None:
        """The cells are given row by row. A move's two rows start at `first` and `second`."""
        ChainMove.__init__(self, state, cells, longest)
        self.width = width

    def begin(self, index: Int) -> bint:
        self.first = index - index % self.width
        self.second = self.width * self.randrange(self.size // self.width)
        if self.proposal(self.decisions[index]) < 0:
            return False
        self.step(self.decisions[index])
        return True

    def _partner(self, decision: Int) -> Int:
        """The decision in the same column of the other row; -1 if `decision` is in neither row."""
        index: Int = self.index_of[decision]
        if self.first <= index < self.first + self.width:
            return self.decisions[index - self.first + self.second]
        if self.second <= index < self.second + self.width:
            return self.decisions[index - self.second + self.first]
        return -1

    def proposal(self, decision: Int) -> Int:
        partner: Int = self._partner(decision)
        if partner < 0 or self.state.values[partner] == self.state.values[decision]:
            return _NO_STEP
        if not self.state.is_allowed(partner, self.state.values[decision]):
            return _NO_STEP
        value: Int = self.state.values[partner]
        return value if self.state.is_allowed(decision, value) else _NO_STEP

    def step(self, decision: Int) -> void:
        partner: Int = self._partner(decision)
        self.stamps[partner] = self.stamp
        self.exchange(decision, partner)
