"""Lowers the cost of a solution by changing one decision at a time (hill climbing)."""

from collections.abc import Sequence

from scspl.base.resumable import Resumable
from scspl.solvers.anytime.construction.node_values import UNSET
from scspl.solvers.anytime.construction.partial_solution import PartialSolution


def descend(
    solution: PartialSolution, decisions: Sequence[int], work_limit: int
) -> Resumable[None]:
    """Stop at a local minimum, or at the limit on work. All constraints stay satisfied."""
    state, end, improved = solution.hard, solution.work.done + work_limit, True
    while improved:
        improved = False
        for decision in decisions:
            if solution.work.done > end:
                return
            current, candidates = solution.value(decision), solution.candidates(decision)
            removed, feasible = state.assign(decision, UNSET), [current]
            # The constraints that the removal violates must be met again by the new value.
            broken = [n for n in removed if solution.limits.excess(n, state.values[n])]
            for value, before in state.trials(decision, [v for v in candidates if v != current]):
                if solution.limits.are_met([*broken, *before], state.values):
                    feasible.append(value)
                if solution.work.is_due:
                    yield from solution.work.pause()
            state.undo(removed)
            if (best := (yield from solution.cheapest(decision, feasible))) != current:
                solution.assign(decision, best)
                improved = True
