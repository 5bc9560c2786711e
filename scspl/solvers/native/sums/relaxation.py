"""Moves costs between tables by message passing (min-sum diffusion), so that the constant of a
network comes near the bound of its linear relaxation."""

import numpy as np

from scspl.engine import FORBIDDEN
from scspl.engine.bounds.diffusion import Diffusion
from scspl.solvers.native.network import CostNetwork
from scspl.solvers.native.slices import WORK_PER_TICK
from scspl.solvers.search import Search


def relaxed(network: CostNetwork, lower: int, upper: int, search: Search) -> CostNetwork | None:
    """An equivalent problem, if its bound closes much of the gap from `lower` to `upper`.

    Otherwise None, because the moves make zero costs rarer, and the search relies on those.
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
    is_worthwhile = diffusion.bound - lower >= search.tuning.relaxation_gain * (upper - lower)
    return other if is_worthwhile else None
