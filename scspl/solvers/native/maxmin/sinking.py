"""Sinking, shrinking and E-GENET on the engine, for max-min problems."""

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
        """Sinking this rank or a better one makes node consistency empty a domain."""
        self._sunk = 0

    def shrink(self, cut: CrispCut) -> bool:
        """Drop for good what arc consistency removes at this cut. False if a domain empties."""
        if cut.tree.alive:
            self.genet.confine(cut.store.domains())
        return bool(cut.tree.alive)

    def reach(self, cut: int, work: int, steps: int = FOREVER) -> bool:
        """Seek an assignment with every rank below the cut, for at most so much work and so many
        steps. What it finds is offered."""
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
