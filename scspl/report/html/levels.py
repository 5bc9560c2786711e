"""Maps levels to shades and to positions on an axis. Levels stay exact until they are positions."""

import math
from collections.abc import Callable, Iterable, Mapping, Sequence
from fractions import Fraction
from functools import cache
from itertools import islice
from typing import Any, TypeVar

from scspl.base import numbers
from scspl.base.numbers import Finite, brief, is_finite, log
from scspl.core import Problem
from scspl.report.html.markup import Html, clip, element
from scspl.semirings import Form, Level, Semiring

_Item = TypeVar("_Item")
_MAX_SAMPLE = 300
"""At most this many levels are read from one table, and this many tables from one problem."""


def even_sample(items: Sequence[_Item], size: int) -> list[_Item]:
    """Return at most `size` evenly spaced items, including the first and the last."""
    if len(items) <= size:
        return list(items)
    return [items[at * (len(items) - 1) // (size - 1)] for at in range(size)]


def worst_first(semiring: Semiring, levels: Iterable[Level]) -> list[Level]:
    return sorted(dict.fromkeys(levels), key=semiring.sort_key, reverse=True)


def used_levels(problem: Problem) -> list[Level]:
    """The levels in the problem's tables; a sample, where there are hundreds."""
    palettes = dict.fromkeys(
        tuple(even_sample(palette, _MAX_SAMPLE))  # A palette lists the levels of a table.
        for palette in {id(c.levels): c.levels for c in problem.constraints if c.levels}.values()
    )
    found = dict.fromkeys(level for palette in islice(palettes, _MAX_SAMPLE) for level in palette)
    return even_sample(list(found), _MAX_SAMPLE)


def short_level(semiring: Semiring, level: Level) -> str:
    """Format a level briefly for a drawing. A number is rounded, never truncated."""
    words = semiring.brief(level)
    if len(words) > 12 and is_finite(level):
        return f"≈{numbers.approximate(level, 5)}"
    return clip(words, 32)


class Shades:
    """Chooses the colour of a level's cell, by the level's rank among the given levels."""

    def __init__(self, semiring: Semiring, levels: Iterable[Level]) -> None:
        self.semiring = semiring
        ordered = worst_first(semiring, [*levels, semiring.zero, semiring.one])
        self._reference_levels = even_sample(ordered, 24)
        self.of: Callable[[Level], str] = cache(self._shade)

    def _shade(self, level: Level) -> str:
        semiring = self.semiring
        if level == semiring.zero:
            return "forbidden"
        if semiring.leq(semiring.one, level):
            return "neutral" if level == semiring.one else "gain"
        above = sum(semiring.better(mark, level) for mark in self._reference_levels)
        return f"shade{1 + min(3, 4 * above // len(self._reference_levels))}"

    def cell(self, level: Level) -> Html:
        return element("td.level", clip(self.semiring.brief(level), 200), data_s=self.of(level))


class LevelScale:
    """Maps levels to positions from 0 to 1: numbers by their size, and other levels by rank."""

    def __init__(self, semiring: Semiring, levels: Iterable[Level]) -> None:
        self.semiring = semiring
        ordered = worst_first(semiring, levels)
        self.rising = True
        """Whether better levels have higher positions."""
        self.remark = ""
        numeric = [level for level in ordered if numbers.is_number(level)]
        if not semiring.total or ordered not in (sorted(numeric), sorted(numeric, reverse=True)):
            self.remark = "by rank"
            self._places = _spread({level: at for at, level in enumerate(ordered)}, 0, 1)
            return
        ends = numeric if len(ordered) > 1 else [semiring.zero, semiring.one]
        self.rising = not numbers.all_numbers(ends) or ends[0] < ends[-1]
        sizes = {level: level for level in numeric if is_finite(level)}
        positive = [level for level in sizes if level > 0]
        if semiring.form is Form.PRODUCT and positive and max(positive) > 1000 * min(positive):
            self.remark = "logarithmic"
            sizes = {level: Fraction(log(level)) for level in positive}
        # Infinite levels, and 0 on a logarithmic scale, are placed apart at the ends.
        beyond = {level: float(level > 0) for level in numeric if level not in sizes}
        low, high = 0.15 if 0 in beyond.values() else 0, 0.85 if 1 in beyond.values() else 1
        self._places = _spread(sizes, low, high) | beyond

    def __call__(self, level: Level) -> float:
        return self._places[level]

    def ticks(self, gap: float, wanted: Sequence[Level] = ()) -> list[tuple[float, str]]:
        """Return positions with labels, at least `gap` apart. The `wanted` levels have priority."""
        ordered = sorted(self._places, key=self)
        marks = {self(x): short_level(self.semiring, x) for x in [*wanted, ordered[-1], *ordered]}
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
    """Return a few multiples of 1, 2 or 5 times a power of ten, between two different numbers."""
    unit = Fraction(10) ** (math.floor(log(high - low) / math.log(10)) - 1)
    step = next(unit * k for k in (1, 2, 5, 10, 20, 50) if high - low <= 7 * unit * k)
    first, last = math.ceil(low / step), math.floor(high / step)
    return [numbers.tidy(step * n) for n in range(first, last + 1)]


def _spread(sizes: Mapping[Any, Finite], low: float, high: float) -> dict[Level, float]:
    """Map the levels linearly, by their sizes, to positions from `low` to `high`."""
    least, most = min(sizes.values(), default=0), max(sizes.values(), default=0)
    if least == most:
        return dict.fromkeys(sizes, 0.5)
    return {
        level: low + (high - low) * float(Fraction(size - least) / (most - least))
        for level, size in sizes.items()
    }
