"""The search region of a Pareto front: the points that none found so far beats or equals."""

from collections.abc import Sequence

import numpy as np

from scspl.semirings.coding import Array


class SearchRegion:
    """A union of boxes. Each holds the points from 0 up that lie below its corner, a *local upper
    bound*, in every criterion. No box is empty or lies within another."""

    def __init__(self, corner: Sequence[int]) -> None:
        self._dtype = np.dtype(np.int64 if max(corner) < 2**62 else object)
        self.corners = self._array([corner] * (min(corner) > 0)).reshape(-1, len(corner))

    def _array(self, numbers: Sequence[object]) -> Array:
        return np.array(numbers, self._dtype)

    def __bool__(self) -> bool:
        return len(self.corners) > 0

    def __contains__(self, point: Sequence[int]) -> bool:
        return bool((self.corners > self._array(point)).all(axis=1).any())

    def exclude(self, point: Sequence[int]) -> None:
        """Take out all that the point beats or equals: each box that holds it gives way to one
        for each criterion, in which it must now be beaten."""
        hit = (self.corners > self._array(point)).all(axis=1)
        kept, split = self.corners[~hit], np.repeat(self.corners[hit], len(point), axis=0)
        rows = np.arange(len(split))
        split[rows, rows % len(point)] = np.tile(self._array(point), hit.sum())
        distinct = set(map(tuple, split[(split > 0).all(axis=1)].tolist()))
        split = self._array(sorted(distinct)).reshape(-1, len(point))
        within = (split[:, None] <= np.concatenate([kept, split])).all(axis=2).sum(axis=1)
        self.corners = np.concatenate([kept, split[within == 1]])

    def drop(self, corner: Sequence[int]) -> None:
        """Remove the box with this corner, which is proved to hold no solution."""
        self.corners = self.corners[(self.corners != self._array(corner)).any(axis=1)]
