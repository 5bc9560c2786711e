"""A group of lists as the arrays that the compiled moves read."""

from collections.abc import Iterable, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from scspl.core.expressions.rules import Extent
from scspl.semirings.coding import Array
from scspl.solvers.anytime.graph.nodes import Node
from scspl.solvers.anytime.lists.guide import Guide, is_plain_length

_EXTENTS = {extent: number for number, extent in enumerate(Extent)}


class ListArrays(NamedTuple):
    """Nodes are given by their numbers, tables by their offsets in a pool, and -1 means none. A
    field that ends in `_starts` says where the rows of each list, or of each time, begin."""

    item_count: int
    list_count: int
    dimension_count: int
    window_dimension: int
    links_items: bool
    is_exact: bool
    has_distances: bool
    whole_pool: Array
    real_pool: Array
    successors: Array
    list_numbers: Array
    positions: Array
    slots: Array
    """Rows of a position and a decision."""
    slot_starts: Array
    measures: Array
    """Rows of an extent, a table, a decision and the least sum."""
    measure_starts: Array
    times: Array
    """Rows of a decision, a base, the two limits, the offset and the length of the gaps, and the
    decision of the release."""
    pushes: Array
    """Rows of an extent, a source, a target, a table, and whether it is an equation."""
    push_starts: Array
    precedences: Array
    """Rows of an earlier time and a delay."""
    precedence_starts: Array
    lateness: Array
    """For each list, a row of a decision, its node with the limit, and the matrix of travel."""
    costs: Sequence[tuple[int, int, bool, Array]]
    """For each objective: its node, its table of items by lists, `is_plain_length`,
    and its matrix for each list."""
    limits: Array
    """Rows of a node, a matrix, and a table of items."""
    limit_starts: Array
    allowed_lists: Array
    distances: int
    typical: float
    neighbours: Array
    partners: Array
    sides: Array
    """As in `Partners`."""
    orders: Array
    owners: Array
    """Rows of a decision and its item; or the number of items plus the number of its list."""


class _Pool:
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


def _grouped(groups: Sequence[Sequence[Sequence[int]]]) -> tuple[Array, Array]:
    starts = np.cumsum([0, *map(len, groups)], dtype=np.int64)
    return _whole(row for rows in groups for row in rows), starts


def list_arrays(guide: Guide, numbers: Mapping[Node, int]) -> ListArrays:
    model, whole, real = guide.model, _Pool(np.int64), _Pool(float)
    count, lists = model.count, range(model.list_count)
    slots: list[list[Sequence[int]]] = [[] for _ in lists]
    measures: list[list[Sequence[int]]] = [[] for _ in lists]
    for (number, position), decision in model.slots.items():
        slots[number].append((position, numbers[decision]))
    for decision, (_, number, extent, entries, least) in model.measures.items():
        measures[number].append((_EXTENTS[extent], whole.add(entries), numbers[decision], least))
    pushes = [
        [(_EXTENTS[p.extent], p.source, p.target, whole.add(p.delays), p.is_equation) for p in own]
        for own in model.pushes
    ]
    releases = {at: numbers[release] for at, release in model.releases.items()}
    times = [
        (numbers[t.decision], *t[1:4], whole.add(t.gaps), len(t.gaps), releases.get(at, -1))
        for at, t in enumerate(model.times)
    ]
    late = zip(model.lateness, model.late_nodes, guide.travel, strict=False)
    lateness = [(numbers[decision], numbers[node], real.add(own)) for decision, node, own in late]
    costs = [
        (numbers[c.node], real.add(c.items), is_plain_length(c), _whole(map(real.add, c.legs)))
        for c in guide.costs
    ]
    limits = [
        [(numbers[limit.node], real.add(limit.legs), real.add(limit.items)) for limit in own]
        for own in guide.limits
    ]
    distances = real.add(guide.distances)
    return ListArrays(
        count, model.list_count, model.dimension_count, guide.dimension, model.links_items,
        guide.is_exact, guide.has_distances,
        np.concatenate(whole.parts), np.concatenate(real.parts),
        _whole(map(numbers.__getitem__, model.successors)),
        _whole(map(numbers.__getitem__, model.list_numbers)),
        _whole(numbers[model.positions[c]] if c in model.positions else -1 for c in range(count)),
        *_grouped(slots), *_grouped(measures), _whole(times), *_grouped(pushes),
        *_grouped([model.precedences.get(at, ()) for at in range(len(times))]),
        _whole(lateness), costs, *_grouped(limits),
        model.allowed_lists.astype(np.int64), distances, guide.typical, guide.neighbours,
        _whole(model.partners.others), _whole(model.partners.sides), guide.orders,
        _whole((numbers[decision], owner) for decision, owner in model.owners.items()),
    )  # fmt: skip
