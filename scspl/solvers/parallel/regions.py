"""Embarrassingly parallel search (Régin, Rezgui and Malapert, 2013) for any complete solver.

A *region* restricts the domains of some variables. There are many more regions than workers. A
region that is not solved within its limit of *ticks* (deterministic time) is split again.
"""

from collections import Counter, deque
from collections.abc import Sequence
from contextlib import closing

from scspl.base.budget import WORK_LIMIT, Stopped
from scspl.base.resumable import Steps
from scspl.core.options import OptionValues
from scspl.solvers.interface import Solver
from scspl.solvers.listing import Region
from scspl.solvers.parallel.pipeline import Pipeline
from scspl.solvers.parallel.tasks import Job, Subtask, merge_result, run_task, updated
from scspl.solvers.search import Search


def solve_by_regions(solver: Solver, search: Search, options: OptionValues) -> Steps:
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
