"""Converts a group of lists (such as routes that share their items) to arrays for the compiled
moves. `ListModel` and `ListEstimates` describe the fields."""

from collections.abc import Iterable, Mapping, Sequence

import numpy as np

from scspl.core.expressions.rules import Extent
from scspl.semirings.coding import Array
from scspl.solvers.anytime.graph.nodes import Node
from scspl.solvers.anytime.lists.estimates import ListEstimates, is_plain_length

_EXTENTS = {extent: number for number, extent in enumerate(Extent)}


class _Pool:
    """Concatenates tables into one array. `add` returns a table's offset, or -1 for None."""

    def __init__(self, dtype: type) -> None:
        self.parts: list[Array] = [np.zeros(0, dtype=dtype)]
        self.dtype, self._length = dtype, 0
        self._offsets: dict[int, tuple[int, object]] = {}

    def add(self, table: Array | Sequence[int] | None) -> int:
        if table is None:
            return -1
        if id(table) not in self._offsets:  # The table is kept, so that its identity stays unique.
            self._offsets[id(table)] = self._length, table
            self.parts.append(np.asarray(table, dtype=self.dtype).ravel())
            self._length += len(self.parts[-1])
        return self._offsets[id(table)][0]


def _whole(rows: Iterable[object]) -> Array:
    return np.array(list(rows), dtype=np.int64)


def _grouped(groups: Iterable[Sequence[Sequence[int]]]) -> tuple[Array, Array]:
    """The rows of all groups, and the index at which each group starts."""
    parts = list(groups)
    starts = np.cumsum([0, *map(len, parts)], dtype=np.int64)
    return _whole(row for rows in parts for row in rows), starts


class ListArrays:
    """Nodes are given by their numbers, tables by their offsets in a pool, and -1 means none.

    The rows of `slots`, `sums` and so on are the structs of `engine/anytime/list_store.pxd`.
    A field that ends in `_starts` says where the rows of each list, or of each time, begin.
    """

    def __init__(self, estimates: ListEstimates, numbers: Mapping[Node, int]) -> None:
        model, whole, real = estimates.model, _Pool(np.int64), _Pool(float)
        self.item_count, self.list_count = model.count, model.list_count
        self.dimension_count, self.window_dimension = model.dimension_count, estimates.dimension
        self.links_items, self.is_exact = model.links_items, estimates.is_exact
        self.has_distances, self.typical = estimates.has_distances, estimates.typical
        self.neighbours, self.orders = estimates.neighbours, estimates.orders
        self.successors = _whole(numbers[decision] for decision in model.successors)
        self.list_numbers = _whole(numbers[decision] for decision in model.list_numbers)
        positions = map(model.positions.get, range(model.count))
        self.positions = _whole(numbers[decision] if decision else -1 for decision in positions)
        self.allowed_lists = model.allowed_lists.astype(np.int64)
        self.partners, self.sides = map(_whole, model.partners)
        self.owners = _whole((numbers[decision], at) for decision, at in model.owners.items())

        slots: list[list[Sequence[int]]] = [[] for _ in range(model.list_count)]
        for (number, position), decision in model.slots.items():
            slots[number].append((position, numbers[decision]))
        self.slots, self.slot_starts = _grouped(slots)
        sums: list[list[Sequence[int]]] = [[] for _ in range(model.list_count)]
        for decision, (_, number, extent, entries, least) in model.sums.items():
            sums[number].append((_EXTENTS[extent], whole.add(entries), numbers[decision], least))
        self.sums, self.sum_starts = _grouped(sums)

        self.pushes, self.push_starts = _grouped(
            [(_EXTENTS[p.extent], *p[1:3], whole.add(p.delays), p.is_equation) for p in row]
            for row in model.pushes
        )
        releases = {at: numbers[release] for at, release in model.releases.items()}
        self.has_releases = bool(releases)
        self.times = _whole(
            (numbers[decision], base, low, high, whole.add(gaps), len(gaps), releases.get(at, -1))
            for at, (decision, base, low, high, gaps) in enumerate(model.times)
        )
        self.precedences, self.precedence_starts = _grouped(
            model.precedences.get(at, ()) for at in range(len(model.times))
        )
        late = zip(model.lateness, model.late_nodes, estimates.travel, strict=False)
        self.lateness = _whole((numbers[d], numbers[n], real.add(travel)) for d, n, travel in late)

        self.costs = [
            (numbers[c.node], real.add(c.items), is_plain_length(c), _whole(map(real.add, c.legs)))
            for c in estimates.costs
        ]
        self.limits, self.limit_starts = _grouped(
            [(numbers[limit.node], real.add(limit.legs), real.add(limit.items)) for limit in row]
            for row in estimates.limits
        )
        self.distances = real.add(estimates.distances)
        self.whole_pool, self.real_pool = np.concatenate(whole.parts), np.concatenate(real.parts)
