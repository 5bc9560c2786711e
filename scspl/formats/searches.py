"""Searches that prove that a converted file has the same optimal solutions as its model.

Each runs within the current budget, and raises `Stopped` if that ends before the proof.
"""

from collections.abc import Sequence

import numpy as np

from scspl.base.budget import WORK_LIMIT, Budget, Stopped
from scspl.base.resumable import Steps, until
from scspl.core import Assignment, Constraint, Problem, Table
from scspl.core.goal import Goal, Threshold
from scspl.semirings import Level, Semiring, finite_of
from scspl.solvers.registry import find_solver
from scspl.solvers.search import Search

_MOST_LISTED = 10_000


def problem_of(semiring: Semiring, constraints: Sequence[Constraint]) -> Problem:
    """A problem without unconstrained variables, which would only multiply the tied solutions."""
    variables = dict.fromkeys(v for constraint in constraints for v in constraint.scope)
    return Problem(semiring, variables, constraints, checked=True)


def has_solution(problem: Problem, cutoff: Level | None) -> bool:
    """Whether some assignment is allowed, and better than the cutoff if there is one."""
    return bool(_solutions(problem, Goal(), cutoff, first_only=True))


def optimal_solution(problem: Problem) -> Assignment | None:
    return next(iter(_solutions(problem, Goal())), None)


def near_optimal_solutions(costs: Problem, optimal: Assignment, margin: int) -> list[Assignment]:
    """In a problem of integer costs, every assignment within the margin of the optimum."""
    fixed = _backbone(costs, optimal, margin)
    if len(fixed) == len(optimal):
        return [optimal]
    rest = costs.restricted({at: [optimal[at]] for at in fixed})
    goal = Goal(top=_MOST_LISTED) if margin else Goal(all=True)
    found = _solutions(rest, goal, finite_of(costs.level(optimal)) + margin + 1)
    if len(found) == goal.top:
        raise Stopped(WORK_LIMIT)
    return found


def _backbone(costs: Problem, optimal: Assignment, margin: int) -> list[int]:
    """Variables that have the same value in every assignment within the margin of the optimum.

    Each candidate variable gets a penalty for keeping its value. If `optimal` is still optimal,
    changing any candidate costs at least the penalty. This is much faster than enumeration.
    """
    penalties = {
        at: Table([v], (0, margin + 1), (np.arange(v.size) == optimal[at]).astype(np.uint8))
        for at, v in enumerate(costs.variables)
    }
    while True:
        penalised = costs.with_constraints([*costs.constraints, *penalties.values()])
        best = optimal_solution(penalised) or optimal
        if penalised.level(best) == penalised.level(optimal):
            return list(penalties)
        penalties = {at: table for at, table in penalties.items() if best[at] == optimal[at]}


def _solutions(
    problem: Problem, goal: Goal, cutoff: Level | None = None, *, first_only: bool = False
) -> list[Assignment]:
    solver = find_solver("auto")
    threshold = None if cutoff is None else Threshold(cutoff, ties=False)
    search = Search(solver.prepared(problem, goal), goal, threshold, budget=Budget())

    def is_enough() -> bool:
        return first_only and search.latest is not None

    def steps(search: Search) -> Steps:
        return bool((yield from until(solver.steps(search, {}), is_enough)))

    if not search.run(steps) and not is_enough():
        raise Stopped(WORK_LIMIT)
    return [entry.witnesses[0] for entry in search.archive.entries()]
