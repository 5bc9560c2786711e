"""Runs the detectors for scheduling, and collects their results for local search."""

from collections.abc import Iterator
from typing import NamedTuple

from scspl.core import Constraint, Problem
from scspl.core.expressions.terms import Operand, Term
from scspl.core.globals import cumulative, no_overlap
from scspl.transform.detection.calendars import find_calendars
from scspl.transform.detection.clauses import Clause, HardClauses, sampled_clauses
from scspl.transform.detection.cumulative import as_capacity_row, find_cumulative
from scspl.transform.detection.inequalities import KnownForms
from scspl.transform.detection.machines import DisjunctiveResource, find_machines


class DetectedSchedule(NamedTuple):
    """`machines`, `clauses` and `others` together are equivalent to the problem's constraints."""

    machines: list[DisjunctiveResource]
    clauses: list[Clause]
    others: list[Constraint]
    setup_terms: set[Term]
    """The `cumulative` terms among the clauses that encode set-up times, and not resources."""


def find_schedule(hard: HardClauses) -> DetectedSchedule:
    """Detect machines, cumulative resources and calendars, and add their global constraints."""
    forms: KnownForms = {}
    machines, implied, setup_terms = find_machines(hard, forms)
    find_cumulative(hard)
    starts = (start.variable for start in _start_times(hard) if type(start) is Term)
    find_calendars(hard, forms, filter(None, starts))
    clauses = [c for c in hard.clauses if hard.is_needed(c) and c not in implied]
    return DetectedSchedule(machines, clauses, hard.other_constraints(), setup_terms)


def _start_times(hard: HardClauses) -> Iterator[Operand]:
    for _, arguments in hard.required_globals(no_overlap.OPERATOR):
        yield from arguments[::2]
    for _, arguments in hard.required_globals(cumulative.OPERATOR):
        yield from arguments[1::3]


def may_be_schedule(problem: Problem) -> bool:
    """Test quickly, on a sample of the constraints, whether some tasks share a resource."""
    hard = sampled_clauses(problem)
    if list(_start_times(hard)) or any(map(as_capacity_row, hard.clauses)):
        return True
    return bool(find_machines(hard, {}).machines)
