"""Decompose a soft linear constraint into hard inequalities and a unary table."""

import numpy as np

from scspl.core import Constraint, Linear, Table
from scspl.transform.auxiliaries import Auxiliaries


def as_bounds(auxiliaries: Auxiliaries, linear: Linear) -> list[Constraint]:
    """The level changes at the sums in `linear.steps`. A new variable says between which two steps
    the sum lies, and a unary table gives the level of that interval."""
    zero, one = auxiliaries.crisp
    low = sum(int(weights.min()) for weights in linear.weights)
    high = sum(int(weights.max()) for weights in linear.weights)
    starts = [low, *(max(low, step) for step in linear.steps)]
    ends = [*(min(high, step - 1) for step in linear.steps), high]
    allowed = [k for k, level in enumerate(linear.levels) if starts[k] <= ends[k] and level != zero]
    if not allowed:
        return [Table.constant(zero)]
    segment = auxiliaries.new(len(allowed))
    scope, levels = [*linear.scope, segment], [linear.levels[k] for k in allowed]
    pieces: list[Constraint] = [Table([segment], levels, np.arange(segment.size))]
    if starts[allowed[-1]] > low:
        minus_starts = [-starts[k] for k in allowed]
        pieces.append(Linear(scope, [*linear.weights, minus_starts], [0], (zero, one)))
    if ends[allowed[0]] < high:
        minus_ends = [-ends[k] for k in allowed]
        pieces.append(Linear(scope, [*linear.weights, minus_ends], [1], (one, zero)))
    return pieces
