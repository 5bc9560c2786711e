"""The `auto` solver. Tables go to the built-in solvers, *wide* formulas (too large for a table) to
CP-SAT, and problems in between to both. `problem.space` is the number of assignments."""

import math
from functools import partial
from typing import TYPE_CHECKING

from scspl.base.resumable import Steps
from scspl.core import Problem, SparseTable, Table
from scspl.core.goal import Goal
from scspl.core.options import OptionValues
from scspl.semirings import Form
from scspl.semirings.leximin import has_leximin
from scspl.solvers.auto import built_in
from scspl.solvers.auto.anytime import needs_heuristics, solve_with_heuristics
from scspl.solvers.interface import Capabilities, Parallelism, ResumableSolver, Solver
from scspl.solvers.search import Search
from scspl.solvers.tuning import Tuning, current
from scspl.transform import tabulated

if TYPE_CHECKING:
    from scspl.solvers.auto.features import ProblemFeatures
    from scspl.solvers.fronts.diagram import DiagramPlan


class Auto(ResumableSolver):
    name = "auto"
    summary = "chooses the built-in methods or CP-SAT by the structure of the problem"
    capabilities = Capabilities(divisible=True)

    def wants_standard_form(self, problem: Problem, options: OptionValues) -> bool:
        return problem.space > current().plain_space

    def prepared(self, problem: Problem, goal: Goal) -> Problem:
        if needs_heuristics(problem, current()) or self._staged(problem, current()):
            return problem
        return problem if features_for_cpsat(problem, goal, current()) else tabulated(problem)

    def steps(self, search: Search, options: OptionValues) -> Steps:
        # A search with a limit on its ticks is a small part of another search.
        is_main_search = search.budget.ticks == math.inf
        problem, goal, tuning = search.problem, search.goal, search.tuning
        if is_main_search and tuning.worst_level_share and _is_large_leximin(problem, tuning):
            return self._worst_level_first(search, options)
        if plan := _diagram_plan(problem, goal, tuning):
            from scspl.solvers.fronts.labelling import solve_narrow

            return solve_narrow(search, plan, partial(self._prove, options=options))
        if is_main_search and needs_heuristics(problem, tuning):
            return solve_with_heuristics(search, partial(self._prove, options=options))
        if staged := self._staged(problem, tuning):
            return staged.steps(search, options)
        features = is_main_search and features_for_cpsat(problem, goal, tuning)
        if not features:
            return built_in.solve(search)
        from scspl.solvers.auto.formulas import solve_formulas

        return solve_formulas(search, features, partial(self.steps, options=options))

    def _worst_level_first(self, search: Search, options: OptionValues) -> Steps:
        from scspl.solvers.leximin.worst_level import worst_level_first

        yield from worst_level_first(search, self.prepared, partial(self.steps, options=options))
        yield
        rest = search.retuned(worst_level_share=0)
        return (yield from rest.attempt(partial(self.steps, options=options)))

    def _prove(self, search: Search, options: OptionValues) -> Steps:
        """Run this solver again, on a search whose tuning has some method turned off."""
        if search.executor is None or built_in.is_too_long_to_unroll(search):
            return self.steps(search, options)
        from scspl.solvers.parallel.dispatch import run_shared

        return run_shared(self, search, options)

    def parallelism(self, search: Search, options: OptionValues) -> Parallelism:
        from scspl.solvers.native.solver import parallelises_itself

        problem, tuning = search.problem, search.tuning
        is_internal = (
            needs_heuristics(problem, tuning)
            or self._staged(problem, tuning)
            or _diagram_plan(problem, search.goal, tuning)
            or features_for_cpsat(problem, search.goal, tuning)
            or parallelises_itself(search)
        )
        return Parallelism.INTERNAL if is_internal else Parallelism.REGIONS

    def _staged(self, problem: Problem, tuning: Tuning) -> Solver | None:
        """This solver, run on a `leximin` as a series of weighted problems (*stages*). None if the
        problem is tiny, has no `leximin`, or cannot be solved in stages."""
        if not _is_large_leximin(problem, tuning):
            return None
        from scspl.solvers.leximin.plan import analysed
        from scspl.solvers.leximin.stages import Staged

        return Staged(self) if analysed(problem).plan else None


def _diagram_plan(problem: Problem, goal: Goal, tuning: Tuning) -> "DiagramPlan | None":
    """A plan for a Pareto front by dynamic programming. Tables are made only if that is quick."""
    if problem.semiring.total or problem.sequences or problem.space <= tuning.plain_space:
        return None
    from scspl.solvers.auto.features import features_of
    from scspl.solvers.fronts.labelling import narrow_plan

    features, fronts = features_of(problem, tuning.narrow_tuples), tuning.fronts
    few = features.wide <= fronts.most_wide and features.tuples <= fronts.most_arcs
    if not few or len(problem.constraints) > fronts.most_arcs // 20:
        return None
    return narrow_plan(tabulated(problem), goal, tuning)


def _is_large_leximin(problem: Problem, tuning: Tuning) -> bool:
    return has_leximin(problem.semiring) and problem.space > tuning.plain_space


def features_for_cpsat(problem: Problem, goal: Goal, tuning: Tuning) -> "ProblemFeatures | None":
    """The problem's features if CP-SAT may take part in solving it, and otherwise None."""
    sizes, semiring = problem.sizes, problem.semiring
    tiny = len(sizes) < 64 and math.prod(sizes) <= tuning.plain_space
    if tiny or not tuning.cpsat or (goal.interest is not None and not semiring.total):
        return None
    tables = all(type(c) in (Table, SparseTable) for c in problem.constraints)
    too_long = tables and _has_long_criteria(problem, goal)
    if tables and max(sizes) > 2 and not too_long:
        return None
    from scspl.solvers.auto.features import features_of
    from scspl.solvers.external.fit import form_refusal

    if form_refusal(semiring):
        return None
    features = features_of(problem, tuning.narrow_tuples)
    if semiring.form is Form.PRODUCT and not problem.sequences:
        # On tables and small formulas, such as a Bayesian network's, the engine is far ahead.
        return features if features.wide and not tables else None
    return features if features.wide or features.formulas or too_long else None


def _has_long_criteria(tables: Problem, goal: Goal) -> bool:
    """Whether several sums do not fit the engine's integers. It can round only a single sum."""
    factors = tables.semiring.factors
    if not factors or any(factor.form is not Form.SUM for factor in factors):
        return False
    from scspl.solvers.native.solver import method

    return method(tables, goal) is None
