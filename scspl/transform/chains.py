"""A linear constraint as a chain of small tables, over variables for its running total."""

import itertools
from bisect import bisect_right
from collections.abc import Callable, Iterator

import numpy as np

from scspl.core.constraint import Constraint, Table, Variable
from scspl.core.wide import Linear, SparseTable
from scspl.semirings import Semiring


def running_total(
    semiring: Semiring, linear: Linear, new_variable: Callable[[int], Variable]
) -> Iterator[Constraint]:
    """Each tuple has one extension with its level, and all its other extensions are forbidden.

    `new_variable` makes one with so many values. Sums that can end in only one step share a value.
    """
    crisp = semiring.zero, semiring.one
    terms = [term.tolist() for term in linear.weights]
    low, high = sum(map(min, terms)), sum(map(max, terms))
    totals, scope = [0], [new_variable(1)]
    for variable, term in zip(linear.scope, terms, strict=True):
        low, high = low - min(term), high - max(term)
        states: dict[tuple[int, int | None], tuple[int, int]] = {}
        rows = []
        for (at, so_far), (value, weight) in itertools.product(*map(enumerate, (totals, term))):
            total = so_far + weight
            step = bisect_right(linear.steps, total + low)
            settled = step == bisect_right(linear.steps, total + high)
            state = step, None if settled else total
            rows.append((at, value, states.setdefault(state, (len(states), total))[0]))
        totals = [total for _, total in states.values()]
        scope = [scope[-1], variable, new_variable(len(totals))]
        allowed = np.ones(len(rows), dtype=np.uint8)
        yield SparseTable(scope, crisp, np.array(rows), allowed, linear.origin)
    codes = np.array([bisect_right(linear.steps, total) for total in totals])
    yield Table.compact(scope[-1:], linear.levels, codes, linear.origin)
