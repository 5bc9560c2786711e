"""Builds the result of a search. Every solution is scored again, so a wrong level is an error."""

import itertools
from collections.abc import Iterable, Sequence

from scspl.base.errors import Diagnostic, ScsplError, warning
from scspl.core import Assignment, Problem
from scspl.core.goal import Goal
from scspl.core.results import Solution, SolveResult, Status
from scspl.semirings import Form, Level, Semiring, components_of
from scspl.solvers.archive import Archive, ArchiveEntry
from scspl.solvers.search import Search


def verified_result(
    search: Search, entries: Sequence[ArchiveEntry], goal: Goal, complete: bool, solver: str
) -> SolveResult:
    """The result that has these entries of the search's archive as its solutions."""
    problem, semiring = search.problem, search.semiring
    scores = iter(problem.levels([values for entry in entries for values in entry.witnesses]))
    solutions = []
    for entry in entries:
        level, values = semiring.sum([next(scores) for _ in entry.witnesses]), entry.witnesses[0]
        if level != entry.level:
            raise wrong_level(problem, values, entry.level, solver)
        key = values if goal.interest is None else [values[at] for at in goal.interest]
        solutions.append(Solution(problem.names(key, goal.interest), level, entry.witnesses))
    status: Status
    if complete:
        status = "optimal" if solutions else "inconsistent"
    else:
        status = "feasible" if solutions else "unknown"
    stats = {"seconds": search.budget.elapsed, **search.counts, **search.facts}
    bound = _overall_bound(search, complete, [solution.level for solution in solutions])
    result = SolveResult(problem, status, tuple(solutions), bound, solver, stats)
    if status != "feasible" or semiring.form is not Form.PARETO or search.archive.adds_extensions:
        return result
    from scspl.solvers.fronts.geometry import distance_bound

    found = list(dict.fromkeys(solution.level for solution in solutions))
    bounds, most = search.archive.weighted_bounds, search.tuning.fronts.distance_points
    return result._replace(distance=distance_bound(semiring, found, bound, bounds, most))


def _overall_bound(search: Search, complete: bool, levels: list[Level]) -> Level:
    """A level at least as good as every assignment, including those that the cutoff ruled out."""
    semiring, cutoff = search.semiring, search.archive.cutoff.level
    if not semiring.total and cutoff != semiring.zero:
        return search.problem.optimistic()
    bound = semiring.sum([cutoff, *levels, *([] if complete else [search.bound])])
    optimistic = search.problem.optimistic() if bound == cutoff != semiring.zero else bound
    return optimistic if semiring.leq(optimistic, bound) else bound


def wrong_level(problem: Problem, values: Assignment, reported: Level, solver: str) -> ScsplError:
    """The error for a solution whose level differs from the level that a solver reported. If the
    cause is a false claim of a plug-in semiring, the error about that claim is raised instead."""
    semiring, parts = problem.semiring, problem.parts(values)
    semiring.require_form([*dict.fromkeys(parts), *itertools.accumulate(parts, semiring.times)])
    wrong, right = semiring.brief(reported), semiring.brief(semiring.product(parts))
    message = f"`{solver}` reported the level {wrong} for an assignment whose level is {right}"
    hint = "this is a bug in the solver: please report it, together with the model"
    return ScsplError("internal", message, hint)


def with_first_ties(search: Search) -> list[ArchiveEntry]:
    """The entries of a complete `top` search, with the ties for the last place decided by the order
    of declaration. Every assignment is scored, so the list is the same for every solver."""
    problem, found = search.problem, search.archive
    last = found.entries()[-1].level
    assignments = sorted(itertools.product(*map(range, problem.sizes)), key=found.key)
    archive = Archive(problem.semiring, found.goal, found.cutoff)
    for values, level in zip(assignments, problem.levels(assignments), strict=True):
        if problem.semiring.leq(last, level):
            archive.add(values, level)
    return archive.entries()


def warn_of_forbidden_component(
    semiring: Semiring, solutions: Iterable[Solution]
) -> list[Diagnostic]:
    """At most one warning, about the first solution that is forbidden in some criterion."""
    rule = "a `product` rules out a solution only if all components are forbidden"
    if semiring.form is Form.LEXICOGRAPHIC:
        rule = "a `lex` does not rule out a solution if only the last component is forbidden"
    for solution in solutions:
        if _has_forbidden_component(semiring, solution.level):
            level = semiring.brief(solution.level)
            message = f"the solution with level {level} has a forbidden component; {rule}"
            hint = "to rule out such solutions, use `require` or the level `forbidden`"
            return [warning("forbidden-component", message, hint)]
    return []


def _has_forbidden_component(semiring: Semiring, level: Level) -> bool:
    parts = zip(semiring.factors, components_of(level), strict=True) if semiring.factors else ()
    return any(part == f.zero or _has_forbidden_component(f, part) for f, part in parts)
