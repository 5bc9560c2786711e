"""`circuit`, spelt as different successors and a count that rises from each node to the next:

require next[c] != depot implies visit[next[c]] == visit[c] + 1;

A count cannot rise all the way round a cycle. So every cycle passes the one node where it need not.
"""

from collections import defaultdict
from collections.abc import Sequence
from typing import NamedTuple

from scspl.base.values import Map, Value, key
from scspl.core.expressions.patterns import Literal
from scspl.core.expressions.terms import Operand, Term, arguments_of, operation_of
from scspl.core.expressions.types import type_of
from scspl.transform.detection.clauses import Clause, HardClauses
from scspl.transform.detection.inequalities import as_term, at_most, inequality


class _Rise(NamedTuple):
    """The count at a node's successor is above its own, unless that successor is `unless`."""

    node: int
    number: Term
    """Of the successor."""
    successor: Term
    unless: Value | None
    clause: Clause


def find_successors(hard: HardClauses) -> None:
    by_counts: dict[tuple[Operand, ...], list[_Rise]] = defaultdict(list)
    required = filter(None, (clause.required for clause in hard.clauses))
    distinct = [term.arguments for term in required if term.operation == "alldifferent"]
    for clause in hard.clauses if distinct else ():
        if len(clause.literals) <= 2 and (found := _rise(hard, clause)):
            by_counts[found[0]].append(found[1])
    for counts, rises in by_counts.items():
        for successors in distinct:
            if len(successors) == len(counts) and (numbers := _cycle(hard, rises, successors)):
                hard.require(rises[0].clause.source, "circuit", *numbers)
                break


def _cycle(
    hard: HardClauses, rises: list[_Rise], successors: Sequence[Operand]
) -> list[Term] | None:
    """For each node, the number of its successor, if these can make only one cycle."""
    known = {rise.node: rise for rise in rises}
    table = rises[0].number.arguments[0]
    owners = {rise.successor for rise in known.values()}
    missing = [node for node in range(len(successors)) if node not in known]
    spare = [s for s in successors if type(s) is Term and s.variable and s not in owners]
    exempt = {*missing, *(rise.unless for rise in known.values() if rise.unless is not None)}
    alike = all(rise.number.arguments[0] == table for rise in known.values())
    # Only a permutation of the nodes falls into cycles.
    onto = all(
        type(s) is Term
        and s.variable
        and all((key(v),) in table.entries for v in s.variable.domain)
        for s in successors
    )
    if not (alike and onto) or len(exempt) != 1 or len(spare) != len(missing):
        return None
    if len(owners) != len(known) or not owners.issubset(successors):
        return None
    numbers = {node: rise.number for node, rise in known.items()}
    for node, successor in zip(missing, spare, strict=True):
        numbers[node] = hard.factory.term("index", [table, successor], successor.span)
    return [numbers[node] for node in range(len(successors))]


def _rise(hard: HardClauses, clause: Clause) -> tuple[tuple[Operand, ...], _Rise] | None:
    *guards, (term, truth) = sorted(clause.literals, key=lambda own: not _is_guard(own))
    if type(term) is not Term or not any(operation_of(a) == "pick" for a in term.arguments):
        return None
    equal = term.operation == ("==" if truth else "!=")
    sides = (
        [at_most(*term.arguments[::way]) for way in (1, -1)]
        if equal
        else [inequality(Literal(term, truth))]
    )
    for side in filter(None, sides):
        picks = [
            atom for atom, w in side.coefficients.items() if w == -1 and atom.operation == "pick"
        ]
        if len(picks) != 1:
            continue
        number, *counts = picks[0].arguments
        own = [
            at
            for at, count in enumerate(counts)
            if type(count) is Term and side.coefficients.get(count) == 1
        ]
        if len(own) != 1 or number.operation != "index" or len(number.arguments) != 2:
            continue
        table, successor = number.arguments
        rest = {**side.coefficients, picks[0]: 0, counts[own[0]]: 0}
        if (
            not isinstance(table, Map)
            or type_of(as_term(hard.factory, term, side.constant, rest)).low <= 0
        ):
            continue
        unless = None
        for guard in guards:
            if not _is_guard(guard) or arguments_of(guard.term)[0] is not successor:
                return None
            unless = table.get((arguments_of(guard.term)[1],))
        return tuple(counts), _Rise(own[0], number, successor, unless, clause)
    return None


def _is_guard(literal: Literal) -> bool:
    """Whether it says that a variable has a certain value."""
    term, truth = literal
    if type(term) is not Term or term.operation != ("==" if truth else "!="):
        return False
    return operation_of(term.arguments[0]) == "variable" and type(term.arguments[1]) is not Term
