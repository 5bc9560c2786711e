"""From the optimum of rounded logarithms to the optimum of the exact products."""

from collections.abc import Callable, Sequence

import numpy as np

from scspl.base.errors import warning
from scspl.core import Table
from scspl.encoding.gaps import next_level
from scspl.solvers.external.criteria import Criterion
from scspl.solvers.external.engine import Engine, Found, Query
from scspl.solvers.external.flat import Ban, Flat, Row
from scspl.solvers.search import Search

ROUNDS = 32
"""How many near ties are looked at before the proof is given up."""


def settle(
    engine: Engine, search: Search, query: Query, found: Found, bounded: Callable[[int], None]
) -> bool:
    """`found` is optimal for the last criterion's rounded costs. Look for what rounding hid."""
    criterion, flat = engine.criteria[-1], query.flat
    pairs = zip(criterion.costs, _codes(flat, found.values), strict=True)
    least = sum(int(costs[code]) for costs, code in pairs)
    bounded(least)
    better = next_level(criterion.problem, found.levels[-1])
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
