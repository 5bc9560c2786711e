"""Moves a flat problem's costs so that its constant comes near the linear relaxation's bound."""

import numpy as np

from scspl.core.budget import Budget
from scspl.engine import FORBIDDEN
from scspl.engine.diffusion import Diffusion
from scspl.solvers.native.flat import Flat
from scspl.solvers.native.strategies import SLICE, TICKS

_TUPLES = 20_000_000
_SWEEPS = 400
_WORK = 2_000_000_000


def relaxed(flat: Flat, lower: int, upper: int, budget: Budget) -> Flat | None:
    """An equivalent problem, if its bound closes much of the gap from `lower` to `upper`.

    Otherwise None: the moves blur the tables' zeros, on which the search relies.
    """
    if sum(table.size for table in flat.tables.values()) > _TUPLES:
        return None
    other = flat.renumbered(range(len(flat.sizes)))
    other.unary = [np.array(costs, order="C") for costs in flat.unary]
    other.tables = {scope: np.array(table, order="C") for scope, table in flat.tables.items()}
    engine, before = Diffusion(other.unary, list(other.tables.items())), 0
    for sweep in range(1, _SWEEPS + 1):
        work = engine.work
        if not engine.sweep(sweep % 2 == 1):
            other.constant = FORBIDDEN
            return other
        budget.check((engine.work - work) * TICKS // SLICE)
        if sweep % 4 == 0:
            gap, gain, before = upper - engine.bound, engine.bound - before, engine.bound
            if gain * 100 <= gap or gap <= 0 or engine.work > _WORK:
                break
    other.constant += engine.bound
    return other if 3 * (engine.bound - lower) >= upper - lower else None
