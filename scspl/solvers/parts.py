"""Solves the independent parts (connected components) of a problem, and combines the solutions."""

import math
import time
from collections import deque
from collections.abc import Sequence
from typing import TypeVar

from scspl.base.budget import Stopped, check_time, overtime
from scspl.base.resumable import Resumable, Steps, finish, until
from scspl.core import Assignment, Constraint, Problem
from scspl.semirings import Level
from scspl.solvers.reference.fronts import best_products
from scspl.solvers.search import Method, Search

T = TypeVar("T")


def solve_parts(search: Search, groups: Sequence[Sequence[int]], method: Method) -> Steps:
    """One assignment for each optimal level, from groups of variables that no constraint links.

    Every optimal level is a product of optimal levels of the parts, as × is monotone.
    """
    searches = _PartSearches(search, groups)
    try:
        return (yield from searches.solve(method))
    except (Stopped, KeyboardInterrupt):
        with overtime():
            finish(searches.offer(search.tuning.sampled_front))
        raise


class _PartSearches:
    """A search for each part, whose solutions and bounds are combined for the whole problem."""

    def __init__(self, search: Search, groups: Sequence[Sequence[int]]) -> None:
        self.search, self.groups = search, groups
        problem = search.problem
        group_of = {at: number for number, group in enumerate(groups) for at in group}
        constraints: list[list[Constraint]] = [[] for _ in groups]
        for constraint, scope in zip(problem.constraints, problem.scopes, strict=True):
            constraints[group_of[scope[0]] if scope else 0].append(constraint)
        self.parts: list[Search] = []
        for group, part_constraints in zip(groups, constraints, strict=True):
            variables = [problem.variables[at] for at in group]
            part = Problem(problem.semiring, variables, part_constraints, checked=True)
            self.parts.append(search.child(part, relay=self._relay))
            self.parts[-1].bound = part.optimistic()

    def solve(self, method: Method) -> Steps:
        search, waiting, proved = self.search, deque[Search](), True
        # Every part gets a solution first, so that a stopped run has a whole solution.
        for part in self.parts[:-1]:
            done = yield from until(part.attempt(method), lambda: part.latest is not None)  # noqa: B023
            if not (done or part.settled):
                waiting.append(part)
            elif part.best is None:
                return True
        waiting.appendleft(self.parts[-1])
        while waiting:
            part = waiting.popleft()
            share = search.budget.remaining / (1 + len(waiting))
            is_time_sliced = bool(waiting) and share > search.tuning.shortest_share
            end = time.monotonic() + share if is_time_sliced else math.inf
            # The method is ended and later restarted, because a pause could hold much memory.
            outcome = yield from until(part.attempt(method), lambda: time.monotonic() > end)  # noqa: B023
            if outcome is None:
                waiting.append(part)
            elif outcome and part.best is None:
                return True
            proved &= outcome is not False
            if not search.semiring.total:
                yield from self.offer(search.tuning.sampled_front)
        yield from self.offer()
        return proved

    def _relay(self, part: Search) -> None:
        search = self.search
        if self.parts[-1].latest is None:
            return  # Combining before the last part has a solution would take quadratic time.
        if search.semiring.total:
            with overtime():
                finish(self.offer())
        search.tighten(search.semiring.product(part.bound for part in self.parts))

    def offer(self, most: int | None = None) -> Resumable[None]:
        """Offer the best combinations of the parts' solutions. With `most`, each intermediate front
        is first reduced to that many points, which is quick but may miss optimal levels."""
        search = self.search
        front: list[Level] = [search.semiring.one]
        chosen: list[tuple[Assignment, ...]] = [()]
        for part in self.parts:
            entries = _thinned(part.archive.entries(), most)
            levels = [entry.level for entry in entries]
            products = _thinned((yield from best_products(search, front, levels)), most)
            front = [level for level, _, _ in products]
            chosen = [(*chosen[i], entries[j].key) for _, i, j in products]
        for level, keys in zip(front, chosen, strict=True):
            values = [0] * len(search.problem.variables)
            for group, key in zip(self.groups, keys, strict=True):
                for at, value in zip(group, key, strict=True):
                    values[at] = value
            check_time()
            search.offer(values, level, quietly=True)


def _thinned(items: Sequence[T], most: int | None) -> Sequence[T]:
    """At most `most` evenly spaced items, including the first and the last."""
    if most is None or len(items) <= most:
        return items
    return [items[k * (len(items) - 1) // (most - 1)] for k in range(most)]
