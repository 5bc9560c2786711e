"""Runs a solver on a *region* (restricted domains) in a worker, and merges the result."""

import math
from collections import Counter
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

from scspl.base.budget import Budget, Stopped, overtime
from scspl.base.errors import Diagnostic
from scspl.base.resumable import Steps
from scspl.core import Assignment, Problem
from scspl.core.goal import Goal, Threshold
from scspl.core.options import OptionValues
from scspl.semirings import Level
from scspl.solvers.interface import Solver
from scspl.solvers.listing import Region
from scspl.solvers.notices import SLOW_SOLVERS
from scspl.solvers.search import Search
from scspl.solvers.start import Start, as_assignment
from scspl.solvers.tuning import Tuning


class Job(NamedTuple):
    """What all tasks share. It is sent to each worker once."""

    problem: Problem
    goal: Goal
    solver: Solver
    options: OptionValues
    tuning: Tuning


class Subtask(NamedTuple):
    region: Region
    bound: Level  # No assignment in the region is better.
    ticks: float  # The limit on deterministic time.
    seed: int = 0
    seconds: float | None = None
    cutoff: Threshold | None = None
    known: Sequence[tuple[Assignment, Level]] = ()
    """Solutions to begin with, such as the front so far in a partial order."""
    start: Start | None = None  # Values to try first.


class TaskResult(NamedTuple):
    complete: bool
    found: list[Assignment]
    bound: Level
    counts: Counter[str]
    facts: dict[str, Any]
    stopped: str | None
    warnings: Sequence[Diagnostic]
    ticks: int


def run_task(job: Job, task: Subtask, relay: Callable[[Search], None] | None = None) -> TaskResult:
    """Solve the task's region within its limits. `relay` is called at each solution or bound."""
    problem = job.problem.restricted(task.region) if task.region else job.problem
    budget = Budget(task.seconds, task.ticks)
    search = Search(problem, job.goal, task.cutoff, budget=budget, seed=task.seed, relay=relay)
    search.tuning = job.tuning
    search.bound, search.start = task.bound, task.start or {}

    def work(search: Search) -> Steps:
        for values, level in task.known:
            search.offer(values, level)
        yield
        return (yield from job.solver.steps(search, job.options))

    try:
        complete, stopped = search.run(work), None
    except Stopped as stop:
        complete, stopped = False, stop.reason
    known = {values for values, _ in task.known}
    found = [values for values in search.archive.witnesses() if values not in known]
    counts, facts, warnings = search.counts, search.facts, search.warnings
    return TaskResult(complete, found, search.bound, counts, facts, stopped, warnings, budget.spent)


def updated(task: Subtask, search: Search) -> Subtask:
    """The task with the search's current cutoff, front and remaining time."""
    seconds = None if search.budget.remaining == math.inf else max(0, search.budget.remaining)
    if search.latest is None or search.latest[0] == as_assignment(search.problem, search.start):
        task = task._replace(start=search.start)  # No better solution is known yet.
    if search.semiring.total:
        return task._replace(cutoff=search.threshold, seconds=seconds)
    # With `adds_extensions`, a level is a + of several assignments, which workers must find again.
    entries = [] if search.archive.adds_extensions else search.archive.entries()
    one_per_level = {entry.level: entry for entry in entries}
    known = [(entry.witnesses[0], entry.level) for entry in one_per_level.values()]
    return task._replace(cutoff=search.archive.cutoff, seconds=seconds, known=known)


def merge_result(result: TaskResult, search: Search) -> None:
    search.counts.update(result.counts)
    for notice in result.warnings:
        if notice.code == SLOW_SOLVERS and notice not in search.warnings:
            search.warnings.append(notice)
    for method in result.facts.get("methods", ()):
        if method not in search.facts.setdefault("methods", []):
            search.facts["methods"].append(method)
    with overtime():
        levels = search.problem.levels(result.found)
    for values, level in zip(result.found, levels, strict=True):
        search.offer(values, level)
