"""A soft linear constraint as hard ones, which tie the total to a variable for its step."""

import numpy as np

from scspl.core import Constraint, Linear, Table
from scspl.transform.auxiliaries import Auxiliaries


def as_bounds(auxiliaries: Auxiliaries, linear: Linear) -> list[Constraint]:
    zero, one = auxiliaries.crisp
    low = sum(int(term.min()) for term in linear.weights)
    high = sum(int(term.max()) for term in linear.weights)
    starts = [low, *(max(low, step) for step in linear.steps)]
    ends = [*(min(high, step - 1) for step in linear.steps), high]
    allowed = [k for k, level in enumerate(linear.levels) if starts[k] <= ends[k] and level != zero]
    if not allowed:
        return [Table.constant(zero)]
    step = auxiliaries.new(len(allowed))
    scope, levels = [*linear.scope, step], [linear.levels[k] for k in allowed]
    pieces: list[Constraint] = [Table([step], levels, np.arange(step.size))]
    if starts[allowed[-1]] > low:
        least = [-starts[k] for k in allowed]
        pieces.append(Linear(scope, [*linear.weights, least], [0], (zero, one)))
    if ends[allowed[0]] < high:
        most = [-ends[k] for k in allowed]
        pieces.append(Linear(scope, [*linear.weights, most], [1], (one, zero)))
    return pieces
