"""One run of a solver on a checked request: prepare the problem, search, and build the result."""

from collections.abc import Callable, Collection, Sequence
from contextlib import suppress
from typing import Any

from scspl.base import limits
from scspl.base.budget import INTERRUPTED, TIME_LIMIT, Budget, Stopped, overtime
from scspl.base.errors import Diagnostic, ScsplError
from scspl.base.resumable import Steps
from scspl.core import Problem, events
from scspl.core.goal import Goal, Threshold
from scspl.core.palette import palettes_of
from scspl.core.results import Progress, SolveResult
from scspl.semirings.leximin import has_leximin
from scspl.solvers.archive import ROW_LIMIT, ArchiveEntry
from scspl.solvers.greedy import offer_greedy_solution
from scspl.solvers.history import History
from scspl.solvers.interface import Solver, refused
from scspl.solvers.notices import SLOW_SOLVERS
from scspl.solvers.reserve import OutputReserve, Rehearsal
from scspl.solvers.search import Search
from scspl.solvers.start import NamedValues, as_assignment, positions
from scspl.solvers.verification import verified_result, warn_of_forbidden_component, with_first_ties


class SolverRun:
    """The constructor prepares the problem. Then call `solve` once, and then `result`."""

    def __init__(
        self, solver: Solver, problem: Problem, goal: Goal, budget: Budget, hidden: Collection[str]
    ) -> None:
        """`hidden` names the sequence variables that are projected away."""
        self.solver, self.given, self.budget = solver, problem, budget
        self.problem, self.goal, self.projection = problem, goal, None
        self.complete = False
        self.stopped: str | None = None
        """Why the run ended early, if it did."""
        if hidden:
            from scspl.solvers.list_projection import ListProjection

            self.projection = ListProjection(problem, goal, hidden)
            self.problem, self.goal = self.projection.problem, self.projection.goal
        try:
            with budget:
                self._prepare()
        except (Stopped, KeyboardInterrupt) as stop:
            self.stopped = _reason(stop)

    def _prepare(self) -> None:
        if has_leximin(self.problem.semiring):
            from scspl.solvers.leximin.solver import staged

            self.solver = staged(self.solver, self.problem, self.goal)
        self.problem = problem = self.solver.prepared(self.problem, self.goal)
        if not problem.semiring.proved:
            palettes = palettes_of(problem.constraints)
            problem.semiring.require_form([level for palette in palettes for level in palette])
        if reason := self.solver.refusal(problem, self.goal):
            raise refused(self.solver, reason)

    def solve(
        self,
        options: dict[str, Any],
        start_from: NamedValues | None,
        jobs: int,
        cluster: str | None,
        listener: events.Listener | None,
        progress: Callable[[Progress], None] | None,
        rehearse: Rehearsal | None,
    ) -> None:
        """The arguments are those of `solvers.solve`. `rehearse` renders a result without printing
        it, so that `OutputReserve` can time the output and end the search early enough."""
        self.cutoff, self.history = options.pop("cutoff", None), History(progress)

        def rehearse_output(entries: Sequence[ArchiveEntry]) -> None:
            result = self._result_with(entries)
            if rehearse:
                rehearse(result, len(search.archive))

        def record(search: Search) -> None:
            reserve.update()
            self.history.update(search)

        def steps(search: Search) -> Steps:
            if values := as_assignment(self.problem, search.start):
                search.offer(values)
            if self.stopped:
                return False
            search.tighten(self.problem.optimistic())
            yield
            if jobs == 1 and cluster is None:
                return (yield from self.solver.steps(search, options))
            from scspl.solvers.parallel.dispatch import run_in_parallel

            return (yield from run_in_parallel(self.solver, search, options, jobs, cluster))

        self.search = search = Search(
            self.problem,
            self.goal,
            None if self.cutoff is None else Threshold(self.cutoff, ties=False),
            budget=self.budget,
            seed=options.pop("seed", 0),
            listener=listener and _without_auxiliaries(listener, self.given),
            relay=record,
        )
        reserve = OutputReserve(search, rehearse_output)
        search.start = {} if start_from is None else positions(self.problem, start_from)
        if self.projection:
            search.start = self.projection.extended(search.start)
        try:
            self.complete = search.run(steps)
        except (Stopped, KeyboardInterrupt) as stop:
            self.stopped = _reason(stop)
        if self.stopped in (TIME_LIMIT, INTERRUPTED) and search.latest is None:
            offer_greedy_solution(search)
        if search.settled:  # The solutions meet the bound.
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
        last = Progress(result.stats["seconds"], search.progress().best, result.bound)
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
        return result._replace(problem=self.given, top=self.goal.top)

    def _warnings(self, result: SolveResult) -> list[Diagnostic]:
        search, budget, tuning = self.search, self.budget, self.search.tuning
        warnings = [*warn_of_forbidden_component(search.semiring, result.solutions)]
        # The budget does not count the work of other processes, so that is estimated from the time.
        ticks = budget.elapsed / tuning.anytime.tick_seconds if search.executor else budget.spent
        was_quick = self.complete and ticks <= tuning.quiet_ticks
        warnings += [w for w in search.warnings if not (was_quick and w.code == SLOW_SOLVERS)]
        if self.stopped == ROW_LIMIT:
            too_many = limits.exceeded("rows", "listing every solution").diagnostics[0]
            warnings.append(too_many._replace(severity="warning"))
        return warnings


def _reason(stop: Stopped | KeyboardInterrupt) -> str:
    return stop.reason if isinstance(stop, Stopped) else INTERRUPTED


def _without_auxiliaries(listener: events.Listener, problem: Problem) -> events.Listener:
    """A listener that hides the variables that a solver has added to the problem."""

    def listen(event: events.Event) -> None:
        if isinstance(event, events.Found):
            pairs = event.assignment.items()
            kept = {name: v for name, v in pairs if name in problem.named or name in problem.lists}
            event = event._replace(assignment=kept)
        listener(event)

    return listen
