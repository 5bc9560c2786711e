"""The default solver: split the problem, and choose a method for each part by width and size."""

import math
from collections.abc import Mapping

from scspl import engine
from scspl.base.errors import ScsplError, warning
from scspl.base.values import Value
from scspl.core import Linear, Problem
from scspl.core.graph import components
from scspl.semirings import Form
from scspl.solvers.interface import Capabilities, Sharing, Solver
from scspl.solvers.lowered import lowered
from scspl.solvers.reference.elimination import eliminate, plan
from scspl.solvers.registry import find_solver
from scspl.solvers.search import Search
from scspl.transform import Takes

_NO_ENGINE = (
    "the compiled engine is not built, so the slower plain solvers are used",
    "install a C compiler, then reinstall scspl",
)


class Auto(Solver):
    name = "auto"
    summary = "splits the problem and picks a built-in method for each part"
    capabilities = Capabilities(divisible=True)

    def run(self, search: Search, options: Mapping[str, Value]) -> bool:
        if _quickly(search):
            return True
        if not search.goal.listing and search.goal.interest is None:
            groups = _groups(search.problem, search.tuning.tiny_part)
            if len(groups) > 1:
                from scspl.solvers.parts import solve_parts

                return solve_parts(search, groups, lambda part: _quickly(part) or _hard(part))
        return _hard(search)

    def sharing(self, search: Search, options: Mapping[str, Value]) -> Sharing:
        from scspl.solvers.native.solver import shares_itself

        return Sharing.OWN if shares_itself(search) else Sharing.REGIONS


def _weight(problem: Problem) -> int:
    """How much dearer a tuple is than one that is a machine integer."""
    return (50 if problem.coding.dtype.hasobject else 1) * (1 if problem.semiring.total else 30)


def _quickly(search: Search) -> bool:
    problem = search.problem
    long = (
        problem.semiring.form is Form.PRODUCT
        and len(problem.constraints) > search.tuning.long_product
    )
    return (search.goal.listing or not long) and _eliminated(search, search.tuning.quick_tuples)


def _eliminated(search: Search, tuples: int) -> bool:
    """Solve by elimination if no bucket has more than so many tuples, and the sum is in step."""
    problem = search.problem
    most = max(tuples // _weight(problem), min(tuples, 1000))
    order = plan(problem, search.goal, most)
    if order is None or order.total > most + 200 * len(problem.variables):
        return False
    try:
        return eliminate(search, order)
    except ScsplError as error:
        # Fronts grow in ways that cannot be foreseen.
        if error.diagnostics[0].code != "limit" or problem.semiring.total:
            raise
        return False


def _groups(problem: Problem, most: int) -> list[list[int]]:
    """The independent parts, smallest first. Those with at `most` so many assignments are one."""
    tiny: list[int] = []
    groups = []
    for part in components(len(problem.variables), problem.scopes):
        if len(part) < 12 and math.prod(problem.sizes[at] for at in part) <= most:
            tiny += part
        else:
            groups.append(part)
    return ([sorted(tiny)] if tiny else []) + sorted(groups, key=len)


def _hard(search: Search) -> bool:
    from scspl.solvers.native.solver import method

    problem = search.problem
    if compiled := method(problem, search.goal):
        if engine.available():
            return compiled(search)
        if (notice := warning("no-engine", *_NO_ENGINE)) not in search.warnings:
            search.warnings.append(notice)
    elif engine.available() and (child := _unfolded(search)):
        return child.run(lambda child: _quickly(child) or _hard(child))
    if _eliminated(search, search.tuning.affordable_tuples) or _chained(search):
        return True
    cuts = problem.semiring.form is Form.MAX_MIN and not search.goal.listing
    return find_solver("cuts" if cuts else "branch_and_bound").run(
        search, {"at": "best"} if cuts else {}
    )


def _unfolded(search: Search) -> Search | None:
    """A search on the problem with its formulas decomposed, if the engine can take that."""
    from scspl.solvers.native.solver import method

    if Takes.STRUCTURES.left_in(search.problem) is None:
        return None
    child = lowered(search, Takes.STRUCTURES)
    return child if method(child.problem, child.goal) else None


def _chained(search: Search) -> bool:
    """Dynamic programming over the totals of wide sums: elimination, once they are chains."""
    sums = [c for c in search.problem.constraints if isinstance(c, Linear)]
    if not sums or any(sum(c.shape) * c.reach > search.tuning.chain_rows for c in sums):
        return False
    child = lowered(search, Takes.ALLDIFFERENT | Takes.FORMULAS)
    return child.run(lambda child: _eliminated(child, search.tuning.affordable_tuples))
