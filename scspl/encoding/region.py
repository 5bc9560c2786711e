"""The search region of a Pareto front: the points that no known solution dominates or equals."""

from collections.abc import Sequence

import numpy as np

from scspl.base.budget import timed
from scspl.semirings.coding import Array


class SearchRegion:
    """A union of boxes. Each holds the points from 0 up that lie below its corner, a *local upper
    bound*, in every criterion. No box is empty or lies within another."""

    def __init__(self, corner: Sequence[int]) -> None:
        self._dtype = np.dtype(np.int64 if max(corner) < 2**62 else object)
        self.corners = self._array([corner] if min(corner) > 0 else []).reshape(-1, len(corner))

    def _array(self, numbers: Sequence[object]) -> Array:
        return np.array(numbers, self._dtype)

    def __bool__(self) -> bool:
        return len(self.corners) > 0

    def __contains__(self, point: Sequence[int]) -> bool:
        return bool((self.corners > self._array(point)).all(axis=1).any())

    def exclude(self, point: Sequence[int]) -> Array:
        """Remove all points that this point dominates or equals. Each box that contains it is
        replaced by one box per criterion, with the corner lowered to the point in that criterion.
        Return the corners of the removed boxes."""
        hit = (self.corners > self._array(point)).all(axis=1)
        kept, removed = self.corners[~hit], self.corners[hit]
        if not len(removed):
            return removed
        split = np.repeat(removed, len(point), axis=0)
        rows = np.arange(len(split))
        split[rows, rows % len(point)] = np.tile(self._array(point), hit.sum())
        distinct = set(map(tuple, split[(split > 0).all(axis=1)].tolist()))
        split = self._array(sorted(distinct)).reshape(-1, len(point))
        # A new box lies within itself, so a count of 1 means that no other box contains it.
        within = (split[:, None] <= np.concatenate([kept, split])).all(axis=2).sum(axis=1)
        self.corners = np.concatenate([kept, split[within == 1]])
        return removed

    def drop(self, corner: Sequence[int]) -> None:
        """Remove the box with this corner, which is proved to hold no solution."""
        self.corners = self.corners[(self.corners != self._array(corner)).any(axis=1)]


def local_upper_bounds(points: Array, beyond: Array) -> Array:
    """The upper corners of boxes that cover the region below `beyond` that no point in `points`
    dominates or equals. This is much faster than calling `SearchRegion.exclude` for each point.

    The points are taken in the order of the last criterion. A box that has been split in that
    criterion is then final, so only the other criteria need a region (Klamroth and others, 2015).
    """
    points = points[np.argsort(points[:, -1], kind="stable")]
    if len(beyond) == 2:
        firsts = np.minimum.accumulate(np.append(beyond[0], points[:, 0]))
        return np.stack([firsts, np.append(points[:, 1], beyond[1])], axis=1)
    columns = [np.unique(column) for column in np.vstack([points, beyond]).T[:-1]]

    def ranks(rows: Array) -> Array:
        return 1 + np.stack(list(map(np.searchsorted, columns, rows.T)), axis=1)

    region = SearchRegion(ranks(beyond[None])[0].tolist())
    boxes = [region.exclude(point) for point in timed(ranks(points).tolist())] + [region.corners]
    lasts = np.repeat(np.append(points[:, -1], beyond[-1]), list(map(len, boxes)))
    others = zip(columns, np.concatenate(boxes).T, strict=True)
    return np.stack([*(values[places - 1] for values, places in others), lasts], axis=1)
