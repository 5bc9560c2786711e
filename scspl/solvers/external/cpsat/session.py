"""CP-SAT as an `Oracle`: translates the problem once, and then answers queries.

A *query* minimises the criterion with index `objective`, or a weighted sum, with each criterion's
cost below its entry in `limits`. It runs in *stages*: calls of CP-SAT with different parameters. A
*turn* is the time until the scheduler switches to another method.
"""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from itertools import compress
from operator import mul
from typing import TypeVar

from scspl.base import limits
from scspl.base.budget import Stopped, overtime
from scspl.base.errors import UnsupportedError
from scspl.base.resumable import Resumable, Steps, until
from scspl.core import AllDifferent
from scspl.core.expressions.formula import Expression
from scspl.core.goal import Threshold
from scspl.core.options import OptionValues
from scspl.encoding.criteria import components
from scspl.semirings import Form
from scspl.semirings.coding import Array
from scspl.solvers.external.child import LibraryProcess
from scspl.solvers.external.cpsat import worker
from scspl.solvers.external.cpsat.calls import PROVED, SOLVED, call, unreported_solution
from scspl.solvers.external.cpsat.model import CpSatModel, integer_coefficients
from scspl.solvers.external.cpsat.rounded_objective import RoundedObjective
from scspl.solvers.external.cpsat.settings import CpSatSettings, SearchStage, kind_of
from scspl.solvers.external.cpsat.translation import Translation, reformulated
from scspl.solvers.external.lexicographic import optimise
from scspl.solvers.external.oracle import LibrarySolution, Oracle, Query, QueryResults
from scspl.solvers.external.pareto import LibraryEpsilon
from scspl.solvers.listing import list_solutions
from scspl.solvers.search import Search

MEMORY_LIMIT = "memory limit"

T = TypeVar("T")


class CpSatOracle(Oracle):
    """Work is measured in CP-SAT's deterministic seconds, and charged to the budget as ticks."""

    def __init__(self, child: LibraryProcess, search: Search, options: OptionValues) -> None:
        super().__init__(child, search, options)
        self.search, self.tuning, problem = search, search.tuning, search.problem
        self.threads = search.executor.threads if search.executor else 1
        self._query_limit = math.inf
        """The most deterministic seconds for one query."""
        self._over_limit = False
        """Whether a query has reached that limit."""
        if any(isinstance(c, Expression) and not c.total for c in problem.constraints):
            self._raise_if_undefined()
        found = reformulated(problem, every_solution=search.goal.listing)
        # The light relaxation cannot bound even an assignment problem of twenty variables.
        is_written = AllDifferent in map(type, problem.constraints)
        default = "full" if is_written or "alldifferent" in found.globals else "light"
        full = options.get("relaxation", default) == "full"
        self.translation = Translation.of(found, full)
        self.criteria = self.translation.criteria

    def complete(self) -> Steps:
        """Find and prove what the search's goal asks for."""
        search = self.search
        if search.semiring.form is Form.PARETO:
            return LibraryEpsilon(self, search).run()
        return list_solutions(search, partial(optimise, self), by_nogoods=True)

    @property
    def _turn_left(self) -> float:
        """The deterministic seconds until the scheduler pauses this session."""
        budget = self.search.budget
        return (budget.turn_ends - budget.spent) / self.tuning.cpsat_ticks

    def can_weigh(self, weights: Sequence[int]) -> bool:
        return self.translation.fits(self.translation.weighted_sum(weights))

    def limited(self, steps: Resumable[T], seconds: float) -> Resumable[T | None]:
        self._query_limit, self._over_limit = seconds, False
        return until(steps, lambda: self._over_limit)

    def _raise_if_undefined(self) -> None:
        """If a formula is undefined at an assignment that is not forbidden, raise that error."""
        problem = self.search.problem
        if not (translation := Translation.of_undefined(problem)):
            return
        for stage in self._settings(translation.model, 0).stages():
            for keyword, numbers in call(self.child, translation.text, "", stage, self.seed):
                if keyword == "INFEASIBLE":
                    return
                if keyword in SOLVED:
                    problem.level(translation.values(numbers)[: len(problem.variables)])
                if keyword in (*SOLVED, worker.MEMORY):
                    raise UnsupportedError(
                        "cannot find the assignment at which a formula is undefined"
                    )
        raise UnsupportedError("cannot prove that every formula is always defined")

    def _settings(self, model: CpSatModel, terms: int) -> CpSatSettings:
        relaxation = self.options.get("relaxation")
        return CpSatSettings(model, kind_of(model, terms), relaxation, self.threads)

    def solve(self, query: Query, results: QueryResults) -> Resumable[None]:
        if (at := query.objective) is not None and self.translation.is_long[at]:
            yield from self._solve_by_rounding(query, at, results)
        elif (solution := (yield from self._solve(results, None))) is not None:
            weights = enumerate(query.weights)
            if query.weights:  # CP-SAT does not always report its last bound.
                results.bounded(sum(n * self.translation.value(k, solution) for k, n in weights))

    def _solve_by_rounding(self, query: Query, at: int, results: QueryResults) -> Resumable[None]:
        """Minimise a sum that is too large for CP-SAT, starting with its leading bits.

        Usually no solution is better than the rounded optimum. That is proved soonest by asking for
        a better solution, with the rounded objective still there to guide and prune the search. If
        there are many near ties, a finer rounding of the objective is minimised among them.
        """
        value, highs = self.translation.objectives[at].value, self.translation.model.highs
        rounded = RoundedObjective(integer_coefficients(value), int(value.constant), highs)
        limits, repeats = list(query.limits), 0

        def bounded(bound: int) -> None:
            # CP-SAT's bound covers only the solutions below the limit. The limit covers the others.
            results.bounded(min(rounded.bound(bound), limits[at]))

        while True:
            posed = query._replace(limits=tuple(limits))
            inner = QueryResults(self, results.search, posed, bounded)
            solution = yield from self._solve(inner, rounded, may_tie=not repeats)
            if inner.latest:
                results.latest, limits[at] = inner.latest, inner.latest.point[at]
            if solution is None or rounded.is_exact or limits[at] <= 0:
                return
            self.counts["near_ties"] += repeats > 0
            if (repeats := repeats + 1) > self.tuning.rounded_repeats:
                rounded = rounded.refined(solution.tolist())

    def _solve(
        self, results: QueryResults, rounded: RoundedObjective | None, may_tie: bool = True
    ) -> Resumable[Array | None]:
        """CP-SAT's optimal solution, if there is any. With `may_tie`, the query is widened to
        admit the search's best solution as a start."""
        while True:
            if self._turn_left > 0:
                handler = yield from self._solve_in_turn(results, rounded, may_tie)
                if handler is not None:
                    return handler.newest
            yield

    def _solve_in_turn(
        self, results: QueryResults, rounded: RoundedObjective | None, may_tie: bool
    ) -> Resumable["_SolutionHandler | None"]:
        """Run a query's stages. Returns None if the turn or the query's limit ends first."""
        query = results.query
        start, posed = self._start(query, results) if may_tie else ({}, query)
        translation, at = self.translation, query.objective
        model = translation.branch(posed, start, rounded)
        objective = None if at is None else translation.objectives[at]
        terms = len(objective.value.coefficients) if objective and not objective.steps else 0
        weighted = compress(translation.objectives, query.weights)
        terms += sum(len(part.value.coefficients) for part in weighted)
        settings = self._settings(model, terms)
        exact = self.search.semiring.total and at is not None and self.criteria.scales[at].exact
        slow_to_score = exact and model.length > self.tuning.quickly_scored
        pause = model.length * self.tuning.scoring_pause if slow_to_score else 0
        handler = _SolutionHandler(translation, results, posed is not query, pause)
        text, limit = model.take_text(), self._query_limit
        for stage in settings.stages():
            work = min(stage.work, limit, self._turn_left)
            if handler.newest is not None:
                text = translation.resumed(posed, handler.newest, rounded).take_text()
            shortened = stage._replace(work=work)
            if work > 0 and (yield from self._run(text, shortened, settings, handler)):
                return handler
            limit -= max(0, work)
            if work < stage.work:
                self._over_limit = limit <= 0
                return None
        raise self._out_of_memory(handler)

    def _run(
        self, query: str, stage: SearchStage, settings: CpSatSettings, handler: "_SolutionHandler"
    ) -> Steps:
        """Run one stage, and return whether it ends with a proof."""
        results, text = handler.results, self.translation.text
        minimises = results.query.objective is not None or results.query.weights
        proved, work = False, 0.0
        try:
            for keyword, numbers in call(self.child, text, query, stage, self.seed, handler.pause):
                if keyword == worker.BOUND and minimises:
                    settings.bounded = True
                    results.bounded(int(numbers[0]))
                elif keyword == worker.WORK:
                    work += self.tuning.call_seconds + int(numbers[0]) / 1e6
                elif keyword == worker.MEMORY:
                    raise self._out_of_memory(handler)
                elif keyword in SOLVED:
                    handler.take(numbers, final=keyword != worker.SOLUTION)
                proved |= keyword in PROVED
                yield
        except (Stopped, KeyboardInterrupt, GeneratorExit):
            if not results.search.settled:
                with overtime():
                    handler.take_last(unreported_solution(self.child))
            raise
        # The work is charged only now, so that the scheduler never pauses in the middle of a call.
        work = work if proved or stage.work == math.inf else max(work, stage.work)
        self.search.budget.spent += math.ceil(work * self.tuning.cpsat_ticks)
        return proved

    def _start(self, query: Query, results: QueryResults) -> tuple[Mapping[int, int], Query]:
        """A hint, and the query with its objective's limit raised just enough to allow that hint.
        CP-SAT's neighbourhood search needs a solution to begin with."""
        search, at = self.search, query.objective
        if weights := query.weights:
            entries, point = search.archive.entries(), self.criteria.point
            best = min(entries, key=lambda entry: sum(map(mul, weights, point(entry.level))))
            return dict(enumerate(best.witnesses[0])), query
        if at is None or query.region or query.avoided:
            values = results.latest.values if results.latest else ()
            return dict(enumerate(values[: len(search.problem.variables)])), query
        scales = self.criteria.scales
        scale, others = scales[at], list(enumerate(query.thresholds))
        del others[at]
        rows = ((components(search.semiring, e.level), e) for e in search.archive.entries())
        fitting = [
            (levels[at], entry)
            for levels, entry in rows
            if all(limit.is_passed_by(levels[k], scales[k].semiring) for k, limit in others)
        ]
        if not fitting:
            return search.start, query
        level, entry = min(fitting, key=lambda pair: scale.semiring.sort_key(pair[0]))
        value, start = scale.ceiling(Threshold(level, False)), dict(enumerate(entry.witnesses[0]))
        if value > query.limits[at] or level == scale.semiring.zero:
            return search.start, query
        if not scale.exact:  # The limit of a rounded criterion admits its ties already.
            return start, query
        widened = [*query.limits[:at], value + 1, *query.limits[at + 1 :]]
        return start, query._replace(limits=widened)

    def _out_of_memory(self, handler: "_SolutionHandler") -> Exception:
        handler.take_last(None)
        error = limits.exceeded("memory", "CP-SAT's search")
        if self.search.best is None:
            return error
        self.search.warnings.append(error.diagnostics[0]._replace(severity="warning"))
        return Stopped(MEMORY_LIMIT)


@dataclass
class _SolutionHandler:
    """Decodes and rescores CP-SAT's solutions of one query, and then reports them."""

    translation: Translation
    results: QueryResults
    widened: bool
    """Whether the query's limit was raised to admit the starting solution."""
    pause: float
    """The least number of seconds between two solutions that CP-SAT reports."""
    newest: Array | None = None
    _held_back: LibrarySolution | None = None

    def take(self, solution: Array, final: bool) -> None:
        self.newest, results, at = solution, self.results, self.results.query.objective
        found = results.scored(self.translation.values(solution))
        if at is not None and self.widened and found.point[at] >= results.query.limits[at]:
            return  # It only ties with the start.
        # Which solutions the pause skips depends on the clock, but the answer must not. A solution
        # whose true cost is below CP-SAT's value may tie with the final one, so it is held back.
        early = self.pause and not final
        if at is not None and early and found.point[at] < self.translation.value(at, solution):
            self._held_back = min(found, self._held_back or found, key=lambda held: held.point)
        else:
            results.found(found.values)

    def take_last(self, solution: Array | None) -> None:
        """Report every remaining solution. The run is stopped, so it need not be reproducible."""
        if solution is not None:
            self.take(solution, final=True)
        if self._held_back:
            self.results.found(self._held_back.values)
