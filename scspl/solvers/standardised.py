"""Solves a problem in the standard form of its semiring, and reports in the model's levels."""

from collections.abc import Callable
from functools import cache
from typing import TYPE_CHECKING

from scspl.base.errors import ScsplError
from scspl.core import Problem, events
from scspl.core.goal import Goal
from scspl.core.options import OptionValues
from scspl.core.results import Progress, SolveResult
from scspl.semirings import Form
from scspl.semirings.numeric import Numeric
from scspl.solvers.interface import COMMON_OPTIONS, Solver
from scspl.solvers.reserve import Rehearsal
from scspl.solvers.verification import warn_of_forbidden_component, wrong_level

if TYPE_CHECKING:
    from scspl.semirings.analysis import StandardForm


def standardised(
    problem: Problem, solver: Solver, goal: Goal, options: OptionValues
) -> "Standardised | None":
    """The problem in standard form, or None if the solver should get the problem as it is."""
    semiring = problem.semiring
    if not semiring.total and (goal.interest is not None or not solver.capabilities.partial_orders):
        return None  # The solver refuses it, or leaves it to the plain solvers.
    if isinstance(semiring, Numeric) or not solver.wants_standard_form(problem, options):
        return None
    from scspl.semirings.analysis import Unchanged, standard_form

    form = standard_form(semiring)
    if form is None or isinstance(form, Unchanged):
        return None
    from scspl.semirings.analysis.forms import NoImageError
    from scspl.transform.standard import in_standard_form

    declared = {**solver.options, **COMMON_OPTIONS}
    try:
        levels = {
            name: form.forward(v) for name, v in options.items() if declared[name].kind == "level"
        }
    except NoImageError:
        return None
    options = {**options, **{name: form.semiring.value(v) for name, v in levels.items()}}
    standard = in_standard_form(problem, form)
    return None if standard is None else Standardised(problem, form, standard, options)


class Standardised:
    """A problem and its options in standard form. The methods translate reports back."""

    def __init__(
        self, original: Problem, form: "StandardForm", problem: Problem, options: OptionValues
    ) -> None:
        self.original, self.form, self.problem, self.options = original, form, problem, options
        self._back = cache(form.back)

    def progress(self, progress: Progress) -> Progress:
        best = tuple(map(self._back, progress.best))
        return progress._replace(best=best, bound=self._back(progress.bound))

    def result(self, result: SolveResult) -> SolveResult:
        """The result in the model's levels, with each solution scored on the original problem."""
        semiring = self.original.semiring
        levels = self.original.levels([solution.witnesses[0] for solution in result.solutions])
        solutions = []
        for solution, level in zip(result.solutions, levels, strict=True):
            if self.form.forward(level) != solution.level:
                reported = self._back(solution.level)
                raise wrong_level(self.original, solution.witnesses[0], reported, result.solver)
            solutions.append(solution._replace(level=level))
        solutions.sort(key=lambda solution: semiring.sort_key(solution.level))
        kept = (notice for notice in result.warnings if notice.code != "forbidden-component")
        has_distance = semiring.form is Form.PARETO and self.form.keeps_ratios
        return result._replace(
            problem=self.original,
            solutions=tuple(solutions),
            warnings=(*warn_of_forbidden_component(semiring, solutions), *kept),
            bound=self._back(result.bound),
            cutoff=None if result.cutoff is None else self._back(result.cutoff),
            history=tuple(map(self.progress, result.history)),
            improvements=tuple(i._replace(level=self._back(i.level)) for i in result.improvements),
            distance=result.distance if has_distance else None,
            recognised=self.form.description,
        )

    def error(self, error: ScsplError) -> ScsplError:
        """A solver's refusal, with the name that the model gives to its semiring."""
        standard, source = (f"`{p.semiring.name}`" for p in (self.problem, self.original))
        return error.of(
            d._replace(message=d.message.replace(standard, source)) if d.code == "refused" else d
            for d in error.diagnostics
        )

    def on_progress(self, report: Callable[[Progress], None]) -> Callable[[Progress], None]:
        return lambda progress: report(self.progress(progress))

    def on_rehearsal(self, rehearse: Rehearsal | None) -> Rehearsal:
        """The time limit must also leave room for scoring the solutions again."""

        def restore(result: SolveResult, count: int) -> None:
            result = self.result(result)
            if rehearse:
                rehearse(result, count)

        return restore

    def on_event(self, listener: events.Listener) -> events.Listener:
        """A listener that passes on only the events for a started method and for a new solution.
        The other events contain levels of the standard form, which the model does not have."""
        original = self.original

        def listen(event: events.Event) -> None:
            if isinstance(event, events.Started):
                listener(event._replace(semiring=original.semiring))
            elif isinstance(event, events.Found) and len(event.assignment) == len(original.shown):
                level = original.level(original.assignment(event.assignment))
                listener(event._replace(level=level, parts=()))

        return listen
