"""Each criterion as a linear expression to be kept low.

A table's costs are order-encoded: a Boolean says "at least this much", for one table in a sum
and for all of them in a maximum, and clauses force it where a tuple costs that.
"""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from fractions import Fraction
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from scspl.base.numbers import tidy
from scspl.core import SparseTable, Table
from scspl.core.palette import Palette
from scspl.encoding.costs import CostScale
from scspl.encoding.criteria import Criteria
from scspl.semirings import Level
from scspl.semirings.coding import Array
from scspl.solvers.external.cpsat.affine import (
    FALSE,
    TRUE,
    Affine,
    of_literal,
    one_of,
    total,
    weighted,
)
from scspl.solvers.external.cpsat.levels import Levels
from scspl.solvers.external.cpsat.parts import Amount
from scspl.solvers.tuning import current


class Measure(NamedTuple):
    value: Affine
    lost: int
    """A literal that holds if the criterion is forbidden. The value then says nothing."""
    steps: Sequence[int] = ()
    """For a maximum of ranks: "at least 1", "at least 2"…"""
    counts: Mapping[Level, Affine] = {}
    """For a rounded criterion: exactly how many tables give each level."""


class _Plan(NamedTuple):
    """What equal tables have in common."""

    costs: Array
    lost: Array
    amounts: list[int]
    """The cost of each rank above 0."""
    ranks: Array
    levels: Sequence[Level]
    """For a rounded criterion, the level of each rank. Two ranks may then have the same cost."""


class Objective:
    """If `full`, small tables in a sum are priced tuple by tuple, for a tighter relaxation."""

    def __init__(self, levels: Levels, criteria: Criteria, full: bool) -> None:
        self.levels, self.criteria, self.full = levels, criteria, full
        self.model, self.encoder = levels.model, levels.encoder
        self._forbidden: dict[Palette, Array] = {}
        stand_ins = {amount.stand_in for amount in levels.amounts}
        self._tables = [pair for pair in enumerate(levels.tables) if pair[0] not in stand_ins]
        for number, table in self._tables:
            self.encoder.tables.force_table(table, self._banned(number).astype(int), [FALSE])
        self.measures = [self._measure(at, scale) for at, scale in enumerate(criteria.scales)]

    def _banned(self, number: int) -> Array:
        if (palette := self.levels.tables[number].levels) not in self._forbidden:
            self._forbidden[palette] = self.criteria.forbidden(number)
        return self._forbidden[palette]

    def _ladder(self, count: int) -> range:
        """Booleans of which each implies the one before."""
        steps = self.model.booleans(count)
        for lower, higher in pairwise(steps):
            self.model.clause([lower, ~higher])
        return steps

    def _plan(self, number: int, table: Table | SparseTable, scale: CostScale) -> _Plan:
        projected = scale.problem.constraints[number]
        costs, banned = scale.costs(projected), self._banned(number)
        lost = (costs >= scale.top) & ~banned
        keys = costs = np.where(lost | banned, 0, costs)
        levels: list[Level] = []
        if not scale.exact:
            levels = sorted(set(projected.palette), key=scale.semiring.sort_key)
            places = {level: place for place, level in enumerate(levels)}
            keys = np.where(lost | banned, 0, [places[level] for level in projected.palette])
        used = table.codes if isinstance(table, Table) else np.append(table.row_codes, 0)
        kept = np.union1d(keys[np.ravel(used)], [0])
        ranks = np.where(banned, -1, np.where(lost, len(kept), kept.searchsorted(keys)))
        cost_of = dict(zip(keys.tolist(), costs.tolist(), strict=True))
        amounts = [cost_of[key] for key in kept[1:].tolist()]
        levels = levels and [levels[key] for key in kept.tolist()]
        return _Plan(costs, lost.astype(int), amounts, ranks, levels)

    def _tie_ladder(self, table: Table | SparseTable, plan: _Plan, guards: range) -> list[Affine]:
        """Make each step of a ladder false unless the table reaches it. The result has an
        expression for each rank, which is 1 if the table has that rank, and otherwise 0."""
        downwards = np.where(plan.ranks < 0, -1, np.maximum(0, len(guards) - plan.ranks))
        self.encoder.tables.force_table(table, downwards, [~guard for guard in reversed(guards)])
        return [a.minus(b) for a, b in pairwise(map(of_literal, [TRUE, *guards, FALSE]))]

    def _measure(self, at: int, scale: CostScale) -> Measure:
        model, amounts = self.model, [a for a in self.levels.amounts if a.at == at]
        parts = [_scaled(amount, scale) for amount in amounts]
        ranked = not scale.adds and not amounts
        steps = self._ladder(scale.top if ranked else 1)
        lost, plans = steps[-1], {}
        largest = model.integer(scale.top - 1) if amounts and not scale.adds else None
        rungs: dict[int, int] = dict(enumerate(steps, 1)) if ranked else {}
        cases: dict[Level, list[Affine]] = defaultdict(list)
        for number, table in self._tables:
            shared = (
                table.levels,
                id(table.codes if isinstance(table, Table) else table.row_codes),
            )
            if shared not in plans:
                plans[shared] = self._plan(number, table, scale)
            plan = plans[shared]
            if scale.adds and isinstance(table, Table) and plan.amounts and self._by_tuples(table):
                literals, codes = self.encoder.tables.tuples(table.scope), table.codes.ravel()
                parts.append(one_of(zip(literals, plan.costs[codes].tolist(), strict=True)))
                for literal, rank in zip(literals, plan.ranks[codes].tolist(), strict=True):
                    if 0 <= rank < len(plan.levels):
                        cases[plan.levels[rank]].append(of_literal(literal))
                self.encoder.tables.force_table(table, plan.lost, [lost])
            elif scale.adds:
                guards = self._ladder(len(plan.amounts))
                rises = (b - a for a, b in pairwise([0, *plan.amounts]))
                parts.append(weighted(zip(rises, map(of_literal, guards), strict=True)))
                self.encoder.tables.force_table(table, plan.ranks, [*guards, lost])
                ranks = self._tie_ladder(table, plan, guards) if plan.levels else []
                for level, case in zip(plan.levels, ranks, strict=True):
                    cases[level].append(case)
            else:
                for cost in plan.amounts:
                    if cost not in rungs and largest:
                        rungs[cost] = model.boolean()
                        model.linear(largest, [(cost, scale.top)], (rungs[cost],))
                self.encoder.tables.force_table(
                    table, plan.ranks, [*map(rungs.__getitem__, plan.amounts), lost]
                )
        if largest:
            for part in parts:
                model.at_most(part, largest, (~lost,) * (len(self.criteria.scales) > 1))
            return Measure(largest, lost)
        if ranked:
            return Measure(total(map(of_literal, steps)), lost, steps)
        return Measure(total(parts), lost, (), {level: total(own) for level, own in cases.items()})

    def _by_tuples(self, table: Table) -> bool:
        if table.size == max(table.shape, default=1):
            return True
        return self.full and table.size <= current().encoding.tuples


def _scaled(amount: Amount, scale: CostScale) -> Affine:
    """In the scale's units, which its stand-in shows."""
    first, second, *_ = scale.costs(scale.problem.constraints[amount.stand_in]).tolist()
    key = amount.key
    return key.plus(-key.low).times(tidy(Fraction(second - first) / key.step)).plus(first)
