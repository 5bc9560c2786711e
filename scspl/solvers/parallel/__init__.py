"""Several processes on one solve: on this machine, or on a Dask cluster."""

from collections.abc import Mapping

from scspl.base.values import Value
from scspl.solvers.interface import Solver
from scspl.solvers.parallel.local import LocalTeam
from scspl.solvers.parallel.team import Team
from scspl.solvers.search import Search


def run_in_parallel(
    solver: Solver, search: Search, options: Mapping[str, Value], jobs: int, cluster: str | None
) -> bool:
    team: Team
    if cluster is None:
        team = LocalTeam(jobs)
    else:
        from scspl.solvers.parallel.cluster import Cluster

        team = Cluster(cluster)
    try:
        search.team = team
        return solver.run_shared(search, options)
    finally:
        team.close()
