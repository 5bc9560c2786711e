"""Levels as shades and as places on an axis. They become floats only once they are positions."""

import math
from collections.abc import Callable, Iterable, Mapping, Sequence
from fractions import Fraction
from functools import cache
from itertools import islice
from typing import TypeVar

from scspl.base.numbers import (
    Finite,
    all_numbers,
    approximate,
    brief,
    is_finite,
    is_number,
    log,
    tidy,
)
from scspl.core import Problem
from scspl.report.html.markup import Html, clip, element
from scspl.semirings import Form, Level, Semiring

_Item = TypeVar("_Item")
_SAMPLE = 300
"""Levels read from one palette, and palettes read from one problem."""


def thinned(items: Sequence[_Item], most: int) -> list[_Item]:
    """An even sample that keeps both ends."""
    if len(items) <= most:
        return list(items)
    return [items[at * (len(items) - 1) // (most - 1)] for at in range(most)]


def worst_first(semiring: Semiring, levels: Iterable[Level]) -> list[Level]:
    return sorted(dict.fromkeys(levels), key=semiring.sort_key, reverse=True)


def used_levels(problem: Problem) -> list[Level]:
    """The levels in the problem's tables; a sample, where there are hundreds."""
    palettes = dict.fromkeys(
        tuple(thinned(palette, _SAMPLE))
        for palette in {id(c.levels): c.levels for c in problem.constraints if c.levels}.values()
    )
    found = dict.fromkeys(level for palette in islice(palettes, _SAMPLE) for level in palette)
    return thinned(list(found), _SAMPLE)


def short(semiring: Semiring, level: Level) -> str:
    """For a drawing, where room is scarce. A number is rounded, never cut off."""
    words = semiring.brief(level)
    if len(words) > 12 and is_finite(level):
        return f"≈{approximate(level, 5)}"
    return clip(words, 32)


class Shades:
    """The worse a level is among those given, the darker. `neutral` is blank."""

    def __init__(self, semiring: Semiring, levels: Iterable[Level]) -> None:
        self.semiring = semiring
        self._marks = thinned(worst_first(semiring, [*levels, semiring.zero, semiring.one]), 24)
        self.of: Callable[[Level], str] = cache(self._shade)

    def _shade(self, level: Level) -> str:
        semiring = self.semiring
        if level == semiring.zero:
            return "forbidden"
        if semiring.leq(semiring.one, level):
            return "neutral" if level == semiring.one else "gain"
        above = sum(semiring.better(mark, level) for mark in self._marks)
        return f"shade{1 + min(3, 4 * above // len(self._marks))}"

    def cell(self, level: Level) -> Html:
        return element("td.level", clip(self.semiring.brief(level), 200), data_s=self.of(level))


K = TypeVar("K", bound=Level)


class LevelScale:
    """Puts levels between 0 and 1: numbers by size, anything else by rank, the best last."""

    def __init__(self, semiring: Semiring, levels: Iterable[Level]) -> None:
        self.semiring = semiring
        ordered = worst_first(semiring, levels)
        self.rising = True
        """Better levels lie towards 1."""
        self.remark = ""
        numbers = [level for level in ordered if is_number(level)]
        if not semiring.total or ordered not in (sorted(numbers), sorted(numbers, reverse=True)):
            self.remark = "by rank"
            self._places = _spread({level: at for at, level in enumerate(ordered)}, 0, 1)
            return
        ends = numbers if len(ordered) > 1 else [semiring.zero, semiring.one]
        self.rising = not all_numbers(ends) or ends[0] < ends[-1]
        sizes = {level: level for level in numbers if is_finite(level)}
        positive = [level for level in sizes if level > 0]
        if semiring.form is Form.PRODUCT and positive and max(positive) > 1000 * min(positive):
            self.remark = "logarithmic"
            sizes = {level: Fraction(log(level)) for level in positive}
        # What has no size on this scale stands apart, at its end.
        beyond = {level: float(level > 0) for level in numbers if level not in sizes}
        low, high = 0.15 * (0 in beyond.values()), 1 - 0.15 * (1 in beyond.values())
        self._places = _spread(sizes, low, high) | beyond

    def __call__(self, level: Level) -> float:
        return self._places[level]

    def ticks(self, gap: float, wanted: Sequence[Level] = ()) -> list[tuple[float, str]]:
        """Labels no closer together than the gap: the wanted levels, the ends, and what fits."""
        ordered = sorted(self._places, key=self)
        marks = {self(x): short(self.semiring, x) for x in [*wanted, ordered[-1], *ordered]}
        finite = [level for level in ordered if is_finite(level)]
        if not self.remark and len(finite) > 8 and (even := round_numbers(finite[0], finite[-1])):
            low, high = self(finite[0]), self(finite[-1])
            marks = {self(x): marks[self(x)] for x in ordered if x in wanted or not is_finite(x)}
            for number in even:
                share = float(Fraction(number - finite[0]) / (finite[-1] - finite[0]))
                marks.setdefault(low + (high - low) * share, brief(number, 12))
        kept: list[tuple[float, str]] = []
        for place, words in marks.items():
            if all(abs(place - other) >= gap for other, _ in kept):
                kept.append((place, words))
        return kept

    def label_width(self) -> int:
        return max(len(words) for _, words in self.ticks(0.02))

    def title(self, name: str, towards: str = "←→") -> str:
        remark = f", {self.remark}" if self.remark else ""
        return f"{name}{remark} (better {towards[self.rising]})"


def round_numbers(low: Finite, high: Finite) -> list[Finite]:
    """A handful of multiples of 1, 2 or 5 times a power of ten, between two different numbers."""
    unit = Fraction(10) ** (math.floor(log(high - low) / math.log(10)) - 1)
    step = next(unit * k for k in (1, 2, 5, 10, 20, 50) if high - low <= 7 * unit * k)
    return [tidy(step * n) for n in range(math.ceil(low / step), math.floor(high / step) + 1)]


def _spread(sizes: Mapping[K, Finite], low: float, high: float) -> dict[Level, float]:
    least, most = min(sizes.values(), default=0), max(sizes.values(), default=0)
    if least == most:
        return dict.fromkeys(sizes, 0.5)
    return {
        level: low + (high - low) * float(Fraction(size - least) / (most - least))
        for level, size in sizes.items()
    }
