"""Levels as whole costs to be added up, for the formats that know only sums."""

import math
from collections.abc import Sequence
from fractions import Fraction
from functools import partial
from typing import Literal, TypeAlias

from scspl.base.numbers import INF, Finite, Number, brief, log, ratio
from scspl.core import Constraint
from scspl.core.palette import Palette, palettes_of
from scspl.formats.export import Export
from scspl.formats.logarithms import Logarithms
from scspl.semirings import Additive, Form, Level, Semiring, components_of, finite_of
from scspl.transform import Takes

Style: TypeAlias = Literal["natural", "whole", "decimal"]
"""What the target can hold: whole numbers from 0, whole numbers, or decimals."""
Costs: TypeAlias = dict[Palette, list[int | None]]
"""By the identity of a palette, the costs of its levels; None where forbidden."""

TOULBAR2_LARGEST = 2**58
_LOG_PLACES = 9


def is_crisp(semiring: Semiring) -> bool:
    return semiring.size == 2 and semiring.form is not Form.SUM


def cost_of(semiring: Semiring, level: Level) -> Number:
    if level == semiring.zero:
        return INF
    return 0 if is_crisp(semiring) else semiring.cost(level)


def cost_words(semiring: Semiring, level: str) -> tuple[int, str]:
    """A level's cost, for a message: a sign and what it multiplies."""
    if isinstance(semiring, Additive):
        return -1 if semiring.ascending else 1, level
    return 1, f"cost({level})"


def adds_up(semiring: Semiring) -> bool:
    return semiring.form is Form.SUM or is_crisp(semiring)


def require_sums(export: Export) -> None:
    """Refuse a semiring for which `Sums` has no meaning."""
    semiring = export.semiring
    in_turn = semiring.form is Form.LEXICOGRAPHIC and all(map(adds_up, semiring.factors))
    if not (adds_up(semiring) or in_turn or semiring.form is Form.PRODUCT):
        raise export.refusal(
            f"its levels, those of `{semiring.name}`, cannot be added up as costs",
            "convert it to .scsp" + ", or to .mzn" * (semiring.form is Form.MAX_MIN),
        )


def toulbar2_takes(semiring: Semiring) -> Takes:
    """`salldiff` has one cost for every clash, which rounded logarithms may not have."""
    return Takes.TABLES if semiring.form is Form.PRODUCT else Takes.SALLDIFF


class Sums:
    """The lowest total is the best, and a total of `bound` or more is forbidden.

    The file holds each cost divided by 10 to the power `places`, and negated if it is to
    `maximise`. Whatever this makes of the levels is noted in the export.
    """

    def __init__(
        self, export: Export, constraints: Sequence[Constraint], style: Style, largest: int
    ) -> None:
        """`largest` is the largest total that the target's solvers take."""
        self.export, self.style, self.largest = export, style, largest
        self.palettes = palettes_of(constraints)
        self.costs: Costs = {}
        self.places, self.maximise = 0, False
        self.meaning = ""
        """What a total is, in terms of the level."""
        self.scale: int | None = None
        """Where a total is just a multiple of the level, that multiple."""
        self.bound = 0
        semiring = export.semiring
        if adds_up(semiring):
            self._exact([semiring], semiring)
        elif semiring.form is Form.PRODUCT:
            self._logarithms(constraints)
        else:
            self._exact(semiring.factors, semiring)

    def of(self, constraint: Constraint) -> list[int | None]:
        return self.costs[constraint.palette]

    def reach(self, costs: Costs | None = None) -> tuple[int, int]:
        """No total that is allowed lies outside these."""
        low = high = 0
        for at, own in (self.costs if costs is None else costs).items():
            finite = [cost for cost in own if cost is not None] or [0]
            low, high = (
                low + min(finite) * self.palettes[at],
                high + max(finite) * self.palettes[at],
            )
        return low, high

    @property
    def magnitude(self) -> int:
        """The most that any sum of costs is from 0, unless the bound forbids it."""
        sizes = {at: [c and abs(c) for c in own] for at, own in self.costs.items()}
        most = self.reach(sizes)[1]
        return max(abs(self.bound), most if self.style != "natural" else 0)

    def _criterion(self, factor: Semiring, at: int | None) -> tuple[Costs, int]:
        """One component's costs, and the number by which they were multiplied."""
        zero = self.export.semiring.zero
        exact: dict[Palette, list[Finite | None]] = {}
        for palette in self.palettes:
            own = exact[palette] = []
            for level in palette:
                cost = cost_of(factor, level if at is None else components_of(level)[at])
                if isinstance(cost, float) and level != zero:
                    raise self._saturated()
                own.append(None if isinstance(cost, float) else cost)
        scale = math.lcm(*{cost.denominator for own in exact.values() for cost in own if cost})
        if at is None and self.style == "decimal":
            limits = (factor.cap, self.export.cutoff)
            wanted = [Fraction(n).denominator for n in limits if isinstance(n, Fraction)]
            self.places = max(map(_decimal_places, (scale, *wanted)))
            scale = math.lcm(scale, 10**self.places)
        return {
            palette: [None if c is None else c.numerator * (scale // c.denominator) for c in own]
            for palette, own in exact.items()
        }, scale

    def _saturated(self) -> Exception:
        return self.export.refusal(
            "a later criterion of `lex` can be forbidden by itself, which one sum cannot express",
            "forbid the whole level, with `require` or `forbidden`",
        )

    def _exact(self, factors: Sequence[Semiring], semiring: Semiring) -> None:
        """Each criterion is a digit of the total, the last one the lowest."""
        single = factors[0] is semiring
        self.costs = {palette: [0] * len(palette) for palette in self.palettes}
        weight, rest, ceilings, terms = 1, 0, [], []
        for at, factor in reversed(list(enumerate(factors))):
            costs, scale = self._criterion(factor, None if single else at)
            low, high = self.reach(costs)
            for palette, own in costs.items():
                self.costs[palette] = [
                    None if cost is None or total is None else total + weight * cost
                    for total, cost in zip(self.costs[palette], own, strict=True)
                ]
            if factor.cap is not None:
                cap = math.ceil(Fraction(factor.cap) * scale)
                if not at:
                    ceilings.append(weight * cap + rest)
                elif cap <= high:
                    raise self._saturated()
            if not is_crisp(factor):
                sign, word = cost_words(factor, "level" if single else f"level[{at + 1}]")
                terms.append((sign * scale * weight, word))
            weight, rest = weight * (high - low + 1), rest + weight * low
        if single and (cutoff := self.export.cutoff) is not None:
            if (cost := cost_of(semiring, cutoff)) != INF:
                ceilings.append(low if isinstance(cost, float) else math.ceil(cost * scale))
        elif self._cutoff_forbids_everything():
            ceilings.append(self.reach()[0])
        beyond = self.reach()[1] + 1
        self.bound = min(ceilings, default=beyond)
        self.bound = min(self.bound, beyond) if self.bound > self.largest else self.bound
        self.maximise = single and self.style != "natural" and bool(terms) and terms[0][0] < 0
        offset = self._lift()
        if isinstance(semiring, Additive) and not offset:
            self.scale = -terms[0][0] if self.maximise else terms[0][0]
        if not terms:
            self.meaning = f"0 where the level is `{semiring.format(semiring.one)}`"
        else:
            unit = (-1 if self.maximise else 1) * 10**self.places
            self.meaning = _affine([(ratio(k, unit), word) for k, word in terms[::-1]], offset)
        if self.meaning != "level":
            self.export.lose(f"the levels change, but not their order: a total is {self.meaning}")

    def _cutoff_forbids_everything(self) -> bool:
        """For a cutoff that is not written as a bound on the total."""
        return self.export.cutoff is not None and not self.export.has_solution

    def _logarithms(self, constraints: Sequence[Constraint]) -> None:
        levels = {palette: list(map(finite_of, palette)) for palette in self.palettes}
        spread = sum(
            2 * max((abs(log(p)) for p in levels[palette] if p), default=0) * count + 1
            for palette, count in self.palettes.items()
        )
        places = max(0, min(_LOG_PLACES, int(math.log10(self.largest / (spread or 1)))))
        logarithms = Logarithms({p for row in levels.values() for p in row if p}, 10**places)
        self.costs = {
            palette: list(map(logarithms.costs.get, row)) for palette, row in levels.items()
        }
        self.places = places if self.style == "decimal" else 0
        if self._cutoff_forbids_everything():
            self.bound = self.reach()[0]
        else:
            self.bound = self.reach()[1] + 1
            check = partial(logarithms.keep_the_optimum, self.export.semiring, constraints)
            self.export.check_rounding("the logarithms of its levels", check, ".uai or .scsp")
        self.meaning = "about " + _affine(
            [(-(10 ** (places - self.places)), "ln(level)")], self._lift()
        )
        self.export.lose(
            f"probabilities become logarithms, rounded to {places} decimal places: a total is "
            f"{self.meaning}, and the same solutions are optimal"
        )

    def _lift(self) -> int:
        """Where costs cannot be negative, raise them; gives what that adds to every total."""
        if self.style != "natural":
            return 0
        offset = 0
        for at, own in self.costs.items():
            if (least := min(cost or 0 for cost in own)) < 0:
                self.costs[at] = [None if cost is None else cost - least for cost in own]
                offset -= least * self.palettes[at]
        self.bound = max(0, self.bound + offset)
        return offset

    def warn_if_large(self, solver: str) -> None:
        if self.magnitude > self.largest:
            self.export.lose(
                f"the costs are written in full, but totals near {brief(self.magnitude, 12)} "
                f"are too large for {solver}",
                "give the levels fewer digits",
            )


def _decimal_places(denominator: int) -> int:
    """How many it takes to clear the twos and fives."""
    fives = 0
    while denominator % 5 == 0:
        denominator, fives = denominator // 5, fives + 1
    return max(fives, (denominator & -denominator).bit_length() - 1)


def _affine(terms: Sequence[tuple[Finite, str]], offset: int) -> str:
    parts = [
        ("- " if k < 0 else "+ ") + (word if k in (1, -1) else f"{brief(max(k, -k))} * {word}")
        for k, word in terms
    ]
    text = " ".join([*parts, f"+ {brief(offset)}"] if offset else parts)
    return text[2:] if text[0] == "+" else f"-{text[2:]}"
