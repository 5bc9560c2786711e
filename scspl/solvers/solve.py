"""The one way to run a solver: check the request, run it, and verify what it reports."""

import math
from collections.abc import Callable, Iterable, Mapping, Sequence
from contextlib import suppress
from typing import Any

from scspl.base import host, limits
from scspl.base.arguments import checked
from scspl.base.budget import INTERRUPTED, TIME_LIMIT, Budget, Stopped, overtime
from scspl.base.errors import Diagnostic, ScsplError, warning
from scspl.base.resumable import Steps
from scspl.core import Problem, Variable, events
from scspl.core.goal import Goal, Threshold
from scspl.core.options import Option, read_options
from scspl.core.palette import palettes_of
from scspl.core.results import Improvement, Progress, Solution, SolveResult, Status
from scspl.semirings import Form, Level, Semiring, components_of
from scspl.semirings.leximin import has_leximin
from scspl.solvers.archive import ROW_LIMIT, Entry
from scspl.solvers.first_ties import with_first_ties
from scspl.solvers.greedy import greedy_assignment
from scspl.solvers.interface import COMMON_OPTIONS, Solver, refused
from scspl.solvers.notices import SLOW_SOLVERS
from scspl.solvers.registry import find_solver
from scspl.solvers.reserve import OutputReserve, Rehearsal
from scspl.solvers.search import Search
from scspl.solvers.standardised import standardised, wrong_level
from scspl.solvers.start import Given, positions, whole


@checked
def solve(
    problem: Problem,
    solver: str | Solver = "auto",
    *,
    all: bool = False,
    top: int | None = None,
    interest: Iterable[Variable | str] | None = None,
    start_from: Given | None = None,
    jobs: int = 1,
    cluster: str | None = None,
    listener: events.Listener | None = None,
    progress: Callable[[Progress], None] | None = None,
    rehearse: Rehearsal | None = None,
    **options: Any,
) -> SolveResult:
    """One assignment for each optimal level; or `all` optimal ones; or the `top` so many.

    `interest` names the variables to keep. `options` are the solver's own, and `time_limit`,
    `seed` and `cutoff`. A time limit or Ctrl-C gives the best so far, with `stopped` set.
    The search sets out at `start_from`, and if that is a solution the answer is no worse.
    `jobs` processes, or the Dask `cluster` at an address, share the work. The time limit leaves
    room for the caller's own output, which `rehearse` stands for.
    """
    solver = find_solver(solver) if isinstance(solver, str) else solver
    if interest is not None:
        interest = [interest] if isinstance(interest, str) else list(interest)
    goal = read_goal(problem, all, top, interest)
    options = read_options(solver.name, option_table(solver), options, problem.semiring)
    read_options("solve", {"jobs": Option("count", "")}, {"jobs": jobs}, problem.semiring)
    if host.IN_BROWSER and (jobs > 1 or cluster):
        raise ScsplError("refused", "a browser cannot start other processes", host.ELSEWHERE)
    budget = Budget(options.pop("time_limit", None))
    if fix := solver.missing():
        raise ScsplError("missing-extra", f"the solver `{solver.name}` is not installed", fix)
    standard = None
    with suppress(Stopped), budget:  # Without time for the analysis, there is none for a search.
        standard = standardised(problem, solver, goal, options)
    if standard:
        try:
            result = solve(
                standard.problem, solver, all=all, top=top, interest=interest,
                start_from=start_from, jobs=jobs, cluster=cluster,
                listener=listener and standard.on_event(listener),
                progress=progress and standard.on_progress(progress),
                rehearse=standard.on_rehearsal(rehearse),
                time_limit=None if budget.remaining == math.inf else max(0, budget.remaining),
                **standard.options,
            )  # fmt: skip
        except ScsplError as error:
            raise standard.error(error) from None
        with overtime():
            result = standard.result(result)
        kept = (notice for notice in result.warnings if notice.code != "forbidden-component")
        lost = forbidden_components(problem.semiring, result.solutions)
        return result._replace(warnings=(*lost, *kept))
    cutoff = options.pop("cutoff", None)
    given, complete, stopped, projection = problem, False, None, None
    if hidden := problem.hidden_lists(interest or ()):
        from scspl.solvers.list_projection import ListProjection

        projection = ListProjection(problem, goal, hidden)
        problem, goal = projection.problem, projection.goal
    try:
        with budget:
            if has_leximin(problem.semiring):
                from scspl.solvers.leximin.solver import staged

                solver = staged(solver, problem, goal)
            problem = solver.prepared(problem, goal)
            if not problem.semiring.proved:
                problem.semiring.require_form(
                    [x for p in palettes_of(problem.constraints) for x in p]
                )
            if reason := solver.refusal(problem, goal):
                raise refused(solver, reason)
    except (Stopped, KeyboardInterrupt) as stop:
        stopped = _reason(stop)
    history: list[Progress] = []
    improvements: list[Improvement] = []
    unrecorded = 0

    def conclude(entries: Sequence[Entry], complete: bool) -> SolveResult:
        result = _conclude(search, entries, goal, complete, solver.name)
        return projection.restored(result) if projection else result

    def output(entries: Sequence[Entry]) -> None:
        result = conclude(entries, False)
        if rehearse:
            rehearse(result._replace(problem=given, top=goal.top), len(search.archive))

    def record(search: Search) -> None:
        reserve.update()
        nonlocal unrecorded
        unrecorded += 1
        if not goal.listing and unrecorded <= len(search.archive) // search.tuning.recorded_front:
            return
        changes, unrecorded = unrecorded, 0
        now = search.progress()
        if search.latest and now.best != (history[-1].best if history else ()):
            method = search.archive.found_by
            earlier = (
                improvements.pop().solutions
                if improvements and improvements[-1].method == method
                else 0
            )
            count = earlier + changes
            improvements.append(Improvement(method, count, search.latest[1], now.seconds))
        if not history or history[-1][1:] != now[1:]:
            history.append(now)
            if len(history) > 2000:
                del history[1:-1:2]
            if progress:
                progress(now)

    search = Search(
        problem,
        goal,
        None if cutoff is None else Threshold(cutoff, ties=False),
        budget=budget,
        seed=options.pop("seed", 0),
        listener=listener and _without_added_variables(listener, given),
        relay=record,
    )
    reserve = OutputReserve(search, output)
    search.start = {} if start_from is None else positions(problem, start_from)
    if projection:
        search.start = projection.extended(search.start)

    def work(search: Search) -> Steps:
        if values := whole(problem, search.start):
            search.offer(values)
        if stopped:
            return False
        search.tighten(problem.optimistic())
        yield
        if jobs == 1 and cluster is None:
            return (yield from solver.steps(search, options))
        from scspl.solvers.parallel.sharing import run_in_parallel

        return (yield from run_in_parallel(solver, search, options, jobs, cluster))

    try:
        complete = search.run(work)
    except (Stopped, KeyboardInterrupt) as stop:
        stopped = _reason(stop)
    if stopped in (TIME_LIMIT, INTERRUPTED) and search.latest is None:
        _offer_greedy(search, seconds=budget.deadline - budget.started)
    if search.settled:
        complete, stopped = True, None
    entries = search.archive.entries()
    if complete and len(entries) == goal.top and problem.space <= search.tuning.plain_space:
        with budget, suppress(Stopped, ScsplError):  # Either way, the list at hand is right.
            entries = with_first_ties(search).entries()
    with overtime():
        result = conclude(entries, complete)
    warnings = [*forbidden_components(problem.semiring, result.solutions)]
    # The work of other processes is not counted in the budget, so their time must do.
    ticks = budget.elapsed / search.tuning.anytime.tick_seconds if search.team else budget.spent
    quick = complete and ticks <= search.tuning.quiet_ticks
    warnings += [own for own in search.warnings if not (quick and own.code == SLOW_SOLVERS)]
    if stopped == ROW_LIMIT:
        too_many = limits.exceeded("rows", "listing every solution").diagnostics[0]
        warnings.append(too_many._replace(severity="warning"))
    history.append(Progress(result.stats["seconds"], search.progress().best, result.bound))
    return result._replace(
        problem=given,
        stopped=stopped,
        cutoff=cutoff,
        top=goal.top,
        history=tuple(history),
        improvements=tuple(improvements),
        warnings=tuple(warnings),
    )


def _offer_greedy(search: Search, seconds: float) -> None:
    """For a run that was given so many seconds, and was stopped before it had any solution."""
    problem, tuning = search.problem, search.tuning
    if seconds <= 0:
        return
    with overtime(min(seconds, tuning.greedy_seconds)):
        values = greedy_assignment(problem, search.start, tuning.greedy_values)
    with overtime(), suppress(Stopped, ScsplError):
        if search.admits(level := problem.level(values)):
            search.announce("a greedy pass")
            search.offer(values, level)


def _reason(stop: Stopped | KeyboardInterrupt) -> str:
    return stop.reason if isinstance(stop, Stopped) else INTERRUPTED


def _without_added_variables(listener: events.Listener, problem: Problem) -> events.Listener:
    """A solver may search a problem with auxiliary variables, which are no part of a solution."""

    def listen(event: events.Event) -> None:
        if isinstance(event, events.Found):
            own = event.assignment.items()
            kept = {name: v for name, v in own if name in problem.named or name in problem.lists}
            event = event._replace(assignment=kept)
        listener(event)

    return listen


def read_goal(
    problem: Problem, all: bool, top: int | None, interest: Iterable[Variable | str] | None
) -> Goal:
    semiring = problem.semiring
    if top is not None:
        top = read_options("solve", {"top": Option("count", "")}, {"top": top}, semiring)["top"]
        if all:
            raise ScsplError("bad-option", "ask for `all` or for `top`, not for both")
        if not semiring.total:
            raise ScsplError(
                "refused",
                f"`top` needs a total order, and that of `{semiring.name}` is partial",
                "`solve` gives the whole front of optimal levels, and `solve all` every optimum",
            )
    kept = None if interest is None else problem.indices(interest)
    return Goal(all, top, None if kept is None or len(kept) == len(problem.variables) else kept)


def _conclude(
    search: Search, entries: Sequence[Entry], goal: Goal, complete: bool, name: str
) -> SolveResult:
    problem, semiring = search.problem, search.semiring
    scores = iter(problem.levels([values for entry in entries for values in entry.witnesses]))
    solutions = []
    for entry in entries:
        level = semiring.sum([next(scores) for _ in entry.witnesses])
        if level != entry.level:
            raise wrong_level(problem, entry.witnesses[0], entry.level, name)
        key = (
            entry.witnesses[0]
            if goal.interest is None
            else [entry.witnesses[0][at] for at in goal.interest]
        )
        solutions.append(Solution(problem.names(key, goal.interest), level, entry.witnesses))
    status: Status
    if complete:
        status = "optimal" if solutions else "inconsistent"
    else:
        status = "feasible" if solutions else "unknown"
    stats = {"seconds": search.budget.elapsed, **search.counts, **search.facts}
    bound = _bound(search, complete, [solution.level for solution in solutions])
    result = SolveResult(problem, status, tuple(solutions), bound, name, stats)
    if status != "feasible" or semiring.form is not Form.PARETO or search.archive.joins:
        return result
    from scspl.solvers.fronts.distance import distance_bound

    found = list(dict.fromkeys(solution.level for solution in solutions))
    bounds, most = search.archive.weighted_bounds, search.tuning.fronts.distance_points
    return result._replace(distance=distance_bound(semiring, found, bound, bounds, most))


def _bound(search: Search, complete: bool, levels: list[Level]) -> Level:
    """At least as good as every assignment, including those that the cutoff hid."""
    semiring, cutoff = search.semiring, search.archive.cutoff.level
    if not semiring.total and cutoff != semiring.zero:
        return search.problem.optimistic()
    bound = semiring.sum([cutoff, *levels, *([] if complete else [search.bound])])
    quick = search.problem.optimistic() if bound == cutoff != semiring.zero else bound
    return quick if semiring.leq(quick, bound) else bound


def forbidden_components(semiring: Semiring, solutions: Iterable[Solution]) -> Iterable[Diagnostic]:
    def lost(semiring: Semiring, level: Level) -> bool:
        parts = zip(semiring.factors, components_of(level), strict=True) if semiring.factors else ()
        return any(part == f.zero or lost(f, part) for f, part in parts)

    rule = "in a product, only a level that is forbidden in all is ruled out"
    if semiring.form is Form.LEXICOGRAPHIC:
        rule = "in a `lex`, a level that is forbidden only in the last is not ruled out"
    for solution in solutions:
        if lost(semiring, solution.level):
            yield warning(
                "forbidden-component",
                f"the solution with level {semiring.brief(solution.level)} is forbidden in one "
                f"component; {rule}",
                "to rule it out, use `require` or the level `forbidden`",
            )
            return


def option_table(solver: Solver) -> Mapping[str, Option]:
    return {**solver.options, **COMMON_OPTIONS}
