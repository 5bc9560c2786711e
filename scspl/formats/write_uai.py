"""Writes the `.uai` format, as a Markov network."""

import decimal
import math
from collections.abc import Iterator, Sequence
from fractions import Fraction
from functools import cache, partial

import numpy as np

from scspl.base import limits, numbers
from scspl.base.numbers import Finite, Number, brief, format_number, is_finite, tidy
from scspl.core import Constraint, Table
from scspl.core.constraint import grid
from scspl.core.palette import Palette, palettes_of
from scspl.encoding.sums import adds_up, cost_of
from scspl.formats.export import Export
from scspl.formats.network import MOST_AXES
from scspl.formats.searches import near_optimal_solutions, optimal_solution, problem_of
from scspl.formats.sums import cost_words, unsuited_levels
from scspl.semirings import Additive, Form, Multiplicative, finite_of
from scspl.transform import Takes

_DIGITS = 17
_LARGEST_EXPONENT = 300
"""Keeps each potential within what other tools' floating point can hold."""


def write(export: Export) -> Iterator[str]:
    semiring = export.semiring
    if semiring.form is not Form.PRODUCT and not adds_up(semiring):
        raise unsuited_levels(export, "multiplied as potentials")
    problem = export.lowered(Takes.TABLES)
    for constraint in problem.constraints:
        limits.check("table", constraint.size, f"writing `{constraint.name}` with every tuple")
        if len(constraint.scope) > MOST_AXES:
            reason = f"`{constraint.name}` has more than {MOST_AXES} variables"
            raise export.refusal(reason, "convert it to .wcsp or .cfn, which have sparse tables")
    limits.check("file", 2 * sum(c.size for c in problem.constraints), "writing every tuple")
    if _has_bound(export, problem.constraints) and not export.has_solution:
        first = problem.variables[:1]
        forbidden = np.zeros([variable.size for variable in first], np.uint8)
        problem = problem.with_constraints([Table(first, [semiring.zero], forbidden)])
    convert = _probabilities if semiring.form is Form.PRODUCT else _powers_of_ten
    potentials = convert(export, problem.constraints)
    export.drop_names()
    export.drop_directives()
    yield from ("MARKOV", str(len(problem.sizes)), " ".join(map(str, problem.sizes)))
    yield str(len(problem.constraints))
    yield from (" ".join(map(str, [len(scope), *scope])) for scope in problem.scopes)
    for constraint in problem.constraints:
        texts, shape = potentials[constraint.palette], constraint.shape
        _, codes = constraint.evaluate(grid([np.arange(size) for size in shape]))
        yield from ("", str(constraint.size))
        for row in np.broadcast_to(codes, shape).reshape(-1, shape[-1] if shape else 1):
            yield " ".join(map(texts.__getitem__, row.tolist()))


def _has_bound(export: Export, constraints: Sequence[Constraint]) -> bool:
    """Whether a cutoff or a cap may forbid some total. Potentials cannot express such a bound."""
    if export.cutoff is not None or export.semiring.cap is None:
        return export.cutoff is not None
    palettes = palettes_of(constraints).items()
    worst = sum(max(filter(is_finite, palette), default=0) * count for palette, count in palettes)
    return bool(worst >= export.semiring.cap)


def _probabilities(export: Export, constraints: Sequence[Constraint]) -> dict[Palette, list[str]]:
    """The potentials of each palette. A table with a level such as 1/3 is scaled to be decimal."""
    potentials, product = {}, Fraction(1)
    for palette, count in palettes_of(constraints).items():
        levels = list(map(finite_of, palette))
        common = math.lcm(*(level.denominator for level in levels))
        whole = common // math.gcd(common, 10 ** common.bit_length())  # Without its 2s and 5s.
        digits = len(format_number(whole))
        limits.check("digits", digits, "writing these levels as decimals")
        factor = Fraction(whole, 10**digits) if whole > 1 else 1
        potentials[palette] = [format_number(level * factor) for level in levels]
        product *= factor**count
    if product != 1:
        new_level = f"{brief(product)} * level"
        export.lose(f"the levels change, but not their order: a product is {new_level}")
    return potentials


def _powers_of_ten(export: Export, constraints: Sequence[Constraint]) -> dict[Palette, list[str]]:
    """The potential of a cost is 10 ^ (-cost / unit), which is exact for multiples of the unit."""
    semiring = export.semiring
    costs = {p: [cost_of(semiring, level) for level in p] for p in palettes_of(constraints)}
    finite = {Fraction(cost) for row in costs.values() for cost in row if is_finite(cost) and cost}
    step = Fraction(numbers.rational_gcd(finite) or 1)
    most, unit = max(map(abs, finite), default=0), step
    while most > unit * _LARGEST_EXPONENT:
        unit *= 10
    # With this many digits, the lower of two totals always has the higher product.
    digits = max(_DIGITS, len(format_number(len(constraints) * (unit // step))) + 2)
    context = decimal.Context(prec=digits + 5)

    @cache
    def potential(cost: Number) -> Finite:
        if isinstance(cost, float):
            return 0
        exponent = -cost / unit
        power = context.power(10, context.divide(exponent.numerator, exponent.denominator))
        return tidy(Fraction(decimal.Context(prec=digits).plus(power)))

    def keeps_ties() -> bool:
        problem = problem_of(semiring, constraints)
        cost, signed = partial(cost_of, semiring), Additive(bipolar=True)
        totals = problem.relabelled(signed, lambda x: c // step if is_finite(c := cost(x)) else c)
        products = problem.relabelled(Multiplicative(bipolar=True), lambda x: potential(cost(x)))
        optimal = optimal_solution(totals)
        tied = [] if optimal is None else near_optimal_solutions(totals, optimal, 0)
        return len(set(products.levels(tied))) <= 1

    sign, word = cost_words(semiring, "level")
    divisor = f"({brief(unit)})" if "/" in brief(unit) else brief(unit)
    product = f"10^({'-' if sign > 0 else ''}{word}{'' if unit == 1 else f' / {divisor}'})"
    if not finite:
        export.lose(f"the level `{semiring.format(semiring.one)}` becomes the product 1")
    elif unit == step:
        export.lose(f"costs become potentials: a product is {product}")
    else:
        export.check_rounding("the potentials of its costs", keeps_ties, ".wcsp or .cfn")
        export.lose(
            f"costs become potentials, rounded to {digits} digits: a product is about {product}, "
            "and the same solutions are optimal"
        )
    written = partial(numbers.approximate, digits=digits)
    return {palette: [written(potential(cost)) for cost in row] for palette, row in costs.items()}
