"""The engine's versions of the `local_search` solver. They run until a limit or a proof."""

from scspl.base.resumable import Steps, until
from scspl.core import events
from scspl.core.goal import Threshold
from scspl.encoding.costs import CostScale
from scspl.encoding.criteria import Criteria
from scspl.semirings import Level
from scspl.solvers.native import fronts
from scspl.solvers.native.maxmin.cuts import CrispCuts
from scspl.solvers.native.maxmin.sinking import Sinking
from scspl.solvers.native.slices import AdaptiveShare
from scspl.solvers.native.sums.lns import LNS
from scspl.solvers.native.sums.minimiser import Minimiser
from scspl.solvers.native.sums.solve import conclude
from scspl.solvers.native.sums.walk import SumLocalSearch
from scspl.solvers.search import Search
from scspl.solvers.stopping import StepLimit


def improve_max_min(search: Search, steps: StepLimit, target: Level | None, arc: bool) -> Steps:
    """Run two local searches. The first must beat the best solution so far. The second, with less
    of the work, must reach the target or the bound, which finds an isolated optimum sooner.

    Levels are numbered by rank, with 0 the best. A search for rank k forbids (*sinks*) the tuples
    of rank k or more. With `arc`, arc consistency then removes values (*shrinks* the domains).
    """
    cuts = CrispCuts(search)
    improving, aiming = Sinking(cuts), Sinking(cuts, seed=1)
    shrunk, phases = None, 0
    while (wanted := cuts.wanted) > improving.lowest:
        yield
        steps.check()
        if cuts.adopt():
            improving.move_to(cuts.last)
        if wanted != shrunk:
            shrunk = wanted
            if search.listener:
                arrays = *cuts.network.unary, *cuts.network.tables.values()
                sunk = sum(int(((a >= wanted) & (a < cuts.scale.top)).sum()) for a in arrays)
                search.listener(events.Sunk((search.threshold.level,), sunk))
            if arc and not improving.shrink(cuts.cut(wanted)):
                break
        aim = cuts.scale.ceiling(Threshold(search.bound if target is None else target, ties=True))
        phases += 1
        stuck = not improving.reach(wanted, 3 * search.tuning.local_round, 1 + steps.left * 3 // 4)
        if (stuck or phases.bit_count() == 1) and aim < cuts.wanted:
            aiming.reach(aim, search.tuning.local_round, steps.left // 8)
    return True


def improve_sum(search: Search, steps: StepLimit, scale: CostScale) -> Steps:
    """Interleave E-GENET and LNS. Presolving removes values, as shrinking does for max-min."""
    minimiser = Minimiser(search, scale)
    if (store := minimiser.store) is None:
        return True
    minimiser.proved(store.lower)
    if not minimiser.order:
        minimiser.found([], 0)
        return (yield from conclude(minimiser))
    walk = SumLocalSearch(minimiser.core, minimiser)
    walks = AdaptiveShare(walk, minimiser, floor=1 / 16)
    lns = LNS(minimiser.core, minimiser.dive, minimiser)
    while True:
        yield
        steps.check()
        minimiser.guide(walk.move_to)
        walk.steps = walk.genet.steps + 1 + steps.left // 4
        if walks.run(search.tuning.local_round, eager=minimiser.best is None):
            return (yield from conclude(minimiser))
        for _ in range(10):
            yield
            steps.check()
            # Without any solution there is nothing to repair: the exact search looks for one.
            strategy = minimiser.hbfs if minimiser.best is None else lns
            if strategy.run(search.tuning.local_round // 10):
                return (yield from conclude(minimiser))


def improve_front(search: Search, steps: StepLimit, criteria: Criteria | None) -> Steps:
    def check_steps() -> bool:
        steps.check()
        return False

    return bool((yield from until(fronts.improve_front(search, criteria), check_steps)))
