"""Solves a max-min problem on the engine, by choosing which crisp cuts to try.

Levels are numbered by *rank*, with 0 the best. The *cut* at k is the crisp problem that allows the
tuples of rank below k. `cuts.wanted` is the highest cut whose solutions beat the best so far.
*Work* counts engine steps.
"""

from collections.abc import Sequence
from contextlib import closing
from functools import cached_property, partial

from scspl.base.resumable import Resumable, Steps
from scspl.core import events
from scspl.core.goal import Threshold
from scspl.engine import EXHAUSTED, FOREVER, FOUND
from scspl.semirings import Level
from scspl.solvers.listing import by_restriction, list_solutions
from scspl.solvers.native.genet import genet
from scspl.solvers.native.maxmin.cuts import CrispCut, CrispCuts
from scspl.solvers.native.slices import run_slices
from scspl.solvers.search import Search


class CutLocalSearch:
    """E-GENET local search for a solution of a cut."""

    def __init__(self, cuts: CrispCuts, seed: int = 0) -> None:
        self.cuts, self.search, network = cuts, cuts.search, cuts.network
        self.genet = genet(network, 2 * self.search.seed + seed)
        self.genet.set_values(cuts.last if self.search.start else [-1] * len(network.sizes))
        unary = {id(ranks): ranks for ranks in network.unary}.values()
        self.lowest = max([network.constant, *(int(ranks.min()) for ranks in unary)])
        """No assignment has a lower rank, since some variable has no better value."""
        self._rank = 0

    def shrink(self, cut: CrispCut) -> bool:
        """Remove the values that are not arc consistent in the cut. False if none is left."""
        if cut.tree.alive:
            self.genet.restrict_domains(cut.store.domains())
        return bool(cut.tree.alive)

    def solve_cut(self, rank: int, work: int, steps: int = FOREVER) -> bool:
        """Search within the limits on work and steps. Offer a solution and return True, if any."""
        genet = self.genet
        if rank <= self.lowest or work <= 0:
            return False
        if rank != self._rank:
            genet.set_threshold(rank)
            self._rank = rank
        last = min(FOREVER, genet.steps + steps)
        step = partial(genet.run, below=0, steps=last)
        return run_slices(self.search, genet, work, step, self._found, "steps") == FOUND

    def move_to(self, values: Sequence[int]) -> None:
        self.genet.set_values(values)
        self._rank = 0

    def _found(self) -> None:
        rank = max(self.genet.worst(), self.cuts.network.constant)
        self.cuts.offer(self.genet.solution()[1], self.cuts.scale.bound(rank))


class Maximiser:
    """A cut far from the optimum is easy to solve or refute, so bisection with a small work limit
    comes first. After that, each cut asks to beat the best solution, which takes only one hard
    refutation. Local search takes turns with these cuts."""

    def __init__(self, search: Search) -> None:
        self.search, self.cuts = search, CrispCuts(search)
        self.tuning, self.level = search.tuning, self.cuts.scale.bound
        self._has_unused_start = self.cuts.adopt()
        """Whether local search has yet to continue from a solution that the search started with."""
        sizes, pairs = sum(self.cuts.network.sizes), len(self.cuts.pairs)
        self.trial_work = self.tuning.trial_cut_work * (10_000 + sizes + 10 * pairs) // 10_000

    @property
    def refuted(self) -> int:
        """The rank of the loosest cut that is known to have no solution."""
        return self.cuts.scale.ceiling(Threshold(self.search.bound, ties=False))

    def attempt(self, cut: CrispCut, work: int) -> int:
        """Search the cut, and report a solution or a refutation. Returns the engine's status."""
        search, cuts = self.search, self.cuts
        status = cut.run(work)
        reached = search.problem.level(cuts.last) if status == FOUND else None
        high = self.level(max(self.refuted, cut.rank if status == EXHAUSTED else 0))
        if search.listener and status in (FOUND, EXHAUSTED):
            low = search.threshold.level if reached is None else reached
            search.listener(events.Cut(self.level(cut.rank), reached, low, high))
        if status == FOUND:
            cut.share_nogoods()
            cuts.offer(cuts.last, reached)
        search.tighten(high)
        return status

    def bisect(self) -> Resumable[None]:
        """Bisect the ranks. After a `hard` cut, which exceeds the work limit, try looser cuts."""
        hard: list[int] = []
        rank = self.refuted + 1  # The tightest unrefuted cut is cheap, and may have a solution.
        while self.refuted < rank <= self.cuts.wanted:
            if self.attempt(self.cuts.cut(rank), self.trial_work) not in (FOUND, EXHAUSTED):
                hard.append(rank)
            yield
            low = max([self.refuted, *(rank for rank in hard if rank <= self.cuts.wanted)])
            rank = (low + self.cuts.wanted + 1) // 2 if low < self.cuts.wanted else 0

    def solve(self) -> Steps:
        if self.tuning.bisect:
            yield from self.bisect()
        work, cut = self.trial_work, None
        while (yield from self._local_search(work)):
            if cut is None or cut.rank != self.cuts.wanted:
                if cut:
                    cut.share_nogoods()
                cut = self.cuts.cut(self.cuts.wanted)
            if self.attempt(cut, work) not in (FOUND, EXHAUSTED):
                work = work * 3 // 2
                self._bound(work)
                if self.search.executor and work > self.tuning.trial_cuts_alone * self.trial_work:
                    return (yield from self._solve_in_parallel(cut, work))
        return True

    def _solve_in_parallel(self, cut: CrispCut, work: int) -> Steps:
        from scspl.solvers.native.maxmin.shared_cut import SharedCut

        shared = SharedCut(cut)
        with closing(shared.pipeline):
            while not shared.run(2 * work) and (yield from self._local_search(work)):
                work = min(self.tuning.longest_parallel_turn, work * 3 // 2)
                self._bound(work)
        return True

    @cached_property
    def _genet(self) -> CutLocalSearch:
        return CutLocalSearch(self.cuts)

    def _local_search(self, work: int) -> Resumable[bool]:
        """Run local search while it improves. False if the optimum is proved."""
        while self.refuted < self.cuts.wanted:
            yield
            if self.cuts.adopt() or self._has_unused_start:
                self._genet.move_to(self.cuts.last)
                self._has_unused_start = False
            if not self._genet.solve_cut(self.cuts.wanted, int(work * self.tuning.cut_genet_share)):
                break
        return self.refuted < self.cuts.wanted

    def _bound(self, work: int) -> None:
        """Try a tighter cut, for a better bound in case time runs out."""
        if self.tuning.bounding_share and self.refuted + 1 < self.cuts.wanted:
            rank = self.refuted + (self.cuts.wanted - self.refuted + 2) // 3
            self.attempt(self.cuts.cut(rank), int(work * self.tuning.bounding_share))


def _enumerate_level(search: Search, level: Level) -> Steps:
    cuts = CrispCuts(search)
    cut = cuts.cut(cuts.wanted)
    while (yield from cut.next_solution()):
        search.offer(cuts.last, level)
        yield
    return True


def solve_max_min(search: Search) -> Steps:
    optimise = by_restriction(lambda part: Maximiser(part).solve())
    return list_solutions(search, optimise, _enumerate_level)
