"""Builds the engine's networks from flat problems."""

import numpy as np

from scspl.core import AllDifferent, Linear
from scspl.engine import FORBIDDEN, alldifferent, linear, tables
from scspl.engine.network import Network
from scspl.engine.store import Store
from scspl.semirings.coding import Array
from scspl.solvers.native.flat import Flat, Wide, whole


def cost_network(flat: Flat, upper: int, weights: Array | None = None) -> Network | None:
    """Settled for totals below `upper`, the constant apart; None if there are none.

    `weights` holds the conflict weight of each constraint, and is kept up to date.
    """
    network = Network([whole(costs) for costs in flat.unary], *flat.binary())
    for scope, array in flat.tables.items():
        if len(scope) > 2:
            allowed = array < FORBIDDEN
            tables.Table(network, scope, whole(np.argwhere(allowed)), whole(array[allowed]))
    for wide in flat.wide:
        if add_global(network, wide, wide.costs):
            network.relaxes = True
        else:
            _add_sparse(network, wide)
    network.seal(np.ones(len(flat.scopes())) if weights is None else weights)
    network.upper = upper
    return network if upper > 0 and network.settle() else None


def add_global(store: Store, wide: Wide, costs: Array) -> bool:
    """A linear or all-different constraint under these costs; False for any other kind."""
    constraint, scope = wide.constraint, wide.scope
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


def _add_sparse(network: Network, wide: Wide) -> None:
    constraint = wide.constraint
    assert not isinstance(constraint, Linear | AllDifferent)
    order = np.argsort(wide.scope)
    scope, rows = sorted(wide.scope), constraint.rows[:, order]
    costs, default = wide.costs[constraint.row_codes], int(wide.costs[0])
    listed = costs != default
    if default == FORBIDDEN:
        tables.Table(network, scope, whole(rows[listed]), whole(costs[listed]))
    else:
        tables.Exceptions(network, scope, whole(rows[listed]), whole(costs[listed]), default)
