"""Parallel local search, with a different random seed for each run."""

import itertools
import math
from contextlib import closing

from scspl.base.budget import WORK_LIMIT, Stopped
from scspl.base.resumable import Steps
from scspl.core.options import OptionValues
from scspl.solvers.interface import Solver
from scspl.solvers.parallel.pipeline import Pipeline
from scspl.solvers.parallel.tasks import Job, Subtask, TaskResult, merge_result, run_task, updated
from scspl.solvers.search import Search
from scspl.solvers.stopping import TARGET_REACHED


def solve_by_seeds(solver: Solver, search: Search, options: OptionValues) -> Steps:
    """Repeat short runs of a local search, each with a new seed and from the best solution so far.
    Without a time limit, stop when as many runs in a row as there are workers bring no improvement.
    With the option `steps`, each worker makes one run."""
    job = Job(search.problem, search.goal, solver, options, search.tuning)
    seeds = itertools.count(search.seed)

    def next_task(ticks: float) -> Subtask:
        task = updated(Subtask({}, search.bound, ticks, next(seeds)), search)
        seconds = task.seconds and max(0.0, task.seconds - 0.1)  # Time to report back.
        known = [(entry.witnesses[0], entry.level) for entry in search.archive.entries()]
        return task._replace(seconds=seconds, cutoff=search.archive.cutoff, known=known)

    result = run_task(job, next_task(search.tuning.ticks_alone))
    merge_result(result, search)
    small = result.stopped != WORK_LIMIT and search.problem.space <= 10**6
    if result.complete or result.stopped == TARGET_REACHED or small:
        return _conclude(result, search)
    yield
    with closing(Pipeline(run_task, job, search)) as pipeline:
        for _ in range(pipeline.workers):
            pipeline.submit(next_task(math.inf if "steps" in options else search.tuning.seed_ticks))
        runs_without_gain = 0
        while pipeline.tasks:
            _, result = pipeline.next()
            before = search.latest
            merge_result(result, search)
            search.tighten(result.bound)
            yield
            runs_without_gain = runs_without_gain + 1 if search.latest is before else 0
            if result.complete or result.stopped == TARGET_REACHED:
                break
            go_on = search.budget.remaining < math.inf or runs_without_gain < pipeline.workers
            if result.stopped == WORK_LIMIT and go_on:
                pipeline.submit(next_task(search.tuning.seed_ticks))
    return _conclude(result, search)


def _conclude(result: TaskResult, search: Search) -> bool:
    search.tighten(result.bound)
    if result.stopped:
        raise Stopped(result.stopped)
    return result.complete
