"""`alldifferent`, spelt pair by pair: `a != b`, or `day[i] != day[j] or room[i] != room[j]`."""

from itertools import combinations

from scspl.core.expressions.terms import Term, operation_of
from scspl.transform.detection.clauses import Clause, HardClauses
from scspl.transform.detection.cliques import clique_cover

Item = tuple[Term, ...]


def find_alldifferent(hard: HardClauses) -> None:
    edges: dict[tuple[Item, Item], Clause] = {}
    for clause in hard.clauses:
        if pair := _differing(clause):
            edges[pair] = clause
    for clique in clique_cover(edges):
        # A tuple costs a Boolean for each of its values, which pays only in a larger clique.
        if len(clique) >= (3 if len(clique[0]) == 1 else 5):
            clauses = [edges.get((a, b)) or edges[b, a] for a, b in combinations(clique, 2)]
            span = clauses[0].source.term.span
            items = (hard.factory.term("tuple", i, span) if len(i) > 1 else i[0] for i in clique)
            hard.require(clauses[0].source, "alldifferent", *items)
            for a, b in combinations(clique, 2):
                for clause in filter(None, (edges.get((a, b)), edges.get((b, a)))):
                    hard.drop(clause)


def _differing(clause: Clause) -> tuple[Item, Item] | None:
    left: list[Term] = []
    right: list[Term] = []
    for term, truth in clause.literals:
        if type(term) is not Term or term.operation != ("!=" if truth else "=="):
            return None
        for side, parts in zip(term.arguments, (left, right), strict=True):
            several = type(side) is Term and side.operation == "tuple"
            parts += side.arguments if several else [side]
        shapes = {len(a.arguments) if operation_of(a) == "tuple" else -1 for a in term.arguments}
        if len(shapes) > 1:
            return None
    plain = all(
        type(part) is Term and len(part.few_variables or ()) == 1 for part in (*left, *right)
    )
    return (tuple(left), tuple(right)) if plain and left else None
