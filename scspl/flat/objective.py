"""Turn each criterion into one linear expression to be minimised, in the direct encoding.

A table's *palette* lists its levels, and a `CostScale` gives each an integer cost; `top` or more
means `forbidden`. A level's *rank* is the place of its cost among the table's costs. Ranks use the
order encoding: a Boolean (a *guard*) says "at least this rank", and `views.force` makes each tuple
imply its guard. In a sum each table has its own guards; in a maximum they are shared.
"""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from scspl.core import SparseTable, Table
from scspl.core.palette import Palette
from scspl.encoding.costs import CostScale
from scspl.encoding.criteria import Criteria
from scspl.flat import expressions
from scspl.flat.direct_encoding import DirectEncoding
from scspl.flat.expressions import FALSE, TRUE, LinearExpression, count, of_literal, total
from scspl.flat.level_parts import LevelParts
from scspl.semirings import Level
from scspl.semirings.coding import Array


class ObjectiveExpression(NamedTuple):
    """An upper bound on one criterion's integer cost, which minimisation makes exact."""

    value: LinearExpression
    forbidden: int
    """A literal that is true if the criterion is `forbidden`. The value is then arbitrary."""
    steps: Sequence[int] = ()
    """For a maximum of ranks, the literals for "at least 1", "at least 2" and so on."""
    counts: Mapping[Level, LinearExpression] = {}
    """For a criterion with rounded costs, the exact number of tables that give each level."""


class _RankedPalette(NamedTuple):
    """A table's palette in one criterion. The arrays have an entry for each level."""

    costs: Array
    forbidden: Array
    """1 if the level is `forbidden` in this criterion but does not rule out the assignment."""
    ranks: Array
    """-1 if the level rules out the assignment. Those marked in `forbidden` rank highest."""
    rank_costs: list[int]
    """The cost of each rank above 0."""
    rank_levels: Sequence[Level]
    """For rounded costs, the level of each rank. Two ranks may then have the same cost."""


_RankedTables = list[tuple[Table | SparseTable, _RankedPalette]]


class ObjectiveBuilder:
    """Posts the hard part of every table, and builds the `expressions` of the criteria.

    With `by_tuples`, each tuple of a small table in a sum gets a Boolean. The linear relaxation is
    then tighter.
    """

    def __init__(
        self, parts: LevelParts[DirectEncoding], criteria: Criteria, by_tuples: bool
    ) -> None:
        self.parts, self.criteria, self.by_tuples = parts, criteria, by_tuples
        self.model, self.views = parts.model, parts.views
        self._ruled_out: dict[Palette, Array] = {}
        self._sample_numbers = {term.sample: 0 for term in parts.objective_terms}
        self._tables: list[tuple[int, Table | SparseTable]] = []
        for number, table in enumerate(parts.tables):
            if isinstance(table, Table) and table in self._sample_numbers:
                self._sample_numbers[table] = number
                continue
            self._tables.append((number, table))
            if table.levels not in self._ruled_out:
                self._ruled_out[table.levels] = criteria.forbidden(number)
            self.views.force(table, self._ruled_out[table.levels].astype(int), [FALSE])
        self.expressions = [self._expression(at, scale) for at, scale in enumerate(criteria.scales)]

    def _expression(self, criterion: int, scale: CostScale) -> ObjectiveExpression:
        costs = []
        for term in self.parts.objective_terms:
            if term.criterion == criterion:
                sample = scale.problem.constraints[self._sample_numbers[term.sample]]
                costs.append(term.scaled(*scale.costs(sample)[:2].tolist()))
        ranked: dict[tuple[Palette, int], _RankedPalette] = {}
        tables = []
        for number, table in self._tables:
            data = table.levels, id(table.codes if isinstance(table, Table) else table.row_codes)
            if data not in ranked:
                ranked[data] = self._ranked(number, table, scale)
            tables.append((table, ranked[data]))
        return self._sum(tables, costs) if scale.adds else self._maximum(tables, costs, scale.top)

    def _ranked(self, number: int, table: Table | SparseTable, scale: CostScale) -> _RankedPalette:
        """Rank the levels that the table uses: by cost, or by level if the costs are rounded."""
        projected = scale.problem.constraints[number]
        costs, ruled_out = scale.costs(projected), self._ruled_out[table.levels]
        forbidden = (costs >= scale.top) & ~ruled_out
        keys = costs = np.where(forbidden | ruled_out, 0, costs)
        levels: list[Level] = []
        if not scale.exact:
            levels = sorted(set(projected.palette), key=scale.semiring.sort_key)
            places = {level: place for place, level in enumerate(levels)}
            keys = np.where(forbidden | ruled_out, 0, [places[x] for x in projected.palette])
        codes = table.codes if isinstance(table, Table) else np.append(table.row_codes, 0)
        used_keys = np.union1d(keys[np.ravel(codes)], [0])
        ranks = np.where(forbidden, len(used_keys), used_keys.searchsorted(keys))
        cost_of = dict(zip(keys.tolist(), costs.tolist(), strict=True))
        return _RankedPalette(
            costs,
            forbidden.astype(int),
            np.where(ruled_out, -1, ranks),
            [cost_of[key] for key in used_keys[1:].tolist()],
            levels and [levels[key] for key in used_keys.tolist()],
        )

    def _ordered_booleans(self, size: int) -> range:
        """Booleans of which each implies the one before."""
        steps = self.model.booleans(size)
        for lower, higher in pairwise(steps):
            self.model.clause([lower, ~higher])
        return steps

    def _sum(self, tables: _RankedTables, costs: list[LinearExpression]) -> ObjectiveExpression:
        """Add the tables' costs, by tuple or by order-encoded rank, to the linear `costs`."""
        forbidden = self.model.boolean()
        indicators: dict[Level, list[LinearExpression]] = defaultdict(list)
        for table, ranked in tables:
            if isinstance(table, Table) and ranked.rank_costs and self._is_priced_by_tuple(table):
                literals, codes = self.views.tuples(table.scope), table.codes.ravel()
                cases = zip(literals, ranked.costs[codes].tolist(), strict=True)
                costs.append(expressions.one_of(cases))
                for literal, rank in zip(literals, ranked.ranks[codes].tolist(), strict=True):
                    if 0 <= rank < len(ranked.rank_levels):
                        indicators[ranked.rank_levels[rank]].append(of_literal(literal))
                self.views.force(table, ranked.forbidden, [forbidden])
                continue
            guards = self._ordered_booleans(len(ranked.rank_costs))
            increments = (b - a for a, b in pairwise([0, *ranked.rank_costs]))
            summands = zip(increments, map(of_literal, guards), strict=True)
            costs.append(expressions.weighted(summands))
            self.views.force(table, ranked.ranks, [*guards, forbidden])
            if ranked.rank_levels:
                by_rank = self._rank_indicators(table, ranked, guards)
                for level, indicator in zip(ranked.rank_levels, by_rank, strict=True):
                    indicators[level].append(indicator)
        counts = {level: total(summands) for level, summands in indicators.items()}
        return ObjectiveExpression(total(costs), forbidden, (), counts)

    def _is_priced_by_tuple(self, table: Table) -> bool:
        is_unary = table.size == max(table.shape, default=1)
        return is_unary or (self.by_tuples and table.size <= self.model.sizes.tuples)

    def _rank_indicators(
        self, table: Table | SparseTable, ranked: _RankedPalette, guards: range
    ) -> list[LinearExpression]:
        """Make each guard false unless the table reaches its rank. The result has an expression
        for each rank, which is 1 if the table has that rank, and otherwise 0."""
        downwards = np.where(ranked.ranks < 0, -1, np.maximum(0, len(guards) - ranked.ranks))
        self.views.force(table, downwards, [~guard for guard in reversed(guards)])
        return [a.minus(b) for a, b in pairwise(map(of_literal, [TRUE, *guards, FALSE]))]

    def _maximum(
        self, tables: _RankedTables, costs: list[LinearExpression], top: int
    ) -> ObjectiveExpression:
        """With only tables, the maximum is order-encoded. With linear costs, it is an integer."""
        model = self.model
        steps = self._ordered_booleans(1 if costs else top)
        largest = model.integer(top - 1) if costs else count(steps)
        at_least, forbidden = {} if costs else dict(enumerate(steps, 1)), steps[-1]
        for table, ranked in tables:
            for rank in ranked.rank_costs:
                if rank not in at_least:
                    at_least[rank] = model.boolean()
                    model.linear(largest, [(rank, top)], (at_least[rank],))
            guards = [at_least[rank] for rank in ranked.rank_costs]
            self.views.force(table, ranked.ranks, [*guards, forbidden])
        for cost in costs:
            model.at_most(cost, largest, (~forbidden,) if len(self.criteria.scales) > 1 else ())
        return ObjectiveExpression(largest, forbidden, () if costs else steps)
