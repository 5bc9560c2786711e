"""The compiled directives. Each one runs on a problem and returns a result."""

from collections.abc import Callable, Mapping
from typing import TYPE_CHECKING, Any, NamedTuple, Protocol, runtime_checkable

from scspl.base.budget import Budget, Stopped
from scspl.base.errors import Place, ScsplError
from scspl.core import Assignment, Constraint, Origin, Problem, events, results
from scspl.core.options import OptionValues
from scspl.core.picking import Pick
from scspl.core.results import Expectation, Solution, SolveResult
from scspl.model.answers import Answer
from scspl.model.explanation import allowed_by
from scspl.model.selections import Projection
from scspl.semirings import Level, Semiring
from scspl.solvers import Solver, solve
from scspl.solvers.interface import COMMON_OPTIONS
from scspl.solvers.output_timing import TrialOutput
from scspl.solvers.registry import find_solver
from scspl.solvers.verification import warn_of_forbidden_component

if TYPE_CHECKING:
    from scspl.abstraction import Abstraction


class Settings(NamedTuple):
    """Settings for every directive of a run. They take precedence over the model's options."""

    solver: str | None = None
    options: Mapping[str, Any] = {}
    """The options for `solver`."""
    time_limit: float | None = None
    seed: int | None = None
    jobs: int = 1
    cluster: str | None = None
    listener: events.Listener | None = None
    progress: Callable[[results.Progress], None] | None = None
    trial_output: TrialOutput | None = None
    """Formats a sample of solutions, so that the solver can estimate the time for the output."""
    pick: Pick | None = None

    def after(self, seconds: float) -> "Settings":
        """Return the settings for the first directive, after compiling has taken `seconds`. At
        least half of the time limit remains, so that a slow model still gets an answer."""
        if (limit := self.time_limit) is None or not seconds:
            return self
        return self._replace(time_limit=max(limit - seconds, limit / 2))

    def override(self, options: OptionValues) -> dict[str, Any]:
        given = {"time_limit": self.time_limit, "seed": self.seed}
        return {**options, **{name: value for name, value in given.items() if value is not None}}


@runtime_checkable
class CompiledDirective(Protocol):
    """A compiled directive: a named tuple whose class has the name of the directive's keyword."""

    @property
    def place(self) -> Place | None: ...

    def run(self, problem: Problem, settings: Settings) -> results.Result: ...


class Restriction(NamedTuple):
    """The clauses `where` and `without`, which change the problem for one directive."""

    where: Constraint | None = None
    without: frozenset[Origin] = frozenset()
    remainders: tuple[Constraint, ...] = ()
    """What is left of the loops over sequences of which `without` names single instances."""
    relaxed: Constraint | None = None
    """A relaxation of `where` that is easier to solve."""
    filters: bool = False
    """Whether it is exact to find the Pareto front under `relaxed`, and filter it by `where`."""
    text: str = ""
    """The clauses as they are written in the model. For `why not`, the condition alone."""

    def apply(self, problem: Problem) -> Problem:
        if not (self.where or self.without):
            return problem
        kept = [c for c in problem.constraints if c.origin not in self.without]
        return problem.with_constraints([*kept, *self.remainders, *filter(None, [self.where])])


class Solve(NamedTuple):
    place: Place | None = None
    all: bool = False
    top: int | None = None
    interest: tuple[str, ...] | None = None
    """The variables after `for`, on which the solutions are projected."""
    via: "Abstraction | None" = None
    solver: str = "auto"
    options: Mapping[str, Any] = {}
    expect: Level | None = None
    start: Answer | None = None
    restriction: Restriction = Restriction()

    @property
    def plain(self) -> bool:
        """Whether this asks for the optimum of the whole model, with a value for every variable."""
        return self.restriction == Restriction() and not self.top and self.interest is None

    def run(self, problem: Problem, settings: Settings) -> SolveResult:
        restriction = self.restriction
        if restriction.relaxed and not restriction.filters:
            return _relaxation_first(self, problem, settings)
        # If the command line chooses another solver, the model's solver-specific options are void.
        same_solver = settings.solver in (None, self.solver)
        options = {k: v for k, v in self.options.items() if same_solver or k in COMMON_OPTIONS}
        options = settings.override({**options, **settings.options})
        solver: Solver = find_solver(settings.solver or self.solver)
        filters = restriction.filters and solver.name == "auto"
        filters = filters and not self.via and self.interest is None
        if self.via:
            from scspl.abstraction import Via

            solver = Via(self.via, solver)
        solved = restriction._replace(where=restriction.relaxed) if filters else restriction
        result = solve(
            solved.apply(problem), solver,
            all=self.all, top=self.top, interest=self.interest,
            start_from=self.start.values if self.start else None,
            jobs=settings.jobs, cluster=settings.cluster,
            listener=settings.listener, progress=settings.progress,
            trial_output=settings.trial_output, **options,
        )._replace(question=restriction.text, every=self.all)  # fmt: skip
        if filters:
            result = _filtered(result, restriction.apply(problem))
        if self.start:
            result = result._replace(warnings=(*self.start.warnings, *result.warnings))
        if self.expect is None:
            return result
        return result._replace(expect=Expectation(self.expect, _proves(result, self.expect)))


def _filtered(result: SolveResult, posed: Problem) -> SolveResult:
    """Keep the points of a front that are solutions of `posed`, which has a further condition."""
    semiring, kept = posed.semiring, allowed_by(posed, result.solutions)
    proved = result.status in ("optimal", "inconsistent")
    if proved and result.cutoff is None:
        result = result._replace(bound=semiring.sum(solution.level for solution in kept))
    if not kept:
        result = result._replace(status="inconsistent" if proved else "unknown")
    others = (notice for notice in result.warnings if notice.code != "forbidden-component")
    warnings = (*warn_of_forbidden_component(semiring, kept), *others)
    # The bound on the distance to the true front may depend on a point that is dropped here.
    return result._replace(problem=posed, solutions=kept, distance=None, warnings=warnings)


def _relaxation_first(
    directive: "Solve | WhyNot", problem: Problem, settings: Settings
) -> SolveResult:
    """Solve under the relaxed condition first. If all its solutions satisfy the exact condition,
    they are also optimal under that condition. Otherwise solve again, under the exact one."""
    exact, relaxed = directive.restriction.where, directive.restriction.relaxed
    assert exact and relaxed

    def run(where: Constraint, settings: Settings) -> SolveResult:
        restriction = directive.restriction._replace(where=where, relaxed=None)
        return directive._replace(restriction=restriction).run(problem, settings)

    budget = Budget(settings.time_limit)
    result = run(relaxed, settings)
    kept = allowed_by(problem.with_constraints([exact]), result.solutions)
    if len(kept) == len(result.solutions):
        return result
    if result.status == "optimal" or result.contrast or result.expect:
        limit = settings.time_limit and max(budget.remaining, 0)
        return run(exact, settings._replace(time_limit=limit))
    return result._replace(solutions=kept, status="feasible" if kept else "unknown", distance=None)


def _proves(result: SolveResult, level: Level) -> bool:
    """Whether the level is proved to be among the optimal ones."""
    semiring = result.problem.semiring
    if level == semiring.zero:
        return result.status == "inconsistent" and bool(result.bound == level)
    return level in result.levels and (result.status == "optimal" or level == result.bound)


class WhyNot(NamedTuple):
    place: Place | None
    restriction: Restriction
    """Its `where` is the condition of the question."""
    optimum: SolveResult | None = None
    """The proved result of an earlier `solve`, to compare the answer with."""

    def run(self, problem: Problem, settings: Settings) -> SolveResult:
        from scspl.model.why_not import why_not

        restriction = self.restriction
        assert restriction.where
        if restriction.relaxed and not restriction.filters:
            return _relaxation_first(self, problem, settings)

        def solving(posed: Problem, seconds: float, start: Solution | None) -> SolveResult:
            limit = None if settings.time_limit is None else max(0, seconds)
            directive = Solve(start=Answer(start.assignment) if start else None)
            if restriction.filters and posed is not problem:
                directive, posed = directive._replace(restriction=restriction), problem
            return directive.run(posed, settings._replace(time_limit=limit))

        with Budget(settings.time_limit):
            result = why_not(problem, restriction.where, solving, self.optimum, settings.pick)
        return result._replace(question=restriction.text)


class Show(NamedTuple):
    place: Place | None
    selection: Projection
    via: "Abstraction | None" = None
    clauses: str = ""

    def run(self, problem: Problem, settings: Settings) -> results.ShowResult:
        from scspl.model.projection import selected

        budget = Budget(settings.time_limit)

        def project(view: Callable[[Problem], Problem] | None) -> results.ShowResult:
            try:
                with budget:
                    semiring, table = selected(problem, self.selection, view)
            except Stopped:
                raise out_of_time("show") from None
            return results.ShowResult(semiring, table, clauses=self.clauses)

        original = project(None)
        if (via := self.via) is None:
            return original
        concrete = project(lambda part: via.concretise(via.abstract(part)))
        return project(via.abstract)._replace(concrete=concrete, original=original)


class Evaluate(NamedTuple):
    place: Place | None
    values: Assignment
    saved: Answer | None = None

    def run(self, problem: Problem, settings: Settings) -> results.EvaluateResult:
        shares = problem.shares(self.values)
        level = problem.semiring.product(shares.values())
        result = results.EvaluateResult(problem, problem.names(self.values), level, shares)
        if level == problem.semiring.zero:
            from scspl.model.violations import breaches

            result = result._replace(broken=breaches(problem, self.values))
        if self.saved is None:
            return result
        return result._replace(file=self.saved.file, warnings=self.saved.warnings)


class Bound(NamedTuple):
    place: Place | None
    via: "Abstraction"

    def run(self, problem: Problem, settings: Settings) -> results.BoundResult:
        from scspl.abstraction import bound_via

        return bound_via(problem, self.via, listener=settings.listener, **settings.override({}))


class Propagate(NamedTuple):
    place: Place | None
    via: "Abstraction | None" = None
    rules: str = "arc"
    options: Mapping[str, Any] = {}

    def run(self, problem: Problem, settings: Settings) -> results.PropagateResult:
        options: dict[str, Any] = {**settings.override(self.options), "listener": settings.listener}
        if self.via:
            from scspl.abstraction import propagate_via

            if options.get("unsound"):
                raise ScsplError("bad-option", "`unsound` rules cannot be run `via` an abstraction")
            return propagate_via(problem, self.via, self.rules, **options)
        from scspl.propagation import propagate

        return propagate(problem, self.rules, **options)


class Check(NamedTuple):
    place: Place | None
    subject: "Semiring | Abstraction"
    name: str

    def run(self, problem: Problem, settings: Settings) -> results.CheckResult:
        subject = self.subject
        try:
            with Budget(settings.time_limit):
                laws = subject.laws if isinstance(subject, Semiring) else subject.laws(problem)
        except Stopped:
            raise out_of_time("check") from None
        return results.CheckResult(self.name, laws)


def out_of_time(word: str) -> ScsplError:
    """Return the time-limit error of a directive that has no useful partial result."""
    hint = "it has no partial result to show, so increase the time limit"
    return ScsplError("refused", f"`{word}` ran out of time", hint)


def word_of(directive: CompiledDirective) -> str:
    """Return the keyword with which the directive starts in a model."""
    return "why not" if isinstance(directive, WhyNot) else type(directive).__name__.lower()
