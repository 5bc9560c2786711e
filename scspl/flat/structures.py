"""Flatten a problem's constraints of every class in the direct encoding.

Files and programs may give `Linear` and `AllDifferent` constraints in place of formulas.
"""

import itertools
import math
from bisect import bisect_right
from collections import Counter
from collections.abc import Hashable, Iterable, Sequence
from typing import TypeAlias

import numpy as np

from scspl.base import limits
from scspl.base.errors import UnsupportedError
from scspl.base.numbers import INF, is_finite
from scspl.core import AllDifferent, Constraint, Linear, SparseTable, Table, Variable
from scspl.core.expressions.formula import Expression
from scspl.flat.constraints import Enforcement
from scspl.flat.direct_encoding import DirectEncoding
from scspl.flat.expressions import LinearExpression, count, one_of, total
from scspl.flat.levels import LevelFlattener
from scspl.flat.model import FlatModel
from scspl.semirings import Level

DirectFlattener: TypeAlias = LevelFlattener[DirectEncoding]


def add_constraint(parts: DirectFlattener, constraint: Constraint) -> None:
    if isinstance(constraint, Table | SparseTable):
        parts.tables.append(constraint)
    elif isinstance(constraint, Expression):
        parts.add_formula(constraint)
    elif isinstance(constraint, Linear):
        pairs = zip(constraint.scope, constraint.weights, strict=True)
        summands = (_summand(parts.views, v, weights.tolist()) for v, weights in pairs)
        _add_step_function(parts, total(summands), constraint.steps, constraint.levels)
    elif isinstance(constraint, AllDifferent):
        _add_all_different(parts, constraint)
    elif constraint.size <= parts.model.sizes.function:
        parts.tables.append(constraint.table())
    else:
        raise UnsupportedError(
            f"would have to call the Python function of `{constraint.name}` for each of "
            f"{limits.count(constraint.size)} tuples, which is too many"
        )


def _summand(views: DirectEncoding, variable: Variable, weights: list[int]) -> LinearExpression:
    gaps = {b - a for a, b in itertools.pairwise(weights)}
    if len(gaps) == 1 and not views.has_literals(variable):
        return views.position(variable).times(gaps.pop()).plus(weights[0])
    return views.function(variable, weights)


def _add_step_function(
    parts: DirectFlattener, value: LinearExpression, steps: Sequence[int], levels: Sequence[Level]
) -> None:
    """The level is `levels[k]`, where k counts the steps that are at or below the value. A new
    variable says between which two steps the value lies."""
    starts, ends = [-INF, *steps], [*(step - 1 for step in steps), INF]
    reachable = range(bisect_right(steps, value.low), bisect_right(steps, value.high) + 1)
    allowed = [k for k in reachable if levels[k] != parts.semiring.zero]
    parts.model.linear(value, [(starts[k], ends[k]) for k in allowed])
    if len({levels[k] for k in allowed}) <= 1:
        parts.add_constant(levels[allowed[0]] if allowed else parts.semiring.zero)
        return
    segment = Variable("", range(len(allowed)))
    for sign, edges, bound in ((1, starts, value.low), (-1, ends, value.high)):
        finite_edges = [edge if is_finite(edge := edges[k]) else bound for k in allowed]
        limit = parts.views.function(segment, finite_edges)
        parts.model.at_most(limit.times(sign), value.times(sign))
    parts.add_table((segment,), [levels[k] for k in allowed], np.arange(len(allowed)))


def _literals_by_key(items: Iterable[Iterable[tuple[Hashable, int]]]) -> dict[Hashable, list[int]]:
    by_key: dict[Hashable, list[int]] = {}
    for item in items:
        for key, literal in item:
            by_key.setdefault(key, []).append(literal)
    return by_key


def post_distinct_keys(
    model: FlatModel, items: Sequence[Iterable[tuple[Hashable, int]]], enforcement: Enforcement = ()
) -> None:
    """Require that no two items have the same key. An item is a list of keys with literals, of
    which exactly one is true."""
    by_key = _literals_by_key(items)
    if len(by_key) < len(items):
        model.clause(~literal for literal in enforcement)
    is_permutation = len(by_key) == len(items)
    for literals in by_key.values():
        if enforcement:
            model.linear(count(literals), [(int(is_permutation), 1)], enforcement)
        else:
            model.at_most_one(literals, exactly=is_permutation)


def _add_all_different(parts: DirectFlattener, constraint: AllDifferent) -> None:
    levels, model = constraint.levels, parts.model
    items = [
        list(zip(keys.tolist(), parts.views.literals(variable), strict=True))
        for variable, keys in zip(constraint.scope, constraint.keys, strict=True)
    ]
    if len(levels) == 1 or levels[1] == parts.semiring.zero:
        parts.add_constant(levels[0])
        post_distinct_keys(model, items if len(levels) > 1 else [])
        return

    def clashes(repeats: int) -> int:
        return math.comb(repeats + 1, 2) if constraint.measure == "pairs" else repeats

    by_key, clash_counts = _literals_by_key(items), []
    candidates = Counter(key for item in items for key in dict(item))
    for key, literals in by_key.items():
        # A new variable counts the items that have this key, after the first.
        repeats = list(enumerate(parts.views.literals(Variable("", range(candidates[key])))))
        model.at_most(count(literals), one_of((literal, k + 1) for k, literal in repeats))
        clash_counts.append(one_of((literal, clashes(k)) for k, literal in repeats))
    # The pigeonhole bound, which a search is slow to find: at best the items are spread evenly.
    quotient, rest = divmod(max(0, len(items) - len(by_key)), len(by_key))
    fewest = rest * clashes(quotient + 1) + (len(by_key) - rest) * clashes(quotient)
    all_clashes = total(clash_counts)
    model.linear(all_clashes, [(fewest, INF)])
    bounded = all_clashes.within(min(fewest, all_clashes.high), INF)
    _add_step_function(parts, bounded, range(1, len(levels)), levels)
