"""The message of a bucket: its factors combined, with one variable projected away.

A large message is built in blocks, and each block one value of the variable at a time. That bounds
both the memory and the time between two checks of the budget.
"""

import math
from collections.abc import Iterator, Sequence

import numpy as np

from scspl.base.resumable import Resumable
from scspl.core.constraint import slices
from scspl.core.factors import Factor, Scope, combine, project
from scspl.semirings.coding import Array
from scspl.solvers.reference.fronts import MEMBER, FrontOperations
from scspl.solvers.search import Search

Block = tuple[slice, ...]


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
