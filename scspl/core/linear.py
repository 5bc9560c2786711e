"""The linear constraint, hard or soft. A *level* is a tuple's cost in a semiring."""

from bisect import bisect_right
from collections.abc import Iterable, Sequence
from functools import cache, partial

import numpy as np

from scspl.core.constraint import Choices, Naming, Paletted
from scspl.core.palette import Palette
from scspl.core.variable import Variable
from scspl.semirings import Level, Semiring
from scspl.semirings.coding import Array

_MANY = 64
"""From this many steps on, the best level in a range is found from precomputed ranks."""


class Linear(Paletted):
    """A constraint whose level is a step function of a sum with an integer term for each variable.

    The total is the sum of `weights[i][value of variable i]`. Its level is `levels[k]`, where k
    counts the ascending `steps` that are at most the total. So `total <= 5` has the single step 6.
    """

    _ranked: tuple[tuple[Level, ...], Array] = (), np.zeros(0)
    """A cache: a palette, and the rank of each of its levels from the best."""

    def __init__(
        self,
        scope: Iterable[Variable],
        weights: Iterable[Sequence[int] | Array],
        steps: Sequence[int],
        levels: Sequence[Level],
        origin: Naming = "",
    ) -> None:
        super().__init__(scope, origin)
        terms = [_exact_array(term) for term in weights]
        self.steps, self.levels = tuple(steps), Palette.of(levels)
        sizes = (max(-int(term.min()), int(term.max())) for term in terms)
        self.reach = sum(sizes) + max(map(abs, steps), default=0)
        """An upper bound on the absolute value of any total or step."""
        self._dtype = np.dtype(np.int64 if self.reach < 2**61 else object)
        self.weights = tuple(term.astype(self._dtype, copy=False) for term in terms)

    def level_at(self, values: Sequence[int]) -> Level:
        total = sum(term.item(value) for term, value in zip(self.weights, values, strict=True))
        return self.levels[bisect_right(self.steps, total)]

    def codes_at(self, columns: Sequence[Array]) -> Array:
        total = sum(term[column] for term, column in zip(self.weights, columns, strict=True))
        steps = np.array(self.steps, dtype=self._dtype)
        return np.asarray(steps.searchsorted(np.asarray(total, self._dtype), side="right"))

    def _best(self, semiring: Semiring, first: int, last: int) -> Level:
        """The + of the levels `levels[first]` to `levels[last]`."""
        if last - first < _MANY or not semiring.total:
            return semiring.sum(self.levels[first : last + 1])
        if self._ranked[0] is not self.levels:  # A relabelled copy inherits a stale cache.
            order = sorted(range(len(self.levels)), key=lambda k: semiring.sort_key(self.levels[k]))
            self._ranked = self.levels, np.argsort(order).astype(np.int32)
        return self.levels[first + int(self._ranked[1][first : last + 1].argmin())]

    def _terms(self, choices: Choices) -> tuple[list[Array], int, int]:
        """The weights of the remaining choices, and their least and greatest total."""
        terms = [term[values] for term, values in zip(self.weights, choices, strict=True)]
        return terms, sum(int(t.min()) for t in terms), sum(int(t.max()) for t in terms)

    def optimistic(self, semiring: Semiring, choices: Choices) -> Level:
        _, low, high = self._terms(choices)
        return self._best(semiring, bisect_right(self.steps, low), bisect_right(self.steps, high))

    def supports(self, semiring: Semiring, choices: Choices) -> list[list[Level]]:
        terms, low, high = self._terms(choices)
        steps, best = np.array(self.steps, self._dtype), cache(partial(self._best, semiring))
        found = []
        for term in terms:
            firsts = steps.searchsorted(term + (low - int(term.min())), side="right").tolist()
            lasts = steps.searchsorted(term + (high - int(term.max())), side="right").tolist()
            found.append(list(map(best, firsts, lasts)))
        return found


def _exact_array(term: Sequence[int] | Array) -> Array:
    """The weights as Python integers. An `int64` array is kept, as constraints may share it."""
    if isinstance(term, np.ndarray) and term.dtype == np.int64:
        return term
    return np.array([int(weight) for weight in term], dtype=object)
