"""Builds the engine's stores from flat problems."""

import numpy as np

from scspl.core import AllDifferent, Linear
from scspl.core.budget import Budget
from scspl.engine import FORBIDDEN
from scspl.engine.bounds.edac import CostStore
from scspl.engine.propagators import alldifferent, linear, tables
from scspl.engine.store import Store
from scspl.semirings.coding import Array
from scspl.solvers.native.flat import Flat, Global, whole


def cost_store(
    flat: Flat, upper: int, budget: Budget, weights: Array | None = None
) -> CostStore | None:
    """Propagated for totals below `upper`, the constant apart; None if there are none.

    `weights` holds the conflict weight of each constraint, and is kept up to date.
    """
    store = CostStore([whole(costs) for costs in flat.unary], *flat.binary())
    for scope, array in flat.tables.items():
        if len(scope) > 2:
            allowed = array < FORBIDDEN
            tables.Table(store, scope, whole(np.argwhere(allowed)), whole(array[allowed]))
    for each in flat.globals:
        if add_global(store, each, each.costs):
            store.relaxes = True
        else:
            _add_sparse(store, each)
    store.seal(np.ones(len(flat.scopes())) if weights is None else weights)
    store.upper = upper
    return store if upper > 0 and store.propagate_root() else None


def add_global(store: Store, each: Global, costs: Array) -> bool:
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


def _add_sparse(store: CostStore, each: Global) -> None:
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
