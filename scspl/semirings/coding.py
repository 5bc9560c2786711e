"""Codings: lossless representations of levels in NumPy arrays, with vectorised +, × and
residuation (⊖). A cost is a `float` only if it is infinite."""

import math
from abc import ABC, abstractmethod
from collections import Counter
from collections.abc import Callable, Iterable, Sequence
from functools import reduce
from itertools import compress, islice
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from scspl.base.numbers import INF, ratio
from scspl.semirings.algebra import Algebra, Form, Level, component_getter, components_of

Array: TypeAlias = NDArray[Any]
Palettes: TypeAlias = Sequence[Sequence[Level]] | None
"""The *palette* of each constraint, which lists its levels; None if any level may occur."""


class Coding(ABC):
    """Represents every product of at most one level from each palette, and the sums of those.

    Operations take and return arrays, and broadcast. A single level is an array with no axes: write
    `array[i, ...]`, because `array[i]` would return a bare Python object.
    """

    def __init__(self, semiring: Algebra, dtype: Any = object) -> None:
        self.semiring = semiring
        self.dtype = np.dtype(dtype)
        self.zero, self.one = self.scalar(semiring.zero), self.scalar(semiring.one)
        self.slowdown = 50 if self.dtype.hasobject else 1
        """About how many times longer an operation takes than one on machine integers."""

    @abstractmethod
    def _code(self, level: Level) -> Any: ...

    @abstractmethod
    def _level(self, code: Any) -> Level: ...

    @abstractmethod
    def plus(self, a: Array, b: Array) -> Array: ...

    @abstractmethod
    def times(self, a: Array, b: Array) -> Array: ...

    @abstractmethod
    def _residual(self, a: Array, b: Array) -> Array:
        """a ⊖ b, for operands that are not forbidden."""

    def remove(self, a: Array, b: Array) -> Array:
        """a ⊖ b, or a if exactly one of them is `forbidden`, or `neutral` if both are."""
        a_zero, b_zero = a == self.zero, b == self.zero
        difference = np.where(a_zero | b_zero, a, self._residual(a, b))
        return np.where(a_zero & b_zero, self.one, difference)

    def encode(self, levels: Sequence[Level]) -> Array:
        return np.fromiter(map(self._code, levels), self.dtype, len(levels))

    def scalar(self, level: Level) -> Array:
        return self.encode([level]).reshape(())

    def times_all(self, total: Array, others: Iterable[Array]) -> Array:
        return reduce(self.times, others, total)

    def decode(self, scalar: Array) -> Level:
        return self._level(scalar.item())

    def palette(self, array: Array) -> tuple[tuple[Level, ...], Array]:
        """The distinct levels in an array, and for each entry its position among them."""
        if self.dtype.hasobject or self.dtype.names or array.size < 32:
            seen: dict[Any, int] = {}
            flat = np.array([seen.setdefault(c, len(seen)) for c in array.ravel().tolist()], int)
            distinct = list(seen)
        else:
            codes, flat = np.unique(array, return_inverse=True)
            distinct = codes.tolist()
        return tuple(map(self._level, distinct)), flat.reshape(array.shape)

    def full(self, shape: Sequence[int], scalar: Array) -> Array:
        return np.broadcast_to(scalar, tuple(shape))

    def leq(self, a: Array, b: Array) -> NDArray[np.bool_]:
        return np.asarray(self.plus(a, b) == b)

    def sum(self, array: Array, axes: tuple[int, ...]) -> Array:
        """Reduce with + along the axes, which must not be empty."""
        for axis in sorted(axes, reverse=True):
            array = np.moveaxis(array, axis, 0)
            if not array.strides[0]:  # One level is repeated, and + is idempotent.
                array = array[:1]
            while len(array) > 1:  # With an odd length the halves overlap, which does no harm.
                half = (len(array) + 1) // 2
                array = self.plus(array[:half], array[-half:])
            array = array[0, ...]
        return array

    def ideal(self, array: Array, axes: tuple[int, ...]) -> Array:
        """Like `sum`, but for tuples the best level of each component."""
        return self.sum(array, axes)

    def _array(self, result: Any) -> Array:
        """Turn a scalar result of NumPy, even a tuple, back into an array with no axes."""
        if isinstance(result, np.ndarray):
            return result
        wrapped = np.empty((), self.dtype)
        wrapped[()] = result
        return wrapped


class ObjectCoding(Coding):
    """Levels as Python objects. This is slow, but works for every semiring."""

    def _code(self, level: Level) -> Any:
        return level

    def _level(self, code: Level) -> Level:
        return code

    def _map(self, operation: Callable[[Level, Level], Level], a: Array, b: Array) -> Array:
        with np.errstate(all="ignore"):
            return self._array(np.frompyfunc(operation, 2, 1)(a, b))

    def plus(self, a: Array, b: Array) -> Array:
        return self._map(self.semiring.plus, a, b)

    def times(self, a: Array, b: Array) -> Array:
        return self._map(self.semiring.times, a, b)

    def times_all(self, total: Array, others: Iterable[Array]) -> Array:
        """One `product` of many levels is much faster than a `times` for each, where the result
        must be sorted or reduced. A NumPy function takes fewer than 64 arguments."""
        rest = iter(others)
        while batch := list(islice(rest, 60)):
            product = np.frompyfunc(lambda *row: self.semiring.product(row), len(batch) + 1, 1)
            with np.errstate(all="ignore"):
                total = self._array(product(total, *batch))
        return total

    def _residual(self, a: Array, b: Array) -> Array:
        return self._map(self.semiring.residual, a, b)


class MinimisingCoding(Coding):
    """Levels as integers, where smaller is better."""

    def plus(self, a: Array, b: Array) -> Array:
        return self._array(np.minimum(a, b))

    def leq(self, a: Array, b: Array) -> NDArray[np.bool_]:
        return np.asarray(a >= b)

    def sum(self, array: Array, axes: tuple[int, ...]) -> Array:
        return self._array(array.min(axis=axes))


class RankCoding(MinimisingCoding):
    """Max-min levels as ranks: `neutral` is 0 and `forbidden` the last."""

    def __init__(self, semiring: Algebra, levels: Sequence[Level]) -> None:
        self.levels = sorted({semiring.zero, semiring.one, *levels}, key=semiring.sort_key)
        self._ranks = {level: rank for rank, level in enumerate(self.levels)}
        super().__init__(semiring, np.min_scalar_type(len(self.levels)))

    def _code(self, level: Level) -> Any:
        return self._ranks[level]

    def _level(self, code: int) -> Level:
        return self.levels[code]

    def times(self, a: Array, b: Array) -> Array:
        return self._array(np.maximum(a, b))

    def _residual(self, a: Array, b: Array) -> Array:
        return np.where(b >= a, self.one, a)


class SumCoding(MinimisingCoding):
    """Costs as integers over a common denominator; Python integers if 64 bits are too few."""

    def __init__(self, semiring: Algebra, palettes: Sequence[Sequence[Level]]) -> None:
        uses = Counter(map(id, palettes))
        costs: dict[int, list[Any]] = {}
        for key, palette in _distinct(palettes).items():
            allowed = [semiring.cost(level) for level in palette if level != semiring.zero]
            costs[key] = [cost for cost in allowed if not isinstance(cost, float)]
        self.denominator = math.lcm(*{c.denominator for found in costs.values() for c in found})
        largest_sum = sum(uses[key] * max(map(abs, costs[key]), default=0) for key in costs)
        # Leave room for costs that residuation moves. The sum of two codes must not overflow.
        self.infinity = 4 * int(largest_sum * self.denominator) + 1
        if semiring.cap is not None and semiring.cap * self.denominator < self.infinity:
            self.infinity = math.ceil(semiring.cap * self.denominator)
        self._signed = semiring.bipolar
        dtype = np.int32 if self.infinity < 2**30 else np.int64 if self.infinity < 2**62 else object
        super().__init__(semiring, dtype)

    def _code(self, level: Level) -> Any:
        if level == self.semiring.zero or isinstance(cost := self.semiring.cost(level), float):
            return self.infinity
        return cost.numerator * (self.denominator // cost.denominator)

    def _level(self, code: Any) -> Level:
        cost = INF if code >= self.infinity else ratio(code, self.denominator)
        return self.semiring.from_cost(cost)

    def times(self, a: Array, b: Array) -> Array:
        total = self._array(a + b)
        if self._signed:
            return np.where(self._array(np.maximum(a, b)) == self.zero, self.zero, total)
        return self._array(np.minimum(total, self.zero))

    def _residual(self, a: Array, b: Array) -> Array:
        left = self._array(a - b)
        return left if self._signed else self._array(np.maximum(left, self.one))


class TableCoding(Coding):
    """A finite semiring's levels as indices into its operation tables."""

    def __init__(self, semiring: Algebra, plus: Array, times: Array, residual: Array) -> None:
        self._levels = semiring.levels()
        self._index = {level: index for index, level in enumerate(self._levels)}
        super().__init__(semiring, np.min_scalar_type(len(self._levels)))
        self._plus, self._times = plus.astype(self.dtype), times.astype(self.dtype)
        self._residuals = residual.astype(self.dtype)

    def _code(self, level: Level) -> Any:
        return self._index[level]

    def _level(self, code: int) -> Level:
        return self._levels[code]

    def plus(self, a: Array, b: Array) -> Array:
        return self._array(self._plus[a, b])

    def times(self, a: Array, b: Array) -> Array:
        return self._array(self._times[a, b])

    def _residual(self, a: Array, b: Array) -> Array:
        return self._array(self._residuals[a, b])


class MaskCoding(Coding):
    """Subsets as bit masks."""

    def __init__(self, semiring: Algebra, universe: Sequence[Any]) -> None:
        self._bits = {item: 1 << position for position, item in enumerate(universe)}
        super().__init__(semiring, np.min_scalar_type((1 << len(universe)) - 1))

    def _code(self, level: Level) -> Any:
        assert isinstance(level, frozenset)
        return sum(self._bits[item] for item in level)

    def _level(self, code: Any) -> Level:
        return frozenset(item for item, bit in self._bits.items() if code & bit)

    def plus(self, a: Array, b: Array) -> Array:
        return self._array(a | b)

    def times(self, a: Array, b: Array) -> Array:
        return self._array(a & b)

    def _residual(self, a: Array, b: Array) -> Array:
        return self.plus(a, self._array(self.one ^ b))

    def sum(self, array: Array, axes: tuple[int, ...]) -> Array:
        for axis in sorted(axes, reverse=True):
            array = self._array(np.bitwise_or.reduce(array, axis=axis))
        return array


class BooleansCoding(MaskCoding):
    """Tuples of Booleans as bit masks, which is far quicker than a field for each."""

    def __init__(self, semiring: Algebra) -> None:
        super().__init__(semiring, range(len(semiring.factors)))

    def _code(self, level: Level) -> Any:
        return sum(compress(self._bits.values(), components_of(level)))

    def _level(self, code: Any) -> Level:
        return tuple([bool(code & bit) for bit in self._bits.values()])


class ProductCoding(Coding):
    """Tuples as NumPy records, with each field in the coding of its factor."""

    def __init__(self, semiring: Algebra, palettes: Palettes) -> None:
        factors: Sequence[Any] = semiring.factors  # Each is a `Semiring`, and so has a coding.
        self.parts: dict[str, Coding] = {
            f"f{at}": factor.coding(_component(palettes, at)) for at, factor in enumerate(factors)
        }
        super().__init__(semiring, [(name, part.dtype) for name, part in self.parts.items()])

    def _code(self, level: Level) -> Any:
        pairs = zip(self.parts.values(), components_of(level), strict=True)
        return tuple(part._code(component) for part, component in pairs)

    def _level(self, code: Any) -> Level:
        return tuple(p._level(x) for p, x in zip(self.parts.values(), code, strict=True))

    def encode(self, levels: Sequence[Level]) -> Array:
        rows, parts = list(map(components_of, levels)), enumerate(self.parts.values())
        return self._join([part.encode([row[at] for row in rows]) for at, part in parts])

    def _join(self, fields: Sequence[Array]) -> Array:
        records = np.empty(fields[0].shape, self.dtype)
        for name, field in zip(self.parts, fields, strict=True):
            records[name] = field
        return records

    def plus(self, a: Array, b: Array) -> Array:
        return self._join([part.plus(a[name], b[name]) for name, part in self.parts.items()])

    def times(self, a: Array, b: Array) -> Array:
        return self._join([part.times(a[name], b[name]) for name, part in self.parts.items()])

    def _residual(self, a: Array, b: Array) -> Array:
        return self._join([part.remove(a[name], b[name]) for name, part in self.parts.items()])

    def sum(self, array: Array, axes: tuple[int, ...]) -> Array:
        return self._join([part.sum(array[name], axes) for name, part in self.parts.items()])

    def ideal(self, array: Array, axes: tuple[int, ...]) -> Array:
        return self._join([part.ideal(array[name], axes) for name, part in self.parts.items()])


class LexCoding(ProductCoding):
    """Records in lexicographic order. `remove` works on each component and may be inexact, so
    callers check its result."""

    def plus(self, a: Array, b: Array) -> Array:
        *heads, last = self.parts
        a, b = np.broadcast_arrays(a, b)
        best = a.copy()
        best[last] = self.parts[last].plus(a[last], b[last])
        for name in reversed(heads):
            winner = np.where(self.parts[name].leq(a[name], b[name]), b, a)
            best = np.where(a[name] == b[name], best, winner)
        return best

    def times(self, a: Array, b: Array) -> Array:
        result = super().times(a, b)
        for name in list(self.parts)[:-1]:
            result = np.where(result[name] == self.parts[name].zero, self.zero, result)
        return result

    def sum(self, array: Array, axes: tuple[int, ...]) -> Array:
        return Coding.sum(self, array, axes)


def _distinct(palettes: Sequence[Sequence[Level]]) -> dict[int, Sequence[Level]]:
    return {id(palette): palette for palette in palettes}


def _component(palettes: Palettes, at: int) -> Palettes:
    if palettes is None:
        return None
    getter = component_getter(at)
    columns = {key: list(map(getter, palette)) for key, palette in _distinct(palettes).items()}
    return [columns[id(palette)] for palette in palettes]


def coding_for(semiring: Algebra, palettes: Palettes) -> Coding:
    """The most compact coding that the semiring's form allows."""
    if palettes is not None and semiring.form is Form.SUM:
        return SumCoding(semiring, palettes)
    if palettes is not None and semiring.form is Form.MAX_MIN:
        distinct = _distinct(palettes).values()
        return RankCoding(semiring, [level for palette in distinct for level in palette])
    return ObjectCoding(semiring)
