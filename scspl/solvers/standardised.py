"""Restates a problem in the *standard form* of its semiring (sums, products and max-min criteria;
see `semirings.analysis`), and converts the solver's reports back to the model's levels."""

from functools import cache
from typing import TYPE_CHECKING, Any

from scspl.base.errors import ScsplError
from scspl.core import Problem, events
from scspl.core.goal import Goal
from scspl.core.results import SolveResult
from scspl.semirings import Form
from scspl.semirings.numeric import Numeric
from scspl.solvers.interface import COMMON_OPTIONS, Solver
from scspl.solvers.verification import wrong_level

if TYPE_CHECKING:
    from scspl.semirings.analysis import StandardForm


def standardised(
    problem: Problem, solver: Solver, goal: Goal, options: dict[str, Any]
) -> "Standardised | None":
    """The problem in standard form, or None if the solver should get the problem as it is."""
    semiring = problem.semiring
    if not semiring.total and (goal.interest is not None or not solver.capabilities.partial_orders):
        return None  # The solver refuses it, or leaves it to the plain solvers.
    if isinstance(semiring, Numeric) or not solver.wants_standard_form(problem, options):
        return None
    from scspl.semirings.analysis import Unchanged, forms, standard_form

    if (form := standard_form(semiring)) is None or isinstance(form, Unchanged):
        return None
    from scspl.transform.standard import in_standard_form

    declared = {**solver.options, **COMMON_OPTIONS}
    try:
        levels = {k: form.forward(v) for k, v in options.items() if declared[k].kind == "level"}
    except forms.NoImageError:
        return None
    standard = in_standard_form(problem, form)
    return None if standard is None else Standardised(problem, form, standard, options | levels)


class Standardised:
    """A problem and its options in standard form. The methods translate reports back."""

    def __init__(
        self, original: Problem, form: "StandardForm", problem: Problem, options: dict[str, Any]
    ) -> None:
        self.original, self.form, self.problem, self.options = original, form, problem, options
        self.back = cache(form.back)

    def restored(self, result: SolveResult) -> SolveResult:
        """The result in the model's levels, with each solution scored on the original problem."""
        semiring = self.original.semiring
        levels = self.original.levels([solution.witnesses[0] for solution in result.solutions])
        solutions = []
        for solution, level in zip(result.solutions, levels, strict=True):
            if self.form.forward(level) != solution.level:
                reported = self.back(solution.level)
                raise wrong_level(self.original, solution.witnesses[0], reported, result.solver)
            solutions.append(solution._replace(level=level))
        solutions.sort(key=lambda solution: semiring.sort_key(solution.level))
        has_distance = semiring.form is Form.PARETO and self.form.keeps_ratios
        return result._replace(
            solutions=tuple(solutions),
            bound=self.back(result.bound),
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
