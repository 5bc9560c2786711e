"""A palette lists a constraint's levels (semiring values); its table holds indices into it."""

from collections import Counter
from collections.abc import Callable, Hashable, Iterable
from typing import Any, Protocol, Self

from scspl.semirings import Level


class Palette(tuple[Level, ...]):
    """A tuple of levels that many constraints may share, and that caches can use as a key.

    It is hashed by identity, because hashing its levels would cost as much as a cache saves. So
    equal palettes that are different objects are different keys.
    """

    __slots__ = ()
    __hash__ = object.__hash__

    @classmethod
    def of(cls, levels: Iterable[Level]) -> Self:
        """The levels as a palette. An existing palette is not copied, so that it stays shared."""
        return levels if isinstance(levels, cls) else cls(levels)


class Palettes:
    """Interns palettes: equal ones become the same object."""

    def __init__(self) -> None:
        self._made: dict[tuple[Hashable, ...], Palette] = {}

    def __call__(
        self, keys: Iterable[Hashable], level: Callable[[Any], Level] | None = None
    ) -> Palette:
        """The palette of the levels `keys`, or of `level(key)` for each key. All calls on one
        instance must pass the same `level`."""
        if (keys := tuple(keys)) not in self._made:
            self._made[keys] = Palette(keys if level is None else map(level, keys))
        return self._made[keys]


class _Paletted(Protocol):
    @property
    def levels(self) -> Palette | None: ...


def palettes_of(constraints: Iterable[_Paletted]) -> Counter[Palette]:
    """The constraints' palettes, each with the number of constraints that have it."""
    return Counter([c.levels for c in constraints if c.levels is not None])
