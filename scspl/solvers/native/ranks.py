"""A max-min problem as ranks, and its crisp cuts on the engine."""

from bisect import bisect_left
from collections.abc import Iterator, Sequence

import numpy as np

from scspl.core import Assignment, SparseTable
from scspl.core.goal import Threshold
from scspl.engine import EXHAUSTED, FORBIDDEN, FOUND, PAUSED
from scspl.engine.compact import CompactTable
from scspl.engine.crisp import Crisp
from scspl.semirings import Level
from scspl.semirings.coding import RankCoding
from scspl.solvers.native.cliques import must_differ
from scspl.solvers.native.flat import flatten, whole
from scspl.solvers.native.networks import add_global
from scspl.solvers.native.relations import Relations
from scspl.solvers.native.strategies import FOREVER, SLICE, TICKS
from scspl.solvers.search import Search

Nogoods = list[list[tuple[int, int]]]


class Ranked:
    """Rank 0 is `neutral`. The cut at k allows the ranks below k."""

    def __init__(self, search: Search) -> None:
        self.search, problem = search, search.problem
        coding = problem.coding
        assert isinstance(coding, RankCoding)
        self.levels = coding.levels
        self.flat = flatten(problem, lambda c: whole(coding.encode(c.levels or ())), None)

    def cut_for(self, threshold: Threshold) -> int:
        """The cut whose solutions are those that pass."""
        key = self.search.semiring.sort_key
        at = bisect_left(self.levels, key(threshold.level), key=key)
        tied = threshold.ties and at < len(self.levels) and self.levels[at] == threshold.level
        return min(at + tied, len(self.levels) - 1)

    def level(self, rank: int) -> Level:
        return self.levels[min(rank, len(self.levels) - 1)]


class CrispCuts(Ranked):
    """Each cut starts from the weights, the last solution and the nogoods of those before it."""

    def __init__(self, search: Search) -> None:
        super().__init__(search)
        self.pairs = [scope for scope in self.flat.tables if len(scope) == 2]
        self.relations = Relations([self.flat.tables[scope] for scope in self.pairs])
        others = [scope for scope in self.flat.tables if len(scope) > 2]
        self.scopes = [*self.pairs, *others, *(wide.scope for wide in self.flat.wide)]
        self.weights = np.ones(len(self.scopes))
        self.last = [-1] * len(self.flat.sizes)
        self.nogoods: tuple[int, Nogoods] = (0, [])
        """They hold in this cut and in all tighter ones."""

    def cut(self, rank: int) -> "Cut":
        self.search.counts["cuts"] += 1
        return Cut(self, rank)

    def above(self, level: Level) -> Assignment | None:
        """An assignment that is strictly better than the level, if there is one."""
        cut = Cut(self, self.cut_for(Threshold(level, ties=False)))
        return tuple(self.last) if cut.run() == FOUND else None


class Cut:
    def __init__(self, cuts: CrispCuts, rank: int, domains: Sequence[list[int]] = ()) -> None:
        """Within these domains, if they are given."""
        self.cuts, self.rank, flat = cuts, rank, cuts.flat
        relations = cuts.relations.at(rank)
        numbers = [number for number, relation in enumerate(relations) if relation]
        pairs, tables = [cuts.pairs[number] for number in numbers], [*filter(None, relations)]
        self.engine = engine = Crisp(flat.sizes, pairs, tables, (cuts.search.seed + rank) % 2**64)
        self._numbers = [*numbers, *range(len(cuts.pairs), len(cuts.weights))]
        self._add_others()
        for wide in must_differ(cuts.search.problem, flat, pairs, rank):
            add_global(engine, wide, wide.costs)
        self._weights = np.ones(len(pairs) + len(engine.propagators))
        self._weights[: len(self._numbers)] = 1 + (cuts.weights[self._numbers] - 1) / 2
        engine.seal(self._weights)
        engine.prefer(cuts.last)
        known, nogoods = cuts.nogoods
        self.possible = flat.constant < rank and all(
            self._root_steps(domains, nogoods if rank <= known else [])
        )

    def _root_steps(self, domains: Sequence[list[int]], nogoods: Nogoods) -> Iterator[bool]:
        for at, values in enumerate(domains):
            gone = set(range(self.cuts.flat.sizes[at])).difference(values)
            yield from (self.engine.exclude(at, value) for value in gone)
        for at, ranks in enumerate(self.cuts.flat.unary):
            if ranks.any():
                yield from (
                    self.engine.exclude(at, value)
                    for value in np.flatnonzero(ranks >= self.rank).tolist()
                )
        yield from map(self.engine.forbid, nogoods)

    def _add_others(self) -> None:
        flat, rank = self.cuts.flat, self.rank
        for scope, array in flat.tables.items():
            if len(scope) > 2:
                allowed = array < rank
                listed = 2 * np.count_nonzero(allowed) <= allowed.size
                CompactTable(self.engine, scope, whole(np.argwhere(allowed == listed)), listed)
        for wide in flat.wide:
            if not add_global(self.engine, wide, np.where(wide.costs < rank, 0, FORBIDDEN)):
                assert isinstance(wide.constraint, SparseTable)
                allowed = wide.costs < rank
                rows = wide.constraint.rows[allowed[wide.constraint.row_codes] != allowed[0]]
                CompactTable(self.engine, wide.scope, whole(rows), not allowed[0])

    def run(self, work: int = FOREVER) -> int:
        """FOUND (the solution is the cuts' `last`), EXHAUSTED, or PAUSED after so much work."""
        cuts, engine = self.cuts, self.engine
        status, end = PAUSED if self.possible else EXHAUSTED, engine.work + work
        while status == PAUSED and engine.work < end:
            cuts.search.check(TICKS)
            nodes = engine.nodes
            status = engine.run(FOREVER, min(end, engine.work + SLICE))
            cuts.search.counts["nodes"] += engine.nodes - nodes
        cuts.weights[self._numbers] = self._weights[: len(self._numbers)]
        if status == FOUND:
            cuts.last = engine.solution()
        return status

    def hand_over(self) -> None:
        """Pass on the nogoods. Only after the first solution: later ones rule out solutions."""
        self.cuts.nogoods = self.rank, self.engine.learnt()
