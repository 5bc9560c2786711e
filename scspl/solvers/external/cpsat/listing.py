"""`all` and `top` from CP-SAT: each solution is ruled out, and the best of the rest is sought."""

from functools import partial

from scspl.base.resumable import Steps
from scspl.solvers.external.lexicographic import optimise
from scspl.solvers.external.oracle import Oracle
from scspl.solvers.search import Search


def list_by_exclusion(oracle: Oracle, search: Search) -> Steps:
    """For a total order."""
    interest = search.goal.interest
    kept = range(len(search.problem.variables)) if interest is None else interest
    listed: list[dict[int, int]] = []
    bound = search.bound  # On the assignments that are not listed yet.
    while len(listed) != search.goal.top:
        rest = search.child(
            cutoff=search.threshold, relay=search.forward if listed else search.follow
        )
        rest.bound = bound
        yield from rest.attempt(partial(optimise, oracle, region={}, avoided=listed))
        if rest.latest is None:
            break
        values, bound = rest.latest
        if not listed:
            search.tighten(bound)
        listed.append({at: values[at] for at in kept})
        yield
    return True
