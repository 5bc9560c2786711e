"""Replaces each clique of disequalities by an `alldifferent`.

A disequality is `a != b`, or on tuples `day[i] != day[j] or room[i] != room[j]`.
"""

from itertools import combinations

from scspl.core.expressions import patterns
from scspl.core.expressions.terms import Term
from scspl.transform.detection.clauses import Clause, HardClauses
from scspl.transform.detection.cliques import clique_cover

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
