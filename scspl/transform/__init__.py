"""From a problem to an equivalent one in the form that a solver or a format takes."""

from collections.abc import Callable

from scspl.core import Problem
from scspl.transform.takes import Takes

__all__ = ["Takes", "lower", "tabulated"]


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
