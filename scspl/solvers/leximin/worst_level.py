"""The max-min problem within a `leximin` problem: only the worst outcome counts.

Every `leximin` optimum is optimal there too, and the solvers for max-min problems are far quicker.
So its optimum is a good first solution, and its bound is a bound on the worst level.
"""

from functools import partial

from scspl.base.resumable import Resumable, until
from scspl.core import Constraint, Problem, Table
from scspl.core.constraint import Relabelling
from scspl.core.expressions.formula import Expression
from scspl.core.expressions.terms import Operand, Term, level_operand
from scspl.encoding.criteria import components
from scspl.semirings import Lex, Leximin
from scspl.solvers.leximin.outcomes import NOWHERE, Outcomes
from scspl.solvers.search import Method, Search


def solve_worst_level(search: Search, outcomes: Outcomes, solve: Method) -> Resumable[None]:
    """With a time limit this ends early, so that the later levels get a share of the time."""
    at = next(k for k, own in enumerate(outcomes.criteria) if isinstance(own, Leximin))
    criterion, semiring = outcomes.criteria[at], search.semiring
    assert isinstance(criterion, Leximin)

    def relay(child: Search) -> None:
        if child.latest:
            search.offer(child.latest[0])
        *before, worst = components(child.semiring, child.bound)
        if child.bound != child.semiring.zero and worst != criterion.base.zero:
            bound = (*before, criterion.of([worst]), *components(semiring, semiring.top)[at + 1 :])
            search.tighten(bound if semiring.factors else bound[0])

    child = search.child(_max_min_problem(search.problem, outcomes, at), relay=relay)
    # Its levels are not the model's, and its slow solvers say nothing about the whole run.
    child.listener, child.warnings = None, []
    for values in search.archive.witnesses()[:1]:
        child.offer(values)
    child.tighten(child.problem.optimistic())
    reserved = search.budget.remaining * (1 - search.tuning.worst_level_share)
    if (yield from until(child.attempt(solve), lambda: search.budget.remaining < reserved)):
        if child.best is None:
            search.tighten(semiring.zero)
        else:
            child.tighten(child.best)


def _max_min_problem(problem: Problem, outcomes: Outcomes, last: int) -> Problem:
    """The criteria before `last` as they are, and the worst outcome of that criterion."""
    bases = outcomes.bases[: last + 1]
    semiring, zero = Lex(*bases) if last else bases[0], problem.semiring.zero
    neutral = [level_operand(base.one) for base in bases]

    def embedded(at: int, leaf: Operand) -> Operand:
        parts = [*neutral[:at], leaf, *neutral[at + 1 :]]
        return outcomes.maker.value(NOWHERE, "tuple", *parts) if last else leaf

    crisp = Relabelling(lambda level: semiring.zero if level == zero else semiring.one)
    constraints: list[Constraint] = [own.relabelled(crisp) for own in outcomes.crisp]
    for at in range(last + 1):
        for outcome in outcomes.of[at]:
            source = outcome.source
            if isinstance(source, Table):
                levels = [semiring.level(embedded(at, own)) for own in outcome.palette]
                constraints.append(Table.compact(source.scope, levels, source.codes, source.origin))
            elif type(term := outcomes.term(outcome, partial(embedded, at))) is Term:
                setting = outcomes.setting(semiring, source)
                sound = term.type.total and getattr(source, "sound", True)
                constraints.append(Expression(term, setting, source.origin, sound=sound))
            else:
                constraints.append(Table.constant(semiring.level(term)))
    return Problem(semiring, problem.variables, constraints, checked=True)
