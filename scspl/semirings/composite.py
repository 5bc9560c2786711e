"""Semirings whose levels are tuples of criteria. `Algebra` documents the members they define."""

import itertools
import math
from collections.abc import Iterable, Sequence
from functools import cached_property
from typing import Any, TypeAlias

import numpy as np

from scspl.base.arguments import checked
from scspl.base.errors import ScsplError
from scspl.base.values import Value
from scspl.semirings.coding import BooleansCoding, Coding, LexCoding, Palettes, ProductCoding
from scspl.semirings.dominance import nondominated, ranked
from scspl.semirings.finite import BOOLEAN
from scspl.semirings.semiring import Form, Level, Semiring

Levels: TypeAlias = tuple[Level, ...]
Names: TypeAlias = Sequence[str | None]

_CANCELLATIVE = "in `lex`, × must be strictly monotone (like a sum) in every factor but the last"


class Composite(Semiring[Levels]):
    """A semiring of tuples, in which × works on each component."""

    def __init__(self, word: str, factors: Sequence[Semiring], names: Names = ()) -> None:
        if len(factors) < 2:
            raise ScsplError("bad-semiring", f"`{word}` needs at least two semirings")
        self.factors = tuple(factors)
        self.names = tuple(names) or (None,) * len(factors)
        """The name of each criterion, or None. Names are no part of the semiring's identity."""
        if len(self.names) != len(factors):
            raise ScsplError("bad-semiring", f"`{word}` needs a name, or None, for each factor")
        self.name = self.notation(word, [factor.name for factor in factors])
        self.zero = tuple(factor.zero for factor in factors)
        self.one = tuple(factor.one for factor in factors)
        self.idempotent = all(factor.idempotent for factor in factors)
        self.proved = all(factor.proved for factor in factors)

    def notation(self, word: str, factors: Iterable[str]) -> str:
        """The semiring as the language writes it, given the text of each factor."""
        pairs = zip(self.names, factors, strict=True)
        return f"{word}({', '.join(f'{name} = {text}' if name else text for name, text in pairs)})"

    @cached_property
    def top(self) -> Levels:
        return tuple(factor.top for factor in self.factors)

    def _level_from(self, parts: Iterable[Level]) -> Levels:
        return tuple(parts)

    def _tuples(self, columns: Iterable[Sequence[Level]]) -> Sequence[Levels]:
        return list(dict.fromkeys(map(self._level_from, itertools.product(*columns))))

    def times(self, a: Levels, b: Levels) -> Levels:
        return self._level_from(f.times(x, y) for f, x, y in zip(self.factors, a, b, strict=True))

    def product(self, levels: Iterable[Levels]) -> Levels:
        one = self.one
        columns = zip(one, *(level for level in levels if level != one), strict=True)
        return self._level_from(f.product(c) for f, c in zip(self.factors, columns, strict=True))

    def levels(self) -> Sequence[Levels]:
        return self._tuples(factor.levels() for factor in self.factors)

    def samples(self) -> Sequence[Levels]:
        found = [self.one, self.zero]
        for pair in itertools.combinations(range(len(self.factors)), 2):
            found += self._tuples(
                factor.samples() if at in pair else [factor.one]
                for at, factor in enumerate(self.factors)
            )
        return list(dict.fromkeys(found))

    def critical_samples(self) -> Sequence[Levels]:
        found = [self.one, self.zero]
        for at, factor in enumerate(self.factors):
            for part in factor.critical_samples():
                found.append(self._level_from((*self.one[:at], part, *self.one[at + 1 :])))
        return found

    def sort_key(self, level: Levels) -> Any:
        return tuple(f.sort_key(part) for f, part in zip(self.factors, level, strict=True))

    def coerce(self, value: object) -> Levels | None:
        if not isinstance(value, tuple) or len(value) != len(self.factors):
            return None
        try:
            parts = [f.level(v, bound=True) for f, v in zip(self.factors, value, strict=True)]
        except ScsplError:
            return None
        return self._level_from(parts)

    def usable(self, level: Levels) -> bool:
        return all(f.usable(part) for f, part in zip(self.factors, level, strict=True))

    def value(self, level: Levels) -> Value:
        return tuple(f.value(part) for f, part in zip(self.factors, level, strict=True))

    def describe_levels(self) -> str:
        return f"tuples of {len(self.factors)} levels, such as {self.format(self.one)}"

    def advice(self, value: object) -> str | None:
        if isinstance(value, tuple) and len(value) == len(self.factors):
            for factor, part in zip(self.factors, value, strict=True):
                try:
                    factor.level(part)
                except ScsplError as error:
                    return f"{error.diagnostics[0].message}: {error.diagnostics[0].hint}"
        return None

    def on_integers(self) -> Semiring:
        combine = Product if self.form is Form.PARETO else Lex
        return combine(*(factor.on_integers() for factor in self.factors), names=self.names)

    def require_valid(self) -> None:
        for factor in self.factors:
            factor.require_valid()
        if not self.inherits_laws:
            super().require_valid()  # This names the broken law, if the samples show it.
            raise ScsplError("broken-semiring", f"`{self.name}` is not a semiring", self.fix_hint())

    def _identity(self) -> object:
        return self.factors


class Product(Composite):
    """The Cartesian product, in Pareto order. A tuple is `forbidden` only if all components are."""

    form = Form.PARETO

    @checked
    def __init__(self, *factors: Semiring, names: Names = ()) -> None:
        super().__init__("product", factors, names)
        self.invertible = all(factor.invertible for factor in factors)

    @property
    def size(self) -> int | None:
        return math.prod(factor.size or 0 for factor in self.factors) or None

    def plus(self, a: Levels, b: Levels) -> Levels:
        return tuple(f.plus(x, y) for f, x, y in zip(self.factors, a, b, strict=True))

    def leq(self, a: Levels, b: Levels) -> bool:
        return all(f.leq(x, y) for f, x, y in zip(self.factors, a, b, strict=True))

    def _maximal_of_many(self, levels: Sequence[Levels]) -> list[Levels]:
        if not all(factor.total for factor in self.factors):
            return super()._maximal_of_many(levels)
        columns = zip(self.factors, zip(*levels, strict=True), strict=True)
        ranks = [np.array(ranked(factor, column)[1]) for factor, column in columns]
        return [levels[at] for at in nondominated(ranks).tolist()]

    def residual(self, a: Levels, b: Levels) -> Levels:
        return tuple(f.residual(x, y) for f, x, y in zip(self.factors, a, b, strict=True))

    def coding(self, palettes: Palettes) -> Coding:
        if all(factor == BOOLEAN for factor in self.factors):
            return BooleansCoding(self)
        return ProductCoding(self, palettes)


class Lex(Composite):
    """The lexicographic product: the first criterion decides, and the next breaks its ties. A tuple
    is `forbidden` if any component before the last is forbidden."""

    form = Form.LEXICOGRAPHIC

    @checked
    def __init__(self, *factors: Semiring, names: Names = ()) -> None:
        super().__init__("lex", factors, names)
        *heads, last = factors
        self.total = all(factor.total for factor in factors)
        self.invertible = last.invertible and all(head.size == 2 for head in heads)
        self.zero_divisors = any(head.zero_divisors for head in heads)
        # In a factor with zero divisors (such as a sum with a cap), × can make the whole tuple
        # forbidden. That would reverse the order given by an earlier factor, unless it is Boolean.
        self.inherits_laws = all(
            head.total
            and head.cancellative
            and not (head.zero_divisors and any(before.size != 2 for before in heads[:at]))
            for at, head in enumerate(heads)
        )
        self.proved = self.proved and self.inherits_laws

    @property
    def size(self) -> int | None:
        *heads, last = (factor.size for factor in self.factors)
        return 1 + last * math.prod(n - 1 for n in heads if n) if last and all(heads) else None

    def _level_from(self, parts: Iterable[Level]) -> Levels:
        level = tuple(parts)
        forbidden = any(part == zero for part, zero in zip(level[:-1], self.zero, strict=False))
        return self.zero if forbidden else level

    def plus(self, a: Levels, b: Levels) -> Levels:
        for factor, x, y in zip(self.factors[:-1], a, b, strict=False):
            if x != y:
                return b if factor.leq(x, y) else a
        return (*a[:-1], self.factors[-1].plus(a[-1], b[-1]))

    def residual(self, a: Levels, b: Levels) -> Levels:
        if b == self.zero:
            return self.top
        parts: list[Level] = []
        for factor, x, y in zip(self.factors, a, b, strict=True):
            parts.append(factor.residual(x, y))
            if x == factor.zero or factor.times(y, parts[-1]) != x:
                break  # b × c is already at or below a, whatever follows.
        return self._level_from([*parts, *self.top[len(parts) :]])

    def fix_hint(self) -> str:
        if all(head.total and head.cancellative for head in self.factors[:-1]):
            return "in `lex`, only the first and the last factor may have a cap"
        heads = self.factors[:-1]
        worst = next((at for at, head in enumerate(heads) if not head.cancellative), 0)
        if heads[worst].form is Form.MAX_MIN:
            return self._max_min_hint(worst)
        return f"{_CANCELLATIVE}; put `{heads[worst].name}` last, or use `product`"

    def _max_min_hint(self, at: int) -> str:
        def swapped(name: str) -> str:
            names = (name if k == at else factor.name for k, factor in enumerate(self.factors))
            return f"`{self.notation('lex', names)}`"

        factor = self.factors[at]
        costs = isinstance(factor.zero, float) and factor.zero > 0
        worst = "the largest cost" if costs else "the largest loss"
        return (
            f"{_CANCELLATIVE}. For the fairest solution, use {swapped(f'leximin({factor.name})')}. "
            f"To count only {worst}, use {swapped('weighted')} and one constraint with `max(…)` in "
            f"that criterion. You can also put `{factor.name}` last, or use `product`"
        )

    def coding(self, palettes: Palettes) -> Coding:
        return LexCoding(self, palettes)
