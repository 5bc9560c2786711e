"""Wraps a solver of weighted problems, so that it solves `leximin` problems.

A `leximin` level is a sorted list, and an *outcome* is a function that gives one element of that
list. A *stage* is a weighted problem that optimises some of the outcomes, worst first, while hard
constraints preserve the optima of earlier stages. The *plan* builds the stages' constraints.
"""

from functools import partial

from scspl.base.errors import ScsplError
from scspl.base.resumable import Steps
from scspl.core import Problem
from scspl.core.goal import Goal
from scspl.core.options import OptionValues
from scspl.semirings import WEIGHTED
from scspl.solvers.interface import ResumableSolver, Solver
from scspl.solvers.leximin.plan import analysed
from scspl.solvers.leximin.stages import Stages
from scspl.solvers.listing import by_restriction, list_solutions
from scspl.solvers.search import Search


def staged(solver: Solver, problem: Problem, goal: Goal) -> Solver:
    """The solver wrapped in `Staged`, unless it takes `leximin` itself or stages cannot help."""
    weighted = Problem(WEIGHTED, problem.variables, (), checked=True)
    supports = solver.capabilities
    if supports.semirings == "any" or supports.leximin or solver.refusal(weighted, goal):
        return solver
    return Staged(solver) if analysed(problem).plan else solver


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
            plan = analysed(part.problem).plan
            assert plan is not None
            return Stages(part, plan, prepare, partial(solver.steps, options=options)).run()

        plan = analysed(search.problem).plan
        assert plan is not None
        # Stages can list the `top K` only if a single stage orders all assignments. Otherwise the
        # list is built by solving again on restricted domains.
        if search.goal.top is None or plan.is_single(search.tuning.leximin_weights):
            return stages(search)
        return list_solutions(search, by_restriction(stages))
