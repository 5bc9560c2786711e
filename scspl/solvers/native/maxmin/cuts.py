"""The crisp cuts of a max-min problem, on the engine.

Levels are ranks, with 0 for `neutral`. The cut at k allows the tuples whose rank is below k. The
cuts at lower ranks are *tighter*, and those at higher ranks *looser*.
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
from scspl.solvers.native.network import build_network, identity, int64_array, map_shared
from scspl.solvers.native.slices import run_slices
from scspl.solvers.native.stores import add_global, tuples
from scspl.solvers.search import Search
from scspl.solvers.tuning import current

Nogoods = list[list[tuple[int, int]]]
Direction = tuple[Array, int]
"""A relation seen from one variable: its rows as bit sets, and the most conflicts of any column."""


class CrispCuts:
    """What the cuts of one problem share: conflict weights, the last solution, and nogoods."""

    def __init__(self, search: Search) -> None:
        self.search, self.scale = search, RankScale(search.problem)
        self.network = build_network(search, self.scale.costs, None)
        self.network.require_memory()
        self.pairs = [scope for scope in self.network.tables if len(scope) == 2]
        self.relations = _Relations([self.network.tables[scope] for scope in self.pairs])
        global_scopes = [function.scope for function in self.network.globals]
        self.scopes = [*self.pairs, *self.network.higher_arity(), *global_scopes]
        self.weights = np.ones(len(self.scopes))
        self.last = search.start_values()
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
        store.finish_setup(self._weights)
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
        higher = network.higher_arity()

        def fewer(ranks: Array) -> tuple[Array, bool]:
            """`(allowed tuples, True)` or `(forbidden tuples, False)`, whichever is shorter."""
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


class _Relations:
    """Turns binary tables of ranks into the bit sets of allowed pairs that the engine reads."""

    def __init__(self, tables: Sequence[Array]) -> None:
        self._identities = [identity(table) for table in tables]
        self._distinct = dict(zip(self._identities, tables, strict=True))
        by_shape: dict[tuple[int, ...], list[object]] = {}
        for key, table in self._distinct.items():
            by_shape.setdefault(table.shape, []).append(key)
        self._batches: list[list[object]] = []
        for (rows, columns), group in by_shape.items():
            count = 1 + current().cut_batch // (rows * columns)
            self._batches += [group[at : at + count] for at in range(0, len(group), count)]

    def at(self, rank: int) -> list[tuple[Direction, Direction] | None]:
        """For each table, the pairs with a rank below `rank`, from both sides. None if all are."""
        found: dict[object, tuple[Direction, Direction]] = {}
        for batch in self._batches:
            check_time()
            allowed = np.array([self._distinct[key] for key in batch]) < rank
            sides = zip(_bit_rows(allowed), _bit_rows(allowed.swapaxes(1, 2)), strict=True)
            found.update(zip(batch, sides, strict=True))
        return [found[key] if found[key][0][1] else None for key in self._identities]


def _bit_rows(allowed: Array) -> list[Direction]:
    count, rows, columns = allowed.shape
    padded = np.zeros((count, rows, -(-columns // 64) * 64), dtype=bool)
    padded[:, :, :columns] = allowed
    words = np.packbits(padded, axis=2, bitorder="little").view("<u8").astype(np.uint64)
    conflicts = rows - allowed.sum(axis=1).min(axis=1)
    return list(zip(words, conflicts.tolist(), strict=True))
