"""Turns binary tables of ranks into the bit sets of allowed pairs that the engine reads."""

from collections.abc import Sequence

import numpy as np

from scspl.base.budget import check_time
from scspl.semirings.coding import Array
from scspl.solvers.native.network import identity
from scspl.solvers.tuning import current

Direction = tuple[Array, int]
"""A relation seen from one variable: its rows as bit sets, and the most conflicts of any column."""


class Relations:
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
