"""Computes the table that `show` prints: a combination of constraints, projected on variables.

The method is bucket elimination (Dechter, "Bucket elimination: a unifying framework for reasoning",
1999). If the buckets would be too large, each row is solved separately.
"""

import itertools
import math
from collections.abc import Callable, Sequence

import numpy as np

from scspl.base import limits
from scspl.base.budget import INTERRUPTED, Stopped
from scspl.base.errors import ScsplError
from scspl.base.resumable import finish
from scspl.core import Constraint, Problem, Table
from scspl.core.factors import Factor, FactorEncoder, combine
from scspl.core.graph import min_fill
from scspl.core.operations import residual
from scspl.core.sequences import ItemVariable, groups_of
from scspl.model.crisp.solving import implicit_constraints
from scspl.model.list_tables import ListTables, without_lists
from scspl.model.selections import Projection, Residual
from scspl.semirings import Semiring
from scspl.solvers import solve
from scspl.solvers.reference.fronts import entry_bytes
from scspl.solvers.reference.messages import summary
from scspl.solvers.search import Search
from scspl.transform import tabulated

_BUCKET_BYTES = 1 << 27


def selected(
    problem: Problem, selection: Projection, view: Callable[[Problem], Problem] | None
) -> tuple[Semiring, Table]:
    """Compute a projection on the problem, or on `view(problem)`, which is an abstraction of it."""
    groups = groups_of(problem.variables[at] for at in _kept_anywhere(selection))
    _check_rows(math.prod(group.count_values() for group in groups))
    lists = ListTables(groups)

    def table_of(operand: Projection | Residual) -> tuple[Semiring, Table]:
        if isinstance(operand, Residual):
            (semiring, left), (_, right) = map(table_of, operand)
            return semiring, residual(semiring, left, right)
        constraints = [
            c for c in operand.operands if isinstance(c, Constraint) and not c.origin.implicit
        ]
        part = _subproblem(problem, constraints, lists, view)
        nested_tables = [table_of(o)[1] for o in operand.operands if not isinstance(o, Constraint)]
        shown = lists.variables(problem.variables[at] for at in operand.variables)
        kept = [part.index[variable] for variable in shown]
        table = _projected(part.with_constraints([*part.constraints, *nested_tables]), kept)
        merged = operand is selection
        return part.semiring, without_lists(part.semiring, table, operand.hidden, merged=merged)

    return table_of(selection)


def _kept_anywhere(operand: Constraint | Projection | Residual) -> list[int]:
    """Return the variables that the operand, or any projection inside it, keeps."""
    if isinstance(operand, Constraint):
        return []
    variables = () if isinstance(operand, Residual) else operand.variables
    inner = operand if isinstance(operand, Residual) else operand.operands
    return [*variables, *(at for other in inner for at in _kept_anywhere(other))]


def _subproblem(
    problem: Problem,
    constraints: Sequence[Constraint],
    lists: ListTables,
    view: Callable[[Problem], Problem] | None,
) -> Problem:
    """Return the problem with only these constraints, and one variable per group of `lists`."""
    if not problem.sequences:
        part = tabulated(problem.with_constraints(constraints))
        return view(part) if view else part
    part = problem.with_constraints([*constraints, *implicit_constraints(problem, constraints)])
    if view or lists.groups:  # Otherwise the solvers may get the loops over sequences as they are.
        part = tabulated(part)
    stated = part.with_constraints(part.stated)
    stated = view(stated) if view else stated
    moved = list(map(lists.moved, stated.constraints))
    # An abstraction is not applied to these, since γ(α(forbidden)) may be another level.
    implicit = implicit_constraints(part, moved, stated.semiring)
    used = groups_of(variable for constraint in moved for variable in constraint.scope)
    variables = lists.variables(problem.variables)
    kept = (v for v in variables if type(v) is not ItemVariable or v.group in used)
    return Problem(stated.semiring, kept, [*moved, *implicit], checked=True)


def _check_rows(rows: int) -> None:
    try:
        limits.check("rows", rows, "showing this table")
    except ScsplError as error:
        hint = f"name fewer variables with `show for …;`; {error.diagnostics[0].hint}"
        raise ScsplError("limit", error.diagnostics[0].message, hint) from None


def _projected(problem: Problem, variables: Sequence[int]) -> Table:
    """The combination of all constraints, projected on the variables. It may raise Stopped."""
    _check_rows(rows := math.prod(problem.sizes[at] for at in variables))
    max_tuples = max(rows, _BUCKET_BYTES // entry_bytes(problem))
    narrow = all(constraint.size <= max_tuples for constraint in problem.constraints)
    plan = min_fill(problem.sizes, problem.scopes, variables, max_tuples) if narrow else None
    if plan is None:
        return _row_by_row(problem, variables)
    encoder, search = FactorEncoder(problem), Search(problem)
    hidden = {at: rank for rank, at in enumerate(plan.order[: len(plan.order) - len(variables)])}
    buckets: list[list[Factor]] = [[] for _ in range(len(hidden) + 1)]

    def place(factor: Factor) -> None:
        buckets[min((hidden[at] for at in factor.scope if at in hidden), default=-1)].append(factor)

    for factor in encoder.factors():
        place(factor)
    for variable, rank in hidden.items():
        if buckets[rank]:
            place(finish(summary(search, buckets[rank], variable)))
    return encoder.table(combine(encoder.coding, [*buckets[-1], encoder.neutral(tuple(variables))]))


def _row_by_row(problem: Problem, variables: Sequence[int]) -> Table:
    """Solve one problem for each row. A row's level is the + of the levels of its extensions."""
    shape, levels = [problem.sizes[at] for at in variables], []
    for row in itertools.product(*map(range, shape)):
        within = problem.restricted({at: [value] for at, value in zip(variables, row, strict=True)})
        result = solve(within)
        if result.stopped == INTERRUPTED:
            raise KeyboardInterrupt
        if result.stopped:
            raise Stopped(result.stopped)
        levels.append(result.bound)
    scope = [problem.variables[at] for at in variables]
    return Table.compact(scope, levels, np.arange(len(levels)).reshape(shape))
