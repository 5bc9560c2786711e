"""Runs a search on the *lowered* problem, in which unsupported constraints are decomposed."""

from scspl.base import limits
from scspl.base.budget import Budget
from scspl.base.resumable import Steps
from scspl.core import Constraint, Problem
from scspl.solvers.registry import find_solver
from scspl.solvers.search import Method, Search
from scspl.transform import Takes, lower, tabulated, where_undefined


def run_lowered(search: Search, takes: Takes, method: Method) -> Steps:
    """Run the method on the search, or on its `lowered` child if a constraint is not supported."""
    if takes.left_in(search.problem):
        return lowered(search, takes).attempt(method)
    return method(search)


def lowered(search: Search, takes: Takes) -> Search:
    """A child search on the lowered problem. Its solutions and bounds are passed to `search`."""
    problem, goal = lower(search.problem, takes), search.goal
    if Takes.FORMULAS not in takes:
        raise_hidden_failure(search)

    def relay(child: Search) -> None:
        search.rescore(child)  # This raises the error if a formula is undefined at the solution.
        search.tighten(child.bound)

    wants_one = search.semiring.total and not goal.listing
    cutoff = search.threshold if wants_one else search.archive.cutoff
    child = search.child(problem, goal, cutoff, relay)
    child.bound, child.archive.weighted_bounds = search.bound, search.archive.weighted_bounds
    return child


def raise_hidden_failure(search: Search) -> None:
    """After lowering, a tuple at which a formula is undefined counts as `neutral`. Normally that is
    the best level, so a solver finds such a tuple if it matters. A bipolar semiring has better
    levels, and so needs a separate search."""
    if search.semiring.bipolar:
        raise_any_failure(search.problem, search.budget)


def raise_any_failure(problem: Problem, budget: Budget) -> None:
    """If a formula is undefined at an assignment that is not forbidden, raise that error."""
    for crisp in where_undefined(problem):
        search = Search(crisp, budget=budget)
        search.run(lambda search: find_solver("auto").steps(search, {}))
        if search.latest:
            tabulated(problem).parts(search.latest[0][: len(problem.variables)])


def undecomposed(constraint: Constraint) -> str:
    """A solver's reason to refuse a constraint that `lower` could not decompose."""
    return (
        f"needs formulas as tables and sums, but `{constraint.name}` "
        f"({limits.count(constraint.size)} tuples) has a part with too many values for both"
    )
