"""One problem in one CP-SAT process, from query to query."""

import math
from collections.abc import Mapping, Sequence
from functools import partial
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
from scspl.solvers.external.child import Child
from scspl.solvers.external.cpsat import worker
from scspl.solvers.external.cpsat.calls import PROVED, SOLVED, call, untold_solution
from scspl.solvers.external.cpsat.model import CpSatModel
from scspl.solvers.external.cpsat.settings import Settings, Stage, kind_of
from scspl.solvers.external.cpsat.translation import Translation, reformulated
from scspl.solvers.external.cpsat.words import LeadingWord
from scspl.solvers.external.lexicographic import optimise
from scspl.solvers.external.oracle import Oracle, Query, QueryResults, ScoredSolution
from scspl.solvers.external.pareto import LibraryEpsilon
from scspl.solvers.listing import list_solutions
from scspl.solvers.search import Search
from scspl.transform.detection import Reformulation

MEMORY_LIMIT = "memory limit"

T = TypeVar("T")


class Session(Oracle):
    """Work is measured in CP-SAT's deterministic seconds, and charged to the budget as ticks."""

    def __init__(self, child: Child, search: Search, options: OptionValues) -> None:
        super().__init__(child, search, options)
        self.search, self.tuning, problem = search, search.tuning, search.problem
        self.threads = search.executor.threads if search.executor else 1
        self._query_limit = math.inf
        """The most deterministic seconds for one query."""
        self._over_limit = False
        """A query has reached that limit."""
        if any(isinstance(c, Expression) and not c.total for c in problem.constraints):
            self._raise_any_mistake()
        found = reformulated(problem, every_solution=search.goal.listing)
        full = options.get("relaxation", "full" if _has_alldifferent(found) else "") == "full"
        self.translation = Translation.of(found, full)
        self.criteria = self.translation.criteria

    def complete(self) -> Steps:
        search = self.search
        if search.semiring.form is Form.PARETO:
            return LibraryEpsilon(self, search).run()
        return list_solutions(search, partial(optimise, self), by_nogoods=True)

    @property
    def _turn_left(self) -> float:
        """The deterministic seconds until the scheduler pauses this session."""
        budget = self.search.budget
        return (budget.turn_ends - budget.spent) / self.tuning.cpsat_ticks

    def _spend(self, seconds: float) -> None:
        self.search.budget.spent += math.ceil(seconds * self.tuning.cpsat_ticks)

    def can_weigh(self, weights: Sequence[int]) -> bool:
        return self.translation.fits(self.translation.weighted_sum(weights))

    def limited(self, steps: Resumable[T], seconds: float) -> Resumable[T | None]:
        self._query_limit, self._over_limit = seconds, False
        return until(steps, lambda: self._over_limit)

    def _raise_any_mistake(self) -> None:
        problem = self.search.problem
        if not (translation := Translation.of_undefined(problem)):
            return
        for stage in self._settings(translation.model, 0).stages():
            for word, numbers in call(self.child, translation.text, "", stage, self.seed):
                if word == "INFEASIBLE":
                    return
                if word in SOLVED:
                    problem.level(translation.values(numbers)[: len(problem.variables)])
                if word in (*SOLVED, worker.MEMORY):
                    raise UnsupportedError("cannot tell where a formula has no level")
        raise UnsupportedError("cannot tell whether a formula always has a level")

    def _settings(self, model: CpSatModel, terms: int) -> Settings:
        relaxation = self.options.get("relaxation")
        return Settings(model, kind_of(model, terms), relaxation, self.threads)

    def solve(self, query: Query, answers: QueryResults) -> Resumable[None]:
        if (at := query.objective) is not None and self.translation.is_long[at]:
            yield from self._solve_by_words(query, at, answers)
        elif (solution := (yield from self._solve(query, answers, None))) is not None:
            weights = enumerate(query.weights)
            if query.weights:  # CP-SAT does not always report its last bound.
                answers.bounded(sum(n * self.translation.value(k, solution) for k, n in weights))

    def _solve_by_words(self, query: Query, at: int, answers: QueryResults) -> Resumable[None]:
        """Minimise the rounded objective, and then settle the near ties exactly.

        Usually no solution is better than the rounded optimum. That is proved soonest by asking
        for a better one, with the rounded objective still there to guide and prune the search. If
        there are many near ties, the next word of the objective is minimised among them."""
        word = LeadingWord.of(self.translation.objectives[at].value, self.translation.model)
        limits, repeats = list(query.limits), 0
        while True:
            posed = query._replace(limits=tuple(limits))
            bounded = partial(_report_bound, answers, word, limits[at])
            own = QueryResults(self, answers.search, posed, bounded)
            solution = yield from self._solve(posed, own, word, may_tie=not repeats)
            if own.latest:
                answers.latest, limits[at] = own.latest, own.latest.point[at]
            if solution is None or word.is_exact or limits[at] <= 0:
                return
            self.counts["near_ties"] += repeats > 0
            if (repeats := repeats + 1) > self.tuning.rounded_repeats:
                word = word.next(solution.tolist())

    def _solve(
        self, query: Query, answers: QueryResults, word: LeadingWord | None, may_tie: bool = True
    ) -> Resumable[Array | None]:
        """CP-SAT's optimal solution, if there is any. With `may_tie`, the query is widened to
        admit the search's best solution as a start."""
        while True:
            if self._turn_left > 0:
                start, posed = self._start(query, answers) if may_tie else ({}, query)
                if taker := (yield from self._solve_in_turn(posed, start, answers, word)):
                    return taker.newest
            yield

    def _solve_in_turn(
        self,
        posed: Query,
        start: Mapping[int, int],
        answers: QueryResults,
        word: LeadingWord | None,
    ) -> Resumable["_Taker | None"]:
        """None if the turn or the query's work runs out."""
        query = answers.query
        translation, at = self.translation, query.objective
        model = translation.branch(posed, start, word)
        measure = None if at is None else translation.objectives[at]
        terms = len(measure.value.coefficients) if measure and not measure.steps else 0
        terms += sum(
            len(translation.objectives[k].value.coefficients)
            for k, n in enumerate(query.weights)
            if n
        )
        settings = self._settings(model, terms)
        exact = self.search.semiring.total and at is not None and self.criteria.scales[at].exact
        slow_to_score = exact and model.length > self.tuning.quickly_scored
        pause = model.length * self.tuning.scoring_pause if slow_to_score else 0
        taker = _Taker(translation, answers, posed is not query, pause)
        text, limit = model.take_text(), self._query_limit
        for stage in settings.stages():
            work = min(stage.work, limit, self._turn_left)
            if taker.newest is not None:
                text = translation.resumed(posed, taker.newest, word).take_text()
            if work > 0 and (
                yield from self._run(text, stage._replace(work=work), settings, taker)
            ):
                return taker
            limit -= max(0, work)
            if work < stage.work:
                self._over_limit = limit <= 0
                return None
        raise self._out_of_memory(taker)

    def _run(self, query: str, stage: Stage, settings: Settings, taker: "_Taker") -> Steps:
        """One stage. True if it ends with a proof."""
        answers, text = taker.answers, self.translation.text
        minimises = answers.query.objective is not None or answers.query.weights
        proved, work = False, 0.0
        try:
            for word, numbers in call(self.child, text, query, stage, self.seed, taker.pause):
                if word == worker.BOUND and minimises:
                    settings.bounded = True
                    answers.bounded(int(numbers[0]))
                elif word == worker.WORK:
                    work += self.tuning.call_seconds + int(numbers[0]) / 1e6
                elif word == worker.MEMORY:
                    raise self._out_of_memory(taker)
                elif word in SOLVED:
                    taker.take(numbers, final=word != worker.SOLUTION)
                proved |= word in PROVED
                yield
        except (Stopped, KeyboardInterrupt, GeneratorExit):
            if not answers.search.settled:
                with overtime():
                    taker.take_last(untold_solution(self.child))
            raise
        # The work is charged only now, so that the scheduler never pauses in the middle of a call.
        self._spend(work if proved or stage.work == math.inf else max(work, stage.work))
        return proved

    def _start(self, query: Query, answers: QueryResults) -> tuple[Mapping[int, int], Query]:
        """A hint, and the query with the loosest limit that is needed to admit it. CP-SAT's
        neighbourhood search needs a solution to begin with."""
        search, at = self.search, query.objective
        if query.weights:
            return self._start_of_sum(query.weights), query
        if at is None or query.region or query.avoided:
            values = answers.latest.values if answers.latest else ()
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
        return start, query._replace(
            limits=[*query.limits[:at], value + 1, *query.limits[at + 1 :]]
        )

    def _start_of_sum(self, weights: Sequence[int]) -> Mapping[int, int]:
        entries, point = self.search.archive.entries(), self.criteria.point
        best = min(entries, key=lambda entry: sum(map(mul, weights, point(entry.level))))
        return dict(enumerate(best.witnesses[0]))

    def _out_of_memory(self, taker: "_Taker") -> Exception:
        taker.take_last(None)
        error = limits.exceeded("memory", "CP-SAT's search")
        if self.search.best is None:
            return error
        self.search.warnings.append(error.diagnostics[0]._replace(severity="warning"))
        return Stopped(MEMORY_LIMIT)


class _Taker:
    """Decodes and rescores CP-SAT's solutions of one query, and then reports them."""

    def __init__(
        self, translation: Translation, answers: QueryResults, widened: bool, pause: float
    ) -> None:
        self.translation, self.answers, self.widened, self.pause = (
            translation,
            answers,
            widened,
            pause,
        )
        self.newest: Array | None = None
        self._held: list[ScoredSolution] = []

    def take(self, solution: Array, final: bool) -> None:
        self.newest, answers, at = solution, self.answers, self.answers.query.objective
        found = answers.scored(self.translation.values(solution))
        if at is not None and self.widened and found.point[at] >= answers.query.limits[at]:
            return  # It only ties with the start.
        # Which solutions the pause skips depends on the clock, and the answer must not. One that
        # is better than the model makes it may tie with the last, and so is held back.
        early = self.pause and not final
        if at is not None and early and found.point[at] < self.translation.value(at, solution):
            self._held = [min([found, *self._held], key=lambda own: own.point)]
        else:
            answers.found(found.values)

    def take_last(self, solution: Array | None) -> None:
        """The run is cut short, so it need not repeat."""
        if solution is not None:
            self.take(solution, final=True)
        while self._held:
            self.answers.found(self._held.pop().values)


def _report_bound(answers: QueryResults, word: LeadingWord, limit: int, bound: int) -> None:
    """CP-SAT's bound covers only the solutions below the limit. The limit covers the others."""
    answers.bounded(min(word.bound(bound), limit))


def _has_alldifferent(found: Reformulation) -> bool:
    """The light relaxation cannot bound even an assignment problem of twenty variables."""
    written = any(isinstance(c, AllDifferent) for c in found.problem.constraints)
    return written or "alldifferent" in found.globals
