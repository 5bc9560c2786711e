"""Starts an executor, and runs a solver with the kind of parallelism that it declares."""

from contextlib import closing

from scspl.base.resumable import Steps
from scspl.core.options import OptionValues
from scspl.solvers.executor import Executor
from scspl.solvers.interface import Parallelism, Solver
from scspl.solvers.parallel.local import LocalExecutor
from scspl.solvers.parallel.regions import solve_by_regions
from scspl.solvers.parallel.seeds import solve_by_seeds
from scspl.solvers.search import Search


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
    solve = solve_by_regions if kind is Parallelism.REGIONS else solve_by_seeds
    return solve(solver, search, options)
