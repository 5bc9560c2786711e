"""E-GENET local search on the engine, for max-min problems.

Levels are numbered by *rank*, with 0 the best. The *cut* at k is the crisp problem that allows the
tuples of rank below k. *Sinking* forbids the tuples that are outside a cut, and *shrinking* removes
the values that arc consistency then rules out.
"""

from collections.abc import Sequence

from scspl.engine import FOREVER, FOUND
from scspl.solvers.native.genet import genet
from scspl.solvers.native.maxmin.cuts import CrispCut, CrispCuts
from scspl.solvers.native.slices import run_slices


class Sinking:
    def __init__(self, cuts: CrispCuts, seed: int = 0) -> None:
        self.cuts, self.search, network = cuts, cuts.search, cuts.network
        self.genet = genet(network, 2 * self.search.seed + seed)
        self.genet.place(cuts.last if self.search.start else [-1] * len(network.sizes))
        unary = {id(ranks): ranks for ranks in network.unary}.values()
        self.lowest = max([network.constant, *(int(ranks.min()) for ranks in unary)])
        """No assignment has a lower rank, since some variable has no better value."""
        self._sunk = 0

    def shrink(self, cut: CrispCut) -> bool:
        """Remove the values that are not arc consistent in the cut. False if none is left."""
        if cut.tree.alive:
            self.genet.confine(cut.store.domains())
        return bool(cut.tree.alive)

    def reach(self, cut: int, work: int, steps: int = FOREVER) -> bool:
        """Look for a solution of the cut at rank `cut`, within the limits on the engine's work and
        on steps. If a solution is found, offer it and return True."""
        genet = self.genet
        if cut <= self.lowest or work <= 0:
            return False
        if cut != self._sunk:
            genet.sink(cut)
            self._sunk = cut
        last = min(FOREVER, genet.steps + steps)
        status = run_slices(
            self.search, genet, work, lambda until: genet.run(until, 0, last), self._found, "steps"
        )
        return status == FOUND

    def move_to(self, values: Sequence[int]) -> None:
        self.genet.place(values)
        self._sunk = 0

    def _found(self) -> None:
        rank = max(self.genet.worst(), self.cuts.network.constant)
        self.cuts.offer(self.genet.solution()[1], self.cuts.scale.bound(rank))
