"""Transform a problem into an equivalent one in the form that a solver or a format takes."""

from collections.abc import Sequence

from scspl.base.budget import Stopped
from scspl.base.resumable import finish
from scspl.core import Problem
from scspl.transform.takes import Takes

__all__ = ["Takes", "lower", "tabulated", "tabulated_in_time", "where_undefined"]


def tabulated(problem: Problem) -> Problem:
    """The problem with its expressions as tables, where those are small; see `tabulation`."""
    if all(constraint.levels is not None for constraint in problem.constraints):
        return problem
    from scspl.transform.tabulation import tabulate_in_steps

    return finish(tabulate_in_steps(problem, lambda count: None))


def lower(problem: Problem, takes: Takes) -> Problem:
    """Restate the problem in the accepted kinds of constraint. New variables come last.

    A constraint that cannot be decomposed stays as it is; `takes.left_in` finds it.
    """
    problem = tabulated(problem)
    if takes.left_in(problem) is None:
        return problem
    from scspl.transform.lowering import with_auxiliaries

    return with_auxiliaries(problem, takes)


def where_undefined(problem: Problem) -> Sequence[Problem]:
    """Crisp problems whose solutions extend the assignments at which a formula has no level and
    that no other constraint forbids. Formulas that `lower` cannot decompose are left out."""
    problem = tabulated(problem)
    if Takes.STRUCTURES.left_in(problem) is None:
        return []
    from scspl.transform.lowering import undefined_assignments

    return undefined_assignments(problem)


def tabulated_in_time(problem: Problem) -> Problem:
    """As `tabulated`. If the time runs out, the formulas stay whole."""
    try:
        return tabulated(problem)
    except Stopped:
        from scspl.transform.tabulation import marked_irreducible

        return marked_irreducible(problem)
