"""Adds a `circuit` where a model forbids subtours as Miller, Tucker and Zemlin (1960) do.

The successors are all different, and a rank increases from each node to its successor:

    require next[c] != depot implies rank[next[c]] == rank[c] + 1;

A rank cannot increase all the way round a cycle. So every cycle contains the one exempt node.
"""

from collections import defaultdict
from collections.abc import Sequence
from typing import NamedTuple

from scspl.base.values import Map, Value, key
from scspl.core.expressions import patterns
from scspl.core.expressions.terms import Operand, Term, arguments_of
from scspl.core.expressions.types import type_of
from scspl.core.globals import alldifferent
from scspl.transform.detection.clauses import Clause, HardClauses
from scspl.transform.detection.inequalities import as_term, both_ways, inequality


class _Increase(NamedTuple):
    """A clause that says: the rank of a node's successor is above the rank of the node."""

    node: int
    ranks: tuple[Operand, ...]
    successor: Term
    node_numbers: Map
    """From a value of the successor to an index into `ranks`."""
    successor_number: Term
    """The term `node_numbers[successor]`."""
    exempt: Value | None
    """The number of a successor for which the rank need not increase."""
    clause: Clause


def find_successors(hard: HardClauses) -> None:
    permutations = [arguments for _, arguments in hard.required_globals(alldifferent.OPERATOR)]
    by_ranks: dict[tuple[Operand, ...], list[_Increase]] = defaultdict(list)
    for clause in hard.clauses if permutations else ():
        if len(clause.literals) <= 2 and (increase := _as_increase(hard, clause)):
            by_ranks[increase.ranks].append(increase)
    for ranks, increases in by_ranks.items():
        for successors in permutations:
            if len(successors) == len(ranks) and (circuit := _circuit(hard, increases, successors)):
                hard.require(increases[0].clause.source, "circuit", *circuit)
                break


def _circuit(
    hard: HardClauses, increases: list[_Increase], successors: Sequence[Operand]
) -> list[Term] | None:
    """For each node, the number of its successor. None unless they must form a single cycle."""
    by_node = {increase.node: increase for increase in increases}
    table = increases[0].node_numbers
    variables = [s for s in successors if type(s) is Term and s.variable]
    values = (value for term in variables for value in term.arguments[0].domain)
    # Only a permutation of the nodes consists of cycles.
    if len(variables) < len(successors) or any((key(v),) not in table.entries for v in values):
        return None
    if any(increase.node_numbers != table for increase in by_node.values()):
        return None
    matched = {increase.successor for increase in by_node.values()}
    if len(matched) != len(by_node) or not matched.issubset(successors):
        return None
    other_nodes = [node for node in range(len(successors)) if node not in by_node]
    other_successors = [term for term in variables if term not in matched]
    exempt = {*other_nodes, *(increase.exempt for increase in by_node.values())} - {None}
    if len(exempt) != 1 or len(other_successors) != len(other_nodes):
        return None
    numbers = {node: increase.successor_number for node, increase in by_node.items()}
    for node, successor in zip(other_nodes, other_successors, strict=True):
        numbers[node] = hard.factory.term("index", [table, successor], successor.span)
    return [numbers[node] for node in range(len(successors))]


def _as_increase(hard: HardClauses, clause: Clause) -> _Increase | None:
    """Match `rank[node] + step <= rank[successor]`, or an equation, with a positive step."""
    *guards, literal = sorted(clause.literals, key=lambda part: not patterns.as_assignment(*part))
    if not any(map(patterns.as_pick, arguments_of(literal.term))):
        return None
    equation = patterns.as_equation(*literal)
    sides = both_ways(equation) if equation else [inequality(literal)]
    for constant, atoms in filter(None, sides):
        picks = [atom for atom, weight in atoms.items() if weight == -1 and patterns.as_pick(atom)]
        if len(picks) != 1:  # `rank[successor]` is the term `pick(number, *ranks)`.
            continue
        number, *ranks = picks[0].arguments
        nodes = [at for at, rank in enumerate(ranks) if type(rank) is Term and atoms.get(rank) == 1]
        if len(nodes) != 1 or not patterns.as_lookup(number) or len(number.arguments) != 2:
            continue
        table, successor = number.arguments
        others = {**atoms, picks[0]: 0, ranks[nodes[0]]: 0}
        step = as_term(hard.factory, number.span, constant, others)
        if not isinstance(table, Map) or type_of(step).low <= 0:
            continue
        exempt = None
        for guard in guards:
            variable, value = patterns.as_assignment(*guard) or (None, 0)
            if variable is None or variable is not successor.variable:
                return None
            exempt = table.get((value,))
        return _Increase(nodes[0], tuple(ranks), successor, table, number, exempt, clause)
    return None
