"""The all-different constraint, hard or soft. A *level* is a tuple's cost in a semiring."""

import math
from collections.abc import Iterable, Sequence
from functools import cached_property
from typing import Literal

import numpy as np

from scspl.core.constraint import Choices, Naming, Paletted
from scspl.core.palette import Palette
from scspl.core.variable import Variable
from scspl.semirings import Level, Semiring
from scspl.semirings.coding import Array


class AllDifferent(Paletted):
    """A soft all-different: the level depends on the number of clashes among the variables' keys.

    Variable i with value v has the key `keys[i][v]`, an integer from 0. The clashes are the pairs
    with equal keys or, with `measure="variables"`, the fewest variables that would have to change
    (Petit, Régin and Bessière, CP 2001). The level is `levels[clashes]`, or the last level if there
    are more clashes. More clashes are never better.
    """

    def __init__(
        self,
        scope: Iterable[Variable],
        keys: Iterable[Array],
        levels: Sequence[Level],
        measure: Literal["pairs", "variables"] = "pairs",
        origin: Naming = "",
    ) -> None:
        super().__init__(scope, origin)
        self.keys, self.levels, self.measure = tuple(keys), Palette.of(levels), measure

    @cached_property
    def key_count(self) -> int:
        return 1 + max(int(keys.max()) for keys in {id(k): k for k in self.keys}.values())

    @property
    def most_clashes(self) -> int:
        count = len(self.scope)
        return math.comb(count, 2) if self.measure == "pairs" else max(0, count - 1)

    def clash_level(self, semiring: Semiring) -> Level | None:
        """The level of one clash, if the level of k clashes is its k-th power; otherwise None."""
        step, total = self.level_for(1), semiring.one
        for clashes in range(min(self.most_clashes, len(self.levels)) + 1):
            if self.level_for(clashes) != total:
                return None
            total = semiring.times(total, step)
        return step

    def clashes(self, counts: Array) -> int:
        """The number of clashes, given how many variables have each key."""
        extra = np.maximum(counts - 1, 0)
        return int((counts * extra).sum() // 2 if self.measure == "pairs" else extra.sum())

    def level_for(self, clashes: int) -> Level:
        return self.levels[min(clashes, len(self.levels) - 1)]

    def level_at(self, values: Sequence[int]) -> Level:
        chosen = [keys.item(value) for keys, value in zip(self.keys, values, strict=True)]
        return self.level_for(self.clashes(np.bincount(chosen)))

    def codes_at(self, columns: Sequence[Array]) -> Array:
        chosen = [keys[column] for keys, column in zip(self.keys, columns, strict=True)]
        clashes = np.zeros((), dtype=int)
        for at, key in enumerate(chosen):
            equal = sum((key == earlier for earlier in chosen[:at]), np.zeros(key.shape, dtype=int))
            clashes = clashes + (equal if self.measure == "pairs" else equal > 0)
        return np.asarray(np.minimum(clashes, len(self.levels) - 1))

    def _relaxation(self, choices: Choices) -> tuple[list[Array], Array, int]:
        """The keys that each variable can have, how many fixed variables have each key, and a lower
        bound on the clashes."""
        candidates = [keys[values] for keys, values in zip(self.keys, choices, strict=True)]
        free = [possible for possible in candidates if len(possible) > 1]
        fixed = np.array([possible[0] for possible in candidates if len(possible) == 1], dtype=int)
        counts = np.bincount(fixed, minlength=self.key_count)
        spread = counts.copy()
        if free:
            # Pigeonhole bound: give each free variable the least used key that any of them has.
            pool = np.unique(np.concatenate(free))
            for _ in free:
                spread[pool[spread[pool].argmin()]] += 1
        return candidates, counts, self.clashes(spread)

    def optimistic(self, semiring: Semiring, choices: Choices) -> Level:
        return self.level_for(self._relaxation(choices)[2])

    def supports(self, semiring: Semiring, choices: Choices) -> list[list[Level]]:
        candidates, counts, fewest = self._relaxation(choices)
        fixed = self.clashes(counts)
        added = counts if self.measure == "pairs" else np.minimum(counts, 1)
        return [
            [self.level_for(max(fewest, fixed + extra)) for extra in added[possible].tolist()]
            if len(possible) > 1
            else [self.level_for(fewest)]
            for possible in candidates
        ]
