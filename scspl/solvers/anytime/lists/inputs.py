"""The inputs of a group of lists that share their items: the variables through which formulas read
the lists. An `Extent` says whether a sum is over the items, the legs (pairs of consecutive items),
the first item or the last item."""

import math
from collections.abc import Hashable
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from scspl.base.numbers import Finite
from scspl.base.values import List, Set
from scspl.core import Variable
from scspl.core.expressions.factory import TermFactory
from scspl.core.expressions.rules import Extent
from scspl.core.expressions.terms import NOWHERE, Operand, Term
from scspl.core.expressions.value_arrays import Values, coded, scaled
from scspl.core.sequences import SequenceGroup
from scspl.semirings.coding import Array

_LARGEST_SUM = 2**44


class Input(Variable):
    """A variable whose value follows from the lists. Its size may exceed the `domain` limit."""

    __slots__ = ()

    def __init__(self, name: str, domain: Set) -> None:
        self.name, self.values, self.domain, self.size = name, domain, domain.items, domain.size


class WholeTable(NamedTuple):
    """A table of multiples of `unit`. Very long numbers are rounded, as they only guide the
    search."""

    entries: Array
    unit: Finite

    @classmethod
    def of(cls, values: Values, count: int) -> "WholeTable":
        """Make a table from finite numbers, of which at most `count` are ever added up."""
        if (exact := scaled(values)) is not None and exact.reach * count < _LARGEST_SUM:
            return cls(np.ascontiguousarray(exact.numerators), Fraction(1, exact.denominator))
        palette, codes = coded(values)
        reach = Fraction(max(map(abs, palette))) * count / _LARGEST_SUM
        unit = Fraction(2) ** (reach.numerator.bit_length() - reach.denominator.bit_length() + 1)
        return cls(np.array([round(v / unit) for v in palette], dtype=np.int64)[codes], unit)


class ListSum(NamedTuple):
    """The sum of a table's entries over one list. Its variable holds that sum minus `least`."""

    variable: Input
    number: int
    extent: Extent
    entries: Array
    least: int


class GroupInputs:
    """In the values of `successors` and `slots`, the number of items stands for no item."""

    def __init__(self, group: SequenceGroup, factory: TermFactory) -> None:
        self.group, self.factory, self.count = group, factory, group.items.size
        self.variables: list[Variable] = []
        self._terms: dict[Variable, Term] = {}
        self._stops = Set(range(self.count + 1))
        self._items = List([*group.items, group.items.items[0]])
        nodes, numbers = self.count + len(group.names), Set(range(len(group.names) + 1))
        self.successors = [self.new("next", at, self._stops) for at in range(nodes)]
        """The successor of each item, and then the first item of each list."""
        self.list_numbers = [self.new("list", at, numbers) for at in range(self.count)]
        """The list of each item, from 1. While a move has an item out of the lists, this is 0."""
        self.positions: dict[int, Input] = {}
        self.slots: dict[tuple[int, int], Input] = {}
        """By a list and a position from 0, the item there. The position -1 is the last."""
        self.sums: dict[Hashable, ListSum] = {}
        self._ones = WholeTable(np.ones(self.count, dtype=np.int64), 1)

    def new(self, role: str, index: int, domain: Set) -> Input:
        self.variables.append(variable := Input(f"{self.group.name}.{role}[{index}]", domain))
        return variable

    def term(self, variable: Variable) -> Term:
        if variable not in self._terms:
            self._terms[variable] = Term("variable", [variable], NOWHERE)
        return self._terms[variable]

    def make(self, operation: str, *arguments: Operand) -> Operand:
        return self.factory.value(NOWHERE, operation, *arguments)

    def position(self, item: int) -> Term:
        if item not in self.positions:
            domain = self.group.position_variables[0].values
            self.positions[item] = self.new("position", item, domain)
        return self.term(self.positions[item])

    def slot(self, number: int, position: int) -> Input:
        if position == 0:
            return self.successors[self.count + number]
        if (number, position) not in self.slots:
            self.slots[number, position] = self.new("slot", len(self.slots), self._stops)
        return self.slots[number, position]

    def item(self, stop: Input) -> Operand:
        """The item that a successor or a slot holds; some item if it holds none."""
        return self.make("index", self._items, self.make("sum", self.term(stop), 1))

    def holds_item(self, stop: Input) -> Operand:
        return self.make("<", self.term(stop), self.count)

    def total(self, number: int, extent: Extent, table: WholeTable) -> Operand:
        """The sum of the table's entries over a list."""
        entries = table.entries
        if (identity := (number, extent, id(entries))) not in self.sums:
            count = extent.count(self.count)
            least, most = (count * int(end) for end in (entries.min(), entries.max()))
            least, most = min(0, least), max(0, most)
            if extent is Extent.ITEMS:
                least, most = int(entries[entries < 0].sum()), int(entries[entries > 0].sum())
            role = f"sum{len(self.sums)}"
            variable = self.new(role, number, Set(range(most - least + 1)))
            self.sums[identity] = ListSum(variable, number, extent, entries, least)
        variable, *_, least = self.sums[identity]
        total = self.make("sum", self.term(variable), least) if least else self.term(variable)
        return total if table.unit == 1 else self.make("*", table.unit, total)

    def size(self, number: int) -> Operand:
        return self.total(number, Extent.ITEMS, self._ones)


def typical(entries: Array) -> float:
    """About how much one item or leg adds. Moves mostly choose among the short legs."""
    sizes = np.abs(entries[entries != 0])
    if not sizes.size:
        return 1.0
    if entries.ndim == 1:
        return float(sizes.mean())
    return float(np.quantile(sizes, 1 / math.sqrt(len(entries))))
