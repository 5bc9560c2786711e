"""Structure detection: finds global constraints that a model has written as simpler constraints.

`with_globals` takes a problem and returns an equivalent one in which, for example, disjunctions on
pairs of tasks have become a `no_overlap`. Each detector reads and changes the same `HardClauses`.
"""

from weakref import WeakKeyDictionary

from scspl.base.collector import collector_paused
from scspl.core import Problem
from scspl.transform.detection.alldifferent import find_alldifferent
from scspl.transform.detection.boxes import find_boxes
from scspl.transform.detection.clauses import HardClauses
from scspl.transform.detection.reformulation import Reformulation
from scspl.transform.detection.schedules import find_schedule
from scspl.transform.detection.successors import find_successors
from scspl.transform.detection.tours import find_circuits

__all__ = ["Reformulation", "with_globals"]

_CACHE: WeakKeyDictionary[Problem, dict[bool, Reformulation]] = WeakKeyDictionary()


@collector_paused()
def with_globals(problem: Problem, *, every_solution: bool) -> Reformulation:
    """Run all detectors. Unless `every_solution` is set, they may break symmetries."""
    cached = _CACHE.setdefault(problem, {})
    if every_solution not in cached:
        hard = HardClauses(problem)
        find_alldifferent(hard)
        find_boxes(hard)
        schedule = find_schedule(hard)
        find_successors(hard)
        result = find_circuits(hard, every_solution)
        names = {*hard.globals, "circuit"} if result.tours else set(hard.globals)
        cached[every_solution] = result._replace(globals=names, schedule=schedule)
    return cached[every_solution]
