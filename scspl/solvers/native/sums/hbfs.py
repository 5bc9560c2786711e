"""Hybrid best-first search (HBFS; Allouche and others, 2015): short depth-first searches, each from
the open node with the lowest bound."""

import heapq
from collections.abc import Callable
from typing import TypeAlias

from scspl.engine import FOREVER, Decision
from scspl.solvers.native.slices import Dive, Incumbent

Path: TypeAlias = tuple[Decision, ...]
Node: TypeAlias = tuple[int, int, Path]
"""An open node: its lower bound, its negated depth, and the decisions that lead to it."""


class HBFS:
    def __init__(self, dive: Dive, incumbent: Incumbent, report: Callable[[int], None]) -> None:
        """`report` is called with the lower bound as it rises."""
        self.dive, self.incumbent, self.report_bound = dive, incumbent, report
        self.open: list[Node] = [(dive.store.lower, 0, ())]
        self.backtrack_limit = 8
        """The failures in one dive. It adapts, to limit the work of replaying paths."""
        self._replayed = self._dived = 0

    def run(self, work: int) -> bool:
        """Search for about `work` engine steps. True once no better solution can exist."""
        store, dive, incumbent = self.dive.store, self.dive, self.incumbent
        end = store.work + work
        while self.open and self.open[0][0] < incumbent.upper:
            if store.work >= end or incumbent.search.settled:
                return False
            bound, _, path = self.open[0]
            store.upper, before = incumbent.upper, store.work
            dive.start(path)
            started = store.work
            if len(self.open) < incumbent.search.tuning.open_nodes:
                dive.descend(incumbent, self.backtrack_limit, end + work - started)
            else:
                dive.descend(incumbent, FOREVER, end - started)
            heapq.heappop(self.open)
            for lower, more in dive.leftovers():
                heapq.heappush(self.open, (max(bound, lower), -len(path) - len(more), path + more))
            self._adapt(started - before + 20_000, store.work - started)
            self.report_bound(self.open[0][0] if self.open else incumbent.upper)
        return True

    def _adapt(self, replayed: int, dived: int) -> None:
        self._replayed = self._replayed * 7 // 8 + replayed
        self._dived = self._dived * 7 // 8 + dived
        if self._replayed * 12 > self._dived:
            self.backtrack_limit = min(self.backtrack_limit + 1 + self.backtrack_limit // 4, 20_000)
        elif self._replayed * 30 < self._dived:
            self.backtrack_limit = max(1, self.backtrack_limit * 3 // 4)
