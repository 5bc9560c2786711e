"""Factors whose entries are Pareto fronts, which make elimination exact in a partial order.

The last axis of such a factor lists a front's members, and is padded with `forbidden`.
"""

import math
from collections.abc import Iterable, Sequence

import numpy as np

from scspl.base import limits
from scspl.base.budget import check_time
from scspl.base.resumable import Resumable
from scspl.core import Problem
from scspl.core.constraint import slices
from scspl.core.factors import Factor
from scspl.semirings import Level
from scspl.semirings.coding import Array
from scspl.solvers.search import Search

MEMBER = 1 << 60
"""The pseudo-variable for the axis of members. It sorts after every variable in a scope."""


class FrontOperations:
    """Combination and union of fronts, within the search's budget and the memory limit."""

    def __init__(self, search: Search) -> None:
        self.search, self.coding = search, search.problem.coding

    def combine(self, factors: Iterable[Factor]) -> Resumable[Factor]:
        """The non-dominated products of one member from each factor. Plain factors are allowed."""
        result = Factor((MEMBER,), self.coding.one.reshape(1))
        for factor in sorted(factors, key=lambda f: (MEMBER in f.scope, f.array.size)):
            scope = tuple(sorted({*result.scope, *factor.scope}))
            few, many = sorted(
                (result.spread(scope), factor.spread(scope)), key=lambda a: a.shape[-1]
            )
            self.reserve(math.prod(np.broadcast_shapes((*few.shape[:-1], 1), many.shape)))
            best: Array | None = None
            for member in range(few.shape[-1]):
                best = yield from self.union(best, self.coding.times(few[..., [member]], many))
            assert best is not None
            result = Factor(scope, best)
        return result

    def union(self, a: Array | None, b: Array) -> Resumable[Array]:
        """The best members of two fronts. None stands for no front."""
        if a is None:
            yield from self._count(b.size)
            return b
        coding, shape = self.coding, a.shape[:-1]
        a, b = a.reshape(-1, a.shape[-1]), b.reshape(-1, b.shape[-1])
        self.reserve(2 * (a.size + b.size))
        both = np.concatenate([a, b], axis=1)
        kept = np.asarray(both != coding.zero)
        kept_a, kept_b = kept[:, : a.shape[1]], kept[:, a.shape[1] :]
        most = max(1, self.search.tuning.comparisons // (a.shape[1] * coding.slowdown))
        for runs in slices(b.shape, most):
            rows, members = (slice(run[0], run[-1] + 1) for run in runs)
            old, new = a[rows, :, None], b[rows, None, members]
            covered = coding.leq(new, old)
            kept_b[rows, members] &= ~covered.any(axis=1)
            kept_a[rows] &= ~(coding.leq(old, new) & ~covered).any(axis=2)
            yield from self._count(covered.size)
        order = np.argsort(~kept, axis=1, kind="stable")[:, : max(1, kept.sum(axis=1).max())]
        merged = np.take_along_axis(np.where(kept, both, coding.zero), order, axis=1)
        return merged.reshape(*shape, -1)

    def _count(self, operations: int) -> Resumable[None]:
        search = self.search
        search.check(2 + operations * self.coding.slowdown // search.tuning.tuples_per_tick)
        yield

    def reserve(self, entries: int) -> None:
        """Raise an error if an array of this many levels would exceed the `memory` limit."""
        size = entries * entry_bytes(self.search.problem)
        limits.check("memory", size, "eliminating with whole fronts")


def entry_bytes(problem: Problem) -> int:
    """The approximate size of one table entry."""
    dtype = problem.coding.dtype
    return int(dtype.itemsize) + (100 if dtype.hasobject else 0)


def best_products(
    search: Search, a: Sequence[Level], b: Sequence[Level]
) -> Resumable[list[tuple[Level, int, int]]]:
    """The best products of a level from each front, best first, with the positions of the two."""
    semiring, room = search.semiring, search.tuning.unpruned_products
    found: dict[Level, tuple[int, int]] = {}
    for i, x in enumerate(a):
        for j, y in enumerate(b):
            found.setdefault(semiring.times(x, y), (i, j))
        if len(found) > room:
            found = {level: found[level] for level in semiring.maximal(found)}
            room = max(room, 2 * len(found))
        if len(a) > 1:
            check_time()
            search.budget.spent += 1 + len(b) // search.tuning.products_per_tick
            yield
    return [(level, *found[level]) for level in semiring.maximal(found)]
