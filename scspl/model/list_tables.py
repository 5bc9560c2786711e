"""Represents sequence variables in the tables of `show`.

The integer variables that encode a sequence variable are replaced by one variable, whose values are
the possible contents of its lists.
"""

import itertools
from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence

import numpy as np

from scspl.base.budget import timed
from scspl.core import Constraint, Table, Variable
from scspl.core.constraint import Computed
from scspl.core.sequences import ListsVariable, SequenceGroup, groups_of
from scspl.semirings import Level, Semiring
from scspl.semirings.coding import Array
from scspl.transform import sizes


def _values(items: Sequence[int], lists: int, optional: bool) -> Iterator[list[tuple[int, ...]]]:
    """Enumerate the ways to fill `lists` ordered lists with the items."""
    if not lists:
        yield []
        return
    lengths = range(0 if optional or lists > 1 else len(items), len(items) + 1)
    for first in sorted(order for n in lengths for order in itertools.permutations(items, n)):
        rest = [item for item in items if item not in first]
        yield from ([first, *others] for others in _values(rest, lists - 1, optional))


class ListTables:
    """Rewrites constraints on the integer variables of some sequence groups as constraints on one
    `ListsVariable` for each group."""

    def __init__(self, groups: Iterable[SequenceGroup]) -> None:
        self.groups = list(groups)
        self._sources: dict[Variable, tuple[Variable, Array]] = {}
        """For each integer variable: its group's variable, and a table to decode that variable."""
        for group in self.groups:
            enumerated = _values(range(group.items.size), len(group.names), group.optional)
            values = list(timed(enumerated))
            listed = (tuple(group.listed(items).items for items in lists) for lists in values)
            variable = ListsVariable(group.names, listed)
            columns = np.array(list(map(group.encode, timed(values)))).T
            for encoded, column in zip(group.variables, columns, strict=True):
                self._sources[encoded] = variable, column

    def variables(self, variables: Iterable[Variable]) -> list[Variable]:
        new = (self._sources[v][0] if v in self._sources else v for v in variables)
        return list(dict.fromkeys(new))

    def moved(self, constraint: Constraint) -> Constraint:
        if set(groups_of(constraint.scope)).isdisjoint(self.groups):
            return constraint
        moved = _OnLists(constraint, self.variables(constraint.scope), self._sources)
        return moved.table() if sizes.within(moved.scope, sizes.current().largest) else moved


class _OnLists(Computed):
    """A constraint that decodes the values of `ListsVariable`s, and evaluates `inner` on them."""

    def __init__(
        self,
        inner: Constraint,
        scope: Sequence[Variable],
        sources: Mapping[Variable, tuple[Variable, Array]],
    ) -> None:
        super().__init__(scope, inner.origin)
        self._inner, self._sources = inner, sources

    def level_at(self, values: Sequence[int]) -> Level:
        levels, codes = self.evaluate([np.array([value]) for value in values])
        return levels[int(codes.flat[0])]

    def evaluate(self, columns: Sequence[Array]) -> tuple[Sequence[Level], Array]:
        given, sources = dict(zip(self.scope, columns, strict=True)), self._sources
        scope = self._inner.scope
        decoded = [given[v] if v in given else sources[v][1][given[sources[v][0]]] for v in scope]
        levels, codes = self._inner.evaluate(decoded)
        return [self.changed(level) for level in levels], codes


def without_lists(
    semiring: Semiring, table: Table, hidden: Collection[str], *, merged: bool
) -> Table:
    """The table with some lists projected away. Rows that then have the same values are `merged`
    into one, or else stay apart with the same level."""
    for axis, variable in enumerate(table.scope):
        if type(variable) is not ListsVariable or set(variable.names).isdisjoint(hidden):
            continue
        kept = [at for at, name in enumerate(variable.names) if name not in hidden]
        values = [tuple(lists[at] for at in kept) for lists in variable.rows]
        smaller = ListsVariable([variable.names[at] for at in kept], values)
        places = np.array([smaller.values.position(value) for value in values])
        codes = np.moveaxis(table.codes, axis, 0)
        flat = codes.reshape(variable.size, -1)
        sums = [[semiring.zero] * flat.shape[1] for _ in range(smaller.size)]
        for place, row in zip(timed(places.tolist()), flat.tolist(), strict=True):
            pairs = zip(sums[place], row, strict=True)
            sums[place] = [semiring.plus(level, table.levels[code]) for level, code in pairs]
        levels = [level for row in sums for level in row]
        codes = np.arange(len(levels)).reshape(smaller.size, *codes.shape[1:])
        scope = [*table.scope[:axis], smaller if merged else variable, *table.scope[axis + 1 :]]
        codes = np.moveaxis(codes if merged else codes[places], 0, axis)
        table = Table.compact(scope, levels, codes)
    return table
