"""A problem in the few shapes that both libraries take: tables, linear rows and alldifferent.

A soft sum or alldifferent becomes hard rows that tie it to a new variable, and a table on that.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from scspl.base import limits
from scspl.core import AllDifferent, Constraint, Linear, Problem, SparseTable, Table, Variable
from scspl.semirings.coding import Array
from scspl.solvers.external.fit import Unfit

_TABULATED = 200_000
"""The most tuples of a formula that are worked out one by one."""


class Row(NamedTuple):
    """The sum of `weights[i][value of scope[i]]` is at least `least`."""

    scope: Sequence[int]
    weights: Sequence[Sequence[int]]
    least: int

    @property
    def reach(self) -> int:
        return abs(self.least) + sum(max(map(abs, term)) for term in self.weights)


class Distinct(NamedTuple):
    """No two variables show the same key."""

    scope: Sequence[int]
    keys: Sequence[Array]

    def showing(self) -> dict[int, dict[int, list[int]]]:
        """For each key, the variables that can show it, and by which values."""
        found: dict[int, dict[int, list[int]]] = {}
        for variable, keys in zip(self.scope, self.keys, strict=True):
            for value, key in enumerate(keys.tolist()):
                found.setdefault(key, {}).setdefault(variable, []).append(value)
        return found


class Ban(NamedTuple):
    """The tuples marked in `mask` are ruled out."""

    scope: Sequence[int]
    mask: Array


class Flat(NamedTuple):
    """The original variables come first. Some values of the others give an assignment its own
    level, and none give it a better one."""

    sizes: Sequence[int]
    tables: Sequence[Table | SparseTable]
    scopes: Sequence[Sequence[int]]
    """Of the tables. None is empty."""
    rows: Sequence[Row]
    distinct: Sequence[Distinct]
    bans: Sequence[Ban] = ()


def flatten(problem: Problem) -> tuple[Flat, Problem]:
    """The flat form, and its tables as a problem."""
    builder = _Builder(problem)
    for constraint, scope in zip(problem.constraints, problem.scopes, strict=True):
        builder.add(constraint, scope)
    soft = Problem(problem.semiring, builder.variables, builder.tables, checked=True)
    return Flat(soft.sizes, builder.tables, soft.scopes, builder.rows, builder.distinct), soft


class _Builder:
    def __init__(self, problem: Problem) -> None:
        self.zero = problem.semiring.zero
        self.variables = list(problem.variables)
        self.tables: list[Table | SparseTable] = []
        self.rows: list[Row] = []
        self.distinct: list[Distinct] = []
        self.anchor = self.variables[self._variable(1)]
        """Carries the constants, and keeps the model from being empty."""

    def _variable(self, size: int) -> int:
        self.variables.append(Variable(f"#{len(self.variables)}", range(size)))
        return len(self.variables) - 1

    def _constant(self, constraint: Constraint, code: int) -> None:
        assert constraint.levels is not None
        self.tables.append(Table([self.anchor], [constraint.levels[code]], np.zeros(1, np.uint8)))

    def add(self, constraint: Constraint, scope: Sequence[int]) -> None:
        if not scope:
            table = constraint.table()
            self._constant(table, int(table.codes))
        elif isinstance(constraint, Table | SparseTable):
            self.tables.append(constraint)
        elif isinstance(constraint, Linear):
            weights = [term.tolist() for term in constraint.weights]
            self._steps(constraint, scope, weights, constraint.steps)
        elif isinstance(constraint, AllDifferent):
            self._clashes(constraint, Distinct(scope, constraint.keys))
        elif constraint.size <= _TABULATED:
            self.tables.append(constraint.table())
        else:
            raise Unfit(
                f"needs tables, linear sums or `alldifferent`, and `{constraint.name}` is a "
                f"formula over {limits.count(constraint.size)} tuples"
            )

    def _steps(
        self,
        constraint: Linear | AllDifferent,
        scope: Sequence[int],
        weights: Sequence[Sequence[int]],
        steps: Sequence[int],
        fewest: int | None = None,
    ) -> None:
        """A new variable says between which steps the total lies."""
        low, high = fewest or sum(map(min, weights)), sum(map(max, weights))
        starts = [low, *(max(low, step) for step in steps)]
        ends = [*(min(high, step - 1) for step in steps), high]
        possible = [k for k in range(len(starts)) if starts[k] <= ends[k]]
        allowed = [k for k in possible if constraint.levels[k] != self.zero]
        if not allowed:
            self._constant(constraint, possible[0])
            return
        chosen = self._variable(len(allowed))
        levels = [constraint.levels[k] for k in allowed]
        self.tables.append(Table([self.variables[chosen]], levels, np.arange(len(levels))))
        # More clashes are never better, so nothing is gained by claiming too many.
        if starts[allowed[-1]] > low and isinstance(constraint, Linear):
            self.rows.append(Row([*scope, chosen], [*weights, [-starts[k] for k in allowed]], 0))
        if ends[allowed[0]] < high:
            negated = [[-weight for weight in term] for term in weights]
            self.rows.append(Row([*scope, chosen], [*negated, [ends[k] for k in allowed]], 0))

    def _clashes(self, constraint: AllDifferent, distinct: Distinct) -> None:
        levels = constraint.levels
        if len(levels) == 1 or levels[1] == self.zero:
            self._constant(constraint, 0)
            self.distinct += [distinct] * (len(levels) > 1)
            return
        counters, weights, showing = [], [], distinct.showing()

        def clashes(extra: int) -> int:
            return math.comb(extra + 1, 2) if constraint.measure == "pairs" else extra

        for shown in showing.values():
            if len(shown) > 1:  # A new variable counts those that show this key, after the first.
                extra = range(len(shown))
                counters.append(self._variable(len(extra)))
                terms = [negated_marks(self.variables[at].size, v) for at, v in shown.items()]
                self.rows.append(Row([*shown, counters[-1]], [*terms, list(extra)], -1))
                weights.append(list(map(clashes, extra)))
        # Pigeonhole, which a search is slow to find: at best the variables are spread evenly.
        each, more = divmod(max(0, len(distinct.scope) - len(showing)), len(showing))
        fewest = more * clashes(each + 1) + (len(showing) - more) * clashes(each)
        self._steps(constraint, counters, weights, range(1, len(levels)), fewest)


def negated_marks(size: int, values: Sequence[int]) -> list[int]:
    """Weights of -1 for these values, and 0 for the others."""
    weights = [0] * size
    for value in values:
        weights[value] = -1
    return weights
