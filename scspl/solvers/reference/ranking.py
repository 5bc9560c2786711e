"""`top K` from the buckets that elimination leaves: best-first search with exact bounds."""

import heapq
import itertools
from typing import Any

from scspl.base.resumable import Steps
from scspl.solvers.reference.descent import Branch, BucketSearch


def rank(tree: BucketSearch) -> Steps:
    """Offer the best assignments in order, until no other assignment can enter the top K."""
    search, semiring = tree.search, tree.semiring
    root, front = yield from tree.root()
    ages = itertools.count(0, -1)  # Among equal bounds, the newest branch comes first.
    # A queued branch shares the list of values with its siblings, and is copied when expanded.
    queue: list[tuple[Any, int, Branch, list[int]]]
    queue = [(semiring.sort_key(front[0]), next(ages), Branch(None, 0, root, front), tree.values)]
    while queue and search.admits(queue[0][2].front[0]):
        _, _, branch, shared = heapq.heappop(queue)
        values = tree.values = shared.copy()
        while True:
            if branch.variable is not None:
                values[branch.variable] = branch.value
            if not ((state := branch.state).kept or state.hidden):
                break
            # Follow the best branch. Alternatives are queued only for the variables of interest
            # (`kept`), as the other (`hidden`) variables do not appear in the answer.
            branch, *others = yield from tree.branches(state)
            for other in reversed(others) if state.kept else ():
                if search.admits(level := other.front[0]):
                    heapq.heappush(queue, (semiring.sort_key(level), next(ages), other, values))
        search.offer(values, state.level)
        yield
    return True
