"""Writes the `.uai` format, as a Markov network."""

import decimal
from collections.abc import Iterator, Sequence
from fractions import Fraction

import numpy as np

from scspl.base import limits
from scspl.base.numbers import Finite, approximate, brief, format_number, is_finite
from scspl.core import Constraint
from scspl.core.constraint import grid
from scspl.core.palette import Palette, palettes_of
from scspl.formats.export import Export
from scspl.formats.network import MOST_AXES
from scspl.formats.sums import adds_up, cost_of, cost_words
from scspl.semirings import Form
from scspl.transform import Takes

_DIGITS = 17
_LARGEST_EXPONENT = 100
"""Keeps potentials well within what other tools' floating point can hold."""


def write(export: Export) -> Iterator[str]:
    semiring = export.semiring
    if semiring.form is not Form.PRODUCT and not adds_up(semiring):
        raise export.refusal(
            f"its levels, those of `{semiring.name}`, cannot be multiplied as potentials",
            "convert it to .scsp" + ", or to .mzn" * (semiring.form is Form.MAX_MIN),
        )
    problem = export.lowered(Takes.TABLES)
    for constraint in problem.constraints:
        limits.check("table", constraint.size, f"writing `{constraint.name}` with every tuple")
        if len(constraint.scope) > MOST_AXES:
            reason = f"`{constraint.name}` has more than {MOST_AXES} variables"
            raise export.refusal(reason, "the other formats have sparse tables")
    limits.check("file", 2 * sum(c.size for c in problem.constraints), "writing every tuple")
    convert = _probabilities if semiring.form is Form.PRODUCT else _exponentials
    potentials = convert(export, problem.constraints)
    export.drop_names()
    export.drop_directives(cutoff_kept=False)
    index = {variable: at for at, variable in enumerate(problem.variables)}
    yield from ("MARKOV", str(len(index)), " ".join(str(v.size) for v in problem.variables))
    yield str(len(problem.constraints))
    for constraint in problem.constraints:
        yield " ".join(map(str, [len(constraint.scope), *map(index.get, constraint.scope)]))
    for constraint in problem.constraints:
        own, shape = potentials[constraint.palette], constraint.shape
        _, codes = constraint.evaluate(grid([np.arange(size) for size in shape]))
        yield from ("", str(constraint.size))
        for row in np.broadcast_to(codes, shape).reshape(-1, shape[-1] if shape else 1):
            yield " ".join(map(own.__getitem__, row.tolist()))


def _probabilities(export: Export, constraints: Sequence[Constraint]) -> dict[Palette, list[str]]:
    rounded: list[Finite] = []

    def written(level: Finite) -> str:
        if "/" not in (text := format_number(level)):
            return text
        rounded.append(level)
        return approximate(level, _DIGITS)

    potentials = {own: list(map(written, own)) for own in palettes_of(constraints)}
    if rounded:
        export.lose(f"levels such as {brief(rounded[0])} are rounded to {_DIGITS} digits")
    return potentials


def _exponentials(export: Export, constraints: Sequence[Constraint]) -> dict[Palette, list[str]]:
    semiring = export.semiring
    costs = {own: [cost_of(semiring, level) for level in own] for own in palettes_of(constraints)}
    worst = {
        at: max((max(cost, -cost) for cost in own if is_finite(cost)), default=0)
        for at, own in costs.items()
    }
    most, unit = max(worst.values(), default=0), Fraction(1)
    while most > unit * _LARGEST_EXPONENT:
        unit *= 10
    while 0 < most < unit / _LARGEST_EXPONENT:
        unit /= 10
    context = decimal.Context(prec=_DIGITS + 5)

    def written(cost: Fraction) -> str:
        power = context.exp(context.divide(-cost.numerator, cost.denominator))
        return approximate(Fraction(power), _DIGITS)

    if most:
        sign, word = cost_words(semiring, "level")
        exponent = "-" * (sign > 0) + word + f" / {brief(unit)}" * (unit != 1)
        export.lose(
            f"costs become potentials, rounded to {_DIGITS} digits: a product is about "
            f"exp({exponent}), and assignments that tie or nearly tie may change places"
        )
    else:
        export.lose(f"the level `{semiring.format(semiring.one)}` becomes the product 1")
    if semiring.cap is not None and sum(worst[c.palette] for c in constraints) >= semiring.cap:
        export.lose(f"the cap is lost: totals of {brief(semiring.cap)} or more become allowed")
    return {
        at: [written(cost / unit) if is_finite(cost) else "0" for cost in own]
        for at, own in costs.items()
    }
