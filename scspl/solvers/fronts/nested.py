"""Replaces each `lex` of sums inside a `product` by one sum, which the compiled engine supports.

`cost_scale` weights the criteria of the `lex` so that each outweighs all later criteria. The
weights depend on the problem's costs, so the analysis of the semiring alone cannot do this.
"""

from scspl.base.numbers import INF
from scspl.core import Problem
from scspl.core.palette import Palette
from scspl.encoding.costs import cost_scale
from scspl.encoding.criteria import criterion
from scspl.semirings import Additive, Form, Product, components_of
from scspl.solvers.search import Search


def with_flat_criteria(search: Search) -> Search | None:
    """A child search whose levels are in the same order, or None if no `lex` can be replaced."""
    problem, factors = search.problem, list(search.semiring.factors)
    nested = [at for at, factor in enumerate(factors) if factor.form is Form.LEXICOGRAPHIC]
    # With `adds_extensions` (a projection), a level of the answer belongs to no single assignment.
    if search.semiring.form is not Form.PARETO or not nested or search.archive.adds_extensions:
        return None
    scales = {}
    for at in nested:
        if (scale := cost_scale(criterion(problem, at))) is None or not scale.top:
            return None  # Totals from `top` up are forbidden, so a `top` of 0 allows nothing.
        scales[at], factors[at] = scale, Additive(cap=scale.top)
    # A `Palette` lists the levels of a constraint. It is set as `levels`, and read as `palette`.
    palettes, constraints = dict[Palette, Palette](), []
    for number, constraint in enumerate(problem.constraints):
        if constraint.palette not in palettes:
            columns = list(zip(*map(components_of, constraint.palette), strict=True))
            for at, scale in scales.items():
                costs = scale.costs(scale.problem.constraints[number]).tolist()
                columns[at] = tuple(cost if cost < scale.top else INF for cost in costs)
            palettes[constraint.palette] = Palette(zip(*columns, strict=True))
        constraints.append(constraint.moved(constraint.scope, constraint.origin))  # A copy.
        constraints[-1].levels = palettes[constraint.palette]

    flat = Problem(Product(*factors), problem.variables, constraints, checked=True)
    child = search.child(flat, search.goal, relay=search.rescore)
    child.listener = None  # Its levels are not the model's.
    return child
