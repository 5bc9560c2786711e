"""Interleaves four strategies on a sum of costs, in rounds of growing length.

They are local search, large-neighbourhood search (LNS), backtracking with tree decomposition (BTD)
and hybrid best-first search (HBFS). A strategy's `run` takes an amount of *work*, in engine steps,
and returns True if the least total is proved.
"""

from contextlib import ExitStack

import numpy as np

from scspl.base.resumable import Resumable
from scspl.engine import FORBIDDEN
from scspl.engine.bounds.diffusion import Diffusion
from scspl.solvers.native.genet import SumLocalSearch
from scspl.solvers.native.network import CostNetwork
from scspl.solvers.native.slices import WORK_PER_TICK, AdaptiveShare, Strategy
from scspl.solvers.native.sums.btd import BTD, decompose, preorder
from scspl.solvers.native.sums.lns import LNS
from scspl.solvers.native.sums.minimiser import Minimiser
from scspl.solvers.search import Search


class Rounds:
    def __init__(self, minimiser: Minimiser) -> None:
        self.minimiser, self.search, self.tuning = minimiser, minimiser.search, minimiser.tuning
        self.by_btd = False
        """Whether BTD was the strategy that proved the least total."""

    def run(self, first: int) -> Resumable[None]:
        """Run until the least total is proved. HBFS has already done `first` work."""
        minimiser, tuning, work, spent = self.minimiser, self.tuning, first, first
        yield
        genet = SumLocalSearch(minimiser.core, minimiser)
        minimiser.follow_hint(genet.move_to)
        if genet.run(int(2 * work * tuning.genet_share)):
            return
        yield
        if self._restart_relaxed():
            return
        yield
        genet = SumLocalSearch(minimiser.core, minimiser)
        genet_turns = AdaptiveShare(genet, minimiser, floor=1 / 64)
        lns = AdaptiveShare(LNS(minimiser.core, minimiser.dive, minimiser), minimiser, floor=1 / 16)
        btd, btd_share = self._btd()
        with ExitStack() as stack:
            hbfs: Strategy = minimiser.hbfs
            hbfs_share = tuning.hbfs_share
            # Elimination takes over once the search has cost about as much as elimination will.
            while not minimiser.try_elimination(spent):
                if self.search.executor and hbfs is minimiser.hbfs and spent > first:
                    from scspl.solvers.native.sums.shared_hbfs import SharedHBFS

                    hbfs = SharedHBFS(minimiser.core, minimiser.weights, minimiser.hbfs)
                    stack.callback(hbfs.pipeline.close)
                    hbfs_share *= tuning.parallel_turn_factor
                minimiser.follow_hint(genet.move_to)
                if genet_turns.run(work * tuning.genet_share, eager=minimiser.best is None):
                    return
                yield
                if lns.run(work * tuning.lns_share, eager=minimiser.is_far_from_proof):
                    return
                yield
                if btd and not btd.spent and btd.run(int(work * btd_share)):
                    self.search.announce("a tree decomposition")
                    self.by_btd = True
                    return
                yield
                if hbfs.run(int(work * hbfs_share)):
                    return
                yield
                spent += 2 * work
                work = min(tuning.longest_round, work * 3 // 2)

    def _btd(self) -> tuple[BTD | None, float]:
        """BTD, if the decomposition is narrow enough, and its share of the work."""
        minimiser, count = self.minimiser, len(self.minimiser.order)
        if tree := decompose(minimiser.plan, minimiser.core, self.tuning.separator_tuples):
            widest = max(len(bag.proper) + len(bag.separator) for bag in preorder(tree))
            if widest <= 0.75 * count and 2 * minimiser.core.footprint() <= minimiser.spare:
                share = self.tuning.btd_share / (1 if 2 * widest <= count else 4)
                return BTD(minimiser.core, tree, minimiser), share
        return None, 0

    def _restart_relaxed(self) -> bool:
        """Start again from a stronger root bound, if there is one. True if that ends the search."""
        minimiser = self.minimiser
        minimiser.dive.leave()
        lower = minimiser.dive.store.lower
        if minimiser.best is None or minimiser.core.footprint(shared=False) > minimiser.spare:
            return False
        if not (core := _relaxed(minimiser.core, lower, minimiser.upper, self.search)):
            return False
        minimiser.restart(core)
        return minimiser.store is None or minimiser.hbfs.run(self.tuning.first_round)


def _relaxed(network: CostNetwork, lower: int, upper: int, search: Search) -> CostNetwork | None:
    """An equivalent network, whose constant is near the bound of the linear relaxation after
    min-sum diffusion. None unless that closes much of the gap from `lower` to `upper`, because
    diffusion makes zero costs rarer, and the search relies on those."""
    if sum(table.size for table in network.tables.values()) > search.tuning.relaxation_tuples:
        return None
    other = network.renumbered(range(len(network.sizes)))
    other.unary = [np.array(costs, order="C") for costs in network.unary]
    other.tables = {scope: np.array(table, order="C") for scope, table in network.tables.items()}
    diffusion, before = Diffusion(other.unary, list(other.tables.items())), 0
    for sweep in range(1, search.tuning.relaxation_sweeps + 1):
        work = diffusion.work
        if not diffusion.sweep(sweep % 2 == 1):
            other.constant = FORBIDDEN
            return other
        search.counts["sweeps"] += 1
        search.check((diffusion.work - work) // WORK_PER_TICK)
        if sweep % 4 == 0:
            gap, gain, before = upper - diffusion.bound, diffusion.bound - before, diffusion.bound
            if gain * 100 <= gap or gap <= 0 or diffusion.work > search.tuning.relaxation_work:
                break
    other.constant += diffusion.bound
    is_worthwhile = diffusion.bound - lower >= search.tuning.relaxation_gain * (upper - lower)
    return other if is_worthwhile else None
