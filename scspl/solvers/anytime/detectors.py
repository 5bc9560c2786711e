"""Chooses the specialised heuristics for a problem that is a packing or a schedule."""

from scspl.core import Problem
from scspl.solvers.anytime.packing.reading import read_packing
from scspl.solvers.anytime.packing.structure import PackingStructure
from scspl.solvers.anytime.schedules.reading import read_schedule
from scspl.solvers.anytime.schedules.structure import ScheduleStructure
from scspl.solvers.anytime.structures import ProblemStructure


def recognised_structure(problem: Problem) -> ProblemStructure | None:
    """A reader returns None, and quickly, unless it can describe every variable and constraint."""
    if packing := read_packing(problem):
        return PackingStructure(packing)
    schedule = read_schedule(problem)
    return ScheduleStructure(schedule) if schedule else None
