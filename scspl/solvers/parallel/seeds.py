"""Local search in parallel: each worker has a seed of its own."""

import itertools
import math
from contextlib import closing

from scspl.base.budget import WORK_LIMIT, Stopped
from scspl.base.resumable import Steps
from scspl.core.options import OptionValues
from scspl.solvers.interface import Solver
from scspl.solvers.parallel.pipeline import Pipeline
from scspl.solvers.parallel.tasks import (
    SolverJob,
    SolverTask,
    TaskResult,
    merge_result,
    run_task,
    with_search_state,
)
from scspl.solvers.search import Search
from scspl.solvers.stopping import TARGET_REACHED


def solve_by_seeds(solver: Solver, search: Search, options: OptionValues) -> Steps:
    """Unless `steps` is given, the runs are short and repeated, each from the best of all so far:
    until the time limit, or without one until no worker has improved in a whole round."""
    job = SolverJob(search.problem, search.goal, solver, options, search.tuning)
    seeds = itertools.count(search.seed)

    def task(ticks: float) -> SolverTask:
        own = with_search_state(SolverTask({}, search.bound, ticks, next(seeds)), search)
        seconds = own.seconds and max(0.0, own.seconds - 0.1)  # Time to report back.
        known = [(entry.witnesses[0], entry.level) for entry in search.archive.entries()]
        return own._replace(seconds=seconds, cutoff=search.archive.cutoff, known=known)

    result = run_task(job, task(search.tuning.ticks_alone))
    merge_result(result, search)
    if (
        result.complete
        or result.stopped == TARGET_REACHED
        or (result.stopped != WORK_LIMIT and search.problem.space <= 10**6)
    ):
        return _conclude(result, search)
    yield
    with closing(Pipeline(run_task, job, search)) as pipeline:
        for _ in range(pipeline.workers):
            pipeline.submit(task(math.inf if "steps" in options else search.tuning.seed_ticks))
        idle = 0
        while pipeline.tasks:
            _, result = pipeline.next()
            before = search.latest
            merge_result(result, search)
            search.tighten(result.bound)
            yield
            idle = idle + 1 if search.latest is before else 0
            if result.complete or result.stopped == TARGET_REACHED:
                break
            if result.stopped == WORK_LIMIT and (
                search.budget.remaining < math.inf or idle < pipeline.workers
            ):
                pipeline.submit(task(search.tuning.seed_ticks))
    return _conclude(result, search)


def _conclude(result: TaskResult, search: Search) -> bool:
    search.tighten(result.bound)
    if result.stopped:
        raise Stopped(result.stopped)
    return result.complete
