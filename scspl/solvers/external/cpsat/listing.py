"""`all` and `top` from CP-SAT: each solution is ruled out, and the best of the rest is sought."""

import math

from scspl.core import Assignment
from scspl.solvers.external.lexicographic import optimise
from scspl.solvers.external.oracle import Oracle, Query
from scspl.solvers.search import Search

_DIGITS = 2**30
"""So many assignments of some variables are put in order by one call."""


class Listing:
    """For a total order with exact criteria. `complete` may be broken off and called again."""

    def __init__(self, oracle: Oracle, search: Search) -> None:
        self.oracle, self.search = oracle, search
        interest = search.goal.interest
        self.interest = range(len(search.problem.variables)) if interest is None else interest
        self.listed: list[dict[int, int]] = []
        self.bound = search.bound
        """On the assignments that are not listed yet."""

    def complete(self) -> bool:
        search = self.search
        while len(self.listed) != search.goal.top:
            relay = search.forward if self.listed else search.follow
            rest = search.child(cutoff=search.threshold, relay=relay)
            rest.bound = self.bound
            rest.run(lambda rest: optimise(self.oracle, rest, {}, self.listed))
            if rest.latest is None:
                break
            values, self.bound = rest.latest
            if not self.listed:
                search.tighten(self.bound)
            if search.goal.top is not None:
                values = self._first_tie(values)
            self.listed.append({at: values[at] for at in self.interest})
        return True

    def _first_tie(self, values: Assignment) -> Assignment:
        """Of the unlisted assignments with the level `bound`, the first in the declared order."""
        oracle, sizes = self.oracle, self.search.problem.sizes
        limits = [value + 1 for value in oracle.criteria.point(self.bound)]
        others = [*self.listed, {at: values[at] for at in self.interest}]
        if oracle.minimise(self.search, Query(None, limits, avoided=others)) is None:
            return values
        region: dict[int, range] = {}
        waiting = list(self.interest)
        while waiting:
            digits = [waiting.pop(0)]
            while waiting and math.prod(sizes[at] for at in (*digits, waiting[0])) <= _DIGITS:
                digits.append(waiting.pop(0))
            if any(values[at] for at in digits):
                query = Query(None, limits, region, avoided=self.listed, order=digits, start=values)
                first = oracle.minimise(self.search, query)
                values = tuple(first.values[: len(sizes)]) if first else values
            region = region | {at: range(values[at], values[at] + 1) for at in digits}
        return values
