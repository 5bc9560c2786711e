"""Sinking, shrinking and E-GENET on the engine, for max-min problems."""

from scspl.engine import FOUND, PAUSED
from scspl.solvers.native.ranks import Cut, Ranked
from scspl.solvers.native.strategies import FOREVER, SLICE, TICKS
from scspl.solvers.native.walks import genet


class Sinking:
    def __init__(self, ranked: Ranked, seed: int = 0) -> None:
        self.ranked, self.search, flat = ranked, ranked.search, ranked.flat
        self.engine = genet(flat, 2 * self.search.seed + seed)
        unary = {id(ranks): ranks for ranks in flat.unary}.values()
        self.lowest = max([flat.constant, *(int(ranks.min()) for ranks in unary)])
        """Sinking this rank or a better one makes node consistency empty a domain."""
        self._sunk = 0

    def shrink(self, cut: Cut) -> bool:
        """Drop for good what arc consistency removes at this cut. False if a domain empties."""
        if not cut.possible or not cut.engine.settle():
            return False
        self.engine.confine(cut.engine.domains())
        return True

    def reach(self, cut: int, work: int, steps: int = FOREVER) -> bool:
        """Seek an assignment with every rank below the cut, for at most so much work and so many
        steps. What it finds is offered."""
        engine, search = self.engine, self.search
        if cut <= self.lowest:
            return False
        if cut != self._sunk:
            engine.sink(cut)
            self._sunk = cut
        status, end, last = PAUSED, engine.work + work, engine.steps + steps
        while status == PAUSED and engine.work < end:
            before = engine.steps
            status = engine.run(0, last, min(end, engine.work + SLICE))
            search.counts["steps"] += engine.steps - before
            if status == FOUND:
                level = self.ranked.level(max(engine.worst(), self.ranked.flat.constant))
                search.offer(engine.solution()[1], level)
            search.check(TICKS)
        return status == FOUND
