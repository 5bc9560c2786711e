"""The engine as a solver, and the test of what it can take."""

from functools import partial

from scspl import engine
from scspl.base import host
from scspl.base.resumable import Steps
from scspl.core import Linear, Problem, Table
from scspl.core.goal import Goal
from scspl.core.options import OptionValues
from scspl.encoding.costs import CostScale, cost_scale
from scspl.encoding.criteria import Criteria, criteria_of
from scspl.semirings import Form, Semiring, components_of
from scspl.solvers.interface import Capabilities, ResumableSolver, Sharing
from scspl.solvers.listing import by_restriction, list_by_regions
from scspl.solvers.lowered import run_lowered, undecomposed
from scspl.solvers.native.epsilon import constrained_factor, epsilon_constraint, remainder
from scspl.solvers.native.flat import can_flatten
from scspl.solvers.search import Method, Search
from scspl.solvers.tuning import current
from scspl.transform import Takes, lower

_BUILD = "install a C compiler, then reinstall scspl"


class Engine(ResumableSolver):
    name = "engine"
    summary = "the compiled search, which `auto` picks for big problems"
    capabilities = Capabilities(
        joins=False,
        divisible=True,
        semirings="max-min, sums, products, and their `lex` and `product`",
    )
    takes = Takes.STRUCTURES

    def missing(self) -> str | None:
        return None if engine.available() else host.remedy(_BUILD)

    def wants_standard_form(self, problem: Problem, options: OptionValues) -> bool:
        return True

    def refusal(self, problem: Problem, goal: Goal) -> str | None:
        problem = lower(problem, self.takes)
        if (reason := super().refusal(problem, goal)) or method(problem, goal):
            return reason
        if left := self.takes.left_in(problem):
            return undecomposed(left)
        return (
            f"cannot hold these levels of `{problem.semiring.name}` "
            "in its integers, or list them so"
        )

    def steps(self, search: Search, options: OptionValues) -> Steps:
        return run_lowered(search, self.takes, _solve)

    def sharing(self, search: Search, options: OptionValues) -> Sharing:
        return Sharing.OWN if shares_itself(search) else Sharing.REGIONS


def shares_itself(search: Search) -> bool:
    """The search for one optimum hands out what it has left, which wastes less than regions."""
    if not engine.available() or search.goal.listing:
        return False
    problem = lower(search.problem, Engine.takes)
    able = can_flatten(problem)
    return able and (problem.semiring.form is Form.MAX_MIN or cost_scale(problem) is not None)


def _solve(search: Search) -> Steps:
    """Also for a problem derived from one that has a method; that seldom loses it."""
    from scspl.solvers.reference.branch_and_bound import BranchAndBound

    found = method(search.problem, search.goal)
    return found(search) if found else BranchAndBound().steps(search, {})


def method(problem: Problem, goal: Goal) -> Method | None:
    """How the engine would solve this, if it can. Nothing compiled is imported until it does."""
    semiring = problem.semiring
    if not can_flatten(problem) or (goal.interest is not None and not semiring.total):
        return None
    if semiring.form is Form.MAX_MIN:
        return _max_min
    if _suits_guided_improvement(problem):
        return _max_min_front
    if scale := cost_scale(problem):
        return partial(_sum, scale)
    if criteria := summed_criteria(problem):
        return partial(_pareto, criteria)
    at = constrained_factor(semiring)
    if (
        at is not None
        and (semiring.total or not goal.all)
        and method(remainder(problem, at), Goal())
    ):
        optimise = by_restriction(partial(epsilon_constraint, at=at, work=_solve))
        return partial(list_by_regions, optimise=optimise)
    return None


def summed_criteria(problem: Problem) -> Criteria | None:
    """Those of a product of sums, if weighted totals of them fit the engine's integers."""
    semiring = problem.semiring
    if semiring.form is not Form.PARETO or any(f.form is not Form.SUM for f in semiring.factors):
        return None
    criteria = criteria_of(problem, 48)
    fits = criteria and 100 * len(criteria.scales) * max(criteria.reach) < 2**57
    return criteria if fits else None


def has_many_max_min_criteria(semiring: Semiring) -> bool:
    """Whether it is a product of three or more criteria that are all max-min."""
    forms = [factor.form for factor in semiring.factors]
    return semiring.form is Form.PARETO and len(forms) > 2 and set(forms) == {Form.MAX_MIN}


def _suits_guided_improvement(problem: Problem) -> bool:
    """The method needs a Boolean for each rank, and the tuples of each soft constraint that is not
    linear."""
    semiring, tuning = problem.semiring, current()
    if not has_many_max_min_criteria(semiring):
        return False
    crisp = {semiring.zero, semiring.one}
    soft = [c for c in problem.constraints if not crisp.issuperset(c.palette)]
    columns = zip(*{level for c in soft for level in map(components_of, c.palette)}, strict=True)
    return all(len(set(column)) <= tuning.guided_ranks for column in columns) and all(
        isinstance(c, Table | Linear) or c.size <= tuning.guided_tuples for c in soft
    )


def _max_min_front(search: Search) -> Steps:
    from scspl.solvers.native.maxmin.front import solve_max_min_front

    search.announce("guided improvement")
    return solve_max_min_front(search)


def _max_min(search: Search) -> Steps:
    from scspl.solvers.native.maxmin.maximiser import solve_max_min

    search.announce("compiled cuts")
    return solve_max_min(search)


def _sum(scale: CostScale, search: Search) -> Steps:
    search.announce("compiled branch and bound")
    if search.goal.listing:
        from scspl.solvers.native.sums.listing import list_sums

        return list_sums(search, scale)
    from scspl.solvers.native.sums.solve import minimise

    return minimise(search, scale)


def _pareto(criteria: Criteria, search: Search) -> Steps:
    from scspl.solvers.native.pareto import solve_pareto

    search.announce("compiled branch and bound with vector bounds")
    return solve_pareto(search, criteria)
