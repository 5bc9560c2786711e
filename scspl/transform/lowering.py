"""Replaces the constraints that a solver does not take, with the help of auxiliary variables.

Formulas become tables, `Linear` and `AllDifferent` constraints. Then the all-different constraints
that the solver does not take are decomposed, and after them the linear constraints.
"""

from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Sequence
from functools import partial
from typing import Any, TypeAlias
from weakref import WeakKeyDictionary

from scspl.base.budget import check_time
from scspl.core import AllDifferent, Constraint, Linear, Origin, Problem
from scspl.core.constraint import Computed
from scspl.core.expressions.formula import Expression
from scspl.flat.expressions import FALSE
from scspl.semirings import BOOLEAN, Semiring
from scspl.transform import sizes
from scspl.transform.auxiliaries import Auxiliaries
from scspl.transform.clashes import as_counters, as_pairs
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
        yield AllDifferent, partial(as_counters, auxiliaries)
        yield Linear, partial(as_bounds, auxiliaries)
    else:
        yield AllDifferent, partial(_table_or, partial(as_pairs, auxiliaries))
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
    """The formula's pieces, or the formula itself if it has no smaller form."""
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
