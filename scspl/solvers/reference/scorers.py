"""Incremental evaluation of constraints for E-GENET local search, as one variable changes at a
time. `is_violation` tells whether a level is too poor to be part of a better solution."""

from bisect import bisect_right
from collections.abc import Callable, Hashable, Sequence
from itertools import islice
from typing import Any

import numpy as np

from scspl.core import AllDifferent, Constraint, Linear
from scspl.semirings import Level


class Scorer:
    """A constraint's level under the current assignment. Subclasses update it incrementally."""

    def __init__(self, constraint: Constraint, scope: Sequence[int], values: Sequence[int]) -> None:
        self.constraint, self.scope = constraint, scope
        self.tuple = [values[at] for at in scope]
        self.level: Level = constraint.level_at(self.tuple)

    def state(self, position: int, value: int) -> Any:
        """The data that would determine the level if one variable took this value."""
        return (*self.tuple[:position], value, *self.tuple[position + 1 :])

    def level_of(self, state: Any) -> Level:
        return self.constraint.level_at(state)

    def degree(self, state: Any, is_violation: Callable[[Level], bool]) -> float:
        """The degree of violation of a violated state; at least 1."""
        return 1

    def penalty_key(self, state: Any) -> Hashable:
        """The key for this state's penalty: the tuple, or None for the whole constraint."""
        return state if isinstance(state, tuple) and len(state) <= 4 else None

    def move(self, position: int, value: int) -> None:
        self.level = self.level_of(self.state(position, value))
        self.tuple[position] = value


class SumScorer(Scorer):
    """The state is the sum of the weights. The level changes at the thresholds `steps`."""

    constraint: Linear

    def __init__(self, constraint: Linear, scope: Sequence[int], values: Sequence[int]) -> None:
        super().__init__(constraint, scope, values)
        self.weights = [term.tolist() for term in constraint.weights]
        self.total = sum(term[value] for term, value in zip(self.weights, self.tuple, strict=True))
        self.unit = max(1, *(max(term) - min(term) for term in self.weights))

    def state(self, position: int, value: int) -> Any:
        term = self.weights[position]
        return self.total + term[value] - term[self.tuple[position]]

    def level_of(self, state: Any) -> Level:
        return self.constraint.levels[bisect_right(self.constraint.steps, state)]

    def degree(self, state: Any, is_violation: Callable[[Level], bool]) -> float:
        steps, levels = self.constraint.steps, self.constraint.levels
        piece = bisect_right(steps, state)
        lower, higher = reversed(range(piece)), range(piece + 1, len(levels))
        down = (state - steps[k] + 1 for k in lower if not is_violation(levels[k]))
        up = (steps[k - 1] - state for k in higher if not is_violation(levels[k]))
        return 1 + float(min([*islice(down, 1), *islice(up, 1)], default=0) / self.unit)

    def move(self, position: int, value: int) -> None:
        total = self.state(position, value)
        super().move(position, value)
        self.total = total


class ClashScorer(Scorer):
    """For an all-different constraint. The state is the number of clashes between equal values."""

    constraint: AllDifferent

    def __init__(
        self, constraint: AllDifferent, scope: Sequence[int], values: Sequence[int]
    ) -> None:
        super().__init__(constraint, scope, values)
        taken = [keys.item(value) for keys, value in zip(constraint.keys, self.tuple, strict=True)]
        counts = np.bincount(taken, minlength=constraint.key_count)
        self.counts, self.clashes = counts.tolist(), constraint.clashes(counts)

    def state(self, position: int, value: int) -> Any:
        keys = self.constraint.keys[position]
        old, new = keys.item(self.tuple[position]), keys.item(value)
        left, joined = self.counts[old] - 1, self.counts[new] - (new == old)
        if self.constraint.measure == "variables":
            left, joined = min(left, 1), min(joined, 1)
        return self.clashes + joined - left

    def level_of(self, state: Any) -> Level:
        return self.constraint.level_for(state)

    def degree(self, state: Any, is_violation: Callable[[Level], bool]) -> float:
        return float(1 + state)

    def move(self, position: int, value: int) -> None:
        keys, old = self.constraint.keys[position], self.tuple[position]
        clashes = self.state(position, value)
        super().move(position, value)
        self.clashes = clashes
        self.counts[keys.item(old)] -= 1
        self.counts[keys.item(value)] += 1


def make_scorer(constraint: Constraint, scope: Sequence[int], values: Sequence[int]) -> Scorer:
    if isinstance(constraint, Linear):
        return SumScorer(constraint, scope, values)
    if isinstance(constraint, AllDifferent):
        return ClashScorer(constraint, scope, values)
    return Scorer(constraint, scope, values)
