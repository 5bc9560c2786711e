"""Checks the laws of an abstraction and two optional properties on a sample of levels."""

import random
from collections.abc import Callable, Iterable, Iterator, Sequence
from fractions import Fraction
from functools import partial
from itertools import chain, combinations_with_replacement, pairwise, permutations, product
from typing import NamedTuple, Protocol

from scspl.base.budget import timed
from scspl.base.numbers import Finite, is_finite
from scspl.core import Problem
from scspl.core.palette import palettes_of
from scspl.semirings import Level, Semiring, Subsets, components_of
from scspl.semirings.laws import Law, Method

Counterexamples = Iterator[tuple[tuple[str, ...], str]]
"""Each has its levels in the language's notation, and the calculation that fails."""

_PRODUCTS = 700
"""The most distinct products among which order preservation is tried."""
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


def _sample(semiring: Semiring, in_model: Iterable[Level], landmarks: Sequence[Level]) -> Sample:
    """All levels of a small semiring. Otherwise the model's levels, the landmarks with their
    neighbours, and seeded random levels."""
    if semiring.size is not None and semiring.size <= _EXHAUSTIVE:
        return Sample(semiring.levels(), semiring.levels(), exhaustive=True)
    rng = random.Random(0)
    model_levels = list(dict.fromkeys(in_model))
    near_landmarks = _near(semiring, landmarks, rng)
    others = [_random(semiring, landmarks, rng) for _ in range(60)]
    third = _PAIR_LEVELS // 3
    for_pairs = [*semiring.samples()[:third], *_subset(near_landmarks, 2 * third, rng)]
    for_pairs += [*_subset(model_levels, third, rng), *others[:12]]
    from_model = _subset(model_levels, _MOST_MODEL_LEVELS, rng)
    everything = [*for_pairs, semiring.top, *near_landmarks, *from_model, *others]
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


class Maps(Protocol):
    """What the laws need of an `Abstraction`."""

    source: Semiring
    target: Semiring
    alpha: Callable[[Level], Level]
    gamma: Callable[[Level], Level]
    landmarks: tuple[Level, ...]
    proved: bool
    homomorphic: bool


def abstraction_laws(abstraction: Maps, problem: Problem | None) -> tuple[Law, ...]:
    source, target = abstraction.source, abstraction.target
    palettes = palettes_of(problem.constraints if problem and problem.semiring == source else ())
    concrete = _sample(source, chain.from_iterable(palettes), abstraction.landmarks)
    images = [] if target.size == 2 else map(abstraction.alpha, concrete.levels)
    abstract = _sample(target, filter(target.usable, images), abstraction.landmarks)
    checker = _Checker(abstraction, concrete, abstract)

    def law(
        name: str, cases: Callable[[], Counterexamples], tested: Sample, required: bool = True
    ) -> Law:
        known = abstraction.proved if required else abstraction.homomorphic
        found = None if known and not tested.exhaustive else next(cases(), None)
        truncated = cases == checker.order_preserving and not checker.saw_all_products and not found
        complete = tested.exhaustive and not truncated
        method: Method = "exhaustive" if complete else "known" if known else "sampled"
        return Law(name, required, found is None, method, *(found or ()))

    alpha_cases = partial(_monotone, "α", abstraction.alpha, source, target, concrete)
    gamma_cases = partial(_monotone, "γ", abstraction.gamma, target, source, abstract)
    return (
        law("α is monotone", alpha_cases, concrete),
        law("γ is monotone", gamma_cases, abstract),
        law("extensivity", checker.extensive, concrete),
        law("insertion", checker.insertion, abstract),
        law("local correctness", checker.locally_correct, concrete),
        law("order preservation", checker.order_preserving, concrete, required=False),
        law("homomorphism", checker.homomorphism, concrete, required=False),
    )


def _monotone(
    sign: str, function: Callable[[Level], Level], domain: Semiring, image: Semiring, tested: Sample
) -> Counterexamples:
    pairs: Iterator[Sequence[Level]]
    if domain.total:
        pairs = pairwise(sorted(tested.levels, key=domain.sort_key, reverse=True))
    else:
        pairs = permutations(tested.for_pairs, 2)
    for low, high in timed(pairs):
        if domain.leq(low, high) and not image.leq(function(low), function(high)):
            a, b = domain.format(low), domain.format(high)
            x, y = image.format(function(low)), image.format(function(high))
            fault = f"{sign}({b}) = {y} is not as good as {sign}({a}) = {x}"
            yield (a, b), f"{b} is better than {a}, but {fault}"


def _listed(semiring: Semiring, levels: Sequence[Level]) -> str:
    return f"[{', '.join(map(semiring.format, levels))}]"


class _Checker:
    """Each public method yields the counterexamples to one law."""

    def __init__(self, abstraction: Maps, concrete: Sample, abstract: Sample) -> None:
        self.source, self.target = abstraction.source, abstraction.target
        self.alpha, self.gamma = abstraction.alpha, abstraction.gamma
        self.concrete, self.abstract = concrete, abstract
        self.saw_all_products = False

    def extensive(self) -> Counterexamples:
        for level in self.concrete.levels:
            if not self.source.leq(level, back := self.gamma(self.alpha(level))):
                v, image = self.source.format(level), self.target.format(self.alpha(level))
                calculation = f"γ(α({v})) = γ({image}) = {self.source.format(back)}"
                yield (v,), f"{calculation}, which is not as good as {v}"

    def insertion(self) -> Counterexamples:
        for level in self.abstract.levels:
            if (back := self.alpha(self.gamma(level))) != level:
                v, image = self.target.format(level), self.source.format(self.gamma(level))
                yield (v,), f"α(γ({v})) = α({image}) = {self.target.format(back)}, not {v}"

    def locally_correct(self) -> Counterexamples:
        source = self.source
        for x, y in timed(combinations_with_replacement(self.concrete.for_pairs, 2)):
            bound = self.gamma(self.target.times(self.alpha(x), self.alpha(y)))
            if not source.leq(source.times(x, y), bound):
                a, b, real = map(source.format, (x, y, source.times(x, y)))
                fault = f"γ(α({a}) × α({b})) = {source.format(bound)} is not as good"
                yield (a, b), f"{a} × {b} = {real}, but {fault}"

    def homomorphism(self) -> Counterexamples:
        source, target, alpha = self.source, self.target, self.alpha
        for unit, image in ((source.zero, target.zero), (source.one, target.one)):
            if alpha(unit) != image:
                v = source.format(unit)
                yield (v,), f"α({v}) = {target.format(alpha(unit))}, not {target.format(image)}"
        for sign, concrete, abstract in (
            ("×", source.times, target.times),
            ("+", source.plus, target.plus),
        ):
            for x, y in timed(combinations_with_replacement(self.concrete.for_pairs, 2)):
                if (left := alpha(concrete(x, y))) != (right := abstract(alpha(x), alpha(y))):
                    a, b = source.format(x), source.format(y)
                    before = f"α({a} {sign} {b}) = {target.format(left)}"
                    yield (a, b), f"{before}, but α({a}) {sign} α({b}) = {target.format(right)}"

    def order_preserving(self) -> Counterexamples:
        """Definition 23, read strictly: what is abstractly better must be concretely better."""
        source, target = self.source, self.target
        products = self._products()
        by_image: dict[Level, list[tuple[Level, tuple[Level, ...]]]] = {}
        for (level, image), factors in products.items():
            by_image.setdefault(image, []).append((level, factors))
        if target.total:
            # Both orders are transitive, so it is enough to compare neighbours.
            images = sorted(by_image, key=target.sort_key)
            if all(
                source.better(y, x)
                for high, low in pairwise(images)
                for (x, _), (y, _) in product(by_image[low], by_image[high])
            ):
                return
        ordered = [pair for pair in permutations(by_image, 2) if target.better(pair[1], pair[0])]
        for strict in (True, False):  # A reversal is a clearer counterexample than a tie.
            for low, high in timed(ordered):
                for (x, xs), (y, ys) in product(by_image[low], by_image[high]):
                    if source.better(x, y) if strict else not source.better(y, x):
                        why = (
                            f"{_listed(source, ys)} is better than {_listed(source, xs)} in the "
                            f"abstraction ({target.format(high)} against {target.format(low)}), "
                            f"but their levels are {source.format(y)} and {source.format(x)}"
                        )
                        yield tuple(map(source.format, (*ys, *xs))), why

    def _products(self) -> dict[tuple[Level, Level], tuple[Level, ...]]:
        """Concrete and abstract products of the same levels, each with its fewest factors."""
        levels = self.concrete.for_pairs
        products: dict[tuple[Level, Level], tuple[Level, ...]]
        products = {(level, self.alpha(level)): (level,) for level in levels}
        queue = list(products)
        for pair in queue:
            for level in levels:
                concrete = self.source.times(pair[0], level)
                longer = concrete, self.target.times(pair[1], self.alpha(level))
                if longer not in products:
                    if len(products) >= max(_PRODUCTS, 2 * len(levels)):
                        return products
                    products[longer] = (*products[pair], level)
                    queue.append(longer)
        self.saw_all_products = True
        return products
