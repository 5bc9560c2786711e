# cython: infer_types=True
"""Local search moves on any decision variables ("decisions").

`move.pxd` declares the fields, and `value_moves.pxd` the methods. A move has `size` decisions, and
`apply` starts at `decisions[index]`. All moves but `ChangeValue` need decisions with equal domains.
A domain is `ranked` if its values differ in cost, and `ranks` then gives each value's position,
cheapest first, or -1 if the value is not allowed.
"""

import cython
from cython import bint, double, void
from cython.cimports.scspl.engine.anytime.move import LocalMove
from cython.cimports.scspl.engine.store import Int

_TRIES = cython.declare(Int, 10)
"""The values that are tried for a decision that must leave its value."""


@cython.final
@cython.cclass
class ChangeValue(LocalMove):
    """One decision takes another value."""

    def apply(self, index: Int, threshold: double) -> bint:
        self.state.assign(self.decisions[index], self.random_value(self.decisions[index]))
        return True


@cython.final
@cython.cclass
class Swap(LocalMove):
    """Two decisions exchange their values."""

    def apply(self, index: Int, threshold: double) -> bint:
        decision: Int = self.decisions[index]
        other: Int = self.randrange(self.size)
        steps: Int = 0
        if self.state.domains[decision].ranked:  # Prefer a partner with a cheap value.
            wanted: Int = self.random_value(decision)
            for steps in range(min(self.size, 256)):
                if self.state.values[self.decisions[other]] == wanted:
                    break
                other = other + 1 if other + 1 < self.size else 0
            self.state.work += steps // 2
        return self.exchange(decision, self.decisions[other])


@cython.final
@cython.cclass
class Transfer(LocalMove):
    """One integer rises by as much as another falls. Mostly the two have nearby indices."""

    def apply(self, index: Int, threshold: double) -> bint:
        at: Int = index + (1 + self.randrange(2)) * (2 * self.randrange(2) - 1)
        if not 0 <= at < self.size or not self.randrange(4):
            at = self.randrange(self.size)
        first: Int = self.decisions[index]
        second: Int = self.decisions[at]
        amount: Int = self.random_value(first) - self.state.values[first]
        value: Int = self.state.values[second] - amount
        if first == second or not 0 <= value <= self.state.nodes[second].most:
            return False
        if not self.state.is_allowed(second, value):
            return False
        self.state.assign(first, self.state.values[first] + amount)
        self.state.assign(second, value)
        return True


@cython.final
@cython.cclass
class Reassign(LocalMove):
    """The drop, add and interchange moves of facility location. Drop: all decisions with one value
    take their best other values. Add: all decisions that gain by an unused value take it."""

    def apply(self, index: Int, threshold: double) -> bint:
        decision: Int = self.decisions[index]
        dropped: Int = self.state.values[decision]
        added: Int = self.random_value(decision)
        kind: Int = self.randrange(4)  # 0: drop. 1: add. 2 and 3: both.
        if kind > 0:
            if added == dropped or self._is_used(added):
                return False
            self.state.assign(decision, added)
            self.state.propagate()
            self._attract(added)
        if kind != 1:
            for at in range(self.size):
                if self.state.values[self.decisions[at]] == dropped:
                    self.assign_best(self.decisions[at], _TRIES)
        return True

    def _is_used(self, value: Int) -> bint:
        self.state.work += self.size // 2
        for at in range(self.size):
            if self.state.values[self.decisions[at]] == value:
                return True
        return False

    def _attract(self, value: Int) -> void:
        """Give `value` to each decision for which it is cheaper, if that lowers the energy."""
        for at in range(self.size):
            decision: Int = self.decisions[at]
            domain = self.state.domains + decision
            current: Int = self.state.values[decision]
            if domain.ranked and 0 <= domain.ranks[value] < domain.ranks[current]:
                mark = self.state.mark()
                before: double = self.state.energy()
                self.state.assign(decision, value)
                self.state.propagate()
                if self.state.energy() >= before:
                    self.state.rollback(mark)
        self.state.work += self.size
