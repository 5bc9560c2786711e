"""Mini-bucket elimination (Dechter and Rish, 2003): a bound and a solution in limited memory."""

import math
from collections.abc import Sequence

from scspl.base import limits
from scspl.base.budget import check_time
from scspl.base.resumable import finish
from scspl.core import Constraint, Table
from scspl.core.factors import Factor, FactorEncoder, combine
from scspl.core.graph import min_fill
from scspl.core.options import Option, OptionValues
from scspl.solvers.interface import Capabilities, Solver
from scspl.solvers.reference.elimination import trace_elimination
from scspl.solvers.reference.fronts import entry_bytes
from scspl.solvers.reference.messages import summary
from scspl.solvers.reference.orders import ELIMINATING, first_variables
from scspl.solvers.search import Search


class MiniBucket(Solver):
    name = "mini_bucket"
    summary = "approximate bucket elimination, which gives a bound and a solution"
    capabilities = Capabilities(complete=False, listing=False, joins=False)
    options = {  # noqa: RUF012
        "size": Option("count", "the most variables in a mini-bucket (default: 200,000 tuples)"),
        **ELIMINATING,
    }

    def run(self, search: Search, options: OptionValues) -> bool:
        search.announce("mini-bucket elimination")
        problem, coding = search.problem, search.problem.coding
        encoder = FactorEncoder(problem)
        factors = [encoder.factor(_relaxed(search, c)) for c in problem.constraints]
        first = first_variables(problem, options)
        plan = min_fill(problem.sizes, [factor.scope for factor in factors], first=first)
        assert plan is not None
        position = {variable: at for at, variable in enumerate(plan.order)}
        buckets: dict[int | None, list[Factor]] = {at: [] for at in [*plan.order, None]}

        def place(factor: Factor) -> None:
            buckets[min(factor.scope, key=position.__getitem__, default=None)].append(factor)

        for factor in factors:
            place(factor)
        for variable in plan.order:
            for part in _partition(search, buckets[variable], options.get("size")):
                place(message := finish(summary(search, part, variable)))
                trace_elimination(search, variable, part, message)
        search.tighten(coding.decode(combine(coding, buckets[None]).array))

        values = [0] * len(problem.variables)
        for variable in reversed(plan.order):
            rows = [Factor((variable,), f.at(values, variable)) for f in buckets[variable]]
            levels, codes = coding.palette(combine(coding, rows).array.reshape(-1))
            keys = [search.semiring.sort_key(levels[code]) for code in codes]
            values[variable] = keys.index(min(keys))
        search.offer(values)
        return False  # The search itself detects a solution that meets the bound.


def _relaxed(search: Search, constraint: Constraint) -> Constraint:
    """Replace a constraint that is too large to tabulate by its best level."""
    if isinstance(constraint, Table) or constraint.size <= search.tuning.mini_bucket_tuples:
        return constraint
    return Table.constant(search.semiring.sum(constraint.levels or [search.semiring.top]))


def _partition(search: Search, factors: Sequence[Factor], size: int | None) -> list[list[Factor]]:
    """Partition a bucket into mini-buckets by first fit, taking the largest scopes first."""
    sizes, most = search.problem.sizes, search.tuning.mini_bucket_tuples
    parts: list[tuple[set[int], list[Factor]]] = []
    for factor in sorted(factors, key=lambda factor: -len(factor.scope)):
        check_time()
        for scope, members in parts:
            joined = scope.union(factor.scope)
            tuples = math.prod(sizes[at] for at in joined)
            if joined == scope or (len(joined) <= size if size else tuples <= most):
                limits.check("memory", tuples * entry_bytes(search.problem), "a mini-bucket")
                scope.update(factor.scope)
                members.append(factor)
                break
        else:
            parts.append((set(factor.scope), [factor]))
    return [members for _, members in parts]
