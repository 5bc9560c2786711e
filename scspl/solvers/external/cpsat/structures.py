"""`Linear` and `AllDifferent` constraints, which files and programs give in place of formulas."""

import itertools
import math
from bisect import bisect_right
from collections import Counter
from collections.abc import Sequence

import numpy as np

from scspl.base.numbers import INF, is_finite
from scspl.core import AllDifferent, Linear, Variable
from scspl.semirings import Level
from scspl.solvers.external.cpsat.affine import Affine, of_literal, one_of, total
from scspl.solvers.external.cpsat.globals import post_distinct
from scspl.solvers.external.cpsat.parts import Parts


def add_linear(parts: Parts, linear: Linear) -> None:
    pairs = zip(linear.scope, linear.weights, strict=True)
    terms = (_weighted(parts, variable, weights.tolist()) for variable, weights in pairs)
    _steps(parts, total(terms), linear.steps, linear.levels)


def _weighted(parts: Parts, variable: Variable, weights: list[int]) -> Affine:
    gaps = {b - a for a, b in itertools.pairwise(weights)}
    if len(gaps) == 1 and not parts.views.has_literals(variable):
        return parts.views.position(variable).times(gaps.pop()).plus(weights[0])
    return one_of(zip(parts.views.literals(variable), weights, strict=True))


def _steps(parts: Parts, amount: Affine, steps: Sequence[int], levels: tuple[Level, ...]) -> None:
    """A new variable says between which steps the amount lies."""
    starts, ends = [-INF, *steps], [*(step - 1 for step in steps), INF]
    reached = range(bisect_right(steps, amount.low), bisect_right(steps, amount.high) + 1)
    allowed = [k for k in reached if levels[k] != parts.semiring.zero]
    parts.model.linear(amount, [(starts[k], ends[k]) for k in allowed])
    if len({levels[k] for k in allowed}) <= 1:
        parts.constant(levels[allowed[0]] if allowed else parts.semiring.zero)
        return
    step = Variable("", range(len(allowed)))
    literals = parts.views.literals(step)
    for sign, edges, bound in ((1, starts, amount.low), (-1, ends, amount.high)):
        own = (edges[k] if is_finite(edges[k]) else bound for k in allowed)
        edge = one_of(zip(literals, own, strict=True))  # type: ignore[arg-type]
        parts.model.at_most(edge.times(sign), amount.times(sign))
    parts.table((step,), [levels[k] for k in allowed], np.arange(len(allowed)))


def add_clashes(parts: Parts, constraint: AllDifferent) -> None:
    levels, model = constraint.levels, parts.model
    items = [
        list(zip(keys.tolist(), parts.views.literals(variable), strict=True))
        for variable, keys in zip(constraint.scope, constraint.keys, strict=True)
    ]
    if len(levels) == 1 or levels[1] == parts.semiring.zero:
        parts.constant(levels[0])
        post_distinct(model, items * (len(levels) > 1))
        return

    def clashes(extra: int) -> int:
        return math.comb(extra + 1, 2) if constraint.measure == "pairs" else extra

    showing: dict[int, list[int]] = {}
    for shown, literal in itertools.chain(*items):
        showing.setdefault(shown, []).append(literal)
    owners, counts = Counter(shown for item in items for shown in dict(item)), []
    for shown, literals in showing.items():
        # A new variable counts those that show this key, after the first.
        extra = list(enumerate(parts.views.literals(Variable("", range(owners[shown])))))
        model.at_most(total(map(of_literal, literals)), one_of((b, k + 1) for k, b in extra))
        counts.append(one_of((literal, clashes(k)) for k, literal in extra))
    # Pigeonhole, which a search is slow to find: at best the variables are spread evenly.
    each, more = divmod(max(0, len(items) - len(showing)), len(showing))
    fewest = more * clashes(each + 1) + (len(showing) - more) * clashes(each)
    model.linear(count := total(counts), [(fewest, INF)])
    _steps(parts, count.within(min(fewest, count.high), INF), range(1, len(levels)), levels)
