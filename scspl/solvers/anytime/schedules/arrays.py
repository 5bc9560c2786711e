"""Converts a `ScheduleModel` to the arrays that `engine/schedules` reads.

Rows refer to ranges of rows in other arrays. `pool` holds the lags, set-ups and reserved loads.
"""

import math
from collections import Counter
from collections.abc import Iterable, Sequence
from itertools import accumulate

import numpy as np

from scspl.engine.schedules import NO_LAG, CostKind, ScheduleArrays
from scspl.semirings.coding import Array
from scspl.solvers.anytime.schedules.cost_graph import CostGraph, CostNode
from scspl.solvers.anytime.schedules.model import ScheduleModel, Tails, TaskPrecedence


def _table(rows: Sequence[Sequence[float]], width: int, kind: type = np.int64) -> Array:
    return np.array(rows, dtype=kind).reshape(len(rows), width)


def schedule_arrays(model: ScheduleModel, tails: Tails) -> ScheduleArrays:
    """The rows are the structs of `decoder.pxd`. The makespan is at least start plus tail."""
    tasks: list[Sequence[int]] = []
    options: list[Sequence[int]] = []
    windows: list[Sequence[int]] = []
    uses: list[Sequence[int]] = []
    arcs: list[Sequence[int]] = []
    pool: list[int] = []
    window_rows: dict[tuple[tuple[int, int], ...], tuple[int, int]] = {}
    first_lags = {}
    for precedence in model.precedences:
        first_lags[id(precedence)] = len(pool)
        pool += [lag for row in precedence.lags for lag in row]
    groups, jobs = _rings(model.members), _rings(model.jobs)
    for at, task in enumerate(model.tasks):
        first_option, first_in = len(options), len(arcs)
        task_tails = tails.get(at, [NO_LAG])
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
        arcs += [(p.before, first_lags[id(p)], *_strides(p)[::-1]) for p in model.incoming[at]]
        first_out = len(arcs)
        arcs += [(p.after, first_lags[id(p)], *_strides(p)) for p in model.outgoing[at]]
        # A task has its options, its incoming and outgoing arcs, and the next task that shares its
        # mode and its job.
        arc_rows = first_in, first_out, len(arcs)
        tasks.append((first_option, len(task.options), *arc_rows, groups[at], jobs[at]))
    resources = _resources(model, pool)
    nodes, operands, tables = _cost_rows(model.costs)
    return ScheduleArrays(
        _table(tasks, 7), _table(options, 7), _table(windows, 2), _table(uses, 5), _table(arcs, 4),
        _table(resources, 6), _table(nodes, 3), _table(operands, 3, float),
        np.array(pool, dtype=np.int64), np.array(tables, dtype=float), len(model.costs.totals),
    )  # fmt: skip


def _strides(precedence: TaskPrecedence) -> tuple[int, int]:
    """The strides in the table of lags: for the earlier task's mode, and for the later task's."""
    rows, columns = len(precedence.lags), len(precedence.lags[0])
    return (columns if rows > 1 else 0), (1 if columns > 1 else 0)


def _rings(parts: Iterable[Sequence[int]]) -> dict[int, int]:
    """For each task, the next task of its part. The last task is followed by the first."""
    return {part[at - 1]: task for part in parts for at, task in enumerate(part)}


def _resources(model: ScheduleModel, pool: list[int]) -> list[Sequence[int]]:
    """The rows of the resources. Their tables are added to the pool."""
    sizes = [len(resource.setups) for resource in model.resources]
    for use in (use for task in model.tasks for option in task.options for use in option.uses):
        if model.resources[use.resource].capacity is None:
            sizes[use.resource] = max(sizes[use.resource], use.setup_index + 1)
        else:
            sizes[use.resource] += 1
    rows: list[Sequence[int]] = []
    for resource, size, longest in zip(model.resources, sizes, model.longest_setups, strict=True):
        first_setup = len(pool)
        pool += [setup for row in resource.setups for setup in row]
        first_reserved = len(pool)
        pool += _reserved_steps(resource.reserved)
        capacity = -1 if resource.capacity is None else resource.capacity
        rows.append((capacity, size, first_setup, longest, first_reserved, len(pool)))
    return rows


def _reserved_steps(reserved: Iterable[tuple[int, int, int]]) -> list[int]:
    """The time and the new load for each change of the load of the fixed tasks."""
    changes = Counter[int]()
    for start, length, need in reserved:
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
