"""Finds the global constraints that a model spells out."""

from weakref import WeakKeyDictionary

from scspl.base.collector import collector_paused
from scspl.core import Problem
from scspl.core.expressions.operators import OPERATORS
from scspl.transform.detection.alldifferent import find_alldifferent
from scspl.transform.detection.boxes import find_boxes
from scspl.transform.detection.clauses import HardClauses
from scspl.transform.detection.reformulation import Reformulation
from scspl.transform.detection.schedules import find_schedule
from scspl.transform.detection.successors import find_successors
from scspl.transform.detection.tours import find_circuits

__all__ = ["Reformulation", "with_globals"]

_DONE: WeakKeyDictionary[Problem, dict[bool, Reformulation]] = WeakKeyDictionary()


@collector_paused()
def with_globals(problem: Problem, *, every_solution: bool) -> Reformulation:
    """Unless `every_solution` is wanted, it need keep only one assignment of each level."""
    done = _DONE.setdefault(problem, {})
    if every_solution not in done:
        hard = HardClauses(problem)
        find_alldifferent(hard)
        find_boxes(hard)
        schedule = find_schedule(hard)
        find_successors(hard)
        found = find_circuits(hard, every_solution)
        names = {term.operation for clause in hard.clauses if (term := clause.required)}
        names |= {"circuit"} if found.tours else set()
        done[every_solution] = found._replace(
            globals={name for name in names if OPERATORS[name].is_global}, schedule=schedule
        )
    return done[every_solution]
