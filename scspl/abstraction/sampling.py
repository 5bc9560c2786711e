"""Chooses the levels on which an abstraction's laws are checked."""

import random
from collections.abc import Iterable, Sequence
from fractions import Fraction
from typing import NamedTuple

from scspl.base.numbers import Finite, is_finite
from scspl.semirings import Level, Semiring, Subsets, components_of

_EXHAUSTIVE = 512
_PAIR_LEVELS = 90
"""Laws about pairs are tried on about this many levels."""
_MOST_MODEL_LEVELS = 3000


class Sample(NamedTuple):
    levels: Sequence[Level]
    """For laws about one level."""
    for_pairs: Sequence[Level]
    """For laws about pairs, the most useful first."""
    exhaustive: bool


def sample(semiring: Semiring, model_levels: Iterable[Level], landmarks: Sequence[Level]) -> Sample:
    """All levels of a small semiring. Otherwise the model's levels, the landmarks with their
    neighbours, and seeded random levels."""
    if semiring.size is not None and semiring.size <= _EXHAUSTIVE:
        return Sample(semiring.levels(), semiring.levels(), exhaustive=True)
    rng = random.Random(0)
    model_levels = list(dict.fromkeys(model_levels))
    marked = _near(semiring, landmarks, rng)
    others = [_random(semiring, landmarks, rng) for _ in range(60)]
    third = _PAIR_LEVELS // 3
    for_pairs = [*semiring.samples()[:third], *_subset(marked, 2 * third, rng)]
    for_pairs += [*_subset(model_levels, third, rng), *others[:12]]
    from_model = _subset(model_levels, _MOST_MODEL_LEVELS, rng)
    everything = [*for_pairs, semiring.top, *marked, *from_model, *others]
    return Sample(list(dict.fromkeys(everything)), list(dict.fromkeys(for_pairs)), exhaustive=False)


def _subset(levels: Sequence[Level], count: int, rng: random.Random) -> Sequence[Level]:
    return levels if len(levels) <= count else rng.sample(levels, count)


def _near(semiring: Semiring, landmarks: Sequence[Level], rng: random.Random) -> list[Level]:
    values: list[Level] = []
    for mark in landmarks:
        values.append(mark)
        if is_finite(mark):
            steps: tuple[Finite, ...] = (Fraction(1, 1000), Fraction(1, 10**12), 1)
            values += [near for step in steps for near in (mark + step, mark - step)]
            values += [-mark, Fraction(mark) / 2]
    for at, factor in enumerate(semiring.factors):
        parts = [mark[at] if type(mark) is tuple and len(mark) > at else mark for mark in landmarks]
        for part in _near(factor, parts, rng):
            for rest in map(components_of, (semiring.one, _random(semiring, landmarks, rng))):
                values.append((*rest[:at], part, *rest[at + 1 :]))
    levels = (semiring.coerce(value) for value in values)
    return list(dict.fromkeys(v for v in levels if v is not None and semiring.usable(v)))


def _random(semiring: Semiring, landmarks: Sequence[Level], rng: random.Random) -> Level:
    if semiring.factors:
        return semiring.coerce(tuple(_random(part, landmarks, rng) for part in semiring.factors))
    if isinstance(semiring, Subsets):
        return frozenset(item for item in semiring.universe if rng.random() < 0.5)
    reaches: list[Finite] = [2 * max(mark, -mark) for mark in landmarks if is_finite(mark)]
    reach = rng.choice([1, 10, 1000, *reaches])
    number = Fraction(rng.randint(0, 1000), 1000) * reach
    candidates = (rng.choice([1, -1]) * number, number, -number, round(number), -round(number))
    levels = (level for level in map(semiring.coerce, candidates) if level is not None)
    return next(levels, rng.choice(semiring.samples()))
