"""From a problem to an equivalent one in the form that a solver or a format takes."""

from collections.abc import Callable
from typing import Any

from scspl.core import Problem
from scspl.core.budget import Budget, Stopped
from scspl.core.options import TIME_LIMIT, read_options
from scspl.transform.takes import Takes

__all__ = ["Takes", "failing", "lower", "tabulated", "tabulated_in_time"]


def tabulated(problem: Problem, check: Callable[[], None] = lambda: None) -> Problem:
    """The problem with tables for its expressions; see `tabulation`, which only they import."""
    if all(constraint.levels is not None for constraint in problem.constraints):
        return problem
    from scspl.transform.tabulation import without_expressions

    return without_expressions(problem, check)


def lower(problem: Problem, takes: Takes, check: Callable[[], None] = lambda: None) -> Problem:
    """The problem in the constraints that are taken, with auxiliary variables after its own.

    What cannot be decomposed stays as it is, for `takes.left_in` to find.
    """
    problem = tabulated(problem, check)
    if takes.left_in(problem) is None:
        return problem
    from scspl.transform.lowering import with_auxiliaries

    return with_auxiliaries(problem, takes, check)


def failing(problem: Problem, check: Callable[[], None] = lambda: None) -> Problem | None:
    """A crisp problem whose solutions begin with the assignments at which a formula has no value
    and that no other constraint forbids. None if it is plain that there are none.

    It leaves out the formulas that `lower` cannot decompose.
    """
    problem = tabulated(problem, check)
    if Takes.STRUCTURES.left_in(problem) is None:
        return None
    from scspl.transform.lowering import with_a_failure

    return with_a_failure(problem, check)


def tabulated_in_time(problem: Problem, options: dict[str, Any]) -> Problem:
    """As `tabulated`, within the `time_limit` among the options, which it lowers by the time that
    it takes. If that runs out, the formulas stay whole."""
    given = {name: value for name, value in options.items() if name == "time_limit"}
    limit = read_options("solve", {"time_limit": TIME_LIMIT}, given, problem.semiring)
    budget = Budget(limit.get("time_limit"))
    try:
        problem = tabulated(problem, budget.check)
    except Stopped:
        from scspl.transform.tabulation import left_whole

        problem = left_whole(problem)
    if limit:
        options["time_limit"] = max(0, budget.remaining)
    return problem
