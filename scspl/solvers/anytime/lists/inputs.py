"""Makes the inputs: variables that local search computes from the lists of sequence variables.

Formulas read the lists only through these inputs, such as an item's successor or a sum along a
list. The lists of a group, such as the routes of several vans, divide one set of items among them.
Items and lists are given by their indices. An `Extent` says whether a sum is over the items, the
legs (pairs of consecutive items), the first item or the last item.
"""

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


class IntegerTable(NamedTuple):
    """The numbers `entries × unit`. They may be rounded, as they only guide the search."""

    entries: Array
    unit: Finite

    @classmethod
    def of(cls, values: Values, count: int) -> "IntegerTable":
        """Make a table from finite numbers, of which at most `count` are ever added up."""
        if (exact := scaled(values)) is not None and exact.reach * count < _LARGEST_SUM:
            return cls(np.ascontiguousarray(exact.numerators), Fraction(1, exact.denominator))
        palette, codes = coded(values)  # The distinct values, and each entry's index among them.
        least = Fraction(max(map(abs, palette))) * count / _LARGEST_SUM
        unit = Fraction(2) ** (least.numerator.bit_length() - least.denominator.bit_length() + 1)
        return cls(np.array([round(v / unit) for v in palette], dtype=np.int64)[codes], unit)


class ListSum(NamedTuple):
    """The sum of a table's entries over one list. Its variable holds that sum minus `least`."""

    variable: Input
    list_id: int
    extent: Extent
    entries: Array
    least: int


class GroupInputs:
    """A successor or a slot holds the index of an item, or the value `count` for "no item"."""

    def __init__(self, group: SequenceGroup, factory: TermFactory) -> None:
        self.group, self.factory, self.count = group, factory, group.items.size
        self.variables: list[Variable] = []
        self._terms: dict[Variable, Term] = {}
        self._item_domain = Set(range(self.count + 1))
        self._items = List([*group.items, group.items.items[0]])
        nodes, numbers = self.count + len(group.names), Set(range(len(group.names) + 1))
        self.successors = [self._new("next", at, self._item_domain) for at in range(nodes)]
        """The successor of each item, and then the first item of each list."""
        self.list_numbers = [self._new("list", at, numbers) for at in range(self.count)]
        """The list of each item, from 1. While a move has an item out of the lists, this is 0."""
        self.positions: dict[int, Input] = {}
        self.slots: dict[tuple[int, int], Input] = {}
        """By a list and a position from 0, the item there. The position -1 is the last."""
        self.sums: dict[Hashable, ListSum] = {}
        self._ones = IntegerTable(np.ones(self.count, dtype=np.int64), 1)

    def _new(self, role: str, index: int, domain: Set) -> Input:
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
            self.positions[item] = self._new("position", item, domain)
        return self.term(self.positions[item])

    def slot(self, list_id: int, position: int) -> Input:
        if position == 0:
            return self.successors[self.count + list_id]
        if (list_id, position) not in self.slots:
            self.slots[list_id, position] = self._new("slot", len(self.slots), self._item_domain)
        return self.slots[list_id, position]

    def item(self, holder: Input) -> Operand:
        """The item that a successor or a slot holds; some item if it holds none."""
        return self.make("index", self._items, self.make("sum", self.term(holder), 1))

    def holds_item(self, holder: Input) -> Operand:
        return self.make("<", self.term(holder), self.count)

    def total(self, list_id: int, extent: Extent, table: IntegerTable) -> Operand:
        """The sum of the table's entries over a list."""
        entries = table.entries
        if (cache_key := (list_id, extent, id(entries))) not in self.sums:
            count = extent.count(self.count)
            least, most = (count * int(end) for end in (entries.min(), entries.max()))
            least, most = min(0, least), max(0, most)
            if extent is Extent.ITEMS:
                least, most = int(entries[entries < 0].sum()), int(entries[entries > 0].sum())
            variable = self._new(f"sum{len(self.sums)}", list_id, Set(range(most - least + 1)))
            self.sums[cache_key] = ListSum(variable, list_id, extent, entries, least)
        variable, least = self.sums[cache_key].variable, self.sums[cache_key].least
        total = self.make("sum", self.term(variable), least) if least else self.term(variable)
        return total if table.unit == 1 else self.make("*", table.unit, total)

    def size(self, list_id: int) -> Operand:
        return self.total(list_id, Extent.ITEMS, self._ones)


def typical(entries: Array) -> float:
    """The typical size of an entry. For a matrix of distances this is a low quantile, because
    local search mostly connects items that are near each other."""
    sizes = np.abs(entries[entries != 0])
    if not sizes.size:
        return 1.0
    if entries.ndim == 1:
        return float(sizes.mean())
    return float(np.quantile(sizes, 1 / math.sqrt(len(entries))))
