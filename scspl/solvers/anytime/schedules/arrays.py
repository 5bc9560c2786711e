"""Converts a `ScheduleModel` to the arrays that `engine/schedules` reads.

Rows refer to ranges of rows in other arrays. `numbers` holds the lags, set-ups and reserved loads.
"""

import math
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from itertools import accumulate

import numpy as np

from scspl.engine.schedules import NO_LAG, CostKind, ScheduleArrays
from scspl.semirings.coding import Array
from scspl.solvers.anytime.schedules.cost_graph import CostGraph, CostNode
from scspl.solvers.anytime.schedules.model import (
    ScheduleModel,
    SharedResource,
    TaskOption,
    TaskPrecedence,
)

Tails = Mapping[int, Sequence[float]]
"""For each task, the time from its start to the makespan; see `CostGraph.makespan_tails`."""


def _table(rows: Sequence[Sequence[float]], width: int, kind: type = np.int64) -> Array:
    return np.array(rows, dtype=kind).reshape(len(rows), width)


def schedule_arrays(model: ScheduleModel, tails: Tails) -> ScheduleArrays:
    tasks: list[Sequence[int]] = []
    options: list[Sequence[int]] = []
    windows: list[Sequence[int]] = []
    uses: list[Sequence[int]] = []
    arcs: list[Sequence[int]] = []
    numbers: list[int] = []
    window_rows: dict[tuple[tuple[int, int], ...], tuple[int, int]] = {}
    first_lags = {}
    for precedence in model.precedences:
        first_lags[id(precedence)] = len(numbers)
        numbers += [lag for row in precedence.lags for lag in row]
    groups, jobs = _rings(model.members), _rings(model.jobs)
    for number, task in enumerate(model.tasks):
        first_option, first_in = len(options), len(arcs)
        task_tails = tails.get(number, [NO_LAG])
        for mode, option in enumerate(task.options):
            if (shared := tuple(option.windows)) not in window_rows:
                window_rows[shared] = len(windows), len(windows) + len(shared)
                windows += shared
            span = max((use.offset + use.length for use in option.uses), default=0)
            mask = sum({1 << use.resource % 63 for use in option.uses})
            tail = math.ceil(task_tails[mode % len(task_tails)])
            rows = len(uses), len(uses) + len(option.uses)
            # The ranges of windows and uses, the end of the last use, the tail, and resource bits.
            options.append((*window_rows[shared], *rows, span, tail, mask))
            uses += option.uses
        arcs += [(p.before, first_lags[id(p)], *_strides(p)[::-1]) for p in model.incoming[number]]
        first_out = len(arcs)
        arcs += [(p.after, first_lags[id(p)], *_strides(p)) for p in model.outgoing[number]]
        # A task has its options, its incoming and outgoing arcs, and the next task that shares its
        # mode and its job.
        rows = first_in, first_out
        tasks.append(
            (first_option, len(task.options), *rows, len(arcs), groups[number], jobs[number])
        )
    resources = _resources(model, uses, numbers)
    nodes, operands, tables = _cost_rows(model.costs)
    return ScheduleArrays(
        _table(tasks, 7), _table(options, 7), _table(windows, 2), _table(uses, 4), _table(arcs, 4),
        _table(resources, 6), _table(nodes, 3), _table(operands, 3, float),
        np.array(numbers, dtype=np.int64), np.array(tables, dtype=float), len(model.costs.totals),
    )  # fmt: skip


def _strides(precedence: TaskPrecedence) -> tuple[int, int]:
    """The strides in the table of lags: for the earlier task's mode, and for the later task's."""
    rows, columns = len(precedence.lags), len(precedence.lags[0])
    return columns * (rows > 1), int(columns > 1)


def _rings(parts: Iterable[Sequence[int]]) -> dict[int, int]:
    """For each task, the next task of its part. The last task is followed by the first."""
    return {part[at - 1]: task for part in parts for at, task in enumerate(part)}


def _resources(
    model: ScheduleModel, uses: Sequence[Sequence[int]], numbers: list[int]
) -> list[Sequence[int]]:
    """The rows of the resources. Their tables are added to `numbers`."""
    sizes = [len(resource.setups) for resource in model.resources]
    for number, _, _, amount in uses:
        if model.resources[number].capacity is None:
            sizes[number] = max(sizes[number], amount + 1)
        else:
            sizes[number] += 1
    rows: list[Sequence[int]] = []
    for resource, size, longest in zip(model.resources, sizes, model.longest_setups, strict=True):
        first_setup = len(numbers)
        numbers += [setup for row in resource.setups for setup in row]
        first_reserved = len(numbers)
        numbers += _reserved_steps(resource)
        capacity = -1 if resource.capacity is None else resource.capacity
        rows.append((capacity, size, first_setup, longest, first_reserved, len(numbers)))
    return rows


def _reserved_steps(resource: SharedResource) -> list[int]:
    changes = Counter[int]()
    for start, length, need in resource.reserved:
        changes[start] += need
        changes[start + length] -= need
    times = sorted(changes)
    loads = accumulate(changes[time] for time in times)
    return [number for step in zip(times, loads, strict=True) for number in step]


def _cost_rows(graph: CostGraph) -> tuple[list[Sequence[int]], list[Sequence[float]], list[float]]:
    nodes: list[Sequence[int]] = []
    operands: list[Sequence[float]] = []
    tables: list[float] = []
    for node in (*graph.nodes, *(CostNode(CostKind.SUM, [total]) for total in graph.totals)):
        if node.kind is CostKind.TABLE:
            nodes.append((node.kind, len(tables), node.task))
            tables += node.table
        else:
            nodes.append((node.kind, len(operands), len(operands) + len(node.operands)))
            operands += node.operands
    return nodes, operands, tables


def mirrored(model: ScheduleModel, tails: Tails) -> ScheduleModel:
    """The same tasks with time running backwards from the makespan, so that each start is negated.
    A task's tail becomes its release date. Windows and fixed tasks are left out."""
    tasks = []
    for number, task in enumerate(model.tasks):
        releases, options = tails.get(number, [0]), []
        for mode, option in enumerate(task.options):
            uses = [use._replace(offset=-use.offset - use.length) for use in option.uses]
            options.append(TaskOption([(math.ceil(releases[mode % len(releases)]), -NO_LAG)], uses))
        tasks.append(task._replace(options=options))
    return ScheduleModel(
        model.problem,
        tasks,
        model.groups,
        [
            TaskPrecedence(p.after, p.before, list(zip(*p.lags, strict=True)))
            for p in model.precedences
        ],
        [SharedResource(r.capacity, list(zip(*r.setups, strict=True))) for r in model.resources],
        model.costs,
    )
