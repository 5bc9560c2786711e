"""A search on the lowered form of a problem."""

from scspl.base import limits
from scspl.base.budget import Budget
from scspl.base.resumable import Steps
from scspl.core import Constraint, Problem
from scspl.solvers.registry import find_solver
from scspl.solvers.search import Method, Search
from scspl.transform import Takes, failing, lower, tabulated


def run_lowered(search: Search, takes: Takes, method: Method) -> Steps:
    """The method on the search itself if its problem is taken as it is, and else on `lowered`."""
    if takes.left_in(search.problem):
        return lowered(search, takes).attempt(method)
    return method(search)


def lowered(search: Search, takes: Takes) -> Search:
    """A child on the problem in the form that is taken, as far as it can be brought to that.

    Its solutions and bounds go up to `search`, so a method that runs on the child is as good as
    one on the search itself.
    """
    problem, goal = lower(search.problem, takes), search.goal
    own = len(search.problem.variables)
    if Takes.FORMULAS not in takes:
        raise_hidden_failure(search)

    def relay(child: Search) -> None:
        if child.latest:  # Scored again, which raises the error of a tuple that has no value.
            search.offer(child.latest[0][:own], quietly=True)
        search.tighten(child.bound)

    single = search.semiring.total and not goal.listing
    child = search.child(
        problem, goal, search.threshold if single else search.archive.cutoff, relay
    )
    child.bound, child.archive.weighted_bounds = search.bound, search.archive.weighted_bounds
    return child


def raise_hidden_failure(search: Search) -> None:
    """Once lowered, a tuple with no value counts as `neutral`. So a solver that could profit from
    it meets it, unless the semiring has better levels."""
    if search.semiring.bipolar:
        raise_any_failure(search.problem, search.budget)


def raise_any_failure(problem: Problem, budget: Budget) -> None:
    """Raise the error of an assignment that is not forbidden, if a formula has no value at one."""
    if (crisp := failing(problem)) is not None:
        search = Search(crisp, budget=budget)
        search.run(lambda search: find_solver("auto").steps(search, {}))
        if search.latest:
            tabulated(problem).parts(search.latest[0][: len(problem.variables)])


def undecomposed(constraint: Constraint) -> str:
    """A solver's reason to refuse what `lower` has left, to follow "it"."""
    return (
        f"needs formulas as tables and sums, and `{constraint.name}`, which has "
        f"{limits.count(constraint.size)} tuples, has a part with too many values for either"
    )
