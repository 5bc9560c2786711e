"""Ejection chains and Kempe chains: moves that repair the hard constraints that they break.

A chain starts by changing one decision variable ("decision"). While a constraint is more violated
than before the move, a decision of that constraint is changed too. Each change is a step, and no
decision takes two steps. A constraint is a pair of limits on a node of the graph of invariants.

`anchors` lists the decisions that the move may change, and a `place` is an index into `anchors`.
`places[decision]` is the place of a decision, or -1 if the decision is not an anchor.
"""

from collections.abc import Sequence

import cython
from cython import bint, double, p_double, pointer, void
from cython.cimports.scspl.engine.anytime.move import (
    LocalMove,
    assign_best,
    can_help,
    decision_under,
    direction,
    exchange,
    random_value,
)
from cython.cimports.scspl.engine.anytime.state import (
    SUM,
    Cell,
    GraphState,
    Node,
    Operand,
    draw,
    excess,
    is_allowed,
    operand_at,
)
from cython.cimports.scspl.engine.store import Int


@cython.cclass
class ChainMove(LocalMove):
    """The loop of a chain. Subclasses define the first step and the further steps."""

    longest: Int  # The maximum number of steps.
    stamp: Int  # The number of the current move.
    stamps: pointer[Int]  # Equal to `stamp` for each decision that has taken its step.
    seen: pointer[Int]  # Equal to `stamp` for each node whose `excesses` entry is set.
    excesses: p_double  # How violated a node was before the move.

    def __init__(self, state: GraphState, anchors: Sequence[int], longest: int) -> None:
        LocalMove.__init__(self, state, anchors)
        self.longest, self.stamps = longest, self.integers(state.decision_count)
        self.seen = self.integers(state.node_count)
        self.excesses = self.doubles(state.node_count)

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def begin(self, place: Int) -> bint:
        """Take the first step, at `anchors[place]`. Return False if no step is possible."""
        return False

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def proposal(self, decision: Int) -> Int:
        """The value that a step would give the decision: -1 if it can take no step, and -2 if the
        value is not known in advance."""
        return -1

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def step(self, decision: Int) -> void:
        return

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def apply(self, place: Int, threshold: double) -> bint:
        """Walk along the trail of changed nodes, and take a step for each new violation."""
        self.stamp += 1
        self.stamps[self.anchors[place]] = self.stamp
        if not self.begin(place):
            return False
        self.state.propagate()
        at: Int = 0
        length: Int = 1
        while at < self.state.saved and self.state.violated and not self.state.overflowed:
            node: Int = self.state.trail[at].node
            cell: pointer[Cell] = self.state.cells + node
            if self.seen[node] != self.stamp:  # Its first entry in the trail.
                self.seen[node] = self.stamp
                self.excesses[node] = max(0, excess(cell, self.state.trail[at].value))
            decision: Int = -1
            if excess(cell, cell.value) > self.excesses[node]:
                if length == self.longest:
                    break
                decision = self._candidate(node)
            if decision < 0:
                at += 1
                continue
            self.stamps[decision] = self.stamp
            self.step(decision)
            self.state.propagate()
            length += 1
        self.state.work += at
        return True

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def _candidate(self, number: Int) -> Int:
        """A decision whose step may reduce the violation of node `number`, or -1. The operands are
        scanned from a random position, and one random decision that each depends on is tried."""
        node: pointer[Node] = self.state.nodes + number
        wanted: cython.int = direction(self.state, number)  # 1: the value must rise. -1: must fall.
        at: Int = draw(self.state, node.arity)
        tries: Int
        for tries in range(node.arity):
            operand: pointer[Operand] = node.operands + at
            at = at + 1 if at + 1 < node.arity else 0
            self.state.work += 1
            if not can_help(self.state, number, operand, wanted):
                continue
            decision: Int = decision_under(self.state, operand)
            # A table on two decisions, `source` and `other`: if one has changed, take the second.
            if operand.other >= 0 and self.stamps[decision] == self.stamp:
                decision = operand.source + operand.other - decision
            if decision < 0 or self.places[decision] < 0 or self.stamps[decision] == self.stamp:
                continue
            value: Int = self.proposal(decision)
            # If the operand is a term of a sum and reads only this decision, the effect is known.
            if value >= 0 and node.kind == SUM and decision == operand.source and operand.other < 0:
                now: double = operand_at(operand, self.state.values[decision])
                if (operand_at(operand, value) - now) * wanted > 0:
                    return decision
            elif value != -1:
                return decision
        return -1


@cython.final
@cython.cclass
class Ejection(ChainMove):
    """An ejection chain: each step gives a decision the best of up to 8 other values."""

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def begin(self, place: Int) -> bint:
        self.state.assign(self.anchors[place], random_value(self.state, self.anchors[place]))
        return self.state.changed > 0

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def proposal(self, decision: Int) -> Int:
        return -2

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def step(self, decision: Int) -> void:
        assign_best(self.state, decision, 8, True)  # `tries` and `must_change`.


@cython.final
@cython.cclass
class ValueKempe(ChainMove):
    """A Kempe chain on two values: each step switches a decision from one value to the other."""

    first: Int
    second: Int

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def begin(self, place: Int) -> bint:
        self.first = self.state.values[self.anchors[place]]
        self.second = random_value(self.state, self.anchors[place])
        self.state.assign(self.anchors[place], self.second)
        return self.first != self.second

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def proposal(self, decision: Int) -> Int:
        value: Int = self.state.values[decision]
        if value != self.first and value != self.second:
            return -1
        value = self.first + self.second - value
        return value if is_allowed(self.state, decision, value) else -1

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def step(self, decision: Int) -> void:
        self.state.assign(decision, self.first + self.second - self.state.values[decision])


@cython.final
@cython.cclass
class RowKempe(ChainMove):
    """A Kempe chain on two rows of a grid: each step swaps their cells in one column."""

    width: Int
    first: Int  # `first` and `second` are the indices in `anchors` at which the rows start.
    second: Int

    def __init__(self, state: GraphState, cells: Sequence[int], width: int, longest: int) -> None:
        """The cells are given row by row."""
        ChainMove.__init__(self, state, cells, longest)
        self.width = width

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def begin(self, place: Int) -> bint:
        self.first = place - place % self.width
        self.second = self.width * draw(self.state, self.anchor_count // self.width)
        if self.proposal(self.anchors[place]) < 0:
            return False
        self.step(self.anchors[place])
        return True

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def _partner(self, decision: Int) -> Int:
        """The decision in the same column of the other row; -1 if `decision` is in neither row."""
        place: Int = self.places[decision]
        if self.first <= place < self.first + self.width:
            return self.anchors[place - self.first + self.second]
        if self.second <= place < self.second + self.width:
            return self.anchors[place - self.second + self.first]
        return -1

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def proposal(self, decision: Int) -> Int:
        partner: Int = self._partner(decision)
        if partner < 0 or self.state.values[partner] == self.state.values[decision]:
            return -1
        if not is_allowed(self.state, partner, self.state.values[decision]):
            return -1
        value: Int = self.state.values[partner]
        return value if is_allowed(self.state, decision, value) else -1

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def step(self, decision: Int) -> void:
        partner: Int = self._partner(decision)
        self.stamps[partner] = self.stamp
        exchange(self.state, decision, partner)
