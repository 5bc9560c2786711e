"""A flat problem as a CP-SAT model, in the text form of its protocol buffer.

Each value is a Boolean. Costs are order-encoded: a Boolean says "at least this much", for one
table in a sum and for all of them in a maximum, and clauses force it where a tuple costs that.
"""

import math
from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from itertools import accumulate, pairwise
from typing import NamedTuple

import numpy as np

from scspl.base import limits
from scspl.core import SparseTable, Table
from scspl.semirings.coding import Array
from scspl.solvers.external.criteria import Criterion
from scspl.solvers.external.engine import Encoding
from scspl.solvers.external.flat import Distinct, Flat, Row

_BYTES = 8
"""About how much memory CP-SAT takes for each character of the text."""
_MOST = 2**63 - 1
_FEW = 4
"""Fewer conflicts than this stay conflicts, which the presolve can merge into cliques."""
_TUPLES = 1000
"""The largest table that gets a Boolean for each tuple."""


class Measure(NamedTuple):
    """A criterion in the model. A literal is a Boolean's number, or its complement to negate it."""

    terms: Mapping[int, int]
    """The coefficient of each Boolean."""
    steps: Sequence[int]
    """For a maximum, "at least 1", "at least 2"…. The last says that it is forbidden."""


def constraint(kind: str, literals: Iterable[int]) -> str:
    return f"constraints{{{kind}{{literals:{list(literals)}}}}}"


def linear(terms: Mapping[int, int], low: int, high: int) -> str:
    """The fields that a linear constraint and the objective have in common."""
    return f"vars:{list(terms)} coeffs:{list(terms.values())} domain:[{low},{high}]"


class Model:
    """If `full`, small tables in a sum are priced tuple by tuple, for a tighter relaxation."""

    def __init__(
        self, encoding: Encoding, flat: Flat, check: Callable[[], None], full: bool
    ) -> None:
        self.flat, self.check, self.full = flat, check, full
        starts = [0, *accumulate(flat.sizes)]
        self.values = [range(start, end) for start, end in pairwise(starts)]
        self._booleans, self._length = starts[-1], 0
        self._room = limits.get("memory") // _BYTES
        self._parts = [constraint("exactly_one", values) for values in self.values]
        self._templates: dict[object, str] = {}
        self._tuple_booleans: dict[tuple[int, ...], range] = {}
        self.largest = 0
        """The highest sum of a linear expression's coefficients."""
        self.false = self._fresh(1)[0]
        self._add(constraint("bool_or", [~self.false]))
        tables = list(zip(flat.tables, flat.scopes, encoding.forbidden, strict=True))
        for table, scope, forbidden in tables:
            self._force(table, scope, forbidden.astype(int), [self.false])
        self.measures = [self._measure(criterion, tables) for criterion in encoding.criteria]
        for scope, mask in flat.bans:
            self._fill(_template(mask.astype(int), check), scope, [self.false])
        for row in flat.rows:
            self._row(row)
        for distinct in flat.distinct:
            self._distinct(distinct)

    def take_text(self) -> str:
        parts, self._parts, self._templates = self._parts, [], {}
        return "".join(["variables{domain:[0,1]}" * self._booleans, *parts])

    def _fresh(self, count: int) -> range:
        self._booleans += count
        return range(self._booleans - count, self._booleans)

    def _add(self, text: str) -> None:
        self.check()
        self._parts.append(text)
        self._length += len(text)
        if self._length > self._room:
            raise limits.exceeded("memory", "the model for CP-SAT")

    def _ladder(self, count: int) -> range:
        """Booleans of which each implies the one before."""
        steps = self._fresh(count)
        self._add("".join(constraint("bool_or", [a, ~b]) for a, b in pairwise(steps)))
        return steps

    def _measure(
        self,
        criterion: Criterion,
        tables: Sequence[tuple[Table | SparseTable, Sequence[int], Array]],
    ) -> Measure:
        steps = self._ladder(1 if criterion.adds else criterion.top)
        terms = Counter(() if criterion.adds else steps)
        for (table, scope, forbidden), costs in zip(tables, criterion.costs, strict=True):
            lost = (costs >= criterion.top) & ~forbidden
            costs = np.where(lost | forbidden, 0, costs)
            if criterion.adds and isinstance(table, Table) and self._by_tuples(table, costs):
                prices = costs[table.codes].ravel().tolist()
                own = zip(self._tuples(scope), prices, strict=True)
                terms.update({boolean: cost for boolean, cost in own if cost})
                self._force(table, scope, lost.astype(int), steps[-1:])
                continue
            used = table.codes if isinstance(table, Table) else np.append(table.row_codes, 0)
            amounts = np.union1d(costs[used], [0])
            if criterion.adds:
                guards = list(self._ladder(len(amounts) - 1))
                terms.update(dict(zip(guards, np.diff(amounts).tolist(), strict=True)))
            else:
                guards = [steps[amount - 1] for amount in amounts[1:].tolist()]
            ranks = np.where(lost, len(amounts), amounts.searchsorted(costs))
            self._force(table, scope, np.where(forbidden, -1, ranks), [*guards, steps[-1]])
        self.largest = max(self.largest, terms.total())
        return Measure(terms, steps)

    def _by_tuples(self, table: Table, costs: Array) -> bool:
        if len(table.scope) == 1:
            return True
        room = 2**60 // len(self.flat.tables)  # So that the coefficients' sum still fits.
        return self.full and table.size <= _TUPLES and 0 < int(costs.max()) * table.size < room

    def _tuples(self, scope: Sequence[int]) -> range:
        """A Boolean for each tuple. A value is taken just when one of its tuples is."""
        if len(scope) == 1:
            return self.values[scope[0]]
        if (key := tuple(scope)) not in self._tuple_booleans:
            shape = [self.flat.sizes[at] for at in scope]
            booleans = self._tuple_booleans[key] = self._fresh(math.prod(shape))
            grid = np.arange(booleans.start, booleans.stop).reshape(shape)
            for axis, at in enumerate(scope):
                tuples = np.moveaxis(grid, axis, 0).reshape(shape[axis], -1).tolist()
                for value, own in zip(self.values[at], tuples, strict=True):
                    self._add(constraint("exactly_one", [~value, *own]))
        return self._tuple_booleans[key]

    def _force(
        self, table: Table | SparseTable, scope: Sequence[int], ranks: Array, guards: Sequence[int]
    ) -> None:
        """Where a level has the rank r, above 0, `guards[r - 1]` holds. At -1 it cannot occur."""
        if ranks.max() <= 0:
            return
        if isinstance(table, SparseTable):
            self._sparse(table, scope, ranks, guards)
            return
        key = id(table.codes), ranks.tobytes()
        if key not in self._templates:
            self._templates[key] = _template(ranks[table.codes], self.check)
        self._fill(self._templates[key], scope, guards)

    def _fill(self, template: str, scope: Sequence[int], guards: Sequence[int]) -> None:
        slots = [boolean for at in scope for boolean in self.values[at]] + list(guards)
        self._add(template.format(*(str(x) for slot in slots for x in (slot, ~slot))))

    def _sparse(
        self, table: SparseTable, scope: Sequence[int], ranks: Array, guards: Sequence[int]
    ) -> None:
        default = int(ranks[0]) if ranks[0] >= 0 else 0
        starts = [self.values[at].start for at in scope]
        supports: dict[int, list[int]] = {value: [] for at in scope for value in self.values[at]}
        for row, rank in zip(
            (table.rows.astype(int) + starts).tolist(), ranks[table.row_codes].tolist(), strict=True
        ):
            if rank > 0:
                self._add(constraint("bool_or", [guards[rank - 1], *(~value for value in row)]))
            if default and rank >= 0:
                taken = self._fresh(1)[0]
                self._add(f"constraints{{enforcement_literal:{taken} bool_and{{literals:{row}}}}}")
                for value in row:
                    supports[value].append(taken)
        if default:
            for value, rows in supports.items():
                self._add(constraint("bool_or", [~value, guards[default - 1], *rows]))

    def _row(self, row: Row) -> None:
        terms = {
            boolean: weight
            for at, term in zip(row.scope, row.weights, strict=True)
            for boolean, weight in zip(self.values[at], term, strict=True)
            if weight
        }
        self.largest = max(self.largest, sum(map(abs, terms.values())))
        self._add(f"constraints{{linear{{{linear(terms, row.least, _MOST)}}}}}")

    def _distinct(self, distinct: Distinct) -> None:
        """What CP-SAT makes of its own `all_diff` once the values are Booleans."""
        showing = distinct.showing()
        if len(showing) < len(distinct.scope):
            self._add(constraint("bool_or", []))
        kind = "exactly_one" if len(showing) == len(distinct.scope) else "at_most_one"
        for shown in showing.values():
            self._add(constraint(kind, (self.values[at][v] for at in shown for v in shown[at])))


def _template(ranks: Array, check: Callable[[], None]) -> str:
    """A table's clauses, for `str.format`: equal tables differ only in their literals.

    Field 2k is the k-th of the scope's values and then the guards, and field 2k + 1 its negation.
    """
    starts = [0, *accumulate(ranks.shape)]
    axis = max(range(ranks.ndim), key=lambda at: (ranks.shape[at], at))
    others = [starts[at] for at in range(ranks.ndim) if at != axis]
    yes = [f"{{{2 * k}}}" for k in range(starts[-1] + max(0, int(ranks.max())))]
    no = [f"{{{2 * k + 1}}}" for k in range(len(yes))]
    lines, parts = np.moveaxis(ranks, axis, -1), []
    for prefix in np.argwhere(lines.max(axis=-1) > 0).tolist():
        check()
        given = [yes[start + value] for start, value in zip(others, prefix, strict=True)]
        for rank, cheaper, equal in _groups(lines[tuple(prefix)].tolist(), starts[axis]):
            unless = ",".join([*given, no[starts[-1] + rank - 1]])
            # Either some cheaper value is taken, or none of these is.
            if len(equal) >= max(len(cheaper), _FEW):
                kind, literals = "bool_or", ",".join([yes[slot] for slot in cheaper])
            else:
                kind, literals = "bool_and", ",".join([no[slot] for slot in equal])
            parts.append(
                "constraints{{enforcement_literal:[" + unless + "]"
                + kind + "{{literals:[" + literals + "]}}}}"
            )  # fmt: skip
    return "".join(parts)


def _groups(line: Sequence[int], start: int) -> Iterator[tuple[int, list[int], list[int]]]:
    """Each rank above 0, the values of lower ranks, and those of its own."""
    groups: dict[int, list[int]] = {}
    for slot, rank in enumerate(line, start):
        groups.setdefault(rank, []).append(slot)
    groups.pop(-1, None)
    cheaper = groups.pop(0, [])
    for rank in sorted(groups):
        yield rank, cheaper, groups[rank]
        cheaper += groups[rank]
