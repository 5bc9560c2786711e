"""`why not`: the best answer that meets a condition, set against the optimum."""

from collections.abc import Sequence
from contextlib import suppress
from functools import partial
from itertools import compress
from typing import Protocol

from scspl.base.budget import INTERRUPTED, Budget, Stopped, check_time, overtime, time_left
from scspl.base.errors import UnsupportedError
from scspl.base.values import Value, format_value
from scspl.core import Assignment, Constraint, Formula, Origin, Problem, Variable
from scspl.core.expressions.formula import Expression
from scspl.core.expressions.terms import Term
from scspl.core.picking import Pick, best_in, led_criteria, nearest, read_pick
from scspl.core.results import Contrast, Departure, LevelChange, Solution, SolveResult, ValueChange
from scspl.model.conflicts import minimal_conflict
from scspl.model.crisp import Order
from scspl.model.crisp.conditions import requirements
from scspl.model.crisp.solving import solved
from scspl.model.explanation import with_pick
from scspl.model.nearness import distance, nearer, unchanged
from scspl.semirings import WEIGHTED, Level, Lex, Semiring
from scspl.semirings.names import Criterion
from scspl.transform.sequences import unrolled_size, without_sequences
from scspl.transform.sizes import is_small
from scspl.transform.standard import in_standard_form, standard_sum_form

_PATIENCE = 5
"""Seconds for breaking ties, or as long as the two solves took if that is more."""
_LEAST_SECONDS = 0.1
"""Time for the solve with the condition, even if the solve without the condition was late."""
_REORDERING_SECONDS = 0.3
"""Time for matching the first answer's lists to the optimum's, even if the solves were late."""
_FEW_OPTIMA = 20
"""On a larger front, ties are broken only for the picked solution."""
_MOST_DEPARTURES = 1000
"""On a larger front, only the picked solution is set against an optimum."""
_MOST_CASES = 1000
"""Ties are broken exactly only if the loops over sequences have no more cases than this."""


class Solving(Protocol):
    def __call__(self, posed: Problem, seconds: float, start: Solution | None) -> SolveResult: ...


def why_not(
    problem: Problem,
    condition: Constraint,
    solve: Solving,
    optimum: SolveResult | None = None,
    pick: Pick | None = None,
) -> SolveResult:
    """The result of the problem with the condition. A proved `optimum` spares the first solve.
    `pick` chooses the point of the optimum's front that is questioned."""
    seconds = time_left()
    optimum = optimum or solve(problem, seconds / 2, None)
    posed = problem.with_constraints([*problem.constraints, condition])
    answer = _settled(posed, optimum)
    optimum = with_pick(optimum._replace(warnings=()), pick)
    if answer is None:
        with overtime(max(time_left() * 0.8, min(seconds / 5, _LEAST_SECONDS))):
            answer = solve(posed, time_left(), optimum.solution)
    patience = max(_PATIENCE, optimum.stats["seconds"] + answer.stats["seconds"])
    conflict, solutions = None, list(answer.solutions)
    if answer.status == "inconsistent" and answer.cutoff is None:
        culprit = optimum if optimum.status == "inconsistent" else answer
        try:
            conflict = minimal_conflict(culprit, problem.semiring.zero)
        except KeyboardInterrupt:
            answer = answer._replace(stopped=INTERRUPTED)
    ties = Budget(patience)
    departures: list[Departure | None] = [None for _ in solutions if optimum.solutions]
    picked = _reply(optimum, answer, pick) if departures else 0
    others = (at for at in range(len(departures)) if at != picked)
    order = [picked, *(others if len(departures) <= _MOST_DEPARTURES else ())] if departures else []
    questioned = optimum.solution if pick is not None or not problem.semiring.total else None
    for at in order:
        solution, fewest = solutions[at], False
        base = (at == picked and questioned) or _counterpart(problem, solution, optimum.solutions)
        if answer.stopped != INTERRUPTED and (at == picked or len(solutions) <= _FEW_OPTIMA):
            if problem.sequences:
                with ties, overtime(max(time_left(), _REORDERING_SECONDS * (at == picked))):
                    solutions[at] = solution = _reordered(posed, solution, base)
            with ties, suppress(Stopped):
                solutions[at], fewest, stopped = _nearest(posed, solution, base)
                answer = answer._replace(stopped=stopped) if stopped == INTERRUPTED else answer
        departures[at] = _departure(problem, base, solutions[at], fewest)
    return answer._replace(
        solutions=tuple(solutions),
        contrast=Contrast(optimum, tuple(departures), conflict),
        picked=picked if len(solutions) > 1 else None,
        every=False,
        warnings=(*answer.warnings, *optimum.warnings),
    )


def _reply(optimum: SolveResult, answer: SolveResult, pick: Pick | None) -> int:
    """The index of the solution to set against the picked optimum. If that optimum is the best in
    some criterion, so is the solution. Otherwise it is the solution that loses least."""
    semiring, levels = optimum.problem.semiring, [solution.level for solution in answer.solutions]
    optima = [solution.level for solution in optimum.solutions]
    level = optima[optimum.picked or 0]
    if as_good := [at for at, own in enumerate(levels) if semiring.leq(level, own)]:
        return as_good[0]
    if pick is not None and isinstance(named := read_pick(semiring, pick), Criterion):
        return best_in(named, levels)
    led = led_criteria(semiring, level, optima)
    return best_in(led[0], levels) if led else nearest(semiring, level, levels)


def _settled(posed: Problem, optimum: SolveResult) -> SolveResult | None:
    """The answer, where the optimum leaves nothing to solve."""
    semiring = posed.semiring
    levels = posed.levels([solution.witnesses[0] for solution in optimum.solutions])
    meeting = list(compress(optimum.solutions, (level != semiring.zero for level in levels)))
    firsts = tuple({solution.level: solution for solution in reversed(meeting)}.values())[::-1]
    met = len(firsts) == len({solution.level for solution in optimum.solutions})
    if optimum.stopped == INTERRUPTED:
        return optimum._replace(
            problem=posed, solutions=firsts, status="feasible" if firsts else "unknown"
        )
    if met and optimum.status in ("optimal", "inconsistent"):
        ordered = sorted(firsts, key=lambda solution: semiring.sort_key(solution.level))
        return optimum._replace(problem=posed, solutions=tuple(ordered))
    return None


def _counterpart(problem: Problem, solution: Solution, optima: Sequence[Solution]) -> Solution:
    """The nearest of the optima that are at least as good."""
    # With two large fronts, comparing all pairs would take seconds.
    if not time_left() or len(optima) > _MOST_DEPARTURES:
        optima = optima[:: 1 + len(optima) // _FEW_OPTIMA]
    above = [optimum for optimum in optima if problem.semiring.leq(solution.level, optimum.level)]
    values = solution.witnesses[0]
    return min(above or optima, key=lambda own: distance(problem, own.witnesses[0], values))


def _departure(problem: Problem, base: Solution, solution: Solution, fewest: bool) -> Departure:
    before, after = (problem.shares(side.witnesses[0]) for side in (base, solution))
    one = problem.semiring.one  # The level of a leg that only the other solution has.
    pairs = (LevelChange(o, before.get(o, one), after.get(o, one)) for o in before | after)
    changes = (change for change in pairs if change.before != change.after)
    old, new = (problem.names(side.witnesses[0]) for side in (base, solution))
    moves = (
        ValueChange(n, old[n], new[n]) for n in old if format_value(old[n]) != format_value(new[n])
    )
    return Departure(base, tuple(changes), tuple(moves), fewest)


def _reordered(posed: Problem, solution: Solution, base: Solution) -> Solution:
    values = solution.witnesses[0]
    with suppress(Stopped):
        for better in nearer(posed, values, base.witnesses[0]):
            values = better
    return Solution(posed.names(values), solution.level, (values,))


def _nearest(
    posed: Problem, solution: Solution, base: Solution
) -> tuple[Solution, bool, str | None]:
    """A solution as good with the fewest changes, whether that is proved, and what stopped it."""
    start, target = solution.witnesses[0], base.witnesses[0]
    if posed.level(target) == solution.level:
        return base, True, None
    if distance(posed, start, target) <= 1:
        return solution, True, None
    if posed.sequences and (not time_left() or unrolled_size(posed) > _MOST_CASES):
        return solution, False, None
    check_time()
    try:
        semiring, constraints = _tie_break(without_sequences(posed), solution.level, target)
    except Stopped as stop:
        return solution, False, stop.reason
    result, values = solved(semiring, posed, constraints, start_from=solution)
    if values is not None and distance(posed, values, target) < distance(posed, start, target):
        solution = Solution(posed.names(values), posed.level(values), (values,))
    return solution, result.status == "optimal", result.stopped


def _tie_break(
    posed: Problem, level: Level, target: Assignment
) -> tuple[Semiring, list[Constraint]]:
    """A problem whose optimum reaches the level and is nearest to the target."""
    if (form := standard_sum_form(posed.semiring)) and (standard := in_standard_form(posed, form)):
        posed, level = standard, form.forward(level)
    semiring, order, origin = posed.semiring, Order(posed), Origin("ties")
    pieces, lex = order.pieces, Lex(semiring, WEIGHTED)

    def changes(within: Semiring, cost: Value) -> list[Constraint]:
        context = pieces.context._replace(semiring=within)
        kept = unchanged(pieces, target)
        terms = (pieces.make("if", test, within.value(within.one), cost) for test in kept)
        return [
            Expression(term, context, origin, total=True) for term in terms if type(term) is Term
        ]

    def second_criterion() -> tuple[Semiring, list[Constraint]]:
        first = posed.relabelled(lex, lambda own: lex.coerce((own, 0)))
        return lex, [*first.stated, *changes(lex, lex.value((semiring.one, 1)))]

    # A second criterion keeps the graph of narrow constraints, which a bound on their total spoils.
    narrow = all(c.levels is not None or is_small(c.scope) for c in posed.stated)
    if lex.sound_over_factors and narrow and not semiring.idempotent:
        return second_criterion()
    try:
        reached = order.reaches(semiring, list(map(pieces.of, posed.stated)), level)
        required = requirements(pieces, WEIGHTED)(reached, origin)
    except UnsupportedError:
        if lex.sound_over_factors:
            return second_criterion()
        required = [Formula(posed.variables, partial(_toll, posed, level), origin)]
    return WEIGHTED, [*required, *changes(WEIGHTED, 1)]


def _toll(problem: Problem, level: Level, *values: Value) -> Level:
    own = problem.level(list(map(Variable.position, problem.variables, values)))
    return WEIGHTED.one if problem.semiring.leq(level, own) else WEIGHTED.zero
