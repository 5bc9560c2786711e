"""The heuristics for a `ScheduleModel`: priority rules for a first solution, and local search."""

import copy
import statistics
from functools import partial

from scspl import engine
from scspl.base.resumable import Resumable
from scspl.core import Assignment
from scspl.solvers.anytime.clock import Turn
from scspl.solvers.anytime.scalarisation import ScalarRun
from scspl.solvers.anytime.schedules.list_scheduling import RatedTimetable, by_priority_rules, rated
from scspl.solvers.anytime.schedules.model import ScheduleModel
from scspl.solvers.anytime.schedules.searches import ScheduleSearch, suitable_searches
from scspl.solvers.anytime.structures import (
    CostedAssignment,
    Improver,
    Point,
    ProblemStructure,
    Work,
)
from scspl.solvers.search import Search
from scspl.solvers.tuning.anytime import AnytimeTuning

_FEW_TIMES = 200
"""If delaying a task can lower the cost, and the median domain size of the time variables is at
most this number, the general local search on variables does better than local search on task
orders."""


class ScheduleStructure(ProblemStructure):
    construction = "list scheduling"
    local_search = "local search on task orders"
    needs_engine = False

    def __init__(self, model: ScheduleModel) -> None:
        self.model, costs = model, model.costs
        times = [variable.size for task in model.tasks for variable in task.times]
        can_wait = engine.available() and statistics.median(times) > _FEW_TIMES
        # Whether the general local search, on the problem's expression graph, is not needed.
        self.replaces_graph = costs.is_regular or (costs.is_complete and can_wait)
        self._first: RatedTimetable | None = None
        """The best result of the priority rules. It may violate hard constraints."""

    def first_solution(self, search: Search) -> Resumable[Assignment | None]:
        for found in by_priority_rules(self.model):
            self._first = min(self._first or found, found)
            search.check(len(self.model.tasks))
            yield
        assert self._first is not None
        return None if self._first.costs[0] else self.model.assignment(self._first.timetable)

    def improver(self, seed: int, tuning: AnytimeTuning, slice_work: int) -> Improver:
        searches = suitable_searches(self.model, seed, tuning, slice_work)
        first = self._first or next(by_priority_rules(self.model))
        return ScheduleImprover(self.model, searches, first, tuning)

    def scalar_improver(
        self, run: ScalarRun, seed: int, tuning: AnytimeTuning, slice_work: int
    ) -> Improver:
        model = copy.copy(self.model)
        model.costs = model.costs.scalarised(run.scalarisation)
        searches = suitable_searches(model, seed, tuning, slice_work)
        for search in searches:
            search.prepare_for_front(run)
        (violation, *_), timetable = self._first or next(by_priority_rules(self.model))
        first = RatedTimetable((violation, rated(model, timetable).costs[1]), timetable)
        return ScheduleImprover(model, searches, first, tuning)


class ScheduleImprover(Improver):
    """Divides the time of each run (its `turn`) between one or two searches: equally in a short
    run, and otherwise mostly to the search that did best."""

    def __init__(
        self, model: ScheduleModel, searches: list[ScheduleSearch], first: RatedTimetable,
        tuning: AnytimeTuning,
    ) -> None:  # fmt: skip
        self.model, self.tuning = model, tuning
        self.searches = searches
        """The search that did best in the last run is first."""
        self._best_timetable = first

    def run(self, start: Assignment | None, turn: Turn) -> Work:
        if start is not None:
            given = rated(self.model, self.model.timetable(start))
            self._best_timetable = min(self._best_timetable, given)
        origin, tuning = self._best_timetable, self.tuning
        share = 0.5 if turn.left <= tuning.schedule_comparison else 1 - tuning.weaker_share
        reached = dict.fromkeys(self.searches, origin.costs)
        for search in self.searches:
            part = turn if search is self.searches[-1] else turn.part(share)
            for work, found in search.run(origin.timetable, part):
                self.moves = sum(method.moves for method in self.searches)
                if found:
                    reached[search] = min(reached[search], found.costs)
                    self._keep_if_best(found)
                yield work
        self.searches.sort(key=reached.__getitem__)

    def points(self) -> list[Point]:
        found = [point for search in self.searches for point in search.points()]
        graph, (costs, timetable) = self.model.costs, self._best_timetable
        if not costs[0]:
            slots = graph.evaluate(*timetable)
            found.append(([slots[at] for at in graph.criterion_slots], timetable))
        return [Point(costs, partial(self.model.assignment, times)) for costs, times in found]

    def _keep_if_best(self, found: RatedTimetable) -> None:
        if found.costs < self._best_timetable.costs:
            self._best_timetable = found
            violation, *costs = found.costs
            if not violation:
                self.best = CostedAssignment(tuple(costs), self.model.assignment(found.timetable))
