"""Starts an executor, and runs a solver with the kind of parallelism that it declares."""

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
    executor: Executor
    if cluster is None:
        executor = LocalExecutor(jobs)
    else:
        from scspl.solvers.parallel.cluster import DaskExecutor

        executor = DaskExecutor(cluster)
    try:
        search.executor = executor
        return (yield from run_shared(solver, search, options))
    finally:
        executor.close()


def run_shared(solver: Solver, search: Search, options: OptionValues) -> Steps:
    """Like the solver's `steps`, but using the search's executor."""
    match solver.parallelism(search, options):
        case Parallelism.REGIONS:
            return solve_by_regions(solver, search, options)
        case Parallelism.SEEDS:
            return solve_by_seeds(solver, search, options)
        case Parallelism.INTERNAL:
            return solver.steps(search, options)
