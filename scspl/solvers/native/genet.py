"""The engine's local search on a flat problem."""

from scspl.core import AllDifferent, Linear
from scspl.engine.local import terms
from scspl.engine.local.genet import Genet
from scspl.solvers.native.network import CostNetwork, GlobalCost, each_once, whole


def genet(network: CostNetwork, seed: int) -> Genet:
    higher = network.higher()
    others: list[terms.Term] = list(map(terms.Dense, higher, each_once(whole, higher.values())))
    others += [_term(network, each) for each in network.globals]
    return Genet(
        list(map(whole, network.unary)),
        *network.binary(),
        others,
        network.top is not None,
        seed % 2**64,
    )


def _term(network: CostNetwork, each: GlobalCost) -> terms.Term:
    constraint, scope, costs = each.constraint, each.scope, whole(each.costs)
    if isinstance(constraint, Linear):
        return terms.Sum(
            scope, list(map(whole, constraint.weights)), whole(constraint.steps), costs
        )
    if isinstance(constraint, AllDifferent):
        keys, pairs = list(map(whole, constraint.keys)), constraint.measure == "pairs"
        return terms.Clashes(scope, keys, constraint.key_count, costs, pairs)
    widths = [network.sizes[at] for at in scope]
    return terms.Sparse(
        scope, widths, whole(constraint.rows), costs[constraint.row_codes], costs[0]
    )
