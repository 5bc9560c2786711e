"""Finds a counterexample to a ≤ b, where a and b are combinations of constraints.

A *piece* is a constraint, or its term or constant level. A `Side` holds the pieces of a or of b.
"""

from collections import Counter
from collections.abc import Sequence
from typing import Any

from scspl.base.errors import UnsupportedError
from scspl.base.values import Value
from scspl.core import Assignment, Constraint, Formula, Origin, Problem, Variable
from scspl.core.expressions.terms import Operand
from scspl.model.crisp.conditions import every, requirements
from scspl.model.crisp.order import Order
from scspl.model.crisp.pieces import Piece, Side
from scspl.model.crisp.solving import stop_at_first_solution, witness
from scspl.semirings import BOOLEAN, Form
from scspl.transform import sizes

_ORIGIN = Origin("comparison")


def find_counterexample(
    order: Order, a: Sequence[Constraint], b: Sequence[Constraint], **options: Any
) -> Assignment | None:
    """An assignment at which the combination of a is not at or below that of b, or None.

    Raises `Stopped` if the solver cannot decide. The options are those of `solve`.
    """
    pieces, problem = order.pieces, order.pieces.problem
    semiring, as_constraints = problem.semiring, requirements(pieces, BOOLEAN)
    left, right = list(map(pieces.of, a)), list(map(pieces.of, b))
    try:
        if network := _difference_network(order, left, right):
            values = _search_difference(order, left, right, network, options)
            if values is None or problem.with_constraints(a).level(values) != semiring.zero:
                return values
        question = as_constraints(order.exceeds(semiring, left, right), _ORIGIN)
    except UnsupportedError:
        question = _by_levels(order, a, b)
    return witness(BOOLEAN, problem, question, **options)


def _difference_network(order: Order, a: Side, b: Side) -> Problem | None:
    """The difference of two sums, or the ratio of two products, as a network of small tables.

    Solvers exploit the graph of that network, which a single condition on the total would hide.
    None if there is no such network, or if it is too small to matter.
    """
    semiring = order.pieces.problem.semiring
    if semiring.form not in (Form.SUM, Form.PRODUCT) or Counter(a) == Counter(b):
        return None
    if not (network := order.difference(semiring, a, b).as_problem(order.pieces)):
        return None
    scope = list({variable for table in network.constraints for variable in table.scope})
    return None if sizes.within(scope, sizes.current().small) else network


def _search_difference(
    order: Order, a: Side, b: Side, network: Problem, options: dict[str, Operand]
) -> Assignment | None:
    """Look for a counterexample at which b is forbidden, and then for one in the `network`. This
    ignores the semiring's cap, so the caller must check that a is allowed at the result."""
    pieces, problem, signed = order.pieces, order.pieces.problem, network.semiring
    allowed = order.allowed(problem.semiring, a, capped=False)
    if (forbidden := order.forbidden(problem.semiring, b, allowed)) is not False:
        question = requirements(pieces, BOOLEAN)(every([allowed, forbidden]), _ORIGIN)
        if (values := witness(BOOLEAN, problem, question, **options)) is not None:
            return values
    if signed.leq(network.optimistic(), signed.one):
        return None
    question = [*requirements(pieces, signed)(allowed, _ORIGIN), *network.constraints]
    stop = stop_at_first_solution
    return witness(signed, problem, question, cutoff=signed.one, progress=stop, **options)


def _by_levels(order: Order, a: Sequence[Constraint], b: Sequence[Constraint]) -> list[Constraint]:
    """The general method: a constraint that evaluates both sides in the semiring. Shared
    constraints are cancelled if the semiring's laws permit that."""
    pieces, semiring = order.pieces, order.pieces.problem.semiring
    left, right = list(map(pieces.of, a)), list(map(pieces.of, b))
    shared = Counter(left) & Counter(right)
    if not semiring.cancellative or semiring.zero_divisors:
        shared.clear()
    (common, only_a), (_, only_b) = _partition(a, left, shared), _partition(b, right, shared)
    try:
        allowed = every(order.beating(semiring, list(shared), semiring.zero))
        required = requirements(pieces, BOOLEAN)(allowed, _ORIGIN)
    except UnsupportedError:
        alone = pieces.problem.with_constraints(common)
        required = [*alone.relabelled(BOOLEAN, lambda level: level != semiring.zero).constraints]
    scope = list(dict.fromkeys(variable for c in (*only_a, *only_b) for variable in c.scope))
    first, second = (Problem(semiring, scope, side, checked=True) for side in (only_a, only_b))

    def exceeds(*values: Value) -> bool:
        positions = list(map(Variable.position, scope, values))
        return not semiring.leq(first.level(positions), second.level(positions))

    return [*required, Formula(scope, exceeds, _ORIGIN)]


def _partition(
    constraints: Sequence[Constraint], pieces: Sequence[Piece], shared: Counter[Piece]
) -> tuple[list[Constraint], list[Constraint]]:
    """Partition the constraints into those whose pieces are `shared` and the others."""
    unmatched, common, others = shared.copy(), list[Constraint](), list[Constraint]()
    for constraint, piece in zip(constraints, pieces, strict=True):
        (common if unmatched[piece] > 0 else others).append(constraint)
        unmatched[piece] -= 1
    return common, others
