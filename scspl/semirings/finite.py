"""Semirings with finitely many levels: chains, subsets, lattices and user-defined semirings."""

from collections.abc import Callable, Iterable, Sequence
from functools import cached_property
from itertools import combinations, pairwise
from typing import Any

import numpy as np
from numpy.typing import NDArray

from scspl.base import limits
from scspl.base.arguments import checked
from scspl.base.errors import ScsplError, did_you_mean
from scspl.base.numbers import exact
from scspl.base.values import Set, Value, format_value, mention
from scspl.semirings.algebra import UNDEFINED, TabulatedAlgebra
from scspl.semirings.coding import Coding, MaskCoding, Palettes, TableCoding
from scspl.semirings.semiring import Form, Semiring

Operation = Callable[[Value, Value], Value | None] | tuple[Sequence[object], NDArray[np.intp]]
"""A function, or a list of results with a matrix of the result's index for each pair of levels."""


def _distinct(values: Iterable[Value], what: str) -> Set:
    listed = list(values)
    members = Set(listed)
    if members.size < len(listed):
        again = next(v for at, v in enumerate(listed) if members.position(v) != at)
        raise ScsplError("bad-semiring", f"`{mention(again)}` is listed twice among the {what}")
    if len(set(listed)) < len(listed):
        raise ScsplError("bad-semiring", f"the {what} mix `true` or `false` with 0 or 1")
    return members


class ListedSemiring(Semiring[Value]):
    """A semiring that is given by the list of its levels."""

    def __init__(self, name: str, levels: Iterable[Value]) -> None:
        self.name = name
        self._members = _distinct(levels, "levels")
        self._levels = self._members.items
        self._index = {level: index for index, level in enumerate(self._levels)}
        if len(self._levels) < 2:
            raise ScsplError("bad-semiring", "a semiring needs at least two levels")

    @property
    def size(self) -> int:
        return len(self._levels)

    def levels(self) -> Sequence[Value]:
        return self._levels

    def samples(self) -> Sequence[Value]:
        return list(dict.fromkeys([self.one, self.zero, *self._levels[:: 1 + self.size // 8]]))

    def coerce(self, value: object) -> Value | None:
        number = exact(value)
        position = self._members.position(value if number is None else number)
        return None if position is None else self._levels[position]

    def describe_levels(self) -> str:
        return mention(self._members)

    def advice(self, value: object) -> str | None:
        symbols = (level for level in self._levels if isinstance(level, str))
        return did_you_mean(value, symbols) if isinstance(value, str) else None


class Chain(ListedSemiring):
    """Totally ordered levels, listed worst first. × is the minimum."""

    form = Form.MAX_MIN
    total = True
    idempotent = True
    invertible = True
    zero_divisors = False
    proved = True

    @checked
    def __init__(self, levels: Iterable[Value], name: str | None = None) -> None:
        levels = list(levels)
        super().__init__(name or f"chain({', '.join(map(format_value, levels))})", levels)
        self.zero, self.one = levels[0], levels[-1]
        self.cancellative = len(levels) == 2

    def product(self, levels: Iterable[Value]) -> Value:
        return min(levels, key=self._index.__getitem__, default=self.one)

    def leq(self, a: Value, b: Value) -> bool:
        return self._index[a] <= self._index[b]

    def plus(self, a: Value, b: Value) -> Value:
        return b if self.leq(a, b) else a

    def times(self, a: Value, b: Value) -> Value:
        return a if self.leq(a, b) else b

    def residual(self, a: Value, b: Value) -> Value:
        return self.one if self.leq(b, a) else a

    def sort_key(self, level: Value) -> int:
        return -self._index[level]

    def advice(self, value: object) -> str | None:
        if self.one is True:
            return "levels of `boolean` are conditions; for numbers, choose `fuzzy` or `weighted`"
        return super().advice(value)

    def _identity(self) -> object:
        return tuple(map(format_value, self._levels))


class Subsets(Semiring[frozenset[Value]]):
    """The subsets of a universe, as frozensets: + is union and × intersection."""

    idempotent = True
    invertible = True
    proved = True

    @checked
    def __init__(self, universe: Iterable[Value]) -> None:
        self.universe = _distinct(universe, "elements")
        if not self.universe.size:
            raise ScsplError("bad-semiring", "`subsets` needs at least one element")
        self.name = f"subsets({format_value(self.universe)})"
        self.zero, self.one = frozenset(), frozenset(self.universe)
        self.total = self.cancellative = self.universe.size == 1
        self.zero_divisors = not self.total

    @property
    def size(self) -> int:
        return 1 << self.universe.size

    def levels(self) -> Sequence[frozenset[Value]]:
        sizes = range(self.universe.size + 1)
        return [frozenset(chosen) for n in sizes for chosen in combinations(self.universe, n)]

    def samples(self) -> Sequence[frozenset[Value]]:
        few = [frozenset(c) for n in (1, 2) for c in combinations(self.universe.items[:3], n)]
        return list(dict.fromkeys([self.one, self.zero, *few]))

    def plus(self, a: frozenset[Value], b: frozenset[Value]) -> frozenset[Value]:
        return a | b

    def times(self, a: frozenset[Value], b: frozenset[Value]) -> frozenset[Value]:
        return a & b

    def residual(self, a: frozenset[Value], b: frozenset[Value]) -> frozenset[Value]:
        return a | (self.one - b)

    def sort_key(self, level: frozenset[Value]) -> Any:
        return -len(level), [at for at, item in enumerate(self.universe) if item in level]

    def coerce(self, value: object) -> frozenset[Value] | None:
        if isinstance(value, Set | set | frozenset) and all(v in self.universe for v in value):
            return frozenset(value)
        return None

    def value(self, level: frozenset[Value]) -> Value:
        return Set(item for item in self.universe if item in level)

    def describe_levels(self) -> str:
        return f"the subsets of {mention(self.universe)}"

    def coding(self, palettes: Palettes) -> Coding:
        return MaskCoding(self, self.universe.items)


class FiniteSemiring(ListedSemiring, TabulatedAlgebra[Value]):
    """A structure given by its two operations, from which 0, 1, the order and ⊖ are derived.

    The operations may break the laws. Then only `laws` and `require_valid` can be used.
    """

    @checked
    def __init__(
        self, name: str, levels: Iterable[Value], plus: Operation, times: Operation
    ) -> None:
        super().__init__(name, levels)
        limits.check("levels", self.size, f"checking the laws of `{name}`")
        self.plus_table, self.times_table = self._tabulate(plus), self._tabulate(times)
        everything = np.arange(self.size)
        self.order = self.plus_table == everything
        """order[a, b]: a ≤ b."""
        zero = self._unit(self.plus_table)
        self.zero, self.one = self._levels[zero], self._levels[self._unit(self.times_table)]
        self._height = self.order.sum(axis=0)
        self.total = bool((self.order | self.order.T).all())
        self.idempotent = bool((self.times_table.diagonal() == everything).all())
        self.zero_divisors = int((self.times_table == zero).sum()) > 2 * self.size - 1
        rows = (row[row != zero] for row in self.times_table)
        self.cancellative = all(len(set(row.tolist())) == len(row) for row in rows)
        restored = self.times_table[everything, self.residual_table]
        self.invertible = bool((~self.order | (restored == everything[:, None])).all())

    def _tabulate(self, operation: Operation) -> NDArray[np.intp]:
        if callable(operation):
            values = [operation(a, b) for a in self._levels for b in self._levels]
            operation = values, np.arange(len(values)).reshape(self.size, self.size)
        found = map(self.coerce, operation[0])
        indices = [UNDEFINED if level is None else self._index[level] for level in found]
        return np.array(indices, dtype=np.intp)[operation[1]]

    def _unit(self, table: NDArray[np.intp]) -> int:
        """The operation's unit. If it has none, the closest level, on which the law check fails."""
        return int((table == np.arange(self.size)).sum(axis=1).argmax())

    @cached_property
    def residual_table(self) -> NDArray[np.intp]:
        # The c with b × c ≤ a are closed under +, so the highest of them is their join.
        rows = (np.where(below[self.times_table], self._height, -1) for below in self.order.T)
        return np.array([row.argmax(axis=1) for row in rows])

    @property
    def top(self) -> Value:
        return self._levels[int(self._height.argmax())]

    def _apply(self, table: NDArray[np.intp], a: Value, b: Value) -> Value:
        return self._levels[table.item(self._index[a], self._index[b])]

    def plus(self, a: Value, b: Value) -> Value:
        return self._apply(self.plus_table, a, b)

    def times(self, a: Value, b: Value) -> Value:
        return self._apply(self.times_table, a, b)

    def residual(self, a: Value, b: Value) -> Value:
        return self._apply(self.residual_table, a, b)

    def sort_key(self, level: Value) -> Any:
        return -int(self._height[self._index[level]]), self._index[level]

    def on_integers(self) -> Semiring:
        levels = [level for level in self._levels if type(level) is int]
        return FiniteSemiring(f"integer({self.name})", levels, self.plus, self.times)

    def coding(self, palettes: Palettes) -> Coding:
        return TableCoding(self, self.plus_table, self.times_table, self.residual_table)

    def _identity(self) -> object:
        tables = self.plus_table.tobytes(), self.times_table.tobytes()
        return tuple(map(format_value, self._levels)), tables


def lattice(chains: Sequence[Sequence[Value]], name: str | None = None) -> FiniteSemiring:
    """The order that these ascending chains generate, with lub as + and glb as ×."""
    members = Set(level for chain in chains for level in chain)
    levels = members.items
    limits.check("levels", len(levels), "this lattice")
    index = {level: at for at, level in enumerate(levels)}
    below = np.zeros((len(levels), len(levels)), dtype=bool)
    for chain in chains:
        for low, high in pairwise(chain):
            below[index[low], index[high]] = True
    for middle in range(len(levels)):
        below |= below[:, middle, None] & below[middle]
    if below.diagonal().any():
        looped = mention(levels[int(below.diagonal().argmax())])
        raise ScsplError("bad-semiring", f"this order has a cycle: `{looped}` is below itself")
    order = below | np.eye(len(levels), dtype=bool)

    def bound(order: NDArray[np.bool_]) -> Callable[[Value, Value], Value | None]:
        # The least bound of a and b is the level whose upper set is the two sets' intersection.
        by_upper_set = {row.tobytes(): level for row, level in zip(order, levels, strict=True)}
        return lambda a, b: by_upper_set.get((order[index[a]] & order[index[b]]).tobytes())

    written = "; ".join(" < ".join(map(format_value, chain)) for chain in chains)
    name = name or f"lattice {{ {written} }}"
    return FiniteSemiring(name, levels, bound(order), bound(order.T.copy()))


BOOLEAN = Chain((False, True), "boolean")
