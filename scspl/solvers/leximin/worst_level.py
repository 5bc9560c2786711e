"""Finds a good first solution of a `leximin` problem, by optimising only its worst outcome.

A `leximin` level is a sorted list, and an *outcome* is a function that gives one element of that
list. If only the worst outcome counts, the problem is a max-min problem, which is far quicker to
solve. A bound for the max-min problem is also a bound on the first element of the `leximin` level.

In a `lex`, `at` is the index of the first `leximin` criterion. The earlier criteria are optimised
before it, by a series of weighted problems (`Stages`).
"""

from collections.abc import Iterator, Sequence

from scspl.base.numbers import INF
from scspl.base.resumable import Resumable, until
from scspl.core import Constraint, Problem, Table
from scspl.core.constraint import Relabelling
from scspl.core.expressions.formula import Expression
from scspl.core.expressions.terms import Term
from scspl.encoding.criteria import components
from scspl.semirings import Level, Leximin
from scspl.solvers.leximin.outcomes import LeximinOutcomes
from scspl.solvers.leximin.plan import analysed
from scspl.solvers.leximin.stages import Prepare, Stages
from scspl.solvers.search import Method, Search


def worst_level_first(search: Search, prepare: Prepare, solve: Method) -> Resumable[None]:
    """Offer solutions and bounds to the search. `prepare` and `solve` are the methods of the solver
    for the subproblems. With a time limit this ends early, to leave time for the other outcomes."""
    (outcomes, plan), tuning = analysed(search.problem), search.tuning
    if outcomes is None:
        return
    at = next(k for k, criterion in enumerate(outcomes.criteria) if isinstance(criterion, Leximin))
    is_wide = max(search.problem.sizes) ** 2 > tuning.narrow_tuples
    scale = plan and plan.scales[at]
    # With small domains, a stage finds the worst outcome as easily if the outcomes are arithmetic
    # formulas (such as loads), or have so few levels that one weighted sum can order them all.
    if scale and (scale.is_arithmetic or scale.fits(tuning.leximin_weights)) and not is_wide:
        return
    # An exact search may have to restart after the heuristics interrupt it, so it starts with a
    # long time slice.
    first_turn = tuning.worst_level_share * search.budget.remaining / 2
    search = search.retuned(anytime=tuning.anytime._replace(first_proof=first_turn))

    def steps() -> Resumable[None]:
        earlier_optima: Sequence[Level] = ()
        hard, forbidden = outcomes.crisp, search.semiring.zero
        if at > 0:
            stages = plan and Stages(search, plan, prepare, solve)
            if not (stages and (yield from stages.run(before=at))):
                return
            # `held` also preserves the earlier optima. Its levels are costs, so `INF` is forbidden.
            earlier_optima, hard, forbidden = stages.progress.settled, stages.progress.held, INF
        if len(earlier_optima) == at:  # Otherwise the stages have proved that there is no solution.
            base = outcomes.bases[at]
            to_base = Relabelling(lambda level: base.zero if level == forbidden else base.one)
            constraints = [*(c.relabelled(to_base) for c in hard), *_as_constraints(outcomes, at)]
            problem = Problem(base, search.problem.variables, constraints, checked=True)
            yield from _solve_max_min(search, problem, solve, earlier_optima)

    reserved = (1 - tuning.worst_level_share) * search.budget.remaining
    yield from until(steps(), lambda: search.budget.remaining < reserved)


def _solve_max_min(
    search: Search, problem: Problem, solve: Method, earlier_optima: Sequence[Level]
) -> Resumable[None]:
    semiring, criterion = search.semiring, Leximin(problem.semiring)

    def report(child: Search) -> None:
        """Pass a new solution or bound of the max-min problem on to the `leximin` search."""
        search.rescore(child, quietly=False)
        if child.bound != problem.semiring.zero:
            later = components(semiring, semiring.top)[len(earlier_optima) + 1 :]
            bound = (*earlier_optima, criterion.of([child.bound]), *later)
            search.tighten(bound if semiring.factors else bound[0])

    child = search.child(problem, relay=report)
    # The child's trace and warnings would mislead, as they are about another problem.
    child.listener, child.warnings = None, []
    for known_solution in search.archive.witnesses()[:1]:
        child.offer(known_solution)
    child.tighten(problem.optimistic())
    is_proved = yield from child.attempt(solve)
    if is_proved and child.best is not None:
        child.tighten(child.best)
    elif is_proved and not earlier_optima:  # No assignment is allowed.
        search.tighten(semiring.zero)


def _as_constraints(outcomes: LeximinOutcomes, at: int) -> Iterator[Constraint]:
    """Each outcome of the criterion as a constraint over the criterion's max-min semiring."""
    base = outcomes.bases[at]
    for outcome in outcomes.of[at]:
        source, value = outcome  # The model's constraint, and the part of it that is this outcome.
        if isinstance(source, Table):
            levels = list(map(base.level, outcome.palette))
            yield Table.compact(source.scope, levels, source.codes, source.origin)
        elif type(value) is Term:
            is_total = value.type.total and getattr(source, "total", True)  # Defined everywhere.
            yield Expression(value, outcomes.context(base, source), source.origin, total=is_total)
        else:
            yield Table.constant(base.level(value))
