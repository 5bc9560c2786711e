"""Simulated annealing on a graph of invariants, with an adaptive weight for each hard constraint.

The energy is the objective plus the weighted violations. At regular intervals the weight of each
violated constraint rises and the other weights fall, as in the breakout method (Morris, 1993). So
a weight settles where its constraint is violated for a chosen share of the time.

A constraint is a pair of limits on a node's value. If the value is outside them, the penalty is
`weight * (distance + margin)`, where the margin is half of the node's `step`, its typical change.
A decision is a decision variable. Work is a deterministic count of inner-loop steps.
"""

import math
from collections.abc import Sequence

import cython
from cython import address, bint, cast, double, p_double, pointer, void
from cython.cimports.cpython.ref import PyObject
from cython.cimports.libc.math import INFINITY, fabs
from cython.cimports.libc.string import memcpy
from cython.cimports.scspl.engine.anytime.move import LocalMove, conflicting_decision
from cython.cimports.scspl.engine.anytime.pareto_set import ParetoSet
from cython.cimports.scspl.engine.anytime.state import (
    Cell,
    GraphState,
    Mark,
    draw,
    energy,
    excess,
    mark_of,
)
from cython.cimports.scspl.engine.store import Arena, Int

_SLOTS = cython.declare(Int, 1024)
_VARIATES = cython.declare(Int, 4096)
_MOVE_WORK = cython.declare(Int, 12)
"""The work that each move adds, besides the work for the nodes that it reads."""


@cython.final
@cython.cclass
class Annealer(Arena):
    state: GraphState
    moves: list[LocalMove]
    slots: pointer[pointer[PyObject]]  # The moves, repeated in proportion to their frequencies.
    variates: p_double  # Quantiles of the exponential distribution.
    best: pointer[Int]
    stale: pointer[Int]  # The decisions that may differ from `best`.
    is_stale: pointer[Int]
    stale_count: Int
    next_update: Int
    points: ParetoSet
    criteria: pointer[Int]  # The nodes with the costs for `points`. NULL without `points`.
    best_cost = cython.declare(double, visibility="readonly")
    moves_tried = cython.declare(Int, visibility="readonly")
    solutions = cython.declare(Int, visibility="readonly")  # Moves that led to a solution.
    rise = cython.declare(double, visibility="public")  # Weight factor if violated.
    fall = cython.declare(double, visibility="public")  # Weight factor if satisfied.
    floor = cython.declare(double, visibility="public")  # Least penalty / temperature.
    interval = cython.declare(Int, visibility="public")  # The work between weight updates.
    focus = cython.declare(Int, visibility="public")  # Moves per 256 that aim at a violation.

    def __init__(self, state: GraphState, moves: Sequence[LocalMove]) -> None:
        at: Int
        self.state, self.moves = state, list(moves)
        self.slots = cast(pointer[pointer[PyObject]], self.integers(_SLOTS))
        self.variates = self.doubles(_VARIATES)
        for at in range(_VARIATES):
            self.variates[at] = -math.log((at + 0.5) / _VARIATES)
        count: Int = state.decision_count
        self.best, self.stale, self.is_stale = (
            self.integers(count), self.integers(count), self.integers(count),
        )  # fmt: skip
        self.rise = self.fall = self.floor = 1
        self.interval, self.best_cost = 100_000, INFINITY
        self.set_frequencies([1.0] * len(moves))

    def set_frequencies(self, frequencies: Sequence[float]) -> None:
        """How often each move is tried, in proportion. Every move is tried sometimes."""
        at: Int = 0
        total, reached = sum(frequencies), 0.0
        for number, (move, frequency) in enumerate(zip(self.moves, frequencies, strict=True)):
            reached += frequency
            end = round(reached / total * (_SLOTS - len(frequencies))) + number + 1
            while at < min(end, _SLOTS):
                self.slots[at] = cast(pointer[PyObject], cast(LocalMove, move, typecheck=True))
                at += 1

    def collect(self, points: ParetoSet, nodes: Sequence[int]) -> None:
        """From now on, offer every solution that a move leads to, even if the move is rejected.
        `nodes` hold the costs, and a solution is the values of the decisions."""
        self.points, self.criteria = points, self.integers(points.criterion_count)
        for at in range(points.criterion_count):
            self.criteria[at] = self.state.checked(nodes[at])

    def set_weights(self, weight: float) -> None:
        """Set the penalty for violating any constraint by one step (1.5 steps with the margin)."""
        node: Int
        for node in range(self.state.node_count):
            self.state.cells[node].weight = weight / (1.5 * self.state.nodes[node].step)
        self.state.recompute_penalty()

    def forget_best(self) -> None:
        """Call this after a change of the state's values, limits or objective."""
        decision: Int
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
        rises, end = [], state.work + work
        for _ in range(count):
            if state.work > end:
                break
            mark: Mark = mark_of(state)
            before: double = state.cells[state.objective].value
            applied: bint = self._try(self.slots[draw(state, _SLOTS)], INFINITY)
            if applied and (violating or state.violated <= mark.violated):
                rises.append(state.cells[state.objective].value - before)
            state.rollback(mark)
        return rises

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
                    self._step(temperature)
                temperature *= factor

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def _try(self, move: pointer[PyObject], threshold: double) -> bint:
        """Apply a move, and propagate. Return False if the move must be undone in any case.

        The move starts at the decision `move.anchors[place]`, which is -1 for a missing cell of a
        grid. `move.places` is the inverse of `anchors`, with -1 for all other decisions.
        """
        place: Int = -1
        if self.state.violated and draw(self.state, 256) < self.focus:
            decision: Int = self._decision_to_repair()
            place = cast(LocalMove, move).places[decision] if decision >= 0 else -1
        if place < 0:
            place = draw(self.state, cast(LocalMove, move).anchor_count)
        self.state.work += _MOVE_WORK
        self.state.overflowed = False
        if cast(LocalMove, move).anchors[place] < 0:
            return False
        applied: bint = cast(LocalMove, move).apply(place, threshold)
        self.state.propagate()
        return applied and self.state.changed > 0 and not self.state.overflowed

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def _step(self, temperature: double) -> void:
        """Try one random move, and accept it by the Metropolis rule. An accepted move earns a
        reward for changing the energy, from which the caller sets the frequencies of the moves."""
        move: pointer[PyObject] = self.slots[draw(self.state, _SLOTS)]
        threshold: double = temperature * self.variates[draw(self.state, _VARIATES)]
        mark: Mark = mark_of(self.state)
        before: double = energy(self.state)
        started: Int = self.state.work
        reward: double = 0
        applied: bint = self._try(move, threshold)
        change: double = energy(self.state) - before
        if applied and self.criteria and not self.state.violated:
            self._offer_point()
        if applied and change <= threshold:
            self._commit()
            reward = min(fabs(change) / temperature, 4) + 0.02
        else:
            self.state.rollback(mark)
        self.moves_tried += 1
        record(cast(LocalMove, move), self.state.work - started, reward)
        if self.state.work >= self.next_update:
            self._update_weights(temperature)

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def _offer_point(self) -> void:
        at: Int
        for at in range(self.points.criterion_count):
            self.points.trial[at] = self.state.cells[self.criteria[at]].value
        solution: pointer[Int] = self.points.add(address(self.state.work))
        if solution:
            memcpy(solution, self.state.values, 8 * self.state.decision_count)

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def _commit(self) -> void:
        at: Int
        for at in range(self.state.changed):
            decision: Int = self.state.changes[at].node
            if not self.is_stale[decision]:
                self.is_stale[decision] = True
                self.stale[self.stale_count] = decision
                self.stale_count += 1
        self.state.commit()
        self.solutions += not self.state.violated
        self._keep_if_best()

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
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

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def _decision_to_repair(self) -> Int:
        """A decision of a random violated constraint, or -1. `suspects` lists all violated nodes,
        and also nodes that are satisfied by now, which are dropped here."""
        while self.state.suspect_count:
            at: Int = draw(self.state, self.state.suspect_count)
            node: Int = self.state.suspects[at]
            if excess(self.state.cells + node, self.state.cells[node].value) > 0:
                return conflicting_decision(self.state, node)
            self.state.nodes[node].listed = False
            self.state.suspect_count -= 1
            self.state.suspects[at] = self.state.suspects[self.state.suspect_count]
        return -1

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def _update_weights(self, temperature: double) -> void:
        node: Int
        least: double = self.floor * temperature / 3  # One step plus the margin is 3 margins.
        for node in range(self.state.decision_count, self.state.node_count):
            cell: pointer[Cell] = self.state.cells + node
            weight: double = cell.weight
            weight *= self.rise if excess(cell, cell.value) > 0 else self.fall
            cell.weight = min(1e30, max(weight, least / cell.margin))
        self.state.recompute_penalty()
        self.next_update = self.state.work + self.interval


@cython.cfunc
@cython.inline
@cython.nogil
@cython.exceptval(check=False)
def record(move: LocalMove, work: Int, reward: double) -> void:
    move.tried += 1
    move.work += work
    move.reward += reward
