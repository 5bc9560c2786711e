"""Moves a flat problem's costs so that its constant comes near the linear relaxation's bound."""

import numpy as np

from scspl.engine import FORBIDDEN
from scspl.engine.bounds.diffusion import Diffusion
from scspl.solvers.native.network import CostNetwork
from scspl.solvers.native.slices import WORK_PER_TICK
from scspl.solvers.search import Search


def relaxed(network: CostNetwork, lower: int, upper: int, search: Search) -> CostNetwork | None:
    """An equivalent problem, if its bound closes much of the gap from `lower` to `upper`.

    Otherwise None: the moves blur the tables' zeros, on which the search relies.
    """
    if sum(table.size for table in network.tables.values()) > search.tuning.relaxation_tuples:
        return None
    other = network.renumbered(range(len(network.sizes)))
    other.unary = [np.array(costs, order="C") for costs in network.unary]
    other.tables = {scope: np.array(table, order="C") for scope, table in network.tables.items()}
    diffusion, before = Diffusion(other.unary, list(other.tables.items())), 0
    for sweep in range(1, search.tuning.relaxation_sweeps + 1):
        work = diffusion.work
        if not diffusion.sweep(sweep % 2 == 1):
            other.constant = FORBIDDEN
            return other
        search.counts["sweeps"] += 1
        search.check((diffusion.work - work) // WORK_PER_TICK)
        if sweep % 4 == 0:
            gap, gain, before = upper - diffusion.bound, diffusion.bound - before, diffusion.bound
            if gain * 100 <= gap or gap <= 0 or diffusion.work > search.tuning.relaxation_work:
                break
    other.constant += diffusion.bound
    return (
        other
        if diffusion.bound - lower >= search.tuning.relaxation_gain * (upper - lower)
        else None
    )
