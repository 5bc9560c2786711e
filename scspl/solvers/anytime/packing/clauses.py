"""Splits hard constraints into clauses that each limit one box along one axis, where possible."""

from collections.abc import Iterator

from scspl.core.expressions import patterns
from scspl.core.expressions.factory import TermFactory
from scspl.core.expressions.patterns import Literal
from scspl.core.expressions.terms import Term

Literals = tuple[Literal, ...]


def simpler_clauses(literals: Literals, factory: TermFactory) -> Iterator[Literals]:
    """Equivalent clauses: one for each part of a conjunction, or for each operand of a `max` that
    is limited from above."""
    for at, literal in enumerate(literals):
        parts = patterns.conjuncts(*literal)
        if len(parts) == 1:
            parts = _limits_of_maximum(literal, factory)
        if len(parts) > 1:
            for part in parts:
                clause = (*literals[:at], *patterns.disjuncts(*part), *literals[at + 1 :])
                # Splitting several literals would multiply the clauses.
                yield from simpler_clauses(clause, factory) if len(literals) == 1 else [clause]
            return
    yield literals


def _limits_of_maximum(literal: Literal, factory: TermFactory) -> list[Literal]:
    term, sides = literal.term, patterns.as_inequality(*literal)
    if type(term) is not Term or sides is None:
        return []
    small, large, strict = sides
    sign, parts = "<" if strict else "<=", patterns.maximum_operands(small) or ()
    return [Literal(factory.value(term.span, sign, part, large), True) for part in parts]
