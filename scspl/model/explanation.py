"""Examines a result: selects solutions, and finds the constraints that explain a level."""

from collections.abc import Sequence

from scspl.base.budget import Budget
from scspl.base.errors import ScsplError, warning
from scspl.core import Origin, Problem
from scspl.core.picking import Pick
from scspl.core.results import Conflict, Solution, SolveResult
from scspl.semirings import Form, Level


def with_pick(result: SolveResult, pick: Pick | None) -> SolveResult:
    """Apply `--pick` to a result. If there is no such solution, add a warning instead."""
    if pick is None or not result.solutions:
        return result
    try:
        return result.pick(pick)
    except ScsplError as error:
        code, message, hint, *_ = error.diagnostics[0]
        unmet = warning(code, f"{message}, so the first solution is used", hint)
        return result._replace(warnings=(*result.warnings, unmet))


def allowed_by(problem: Problem, solutions: Sequence[Solution]) -> tuple[Solution, ...]:
    """Keep the solutions that another problem, on the same variables, does not forbid."""
    assignments = [values for solution in solutions for values in solution.witnesses]
    pairs = zip(assignments, problem.levels(assignments), strict=True)
    forbidden = {values for values, level in pairs if level == problem.semiring.zero}
    return tuple(solution for solution in solutions if forbidden.isdisjoint(solution.witnesses))


def deciding_constraints(
    problem: Problem, solution: Solution
) -> dict[str, list[tuple[Origin, Level]]]:
    """Return the constraints that make a solution's level "worse", and those that make it "better",
    with their levels, the largest effect first. Only a bipolar semiring has the second kind. In a
    max-min semiring, only the constraints at the solution's level count."""
    semiring = problem.semiring
    levels = problem.shares(solution.witnesses[0]) if len(solution.witnesses) == 1 else {}
    worse = [(origin, x) for origin, x in levels.items() if not semiring.leq(semiring.one, x)]
    if semiring.form is Form.MAX_MIN:
        worse = [(origin, x) for origin, x in worse if x == solution.level]
    better = [(origin, x) for origin, x in levels.items() if semiring.better(x, semiring.one)]
    return {
        "worse": sorted(worse, key=lambda pair: semiring.sort_key(pair[1]), reverse=True),
        "better": sorted(better, key=lambda pair: semiring.sort_key(pair[1])),
    }


def conflict(result: SolveResult, time_limit: float | None = None) -> Conflict | None:
    """Return a minimal conflict that explains an inconsistency, or the proved optimum of a max-min
    problem. Return None for any other result."""
    semiring = result.problem.semiring
    is_max_min = semiring.form is Form.MAX_MIN
    if result.contrast and result.status == "inconsistent":
        return result.contrast.conflict
    if result.status == "inconsistent" and result.cutoff is None:
        level = semiring.zero
    elif result.status == "optimal" and is_max_min and result.level != semiring.one:
        level = result.level
    else:
        return None
    from scspl.model.conflicts import minimal_conflict

    with Budget(time_limit):
        return minimal_conflict(result, level)
