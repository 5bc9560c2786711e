"""Local search moves on any decision variables ("decisions").

`anchors` lists the decisions of a move, and `apply` starts at `anchors[place]`. All moves but
`ChangeValue` need decisions with equal domains. A domain is `ranked` if its values differ in cost,
and `ranks` then gives each value's position, cheapest first, or -1 if the value is not allowed.
"""

import cython
from cython import bint, double, pointer, void
from cython.cimports.scspl.engine.anytime.move import LocalMove, assign_best, exchange, random_value
from cython.cimports.scspl.engine.anytime.state import (
    Domain,
    Mark,
    draw,
    energy,
    is_allowed,
    mark_of,
)
from cython.cimports.scspl.engine.store import Int

_TRIES = cython.declare(Int, 10)
"""The values that are tried for a decision that must leave its value."""


@cython.final
@cython.cclass
class ChangeValue(LocalMove):
    """One decision takes another value."""

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def apply(self, place: Int, threshold: double) -> bint:
        self.state.assign(self.anchors[place], random_value(self.state, self.anchors[place]))
        return True


@cython.final
@cython.cclass
class Swap(LocalMove):
    """Two decisions exchange their values."""

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def apply(self, place: Int, threshold: double) -> bint:
        decision: Int = self.anchors[place]
        other: Int = draw(self.state, self.anchor_count)
        steps: Int = 0
        if self.state.domains[decision].ranked:  # Prefer a partner with a cheap value.
            wanted: Int = random_value(self.state, decision)
            for steps in range(min(self.anchor_count, 256)):
                if self.state.values[self.anchors[other]] == wanted:
                    break
                other = other + 1 if other + 1 < self.anchor_count else 0
            self.state.work += steps // 2
        return exchange(self.state, decision, self.anchors[other])


@cython.final
@cython.cclass
class Transfer(LocalMove):
    """One integer rises by as much as another falls. Mostly the two have nearby indices."""

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def apply(self, place: Int, threshold: double) -> bint:
        at: Int = place + (1 + draw(self.state, 2)) * (2 * draw(self.state, 2) - 1)
        if not 0 <= at < self.anchor_count or not draw(self.state, 4):
            at = draw(self.state, self.anchor_count)
        first: Int = self.anchors[place]
        second: Int = self.anchors[at]
        amount: Int = random_value(self.state, first) - self.state.values[first]
        value: Int = self.state.values[second] - amount
        if first == second or not 0 <= value <= self.state.nodes[second].most:
            return False
        if not is_allowed(self.state, second, value):
            return False
        self.state.assign(first, self.state.values[first] + amount)
        self.state.assign(second, value)
        return True


@cython.final
@cython.cclass
class Reassign(LocalMove):
    """The drop, add and interchange moves of facility location. Drop: all decisions with one value
    take their best other values. Add: all decisions that gain by an unused value take it."""

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def apply(self, place: Int, threshold: double) -> bint:
        decision: Int = self.anchors[place]
        dropped: Int = self.state.values[decision]
        added: Int = random_value(self.state, decision)
        kind: Int = draw(self.state, 4)
        at: Int
        if kind > 0:
            if added == dropped or self._is_used(added):
                return False
            self.state.assign(decision, added)
            self.state.propagate()
            self._attract(added)
        if kind != 1:
            for at in range(self.anchor_count):
                if self.state.values[self.anchors[at]] == dropped:
                    assign_best(self.state, self.anchors[at], _TRIES, True)
        return True

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def _is_used(self, value: Int) -> bint:
        at: Int
        self.state.work += self.anchor_count // 2
        for at in range(self.anchor_count):
            if self.state.values[self.anchors[at]] == value:
                return True
        return False

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def _attract(self, value: Int) -> void:
        """Give `value` to each decision for which it is cheaper, if that lowers the energy."""
        at: Int
        for at in range(self.anchor_count):
            decision: Int = self.anchors[at]
            domain: pointer[Domain] = self.state.domains + decision
            if (
                domain.ranked
                and 0 <= domain.ranks[value] < domain.ranks[self.state.values[decision]]
            ):
                mark: Mark = mark_of(self.state)
                before: double = energy(self.state)
                self.state.assign(decision, value)
                self.state.propagate()
                if energy(self.state) >= before:
                    self.state.rollback(mark)
        self.state.work += self.anchor_count
