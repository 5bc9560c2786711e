"""A linear constraint as small tables, over variables for its running total or for its bits."""

import itertools
import operator
from bisect import bisect_right
from functools import partial

import numpy as np

from scspl.base import limits
from scspl.core import Constraint, Linear, SparseTable, Table, Variable
from scspl.core.expressions.arrays import Coded
from scspl.semirings.coding import Array
from scspl.transform.auxiliaries import Auxiliaries
from scspl.transform.views import Linker, View

_FEW = 64
"""Values. A variable with more multiplies the totals too fast for a long chain."""


class Chainer:
    def __init__(self, auxiliaries: Auxiliaries) -> None:
        self.auxiliaries, self.linker = auxiliaries, Linker(auxiliaries, whole=0)
        self._bits: dict[tuple[Variable, int, int], tuple[Array, View]] = {}

    def pieces(self, linear: Linear) -> list[Constraint]:
        return self._running_total(linear) or [self._adder(linear)]

    def _running_total(self, linear: Linear) -> list[Constraint] | None:
        """It propagates fully, but may be too long. Sums that can end in only one step share a
        value of the total."""
        auxiliaries, room = self.auxiliaries, limits.get("rows")
        wide = sorted(size for size in linear.shape if size > _FEW)[-2:]
        if len(wide) == 2 and wide[0] * wide[1] > self.linker.sizes.link:
            return None
        terms = [term.tolist() for term in linear.weights]
        low, high = sum(map(min, terms)), sum(map(max, terms))
        totals, scope, links = [0], [auxiliaries.new(1)], list[Constraint]()
        for variable, term in zip(linear.scope, terms, strict=True):
            room -= (count := len(totals) * len(term))
            if room < 0 or count > self.linker.sizes.totals:
                return None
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
            scope = [scope[-1], variable, auxiliaries.new(len(totals))]
            allowed = np.ones(len(rows), dtype=np.uint8)
            links.append(SparseTable(scope, auxiliaries.crisp, np.array(rows), allowed))
        self.linker.note(limits.get("rows") - room, 3)
        codes = np.array([bisect_right(linear.steps, total) for total in totals])
        return [*links, Table.compact(scope[-1:], linear.levels, codes)]

    def _adder(self, linear: Linear) -> Constraint:
        """Adds the weights bit by bit, from the lowest. Of the total's bits so far, all that is
        kept is the highest that they reach among the same bits of the steps."""
        linker = self.linker
        low = sum(int(term.min()) for term in linear.weights)
        spread = sum(int(term.max()) for term in linear.weights) - low
        steps = [0, *(step - low for step in linear.steps if 0 < step - low <= spread)]
        carry = reached = View.constant(0)
        for place in range(spread.bit_length()):
            column = carry
            for variable, term in zip(linear.scope, linear.weights, strict=True):
                column = linker.combined(operator.add, column, self._bit(variable, term, place))
            column = linker.unary(column)
            marks = sorted({step % (2 << place) for step in steps})
            reached = linker.combined(partial(_highest, marks, place), reached, column)
            carry = column.mapped(lambda count: count // 2)
        levels = reached.mapped(lambda total: bisect_right(linear.steps, total + low))
        palette, codes = levels.coded
        return self.auxiliaries.table(levels.scope, (linear.levels[at] for at in palette), codes)

    def _bit(self, variable: Variable, term: Array, place: int) -> View:
        if (identity := (variable, id(term), place)) not in self._bits:
            bits = ((term - term.min()) >> place & 1).astype(np.uint8)
            # The term is kept, so that its identity is not given to another.
            self._bits[identity] = term, self.linker.narrow(View([variable], Coded((0, 1), bits)))
        return self._bits[identity][1]


def _highest(marks: list[int], place: int, lower: int, column: int) -> int:
    return marks[bisect_right(marks, lower + (column % 2 << place)) - 1]
