"""Reads the machines and the cumulative resources of a schedule, and how each task uses them in
each of its modes (the assignments of its variables other than times)."""

import math
from collections.abc import Iterator, Sequence
from itertools import combinations
from typing import Any, NamedTuple

from scspl.base.errors import UnsupportedError
from scspl.base.numbers import Finite, is_finite
from scspl.core import Variable
from scspl.core.expressions import patterns
from scspl.core.expressions.kinds import finite
from scspl.core.expressions.patterns import Literal
from scspl.core.expressions.terms import Operand, Term, variables_of
from scspl.core.expressions.types import type_of
from scspl.core.globals import cumulative, no_overlap
from scspl.core.globals.tasks import grouped
from scspl.solvers.anytime.schedules.model import ResourceUse, SharedResource
from scspl.solvers.anytime.schedules.variables import TaskVariables
from scspl.transform.detection.calendars import Calendar, is_time
from scspl.transform.detection.inequalities import KnownForms, cached_form
from scspl.transform.detection.machines import DisjunctiveResource


class Demand(NamedTuple):
    """A task's use of a resource. The task is present where `guard` holds."""

    time: Variable
    start: Term
    guard: Operand
    length: Operand
    extra: Finite = 0
    """A constant that is added to the length."""
    need: Operand = 1

    def variables(self) -> list[Variable]:
        terms = self.start, self.guard, self.length, self.need
        return [variable for term in terms for variable in variables_of(term)]


class StatedResource(NamedTuple):
    """A resource as the model states it. The capacity of a machine is None."""

    demands: list[Demand]
    capacity: Finite | None = None
    reserved: Sequence[tuple[Finite, Finite, Finite]] = ()
    """The start, length and need of each fixed task."""
    setups: Sequence[Sequence[Finite]] | None = None
    """Only for a machine that was stated pair by pair, where a task of no length counts too."""


def of_machine(machine: DisjunctiveResource, forms: KnownForms) -> StatedResource:
    demands = [
        Demand(_time_in(start, forms), start, guard, rest or 0, constant)
        for (start, guard), (constant, rest) in zip(machine.tasks, machine.lengths, strict=True)
    ]
    return StatedResource(demands, setups=machine.setups)


def of_global(term: Term | None, forms: KnownForms) -> StatedResource | None:
    """The resource of a `no_overlap` or a `cumulative`; None for any other term."""
    capacity: Finite | None = None
    rows: Sequence[Sequence[Any]]
    if (tasks := patterns.global_arguments(term, no_overlap.OPERATOR)) is not None:
        rows = [(*pair, 1) for pair in grouped(tasks, 2)]
    elif arguments := patterns.global_arguments(term, cumulative.OPERATOR):
        if not is_finite(limit := arguments[0]) or limit < 0:
            raise UnsupportedError("needs a constant capacity of at least 0")
        capacity, rows = limit, grouped(arguments[1:], 3)
    else:
        return None
    demands, reserved = [], []
    for start, length, need in rows:
        is_numeric = all(type_of(part).numeric for part in (start, length, need))
        if not is_numeric or type_of(need).low < 0:
            raise UnsupportedError("needs numeric tasks with demands of at least 0")
        if type(start) is Term:
            guard: Operand = True
            if (optional := patterns.as_conditional(length)) and optional[2] == 0:
                guard, length, _ = optional
            demands.append(Demand(_time_in(start, forms), start, guard, length, 0, need))
        elif Term in (type(length), type(need)):
            raise UnsupportedError("needs constant lengths and demands for fixed tasks")
        elif length > 0:
            reserved.append((start, length, need))
    return StatedResource(demands, capacity, reserved)


def _time_in(start: Term, forms: KnownForms) -> Variable:
    atoms = cached_form(start, forms)[1].items()
    found = [v for atom, weight in atoms if weight == 1 and (v := atom.variable) and is_time(v)]
    if not found:
        raise UnsupportedError("needs a time variable in each start")
    return max(found, key=lambda variable: variable.size)


class _ModeDemand(NamedTuple):
    """A demand in one mode. `demand_id` is the demand's index in its resource, and `offset` is the
    time from the start of the task."""

    task: int
    mode: int
    demand_id: int
    offset: int
    length: int
    need: Finite


class ResourceReader:
    def __init__(self, variables: TaskVariables, calendars: Sequence[Calendar]) -> None:
        self.variables, self.calendars = variables, calendars
        self.resources: list[SharedResource] = []
        self.uses = [[list[ResourceUse]() for _ in range(c.modes.count)] for c in calendars]
        """By task and mode."""

    def add(self, stated: StatedResource) -> None:
        """Add a resource. A cumulative resource that never fits two tasks becomes a machine."""
        rows, capacity = list(self._by_mode(stated)), stated.capacity
        needs = [*(row.need for row in rows), *(need for _, _, need in stated.reserved)]
        for row in rows:
            if capacity is not None and row.need > capacity:
                self._exclude(row, [(-math.inf, math.inf)])
        # Times are integers, so a fixed task blocks every unit of time that it touches.
        fixed = [(math.floor(s), math.ceil(s + n), need) for s, n, need in stated.reserved if need]
        if capacity is None or all(2 * need > capacity for need in needs):
            setups = [list(map(math.ceil, row)) for row in stated.setups or ()]
            resource = SharedResource(None, setups if any(map(any, setups)) else ())
            for row in rows:
                end = row.offset + row.length
                self._exclude(row, [(a - end + 1, b - row.offset - 1) for a, b, _ in fixed])
                self._add_use(row, setup_index=row.demand_id)
        else:
            scale = math.lcm(*(need.denominator for need in needs))
            if capacity * scale >= 2**60:
                raise UnsupportedError("needs a smaller capacity")
            reserved = [(a, b - a, int(min(need, capacity) * scale)) for a, b, need in fixed]
            resource = SharedResource(math.floor(capacity * scale), (), reserved)
            for row in rows:
                self._add_use(row, demand=int(min(row.need, capacity) * scale))
        self.resources.append(resource)

    def _add_use(self, row: _ModeDemand, demand: int = 0, setup_index: int = 0) -> None:
        use = ResourceUse(len(self.resources), row.offset, row.length, demand, setup_index)
        self.uses[row.task][row.mode].append(use)

    def check_tasks(self) -> None:
        """Refuse a task whose uses of one resource overlap, as the searches do not check that."""
        for uses in (uses for by_mode in self.uses for uses in by_mode):
            for a, b in combinations(uses, 2):
                if a.resource == b.resource and not self._are_apart(*sorted([a, b])):
                    raise UnsupportedError("needs a task's uses of a resource to be apart")

    def _are_apart(self, first: ResourceUse, second: ResourceUse) -> bool:
        setups = self.resources[first.resource].setups
        setup = setups[first.setup_index][second.setup_index] if setups else 0
        return first.offset + first.length + setup <= second.offset

    def _exclude(self, row: _ModeDemand, ranges: list[tuple[float, float]]) -> None:
        """Forbid these ranges of start times for the row's task, in the row's mode only."""
        calendar = self.calendars[row.task]
        calendar.exclude(ranges if mode == row.mode else [] for mode in range(calendar.modes.count))

    def _by_mode(self, stated: StatedResource) -> Iterator[_ModeDemand]:
        for demand_id, demand in enumerate(stated.demands):
            task = self.variables.task_of[demand.time]
            present = [demand.guard is True] * self.calendars[task].modes.count
            if type(demand.guard) is Term:
                if any(v in self.variables.task_of for v in variables_of(demand.guard)):
                    raise UnsupportedError("needs a task's presence to depend only on its mode")
                present = self.calendars[task].modes.truths(Literal(demand.guard, True))
            offsets = self._offsets(task, demand.start, 1)
            lengths, needs = (self._offsets(task, part, 0) for part in (demand.length, demand.need))
            pairwise = stated.setups is not None
            for mode, (offset, need) in enumerate(zip(offsets, needs, strict=True)):
                length = lengths[mode] + demand.extra
                if present[mode] and pairwise and length < 0:
                    raise UnsupportedError("needs lengths of at least 0")
                if present[mode] and need and (pairwise or length > 0):
                    first, last = math.floor(offset), math.ceil(offset + length)
                    yield _ModeDemand(task, mode, demand_id, first, last - first, need)

    def _offsets(self, task: int, value: Operand, weight: int) -> list[Finite]:
        """The value, which must be `weight * start + offset`, as that offset in each mode."""
        calendar = self.calendars[task]
        if type(value) is not Term:
            return [finite(value)] * calendar.modes.count
        times = (v for v in variables_of(value) if v in self.variables.task_of)
        if not value.type.numeric or not all(variable in calendar.times for variable in times):
            raise UnsupportedError("needs numbers that depend on one task only")
        constant, atoms = cached_form(value, self.variables.forms)
        if (slope := calendar.slope(atoms)) is None or slope.weight != weight:
            raise UnsupportedError("needs offsets and lengths that depend only on the mode")
        return [constant + offset for offset in slope.offsets]
