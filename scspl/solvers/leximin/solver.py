"""Wraps a solver of weighted problems, so that it solves `leximin` problems.

A `leximin` level is a sorted list, and an *outcome* is a function that gives one element of that
list. A *stage* is a weighted problem that optimises some of the outcomes, worst first, while hard
constraints preserve the optima of earlier stages. The *plan* builds the stages' constraints.
"""

import math
from contextlib import suppress
from functools import partial
from weakref import WeakKeyDictionary

from scspl.base.errors import ScsplError, UnsupportedError
from scspl.base.resumable import Resumable, Steps, until
from scspl.core import Problem
from scspl.core.goal import Goal
from scspl.core.options import OptionValues
from scspl.semirings import WEIGHTED, Leximin
from scspl.solvers.interface import ResumableSolver, Solver
from scspl.solvers.leximin.outcomes import LeximinOutcomes
from scspl.solvers.leximin.plan import StagePlan
from scspl.solvers.leximin.stages import Prepare, Stages
from scspl.solvers.leximin.worst_level import solve_worst_level
from scspl.solvers.listing import by_restriction, list_solutions
from scspl.solvers.search import Method, Search
from scspl.solvers.tuning import current

_Analysis = tuple[LeximinOutcomes | None, StagePlan | None]
_PLANS: WeakKeyDictionary[Problem, _Analysis] = WeakKeyDictionary()


def _analysed(problem: Problem) -> _Analysis:
    """The cached outcomes and plan, each None if unsupported. If large formulas cannot stay
    symbolic, the second attempt makes tables of them."""
    if problem not in _PLANS:
        outcomes = plan = None
        for most_tuples in (current().leximin_tuples, math.inf):
            with suppress(UnsupportedError):
                outcomes = LeximinOutcomes(problem, most_tuples)
                plan = StagePlan(problem, outcomes)
                break
        _PLANS[problem] = outcomes, plan
    return _PLANS[problem]


def plan_of(problem: Problem) -> StagePlan | None:
    """The cached plan of the problem, or None if the problem cannot be solved in stages."""
    return _analysed(problem)[1]


def worst_level_first(search: Search, prepare: Prepare, solve: Method) -> Resumable[None]:
    """Optimise only the worst outcome of the first `leximin` criterion, as a max-min problem.

    With a time limit this ends early, to leave time for the other outcomes.
    """
    (outcomes, plan), tuning = _analysed(search.problem), search.tuning
    if outcomes is None:
        return
    at = next(k for k, criterion in enumerate(outcomes.criteria) if isinstance(criterion, Leximin))
    is_wide = max(search.problem.sizes) ** 2 > tuning.narrow_tuples
    scale = plan and plan.scales[at]
    # With small domains, a stage finds the worst outcome as easily if the outcomes are arithmetic
    # formulas (such as loads), or have so few levels that one weighted sum can order them all.
    if scale and (scale.is_arithmetic or scale.fits(tuning.leximin_weights)) and not is_wide:
        return
    # An exact search may have to restart after the heuristics interrupt it, so it starts with a
    # long time slice.
    first_turn = tuning.worst_level_share * search.budget.remaining / 2
    search = search.retuned(anytime=tuning.anytime._replace(first_proof=first_turn))

    def steps() -> Resumable[None]:
        if not at:
            yield from solve_worst_level(search, outcomes, solve)
        elif plan and (yield from (stages := Stages(search, plan, prepare, solve)).run(before=at)):
            # The optima of the earlier criteria, and the hard constraints that preserve them.
            settled, held = stages.progress.settled, stages.progress.held
            if len(settled) == at:
                yield from solve_worst_level(search, outcomes, solve, settled, held)

    reserved = (1 - tuning.worst_level_share) * search.budget.remaining
    yield from until(steps(), lambda: search.budget.remaining < reserved)


def staged(solver: Solver, problem: Problem, goal: Goal) -> Solver:
    """The solver wrapped in `Staged`, or unchanged if it takes `leximin` directly or stages cannot
    help."""
    weighted = Problem(WEIGHTED, problem.variables, (), checked=True)
    supports = solver.capabilities
    if supports.semirings == "any" or supports.leximin or solver.refusal(weighted, goal):
        return solver
    return Staged(solver) if plan_of(problem) else solver


class Staged(ResumableSolver):
    """Runs another solver on each stage, under that solver's name."""

    def __init__(self, solver: Solver) -> None:
        self.solver = solver
        vars(self).update(name=solver.name, summary=solver.summary, options=solver.options)

    def prepared(self, problem: Problem, goal: Goal) -> Problem:
        return problem

    def steps(self, search: Search, options: OptionValues) -> Steps:
        solver = self.solver

        def prepare(problem: Problem, goal: Goal) -> Problem:
            problem = solver.prepared(problem, goal)
            if reason := solver.refusal(problem, goal):
                message = f"`{solver.name}` cannot solve a stage of this `leximin`: it {reason}"
                raise ScsplError("refused", message, "use the solver `auto`")
            return problem

        def stages(part: Search) -> Steps:
            plan = plan_of(part.problem)
            assert plan is not None
            return Stages(part, plan, prepare, partial(solver.steps, options=options)).run()

        plan = plan_of(search.problem)
        assert plan is not None
        # Stages can list the `top K` only if a single stage orders all assignments. Otherwise the
        # list is built by solving again on restricted domains.
        if search.goal.top is None or plan.is_single(search.tuning.leximin_weights):
            return stages(search)
        return list_solutions(search, by_restriction(stages))
