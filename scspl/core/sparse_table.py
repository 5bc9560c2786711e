"""A table with a default level, which lists only the other tuples and so can have a large scope."""

import math
from collections.abc import Iterable, Sequence
from functools import cached_property

import numpy as np

from scspl.base import limits
from scspl.core.constraint import Choices, Naming, Paletted, Table
from scspl.core.palette import Palette
from scspl.core.variable import Variable
from scspl.semirings import Level, Semiring
from scspl.semirings.coding import Array


class SparseTable(Paletted):
    """Row k of `rows` has the level `levels[row_codes[k]]`. Every other tuple has `levels[0]`."""

    def __init__(
        self,
        scope: Iterable[Variable],
        levels: Sequence[Level],
        rows: Array,
        row_codes: Array,
        origin: Naming = "",
    ) -> None:
        super().__init__(scope, origin)
        self.levels, self.row_codes = Palette.of(levels), row_codes
        self.rows = rows.reshape(len(row_codes), len(self.scope))

    @cached_property
    def _codes(self) -> dict[tuple[int, ...], int]:
        return dict(zip(map(tuple, self.rows.tolist()), self.row_codes.tolist(), strict=True))

    def level_at(self, values: Sequence[int]) -> Level:
        return self.levels[self._codes.get(tuple(values), 0)]

    def codes_at(self, columns: Sequence[Array]) -> Array:
        shape = np.broadcast_shapes(*{column.shape for column in columns})
        if self.size <= 4 * math.prod(shape) and len(self.scope) <= 32:
            return np.asarray(self.dense()[tuple(columns)])
        tuples = zip(*(np.broadcast_to(c, shape).ravel().tolist() for c in columns), strict=True)
        return np.array([self._codes.get(row, 0) for row in tuples], dtype=int).reshape(shape)

    def dense(self) -> Array:
        """The code of every tuple."""
        codes = np.zeros(self.shape, dtype=np.min_scalar_type(len(self.levels)))
        codes[tuple(self.rows.T)] = self.row_codes
        return codes

    def table(self) -> Table:
        if not 0 < len(self.scope) <= 32:
            return super().table()
        limits.check("table", self.size, f"a table for `{self.name or 'this constraint'}`")
        return Table.compact(self.scope, self.levels, self.dense(), self.origin)

    def _valid_rows(self, choices: Choices) -> Array:
        """The numbers of the rows that these choices still allow."""
        live = np.arange(len(self.rows))
        for at, (variable, values) in enumerate(zip(self.scope, choices, strict=True)):
            if len(values) < variable.size:
                allowed = np.zeros(variable.size, dtype=bool)
                allowed[values] = True
                live = live[allowed[self.rows[live, at]]]
        return live

    def _best_level(self, semiring: Semiring, rows: Array, tuples: int) -> Level:
        """The + of the levels of `tuples` tuples, of which only `rows` are listed."""
        codes = np.unique(self.row_codes[rows]).tolist() + ([0] if len(rows) < tuples else [])
        return semiring.sum(self.levels[code] for code in codes)

    def optimistic(self, semiring: Semiring, choices: Choices) -> Level:
        return self._best_level(semiring, self._valid_rows(choices), math.prod(map(len, choices)))

    def supports(self, semiring: Semiring, choices: Choices) -> list[list[Level]]:
        live, tuples = self._valid_rows(choices), math.prod(map(len, choices))
        return [
            [
                self._best_level(semiring, live[column == value], tuples // len(values))
                for value in values
            ]
            for column, values in zip(self.rows[live].T, choices, strict=True)
        ]
