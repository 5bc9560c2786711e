"""The crisp cuts of a max-min problem, on the engine.

Levels are ranks, with 0 for `neutral`. The cut at k allows the tuples whose rank is below k.
"""

from collections.abc import Iterator, Sequence

import numpy as np

from scspl.base.budget import check_time
from scspl.base.resumable import Resumable
from scspl.core import Assignment, SparseTable
from scspl.core.goal import Threshold
from scspl.encoding.ranks import RankScale
from scspl.engine import FORBIDDEN, FOUND, PAUSED
from scspl.engine.propagators.arcs import CrispStore
from scspl.engine.propagators.compact_table import CompactTable
from scspl.engine.search.restarts import Restarts
from scspl.semirings import Level
from scspl.semirings.coding import Array
from scspl.solvers.native.maxmin.cliques import must_differ
from scspl.solvers.native.maxmin.relations import Relations
from scspl.solvers.native.network import (
    build_network,
    int64_array,
    map_shared,
    require_memory,
    start_values,
)
from scspl.solvers.native.slices import run_slices
from scspl.solvers.native.stores import add_global, tuples
from scspl.solvers.search import Search

Nogoods = list[list[tuple[int, int]]]


class CrispCuts:
    """What the cuts of one problem share: conflict weights, the last solution, and nogoods."""

    def __init__(self, search: Search) -> None:
        self.search, self.scale = search, RankScale(search.problem)
        self.network = build_network(search, self.scale.costs, None)
        require_memory(self.network)
        self.pairs = [scope for scope in self.network.tables if len(scope) == 2]
        self.relations = Relations([self.network.tables[scope] for scope in self.pairs])
        global_scopes = [function.scope for function in self.network.globals]
        self.scopes = [*self.pairs, *self.network.higher(), *global_scopes]
        self.weights = np.ones(len(self.scopes))
        self.last = start_values(search)
        self._latest: object = None
        self.nogoods: tuple[int, Nogoods] = (0, [])
        """A rank, and nogoods that hold in the cut at that rank and in all tighter cuts."""

    @property
    def wanted(self) -> int:
        """The loosest cut whose solutions pass the search's threshold."""
        return self.scale.ceiling(self.search.threshold)

    def offer(self, values: list[int], level: Level | None = None) -> None:
        if self.search.offer(values, level):
            self.last, self._latest = values, self.search.latest

    def adopt(self) -> bool:
        """If another method has found a new solution, store it in `last` and return True."""
        if (latest := self.search.latest) is None or latest is self._latest:
            return False
        self.last, self._latest = list(latest[0]), latest
        self.search.counts["adopted"] += 1
        return True

    def cut(self, rank: int) -> "CrispCut":
        self.search.counts["cuts"] += 1
        return CrispCut(self, rank)

    def above(self, level: Level) -> Resumable[Assignment | None]:
        """An assignment that is strictly better than the level, if there is one."""
        cut = CrispCut(self, self.scale.ceiling(Threshold(level, ties=False)))
        return tuple(self.last) if (yield from cut.next_solution()) else None


class CrispCut:
    def __init__(self, cuts: CrispCuts, rank: int, domains: Sequence[list[int]] = ()) -> None:
        """If `domains` are given, the variables are restricted to them."""
        self.cuts, self.rank, network = cuts, rank, cuts.network
        relations = cuts.relations.at(rank)
        numbers = [number for number, relation in enumerate(relations) if relation]
        pairs, tables = [cuts.pairs[number] for number in numbers], [*filter(None, relations)]
        self.store = store = CrispStore(network.sizes, pairs, tables)
        store.poll = check_time
        self._numbers = [*numbers, *range(len(cuts.pairs), len(cuts.weights))]
        self._add_others()
        for function in must_differ(cuts.search.problem, network, pairs, rank):
            add_global(store, function, function.costs)
        self._weights = np.ones(len(pairs) + len(store.propagators))
        self._weights[: len(self._numbers)] = 1 + (cuts.weights[self._numbers] - 1) / 2
        store.seal(self._weights)
        store.prefer(cuts.last)
        known, nogoods = cuts.nogoods
        possible = network.constant < rank and all(
            self._root_steps(domains, nogoods if rank <= known else [])
        )
        self.tree = Restarts(store, (cuts.search.seed + rank) % 2**64)
        if possible:
            self.tree.start(())

    def _root_steps(self, domains: Sequence[list[int]], nogoods: Nogoods) -> Iterator[bool]:
        for at, values in enumerate(domains):
            gone = set(range(self.cuts.network.sizes[at])).difference(values)
            yield from (self.store.exclude(at, value) for value in gone)
        for at, ranks in enumerate(self.cuts.network.unary):
            if ranks.any():
                too_bad = np.flatnonzero(ranks >= self.rank).tolist()
                yield from (self.store.exclude(at, value) for value in too_bad)
        yield from map(self.store.forbid, nogoods)

    def _add_others(self) -> None:
        network, rank = self.cuts.network, self.rank
        higher = network.higher()

        def fewer(ranks: Array) -> tuple[Array, bool]:
            """Return `(allowed tuples, True)` or `(forbidden tuples, False)`, whichever has fewer
            tuples."""
            allowed = ranks < rank
            listed = bool(2 * np.count_nonzero(allowed) <= allowed.size)
            return tuples(allowed == listed), listed

        for scope, rows in zip(higher, map_shared(fewer, higher.values()), strict=True):
            check_time()
            CompactTable(self.store, scope, *rows)
        for function in network.globals:
            check_time()
            table, allowed = function.constraint, function.costs < rank
            if not add_global(self.store, function, np.where(allowed, 0, FORBIDDEN)):
                assert isinstance(table, SparseTable)
                listed = table.rows[allowed[table.row_codes] != allowed[0]]
                CompactTable(self.store, function.scope, int64_array(listed), not allowed[0])

    def run(self, work: int) -> int:
        """Returns FOUND (the solution is `cuts.last`), EXHAUSTED, or PAUSED after the work."""
        cuts = self.cuts
        status = run_slices(cuts.search, self.tree, work, self.tree.run, self._found)
        cuts.weights[self._numbers] = self._weights[: len(self._numbers)]
        return status

    def next_solution(self) -> Resumable[bool]:
        """Store the next solution in `cuts.last`. Returns False if there is none."""
        while (status := self.run(self.cuts.search.tuning.step_work)) == PAUSED:
            yield
        return status == FOUND

    def _found(self) -> None:
        self.cuts.last = self.store.solution()

    def share_nogoods(self) -> None:
        """Pass the nogoods on to later cuts. This is valid only up to the first solution, because
        later nogoods rule out solutions."""
        self.cuts.nogoods = self.rank, self.tree.refuted() + self.store.learnt()
