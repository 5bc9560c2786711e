"""Chooses the engine's methods for a Pareto front, and divides the time between them."""

from itertools import repeat

from scspl.base.resumable import Steps
from scspl.encoding.criteria import Criteria
from scspl.engine import FOREVER
from scspl.solvers.fronts.labelling import narrow_plan, solve_narrow
from scspl.solvers.fronts.local import ParetoLocalSearch
from scspl.solvers.fronts.weighted_sums import WeightedSums
from scspl.solvers.native.pareto import VectorProblem
from scspl.solvers.native.sums.lns import NeighbourhoodChooser
from scspl.solvers.native.sums.solve import minimise
from scspl.solvers.scheduler import Task, doubling, interleave
from scspl.solvers.search import Method, Search


def solve_front(search: Search, exact: Method, criteria: Criteria | None) -> Steps:
    """Use dynamic programming if the decision diagram is small. Otherwise interleave `exact`, which
    finds points one by one, with local search, which covers the whole front."""
    if plan := narrow_plan(search.problem, search.goal, search.tuning):
        return solve_narrow(search, plan, exact)
    tuning = search.tuning.fronts
    if not tuning.exact_turn:
        return exact(search)
    # The exact method may solve fronts of fewer criteria.
    exact_search = search.retuned(fronts=tuning._replace(exact_turn=0))
    sums = WeightedSums(search, minimise)

    def share() -> float:
        """The exact search's share. The front is harder to prove than any weighted sum."""
        within_reach = sums.proved_last and len(search.archive) <= tuning.small_front
        return 1 if within_reach else tuning.others_share

    turns = (turn * share() for turn in doubling(tuning.exact_turn))
    proving = Task(search, exact(exact_search), turns)
    improving = Task(search, improve_front(search, criteria, sums), doubling(tuning.exact_turn))
    return interleave([proving, improving])


def improve_front(
    search: Search, criteria: Criteria | None, sums: WeightedSums | None = None
) -> Steps:
    """Interleave weighted sums with local search from their solutions. With `criteria`, large
    neighbourhoods are searched whenever the small ones are used up. Ends only with a proof, or when
    nothing is left to try."""
    sums = sums or WeightedSums(search, minimise)
    if not sums.costs.fits:
        return False
    local, turn = ParetoLocalSearch(search, sums.costs), search.tuning.fronts.local_turn
    spreading = Task(search, sums.run(), repeat(turn))

    def explore() -> Steps:
        large = criteria and Task(search, _large_neighbourhoods(search, criteria), ())
        while True:
            yield from local.run()
            if large and large.proved is None:
                yield from large.run(turn // 4)
                if large.proved:
                    return True
            elif spreading.proved is None:
                search.check(turn)  # Nothing is left to explore, so the turn is given up.
                yield
            else:
                return False

    return (yield from interleave([spreading, Task(search, explore(), repeat(turn))]))


def _large_neighbourhoods(search: Search, criteria: Criteria) -> Steps:
    """Repeatedly free some variables of one solution, and search that neighbourhood exactly."""
    vectors = VectorProblem(search, criteria)
    if not vectors.consistent:
        return True
    chooser = NeighbourhoodChooser(vectors.networks[0], search)
    while True:
        yield
        search.announce("large-neighbourhood search", again=False)
        entries, free = search.archive.witnesses(), chooser.choose()
        values = chooser.random.choice(entries) if entries else ()
        fixed = [(at, value) for at, value in enumerate(values) if at not in free]
        nodes = search.tuning.front_repair_nodes if entries else FOREVER
        finished = yield from vectors.explore(fixed, nodes)
        if finished and not fixed:
            return True
        chooser.adapt(finished)
