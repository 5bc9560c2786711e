"""From a problem to an equivalent one in the form that a solver or a format takes."""

from collections.abc import Callable

from scspl.core import Problem


def tabulated(problem: Problem, check: Callable[[], None] = lambda: None) -> Problem:
    """The problem with tables for its expressions; see `tabulation`, which only they import."""
    if all(constraint.levels is not None for constraint in problem.constraints):
        return problem
    from scspl.transform.tabulation import without_expressions

    return without_expressions(problem, check)
