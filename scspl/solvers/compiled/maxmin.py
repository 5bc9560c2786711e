"""Max-min problems on the engine: the papers' cuts, chosen by what they turn out to cost."""

from scspl.core import events
from scspl.engine import EXHAUSTED, FOUND
from scspl.solvers.archive import Threshold
from scspl.solvers.compiled.ranks import CrispCuts, Cut
from scspl.solvers.compiled.sinking import Sinking
from scspl.solvers.listing import by_restriction, list_by_regions
from scspl.solvers.search import Search

_PROBE = 3_000_000
"""The work for a cut that is only worth having if it is easy."""


class Maximiser:
    """Far from the optimum a cut is easy either way, so bisection with little patience comes
    first. What remains is settled just above the best so far, which takes a single hard
    refutation. Local search looks for solutions meanwhile."""

    def __init__(self, search: Search) -> None:
        self.search, self.cuts = search, CrispCuts(search)
        self.refuted = self.cuts.cut_for(Threshold(search.bound, ties=False))
        """This cut has no solution."""
        self.probe = _PROBE + 300 * sum(self.cuts.flat.sizes) + 3000 * len(self.cuts.pairs)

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
        walk: Sinking | None = None
        work, cut = self.probe, None
        while self.refuted < self.wanted:
            walk = walk or Sinking(self.cuts)
            while walk.reach(self.wanted, work // 10):
                self.cuts.last = walk.engine.solution()[1]
            if cut is None or cut.rank != self.wanted:
                if cut:
                    cut.hand_over()
                cut = self.cuts.cut(self.wanted)
            if self.attempt(cut, work) not in (FOUND, EXHAUSTED):
                work = work * 3 // 2
                if self.refuted + 1 < self.wanted:  # For a better bound in case time runs out.
                    self.attempt(
                        self.cuts.cut(self.refuted + (self.wanted - self.refuted + 2) // 3),
                        work // 32,
                    )
        return True


def solve_max_min(search: Search) -> bool:
    if not search.goal.all or search.goal.interest is not None:
        return list_by_regions(search, by_restriction(lambda part: Maximiser(part).solve()))
    if (best := search.optimum(lambda first: Maximiser(first).solve())) is not None:
        cuts = CrispCuts(search)
        cut = cuts.cut(cuts.cut_for(search.threshold))
        while cut.run() == FOUND:
            search.offer(cuts.last, best)
    return True
