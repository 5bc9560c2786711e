# cython: infer_types=True
"""Simulated annealing on a graph of invariants, with an adaptive weight for each hard constraint.

The energy is the objective plus the weighted violations. At regular intervals the weight of each
violated constraint rises and the other weights fall, as in the breakout method (Morris, 1993). So
a weight settles where its constraint is violated for a chosen share of the time.

A constraint is a pair of limits on a node's value. If the value is outside them, the penalty is
`weight * (distance + margin)`, where the margin is half of the node's `step`, its typical change. A
decision is a decision variable. Work is a deterministic count of inner-loop steps. `annealer.pxd`
declares the fields. `solutions` counts the accepted moves that end at a solution.
"""

import math
from collections.abc import Sequence

import cython
from cython import address, bint, cast, double, pointer, void
from cython.cimports.cpython.ref import PyObject
from cython.cimports.libc.math import INFINITY, fabs
from cython.cimports.libc.string import memcpy
from cython.cimports.scspl.engine.anytime.move import LocalMove
from cython.cimports.scspl.engine.anytime.state import GraphState, excess
from cython.cimports.scspl.engine.store import Arena, Int

_SLOTS = cython.declare(Int, 1024)
_VARIATES = cython.declare(Int, 4096)
_MOVE_WORK = cython.declare(Int, 12)
"""The work that each move adds, besides the work for the nodes that it reads."""


@cython.final
@cython.cclass
class Annealer(Arena):
    """The caller sets these fields. After each `interval` of work, a weight is multiplied by `rise`
    if its constraint is violated, and otherwise by `fall`. No penalty falls below `floor` times the
    temperature. Of 256 moves, `focus` start at a violated constraint. If `points` is a `ParetoSet`,
    it is offered each solution that a move leads to, even if the move is rejected."""

    def __init__(self, state: GraphState, moves: Sequence[LocalMove]) -> None:
        self.state, self.moves = state, list(moves)
        # The moves, repeated in proportion to their frequencies.
        self.slots = cast(pointer[pointer[PyObject]], self.pointers(_SLOTS))
        self.variates = self.doubles(_VARIATES)  # Quantiles of the exponential distribution.
        for at in range(_VARIATES):
            self.variates[at] = -math.log((at + 0.5) / _VARIATES)
        self.best = self.integers(state.decision_count)
        self.stale = self.integers(state.decision_count)  # Decisions that may differ from `best`.
        self.is_stale = self.integers(state.decision_count)
        self.rise = self.fall = self.floor = 1.0
        self.interval, self.best_cost = 100_000, INFINITY
        self.set_frequencies([1.0] * len(moves))

    def set_frequencies(self, frequencies: Sequence[float]) -> None:
        """How often each move is tried, in proportion. Every move is tried sometimes."""
        at: Int = 0
        total, reached = sum(frequencies), 0.0
        for done, (move, frequency) in enumerate(zip(self.moves, frequencies, strict=True)):
            reached += frequency
            end = round(reached / total * (_SLOTS - len(frequencies))) + done + 1
            while at < min(end, _SLOTS):
                self.slots[at] = cast(pointer[PyObject], cast(LocalMove, move, typecheck=True))
                at += 1

    def set_weights(self, weight: float) -> None:
        """Set the penalty for violating any constraint by one step (1.5 steps with the margin)."""
        for node in range(self.state.node_count):
            self.state.cells[node].weight = weight / (1.5 * self.state.nodes[node].step)
        self.state.recompute_penalty()

    def forget_best(self) -> None:
        """Call this after a change of the state's values, limits or objective."""
        for decision in range(self.state.decision_count):
            self.stale[decision], self.is_stale[decision] = decision, True
        self.stale_count, self.best_cost = self.state.decision_count, INFINITY
        self._keep_if_best()

    def best_values(self) -> list[int]:
        """The decisions' values in the cheapest state that has broken no constraint."""
        return [self.best[decision] for decision in range(self.state.decision_count)]

    def sample_changes(self, count: Int, work: Int, violating: bool) -> list[float]:
        """The change of the objective for each of `count` random moves, or for as many as fit in
        `work`. Moves that violate more constraints count only with `violating`."""
        state: GraphState = self.state
        changes, end = [], state.work + work
        for _ in range(count):
            if state.work > end:
                break
            mark = state.mark()
            before: double = state.cells[state.objective].value
            move = self.slots[state.randrange(_SLOTS)]
            applied: bint = self._try(cast(LocalMove, move), INFINITY)
            if applied and (violating or state.violated <= mark.violated):
                changes.append(state.cells[state.objective].value - before)
            state.rollback(mark)
        return changes

    def run(self, work: Int, temperature: double, cooling: double, goal: double) -> None:
        """Anneal for `work` units, while the temperature falls by the factor `cooling`. Stop early
        once the best cost is at most `goal`."""
        end: Int = self.state.work + work
        step: Int = max(1, work // 64)
        factor: double = cooling ** (1 / 64)
        with cython.nogil:
            while self.state.work < end and not self.best_cost <= goal:
                pause: Int = min(end, self.state.work + step)
                while self.state.work < pause and not self.best_cost <= goal:
                    # Two draws in a row are faster, as the generator's state stays in a register.
                    move = self.slots[self.state.randrange(_SLOTS)]
                    variate: double = self.variates[self.state.randrange(_VARIATES)]
                    self._step(cast(LocalMove, move), temperature * variate, temperature)
                temperature *= factor

    def _try(self, move: LocalMove, threshold: double) -> bint:
        """Apply a move, and propagate. Return False if the move must be undone in any case."""
        index: Int = -1  # The move starts at `move.decisions[index]`.
        if self.state.violated and self.state.randrange(256) < self.focus:
            node: Int = self._violated_node()
            decision: Int = move.conflicting_decision(node) if node >= 0 else -1
            index = move.index_of[decision] if decision >= 0 else -1
        if index < 0:
            index = self.state.randrange(move.size)
        self.state.work += _MOVE_WORK
        self.state.overflowed = False
        if move.decisions[index] < 0:  # A missing cell of a grid.
            return False
        applied: bint = move.apply(index, threshold)
        self.state.propagate()
        return applied and self.state.change_count > 0 and not self.state.overflowed

    def _step(self, move: LocalMove, threshold: double, temperature: double) -> void:
        """Try a move, and accept it by the Metropolis rule. An accepted move earns a
        reward for changing the energy, from which the caller sets the frequencies of the moves."""
        mark = self.state.mark()
        before: double = self.state.energy()
        started: Int = self.state.work
        applied: bint = self._try(move, threshold)
        change: double = self.state.energy() - before
        if applied and self.points is not None and not self.state.violated:
            self._offer_point()
        if applied and change <= threshold:
            self._commit()
            move.reward += min(fabs(change) / temperature, 4) + 0.02
        else:
            self.state.rollback(mark)
        self.moves_tried += 1
        move.tried += 1
        move.work += self.state.work - started
        if self.state.work >= self.next_update:
            self._update_weights(temperature)

    def _offer_point(self) -> void:
        for at in range(self.points.criterion_count):
            self.points.trial[at] = self.state.cells[self.points.cost_indices[at]].value
        solution: pointer[Int] = self.points.add(address(self.state.work))
        if solution:
            memcpy(solution, self.state.values, 8 * self.state.decision_count)

    def _commit(self) -> void:
        for at in range(self.state.change_count):
            decision: Int = self.state.changes[at].node
            if not self.is_stale[decision]:
                self.is_stale[decision] = True
                self.stale[self.stale_count] = decision
                self.stale_count += 1
        self.state.commit()
        self.solutions += 0 if self.state.violated else 1
        self._keep_if_best()

    def _keep_if_best(self) -> void:
        cost: double = self.state.cells[self.state.objective].value
        # The tolerance keeps rounding errors from counting as gains.
        if self.state.violated or cost + 1e-11 * fabs(cost) >= self.best_cost:
            return
        self.best_cost = cost
        while self.stale_count:
            self.stale_count -= 1
            decision: Int = self.stale[self.stale_count]
            self.best[decision], self.is_stale[decision] = self.state.values[decision], False

    def _violated_node(self) -> Int:
        """A random violated node, or -1. `suspects` lists all violated nodes, and also nodes that
        are satisfied by now, which are dropped here."""
        while self.state.suspect_count:
            at: Int = self.state.randrange(self.state.suspect_count)
            node: Int = self.state.suspects[at]
            if excess(self.state.cells + node, self.state.cells[node].value) > 0:
                return node
            self.state.nodes[node].listed = False
            self.state.suspect_count -= 1
            self.state.suspects[at] = self.state.suspects[self.state.suspect_count]
        return -1

    def _update_weights(self, temperature: double) -> void:
        least: double = self.floor * temperature / 3  # One step plus the margin is 3 margins.
        for node in range(self.state.decision_count, self.state.node_count):
            cell = self.state.cells + node
            weight: double = cell.weight
            weight *= self.rise if excess(cell, cell.value) > 0 else self.fall
            cell.weight = min(1e30, max(weight, least / cell.margin))
        self.state.recompute_penalty()
        self.next_update = self.state.work + self.interval
