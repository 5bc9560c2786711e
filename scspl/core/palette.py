"""The levels from which a constraint picks."""

from collections import Counter
from collections.abc import Callable, Hashable, Iterable
from typing import Any, Protocol, Self

from scspl.semirings import Level


class Palette(tuple[Level, ...]):
    """Many constraints share one, so what is worked out from it is worth keeping in a dictionary.

    As a key it goes by identity: hashing its levels would cost as much as the work that is saved.
    Equal palettes that are not shared are different keys.
    """

    __slots__ = ()
    __hash__ = object.__hash__

    @classmethod
    def of(cls, levels: Iterable[Level]) -> Self:
        """To share a palette, make it once and give that to each constraint."""
        return levels if isinstance(levels, cls) else cls(levels)


class Palettes:
    """Makes one palette of all that are equal."""

    def __init__(self) -> None:
        self._made: dict[tuple[Hashable, ...], Palette] = {}

    def __call__(
        self, keys: Iterable[Hashable], level: Callable[[Any], Level] | None = None
    ) -> Palette:
        """Of these levels; or of those for these keys, and then `level` must always be the same."""
        if (keys := tuple(keys)) not in self._made:
            self._made[keys] = Palette(keys if level is None else map(level, keys))
        return self._made[keys]


class _Paletted(Protocol):
    @property
    def levels(self) -> Palette | None: ...


def palettes_of(constraints: Iterable[_Paletted]) -> Counter[Palette]:
    """Each that is known, with the number of constraints that have it."""
    return Counter([c.levels for c in constraints if c.levels is not None])
