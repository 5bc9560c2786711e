"""Finds cliques in a graph, and replaces each clique of disequalities by an `alldifferent`.

A disequality is `a != b`, or on tuples `day[i] != day[j] or room[i] != room[j]`.
"""

from collections.abc import Hashable, Iterable, Iterator
from itertools import combinations
from typing import TypeVar

from scspl.base.budget import check_time
from scspl.core.expressions import patterns
from scspl.core.expressions.terms import Term
from scspl.transform.detection.clauses import Clause, HardClauses

Node = TypeVar("Node", bound=Hashable)


def clique_cover(edges: Iterable[tuple[Node, Node]]) -> Iterator[list[Node]]:
    """A greedy edge clique cover: maximal cliques, each of which covers a new edge."""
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


_Item = tuple[Term, ...]
"""One side of a disequality: a single term, or the components of a tuple."""


def find_alldifferent(hard: HardClauses) -> None:
    edges = {pair: clause for clause in hard.clauses if (pair := _unequal_items(clause))}
    for clique in clique_cover(edges):
        # A tuple costs a Boolean for each of its values, which pays only in a larger clique.
        if len(clique) < (3 if len(clique[0]) == 1 else 5):
            continue
        pairs = (pair for a, b in combinations(clique, 2) for pair in ((a, b), (b, a)))
        clauses = [edges[pair] for pair in pairs if pair in edges]
        span = clauses[0].source.term.span
        items = (hard.factory.term("tuple", i, span) if len(i) > 1 else i[0] for i in clique)
        hard.require(clauses[0].source, "alldifferent", *items)
        for clause in clauses:
            hard.drop(clause)


def _unequal_items(clause: Clause) -> tuple[_Item, _Item] | None:
    """The two sides, if the clause is a disequality whose terms each have one variable."""
    left: list[Term] = []
    right: list[Term] = []
    for term, truth in clause.literals:
        if (sides := patterns.as_equation(term, not truth)) is None:
            return None
        tuples = list(map(patterns.tuple_parts, sides))
        if tuples != [None, None] and len(tuples[0] or ()) != len(tuples[1] or ()):
            return None
        for side, components, item in zip(sides, tuples, (left, right), strict=True):
            for part in components or [side]:
                if type(part) is not Term or len(part.few_variables or ()) != 1:
                    return None
                item.append(part)
    return (tuple(left), tuple(right)) if left else None
