"""A greedy heuristic for the edge clique cover of a graph."""

from collections.abc import Hashable, Iterable, Iterator
from typing import TypeVar

from scspl.base.budget import check_time

Node = TypeVar("Node", bound=Hashable)


def clique_cover(edges: Iterable[tuple[Node, Node]]) -> Iterator[list[Node]]:
    """Yield maximal cliques until every edge is in a clique. Each clique covers a new edge."""
    numbers: dict[Node, int] = {}
    pairs = [[numbers.setdefault(node, len(numbers)) for node in edge] for edge in edges]
    nodes, neighbours = list(numbers), [0] * len(numbers)  # Sets of nodes are bit masks.
    for a, b in pairs:
        if a != b:
            neighbours[a] |= 1 << b
            neighbours[b] |= 1 << a
    uncovered = list(neighbours)
    for first in range(len(nodes)):
        while uncovered[first]:
            check_time()
            members, candidates, preferred = [first], neighbours[first], uncovered[first]
            while candidates:
                choices = candidates & preferred or candidates
                members.append(node := (choices & -choices).bit_length() - 1)  # The lowest bit.
                candidates &= neighbours[node]
                preferred &= uncovered[node]
            mask = sum(1 << node for node in members)
            for node in members:
                uncovered[node] &= ~mask
            yield [nodes[node] for node in sorted(members)]
