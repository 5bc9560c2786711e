"""Interleaves four strategies on a sum of costs, in rounds of growing length.

They are local search, large-neighbourhood search (LNS), backtracking with tree decomposition (BTD)
and hybrid best-first search (HBFS). A strategy's `run` takes an amount of *work*, in engine steps,
and returns True if the least total is proved.
"""

from contextlib import ExitStack

from scspl.base.resumable import Resumable
from scspl.solvers.native.slices import AdaptiveShare, Strategy
from scspl.solvers.native.sums.btd import BTD, decompose, preorder
from scspl.solvers.native.sums.lns import LNS
from scspl.solvers.native.sums.minimiser import Minimiser
from scspl.solvers.native.sums.relaxation import relaxed
from scspl.solvers.native.sums.walk import SumLocalSearch


class Rounds:
    def __init__(self, minimiser: Minimiser) -> None:
        self.minimiser, self.search, self.tuning = minimiser, minimiser.search, minimiser.tuning
        self.by_btd = False
        """Whether BTD was the strategy that proved the least total."""

    def run(self, first: int) -> Resumable[None]:
        """Run until the least total is proved. HBFS has already done `first` work."""
        minimiser, tuning, work, spent = self.minimiser, self.tuning, first, first
        yield
        walk = SumLocalSearch(minimiser.core, minimiser)
        minimiser.guide(walk.move_to)
        if walk.run(int(2 * work * tuning.genet_share)):
            return
        yield
        if self._restart_relaxed():
            return
        yield
        walk = SumLocalSearch(minimiser.core, minimiser)
        walks = AdaptiveShare(walk, minimiser, floor=1 / 64)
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
                minimiser.guide(walk.move_to)
                if walks.run(work * tuning.genet_share, eager=minimiser.best is None):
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
        if not (core := relaxed(minimiser.core, lower, minimiser.upper, self.search)):
            return False
        minimiser.restart(core)
        return minimiser.store is None or minimiser.hbfs.run(self.tuning.first_round)
