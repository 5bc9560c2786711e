"""From the optimum of rounded logarithms to the optimum of the exact products."""

from collections.abc import Callable, Sequence
from fractions import Fraction

import numpy as np

from scspl.base.errors import warning
from scspl.core import Table
from scspl.semirings import Level
from scspl.solvers.backends.criteria import Criterion
from scspl.solvers.backends.engine import Engine, Found, Query
from scspl.solvers.backends.flat import Ban, Flat, Row
from scspl.solvers.search import Search

ROUNDS = 32
"""How many near ties are looked at before the proof is given up."""
_PRODUCTS = 50_000
"""How many multiplications may go into finding the next better level."""


def settle(
    engine: Engine, search: Search, query: Query, found: Found, bounded: Callable[[int], None]
) -> bool:
    """`found` is optimal for the last criterion's rounded costs. Look for what rounding hid."""
    criterion, flat = engine.criteria[-1], query.flat
    pairs = zip(criterion.costs, _codes(flat, found.values), strict=True)
    least = sum(int(costs[code]) for costs, code in pairs)
    bounded(least)
    better = _next_level(criterion, found.levels[-1])
    if better is not None and criterion.ceiling(better, ties=True) <= least:
        return True
    limit = query.limits[-1]
    for _ in range(ROUNDS):
        flat, limit = _beyond(flat, criterion, found.values), min(limit, found.point[-1])
        query = query._replace(flat=flat, limits=(*query.limits[:-1], limit))
        if (rival := engine.minimise(search, query)) is None:
            return True
        found = rival
    search.warnings.append(
        warning(
            "near-ties",
            f"{engine.library} works on rounded logarithms, and too many assignments tie or "
            "nearly tie with its best to prove that none is better",
            "`auto` compares them exactly",
        )
    )
    return False


def _codes(flat: Flat, values: Sequence[int]) -> list[int]:
    return [
        int(table.codes_at([np.asarray(values[at]) for at in scope]))
        for table, scope in zip(flat.tables, flat.scopes, strict=True)
    ]


def _next_level(criterion: Criterion, level: Level) -> Level | None:
    """Nothing lies between `level` and this better one. None if it takes too long to find.

    Every level is the ideal one times some losses; where these are few, so are their products.
    """
    ideal = criterion.problem.optimistic()
    palettes = {id(c.levels): c.levels or () for c in criterion.problem.constraints}.values()
    if sum(map(len, palettes)) > _PRODUCTS:
        return None
    shares = {Fraction(x) / best for own in palettes for best in [max(own)] for x in own if x}
    losses, target = sorted(shares - {1}, reverse=True), Fraction(level) / ideal
    if target == 1:
        return 2 * ideal
    reached, fresh, work = {Fraction(1)}, [Fraction(1)], 0
    while fresh:
        share = fresh.pop()
        for loss in losses:
            work += 1 + share.denominator.bit_length() // 256
            if work > _PRODUCTS:
                return None
            if (product := share * loss) <= target:
                break
            if product not in reached:
                reached.add(product)
                fresh.append(product)
    return min(reached) * ideal


def _beyond(flat: Flat, criterion: Criterion, values: Sequence[int]) -> Flat:
    """Only the assignments to which some table gives a better level than it gives to this one."""
    sizes, bans = list(flat.sizes), list(flat.bans)
    terms: dict[int, list[int]] = {}
    for table, scope, code in zip(
        criterion.problem.constraints, flat.scopes, _codes(flat, values), strict=True
    ):
        levels = table.levels or ()
        better = np.array([level > levels[code] for level in levels])
        if not better.any():
            continue
        if isinstance(table, Table):  # A new variable may be 1 only where the table does better.
            mask = ~better[table.codes]
            bans.append(Ban([*scope, len(sizes)], np.stack([np.zeros_like(mask), mask], axis=-1)))
            terms[len(sizes)] = [0, 1]
            sizes.append(2)
        else:  # To do better, it must at least change.
            terms |= {at: [int(v != values[at]) for v in range(sizes[at])] for at in scope}
    row = Row(list(terms), list(terms.values()), 1)
    return flat._replace(sizes=sizes, bans=bans, rows=[*flat.rows, row])
