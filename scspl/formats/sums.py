"""Levels as whole costs to be added up, for the formats that know only sums."""

import math
from collections.abc import Sequence
from fractions import Fraction
from functools import partial
from typing import Literal, TypeAlias

from scspl.base.errors import UnsupportedError
from scspl.base.numbers import INF, Finite, brief, log, ratio
from scspl.core import Constraint
from scspl.core.palette import palettes_of
from scspl.encoding.sums import Costs, adds_up, combine_criteria, cost_of, is_crisp, total_range
from scspl.formats.export import Export
from scspl.formats.logarithms import Logarithms
from scspl.semirings import Additive, Form, Semiring, finite_of
from scspl.transform import Takes

Style: TypeAlias = Literal["natural", "whole", "decimal"]
"""What the target can hold: whole numbers from 0, whole numbers, or decimals."""

TOULBAR2_LARGEST = 2**58
_LOG_PLACES = 9


def cost_words(semiring: Semiring, level: str) -> tuple[int, str]:
    """A level's cost, for a message: a sign and what it multiplies."""
    if isinstance(semiring, Additive):
        return -1 if semiring.ascending else 1, level
    return 1, f"cost({level})"


def require_sums(export: Export) -> None:
    """Refuse a semiring for which `Sums` has no meaning."""
    semiring = export.semiring
    in_turn = semiring.form is Form.LEXICOGRAPHIC and all(map(adds_up, semiring.factors))
    if not (adds_up(semiring) or in_turn or semiring.form is Form.PRODUCT):
        raise export.refusal(
            f"the levels of `{semiring.name}` cannot be added up as costs",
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
        if export.semiring.form is Form.PRODUCT and not adds_up(export.semiring):
            self._logarithms(constraints)
        else:
            self._exact(export.semiring)

    def of(self, constraint: Constraint) -> list[int | None]:
        return self.costs[constraint.palette]

    def reach(self) -> tuple[int, int]:
        """The least and the greatest total that is not forbidden, or bounds on them."""
        return total_range(self.palettes, self.costs)

    @property
    def magnitude(self) -> int:
        """The most that any sum of costs is from 0, unless the bound forbids it."""
        sizes = {palette: [c and abs(c) for c in row] for palette, row in self.costs.items()}
        _, most = total_range(self.palettes, sizes)
        return max(abs(self.bound), most if self.style != "natural" else 0)

    def _with_decimal_places(self, denominator: int) -> int:
        """Choose enough `places` for the costs, the cap and the cutoff. Returns the multiplier."""
        limits = (self.export.semiring.cap, self.export.cutoff)
        others = [limit.denominator for limit in limits if isinstance(limit, Fraction)]
        self.places = max(map(_decimal_places, (denominator, *others)))
        return math.lcm(denominator, 10**self.places)

    def _exact(self, semiring: Semiring) -> None:
        single = not semiring.factors
        widen = self._with_decimal_places if single and self.style == "decimal" else int
        try:
            self.costs, multipliers, cap = combine_criteria(semiring, self.palettes, widen)
        except UnsupportedError:
            raise self.export.refusal(
                "one sum cannot express that only a later criterion of `lex` is forbidden",
                "forbid the whole level, with `require` or `forbidden`",
            ) from None
        ceilings, terms = [] if cap is None else [cap], []
        for at, factor in enumerate(semiring.factors or [semiring]):
            if not is_crisp(factor):
                sign, word = cost_words(factor, "level" if single else f"level[{at + 1}]")
                terms.append((sign * multipliers[at], word))
        if single and (cutoff := self.export.cutoff) is not None:
            if not isinstance(cost := cost_of(semiring, cutoff), float):
                ceilings.append(math.ceil(cost * multipliers[0]))
            elif cost != INF:
                ceilings.append(self.reach()[0])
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
            self.meaning = _affine([(ratio(k, unit), word) for k, word in terms], offset)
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
        for at, row in self.costs.items():
            if (least := min(cost or 0 for cost in row)) < 0:
                self.costs[at] = [None if cost is None else cost - least for cost in row]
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
