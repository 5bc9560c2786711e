"""Builds the cost function network for toulbar2, as plain data that its worker can read."""

from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np

from scspl.base import limits
from scspl.base.budget import check_time
from scspl.base.errors import UnsupportedError
from scspl.core import AllDifferent, Constraint, Linear, Problem, SparseTable, Table
from scspl.semirings.coding import Array
from scspl.solvers.listing import Region
from scspl.solvers.tuning import current

VALUES = 2**15 - 1
"""toulbar2 keeps the values of a tuple in 16 bits."""


class Toulbar2Network:
    """A cost function network, in which a cost of `ceiling` means forbidden. A tuple's *code* is
    the index of its level in the table's list of levels (*palette*)."""

    def __init__(self, sizes: Sequence[int], ceiling: int) -> None:
        self.sizes, self.ceiling = list(sizes), ceiling
        self.offset = 0
        """A constant cost of every assignment, which toulbar2 does not see."""
        self.dense: list[tuple[bytes, list[Sequence[int]]]] = []
        """Each array of costs, with the scopes that share it."""
        self.sparse: list[tuple[Sequence[int], int, list[list[int]], list[int]]] = []
        """Each table as its scope, default cost, listed tuples and their costs."""
        self.rows: list[tuple[Sequence[int], str]] = []
        """Linear inequalities, in toulbar2's knapsack format."""
        self.distinct: list[Sequence[int]] = []
        """The scopes of all-different constraints."""
        self._costs: dict[Constraint, Array] = {}
        self._coded: dict[Constraint, tuple[int, Array]] = {}

    def finished(self) -> dict[str, Any]:
        """The job for the worker."""
        public = {name: value for name, value in vars(self).items() if not name.startswith("_")}
        return public | {"ceiling": self.ceiling - self.offset}

    def add_tables(self, problem: Problem, palettes: Iterable[Array]) -> None:
        """Add the problem's tables. `palettes` has the cost of each level of each table."""
        # toulbar2 stores every table of up to three variables in full, and shares none.
        in_full = (t for t in problem.constraints if isinstance(t, Table) or len(t.scope) <= 3)
        limits.check("memory", 8 * sum(table.size for table in in_full), "the model for toulbar2")
        shared: dict[tuple[int, int], tuple[Array, Array, list[Sequence[int]]]] = {}
        for table, scope, costs in zip(problem.constraints, problem.scopes, palettes, strict=True):
            check_time()
            self._costs[table] = costs
            if isinstance(table, SparseTable) and len(scope) > 3:
                self._add_sparse(scope, int(costs[0]), table.rows, costs[table.row_codes])
            else:
                codes = _codes(table)
                shared.setdefault((id(codes), id(costs)), (codes, costs, []))[2].append(scope)
        for codes, costs, scopes in shared.values():
            check_time()
            self._add_table(scopes, costs[codes])

    def add_either(self, problem: Problem, rows: Iterable[tuple[Sequence[Array], int]]) -> None:
        """Require that at least one linear inequality holds. Each of the `rows` has a weight for
        each level of each table, and a lower limit on an assignment's total weight."""
        flags = []
        for palettes, least in rows:
            check_time()
            terms: dict[int, Array] = {}
            tables = zip(problem.constraints, problem.scopes, palettes, strict=True)
            for table, scope, weights in tables:
                if weights.min() == weights.max():
                    least -= int(weights[0])
                else:
                    variable, codes = self._code_variable(table, scope)
                    terms[variable] = terms.get(variable, 0) + weights[codes]
            # The inequality must hold if its new flag is 1. At 0, the flag's weight satisfies it.
            shortfall = max(0, least - sum(int(term.min()) for term in terms.values()))
            flags.append(len(self.sizes))
            self.sizes.append(2)
            self._add_inequality(
                [*terms, flags[-1]], [*terms.values(), np.array([shortfall, 0])], least
            )
        self._add_inequality(flags, [np.arange(2)] * len(flags), 1)

    def _code_variable(self, table: Constraint, scope: Sequence[int]) -> tuple[int, Array]:
        """A variable whose value decides the table's level, and the code for each of its values."""
        if len(scope) == 1:
            return scope[0], _codes(table)
        if table not in self._coded:
            self._coded[table] = self._link_codes(table, scope)
        return self._coded[table]

    def _link_codes(self, table: Constraint, scope: Sequence[int]) -> tuple[int, Array]:
        """Add a variable that selects a tuple, and is linked to the scope by binary tables, which
        propagate well. If the tuples are too many, the variable selects only the table's level."""
        variable = len(self.sizes)
        if isinstance(table, SparseTable) and len(scope) > 3:
            if not (count := len(table.rows)):
                return scope[0], np.zeros(self.sizes[scope[0]], dtype=int)
            if self._add_row_selector(scope, table.rows) is None:
                raise UnsupportedError("cannot bound a criterion whose table has so many rows")
            unpicked = np.column_stack([table.rows, np.full(count, count)])
            self._add_listed([*scope, variable], 0, unpicked, np.full(count, self.ceiling))
            return variable, np.append(table.row_codes, 0)
        dense, codes = _codes(table), np.arange(len(table.palette))
        allowed = self._costs[table][dense] < self.ceiling
        rows = np.argwhere(allowed)
        if self._add_row_selector(scope, rows) is not None:
            self._add_table([[variable]], np.append(np.zeros(len(rows), dtype=int), self.ceiling))
            return variable, np.append(dense[allowed], dense[allowed][0])
        if len(codes) > VALUES:
            raise UnsupportedError("cannot bound a criterion whose table has so many levels")
        limits.check("memory", 8 * dense.size * len(codes), "the model for toulbar2")
        self.sizes.append(len(codes))
        self._add_table([[*scope, variable]], (dense[..., None] != codes) * self.ceiling)
        return variable, codes

    def avoid(self, values: Mapping[int, int]) -> None:
        """Require that at least one of these variables has another value."""
        differs = [(np.arange(self.sizes[at]) != value).astype(int) for at, value in values.items()]
        self._add_inequality(list(values), differs, 1)

    def confine(self, region: Region) -> None:
        for at, values in region.items():
            outside = np.full(self.sizes[at], self.ceiling)
            outside[values.start : values.stop] = 0
            self._add_table([[at]], outside)

    def add_structures(self, problem: Problem) -> None:
        """Add the problem's linear and all-different constraints, which are all hard."""
        for constraint, scope in zip(problem.constraints, problem.scopes, strict=True):
            check_time()
            if isinstance(constraint, AllDifferent):
                self._add_alldifferent(scope, constraint.keys)
            elif isinstance(constraint, Linear) and scope:
                weights, steps = constraint.weights, constraint.steps
                allowed = constraint.levels.index(problem.semiring.one)
                if allowed > 0:
                    self._add_inequality(scope, weights, steps[allowed - 1])
                if allowed < len(steps):
                    self._add_inequality(scope, [-term for term in weights], 1 - steps[allowed])

    def _add_table(self, scopes: list[Sequence[int]], costs: Array) -> None:
        # Otherwise toulbar2 would subtract the least cost, but not lower the ceiling by it.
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
            self._add_listed(scope, default, np.argwhere(costs != default), costs[costs != default])

    def _add_sparse(self, scope: Sequence[int], default: int, rows: Array, costs: Array) -> None:
        """toulbar2 propagates a wide table only when nearly all its variables are assigned, and so
        would never find the few good rows. A new variable selects such a row, or none."""
        good = costs < default
        if (picker := self._add_row_selector(scope, rows[good])) is None:
            self._add_listed(scope, default, rows, costs)
            return
        self._add_table([[picker]], np.append(costs[good], default))
        if (bad := costs > default).any():
            self._add_listed(scope, 0, rows[bad], costs[bad] - default)

    def _add_row_selector(self, scope: Sequence[int], rows: Array) -> int | None:
        """Add a variable whose value selects one of these rows for the scope. Its last value
        selects no row. Returns None if there are no rows or too many."""
        count = len(rows)
        links = count * sum(self.sizes[at] for at in scope)
        if not 0 < count < VALUES or links > current().toulbar2_links:
            return None
        picker = len(self.sizes)
        self.sizes.append(count + 1)
        for at, column in zip(scope, rows.T, strict=True):
            differs = column[:, None] != np.arange(self.sizes[at])
            self._add_table([[picker, at]], np.pad(differs, ((0, 1), (0, 0))) * self.ceiling)
        return picker

    def _add_listed(self, scope: Sequence[int], default: int, rows: Array, costs: Array) -> None:
        self.sparse.append((scope, default, rows.tolist(), costs.tolist()))

    def _add_inequality(self, scope: Sequence[int], weights: Sequence[Array], least: int) -> None:
        """Require that the weights of the variables' values add up to at least `least`. toulbar2's
        knapsack format has that limit, and then each variable's values with their weights."""
        least -= sum(int(term.min()) for term in weights)
        members, words = [], [least]
        for at, term in zip(scope, weights, strict=True):
            if len(values := np.flatnonzero(term > term.min())):
                members.append(at)
                pairs = np.column_stack([values, term[values] - term.min()])
                words += [len(values), *pairs.ravel().tolist()]
        if least > 0 and members:
            self.rows.append((members, " ".join(map(str, words))))
        elif least > 0:
            self.offset += self.ceiling

    def _add_alldifferent(self, scope: Sequence[int], keys: Sequence[Array]) -> None:
        first = keys[0]
        alike = all(np.array_equal(other, first) for other in keys)
        # toulbar2's all-different compares values, not keys, and can stall on very large costs.
        is_native = alike and len(first) == len(set(first.tolist())) and self.ceiling < 2**31
        if is_native and 3 < len(scope) <= len(first):
            self.distinct.append(scope)
            return
        weights_by_key: dict[int, dict[int, Array]] = defaultdict(dict)
        for at, variable_keys in zip(scope, keys, strict=True):
            for key in dict.fromkeys(variable_keys.tolist()):
                check_time()
                weights_by_key[key][at] = -(variable_keys == key).astype(np.int8)
        if len(weights_by_key) < len(scope):
            self._add_inequality([], [], 1)
        for marks in weights_by_key.values():
            self._add_inequality(list(marks), list(marks.values()), -1)


def _codes(table: Constraint) -> Array:
    return table.dense() if isinstance(table, SparseTable) else table.table().codes
