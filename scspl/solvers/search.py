"""`Search`: the goal, solutions, bound and budget of one run, which all its methods share.

A goal is a *listing* if it asks for all optima or the K best solutions. The *cutoff* is a fixed
level that solutions must pass. The *threshold* starts there, and gets stricter with the solutions.
"""

import copy
from collections import Counter
from collections.abc import Callable, Sequence
from contextvars import ContextVar, copy_context
from typing import Any, TypeAlias

from scspl.base.budget import Budget, Stopped
from scspl.base.errors import Diagnostic
from scspl.base.resumable import Resumable, Steps, finish, until
from scspl.core import Assignment, Problem, events
from scspl.core.goal import Goal, Threshold
from scspl.core.results import Progress
from scspl.semirings import Level
from scspl.solvers.archive import Archive
from scspl.solvers.executor import Executor
from scspl.solvers.start import Start, start_for
from scspl.solvers.tuning import Tuning, current

_MOST_TRACED_CONSTRAINTS = 12
"""With at most this many constraints, a trace shows the level of each in a solution."""

_running = ContextVar("running", default="")
"""The algorithm that was announced last. Each task of the scheduler has a separate value."""

Method: TypeAlias = Callable[["Search"], Steps]
"""An algorithm that offers solutions to a search, and can be paused."""


class _PlugInDone(Exception):  # noqa: N818
    """Ends a plug-in's `run`, which cannot be paused, when its search is settled."""


class Search:
    """A solver reports here as it runs, so that a stopped run still has its best solutions.

    The solver calls `offer` with each good assignment, `tighten` with each proved bound, and
    `check` every few milliseconds. `check` raises at a limit. Within `run_plug_in`, all three
    methods also raise once the solutions meet the bound.
    """

    def __init__(
        self,
        problem: Problem,
        goal: Goal = Goal(),  # noqa: B008
        cutoff: Threshold | None = None,
        *,
        budget: Budget | None = None,
        seed: int = 0,
        listener: events.Listener | None = None,
        relay: "Callable[[Search], None] | None" = None,
        tuning: Tuning | None = None,
    ) -> None:
        if problem.semiring.total and not goal.listing:
            goal = Goal()  # Ignore `goal.interest`: an optimum is optimal in any projection.
        self.problem, self.semiring, self.goal = problem, problem.semiring, goal
        self.archive = Archive(problem.semiring, goal, cutoff)
        self.admits = self.archive.admits
        self.budget, self.seed, self.listener = budget or Budget(), seed, listener
        self.tuning = tuning or current()
        self.counts: Counter[str] = Counter()
        self.facts: dict[str, Any] = {}
        """With `counts`, the statistics of the result."""
        self.warnings: list[Diagnostic] = []
        self.executor: Executor | None = None
        """Other processes, for a solver that can divide its work among them."""
        self.start: Start = {}
        """Values to try first. If they form a solution, that solution has been offered already."""
        self._relay = relay  # Called with this search after each new solution or bound.
        self.ignores_bound = False
        """Continue even when a solution meets the bound."""
        self._in_plug_in = False

    @property
    def bound(self) -> Level:
        """At least as good as every assignment that passes the cutoff."""
        return self.archive.bound

    @bound.setter
    def bound(self, level: Level) -> None:
        self.archive.bound = level

    @property
    def latest(self) -> tuple[Assignment, Level] | None:
        """The last assignment that changed the answer, with its level."""
        return self.archive.latest

    @property
    def settled(self) -> bool:
        """Whether the solutions meet the bound, so that no further work can change the answer."""
        return not self.ignores_bound and self.archive.meets_bound()

    def on(self, problem: Problem) -> "Search":
        """This search, with the same solutions and bound, on another form of its problem. That
        form has the same variables, and gives every assignment the same level."""
        other = copy.copy(self)
        other.problem, other._in_plug_in = problem, False
        return other

    def retuned(self, **changes: Any) -> "Search":
        """This search, with the same solutions and bound, but with other `Tuning` parameters."""
        other = self.on(self.problem)
        other.tuning = self.tuning._replace(**changes)
        return other

    def child(
        self,
        problem: Problem | None = None,
        goal: Goal = Goal(),  # noqa: B008
        cutoff: Threshold | None = None,
        relay: "Callable[[Search], None] | None" = None,
    ) -> "Search":
        """A search for a subproblem, with the same budget and statistics. `relay` is called with
        the child after each new solution or bound."""
        child = Search(
            problem or self.problem, goal, cutoff,
            budget=self.budget, seed=self.seed, listener=self.listener, relay=relay,
            tuning=self.tuning,
        )  # fmt: skip
        child.counts, child.facts, child.warnings = self.counts, self.facts, self.warnings
        child.executor = self.executor
        if problem is None:
            child.archive.weighted_bounds = self.archive.weighted_bounds
        child.start = start_for(self.start, self.problem, child.problem)
        return child

    def forward(self, child: "Search") -> None:
        """A relay that offers the solutions of a child with the same variables and levels."""
        if child.latest is not None:
            self.offer(*child.latest, quietly=True)

    def rescore(self, child: "Search", quietly: bool = True) -> None:
        """A relay that offers the solutions of a child with other levels, and scores them again.
        The child's first variables are those of this search."""
        if child.latest is not None:
            self.offer(child.latest[0][: len(self.problem.variables)], quietly=quietly)

    def follow(self, child: "Search") -> None:
        """A relay like `forward` that also takes over the bound. The child must cover every
        assignment that is still wanted here."""
        self.forward(child)
        self.tighten(child.bound)

    def attempt(self, method: Method) -> Steps:
        """Run the method step by step, and end it with a proof once this search is settled."""
        if self.settled:
            return True
        return bool((yield from until(method(self), lambda: self.settled))) or self.settled

    def run(self, method: Method) -> bool:
        """Run the method to its end within the budget. Returns whether the answer is proved."""
        with self.budget:
            try:
                return copy_context().run(finish, self.attempt(method))
            except Stopped:
                if not self.settled:
                    raise
                return True

    def run_plug_in(self, run: "Callable[[Search], bool]") -> bool:
        """Call a solver's `run`, and end it from `offer`, `tighten` or `check` once settled."""
        before, self._in_plug_in = self._in_plug_in, True
        try:
            return run(self)
        except _PlugInDone as done:
            if done.args[0] is not self:
                raise
            return True
        finally:
            self._in_plug_in = before

    def optimum(self, method: Method) -> Resumable[Level | None]:
        """Find the optimal level in a total order, with a method that always proves it. A listing
        does this first, because a poor level may have a vast number of ties."""
        first = self.child(cutoff=self.threshold, relay=self.follow)
        first.bound = self.bound
        yield from first.attempt(method)
        if first.best is not None:
            self.tighten(first.best)
        return first.best

    @property
    def best(self) -> Level | None:
        """The best level so far; in a partial order, one of them."""
        return next(iter(self.archive.best()), None)

    @property
    def threshold(self) -> Threshold:
        """In a total order, the threshold that a new solution must pass."""
        return self.archive.thresholds()[0]

    def start_values(self) -> list[int]:
        """The start as a value for each variable, or -1."""
        return [self.start.get(at, -1) for at in range(len(self.problem.variables))]

    def progress(self) -> Progress:
        bound = self.semiring.plus(self.bound, self.archive.join)
        return Progress(self.budget.elapsed, tuple(self.archive.best()), bound)

    def offer(
        self,
        values: Sequence[int],
        level: Level | None = None,
        quietly: bool = False,
        by: str | None = None,
    ) -> bool:
        """Report an assignment, with its level if that is known, and return whether it changed the
        answer. `by` names the method that found it, if that is not the method announced last."""
        values = tuple(values)
        level = self.problem.level(values) if level is None else level
        if not self.archive.add(values, level):
            return False
        self.archive.found_by = method = by or _running.get()
        if self.listener and not quietly:
            few = len(self.problem.constraints) <= _MOST_TRACED_CONSTRAINTS
            constraint_levels = tuple(self.problem.shares(values).values()) if few else ()
            # With one method, the trace has named it already.
            named = method if len(self.facts.get("methods", ())) > 1 else ""
            self.listener(events.Found(self.problem.names(values), level, constraint_levels, named))
        self._changed()
        return True

    def offer_all(
        self, assignments: Sequence[Sequence[int]], levels: Sequence[Level] | None = None
    ) -> int:
        """Offer each assignment, with checks of the time between them, and return how many changed
        the answer. Scoring many assignments at once is quicker."""
        useful, step = 0, self.tuning.scored_together
        for start in range(0, len(assignments), step):
            rows = assignments[start : start + step]
            scores = self.problem.levels(rows) if levels is None else levels[start : start + step]
            for values, level in zip(rows, scores, strict=True):
                useful += self.offer(values, level, quietly=len(assignments) > step)
                self.check(self.tuning.offer_ticks)
        return useful

    def tighten_weighted(self, weights: Sequence[float], total: float) -> None:
        """Report that in every solution of a `product`, the weighted sum of the criteria's
        `real_cost`s is at least `total`. No weight is negative; weight 0 omits a criterion."""
        bounds, key = self.archive.weighted_bounds, tuple(map(float, weights))
        bounds[key] = max(total, bounds.get(key, total))

    def tighten(self, bound: Level) -> None:
        """Report that no solution that is still to be found is better than `bound`."""
        bound = self.semiring.plus(bound, self.archive.join)  # `join` is the + of the best levels.
        if self.semiring.better(self.bound, bound):
            self.bound = bound
            self._changed()

    def _changed(self) -> None:
        if self._relay:
            self._relay(self)
        self._end_plug_in()

    def _end_plug_in(self) -> None:
        if self._in_plug_in and self.settled:
            raise _PlugInDone(self)

    def check(self, ticks: int = 1) -> None:
        """Charge the ticks to the budget. Raises `Stopped` at a limit."""
        self._end_plug_in()
        self.budget.check(ticks)

    def announce(self, algorithm: str, again: bool = True) -> None:
        """Name the algorithm that takes over, in the trace and in the statistics. Without `again`,
        the trace names it only the first time."""
        _running.set(algorithm)
        methods = self.facts.setdefault("methods", [])
        if is_new := algorithm not in methods:
            methods.append(algorithm)
        if self.listener and (is_new or again):
            self.listener(events.Started(algorithm, self.semiring))
