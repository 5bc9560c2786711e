"""Chains the passes that add variables. Each leaves only what the later ones can take apart."""

from collections.abc import Callable, Iterable, Iterator
from functools import partial
from typing import Any
from weakref import WeakKeyDictionary

from scspl.base.budget import check_time
from scspl.core import AllDifferent, Constraint, Linear, Origin, Problem
from scspl.core.constraint import Computed
from scspl.core.expressions.formula import Expression
from scspl.semirings import BOOLEAN
from scspl.transform import sizes
from scspl.transform.auxiliaries import Auxiliaries, TooWideError
from scspl.transform.bounds import as_bounds
from scspl.transform.chains import Chainer
from scspl.transform.clashes import Clashes
from scspl.transform.splitting import is_total
from scspl.transform.takes import Takes
from scspl.transform.unfolding.levels import Unfolder

_DONE: WeakKeyDictionary[Problem, dict[Takes, Problem]] = WeakKeyDictionary()


def with_auxiliaries(problem: Problem, takes: Takes) -> Problem:
    done = _DONE.setdefault(problem, {})
    if takes not in done:
        auxiliaries = Auxiliaries(problem)
        constraints = list(problem.constraints)
        for kind, rewrite in _passes(auxiliaries, takes):
            constraints = list(_rewritten(constraints, kind, rewrite, auxiliaries, takes))
        done[takes] = Problem(problem.semiring, auxiliaries.variables, constraints, checked=True)
    return done[takes]


def _passes(
    auxiliaries: Auxiliaries, takes: Takes
) -> Iterator[tuple[type[Constraint], Callable[[Any], list[Constraint]]]]:
    yield Computed, partial(_unfolded, Unfolder(auxiliaries))
    if takes & (Takes.LINEAR | Takes.BOUNDS):
        yield AllDifferent, Clashes(auxiliaries).by_counters
        yield Linear, partial(as_bounds, auxiliaries)
    else:
        yield AllDifferent, partial(_whole_or, Clashes(auxiliaries).by_pairs)
        yield Linear, partial(_whole_or, Chainer(auxiliaries).pieces)


def _rewritten(
    constraints: Iterable[Constraint],
    kind: type[Constraint],
    rewrite: Callable[[Any], list[Constraint]],
    auxiliaries: Auxiliaries,
    takes: Takes,
) -> Iterator[Constraint]:
    for constraint in constraints:
        if isinstance(constraint, kind) and not takes.covers(constraint, auxiliaries.semiring):
            check_time()
            yield from auxiliaries.released(rewrite(constraint), constraint.origin)
        else:
            yield constraint


def _unfolded(unfolder: Unfolder, formula: Computed) -> list[Constraint]:
    if isinstance(formula, Expression):
        try:
            return unfolder.pieces(formula)
        except TooWideError:
            return [formula]
    small = sizes.within(formula.scope, sizes.current().totals)
    return [formula.table() if small else formula]


def _whole_or(
    decompose: Callable[[Any], list[Constraint]], constraint: Constraint
) -> list[Constraint]:
    own = sizes.current()
    if sizes.within(constraint.scope, own.pair if len(constraint.scope) <= 2 else own.unchained):
        return [constraint.table()]
    return decompose(constraint)


def with_a_failure(problem: Problem) -> Problem | None:
    """See `transform.failing`."""
    if all(map(is_total, problem.constraints)):
        return None
    auxiliaries, constraints = Auxiliaries(problem), list[Constraint]()
    unfolder, doubts = Unfolder(auxiliaries), []
    for constraint in problem.constraints:
        unfolder.failures.clear()
        if not isinstance(constraint, Expression):
            constraints.append(constraint)
        elif (pieces := _unfolded(unfolder, constraint)) != [constraint]:
            constraints += auxiliaries.released(pieces, constraint.origin)
            doubts += [] if constraint.total else unfolder.failures
    rows = unfolder.rows
    if not (count := rows.count(doubts)).high:
        return None
    if not count.low:
        constraints += auxiliaries.released([rows.row(count.plus(-1))], Origin("some failure"))
    whole = Problem(problem.semiring, auxiliaries.variables, constraints, checked=True)
    return whole.relabelled(BOOLEAN, lambda level: bool(level != problem.semiring.zero))
