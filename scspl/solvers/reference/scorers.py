"""A constraint under an assignment that changes one variable at a time."""

from bisect import bisect_right
from collections.abc import Callable, Hashable, Sequence
from typing import Any

import numpy as np

from scspl.core import AllDifferent, Constraint, Linear
from scspl.semirings import Level


class Scorer:
    """Looks each tuple up afresh. The subclasses keep a running summary instead."""

    def __init__(self, constraint: Constraint, scope: Sequence[int], values: Sequence[int]) -> None:
        self.constraint, self.scope = constraint, scope
        self.tuple = [values[at] for at in scope]
        self.level: Level = constraint.level_at(self.tuple)

    def state(self, position: int, value: int) -> Any:
        """What the level depends on, if one variable took this value."""
        return (*self.tuple[:position], value, *self.tuple[position + 1 :])

    def level_of(self, state: Any) -> Level:
        return self.constraint.level_at(state)

    def degree(self, state: Any, sunk: Callable[[Level], bool]) -> float:
        """How badly a sunk state is violated, from 1 up."""
        return 1

    def connection(self, state: Any) -> Hashable:
        """What a penalty on this state is kept under: for a table, the tuple."""
        return state if len(self.scope) <= 4 else None

    def move(self, position: int, value: int) -> None:
        self.level = self.level_of(self.state(position, value))
        self.tuple[position] = value


class SumScorer(Scorer):
    constraint: Linear

    def __init__(self, constraint: Linear, scope: Sequence[int], values: Sequence[int]) -> None:
        super().__init__(constraint, scope, values)
        self.weights = [term.tolist() for term in constraint.weights]
        self.total = sum(term[value] for term, value in zip(self.weights, self.tuple, strict=True))
        self.unit = max(1, *(max(term) - min(term) for term in self.weights))

    def state(self, position: int, value: int) -> Any:
        term = self.weights[position]
        total: int = self.total + term[value] - term[self.tuple[position]]
        return total

    def level_of(self, state: Any) -> Level:
        return self.constraint.levels[bisect_right(self.constraint.steps, state)]

    def degree(self, state: Any, sunk: Callable[[Level], bool]) -> float:
        steps, levels = self.constraint.steps, self.constraint.levels
        piece = bisect_right(steps, state)
        down = next(
            (state - steps[k] + 1 for k in range(piece - 1, -1, -1) if not sunk(levels[k])), None
        )
        up = next(
            (steps[k - 1] - state for k in range(piece + 1, len(levels)) if not sunk(levels[k])),
            None,
        )
        distance: float = min((d for d in (down, up) if d is not None), default=0) / self.unit
        return 1 + distance

    def connection(self, state: Any) -> Hashable:
        return None

    def move(self, position: int, value: int) -> None:
        total = self.state(position, value)
        super().move(position, value)
        self.total = total


class ClashScorer(Scorer):
    constraint: AllDifferent

    def __init__(
        self, constraint: AllDifferent, scope: Sequence[int], values: Sequence[int]
    ) -> None:
        super().__init__(constraint, scope, values)
        shown = [keys.item(value) for keys, value in zip(constraint.keys, self.tuple, strict=True)]
        counts = np.bincount(shown, minlength=constraint.key_count)
        self.counts, self.clashes = counts.tolist(), constraint.clashes(counts)

    def state(self, position: int, value: int) -> Any:
        keys = self.constraint.keys[position]
        old, new = keys.item(self.tuple[position]), keys.item(value)
        left, joined = self.counts[old] - 1, self.counts[new] - (new == old)
        if self.constraint.measure == "variables":
            left, joined = min(left, 1), min(joined, 1)
        clashes: int = self.clashes + joined - left
        return clashes

    def level_of(self, state: Any) -> Level:
        return self.constraint.level_for(state)

    def degree(self, state: Any, sunk: Callable[[Level], bool]) -> float:
        return float(1 + state)

    def connection(self, state: Any) -> Hashable:
        return None

    def move(self, position: int, value: int) -> None:
        keys, old, clashes = (
            self.constraint.keys[position],
            self.tuple[position],
            self.state(position, value),
        )
        super().move(position, value)
        self.clashes = clashes
        self.counts[keys.item(old)] -= 1
        self.counts[keys.item(value)] += 1


def scorer(constraint: Constraint, scope: Sequence[int], values: Sequence[int]) -> Scorer:
    if isinstance(constraint, Linear):
        return SumScorer(constraint, scope, values)
    if isinstance(constraint, AllDifferent):
        return ClashScorer(constraint, scope, values)
    return Scorer(constraint, scope, values)
