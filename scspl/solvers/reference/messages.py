"""The message of a bucket: its factors combined, with one variable projected away.

A large message is built in blocks, and each block one value of the variable at a time. That bounds
both the memory and the time between two checks of the budget.

In a partial order, elimination is exact only if each entry of a message is a Pareto front. The last
axis of such a factor lists the members of a front, and is padded with `forbidden`.
"""

import math
from collections.abc import Iterable, Iterator, Sequence

import numpy as np

from scspl.base import limits
from scspl.base.budget import check_time
from scspl.base.resumable import Resumable
from scspl.core import Problem
from scspl.core.constraint import slices
from scspl.core.factors import Factor, Scope, combine, project
from scspl.semirings import Level
from scspl.semirings.coding import Array
from scspl.solvers.search import Search

Block = tuple[slice, ...]
MEMBER = 1 << 60
"""The pseudo-variable for the axis of members. It sorts after every variable in a scope."""


def summary(search: Search, factors: Sequence[Factor], variable: int) -> Resumable[Factor]:
    """Combine the factors, which all contain the variable, and project it out with +."""
    coding, sizes, tuning = search.problem.coding, search.problem.sizes, search.tuning
    scope, most = _separator(factors, variable), tuning.block_tuples // coding.slowdown
    shape, cost_per_tuple = [sizes[at] for at in scope], len(factors) * coding.slowdown
    if (tuples := sizes[variable] * math.prod(shape) if factors else 0) <= most:
        search.check(1 + tuples * cost_per_tuple // tuning.tuples_per_tick)
        yield
        return project(coding, combine(coding, factors), scope)
    message = np.empty(shape, coding.dtype)
    for block in _blocks(shape, most):
        best: Array | None = None
        for part in _by_value(factors, scope, block, variable, sizes[variable]):
            levels = combine(coding, part).array
            best = levels if best is None else coding.plus(best, levels)
            search.check(1 + levels.size * cost_per_tuple // tuning.tuples_per_tick)
            yield
        message[block or ...] = best  # With the index `()`, the array itself would be stored.
    return Factor(scope, message)


def front_summary(search: Search, factors: Sequence[Factor], variable: int) -> Resumable[Factor]:
    """Like `summary`, but keep the Pareto front for each tuple instead of the +."""
    coding, sizes, fronts = search.problem.coding, search.problem.sizes, FrontOperations(search)
    scope = _separator(factors, variable)
    shape = [sizes[at] for at in scope]
    members = max((f.array.shape[-1] for f in factors if MEMBER in f.scope), default=1)
    pieces: list[tuple[Block, Array]] = []
    width = 1
    for block in _blocks(shape, search.tuning.block_tuples // (members * coding.slowdown)):
        best: Array | None = None
        for part in _by_value(factors, scope, block, variable, sizes[variable] if factors else 1):
            best = yield from fronts.union(best, (yield from fronts.combine(part)).array)
        assert best is not None
        pieces.append((block, best))
        width = max(width, best.shape[-1])
        fronts.reserve(2 * width * math.prod(shape))
    message = coding.full([*shape, width], coding.zero).copy()
    for block, piece in pieces:
        message[*block, : piece.shape[-1]] = piece
    return Factor((*scope, MEMBER), message)


def _separator(factors: Sequence[Factor], variable: int) -> Scope:
    return tuple(sorted({at for factor in factors for at in factor.scope} - {variable, MEMBER}))


def _blocks(shape: Sequence[int], most: int) -> Iterator[Block]:
    for runs in slices(shape, max(1, most)):
        yield tuple(slice(run[0], run[-1] + 1) for run in runs)


def _by_value(
    factors: Sequence[Factor], scope: Scope, block: Block, variable: int, size: int
) -> Iterator[list[Factor]]:
    """The factors within a block of the scope, with the variable set to each value in turn."""
    index: dict[int, slice | int] = {**dict(zip(scope, block, strict=True)), MEMBER: slice(None)}
    scopes = [tuple(at for at in factor.scope if at != variable) for factor in factors]
    for value in range(size):
        index[variable] = value
        arrays = (factor.array[*map(index.__getitem__, factor.scope), ...] for factor in factors)
        yield list(map(Factor, scopes, arrays))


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
        most = self.search.tuning.comparisons // (a.shape[1] * coding.slowdown)
        for rows, members in _blocks(b.shape, most):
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
