"""A search on the lowered form of a problem."""

from functools import partial

from scspl.solvers.search import Search
from scspl.transform import Takes, lower


def lowered(search: Search, takes: Takes) -> Search:
    """A child on the problem in the form that is taken, as far as it can be brought to that.

    Its solutions and bounds go up to `search`, so `lowered(search, takes).run(work)` is as good as
    the work on the search itself.
    """
    problem, goal = lower(search.problem, takes, partial(search.check, 0)), search.goal
    own = len(search.problem.variables)

    def relay(child: Search) -> None:
        if child.latest:  # Scored again, which raises the error of a tuple that has no value.
            search.offer(child.latest[0][:own], quietly=True)
        search.tighten(child.bound)

    if goal.top is not None and goal.interest is None and len(problem.variables) > own:
        goal = goal._replace(interest=tuple(range(own)))  # The new variables break no ties.
    child = search.child(problem, goal, search.archive.cutoff, relay)
    child.bound = search.bound
    return child
