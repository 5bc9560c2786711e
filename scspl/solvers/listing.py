"""Lists solutions for `all`, `top` and `for`, with any solver that can find one optimum.

The method is Lawler's ("A procedure for computing the K best solutions to discrete optimization
problems and its application to the shortest path problem", 1972). It keeps a queue of subproblems,
solves the most promising subproblem, and replaces it by subproblems that cover everything except
the optimum that was found.

A solver provides an `Optimiser`. It may also provide a `LevelEnumerator`, which is quicker for
`all`. A *key* is the tuple of values of the variables that the listing shows. A *nogood* forbids
one key.
"""

import heapq
import itertools
from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import NamedTuple, TypeAlias

from scspl.base.resumable import Steps
from scspl.core.goal import Threshold
from scspl.semirings import Level
from scspl.solvers.search import Method, Search

Region: TypeAlias = dict[int, range]
"""For some variables, the values that they may take."""


class ListingSubproblem(NamedTuple):
    """The assignments that lie in the region, and that agree with none of the nogoods."""

    region: Region = {}  # noqa: RUF012
    nogoods: Sequence[Mapping[int, int]] = ()


Optimiser: TypeAlias = Callable[[Search, ListingSubproblem], Steps]
"""Offers the best assignment of the subproblem to the search."""

LevelEnumerator: TypeAlias = Callable[[Search, Level], Steps]
"""Offers every assignment that has the given level, which is known to be optimal."""


def list_solutions(
    search: Search,
    optimise: Optimiser,
    enumerate_level: LevelEnumerator | None = None,
    *,
    by_nogoods: bool = False,
) -> Steps:
    """Find what the search's goal asks for, in a total order.

    By default, the subproblems are regions. With `by_nogoods`, there is a single subproblem, which
    gets a nogood for each solution. That takes fewer calls, if the optimiser supports nogoods.
    """
    goal = search.goal
    if not goal.listing:
        return (yield from optimise(search, ListingSubproblem()))
    if enumerate_level and goal.all and goal.interest is None:
        yield from search.optimum(lambda child: optimise(child, ListingSubproblem()))
        return (yield from list_ties(search, enumerate_level))
    return (yield from _list_best_first(search, optimise, [] if by_nogoods else None))


def list_ties(search: Search, enumerate_level: LevelEnumerator) -> Steps:
    """Complete `all`, once the search has one assignment for each optimal level."""
    for level in search.archive.best() if search.goal.all else ():
        if not (yield from enumerate_level(search, level)):
            return False
    return True


def enumerate_by_nogoods(search: Search, level: Level, optimise: Optimiser) -> Steps:
    """Enumerate an optimal level with an optimiser that supports nogoods."""
    known = [entry.key for entry in search.archive.entries() if entry.level == level]
    return _list_best_first(search, optimise, [dict(enumerate(key)) for key in known], level)


def by_restriction(optimise: Method) -> Optimiser:
    """An optimiser that restricts the domains to the region, and solves that new problem."""

    def optimise_region(search: Search, subproblem: ListingSubproblem) -> Steps:
        if not subproblem.region:
            return optimise(search)
        restricted = search.problem.restricted(subproblem.region)
        child = search.child(restricted, cutoff=search.threshold, relay=search.follow)
        child.bound = search.bound
        return child.attempt(optimise)

    return optimise_region


class _Interval(NamedTuple):
    """A region in little memory: the keys that start with the first `depth` values of `key`, and
    continue with one of `values`. None allows any value."""

    key: tuple[int, ...] = ()
    depth: int = 0
    values: range | None = None

    def region(self, variables: Sequence[int]) -> Region:
        prefix = zip(variables, self.key[: self.depth], strict=False)
        region = {variable: range(value, value + 1) for variable, value in prefix}
        if self.values is not None:
            region[variables[self.depth]] = self.values
        return region

    def without(self, key: tuple[int, ...], sizes: Sequence[int]) -> Iterator["_Interval"]:
        """Disjoint intervals that cover this interval, except for the key."""
        for depth in range(self.depth, len(key)):
            values = (self.values if depth == self.depth else None) or range(sizes[depth])
            for side in (range(values.start, key[depth]), range(key[depth] + 1, values.stop)):
                if side:
                    yield _Interval(key, depth, side)


def _list_best_first(
    search: Search,
    optimise: Optimiser,
    nogoods: list[dict[int, int]] | None,
    only_level: Level | None = None,
) -> Steps:
    """Lawler's method. It splits regions if `nogoods` is None, and else adds to that list. With
    `only_level`, it lists only the assignments that have that optimal level."""
    sort_key, interest = search.semiring.sort_key, search.goal.interest
    variables = range(len(search.problem.variables)) if interest is None else interest
    sizes = [search.problem.sizes[variable] for variable in variables]
    # Among equal bounds, the newest interval goes first, as it is the smallest and so the easiest.
    ages = itertools.count(0, -1)
    bound = search.bound if only_level is None else only_level
    queue = [(sort_key(bound), next(ages), bound, _Interval())]
    while queue:
        *_, bound, interval = heapq.heappop(queue)
        if not search.admits(bound):
            continue
        search.check()
        yield
        subproblem = ListingSubproblem(interval.region(variables), nogoods or ())
        is_whole = not (subproblem.region or nogoods)  # Only then do its bounds hold for `search`.
        cutoff = search.threshold if only_level is None else Threshold(only_level, ties=True)
        child = search.child(cutoff=cutoff, relay=search.follow if is_whole else search.forward)
        child.bound = bound
        if not (yield from child.attempt(lambda child: optimise(child, subproblem))):  # noqa: B023
            return False
        if child.latest is None:
            continue
        values, level = child.latest
        if is_whole:
            search.tighten(level)
        key = search.archive.key(values)
        if nogoods is not None:
            nogoods.append(dict(zip(variables, key, strict=True)))
        rank = sort_key(level)
        for rest in interval.without(key, sizes) if nogoods is None else [interval]:
            heapq.heappush(queue, (rank, next(ages), level, rest))
    return True
