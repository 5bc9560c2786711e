"""Splits hard constraints into clauses that each limit one box along one axis, where it can."""

from collections.abc import Iterator

from scspl.core.expressions.factory import TermFactory
from scspl.core.expressions.patterns import Literal, conjuncts, disjuncts
from scspl.core.expressions.terms import Term, operation_of

Literals = tuple[Literal, ...]


def simpler_clauses(literals: Literals, factory: TermFactory) -> Iterator[Literals]:
    """Clauses that together say the same: one for each part of a conjunction, or for each operand
    of a `max` that is limited from above."""
    for at, literal in enumerate(literals):
        parts = conjuncts(*literal)
        if len(parts) == 1:
            parts = _limits_of_maximum(literal, factory)
        if len(parts) > 1:
            for part in parts:
                own = (*literals[:at], *disjuncts(*part), *literals[at + 1 :])
                # Splitting several literals would multiply the clauses.
                yield from simpler_clauses(own, factory) if len(literals) == 1 else [own]
            return
    yield literals


def _limits_of_maximum(literal: Literal, factory: TermFactory) -> list[Literal]:
    term, truth = literal
    if type(term) is not Term or not truth or term.operation not in ("<", "<=", ">", ">="):
        return []
    small, large = term.arguments if term.operation[0] == "<" else term.arguments[::-1]
    name = term.operation.replace(">", "<")
    parts = small.arguments if operation_of(small) == "max" else ()
    return [Literal(factory.value(term.span, name, own, large), True) for own in parts]
