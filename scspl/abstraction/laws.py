"""Checks the laws of an abstraction and two optional properties, and finds counterexamples."""

from collections.abc import Callable, Iterator, Sequence
from itertools import combinations_with_replacement, pairwise, permutations, product
from typing import Protocol

from scspl.abstraction.sampling import Sample, sample
from scspl.base.budget import timed
from scspl.core import Problem
from scspl.core.palette import palettes_of
from scspl.semirings import Level, Semiring
from scspl.semirings.laws import Law, Method

Counterexamples = Iterator[tuple[tuple[str, ...], str]]
"""Each has its levels in the language's notation, and the calculation that fails."""

_PRODUCTS = 700
"""The most distinct products among which order preservation is tried."""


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
    is_concrete = problem is not None and problem.semiring == abstraction.source
    palettes = palettes_of(problem.constraints if problem and is_concrete else ())
    model_levels = [level for palette in palettes for level in palette]
    concrete = sample(abstraction.source, model_levels, abstraction.landmarks)
    images = [] if abstraction.target.size == 2 else map(abstraction.alpha, concrete.levels)
    usable = filter(abstraction.target.usable, images)
    abstract = sample(abstraction.target, usable, abstraction.landmarks)
    checker = _Checker(abstraction, concrete, abstract)

    def law(
        name: str, cases: Callable[[], Counterexamples], tested: Sample, required: bool = True
    ) -> Law:
        known = abstraction.proved if required else abstraction.homomorphic
        found = None if known and not tested.exhaustive else next(cases(), None)
        truncated = cases == checker.order_preserving and not checker.closed and not found
        complete = tested.exhaustive and not truncated
        method: Method = "exhaustive" if complete else "known" if known else "sampled"
        return Law(name, required, found is None, method, *(found or ()))

    return (
        law("α is monotone", checker.alpha_monotone, concrete),
        law("γ is monotone", checker.gamma_monotone, abstract),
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
        self.closed = False
        """Order preservation was checked on all products of levels."""

    def alpha_monotone(self) -> Counterexamples:
        return _monotone("α", self.alpha, self.source, self.target, self.concrete)

    def gamma_monotone(self) -> Counterexamples:
        return _monotone("γ", self.gamma, self.target, self.source, self.abstract)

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
        self.closed = True
        return products
