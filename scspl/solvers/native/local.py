"""The engine's versions of the `local_search` solver, for max-min problems and for sums.

Each function runs until it has a proof and returns True, or until `steps.check` raises `Stopped`.
*Work* counts the steps of the engine.
"""

import itertools

from scspl.base.resumable import Steps
from scspl.core import events
from scspl.core.goal import Threshold
from scspl.encoding.costs import CostScale
from scspl.semirings import Level
from scspl.solvers.native.genet import SumLocalSearch
from scspl.solvers.native.maxmin.cuts import CrispCuts
from scspl.solvers.native.maxmin.maximiser import CutLocalSearch
from scspl.solvers.native.slices import AdaptiveShare
from scspl.solvers.native.sums.lns import LNS
from scspl.solvers.native.sums.minimiser import Minimiser
from scspl.solvers.native.sums.solve import conclude
from scspl.solvers.search import Search
from scspl.solvers.stopping import StepLimit


def improve_max_min(search: Search, steps: StepLimit, target: Level | None, arc: bool) -> Steps:
    """Alternate two local searches. The first only has to beat the best solution so far. The second
    tries to reach the target or the bound at once, and so finds an optimum that is far from all
    other good solutions.

    Levels are numbered by rank, with 0 the best. The *cut* at k allows the tuples of rank below k.
    With `arc`, the first search uses only the values that are arc consistent in its cut.
    """
    cuts, work = CrispCuts(search), search.tuning.local_round
    to_improve, to_target = CutLocalSearch(cuts), CutLocalSearch(cuts, seed=1)
    previous_rank, rounds = None, itertools.count(1)
    while (rank := cuts.wanted) > to_improve.lowest:  # `wanted` is the next better cut.
        yield
        steps.check()
        if cuts.adopt():  # Another method has found a better solution.
            to_improve.move_to(cuts.last)
        if rank != previous_rank:
            previous_rank = rank
            if search.listener:
                arrays = *cuts.network.unary, *cuts.network.tables.values()
                forbidden = sum(int(((a >= rank) & (a < cuts.scale.top)).sum()) for a in arrays)
                search.listener(events.Sunk((search.threshold.level,), forbidden))
            if arc and not to_improve.shrink(cuts.cut(rank)):
                break
        goal = cuts.scale.ceiling(Threshold(search.bound if target is None else target, ties=True))
        improved = to_improve.solve_cut(rank, work=3 * work, steps=1 + steps.left * 3 // 4)
        # While the first search succeeds, the second runs only in the rounds 1, 2, 4, 8 and so on.
        if (next(rounds).bit_count() == 1 or not improved) and goal < cuts.wanted:
            to_target.solve_cut(goal, work=work, steps=steps.left // 8)
    return True


def improve_sum(search: Search, steps: StepLimit, scale: CostScale) -> Steps:
    """Presolve, and then alternate E-GENET with large-neighbourhood search (LNS). A strategy's
    `run` returns True if it has proved the least total, and `conclude` then reports the optimum."""
    minimiser, work = Minimiser(search, scale), search.tuning.local_round
    if (store := minimiser.store) is None:  # Propagation at the root has failed.
        return True
    minimiser.report_bound(store.lower)
    if not minimiser.order:  # Presolving has eliminated every variable.
        minimiser.found([], 0)
        return (yield from conclude(minimiser))
    presolved = minimiser.core
    genet, lns = SumLocalSearch(presolved, minimiser), LNS(presolved, minimiser.dive, minimiser)
    genet_turns = AdaptiveShare(genet, minimiser, floor=1 / 16)  # Shorter after each failure.
    while True:
        yield
        steps.check()
        minimiser.follow_hint(genet.move_to)
        genet.last_step = genet.genet.steps + 1 + steps.left // 4
        if genet_turns.run(work, eager=minimiser.best is None):
            return (yield from conclude(minimiser))
        for _ in range(10):
            yield
            steps.check()
            # LNS needs a solution to repair. Until there is one, the exact search looks for it.
            strategy = minimiser.hbfs if minimiser.best is None else lns
            if strategy.run(work // 10):
                return (yield from conclude(minimiser))
