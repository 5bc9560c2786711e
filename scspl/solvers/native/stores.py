"""Builds the engine's stores from flat problems."""

import numpy as np

from scspl.base.budget import check_time
from scspl.core import AllDifferent, Linear
from scspl.engine import FORBIDDEN
from scspl.engine.bounds.edac import CostStore
from scspl.engine.propagators import alldifferent, linear, tables
from scspl.engine.store import Store
from scspl.semirings.coding import Array
from scspl.solvers.native.network import CostNetwork, GlobalCost, each_once, whole


def cost_store(network: CostNetwork, upper: int, weights: Array | None = None) -> CostStore | None:
    """Propagated for totals below `upper`, the constant apart; None if there are none.

    `weights` holds the conflict weight of each constraint, and is kept up to date.
    """
    store = CostStore([whole(costs) for costs in network.unary], *network.binary())
    store.poll, higher = check_time, network.higher()
    for scope, rows in zip(higher, each_once(_rows, higher.values()), strict=True):
        check_time()
        tables.Table(store, scope, *rows)
    for each in network.globals:
        check_time()
        if add_global(store, each, each.costs):
            store.relaxes = True
        else:
            _add_sparse(store, each)
    store.seal(np.ones(len(network.scopes())) if weights is None else weights)
    store.upper = upper
    return store if upper > 0 and store.propagate_root() else None


def _rows(array: Array) -> tuple[Array, Array]:
    allowed = array < FORBIDDEN
    return tuples(allowed), whole(array[allowed])


def tuples(marks: Array) -> Array:
    """The marked ones as rows. `argwhere` would hold them twice."""
    places = np.flatnonzero(marks)
    rows = np.empty((len(places), marks.ndim), dtype=np.int64)
    for axis in reversed(range(marks.ndim)):
        places, rows[:, axis] = np.divmod(places, marks.shape[axis])
    return rows


def add_global(store: Store, each: GlobalCost, costs: Array) -> bool:
    """A linear or all-different constraint under these costs; False for any other kind."""
    constraint, scope = each.constraint, each.scope
    if isinstance(constraint, Linear):
        linear.Linear(
            store,
            scope,
            list(map(whole, constraint.weights)),
            whole(constraint.steps),
            whole(costs),
        )
    elif isinstance(constraint, AllDifferent):
        keys, pairs = list(map(whole, constraint.keys)), constraint.measure == "pairs"
        alldifferent.AllDifferent(store, scope, keys, constraint.key_count, whole(costs), pairs)
    return isinstance(constraint, Linear | AllDifferent)


def _add_sparse(store: CostStore, each: GlobalCost) -> None:
    constraint = each.constraint
    assert not isinstance(constraint, Linear | AllDifferent)
    order = np.argsort(each.scope)
    scope, rows = sorted(each.scope), constraint.rows[:, order]
    costs, default = each.costs[constraint.row_codes], int(each.costs[0])
    listed = costs != default
    if default == FORBIDDEN:
        tables.Table(store, scope, whole(rows[listed]), whole(costs[listed]))
    else:
        tables.Exceptions(store, scope, whole(rows[listed]), whole(costs[listed]), default)
