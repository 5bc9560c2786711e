"""Builds the engine's E-GENET local search for a cost network."""

from scspl.core import AllDifferent, Linear
from scspl.engine.local import functions
from scspl.engine.local.genet import Genet
from scspl.solvers.native.network import CostNetwork, GlobalCost, int64_array, map_shared


def genet(network: CostNetwork, seed: int) -> Genet:
    higher = network.higher()
    others: list[functions.CostFunction] = list(
        map(functions.DenseFunction, higher, map_shared(int64_array, higher.values()))
    )
    others += [_term(network, function) for function in network.globals]
    unary = list(map(int64_array, network.unary))
    return Genet(unary, *network.binary(), others, network.top is not None, seed % 2**64)


def _term(network: CostNetwork, function: GlobalCost) -> functions.CostFunction:
    constraint, scope, costs = function.constraint, function.scope, int64_array(function.costs)
    if isinstance(constraint, Linear):
        weights = list(map(int64_array, constraint.weights))
        return functions.LinearFunction(scope, weights, int64_array(constraint.steps), costs)
    if isinstance(constraint, AllDifferent):
        keys, pairs = list(map(int64_array, constraint.keys)), constraint.measure == "pairs"
        return functions.AllDifferentFunction(scope, keys, constraint.key_count, costs, pairs)
    widths, rows = [network.sizes[at] for at in scope], int64_array(constraint.rows)
    return functions.SparseFunction(scope, widths, rows, costs[constraint.row_codes], costs[0])
