"""Parallel search of a hard *cut*: the crisp problem that allows the tuples of a max-min problem
whose rank is below a limit. The domains are split, and worker processes search the parts."""

import copy
from collections import deque
from functools import cached_property
from typing import NamedTuple

import numpy as np

from scspl.engine import FOUND, PAUSED
from scspl.semirings.coding import Array
from scspl.solvers.native.maxmin.cuts import CrispCut, CrispCuts, Nogoods
from scspl.solvers.parallel.pipeline import Pipeline
from scspl.solvers.search import Search


class CutPart(NamedTuple):
    """The assignments within these domains that avoid these nogoods."""

    domains: list[list[int]]
    nogoods: Nogoods


class _Task(NamedTuple):
    part: CutPart
    rank: int
    weights: Array
    last: list[int]
    work: int


class _Report(NamedTuple):
    solution: list[int] | None
    rest: CutPart | None
    """What is left to search, or None if the part is exhausted."""
    weights: Array
    nodes: int
    work: int


class _Job:
    def __init__(self, search: Search) -> None:
        self.problem, self.seed, self.tuning = search.problem, search.seed, search.tuning

    @cached_property
    def cuts(self) -> CrispCuts:
        """Made once in each worker."""
        return CrispCuts(Search(self.problem, seed=self.seed, tuning=self.tuning))


def _rest(cut: CrispCut) -> CutPart | None:
    return CutPart(cut.store.domains(), cut.store.learnt()) if cut.tree.rewind() else None


def explore(job: _Job, task: _Task) -> _Report:
    cuts = copy.copy(job.cuts)
    cuts.weights, cuts.last = task.weights.copy(), task.last
    cuts.nogoods = task.rank, task.part.nogoods
    cut = CrispCut(cuts, task.rank, task.part.domains)
    status = cut.run(task.work)
    rest = _rest(cut) if status in (FOUND, PAUSED) else None
    solution = cuts.last if status == FOUND else None
    return _Report(solution, rest, cuts.weights, cut.tree.nodes, cut.tree.work)


class SharedCut:
    """Looks for solutions that pass the search's threshold. Every such solution lies in a part that
    is waiting or with a worker, because what one cut refutes stays refuted in tighter cuts."""

    def __init__(self, cut: CrispCut) -> None:
        """Continue from a cut that has paused. The caller must close the `pipeline`."""
        self.cuts, self.search = cut.cuts, cut.cuts.search
        self.pipeline = Pipeline(explore, _Job(self.search), self.search)
        self.waiting: deque[CutPart] = deque()
        if rest := _rest(cut):
            count = self.search.tuning.pieces_each * self.pipeline.workers
            self._split(rest, count, self.cuts.weights)

    def run(self, work: int) -> bool:
        """Continue until each worker has done about that much work. True once no part is left."""
        cuts, search, pipeline = self.cuts, self.search, self.pipeline
        task_work, left = max(search.tuning.piece_task, work // 4), pipeline.workers * work
        while left > 0:
            while pipeline.room and self.waiting:
                part = self.waiting.popleft()
                pipeline.submit(_Task(part, cuts.wanted, cuts.weights.copy(), cuts.last, task_work))
            if not pipeline.tasks:
                return True
            _, report = pipeline.next()
            search.counts["nodes"] += report.nodes
            left -= report.work
            if report.solution is not None:
                cuts.offer(report.solution)
            if report.rest:
                self._split(report.rest, 1 if report.solution else 2, report.weights)
        return False

    def _split(self, part: CutPart, count: int, weights: Array) -> None:
        """Queue `count` smaller parts, by halving the domains that the search would branch on."""
        degrees = np.full(len(part.domains), 0.01)
        for scope, weight in zip(self.cuts.scopes, weights.tolist(), strict=True):
            degrees[list(scope)] += weight
        splits = deque([part.domains])
        while len(splits) < count and max(sizes := [len(values) for values in splits[0]]) > 1:
            domains = splits.popleft()
            at = int(np.argmin(np.where(np.array(sizes) > 1, sizes / degrees, np.inf)))
            values = sorted(domains[at])
            for half in (values[: len(values) // 2], values[len(values) // 2 :]):
                splits.append([*domains[:at], half, *domains[at + 1 :]])
        self.waiting += (CutPart(domains, part.nogoods) for domains in splits)
