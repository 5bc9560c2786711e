"""The max-min problem within a `leximin` problem: only the worst outcome counts.

Every `leximin` optimum is optimal there too, and the solvers for max-min problems are far quicker.
So its optimum is a good first solution, and its bound is a bound on the worst level.
"""

from collections.abc import Sequence

from scspl.base.numbers import INF
from scspl.base.resumable import Resumable
from scspl.core import Constraint, Problem, Table
from scspl.core.constraint import Relabelling
from scspl.core.expressions.formula import Expression
from scspl.core.expressions.terms import Term
from scspl.encoding.criteria import components
from scspl.semirings import Level, Leximin
from scspl.solvers.leximin.outcomes import LeximinOutcomes
from scspl.solvers.search import Method, Search


def solve_worst_level(
    search: Search,
    outcomes: LeximinOutcomes,
    solve: Method,
    settled: Sequence[Level] = (),
    held: Sequence[Constraint] = (),
) -> Resumable[None]:
    """Optimise the worst outcome of criterion number `len(settled)`. `settled` has the optimal
    levels of the earlier criteria, and the weighted constraints `held` preserve those levels."""
    at, semiring = len(settled), search.semiring
    criterion = outcomes.criteria[at]
    assert isinstance(criterion, Leximin)

    def relay(child: Search) -> None:
        search.rescore(child, quietly=False)
        if child.bound != criterion.base.zero:
            rest = components(semiring, semiring.top)[at + 1 :]
            bound = (*settled, criterion.of([child.bound]), *rest)
            search.tighten(bound if semiring.factors else bound[0])

    child = search.child(_max_min_problem(search.problem, outcomes, at, held), relay=relay)
    # The child's trace and warnings would mislead, as they are about another problem.
    child.listener, child.warnings = None, []
    for values in search.archive.witnesses()[:1]:
        child.offer(values)
    child.tighten(child.problem.optimistic())
    if not (yield from child.attempt(solve)):
        return
    if child.best is not None:
        child.tighten(child.best)
    elif not settled:
        search.tighten(semiring.zero)


def _max_min_problem(
    problem: Problem, outcomes: LeximinOutcomes, at: int, held: Sequence[Constraint]
) -> Problem:
    base, zero = outcomes.bases[at], INF if held else problem.semiring.zero
    crisp = Relabelling(lambda level: base.zero if level == zero else base.one)
    constraints = [constraint.relabelled(crisp) for constraint in held or outcomes.crisp]
    for outcome in outcomes.of[at]:
        source, value = outcome
        if isinstance(source, Table):
            levels = list(map(base.level, outcome.palette))
            constraints.append(Table.compact(source.scope, levels, source.codes, source.origin))
        elif type(value) is Term:
            total = value.type.total and getattr(source, "total", True)
            context = outcomes.context(base, source)
            constraints.append(Expression(value, context, source.origin, total=total))
        else:
            constraints.append(Table.constant(base.level(value)))
    return Problem(base, problem.variables, constraints, checked=True)
