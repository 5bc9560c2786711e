"""`bound via`: bounds on the optimum of P from the optimum of the abstract problem α(P)
(Bistarelli, Codognet and Rossi, "Abstracting soft constraints", Theorems 29 and 31)."""

from typing import Any

from scspl.abstraction.insertion import Abstraction
from scspl.abstraction.safety import safe_gamma
from scspl.base.arguments import checked
from scspl.base.budget import overtime
from scspl.base.errors import warning
from scspl.core import Problem
from scspl.core.options import take_budget
from scspl.core.results import BoundResult
from scspl.solvers import solve
from scspl.transform import tabulated_in_time


@checked
def bound_via(problem: Problem, abstraction: Abstraction, **options: Any) -> BoundResult:
    """Solve α(P), with `solve`'s options. The bound is γ of the + of all optimal abstract levels,
    because in a partial order γ of a single optimal level need not be a bound."""
    with take_budget(options):
        problem, semiring = tabulated_in_time(problem), problem.semiring
        with overtime():
            gamma, caveat = safe_gamma(abstraction, problem)
        abstract = solve(abstraction.abstract(problem), **options)
    warnings = (warning("unverified-abstraction", caveat),) if caveat else ()
    abstract = abstract._replace(warnings=warnings)
    bound = gamma(abstract.bound)
    if caveat and semiring.better(bound, problem.optimistic()):
        bound = problem.optimistic()
    scored = [(problem.level(found.witnesses[0]), found.assignment) for found in abstract.solutions]
    reached, assignment = min(scored, key=lambda s: semiring.sort_key(s[0]), default=(None, None))
    return BoundResult(problem, abstraction.name, assignment, reached, bound, abstract)
