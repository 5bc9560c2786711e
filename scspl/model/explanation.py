"""Why an answer is what it is."""

from collections.abc import Sequence
from typing import NamedTuple

from scspl.core import Assignment, Constraint, Origin, Problem
from scspl.core.budget import INTERRUPTED, Budget, Stopped
from scspl.core.results import Breach, Solution, SolveResult
from scspl.semirings import BOOLEAN, Form, Level
from scspl.solvers import solve


class Conflict(NamedTuple):
    """Constraints that are enough, by themselves, to rule out anything better than `level`."""

    level: Level
    constraints: tuple[Origin, ...]
    minimal: bool
    """None can be left out; False if the search for a smaller set was cut short."""


def limiting(problem: Problem, solution: Solution) -> list[tuple[Origin, Level]]:
    """The constraints that hold a solution's level down, with their levels, worst first."""
    semiring = problem.semiring
    if len(solution.witnesses) != 1:
        return []
    shares = problem.shares(solution.witnesses[0]).items()
    found = [(origin, level) for origin, level in shares if not semiring.leq(semiring.one, level)]
    if semiring.form is Form.MAX_MIN:
        found = [(origin, level) for origin, level in found if level == solution.level]
    return sorted(found, key=lambda share: semiring.sort_key(share[1]), reverse=True)


def breaches(problem: Problem, values: Assignment) -> tuple[Breach, ...]:
    """One for each constraint, since those of a loop without a label all have one name."""
    parts = zip(problem.constraints, problem.scopes, problem.parts(values), strict=True)
    return tuple(
        Breach(constraint.origin, problem.names([values[at] for at in scope], scope))
        for constraint, scope, level in parts
        if level == problem.semiring.zero
    )


def lifting(problem: Problem, solution: Solution) -> list[tuple[Origin, Level]]:
    """In a bipolar semiring, the constraints that improve a solution's level, best first."""
    semiring = problem.semiring
    if not semiring.bipolar or len(solution.witnesses) != 1:
        return []
    shares = problem.shares(solution.witnesses[0]).items()
    found = [(origin, level) for origin, level in shares if semiring.better(level, semiring.one)]
    return sorted(found, key=lambda share: semiring.sort_key(share[1]))


def conflict(result: SolveResult, time_limit: float | None = None) -> Conflict | None:
    """For an inconsistent problem, or for a proved optimum of a max-min one; else None."""
    problem, semiring = result.problem, result.problem.semiring
    if result.status == "inconsistent" and result.cutoff is None:
        level = semiring.zero
    elif (
        result.status == "optimal"
        and semiring.form is Form.MAX_MIN
        and result.level != semiring.one
    ):
        level = result.level
    else:
        return None
    if semiring.form is Form.MAX_MIN or not semiring.zero_divisors:
        problem = problem.relabelled(BOOLEAN, lambda own: semiring.better(own, level))
    groups: dict[Origin, list[Constraint]] = {}
    for constraint in problem.constraints:
        groups.setdefault(constraint.origin, []).append(constraint)
    budget = Budget(time_limit)

    def conflicting(origins: Sequence[Origin]) -> bool:
        part = problem.with_constraints(c for origin in origins for c in groups[origin])
        verdict = solve(part, time_limit=max(0, budget.remaining))
        if verdict.stopped == INTERRUPTED:
            raise KeyboardInterrupt
        if verdict.status == "unknown":
            raise Stopped(verdict.stopped or "")
        return verdict.status == "inconsistent"

    # Drop ever smaller runs of constraints for as long as the conflict remains.
    kept, run = list(groups), len(groups)
    try:
        while run > 1:
            run, start = (run + 1) // 2, 0
            while start < len(kept):
                rest = [*kept[:start], *kept[start + run :]]
                kept, start = (rest, start) if conflicting(rest) else (kept, start + run)
    except Stopped:
        return Conflict(level, tuple(kept), minimal=False)
    return Conflict(level, tuple(kept), minimal=True)
