"""E-GENET local search as a strategy for sums.

The total must stay below the upper bound, as one more constraint. *Sinking* forbids each tuple that
alone costs as much as that bound.
"""

from scspl.engine import FORBIDDEN, FOREVER, FOUND, SPENT
from scspl.solvers.native.genet import genet
from scspl.solvers.native.network import CostNetwork, identity
from scspl.solvers.native.slices import Incumbent, run_slices


class SumLocalSearch:
    def __init__(self, network: CostNetwork, incumbent: Incumbent) -> None:
        self.incumbent, self.genet = incumbent, genet(network, incumbent.search.seed)
        self.steps = FOREVER
        """The count of steps at which to stop."""
        self.lowest = max((int(costs.min()) for costs in network.unary), default=0)
        """No total is lower, since some variable has no cheaper value."""
        arrays = [*network.unary, *network.tables.values()]
        arrays += [function.costs for function in network.globals]
        distinct = {identity(array): array for array in arrays}.values()
        self.hard = max(1, *(int(a.max(initial=0, where=a < FORBIDDEN)) for a in distinct))
        """The highest finite cost, and at least 1."""
        self.sunk = FOREVER
        """The upper bound at the last sinking."""

    def move_to(self, values: list[int]) -> None:
        self.genet.place(values)
        self.sunk = FOREVER

    def run(self, work: int) -> bool:
        """Search for `work` engine steps. True if no better total is possible."""
        genet, incumbent = self.genet, self.incumbent
        status, end = FOUND, genet.work + work
        while status == FOUND and genet.work < end and not incumbent.search.settled:
            status = run_slices(
                incumbent.search, genet, end - genet.work, self._step, self._found, "steps"
            )
        return incumbent.upper <= self.lowest

    def _step(self, until: int) -> int:
        if (upper := self.incumbent.upper) <= self.lowest:
            return SPENT
        if upper <= self.sunk // 2:  # Sinking resets the penalties, so it is done seldom.
            self.sunk = upper
            self.genet.sink(upper, min(self.hard, upper))
        return self.genet.run(until, upper, self.steps)

    def _found(self) -> None:
        total, values = self.genet.solution()
        self.incumbent.found(values, total)
