"""E-GENET, a min-conflicts local search with penalties, on the engine.

As a strategy for a sum of costs, it treats "the total is below the upper bound" as one more
constraint. Each tuple that alone costs as much as that bound counts as violated.
"""

from scspl.core import AllDifferent, Linear
from scspl.engine import FORBIDDEN, FOREVER, FOUND, SPENT
from scspl.engine.local import functions
from scspl.engine.local.genet import Genet
from scspl.solvers.native.network import CostNetwork, GlobalCost, identity, int64_array, map_shared
from scspl.solvers.native.slices import Incumbent, run_slices


def genet(network: CostNetwork, seed: int) -> Genet:
    higher = network.higher_arity()
    dense = map(functions.DenseFunction, higher, map_shared(int64_array, higher.values()))
    others = [*dense, *(_cost_function(network, function) for function in network.globals)]
    unary = list(map(int64_array, network.unary))
    return Genet(unary, *network.binary(), others, sums=network.top is not None, seed=seed % 2**64)


def _cost_function(network: CostNetwork, function: GlobalCost) -> functions.CostFunction:
    constraint, scope, costs = function.constraint, function.scope, int64_array(function.costs)
    if isinstance(constraint, Linear):
        weights = list(map(int64_array, constraint.weights))
        return functions.LinearFunction(scope, weights, int64_array(constraint.steps), costs)
    if isinstance(constraint, AllDifferent):
        keys, pairs = list(map(int64_array, constraint.keys)), constraint.measure == "pairs"
        return functions.AllDifferentFunction(scope, keys, constraint.key_count, costs, pairs)
    widths, rows = [network.sizes[at] for at in scope], int64_array(constraint.rows)
    return functions.SparseFunction(scope, widths, rows, costs[constraint.row_codes], costs[0])


class SumLocalSearch:
    """E-GENET for a sum of costs. A total must be below `incumbent.upper` to be a new solution."""

    def __init__(self, network: CostNetwork, incumbent: Incumbent) -> None:
        self.incumbent, self.genet = incumbent, genet(network, incumbent.search.seed)
        self.last_step = FOREVER
        self.lowest = max((int(costs.min()) for costs in network.unary), default=0)
        """No total is lower, since some variable has no cheaper value."""
        arrays = [*network.unary, *network.tables.values()]
        arrays += [function.costs for function in network.globals]
        distinct = {identity(array): array for array in arrays}.values()
        self.hard = max(1, *(int(a.max(initial=0, where=a < FORBIDDEN)) for a in distinct))
        """The highest finite cost, and at least 1."""
        self._threshold = FOREVER
        """The cost from which a tuple counts as violated."""

    def move_to(self, values: list[int]) -> None:
        self.genet.set_values(values)
        self._threshold = FOREVER

    def run(self, work: int) -> bool:
        """Search for `work` engine steps. True if no better total is possible."""
        genet, search = self.genet, self.incumbent.search
        status, end = FOUND, genet.work + work
        while status == FOUND and genet.work < end and not search.settled:
            status = run_slices(search, genet, end - genet.work, self._step, self._found, "steps")
        return self.incumbent.upper <= self.lowest

    def _step(self, until: int) -> int:
        if (upper := self.incumbent.upper) <= self.lowest:
            return SPENT
        if upper <= self._threshold // 2:  # This clears the penalties, so it is done seldom.
            self._threshold = upper
            self.genet.set_threshold(upper, min(self.hard, upper))
        return self.genet.run(until, upper, self.last_step)

    def _found(self) -> None:
        total, values = self.genet.solution()
        self.incumbent.found(values, total)
