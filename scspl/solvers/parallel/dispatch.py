"""Runs any solver in several processes, with the kind of parallelism that the solver declares.

A *region* restricts the domains of some variables. A *tick* is a deterministic unit of time.
"""

import itertools
import math
from collections import Counter, deque
from collections.abc import Sequence
from contextlib import closing

from scspl.base.budget import WORK_LIMIT, Stopped
from scspl.base.resumable import Steps
from scspl.core.options import OptionValues
from scspl.solvers.executor import Executor
from scspl.solvers.interface import Parallelism, Solver
from scspl.solvers.listing import Region
from scspl.solvers.parallel.local import LocalExecutor
from scspl.solvers.parallel.pipeline import Pipeline
from scspl.solvers.parallel.tasks import Job, Subtask, TaskResult, merge_result, run_task, updated
from scspl.solvers.search import Search
from scspl.solvers.stopping import TARGET_REACHED


def run_in_parallel(
    solver: Solver, search: Search, options: OptionValues, jobs: int, cluster: str | None
) -> Steps:
    executor: Executor = LocalExecutor(jobs)  # It starts no process until there is a task.
    if cluster is not None:
        from scspl.solvers.parallel.cluster import DaskExecutor

        executor = DaskExecutor(cluster)
    with closing(executor):
        search.executor = executor
        return (yield from run_shared(solver, search, options))


def run_shared(solver: Solver, search: Search, options: OptionValues) -> Steps:
    """Like the solver's `steps`, but using the search's executor."""
    if (kind := solver.parallelism(search, options)) is Parallelism.INTERNAL:
        return solver.steps(search, options)
    solve = solve_by_regions if kind is Parallelism.REGIONS else _solve_by_seeds
    return solve(solver, search, options)


def solve_by_regions(solver: Solver, search: Search, options: OptionValues) -> Steps:
    """Embarrassingly parallel search (Régin, Rezgui and Malapert, 2013): split the search space
    into many more regions than workers, and split again a region that exceeds its tick limit."""
    problem, sizes, tuning = search.problem, search.problem.sizes, search.tuning
    job = Job(problem, search.goal, solver, options, tuning)
    task = Subtask({}, search.bound, tuning.ticks_alone, search.seed)
    result = run_task(job, updated(task, search))  # An easy problem starts no worker.
    merge_result(result, search)
    if result.complete:
        return True
    search.tighten(result.bound)
    search.check()
    yield
    degrees = Counter(at for scope in problem.scopes if len(scope) > 1 for at in scope)
    # With `adds_extensions`, assignments with equal variables of interest must share a region.
    splittable = search.goal.interest if search.archive.adds_extensions else range(len(sizes))
    order = sorted(splittable or (), key=lambda at: -degrees[at])
    with closing(Pipeline(run_task, job, search)) as pipeline:
        regions = _split({}, tuning.regions_each * pipeline.workers, order, sizes)
        waiting = deque(Subtask(r, search.bound, tuning.region_ticks, search.seed) for r in regions)
        while waiting or pipeline.tasks:
            while waiting and pipeline.room:
                pipeline.submit(updated(waiting.popleft(), search))
            task, result = pipeline.next()
            # Charge the workers' ticks, so that the scheduler gives the other methods their turns.
            search.budget.spent += 1 + result.ticks // pipeline.workers
            merge_result(result, search)
            if not result.complete:
                if result.stopped != WORK_LIMIT:
                    raise Stopped(result.stopped or "")
                parts = _split(task.region, 4, order, sizes)
                doubled = min(2 * task.ticks, tuning.most_region_ticks)
                ticks = doubled if len(parts) > 1 else 4 * task.ticks
                waiting += (Subtask(part, result.bound, ticks, search.seed) for part in parts)
            unfinished = [*pipeline.tasks, *waiting]
            search.tighten(search.semiring.sum(task.bound for task in unfinished))
            yield
    return True


def _split(region: Region, count: int, order: Sequence[int], sizes: Sequence[int]) -> list[Region]:
    """Split into `count` parts if possible, by halving the domains of the variables in order."""
    parts = deque([region])
    indivisible: list[Region] = []
    while parts and len(parts) + len(indivisible) < count:
        part = parts.popleft()
        for at in order:
            if len(values := part.get(at, range(sizes[at]))) > 1:
                half = len(values) // 2
                parts += ({**part, at: side} for side in (values[:half], values[half:]))
                break
        else:
            indivisible.append(part)
    return [*indivisible, *parts]


def _solve_by_seeds(solver: Solver, search: Search, options: OptionValues) -> Steps:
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
            go_on = search.budget.remaining < math.inf or idle < pipeline.workers
            if result.stopped == WORK_LIMIT and go_on:
                pipeline.submit(next_task(search.tuning.seed_ticks))
    return _conclude(result, search)


def _conclude(result: TaskResult, search: Search) -> bool:
    search.tighten(result.bound)
    if result.stopped:
        raise Stopped(result.stopped)
    return result.complete
