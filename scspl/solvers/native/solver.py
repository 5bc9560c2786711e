"""The `engine` solver, which chooses a compiled method by the problem's semiring."""

from functools import partial

from scspl import engine
from scspl.base import host
from scspl.base.resumable import Steps
from scspl.core import Linear, Problem, Table
from scspl.core.goal import Goal, Threshold
from scspl.core.options import OptionValues
from scspl.encoding.costs import CostScale, cost_scale
from scspl.encoding.criteria import Criteria, criteria_of
from scspl.semirings import Form, Semiring, components_of
from scspl.solvers.fronts.costs import has_front_costs
from scspl.solvers.interface import Capabilities, Parallelism, ResumableSolver
from scspl.solvers.listing import by_restriction, list_solutions
from scspl.solvers.lowered import run_lowered, undecomposed
from scspl.solvers.native.epsilon import EngineEpsilon, limited_criterion, without_criteria
from scspl.solvers.native.network import can_build_network
from scspl.solvers.notices import BUILD_ENGINE
from scspl.solvers.search import Method, Search
from scspl.solvers.tuning import current
from scspl.transform import Takes, lower

_SEMIRINGS = "max-min, sums, products, and their `lex` and `product`"
_VECTORS = "compiled branch and bound with vector bounds"


class Engine(ResumableSolver):
    name = "engine"
    summary = "the compiled search, which `auto` chooses for large problems"
    capabilities = Capabilities(joins=False, divisible=True, semirings=_SEMIRINGS)
    takes = Takes.STRUCTURES

    def missing(self) -> str | None:
        return None if engine.available() else host.remedy(BUILD_ENGINE)

    def wants_standard_form(self, problem: Problem, options: OptionValues) -> bool:
        return True

    def refusal(self, problem: Problem, goal: Goal) -> str | None:
        problem = lower(problem, self.takes)
        if (reason := super().refusal(problem, goal)) or method(problem, goal):
            return reason
        if left := self.takes.left_in(problem):
            return undecomposed(left)
        return f"cannot represent these levels of `{problem.semiring.name}` as 64-bit integers"

    def steps(self, search: Search, options: OptionValues) -> Steps:
        return run_lowered(search, self.takes, _solve)

    def parallelism(self, search: Search, options: OptionValues) -> Parallelism:
        return Parallelism.INTERNAL if parallelises_itself(search) else Parallelism.REGIONS


def parallelises_itself(search: Search) -> bool:
    """Whether the engine can give its open nodes to workers, which wastes less than fixed regions
    do. For a front, only the exact search is divided."""
    if not engine.available() or (search.goal.listing and search.semiring.total):
        return False
    problem = lower(search.problem, Engine.takes)
    if has_front_costs(problem.semiring):
        return bool(method(problem, search.goal)) and not _suits_guided_improvement(problem)
    if not can_build_network(problem):
        return False
    return problem.semiring.form is Form.MAX_MIN or cost_scale(problem) is not None


def _solve(search: Search) -> Steps:
    """Use the engine's method, or branch and bound in Python if the engine has no method."""
    from scspl.solvers.reference.branch_and_bound import BranchAndBound

    found = method(search.problem, search.goal)
    return found(search) if found else BranchAndBound().steps(search, {})


def method(problem: Problem, goal: Goal) -> Method | None:
    """The engine's method for the problem, or None. Compiled code is imported only when it runs."""
    semiring = problem.semiring
    if not can_build_network(problem) or (goal.interest is not None and not semiring.total):
        return None
    if semiring.form is Form.MAX_MIN:
        return _max_min
    if _suits_guided_improvement(problem):
        return _max_min_front
    if scale := cost_scale(problem):
        return partial(_sum, scale)
    criteria, at = summed_criteria(problem), limited_criterion(semiring)
    exact: Method
    if criteria and semiring.total:
        return partial(list_solutions, optimise=by_restriction(_lexicographic))
    if criteria:
        exact = partial(_pareto, criteria)
    elif at is None:
        return None
    else:
        no_limit = Threshold(semiring.factors[at].zero, ties=True)
        if not method(without_criteria(problem, {at: no_limit}), Goal()):
            return None
        exact = lambda search: EngineEpsilon(search, at, _solve).run()  # noqa: E731
        if semiring.total:
            return partial(list_solutions, optimise=by_restriction(exact))
    return partial(_front, exact, criteria) if has_front_costs(semiring) else exact


def summed_criteria(problem: Problem) -> Criteria | None:
    """The criteria of a `product` or `lex` of sums and probabilities, if they fit 64 bits."""
    factors = problem.semiring.factors
    if not factors or any(factor.form not in (Form.SUM, Form.PRODUCT) for factor in factors):
        return None
    criteria = criteria_of(problem, 48)
    fits = criteria and 200 * len(criteria.scales) * max(criteria.reach) < 2**57
    return criteria if fits else None


def has_many_max_min_criteria(semiring: Semiring) -> bool:
    """Whether it is a product of three or more criteria that are all max-min."""
    forms = [factor.form for factor in semiring.factors]
    return semiring.form is Form.PARETO and len(forms) > 2 and set(forms) == {Form.MAX_MIN}


def _suits_guided_improvement(problem: Problem) -> bool:
    """The method needs a Boolean for each rank, and lists each nonlinear soft constraint."""
    semiring, tuning = problem.semiring, current()
    if not has_many_max_min_criteria(semiring):
        return False
    crisp = {semiring.zero, semiring.one}
    soft = [c for c in problem.constraints if not crisp.issuperset(c.palette)]
    columns = zip(*{level for c in soft for level in map(components_of, c.palette)}, strict=True)
    return all(len(set(column)) <= tuning.guided_ranks for column in columns) and all(
        isinstance(c, Table | Linear) or c.size <= tuning.guided_tuples for c in soft
    )


def _max_min(search: Search) -> Steps:
    from scspl.solvers.native.maxmin.maximiser import solve_max_min

    search.announce("compiled cuts")
    return (yield from solve_max_min(search))


def _max_min_front(search: Search) -> Steps:
    from scspl.solvers.native.maxmin.front import solve_max_min_front

    search.announce("guided improvement")
    return (yield from solve_max_min_front(search))


def _sum(scale: CostScale, search: Search) -> Steps:
    from scspl.solvers.native.sums.solve import solve_sum

    search.announce("compiled branch and bound")
    return (yield from solve_sum(search, scale))


def _pareto(criteria: Criteria, search: Search) -> Steps:
    from scspl.solvers.native.pareto import solve_pareto

    search.announce(_VECTORS)
    return (yield from solve_pareto(search, criteria))


def _front(exact: Method, criteria: Criteria | None, search: Search) -> Steps:
    from scspl.solvers.native.fronts import solve_front

    if search.executor:
        from scspl.solvers.parallel.regions import solve_by_regions

        exact = partial(solve_by_regions, Engine(), options={})
    return solve_front(search, exact, criteria)


def _lexicographic(search: Search) -> Steps:
    from scspl.solvers.native.pareto import solve_lexicographic

    if (criteria := summed_criteria(search.problem)) is None:
        return _solve(search)
    search.announce(_VECTORS, again=False)
    return solve_lexicographic(search, criteria)
