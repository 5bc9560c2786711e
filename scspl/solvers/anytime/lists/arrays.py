"""Converts a group of lists (such as routes that share their items) to arrays for the compiled
moves. `ListModel` and `ListEstimates` describe the fields."""

import copy
from collections.abc import Hashable, Iterable, Mapping, Sequence
from itertools import accumulate

import numpy as np

from scspl.core.expressions.rules import Extent
from scspl.semirings.coding import Array
from scspl.solvers.anytime.graph.nodes import Node
from scspl.solvers.anytime.lists.estimates import ListEstimates, is_plain_length

_EXTENTS = {extent: code for code, extent in enumerate(Extent)}


class ArrayPool:
    """Concatenates tables into one array, so that compiled code can refer to them by offsets."""

    def __init__(self, dtype: type) -> None:
        self._dtype, self._length = dtype, 0
        self._offsets: dict[Hashable, int] = {}
        self._tables: list[Array | Sequence[int]] = []

    def add(self, table: Array | Sequence[int] | None, key: Hashable = None) -> int:
        """The table's offset; -1 for None. A table with a known `key` or identity is not added."""
        if table is None:
            return -1
        if (key := key or id(table)) not in self._offsets:
            self._offsets[key] = self._length
            self._tables.append(table)
            self._length += np.size(table)
        return self._offsets[key]

    def joined(self) -> Array:
        flat: list[Array] = [np.asarray(table, self._dtype).ravel() for table in self._tables]
        return np.concatenate([np.zeros(0, self._dtype), *flat])


def _ints(rows: Iterable[object]) -> Array:
    return np.array(list(rows), dtype=np.int64)


def _grouped(groups: Iterable[Sequence[Sequence[int]]]) -> tuple[Array, Array]:
    """The rows of all groups, and the index at which each group starts."""
    parts = list(groups)
    return _ints(row for rows in parts for row in rows), _ints([0, *accumulate(map(len, parts))])


class ListArrays:
    """Nodes are given by their ids, tables by their offsets in a pool, and -1 means none.

    The rows of `slots`, `sums` and so on are the structs of `engine/anytime/list_store.pxd`.
    A field that ends in `_starts` says where the rows of each list, or of each time, begin.
    """

    def __init__(self, estimates: ListEstimates, ids: Mapping[Node, int]) -> None:
        model, pool, self._node_ids = estimates.model, ArrayPool(np.int64), ids
        self.item_count, self.list_count = model.count, model.list_count
        self.dimension_count, self.window_dimension = model.dimension_count, estimates.dimension
        self.links_items, self.is_exact = model.links_items, estimates.is_exact
        self.has_distances, self.orders = estimates.has_distances, estimates.orders
        self.successors = _ints(ids[decision] for decision in model.successors)
        self.list_numbers = _ints(ids[decision] for decision in model.list_numbers)
        positions = map(model.positions.get, range(model.count))
        self.positions = _ints(ids[decision] if decision else -1 for decision in positions)
        self.allowed_lists = model.allowed_lists.astype(np.int64)
        self.partners, self.sides = map(_ints, model.partners)
        self.owners = _ints((ids[decision], at) for decision, at in model.owners.items())

        slots: list[list[Sequence[int]]] = [[] for _ in range(model.list_count)]
        for (list_id, position), decision in model.slots.items():
            slots[list_id].append((position, ids[decision]))
        self.slots, self.slot_starts = _grouped(slots)
        sums: list[list[Sequence[int]]] = [[] for _ in range(model.list_count)]
        for decision, total in model.sums.items():
            row = _EXTENTS[total.extent], pool.add(total.entries), ids[decision], total.least
            sums[total.list_id].append(row)
        self.sums, self.sum_starts = _grouped(sums)

        self.pushes, self.push_starts = _grouped(
            [(_EXTENTS[p.extent], p.source, p.target, pool.add(p.delays), p.is_equation) for p in r]
            for r in model.pushes
        )
        releases = {at: ids[release] for at, release in model.releases.items()}
        self.has_releases = bool(releases)
        self.times = _ints(
            (ids[decision], base, low, high, pool.add(gaps), len(gaps), releases.get(at, -1))
            for at, (decision, base, low, high, gaps) in enumerate(model.times)
        )
        self.precedences, self.precedence_starts = _grouped(
            model.precedences.get(at, ()) for at in range(len(model.times))
        )
        self.integer_pool = pool.joined()
        self._set_estimates(estimates)

    def with_estimates(self, estimates: ListEstimates) -> "ListArrays":
        """A copy for the same lists with other costs."""
        other = copy.copy(self)
        other._set_estimates(estimates)
        return other

    def _set_estimates(self, estimates: ListEstimates) -> None:
        model, ids, real = estimates.model, self._node_ids, ArrayPool(float)
        self.neighbours, self.typical = estimates.neighbours, estimates.typical
        late = zip(model.lateness, model.late_nodes, estimates.travel, strict=False)
        self.lateness = _ints((ids[d], ids[n], real.add(travel)) for d, n, travel in late)
        self.costs = [
            (ids[c.node], real.add(c.items), is_plain_length(c), _ints(map(real.add, c.legs)))
            for c in estimates.costs
        ]
        self.limits, self.limit_starts = _grouped(
            [(ids[limit.node], real.add(limit.legs), real.add(limit.items)) for limit in row]
            for row in estimates.limits
        )
        self.distances = real.add(estimates.distances)
        self.real_pool = real.joined()
