"""Answers `why not`: finds the best solution that meets a condition, and compares it with the
optimum. This is a contrastive explanation.

Among equally good solutions, the one that differs least from the optimum is chosen. If no solution
meets the condition, the explanation is a minimal conflict. A `Departure` records how a solution
differs from its `base`, which is the optimum that it is compared with.
"""

from collections.abc import Callable, Sequence
from contextlib import suppress
from functools import partial

from scspl.base.budget import INTERRUPTED, Budget, Stopped, check_time, overtime, time_left
from scspl.base.errors import UnsupportedError
from scspl.base.values import Value, format_value
from scspl.core import Assignment, Constraint, Formula, Origin, Problem, Variable
from scspl.core.expressions.formula import Expression
from scspl.core.expressions.terms import Term
from scspl.core.picking import Pick, best_in, nearest, read_pick, unbeaten_criteria
from scspl.core.results import Contrast, Departure, LevelChange, Solution, SolveResult, ValueChange
from scspl.model.conflicts import minimal_conflict
from scspl.model.crisp.conditions import requirements
from scspl.model.crisp.order import Order
from scspl.model.crisp.solving import solved
from scspl.model.distance import distance, nearer, unchanged
from scspl.model.explanation import allowed_by, with_pick
from scspl.semirings import WEIGHTED, Level, Lex, Semiring
from scspl.semirings.names import Criterion
from scspl.transform.sequences import unrolled_size, without_sequences
from scspl.transform.sizes import is_small
from scspl.transform.standard import in_standard_form, standard_sum_form

_TIE_BREAK_SECONDS = 5
"""Seconds for breaking ties, or as long as the two solves took if that is more."""
_MIN_SOLVE_SECONDS = 0.1
"""Time for the solve with the condition, even if the solve without the condition was late."""
_REORDERING_SECONDS = 0.3
"""Time for matching the first answer's lists to the optimum's, even if the solves were late."""
_MAX_TIE_BREAKS = 20
"""On a larger front, ties are broken only for the picked solution."""
_SAMPLED_OPTIMA = 20
"""If there are too many optima to find the nearest one, it is chosen from about this many."""
_MAX_DEPARTURES = 1000
"""On a larger front, only the picked solution is compared with an optimum."""
_MAX_LOOP_INSTANCES = 1000
"""Ties are broken exactly only if the loops over sequences have at most this many instances."""


def why_not(
    problem: Problem,
    condition: Constraint,
    solve: Callable[[Problem, float, Solution | None], SolveResult],
    optimum: SolveResult | None = None,
    pick: Pick | None = None,
) -> SolveResult:
    """Return the result of the problem with the condition. `solve` takes a problem, a time limit
    and a start. A proved `optimum` saves the first solve. `pick` chooses the point of the optimum's
    front to compare with."""
    seconds = time_left()
    # Solve without the condition, then with it, and find a conflict if nothing meets it.
    optimum = optimum or solve(problem, seconds / 2, None)
    conditioned = problem.with_constraints([*problem.constraints, condition])
    answer = _answer_from_optimum(conditioned, optimum)
    optimum = with_pick(optimum._replace(warnings=()), pick)
    if answer is None:
        with overtime(max(time_left() * 0.8, min(seconds / 5, _MIN_SOLVE_SECONDS))):
            answer = solve(conditioned, time_left(), optimum.solution)
    tie_seconds = max(_TIE_BREAK_SECONDS, optimum.stats["seconds"] + answer.stats["seconds"])
    conflict, solutions = None, list(answer.solutions)
    if answer.status == "inconsistent" and answer.cutoff is None:
        inconsistent = optimum if optimum.status == "inconsistent" else answer
        try:
            conflict = minimal_conflict(inconsistent, problem.semiring.zero)
        except KeyboardInterrupt:
            answer = answer._replace(stopped=INTERRUPTED)
    # Break ties towards the optimum and record the differences, for the picked solution first.
    tie_budget = Budget(tie_seconds)
    departures: list[Departure | None] = [None for _ in solutions if optimum.solutions]
    picked = _solution_to_compare(optimum, answer, pick) if departures else 0
    others = (at for at in range(len(departures)) if at != picked)
    order = [picked, *(others if len(departures) <= _MAX_DEPARTURES else ())] if departures else []
    chosen_optimum = optimum.solution if pick is not None or not problem.semiring.total else None
    for at in order:
        solution, fewest = solutions[at], False
        base = chosen_optimum if at == picked else None
        base = base or _nearest_optimum(problem, solution, optimum.solutions)
        if answer.stopped != INTERRUPTED and (at == picked or len(solutions) <= _MAX_TIE_BREAKS):
            if problem.sequences:
                least_seconds = _REORDERING_SECONDS if at == picked else 0
                with tie_budget, overtime(max(time_left(), least_seconds)):
                    solutions[at] = solution = _reordered(conditioned, solution, base)
            with tie_budget, suppress(Stopped):
                solutions[at], fewest, stopped = _nearest(conditioned, solution, base)
                answer = answer._replace(stopped=stopped) if stopped == INTERRUPTED else answer
        departures[at] = _departure(problem, base, solutions[at], fewest)
    return answer._replace(
        solutions=tuple(solutions),
        contrast=Contrast(optimum, tuple(departures), conflict),
        picked=picked if len(solutions) > 1 else None,
        every=False,
        warnings=(*answer.warnings, *optimum.warnings),
    )


def _solution_to_compare(optimum: SolveResult, answer: SolveResult, pick: Pick | None) -> int:
    """Return the index of the solution to compare with the picked optimum. The first choice is a
    solution that is at least as good. The second is the best solution in a criterion that `pick`
    names or in which the optimum is best. The last is the solution that loses least."""
    semiring, levels = optimum.problem.semiring, [solution.level for solution in answer.solutions]
    optima = [solution.level for solution in optimum.solutions]
    level = optima[optimum.picked or 0]
    if as_good := [at for at, other in enumerate(levels) if semiring.leq(level, other)]:
        return as_good[0]
    if pick is not None and isinstance(named := read_pick(semiring, pick), Criterion):
        return best_in(named, levels)
    best_criteria = unbeaten_criteria(semiring, level, optima)
    return best_in(best_criteria[0], levels) if best_criteria else nearest(semiring, level, levels)


def _answer_from_optimum(conditioned: Problem, optimum: SolveResult) -> SolveResult | None:
    """Return the answer if it follows from the optimum without another solve, or else None."""
    semiring = conditioned.semiring
    meeting = allowed_by(conditioned, optimum.solutions)
    firsts = tuple({solution.level: solution for solution in reversed(meeting)}.values())[::-1]
    all_levels_met = len(firsts) == len({solution.level for solution in optimum.solutions})
    if optimum.stopped == INTERRUPTED:
        optimum = optimum._replace(status="feasible" if firsts else "unknown")
        return optimum._replace(problem=conditioned, solutions=firsts)
    if all_levels_met and optimum.status in ("optimal", "inconsistent"):
        ordered = sorted(firsts, key=lambda solution: semiring.sort_key(solution.level))
        return optimum._replace(problem=conditioned, solutions=tuple(ordered))
    return None


def _nearest_optimum(problem: Problem, solution: Solution, optima: Sequence[Solution]) -> Solution:
    """Among the optima that are at least as good as the solution, return the nearest to it."""
    # With two large fronts, comparing all pairs would take seconds.
    if not time_left() or len(optima) > _MAX_DEPARTURES:
        optima = optima[:: 1 + len(optima) // _SAMPLED_OPTIMA]
    above = [optimum for optimum in optima if problem.semiring.leq(solution.level, optimum.level)]
    values = solution.witnesses[0]
    return min(above or optima, key=lambda optimum: distance(problem, optimum.witnesses[0], values))


def _departure(problem: Problem, base: Solution, solution: Solution, fewest: bool) -> Departure:
    before, after = (problem.shares(side.witnesses[0]) for side in (base, solution))
    one = problem.semiring.one  # The level of a leg that only the other solution has.
    pairs = (LevelChange(o, before.get(o, one), after.get(o, one)) for o in before | after)
    changes = (change for change in pairs if change.before != change.after)
    old, new = (problem.names(side.witnesses[0]) for side in (base, solution))
    changed = (name for name in old if format_value(old[name]) != format_value(new[name]))
    moves = (ValueChange(name, old[name], new[name]) for name in changed)
    return Departure(base, tuple(changes), tuple(moves), fewest)


def _reordered(conditioned: Problem, solution: Solution, base: Solution) -> Solution:
    """Move a solution nearer to `base` by swapping and reversing lists, without a search."""
    values = solution.witnesses[0]
    with suppress(Stopped):
        for better in nearer(conditioned, values, base.witnesses[0]):
            values = better
    return Solution(conditioned.names(values), solution.level, (values,))


def _nearest(
    conditioned: Problem, solution: Solution, base: Solution
) -> tuple[Solution, bool, str | None]:
    """Search for an equally good solution with the fewest changes from `base`. Return it, whether
    it is proved nearest, and the reason if the search was stopped."""
    start, target = solution.witnesses[0], base.witnesses[0]
    if conditioned.level(target) == solution.level:
        return base, True, None
    if (start_distance := distance(conditioned, start, target)) <= 1:
        return solution, True, None
    if conditioned.sequences and (
        not time_left() or unrolled_size(conditioned) > _MAX_LOOP_INSTANCES
    ):
        return solution, False, None
    check_time()
    try:
        semiring, constraints = _tie_break(without_sequences(conditioned), solution.level, target)
    except Stopped as stop:
        return solution, False, stop.reason
    result, values = solved(semiring, conditioned, constraints, start_from=solution)
    if values is not None and distance(conditioned, values, target) < start_distance:
        solution = Solution(conditioned.names(values), conditioned.level(values), (values,))
    return solution, result.status == "optimal", result.stopped


def _tie_break(
    conditioned: Problem, level: Level, target: Assignment
) -> tuple[Semiring, list[Constraint]]:
    """Build a problem whose optimum reaches `level` and is nearest to the target assignment."""
    form = standard_sum_form(conditioned.semiring)
    if form and (standard := in_standard_form(conditioned, form)):
        conditioned, level = standard, form.forward(level)
    semiring, order, origin = conditioned.semiring, Order(conditioned), Origin("ties")
    pieces, lex = order.pieces, Lex(semiring, WEIGHTED)

    def changes(within: Semiring, cost: Value) -> list[Constraint]:
        context = pieces.context._replace(semiring=within)
        kept = unchanged(pieces, target)
        terms = (pieces.make("if", test, within.value(within.one), cost) for test in kept)
        return [Expression(t, context, origin, total=True) for t in terms if type(t) is Term]

    def second_criterion() -> tuple[Semiring, list[Constraint]]:
        first = conditioned.relabelled(lex, lambda old_level: lex.coerce((old_level, 0)))
        return lex, [*first.stated, *changes(lex, lex.value((semiring.one, 1)))]

    # A second criterion keeps the constraint graph sparse. A bound on the total level would connect
    # all variables.
    narrow = all(c.levels is not None or is_small(c.scope) for c in conditioned.stated)
    if lex.inherits_laws and narrow and not semiring.idempotent:
        return second_criterion()
    try:
        reached = order.reaches(semiring, list(map(pieces.of, conditioned.stated)), level)
        required = requirements(pieces, WEIGHTED)(reached, origin)
    except UnsupportedError:
        if lex.inherits_laws:
            return second_criterion()
        reaches_level = partial(_require_level, conditioned, level)
        required = [Formula(conditioned.variables, reaches_level, origin)]
    return WEIGHTED, [*required, *changes(WEIGHTED, 1)]


def _require_level(problem: Problem, level: Level, *values: Value) -> Level:
    reached = problem.level(list(map(Variable.position, problem.variables, values)))
    return WEIGHTED.one if problem.semiring.leq(level, reached) else WEIGHTED.zero
