"""`top K` from the buckets that elimination leaves: best-first search with exact bounds.

Ties go to the first key. As a number with a digit for each variable, a key is a sum over the
buckets, so the first key among a subtree's optima can be worked out as its best level was.
"""

import heapq
import itertools
from collections.abc import Sequence
from typing import Any

import numpy as np

from scspl.core.factors import Factor
from scspl.core.graph import Elimination
from scspl.solvers.reference.descent import Descent


class _Keys:
    """Needs a cancellative ×, under which the parts of an optimum are optimal."""

    def __init__(self, descent: Descent, order: Sequence[int]) -> None:
        self.descent, sizes = descent, descent.search.problem.sizes
        self.weights, beyond = dict.fromkeys(order, 0), 1
        for at in sorted(descent.kept, reverse=True):
            self.weights[at], beyond = beyond, beyond * sizes[at]
        self.first: dict[int, Factor] = {}
        for variable, scope, levels, message in descent.tables(order):
            digits = np.arange(sizes[variable], dtype=object) * self.weights[variable]
            keys = Factor((variable,), digits).spread(scope)
            for child in descent.buckets[variable].messages:
                keys = keys + self.first[child].spread(scope)
            keys = np.where(levels == message.spread(scope), keys, beyond)
            least = np.asarray(keys.min(axis=scope.index(variable)), dtype=object)
            self.first[variable] = Factor(message.scope, least)

    def regret(self, variable: int) -> int:
        """How much later the first key is for the value that the variable has now."""
        values, children = self.descent.values, self.descent.buckets[variable].messages
        below = sum(self.first[child].at(values).item() for child in children)
        first: int = self.first[variable].at(values).item()
        return int(values[variable] * self.weights[variable] + below - first)


def rank(descent: Descent, order: Elimination) -> bool:
    """Offer the best assignments in order. False if earlier ties for the last place may remain."""
    search, semiring = descent.search, descent.semiring
    assert search.goal.top is not None
    root, (best,) = descent.root()
    affordable = (
        order.total * (50 + search.problem.space.bit_length() // 8) <= search.tuning.key_bytes
    )
    keys = _Keys(descent, order.order) if semiring.cancellative and affordable else None
    ticks = itertools.count()
    queue: list[tuple[Any, ...]]
    # A branch shares the values of the dive that passed it, of which it changes one.
    queue = [(semiring.sort_key(best), 0, next(ticks), best, root, descent.values, (None, 0))]
    for _ in range(search.goal.top + (0 if keys else search.tuning.spare_ranks)):
        if not queue or not search.admits(queue[0][3]):
            return True
        _, key, _, level, state, shared, (turn, value) = heapq.heappop(queue)
        values = descent.values = shared.copy()
        if turn is not None:
            values[turn] = value
        while agenda := state.kept or state.hidden:
            search.check()
            variable, branches = agenda.variable, []
            for child, (reach,) in descent.children(state):
                later = key + (keys.regret(variable) if keys else 0)
                turning = (variable, values[variable])
                branches.append(
                    (semiring.sort_key(reach), later, next(ticks), reach, child, values, turning)
                )
            branches.sort()
            for branch in branches[1:] if state.kept else ():
                if search.admits(branch[3]):
                    heapq.heappush(queue, branch)
            *_, state, _, (_, values[variable]) = branches[0]
        search.offer(values, level)
    return keys is not None
