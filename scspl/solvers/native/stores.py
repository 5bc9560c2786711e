"""Builds the engine's stores, which hold domains and propagators, from cost networks."""

import numpy as np

from scspl.base.budget import check_time
from scspl.core import AllDifferent, Linear
from scspl.engine import FORBIDDEN
from scspl.engine.bounds.edac import CostStore
from scspl.engine.propagators import alldifferent, linear, tables
from scspl.engine.store import Store
from scspl.semirings.coding import Array
from scspl.solvers.native.network import CostNetwork, GlobalCost, int64_array, map_shared


def cost_store(network: CostNetwork, upper: int, weights: Array | None = None) -> CostStore | None:
    """A propagated store for the totals below `upper`, or None if propagation fails.

    Totals leave out the constant. `weights` has each constraint's conflict weight, and is updated.
    """
    store = CostStore([int64_array(costs) for costs in network.unary], *network.binary())
    store.poll, higher = check_time, network.higher_arity()
    for scope, rows in zip(higher, map_shared(_rows, higher.values()), strict=True):
        check_time()
        tables.CostTable(store, scope, *rows)
    for function in network.globals:
        check_time()
        if add_global(store, function, function.costs):
            store.relaxes = True
        else:
            _add_sparse(store, function)
    store.finish_setup(np.ones(len(network.scopes())) if weights is None else weights)
    store.upper = upper
    return store if upper > 0 and store.propagate_root() else None


def _rows(array: Array) -> tuple[Array, Array]:
    allowed = array < FORBIDDEN
    return tuples(allowed), int64_array(array[allowed])


def tuples(marks: Array) -> Array:
    """The indices of the true entries, as rows. `np.argwhere` would need twice the memory."""
    places = np.flatnonzero(marks)
    rows = np.empty((len(places), marks.ndim), dtype=np.int64)
    for axis in reversed(range(marks.ndim)):
        places, rows[:, axis] = np.divmod(places, marks.shape[axis])
    return rows


def add_global(store: Store, function: GlobalCost, costs: Array) -> bool:
    """Post a linear or all-different constraint with these costs. Returns False for other kinds."""
    constraint, scope, costs = function.constraint, function.scope, int64_array(costs)
    if isinstance(constraint, Linear):
        weights = list(map(int64_array, constraint.weights))
        linear.LinearPropagator(store, scope, weights, int64_array(constraint.steps), costs)
    elif isinstance(constraint, AllDifferent):
        keys, pairs = list(map(int64_array, constraint.keys)), constraint.measure == "pairs"
        alldifferent.AllDifferentPropagator(store, scope, keys, constraint.key_count, costs, pairs)
    return isinstance(constraint, Linear | AllDifferent)


def _add_sparse(store: CostStore, function: GlobalCost) -> None:
    constraint = function.constraint
    assert not isinstance(constraint, Linear | AllDifferent)
    order = np.argsort(function.scope)
    scope, rows = sorted(function.scope), constraint.rows[:, order]
    costs, default = function.costs[constraint.row_codes], int(function.costs[0])
    listed = costs != default
    rows, costs = int64_array(rows[listed]), int64_array(costs[listed])
    if default == FORBIDDEN:
        tables.CostTable(store, scope, rows, costs)
    else:
        tables.DefaultCostTable(store, scope, rows, costs, default)
