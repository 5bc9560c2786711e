"""Makes a sum of costs smaller before the search, keeping at least one optimum.

Values go by arc consistency and dead-end elimination; then variables go, by merging one that is a
function of another, and by bucket elimination where that is cheap. The variables of global
constraints stay as they are.
"""

import heapq
import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from scspl.core.factors import Factor, Scope
from scspl.engine import FORBIDDEN
from scspl.semirings.coding import Array
from scspl.solvers.native.flat import Flat, ascending
from scspl.solvers.search import Search

_RIVALS = 4
"""Dead-end elimination compares each value with so many of the most promising."""
_GROWTH = 1 << 11
"""A message of higher arity may have this many tuples, if its bucket had such a table."""


class Step(NamedTuple):
    """A variable that was taken out, with the tables that tell its best value from the others'."""

    variable: int
    separator: Scope
    factors: list[Factor]

    def costs(self, values: Sequence[int]) -> Array:
        rows = (np.minimum(factor.at(values, self.variable), FORBIDDEN) for factor in self.factors)
        total = next(rows)
        for row in rows:
            total = np.minimum(total + row, FORBIDDEN)
        return total


class Presolved:
    """With a `margin`, costs are estimates: then every assignment within it of the optimum is
    kept."""

    def __init__(self, flat: Flat, search: Search, margin: int = 0) -> None:
        self.flat, self.search, self.margin = flat, search, margin
        self.pinned = {at for each in flat.globals for at in each.scope}
        self.around: list[set[Scope]] = [set() for _ in flat.sizes]
        self.kept = [np.arange(size) for size in flat.sizes]
        """For each variable, the original positions of the values that it has now."""
        self.steps: list[Step] = []
        self._dominated: list[tuple[int, Array, int]] = []
        """In their order: a variable, values that it lost, and one that is as good as those."""
        self.left = dict.fromkeys(range(len(flat.sizes)))
        self._link()
        self._drop_values()
        self._shrink()
        if not margin:
            self._merge_functions()
        self._eliminate_cheaply()

    def recover(self, core: Sequence[int], order: Sequence[int]) -> list[int]:
        """A best extension of an assignment of the variables left, given in this order."""
        values = [0] * len(self.kept)
        for at, value in zip(order, core, strict=True):
            values[at] = value
        for step in reversed(self.steps):
            values[step.variable] = int(step.costs(values).argmin())
        return self.original(values)

    def project(self, values: Sequence[int], order: Sequence[int]) -> list[int]:
        """From a solution, values of these variables left that `recover` makes as good a one."""
        values = list(values)
        for variable, lost, rival in self._dominated:
            if values[variable] in lost:
                values[variable] = rival
        return [int(self.kept[at].searchsorted(values[at])) for at in order]

    def original(self, values: Sequence[int]) -> list[int]:
        return [kept.item(value) for kept, value in zip(self.kept, values, strict=True)]

    def _link(self) -> None:
        for scope in self.flat.tables:
            for at in scope:
                self.around[at].add(scope)

    def _include(self, scope: Scope, array: Array) -> None:
        self.flat.include(scope, array)
        for at in scope if len(scope) > 1 else ():
            self.around[at].add(scope)

    def _take(self, variable: int) -> list[Factor]:
        """Remove the variable and give its tables."""
        factors = [Factor((variable,), self.flat.unary[variable])]
        for scope in sorted(self.around[variable]):
            factors.append(Factor(scope, self.flat.tables.pop(scope)))
            for at in scope:
                self.around[at].discard(scope)
        del self.left[variable]
        return factors

    def _drop_values(self) -> None:
        flat = self.flat
        self._live = [np.flatnonzero(costs < FORBIDDEN) for costs in flat.unary]
        pending = dict.fromkeys(at for at in self.left if at not in self.pinned)
        effort = 60_000_000  # Tuples, in all.
        while pending and effort > 0:
            self.search.check()
            variable = next(iter(pending))
            del pending[variable]
            if len(self._live[variable]) < 2:
                continue
            rows = self._rows(variable)
            effort -= 2000 * len(self.around[variable]) + sum(block.size for block in rows)
            useless = self._dead_ends(variable, rows)
            if useless.any():
                self._live[variable] = self._live[variable][~useless]
                pending.update(
                    (at, None) for s in self.around[variable] for at in s if at not in self.pinned
                )

    def _rows(self, variable: int) -> list[Array]:
        """Its tables over the live values, as blocks: own value × table × tuple of the others."""
        blocks: dict[int, list[Array]] = {}
        for scope in self.around[variable]:
            array = self.flat.tables[scope]
            for axis, at in enumerate(scope):
                if 0 < len(self._live[at]) < array.shape[axis]:
                    array = array.take(self._live[at], axis)
            array = array.swapaxes(0, scope.index(variable)).reshape(len(self._live[variable]), -1)
            blocks.setdefault(array.shape[1], []).append(array)
        return [np.stack(block, axis=1) for block in blocks.values()]

    def _dead_ends(self, variable: int, rows: list[Array]) -> Array:
        """The values without support, and by Goldstein's rule those that another never loses to."""
        top, live = self.flat.top or 0, self._live[variable]
        unary = self.flat.unary[variable][live]
        best = [block.min(axis=2) for block in rows]
        useless = np.zeros(len(unary), dtype=bool)
        for block in best:
            useless |= (block >= FORBIDDEN).any(axis=1)
        if top * (2 + sum(block.shape[1] for block in rows)) >= 2**62 or useless.all():
            return useless
        capped = [np.minimum(block, top) for block in rows]
        promise = unary + sum(block.mean(axis=2).sum(axis=1) for block in capped)
        for rival in np.argsort(promise, kind="stable")[:_RIVALS]:
            if not useless[rival]:
                gap = unary - unary[rival]
                for block in capped:
                    gap = gap + np.where(block < top, block - block[rival], top).min(axis=2).sum(
                        axis=1
                    )
                gap[rival] = -1
                if (lost := gap > self.margin if self.margin else gap >= 0).any():
                    self._dominated.append((variable, live[lost], live.item(rival)))
                    useless |= lost
        return useless

    def _shrink(self) -> None:
        """Make the removals physical, and take the variables with one value out of their tables."""
        flat, tables = self.flat, self.flat.tables
        for at, live in enumerate(self._live):
            if not len(live):
                flat.constant = FORBIDDEN
            elif at not in self.pinned:
                self.kept[at], flat.unary[at], flat.sizes[at] = (
                    live,
                    flat.unary[at][live],
                    len(live),
                )
        flat.tables, self.around = {}, [set() for _ in flat.sizes]
        for scope, array in tables.items():
            for axis, at in enumerate(scope):
                if flat.sizes[at] < array.shape[axis]:
                    array = array.take(self.kept[at], axis)
            if 1 in array.shape:
                scope, array = tuple(at for at in scope if flat.sizes[at] > 1), array.squeeze()
            self._include(scope, array)

    def _merge_functions(self) -> None:
        pending = [scope for scope in self.flat.tables if len(scope) == 2]
        while pending:
            if (array := self.flat.tables.get(scope := pending.pop())) is None:
                continue
            allowed = array < FORBIDDEN
            if np.count_nonzero(allowed) > max(array.shape):
                continue
            self.search.check()
            for leader, follower, relation in ((*scope, allowed), (*scope[::-1], allowed.T)):
                if (
                    follower not in self.pinned
                    and relation.sum(axis=1).max() <= 1
                    and self._is_cheap_merge(leader, follower)
                ):
                    self._substitute(leader, follower, relation.argmax(axis=1))
                    pending += [other for other in sorted(self.around[leader]) if len(other) == 2]
                    break

    def _is_cheap_merge(self, leader: int, follower: int) -> bool:
        sizes = self.flat.sizes
        return sizes[leader] <= 2 * sizes[follower] or len(self.around[follower]) <= 2

    def _substitute(self, leader: int, follower: int, function: Array) -> None:
        factors = self._take(follower)
        pair = next(f for f in factors if set(f.scope) == {leader, follower})
        self.steps.append(Step(follower, (leader,), [pair]))
        for scope, array in factors:
            array = array.take(function, scope.index(follower))
            if leader in scope:
                rest = [at for at in scope if at not in (leader, follower)]
                array = np.diagonal(array, axis1=scope.index(leader), axis2=scope.index(follower))
                self._include(*ascending([*rest, leader], array))
            else:
                self._include(*ascending([leader if at == follower else at for at in scope], array))

    def _separator(self, variable: int) -> Scope:
        return tuple(sorted({at for scope in self.around[variable] for at in scope} - {variable}))

    def _price(self, variable: int) -> int | None:
        """The tuples of its message, if eliminating the variable leaves the problem no harder."""
        if variable in self.pinned or len(self.around[variable]) > 30:
            return None
        separator = self._separator(variable)
        tuples = math.prod(self.flat.sizes[at] for at in separator)
        widest = max(map(len, self.around[variable]), default=0)
        harmless = (
            len(separator) <= 2 or len(separator) < widest or (widest > 2 and tuples <= _GROWTH)
        )
        return (
            tuples
            if harmless and tuples * self.flat.sizes[variable] <= self.search.tuning.presolve_bucket
            else None
        )

    def _eliminate_cheaply(self) -> None:
        queue = [(price, at) for at in self.left if (price := self._price(at)) is not None]
        heapq.heapify(queue)
        while queue:
            price, variable = heapq.heappop(queue)
            if variable in self.left and price == self._price(variable):
                for at in self.eliminate(variable):
                    if (again := self._price(at)) is not None:
                        heapq.heappush(queue, (again, at))

    def eliminate(self, variable: int) -> Scope:
        """Replace the variable's tables by their best over its values; gives the new scope."""
        separator, flat = self._separator(variable), self.flat
        factors = sorted(self._take(variable), key=lambda factor: factor.array.size)
        self.steps.append(Step(variable, separator, factors))
        scope = tuple(sorted((variable, *separator)))
        arrays = [np.moveaxis(factor.spread(scope), scope.index(variable), 0) for factor in factors]
        small = flat.sizes[variable] * math.prod(flat.sizes[at] for at in separator) <= 1 << 16
        message: Array | None = None
        for part in (
            [slice(None)] if small else [slice(v, v + 1) for v in range(flat.sizes[variable])]
        ):
            self.search.check()
            total = arrays[0][part]
            for count, array in enumerate(arrays[1:]):
                total = total + array[part]
                if count % 6 == 5:  # Seven forbidden costs still fit.
                    np.minimum(total, FORBIDDEN, out=total)
            best = np.asarray(total.min(axis=0)) if small else total[0, ...]
            message = best if message is None else np.asarray(np.minimum(message, best))
        assert message is not None
        self._include(separator, np.where(message >= (flat.top or 0), FORBIDDEN, message))
        return separator
