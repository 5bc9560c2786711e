"""From views to sums and back, and sums as linear constraints."""

import math
from collections.abc import Hashable, Sequence
from fractions import Fraction

import numpy as np

from scspl.base.numbers import Finite, ratio, tidy
from scspl.core import Linear, Variable
from scspl.core.expressions.arrays import Coded, Scaled
from scspl.semirings.coding import Array
from scspl.transform.auxiliaries import TooWideError
from scspl.transform.sizes import within
from scspl.transform.unfolding.sums import Atom, Sum, added, divisor, linear
from scspl.transform.views import Linker, View

_ROOM = 2**60


class Rows:
    def __init__(self, linker: Linker) -> None:
        self.linker, self.auxiliaries, self.sizes = linker, linker.auxiliaries, linker.sizes
        self._atoms: dict[Hashable, Atom] = {}
        self._multiples: dict[Hashable, Array] = {}
        self._named: dict[Hashable, tuple[Variable, Finite]] = {}
        self._flags: dict[Hashable, Variable] = {}
        self.thresholds: dict[Variable, tuple[Sum, int]] = {}
        """For each flag, the sum and the total from which on it is 1."""

    def sum_of(self, view: View) -> Sum:
        """For a view whose values are all finite numbers."""
        view = self.linker.unary(view)
        if isinstance(view.values, Scaled):
            numbers, scale = view.values.numerators, view.values.denominator
        else:
            palette, codes = view.coded
            scale = math.lcm(*(number.denominator for number in palette))
            whole = [int(number * scale) for number in palette]
            numbers = np.array(whole, _dtype(max(map(abs, whole))))[codes, ...]
        least = int(numbers.min())
        if not (step := int(np.gcd.reduce(np.ravel(numbers - least)))):
            return linear((), ratio(least, scale))
        atom = self._atom(view.scope[0], (numbers - least) // step)
        return linear([(atom, ratio(step, scale))], ratio(least, scale))

    def _atom(self, variable: Variable, weights: Array) -> Atom:
        weights = self.auxiliaries.shared(weights)
        if (identity := (variable, id(weights))) not in self._atoms:
            self._atoms[identity] = Atom(variable, weights, len(self._atoms))
        return self._atoms[identity]

    def unknown(self, low: Finite, high: Finite, unit: Finite, base: int | None = None) -> Sum:
        """A number in new variables, which the caller defines: in one, or in one for each digit."""
        count, parts = (high - low) // (unit or 1) + 1, []
        if count > _ROOM**2:
            raise TooWideError
        if base is None:
            digits = math.ceil(math.log(count, self.sizes.values)) or 1
            base = max(2, math.ceil(count ** (1 / digits)))
        while count > 1:
            digit = self.auxiliaries.new(min(base, count))
            parts.append((self._atom(digit, np.arange(digit.size, dtype=np.int64)), unit))
            count, unit = -(-count // base), unit * base
        return linear(parts, low).between(low, high)

    def copy(self, number: Sum, base: int | None = None) -> Sum:
        """The same number as its digits, each with a positive factor."""
        digits = self.unknown(number.low, number.high, number.unit, base)
        if digits.parts:
            self.auxiliaries.define(digits.scope, self.row(added([number, _free(digits, -1)]), 0))
        return digits

    def is_narrow(self, number: Sum) -> bool:
        return len(scope := number.scope) < 2 or within(scope, self.sizes.whole)

    def view_of(self, number: Sum) -> View:
        if number.low == number.high:
            return View.constant(number.low)
        if self.is_narrow(number):
            return self._spelt(number)
        if number.width > self.sizes.totals:
            raise TooWideError
        if number.parts not in self._named:
            (variable,) = self.copy(number, number.width).scope
            self._named[number.parts] = variable, number.low - number.constant
        variable, first = self._named[number.parts]
        atom = self._atom(variable, np.arange(variable.size, dtype=np.int64))
        return self._spelt(linear([(atom, number.unit)], first + number.constant))

    def _spelt(self, number: Sum) -> View:
        scale = divisor([1, number.constant, number.unit]).denominator
        whole, scope = _free(number, scale), number.scope
        reach = abs(int(whole.constant)) + int(whole.high - whole.low)
        total: Array = np.full((), whole.constant, _dtype(reach))
        for atom, factor in whole.parts:
            axes = [variable.size if variable is atom.variable else 1 for variable in scope]
            total = total + atom.weights.astype(total.dtype).reshape(axes) * factor
        if max(reach, scale) < _ROOM:
            return View(scope, Scaled(total, scale, reach))
        palette = [ratio(n, scale) for n in total.ravel().tolist()]
        return View(scope, Coded(palette, np.arange(total.size).reshape(total.shape)))

    def weights(self, number: Sum) -> dict[Variable, Array]:
        """Each variable's share of the sum without its constant, in multiples of its unit."""
        unit, found = number.unit, dict[Variable, Array]()
        dtype = _dtype(sum(abs(factor // unit) * atom.top for atom, factor in number.parts))
        for atom, factor in number.parts:
            if (identity := (id(atom.weights), factor // unit, dtype)) not in self._multiples:
                multiple: Array = atom.weights.astype(dtype) * (factor // unit)
                self._multiples[identity] = self.auxiliaries.shared(multiple)
            share = self._multiples[identity]
            if atom.variable in found:
                share = self.auxiliaries.shared(found[atom.variable] + share)
            found[atom.variable] = share
        return found

    def row(self, number: Sum, most: Finite | None = None) -> Linear:
        """Requires that the sum is at least 0, and at most `most`."""
        zero, one = self.auxiliaries.crisp
        unit, weights = number.unit or 1, self.weights(number)
        steps = [-(number.constant // unit)]
        steps += [] if most is None else [(most - number.constant) // unit + 1]
        levels = self.auxiliaries.palette((zero, one, zero)[: len(steps) + 1])
        return Linear(weights, weights.values(), steps, levels)

    def row_if(self, test: View, number: Sum) -> list[Linear]:
        """Requires that the sum is at least 0 wherever the test holds."""
        if number.low >= 0:
            return []
        slack = self.sum_of(test.mapped(lambda holds: 0 if holds else 1))
        return [self.row(added([number, slack.times(-number.low)]))]

    def at_least(self, number: Sum, *, strictly: bool = False) -> View:
        """Whether the sum is at least 0, or above it."""
        if number.parts and number.parts[0][1] < 0:
            return self.at_least(number.times(-1), strictly=not strictly).mapped(lambda b: not b)
        unit = number.unit or 1
        whole = number.plus(-number.constant).times(tidy(1 / Fraction(unit)))
        first = -number.constant // unit + 1 if strictly else -(number.constant // unit)
        if not whole.low < first <= whole.high:
            return View.constant(first <= whole.low)
        if self.is_narrow(whole):
            return _reaches(self._spelt(whole), first)
        if (identity := (whole.parts, first)) not in self._flags:
            # Below `first` the flag must be 0, and lifts the sum into a window; else it must be 1.
            flag, lift = self.unknown(0, 1, 1), max(first - whole.low, whole.high - first + 1)
            lifted = added([whole, flag.times(-lift)]).plus(lift - first)
            self.auxiliaries.define(flag.scope, self.row(lifted, lift - 1))
            self._flags[identity] = flag.scope[0]
            self.thresholds[flag.scope[0]] = whole, first
        return View.of(self._flags[identity], (False, True))

    def count(self, tests: Sequence[View]) -> Sum:
        return added(self.sum_of(test.mapped(int)) for test in tests)


def _dtype(reach: int) -> type:
    return np.int64 if reach < _ROOM else object


def _free(number: Sum, factor: int) -> Sum:
    """A multiple, with only those bounds that hold whether or not the definitions do."""
    multiple = number.times(factor)
    return linear(multiple.parts, multiple.constant)


def _reaches(totals: View, first: int) -> View:
    if isinstance(totals.values, Coded):
        return totals.mapped(lambda total: total >= first)
    return View(totals.scope, Coded((False, True), (totals.values.numerators >= first).view("u1")))
