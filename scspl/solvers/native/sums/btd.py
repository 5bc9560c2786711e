"""Backtracking with tree decomposition (BTD; Jégou and Terrioux, 2003).

The decomposition is built from an elimination order. The search records the optimum of each subtree
under each assignment of its separator, which is called a *good*.
"""

import math
from functools import partial
from typing import NamedTuple

import numpy as np

from scspl.base import limits
from scspl.core.graph import Elimination
from scspl.engine import EXHAUSTED, FOREVER, SPENT
from scspl.engine.search.btd import POLL, Cluster, TreeSearch
from scspl.solvers.native.network import CostNetwork
from scspl.solvers.native.slices import WORK_PER_TICK, Incumbent
from scspl.solvers.native.stores import cost_store


class Bag(NamedTuple):
    """A cluster of the decomposition. Its `proper` variables are those that its parent lacks."""

    proper: list[int]
    separator: list[int]
    children: list["Bag"]


def decompose(plan: Elimination | None, network: CostNetwork, most_tuples: float) -> Bag | None:
    """A tree decomposition, rooted at the largest cluster. A cluster whose separator has more than
    `most_tuples` is merged with its parent, as its goods would seldom be reused."""
    if plan is None or (network.top or 0) >= 2**56:  # Sums of goods must not overflow.
        return None
    position = {variable: at for at, variable in enumerate(plan.order)}
    cliques: list[set[int]] = [set()]
    tree_neighbours: list[list[int]] = [[]]
    clique_of: dict[int, int] = {}
    for variable, separator in zip(reversed(plan.order), reversed(plan.separators), strict=True):
        parent = clique_of[min(separator, key=position.__getitem__)] if separator else 0
        if len(separator) == len(cliques[parent]):
            cliques[parent].add(variable)
            clique_of[variable] = parent
        else:
            clique_of[variable] = len(cliques)
            tree_neighbours[parent].append(len(cliques))
            tree_neighbours.append([parent])
            cliques.append({variable, *separator})
    first = max(range(len(cliques)), key=lambda at: len(cliques[at]))
    root = Bag(sorted(cliques[first]), [], [])
    queue = [(first, -1, root)]
    for at, before, bag in queue:
        for other in tree_neighbours[at]:
            if other != before:
                shared = sorted(cliques[other] & cliques[at])
                proper = sorted(cliques[other] - cliques[at])
                child = bag
                if math.prod(map(network.sizes.__getitem__, shared)) > most_tuples:
                    bag.proper.extend(proper)
                else:
                    bag.children.append(child := Bag(proper, shared, []))
                queue.append((other, at, child))
    return root


def preorder(root: Bag) -> list[Bag]:
    found, stack = [], [root]
    while stack:
        found.append(stack.pop())
        stack += reversed(found[-1].children)
    return found


class BTD:
    """Searches a separate store, whose variables are numbered in the preorder of the tree."""

    def __init__(
        self, network: CostNetwork, root: Bag, incumbent: Incumbent, margin: int = 0
    ) -> None:
        """With a `margin`, clusters keep near-optimal assignments too, and none is reported."""
        search, self.margin = incumbent.search, margin
        self.incumbent, self.bags = incumbent, preorder(root)
        self.order = [at for bag in self.bags for at in bag.proper]
        number = {old: new for new, old in enumerate(self.order)}
        self.clusters: dict[int, Cluster] = {}
        """The engine's cluster for each bag, by the bag's `id`."""
        # A bag's proper variables are `range(first, last)`. Those of its subtree end at `ends`.
        ends: dict[int, int] = {}
        last = len(self.order)
        for bag in reversed(self.bags):
            ends[id(bag)] = ends[id(bag.children[-1])] if bag.children else last
            children = [self.clusters[id(child)] for child in bag.children]
            separator = [number[at] for at in bag.separator]
            first = last - len(bag.proper)
            self.clusters[id(bag)] = Cluster(first, last, ends[id(bag)], separator, children)
            last = first
        self.store = cost_store(network.renumbered(self.order), incumbent.upper)
        self.spent = False
        """The memory for goods is used up."""
        if self.store:
            memory = min(search.tuning.goods_bytes, limits.get("memory") // 4)
            poll = partial(search.check, POLL // WORK_PER_TICK)
            self.tree = TreeSearch(self.store, self.clusters[id(root)], margin, memory, poll)

    def run(self, work: int) -> bool:
        """The kernel checks the budget itself, as a pause would unwind its recursion."""
        store, incumbent = self.store, self.incumbent
        if store is None:
            return True
        store.upper, nodes = incumbent.upper, self.tree.nodes
        try:
            status = self.tree.run(min(FOREVER, store.work + work))
        finally:
            incumbent.search.counts["nodes"] += self.tree.nodes - nodes
            solution = None if self.margin else self.tree.solution()
            if solution and solution[0] < incumbent.upper:
                incumbent.found(np.array(solution[1])[np.argsort(self.order)].tolist(), solution[0])
        self.spent = status == SPENT
        return bool(status == EXHAUSTED)
