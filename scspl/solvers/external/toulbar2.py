"""toulbar2, through pytoulbar2. It minimises one sum of costs below a ceiling."""

import math
import os
import re
from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from functools import partial
from typing import Any

import numpy as np

from scspl.base import limits
from scspl.base.values import Value
from scspl.core import SparseTable, Table
from scspl.core.options import Option
from scspl.encoding.costs import CostScale
from scspl.semirings.coding import Array
from scspl.solvers.external import toulbar2_worker as worker
from scspl.solvers.external.backend import Backend, Job
from scspl.solvers.external.child import Child
from scspl.solvers.external.fit import BITS, Unfit, criteria_of, too_large
from scspl.solvers.external.flat import Ban, Distinct, Flat, Row, flatten, negated_marks
from scspl.solvers.external.lexicographic import optimise
from scspl.solvers.external.oracle import Answers, Found, Oracle, Query
from scspl.solvers.interface import Capabilities
from scspl.solvers.listing import list_by_regions
from scspl.solvers.search import Search

_VALUES = 2**15 - 1
"""toulbar2 keeps the values of a tuple in 16 bits."""
_LINKS = 10_000_000
"""The most tuples that may tie a sparse table's rows to its variables."""
_VAC_DEPTHS = {"none": 0, "root": 1, "search": 2**30}
_BOUNDS = re.compile(r"(?:Optimality gap|Initial lower and upper bounds): \[(\d+), ")


class _Session(Oracle):
    def __init__(self, child: Child, search: Search, options: Mapping[str, Value]) -> None:
        super().__init__(child, search, options)
        self.flat, tables = flatten(search.problem)
        if any(row.reach >= 2**BITS for row in self.flat.rows):
            raise too_large("the terms of a linear sum add up to more")
        self.criteria = criteria_of(tables)
        self.scales = self.criteria.scales
        ceiling = math.prod(scale.top for scale in self.scales if scale.adds)
        if ceiling >= 2**BITS:
            raise too_large("these criteria, as the digits of one number, come to more")
        # A forbidden tuple costs the ceiling, and toulbar2 adds such costs up unchecked.
        degrees = Counter(at for scope in self.flat.scopes for at in scope)
        if ceiling * max(degrees.values(), default=0) >= 2**60:
            raise Unfit("would overflow with so many constraints on one variable at these costs")
        if max(self.flat.sizes) > _VALUES:
            raise Unfit(f"takes at most {_VALUES:,} values for a variable, or levels for a sum")

    def solve(self, query: Query, answers: Answers) -> None:
        found, bounded = answers.found, answers.bounded
        at = query.objective
        assert at is not None
        if self.scales[at].adds:
            self._call(query, found, bounded)
            return
        # A maximum is bisected over crisp cuts. The loosest comes first, for an early solution.
        low, high = 0, query.limits[at]
        cut = high
        while low < high:
            self.counts["cuts"] += 1
            limits = (*query.limits[:at], cut, *query.limits[at + 1 :])
            if best := self._call(query._replace(limits=limits), found, lambda _: None):
                if best.point[at] >= cut:
                    raise self.child.failure("it gave a solution that breaks a constraint")
                high = best.point[at]
            else:
                bounded(low := cut)
            cut = (low + high + 1) // 2

    def _call(
        self,
        query: Query,
        found: Callable[[Sequence[int]], Found],
        bounded: Callable[[int], None],
    ) -> Found | None:
        assert query.objective is not None
        # The criteria before the objective are at their optima, just below their limits. So with
        # the limits as bases, a total below the ceiling has those digits and any last one.
        weights, ceiling = [0] * len(self.scales), 1
        for at in range(query.objective, -1, -1):
            if self.scales[at].adds:
                weights[at], ceiling = ceiling, ceiling * query.limits[at]
        flat = self.flat
        for codes in query.rivals:
            flat = _beyond(flat, self.scales[-1], codes)
        job = _Job(flat.sizes, ceiling)
        job.fill(flat, query, self._palettes(query, weights, ceiling), self.check)
        if job.offset >= ceiling:
            return None
        settings = {
            "seed": self.seed,
            "vac": _VAC_DEPTHS[self.options.get("vac", "none")],
            "decomposition": self.options.get("decomposition") == "tree",
        }
        best, announced = None, False
        for line in self.child.run(job.finished() | settings):
            words = line.removeprefix(worker.SOLUTION).split()
            if line.startswith(worker.SOLUTION) or (announced and all(map(str.isdigit, words))):
                if len(words) >= len(self.flat.sizes):
                    best = found([int(word) for word in words[: len(self.flat.sizes)]])
            elif match := _BOUNDS.match(line):
                bounded(int(match[1]) + job.offset - ceiling + query.limits[query.objective])
            announced = line.startswith("New solution:")
        return best

    def _palettes(self, query: Query, weights: Sequence[int], ceiling: int) -> Iterator[Array]:
        """For each table, the cost of each of its levels."""
        done: dict[int, Array] = {}
        for number, table in enumerate(self.flat.tables):
            if id(table.levels) not in done:
                total = np.where(self.criteria.forbidden(number), ceiling, 0)
                rows = zip(self.criteria.costs(number), weights, query.limits, strict=True)
                for costs, weight, limit in rows:
                    total += np.where(costs < limit, np.minimum(costs, limit) * weight, ceiling)
                done[id(table.levels)] = np.minimum(total, ceiling)
            yield done[id(table.levels)]


def _beyond(flat: Flat, scale: CostScale, codes: Sequence[int]) -> Flat:
    """Only the assignments to which some table gives a better level than the one with its code."""
    sizes, bans = list(flat.sizes), list(flat.bans)
    for table, scope, code in zip(scale.problem.constraints, flat.scopes, codes, strict=True):
        levels = table.levels or ()
        if (better := np.array([level > levels[code] for level in levels])).any():
            # A new variable may be 1 only where the table does better.
            limits.check("table", table.size, "comparing near ties")
            mask = ~better[table.codes if isinstance(table, Table) else _spelt_out(table)]  # type: ignore[arg-type]
            bans.append(Ban([*scope, len(sizes)], np.stack([np.zeros_like(mask), mask], axis=-1)))
            sizes.append(2)
    new = range(len(flat.sizes), len(sizes))
    return flat._replace(
        sizes=sizes, bans=bans, rows=[*flat.rows, Row(new, [[0, 1]] * len(new), 1)]
    )


class _Job:
    """A cost function network, as the plain data that the worker posts."""

    def __init__(self, sizes: Sequence[int], ceiling: int) -> None:
        self.sizes, self.ceiling = list(sizes), ceiling
        self.offset = 0
        """What every assignment costs beyond what toulbar2 is told."""
        self.dense: list[tuple[bytes, list[Sequence[int]]]] = []
        self.sparse: list[tuple[Sequence[int], int, list[list[int]], list[int]]] = []
        self.rows: list[tuple[Sequence[int], str]] = []
        self.distinct: list[Sequence[int]] = []

    def finished(self) -> dict[str, Any]:
        return vars(self) | {"ceiling": self.ceiling - self.offset}

    def fill(
        self, flat: Flat, query: Query, palettes: Iterable[Array], check: Callable[[], None]
    ) -> None:
        ceiling = self.ceiling
        # toulbar2 spells out every table of up to three variables, and shares none.
        tuples = sum(t.size for t in flat.tables if isinstance(t, Table) or len(t.scope) <= 3)
        limits.check("memory", 8 * tuples, "the model for toulbar2")
        shared: dict[tuple[int, int], tuple[Array, Array, list[Sequence[int]]]] = {}
        for table, scope, costs in zip(flat.tables, flat.scopes, palettes, strict=True):
            if isinstance(table, SparseTable) and len(scope) > 3:
                self._sparse(scope, int(costs[0]), table.rows, costs[table.row_codes])
            else:
                codes = table.codes if isinstance(table, Table) else _spelt_out(table)
                shared.setdefault((id(codes), id(costs)), (codes, costs, []))[2].append(scope)
        for codes, costs, scopes in shared.values():
            check()
            self._table(scopes, costs[codes])
        for scope, mask in flat.bans:
            self._table([scope], mask * ceiling)
        for at, values in query.region.items():
            outside = np.full(self.sizes[at], ceiling)
            outside[values.start : values.stop] = 0
            self._table([[at]], outside)
        for row in flat.rows:
            check()
            self._row(row)
        for distinct in flat.distinct:
            check()
            self._distinct(distinct)

    def _table(self, scopes: list[Sequence[int]], costs: Array) -> None:
        # Left to itself, toulbar2 would take the least cost out and not lower the ceiling by it.
        least = int(costs.min())
        self.offset += least * len(scopes)
        costs = np.where(costs < self.ceiling, costs - least, self.ceiling)
        if not costs.any():
            return
        if costs.ndim <= 3:
            self.dense.append((costs.astype(np.float64).tobytes(), scopes))
            return
        values, counts = np.unique(costs, return_counts=True)
        default = int(values[counts.argmax()])
        for scope in scopes:
            self._listed(scope, default, np.argwhere(costs != default), costs[costs != default])

    def _sparse(self, scope: Sequence[int], default: int, rows: Array, costs: Array) -> None:
        """toulbar2 looks at a wide table only when it is all but assigned, and so would never
        find the few good rows. A new variable picks one of those, or none at the default cost."""
        good = costs < default
        count = int(good.sum())
        if not 0 < count < _VALUES or count * sum(self.sizes[at] for at in scope) > _LINKS:
            self._listed(scope, default, rows, costs)
            return
        picker = len(self.sizes)
        self.sizes.append(count + 1)
        self._table([[picker]], np.append(costs[good], default))
        for at, column in zip(scope, rows[good].T, strict=True):
            differs = column[:, None] != np.arange(self.sizes[at])
            self._table([[picker, at]], np.pad(differs, ((0, 1), (0, 0))) * self.ceiling)
        if (bad := costs > default).any():
            self._listed(scope, 0, rows[bad], costs[bad] - default)

    def _listed(self, scope: Sequence[int], default: int, rows: Array, costs: Array) -> None:
        self.sparse.append((scope, default, rows.tolist(), costs.tolist()))

    def _row(self, row: Row) -> None:
        """A knapsack constraint: the capacity, and for each variable its values with weights."""
        least = row.least - sum(map(min, row.weights))
        scope, words = [], [least]
        for at, term in zip(row.scope, row.weights, strict=True):
            low = min(term)
            if pairs := [(value, w - low) for value, w in enumerate(term) if w > low]:
                scope.append(at)
                words += [len(pairs), *(number for pair in pairs for number in pair)]
        if least > 0 and scope:
            self.rows.append((scope, " ".join(map(str, words))))
        elif least > 0:
            self.offset += self.ceiling

    def _distinct(self, distinct: Distinct) -> None:
        first = distinct.keys[0]
        alike = all(np.array_equal(keys, first) for keys in distinct.keys)
        # Its own constraint compares values, not keys, and can stall on very large costs.
        own = alike and len(first) == len(set(first.tolist())) and self.ceiling < 2**31
        if own and 3 < len(distinct.scope) <= len(first):
            self.distinct.append(distinct.scope)
            return
        showing = distinct.showing()
        if len(showing) < len(distinct.scope):
            self._row(Row([], [], 1))
        for shown in showing.values():
            terms = [negated_marks(self.sizes[at], values) for at, values in shown.items()]
            self._row(Row(list(shown), terms, -1))


def _spelt_out(table: SparseTable) -> Array:
    codes = np.zeros(table.shape, dtype=np.min_scalar_type(len(table.levels)))
    codes[tuple(table.rows.T)] = table.row_codes
    return codes


class Toulbar2(Backend):
    name = "toulbar2"
    summary = "toulbar2: best-first branch and bound with soft arc consistency"
    capabilities = Capabilities(
        partial_orders=False, joins=False, semirings="sums, max-min, probabilistic, lex of these"
    )
    options = {  # noqa: RUF012
        "decomposition": Option(("none", "tree"), "search along a tree decomposition"),
        "vac": Option(tuple(_VAC_DEPTHS), "where to enforce virtual arc consistency"),
    }
    package, library, worker = "pytoulbar2", "toulbar2", worker.__file__

    def missing(self) -> str | None:
        if not hasattr(os, "fork"):
            return "it runs on Linux and macOS; on Windows, install scspl under WSL"
        return super().missing()

    def job(self, child: Child, search: Search, options: Mapping[str, Value]) -> Job:
        optimiser = partial(optimise, _Session(child, search, options))
        return lambda _: list_by_regions(search, optimiser)
