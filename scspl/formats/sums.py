"""Converts levels to integer costs that add up, for the formats that have only sums of costs."""

import math
from collections.abc import Collection, Sequence
from fractions import Fraction
from functools import partial
from typing import Literal, TypeAlias

from scspl.base.errors import ScsplError, UnsupportedError
from scspl.base.numbers import INF, Finite, brief, log, ratio
from scspl.core import Constraint, Problem
from scspl.core.palette import palettes_of
from scspl.encoding.products import coprime_base, divide_out, next_level
from scspl.encoding.sums import Costs, adds_up, combine_criteria, cost_of, is_crisp, total_range
from scspl.formats.export import Export, sum_text
from scspl.formats.searches import near_optimal_solutions, optimal_solution, problem_of
from scspl.semirings import Additive, Form, Semiring, finite_of
from scspl.transform import Takes

Style: TypeAlias = Literal["natural", "whole", "decimal"]
"""What the target can hold: whole numbers from 0, whole numbers, or decimals."""

_TOULBAR2_LARGEST = 2**58
_LOG_PLACES = 9
_MOST_FACTORISED = 600
"""The most numerators and denominators to factorise. The time is quadratic in their number."""


def cost_words(semiring: Semiring, level: str) -> tuple[int, str]:
    """A level's cost, for a message: a sign and what it multiplies."""
    if isinstance(semiring, Additive):
        return -1 if semiring.ascending else 1, level
    return 1, f"cost({level})"


def unsuited_levels(export: Export, use: str) -> ScsplError:
    """The error for a semiring whose levels cannot be used as the format requires."""
    endings = ".scsp or .mzn" if export.semiring.form is Form.MAX_MIN else ".scsp"
    reason = f"the levels of `{export.semiring.name}` cannot be {use}"
    return export.refusal(reason, f"convert it to {endings}")


def require_sums(export: Export) -> None:
    """Refuse a semiring whose levels cannot be converted to one sum of costs."""
    semiring = export.semiring
    is_lex_of_sums = semiring.form is Form.LEXICOGRAPHIC and all(map(adds_up, semiring.factors))
    if not (adds_up(semiring) or is_lex_of_sums or semiring.form is Form.PRODUCT):
        raise unsuited_levels(export, "added up as costs")


def sums_for_toulbar2(export: Export, style: Style, takes: Takes) -> tuple[Problem, "Sums"]:
    """The problem, lowered to the constraints that a format `takes`, and its costs."""
    require_sums(export)
    # `salldiff` has one cost for every clash, which rounded logarithms may not have.
    problem = export.lowered(Takes.TABLES if export.semiring.form is Form.PRODUCT else takes)
    sums = Sums(export, problem.constraints, style, _TOULBAR2_LARGEST)
    sums.warn_if_large("toulbar2")
    return problem, sums


class Sums:
    """The costs of a file. The lowest total is the best, and a total from `bound` up is forbidden.

    The file holds each cost divided by 10 to the power `places`, and negated if it is to
    `maximise`. If the totals differ from the model's levels, the export gets a warning.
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
        """An upper bound on the absolute value of the bound and of every partial sum of costs."""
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
        """Scale the costs to integers, weight the criteria of a `lex`, and choose the bound."""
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
        offset = self._shift_costs()
        if isinstance(semiring, Additive) and not offset:
            self.scale = -terms[0][0] if self.maximise else terms[0][0]
        if not terms:
            self.meaning = f"0 where the level is `{semiring.format(semiring.one)}`"
        else:
            unit = (-1 if self.maximise else 1) * 10**self.places
            self.meaning = sum_text([(ratio(k, unit), word) for k, word in terms], offset, brief)
        if self.meaning != "level":
            self.export.lose(f"the levels change, but not their order: a total is {self.meaning}")

    def _cutoff_forbids_everything(self) -> bool:
        """For a cutoff that is not written as a bound on the total."""
        return self.export.cutoff is not None and not self.export.has_solution

    def _logarithms(self, constraints: Sequence[Constraint]) -> None:
        """Use rounded -ln p as costs, and check that the same solutions stay optimal."""
        levels = {palette: list(map(finite_of, palette)) for palette in self.palettes}
        spread = sum(
            2 * max((abs(log(p)) for p in levels[palette] if p), default=0) * count + 1
            for palette, count in self.palettes.items()
        )
        places = max(0, min(_LOG_PLACES, int(math.log10(self.largest / (spread or 1)))))
        logarithms = _Logarithms({p for row in levels.values() for p in row if p}, 10**places)
        self.costs = {key: list(map(logarithms.costs.get, row)) for key, row in levels.items()}
        self.places = places if self.style == "decimal" else 0
        if self._cutoff_forbids_everything():
            self.bound = self.reach()[0]
        else:
            self.bound = self.reach()[1] + 1
            check = partial(logarithms.keep_the_optimum, self.export.semiring, constraints)
            self.export.check_rounding("the logarithms of its levels", check, ".uai or .scsp")
        factor = -(10 ** (places - self.places))
        self.meaning = "about " + sum_text([(factor, "ln(level)")], self._shift_costs(), brief)
        self.export.lose(
            f"probabilities become logarithms, rounded to {places} decimal places: a total is "
            f"{self.meaning}, and the same solutions are optimal"
        )

    def _shift_costs(self) -> int:
        """If the format has no negative costs, shift them. Returns the shift of every total."""
        if self.style != "natural":
            return 0
        offset = 0
        for palette, row in self.costs.items():
            if (least := min(cost or 0 for cost in row)) < 0:
                self.costs[palette] = [None if cost is None else cost - least for cost in row]
                offset -= least * self.palettes[palette]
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
    """The decimal places that it takes to remove the factors 2 and 5 from the denominator."""
    fives = 0
    while denominator % 5 == 0:
        denominator, fives = denominator // 5, fives + 1
    return max(fives, (denominator & -denominator).bit_length() - 1)


class _Logarithms:
    """Integer costs for probabilities above 0: -ln p, rounded, in units of 1 / `scale`."""

    def __init__(self, levels: Collection[Finite], scale: int) -> None:
        self.scale = scale
        numbers = {number for p in levels for number in (p.numerator, p.denominator)}
        self.keeps_ties = len(numbers) <= _MOST_FACTORISED
        """Whether equal products get equal totals, as only coprime factors are rounded."""
        if self.keeps_ties:
            factors = {factor: round(scale * math.log(factor)) for factor in coprime_base(numbers)}
            logs = {n: sum(divide_out(n, f)[1] * x for f, x in factors.items()) for n in numbers}
            self.costs = {p: logs[p.denominator] - logs[p.numerator] for p in levels}
        else:
            self.costs = {p: round(-scale * log(p)) for p in levels}

    def keep_the_optimum(self, semiring: Semiring, constraints: Sequence[Constraint]) -> bool:
        """Whether the assignments of least total are exactly those of highest product."""
        products = problem_of(semiring, constraints)
        signed = Additive(bipolar=True)
        totals = products.relabelled(signed, lambda p: self.costs.get(finite_of(p), INF))
        if (optimal := optimal_solution(totals)) is None:
            return True
        margin = self._margin(constraints)
        product = finite_of(products.level(optimal))
        if self.keeps_ties and _is_isolated(products, product, margin, self.scale):
            return True
        candidates = near_optimal_solutions(totals, optimal, margin)
        levels, least = list(map(finite_of, products.levels(candidates))), totals.level(optimal)
        highest, pairs = max(levels), zip(levels, totals.levels(candidates), strict=True)
        return all((level == highest) == (total == least) for level, total in pairs)

    def _margin(self, constraints: Sequence[Constraint]) -> int:
        """The most by which rounding changes the difference between two totals."""
        margin = 1.0
        for palette, count in palettes_of(constraints).items():
            levels = list(map(finite_of, palette))
            errors = [self.costs[p] + self.scale * log(p) for p in levels if p] or [0]
            # The logarithms are floats, with errors far below 1e-14 for each bit of a level.
            bits = max(p.numerator.bit_length() + p.denominator.bit_length() for p in levels)
            margin += count * (max(errors) - min(errors) + 1e-14 * bits * self.scale)
        return math.ceil(margin)


def _is_isolated(products: Problem, level: Finite, margin: int, scale: int) -> bool:
    """Whether the logarithm of any other product differs from `level`'s by over margin / scale."""
    if (share := 1 - Fraction(margin, scale)) <= 0 or next_level(products, level * share) != level:
        return False
    above = next_level(products, level)
    return above is not None and above * share > level
