"""Constraints whose structure lets them span many variables without a table."""

import math
from bisect import bisect_right
from collections.abc import Iterable, Sequence
from functools import cached_property
from typing import Literal

import numpy as np

from scspl.core.constraint import Choices, Origin, Paletted, Variable
from scspl.semirings import Level, Semiring
from scspl.semirings.coding import Array


class SparseTable(Paletted):
    """The distinct `rows` have the levels `levels[row_codes]`; every other tuple `levels[0]`."""

    def __init__(
        self,
        scope: Iterable[Variable],
        levels: Sequence[Level],
        rows: Array,
        row_codes: Array,
        origin: Origin | str = "",
    ) -> None:
        super().__init__(scope, origin)
        self.levels, self.row_codes = tuple(levels), row_codes
        self.rows = rows.reshape(len(row_codes), len(self.scope))

    @cached_property
    def _codes(self) -> dict[tuple[int, ...], int]:
        return dict(zip(map(tuple, self.rows.tolist()), self.row_codes.tolist(), strict=True))

    def level_at(self, values: Sequence[int]) -> Level:
        return self.levels[self._codes.get(tuple(values), 0)]

    def codes_at(self, columns: Sequence[Array]) -> Array:
        shape = np.broadcast_shapes(*{column.shape for column in columns})
        if self.size <= 4 * math.prod(shape) and len(self.scope) <= 32:
            dense = np.zeros(self.shape, dtype=np.min_scalar_type(len(self.levels)))
            dense[tuple(self.rows.T)] = self.row_codes
            return np.asarray(dense[tuple(columns)])
        tuples = zip(*(np.broadcast_to(c, shape).ravel().tolist() for c in columns), strict=True)
        return np.array([self._codes.get(row, 0) for row in tuples], dtype=int).reshape(shape)

    def _live(self, choices: Choices) -> Array:
        """The numbers of the rows that these choices still allow."""
        live = np.arange(len(self.rows))
        for at, (variable, values) in enumerate(zip(self.scope, choices, strict=True)):
            if len(values) < variable.size:
                allowed = np.zeros(variable.size, dtype=bool)
                allowed[values] = True
                live = live[allowed[self.rows[live, at]]]
        return live

    def _join(self, semiring: Semiring, rows: Array, tuples: int) -> Level:
        codes = np.unique(self.row_codes[rows]).tolist() + [0] * (len(rows) < tuples)
        return semiring.sum(self.levels[code] for code in codes)

    def optimistic(self, semiring: Semiring, choices: Choices) -> Level:
        return self._join(semiring, self._live(choices), math.prod(map(len, choices)))

    def supports(self, semiring: Semiring, choices: Choices) -> list[list[Level]]:
        live, tuples = self._live(choices), math.prod(map(len, choices))
        return [
            [self._join(semiring, live[column == value], tuples // len(values)) for value in values]
            for column, values in zip(self.rows[live].T, choices, strict=True)
        ]


class Linear(Paletted):
    """A step function of a sum with one whole-number term for each variable.

    The total is the sum of `weights[i][value of variable i]`. Its level is `levels[k]`, where k
    counts the ascending `steps` that are at or below it: `total <= 5` has the one step 6.
    """

    def __init__(
        self,
        scope: Iterable[Variable],
        weights: Iterable[Sequence[int]],
        steps: Sequence[int],
        levels: Sequence[Level],
        origin: Origin | str = "",
    ) -> None:
        super().__init__(scope, origin)
        terms = [[int(weight) for weight in term] for term in weights]
        self.steps, self.levels = tuple(steps), tuple(levels)
        self.reach = sum(max(map(abs, term)) for term in terms) + max(map(abs, steps), default=0)
        """No total or step is further from zero."""
        self._dtype = np.dtype(np.int64 if self.reach < 2**61 else object)
        self.weights = tuple(np.array(term, dtype=self._dtype) for term in terms)

    def level_at(self, values: Sequence[int]) -> Level:
        total = sum(term.item(value) for term, value in zip(self.weights, values, strict=True))
        return self.levels[bisect_right(self.steps, total)]

    def codes_at(self, columns: Sequence[Array]) -> Array:
        total = sum(term[column] for term, column in zip(self.weights, columns, strict=True))
        steps = np.array(self.steps, dtype=self._dtype)
        return np.asarray(steps.searchsorted(np.asarray(total, self._dtype), side="right"))

    def _between(self, semiring: Semiring, low: int, high: int) -> Level:
        first, last = bisect_right(self.steps, low), bisect_right(self.steps, high)
        return semiring.sum(self.levels[first : last + 1])

    def _terms(self, choices: Choices) -> list[list[int]]:
        return [term[values].tolist() for term, values in zip(self.weights, choices, strict=True)]

    def optimistic(self, semiring: Semiring, choices: Choices) -> Level:
        terms = self._terms(choices)
        return self._between(semiring, sum(map(min, terms)), sum(map(max, terms)))

    def supports(self, semiring: Semiring, choices: Choices) -> list[list[Level]]:
        terms = self._terms(choices)
        low, high = sum(map(min, terms)), sum(map(max, terms))
        rests = [(low - min(term), high - max(term)) for term in terms]
        return [
            [self._between(semiring, least + weight, most + weight) for weight in term]
            for term, (least, most) in zip(terms, rests, strict=True)
        ]


class AllDifferent(Paletted):
    """A level for each number of clashes among the variables' keys.

    Variable i at value v shows the key `keys[i][v]`, a number from 0. The clashes are the pairs
    that show equal keys, or with `measure="variables"` the fewest variables that would have to
    change. The level is `levels[clashes]`, and the last one from there on; more clashes are
    never better.
    """

    def __init__(
        self,
        scope: Iterable[Variable],
        keys: Iterable[Array],
        levels: Sequence[Level],
        measure: Literal["pairs", "variables"] = "pairs",
        origin: Origin | str = "",
    ) -> None:
        super().__init__(scope, origin)
        self.keys, self.levels, self.measure = tuple(keys), tuple(levels), measure

    @cached_property
    def key_count(self) -> int:
        return 1 + max(int(keys.max()) for keys in {id(k): k for k in self.keys}.values())

    def clashes(self, counts: Array) -> int:
        """From how many variables show each key."""
        extra = np.maximum(counts - 1, 0)
        return int((counts * extra).sum() // 2 if self.measure == "pairs" else extra.sum())

    def level_for(self, clashes: int) -> Level:
        return self.levels[min(clashes, len(self.levels) - 1)]

    def level_at(self, values: Sequence[int]) -> Level:
        shown = [keys.item(value) for keys, value in zip(self.keys, values, strict=True)]
        return self.level_for(self.clashes(np.bincount(shown)))

    def codes_at(self, columns: Sequence[Array]) -> Array:
        shown = [keys[column] for keys, column in zip(self.keys, columns, strict=True)]
        clashes = np.zeros((), dtype=int)
        for at, key in enumerate(shown):
            equal = sum((key == earlier for earlier in shown[:at]), np.zeros(key.shape, dtype=int))
            clashes = clashes + (equal if self.measure == "pairs" else equal > 0)
        return np.asarray(np.minimum(clashes, len(self.levels) - 1))

    def _state(self, choices: Choices) -> tuple[list[Array], Array, int]:
        """The keys on offer, how many settled variables show each key, and the fewest clashes."""
        offers = [keys[values] for keys, values in zip(self.keys, choices, strict=True)]
        free = [offer for offer in offers if len(offer) > 1]
        settled = np.array([offer[0] for offer in offers if len(offer) == 1], dtype=int)
        counts = np.bincount(settled, minlength=self.key_count)
        spread = counts.copy()
        if free:
            # Pigeonhole: at best, each free variable goes to the emptiest key that any can show.
            pool = np.unique(np.concatenate(free))
            for _ in free:
                spread[pool[spread[pool].argmin()]] += 1
        return offers, counts, self.clashes(spread)

    def optimistic(self, semiring: Semiring, choices: Choices) -> Level:
        return self.level_for(self._state(choices)[2])

    def supports(self, semiring: Semiring, choices: Choices) -> list[list[Level]]:
        offers, counts, fewest = self._state(choices)
        settled = self.clashes(counts)
        added = counts if self.measure == "pairs" else np.minimum(counts, 1)
        return [
            [self.level_for(max(fewest, settled + extra)) for extra in added[offer].tolist()]
            if len(offer) > 1
            else [self.level_for(fewest)]
            for offer in offers
        ]
