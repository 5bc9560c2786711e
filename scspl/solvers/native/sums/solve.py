"""Minimises a sum of costs: presolve, search, and settle near ties. A later step is imported only
if it is reached."""

from contextlib import closing

from scspl.base.budget import Stopped
from scspl.base.resumable import Steps
from scspl.encoding.costs import CostScale, cost_scale
from scspl.solvers.native.sums.minimiser import Minimiser
from scspl.solvers.search import Search


def minimise(search: Search, scale: CostScale | None = None) -> Steps:
    """Find one optimum. Without `scale`, the problem must be part of one that has a scale."""
    scale = scale or cost_scale(search.problem, coarse=True)
    assert scale is not None
    minimiser, tuning, by_btd = Minimiser(search, scale), search.tuning, False
    if (store := minimiser.store) is None:
        return True
    minimiser.delays_offers = search.listener is None
    minimiser.report_bound(store.lower)
    yield
    minimiser.follow_hint()
    first = tuning.first_round + 2 * store.work
    try:
        if not minimiser.hbfs.run(int(first * tuning.hbfs_share)):
            from scspl.solvers.native.sums.rounds import Rounds

            with closing((rounds := Rounds(minimiser)).run(first)) as turns:
                for _ in turns:
                    minimiser.flush()
                    yield
            by_btd = rounds.by_btd
    except (Stopped, KeyboardInterrupt):
        minimiser.flush()
        raise
    return (yield from conclude(minimiser, by_btd))


def conclude(minimiser: Minimiser, by_btd: bool = False) -> Steps:
    """Report the optimum, and settle its near ties. Call this once the least total is proved."""
    minimiser.flush()
    minimiser.delays_offers = False
    minimiser.report_bound(minimiser.upper)
    if minimiser.scale.exact or minimiser.best is None:
        return True
    yield
    from scspl.solvers.native.sums.ties import EngineNearTies

    if not (yield from EngineNearTies(minimiser, minimise, by_btd).settle()):
        raise Stopped("too many near ties")
    return True
