"""One problem in one CP-SAT process, from query to query."""

import math
from collections.abc import Callable, Mapping
from functools import partial

from scspl.base import limits
from scspl.base.values import Value
from scspl.core.budget import Stopped
from scspl.semirings import Form
from scspl.semirings.coding import Array
from scspl.solvers.external.child import Child
from scspl.solvers.external.cpsat import worker
from scspl.solvers.external.cpsat.calls import SOLVED, UNPROVED, call, untold_solution
from scspl.solvers.external.cpsat.listing import Listing
from scspl.solvers.external.cpsat.probe import is_doubtful
from scspl.solvers.external.cpsat.settings import Settings, wants_tuples
from scspl.solvers.external.cpsat.translation import Translation
from scspl.solvers.external.fit import Unfit
from scspl.solvers.external.lexicographic import optimise
from scspl.solvers.external.oracle import Answers, Found, Oracle, Query
from scspl.solvers.external.pareto import Front
from scspl.solvers.listing import list_by_regions
from scspl.solvers.search import Search
from scspl.transform.finding import with_globals

MEMORY_LIMIT = "memory limit"

_CALL = 0.005
"""Deterministic seconds that a call costs beyond what CP-SAT counts."""
_QUICK_TO_SCORE = 60_000
"""Characters of a model. Of a longer one, not every solution on the way is scored."""
_PAUSE = 2e-7
"""Seconds between two that are, for each character, so that scoring takes little of the time."""


class TurnOverError(Exception):
    """CP-SAT has used up its `allowance`."""


class Session(Oracle):
    def __init__(self, child: Child, search: Search, options: Mapping[str, Value]) -> None:
        super().__init__(child, search, options)
        self.search, problem = search, search.problem
        threads = search.team.threads if search.team else 1
        self.settings = Settings(options.get("relaxation"), threads, self.seed)
        self.allowance = math.inf
        """The deterministic seconds that are left of this turn."""
        if any(map(is_doubtful, problem.constraints)):
            self._raise_any_mistake()
        found = with_globals(problem, child.check, every_solution=search.goal.listing)
        full = options.get("relaxation", "full" if wants_tuples(found) else "") == "full"
        self.translation = Translation.of(found, child.check, full)
        self.criteria = self.translation.criteria
        self._complete: Callable[[], bool]
        if search.semiring.form is Form.PARETO:
            self._complete = Front(self, search).complete
        elif search.goal.listing and self.criteria.scales[-1].exact:
            self._complete = Listing(self, search).complete
        else:
            self._complete = partial(list_by_regions, search, partial(optimise, self))

    def work(self, allowance: float) -> bool:
        self.allowance = allowance
        try:
            return self._complete()
        except TurnOverError:
            return False

    def _raise_any_mistake(self) -> None:
        problem = self.search.problem
        if translation := Translation.of_mistakes(problem, self.check):
            parameters = self.settings.parameters(translation.model, Query(None, ()))
            for word, numbers in call(self.child, translation.text, "", parameters):
                if word in SOLVED:
                    problem.level(translation.values(numbers)[: len(problem.variables)])
                if word in (*SOLVED, *UNPROVED, worker.MEMORY):
                    raise Unfit("cannot tell where a formula has no level")

    def solve(self, query: Query, answers: Answers) -> None:
        if self.allowance <= 0:
            raise TurnOverError
        translation, at = self.translation, query.objective
        start, widened = self._start(query)
        model = translation.branch(widened, start)
        parameters = self.settings.parameters(model, query, self.allowance)
        exact = self.search.semiring.total and at is not None and self.criteria.scales[at].exact
        length = translation.model.length
        pause = length * _PAUSE if exact and length > _QUICK_TO_SCORE else 0
        held: list[Found] = []

        def take(numbers: Array, final: bool) -> None:
            found = answers.scored(translation.values(numbers))
            if at is not None and widened is not query and found.point[at] >= query.limits[at]:
                return  # It only ties with the start.
            # Which solutions the pause skips depends on the clock, and the answer must not. One
            # that is better than the model makes it may tie with the last, and so is held back.
            if (
                at is not None
                and pause
                and not final
                and found.point[at] < translation.value(at, numbers)
            ):
                held[:] = [min([found, *held], key=lambda own: own.point)]
            else:
                answers.found(found.values)

        try:
            for word, numbers in call(
                self.child, translation.text, model.take_text(), parameters, pause
            ):
                if word == worker.BOUND and at is not None:
                    answers.bounded(int(numbers[0]))
                elif word == worker.WORK:
                    self.allowance -= _CALL + int(numbers[0]) / 1e6
                elif word in SOLVED:
                    take(numbers, final=word != worker.SOLUTION)
                if word == worker.MEMORY or (word in UNPROVED and self.allowance == math.inf):
                    raise self._out_of_memory(held)
                if word in UNPROVED:
                    raise TurnOverError
        except (Stopped, KeyboardInterrupt):
            if (newest := untold_solution(self.child)) is not None:
                take(newest, final=True)
            for found in held:
                answers.found(found.values)
            raise

    def _start(self, query: Query) -> tuple[Mapping[int, int], Query]:
        """A hint, and the query widened to admit it, as LNS needs a solution to begin with."""
        search, at = self.search, query.objective
        if at is None or query.region or query.rivals or query.avoided:
            return dict(enumerate(query.start)), query
        limits = [*query.limits[:at], query.limits[at] + 1, *query.limits[at + 1 :]]
        entries = search.archive.entries() if self.criteria.scales[at].exact else []
        points = ((self.criteria.point(entry.level), entry) for entry in entries)
        fitting = [
            (point[at], entry) for point, entry in points if all(map(int.__lt__, point, limits))
        ]
        value, entry = min(fitting, key=lambda pair: pair[0], default=(0, None))
        if entry is None or value >= self.criteria.tops[at]:
            return search.start, query
        widened = query if value < query.limits[at] else query._replace(limits=limits)
        return dict(enumerate(entry.witnesses[0])), widened

    def _out_of_memory(self, held: list[Found]) -> Exception:
        error = limits.exceeded("memory", "CP-SAT's search")
        if self.search.best is None and not held:
            return error
        self.search.warnings.append(error.diagnostics[0]._replace(severity="warning"))
        return Stopped(MEMORY_LIMIT)
