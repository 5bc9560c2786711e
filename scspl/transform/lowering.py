"""Replaces the constraints that a solver does not take, with the help of auxiliary variables.

Formulas become tables, `Linear` and `AllDifferent` constraints. Then the all-different constraints
that the solver does not take are decomposed, and after them the linear constraints.
"""

import itertools
import math
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Sequence
from functools import partial
from typing import Any, TypeAlias
from weakref import WeakKeyDictionary

import numpy as np

from scspl.base import limits
from scspl.base.budget import check_time
from scspl.core import AllDifferent, Constraint, Linear, Origin, Problem, Table, Variable
from scspl.core.constraint import Computed
from scspl.core.expressions.formula import Expression
from scspl.flat.expressions import FALSE
from scspl.semirings import BOOLEAN, Semiring
from scspl.semirings.coding import Array
from scspl.transform import sizes
from scspl.transform.auxiliaries import Auxiliaries
from scspl.transform.from_flat import FlatAdapter
from scspl.transform.linear_sums import LinearDecomposer, as_bounds
from scspl.transform.splitting import is_total
from scspl.transform.takes import Takes

_Pass: TypeAlias = Callable[[Any], list[Constraint]]

_CACHE: WeakKeyDictionary[Problem, dict[Takes, Problem]] = WeakKeyDictionary()


def with_auxiliaries(problem: Problem, takes: Takes) -> Problem:
    cached = _CACHE.setdefault(problem, {})
    if takes not in cached:
        auxiliaries, constraints = Auxiliaries(problem), problem.constraints
        for kind, decompose in _passes(auxiliaries, takes):
            pieces: list[Constraint] = []
            for constraint in constraints:
                if isinstance(constraint, kind) and not takes.covers(constraint, problem.semiring):
                    check_time()
                    pieces += _attributed(decompose(constraint), constraint.origin)
                else:
                    pieces.append(constraint)
            constraints = tuple(pieces)
        cached[takes] = auxiliaries.problem_of(constraints)
    return cached[takes]


def _passes(auxiliaries: Auxiliaries, takes: Takes) -> Iterator[tuple[type[Constraint], _Pass]]:
    if Takes.FORMULAS not in takes:
        yield Computed, partial(_flattened, _adapters(auxiliaries))
    if takes & (Takes.LINEAR | Takes.BOUNDS):
        yield AllDifferent, partial(_as_counters, auxiliaries)
        yield Linear, partial(as_bounds, auxiliaries)
    else:
        yield AllDifferent, partial(_table_or, partial(_as_pairs, auxiliaries))
        yield Linear, partial(_table_or, LinearDecomposer(auxiliaries).tables)


def _attributed(pieces: Iterable[Constraint], origin: Origin) -> list[Constraint]:
    return [piece.moved(piece.scope, origin) for piece in pieces]


def _adapters(auxiliaries: Auxiliaries) -> dict[Semiring, FlatAdapter]:
    """Flatten the formulas, in one flat model for each ambient semiring (the semiring that gives
    `neutral` and `forbidden` their values)."""
    groups: dict[Semiring, list[Expression]] = defaultdict(list)
    for constraint in auxiliaries.problem.constraints:
        if isinstance(constraint, Expression):
            groups[constraint.context.ambient].append(constraint)
    return {ambient: FlatAdapter(auxiliaries, group) for ambient, group in groups.items()}


def _flattened(adapters: dict[Semiring, FlatAdapter], formula: Computed) -> list[Constraint]:
    """The constraints that replace the formula, or the formula if it has no smaller form."""
    if isinstance(formula, Expression):
        return adapters[formula.context.ambient].pieces.get(formula, [formula])
    is_small = sizes.within(formula.scope, sizes.current().totals)
    return [formula.table() if is_small else formula]


def _table_or(decompose: _Pass, constraint: Constraint) -> list[Constraint]:
    limit = sizes.current().pair if len(constraint.scope) <= 2 else sizes.current().unchained
    return [constraint.table()] if sizes.within(constraint.scope, limit) else decompose(constraint)


def undefined_assignments(problem: Problem) -> Sequence[Problem]:
    """Crisp problems whose solutions make a formula undefined. See `transform.where_undefined`."""
    if all(map(is_total, problem.constraints)):
        return []
    auxiliaries, constraints = Auxiliaries(problem), list[Constraint]()
    adapters = _adapters(auxiliaries)
    for constraint in problem.constraints:
        if isinstance(constraint, Expression):
            pieces = adapters[constraint.context.ambient].pieces.get(constraint, [])
            constraints += _attributed(pieces, constraint.origin)
        else:
            constraints.append(constraint)
    problems = []
    for adapter in adapters.values():
        if set(adapter.undefined) - {FALSE}:
            some = _attributed(adapter.clause(adapter.undefined), Origin("some undefined formula"))
            soft = auxiliaries.problem_of([*constraints, *some])
            problems.append(soft.relabelled(BOOLEAN, lambda x: bool(x != problem.semiring.zero)))
    return problems


def _as_pairs(auxiliaries: Auxiliaries, constraint: AllDifferent) -> list[Constraint]:
    """A constraint for each pair of variables. If the level is not the product of the pairs'
    levels, the result is that of `_as_counters`."""
    zero, one = auxiliaries.crisp
    clash = constraint.clash_level(auxiliaries.semiring)
    if clash is None or (constraint.measure != "pairs" and clash != zero):
        return _as_counters(auxiliaries, constraint)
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


def _as_counters(auxiliaries: Auxiliaries, constraint: AllDifferent) -> list[Constraint]:
    """For each key, a new variable counts the variables that have it, after the first.

    Each value has an integer *key*, and variables *clash* if their keys are equal. `levels[k]` is
    the level for k clashes, and the last level also applies to more.
    """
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
    even_keys = np.arange(len(constraint.scope)) % len(indicators)
    last = len(constraint.levels) - 1
    fewest = min(constraint.clashes(np.bincount(even_keys)), last)
    levels = [zero if k < fewest else level for k, level in enumerate(constraint.levels)]
    if not clashes:
        return [Table.constant(levels[0])]
    return [*pieces, Linear(clashes, clashes.values(), range(1, last + 1), levels)]
