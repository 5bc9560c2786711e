"""Explains why the engine cannot take a problem, and what the model's author could change."""

from scspl.core import Linear, Problem
from scspl.core.goal import Goal
from scspl.encoding.criteria import factors
from scspl.solvers.lowered import undecomposed
from scspl.transform import Takes, lower

_ROUND = "round long decimals, as in `round(a, 4)`"


def engine_obstacle(problem: Problem, goal: Goal) -> tuple[str, str]:
    """The reason and the fix, for a problem that has no compiled method."""
    semiring = problem.semiring
    if goal.interest is not None and not semiring.total:
        return "does not support `for` in a partial order", "remove `for`, and use an `output`"
    if not all(factor.form.is_numeric for factor in factors(semiring)):
        return (
            f"has no method for `{semiring.name}`",
            "use a sum, a capped sum, probabilities, max-min, `subsets`, a lattice, or one `lex` "
            "or `product` of those; for a plug-in semiring, declare its `form`",
        )
    problem = lower(problem, Takes.STRUCTURES)
    if left := Takes.STRUCTURES.left_in(problem):
        fix = "use smaller domains, or write that part with sums, comparisons or global constraints"
        return undecomposed(left), fix
    for constraint in problem.constraints:
        if isinstance(constraint, Linear) and constraint.reach >= 2**60:
            return f"cannot hold the sum in `{constraint.name}` in its 64-bit integers", _ROUND
    return (
        "cannot hold these costs in its 64-bit integers",
        f"{_ROUND}, and write `require` or a `lex` in place of a huge penalty",
    )
