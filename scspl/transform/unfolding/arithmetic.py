"""The operations that are not linear, on sums with too many values for a table.

Each result is a new number, which linear constraints tie to the operands.
"""

import math
from collections.abc import Iterable, Sequence
from fractions import Fraction
from functools import cache

from scspl.core import Constraint
from scspl.transform.unfolding.rows import Rows
from scspl.transform.unfolding.sums import ZERO, Sum, added, divisor, linear
from scspl.transform.views import View


class Arithmetic:
    def __init__(self, rows: Rows) -> None:
        self.rows = rows
        # Equal operands get one result, however they were written.
        self.maximum, self.product = cache(self._maximum), cache(self._product)
        self._quotient, self._bits = cache(self._divided), cache(lambda n: rows.copy(n, 2))

    def _define(self, new: Sum, constraints: Iterable[Constraint]) -> None:
        self.rows.auxiliaries.define(new.scope, *constraints)

    def _one_of(self, options: Sequence[Sum]) -> Sum:
        """A new number that can be equal to any of these."""
        return self.rows.unknown(
            min(o.low for o in options), max(o.high for o in options), _unit(options)
        )

    def chosen(self, index: View, options: Sequence[Sum]) -> Sum:
        """The option that the index numbers."""
        rows, index = self.rows, self.rows.linker.unary(index)
        used = {int(at): options[at] for at in index.palette}
        if len({option.parts for option in used.values()}) == 1:
            some = next(iter(used.values()))
            shifts = rows.sum_of(index.mapped(lambda at: used[at].constant - some.constant))
            return added([some, shifts])
        new = self._one_of(list(used.values()))
        if not new.parts:
            return new
        # The constants make one case, so that a long list of them costs no more than one.
        fixed = {at for at, option in used.items() if not option.parts}
        cases = [({at}, option) for at, option in used.items() if at not in fixed]
        if fixed:
            listed = index.mapped(lambda at: used[at].constant if at in fixed else new.low)
            cases.append((fixed, rows.sum_of(listed)))
        definition = []
        for numbers, option in cases:
            test, gap = index.mapped(numbers.__contains__), _unbounded(new).minus(option)
            definition += [*rows.row_if(test, gap), *rows.row_if(test, gap.times(-1))]
        self._define(new, definition)
        return new

    def _maximum(self, *numbers: Sum) -> Sum:
        rows, sure = self.rows, max(numbers, key=lambda number: number.low)
        rivals = [sure, *(n for n in dict.fromkeys(numbers) if n.high > sure.low and n != sure)]
        if len(rivals) == 1:
            return sure
        new = rows.unknown(sure.low, max(n.high for n in rivals), _unit(rivals))
        gaps = [_unbounded(new).minus(number) for number in rivals]
        reached = rows.count([rows.at_least(gap.times(-1)) for gap in gaps])
        above = [rows.row(gap) for gap in gaps if gap.low < 0]
        self._define(new, [*above, rows.row(reached.plus(-1))])
        return new

    def absolute(self, number: Sum) -> Sum:
        return self.maximum(number, number.times(-1), ZERO)

    def _product(self, a: Sum, b: Sum) -> Sum:
        """Long multiplication: the wider factor is added in once for each bit of the other."""
        a, b = sorted((a, b), key=lambda number: -number.width)
        excess, terms = a.plus(-a.low), [a.times(b.low), b.plus(-b.low).times(a.low)]
        for bit, worth in self._bits(b).parts:
            terms.append(self.chosen(View.of(bit.variable, (0, 1)), [ZERO, excess]).times(worth))
        corners = [x * y for x in (a.low, a.high) for y in (b.low, b.high)]
        return added(terms).between(min(corners), max(corners))

    def division(self, a: Sum, b: Sum) -> tuple[Sum, Sum]:
        """The quotient, rounded down, and the remainder. Where b is 0 they are arbitrary."""
        if b.low > 0:
            return self._quotient(a, b)
        if b.high < 0:
            quotient, remainder = self._quotient(a.times(-1), b.times(-1))
            return quotient, remainder.times(-1)
        sign = self.sign(b).mapped(lambda sign: sign + 1)
        size = self.chosen(sign, [b.times(-1), ZERO.plus(1), b]).positive()
        quotient, remainder = self._quotient(self.chosen(sign, [a.times(-1), a, a]), size)
        return quotient, self.chosen(sign, [remainder.times(-1), remainder, remainder])

    def _divided(self, a: Sum, b: Sum) -> tuple[Sum, Sum]:
        """For a positive b."""
        rows = self.rows
        ends = [math.floor(Fraction(x) / y) for x in (a.low, a.high) for y in (b.low, b.high)]
        quotient = rows.unknown(min(ends), max(ends), 1)
        remainder = a.minus(self.product(_unbounded(quotient), b))
        room = b.minus(remainder)
        below = room.plus(-(room.constant % (room.unit or 1) or room.unit))
        self._define(quotient, [rows.row(remainder), rows.row(below)])
        return quotient, remainder.between(0, b.high)

    def sign(self, number: Sum) -> View:
        rows = self.rows
        tests = rows.at_least(number), rows.at_least(number, strictly=True)
        return rows.linker.combined(lambda reaches, passes: reaches + passes - 1, *tests)


def _unit(numbers: Sequence[Sum]) -> Fraction | int:
    return divisor(step for n in numbers for step in (n.unit, n.constant - numbers[0].constant))


def _unbounded(new: Sum) -> Sum:
    """A new number's digits can pass its bounds, until its own definition rules that out."""
    return linear(new.parts, new.constant)
