"""Runs the finders for schedules, and keeps what they have found for the local search."""

from collections.abc import Iterator
from typing import NamedTuple

from scspl.core import Constraint, Problem
from scspl.core.expressions.terms import Operand, Term
from scspl.transform.detection.calendars import find_calendars
from scspl.transform.detection.clauses import Clause, HardClauses, sampled_clauses
from scspl.transform.detection.cumulative import find_cumulative, is_load
from scspl.transform.detection.inequalities import KnownForms
from scspl.transform.detection.machines import DisjunctiveResource, find_machines


class DetectedSchedule(NamedTuple):
    """`machines`, `clauses` and `others` together are equivalent to the problem's constraints."""

    machines: list[DisjunctiveResource]
    clauses: list[Clause]
    others: list[Constraint]
    setup_terms: set[Term]
    """Added `cumulative` terms that state set-up times, and are no resources of the model."""


def find_schedule(hard: HardClauses) -> DetectedSchedule:
    forms: KnownForms = {}
    machines, covered, setup_terms = find_machines(hard, forms)
    find_cumulative(hard)
    starts = (own.variable for own in _starts(hard) if type(own) is Term)
    find_calendars(hard, forms, filter(None, starts))
    clauses = [own for own in hard.clauses if hard.is_needed(own) and own not in covered]
    return DetectedSchedule(machines, clauses, hard.other_constraints(), setup_terms)


def _starts(hard: HardClauses) -> Iterator[Operand]:
    for clause in hard.clauses:
        if term := clause.required:
            if term.operation == "no_overlap":
                yield from term.arguments[::2]
            elif term.operation == "cumulative":
                yield from term.arguments[1::3]


def may_be_schedule(problem: Problem) -> bool:
    """A quick test for a resource, on a sample of each statement's constraints."""
    hard = sampled_clauses(problem)
    if any(True for _ in _starts(hard)) or any(is_load(hard, own) for own in hard.clauses):
        return True
    return bool(find_machines(hard, {}).machines)
