"""The local searches on schedules, and the choice of the searches that suit a model.

All searches but `PlainHillClimbing` are wrappers of the kernels in `engine/schedules`. A timetable
has each task's start and mode. A `Turn` is the interval of time that a search may use.
"""

import math
import random
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np

from scspl import engine
from scspl.solvers.anytime.clock import Turn
from scspl.solvers.anytime.scalarisation import ScalarRun
from scspl.solvers.anytime.schedules.arrays import schedule_arrays
from scspl.solvers.anytime.schedules.list_scheduling import perturbed
from scspl.solvers.anytime.schedules.model import CostedTimetable, ScheduleModel, Tails, Timetable
from scspl.solvers.tuning.anytime import AnytimeTuning

Slices = Iterator[tuple[int, CostedTimetable | None]]
"""For each slice of a run: its work, and the run's best timetable if that has changed."""

_PLAIN_WORK = 4000
"""Placing one task in plain Python takes as long as this much work in the engine."""


class ScheduleSearch(ABC):
    """A local search that improves a timetable."""

    moves = 0

    @abstractmethod
    def run(self, start: Timetable, turn: Turn) -> Slices: ...


class PlainHillClimbing(ScheduleSearch):
    """Changes priorities and modes at random, and keeps each timetable that is no worse."""

    def __init__(self, model: ScheduleModel, seed: int) -> None:
        self.model, self._random = model, random.Random(seed)

    def run(self, start: Timetable, turn: Turn) -> Slices:
        best = self.model.with_costs(start)
        while turn.left > 0:
            found = perturbed(self.model, best.timetable, self._random)
            self.moves += 1
            yield _PLAIN_WORK * len(start.starts), found if found.costs < best.costs else None
            if found.costs <= best.costs:
                best = found


class _CompiledSearch(ScheduleSearch):
    def __init__(
        self, model: ScheduleModel, tails: Tails, seed: int, tuning: AnytimeTuning, slice_work: int
    ) -> None:
        self.model, self.tuning, self.slice_work = model, tuning, slice_work
        self.decoder = _decoder(model, tails, seed)
        self.kernel = self._new_kernel(tails, seed)

    @abstractmethod
    def _new_kernel(self, tails: Tails, seed: int) -> Any: ...

    def _slices(self, turn: Turn, run_slice: Callable[[], None]) -> Slices:
        seen = -1
        while turn.left > 0:
            run_slice()
            self.moves, improvements = self.kernel.moves_tried, self.kernel.improvements
            yield self.slice_work, self._best() if improvements != seen else None
            seen = improvements

    def _best(self) -> CostedTimetable:
        order, modes = self.kernel.best_list()
        costs, starts = self.decoder.schedule(order, modes)
        return CostedTimetable(tuple(costs), Timetable(starts, modes))


class TabuSearch(_CompiledSearch):
    def _new_kernel(self, tails: Tails, seed: int) -> Any:
        from scspl.engine.schedules.tabu import ShopTabu

        negative = any(min(map(min, arc.lags)) < 0 for arc in self.model.precedences)
        return ShopTabu(self.decoder, self.tuning.tabu_tenures, self.tuning.tabu_patience, negative)

    def run(self, start: Timetable, turn: Turn) -> Slices:
        self.kernel.load(self.model.activity_list(start.starts), start.modes)
        return self._slices(turn, lambda: self.kernel.run(self.slice_work))


class GeneticSearch(_CompiledSearch):
    def _new_kernel(self, tails: Tails, seed: int) -> Any:
        from scspl.engine.schedules.genetic import ListEvolution

        mirror = _decoder(self.model.mirrored(tails), {}, seed)
        return ListEvolution(self.decoder, mirror, self.tuning.largest_population)

    def run(self, start: Timetable, turn: Turn) -> Slices:
        before = self.decoder.work
        self.kernel.load(self.model.activity_list(start.starts), start.modes)
        # Loading decodes one list, and a child needs three.
        work = max(0, turn.left) * self.tuning.work_per_second
        children = work / (self.decoder.work - before) / 3
        size = round(self.tuning.population_factor * math.sqrt(children))
        return self._slices(turn, lambda: self.kernel.run(self.slice_work, size))


class ListAnnealing(_CompiledSearch):
    _cooled = 0.0

    def _new_kernel(self, tails: Tails, seed: int) -> Any:
        from scspl.engine.schedules.list_annealer import ListAnnealer

        may_wait = np.array(sorted(self.model.costs.may_wait), np.int64)
        return ListAnnealer(self.decoder, np.array(self.model.movable_tasks, np.int64), may_wait)

    def prepare_for_front(self, run: ScalarRun) -> None:
        from scspl.engine.anytime.pareto_set import ParetoSet

        self._cooled, slots = run.cooled, np.array(self.model.costs.criterion_slots, np.int64)
        self.kernel.points = ParetoSet(run.known, 2 * len(self.model.tasks), slots)

    def points(self) -> list[tuple[list[float], Timetable]]:
        count, found = len(self.model.tasks), self.kernel.points.found()
        return [(costs, Timetable(row[:count], row[count:])) for costs, row in found]

    def run(self, start: Timetable, turn: Turn) -> Slices:
        def run_slice() -> None:
            first, last = self.tuning.list_acceptance
            fraction = self._cooled + (1 - self._cooled) * turn.fraction
            self.kernel.run(self.slice_work, first * (last / first) ** fraction)

        self.kernel.load(self.model.activity_list(start.starts), start.modes, start.starts)
        return self._slices(turn, run_slice)

    def _best(self) -> CostedTimetable:
        costs, starts, modes = self.kernel.best_schedule()
        return CostedTimetable(tuple(costs), Timetable(starts, modes))


def _decoder(model: ScheduleModel, tails: Tails, seed: int) -> Any:
    from scspl.engine.schedules.decoder import Decoder

    return Decoder(schedule_arrays(model, tails), seed)


def suitable_searches(
    model: ScheduleModel, seed: int, tuning: AnytimeTuning, slice_work: int
) -> list[ScheduleSearch]:
    """Annealing suits every model. For a makespan, a more specialised search comes first."""
    if not engine.available():
        return [PlainHillClimbing(model, seed)]
    kinds: list[type[_CompiledSearch]] = [ListAnnealing]
    tails = model.costs.makespan_tails(model.members)
    groups = zip(model.members, model.groups, strict=True)
    shared_modes = any(len(tasks) > 1 and modes.count > 1 for tasks, modes in groups)
    if tails and not shared_modes and not model.costs.may_wait:
        kinds.insert(0, TabuSearch if _is_shop(model) else GeneticSearch)
    return [kind(model, tails or {}, seed, tuning, slice_work) for kind in kinds]


def _is_shop(model: ScheduleModel) -> bool:
    """Whether the model meets the conditions of `engine/schedules/tabu.py`, and has no calendar."""
    return all(resource.capacity is None for resource in model.resources) and all(
        len(option.windows) <= 1
        and (len(option.uses) == 1 or (not option.uses and len(task.options) == 1))
        and not any(use.offset for use in option.uses)
        for task in model.tasks
        for option in task.options
    )
