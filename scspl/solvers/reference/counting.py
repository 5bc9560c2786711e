"""Counts solutions after bucket elimination, to refuse a list that exceeds the `rows` limit."""

import math

import numpy as np

from scspl.base import limits
from scspl.base.resumable import finish
from scspl.core.factors import Factor
from scspl.core.graph import Elimination
from scspl.semirings import Form
from scspl.solvers.reference.descent import BucketSearch

_MAX_COUNT = 1e15
"""Counts saturate here, so that floats hold them exactly."""


def refuse_too_many(tree: BucketSearch, order: Elimination) -> None:
    search, most = tree.search, limits.get("rows")
    goal, semiring = search.goal, search.semiring
    large = order.largest > search.tuning.counted_bucket
    if not semiring.total or large or search.problem.space <= most:
        return
    # `top` lists any allowed assignment. Those can be counted only without zero divisors.
    countable = search.archive.cutoff.level == semiring.zero and not semiring.zero_divisors
    if (goal.all or (countable and (goal.top or 0) > most)) and _rows(tree, order) > most:
        raise limits.exceeded("rows", "listing every solution")


def _rows(tree: BucketSearch, order: Elimination) -> int:
    """A lower bound on the number of solutions to list, exact if × is cancellative or idempotent.
    In each bucket, `good` marks the tuples that a listed solution may use, and `ways` counts their
    extensions to the variables of interest (`tree.kept`) that were eliminated earlier."""
    search, coding, (_, (best,)) = tree.search, tree.coding, finish(tree.root())
    if not search.admits(best):
        return 0
    counts: dict[int, Factor] = {}
    kept = (at for at in order.order if at in tree.kept)
    for variable, scope, levels, message in tree.tables(kept):
        if not search.goal.all:
            good = levels != coding.zero
        elif search.semiring.form is Form.MAX_MIN:
            good = coding.leq(coding.encode([best]).reshape(()), levels)
        else:
            good = levels == message.spread(scope)
        ways = good * np.ones([search.problem.sizes[at] for at in scope])
        for child in tree.kept.intersection(tree.buckets[variable].messages):
            ways = np.minimum(ways * counts[child].spread(scope), _MAX_COUNT)
        counts[variable] = Factor(message.scope, np.asarray(ways.sum(scope.index(variable))))
    roots = tree.kept.intersection(tree.buckets[None].messages)
    return math.prod(int(counts[root].array) for root in roots)
