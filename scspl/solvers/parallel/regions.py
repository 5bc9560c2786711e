"""Any complete solver in parallel: the assignments are cut into many more regions than workers."""

from collections import Counter, deque
from collections.abc import Sequence
from contextlib import closing

from scspl.base.budget import WORK_LIMIT, Stopped
from scspl.base.resumable import Steps
from scspl.core.options import OptionValues
from scspl.solvers.interface import Solver
from scspl.solvers.listing import Region
from scspl.solvers.parallel.pipeline import Pipeline
from scspl.solvers.parallel.tasks import (
    SolverJob,
    SolverTask,
    merge_result,
    run_task,
    with_search_state,
)
from scspl.solvers.search import Search


def solve_by_regions(solver: Solver, search: Search, options: OptionValues) -> Steps:
    problem, tuning = search.problem, search.tuning
    job = SolverJob(problem, search.goal, solver, options, tuning)
    result = run_task(
        job,
        with_search_state(SolverTask({}, search.bound, tuning.ticks_alone, search.seed), search),
    )
    merge_result(result, search)
    if result.complete:
        return True
    search.tighten(result.bound)
    search.check()
    yield
    degrees = Counter(at for scope in problem.scopes if len(scope) > 1 for at in scope)
    # In a join, all extensions of a key must stay in one region.
    cuttable = search.goal.interest if search.archive.joins else range(len(problem.variables))
    order = sorted(cuttable or (), key=lambda at: -degrees[at])
    with closing(Pipeline(run_task, job, search)) as pipeline:
        regions = _cut({}, tuning.regions_each * pipeline.workers, order, problem.sizes)
        waiting = deque(
            SolverTask(region, search.bound, tuning.region_ticks, search.seed) for region in regions
        )
        while waiting or pipeline.tasks:
            while waiting and pipeline.room:
                pipeline.submit(with_search_state(waiting.popleft(), search))
            started = search.budget.elapsed
            task, result = pipeline.next()
            # Waiting counts as work, so that a method that takes turns with this one gets its turn.
            search.budget.spent += int(
                (search.budget.elapsed - started) / tuning.anytime.tick_seconds
            )
            merge_result(result, search)
            if not result.complete:
                if result.stopped != WORK_LIMIT:
                    raise Stopped(result.stopped or "")
                parts = _cut(task.region, 4, order, problem.sizes)
                doubled = min(2 * task.ticks, tuning.most_region_ticks)
                ticks = doubled if len(parts) > 1 else 4 * task.ticks
                waiting += (SolverTask(part, result.bound, ticks, search.seed) for part in parts)
            unfinished = [*pipeline.tasks, *waiting]
            search.tighten(search.semiring.sum(task.bound for task in unfinished))
            yield
    return True


def _cut(region: Region, count: int, order: Sequence[int], sizes: Sequence[int]) -> list[Region]:
    """Into at least so many parts, if it has so many, by halving the best-connected variables."""
    parts = deque([region])
    whole: list[Region] = []
    while parts and len(parts) + len(whole) < count:
        part = parts.popleft()
        for at in order:
            if len(values := part.get(at, range(sizes[at]))) > 1:
                half = len(values) // 2
                parts += ({**part, at: side} for side in (values[:half], values[half:]))
                break
        else:
            whole.append(part)
    return [*whole, *parts]
