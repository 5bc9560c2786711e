"""Makes a sum of costs smaller before the search, keeping at least one optimum.

Values go by arc consistency and dead-end elimination; then variables go, by merging one that is a
function of another, and by bucket elimination where that is cheap. The variables of global
constraints stay as they are, and so do those of tables that are too large to copy.
"""

import heapq
import math
from collections.abc import Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np

from scspl.base import limits
from scspl.base.budget import check_time
from scspl.core.factors import Factor, Scope
from scspl.encoding.costs import CostScale
from scspl.engine import FORBIDDEN
from scspl.engine.bounds.dead_ends import DeadEnds
from scspl.semirings.coding import Array
from scspl.solvers.native.network import CostNetwork, ascending, each_once, whole
from scspl.solvers.native.slices import run_slices
from scspl.solvers.search import Search


class EliminatedVariable(NamedTuple):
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
    """Where the costs are estimates, what is kept is an optimum of the true levels."""

    def __init__(self, network: CostNetwork, search: Search, scale: CostScale) -> None:
        self.network, self.search, self.scale = network, search, scale
        self.pinned = {at for each in network.globals for at in each.scope}
        self._spare = limits.get("memory") // 32
        """Tuples for the tables that are made here, none of which is shared."""
        for scope, array in sorted(network.tables.items(), key=lambda table: table[1].size):
            if array.size > self._spare:
                self.pinned.update(at for at in scope if network.sizes[at] > 1)
            else:
                self._spare -= array.size
        self.around: list[set[Scope]] = [set() for _ in network.sizes]
        self.kept = [np.arange(size) for size in network.sizes]
        """For each variable, the original positions of the values that it has now."""
        self.steps: list[EliminatedVariable] = []
        self._dominated: list[tuple[int, int, int]] = []
        """In their order: a variable, a value that it lost, and one that is as good."""
        self.left = dict.fromkeys(range(len(network.sizes)))
        self._shrink(self._drop_values())
        if scale.exact:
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
        """Values of these variables left. Given a solution, `recover` makes one as good of them;
        otherwise some may be -1."""
        values = list(values)
        for variable, value, better in self._dominated:
            if values[variable] == value:
                values[variable] = better
        kept = (self.kept[at].tolist() for at in order)
        pairs = zip(kept, (values[at] for at in order), strict=True)
        return [own.index(value) if value in own else -1 for own, value in pairs]

    def original(self, values: Sequence[int]) -> list[int]:
        return [kept.item(value) for kept, value in zip(self.kept, values, strict=True)]

    def _include(self, scope: Scope, array: Array) -> None:
        self.network.include(scope, array)
        for at in scope if len(scope) > 1 else ():
            self.around[at].add(scope)

    def _take(self, variable: int) -> list[Factor]:
        """Remove the variable and give its tables."""
        factors = [Factor((variable,), self.network.unary[variable])]
        for scope in sorted(self.around[variable]):
            factors.append(Factor(scope, self.network.tables.pop(scope)))
            for at in scope:
                self.around[at].discard(scope)
        del self.left[variable]
        return factors

    def _drop_values(self) -> list[list[int]]:
        """The values that stay."""
        network, tuning = self.network, self.search.tuning
        free = {s: array for s, array in network.tables.items() if not self.pinned.issuperset(s)}
        tables = list(zip(free, each_once(whole, free.values()), strict=True))
        dead_ends = DeadEnds(
            list(map(whole, network.unary)), tables, list(self.pinned),
            network.top or 0, self.scale.margin, self._is_ordered,
        )  # fmt: skip
        run_slices(self.search, dead_ends, tuning.dead_end_work, dead_ends.run, counter=None)
        self._dominated = dead_ends.dominated
        return list(dead_ends.domains())

    @cached_property
    def _blurred(self) -> set[int]:
        """The variables with a table in which a cost may be lower, or equal, and the level not so:
        rounding has spoilt the order of a palette, or two tables with rounded costs are added."""
        problem, seen = self.search.problem, set()
        blurred: set[int] = set()
        for constraint, scope in zip(problem.constraints, problem.scopes, strict=True):
            if (distinct := self.scale.distinct(constraint)) != 1:
                if distinct is None or frozenset(scope) in seen:
                    blurred.update(scope)
                seen.add(frozenset(scope))
        return blurred

    def _is_ordered(self, variable: int) -> bool:
        return variable not in self._blurred

    def _shrink(self, domains: Sequence[list[int]]) -> None:
        """Make the removals physical, and take the variables with one value out of their tables."""
        network, tables = self.network, self.network.tables
        for at, values in enumerate(domains):
            if not values:
                network.constant = FORBIDDEN
            elif at not in self.pinned and len(values) < network.sizes[at]:
                self.kept[at] = live = np.array(sorted(values))
                network.unary[at], network.sizes[at] = network.unary[at][live], len(live)
        network.tables, self.around = {}, [set() for _ in network.sizes]
        for scope, array in tables.items():
            check_time()
            for axis, at in enumerate(scope):
                if network.sizes[at] < array.shape[axis]:
                    array = array.take(self.kept[at], axis)
            if 1 in array.shape:
                scope, array = tuple(at for at in scope if network.sizes[at] > 1), array.squeeze()
            self._include(scope, array)

    def _merge_functions(self) -> None:
        pending = [scope for scope in self.network.tables if len(scope) == 2]
        while pending:
            if (array := self.network.tables.get(scope := pending.pop())) is None:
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
        sizes, growth = self.network.sizes, self._growth(leader, follower)
        if growth > min(self._spare, self.search.tuning.presolve_bucket):
            return False
        return sizes[leader] <= 2 * sizes[follower] or len(self.around[follower]) <= 2

    def _growth(self, leader: int, follower: int) -> int:
        """How many tuples the follower's tables gain when the leader takes its place."""
        sizes, tables = self.network.sizes, self.network.tables
        rows = (tables[s].size // sizes[follower] for s in self.around[follower] if leader not in s)
        return sum(rows) * max(0, sizes[leader] - sizes[follower])

    def _substitute(self, leader: int, follower: int, function: Array) -> None:
        self._spare -= self._growth(leader, follower)
        factors = self._take(follower)
        pair = next(f for f in factors if set(f.scope) == {leader, follower})
        self.steps.append(EliminatedVariable(follower, (leader,), [pair]))
        for scope, array in factors:
            if leader in scope:
                rest = [at for at in scope if at not in (leader, follower)]
                array = np.moveaxis(array, [scope.index(leader), scope.index(follower)], [-2, -1])
                array = array[..., np.arange(len(function)), function]
                self._include(*ascending([*rest, leader], array))
            else:
                array = array.take(function, scope.index(follower))
                self._include(*ascending([leader if at == follower else at for at in scope], array))

    def _separator(self, variable: int) -> Scope:
        return tuple(sorted({at for scope in self.around[variable] for at in scope} - {variable}))

    def _price(self, variable: int) -> int | None:
        """The tuples of its message, if eliminating the variable leaves the problem no harder."""
        if variable in self.pinned or len(self.around[variable]) > 30:
            return None
        separator = self._separator(variable)
        tuples = math.prod(self.network.sizes[at] for at in separator)
        widest = max(map(len, self.around[variable]), default=0)
        harmless = (
            len(separator) <= 2
            or len(separator) < widest
            or (widest > 2 and tuples <= self.search.tuning.presolve_message)
        )
        return (
            tuples
            if harmless
            and tuples * self.network.sizes[variable] <= self.search.tuning.presolve_bucket
            else None
        )

    def _eliminate_cheaply(self) -> None:
        queue = [(price, at) for at in self.left if (price := self._price(at)) is not None]
        heapq.heapify(queue)
        while queue and self._spare > 0:
            price, variable = heapq.heappop(queue)
            if variable in self.left and price == self._price(variable):
                self._spare -= price
                for at in self.eliminate(variable):
                    if (again := self._price(at)) is not None:
                        heapq.heappush(queue, (again, at))

    def eliminate(self, variable: int) -> Scope:
        """Replace the variable's tables by their best over its values; gives the new scope."""
        separator, network = self._separator(variable), self.network
        factors = sorted(self._take(variable), key=lambda factor: factor.array.size)
        self.steps.append(EliminatedVariable(variable, separator, factors))
        scope = tuple(sorted((variable, *separator)))
        arrays = [np.moveaxis(factor.spread(scope), scope.index(variable), 0) for factor in factors]
        small = (
            network.sizes[variable] * math.prod(network.sizes[at] for at in separator) <= 1 << 16
        )
        message: Array | None = None
        for part in (
            [slice(None)] if small else [slice(v, v + 1) for v in range(network.sizes[variable])]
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
        self._include(separator, np.where(message >= (network.top or 0), FORBIDDEN, message))
        return separator
