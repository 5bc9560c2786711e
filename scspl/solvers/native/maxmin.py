"""Max-min problems on the engine: the papers' cuts, chosen by what they turn out to cost."""

from functools import cached_property

from scspl.core import events
from scspl.core.goal import Threshold
from scspl.engine import EXHAUSTED, FOUND
from scspl.solvers.listing import by_restriction, list_by_regions
from scspl.solvers.native.ranks import CrispCuts, Cut
from scspl.solvers.native.sinking import Sinking
from scspl.solvers.search import Search


class Maximiser:
    """Far from the optimum a cut is easy either way, so bisection with little patience comes
    first. What remains is settled just above the best so far, which takes a single hard
    refutation. Local search looks for solutions meanwhile."""

    def __init__(self, search: Search) -> None:
        self.search, self.cuts = search, CrispCuts(search)
        self.refuted = self.cuts.cut_for(Threshold(search.bound, ties=False))
        """This cut has no solution."""
        self.probe = (
            search.tuning.probe + 300 * sum(self.cuts.flat.sizes) + 3000 * len(self.cuts.pairs)
        )

    @property
    def wanted(self) -> int:
        """The loosest cut whose solutions are of use."""
        return self.cuts.cut_for(self.search.threshold)

    def attempt(self, cut: Cut, work: int) -> int:
        search, cuts = self.search, self.cuts
        status = cut.run(work)
        reached = search.problem.level(cuts.last) if status == FOUND else None
        if status == EXHAUSTED:
            self.refuted = max(self.refuted, cut.rank)
        if search.listener and status in (FOUND, EXHAUSTED):
            low = search.threshold.level if reached is None else reached
            search.listener(
                events.Cut(cuts.level(cut.rank), reached, low, cuts.level(self.refuted))
            )
        if status == FOUND:
            cut.hand_over()
            search.offer(cuts.last, reached)
        search.tighten(cuts.level(self.refuted))
        return status

    def bisect(self) -> None:
        hard: list[int] = []
        rank = self.refuted + 1  # The optimistic cut is cheap, and finds a planted solution.
        while self.refuted < rank <= self.wanted:
            if self.attempt(self.cuts.cut(rank), self.probe) not in (FOUND, EXHAUSTED):
                hard.append(rank)
            low = max([self.refuted, *(rank for rank in hard if rank <= self.wanted)])
            rank = (low + self.wanted + 1) // 2 if low < self.wanted else 0

    def solve(self) -> bool:
        self.bisect()
        work, cut = self.probe, None
        while self._walk(work):
            if cut is None or cut.rank != self.wanted:
                if cut:
                    cut.hand_over()
                cut = self.cuts.cut(self.wanted)
            if self.attempt(cut, work) not in (FOUND, EXHAUSTED):
                work = work * 3 // 2
                self._bound(work)
                if self.search.team and work > self.search.tuning.probes_alone * self.probe:
                    return self._share(cut, work)
        return True

    def _share(self, cut: Cut, work: int) -> bool:
        from scspl.solvers.native.pieces import SharedCut

        with SharedCut(cut) as shared:
            while not shared.run(2 * work) and self._walk(work):
                work = min(self.search.tuning.longest_team_turn, work * 3 // 2)
                self._bound(work)
        return True

    @cached_property
    def _sinking(self) -> Sinking:
        return Sinking(self.cuts)

    def _walk(self, work: int) -> bool:
        """Local search's turn. False if no cut is left to settle."""
        while self.refuted < self.wanted and self._sinking.reach(self.wanted, work // 10):
            self.cuts.last = self._sinking.engine.solution()[1]
        return self.refuted < self.wanted

    def _bound(self, work: int) -> None:
        """Try a tighter cut, for a better bound in case time runs out."""
        if self.refuted + 1 < self.wanted:
            rank = self.refuted + (self.wanted - self.refuted + 2) // 3
            self.attempt(self.cuts.cut(rank), work // 32)


def solve_max_min(search: Search) -> bool:
    if not search.goal.all or search.goal.interest is not None:
        return list_by_regions(search, by_restriction(lambda part: Maximiser(part).solve()))
    if (best := search.optimum(lambda first: Maximiser(first).solve())) is not None:
        cuts = CrispCuts(search)
        cut = cuts.cut(cuts.cut_for(search.threshold))
        while cut.run() == FOUND:
            search.offer(cuts.last, best)
    return True
