"""The local searches on schedules, and the choice of those that suit a model.

All but `PlainHillClimbing` are wrappers of the kernels in `engine/schedules`.
"""

import math
import random
from abc import ABC, abstractmethod
from collections.abc import Iterator
from typing import TYPE_CHECKING, Any

from scspl import engine
from scspl.solvers.anytime.clock import Turn
from scspl.solvers.anytime.scalarisation import ScalarRun
from scspl.solvers.anytime.schedules.arrays import Tails, mirrored, schedule_arrays
from scspl.solvers.anytime.schedules.list_scheduling import RatedTimetable, perturbed, rated
from scspl.solvers.anytime.schedules.model import ScheduleModel, Timetable
from scspl.solvers.tuning.anytime import AnytimeTuning

if TYPE_CHECKING:
    from scspl.engine.schedules.decoder import Decoder

Slices = Iterator[tuple[int, RatedTimetable | None]]
"""For each slice of a run: its work, and the run's best timetable if that has changed."""

_PLAIN_WORK = 4000
"""Placing one task in plain Python takes as long as this much work in the engine."""


class ScheduleSearch(ABC):
    """A local search that improves a timetable."""

    moves = 0

    @abstractmethod
    def run(self, start: Timetable, turn: Turn) -> Slices: ...

    def prepare_for_front(self, run: ScalarRun) -> None:
        """A search that can collect non-dominated solutions does so from now on."""
        return

    def points(self) -> list[tuple[list[float], Timetable]]:
        """The collected solutions, each with the costs of its criteria."""
        return []


class PlainHillClimbing(ScheduleSearch):
    """Changes priorities and modes at random, and keeps each timetable that is no worse."""

    def __init__(self, model: ScheduleModel, seed: int) -> None:
        self.model, self._random = model, random.Random(seed)

    def run(self, start: Timetable, turn: Turn) -> Slices:
        best = rated(self.model, start)
        while turn.left > 0:
            found = perturbed(self.model, best.timetable, self._random)
            self.moves += 1
            yield _PLAIN_WORK * len(start.starts), found if found.costs < best.costs else None
            if found.costs <= best.costs:
                best = found


class _CompiledSearch(ScheduleSearch):
    kernel: Any
    """It has `load`, `best_list`, `improvements` and `moves_tried`."""

    def __init__(
        self, model: ScheduleModel, tails: Tails, seed: int, tuning: AnytimeTuning, slice_work: int
    ) -> None:
        self.model, self.tuning, self.slice_work = model, tuning, slice_work
        self.decoder = _decoder(model, tails, seed)
        self.kernel = self._new_kernel(tails, seed)

    @abstractmethod
    def _new_kernel(self, tails: Tails, seed: int) -> object: ...

    @abstractmethod
    def _run_slice(self, turn: Turn) -> None: ...

    def _load(self, start: Timetable, turn: Turn) -> None:
        self.kernel.load(self.model.activity_list(start.starts), start.modes)

    def _best(self) -> RatedTimetable:
        order, modes = self.kernel.best_list()
        costs, starts = self.decoder.schedule(order, modes)
        return RatedTimetable(tuple(costs), Timetable(starts, modes))

    def run(self, start: Timetable, turn: Turn) -> Slices:
        seen = self.kernel.improvements
        self._load(start, turn)
        while turn.left > 0:
            self._run_slice(turn)
            self.moves, improvements = self.kernel.moves_tried, self.kernel.improvements
            yield self.slice_work, self._best() if improvements != seen else None
            seen = improvements


class TabuSearch(_CompiledSearch):
    def _new_kernel(self, tails: Tails, seed: int) -> object:
        from scspl.engine.schedules.tabu import ShopTabu

        tuning = self.tuning
        negative = any(min(map(min, arc.lags)) < 0 for arc in self.model.precedences)
        return ShopTabu(self.decoder, tuning.tabu_tenures, tuning.tabu_patience, negative)

    def _run_slice(self, turn: Turn) -> None:
        self.kernel.run(self.slice_work)


class GeneticSearch(_CompiledSearch):
    _size = 0

    def _new_kernel(self, tails: Tails, seed: int) -> object:
        from scspl.engine.schedules.genetic import ListEvolution

        mirror = _decoder(mirrored(self.model, tails), {}, seed)
        return ListEvolution(self.decoder, mirror, self.tuning.largest_population)

    def _load(self, start: Timetable, turn: Turn) -> None:
        before = self.decoder.work
        super()._load(start, turn)
        # Loading decodes one list, and a child needs three.
        work = max(0, turn.left) * self.tuning.work_per_second
        children = work / (self.decoder.work - before) / 3
        self._size = round(self.tuning.population_factor * math.sqrt(children))

    def _run_slice(self, turn: Turn) -> None:
        self.kernel.run(self.slice_work, self._size)


class ListAnnealing(_CompiledSearch):
    _cooled = 0.0

    def prepare_for_front(self, run: ScalarRun) -> None:
        from scspl.engine.anytime.pareto_set import ParetoSet

        self._cooled, self._visited = run.cooled, ParetoSet(run.known, 2 * len(self.model.tasks))
        self.kernel.collect(self._visited, self.model.costs.criterion_slots)

    def points(self) -> list[tuple[list[float], Timetable]]:
        count, found = len(self.model.tasks), self._visited.found()
        return [(costs, Timetable(row[:count], row[count:])) for costs, row in found]

    def _new_kernel(self, tails: Tails, seed: int) -> object:
        from scspl.engine.schedules.list_annealer import ListAnnealer

        model = self.model
        return ListAnnealer(self.decoder, model.movable_tasks, sorted(model.costs.waiting))

    def _load(self, start: Timetable, turn: Turn) -> None:
        self.kernel.load(self.model.activity_list(start.starts), start.modes, start.starts)

    def _run_slice(self, turn: Turn) -> None:
        first, last = self.tuning.list_acceptance
        fraction = self._cooled + (1 - self._cooled) * turn.fraction
        self.kernel.run(self.slice_work, first * (last / first) ** fraction)

    def _best(self) -> RatedTimetable:
        costs, starts, modes = self.kernel.best_schedule()
        return RatedTimetable(tuple(costs), Timetable(starts, modes))


def _decoder(model: ScheduleModel, tails: Tails, seed: int) -> "Decoder":
    from scspl.engine.schedules.decoder import Decoder

    return Decoder(schedule_arrays(model, tails), seed)


def suitable_searches(
    model: ScheduleModel, seed: int, tuning: AnytimeTuning, slice_work: int
) -> list[ScheduleSearch]:
    """Annealing takes every model. For a makespan, a more specialised search comes before it."""
    if not engine.available():
        return [PlainHillClimbing(model, seed)]
    kinds: list[type[_CompiledSearch]] = [ListAnnealing]
    tails = model.costs.makespan_tails(model.members)
    shared_modes = any(
        len(tasks) > 1 and modes.count > 1
        for tasks, modes in zip(model.members, model.groups, strict=True)
    )
    if tails and not shared_modes and not model.costs.waiting:
        kinds.insert(0, TabuSearch if _is_shop(model) else GeneticSearch)
    return [kind(model, tails or {}, seed, tuning, slice_work) for kind in kinds]


def _is_shop(model: ScheduleModel) -> bool:
    """Whether the model meets the conditions of `engine/schedules/tabu.py`, and has no calendar."""
    return all(resource.capacity is None for resource in model.resources) and all(
        len(option.windows) <= 1
        and (len(task.options) > 1) <= len(option.uses) <= 1
        and not any(use.offset for use in option.uses)
        for task in model.tasks
        for option in task.options
    )
