"""Decomposes a linear constraint into hard inequalities, or into ternary tables.

The constraint adds a weight for each variable's value. Its `steps` are the sums at which its level
changes. The first choice for tables is a chain of partial sums, which is a decision diagram and
keeps domain consistency. If that is too large, the sum is computed bit by bit, as in an adder
circuit.
"""

from bisect import bisect_right
from collections.abc import Callable, Collection
from functools import partial
from itertools import chain, product
from operator import add
from typing import NamedTuple

import numpy as np

from scspl.base import limits
from scspl.core import Constraint, Linear, SparseTable, Table, Variable
from scspl.semirings.coding import Array
from scspl.transform import sizes
from scspl.transform.auxiliaries import Auxiliaries

_MANY_VALUES = 64
"""Two variables with more values than this may have too many partial sums for a chain."""


def sum_bounds(weights: Collection[Array]) -> tuple[int, int]:
    """The least and the greatest sum of one entry from each array."""
    return sum(int(row.min()) for row in weights), sum(int(row.max()) for row in weights)


def as_bounds(auxiliaries: Auxiliaries, linear: Linear) -> list[Constraint]:
    """A new variable says between which two steps the sum lies. Hard inequalities define that
    variable, and a unary table gives its level."""
    zero, one = auxiliaries.crisp
    low, high = sum_bounds(linear.weights)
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


class _Number(NamedTuple):
    """The number `values[k]` where the variable has its k-th value; `values[0]` without one."""

    variable: Variable | None
    values: list[int]


class LinearDecomposer:
    def __init__(self, auxiliaries: Auxiliaries) -> None:
        self._auxiliaries = auxiliaries
        self._definitions: list[Constraint] = []
        self._bits: dict[tuple[Variable, bytes], _Number] = {}

    def tables(self, linear: Linear) -> list[Constraint]:
        return self._chain(linear) or self._adder(linear)

    def _chain(self, linear: Linear) -> list[Constraint] | None:
        """A table for each variable, from one partial sum to the next; None if that is too large.
        Partial sums that are sure to end between the same two steps share one state."""
        auxiliaries, limit, row_count = self._auxiliaries, sizes.current(), 0
        widest = sorted(size for size in linear.shape if size > _MANY_VALUES)[-2:]
        if len(widest) == 2 and widest[0] * widest[1] > limit.link:
            return None
        all_weights = [weights.tolist() for weights in linear.weights]
        rest_low, rest_high = sum_bounds(linear.weights)
        sums, state, links = [0], auxiliaries.new(1), list[Constraint]()
        for variable, weights in zip(linear.scope, all_weights, strict=True):
            row_count += len(sums) * len(weights)
            if row_count > limits.get("rows") or len(sums) * len(weights) > limit.totals:
                return None
            rest_low, rest_high = rest_low - min(weights), rest_high - max(weights)
            states: dict[tuple[int, int | None], tuple[int, int]] = {}
            rows = []
            for (at, before), (value, weight) in product(enumerate(sums), enumerate(weights)):
                after = before + weight
                segment = bisect_right(linear.steps, after + rest_low)
                is_decided = segment == bisect_right(linear.steps, after + rest_high)
                key = segment, None if is_decided else after
                rows.append((at, value, states.setdefault(key, (len(states), after))[0]))
            sums = [after for _, after in states.values()]
            previous, state = state, auxiliaries.new(len(sums))
            scope, codes = [previous, variable, state], np.ones(len(rows), dtype=np.uint8)
            links.append(SparseTable(scope, auxiliaries.crisp, np.array(rows), codes))
        auxiliaries.spend(sizes.memory(row_count, 3))
        segments = np.array([bisect_right(linear.steps, total) for total in sums])
        return [*links, Table.compact([state], linear.levels, segments)]

    def _adder(self, linear: Linear) -> list[Constraint]:
        """Add the weights column by column, from the lowest bit. The level depends only on how the
        sum compares with the steps. So after k columns, `reached` keeps only the largest `step %
        2**k` that is at most `sum % 2**k`."""
        low, high = sum_bounds(linear.weights)
        steps = [0, *(step - low for step in linear.steps if low < step <= high)]
        carry = reached = _Number(None, [0])
        for place in range((high - low).bit_length()):
            column = carry
            for variable, weights in zip(linear.scope, linear.weights, strict=True):
                bits = ((weights - weights.min()) >> place & 1).astype(np.uint8)
                column = self._combined(add, column, self._bit(variable, bits))
            low_steps = sorted({step % (2 << place) for step in steps})
            reached = self._combined(partial(_highest_reached, low_steps, place), reached, column)
            carry = _Number(column.variable, [count // 2 for count in column.values])
        levels = [linear.levels[bisect_right(linear.steps, n + low)] for n in reached.values]
        pieces, self._definitions = self._definitions, []
        if reached.variable is None:
            return [*pieces, Table.constant(levels[0])]
        return [*pieces, Table.compact([reached.variable], levels, np.arange(len(levels)))]

    def _bit(self, variable: Variable, bits: Array) -> _Number:
        if (identity := (variable, bits.tobytes())) not in self._bits:
            is_small = variable.size <= 3 and bits.any()
            number = _Number(variable, bits.tolist()) if is_small else self._new([variable], bits)
            self._bits[identity] = number
        return self._bits[identity]

    def _combined(self, function: Callable[[int, int], int], a: _Number, b: _Number) -> _Number:
        if a.variable is b.variable:
            return _Number(a.variable, list(map(function, a.values, b.values)))
        results = [[function(x, y) for y in b.values] for x in a.values]
        if a.variable is None or b.variable is None:
            return _Number(a.variable or b.variable, list(chain(*results)))
        return self._new([a.variable, b.variable], np.array(results, dtype=object))

    def _new(self, scope: list[Variable], results: Array) -> _Number:
        """Define a variable with one value for each distinct result."""
        values, codes = np.unique(results, return_inverse=True)
        if len(values) == 1:
            return _Number(None, values.tolist())
        variable, codes = self._auxiliaries.new(len(values)), codes.reshape(results.shape)
        self._definitions.append(self._auxiliaries.definition(variable, scope, codes))
        return _Number(variable, values.tolist())


def _highest_reached(low_steps: list[int], place: int, lower_bits: int, column: int) -> int:
    """Extend `lower_bits` by the parity of `column`, and round down to one of `low_steps`."""
    return low_steps[bisect_right(low_steps, lower_bits + (column % 2 << place)) - 1]
