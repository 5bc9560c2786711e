"""Embeddings of semirings in *standard* semirings, which the specialised solvers support: a sum, a
product of numbers, max-min or `leximin` (each a *criterion*), or a `product` or `lex` of those."""

import math
from abc import ABC, abstractmethod
from collections import Counter
from collections.abc import Mapping, Sequence
from typing import NamedTuple, TypeAlias

from scspl.base.numbers import INF, Finite, Number, brief, is_finite, is_number
from scspl.semirings.algebra import components_of, number_of
from scspl.semirings.claims import trial_levels
from scspl.semirings.composite import Lex, Product
from scspl.semirings.finite import BOOLEAN, Subsets
from scspl.semirings.leximin import Leximin
from scspl.semirings.numeric import Additive, Multiplicative
from scspl.semirings.semiring import Form, Level, Semiring

Point: TypeAlias = tuple[Level, ...]
"""One level for each criterion."""


class NoImageError(Exception):
    """A `partial` form was asked for the image of a level that has none."""


class AffineMap(NamedTuple):
    """The standard level is `offset + sign * value`, for the value of every level of the source.
    In a capped sum, a result at or above the cap stands for `forbidden`."""

    offset: Finite
    sign: int

    def __call__(self, value: Number) -> Number:
        return self.offset + self.sign * value


class StandardForm(ABC):
    """A one-to-one map from the levels of `source` to those of the standard `semiring`.

    It preserves +, ×, `forbidden` and `neutral`. So a problem and its image order all assignments
    in the same way, and have the same optimal solutions.
    """

    affine: AffineMap | None = None
    """If the map is affine, a formula for a level is also one for the standard level."""
    partial = False
    """Some levels have no image. The others are closed under + and ×."""

    def __init__(
        self, source: Semiring, criteria: Sequence[Semiring], lexicographic: bool = False
    ) -> None:
        self.source, self.criteria = source, tuple(criteria)
        combine = Lex if lexicographic else Product
        self.semiring: Semiring = combine(*criteria) if len(criteria) > 1 else criteria[0]

    @abstractmethod
    def split(self, level: Level) -> Point:
        """The image of a level in each criterion."""

    @abstractmethod
    def join(self, point: Point) -> Level:
        """The inverse of `split`. For any other point, such as a bound, it gives a level that is
        at least as good as every level whose image is no better than the point."""

    def forward(self, level: Level) -> Level:
        point = self.split(level)
        return point if len(point) > 1 else point[0]

    def back(self, level: Level) -> Level:
        return self.join(components_of(level) if len(self.criteria) > 1 else (level,))

    @property
    def keeps_ratios(self) -> bool:
        """Whether an approximation ratio in the standard semiring also holds in the source.
        This is trivially true if each criterion has only two levels, because two different images
        are then never within a finite ratio of each other."""
        unshifted = self.affine is not None and self.affine.offset == 0
        return unshifted or all(criterion.size == 2 for criterion in self.criteria)

    @property
    def description(self) -> str:
        """The standard semiring in words, to follow "recognised as"."""
        names = list(map(_noun, self.criteria))
        if len(names) == 1:
            return f"a {names[0].format('')}"
        pareto = self.semiring.form is Form.PARETO
        counts = Counter(names).items() if pareto else [(name, 1) for name in names]
        *most, last = (
            f"{count} {name.format('s')}" if count > 1 else f"a {name.format('')}"
            for name, count in counts
        )
        listed = f"{', '.join(most)} and {last}" if most else last
        return f"a {'Pareto' if pareto else 'lexicographic'} product of {listed}"


def _noun(criterion: Semiring) -> str:
    """The criterion's name in words, with `{}` in the place of the plural ending."""
    if criterion.form is Form.SUM:
        return "sum{}" if criterion.cap is None else f"sum{{}} capped at {brief(criterion.cap)}"
    if criterion.form is Form.PRODUCT:
        return "multiplicative factor{}" if criterion.bipolar else "probability value{}"
    if isinstance(criterion, Leximin):
        return "leximin order{}"
    return "Boolean{}" if criterion.size == 2 else "max-min chain{}"


class Unchanged(StandardForm):
    """The source is standard already."""

    keeps_ratios = True

    def __init__(self, source: Semiring) -> None:
        self.source = self.semiring = source
        self.criteria = source.factors or (source,)

    def split(self, level: Level) -> Point:
        return components_of(level) if self.source.factors else (level,)

    def join(self, point: Point) -> Level:
        return point if self.source.factors else point[0]


class TableForm(StandardForm):
    """A finite semiring, with the image of each level listed."""

    def __init__(
        self,
        source: Semiring,
        criteria: Sequence[Semiring],
        images: Mapping[Level, Point],
        affine: AffineMap | None = None,
    ) -> None:
        super().__init__(source, criteria)
        self.images, self.affine = images, affine
        self._levels = {point: level for level, point in images.items()}

    @property
    def description(self) -> str:
        combinations = math.prod(len(set(column)) for column in zip(*self._levels, strict=True))
        prefix = "a subsemiring of " if combinations > len(self.images) else ""
        return prefix + super().description

    def split(self, level: Level) -> Point:
        return self.images[level]

    def join(self, point: Point) -> Level:
        if point in self._levels:
            return self._levels[point]
        return self.source.sum(
            level
            for level, image in self.images.items()
            if all(c.leq(a, b) for c, a, b in zip(self.criteria, image, point, strict=True))
        )


class MemberForm(StandardForm):
    """Subsets, with one Boolean for each element."""

    def __init__(self, source: Subsets) -> None:
        self._items = source.universe.items
        super().__init__(source, [BOOLEAN] * len(self._items))

    def split(self, level: Level) -> Point:
        assert isinstance(level, frozenset)
        return tuple([item in level for item in self._items])

    def join(self, point: Point) -> Level:
        return frozenset(item for item, held in zip(self._items, point, strict=True) if held)


class CostForm(StandardForm):
    """A plug-in that declares `Form.SUM`."""

    def __init__(self, source: Semiring) -> None:
        self._costs = Additive(cap=source.cap, bipolar=source.bipolar)
        super().__init__(source, [self._costs])
        levels = trial_levels(source)
        if len(levels) > 3:  # Fewer levels are no evidence of a formula.
            costs = [number_of(self.forward(level)) for level in levels]
            self.affine = affine_map(list(map(source.value, levels)), costs, source.cap)

    def split(self, level: Level) -> Point:
        return (INF if level == self.source.zero else self.source.cost(level),)

    def join(self, point: Point) -> Level:
        cost = number_of(point[0])
        if isinstance(cost, float):
            return self.source.zero if cost == INF else self.source.top
        return self.source.from_cost(cost)


class NumberForm(StandardForm):
    """A plug-in that declares `Form.PRODUCT`. Its levels are the numbers themselves."""

    def __init__(self, source: Semiring) -> None:
        super().__init__(source, [Multiplicative(bipolar=source.bipolar)])
        if all(source.value(level) == level for level in source.samples()):
            self.affine = AffineMap(0, 1)

    def split(self, level: Level) -> Point:
        return (level,)

    def join(self, point: Point) -> Level:
        return point[0]


class TupleForm(StandardForm):
    """A `product` or a `lex`, with the criteria of all its factors in one row.

    A `lex` that is the last factor of another may be forbidden while the whole level is allowed.
    A flat `lex` has no such level, so that form is `partial`.
    """

    def __init__(self, source: Semiring, parts: Sequence[StandardForm]) -> None:
        self.parts, self._lexicographic = parts, source.form is Form.LEXICOGRAPHIC
        criteria = [criterion for part in parts for criterion in part.criteria]
        super().__init__(source, criteria, self._lexicographic)
        self.partial = self._lexicographic and len(criteria) > len(parts)

    @property
    def keeps_ratios(self) -> bool:
        return all(part.keeps_ratios for part in self.parts)

    def split(self, level: Level) -> Point:
        components = components_of(level)
        last_is_zero = self.partial and components[-1] == self.parts[-1].source.zero
        if last_is_zero and level != self.source.zero:
            raise NoImageError
        pairs = zip(self.parts, components, strict=True)
        return tuple([image for part, component in pairs for image in part.split(component)])

    def join(self, point: Point) -> Level:
        components: list[Level] = []
        for part in self.parts:
            first, point = point[: len(part.criteria)], point[len(part.criteria) :]
            components.append(level := part.join(first))
            if self._lexicographic and point and level == part.source.zero:
                return self.source.zero
            if self._lexicographic and part.split(level) != first:
                # This component is worse than the point's, so the later ones may be anything.
                return (*components, *components_of(self.source.top)[len(components) :])
        return tuple(components)


class LeximinForm(StandardForm):
    """A `leximin` whose base is not standard."""

    def __init__(self, source: Leximin, base: StandardForm) -> None:
        super().__init__(source, [Leximin(base.semiring)])
        self.base = base

    def split(self, level: Level) -> Point:
        return (tuple(map(self.base.forward, components_of(level))),)

    def join(self, point: Point) -> Level:
        levels: list[Level] = []
        for image in components_of(point[0]):
            levels.append(self.base.back(image))
            if self.base.forward(levels[-1]) != image:
                break  # This entry is worse than the point's, so the later ones may be anything.
        assert isinstance(self.source, Leximin)
        return self.source.of(levels)


def affine_map(
    values: Sequence[object], costs: Sequence[Number], cap: Number | None
) -> AffineMap | None:
    """The map that takes each value to its cost. `inf` stands for any cost from the cap up."""
    numbers = [value for value in values if is_number(value)]
    if len(numbers) < len(values) or not is_finite(neutral := numbers[costs.index(0)]):
        return None
    for candidate in AffineMap(-neutral, 1), AffineMap(neutral, -1):
        images = [candidate(number) for number in numbers]
        if [INF if cap is not None and image >= cap else image for image in images] == list(costs):
            return candidate
    return None
