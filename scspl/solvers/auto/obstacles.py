"""Explains why the engine cannot take a problem, and what the model's author could change."""

from scspl.core import Linear, Problem
from scspl.core.goal import Goal
from scspl.encoding.criteria import factors
from scspl.semirings import Form
from scspl.solvers.lowered import undecomposed
from scspl.transform import Takes, lower

_ROUND = "round long decimals, as in `round(a, 4)`"


def engine_obstacle(problem: Problem, goal: Goal) -> tuple[str, str]:
    """The reason and the fix, for a problem that has no compiled method."""
    semiring = problem.semiring
    if goal.interest is not None and not semiring.total:
        return "cannot do `for` in a partial order", "leave out `for`, and use an `output` instead"
    if not {f.form for f in factors(semiring)} <= {Form.SUM, Form.PRODUCT, Form.MAX_MIN}:
        return (
            f"has no method for `{semiring.name}`",
            "it takes sums, capped sums, probabilities, max-min, `subsets` and lattices, and one "
            "`lex` or `product` of those; use one of these, or declare the `form` of a plug-in",
        )
    problem = lower(problem, Takes.STRUCTURES)
    if left := Takes.STRUCTURES.left_in(problem):
        fix = "use smaller domains there, or write it with sums, comparisons and global constraints"
        return undecomposed(left), fix
    for constraint in problem.constraints:
        if isinstance(constraint, Linear) and constraint.reach >= 2**60:
            return f"cannot hold the sum in `{constraint.name}` in its 64-bit integers", _ROUND
    return (
        "cannot hold these costs in its 64-bit integers",
        f"{_ROUND}, and write `require` or a `lex` in place of a huge penalty",
    )
