"""Covers the edges of a graph with cliques, greedily."""

from collections.abc import Hashable, Iterable, Iterator
from typing import TypeVar

from scspl.base.budget import check_time

Node = TypeVar("Node", bound=Hashable)


def clique_cover(edges: Iterable[tuple[Node, Node]]) -> Iterator[list[Node]]:
    """Maximal cliques, each with an edge that none before it has. Sets of nodes are bit masks."""
    numbers: dict[Node, int] = {}
    pairs = [[numbers.setdefault(node, len(numbers)) for node in edge] for edge in edges]
    nodes, linked = list(numbers), [0] * len(numbers)
    for a, b in pairs:
        if a != b:
            linked[a] |= 1 << b
            linked[b] |= 1 << a
    uncovered = list(linked)
    for first in range(len(nodes)):
        while uncovered[first]:
            check_time()
            members, candidates, fresh = [first], linked[first], uncovered[first]
            while candidates:
                choices = candidates & fresh or candidates
                members.append(node := (choices & -choices).bit_length() - 1)
                candidates, fresh = candidates & linked[node], fresh & uncovered[node]
            mask = sum(1 << node for node in members)
            for node in members:
                uncovered[node] &= ~mask
            yield [nodes[node] for node in sorted(members)]
