"""Finds cliques of binary constraints that imply an all-different constraint in a *cut*: the crisp
problem that allows the tuples of a max-min problem whose rank is below `rank`."""

from collections.abc import Sequence

import numpy as np

from scspl.base.values import key
from scspl.core import AllDifferent, Problem
from scspl.core.factors import Scope
from scspl.engine import FORBIDDEN
from scspl.semirings.coding import Array
from scspl.solvers.native.network import CostNetwork, GlobalCost, identity
from scspl.solvers.tuning import current

_HARD = np.array([0, FORBIDDEN])


def must_differ(
    problem: Problem, network: CostNetwork, pairs: Sequence[Scope], rank: int
) -> list[GlobalCost]:
    """Implied all-different constraints, on cliques found greedily."""
    # `keys[x]` numbers the values of x, so that equal values of all variables have equal numbers.
    numbers: dict[object, int] = {}
    domains = {id(variable.values): variable.domain for variable in problem.variables}
    by_domain = {
        at: np.array([numbers.setdefault(key(v), len(numbers)) for v in domain])
        for at, domain in domains.items()
    }
    keys = [by_domain[id(variable.values)] for variable in problem.variables]
    verdicts: dict[object, bool] = {}
    neighbours = [0] * len(keys)
    for x, y in pairs:
        case = identity(network.tables[x, y]), id(keys[x]), id(keys[y])
        if case not in verdicts:
            verdicts[case] = _differ(network.tables[x, y], keys[x], keys[y], rank)
        if verdicts[case]:
            neighbours[x] |= 1 << y
            neighbours[y] |= 1 << x
    found = []
    for clique in _cover(neighbours):
        shown = np.unique(np.concatenate([keys[at][network.unary[at] < rank] for at in clique]))
        if len(clique) > 2 and len(shown) <= current().clique_values * len(clique):
            used = np.unique(np.concatenate([keys[at] for at in clique]))
            clique_keys = [used.searchsorted(keys[at]) for at in clique]
            variables = [problem.variables[at] for at in clique]
            constraint = AllDifferent(variables, clique_keys, (True, False))
            found.append(GlobalCost(constraint, tuple(clique), _HARD))
    return found


def _differ(ranks: Array, rows: Array, columns: Array, rank: int) -> bool:
    """Whether the cut forbids all pairs of equal values. `rows` and `columns` number the values."""
    equal = ranks.diagonal() if rows is columns else ranks[rows[:, None] == columns]
    return bool(equal.size and equal.min() >= rank)


def _cover(neighbours: Sequence[int]) -> list[list[int]]:
    """Greedy maximal cliques that cover the edges, with at most two from each variable.
    `neighbours` has a bit mask for each variable."""
    uncovered = list(neighbours)
    order = sorted(range(len(neighbours)), key=lambda at: -neighbours[at].bit_count())
    cliques: list[list[int]] = []
    for start in [*order, *order]:
        if not uncovered[start]:
            continue
        clique, candidates = [start], neighbours[start]
        fresh = uncovered[start]
        while candidates:
            choice = _first_members(candidates & fresh or candidates)
            chosen = max(choice, key=lambda at: (candidates & neighbours[at]).bit_count())
            clique.append(chosen)
            candidates &= neighbours[chosen]
        mask = sum(1 << at for at in clique)
        for at in clique:
            uncovered[at] &= ~mask
        cliques.append(sorted(clique))
    return cliques


def _first_members(mask: int) -> list[int]:
    found: list[int] = []
    while mask and len(found) < 30:
        found.append((mask & -mask).bit_length() - 1)
        mask &= mask - 1
    return found
