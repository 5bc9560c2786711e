"""Makes a sum of costs smaller before the search, keeping at least one optimum.

Arc consistency and dead-end elimination remove values. Then a variable is removed if it is a
function of another, or if bucket elimination is cheap. The variables of global constraints, and
of tables that are too large to copy, are *pinned*: they stay as they are. A variable's *separator*
is the set of its neighbours at the time of its removal.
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
from scspl.solvers.native.network import CostNetwork, ascending, int64_array, map_shared
from scspl.solvers.native.slices import run_slices
from scspl.solvers.search import Search


class EliminatedVariable(NamedTuple):
    """A removed variable, with the tables that give its best value from its separator."""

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
    """Presolves the network in place. Even with rounded costs, an exact optimum is kept."""

    def __init__(self, network: CostNetwork, search: Search, scale: CostScale) -> None:
        self.network, self.search, self.scale = network, search, scale
        self.pinned = {at for function in network.globals for at in function.scope}
        self._spare = limits.get("memory") // 32
        """How many tuples the new tables may still have in all. They cannot share memory."""
        for scope, array in sorted(network.tables.items(), key=lambda table: table[1].size):
            if array.size > self._spare:
                self.pinned.update(at for at in scope if network.sizes[at] > 1)
            else:
                self._spare -= array.size
        self.scopes_of: list[set[Scope]] = [set() for _ in network.sizes]
        self.kept = [np.arange(size) for size in network.sizes]
        """For each variable, the original positions of the values that it has now."""
        self.steps: list[EliminatedVariable] = []  # In the order of removal.
        self._dominated: list[tuple[int, int, int]] = []
        """In order of removal: a variable, a removed value, and a value at least as good."""
        self.left = dict.fromkeys(range(len(network.sizes)))  # The variables that remain.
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
        """The values of the remaining variables in `order`, or -1 for a removed value. For a
        solution, `recover` turns the result into a solution that is at least as good."""
        values = list(values)
        for variable, value, better in self._dominated:
            if values[variable] == value:
                values[variable] = better
        kept = (self.kept[at].tolist() for at in order)
        pairs = zip(kept, (values[at] for at in order), strict=True)
        return [domain.index(value) if value in domain else -1 for domain, value in pairs]

    def original(self, values: Sequence[int]) -> list[int]:
        return [kept.item(value) for kept, value in zip(self.kept, values, strict=True)]

    def _include(self, scope: Scope, array: Array) -> None:
        self.network.include(scope, array)
        for at in scope if len(scope) > 1 else ():
            self.scopes_of[at].add(scope)

    def _take(self, variable: int) -> list[Factor]:
        """Remove the variable, and return its tables."""
        factors = [Factor((variable,), self.network.unary[variable])]
        for scope in sorted(self.scopes_of[variable]):
            factors.append(Factor(scope, self.network.tables.pop(scope)))
            for at in scope:
                self.scopes_of[at].discard(scope)
        del self.left[variable]
        return factors

    def _drop_values(self) -> list[list[int]]:
        """Run dead-end elimination, and return the values that remain."""
        network, tuning = self.network, self.search.tuning
        free = {s: array for s, array in network.tables.items() if not self.pinned.issuperset(s)}
        tables = list(zip(free, map_shared(int64_array, free.values()), strict=True))
        dead_ends = DeadEnds(
            list(map(int64_array, network.unary)), tables, list(self.pinned),
            network.top or 0, self.scale.margin, lambda at: at not in self._inexactly_ordered,
        )  # fmt: skip
        run_slices(self.search, dead_ends, tuning.dead_end_work, dead_ends.run, counter=None)
        self._dominated = dead_ends.dominated
        return list(dead_ends.domains())

    @cached_property
    def _inexactly_ordered(self) -> set[int]:
        """The variables of tables in which the order of the costs may differ from that of the
        levels, because rounding has changed the order or because two rounded tables are added."""
        problem, seen = self.search.problem, set()
        variables: set[int] = set()
        for constraint, scope in zip(problem.constraints, problem.scopes, strict=True):
            if (distinct := self.scale.distinct(constraint)) != 1:
                if distinct is None or frozenset(scope) in seen:
                    variables.update(scope)
                seen.add(frozenset(scope))
        return variables

    def _shrink(self, domains: Sequence[list[int]]) -> None:
        """Cut the removed values out of the arrays, and the fixed variables out of their scopes."""
        network, tables = self.network, self.network.tables
        for at, values in enumerate(domains):
            if not values:
                network.constant = FORBIDDEN
            elif at not in self.pinned and len(values) < network.sizes[at]:
                self.kept[at] = live = np.array(sorted(values))
                network.unary[at], network.sizes[at] = network.unary[at][live], len(live)
        network.tables, self.scopes_of = {}, [set() for _ in network.sizes]
        for scope, array in tables.items():
            check_time()
            for axis, at in enumerate(scope):
                if network.sizes[at] < array.shape[axis]:
                    array = array.take(self.kept[at], axis)
            if 1 in array.shape:
                scope, array = tuple(at for at in scope if network.sizes[at] > 1), array.squeeze()
            self._include(scope, array)

    def _merge_functions(self) -> None:
        """If a table allows at most one value of `dependent` for each value of `argument`, replace
        `dependent` by that function of `argument` in all its tables."""
        pending = [scope for scope in self.network.tables if len(scope) == 2]
        while pending:
            if (array := self.network.tables.get(scope := pending.pop())) is None:
                continue
            allowed = array < FORBIDDEN
            if np.count_nonzero(allowed) > max(array.shape):
                continue
            self.search.check()
            for argument, dependent, relation in ((*scope, allowed), (*scope[::-1], allowed.T)):
                is_function = dependent not in self.pinned and relation.sum(axis=1).max() <= 1
                if is_function and self._is_cheap_merge(argument, dependent):
                    self._substitute(argument, dependent, relation.argmax(axis=1))
                    pending += sorted(s for s in self.scopes_of[argument] if len(s) == 2)
                    break

    def _is_cheap_merge(self, argument: int, dependent: int) -> bool:
        sizes, growth = self.network.sizes, self._growth(argument, dependent)
        if growth > min(self._spare, self.search.tuning.presolve_bucket):
            return False
        return sizes[argument] <= 2 * sizes[dependent] or len(self.scopes_of[dependent]) <= 2

    def _growth(self, argument: int, dependent: int) -> int:
        """How many tuples the dependent variable's tables gain when `argument` replaces it."""
        sizes, tables = self.network.sizes, self.network.tables
        scopes = (scope for scope in self.scopes_of[dependent] if argument not in scope)
        rows = (tables[scope].size // sizes[dependent] for scope in scopes)
        return sum(rows) * max(0, sizes[argument] - sizes[dependent])

    def _substitute(self, argument: int, dependent: int, function: Array) -> None:
        self._spare -= self._growth(argument, dependent)
        factors = self._take(dependent)
        pair = next(f for f in factors if set(f.scope) == {argument, dependent})
        self.steps.append(EliminatedVariable(dependent, (argument,), [pair]))
        for scope, array in factors:
            axis = scope.index(dependent)
            if argument in scope:
                variables = [*(at for at in scope if at not in (argument, dependent)), argument]
                array = np.moveaxis(array, [scope.index(argument), axis], [-2, -1])
                array = array[..., np.arange(len(function)), function]
            else:
                variables = [argument if at == dependent else at for at in scope]
                array = array.take(function, axis)
            self._include(*ascending(variables, array))

    def _separator(self, variable: int) -> Scope:
        neighbours = {at for scope in self.scopes_of[variable] for at in scope} - {variable}
        return tuple(sorted(neighbours))

    def _elimination_size(self, variable: int) -> int | None:
        """The size of the table that would replace the variable, or None if that is harmful."""
        if variable in self.pinned or len(self.scopes_of[variable]) > 30:
            return None
        separator = self._separator(variable)
        tuples = math.prod(self.network.sizes[at] for at in separator)
        widest = max(map(len, self.scopes_of[variable]), default=0)
        # Propagation is weaker on wider tables, so a new table should not raise the arity.
        harmless = (
            len(separator) <= 2
            or len(separator) < widest
            or (widest > 2 and tuples <= self.search.tuning.presolve_message)
        )
        is_quick = tuples * self.network.sizes[variable] <= self.search.tuning.presolve_bucket
        return tuples if harmless and is_quick else None

    def _eliminate_cheaply(self) -> None:
        queue = [(size, at) for at in self.left if (size := self._elimination_size(at)) is not None]
        heapq.heapify(queue)
        while queue and self._spare > 0:
            size, variable = heapq.heappop(queue)
            if variable in self.left and size == self._elimination_size(variable):
                self._spare -= size
                for at in self.eliminate(variable):
                    if (again := self._elimination_size(at)) is not None:
                        heapq.heappush(queue, (again, at))

    def eliminate(self, variable: int) -> Scope:
        """Replace the variable's tables by the minimum of their sum. Returns the new scope."""
        separator, network = self._separator(variable), self.network
        factors = sorted(self._take(variable), key=lambda factor: factor.array.size)
        self.steps.append(EliminatedVariable(variable, separator, factors))
        scope = tuple(sorted((variable, *separator)))
        arrays = [np.moveaxis(factor.spread(scope), scope.index(variable), 0) for factor in factors]
        size = network.sizes[variable]
        small = size * math.prod(network.sizes[at] for at in separator) <= 1 << 16
        message: Array | None = None
        # A large bucket is summed one value of the variable at a time, to save memory.
        for part in [slice(None)] if small else [slice(v, v + 1) for v in range(size)]:
            self.search.check()
            total = arrays[0][part]
            for count, array in enumerate(arrays[1:]):
                total = total + array[part]
                if count % 6 == 5:  # A sum of seven FORBIDDEN costs still fits in 64 bits.
                    np.minimum(total, FORBIDDEN, out=total)
            best = np.asarray(total.min(axis=0)) if small else total[0, ...]
            message = best if message is None else np.asarray(np.minimum(message, best))
        assert message is not None
        self._include(separator, np.where(message >= (network.top or 0), FORBIDDEN, message))
        return separator
