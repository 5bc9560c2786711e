"""Runs the solvers on constraints that were built for a question about a problem."""

from collections.abc import Sequence
from typing import Any

from scspl.base.budget import Stopped
from scspl.base.errors import ScsplError
from scspl.core import Assignment, Constraint, Problem, Variable
from scspl.core.constraint import Relabelling
from scspl.core.expressions.formula import Expression
from scspl.core.results import Progress, SolveResult
from scspl.core.sequences import groups_of
from scspl.semirings import Semiring
from scspl.solvers import solve
from scspl.transform.sequences import has_sequence_terms


def implicit_constraints(
    problem: Problem, constraints: Sequence[Constraint], semiring: Semiring | None = None
) -> list[Constraint]:
    """The implicit constraints of the sequences that `constraints` use, stated in `semiring`."""
    if not problem.sequences:
        return []
    groups = set(groups_of(v for constraint in constraints for v in constraint.scope))
    target, zero = semiring or problem.semiring, problem.semiring.zero
    change = Relabelling(lambda level: target.zero if level == zero else target.one)
    compact = target != problem.semiring and has_sequence_terms(problem)

    def restated(definition: Constraint) -> Constraint:
        if target == problem.semiring:
            return definition
        if type(definition) is Expression and compact and not definition.changes:
            context = definition.context._replace(semiring=target)
            return Expression(definition.term, context, definition.origin, total=True)
        return definition.relabelled(change)

    implicit = (c for c in problem.constraints if c.origin.implicit)
    return [restated(c) for c in implicit if not groups.isdisjoint(groups_of(c.scope))]


def solved(
    semiring: Semiring, problem: Problem, constraints: Sequence[Constraint], **options: Any
) -> tuple[SolveResult, Assignment | None]:
    """Solve other constraints on the problem's variables. Returns the result, and the best solution
    extended to all the problem's variables.

    The implicit constraints of sequences are added here, so `constraints` must not include them.
    """
    constraints = [*constraints, *implicit_constraints(problem, constraints, semiring)]
    used = {variable for constraint in constraints for variable in constraint.scope}
    used.update(variable for group in groups_of(used) for variable in group.variables)
    variables = [variable for variable in problem.variables if variable in used]
    part = Problem(semiring, variables, constraints, checked=True)
    try:
        result = solve(part, **options)
    except ScsplError as error:  # These terms have no position in the model's text.
        raise error.of(d._replace(place=None) for d in error.diagnostics) from None
    if not result.solutions:
        return result, None
    values: dict[Variable, int] = {}
    for group in problem.sequences:  # If no constraint uses the group, its first list has all.
        values.update(zip(group.variables, group.encode([range(group.items.size)]), strict=True))
    values.update(zip(part.variables, result.solutions[0].witnesses[0], strict=True))
    return result, tuple(values.get(variable, 0) for variable in problem.variables)


def stop_at_first_solution(progress: Progress) -> None:
    """The `progress` option of a solve that need not find the best solution."""
    if progress.best:
        raise Stopped("found")


def witness(
    semiring: Semiring, problem: Problem, constraints: Sequence[Constraint], **options: Any
) -> Assignment | None:
    """An assignment that the constraints allow, or None. Raises `Stopped` if that is undecided."""
    result, values = solved(semiring, problem, constraints, **options)
    if result.status == "unknown":
        raise Stopped(result.stopped or "the solver proved nothing")
    return values
