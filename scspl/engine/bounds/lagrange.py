# cython: infer_types=True
"""A lower bound by Lagrangian relaxation of the global constraints, with reduced-cost filtering.

It is computed in floating point, and moves no cost. Any multipliers give a valid bound, so only the
final sum needs a margin for rounding errors; `magnitude` bounds the size of its terms. `store.pxd`
declares the fields: x has the domain `values[:size]`, and `unary` and `reduced` costs by value.
"""

import cython
from cython import address, bint, double, pointer
from cython.cimports.scspl.engine.store import Propagator, Store, Variable


@cython.cfunc
def filter_by_reduced_costs(store: Store) -> bint:
    """Remove the values whose reduced cost is too high. False if the bound is too high. Only
    variables in the scope of a propagator (`watch_count` > 0) take part."""
    propagator: Propagator
    bound: double = 0
    magnitude: double = store.upper - store.lower
    for i in range(store.count):
        x = store.variables + i
        if x.watch_count:
            for k in range(x.size):
                x.reduced[x.values[k]] = x.unary[x.values[k]]
            magnitude += min(x.worst, store.upper)
            store.work += 3 * x.size
    for k in range(2):  # First with the previous multipliers, then with improved multipliers.
        for propagator in store.propagators:
            bound += propagator.relax(store, k, address(magnitude))
    for i in range(store.count):
        if store.variables[i].watch_count:
            bound += _least_reduced(store.variables + i)
    margin: double = magnitude * (store.count + 4 * len(store.propagators) + 16) * 2.0**-50
    # Costs are integers, so an improving solution adds at most upper - lower - 1.
    slack: double = store.upper - store.lower - 1 - bound + margin
    if slack < 0:
        return False
    for i in range(store.count):
        x = store.variables + i
        if x.watch_count and x.size > 1:
            limit: double = _least_reduced(x) + slack
            for k in range(x.size - 1, -1, -1):
                if x.reduced[x.values[k]] > limit:
                    store.remove(x, x.values[k])
    return True


@cython.cfunc
@cython.exceptval(check=False)
def _least_reduced(x: pointer[Variable]) -> double:
    least: double = x.reduced[x.values[0]]
    for k in range(1, x.size):
        least = min(least, x.reduced[x.values[k]])
    return least
