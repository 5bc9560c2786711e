"""Algorithm 1 of the local search paper on the engine, for max-min problems."""

from scspl.engine import FOUND, PAUSED
from scspl.solvers.compiled.ranks import Ranked
from scspl.solvers.compiled.strategies import FOREVER, SLICE
from scspl.solvers.compiled.walks import genet


class Sinking:
    def __init__(self, ranked: Ranked) -> None:
        self.ranked, self.search, flat = ranked, ranked.search, ranked.flat
        self.engine = genet(flat, self.search.seed)
        self.lowest = max(
            [
                flat.constant,
                *(int(ranks.min()) for ranks in {id(r): r for r in flat.unary}.values()),
            ]
        )
        """Sinking this rank or a better one makes node consistency empty a domain."""
        self._sunk = 0

    def reach(self, cut: int, work: int, steps: int = FOREVER) -> bool:
        """Seek an assignment with every rank below the cut, for so much work, or until the
        engine's steps reach a count. What it finds is offered."""
        engine, search = self.engine, self.search
        if cut <= self.lowest:
            return False
        if cut != self._sunk:
            engine.sink(cut)
            self._sunk = cut
        status, end = PAUSED, engine.work + work
        while status == PAUSED and engine.work < end:
            search.check()
            before = engine.steps
            status = engine.run(0, steps, min(end, engine.work + SLICE))
            search.counts["steps"] += engine.steps - before
        if status == FOUND:
            search.offer(
                engine.solution()[1],
                self.ranked.level(max(engine.worst(), self.ranked.flat.constant)),
            )
        return status == FOUND
