"""The heuristics for a `ScheduleModel`: priority rules for a first solution, and local search."""

import copy
import statistics
from dataclasses import dataclass
from functools import partial

from scspl import engine
from scspl.base.resumable import Resumable
from scspl.core import Assignment
from scspl.solvers.anytime.clock import Turn, Work
from scspl.solvers.anytime.scalarisation import ScalarRun
from scspl.solvers.anytime.schedules.list_scheduling import by_priority_rules
from scspl.solvers.anytime.schedules.model import CostedTimetable, ScheduleModel
from scspl.solvers.anytime.schedules.searches import (
    ListAnnealing,
    ScheduleSearch,
    suitable_searches,
)
from scspl.solvers.anytime.structures import CostedAssignment, Improver, Point, ProblemStructure
from scspl.solvers.search import Search
from scspl.solvers.tuning.anytime import AnytimeTuning

_FEW_TIMES = 200
"""If tasks may gain by waiting, and the median domain of the times is no larger than this, the
general local search on variables does better than local search on task orders."""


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
        self._first: CostedTimetable | None = None
        """The best result of the priority rules. It may violate hard constraints."""

    def first_solution(self, search: Search) -> Resumable[Assignment | None]:
        for found in by_priority_rules(self.model):
            self._first = min(self._first or found, found)
            search.check(len(self.model.tasks))
            yield
        assert self._first is not None
        return None if self._first.costs[0] else self.model.assignment(self._first.timetable)

    def improver(
        self, seed: int, tuning: AnytimeTuning, slice_work: int, run: ScalarRun | None = None
    ) -> Improver:
        model, first = self.model, self._first or next(by_priority_rules(self.model))
        if run:
            model = copy.copy(model)
            model.costs = model.costs.scalarised(run.scalarisation)
            cost = model.with_costs(first.timetable).costs[1]
            first = CostedTimetable((first.costs[0], cost), first.timetable)
        searches = suitable_searches(model, seed, tuning, slice_work)
        if run and isinstance(searches[-1], ListAnnealing):
            searches[-1].prepare_for_front(run)
        return ScheduleImprover(model, searches, first, tuning)


@dataclass(eq=False)
class ScheduleImprover(Improver):
    """Divides the time of each run (its `turn`) between one or two searches: equally in a short
    run, and otherwise mostly to the search that did best."""

    model: ScheduleModel
    searches: list[ScheduleSearch]
    """The search that did best in the last run is first."""
    incumbent: CostedTimetable
    tuning: AnytimeTuning

    def run(self, start: Assignment | None, turn: Turn) -> Work:
        if start is not None:
            given = self.model.with_costs(self.model.timetable(start))
            self.incumbent = min(self.incumbent, given)
        origin, tuning = self.incumbent, self.tuning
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
        found = [p for s in self.searches if isinstance(s, ListAnnealing) for p in s.points()]
        graph, (costs, timetable) = self.model.costs, self.incumbent
        if not costs[0]:
            slots = graph.evaluate(*timetable)
            found.append(([slots[at] for at in graph.criterion_slots], timetable))
        return [Point(costs, partial(self.model.assignment, times)) for costs, times in found]

    def _keep_if_best(self, found: CostedTimetable) -> None:
        if found.costs < self.incumbent.costs:
            self.incumbent = found
            violation, *costs = found.costs
            if not violation:
                self.best = CostedAssignment(tuple(costs), self.model.assignment(found.timetable))
