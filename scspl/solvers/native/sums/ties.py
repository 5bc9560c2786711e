"""The engine's search for *near ties*: solutions whose rounded total is so close to the least that
they may be the exact optimum (see `solvers.near_ties`).

Depth-first search (the *dive*) and backtracking with tree decomposition (BTD) take turns to
enumerate the near ties, and `contenders` compares them exactly. Large numbers of ties mostly come
from independent choices deep in the search tree. The node above those choices is then solved as a
separate problem, in which presolving decides each choice by itself.
"""

from bisect import bisect_left
from functools import cached_property, partial

from scspl.base.resumable import Steps
from scspl.core.goal import Threshold
from scspl.core.graph import min_fill
from scspl.engine import EXHAUSTED, FORBIDDEN
from scspl.solvers.native.slices import WORK_PER_TICK, Dive
from scspl.solvers.native.stores import cost_store
from scspl.solvers.native.sums.btd import BTD, decompose
from scspl.solvers.native.sums.contenders import ExactComparison, TieNode, Values
from scspl.solvers.native.sums.hbfs import Path
from scspl.solvers.native.sums.minimiser import Minimiser
from scspl.solvers.near_ties import NearTieSearch
from scspl.solvers.search import Method


class _BatchFullError(Exception):
    """The dive has found as many near ties as are compared at a time."""


class EngineNearTies(NearTieSearch):
    """This is also the `Incumbent` of the enumeration, with an upper bound that never falls."""

    best = None

    def __init__(self, minimiser: Minimiser, solve: Method, btd_first: bool) -> None:
        """`solve` solves a separate problem. `btd_first` says that BTD proved the least total."""
        super().__init__(minimiser.scale)
        self.minimiser, self.search, self.solve = minimiser, minimiser.search, solve
        self.core, self.order, self.btd_first = minimiser.core, minimiser.order, btd_first
        self.least, self.margin = minimiser.upper, minimiser.scale.margin + 1
        self.least_total, self.upper = self.least + self.core.constant, self.least + self.margin
        self.ties: list[Values] = []
        self.open: list[Path] = [()]
        """The nodes that the dive has yet to search."""
        spent, tuning = self.search.budget.spent, self.search.tuning
        self._work = tuning.first_round + spent * WORK_PER_TICK
        """The length of a turn. At first, it is about the work that proved the least total."""
        self._last_tick = 11 * spent + tuning.tie_work // WORK_PER_TICK

    @property
    def threshold(self) -> Threshold:
        return self.search.threshold

    def should_give_up(self, attempt: int) -> bool:
        return attempt > 0 and self.search.budget.spent > self._last_tick

    def examine(self, attempt: int) -> Steps:
        work, tuning = self._work, self.search.tuning
        if not self.order:  # Presolving has eliminated every variable.
            self._offer([])
            return True
        if attempt == 0 and self.btd_first:
            return self.is_ruled_out_by_gap() or self._run_btd(work)
        if attempt == 0:
            return self._run_dive(tuning.first_round)
        if self._run_dive(work) or self._run_btd(work if self.btd_first else work // 4):
            return True
        self._work = min(2 * work, max(work, tuning.longest_round))
        yield
        return False

    def _offer(self, core: list[TieNode]) -> None:
        self.search.offer(ExactComparison(self.minimiser.presolved, core, self.margin).winner())

    @cached_property
    def _btd(self) -> BTD | None:
        tree = decompose(self.minimiser.plan, self.core, self.search.tuning.separator_tuples)
        return tree and BTD(self.core, tree, self, self.margin)

    def _run_btd(self, work: int) -> bool:
        work = int(work * self.search.tuning.btd_share)
        if not work or (btd := self._btd) is None or btd.spent or not btd.run(work):
            return False
        self.search.announce("a tree decomposition")
        if btd.store and btd.tree.solution():
            nodes = []
            for bag in btd.bags:
                proper = [self.order[at] for at in bag.proper]
                separator = [self.order[at] for at in bag.separator]
                contenders = partial(btd.clusters[id(bag)].contenders, margin=self.margin)
                nodes.append(TieNode(proper, separator, contenders))
            self._offer(nodes)
        return True

    @cached_property
    def _dive(self) -> Dive | None:
        store = cost_store(self.core, self.upper, self.minimiser.weights)
        return store and Dive(store)

    def found(self, values: list[int], total: int) -> None:
        self.search.counts["near_ties"] += 1
        self.ties.append(tuple(values))
        if len(self.ties) >= self.search.tuning.ties_at_once:
            raise _BatchFullError

    def _run_dive(self, work: int) -> bool:
        """Continue the dive for `work` engine steps. True if no near tie is left to examine."""
        if (dive := self._dive) is None:
            return True
        end, is_full = dive.work + int(work * self.search.tuning.hbfs_share), False
        while self.open and dive.work < end:
            dive.start(path := self.open.pop())
            try:
                if dive.descend(self, work=max(1, end - dive.work)) == EXHAUSTED:
                    continue
            except _BatchFullError:
                if self.is_ruled_out_by_gap():
                    return True
                if self.minimiser.try_elimination(4 * self.search.tuning.tie_tuples):
                    self._offer([])
                    return True
                is_full = True
            left = [path + more for _, more in dive.leftovers()]
            self.open += self._solve_tied_subtree(dive, left) if is_full else left
            break
        if self.ties and (is_full or not self.open):
            ties, self.ties = self.ties, []
            self._offer([TieNode(self.order, (), lambda _: ties)])
        return not self.open

    def _solve_tied_subtree(self, dive: Dive, left: list[Path]) -> list[Path]:
        """Solve the highest separable node as a new problem, and return the open nodes outside it.

        The open nodes in `left` are nested: the parent of each is an ancestor of all later nodes.
        """
        search, core, most_tuples = self.search, self.core, self.search.tuning.tie_tuples
        root_values_left = sum(int((costs < FORBIDDEN).sum()) - 1 for costs in core.unary)

        def is_separable(path: Path) -> bool:
            dive.start(path[:-1])
            sizes = list(map(len, dive.store.domains()))
            values_left = sum(sizes) - len(sizes)
            if 2 * values_left <= root_values_left and dive.store.lower > self.least - self.margin:
                return True  # Nothing but ties is left. Halving keeps the recursion shallow.
            scopes = [[at for at in scope if sizes[at] > 1] for scope in core.tables]
            plan = min_fill(sizes, scopes, give_up=most_tuples)
            return values_left < root_values_left and plan is not None and plan.total <= most_tuples

        if core.globals or (at := bisect_left(left, True, key=is_separable)) == len(left):
            return left
        dive.start(left[at][:-1])
        if not dive.alive:
            return left
        kept = self.minimiser.presolved.kept
        pairs = zip(self.order, dive.store.domains(), strict=True)
        problem = search.problem.restricted({v: kept[v][values] for v, values in pairs})
        search.counts["tie_subproblems"] += 1
        search.child(problem, cutoff=search.threshold, relay=search.forward).run(self.solve)
        return left[:at]
