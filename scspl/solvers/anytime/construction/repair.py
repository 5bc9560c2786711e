"""Repairs the assignment of a component: min-conflicts search with constraint weights.

Each step takes a violated constraint. Of the moves that reduce its violation, the step takes the
best for the weighted violation of all constraints. Where that move is no improvement, the weights
of the violated constraints rise (Morris's breakout method), and they fall again over time. A
decision that has just changed is tabu.
"""

from collections import Counter
from collections.abc import Iterator, Sequence

from scspl.base.numbers import INF
from scspl.base.resumable import Resumable
from scspl.engine.anytime import NodeKind
from scspl.solvers.anytime.construction.compound_moves import ListMoves, Move, TourMoves
from scspl.solvers.anytime.construction.node_values import UNSET, Before
from scspl.solvers.anytime.construction.partial_solution import PartialSolution

_WORK_PER_STEP = 4000
"""After this much work, a step tries no further decision."""
_NOISE = 0.01
"""The share of steps that make a random move, so that every assignment can be reached."""
_WORSE_MOVES = 0.3
"""The probability that a move is made although it raises the weighted violation."""
_RISES_ON_PLATEAU = 0.3
"""The probability that weights rise after a move that leaves the weighted violation as it is."""
_RISES_PER_FALL = 10
_LONGEST_TENURE = 3
_MOST_TIES = 12
"""This many of the equally good moves are compared by their cost."""


class Repair:
    def __init__(self, solution: PartialSolution) -> None:
        self.solution = solution
        kinds: list[TourMoves | ListMoves] = [TourMoves(solution), ListMoves(solution)]
        self.compound = {decision: moves for moves in kinds for decision in moves.by_decision}
        """The moves for each decision of a tour or a list, which cannot change alone."""
        self._step = self._rises = 0
        self._tabu_until = [0] * len(solution.allowed)
        self._raised: Counter[int] = Counter()
        """For each constraint, the rises of its weight less the falls."""

    def run(
        self, constraints: Sequence[int], decisions: Sequence[int], work_limit: float
    ) -> Resumable[bool]:
        """Change these decisions until the constraints hold. Return False at the limit on work."""
        solution, movable = self.solution, set(decisions)
        limits, values, end = solution.limits, solution.hard.values, solution.work.done + work_limit
        # A dictionary is used as a set with a fixed order.
        violated = {n: None for n in constraints if limits.excess(n, values[n])}
        yield from solution.work.add(len(constraints) + len(decisions) // 4)
        while violated and decisions and solution.work.done < end:
            self._step += 1
            constraint = solution.random.choice(list(violated))
            causes = [d for d in (yield from self._causes(constraint)) if d in movable]
            if not causes or solution.random.random() < _NOISE:
                move = self._random_move(solution.random.choice([causes or decisions, decisions]))
            else:
                move, change = yield from self._best_move(constraint, causes)
                if change > 0 or (change == 0 and solution.random.random() < _RISES_ON_PLATEAU):
                    self._raise_weights(list(violated))
                if change > 0 and solution.random.random() > _WORSE_MOVES:
                    move = ()
            for decision, value in move:
                tenure = solution.random.randint(1, _LONGEST_TENURE)
                self._tabu_until[decision] = self._step + tenure
                for node_id in solution.assign(decision, value):
                    if limits.excess(node_id, values[node_id]):
                        violated[node_id] = None
                    else:
                        violated.pop(node_id, None)
            yield from solution.work.add(40 + len(violated) // 3)
        self._change_weights({node_id: -rises for node_id, rises in self._raised.items()})
        return not violated

    def _raise_weights(self, violated: Sequence[int]) -> None:
        self._rises += 1
        self._change_weights(dict.fromkeys(violated, 1))
        if not self._rises % _RISES_PER_FALL:
            self._change_weights(dict.fromkeys(self._raised, -1))

    def _change_weights(self, changes: dict[int, int]) -> None:
        solution, raised = self.solution, self._raised
        for node_id, change in changes.items():
            raised[node_id] += change
            solution.limits.weights[node_id] = (1 + raised[node_id]) * solution.unit_weight(node_id)
            if not raised[node_id]:
                del raised[node_id]
        solution.work.done += len(changes)

    def _random_move(self, decisions: Sequence[int]) -> Move:
        decision = self.solution.random.choice(decisions)
        if compound := self.compound.get(decision):
            return next(compound.moves(decision), ())
        return [(decision, self.solution.random_value(decision))]

    def _best_move(self, constraint: int, causes: list[int]) -> Resumable[tuple[Move, float]]:
        """The best move of one of the `causes`, and its change of the weighted violation."""
        solution, limits, values = self.solution, self.solution.limits, self.solution.hard.values
        causes = [d for d in causes if self._tabu_until[d] < self._step] or causes
        solution.random.shuffle(causes)
        excess = limits.excess(constraint, values[constraint])
        best: list[Move] = []
        # A score is whether the move fails to help this constraint, and then the total change.
        least, end = (True, INF), solution.work.done + _WORK_PER_STEP
        for decision in causes:
            # A wide range has tiny steps, which do the least harm and make no progress.
            must_meet = solution.is_wide(decision) and decision not in self.compound
            for move, change in self._trials(decision):
                left = limits.excess(constraint, values[constraint])
                if (score := (left > 0 if must_meet else left >= excess, change)) < least:
                    best, least = [], score
                if score == least:
                    best.append(move)
                if solution.work.is_due:
                    yield from solution.work.pause()
            if solution.work.done > end or least <= (False, -excess * limits.weights[constraint]):
                break
        best = solution.random.sample(best, min(len(best), _MOST_TIES))
        if len(best) > 1 and all(len(move) == 1 for move in best):
            return min(best, key=lambda move: solution.cost_change(*move[0])), least[1]
        return (best[0] if best else ()), least[1]

    def _trials(self, decision: int) -> Iterator[tuple[Move, float]]:
        """Each move of the decision, with the change of the weighted violation. The move is in
        effect until the next is asked for."""
        solution, state, limits = self.solution, self.solution.hard, self.solution.limits
        if compound := self.compound.get(decision):
            for move in compound.moves(decision):
                before: Before = {}
                for moved, value in move:
                    for node_id, old in state.assign(moved, value).items():
                        before.setdefault(node_id, old)
                yield move, limits.change(before, state.values)
                state.undo(before)
            return
        current, candidates = solution.value(decision), solution.candidates(decision)
        removed = state.assign(decision, UNSET)
        base = limits.change(removed, state.values)
        for value, before in state.trials(decision, [v for v in candidates if v != current]):
            yield ((decision, value),), round(base + limits.change(before, state.values), 6)
        state.undo(removed)

    def _causes(self, constraint: int) -> Resumable[list[int]]:
        """The decisions that may be able to move the constraint's node towards its limits."""
        solution, state = self.solution, self.solution.hard
        too_low = state.values[constraint] < solution.limits.low[constraint]
        # A node has the direction in which it should move: 1, -1, or 0 for either.
        queue = [(solution.graph.nodes[constraint], 1 if too_low else -1)]
        seen = set(queue)
        causes: dict[int, None] = {}
        for node, direction in queue:
            current = state.values[node_id := solution.node_ids[node]]
            if not node.operands:
                causes[node_id] = None
            for operand in node.operands:
                if operand.node is None:
                    continue
                value, wanted = state.read(operand), 0
                if node.kind is NodeKind.COUNT:
                    if value != node.counted_value and direction <= 0 < current:
                        continue
                elif direction and node.kind in (NodeKind.SUM, NodeKind.MAX):
                    if value == operand.bounds[1 if direction > 0 else 0]:
                        continue
                    if node.kind is NodeKind.MAX and direction < 0 and value < current:
                        continue
                    if operand.table is None:
                        wanted = direction if operand.scale > 0 else -direction
                for source in operand.node, operand.other:
                    if source and (source, wanted) not in seen:
                        seen.add((source, wanted))
                        queue.append((source, wanted))
            yield from solution.work.add(2 + 3 * len(node.operands))
        return list(causes)
