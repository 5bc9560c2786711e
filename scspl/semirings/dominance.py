"""Pareto dominance among many points. A point is a row of doubles, and lower is better.

The engine's k-d tree answers the queries. Without the engine, all pairs are compared in blocks.
"""

from collections.abc import Iterable, Iterator, Sequence
from functools import lru_cache, partial

import numpy as np

from scspl.base.budget import check_time
from scspl.base.numbers import is_number, nearest_double
from scspl.engine import available as has_engine
from scspl.semirings.algebra import Algebra, Form, Level, components_of
from scspl.semirings.coding import Array

_ROWS = 20_000
"""Queries between two checks of the time."""
_PAIRS = 1 << 20
"""Without the engine, comparisons of coordinates between two checks of the time."""
_FEW_POINTS = 16
"""Up to this many points are compared one by one, which is faster than building an index."""


class PointSet:
    """A fixed set of points that answers dominance queries."""

    def __init__(self, points: Array) -> None:
        self._points, self._tree = np.ascontiguousarray(points, dtype=float), None
        if has_engine() and len(points) > _FEW_POINTS:
            from scspl.engine.dominance import DominanceTree

            self._tree = DominanceTree(self._points, 0)
            self._tree.insert_all()

    def covers(self, queries: Array) -> Array:
        """For each query, whether some point weakly dominates it."""
        marks = np.zeros(len(queries), dtype=np.int64)
        step = _ROWS if self._tree else max(1, _PAIRS // max(1, self._points.size))
        for start in range(0, len(queries), step):
            check_time()
            rows = slice(start, start + step)
            if self._tree:
                self._tree.mark_covered(np.ascontiguousarray(queries[rows], float), marks[rows])
            else:
                marks[rows] = np.any(np.all(self._points <= queries[rows, None], axis=2), axis=1)
        return marks > 0


def nondominated(columns: Sequence[Array], groups: Array | None = None) -> Array:
    """The numbers of the rows that no other row dominates, in lexicographic order. Of equal rows,
    the first stays. With `groups`, only rows of the same group are compared."""
    keys = [np.zeros(len(columns[0])) if groups is None else groups, *columns]
    order = np.lexsort(keys[::-1])
    points = np.stack([key[order] for key in keys], axis=1, dtype=float)
    if not has_engine() or len(points) <= _FEW_POINTS:
        return order[_sweep_in_blocks(points)]
    from scspl.engine.dominance import DominanceTree

    # An earlier row is no worse in the first criterion, so the tree needs only the others.
    tree, marks = DominanceTree(points, 2), np.zeros(len(points), dtype=np.int64)
    for start in range(0, len(points), _ROWS):
        check_time()
        tree.sweep(marks, start + _ROWS)
    return order[marks > 0]


def _sweep_in_blocks(points: Array) -> Array:
    """Mark the sorted rows that no earlier row of the same group (column 0) weakly dominates."""
    marks, step = np.zeros(len(points), dtype=bool), 128
    for start in range(0, len(points), step):
        check_time()
        block = points[start : start + step]
        first = int(points[:start, 0].searchsorted(block[0, 0]))
        others = np.concatenate([points[first:start][marks[first:start]], block])
        covered = np.tri(len(block), len(others), len(others) - len(block) - 1, dtype=bool)
        covered &= others[:, 0] == block[:, :1]
        for at in range(2, points.shape[1]):
            covered &= others[:, at] <= block[:, at, None]
        marks[start : start + step] = ~covered.any(axis=1)
    return marks


def ranked(semiring: Algebra, levels: Iterable[Level]) -> tuple[list[Level], list[int]]:
    """The distinct levels, best first, and the index among them of each given level."""
    numbers: dict[Level, int] = {}
    codes = [numbers.setdefault(level, len(numbers)) for level in levels]
    distinct, keys = list(numbers), list(map(semiring.sort_key, numbers))
    # Doubles settle most comparisons, and are much quicker than fractions.
    order = sorted(range(len(keys)), key=lambda code: (_leading_double(keys[code]), keys[code]))
    ranks = {code: rank for rank, code in enumerate(order)}
    return [distinct[code] for code in order], [ranks[code] for code in codes]


def _leading_double(key: object) -> float:
    """A double that is monotone in the sort key."""
    while isinstance(key, tuple | list):
        key = key[0] if key else -np.inf
    return nearest_double(key) if is_number(key) else 0.0


def _coordinates(semiring: Algebra, level: Level) -> list[float]:
    """A point for a level, such that a better level has no higher coordinate."""
    if semiring.form is Form.PARETO:
        parts = zip(semiring.factors, components_of(level), strict=True)
        return [number for factor, part in parts for number in _coordinates(factor, part)]
    if semiring.form is Form.SUM:
        return [nearest_double(semiring.cost(level))]
    return [_leading_double(semiring.sort_key(level)) if semiring.total else 0.0]


class LevelIndex:
    """A changing set of levels. Rounded coordinates select the few levels that may be comparable
    with a given level, and the caller compares those exactly."""

    def __init__(self, semiring: Algebra) -> None:
        self._point = lru_cache(maxsize=4)(partial(_coordinates, semiring))
        """Cached, because testing one solution makes several queries with the same levels."""
        self._slots: dict[Level, int] = {}
        self._levels: list[Level] = []
        """By slot. The slot of a removed level has NaN for its coordinates."""
        self._columns: Array | None = None

    def add(self, level: Level) -> None:
        if level in self._slots:
            return
        slot = self._slots[level] = len(self._levels)
        self._levels.append(level)
        if self._columns is not None and slot < self._columns.shape[1]:
            self._columns[:, slot] = self._point(level)
        elif self._columns is not None or len(self._slots) > _FEW_POINTS or slot > 4 * _FEW_POINTS:
            self._rebuild()

    def _rebuild(self) -> None:
        self._levels = list(self._slots)
        self._slots = {level: slot for slot, level in enumerate(self._levels)}
        self._columns = None
        if len(self._levels) > _FEW_POINTS:
            points = np.array([self._point(level) for level in self._levels])
            self._columns = np.concatenate([points, np.full_like(points, np.nan)]).T.copy()

    def remove(self, level: Level) -> None:
        slot = self._slots.pop(level)
        if self._columns is not None:
            self._columns[:, slot] = np.nan

    def candidates(self, level: Level, better: bool) -> Iterator[Level]:
        """A superset of the levels that are at least (or, if not `better`, at most) as good."""
        if self._columns is None:
            return iter(self._slots)
        columns = self._columns[:, : len(self._levels)]
        point = np.array(self._point(level))[:, None]
        slots = np.flatnonzero((columns <= point if better else columns >= point).all(axis=0))
        return (self._levels[slot] for slot in slots)
