"""The rows of a `table` in a model, and the search for the first row that matches some values."""

import itertools
import math
from collections.abc import Hashable, Sequence
from typing import TypeAlias

import numpy as np

from scspl.base.errors import ScsplError
from scspl.base.text import Spanned
from scspl.base.values import Set, Value, key
from scspl.core import SparseTable, Variable
from scspl.core.expressions.constants import Evaluated, Failure
from scspl.core.expressions.value_arrays import Coded
from scspl.semirings import Semiring
from scspl.semirings.coding import Array

_MOST_DENSE_CELLS = 1 << 26
_MOST_SPARSE_ROWS = 1 << 20

Pattern: TypeAlias = Value | None
"""A value, a `Set` of values, or None for `_`."""


class TableRows:
    """Rows in their written order, each with a pattern for every column and a result."""

    def __init__(self, span: Spanned) -> None:
        self.span = span
        """The source text that the error points to if no row matches."""
        self.results: list[Value] = []
        self.exact: dict[tuple[Hashable, ...], int] = {}
        """The number of each row whose patterns are all values, by their keys."""
        self.general: list[tuple[int, tuple[Pattern, ...]]] = []
        """The number and the patterns of each row that has a set or `_`."""

    def lookup(self, values: Sequence[Value]) -> Value:
        first = self.exact.get(key(tuple(values)), len(self.results))
        for number, patterns in self.general:
            if number < first and all(map(_matches, patterns, values)):
                first = number
        if first == len(self.results):
            raise _uncovered()
        return self.results[first]

    def match(self, columns: Sequence[Coded]) -> Coded | None:
        """`lookup` for arrays of values; None if the entries are better looked up one by one."""
        shape = [len(values.palette) for values in columns]
        positions = [{key(v): at for at, v in enumerate(values.palette)} for values in columns]
        distinct_keys = all(len(p) == n for p, n in zip(positions, shape, strict=True))
        failing = any(type(value) is Failure for values in columns for value in values.palette)
        if failing or not distinct_keys or len(shape) > 32 or math.prod(shape) > _MOST_DENSE_CELLS:
            return None
        first = np.full(shape, len(self.results), dtype=np.min_scalar_type(len(self.results)))
        for number, patterns in reversed(self.general):
            chosen = map(_matching_positions, patterns, [values.palette for values in columns])
            first[np.ix_(*chosen)] = number
        if self.exact:
            keys = zip(positions, zip(*self.exact, strict=True), strict=True)
            index = np.array([[where.get(part, -1) for part in column] for where, column in keys])
            possible = (index >= 0).all(axis=0)
            cells = tuple(index[:, possible])
            first[cells] = np.minimum(first[cells], np.array(list(self.exact.values()))[possible])
        codes = np.asarray(first[tuple(values.codes for values in columns)])
        results: list[Evaluated] = [*self.results, Failure(_uncovered(), self.span)]
        distinct = {id(result): result for result in results}
        numbers = {identity: number for number, identity in enumerate(distinct)}
        renumbered = np.array([numbers[id(result)] for result in results])
        return Coded(list(distinct.values()), np.asarray(renumbered[codes]))

    def sparse(self, scope: Sequence[Variable], semiring: Semiring) -> SparseTable | None:
        """The table as a constraint whose columns are variables. None unless it has a default row,
        and the rows before that one cover few tuples."""
        listed: dict[tuple[int, ...], int] = {}
        default = None
        for number, patterns in self.general:
            if all(pattern is None for pattern in patterns):
                default = number
                break
            pairs = zip(patterns, scope, strict=True)
            chosen = [_matching_positions(p, variable.domain).tolist() for p, variable in pairs]
            if len(listed) + math.prod(map(len, chosen)) > _MOST_SPARSE_ROWS:
                return None
            for row in itertools.product(*chosen):
                listed.setdefault(row, number)
        if default is None:
            return None
        positions = [{key(v): at for at, v in enumerate(variable.domain)} for variable in scope]
        for keys, number in self.exact.items():
            row = tuple(where[part] for where, part in zip(positions, keys, strict=True))
            if number < listed.get(row, default):
                listed[row] = number
        palette = {semiring.level(self.results[default]): 0}
        levels = (semiring.level(self.results[number]) for number in listed.values())
        codes = np.array([palette.setdefault(level, len(palette)) for level in levels], dtype=int)
        return SparseTable(scope, list(palette), np.array(list(listed), dtype=int), codes)


def _uncovered() -> ScsplError:
    hint = "add a row for these values, or a last row `else -> LEVEL;`"
    return ScsplError("uncovered", "no row of this table matches", hint)


def _matches(pattern: Pattern, value: Value) -> bool:
    if isinstance(pattern, Set) and not isinstance(value, Set):
        return value in pattern
    return pattern is None or key(pattern) == key(value)


def _matching_positions(pattern: Pattern, values: Sequence[Value]) -> Array:
    if pattern is None:
        return np.arange(len(values))
    return np.flatnonzero([_matches(pattern, value) for value in values])
