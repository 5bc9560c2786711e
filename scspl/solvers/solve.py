"""`solve`, through which every solver is run. It checks the request, prepares the problem, runs
the search, and builds the result."""

from collections.abc import Callable, Collection, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from typing import Any

from scspl.base import host, limits
from scspl.base.arguments import checked
from scspl.base.budget import INTERRUPTED, TIME_LIMIT, Budget, Stopped, overtime
from scspl.base.errors import Diagnostic, ScsplError
from scspl.base.resumable import Steps
from scspl.core import Problem, Variable, events
from scspl.core.goal import Goal, Threshold
from scspl.core.options import Option, read_option, read_options
from scspl.core.palette import palettes_of
from scspl.core.results import Progress, SolveResult
from scspl.semirings.leximin import has_leximin
from scspl.solvers.archive import ROW_LIMIT, ArchiveEntry
from scspl.solvers.greedy import offer_greedy_solution
from scspl.solvers.history import History
from scspl.solvers.interface import COMMON_OPTIONS, Solver, refused
from scspl.solvers.notices import SLOW_SOLVERS
from scspl.solvers.output_timing import OutputTimer, TrialOutput
from scspl.solvers.registry import find_solver
from scspl.solvers.search import Search
from scspl.solvers.standardised import Standardised, standardised
from scspl.solvers.start import NamedValues, as_assignment, positions
from scspl.solvers.verification import verified_result, warn_of_forbidden_component, with_first_ties

_COUNT = Option("count", "")


@checked
def solve(
    problem: Problem,
    solver: str | Solver = "auto",
    *,
    all: bool = False,
    top: int | None = None,
    interest: Iterable[Variable | str] | None = None,
    start_from: NamedValues | None = None,
    jobs: int = 1,
    cluster: str | None = None,
    listener: events.Listener | None = None,
    progress: Callable[[Progress], None] | None = None,
    trial_output: TrialOutput | None = None,
    **options: Any,
) -> SolveResult:
    """Find one assignment for each optimal level, `all` optimal assignments, or the `top` best.

    `interest` names the variables to keep. `options` are those of the solver, and `time_limit`,
    `seed` and `cutoff`. A time limit or Ctrl-C gives the best so far, with `stopped` set.
    The search starts at `start_from`, and if that is a solution, the answer is no worse.
    `jobs` processes, or the Dask `cluster` at an address, share the work. `trial_output` renders a
    result without writing it, so that the search can end early enough to print the real result.
    """
    solver = find_solver(solver) if isinstance(solver, str) else solver
    if interest is not None:
        interest = [interest] if isinstance(interest, str) else list(interest)
    goal = read_goal(problem, all, top, interest)
    options = read_options(solver.name, option_table(solver), options, problem.semiring)
    read_option(_COUNT, "jobs", jobs, problem.semiring)
    if host.IN_BROWSER and (jobs > 1 or cluster):
        raise ScsplError("refused", "a browser cannot start other processes", host.ELSEWHERE)
    run = _Run(solver, problem, goal, options)
    if fix := solver.missing():
        raise ScsplError("missing-extra", f"the solver `{solver.name}` is not installed", fix)
    try:
        run.prepare(problem.hidden_lists(interest or ()))
        run.start(start_from, listener, progress, trial_output)
        run.solve(jobs, cluster)
    except ScsplError as error:
        raise (run.standard.error(error) if run.standard else error) from None
    return run.result()


def read_goal(
    problem: Problem, all: bool, top: int | None, interest: Iterable[Variable | str] | None
) -> Goal:
    """Check the arguments of `solve` that say what to list."""
    semiring = problem.semiring
    if top is not None:
        top = read_options("solve", {"top": _COUNT}, {"top": top}, semiring)["top"]
        if all:
            raise ScsplError("bad-option", "`all` and `top` cannot be used together")
        if not semiring.total:
            message = f"`top` needs a total order, but the order of `{semiring.name}` is partial"
            hint = "`solve` gives the whole Pareto front, and `solve all` every optimal solution"
            raise ScsplError("refused", message, hint)
    kept = None if interest is None else problem.indices(interest)
    return Goal(all, top, None if kept is None or len(kept) == len(problem.variables) else kept)


def option_table(solver: Solver) -> Mapping[str, Option]:
    """All options that the solver accepts."""
    return {**solver.options, **COMMON_OPTIONS}


class _Run:
    """One run of a solver on a checked request. Call the public methods once each, in order."""

    def __init__(self, solver: Solver, given: Problem, goal: Goal, options: dict[str, Any]) -> None:
        self.solver, self.given, self.goal, self.options = solver, given, goal, options
        self.budget, self.cutoff = Budget(options.pop("time_limit", None)), options.get("cutoff")
        self.problem = given
        """The problem that the solver gets. `prepare` may change its form."""
        self.standard: Standardised | None = None
        self.complete = False
        self.stopped: str | None = None
        """Why the run ended early, if it did."""

    @contextmanager
    def _until_stopped(self) -> Iterator[None]:
        try:
            with self.budget:
                yield
        except (Stopped, KeyboardInterrupt) as stop:
            self.stopped = stop.reason if isinstance(stop, Stopped) else INTERRUPTED

    def prepare(self, hidden: Collection[str]) -> None:
        """`hidden` names the sequence variables that are projected away."""
        with self._until_stopped():
            self.standard = standardised(self.given, self.solver, self.goal, self.options)
        if self.standard:
            self.problem, self.options = self.standard.problem, self.standard.options
        self.projection = None
        if hidden:
            from scspl.solvers.list_projection import ListProjection

            self.projection = ListProjection(self.problem, self.goal, hidden)
            self.problem, self.goal = self.projection.problem, self.projection.goal
        if self.stopped:
            return
        with self._until_stopped():
            if has_leximin(self.problem.semiring):
                from scspl.solvers.leximin.stages import staged

                self.solver = staged(self.solver, self.problem, self.goal)
            self.problem = problem = self.solver.prepared(self.problem, self.goal)
            if not problem.semiring.proved:
                palettes = palettes_of(problem.constraints)
                problem.semiring.require_form([level for palette in palettes for level in palette])
            if reason := self.solver.refusal(problem, self.goal):
                raise refused(self.solver, reason)

    def start(
        self,
        start_from: NamedValues | None,
        listener: events.Listener | None,
        progress: Callable[[Progress], None] | None,
        trial_output: TrialOutput | None,
    ) -> None:
        """Create the search, and connect it to the caller's functions."""

        def output(entries: Sequence[ArchiveEntry]) -> None:
            result = self._result_with(entries)
            if trial_output:
                trial_output(result, len(search.archive))

        def record(search: Search) -> None:
            timer.update()
            self.history.update(search)

        if listener and self.standard:
            listener = self.standard.on_event(listener)
        level, seed = self.options.pop("cutoff", None), self.options.pop("seed", 0)
        cutoff = None if level is None else Threshold(level, ties=False)
        self.search = search = Search(
            self.problem, self.goal, cutoff, budget=self.budget, seed=seed, relay=record
        )
        search.listener = listener and _without_auxiliaries(listener, self.given)
        self.history = History(progress, self.standard.back if self.standard else lambda x: x)
        timer = OutputTimer(search, output)
        search.start = {} if start_from is None else positions(self.problem, start_from)
        if self.projection:
            search.start = self.projection.extended(search.start)

    def solve(self, jobs: int, cluster: str | None) -> None:
        def steps(search: Search) -> Steps:
            if values := as_assignment(self.problem, search.start):
                search.offer(values)
            if self.stopped:
                return False
            search.tighten(self.problem.optimistic())
            yield
            if jobs == 1 and cluster is None:
                return (yield from self.solver.steps(search, self.options))
            from scspl.solvers.parallel.dispatch import run_in_parallel

            return (yield from run_in_parallel(self.solver, search, self.options, jobs, cluster))

        with self._until_stopped():
            self.complete = self.search.run(steps)
        if self.stopped in (TIME_LIMIT, INTERRUPTED) and self.search.latest is None:
            offer_greedy_solution(self.search)
        if self.search.settled:  # The solutions meet the bound.
            self.complete, self.stopped = True, None

    def result(self) -> SolveResult:
        search, entries = self.search, self.search.archive.entries()
        is_small = self.problem.space <= search.tuning.plain_space
        if self.complete and len(entries) == self.goal.top and is_small:
            # Break ties by declaration order, so that all solvers give the same list.
            with self.budget, suppress(Stopped, ScsplError):  # Any choice among ties is valid.
                entries = with_first_ties(search)
        with overtime():
            result = self._result_with(entries)
        last = Progress(result.stats["seconds"], self.history.progress(search).best, result.bound)
        return result._replace(
            stopped=self.stopped,
            cutoff=self.cutoff,
            history=(*self.history.records, last),
            improvements=tuple(self.history.improvements),
            warnings=tuple(self._warnings(result)),
        )

    def _result_with(self, entries: Sequence[ArchiveEntry]) -> SolveResult:
        result = verified_result(self.search, entries, self.goal, self.complete, self.solver.name)
        result = self.projection.restored(result) if self.projection else result
        result = self.standard.restored(result) if self.standard else result
        return result._replace(problem=self.given, top=self.goal.top)

    def _warnings(self, result: SolveResult) -> list[Diagnostic]:
        search, budget, tuning = self.search, self.budget, self.search.tuning
        warnings = warn_of_forbidden_component(self.given.semiring, result.solutions)
        # The budget does not count all work of other processes, so that is estimated from the time.
        ticks = budget.elapsed / tuning.anytime.tick_seconds if search.executor else budget.spent
        was_quick = self.complete and ticks <= tuning.quiet_ticks
        warnings += [w for w in search.warnings if not (was_quick and w.code == SLOW_SOLVERS)]
        if self.stopped == ROW_LIMIT:
            too_many = limits.exceeded("rows", "listing every solution").diagnostics[0]
            warnings.append(too_many._replace(severity="warning"))
        return warnings


def _without_auxiliaries(listener: events.Listener, problem: Problem) -> events.Listener:
    """A listener that hides the variables that a solver has added to the problem."""

    def listen(event: events.Event) -> None:
        if isinstance(event, events.Found):
            pairs = event.assignment.items()
            kept = {name: v for name, v in pairs if name in problem.named or name in problem.lists}
            event = event._replace(assignment=kept)
        listener(event)

    return listen
