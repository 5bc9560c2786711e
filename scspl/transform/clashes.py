"""Decompose a soft all-different constraint into binary constraints, or into linear constraints.

Each value has an integer *key*, and variables *clash* if their keys are equal. `levels[k]` is the
level for k clashes, and the last level also applies to more.
"""

import itertools
import math
from collections import defaultdict

import numpy as np

from scspl.base import limits
from scspl.base.budget import check_time
from scspl.core import AllDifferent, Constraint, Linear, Table, Variable
from scspl.semirings.coding import Array
from scspl.transform import sizes
from scspl.transform.auxiliaries import Auxiliaries


def as_pairs(auxiliaries: Auxiliaries, constraint: AllDifferent) -> list[Constraint]:
    """A constraint for each pair of variables. If the level is not the product of the pairs'
    levels, the result is that of `as_counters`."""
    zero, one = auxiliaries.crisp
    clash = constraint.clash_level(auxiliaries.semiring)
    if clash is None or (constraint.measure != "pairs" and clash != zero):
        return as_counters(auxiliaries, constraint)
    members = list(zip(constraint.scope, constraint.keys, strict=True))
    limits.check("rows", math.comb(len(members), 2), f"writing `{constraint.name}` as tables")
    pieces: list[Constraint] = []
    for (x, x_keys), (y, y_keys) in itertools.combinations(members, 2):
        check_time()
        if sizes.within([x, y], sizes.current().forced):
            pieces.append(auxiliaries.table([x, y], (one, clash), x_keys[:, None] == y_keys))
        else:
            weights = map(auxiliaries.shared, (x_keys.astype(np.int64), -y_keys.astype(np.int64)))
            pieces.append(Linear([x, y], weights, (0, 1), (one, clash, one)))
    return pieces


def as_counters(auxiliaries: Auxiliaries, constraint: AllDifferent) -> list[Constraint]:
    """For each key, a new variable counts the variables that have it, after the first."""
    zero, one = auxiliaries.crisp
    indicators: dict[int, dict[Variable, Array]] = defaultdict(dict)
    for variable, keys in zip(constraint.scope, constraint.keys, strict=True):
        for key in np.unique(keys).tolist():
            indicators[key][variable] = auxiliaries.shared((keys == key).astype(np.int64))
    pieces: list[Constraint] = []
    clashes: dict[Variable, list[int]] = {}
    for has_key in indicators.values():
        if len(has_key) > 1:
            counter, repeats = auxiliaries.new(len(has_key)), np.arange(len(has_key))
            scope, marks = [*has_key, counter], list(has_key.values())
            # The count is at most repeats + 1, and at least that if there are repeats.
            pieces.append(Linear(scope, [*marks, -repeats], [2], (one, zero)))
            pieces.append(Linear(scope, [*marks, -(repeats + 1) * (repeats > 0)], [0], (zero, one)))
            clashes[counter] = [constraint.clashes(np.array([count + 1])) for count in repeats]
    # The pigeonhole bound, which a search is slow to find: at best the keys are used evenly.
    even_counts = np.bincount(np.arange(len(constraint.scope)) % len(indicators))
    last = len(constraint.levels) - 1
    fewest = min(constraint.clashes(even_counts), last)
    levels = [zero if k < fewest else level for k, level in enumerate(constraint.levels)]
    if not clashes:
        return [Table.constant(levels[0])]
    return [*pieces, Linear(clashes, clashes.values(), range(1, last + 1), levels)]
