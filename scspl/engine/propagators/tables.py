# cython: infer_types=True
"""Cost tables on three or more variables. Simple tabular reduction (Ullmann, 2007) keeps the list
of the rows that are still valid.

`store.pxd` and `edac.pxd` declare the store's fields. `store.gains` is scratch space for the cost
to project onto each value, and `store.room(x)` is the unary cost at which a value of x is removed.
`put` is a write that backtracking undoes.
"""

from collections.abc import Sequence

import cython
from cython import address, bint, cast, pointer
from cython.cimports.scspl.engine.bounds.edac import CostStore
from cython.cimports.scspl.engine.store import FORBIDDEN, Int, Propagator, Store, Variable, has, put

from scspl.engine import Array


@cython.cclass
class _Rows(Propagator):
    rows: pointer[Int]
    costs: pointer[Int]
    order: pointer[Int]  # The rows that are still possible are order[:live].
    live: Int
    sizes: pointer[Int]  # The domains' sizes when the rows were last checked.
    free: pointer[Int]  # The positions of the unassigned variables.
    free_count: Int

    def __init__(self, store: CostStore, scope: Sequence[int], rows: Array, costs: Array) -> None:
        Propagator.__init__(self, store, scope)
        self.live = len(costs)
        self.rows = self.borrow(rows, self.live * self.arity)
        self.costs = self.borrow(costs, self.live)
        self.order = self.integers(self.live)
        self.sizes, self.free = self.integers(self.arity), self.integers(self.arity)
        for k in range(self.live):
            self.order[k] = k

    @cython.cfunc
    def _reduce(self, store: Store) -> cython.int:
        """Drop the rows that contain a removed value, and list the unassigned variables."""
        live: Int = self.live
        self.free_count = 0
        for i in range(self.arity):
            x: pointer[Variable] = self.scope[i]
            if x.size != self.sizes[i]:
                put(store, self.sizes + i, x.size)
                store.work += live
                for k in range(live - 1, -1, -1):
                    if not has(x, self.rows[self.order[k] * self.arity + i]):
                        live -= 1
                        self.order[k], self.order[live] = self.order[live], self.order[k]
            if x.size > 1:
                self.free[self.free_count] = i
                self.free_count += 1
        if live != self.live:
            put(store, address(self.live), live)
        return 0


@cython.final
@cython.cclass
class CostTable(_Rows):
    """Every tuple that is not a row is forbidden. The scope must be in ascending order.

    Filtering gives each value a support, a row of cost 0. The values of the first unassigned
    variable get full supports, in which the other variables' unary costs are 0 too.
    """

    delta: pointer[pointer[Int]]  # The cost projected onto each value.
    current: pointer[Int]  # Scratch: the cost of the row order[k].
    done: Int  # 1 once all the cost has left the table.

    def __init__(self, store: CostStore, scope: Sequence[int], rows: Array, costs: Array) -> None:
        _Rows.__init__(self, store, scope, rows, costs)
        self.reads_costs = True
        self.current = self.integers(self.live)
        self.delta = self.pointers(self.arity)
        for i in range(self.arity):
            self.delta[i] = self.integers(self.scope[i].width)

    @cython.cfunc
    def filter(self, base: Store) -> bint:
        store: CostStore = cast(CostStore, base)
        self._reduce(store)
        if not self.live:
            return False
        if self.done:
            return True
        if self.free_count <= 1:  # All the remaining cost is projected onto one variable.
            put(store, address(self.done), 1)
            if not self.free_count:
                self.free[0], self.free_count = self.arity - 1, 1
        first: Int = self.free[0]
        x: pointer[Variable] = self.scope[first]
        for k in range(x.size):
            store.gains[x.values[k]] = FORBIDDEN
        for k in range(self.live):
            row: pointer[Int] = self.rows + self.order[k] * self.arity
            cost: Int = self.costs[self.order[k]]
            for i in range(self.arity):
                cost -= self.delta[i][row[i]]
            self.current[k] = cost
            for j in range(1, self.free_count):
                cost += self.scope[self.free[j]].unary[row[self.free[j]]]
            store.gains[row[first]] = min(store.gains[row[first]], cost)
        store.work += 3 * self.live * self.arity
        # The gains include other variables' unary costs. Those must first move into the table,
        # unless every value with a gain is about to be removed.
        for k in range(x.size):
            if 0 < store.gains[x.values[k]] < store.room(x) - x.unary[x.values[k]]:
                self._extend(store)
                break
        if not self._project(store, first):
            return False
        for j in range(1, self.free_count):
            i = self.free[j]
            x = self.scope[i]
            for k in range(x.size):
                store.gains[x.values[k]] = FORBIDDEN
            for k in range(self.live):
                a: Int = self.rows[self.order[k] * self.arity + i]
                store.gains[a] = min(store.gains[a], self.current[k])
            if not self._project(store, i):
                return False
        return True

    @cython.cfunc
    def _extend(self, store: CostStore) -> cython.int:
        """Move the unary costs of all unassigned variables but the first into the table."""
        for j in range(1, self.free_count):
            i: Int = self.free[j]
            x: pointer[Variable] = self.scope[i]
            for k in range(self.live):
                self.current[k] += x.unary[self.rows[self.order[k] * self.arity + i]]
            for k in range(x.size):
                a: Int = x.values[k]
                if x.unary[a]:
                    put(store, self.delta[i] + a, self.delta[i][a] - x.unary[a])
                    put(store, x.unary + a, 0)
        return 0

    @cython.cfunc
    def _project(self, store: CostStore, i: Int) -> bint:
        """Project `store.gains[a]` onto each value a, and remove values that cost too much."""
        x: pointer[Variable] = self.scope[i]
        gaining: bint = False
        for k in range(x.size - 1, -1, -1):
            a: Int = x.values[k]
            if store.gains[a]:
                gaining = True
                if not store.add(x, a, store.gains[a]):
                    return False
                if has(x, a):
                    put(store, self.delta[i] + a, self.delta[i][a] + store.gains[a])
        for k in range(self.live if gaining else 0):
            a = self.rows[self.order[k] * self.arity + i]
            self.current[k] = self.current[k] - store.gains[a] if has(x, a) else FORBIDDEN
        return store.normalise(x)

    @cython.cfunc
    @cython.exceptval(check=False)
    def projected_cost(self, before: Int) -> Int:
        """The cost projected onto the variables with an index below `before`, all assigned."""
        total: Int = 0
        for i in range(self.arity):
            if self.scope[i].index < before:
                total += self.delta[i][self.scope[i].values[0]]
        return total


@cython.final
@cython.cclass
class DefaultCostTable(_Rows):
    """Every tuple that is not a row has the default cost. Filtering is forward checking."""

    default: Int
    done: Int

    def __init__(
        self, store: CostStore, scope: Sequence[int], rows: Array, costs: Array, default: Int
    ) -> None:
        _Rows.__init__(self, store, scope, rows, costs)
        self.default = default

    @cython.cfunc
    def filter(self, base: Store) -> bint:
        store: CostStore = cast(CostStore, base)
        if self.done:
            return True
        self._reduce(store)
        if self.live and self.free_count > 1:
            return True
        put(store, address(self.done), 1)
        i: Int = self.free[0] if self.free_count else 0
        x: pointer[Variable] = self.scope[i]
        for k in range(x.size):
            store.gains[x.values[k]] = self.default
        for k in range(self.live):
            store.gains[self.rows[self.order[k] * self.arity + i]] = self.costs[self.order[k]]
        for k in range(x.size - 1, -1, -1):
            if store.gains[x.values[k]] and not store.add(x, x.values[k], store.gains[x.values[k]]):
                return False
        return store.normalise(x)
