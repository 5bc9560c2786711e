"""Tree decompositions, from an elimination order."""

import math
from collections.abc import Sequence
from typing import NamedTuple

from scspl.core.graph import Elimination


class Bag(NamedTuple):
    own: list[int]
    separator: list[int]
    children: list["Bag"]


def decompose(plan: Elimination, sizes: Sequence[int], separator_tuples: float) -> Bag:
    """Rooted at the largest cluster. One whose separator has more tuples joins its parent: what
    is recorded under so many keys would never be looked up again."""
    position = {variable: at for at, variable in enumerate(plan.order)}
    cliques: list[set[int]] = [set()]
    links: list[list[int]] = [[]]
    home: dict[int, int] = {}
    for variable, separator in zip(reversed(plan.order), reversed(plan.separators), strict=True):
        parent = home[min(separator, key=position.__getitem__)] if separator else 0
        if len(separator) == len(cliques[parent]):
            cliques[parent].add(variable)
            home[variable] = parent
        else:
            home[variable] = len(cliques)
            links[parent].append(len(cliques))
            links.append([parent])
            cliques.append({variable, *separator})
    first = max(range(len(cliques)), key=lambda at: len(cliques[at]))
    root = Bag(sorted(cliques[first]), [], [])
    queue = [(first, -1, root)]
    for at, before, bag in queue:
        for other in links[at]:
            if other != before:
                shared, own = (
                    sorted(cliques[other] & cliques[at]),
                    sorted(cliques[other] - cliques[at]),
                )
                child = bag
                if math.prod(sizes[v] for v in shared) > separator_tuples:
                    bag.own.extend(own)
                else:
                    bag.children.append(child := Bag(own, shared, []))
                queue.append((other, at, child))
    return root


def preorder(root: Bag) -> list[Bag]:
    found, stack = [], [root]
    while stack:
        found.append(stack.pop())
        stack += reversed(found[-1].children)
    return found
